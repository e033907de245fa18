// Looks up the liquids of particles. Without tables, all are one Newtonian liquid of density 1.
#pragma once

#include "arguments.cuh"

DEVICE u32 liquid_of(const Arrays& a, u32 i) {
    return u32(a.now.liquid[i]) % NUMBERS;
}

DEVICE const Material& material_of(const Arrays& a, u32 i) {
    return a.materials[liquid_of(a, i)];
}

DEVICE const Pairing& pairing_of(const Arrays& a, u32 i, u32 j) {
    return a.pairings[liquid_of(a, i) * NUMBERS + liquid_of(a, j)];
}

DEVICE float density_of(const Arrays& a, u32 i) {
    return a.materials ? material_of(a, i).density : 1;
}

// The part of a pair's damping that particle i feels.
DEVICE float share_of(const Arrays& a, u32 i, u32 j) {
    return a.materials ? pairing_of(a, i, j).share : 1;
}

// A particle's explicit kinematic viscosity, given that of the pass.
DEVICE float own_viscosity(const Arrays& a, u32 i, float kinematic) {
    return a.materials && kinematic > 0 ? material_of(a, i).viscosity / material_of(a, i).density : kinematic;
}
