// Splits, merges and shares, by the rules of src/adaptivity/exchange.rs.
//
// Departure from the CPU, where particles take their partners in order: here all bid for theirs at once, with a
// priority that changes from round to round. One that wins them all goes ahead, and the others bid again.

#include "records.cuh"
#include "sweep.cuh"

DEVICE float volume_at(const Grading& grading, float depth) {
    return float(cubed(within(1 + grading.slope * (depth - BAND), 1.0, grading.coarsest)));
}

DEVICE u32 children_of(float volume, float wanted) {
    return u32(within(least(ceilf(volume / wanted), floorf(volume)), 2.0f, float(MOST_CHILDREN)));
}

// Of a child, from its parent.
DEVICE V3 child_offset(const V3* patterns, const Record& parent, u32 children, u32 child, u32 attempt) {
    const u64 mixed = (u64(parent.id ^ __float_as_uint(parent.grade.volume)) << 8 | attempt) * 0x9E3779B97F4A7C15ull;
    const u64 bits = (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9ull;
    const auto part = [&](u32 shift) { return float(short(bits >> shift)) + 0.5f; };
    const V3 axis{part(0), part(16), part(32)}, offset = patterns[children * MOST_CHILDREN + child];
    const V3 swing = cross(axis, offset) * (2 / (length_squared(axis) + squared(part(48))));
    return (offset + swing * part(48) + cross(axis, swing)) * parent.size;
}

// The turn of its pattern that crowds the parent's neighbours least.
DEVICE u32 best_turn(const Arrays& a, u32 i, const V3* patterns, u32 children) {
    const Record parent = record_of(a.now, i);
    const float child_size = cbrtf(parent.grade.volume / float(children));
    float best = endless();
    u32 turn = 0;
    for (u32 attempt = 0; attempt < TURNS; ++attempt) {
        float crowding = 0;
        for (u32 child = 0; child < children; ++child) {
            const V3 place = parent.position + child_offset(patterns, parent, children, child, attempt);
            float felt = 0;
            each_pair(a, i, [&](u32 j, V3) {
                const float4 other = __ldg(a.now.position + j);
                const float size = (child_size + other.w) / 2;
                felt += cubed(other.w / size) * Brackets(length(xyz(other) - place) / size).weight();
            });
            crowding += felt * felt;
        }
        if (crowding < best) best = crowding, turn = attempt;
    }
    return turn;
}

KERNEL(Classify) {
    const u32 i = thread_number();
    if (i == a.count) p.births[i] = 0;
    if (i >= a.count) return;
    Grade& grade = a.now.grade[i];
    grade.depth = p.depths[i], grade.change = UNCHANGED;
    const float slack = SLACK * size_of(a, i), depth = p.smoothed[i], volume = grade.volume;
    const float share =
        volume / within(volume, volume_at(p.grading, depth - slack), volume_at(p.grading, depth + slack));
    Wish wish{volume_at(p.grading, depth), RIGHT, 0, 0, {}};
    if (share < 0.5f)
        wish.kind = FAR_TOO_SMALL;
    else if (share > 2 || volume > most(float(p.grading.ratio), 2.0f))
        wish.kind = FAR_TOO_LARGE;
    else
        wish.kind = share <= 0.9f ? SMALL : share >= 1.1f ? LARGE : RIGHT;
    const bool is_there = a.now.id[i] != GONE, splits = is_there && wish.kind == FAR_TOO_LARGE;
    wish.is_open = is_there && (wish.kind == FAR_TOO_SMALL || wish.kind == LARGE);
    if (splits) wish.turn = best_turn(a, i, p.patterns, children_of(volume, wish.volume));
    p.births[i] = splits ? children_of(volume, wish.volume) - 1 : 0;
    p.wishes[i] = wish;
}

DEVICE void set_volume(Record& record, float volume) {
    record.grade.volume = volume, record.size = cbrtf(volume);
}

DEVICE V3 within_walls(const Scenery& walls, V3 from, V3 to, u32 id, float size) {
    D3 move = wide(to - from);
    return sweep(walls, wide(from), move, id, size) ? from + narrow(move) : from;
}

KERNEL(Split) {
    const u32 i = thread_number();
    if (i >= a.count || p.births[i + 1] == p.births[i]) return;
    const u32 children = p.births[i + 1] - p.births[i] + 1;
    const Record parent = record_of(a.now, i);
    for (u32 number = 0; number < children; ++number) {
        Record child = parent;
        set_volume(child, parent.grade.volume / float(children));
        child.grade.change = SPLIT, child.grade.family = parent.id;
        const V3 place = parent.position + child_offset(p.patterns, parent, children, number, p.wishes[i].turn);
        child.position = within_walls(p.walls, parent.position, place, parent.id ^ number, child.size);
        const u32 birth = p.births[i] + number - 1;
        if (number > 0) child.id = (p.first_id + birth) & LAST_ID, p.parents[birth] = parent.id;
        put_record(a.now, number > 0 ? a.length + birth : i, child);
    }
}

DEVICE bool is_free(const Arrays& a, u32 i) {
    return a.now.id[i] != GONE && a.now.grade[i].change == UNCHANGED;
}

DEVICE float room_in(const Arrays& a, const Bidding& b, u32 kind, u32 j) {
    const Wish& other = b.wishes[j];
    const float volume = a.now.grade[j].volume;
    if (kind == FAR_TOO_SMALL) return least(1.1f * other.volume, b.ratio) - volume;
    return other.kind == SMALL || other.kind == FAR_TOO_SMALL ? other.volume - volume : 0;
}

// No two particles have the same.
DEVICE u32 priority(const Bidding& b, u32 i) {
    const u32 mixed = (i + b.round * 0x632BE5ABu) * 0x9E3779B9u;
    return (mixed ^ mixed >> 15) * 0x85EBCA6Bu;
}

KERNEL(Bid) {
    const u32 i = thread_number();
    const Bidding& b = p.bidding;
    if (i >= a.count || !b.wishes[i].is_open) return;
    Wish& wish = b.wishes[i];
    float distances[MOST_PARTNERS];
    for (u32 k = 0; k < MOST_PARTNERS; ++k) distances[k] = 1, wish.partners[k] = GONE;
    each_pair(a, i, [&](u32 j, V3) {
        if (!is_free(a, j) || room_in(a, b, wish.kind, j) <= 0) return;
        const float reach = PARTNER_REACH * (size_of(a, i) + size_of(a, j)) / 2;
        float apart = length(fetch(a.now.position, i) - fetch(a.now.position, j)) / reach;
        for (u32 k = 0; k < MOST_PARTNERS; ++k)
            if (apart < distances[k]) {
                const float farther = distances[k];
                const u32 displaced = wish.partners[k];
                distances[k] = apart, wish.partners[k] = j, apart = farther, j = displaced;
            }
    });
    wish.is_open = is_free(a, i) && wish.partners[0] != GONE;
    if (!wish.is_open) return;
    atomicMax(b.bids + i, priority(b, i));
    for (u32 k = 0; k < MOST_PARTNERS && wish.partners[k] != GONE; ++k)
        atomicMax(b.bids + wish.partners[k], priority(b, i));
}

DEVICE void receive(const Arrays& a, u32 j, const Scenery& walls, const Record& giver, float volume) {
    Record own = record_of(a.now, j);
    const float share = volume / (own.grade.volume + volume);
    set_volume(own, own.grade.volume + volume);
    const V3 place = own.position + (giver.position - own.position) * share;
    own.position = within_walls(walls, own.position, place, own.id, own.size);
    own.velocity += (giver.velocity - own.velocity) * share;
    for (u32 k = 0; k < 2; ++k) own.pressure[k] += (giver.pressure[k] - own.pressure[k]) * share;
    own.grade.depth += (giver.grade.depth - own.grade.depth) * share;
    own.grade.change = RECEIVED, own.grade.family = giver.id;
    put_record(a.now, j, own);
}

// Counts those that merged, those that shared, and those that have to bid again.
KERNEL(Give) {
    const u32 i = thread_number();
    const Bidding& b = p.bidding;
    if (i >= a.count || !b.wishes[i].is_open) return;
    Wish& wish = b.wishes[i];
    u32 count = 0;
    bool has_won = b.bids[i] == priority(b, i);
    for (; count < MOST_PARTNERS && wish.partners[count] != GONE; ++count)
        has_won &= b.bids[wish.partners[count]] == priority(b, i);
    if (!has_won) {
        atomicAdd(&a.totals->counts[2], u64(1));
        return;
    }
    wish.is_open = 0;
    Record giver = record_of(a.now, i);
    float rooms[MOST_PARTNERS], left = giver.grade.volume;
    for (u32 k = 0; k < count; ++k) rooms[k] = room_in(a, b, wish.kind, wish.partners[k]);
    if (wish.kind == LARGE) {
        const float part = (left - wish.volume) / float(count);
        for (u32 k = 0; k < count; ++k)
            receive(a, wish.partners[k], p.walls, giver, least(part, rooms[k])), left -= least(part, rooms[k]);
        set_volume(giver, left), giver.grade.change = GAVE;
        put_record(a.now, i, giver);
        atomicAdd(&a.totals->counts[1], u64(1));
        return;
    }
    // Equal parts, to as many as have the room for that.
    for (u32 parts = count; parts > 0; --parts) {
        const float part = left / float(parts);
        u32 takers = 0;
        for (u32 k = 0; k < count; ++k) takers += rooms[k] >= part;
        if (takers < parts) continue;
        for (u32 k = 0; k < count; ++k)
            if (rooms[k] >= part) receive(a, wish.partners[k], p.walls, giver, part);
        a.now.id[i] = GONE;
        atomicAdd(&a.totals->counts[0], u64(1));
        return;
    }
}
