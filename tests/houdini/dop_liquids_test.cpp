// Several liquids on the real DOP solver.

#include <sstream>

#include "dop_network.h"

using shot::LAST, shot::oily::baked;

namespace {

struct OilyDopnet : Dopnet {
    OilyDopnet() {
        numbers = shot::oily::parameters(), texts = shot::oily::texts();
        numbers.erase("gravity");
        relate = [this, plain = relate](SIM_Object& liquid, double frame) {
            plain(liquid, frame);
            others[0] = object_of(1, "tap", detail_of(shot::tap(), "Oil"));
            others[2] = object_of(3, "paddle", wetted_paddle(frame));
        };
    }

    void save_and_load(double frame) {
        at(frame);
        std::shared_ptr<SIM_Data>& state = cache.at(frame).subdata.at("OutpourState");
        std::stringstream file;
        state->save(file);
        state = SIM_Data::make("SIM_OutpourState");
        CHECK(state->load({file}));
    }
};

} // namespace

TEST(the_dop_gives_the_bakes_liquids_through_a_rewind_and_a_checkpoint_file) {
    OilyDopnet network;
    for (int frame = 1; frame <= LAST; ++frame) CHECK(network.at(frame) == baked(frame));
    network.rewind_to(5);
    network.save_and_load(5);
    CHECK(network.at(LAST) == baked(LAST));
    check_oily_labels(network.cache.at(LAST).getGeometry()->detail);
}

TEST(the_dop_refuses_other_liquids_than_those_of_its_checkpoint) {
    OilyDopnet network;
    network.save_and_load(3);
    network.texts["liquids2_name"] = "sauce";
    CHECK(!network.step());
    CHECK_SAYS(stand_in::dop_errors, "Further Liquids cannot be animated");
    network.rewind_to(3);
    network.texts = shot::oily::texts();
    network.numbers["liquids1_density"] = [](double) { return std::vector{700.0}; };
    CHECK(!network.step());
    CHECK_SAYS(stand_in::dop_errors, "Further Liquids (\"Oil\") > Density cannot be animated");
}

TEST(the_dop_moves_a_lighter_liquid_further_with_the_same_force) {
    const Law push = [](UT_Vector3, UT_Vector3, float) { return UT_Vector3(0.125, 0, 0); };
    Dopnet network({}, {push, GRAVITY});
    GU_Detail drops = detail_of({{{0, 0, 0}, {0, 0, 1}}, {}});
    drops.addStringTuple(GA_ATTRIB_POINT, "liquid", 1)->strings[3] = "liquid1";
    network.first.subdata[SIM_GEOMETRY_DATANAME] = object_of(0, "", drops).subdata.at(SIM_GEOMETRY_DATANAME);
    network.numbers["liquids"] = [](double) { return std::vector{1.0}; };
    network.numbers["liquids1_density"] = [](double) { return std::vector{250.0}; };
    const Frame later = network.at(13);
    // The drops weigh 125 g, and a quarter of that.
    CHECK_NEAR(later.at(0)[3], 0.5, 1e-3);
    CHECK_NEAR(later.at(1)[3], 2, 1e-3);
    CHECK_NEAR(later.at(1)[4], shot::GRAVITY * 0.5, 1e-3);
}

TEST(the_dop_gives_particles_their_presets_colour) {
    OilyDopnet network;
    network.numbers["looks"] = [](double) { return std::vector{1.0}; };
    network.save_and_load(4);
    CHECK(network.at(6) == baked(6));
    GU_Detail& detail = writable_geometry(network.cache.at(6));
    for (const GA_Offset point : detail.getPointRange())
        CHECK_NEAR(numbers(detail, "Cd")[3 * point + 2], numbers(detail, "liquid")[point] == 0 ? 1 : 0.25, 0.01);
}
