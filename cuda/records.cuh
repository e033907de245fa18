// Whole particles, between the arrays and single records.
#pragma once

#include "common.cuh"

DEVICE Record record_of(const Carried& from, u32 i) {
    const Grade finest{1, 0, 0, 0};
    return {xyz(from.position[i]),
            from.position[i].w,
            xyz(from.velocity[i]),
            from.density[i],
            {from.pressure[0][i], from.pressure[1][i]},
            {from.parked[0][i], from.parked[1][i]},
            from.own_step[i],
            from.id[i],
            from.grade ? from.grade[i] : finest};
}

DEVICE void put_record(const Carried& to, u32 i, const Record& record) {
    to.position[i] = padded(record.position, record.size), to.velocity[i] = padded(record.velocity);
    to.density[i] = record.density, to.own_step[i] = record.own_step, to.id[i] = record.id;
    to.pressure[0][i] = record.pressure[0], to.pressure[1][i] = record.pressure[1];
    to.parked[0][i] = record.parked[0], to.parked[1][i] = record.parked[1];
    if (to.grade) to.grade[i] = record.grade;
}
