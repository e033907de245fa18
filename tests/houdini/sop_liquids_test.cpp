// Several liquids on the real SOP: its multiparm, the attributes that it reads, and those that it writes.

#include <filesystem>
#include <fstream>
#include <sstream>

#include "sop_network.h"

using shot::LAST, shot::oily::baked;

namespace {

struct OilyNetwork : Network {
    OilyNetwork() {
        node->settings.numbers = shot::oily::parameters(), node->settings.texts = shot::oily::texts();
        tap.make = [](double) { return detail_of(shot::tap(), "Oil"); };
        paddle.make = wetted_paddle;
    }

    void set(const std::string& token, double value) {
        node->settings.numbers[token] = [value](double) { return std::vector{value}; };
        node->forceRecook();
    }

    GU_Detail cooked(double frame) {
        const GU_Detail* const detail = cook(frame);
        CHECK_OR_SAY(detail, node->errors);
        return *detail;
    }
};

} // namespace

TEST(the_sop_gives_the_bakes_liquids_in_any_order) {
    OilyNetwork network;
    for (const int frame : {1, 3, LAST, 5}) CHECK(frame_of(network.cook(frame)) == baked(frame));
    CHECK(baked(LAST) != shot::baked(LAST));
    check_oily_labels(network.cooked(LAST));
    check_oily_labels(network.cooked(6.5));
}

TEST(the_sop_takes_a_liquid_and_a_contact_angle_from_parameters_too) {
    OilyNetwork network;
    network.tap.make = [](double) { return detail_of(shot::tap()); };
    network.paddle.make = packed_paddle;
    network.node->settings.texts["inflow_liquid"] = "Oil";
    CHECK(frame_of(network.cook(LAST)) != baked(LAST));
    network.set("use_collider_contact_angle", 1), network.set("collider_contact_angle", shot::oily::PADDLE_ANGLE);
    CHECK(frame_of(network.cook(LAST)) == baked(LAST));
}

TEST(the_sop_simulates_again_when_a_liquid_or_its_attribute_is_edited) {
    OilyNetwork network;
    CHECK(frame_of(network.cook(6)) == baked(6));
    network.set("liquids1_viscosity", 1 / 64.0);
    CHECK(frame_of(network.cook(6)) != baked(6) && frame_of(network.cook(3)) == baked(3));
    network.node->settings.numbers = shot::oily::parameters();
    network.node->forceRecook();
    CHECK(frame_of(network.cook(6)) == baked(6));
    network.tap.make = [](double) { return detail_of(shot::tap(), "ketchup"); };
    network.tap.forceRecook();
    GU_Detail particles = network.cooked(6);
    CHECK(numbers(particles, "liquid").back() == 1);
}

TEST(the_sop_reads_liquid_and_color_from_points_and_packed_primitives) {
    OilyNetwork network;
    network.node->inputs = {&network.dam};
    network.set("attributes_color", 1);
    network.dam.make = [](double) {
        GU_Detail detail = detail_of({{{9, 9, 9}, {0.5, 0.5, 0.1}, {0.7, 0.5, 0.1}}, {}});
        detail.add_primitive(std::make_shared<GU_PrimPacked>(detail_of(box({0, 0, 0}, {0.1, 0.1, 0.1}), "water")), {1});
        detail.addStringTuple(GA_ATTRIB_POINT, "liquid", 1)->strings = {"", "Oil", "", "ketchup", "", ""};
        detail.addFloatTuple(GA_ATTRIB_PRIMITIVE, "color", 3)->numbers = {0.25, 0.5, 1};
        return detail;
    };
    GU_Detail first = network.cooked(1);
    CHECK(numbers(first, "liquid") == std::vector<double>{2, 2, 2, 2, 2, 2, 2, 2, 1, 0});
    CHECK_NEAR(numbers(first, "Cd")[0], 0.25, 0.01);
    CHECK_NEAR(numbers(first, "Cd")[3 * 8], 1, 0.01);

    // Another node's particles have a number there, which names nothing.
    network.dam.make = [&](double) { return first; };
    network.dam.forceRecook();
    GU_Detail again = network.cooked(1);
    CHECK(numbers(again, "liquid") == std::vector<double>(10, 0));
}

