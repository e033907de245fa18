// The surface that liquid feels, where it differs from the triangles: hollows are rounded, and rims are set back.
#pragma once

#include "walls.cuh"

// From the smooth surface to the point, given the weights of the facet's nearest point.
SEPARATE D3 rounded(const Facet& facet, D3 weights, D3 point, double size) {
    const Triangle& t = facet.start;
    const D3 offset = point - t.at(weights);
    if (!facet.profile) return offset;
    const double area = length(t.area_vector());
    const D3 up = t.area_vector() / area;
    const D3 bulges = facet.profile[0] * (facet.determinant * (dot(up, offset) < 0 ? 1 : -1) / area);
    const auto kept = [&](double depth) { return depth > 0 && depth <= MOST_ROUNDING * size ? 4 * depth : 0.0; };
    const double ab = kept(bulges.x), bc = kept(bulges.y), ca = kept(bulges.z);
    const D3 slopes{ab * weights.y + ca * weights.z, bc * weights.z + ab * weights.x, ca * weights.x + bc * weights.y};
    const D3 slope = cross(up, (t.c - t.b) * slopes.x + (t.a - t.c) * slopes.y + (t.b - t.a) * slopes.z) / (2 * area);
    const D3 normal = direction_or(direction_or(offset, up) + slope, up);
    return normal * (length(offset) + dot(slopes, weights) / 2);
}

// How far the wall's point that is nearest to `point` moves as the nearest rim is set back.
SEPARATE D3 setback(const Boundaries& walls, D3 nearest, D3 point, double size) {
    double least_distance = SETBACK * size;
    bool is_found = false;
    D3 best{}, beyond{};
    each_facet(walls, around(nearest, SETBACK * size), [&](const Facet& facet) {
#pragma unroll 1
        for (int edge = 0; facet.profile && edge < 3; ++edge) {
            const double sharpness = facet.profile[1][edge];
            if (sharpness == 0) continue;
            const D3 corners[] = {facet.start.a, facet.start.b, facet.start.c};
            const D3 a = corners[edge], along = corners[(edge + 1) % 3] - a, across = corners[(edge + 2) % 3] - a;
            const D3 on_rim = a + along * within(dot(nearest - a, along) / length_squared(along), 0.0, 1.0);
            const double distance = length(on_rim - nearest);
            if (distance > least_distance + 1e-9) continue;
            const D3 inward = direction_or(across - along * (dot(across, along) / length_squared(along)), D3{});
            const D3 shift = inward * most(sharpness * SETBACK * size - dot(inward, nearest - on_rim), 0.0);
            if (is_found && distance >= least_distance - 1e-9 &&
                length_squared(point - nearest - shift) >= length_squared(point - nearest - best))
                continue;
            const D3 up = direction_or(facet.start.area_vector(), D3{});
            beyond = on_rim - (inward * LEAST_GAP + up * (dot(up, point - a) < 0 ? -FLAT : FLAT)) * size;
            least_distance = distance, best = shift, is_found = true;
        }
    });
    return length_squared(best) > 0 && !are_separate(walls, point, beyond) ? best : D3{};
}
