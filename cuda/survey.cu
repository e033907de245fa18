// Each particle's depth below the surface.

#include "walls.cuh"

DEVICE double depth_for(const Grading& grading, double size) {
    return most(BAND + (size - 1) / grading.slope, 0.0);
}

DEVICE double scenery_depth(const LimitDepths& p, D3 point, double reach) {
    double depth = endless();
    for (u32 k = 0; k < p.inflow_count; ++k) depth = least(depth, root(distance_squared(p.inflows[k], point)));
    const Box region = around(point, reach);
    for (u32 number = 0; number < p.walls.count; ++number) {
        const Collider& collider = p.walls.colliders[number];
        if (!overlap(collider.swept, region)) continue;
        // An edge is its two ends, and its radius as a third point.
        each_near(collider.edges, moved(collider.inverses[1], region), [&](const D3* edge) {
            const double radius = edge[2].x * collider.scale;
            if (radius >= p.grading.coarsest) return;
            const D3 start = moved(collider.transforms[1], edge[0]);
            const D3 way = moved(collider.transforms[1], edge[1]) - start;
            const D3 nearest = start + way * within(dot(point - start, way) / length_squared(way), 0.0, 1.0);
            depth = least(depth, depth_for(p.grading, radius) + length(point - nearest));
        });
    }
    return depth;
}

// The most that a particle's depth can be, whatever those of its neighbours.
KERNEL(LimitDepths) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    const D3 point = wide(xyz(a.now.position[i]));
    const float size = size_of(a, i), fullness = a.errors[i].fullness, old = a.now.grade[i].depth;
    double limit = least(scenery_depth(p, point, SCENERY_REACH * size), p.grading.deepest + p.grading.coarsest);
    limit = least(limit, depth_for(p.grading, a.friction[i].w / LEEWAY));
    const V3 lean = lean_of(a, i) * size;
    bool is_open = fullness < OPEN && length(lean) > LOPSIDED;
    if (is_open && a.wall_distance[i] <= size) {
        const D3 ahead = point - wide(lean * (LEAST_AIR * size / length(lean)));
        is_open = holds(p.walls.sides, ahead) && !are_separate(p.walls, point, ahead);
    }
    if (is_open || fullness < SPARSE) {
        double surface = p.detail_count ? p.grading.deepest : 0;
        for (u32 k = 0; k < p.detail_count; ++k)
            surface = least(surface, distance_to(p.details[k], point, p.grading.deepest));
        limit = least(limit, most(surface + 0.5, double(old - FASTEST_RISE * size)));
    }
    p.limits[i] = float(limit), p.depths[i] = least(old, float(limit));
}

// The least depth by way of any neighbour, and the mean of the depths around.
KERNEL(SweepDepths) {
    const u32 i = thread_number();
    if (i >= a.count) return;
    const V3 own = fetch(a.now.position, i);
    float nearest = p.limits[i], weights = 0, sum = 0;
    each_pair(a, i, [&](u32 j, V3 gradient) {
        const V3 offset = fetch(a.now.position, j) - own;
        const float depth = __ldg(p.depths + j), weight = most(dot(offset, gradient), 0.0f);
        if (length(offset) > 0) nearest = least(nearest, depth + length(offset));
        weights += weight, sum += weight * depth;
    });
    const float unit = gradient_unit(a, i);
    p.nearest[i] = nearest, p.smoothed[i] = (sum * unit + p.depths[i]) / (weights * unit + 1);
}
