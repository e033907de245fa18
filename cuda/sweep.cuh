// Moves a particle so that it crosses no triangle, and removes it if it is crushed or drained.
#pragma once

#include "walls.cuh"

// The particle's distance from a plane, at the end of a move m, is normal . m + unmoved.
struct Limit {
    D3 normal, carry;
    double unmoved, start;

    DEVICE double after(D3 move) const { return dot(normal, move) + unmoved; }
};

SEPARATE Limit limit_of(const Facet& facet, D3 point, D3 wanted, double size) {
    const D3 weights = nearest_weights(facet.start, point);
    const D3 carry = facet.end.at(weights) - facet.start.at(weights), carried = point + carry;
    const D3 nearest = facet.moves ? nearest_point(facet.end, carried) : facet.end.at(weights);
    const auto along = [&](D3 normal) {
        const double unmoved = facet.end.height(normal, point);
        return Limit{normal, carry, unmoved, unmoved + dot(normal, carry)};
    };
    Limit best = along(direction_or(carried - nearest, D3{0, 0, 1}));
    if (best.after(wanted) > CLEARANCE * size + RECOVERY) return best;
    const D3 normal = direction_or(facet.end.area_vector(), best.normal);
    const D3 arriving = direction_or(point + wanted - nearest_point(facet.end, point + wanted), best.normal);
    const double lowest_start = least(best.start, LEAST_CLEARANCE) - 1e-12;
    for (int k = 0; k < 3; ++k) {
        const Limit other = along(k == 0 ? normal : k == 1 ? -normal : arriving);
        if (other.start >= lowest_start && other.after(wanted) > best.after(wanted)) best = other;
    }
    return best;
}

// The first few limits are kept. If there are more, all are found anew for each move that is judged.
constexpr u32 KEPT_LIMITS = 8;

struct Sweep {
    D3 point, wanted;
    double size, range, clearance;
    u32 count;
    Limit kept[KEPT_LIMITS];
};

struct Verdict {
    // The largest shortfall from a limit, and that limit's normal.
    double shortfall;
    D3 normal;
    // By how much the tightest limit is kept, of those that leave so much room.
    double margin;
    // The nearest wall's own move in the step.
    D3 carry;
};

SEPARATE Verdict judge(Sweep& s, const Boundaries& walls, D3 move, double room) {
    Verdict verdict{-endless(), {}, endless(), {}};
    double nearest = endless();
    const auto weigh = [&](const Limit& limit) {
        const double shortfall = least(s.clearance, limit.start + RECOVERY) - limit.after(move);
        if (shortfall >= verdict.shortfall) verdict.shortfall = shortfall, verdict.normal = limit.normal;
        if (limit.start < nearest) nearest = limit.start, verdict.carry = limit.carry;
        verdict.margin = least(verdict.margin, limit.after(move) - least(limit.start, room));
    };
    if (s.count <= KEPT_LIMITS) {
        for (u32 k = 0; k < s.count; ++k) weigh(s.kept[k]);
        return verdict;
    }
    s.count = 0;
    const auto found = [&](const Limit& limit) {
        if (s.count < KEPT_LIMITS) s.kept[s.count] = limit;
        ++s.count, weigh(limit);
    };
    each_side(walls, s.point, s.range, [&](D3 normal, double start) { found({normal, {}, start, start}); });
    each_facet(walls, around(s.point, s.range), [&](const Facet& facet) {
        if (distance_squared(facet.bounds, s.point) < squared(s.range))
            found(limit_of(facet, s.point, s.wanted, s.size));
    });
    return verdict;
}

// Makes `move` the nearest that the walls allow. Returns false if they close on the particle.
SEPARATE bool sweep(const Boundaries& walls, D3 point, D3& move, u32 id, double size) {
    const double longest = length(move) + 3 * walls.travel + 2 * RECOVERY;
    Sweep s;
    s.point = point, s.wanted = move, s.size = size, s.count = KEPT_LIMITS + 1;
    s.clearance = CLEARANCE * size + double(id * 0x9E3779B9u >> 24) * 3e-5;
    s.range = longest + walls.travel + s.clearance;
    D3 allowed = move;
    Verdict verdict = judge(s, walls, allowed, LEAST_CLEARANCE);
    for (u32 attempt = 0; attempt < PROJECTIONS && verdict.shortfall > 1e-6; ++attempt) {
        allowed += verdict.normal * verdict.shortfall;
        verdict = judge(s, walls, allowed, LEAST_CLEARANCE);
    }
    // Then two retreats towards the nearest wall's own motion, and two squeezes.
    const D3 carry = verdict.carry;
    for (int attempt = 0; attempt < 5; ++attempt) {
        move = attempt == 0 || attempt == 3 ? allowed : attempt == 1 ? (carry + allowed) / 2 : carry;
        if (attempt > 0) verdict = judge(s, walls, move, attempt < 3 ? LEAST_CLEARANCE : CRUSHED);
        if (length(move) <= longest && verdict.margin >= -1e-9) return true;
    }
    return false;
}

DEVICE bool is_drained(const Drains& sinks, V3 position, float size) {
    const D3 point = wide(position);
    const double margin = OUTFLOW_MARGIN * size;
    const Box near_box = around(point, margin);
    bool is_in = !holds(sinks.keep_within, point);
    for (u32 k = 0; k < sinks.count && !is_in; ++k) {
        const Shape& outflow = sinks.outflows[k];
        is_in =
            overlap(outflow.bounds, near_box) &&
            (contains(outflow, point) || (may_cut(outflow, near_box) && distance_to(outflow, point, margin) < margin));
    }
    return is_in;
}

DEVICE void crush(const Arrays& a, u32 i) {
    a.now.id[i] = GONE;
    atomicAdd(&a.totals->counts[1], u64(1));
    atomicAdd(&a.totals->counts[2], u64(rintf(1000 * (cubed(size_of(a, i)) - 1))));
}

// `shift` is the part of the move that is not from velocity. No wall is nearer than `room`.
DEVICE void move_particle(const Arrays& a, u32 i, const Boundaries& walls, const Drains& sinks, V3 wanted, V3 shift,
                          float seconds, float room) {
    const float size = size_of(a, i);
    V3 step = wanted;
    if (length(wanted) + float(walls.travel + CLEARANCE * size) + 0.01f >= room) {
        D3 move = wide(wanted);
        if (!sweep(walls, wide(xyz(a.now.position[i])), move, a.now.id[i], size)) {
            a.now.velocity[i] = {};
            return crush(a, i);
        }
        step = narrow(move);
        const V3 stopped = step - wanted;
        const float undone = within(-dot(shift, stopped) / most(length_squared(stopped), TINY), 0.0f, 1.0f);
        if (seconds > 0) a.now.velocity[i] = padded(xyz(a.now.velocity[i]) + stopped * (1 - undone) / seconds);
    }
    a.now.position[i] = padded(xyz(a.now.position[i]) + step, size);
    if (sinks.is_any && is_drained(sinks, xyz(a.now.position[i]), size))
        a.now.id[i] = GONE, atomicAdd(&a.totals->counts[0], u64(1));
}
