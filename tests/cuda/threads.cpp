#include "threads.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <numeric>
#include <random>
#include <vector>

// Saves the registers that a call keeps on the present stack, and goes on from another. `swapcontext` would make a
// system call each time.
extern "C" void switch_stack(void** from, void* to);
asm(R"(
    .text
    .hidden switch_stack
    .globl switch_stack
switch_stack:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
)");

namespace shim {
namespace {

constexpr unsigned WARP = 32, MOST_THREADS = 1024;
constexpr std::size_t STACK_WORDS = 16384;

enum class State { Ready, InWarp, AtBarrier, Done };

struct Thread {
    void* stack_pointer = nullptr;
    State state = State::Done;
    std::uint64_t offer = 0;
};

Thread threads[MOST_THREADS];
std::uint64_t exchanged[MOST_THREADS];
void* scheduler = nullptr;
const Kernel* present = nullptr;
const char* present_parameters = nullptr;
bool may_wait = false;

std::map<std::string, Kernel>& kernels() {
    static std::map<std::string, Kernel> known;
    return known;
}

void give_way(State state) {
    require(may_wait, "a kernel waits only if its PTX does");
    threads[threadIdx.x].state = state;
    switch_stack(&threads[threadIdx.x].stack_pointer, scheduler);
}

// A stack serves the same thread of every block.
void serve() {
    for (;;) present->run(present_parameters), give_way(State::Done);
}

void resume(unsigned number) {
    Thread& thread = threads[number];
    if (!thread.stack_pointer) {
        void** const top = static_cast<void**>(std::calloc(STACK_WORDS, sizeof(void*))) + STACK_WORDS;
        top[-2] = reinterpret_cast<void*>(serve);
        thread.stack_pointer = top - 8;
    }
    threadIdx.x = number;
    switch_stack(&scheduler, thread.stack_pointer);
}

std::vector<unsigned> turns(unsigned count, bool is_shuffled) {
    static std::minstd_rand random(1);
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    if (is_shuffled) std::shuffle(order.begin(), order.end(), random);
    return order;
}

// Runs it as far ahead of the others as it can go. Returns where that is.
State run_warp(unsigned first, bool is_shuffled) {
    for (const std::vector<unsigned> lanes = turns(WARP, is_shuffled);;) {
        for (const unsigned lane : lanes) resume(first + lane);
        for (unsigned number = first; number < first + WARP; ++number) {
            require(threads[number].state == threads[first].state, "the lanes of a warp wait together");
            exchanged[number] = threads[number].offer;
        }
        if (threads[first].state != State::InWarp) return threads[first].state;
    }
}

} // namespace

bool add_kernel(const char* name, std::size_t parameter_bytes, void (*run)(const char*)) {
    return kernels().emplace(name, Kernel{parameter_bytes, run}).second;
}

const Kernel* find_kernel(const std::string& name) {
    return kernels().count(name) ? &kernels().at(name) : nullptr;
}

void run_grid(const Kernel& kernel, const char* parameters, unsigned blocks, unsigned count, bool waits,
              bool is_shuffled) {
    present = &kernel, present_parameters = parameters, may_wait = waits, gridDim.x = blocks;
    for (const unsigned block : turns(blocks, is_shuffled)) {
        blockIdx.x = block;
        if (!waits)
            for (const unsigned number : turns(count, is_shuffled)) threadIdx.x = number, kernel.run(parameters);
        for (unsigned waiting = waits; waiting > 0;) {
            waiting = 0;
            for (const unsigned warp : turns(count / WARP, is_shuffled))
                waiting += run_warp(warp * WARP, is_shuffled) == State::AtBarrier;
            require(waiting == 0 || waiting == count / WARP, "every thread of a block reaches a barrier");
        }
    }
}

void wait_for_block() {
    give_way(State::AtBarrier);
}

const std::uint64_t* exchange_in_warp(unsigned mask, std::uint64_t offer) {
    require(mask == UINT32_MAX, "the shim knows only whole warps");
    threads[threadIdx.x].offer = offer;
    give_way(State::InWarp);
    return exchanged + threadIdx.x / WARP * WARP;
}

void require(bool holds, const char* rule) {
    if (holds) return;
    std::fprintf(stderr, "broken rule of CUDA: %s\n", rule);
    std::abort();
}

} // namespace shim
