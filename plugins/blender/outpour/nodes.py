"""The node groups that play a cache, and the water material. All are saved in the file, and need no Python."""

from typing import Any

import bpy

MARK = "outpour_playback"
OF_THE_LIQUID, OF_A_BODY = 1, 2
Inputs = tuple[tuple[str, str, Any, str], ...]
FRAME_OFFSET = ("Frame Offset", "Int", 0, "Play the bake this many frames later")
INPUTS: Inputs = (
    ("Particles", "Bool", False, "Show the particles instead of the surface"),
    FRAME_OFFSET,
    ("Material", "Material", None, "Is used unless the object's first material slot has one of its own"),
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


class Builder:
    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def node(self, kind: str, inputs: dict[int | str, Any] | None = None, **settings: Any) -> Any:
        node = self.tree.nodes.new(kind)
        for name, value in settings.items():
            setattr(node, name, value)
        self.connect(node, inputs or {})
        return node

    def output(self, kind: str, inputs: dict[int | str, Any] | None = None, **settings: Any) -> Any:
        return self.node(kind, inputs, **settings).outputs[0]

    def connect(self, node: Any, inputs: dict[int | str, Any]) -> None:
        for key, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[key])
            else:
                node.inputs[key].default_value = value

    def math(self, operation: str, *operands: Any) -> Any:
        return self.output("ShaderNodeMath", dict(enumerate(operands)), operation=operation)

    def scaled(self, vector: Any, factor: Any) -> Any:
        return self.output("ShaderNodeVectorMath", {0: vector, "Scale": factor}, operation="SCALE")

    def switch(self, kind: str, condition: Any, otherwise: Any, then: Any) -> Any:
        return self.output("GeometryNodeSwitch", {0: condition, 1: otherwise, 2: then}, input_type=kind)

    def attribute(self, name: str) -> Any:
        return self.output("GeometryNodeInputNamedAttribute", {"Name": name}, data_type="FLOAT")

    def with_velocity(self, mesh: Any, velocity: Any) -> Any:
        stored: dict[int | str, Any] = {"Geometry": mesh, "Name": "velocity", "Value": velocity}
        return self.output("GeometryNodeStoreNamedAttribute", stored, data_type="FLOAT_VECTOR", domain="POINT")

    def arrange(self) -> None:
        """Each node goes in the column after those that feed it. They were made in such an order."""
        columns: dict[Any, int] = {}
        for node in self.tree.nodes:
            sources = [link.from_node for link in self.tree.links if link.to_node == node]
            column = 1 + max((columns.get(source, 0) for source in sources), default=0)
            node.location = 200 * column, -240 * list(columns.values()).count(column)
            columns[node] = column


def find_group(mark: int) -> Any:
    return next((group for group in bpy.data.node_groups if group.get(MARK) == mark and group.library is None), None)


def new_group(name: str, mark: int, own: Inputs, set_by_bake: Inputs) -> tuple[Builder, Any]:
    """Makes a node group. Returns its builder and its inputs."""
    group = bpy.data.node_groups.new(name, "GeometryNodeTree")
    group[MARK], group.is_modifier = mark, True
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


def read_frame(make: Builder, given: Any, series: Any) -> Any:
    """The present frame of a folder of the cache, in scene units and with `velocity`."""
    time = make.math("SUBTRACT", make.node("GeometryNodeInputSceneTime").outputs["Frame"], given["Frame Offset"])
    frame = make.math(
        "MINIMUM", make.math("MAXIMUM", make.math("ROUND", time), given["First Frame"]), given["Last Frame"]
    )
    path = make.node("FunctionNodeFormatString", {"Format": "{folder}{series}/{frame:04}.ply"})
    for kind, name in (("STRING", "folder"), ("STRING", "series"), ("INT", "frame")):
        path.format_items.new(kind, name)
    make.connect(path, {"folder": given["Folder"], "series": series, "frame": frame})
    mesh = make.output("GeometryNodeImportPLY", {"Path": path.outputs[0]})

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


def playback_group() -> Any:
    if group := find_group(OF_THE_LIQUID):
        return group
    make, given = new_group("Outpour Playback", OF_THE_LIQUID, INPUTS, SET_BY_BAKE)
    mesh = read_frame(make, given, make.switch("STRING", given["Particles"], "surface", "particles"))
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


def water() -> Any:
    name = "Outpour Water"
    if (name, None) in bpy.data.materials:
        return bpy.data.materials[name, None]
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    material.diffuse_color, material.roughness = (0.15, 0.45, 0.8, 1), 0.15
    material.use_raytrace_refraction = True
    material.node_tree.nodes.clear()
    make = Builder(material.node_tree)
    tint = (0.8, 0.93, 1, 1)
    glass = make.output(
        "ShaderNodeBsdfPrincipled", {"Base Color": tint, "Roughness": 0.04, "IOR": 1.333, "Transmission Weight": 1}
    )
    # Lamps reach what is under the water, with no need for caustics.
    is_shadow = make.node("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    clear = make.output("ShaderNodeBsdfTransparent", {"Color": (0.6, 0.78, 0.9, 1)})
    make.node(
        "ShaderNodeOutputMaterial", {"Surface": make.output("ShaderNodeMixShader", {0: is_shadow, 1: glass, 2: clear})}
    )
    make.arrange()
    return material
