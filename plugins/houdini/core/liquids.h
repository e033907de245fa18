// A node's liquids: the one on the Material tab, and those of the multiparm.
#pragma once

#include "parameters.h"

namespace outpour::houdini {

struct Material {
    std::string name, preset;
    // Its place in the multiparm, from 1. The Material tab's liquid has 0.
    int instance = 0;
};

// In the order of the engine's numbers for them. Throws Failure if a name is unfit, or is there twice.
std::vector<Material> read_liquids(const Values& values);

// A liquid whose Name is empty is called after its place.
std::string name_or_default(const std::string& given, int instance);

// What a message calls one of the multiparm's liquids.
std::string liquid_title(const std::string& name);

bool is_name_letter(char letter);

} // namespace outpour::houdini
