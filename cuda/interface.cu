// The tension between liquids that do not mix.

#include "common.cuh"

KERNEL(FindInterfaces) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) { sum += gradient * pairing_of(a, i, j).tension; });
    sum = sum * gradient_unit(a, i);
    p.normals[i] = padded(unit_vector(sum) * root(length(sum)));
}

KERNEL(PullInterfaces) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const auto stress_on = [&](V3 vector, u32 j) {
        const V3 normal = fetch(p.normals, j);
        return vector * length_squared(normal) - normal * dot(normal, vector);
    };
    V3 others{};
    each_pair(a, i, [&](u32 j, V3 gradient) { others += stress_on(gradient, j); });
    const V3 force = others * gradient_unit(a, i) + stress_on(xyz(a.sums[i]) - xyz(a.wall[i]), i);
    a.predicted[i] = padded(xyz(a.predicted[i]) + force * (p.seconds / density_of(a, i)));
}
