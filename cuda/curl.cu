// Vorticity.

#include "common.cuh"

KERNEL(Curl) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 own = fetch(a.now.velocity, i);
    V3 curl{};
    each_pair(a, i, [&](u32 j, V3 gradient) { curl += cross(own - fetch(a.now.velocity, j), gradient); });
    p.lengths[i] = length(curl) * gradient_unit(a, i);
}
