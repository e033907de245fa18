// Parallel reductions. Every thread of a block has to call them. Their order is fixed, so a run repeats exactly.
#pragma once

#include "common.cuh"

constexpr u32 WARP = 32, WHOLE_WARP = 0xffffffffu;

// The block's result, in its first thread.
template <typename T, typename Join>
DEVICE T reduced(T value, Join join) {
    __shared__ T of_warp[BLOCK / WARP];
    for (u32 distance = WARP / 2; distance > 0; distance /= 2)
        value = join(value, __shfl_down_sync(WHOLE_WARP, value, distance));
    // The last call may still be reading.
    __syncthreads();
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    for (u32 warp = 1; threadIdx.x == 0 && warp < BLOCK / WARP; ++warp) value = join(value, of_warp[warp]);
    return value;
}

// `Fold` then adds up the blocks.
DEVICE void add_to_sum(const Arrays& a, u32 which, float value) {
    value = reduced(value, [](float x, float y) { return x + y; });
    if (threadIdx.x == 0) a.partials[which * gridDim.x + blockIdx.x] = value;
}

// Totals hold floats as integers that are in the same order, and start below all of them.
DEVICE void raise_high(const Arrays& a, u32 which, float value) {
    const u32 bits = __float_as_uint(reduced(value, [](float x, float y) { return most(x, y); }));
    if (threadIdx.x == 0) atomicMax(&a.totals->highs[which], bits >> 31 ? ~bits : bits | 1u << 31);
}

// Writes a bit for each thread into a set, and counts them.
DEVICE void put_in_set(const Arrays& a, u32* set, bool is_in) {
    const u32 word = __ballot_sync(WHOLE_WARP, is_in);
    if (threadIdx.x % WARP != 0) return;
    set[thread_number() / WARP] = word;
    if (word) atomicAdd(&a.totals->counts[0], u64(__popc(word)));
}
