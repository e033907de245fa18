"""Boxes around objects, in scene units. A box is its lowest corner and its highest."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import simulations
from .geometry import Floats


def corners(obj: Any) -> Floats:
    matrix = np.array(obj.matrix_world)
    points: Floats = np.array(obj.bound_box) @ matrix[:3, :3].T + matrix[:3, 3]
    return points


def around(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def of(obj: Any) -> Floats:
    return around(corners(obj))


def of_empty(obj: Any) -> Floats:
    matrix = np.array(obj.matrix_world)
    half = np.abs(matrix[:3, :3]).sum(axis=1) * obj.empty_display_size
    return np.array([matrix[:3, 3] - half, matrix[:3, 3] + half])


def of_all(objects: Iterable[Any]) -> Floats:
    return around(np.concatenate([corners(obj) for obj in objects]))


def overlap(one: Floats, other: Floats) -> bool:
    return bool((one[0] <= other[1]).all() and (other[0] <= one[1]).all())


def simulations_around(scene: Any, box: Floats) -> list[Any]:
    """The simulations whose domains the box touches."""
    return [
        simulation
        for simulation in simulations.of_scene(scene)
        if any(overlap(box, of(domain)) for domain in simulations.members(simulation, "DOMAIN"))
    ]
