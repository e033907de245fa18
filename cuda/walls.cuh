// The walls over one step, as src/walls has them. A thread has no room for a list of triangles, so it walks the trees
// again wherever the CPU would go through its list.
#pragma once

#include "geometry.cuh"

// A triangle at the start and the end of the step.
struct Facet {
    Triangle start, end;
    Box bounds;
    Finish finish;
    bool moves;
    // Its bulges and its rims in the mesh's own space, or null, and the factor for the bulges.
    const D3* profile;
    double determinant;
};

SEPARATE Facet facet_of(const Collider& collider, const D3* corners) {
    const auto at = [&](u32 end) {
        const auto corner = [&](u32 k) {
            const D3 travel = collider.faces.width == 6 ? corners[k + 3] - corners[k] : D3{};
            return moved(collider.transforms[end], corners[k] + travel * collider.span[end]);
        };
        return Triangle{corner(0), corner(1), corner(2)};
    };
    const Triangle start = at(0), end = collider.moves ? at(1) : start;
    const Affine& pose = collider.transforms[0];
    const D3* const profile = collider.faces.width == 5 ? corners + 3 : nullptr;
    const double determinant = dot(pose.x, cross(pose.y, pose.z));
    return {start,   end,        joined(start.bounds(), end.bounds()), collider.finish, collider.moves != 0,
            profile, determinant};
}

template <typename Visit>
DEVICE void each_facet(const Boundaries& walls, const Box& region, Visit visit) {
    for (u32 number = 0; number < walls.count; ++number) {
        const Collider& collider = walls.colliders[number];
        if (!overlap(collider.swept, region)) continue;
        const Box local = joined(moved(collider.inverses[0], region), moved(collider.inverses[1], region));
        each_near(collider.faces, local, [&](const D3* corners) {
            const Facet facet = facet_of(collider, corners);
            if (overlap(facet.bounds, region)) visit(facet);
        });
    }
}

// Gives the inward normal of each side of the domain within reach, and its distance.
template <typename Visit>
DEVICE void each_side(const Boundaries& walls, D3 point, double reach, Visit visit) {
#pragma unroll 1
    for (int side = 0; side < 6; ++side) {
        const int axis = side % 3;
        const double sign = side < 3 ? 1 : -1;
        const double distance = sign * (point - (side < 3 ? walls.sides.min : walls.sides.max))[axis];
        if (distance < reach) visit(D3{double(axis == 0), double(axis == 1), double(axis == 2)} * sign, distance);
    }
}

// Whether a triangle stands between two points, at the start of the step.
SEPARATE bool are_separate(const Boundaries& walls, D3 point, D3 other) {
    bool is_hidden = false;
    each_facet(walls, between(point, other),
               [&](const Facet& facet) { is_hidden = is_hidden || is_crossed(facet.start, point, other - point); });
    return is_hidden;
}
