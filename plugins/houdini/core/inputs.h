// All that the engine is given at one time: the parameters as scene settings, and the objects.
#pragma once

#include "liquids.h"
#include "pieces.h"

namespace outpour::houdini {

struct Object {
    std::string name;
    bool is_points = false;
    // The object's settings, as the members of an inline TOML table.
    std::string settings;
    Shape shape;
    // The engine moves a source, a sink or a detail region between frames by its pose, not by its vertices. So it is
    // given the shape back where its middle first was, and the shift from there.
    Vector home{}, shift{};
};

struct Inputs {
    // TOML values by top-level key, without the objects.
    std::map<std::string, std::string> settings;
    // The values that may not change in the course of a simulation, by title.
    std::map<std::string, std::string> fixed;
    std::array<std::vector<Object>, ROLES.size()> objects;
    // The engine's frame rate. Every substep is a frame to it.
    double fps = 0;
    double time_scale = 1;
    // The attributes that the particles are to have beyond the usual.
    std::vector<std::string> attributes;
    // By the engine's numbers for them.
    std::vector<Material> liquids;
    // Whether Add Preset Looks is on, and some liquid has a preset.
    bool has_looks = false;
    std::vector<std::string> warnings;

    std::uint64_t fingerprint() const;
};

// The inputs that the parameters give, with no objects yet.
Inputs read_settings(const Parameters& parameters, const Values& values, double fps);
// Sources and sinks whose frames do not include `frame` are left out.
void add_objects(Inputs& inputs, const Parameters& parameters, const Values& values, Role role, const Pieces& pieces,
                 double frame);
// The surface's settings as an inline TOML table. They change no particle, so they are not among the inputs.
std::string surface_settings(const Parameters& parameters, const Values& values);

// Puts the objects in the order that the engine knows them in from `last`, if there is a time before, and cuts their
// polygons into triangles. An object that has gone keeps its place, with no shape.
Inputs following(const Inputs* last, Inputs next);

} // namespace outpour::houdini
