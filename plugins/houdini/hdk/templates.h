// The parameters as Houdini's templates.
#pragma once

#include <PRM/PRM_Include.h>

#include "core/parameters.h"

namespace outpour::houdini {

// Houdini keeps pointers into them, so they are never freed. Every button calls `on_press`.
PRM_Template* make_templates(const Parameters& parameters, PRM_Callback on_press = 0);

} // namespace outpour::houdini
