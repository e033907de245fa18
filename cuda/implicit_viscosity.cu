// The conjugate gradients of implicit viscosity. Sums are weighted by volume.

#include "reduce.cuh"

// Minus the viscous term of a field, at a viscosity of 1 and with walls that stand still.
DEVICE V3 drag_on(const Arrays& a, u32 i, const float4* field) {
    const float4 point = a.now.position[i];
    const V3 own = fetch(field, i);
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j);
        const V3 offset = xyz(other) - xyz(point);
        const float link = most(dot(offset, gradient), 0.0f) / (most(length_squared(offset), 1e-12f) * other.w);
        const float both = most(a.fullness[i] + __ldg(a.fullness + j), 2 * HARDENING[1]);
        sum += offset * (link * squared(most(2 * HARDENING[0] / both, 1.0f)) * dot(own - fetch(field, j), offset));
    });
    return sum * (VISCOUS_UNIT * gradient_unit(a, i) / point.w) + own * a.hold[i].w;
}

KERNEL(StartViscousSolve) {
    const u32 i = thread_number();
    V3 remainder{};
    if (is_member(a, i)) remainder = (drag_on(a, i, a.now.velocity) - xyz(a.hold[i])) * -p.diffusion;
    if (i < a.count) p.cg.residual[i] = padded(remainder), p.cg.direction[i] = p.cg.product[i] = {};
    add_to_sum(a, 0, i < a.count ? length_squared(remainder) * cubed(size_of(a, i)) : 0);
}

KERNEL(UpdateDirection) {
    const u32 i = thread_number();
    if (i < a.count) p.cg.direction[i] = padded(xyz(p.cg.direction[i]) * p.beta + xyz(p.cg.residual[i]));
}

KERNEL(Multiply) {
    const u32 i = thread_number();
    float curvature = 0;
    if (is_member(a, i)) {
        const V3 own = fetch(p.cg.direction, i), product = own + drag_on(a, i, p.cg.direction) * p.diffusion;
        p.cg.product[i] = padded(product);
        curvature = dot(own, product) * cubed(size_of(a, i));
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
        remainder = length_squared(residual) * cubed(size_of(a, i));
    }
    add_to_sum(a, 0, remainder);
}