TEST(the_sop_names_a_closed_part_of_the_surface_for_each_liquid_and_gives_it_a_look) {
    OilyNetwork network;
    network.node->settings.texts["output"] = "surface";
    network.set("looks", 1);
    GU_Detail surface = network.cooked(7);
    const std::vector<std::string>& names = surface.attributes.at({GA_ATTRIB_PRIMITIVE, "name"}).strings;
    CHECK(names.size() == surface.primitives.size());
    // In a closed part, each edge is walked as often one way as the other.
    std::map<std::string, std::map<std::pair<GA_Offset, GA_Offset>, int>> edges;
    for (std::size_t face = 0; face < names.size(); ++face)
        for (int corner = 0; corner < 3; ++corner) {
            const auto& vertices = surface.primitives[face]->vertices;
            const GA_Offset from = surface.vertexPoint(vertices[corner]),
                            to = surface.vertexPoint(vertices[(corner + 1) % 3]);
            edges[names[face]][std::minmax(from, to)] += from < to ? 1 : -1;
            const bool is_oil = names[face] == "Oil";
            CHECK(numbers(surface, "liquid")[from] == (is_oil ? shot::oily::OIL : 0));
            CHECK(numbers(surface, "ior")[from] == (is_oil ? 1.47f : 1.333f));
            CHECK((numbers(surface, "Cd")[3 * from + 2] < 0.5) == is_oil);
        }
    CHECK(edges.size() == 2 && edges.count("water") && edges.count("Oil"));
    for (const auto& [name, own] : edges)
        for (const auto& [edge, balance] : own) CHECK_OR_SAY(balance == 0, name);
    CHECK(surface.attributes.at({GA_ATTRIB_POINT, "liquid"}).storage == GA_STORECLASS_INT);
}

TEST(the_sop_lists_its_liquids_in_a_menu_for_each_input) {
    OilyNetwork network;
    network.set("liquids", 3);
    const auto menu = [&](const char* token, int room) {
        std::vector<PRM_Name> items(room, PRM_Name("unset"));
        network.node->settings.find(token).menu->generate(static_cast<OP_Node*>(network.node.get()), items.data(), room,
                                                          nullptr, nullptr);
        std::string all;
        for (std::size_t item = 0; items.at(item).token; ++item) (all += items[item].token) += ' ';
        return all;
    };
    for (const char* token : {"fluid_liquid", "inflow_liquid", "body_liquid"})
        CHECK(menu(token, 20) == "water Oil ketchup liquid3 ");
    CHECK(menu("fluid_liquid", 3) == "water Oil ");
}

TEST(the_sops_multiparm_has_all_that_the_material_tab_has_with_help) {
    std::stringstream card;
    card << std::ifstream(std::filesystem::path(std::getenv("OUTPOUR_PLUGIN")).parent_path() /
                          "../help/nodes/sop/outpour_liquid.txt")
                .rdbuf();
    const stand_in::Settings settings{node_type().templates};
    const PRM_Template* own = &settings.find("liquid_name");
    for (const PRM_Template* member = settings.find("liquids").members; member->name; ++member, ++own) {
        std::string token = member->name->token;
        CHECK_SAYS(card.str(), "#id: " + token + "\n\n    " + member->help);
        CHECK(token.erase(token.find("s#"), 2) == own->name->token && member->type == own->type);
        CHECK(member->defaults->number == own->defaults->number && !member->menu == !own->menu);
    }
    CHECK(own == &settings.find("liquids") && own->defaults->number == 0);
    CHECK(OilyNetwork().node->settings.find("liquids2_interface_tension").condition->text ==
          std::string("{ use_liquids#_interface_tension == 0 } "));
}
