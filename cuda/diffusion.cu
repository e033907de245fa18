// Diffuses pigments and mixtures.

#include "common.cuh"

KERNEL(Diffuse) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 point = fetch(a.now.position, i), primary = fetch(p.old.primary, i), other = fetch(p.old.other, i);
    V3 primary_gain{}, other_gain{};
    float gain = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const V3 offset = fetch(a.now.position, j) - point;
        const float weight = most(dot(offset, gradient), 0.0f) / most(length_squared(offset), 0.01f) *
                             p.pairings[liquid_of(a, i) * NUMBERS + liquid_of(a, j)].diffusion;
        primary_gain += (fetch(p.old.primary, j) - primary) * weight;
        other_gain += (fetch(p.old.other, j) - other) * weight;
        if (p.now.mixture) gain += (p.old.mixture[j] - p.old.mixture[i]) * weight;
    });
    const float factor = 2 * gradient_unit(a, i) * p.seconds;
    p.now.primary[i] = padded(primary + primary_gain * factor), p.now.other[i] = padded(other + other_gain * factor);
    if (p.now.mixture) p.now.mixture[i] = p.old.mixture[i] + gain * factor;
}
