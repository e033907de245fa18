// Several liquids, pastes and looks, as the timeline gives them.

#include "artist.h"
#include "core/looks.h"
#include "core/text.h"

namespace {

// The cubes stand in a row and touch. Each holds 64 particles.
Geometry cube(int place, const std::string& liquid, const std::string& name = "") {
    Geometry geometry = geometry_of(box({0.2 * place, 0, 0}, {0.2 * place + 0.2, 0.2, 0.2}), name);
    geometry.liquids.assign(6, liquid);
    return geometry;
}

Artist with_liquids(const std::vector<std::string>& names) {
    Artist artist = Artist::with_nothing();
    artist.set("liquids", {double(names.size())});
    for (std::size_t place = 0; place < names.size(); ++place)
        artist.texts["liquids" + std::to_string(place + 1) + "_name"] = names[place];
    return artist;
}

Points points(Artist& artist, double frame = 1) {
    return artist.cook(frame, true).points;
}

// The liquid of each cube in the row.
std::vector<float> row(Artist& artist) {
    const Points all = points(artist);
    std::vector<float> liquids(all.size() / 64);
    for (std::size_t point = 0; point < all.size(); ++point)
        liquids.at(std::size_t(all.positions[3 * point] / 0.2)) += all.attributes.at("liquid")[point] / 64;
    return liquids;
}

} // namespace

TEST(liquids_are_numbered_by_name_whatever_their_places) {
    const std::vector<std::string> names = {"b", "B", "_c", "", "A", "2"};
    Artist artist = with_liquids(names);
    std::vector<Geometry> cubes;
    for (int place = 0; place < 6; ++place) {
        artist.set("liquids" + std::to_string(place + 1) + "_density", {500.0 + 50 * place});
        cubes.push_back(cube(place, place == 3 ? "liquid4" : names[place]));
    }
    artist.wire(Liquid, cubes);
    CHECK(row(artist) == std::vector<float>{5, 4, 2, 6, 3, 1});
    const Points particles = points(artist);
    for (std::size_t point = 0; point < particles.size(); ++point)
        CHECK_NEAR(particles.masses[point] * 8000, 500 + 50 * int(particles.positions[3 * point] / 0.2), 0.1);

    artist.texts["output"] = "surface";
    const Points surface = points(artist);
    CHECK(surface.liquid_names == std::vector<std::string>{"liquid", "2", "_c", "A", "B", "b", "liquid4"});
    CHECK(std::set(surface.triangle_liquids.begin(), surface.triangle_liquids.end()).size() == 6);
}

TEST(a_pieces_liquid_overrides_its_inputs) {
    Artist artist = with_liquids({"a", "b"});
    artist.texts["liquid_name"] = "water", artist.texts["fluid_liquid"] = "a";
    Geometry by_points = cube(3, "");
    by_points.point_liquids.assign(8, "b");
    artist.wire(Liquid, {cube(0, ""), cube(1, "b", "named"), cube(2, "water"), by_points});
    CHECK(row(artist) == std::vector<float>{1, 2, 0, 2} && artist.cook(1).warnings.empty());
    artist.wire(Liquid, {cube(0, "b", "both"), cube(2, "a", "both")});
    CHECK_SAYS(join(artist.cook(1, true).warnings, ""), "Liquid (\"both\") has more than one value of liquid");
}

TEST(a_source_may_go_from_one_liquid_to_another) {
    Artist artist = with_liquids({"a", "b"});
    artist.set("use_inflow_velocity", {1});
    for (const std::string name : {"", "tap"}) {
        artist.inputs[Sources] = [name](double frame) { return std::vector{cube(0, frame < 5 ? "a" : "b", name)}; };
        const std::vector<float> liquids = points(artist, 9).attributes.at("liquid");
        CHECK(liquids.front() == 1 && liquids.back() == 2 && std::is_sorted(liquids.begin(), liquids.end()));
    }
}

