// The passes that change velocities one particle at a time.

#include "common.cuh"

KERNEL(AcceptTrial) {
    const u32 i = thread_number();
    if (is_member(a, i)) a.now.velocity[i] = padded(xyz(a.trial[i]) + p.kick);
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
    a.now.pressure[0][i] = a.now.pressure[1][i] = 0;
}
