// The passes that change velocities one particle at a time.

#include "common.cuh"

KERNEL(AcceptPredicted) {
    const u32 i = thread_number();
    if (is_member(a, i)) a.now.velocity[i] = padded(xyz(a.predicted[i]) + p.kick);
}

KERNEL(AddPushes) {
    const u32 i = thread_number();
    if (is_member(a, i))
        a.now.velocity[i] = padded(xyz(a.now.velocity[i]) + push_for(p.pushes, a.now.id[i]) * p.seconds);
}

KERNEL(Halt) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    a.now.velocity[i] = padded(p.velocity);
    a.now.pressure[i] = a.now.divergence_pressure[i] = 0;
}
