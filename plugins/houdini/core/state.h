// The liquid at one time, with all that is needed to go on from it exactly.
#pragma once

#include <optional>
#include <set>

#include "inputs.h"

namespace outpour::houdini {

// The particles that were born in one step. Ids are given in order of birth, so these are all that `age` needs.
struct Births {
    // How many had been born by the end of it.
    std::uint64_t total;
    // The step's start and end, in simulated seconds.
    double from, to;
};

struct State {
    rust::Box<Snapshot> snapshot;
    Inputs inputs;
    // The simulated time, which has the time scale in it.
    double seconds;
    std::vector<Births> births;
    // What the engine found before the first step, and since.
    std::vector<std::string> first_warnings, later_warnings;
    // Only if it is switched on.
    std::optional<rust::Box<Whitewater>> whitewater{};

    std::vector<std::string> warnings() const;
    double age(std::uint32_t id) const;
    // The memory in bytes. States share their shapes: those in `counted` are left out, and the others are added to it.
    std::size_t memory(std::set<const void*>& counted) const;
};

using SharedState = std::shared_ptr<const State>;

} // namespace outpour::houdini
