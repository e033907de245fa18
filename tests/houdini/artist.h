// A host for the timeline that is no node: the shot's parameters and inputs, which a test can edit.
#pragma once

#include "check.h"
#include "core/timeline.h"
#include "shot.h"

using namespace outpour;
using namespace outpour::houdini;

inline Geometry geometry_of(const Model& model, const std::string& name = "") {
    Geometry geometry;
    for (const Triple& point : model.points)
        geometry.positions.insert(geometry.positions.end(), point.begin(), point.end());
    for (const auto& polygon : model.polygons) {
        geometry.sizes.push_back(static_cast<std::uint32_t>(polygon.size()));
        geometry.corners.insert(geometry.corners.end(), polygon.begin(), polygon.end());
        geometry.names.push_back(name);
    }
    return geometry;
}

inline Frame frame_of(const Points& points) {
    Frame frame;
    for (std::size_t i = 0; i < points.size(); ++i) {
        const float *at = &points.positions[3 * i], *v = &points.velocities[3 * i];
        frame[points.ids[i]] = {at[0], at[1], at[2], v[0], v[1], v[2], points.masses[i], points.radii[i]};
    }
    return frame;
}

struct Artist : Host {
    using Input = std::function<std::vector<Geometry>(double)>;

    // With nothing wired in, and no gravity.
    static Artist with_nothing() {
        Artist artist;
        artist.inputs = {}, artist.numbers = {};
        artist.set("gravity", {0, 0, 0});
        return artist;
    }

    Artist() {
        wire(Liquid, {geometry_of(shot::dam())}), wire(Sources, {geometry_of(shot::tap())});
        wire(Sinks, {geometry_of(shot::drain())});
        inputs[Colliders] = [](double frame) {
            Geometry paddle = geometry_of(shot::paddle(frame), "paddle");
            paddle.attributes["friction"].assign(6, shot::PADDLE_FRICTION);
            return std::vector{paddle};
        };
    }

    void wire(Role role, std::vector<Geometry> still) {
        inputs[role] = [still](double) { return still; };
    }

    void set(const std::string& token, std::vector<double> value) {
        numbers[token] = [value](double) { return value; };
    }

    Output cook(double frame, bool was_edited = false) {
        frames_read.clear(), steps = 0;
        return timeline.cook(*this, {frame, fps, threads, was_edited ? edits : Edit::Nothing});
    }

    Frame particles(double frame, bool was_edited = false) { return frame_of(cook(frame, was_edited).points); }

    std::string error(double frame) {
        return error_of([&] { cook(frame, true); });
    }

    Values values(double frame) override {
        return Parameters::of(Node::Sop).evaluate([&](const Parameter& parameter, int instance) {
            const std::string token = numbered(parameter.token, instance);
            Value value = parameter.initial;
            if (texts.count(token)) value.text = texts.at(token);
            if (!numbers.count(token)) return value;
            const std::vector<double> set = numbers.at(token)(frame);
            std::copy(set.begin(), set.end(), value.numbers.begin());
            return value;
        });
    }

    Pieces pieces(Role role, double frame) override {
        if (role == Colliders) frames_read.push_back(frame);
        return inputs[role] ? cut_into_pieces(inputs[role](frame), role) : Pieces();
    }

    bool keep_going(double done) noexcept override {
        steps += done != last_done_ && done > 0;
        last_done_ = done;
        return !(stops && stops(done));
    }

    Timeline timeline;
    std::map<std::string, std::function<std::vector<double>(double)>> numbers = shot::parameters();
    std::map<std::string, std::string> texts;
    std::array<Input, ROLES.size()> inputs;
    // What a cook after an edit reports.
    Edit edits = Edit::Anything;
    double fps = 24;
    std::size_t threads = 1;
    std::function<bool(double)> stops;

    // What the last cook did. The steps are about those of the engine, and zero if nothing was simulated.
    std::vector<double> frames_read;
    int steps = 0;

private:
    double last_done_ = 0;
};
