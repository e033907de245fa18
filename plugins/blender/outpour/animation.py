"""Finds the F-curves of an object or a scene, and keeps their paths right."""

import re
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


def in_list(curve: Any, path: str) -> tuple[int, str] | None:
    """For a curve on an item of the list at `path`: the item's place, and the rest of the curve's path."""
    found = re.fullmatch(rf"{re.escape(path)}\[(\d+)\](\..*)", curve.data_path)
    return (int(found[1]), found[2]) if found else None


def close_gap(owner: Any, path: str, index: int) -> None:
    """Keys and drivers find an item by its place in a list, so call this after removing one."""
    for curves in curve_lists(owner, with_drivers=True):
        for curve, (place, rest) in [(curve, found) for curve in curves if (found := in_list(curve, path))]:
            if place == index:
                curves.remove(curve)
            elif place > index:
                curve.data_path = f"{path}[{place - 1}]{rest}"
