// The histogram that k-means runs on, and the sets of particles that take shorter steps.

#include "grid.cuh"
#include "reduce.cuh"

KERNEL(CountSpeeds) {
    __shared__ u32 counts[BINS];
    if (threadIdx.x < BINS) counts[threadIdx.x] = 0;
    __syncthreads();
    const u32 i = thread_number();
    if (i < a.length && a.now.id[i] != GONE)
        atomicAdd(counts + u32(least(root(counted_speed_squared(a, i, p.floor)) * p.bins_a_speed, BINS - 1.0f)), 1u);
    __syncthreads();
    if (threadIdx.x < BINS && counts[threadIdx.x]) atomicAdd(p.counts + threadIdx.x, counts[threadIdx.x]);
}

DEVICE void mark(u32* set, u32 i) {
    if (!(set[i / 32] >> i % 32 & 1)) atomicOr(set + i / 32, 1u << i % 32);
}

KERNEL(MarkRegion) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    const V3 start = fetch(a.now.position, i), end = start + xyz(a.now.velocity[i]) * p.seconds;
    const float margin = p.margin * level_size(a, u32(a.cell[i] >> 60));
    for (u32 k = 0; k < p.count; ++k)
        if (all_at_most(narrow(p.boxes[k].min) - margin, start) && all_at_most(start, narrow(p.boxes[k].max) + margin))
            mark(p.set, i);
    if (counted_speed_squared(a, i, p.floor) <= squared(p.speed)) return;
    each_level(a, [&](u32 level) {
        const float reach = p.margin * level_size(a, level);
        const V3 low = lowest(start, end) - reach, high = highest(start, end) + reach;
        each_in_box(a, low, high, level, [&](u32 j) {
            if (all_at_most(low, fetch(a.now.position, j)) && all_at_most(fetch(a.now.position, j), high))
                mark(p.set, j);
        });
    });
}

KERNEL(MarkNeighbours) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    mark(p.set, i);
    each_pair(a, i, [&](u32 j, V3) { mark(p.set, j); });
}

// The pass's set without another. With none, it copies the set, and counts it.
KERNEL(Subtract) {
    const u32 i = thread_number();
    put_in_set(a, p.set, is_member(a, i) && !(p.other && (p.other[i / 32] >> i % 32 & 1)));
}
