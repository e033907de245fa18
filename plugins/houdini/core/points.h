// What a node puts out, as arrays that Houdini takes in bulk.
#pragma once

#include "state.h"

namespace outpour::houdini {

struct Points {
    // Three to a point.
    std::vector<float> positions, velocities;
    // One to a particle. A surface has none.
    std::vector<float> radii, masses, ages;
    std::vector<std::int32_t> ids;
    // One or three to a point, by Houdini's names.
    std::map<std::string, std::vector<float>> attributes;
    // Three corners each, clockwise from outside.
    std::vector<int> triangles;
    bool is_surface = false;

    std::size_t size() const { return positions.size() / 3; }
    void append(const Points& particles, std::size_t number);
    // Along its velocity.
    void drift(std::size_t number, double seconds);
};

// In order of id, so that a point keeps its number for as long as no particle is removed.
Points particles_of(const State& state);
Points surface_of(const Surface& surface, const std::vector<std::string>& attributes);
// Their meshes, one after the other.
Points bodies_of(const State& state);
// The particles a share of the way from one state to the next.
Points between(const State& from, const State& to, double share);

} // namespace outpour::houdini
