// The sweep of the gradient correction and the hyperviscosity.

#include "correction.cuh"

KERNEL(Correct) {
    __shared__ float4 near[BLOCK];
    const Tile<float4> records(near, a.correction, a.count);
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    V3 force{};
    Record sums{}, mean{};
    float weights = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const Record other = from_halves(records[j]);
        const float weight = length_squared(gradient) * share_of(a, i, j);
        force += other.stress() * gradient, weights += weight;
        for (u32 k = 0; k < 8; ++k) sums.numbers[k] += other.numbers[k] * weight;
    });
    const Record own = from_halves(records[i]);
    const float unit = gradient_unit(a, i), size = size_of(a, i), own_weight = OWN_STRESS_WEIGHT / squared(unit * size);
    force = force * unit + own.stress() * (xyz(a.sums[i]) - xyz(a.wall[i]));
    const V3 damping = (own.damping() * weights - sums.damping()) * (unit * unit * cubed(size));
    a.predicted[i] = padded(xyz(a.predicted[i]) + force * (p.seconds / density_of(a, i)) + damping);
    for (u32 k = 0; k < 5; ++k)
        mean.numbers[k] =
            (own.numbers[k] * own_weight + sums.numbers[k]) / (weights + own_weight) + LEAST_STRESS - LEAST_STRESS;
    a.now.deviatoric_stress[i] = to_halves(mean);
}
