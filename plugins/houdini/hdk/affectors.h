// What acts on a DOP object: the objects that it has relationships with, and its forces.
#pragma once

#include <SIM/SIM_Object.h>

#include "core/solver.h"

namespace outpour::houdini {

// In world space. For the liquid, it is the object's own geometry.
std::array<Pieces, ROLES.size()> read_pieces(const SIM_Object& object, bool with_liquid);
// They are valid for one solve.
std::vector<Force> read_forces(const SIM_Object& object);

} // namespace outpour::houdini
