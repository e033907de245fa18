// DOP forces as accelerations that hold for one timestep.
#pragma once

#include <functional>

#include "stepper.h"

namespace outpour::houdini {

// The force in newtons on a particle with a position, a velocity and a mass.
using Force = std::function<Vector(const Vector&, const Vector&, double)>;

// Fills the accelerations of `handover`. Forces that are the same everywhere are returned instead, to be added to
// gravity: particles that are born in the step feel that too. `seconds` are simulated. With several liquids there are
// `masses`, one for each particle, and else all have `mass`.
Vector apply_forces(const std::vector<Force>& forces, Handover& handover, double mass,
                    const std::optional<Numbers>& masses, double time_scale, double seconds, Progress& progress);

} // namespace outpour::houdini
