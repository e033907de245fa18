"""Finds the modifier that plays a bake, and reads and sets a modifier's inputs."""

from typing import Any

from . import nodes
from .schema import Values


def modifier_of(obj: Any) -> Any:
    modifiers = obj.modifiers if obj is not None else ()
    return next((m for m in modifiers if m.type == "NODES" and m.node_group and nodes.MARK in m.node_group), None)


def socket(modifier: Any, name: str) -> tuple[Any, str] | None:
    """The owner of a modifier's input, and the input's path in it. Blender 5.2 moved them."""
    item = modifier.node_group.interface.items_tree.get(name)
    if item is None:
        return None
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, item.identifier), "value"
    return modifier, f'["{item.identifier}"]'


def get_input(modifier: Any, name: str) -> Any:
    found = socket(modifier, name)
    return found[0].path_resolve(found[1]) if found else None


def set_inputs(modifier: Any, inputs: Values) -> None:
    """A heavy frame is slow to evaluate, so an input that has its value already is left alone."""
    for name, value in inputs.items():
        match socket(modifier, name) if get_input(modifier, name) != value else None:
            case None:
                continue
            case (holder, "value"):
                holder.value = value
            case (holder, path):
                holder[path[2:-2]] = value
        modifier.id_data.update_tag()
