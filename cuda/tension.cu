// Surface tension: cohesion for single particles, and curvature for the rest. A lean's fourth number is the cohesion.

#include "common.cuh"

DEVICE float ramp(float value, const float* ends) {
    return within((value - ends[0]) / (ends[1] - ends[0]), 0.0f, 1.0f);
}

DEVICE V3 way_of(V3 vector) {
    return vector / most(length(vector), 1e-12f);
}

KERNEL(FindSkin) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const V3 own = fetch(a.now.position, i);
    float sum = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) { sum += dot(fetch(a.now.position, j) - own, gradient); });
    const float fullness = sum * gradient_unit(a, i) / 3 + a.wall[i].w * FROM_WALLS;
    const float bare = ramp(fullness, BARE), share = ramp(fullness, LONE) * LONE_STRENGTH + bare * COHESION_STRENGTH;
    p.lean[i] = padded(lean_of(a, i) * -bare, share * p.strength / size_of(a, i));
}

KERNEL(Cohere) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    const float4 own = a.now.position[i], own_lean = p.lean[i];
    V3 kick{}, around{};
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const float4 other = __ldg(a.now.position + j), lean = __ldg(p.lean + j);
        const V3 offset = xyz(own) - xyz(other);
        const float scale = 2 / (own.w + other.w), distance = length(offset) * scale;
        const Brackets b(distance);
        const float slope = b.outer * (b.outer - 2 * distance) - 4 * b.inner * (b.inner - 2 * distance);
        kick += offset * ((own_lean.w + lean.w) * cubed(other.w * scale) * scale * slope / most(length(offset), 1e-6f));
        if (dot(xyz(lean), xyz(own_lean)) > 0) around -= xyz(lean) * dot(offset, gradient);
    });
    const float4 wall = a.wall[i];
    a.trial[i] = padded(xyz(a.trial[i]) + kick * NORMALISATION + xyz(wall) * (own_lean.w * FROM_WALLS));

    V3 way = way_of(around * gradient_unit(a, i) + xyz(own_lean) * OWN_WEIGHT);
    const V3 into_wall = way_of(xyz(wall)), along = way - into_wall * dot(into_wall, way);
    const V3 wanted = way_of(along) * root(1 - squared(p.wetting)) - into_wall * p.wetting;
    way += (wanted - way) * least(least(wall.w / ON_A_WALL, length(along) / LEAST_SLANT), 1.0f);
    p.normal[i] = padded(way_of(way) * length(xyz(own_lean)));
}

KERNEL(PressIn) {
    const u32 i = thread_number();
    if (!is_member(a, i) || length_squared(xyz(p.lean[i])) == 0) return;
    const V3 place = fetch(a.now.position, i), own = way_of(fetch(p.normal, i));
    float turn = 0, spread = 0;
    each_pair(a, i, [&](u32 j, V3) {
        const V3 offset = fetch(a.now.position, j) - place, normal = fetch(p.normal, j);
        const V3 along = offset - own * dot(own, offset);
        if (dot(normal, own) > 0) turn += dot(normal, along), spread += length_squared(along) * length(normal);
    });
    const float curvature = 2 * turn / most(spread, LEAST_SPREAD);
    a.trial[i] = padded(xyz(a.trial[i]) + xyz(p.lean[i]) * (-2 * curvature * CURVATURE_STRENGTH * p.strength));
}
