// The two sweeps of a pressure iteration.

#include "reduce.cuh"

KERNEL(ScalePressure) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float last = p.pressure[i] * p.growth;
    p.pressure[i] = last * p.of_last;
    if (p.of_mean == 0) return;
    const float mean = p.mean[i] + (last / p.seconds - p.mean[i]) * MEAN_RENEWAL;
    p.pressure[i] += least(mean * p.seconds, last * MOST_MEAN) * p.of_mean;
    p.mean[i] = mean > LEAST_MEAN ? mean : 0;
}

KERNEL(ApplyPressure) {
    __shared__ float near[BLOCK];
    const Tile<float> pressure(near, p.pressure, a.count);
    const u32 i = thread_number();
    if (is_member(a, i))
        a.predicted[i] = padded(xyz(a.now.velocity[i]) - gradient_of(a, i, pressure) / density_of(a, i));
}

DEVICE float compression_rate(const Arrays& a, u32 i, const Tile<float4>& predicted) {
    float sum = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) { sum += dot(gradient, xyz(predicted[j])); });
    return dot(xyz(predicted[i]), xyz(a.sums[i])) - a.wall_flux[i] - sum * gradient_unit(a, i);
}

DEVICE float predicted_rate(const Arrays& a, u32 i, const Tile<float4>& predicted, float seconds) {
    const auto ahead = [&](u32 j) { return fetch(a.now.position, j) + xyz(predicted[j]) * seconds; };
    const V3 own = ahead(i);
    float weights = 0;
    each_pair(a, i, [&](u32 j, V3) {
        const float distance = length(own - ahead(j));
        if (distance > 0) weights += Brackets(distance).weight();
    });
    const float closing = dot(xyz(predicted[i]), xyz(a.wall[i])) - a.wall_flux[i];
    return (weights * NORMALISATION + PEAK + a.wall[i].w + closing * seconds - a.now.density[i]) / seconds;
}

KERNEL(RelaxPressure) {
    __shared__ float4 near[BLOCK];
    const Tile<float4> predicted(near, a.predicted, a.count);
    const u32 i = thread_number();
    float compression = 0, counted = 0, volume = 0;
    if (is_member(a, i)) {
        const bool is_short = p.is_shortened && (!p.shortened || (p.shortened[i / 32] >> i % 32 & 1));
        const float seconds = is_short ? p.seconds * p.short_step : p.seconds;
        const float inverse_diagonal =
            p.measure == PREDICTED_POSITION ? least(a.sums[i].w, density_of(a, i) / BULK_DIAGONAL) : a.sums[i].w;
        const float rate = p.measure == PREDICTED_VELOCITY ? compression_rate(a, i, predicted)
                           : p.measure == START            ? a.rate[i]
                                                           : predicted_rate(a, i, predicted, seconds);
        const float error = !p.is_density ? 0 : a.now.size ? a.errors[i].excess : a.now.density[i] - 1;
        const float excess = least(error, MOST_CORRECTION);
        const float residual = rate * seconds + least(excess, is_short ? excess * p.short_correction : excess);
        const float old = p.pressure[i];
        const float change = residual * inverse_diagonal * (p.gain / seconds) + a.change[i] * p.momentum;
        const float bearing = ramp(a.fullness[i], BEARS_SUCTION) * density_of(a, i);
        const float bounded = most(old + change, -p.suction * bearing * seconds);
        p.pressure[i] = inverse_diagonal <= 0 ? 0 : p.only_pulls ? least(bounded, 0.0f) : bounded;
        a.change[i] = p.pressure[i] - old;
        compression = inverse_diagonal > 0 ? most(residual, 0.0f) : 0;
        counted = compression;
        if (p.is_density && inverse_diagonal > 0)
            counted = most(counted, least(-residual, old * seconds / inverse_diagonal));
        if (p.is_density && a.now.size) counted *= a.errors[i].relaxation_steps;
        volume = cubed(size_of(a, i));
    }
    raise_high(a, 0, compression);
    add_to_sum(a, 0, counted);
    if (a.now.size) add_to_sum(a, 1, counted * volume), add_to_sum(a, 2, volume);
}

KERNEL(RevertPressure) {
    const u32 i = thread_number();
    if (is_member(a, i)) p.pressure[i] = most(p.pressure[i] - a.change[i], 0.0f);
}
