"""The node group that gives each of several liquids its material. It follows the one that plays the cache."""

from typing import Any

from . import nodes
from .builder import Builder
from .liquid_list import MOST

NAME = "Outpour Materials"
# Not that of the playback groups, by which a liquid's object is known.
MARK = "outpour_materials"
MATERIALS = [f"Material {number}" for number in range(MOST + 1)]
SHARE = "share_"
# These spread a vertex's liquid over about a spacing.
BLURS = 12
INPUTS: nodes.Inputs = (
    ("Liquids", "Int", 1, "How many the bake has"),
    ("Shares", "Bool", False, f"Store {SHARE}0 and so on: how much of each liquid is about, for three that mix"),
    *((name, "Material", None, "Follows the liquid's material slot") for name in MATERIALS),
)


def group() -> Any:
    if found := nodes.find_group(1, MARK):
        return found
    make, given = nodes.new_group(NAME, 1, (), INPUTS, MARK)
    start, end = make.node("GeometryNodeRepeatInput"), make.node("GeometryNodeRepeatOutput")
    start.pair_with_output(end)
    end.repeat_items.new("GEOMETRY", "Clouds")
    make.connect(start, {"Iterations": given["Liquids"], "Geometry": given["Geometry"]})
    number = start.outputs["Iteration"]

    choice = make.node("GeometryNodeIndexSwitch", data_type="MATERIAL")
    while len(choice.index_switch_items) < len(MATERIALS):
        choice.index_switch_items.new()
    make.connect(choice, dict(enumerate([number, *(given[name] for name in MATERIALS)])))
    # Compared at the vertices: on a face, the mean of liquids 0 and 2 would pass for liquid 1.
    is_own = make.math("COMPARE", make.attribute("liquid"), number, 0.1)
    is_own = make.output("GeometryNodeFieldOnDomain", {0: is_own}, domain="POINT", data_type="FLOAT")
    liquid = make.switch("GEOMETRY", given["Shares"], start.outputs["Geometry"], with_share(make, start, is_own))
    parts = make.node("GeometryNodeSeparateComponents", {0: liquid}).outputs

    selection = make.math("GREATER_THAN", is_own, 0)
    dressed: dict[int | str, Any] = {"Material": choice.outputs[0]}
    surface = make.output("GeometryNodeSetMaterial", dressed | {0: parts["Mesh"], "Selection": selection})
    # A point cloud has one material, so each liquid's particles become a cloud of their own.
    cloud = make.output("GeometryNodeSeparateGeometry", {0: parts["Point Cloud"], "Selection": selection})
    cloud = make.output(
        "GeometryNodeGeometryToInstance", {0: make.output("GeometryNodeSetMaterial", dressed | {0: cloud})}
    )
    count = make.node("GeometryNodeAttributeDomainSize", {0: given["Geometry"]}, component="POINTCLOUD")
    has_particles = make.math("GREATER_THAN", count.outputs["Point Count"], 0)
    clouds = make.output("GeometryNodeJoinGeometry", {0: cloud})
    make.connect(clouds.node, {0: start.outputs["Clouds"]})
    make.connect(end, {"Geometry": make.switch("GEOMETRY", has_particles, surface, liquid)})
    make.connect(end, {"Clouds": make.switch("GEOMETRY", has_particles, None, clouds)})
    shown = make.switch("GEOMETRY", has_particles, end.outputs["Geometry"], end.outputs["Clouds"])
    output = make.node("NodeGroupOutput", {0: shown})
    make.arrange()
    # It had to be made before what feeds it.
    end.location.x = max(node.location.x for node in make.tree.nodes) + 200
    shown.node.location.x, output.location.x = end.location.x + 200, end.location.x + 400
    return make.tree


def with_share(make: Builder, start: Any, is_own: Any) -> Any:
    """The cache's `mixture` tells only the first liquid from the rest, and its `liquid` is speckled."""
    digits = make.output("FunctionNodeValueToString", {0: start.outputs["Iteration"]})
    stored: dict[int | str, Any] = {
        "Geometry": start.outputs["Geometry"],
        "Name": make.output("FunctionNodeReplaceString", {0: f"{SHARE}#", 1: "#", 2: digits}),
        "Value": make.output("GeometryNodeBlurAttribute", {"Value": is_own, "Iterations": BLURS}, data_type="FLOAT"),
    }
    return make.output("GeometryNodeStoreNamedAttribute", stored, data_type="FLOAT", domain="POINT")
