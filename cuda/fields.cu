// Force fields, as src/forces.rs has them.

#include "common.cuh"

DEVICE float field_weight(const Force& field, float distance) {
    const float fade = within((1 - distance / field.reach) / FADE, 0.0f, 1.0f);
    return field.falloff == 0 ? fade : fade * powf(most(distance / field.radius, 1.0f), -field.falloff);
}

DEVICE V3 softened(V3 vector) {
    return vector / most(length(vector), CORE);
}

DEVICE V3 field_kick(const Force& field, const float4* points, V3 position, V3 velocity, float seconds) {
    const V3 offset = position - field.center;
    float distance = length(offset);
    V3 direction = field.axis;
    if (field.kind == DRAG_FIELD)
        return velocity * expm1f(-most(field.strength, 0.0f) * field_weight(field, distance) * seconds);
    if (field.kind == POINT_FIELD) direction = -softened(offset);
    if (field.kind == VORTEX_FIELD) direction = softened(cross(field.axis, offset));
    if (field.kind == TURBULENCE_FIELD) {
        direction = {};
        for (u32 k = field.first; k < field.end; k += 2)
            direction += xyz(points[k + 1]) * sinf(dot(xyz(points[k]), offset) + points[k].w);
    }
    if (field.kind == CURVE_FIELD) {
        if (field.end < field.first + 2) return {};
        distance = endless();
        for (u32 k = field.first; k + 1 < field.end; ++k) {
            const V3 start = xyz(points[k]) - position, along = xyz(points[k + 1]) - xyz(points[k]);
            const V3 inward =
                start + along * within(-dot(start, along) / most(length_squared(along), TINY), 0.0f, 1.0f);
            if (length(inward) >= distance) continue;
            distance = length(inward);
            direction = direction_or(along, V3{}) + softened(inward) * (field.strength < 0 ? -1.0f : 1.0f);
        }
    }
    return direction * (field.strength * field_weight(field, distance) * seconds);
}

KERNEL(AddFields) {
    const u32 i = thread_number();
    if (!is_member(a, i)) return;
    V3 predicted = xyz(a.predicted[i]);
    for (u32 k = 0; k < p.count; ++k)
        predicted += field_kick(p.fields[k], p.points, xyz(a.now.position[i]), predicted, p.seconds);
    a.predicted[i] = padded(predicted);
}
