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

KERNEL(GripNozzles) {
    const u32 i = thread_number();
    if (!is_member(a, i) || p.grips[i].w <= 0) return;
    const V3 stream = xyz(p.grips[i]), predicted = xyz(a.predicted[i]);
    const float loss = NOZZLE_GRIP * own_viscosity(a, i, p.viscosity) * p.seconds, left = p.grips[i].w - p.seconds;
    a.predicted[i] = padded(predicted + (stream - predicted) * (loss / (1 + loss)));
    a.hold[i] = padded(xyz(a.hold[i]) + stream * NOZZLE_GRIP, a.hold[i].w + NOZZLE_GRIP);
    p.grips[i] = left > 0 ? padded(stream, left) : float4{};
}

KERNEL(Halt) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    a.now.velocity[i] = padded(p.velocity);
    a.now.pressure[i] = a.now.divergence_pressure[i] = 0;
}
