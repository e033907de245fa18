// The stress of liquids that are not Newtonian.

#include "correction.cuh"

// How the walls hold a particle.
struct Hold {
    V3 into_wall, velocity;
    float share;

    DEVICE Hold(const Arrays& a, u32 i)
        : into_wall(unit_vector(xyz(a.wall[i]))), share(a.hold[i].w * size_of(a, i) / 2) {
        const float away = a.wall_flux[i] / most(length(xyz(a.wall[i])), 1e-12f);
        velocity = along(xyz(a.hold[i]) / most(a.hold[i].w, 1e-30f)) + into_wall * away;
    }
    DEVICE V3 along(V3 vector) const { return vector - into_wall * dot(into_wall, vector); }
};

// Turns a stress by a small angle about an axis, to first order.
DEVICE Symmetric turned(Symmetric stress, V3 angle) {
    const V3 x = cross(angle, stress * V3{1, 0, 0}), y = cross(angle, stress * V3{0, 1, 0}),
             z = cross(angle, stress * V3{0, 0, 1});
    return {stress.diagonal + V3{x.x, y.y, z.z} * 2, stress.off + V3{y.z + z.y, z.x + x.z, x.y + y.x}};
}

KERNEL(UpdateStress) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const Material material = material_of(a, i);
    a.acting_stress[i] = {};
    if (material.stiffness == 0) {
        p.normal[i] = p.shear[i] = {}, p.bulk[i] = 0;
        return;
    }
    const float4 own = a.now.position[i];
    const V3 velocity = fetch(a.now.velocity, i);
    Symmetric strain{};
    V3 curl{};
    float support = 0;
    each_pair(a, i, [&](u32 j, V3 stored) {
        const float4 other = __ldg(a.now.position + j);
        const V3 gradient = stored * (gradient_unit(a, i) * least(pairing_of(a, i, j).bond, 1.0f));
        const V3 offset = xyz(other) - xyz(own), relative = fetch(a.now.velocity, j) - velocity;
        strain.add_outer(gradient * (dot(relative, offset) * (VISCOUS_UNIT / 4) / (own.w * other.w)), offset);
        curl += cross(gradient, relative), support += dot(gradient, offset);
    });
    const Hold hold(a, i);
    const V3 slide = (hold.velocity - velocity) * (hold.share / 2);
    strain.diagonal = strain.diagonal + dot(slide, hold.into_wall);
    strain.add_outer(slide, hold.into_wall), strain.add_outer(hold.into_wall, slide);

    const V3 normal = xyz(p.normal[i]), spin = curl * (1.5f / most(support, 3 * LEAST_SUPPORT));
    const Symmetric old{{normal.x, normal.y, -normal.x - normal.y}, xyz(p.shear[i])};
    Symmetric trial = turned(old, spin * p.last);
    const float spring = material.stiffness * p.last / squared(most(p.last, p.seconds));
    trial.diagonal += (strain.diagonal - dot(strain.diagonal, V3{1, 1, 1}) / 3) * (2 * spring);
    trial.off += strain.off * (2 * spring);
    const float load = root(length_squared(trial.diagonal) / 2 + length_squared(trial.off) + 1e-20f);
    const float plastic = material.consistency * powf(most(normal.z, LEAST_SHEAR_RATE), material.flow_index - 1);
    const float rate = most(load - material.yield_stress, 0.0f) / (spring + plastic);
    const float kept = least((material.yield_stress + plastic * rate) / load, 1.0f);
    p.normal[i] = padded({trial.diagonal.x * kept, trial.diagonal.y * kept, rate});
    p.shear[i] = padded(trial.off * kept);
    const float pull = (p.bulk[i] + dot(strain.diagonal, V3{1, 1, 1}) * spring * (2 / (3 * EVEN_EXCESS))) * kept;
    p.bulk[i] = within(pull, 0.0f, (material.yield_stress + plastic * rate) * (MOST_BULK / EVEN_EXCESS));
    const auto acting = [&](V3 now, V3 before) { return (now + (now - before) * (kept * LOOK_AHEAD)) * kept; };
    const V3 diagonal = acting(trial.diagonal * kept, old.diagonal), off = acting(trial.off * kept, old.off);
    a.acting_stress[i] = to_halves(
        {{diagonal.x, diagonal.y, off.x, off.y, off.z, material.stiffness / p.seconds * kept, p.bulk[i] * kept, 0}});
}

KERNEL(AddStress) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float4 point = a.now.position[i];
    const V3 velocity = fetch(a.now.velocity, i);
    const Record own = from_halves(a.acting_stress[i]);
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j);
        const V3 offset = xyz(other) - xyz(point);
        Record both = from_halves(__ldg(a.acting_stress + j));
        for (u32 k = 0; k <= BULK; ++k) both.numbers[k] += own.numbers[k];
        float pull = dot(both.stress() * offset, offset) + both.numbers[BULK] * length_squared(offset);
        if (p.with_viscosity) pull += 2 * both.numbers[VISCOSITY] * dot(fetch(a.now.velocity, j) - velocity, offset);
        sum += gradient * (pull * pairing_of(a, i, j).bond / (point.w * other.w));
    });
    const Hold hold(a, i);
    V3 traction = own.stress() * hold.into_wall + hold.into_wall * (own.numbers[BULK] * EVEN_EXCESS);
    if (p.with_viscosity) traction += hold.along(hold.velocity - velocity) * (2 * own.numbers[VISCOSITY] / point.w);
    const V3 force = sum * (gradient_unit(a, i) * VISCOUS_UNIT / 4) + traction * hold.share;
    a.predicted[i] = padded(xyz(a.predicted[i]) + force * (p.seconds / density_of(a, i)));
}
