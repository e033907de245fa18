// What is done to all channels alike, by the table that the host makes from src/channels.
#pragma once

#include "common.cuh"

DEVICE void copy_particle(const Table& table, u32 from, u32 to) {
    for (u32 k = 0; k < table.count; ++k) {
        const Column column = table.columns[k];
        if (column.stride == 1)
            column.to[to] = column.from[from];
        else
            reinterpret_cast<float4*>(column.to)[to] = reinterpret_cast<const float4*>(column.from)[from];
    }
}

// Visits the address of each component of a particle, in the order of a record.
template <typename Visit>
DEVICE void each_word(const Table& table, u32 i, Visit visit) {
    for (u32 k = 0; k < table.count; ++k) {
        const Column column = table.columns[k];
        for (u32 part = 0; part < column.width; ++part) visit(column, column.from + u64(i) * column.stride + part);
    }
}

// Moves each channel that mixes from the value of particle i towards that of the other, by a fraction.
DEVICE void mix_channels(const Table& table, u32 i, u32 other, float fraction) {
    each_word(table, i, [&](const Column& column, u32* word) {
        if (!column.mixes) return;
        const float own = __uint_as_float(*word),
                    theirs = __uint_as_float(word[((long long)other - i) * column.stride]);
        *word = __float_as_uint(own + (theirs - own) * fraction);
    });
}
