// The conjugate gradients of implicit viscosity. Sums are weighted by mass.

#include "correction.cuh"
#include "reduce.cuh"

DEVICE float viscosity_of_stress(const Arrays& a, u32 i) {
    return a.acting_stress ? from_halves(__ldg(a.acting_stress + i)).numbers[VISCOSITY] : 0;
}

// `viscosity` is that of a single Newtonian liquid.
DEVICE float viscosity_on_walls(const Arrays& a, u32 i, float viscosity) {
    return a.materials ? material_of(a, i).viscosity + viscosity_of_stress(a, i) : viscosity;
}

DEVICE float viscosity_between(const Arrays& a, u32 i, u32 j, float viscosity) {
    if (!a.materials) return viscosity;
    const Pairing& pairing = pairing_of(a, i, j);
    return pairing.viscosity + pairing.bond * (viscosity_of_stress(a, i) + viscosity_of_stress(a, j)) / 2;
}

DEVICE float mass_of(const Arrays& a, u32 i) {
    return cubed(size_of(a, i)) * density_of(a, i);
}

// Minus the viscous force of a field, with walls that stand still.
DEVICE V3 drag_on(const Arrays& a, u32 i, const float4* field, float viscosity) {
    const float4 point = a.now.position[i];
    const V3 own = fetch(field, i);
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j);
        const V3 offset = xyz(other) - xyz(point);
        const float link = most(dot(offset, gradient), 0.0f) / (most(length_squared(offset), 1e-12f) * other.w);
        const float both = most(a.fullness[i] + __ldg(a.fullness + j), 2 * HARDENING[1]);
        const float hardened = viscosity_between(a, i, j, viscosity) * squared(most(2 * HARDENING[0] / both, 1.0f));
        sum += offset * (link * hardened * dot(own - fetch(field, j), offset));
    });
    return sum * (VISCOUS_UNIT * gradient_unit(a, i) / point.w) +
           own * (a.hold[i].w * viscosity_on_walls(a, i, viscosity));
}

KERNEL(StartViscousSolve) {
    const u32 i = thread_number();
    V3 remainder{};
    if (is_member(a, i)) {
        const V3 pull = xyz(a.hold[i]) * viscosity_on_walls(a, i, p.viscosity);
        remainder = (pull - drag_on(a, i, p.velocity, p.viscosity)) * (p.seconds / density_of(a, i));
    }
    if (i < a.count) p.cg.residual[i] = padded(remainder), p.cg.direction[i] = p.cg.product[i] = {};
    add_to_sum(a, 0, i < a.count ? length_squared(remainder) * mass_of(a, i) : 0);
}

KERNEL(UpdateDirection) {
    const u32 i = thread_number();
    if (i < a.count) p.cg.direction[i] = padded(xyz(p.cg.direction[i]) * p.beta + xyz(p.cg.residual[i]));
}

KERNEL(Multiply) {
    const u32 i = thread_number();
    float curvature = 0;
    if (is_member(a, i)) {
        const V3 own = fetch(p.cg.direction, i);
        const V3 product = own + drag_on(a, i, p.cg.direction, p.viscosity) * (p.seconds / density_of(a, i));
        p.cg.product[i] = padded(product);
        curvature = dot(own, product) * mass_of(a, i);
    }
    add_to_sum(a, 0, curvature);
}

KERNEL(StepViscousSolve) {
    const u32 i = thread_number();
    float remainder = 0;
    if (i < a.count) {
        const V3 residual = xyz(p.cg.residual[i]) - xyz(p.cg.product[i]) * p.alpha;
        a.now.velocity[i] = padded(xyz(a.now.velocity[i]) + xyz(p.cg.direction[i]) * p.alpha);
        p.cg.residual[i] = padded(residual);
        remainder = length_squared(residual) * mass_of(a, i);
    }
    add_to_sum(a, 0, remainder);
}
