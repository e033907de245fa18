// Boxes, triangles, trees and shapes, as src/geometry has them. They are in double precision here too: the walls' proof
// against leaks needs it.
#pragma once

#include "common.cuh"

DEVICE Box around(D3 center, double radius) {
    return {center - radius, center + radius};
}

DEVICE Box joined(const Box& a, const Box& b) {
    return {lowest(a.min, b.min), highest(a.max, b.max)};
}

DEVICE Box between(D3 a, D3 b) {
    return {lowest(a, b), highest(a, b)};
}

DEVICE bool overlap(const Box& a, const Box& b) {
    return all_at_most(a.min, b.max) && all_at_most(b.min, a.max);
}

DEVICE bool holds(const Box& box, D3 point) {
    return all_at_most(box.min, point) && all_at_most(point, box.max);
}

DEVICE double distance_squared(const Box& box, D3 point) {
    return length_squared(point - lowest(highest(point, box.min), box.max));
}

DEVICE D3 moved(const Affine& by, D3 point) {
    return by.x * point.x + by.y * point.y + by.z * point.z + by.shift;
}

DEVICE Box moved(const Affine& by, const Box& box) {
    const D3 center = moved(by, (box.min + box.max) / 2), size = box.max - box.min;
    const D3 half = (magnitudes(by.x) * size.x + magnitudes(by.y) * size.y + magnitudes(by.z) * size.z) / 2;
    return {center - half, center + half};
}

struct Triangle {
    D3 a, b, c;

    DEVICE Box bounds() const { return {lowest(lowest(a, b), c), highest(highest(a, b), c)}; }
    DEVICE D3 area_vector() const { return cross(b - a, c - a) / 2; }
    DEVICE D3 at(D3 weights) const { return a + (b - a) * weights.y + (c - a) * weights.z; }
    // The height of a point above the highest corner.
    DEVICE double height(D3 normal, D3 point) const {
        return least(least(dot(normal, point - a), dot(normal, point - b)), dot(normal, point - c));
    }
};

// False only if an axis separates the triangle from the box.
SEPARATE bool may_meet(const Triangle& t, const Box& region) {
    const D3 center = (region.min + region.max) / 2, a = t.a - center, b = t.b - center, c = t.c - center;
    const D3 half =
        (region.max - region.min) / 2 + highest(highest(magnitudes(a), magnitudes(b)), magnitudes(c)) * 1e-12;
    const auto separates = [&](D3 axis) {
        const double reach = dot(magnitudes(axis), half), p = dot(axis, a), q = dot(axis, b), r = dot(axis, c);
        return least(least(p, q), r) > reach || least(least(-p, -q), -r) > reach;
    };
    const auto across = [&](D3 edge) {
        return separates({0, -edge.z, edge.y}) || separates({edge.z, 0, -edge.x}) || separates({-edge.y, edge.x, 0});
    };
    return overlap(t.bounds(), region) && !separates(t.area_vector()) && !across(b - a) && !across(c - b) &&
           !across(a - c);
}

// The barycentric weights of the nearest point.
SEPARATE D3 nearest_weights(const Triangle& t, D3 point) {
    const D3 ab = t.b - t.a, ac = t.c - t.a, ap = point - t.a;
    const double bb = dot(ab, ab), bc = dot(ab, ac), cc = dot(ac, ac), pb = dot(ap, ab), pc = dot(ap, ac);
    const double area = bb * cc - bc * bc, v = cc * pb - bc * pc, w = bb * pc - bc * pb;
    if (area > 1e-13 * bb * cc && v >= 0 && w >= 0 && v + w <= area) return D3{area - v - w, v, w} / area;
    const auto fraction = [](double along, double squared) { return within(along / most(squared, 1e-300), 0.0, 1.0); };
    const double on_bc = pc - pb - bc + bb, third = bb + cc - 2 * bc;
    const double s = fraction(pb, bb), r = fraction(pc, cc), u = fraction(on_bc, third);
    const double to_ab = s * (s * bb - 2 * pb), to_ac = r * (r * cc - 2 * pc);
    if (u * (u * third - 2 * on_bc) + bb - 2 * pb < least(to_ab, to_ac)) return {0, 1 - u, u};
    return to_ab < to_ac ? D3{1 - s, s, 0} : D3{1 - r, 0, r};
}

DEVICE D3 nearest_point(const Triangle& triangle, D3 point) {
    return triangle.at(nearest_weights(triangle, point));
}

