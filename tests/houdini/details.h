// Makes and reads the stand-in's geometry, and loads the plugin that the build installed.
#pragma once

#include <dlfcn.h>
#include <stand_in_geometry.h>

#include "check.h"
#include "shot.h"

template <typename Function>
Function* entry_point(const char* name) {
    static void* const plugin = dlopen(std::getenv("OUTPOUR_PLUGIN"), RTLD_NOW);
    CHECK_OR_SAY(plugin && dlsym(plugin, name), dlerror());
    return reinterpret_cast<Function*>(dlsym(plugin, name));
}

inline std::vector<double>& numbers(GU_Detail& detail, const char* name) {
    return detail.attributes.at({GA_ATTRIB_POINT, name}).numbers;
}

// Every other offset is a gap, as after a Blast.
inline GU_Detail detail_of(const Model& model) {
    GU_Detail detail;
    GA_PointGroup gaps;
    for (const Triple& point : model.points) {
        const GA_Offset gap = detail.appendPointBlock(2);
        gaps.addOffset(gap);
        std::copy(point.begin(), point.end(), &numbers(detail, "P")[3 * (gap + 1)]);
    }
    detail.destroyPointOffsets(GA_Range(gaps), GA_Detail::GA_LEAVE_PRIMITIVES);
    for (const auto& polygon : model.polygons) {
        std::vector<GA_Offset> points;
        for (const unsigned point : polygon) points.push_back(2 * point + 1);
        detail.add_primitive(std::make_shared<GEO_PrimPoly>(), points);
    }
    return detail;
}

// Packed, with its name and its friction on the packed primitive.
inline GU_Detail packed_paddle(double frame) {
    GU_Detail detail = detail_of({{{9, 9, 9}}, {}});
    detail.add_primitive(std::make_shared<GU_PrimPacked>(detail_of(shot::paddle(frame))), {1});
    detail.addFloatTuple(GA_ATTRIB_PRIMITIVE, "friction", 1, GA_Defaults(shot::PADDLE_FRICTION));
    detail.addStringTuple(GA_ATTRIB_PRIMITIVE, "name", 1)->strings = {"paddle"};
    return detail;
}

// With a primitive attribute that names its liquid.
inline GU_Detail detail_of(const Model& model, const std::string& liquid) {
    GU_Detail detail = detail_of(model);
    detail.addStringTuple(GA_ATTRIB_PRIMITIVE, "liquid", 1)->strings.assign(model.polygons.size(), liquid);
    return detail;
}

inline GU_Detail wetted_paddle(double frame) {
    GU_Detail detail = packed_paddle(frame);
    detail.addFloatTuple(GA_ATTRIB_PRIMITIVE, "contact_angle", 1, GA_Defaults(shot::oily::PADDLE_ANGLE));
    return detail;
}

// Checks that the oily shot's points have an integer `liquid`: water for those of the dam, and oil for the later ones.
inline void check_oily_labels(const GU_Detail& detail) {
    const GA_Attribute &liquid = detail.attributes.at({GA_ATTRIB_POINT, "liquid"}),
                       &id = detail.attributes.at({GA_ATTRIB_POINT, "id"});
    const auto in_dam = double(shot::oily::baked(1).size());
    CHECK(liquid.storage == GA_STORECLASS_INT && *std::max_element(id.numbers.begin(), id.numbers.end()) >= in_dam);
    for (const GA_Offset point : detail.getPointRange())
        CHECK(liquid.numbers[point] == (id.numbers[point] < in_dam ? 0 : shot::oily::OIL));
}

inline Frame frame_of(const GU_Detail* detail) {
    CHECK(detail);
    Frame frame;
    for (const GA_Offset point : detail->getPointRange()) {
        const auto at = [&](const char* name, int part = 0) {
            const GA_Attribute& attribute = detail->attributes.at({GA_ATTRIB_POINT, name});
            return attribute.numbers.at(point * attribute.tuple_size + part);
        };
        const std::array values = {at("P"),    at("P", 1), at("P", 2), at("v"),
                                   at("v", 1), at("v", 2), at("mass"), at("pscale")};
        CHECK(!frame.count(int(at("id"))));
        std::copy(values.begin(), values.end(), frame[int(at("id"))].begin());
    }
    return frame;
}

// Presses Escape once so many percent are done, for as long as it lives.
struct Escape {
    explicit Escape(int percent) {
        stand_in::escape = [percent](int done) { return done >= percent; };
    }
    ~Escape() { stand_in::escape = nullptr; }
};
