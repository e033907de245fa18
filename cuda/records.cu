// Particles to and from the host, and to and from the back end that takes the mini steps.

#include "records.cuh"

KERNEL(Unpack) {
    const u32 i = thread_number();
    if (i < p.count) put_record(a.now, a.length + i, p.records[i]);
}

KERNEL(Pack) {
    const u32 i = thread_number();
    if (i < a.length) p.records[i] = record_of(a.now, i);
}

// There is one more flag than particles, so that their prefix sum ends with the total.
KERNEL(FlagLent) {
    const u32 i = thread_number();
    if (i <= a.length) p.flags[i] = is_member(a, i) && a.now.id[i] != GONE;
}

// Each pressure waits for the next step of its own kind.
DEVICE Record with_other_pressure(Record record) {
    const Array<float, 2> pressure = record.pressure;
    record.pressure = record.parked, record.parked = pressure;
    return record;
}

KERNEL(Lend) {
    const u32 i = thread_number();
    if (i >= a.length) return;
    if (p.places[i + 1] > p.places[i]) {
        Record record = with_other_pressure(record_of(a.now, i));
        if (p.is_first) record.pressure = {};
        put_record(p.region, p.places[i], record);
        a.now.id[i] = GONE;
    }
    a.now.parked[0][i] = a.now.parked[1][i] = 0;
}

KERNEL(Reclaim) {
    const u32 i = thread_number();
    if (i >= p.count) return;
    Record record = with_other_pressure(record_of(p.region, i));
    record.own_step = p.step;
    put_record(a.now, a.length + i, record);
}