// Edges count, so no path slips between two triangles.
DEVICE bool is_crossed(const Triangle& t, D3 from, D3 path) {
    const D3 a = t.a - from, b = t.b - from, c = t.c - from;
    const D3 sides{dot(path, cross(b, c)), dot(path, cross(c, a)), dot(path, cross(a, b))};
    const double total = sides.x + sides.y + sides.z;
    if (total == 0 || !all_at_most(D3{-1e-9, -1e-9, -1e-9}, sides / total)) return false;
    const double fraction = dot(a, cross(b, c)) / total;
    return fraction >= 0 && fraction <= 1;
}

// Gives the numbers of each item in the leaves that are reached through nodes that `enter` accepts.
template <typename Enter, typename Visit>
DEVICE void walk(const Tree& tree, Enter enter, Visit visit) {
    for (u32 index = 0; index < tree.count;) {
        const Node& node = tree.nodes[index];
        if (!enter(index, node.bounds)) {
            index = node.after;
            continue;
        }
        for (u32 item = node.first; item < node.first + node.items; ++item) visit(tree.points + u64(item) * tree.width);
        ++index;
    }
}

template <typename Visit>
DEVICE void each_near(const Tree& tree, const Box& region, Visit visit) {
    walk(tree, [&](u32, const Box& bounds) { return overlap(bounds, region); }, visit);
}

DEVICE Triangle triangle_at(const D3* corners) {
    return {corners[0], corners[1], corners[2]};
}

// Whether a point is inside, by winding number, with distant nodes as dipoles.
DEVICE bool is_inside(const Shape& shape, D3 point) {
    if (!shape.solid.count || !holds(shape.solid.nodes[0].bounds, point)) return false;
    double angle = 0;
    const auto must_open = [&](u32 node, const Box&) {
        const Dipole& dipole = shape.dipoles[node];
        const D3 offset = dipole.center - point;
        if (length_squared(offset) <= dipole.far_squared) return true;
        angle += dot(dipole.area_vector, offset) / cubed(length(offset));
        return false;
    };
    walk(shape.solid, must_open, [&](const D3* corners) {
        const D3 a = corners[0] - point, b = corners[1] - point, c = corners[2] - point;
        const double la = length(a), lb = length(b), lc = length(c);
        angle += 2 * atan2(dot(a, cross(b, c)), la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb);
    });
    return angle > 6.283185307179586;
}

SEPARATE bool contains(const Shape& shape, D3 world) {
    const D3 point = moved(shape.inverse, world);
    if (shape.kind == SPHERE_SHAPE) return length_squared(point - shape.center) < squared(shape.radius);
    return holds(shape.own_bounds, point) && (shape.kind == BOX_SHAPE || is_inside(shape, point));
}

// False only if the shape's surface is sure to miss the box.
SEPARATE bool may_cut(const Shape& shape, const Box& world) {
    const Box region = moved(shape.inverse, world);
    if (shape.kind == BOX_SHAPE)
        return overlap(shape.own_bounds, region) &&
               !(holds(shape.own_bounds, region.min) && holds(shape.own_bounds, region.max));
    if (shape.kind == SPHERE_SHAPE)
        return distance_squared(region, shape.center) <= squared(shape.radius) &&
               length(highest(region.max - shape.center, shape.center - region.min)) >= shape.radius;
    bool cuts = false;
    walk(
        shape.surface, [&](u32, const Box& bounds) { return !cuts && overlap(bounds, region); },
        [&](const D3* corners) { cuts = cuts || may_meet(triangle_at(corners), region); });
    return cuts;
}

// The distance to the shape's inside, or `limit` if that is less.
SEPARATE double distance_to(const Shape& shape, D3 point, double limit) {
    if (distance_squared(shape.bounds, point) >= limit * limit) return limit;
    if (contains(shape, point)) return 0;
    const D3 local = moved(shape.inverse, point);
    D3 nearest = lowest(highest(local, shape.own_bounds.min), shape.own_bounds.max);
    if (shape.kind == SPHERE_SHAPE) nearest = shape.center + direction_or(local - shape.center, D3{}) * shape.radius;
    double best = endless();
    walk(
        shape.surface, [&](u32, const Box& bounds) { return distance_squared(bounds, local) < best; },
        [&](const D3* corners) {
            const D3 candidate = nearest_point(triangle_at(corners), local);
            if (length_squared(candidate - local) < best) best = length_squared(candidate - local), nearest = candidate;
        });
    return least(length(moved(shape.transform, nearest) - point), limit);
}
