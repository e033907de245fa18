// The engine speaks of a scene file. On a node, its messages have to name parameters and inputs.
#pragma once

#include "parameters.h"

namespace outpour::houdini {

std::string reworded(const Parameters& parameters, std::string message);

} // namespace outpour::houdini
