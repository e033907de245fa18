// Lists each particle's neighbours. If they do not fit, the host adds rows and searches again.

#include "grid.cuh"

KERNEL(Search) {
    __shared__ float4 near[BLOCK];
    const Tile<float4> position(near, a.now.position, a.count);
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float4 own = position[i];
    u32 count = 0;
    each_level(a, [&](u32 level) {
        const float range = REACH / 2 * (own.w + level_size(a, level));
        each_in_box(a, xyz(own) - range, xyz(own) + range, level, [&](u32 j) {
            const float4 other = position[j];
            if (j == i || length_squared(xyz(own) - xyz(other)) >= squared(REACH / 2 * (own.w + other.w))) return;
            if (count < p.rows) a.neighbour[pair_index(a, i, count)] = j;
            ++count;
        });
    });
    a.pair_count[i] = least(count, p.rows);
    if (count > p.rows) atomicMax(&a.totals->highs[0], count);
}
