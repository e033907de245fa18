// What acts on a DOP object: the objects that it has relationships with, and its forces.
#pragma once

#include <SIM/SIM_Object.h>

#include "core/solver.h"

namespace outpour::houdini {

// The geometry of each role, in world space. For the liquid, it is the object's own.
std::array<Pieces, ROLES.size()> read_pieces(const SIM_Object& object, bool with_liquid);
// The forces on the object, which are valid for one solve.
std::vector<Force> read_forces(const SIM_Object& object);

} // namespace outpour::houdini
