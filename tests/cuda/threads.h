// Runs a grid of CUDA threads on one of the host's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace shim {

struct Index {
    unsigned x;
};

inline Index threadIdx, blockIdx, gridDim;

struct Kernel {
    std::size_t parameter_bytes;
    void (*run)(const char* parameters);
};

bool add_kernel(const char* name, std::size_t parameter_bytes, void (*run)(const char*));
// Null if there is none.
const Kernel* find_kernel(const std::string& name);

// Only the threads of a kernel that `waits` get stacks of their own. Shuffled, blocks, warps and lanes each take their
// turns in a random order.
void run_grid(const Kernel& kernel, const char* parameters, unsigned blocks, unsigned threads, bool waits,
              bool is_shuffled);

void wait_for_block();
// Returns what each lane offered.
const std::uint64_t* exchange_in_warp(unsigned mask, std::uint64_t offer);

// Ends the process if the code under test has broken one of CUDA's rules.
void require(bool holds, const char* rule);

} // namespace shim
