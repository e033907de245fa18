"""Finds the F-curves of an object or a scene."""

from typing import Any


def curve_lists(owner: Any, with_drivers: bool = False) -> list[Any]:
    """Blender's own lists of them, from which one can be removed."""
    data = owner.animation_data
    if data is None:
        return []
    return keyed_lists(data) + ([data.drivers] if with_drivers else [])


def keyed_lists(data: Any) -> list[Any]:
    if data.action is None or data.action_slot is None:
        return []
    bags = (strip.channelbag(data.action_slot) for layer in data.action.layers for strip in layer.strips)
    return [bag.fcurves for bag in bags if bag is not None]
