// Gradients, density, its rate, the diagonal of the pressure system, viscosity, and the records of the correction.

#include "correction.cuh"
#include "drag.cuh"

KERNEL(Sums) {
    __shared__ float4 near_position[BLOCK], near_velocity[BLOCK];
    const Tile<float4> positions(near_position, a.now.position, a.count);
    const Tile<float4> velocities(near_velocity, a.now.velocity, a.count);
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 position = xyz(positions[i]), velocity = xyz(velocities[i]);
    const float own_size = positions[i].w, unit = gradient_unit(a, i), density = density_of(a, i);
    float weights = 0, squares = 0, rate = 0, moment = 0;
    V3 gradient_sum{}, shear{};
    Packing packing{};
    for (u32 k = 0, count = a.pair_count[i]; k < count; ++k) {
        const u32 j = a.neighbour[pair_index(a, i, k)];
        const float4 other = positions[j];
        const V3 offset = position - xyz(other);
        const float size = (own_size + other.w) / 2, area = size * size, volume = cubed(other.w);
        const float scale = size / (area + least(squared(own_size - size) * WIDENING, area * MOST_WIDENING));
        const float flat = scale * scale, pair_volume = volume * flat * scale;
        const V3 relative = velocity - xyz(velocities[j]);
        const float distance = length(offset) * scale, parting = dot(relative, offset) * flat;
        const Brackets brackets(distance);
        const float slope = brackets.slope();
        const float factor = slope * (SLOPE_UNIT / unit / most(distance, 1e-6f)) * (pair_volume * flat);
        if (distance > 0) weights += brackets.weight() * pair_volume;
        moment += slope * distance * pair_volume, squares += squared(slope * flat * flat) * volume / density_of(a, j);
        rate += parting / flat * factor;

        const V3 gradient = offset * factor;
        const auto rounded = [](float x) { return within(rintf(x), -32767.0f, 32767.0f); };
        const V3 stored{rounded(gradient.x), rounded(gradient.y), rounded(gradient.z)};
        a.gradient[pair_index(a, i, k)] = {short(stored.x), short(stored.y), short(stored.z), 0};
        gradient_sum += stored;
        const float weight = length_squared(gradient) * unit * unit;
        packing.moment.add_outer(gradient * -unit, offset);
        packing.laplacian -= relative * weight, packing.diagonal += weight;
        const float counted = within(fabsf(parting) - p.least_shear, 0.0f, p.most_shear);
        const float kinematic = a.materials && p.kinematic > 0 ? pairing_of(a, i, j).viscosity / density : p.kinematic;
        shear += gradient * (parting * (counted * p.eddies * area * share_of(a, i, j) + kinematic));
    }

    const float4 wall = a.wall[i];
    gradient_sum = gradient_sum * unit + xyz(wall);
    const float diagonal = squares * squared(SLOPE_UNIT) * cubed(own_size) + length_squared(gradient_sum) / density;
    const float least_diagonal = LEAST_DIAGONAL / (density * squared(own_size));
    a.sums[i] = padded(gradient_sum, diagonal > 0 ? 1 / most(diagonal, least_diagonal) : 0);
    a.rate[i] = rate * unit + dot(velocity, xyz(wall)) - a.wall_flux[i];
    a.change[i] = 0;
    a.now.density[i] = weights * NORMALISATION + wall.w + PEAK;
    a.fullness[i] = dot(packing.moment.diagonal, V3{1, 1, 1}) / 3 + wall.w * WALL_DIVERGENCE;
    V3 predicted = shear * (VISCOUS_UNIT * p.seconds * unit) + (velocity + xyz(a.friction[i]));
    if (p.steps_a_second > 0) {
        const V3 push = prepare_correction(a, i, p, packing), free = dragged_in_air(a, i, p, predicted + push);
        predicted = dragged_on_walls(a, i, p, free);
        // Individual steps must not take these forces for momentum that came from nothing.
        a.friction[i] = padded(xyz(a.friction[i]) + push + (predicted - free), a.friction[i].w);
    }
    a.predicted[i] = padded(predicted);
    if (a.now.size) a.errors[i] = {moment * NORMALISATION + wall.w * WALL_DIVERGENCE, 0, 0};
}
