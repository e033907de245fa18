// The drag on spray in the air, and on a film on a wall.
#pragma once

#include "common.cuh"

DEVICE V3 towards(V3 velocity, V3 target, float loss) {
    return velocity + (target - velocity) * (loss / (1 + loss));
}

DEVICE V3 dragged_in_air(const Arrays& a, u32 i, const Sums& p, V3 velocity) {
    const float size = size_of(a, i), exposure = a.now.id[i] <= LAST_ID ? ramp(a.fullness[i], EXPOSED) : 0;
    const float inertia = size * density_of(a, i);
    return towards(velocity, p.wind, exposure * length(p.wind - velocity) * p.air_drag * p.seconds / inertia);
}

DEVICE V3 dragged_on_walls(const Arrays& a, u32 i, const Sums& p, V3 velocity) {
    const float4 wall = a.wall[i], hold = a.hold[i];
    if (hold.w <= 0) return velocity;
    const V3 target = xyz(hold) / most(hold.w, 1e-30f);
    const float racing = ramp(length(target - velocity) / most(p.adhesion, 1e-6f), RACING);
    const float film = ramp(a.fullness[i], FILM) * least(wall.w / float(RESTING_DENSITY), 1.0f) * racing;
    const float rate = FILM_DRAG[0] + (FILM_DRAG[1] - FILM_DRAG[0]) * p.tension / most(p.tension + p.gravity, TINY);
    return towards(velocity, target, film * rate * p.film_viscosity * p.seconds / squared(size_of(a, i)));
}