TEST(a_body_melts_into_the_liquid_that_it_names) {
    Artist artist = with_liquids({"a", "b"});
    artist.texts["body_kind"] = "melting", artist.texts["body_liquid"] = "a";
    artist.set("body_melt_speed", {0.5}), artist.set("body_density", {900});
    artist.wire(Bodies, {cube(0, ""), cube(5, "b")});
    const Points melt = points(artist, 4);
    const std::vector<float>& liquids = melt.attributes.at("liquid");
    CHECK(std::set(liquids.begin(), liquids.end()) == std::set<float>{1, 2});
    for (std::size_t point = 0; point < melt.size(); ++point)
        CHECK(liquids[point] == (melt.positions[3 * point] < 0.6 ? 1 : 2));
}

TEST(blue_and_yellow_paint_blend_to_green_with_nothing_ticked) {
    Artist artist = with_liquids({"yellow"});
    artist.texts["liquid_preset"] = artist.texts["liquids1_preset"] = "paint";
    Geometry blue = cube(0, ""), yellow = cube(1, "yellow");
    blue.colors.assign(6, {0.02, 0.1, 0.7}), yellow.colors.assign(6, {0.9, 0.8, 0.02});
    artist.wire(Liquid, {blue, yellow});
    CHECK(!points(artist).attributes.count("Cd"));
    artist.set("liquid_color_diffusion", {0.02}), artist.set("liquids1_color_diffusion", {0.02});
    for (const char* output : {"particles", "surface"}) {
        artist.texts["output"] = output;
        const Points mixed = points(artist, 5);
        int green = 0;
        for (std::size_t point = 0; point < mixed.size(); ++point) {
            const float share = mixed.attributes.at("mixture")[point], *color = &mixed.attributes.at("Cd")[3 * point];
            green += share > 0.2 && share < 0.8 && color[1] > color[0] && color[1] > color[2];
        }
        CHECK_OR_SAY(green > 0, output);
    }
}

TEST(a_paste_holds_its_shape_until_its_yield_stress_is_keyed_down) {
    Artist artist = with_liquids({"paste"});
    artist.set("gravity", {0, -9.81, 0}), artist.set("liquids1_stickiness", {1});
    artist.wire(Liquid, {cube(0, "paste")}), artist.wire(Colliders, {geometry_of(box({-3, -1, -3}, {3, 0, 3}))});
    artist.numbers["liquids1_yield_stress"] = [](double frame) { return std::vector{frame < 9 ? 5000.0 : 1}; };
    const auto top = [&](double frame) {
        float highest = 0;
        for (const auto& [id, particle] : artist.particles(frame)) highest = std::max(highest, particle[1]);
        return highest;
    };
    CHECK(top(8) > 0.14 && top(24) < 0.14);
}

TEST(a_negative_contact_angle_leaves_a_collider_with_the_parameters) {
    const auto settings = [](Artist& artist, double angle) {
        Geometry wall = cube(0, "");
        wall.attributes["contact_angle"].assign(6, angle);
        Inputs inputs;
        add_objects(inputs, Parameters::of(Node::Sop), artist.values(1), Colliders, cut_into_pieces({wall}, Colliders),
                    1);
        return inputs.objects[Colliders].at(0).settings;
    };
    Artist artist;
    CHECK(settings(artist, -1).find("contact_angle") == std::string::npos);
    artist.set("use_collider_contact_angle", {1});
    CHECK_SAYS(settings(artist, -1), "contact_angle = 90");
    CHECK_SAYS(settings(artist, 0), "contact_angle = 0");
}

