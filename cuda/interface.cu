// The tension between liquids that do not mix, and the slip of their smallest drops.

#include "common.cuh"

KERNEL(FindInterfaces) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 point = fetch(a.now.position, i);
    V3 sum{};
    float alike = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float tension = pairing_of(a, i, j).tension;
        sum += gradient * tension;
        if (tension == 0) alike += dot(fetch(a.now.position, j) - point, gradient);
    });
    sum = sum * gradient_unit(a, i);
    p.normals[i] = padded(unit_vector(sum) * root(length(sum)));
    p.isolation[i] = length(sum) > 0 ? ramp(alike * gradient_unit(a, i) / 3 - a.wall[i].w, ISOLATED) : 0;
}

// The upward change of velocity from the slip of drops.
DEVICE float slip(const Arrays& a, const PullInterfaces& p, u32 i) {
    const V3 point = fetch(a.now.position, i), own = fetch(a.now.velocity, i);
    float sum = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const Pairing& pairing = pairing_of(a, i, j);
        if (pairing.tension == 0) return;
        const V3 offset = fetch(a.now.position, j) - point;
        const float rising = dot(own - fetch(a.now.velocity, j), p.up);
        const auto lacking = [&](float speed) {
            return (speed - rising) * speed > 0 && dot(offset, p.up) * speed > 0 ? speed - rising : 0;
        };
        const float both = lacking(pairing.rise[0]) * p.isolation[i] + lacking(-pairing.rise[1]) * p.isolation[j];
        sum += both * dot(offset, gradient) * pairing.share;
    });
    return sum * gradient_unit(a, i) * (SLIP_GAIN / 3);
}

KERNEL(PullInterfaces) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const auto stress_on = [&](V3 vector, u32 j) {
        const V3 normal = fetch(p.normals, j);
        return vector * length_squared(normal) - normal * dot(normal, vector);
    };
    V3 others{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float both = pairing_of(a, i, j).tension > 0 ? most(a.now.pressure[i] + a.now.pressure[j], 0.0f) : 0;
        others += stress_on(gradient, j) - gradient * (both * SHARPNESS / p.seconds);
    });
    const V3 force = others * gradient_unit(a, i) + stress_on(xyz(a.sums[i]) - xyz(a.wall[i]), i);
    a.predicted[i] = padded(xyz(a.predicted[i]) + force * (p.seconds / density_of(a, i)) + p.up * slip(a, p, i));
}
