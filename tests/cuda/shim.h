// Lets the kernels' own sources compile for the host: CUDA's keywords, its vector types and its intrinsics.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "threads.h"

#define __device__
#define __forceinline__ inline
#define __noinline__
#define __constant__
// Blocks run one after the other.
#define __shared__ static

#define KERNEL(Name)                                                                                                   \
    static void kernel_##Name(const Arrays& a, const Name& p);                                                         \
    static const bool is_known_##Name =                                                                                \
        shim::add_kernel("kernel_" #Name, sizeof(Arrays) + sizeof(Name), [](const char* bytes) {                       \
            kernel_##Name(*reinterpret_cast<const Arrays*>(bytes),                                                     \
                          *reinterpret_cast<const Name*>(bytes + sizeof(Arrays)));                                     \
        });                                                                                                            \
    static void kernel_##Name(const Arrays& a, const Name& p)

using shim::blockIdx, shim::gridDim, shim::threadIdx;

struct alignas(16) float4 {
    float x, y, z, w;
};

struct alignas(8) short4 {
    short x, y, z, w;
};

template <typename To, typename From>
To same_bits(From from) {
    To to{};
    std::memcpy(&to, &from, sizeof from < sizeof to ? sizeof from : sizeof to);
    return to;
}

inline float __uint_as_float(unsigned bits) {
    return same_bits<float>(bits);
}

inline unsigned __float_as_uint(float value) {
    return same_bits<unsigned>(value);
}

inline int __popc(unsigned bits) {
    return __builtin_popcount(bits);
}

template <typename T>
T __ldg(const T* address) {
    return *address;
}

inline void __syncthreads() {
    shim::wait_for_block();
}

// A lane with no such other lane keeps its own value.
template <typename T>
T shuffled(unsigned mask, T value, int offset) {
    const std::uint64_t* const lanes = shim::exchange_in_warp(mask, same_bits<std::uint64_t>(value));
    const int lane = int(threadIdx.x % 32) + offset;
    return lane >= 0 && lane < 32 ? same_bits<T>(lanes[lane]) : value;
}

template <typename T>
T __shfl_down_sync(unsigned mask, T value, unsigned distance) {
    return shuffled(mask, value, int(distance));
}

template <typename T>
T __shfl_up_sync(unsigned mask, T value, unsigned distance) {
    return shuffled(mask, value, -int(distance));
}

inline unsigned __ballot_sync(unsigned mask, bool is_on) {
    const std::uint64_t* const lanes = shim::exchange_in_warp(mask, is_on);
    unsigned word = 0;
    for (unsigned lane = 0; lane < 32; ++lane) word |= unsigned(lanes[lane]) << lane;
    return word;
}

// A thread gives way only when it waits, so each of these is whole.
template <typename T>
T exchanged(T* address, T value) {
    const T old = *address;
    *address = value;
    return old;
}

template <typename T>
T atomicAdd(T* address, T value) {
    return exchanged(address, T(*address + value));
}

inline unsigned atomicOr(unsigned* address, unsigned value) {
    return exchanged(address, *address | value);
}

inline unsigned atomicMax(unsigned* address, unsigned value) {
    return exchanged(address, *address > value ? *address : value);
}

inline unsigned atomicMin(unsigned* address, unsigned value) {
    return exchanged(address, *address < value ? *address : value);
}

inline unsigned atomicCAS(unsigned* address, unsigned expected, unsigned value) {
    return exchanged(address, *address == expected ? value : *address);
}
