"""Reads a material's nodes as plain values, and makes them again in another material."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bpy

from .builder import Builder
from .schema import Values

TARGETS = ("CYCLES", "EEVEE")
# What a node holds beside its plain settings.
PARTS = {"color_ramp", "mapping", "image_user", "texture_mapping", "color_mapping"}
LISTS = {"elements", "curves", "points"}
# The name of a node, and the identifier of one of its sockets.
End = tuple[str, str]


@dataclass
class Node:
    kind: str
    settings: Values
    # The values of its sockets, by their identifiers.
    inputs: Values
    outputs: Values


@dataclass
class Shader:
    nodes: dict[str, Node]
    links: list[tuple[End, End]]
    # For each target, what feeds the Surface, Volume and Displacement of its output.
    results: dict[str, dict[str, End]]


def read(material: Any) -> Shader:
    tree = material.node_tree
    if tree is None or bpy.app.version < (5, 0) and not material.use_nodes:
        inputs = {"Base Color": tuple(material.diffuse_color), "Roughness": material.roughness}
        node = Node("ShaderNodeBsdfPrincipled", {}, inputs | {"Metallic": material.metallic}, {})
        return Shader({"": node}, [], {target: {"Surface": ("", "BSDF")} for target in TARGETS})
    nodes = {
        node.name: Node(node.bl_idname, settings_of(node), values_of(node.inputs), values_of(node.outputs))
        for node in tree.nodes
        if node.type not in ("OUTPUT_MATERIAL", "FRAME") and node.bl_idname != "NodeUndefined"
    }
    links = [
        ((link.from_node.name, link.from_socket.identifier), (link.to_node.name, link.to_socket.identifier))
        for link in tree.links
        if not link.is_muted and link.from_node.name in nodes
    ]
    outputs = {target: getattr(tree.get_output_node(target), "name", None) for target in TARGETS}
    results = {target: {end[1]: start for start, end in links if end[0] == name} for target, name in outputs.items()}
    return Shader(nodes, [(start, end) for start, end in links if end[0] in nodes], results)


def plain(value: Any) -> Any:
    return tuple(value) if hasattr(value, "__len__") and not isinstance(value, str | bpy.types.ID) else value


def values_of(sockets: Any) -> Values:
    return {one.identifier: plain(one.default_value) for one in sockets if hasattr(one, "default_value")}


def settings_of(struct: Any) -> Values:
    is_node = isinstance(struct, bpy.types.Node)
    unwanted = {*bpy.types.Node.bl_rna.properties.keys()} - {"mute"} if is_node else {"select"}
    settings: Values = {}
    for member in (member for member in struct.bl_rna.properties if member.identifier not in unwanted):
        key, value = member.identifier, getattr(struct, member.identifier)
        if member.type == "COLLECTION":
            settings |= {key: [*map(settings_of, value)]} if key in LISTS else {}
        elif member.type == "POINTER" and key in PARTS:
            settings[key] = settings_of(value)
        elif not member.is_readonly and (member.type != "POINTER" or isinstance(value, bpy.types.ID)):
            settings[key] = plain(value)
    return settings


def uses_other_data(material: Any) -> bool:
    """Whether its nodes point to an image, a node group or an object."""
    nodes = read(material).nodes.values()
    return any(isinstance(value, bpy.types.ID) for node in nodes for value in node.settings.values())


def apply(struct: Any, settings: Values) -> None:
    for key, value in settings.items():
        if isinstance(value, dict):
            apply(getattr(struct, key), value)
        elif isinstance(value, list):
            fill(getattr(struct, key), key, value)
        else:
            # Some choices exist only with an image that has them.
            with suppress(TypeError, AttributeError):
                setattr(struct, key, value)
    if isinstance(struct, bpy.types.CurveMapping):
        struct.update()


def fill(items: Any, key: str, wanted: list[Values]) -> None:
    """A ramp sorts its stops as they move, so all start at its end, and move to their places from the first on."""
    if key == "elements":
        while len(items) > 1:
            items.remove(items[0])
        items[0].position = 1
    while len(items) < len(wanted):
        items.new(1) if key == "elements" else items.new(0.5, 0.5)
    for index, settings in enumerate(wanted):
        apply(items[index], settings)


def write(make: Builder, shader: Shader) -> dict[str, Values]:
    """Returns `results`, with the new nodes' sockets."""
    inputs: dict[End, Any] = {}
    outputs: dict[End, Any] = {}
    for name, node in shader.nodes.items():
        made = make.node(node.kind)
        apply(made, node.settings)
        for sockets, values, found in ((made.inputs, node.inputs, inputs), (made.outputs, node.outputs, outputs)):
            for socket in sockets:
                found[name, socket.identifier] = socket
                if socket.identifier in values:
                    apply(socket, {"default_value": values[socket.identifier]})
    for start, end in shader.links:
        if start in outputs and end in inputs:
            make.tree.links.new(outputs[start], inputs[end])
    return {
        target: {name: outputs[start] for name, start in result.items() if start in outputs}
        for target, result in shader.results.items()
    }
