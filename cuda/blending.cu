// Hides a change of sizes from the pressure solve.

#include "common.cuh"

KERNEL(HoldBack) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    Errors& errors = a.errors[i];
    const float density = most(a.now.density[i], PEAK);
    const float omega = (a.now.grade[i].change == GAVE ? density - PEAK : errors.fullness) / density;
    const float excess = (density - 1) * most(omega, LEAST_OMEGA), held_back = most(excess - p.most_seen, 0.0f);
    errors.patience = p.most_seen < endless() ? most(PATIENCE, PATIENCE_A_SIZE * size_of(a, i)) : 1;
    errors.excess = least(excess - held_back, (excess - held_back) / errors.patience);
    p.strain[i] = SHIFT_GAIN * held_back * a.sums[i].w;
}

KERNEL(PlanShifts) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    const V3 slope = gradient_of(a, i, p.strain);
    const float longest = size_of(a, i) * LONGEST_SHIFT;
    p.shift[i] = padded(slope * (-longest / most(length(slope), longest)));
}

// Families add up in whole numbers of this share, so that the order does not matter.
constexpr double FAMILY_UNIT = 1.0 / (1 << 22);

// The first stage sums each family in a hash table that is never full, and the second draws its members together.
KERNEL(BlendVelocities) {
    const u32 i = thread_number();
    if (i >= a.count || a.now.id[i] == GONE) return;
    const Grade grade = a.now.grade[i];
    const float blend = grade.change == SPLIT ? p.of_split : grade.change == RECEIVED ? p.of_received : 0;
    if (blend == 0) return;
    const u32 key = grade.family + 1;
    u32 slot = u32(u64(key * 0x9E3779B9u) * p.slots >> 32);
    for (u32 held; (held = atomicCAS(&p.families[slot].key, 0u, key)) != 0 && held != key;) slot = (slot + 1) % p.slots;
    Array<u64, 4>& sums = p.families[slot].sums;
    const V3 trial = xyz(a.trial[i]);
    if (p.stage == 0) {
        for (int k = 0; k < 4; ++k)
            atomicAdd(&sums[k], u64((long long)(double(k < 3 ? trial[k] : 1) * grade.volume / FAMILY_UNIT)));
    } else {
        const auto mean = [&](u32 k) { return float(double((long long)sums[k]) / double(sums[3])); };
        a.trial[i] = padded(trial + (V3{mean(0), mean(1), mean(2)} - trial) * blend);
    }
}
