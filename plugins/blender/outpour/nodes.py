"""The node groups that play a cache. They are saved in the file, and need no Python."""

from typing import Any

import bpy

from .builder import Builder

MARK = "outpour_playback"
OF_THE_FIRST_RELEASE, OF_A_BODY, OF_THE_LIQUID, OF_WHITEWATER = 1, 2, 3, 4
Inputs = tuple[tuple[str, str, Any, str], ...]
FRAME_OFFSET = ("Frame Offset", "Int", 0, "Play the bake this many frames later")
MATERIAL = ("Material", "Material", None, "Is used unless the object's first material slot has one of its own")
INPUTS: Inputs = (
    ("Particles", "Bool", False, "Show the particles instead of the surface"),
    FRAME_OFFSET,
    MATERIAL,
)
LIQUID_INPUTS: Inputs = (
    ("Light Viewport", "Bool", False, "The viewport plays the proxy, and renders the full surface"),
    ("Has Color", "Bool", False, "Join color_r, color_g and color_b as the attribute Color"),
)
WHITEWATER_INPUTS: Inputs = (
    ("Kind", "Int", 0, "0 is spray, 1 foam and 2 bubbles"),
    ("Full Viewport", "Bool", False, "The viewport shows every point, and not a sample"),
    MATERIAL,
)
BODY_INPUTS: Inputs = (
    ("Body", "Object", None, "Whose mesh it moves"),
    ("Series", "String", "", "Its folder in the cache"),
)
SET_BY_BAKE: Inputs = (
    ("Folder", "String", "", "The cache"),
    ("First Frame", "Int", 1, "Earlier frames show this one"),
    ("Last Frame", "Int", 250, "Later frames show this one"),
    ("Frame Rate", "Float", 24, "Of the bake"),
    ("Scale", "Float", 1, "Scene units to a metre"),
)


def find_group(mark: int, key: str = MARK) -> Any:
    return next((group for group in bpy.data.node_groups if group.get(key) == mark and group.library is None), None)


def new_group(name: str, mark: int, own: Inputs, set_by_bake: Inputs, key: str = MARK) -> tuple[Builder, Any]:
    """Makes a node group. Returns its builder and its inputs."""
    group = bpy.data.node_groups.new(name, "GeometryNodeTree")
    group[key], group.is_modifier = mark, True
    for direction in ("OUTPUT", "INPUT"):
        group.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    for inputs, panel in ((own, None), (set_by_bake, group.interface.new_panel("Set by Bake", default_closed=True))):
        for label, kind, default, description in inputs:
            socket = group.interface.new_socket(
                label, description=description, socket_type=f"NodeSocket{kind}", parent=panel
            )
            socket.default_value = default
    make = Builder(group)
    return make, make.node("NodeGroupInput").outputs


def frame_path(make: Builder, folder: Any, series: Any, frame: Any) -> Any:
    path = make.node("FunctionNodeFormatString", {"Format": "{folder}{series}/{frame:04}.ply"})
    for kind, name in (("STRING", "folder"), ("STRING", "series"), ("INT", "frame")):
        path.format_items.new(kind, name)
    make.connect(path, {"folder": folder, "series": series, "frame": frame})
    return path.outputs[0]


def read_frame(make: Builder, given: Any, series: Any) -> Any:
    """The present frame of a folder of the cache, in scene units and with `velocity`."""
    time = make.math("SUBTRACT", make.node("GeometryNodeInputSceneTime").outputs["Frame"], given["Frame Offset"])
    frame = make.math(
        "MINIMUM", make.math("MAXIMUM", make.math("ROUND", time), given["First Frame"]), given["Last Frame"]
    )
    mesh = make.output("GeometryNodeImportPLY", {"Path": frame_path(make, given["Folder"], series, frame)})

    # Beyond either end the liquid stands still, so it must not blur.
    late = make.math("SUBTRACT", time, frame)
    speed_scale = make.math("MULTIPLY", given["Scale"], make.math("LESS_THAN", make.math("ABSOLUTE", late), 0.999))
    parts = make.output("ShaderNodeCombineXYZ", {axis: make.attribute(f"v{axis.lower()}") for axis in "XYZ"})
    velocity = make.scaled(parts, speed_scale)
    # A shutter that opens or closes on the frame has the renderer ask for a time between two frames.
    drift = make.scaled(velocity, make.math("DIVIDE", late, given["Frame Rate"]))
    position = make.scaled(make.output("GeometryNodeInputPosition"), given["Scale"])
    mesh = make.output("GeometryNodeSetPosition", {"Geometry": mesh, "Position": position, "Offset": drift})
    return make.with_velocity(mesh, velocity)


