// The cxx bridge by itself, as any C++ host would use it.

#include <thread>

#include "check.h"
#include "core/engine.h"

using namespace outpour;
using houdini::bytes, houdini::slice;

namespace {

const std::string CUBE = "spacing = 0.1\nfluid = [{ box = { min = [0, 0, 0], max = [0.4, 0.4, 0.4] } }]";

struct Watcher : Progress {
    bool keep_going(double done) noexcept override {
        threads.push_back(std::this_thread::get_id()), shares.push_back(done);
        return done < limit;
    }

    double limit = 2;
    std::vector<std::thread::id> threads;
    std::vector<double> shares;
};

} // namespace

TEST(progress_comes_on_the_calling_thread_and_can_cancel) {
    const auto scene = parse_scene(bytes(CUBE));
    Watcher watcher;
    auto simulation = start_simulation(*scene, 2, watcher);
    const std::string before = houdini::text(*simulation->snapshot()->save());
    watcher.limit = 0.5;
    CHECK_SAYS(error_of([&] { simulation->advance(*scene, {}, watcher); }), "cancelled");
    CHECK(houdini::text(*simulation->snapshot()->save()) == before && watcher.shares.back() >= 0.5);
    for (const std::thread::id thread : watcher.threads) CHECK(thread == std::this_thread::get_id());
}

TEST(bad_arguments_are_exceptions_and_leave_the_objects_usable) {
    auto scene = parse_scene(bytes(CUBE));
    Watcher watcher;
    auto simulation = start_simulation(*scene, 1, watcher);
    const std::vector<double> corners = {0, 0, 0, 1, 0, 0, 0, 1, 0}, odd = {1, 2};
    const std::vector<std::uint32_t> beyond = {0, 1, 3}, three = {3}, four = {4};
    std::vector<std::uint32_t> room(3);
    std::vector<Particle> few(3);
    const std::vector<Push> wild = {{0, {INFINITY, 0, 0}}};
    const std::vector<std::pair<std::function<void()>, const char*>> calls = {
        {[&] { parse_scene(bytes("spacing = \xff\xfe")); }, "not valid TOML"},
        {[&] { parse_scene({}); }, "spacing"},
        {[&] { scene->set(bytes("spacng"), bytes("1")); }, "did you mean `spacing`"},
        {[&] { scene->set_mesh(bytes("m"), slice(odd), {}); }, "give three for each"},
        {[&] { scene->set_mesh(bytes("m"), slice(corners), slice(beyond)); }, "beyond the 3 given"},
        {[&] { scene->set_points(bytes("m"), slice(corners), {}); }, "give one for each"},
        {[&] { triangulate(slice(corners), slice(four), slice(beyond), {room.data(), 3}); }, "4 corners, but 3"},
        {[&] { triangulate(slice(corners), slice(three), slice(beyond), {room.data(), 3}); }, "polygon 0"},
        {[&] { start_simulation(*scene, 1 << 20, watcher); }, "too many"},
        {[&] { simulation->snapshot()->read({few.data(), few.size()}); }, "64 particles, but room for 3"},
        {[&] { simulation->advance(*scene, slice(wild), watcher); }, "make it finite"},
        {[&] { load_snapshot(bytes("outpour checkpoint 1\n{}")); }, "damaged"},
    };
    for (const auto& [call, cure] : calls) CHECK_SAYS(error_of(call), cure);
    simulation->advance(*scene, {}, watcher);
    CHECK(simulation->snapshot()->count() == 64);
}
