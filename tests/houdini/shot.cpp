#include "shot.h"

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "check.h"

Model box(Triple low, Triple high) {
    Model model{{}, {{0, 1, 3, 2}, {4, 6, 7, 5}, {0, 4, 5, 1}, {2, 3, 7, 6}, {0, 2, 6, 4}, {1, 5, 7, 3}}};
    for (int corner = 0; corner < 8; ++corner) {
        Triple& point = model.points.emplace_back();
        for (int axis = 0; axis < 3; ++axis) point[axis] = float(corner >> axis & 1 ? high[axis] : low[axis]);
    }
    return model;
}

double volume_within(const std::vector<Triple>& corners) {
    double volume = 0;
    for (std::size_t first = 0; first < corners.size(); first += 3)
        for (int x = 0, y = 1, z = 2; x < 3; ++x, y = z, z = (z + 1) % 3) {
            const Triple &a = corners[first], &b = corners[first + 1], &c = corners[first + 2];
            volume -= a[x] * (b[y] * c[z] - b[z] * c[y]) / 6;
        }
    return volume;
}

namespace shot {
namespace {

double viscosity(double frame) {
    return std::round(frame) / 4096;
}

void write_obj(const Model& model, const std::string& path) {
    std::ofstream file(path);
    file.precision(17);
    for (const auto& [x, y, z] : model.points) file << "v " << x << ' ' << y << ' ' << z << '\n';
    for (const auto& quad : model.polygons)
        file << "f " << quad[0] + 1 << ' ' << quad[3] + 1 << ' ' << quad[2] + 1 << ' ' << quad[1] + 1 << '\n';
}

std::string bake() {
    const std::string folder = "shot";
    std::filesystem::remove_all(folder);
    std::filesystem::create_directory(folder);
    write_obj(dam(), "shot/dam.obj"), write_obj(tap(), "shot/tap.obj"), write_obj(drain(), "shot/drain.obj");
    std::ofstream scene("shot/scene.toml");
    scene.precision(17);
    scene << "keys = [";
    for (int frame = 1; frame <= LAST; ++frame) {
        write_obj(paddle(frame), "shot/paddle" + std::to_string(frame) + ".obj");
        scene << "{ frame = " << frame << ", time_scale = " << (frame < 7 ? 1 : 0.5) << " },";
    }
    scene << "]\nliquid.keys = [";
    for (int frame = 1; frame <= LAST; ++frame)
        scene << "{ frame = " << frame << ", viscosity = " << viscosity(frame) << " },";
    scene << R"(]
        frames = [1, 9]
        spacing = 0.05
        gravity = [0, -8, 0]
        domain = { min = [0, 0, 0], max = [0.8, 0.7, 0.3], open = ["+y"] }
        surface = {}
        fluid = [{ mesh = "dam.obj" }]
        inflow = [{ mesh = "tap.obj", velocity = [0, -1.5, 0], frames = [2, 6] }]
        collider = [{ mesh = "paddle#.obj", friction = 0.5 }]
        outflow = [{ mesh = "drain.obj" }])";
    scene.close();
    CHECK(std::system("\"$OUTPOUR\" bake shot/scene.toml -o shot/cache 2>shot/log || { cat shot/log; false; }") == 0);
    return "shot/cache/";
}

// The four-byte words of each vertex of a PLY file.
template <std::size_t WORDS>
std::vector<std::array<float, WORDS>> vertices(const std::string& series, int frame) {
    static const std::string cache = bake();
    std::ifstream file(cache + series + "/000" + std::to_string(frame) + ".ply", std::ios::binary);
    std::vector<std::array<float, WORDS>> records;
    for (std::string line; std::getline(file, line) && line != "end_header";)
        if (line.rfind("element vertex ", 0) == 0) records.resize(std::stoul(line.substr(15)));
    CHECK(file.read(reinterpret_cast<char*>(records.data()), records.size() * 4 * WORDS) && !records.empty());
    return records;
}

} // namespace

Model dam() {
    return box({0, 0, 0}, {0.3, 0.3, 0.3});
}

Model tap() {
    return box({0.1, 0.5, 0.1}, {0.2, 0.55, 0.2});
}

Model paddle(double frame) {
    Model model = box({0.5, -0.1, -0.1}, {0.55, 0.4, 0.15});
    // Frames from times are a hair off, and both sides must have the same floats.
    frame = std::round(frame * 1024) / 1024;
    for (Triple& point : model.points) point[0] = float(point[0] - 0.02 * (frame - 1) * (1 + point[1]));
    return model;
}

Model drain() {
    return box({0.45, -0.1, 0.2}, {0.8, 0.1, 0.4});
}

std::map<std::string, std::function<std::vector<double>(double)>> parameters() {
    const std::map<std::string, std::vector<double>> constants = {
        {"spacing", {SPACING}},       {"gravity", {0, GRAVITY, 0}},      {"use_domain", {1}},
        {"domain_min", {0, 0, 0}},    {"domain_max", {0.8, 0.7, 0.3}},   {"domain_open_pos_y", {1}},
        {"use_inflow_velocity", {1}}, {"inflow_velocity", {0, -1.5, 0}}, {"use_inflow_frames", {1}},
        {"inflow_frames_first", {2}}, {"inflow_frames_last", {6}},
    };
    std::map<std::string, std::function<std::vector<double>(double)>> all = {
        {"liquid_viscosity", [](double frame) { return std::vector{viscosity(frame)}; }},
        {"time_scale", [](double frame) { return std::vector{frame < 6.5 ? 1 : 0.5}; }},
    };
    for (const auto& [token, value] : constants) all[token] = [value = value](double) { return value; };
    return all;
}

const Frame& baked(int frame) {
    static std::map<int, Frame> frames;
    if (!frames.count(frame))
        for (const auto& record : vertices<10>("particles", frame)) {
            int id = 0;
            std::memcpy(&id, &record[9], sizeof id);
            std::copy_n(record.begin(), 8, frames[frame][id].begin());
        }
    return frames.at(frame);
}

std::vector<float> baked_surface(int frame) {
    std::vector<float> positions;
    for (const auto& record : vertices<6>("surface", frame)) positions.insert(positions.end(), &record[0], &record[3]);
    return positions;
}

} // namespace shot
