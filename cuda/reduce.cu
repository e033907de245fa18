// The last stage of a sum, and prefix sums.

#include "reduce.cuh"

// A block for each sum.
KERNEL(Fold) {
    double sum = 0;
    for (u32 block = threadIdx.x; block < p.blocks; block += BLOCK) sum += a.partials[blockIdx.x * p.blocks + block];
    sum = reduced(sum, [](double x, double y) { return x + y; });
    if (threadIdx.x == 0) a.totals->sums[blockIdx.x] = sum;
}

// Each value becomes the sum of those before it in its block's stretch.
KERNEL(ScanBlocks) {
    __shared__ u32 of_warp[BLOCK / WARP];
    const u32 first = thread_number() * SCANNED, lane = threadIdx.x % WARP;
    u32 own[SCANNED], total = 0;
    for (u32 k = 0; k < SCANNED; ++k) {
        own[k] = total;
        if (first + k < p.count) total += p.values[first + k];
    }
    u32 so_far = total;
    for (u32 distance = 1; distance < WARP; distance *= 2) {
        const u32 before = __shfl_up_sync(WHOLE_WARP, so_far, distance);
        if (lane >= distance) so_far += before;
    }
    if (lane == WARP - 1) of_warp[threadIdx.x / WARP] = so_far;
    __syncthreads();
    for (u32 warp = 0; warp < threadIdx.x / WARP; ++warp) so_far += of_warp[warp];
    for (u32 k = 0; k < SCANNED && first + k < p.count; ++k) p.values[first + k] = so_far - total + own[k];
    if (threadIdx.x == BLOCK - 1) p.of_blocks[blockIdx.x] = so_far;
}

KERNEL(ScanAcross) {
    const u32 i = thread_number();
    if (i < p.count) p.values[i] += p.of_blocks[i / (BLOCK * SCANNED)];
}
