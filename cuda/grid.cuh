// The cells that particles are sorted into: section 4 of Nie, Chen and Xiang 2015, "Real-time incompressible fluid
// simulation on the GPU".
//
// Departure: space is unbounded, so the Z order runs within bricks of 8 x 8 x 8 cells, and bricks are hashed into the
// table. Each level of sizes has cells of its own.
#pragma once

#include "common.cuh"

struct Cell {
    u32 x, y, z, level;

    DEVICE u64 key() const { return ((u64(level) << 20 | z) << 20 | y) << 20 | x; }
};

DEVICE float level_size(const Arrays& a, u32 level) {
    return a.now.size ? LEVEL_SIZES[level] : 1;
}

// Far out, positions share a cell. The search is slower there, and still right.
DEVICE Cell cell_at(const Arrays& a, V3 point, u32 level) {
    const auto along = [&](float x) {
        return u32(int(floorf(within(x / (SUPPORT * level_size(a, level)), -524000.0f, 524000.0f))) + (1 << 19));
    };
    return {along(point.x), along(point.y), along(point.z), level};
}

DEVICE Cell cell_of(const Arrays& a, float4 position) {
    u32 level = 0;
    while (level < LEVELS - 1 && position.w > LEVEL_SIZES[level]) ++level;
    return cell_at(a, xyz(position), level);
}

DEVICE u32 bucket_of(const Arrays& a, Cell cell) {
    const auto interleaved = [](u32 x) { return (x & 1) | (x & 2) << 2 | (x & 4) << 4; };
    const u64 brick = Cell{cell.x / 8, cell.y / 8, cell.z / 8, cell.level}.key() * 0x9E3779B97F4A7C15ull;
    const u32 hash = u32((brick ^ brick >> 31) * 0xBF58476D1CE4E5B9ull >> 32);
    return (hash << 9 | interleaved(cell.x) | interleaved(cell.y) << 1 | interleaved(cell.z) << 2) & (a.buckets - 1);
}

// Visits, once each, at least the sorted particles of a level that are in a box.
template <typename Visit>
DEVICE void each_in_box(const Arrays& a, V3 from, V3 to, u32 level, Visit visit) {
    const Cell low = cell_at(a, from, level), high = cell_at(a, to, level);
    if (float(high.x - low.x + 1) * float(high.y - low.y + 1) * float(high.z - low.z + 1) > float(a.count) + 27) {
        for (u32 j = 0; j < a.count; ++j)
            if (__ldg(a.cell + j) >> 60 == level) visit(j);
        return;
    }
    for (u32 z = low.z; z <= high.z; ++z)
        for (u32 y = low.y; y <= high.y; ++y)
            for (u32 x = low.x; x <= high.x; ++x) {
                const Cell cell{x, y, z, level};
                const u32 bucket = bucket_of(a, cell), end = __ldg(a.starts + bucket + 1);
                for (u32 j = __ldg(a.starts + bucket); j < end; ++j)
                    if (__ldg(a.cell + j) == cell.key()) visit(j);
            }
}

template <typename Visit>
DEVICE void each_level(const Arrays& a, Visit visit) {
    for (u32 level = 0; a.levels >> level; ++level)
        if (a.levels >> level & 1) visit(level);
}
