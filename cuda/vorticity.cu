// Vorticity, and its confinement.

#include "common.cuh"

DEVICE V3 curl_of(const Arrays& a, u32 i) {
    const V3 own = fetch(a.now.velocity, i);
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) { sum += cross(own - fetch(a.now.velocity, j), gradient); });
    return sum * gradient_unit(a, i);
}

KERNEL(MeasureVorticity) {
    const u32 i = thread_number();
    if (is_member(a, i)) p.lengths[i] = length(curl_of(a, i));
}

KERNEL(FindCurl) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const bool is_submerged = length(xyz(a.sums[i]) - xyz(a.wall[i])) * size_of(a, i) < SURFACE_GRADIENT;
    p.curl[i] = padded(is_submerged ? curl_of(a, i) : V3{});
}

KERNEL(Confine) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 own = fetch(p.curl, i);
    const float size = size_of(a, i), own_length = length(own);
    V3 slope{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float other = length(fetch(p.curl, j));
        if (other > 0) slope += gradient * (other - own_length);
    });
    slope = slope * (gradient_unit(a, i) * size);
    const float divisor = most(own_length * EVEN + length(slope), 1e-12f);
    const float factor = least(own_length * p.strength, MOST_CONFINEMENT) * size / divisor;
    a.predicted[i] = padded(xyz(a.predicted[i]) + cross(slope, own) * factor);
}