def body_group() -> Any:
    """Puts the vertices of the artist's object where the cache has them, so its UVs and materials go along."""
    if group := find_group(OF_A_BODY):
        return group
    make, given = new_group("Outpour Body", OF_A_BODY, (FRAME_OFFSET,), (*SET_BY_BAKE, *BODY_INPUTS))
    baked = read_frame(make, given, given["Series"])
    own = make.node("GeometryNodeObjectInfo", {"Object": given["Body"]}).outputs["Geometry"]
    own = make.output("GeometryNodeRealizeInstances", {0: own})

    def of_baked(value: Any) -> Any:
        inputs: dict[int | str, Any] = {
            "Geometry": baked,
            "Value": value,
            "Index": make.output("GeometryNodeInputIndex"),
        }
        return make.output("GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR")

    position = of_baked(make.output("GeometryNodeInputPosition"))
    velocity = of_baked(make.output("GeometryNodeInputNamedAttribute", {"Name": "velocity"}, data_type="FLOAT_VECTOR"))
    moved = make.with_velocity(make.output("GeometryNodeSetPosition", {0: own, "Position": position}), velocity)
    # A mesh that has been edited since, or is subdivided further for the render, has other vertices.
    counts = (make.output("GeometryNodeAttributeDomainSize", {0: mesh}) for mesh in (own, baked))
    is_same = make.math("LESS_THAN", make.math("ABSOLUTE", make.math("SUBTRACT", *counts)), 0.5)
    make.node("NodeGroupOutput", {0: make.switch("GEOMETRY", is_same, baked, moved)})
    make.arrange()
    return make.tree


def whitewater_group() -> Any:
    """One kind of whitewater, as a point cloud."""
    if group := find_group(OF_WHITEWATER):
        return group
    make, given = new_group("Outpour Whitewater", OF_WHITEWATER, (FRAME_OFFSET, *WHITEWATER_INPUTS), SET_BY_BAKE)
    in_viewport = make.switch("STRING", given["Full Viewport"], "whitewater/proxy", "whitewater")
    mesh = read_frame(
        make, given, make.switch("STRING", make.output("GeometryNodeIsViewport"), "whitewater", in_viewport)
    )
    inputs: dict[int | str, Any] = {
        "Mesh": mesh,
        "Selection": make.math("COMPARE", make.attribute("kind"), given["Kind"], 0.1),
        "Radius": make.math("MULTIPLY", make.attribute("radius"), given["Scale"]),
    }
    points = make.output("GeometryNodeMeshToPoints", inputs)
    make.node(
        "NodeGroupOutput", {0: make.output("GeometryNodeSetMaterial", {0: points, "Material": given["Material"]})}
    )
    make.arrange()
    return make.tree


def playback_group() -> Any:
    if group := find_group(OF_THE_LIQUID):
        return group
    make, given = new_group("Outpour Playback", OF_THE_LIQUID, INPUTS, (*SET_BY_BAKE, *LIQUID_INPUTS))
    is_light = make.switch("BOOLEAN", make.output("GeometryNodeIsViewport"), False, given["Light Viewport"])
    surface = make.switch("STRING", is_light, "surface", "proxy")
    mesh = read_frame(make, given, make.switch("STRING", given["Particles"], surface, "particles"))
    colour = make.output("FunctionNodeCombineColor", dict(enumerate(make.attribute(f"color_{c}") for c in "rgb")))
    # Cycles keeps the name `color` for volumes.
    stored: dict[int | str, Any] = {"Geometry": mesh, "Name": "Color", "Value": colour}
    coloured = make.output("GeometryNodeStoreNamedAttribute", stored, data_type="FLOAT_COLOR", domain="POINT")
    mesh = make.switch("GEOMETRY", given["Has Color"], mesh, coloured)
    radius = make.math("MULTIPLY", make.attribute("radius"), given["Scale"])
    points = make.output("GeometryNodeMeshToPoints", {"Mesh": mesh, "Radius": radius})
    # Faces that lie on a floor or a side of the domain stay flat, so that the edge there is crisp.
    normal = make.output("ShaderNodeVectorMath", {0: make.output("GeometryNodeInputNormal")}, operation="ABSOLUTE")
    tilt = make.node("ShaderNodeVectorMath", {0: normal, 1: (1, 1, 1)}, operation="DOT_PRODUCT").outputs["Value"]
    mesh = make.output(
        "GeometryNodeSetShadeSmooth", {0: mesh, "Shade Smooth": make.math("GREATER_THAN", tilt, 1.00001)}
    )
    liquid = make.switch("GEOMETRY", given["Particles"], mesh, points)
    make.node(
        "NodeGroupOutput", {0: make.output("GeometryNodeSetMaterial", {0: liquid, "Material": given["Material"]})}
    )
    make.arrange()
    return make.tree
