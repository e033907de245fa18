"""Makes the nodes of a tree."""

from typing import Any

import bpy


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
            elif value is not None:
                node.inputs[key].default_value = value

    def math(self, operation: str, *operands: Any) -> Any:
        return self.output("ShaderNodeMath", dict(enumerate(operands)), operation=operation)

    def scaled(self, vector: Any, factor: Any) -> Any:
        return self.output("ShaderNodeVectorMath", {0: vector, "Scale": factor}, operation="SCALE")

    def switch(self, kind: str, condition: Any, otherwise: Any, then: Any) -> Any:
        return self.output("GeometryNodeSwitch", {0: condition, 1: otherwise, 2: then}, input_type=kind)

    def attribute(self, name: str) -> Any:
        return self.output("GeometryNodeInputNamedAttribute", {"Name": name}, data_type="FLOAT")

    def blend(self, mode: str, factor: Any, one: Any, other: Any) -> Any:
        """Blends two colours."""
        return self.output("ShaderNodeMixRGB", {0: factor, 1: one, 2: other}, blend_type=mode)

    def mix(self, factor: Any, one: Any, other: Any) -> Any:
        """Mixes two shaders."""
        return self.output("ShaderNodeMixShader", {0: factor, 1: one, 2: other})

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
