// The passes of explicit steps, in which each particle keeps its acceleration until it is due for another.

#include "reduce.cuh"
#include "sweep.cuh"

KERNEL(RestartClocks) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 acceleration = (xyz(a.trial[i]) - xyz(a.now.velocity[i])) / p.seconds;
    a.clocks[i] = {acceleration, {}, a.rate[i], 0, p.now, p.now, a.wall_distance[i]};
}

KERNEL(PressureFromDensity) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float density = within(a.now.density[i], 0.1f, DENSEST);
    const float elastic = squared(p.sound) / 7 * (squared(cubed(density)) * density - 1) / squared(density);
    a.now.pressure[0][i] = most(elastic + p.bulk_viscosity * a.clocks[i].compression_rate, 0.0f) * p.seconds;
}

// Raises a high to minus the shortest step.
KERNEL(SetClocks) {
    const u32 i = thread_number();
    float step = p.longest;
    if (is_member(a, i)) {
        Clock& clock = a.clocks[i];
        const V3 felt = clock.acceleration + (xyz(a.trial[i]) - xyz(a.now.velocity[i])) / p.seconds;
        clock.internal = felt - (xyz(a.friction[i]) - xyz(a.wall[i]) * a.now.pressure[0][i]) / p.seconds;
        clock.acceleration = felt + p.gravity + push_for(p.pushes, a.now.id[i]);
        const float speed = counted_speed_squared(a, i, p.floor);
        const float rush = most(speed / squared(p.cfl), length(clock.acceleration) / squared(p.force_cfl));
        clock.step = step = least(1 / root(rush), p.longest);
    }
    raise_high(a, 0, -step);
}

// Positive floats are in the order of their bits. The first stage sets each particle's own, and the second hands it on.
KERNEL(SpreadSteps) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float step = a.clocks[i].step;
    if (p.stage == 0) a.shared_step[i] = __float_as_uint(step);
    if (p.stage == 1 && step < p.longest)
        each_pair(a, i, [&](u32 j, V3) { atomicMin(a.shared_step + j, __float_as_uint(step)); });
}

KERNEL(Drift) {
    const u32 i = thread_number();
    V3 impulse{}, twist{};
    if (is_member(a, i) && a.now.id[i] != GONE && p.time > a.clocks[i].now) {
        Clock& clock = a.clocks[i];
        const float seconds = p.time - clock.now;
        impulse = clock.internal * seconds, twist = cross(xyz(a.now.position[i]), impulse);
        const V3 velocity = xyz(a.now.velocity[i]) + clock.acceleration * seconds;
        const V3 wanted = (velocity + clock.acceleration * (clock.now - clock.since)) * seconds;
        a.now.velocity[i] = padded(velocity);
        move_particle(a, i, p.walls, p.sinks, wanted, {}, seconds, clock.wall_distance);
        clock.now = p.time, clock.wall_distance -= length(wanted) + float(p.walls.travel);
        a.now.density[i] += clock.compression_rate * seconds;
    }
    for (int axis = 0; axis < 3; ++axis) add_to_sum(a, axis, impulse[axis]), add_to_sum(a, 3 + axis, twist[axis]);
}

KERNEL(FindDue) {
    const u32 i = thread_number();
    put_in_set(a, p.set,
               i < a.count && a.now.id[i] != GONE &&
                   p.time - a.clocks[i].since > 1.001f * __uint_as_float(a.shared_step[i]));
}

KERNEL(NoteSteps) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    const float step = __uint_as_float(a.shared_step[i]);
    a.now.own_step[i] = step < p.longest ? step : 0;
}