TEST(a_preset_brings_its_look_if_asked_and_moves_no_particle_for_it) {
    Artist artist;
    artist.set("looks", {1});
    CHECK(points(artist).attributes.empty());
    artist.texts["liquid_preset"] = "honey";
    const Points dressed = points(artist, 4);
    CHECK_NEAR(dressed.attributes.at("Cd").back(), 0.06, 0.01);
    artist.set("inflow_color", {0, 0.5, 0.5});
    CHECK_NEAR(points(artist, 4).attributes.at("Cd").back(), 0.5, 0.01);
    artist.texts["output"] = "surface";
    const Points surface = points(artist);
    CHECK(surface.attributes.at("ior") == std::vector<float>(surface.size(), 1.49f) && surface.liquid_names.empty());

    artist.set("looks", {0}), artist.texts.erase("output");
    CHECK(points(artist, 4).attributes.empty() && artist.particles(4) == frame_of(dressed));
    for (const std::string& preset : lines(text(Parameters::of(Node::Sop).find("liquid.preset")->setting.choices)))
        CHECK_OR_SAY((&look_of(preset) == &look_of("custom")) == (preset == "custom"), preset);
}

TEST(the_liquids_attributes_are_there_with_no_particles_and_with_adaptivity) {
    Artist artist = with_liquids({"oil"});
    artist.texts["liquids1_preset"] = "oil";
    artist.set("looks", {1});
    for (const char* output : {"particles", "surface"}) {
        artist.texts["output"] = output;
        for (const bool is_empty : {true, false}) {
            artist.set("use_adaptivity", {is_empty ? 0.0 : 1.0});
            artist.wire(Liquid, is_empty ? std::vector<Geometry>() : std::vector{cube(0, ""), cube(1, "oil")});
            const Points all = points(artist, 2);
            CHECK((all.size() == 0) == is_empty && all.attributes.at("Cd").size() == 3 * all.size());
            CHECK(all.attributes.at("liquid").size() == all.size());
            CHECK(all.attributes.at("mixture") == std::vector<float>(all.size(), 0));
        }
    }
}

TEST(mistakes_with_liquids_are_refused_by_their_parameters) {
    const auto error_with = [](const std::function<void(Artist&)>& mistake) {
        Artist artist = with_liquids({"Oil_2", "syrup"});
        artist.wire(Liquid, {cube(0, "")});
        mistake(artist);
        return artist.error(3);
    };
    const auto with_text = [&](const char* token, const char* text) {
        return error_with([&](Artist& artist) { artist.texts[token] = text; });
    };
    const auto with_number = [&](const char* token, double number) {
        return error_with([&](Artist& artist) { artist.set(token, {number}); });
    };
    CHECK_SAYS(with_text("fluid_liquid", "sirup"),
               "Liquid > Liquid: there is no liquid \"sirup\"; did you mean \"syrup\"?");
    CHECK_SAYS(with_text("fluid_liquid", "sirup"), "add it to Further Liquids, or leave this out for Material");
    CHECK_SAYS(with_text("liquids2_name", "Oil_2"), "Further Liquids 2 > Name: another liquid is called \"Oil_2\"");
    CHECK_SAYS(with_text("liquids1_name", "liquid"), "Further Liquids 1 > Name: another liquid is called");
    CHECK_SAYS(with_text("liquid_name", "sea water"), "Material > Name: \"sea water\" cannot be a name");
    CHECK_SAYS(with_text("liquids1_name", "keys"), "Further Liquids: \"keys\" cannot be a name");
    CHECK_SAYS(with_number("liquids1_density", 50),
               "Further Liquids (\"Oil_2\") > Density: differs from that of Material by 20");
    CHECK_SAYS(with_number("liquids2_flow_index", 7), "Further Liquids (\"syrup\") > Flow Index: must be");
    CHECK_SAYS(with_number("liquids", 15), "Further Liquids: has 15 liquids; keep at most 14");
    CHECK(with_number("liquids", 14).empty());
    const auto far_apart = [](Artist& artist) {
        artist.set("liquids1_density", {200}), artist.set("liquids2_density", {4000});
    };
    CHECK_SAYS(error_with(far_apart), "differs from that of Further Liquids (\"Oil_2\") by 20");
    const auto keyed = [](Artist& artist) {
        artist.numbers["liquids2_density"] = [](double frame) { return std::vector{900 + frame}; };
    };
    CHECK_SAYS(error_with(keyed), "Frame 2: Further Liquids (\"syrup\") > Density cannot be animated");
}
