// How dense the liquid is where inflows offer particles. The points are in order of their cells, and each particle adds
// itself to those near it, in whole numbers so that the order does not matter.

#include "common.cuh"

DEVICE u32 first_from(const DensityProbe& p, u64 key) {
    u32 low = 0, high = p.count;
    while (low < high) {
        const u32 middle = (low + high) / 2;
        if (p.points[middle].cell < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

KERNEL(DensityProbe) {
    const u32 i = thread_number();
    if (i >= a.length || a.now.id[i] == GONE) return;
    const V3 own = xyz(a.now.position[i]);
    const float size = size_of(a, i), scale = 2 / (1 + size), reach = SUPPORT / scale;
    const V3 low = highest(own - reach, p.low) - p.low, high = lowest(own + reach, p.high) - p.low;
    if (!all_at_most(low, high)) return;
    const auto cell = [](float x) { return u64(least(x / PROBE_CELL, 2e6f)); };
    for (u64 z = cell(low.z); z <= cell(high.z); ++z)
        for (u64 y = cell(low.y); y <= cell(high.y); ++y) {
            const u64 row = (z << 21 | y) << 21;
            for (u32 k = first_from(p, row | cell(low.x)); k < p.count && p.points[k].cell <= (row | cell(high.x));
                 ++k) {
                const float distance = length(p.points[k].point - own) * scale;
                const float weight = Brackets(distance).weight() * NORMALISATION * cubed(size * scale);
                atomicAdd(p.sums + k, u64((distance < p.points[k].room ? NO_ROOM : weight) * PROBE_UNIT));
            }
        }
}
