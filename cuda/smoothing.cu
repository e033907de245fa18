// XSPH, and Monaghan's artificial viscosity.

#include "common.cuh"

KERNEL(Smooth) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float4 own = a.now.position[i];
    const V3 velocity = fetch(a.now.velocity, i);
    V3 sum = xyz(a.predicted[i]);
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j);
        const V3 offset = xyz(own) - xyz(other), relative = velocity - fetch(a.now.velocity, j);
        const float size = (own.w + other.w) / 2;
        const float weight = Brackets(length(offset) / size).weight() * cubed(other.w / size);
        const float closing =
            least(dot(relative, offset), 0.0f) * size / (size * size * 0.01f + length_squared(offset));
        const V3 change =
            gradient * (closing * gradient_unit(a, i) * p.artificial) - relative * (weight * NORMALISATION * p.xsph);
        sum += change * share_of(a, i, j);
    });
    a.predicted[i] = padded(sum);
}
