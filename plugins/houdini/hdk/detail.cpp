#include "detail.h"

#include <GA/GA_ElementGroup.h>
#include <GA/GA_Handle.h>
#include <GA/GA_Iterator.h>
#include <GA/GA_PrimitiveTypes.h>
#include <GEO/GEO_PolyCounts.h>
#include <GU/GU_PrimPacked.h>
#include <GU/GU_PrimPoly.h>
#include <UT/UT_Vector3.h>

namespace outpour::houdini {
namespace {

// Gives each run of offsets, with the number of its first point.
template <typename Visit>
void each_block(const GU_Detail& detail, Visit visit) {
    std::size_t number = 0;
    GA_Offset start, end;
    for (GA_Iterator points(detail.getPointRange()); points.blockAdvance(start, end); number += end - start)
        visit(start, GA_Size(end - start), number);
}

// Reads a point attribute. `values` stays empty if there is no such attribute.
template <typename Handle, typename Element, typename Scalar>
void read(const GU_Detail& detail, const char* name, std::vector<Scalar>& values) {
    const Handle handle(&detail, GA_ATTRIB_POINT, name);
    if (!handle.isValid()) return;
    values.resize(detail.getNumPoints() * sizeof(Element) / sizeof(Scalar));
    each_block(detail, [&](GA_Offset start, GA_Size count, std::size_t number) {
        handle.getBlock(start, count, reinterpret_cast<Element*>(values.data()) + number);
    });
}

template <typename Handle, typename Element, typename Scalar>
void write(GU_Detail& detail, GA_Attribute* attribute, const std::vector<Scalar>& values) {
    Handle handle(attribute);
    if (!handle.isValid())
        throw Failure(
            "The liquid's points have v, pscale, mass, age, id or a chosen attribute of another type; delete it");
    each_block(detail, [&](GA_Offset start, GA_Size count, std::size_t number) {
        handle.setBlock(start, count, reinterpret_cast<const Element*>(values.data()) + number);
    });
    attribute->bumpDataId();
}

void write_labels(GU_Detail& detail, const char* name, int initial, const std::vector<std::int32_t>& values) {
    GA_Attribute* const attribute = detail.addIntTuple(GA_ATTRIB_POINT, name, 1, GA_Defaults(initial));
    write<GA_RWHandleI, int32>(detail, attribute, values);
    attribute->setTypeInfo(GA_TYPE_NONARITHMETIC_INTEGER);
}

void write_names(GU_Detail& detail, const Points& points) {
    const std::vector<UT_StringHolder> names(points.liquid_names.begin(), points.liquid_names.end());
    const GA_RWHandleS handle(detail.addStringTuple(GA_ATTRIB_PRIMITIVE, "name", 1));
    auto liquid = points.triangle_liquids.begin();
    for (const GA_Offset offset : detail.getPrimitiveRange()) handle.set(offset, names.at(*liquid++));
}

std::vector<std::string> read_point_liquids(const GU_Detail& detail) {
    std::vector<std::string> liquids;
    if (const GA_ROHandleS handle(&detail, GA_ATTRIB_POINT, "liquid"); handle.isValid())
        for (const GA_Offset offset : detail.getPointRange()) liquids.push_back(handle.get(offset).toStdString());
    return liquids;
}

void write_attributes(GU_Detail& detail, const Points& points) {
    const auto floats = [&](const char* name, int size) { return detail.addFloatTuple(GA_ATTRIB_POINT, name, size); };
    write<GA_RWHandleV3, UT_Vector3>(detail, detail.getP(), points.positions);
    GA_Attribute* const velocity = floats("v", 3);
    write<GA_RWHandleV3, UT_Vector3>(detail, velocity, points.velocities);
    velocity->setTypeInfo(GA_TYPE_VECTOR);
    for (const auto& [name, values] : points.attributes) {
        if (name == "Cd" || name == "rest")
            write<GA_RWHandleV3, UT_Vector3>(detail, floats(name.c_str(), 3), values);
        else if (name == "liquid")
            write_labels(detail, "liquid", 0, std::vector<std::int32_t>(values.begin(), values.end()));
        else
            write<GA_RWHandleF, float>(detail, floats(name.c_str(), 1), values);
    }
    if (points.is_surface) return;
    write<GA_RWHandleF, float>(detail, floats("pscale", 1), points.radii);
    write<GA_RWHandleF, float>(detail, floats("mass", 1), points.masses);
    write<GA_RWHandleF, float>(detail, floats("age", 1), points.ages);
    write_labels(detail, "id", -1, points.ids);
}

} // namespace

std::vector<Geometry> read_geometry(const GU_Detail& detail, const Parameters& parameters, Role role,
                                    const std::string& owner) {
    Geometry own;
    own.owner = owner;
    read<GA_ROHandleV3D, UT_Vector3D>(detail, "P", own.positions);
    read<GA_ROHandleV3D, UT_Vector3D>(detail, "v", own.velocities);
    Indices numbers(detail.getNumPointOffsets());
    each_block(detail, [&](GA_Offset start, GA_Size count, std::size_t number) {
        for (GA_Size point = 0; point < count; ++point) numbers[start + point] = std::uint32_t(number + point);
    });
    const GA_ROHandleS names(&detail, GA_ATTRIB_PRIMITIVE, "name");
    const bool gives_liquid = role == Liquid || role == Sources || role == Bodies;
    const GA_ROHandleS liquids(&detail, GA_ATTRIB_PRIMITIVE, "liquid");
    const GA_ROHandleV3D colors(&detail, GA_ATTRIB_PRIMITIVE, "color");
    if (gives_liquid) own.point_liquids = read_point_liquids(detail);
    std::map<std::string, GA_ROHandleD> attributes;
    for (const std::string& name : parameters.attributes(role))
        if (const GA_ROHandleD handle(&detail, GA_ATTRIB_PRIMITIVE, name.c_str()); handle.isValid())
            attributes.emplace(name, handle);

    std::vector<Geometry> parts;
    for (const GA_Offset offset : detail.getPrimitiveRange()) {
        const GEO_Primitive* const primitive = detail.getGEOPrimitive(offset);
        const bool is_packed = GU_PrimPacked::isPackedPrimitive(*primitive);
        const bool is_polygon = primitive->getTypeId() == GA_PRIMPOLY;
        if (primitive->getTypeId() == GA_PRIMPART) continue;
        if (is_polygon && !static_cast<const GEO_PrimPoly*>(primitive)->isClosed()) continue;
        if (!is_polygon && !is_packed) refuse_primitive(role, owner, primitive->getTypeName());

        // A packed primitive counts as a polygon of one corner: it has no face, and its point is no particle.
        const GA_Size size = detail.getPrimitiveVertexCount(offset);
        own.sizes.push_back(std::uint32_t(size));
        for (GA_Size corner = 0; corner < size; ++corner)
            own.corners.push_back(numbers[detail.vertexPoint(detail.getPrimitiveVertexOffset(offset, corner))]);
        if (names.isValid()) own.names.push_back(names.get(offset).toStdString());
        for (const auto& [name, handle] : attributes) own.attributes[name].push_back(handle.get(offset));
        if (gives_liquid && liquids.isValid()) own.liquids.push_back(liquids.get(offset).toStdString());
        if (gives_liquid && colors.isValid()) {
            const UT_Vector3D color = colors.get(offset);
            own.colors.push_back({color.x(), color.y(), color.z()});
        }
        if (!is_packed) continue;

        GU_Detail contents;
        if (!static_cast<const GU_PrimPacked*>(primitive)->unpackUsingPolygons(contents))
            refuse_primitive(role, owner, primitive->getTypeName());
        for (Geometry& part : read_geometry(contents, parameters, role, owner))
            parts.push_back(unpacked(std::move(part), own));
    }
    parts.push_back(std::move(own));
    return parts;
}

HeldPoints read_points(const GU_Detail& detail) {
    HeldPoints held;
    read<GA_ROHandleV3D, UT_Vector3D>(detail, "P", held.positions);
    read<GA_ROHandleV3D, UT_Vector3D>(detail, "v", held.velocities);
    read<GA_ROHandleI, int32>(detail, "id", held.ids);
    return held;
}

void replace_geometry(GU_Detail& detail, const Points& points) {
    detail.clearAndDestroy();
    const GA_Size count = GA_Size(points.size());
    const GA_Offset first = detail.appendPointBlock(count);
    write_attributes(detail, points);
    if (!points.triangles.empty()) {
        GEO_PolyCounts sizes;
        sizes.append(3, GA_Size(points.triangles.size() / 3));
        GU_PrimPoly::buildBlock(&detail, first, count, sizes, points.triangles.data());
    }
    if (!points.liquid_names.empty()) write_names(detail, points);
}

void copy_and_move(GU_Detail& detail, const GU_Detail& source, const Indices& numbers, const Points& moved) {
    detail.replaceWith(source);
    const HeldPoints held = read_points(detail);
    Points all;
    all.is_surface = true;
    all.positions.assign(held.positions.begin(), held.positions.end());
    all.velocities.resize(all.positions.size());
    for (std::size_t part = 0; part < 3 * numbers.size(); ++part) {
        const std::size_t place = 3 * std::size_t(numbers[part / 3]) + part % 3;
        all.positions.at(place) = moved.positions.at(part), all.velocities[place] = moved.velocities[part];
    }
    write_attributes(detail, all);
}

void update_points(GU_Detail& detail, const Update& update) {
    if (!update.dead.empty()) {
        GA_PointGroup* const dead = detail.newInternalPointGroup();
        auto next = update.dead.begin();
        each_block(detail, [&](GA_Offset start, GA_Size count, std::size_t number) {
            for (; next != update.dead.end() && *next < number + count; ++next)
                dead->addOffset(start + GA_Offset(*next - number));
        });
        detail.destroyPointOffsets(GA_Range(*dead), GA_Detail::GA_DESTROY_DEGENERATE);
        detail.destroyPointGroup(dead);
    }
    detail.appendPointBlock(GA_Size(update.points.size()) - detail.getNumPoints());
    write_attributes(detail, update.points);
    detail.bumpAllDataIds();
}

} // namespace outpour::houdini
