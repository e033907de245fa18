// How each preset looks, in the terms of the Principled Shader.
#pragma once

#include "engine.h"

namespace outpour::houdini {

struct Look {
    // Linear RGB.
    Vector color;
    float rough, ior, transparency;
};

// A custom liquid is plain white.
const Look& look_of(const std::string& preset);

} // namespace outpour::houdini
