// The conjugate gradients of implicit viscosity. Sums are weighted by volume.

#include "reduce.cuh"

// Minus the viscous term of a field, at a viscosity of 1 and with walls that stand still.
DEVICE V3 drag_on(const Arrays& a, u32 i, const float4* field) {
    const float4 place = a.now.position[i];
    const V3 own = fetch(field, i);
    V3 sum{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j);
        const V3 offset = xyz(other) - xyz(place);
        const float link = most(dot(offset, gradient), 0.0f) / (most(length_squared(offset), 1e-12f) * other.w);
        sum += offset * (link * dot(own - fetch(field, j), offset));
    });
    return sum * (VISCOUS_UNIT * gradient_unit(a, i) / place.w) + own * a.hold[i].w;
}

KERNEL(StartDescent) {
    const u32 i = thread_number();
    V3 left{};
    if (is_member(a, i)) left = (drag_on(a, i, a.now.velocity) - xyz(a.hold[i])) * -p.spread;
    if (i < a.count) p.descent.residual[i] = padded(left), p.descent.direction[i] = p.descent.product[i] = {};
    add_to_sum(a, 0, i < a.count ? length_squared(left) * cubed(size_of(a, i)) : 0);
}

KERNEL(Turn) {
    const u32 i = thread_number();
    if (i < a.count)
        p.descent.direction[i] = padded(xyz(p.descent.direction[i]) * p.share + xyz(p.descent.residual[i]));
}

KERNEL(Multiply) {
    const u32 i = thread_number();
    float curvature = 0;
    if (is_member(a, i)) {
        const V3 own = fetch(p.descent.direction, i), product = own + drag_on(a, i, p.descent.direction) * p.spread;
        p.descent.product[i] = padded(product);
        curvature = dot(own, product) * cubed(size_of(a, i));
    }
    add_to_sum(a, 0, curvature);
}

KERNEL(Descend) {
    const u32 i = thread_number();
    float left = 0;
    if (i < a.count) {
        const V3 residual = xyz(p.descent.residual[i]) - xyz(p.descent.product[i]) * p.length;
        a.now.velocity[i] = padded(xyz(a.now.velocity[i]) + xyz(p.descent.direction[i]) * p.length);
        p.descent.residual[i] = padded(residual);
        left = length_squared(residual) * cubed(size_of(a, i));
    }
    add_to_sum(a, 0, left);
}
