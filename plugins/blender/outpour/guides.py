"""The lines and captions that show in the viewport what a bake will do. Lengths are in scene units."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mathutils import Vector

from . import bounds, shot, simulations
from .errors import Problem
from .geometry import Floats

Colour = tuple[float, float, float, float]
BLUE, GREEN, VIOLET = (0.3, 0.75, 1, 1), (0.4, 0.95, 0.5, 1), (0.8, 0.55, 1, 1)
YELLOW, RED, GREY = (1, 0.85, 0.25, 1), (1, 0.35, 0.25, 1), (0.6, 0.6, 0.6, 1)
# With more objects of one role than this, the selected ones come first, and the rest have no guide.
MOST_OBJECTS = 24
# A source that is narrower than this many particles does not look like liquid.
FEW_PARTICLES = 3
MOST_CELLS = 24
ARC_SECONDS = 1.0


@dataclass
class Drawing:
    # Each has a pair of points for each line.
    lines: list[tuple[Floats, Colour]] = field(default_factory=list)
    captions: list[tuple[Floats, str, Colour]] = field(default_factory=list)

    def path(self, points: Any, colour: Colour) -> None:
        self.lines.append((np.repeat(np.array(points), 2, axis=0)[1:-1], colour))

    def arrow(self, start: Floats, step: Floats, colour: Colour) -> None:
        barbs = [start + 0.75 * step + 0.1 * sign * side for side in across(step) for sign in (1, -1)]
        self.lines.append((np.array([point for tail in (start, *barbs) for point in (tail, start + step)]), colour))

    def ball(self, middle: Floats, radius: float, colour: Colour) -> None:
        angles = np.linspace(0, math.tau, 49)
        for axis in range(3):
            self.path(middle + radius * np.roll([np.cos(angles), np.sin(angles), 0 * angles], axis, axis=0).T, colour)


def faint(colour: Colour) -> Colour:
    return colour[0], colour[1], colour[2], 0.35


def across(vector: Floats) -> Floats:
    """Two vectors as long as it, and square to it and to each other."""
    one = Vector(vector).orthogonal().normalized()
    sides: Floats = np.array([one * float(np.linalg.norm(vector)), Vector(vector).cross(one)])
    return sides


def draw(simulation: Any, view_layer: Any, objects: list[Any], drawing: Drawing) -> None:
    """`objects` are the simulation's visible ones."""
    by_role: dict[str, list[Any]] = {}
    for obj in objects:
        by_role.setdefault(obj.outpour.role, []).append(obj)
    if simulation.spacing > 0 and (sources := by_role.get("FLUID", []) + by_role.get("INFLOW", [])):
        spacing(drawing, min(sources, key=width), simulation)
    domain = next(map(bounds.of, simulations.members(simulation, "DOMAIN")), None)
    for role, guide in (("DOMAIN", open_sides), ("INFLOW", stream), ("FORCE", force), ("DETAIL", detail)):
        chosen = sorted(by_role.get(role, []), key=lambda obj: not obj.select_get(view_layer=view_layer))
        for obj in chosen[:MOST_OBJECTS]:
            # The panel explains what cannot be read.
            with suppress(Problem):
                guide(drawing, obj.evaluated_get(view_layer.depsgraph), simulation, domain)


def width(source: Any) -> float:
    """An inflow may be flat, so it is the middle one of its sizes that has to hold particles."""
    return float(sorted(source.dimensions)[source.outpour.role == "INFLOW"])


def spacing(drawing: Drawing, source: Any, simulation: Any) -> None:
    """A column of cubes beside the source, each the liquid of one particle."""
    (low, high), size = bounds.of(source), simulation.spacing
    count = width(source) / size
    cells, colour = min(max(round(count), 1), MOST_CELLS), BLUE if count >= FEW_PARTICLES else RED
    ring = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)]) * size + (high[0] + size, low[1], low[2])
    for level in range(cells + 1):
        drawing.path(ring + (0, 0, level * size), colour)
    for corner in ring[:4]:
        drawing.path([corner, corner + (0, 0, cells * size)], colour)
    drawing.captions.append((ring[1] + (0, 0, cells * size), f"{count:.{count < 10:d}f} particles across", colour))


def outline_area(obj: Any, direction: Floats) -> float:
    """The area that the object shows along a unit vector, if no part of it hides another."""
    matrix = np.array(obj.matrix_world)[:3, :3]
    if obj.type != "MESH" or not np.linalg.det(matrix):
        return math.pi / 4 * math.prod(sorted(obj.dimensions)[1:])
    faces = obj.data.polygons
    normals, areas = np.empty((len(faces), 3), np.float32), np.empty(len(faces), np.float32)
    faces.foreach_get("normal", normals.ravel())
    faces.foreach_get("area", areas)
    shown = areas * (normals @ np.linalg.solve(matrix, direction)) * np.linalg.det(matrix)
    return float(max(shown[shown > 0].sum(), -shown[shown < 0].sum()))


def stream(drawing: Drawing, obj: Any, simulation: Any, domain: Floats | None) -> None:
    """An arrow along the velocity, and the arc of the first liquid until it leaves the domain."""
    metres, box = shot.metres(simulation), bounds.of(obj)
    values, middle = shot.object_values(obj, metres), box.mean(axis=0)
    velocity, colour = np.array(values["velocity"]) / metres, BLUE if values["enabled"] else GREY
    if not (speed := float(np.linalg.norm(velocity))):
        drawing.captions.append((middle, "kept full", colour))
        return
    direction = velocity / speed
    if "litres_per_second" in values and (area := outline_area(obj, direction)):
        speed = values["litres_per_second"] / 1000 / metres**3 / area
    size = max(obj.dimensions) or 1
    drawing.arrow(middle, direction * size * 2, colour)
    drawing.captions.append((middle + direction * size * 2, f"{speed * metres:.2g} m/s", colour))
    # The times crowd towards the start, since a small domain is left in a moment.
    times = ARC_SECONDS * np.linspace(0, 1, 97)[:, None] ** 2
    # Liquid starts to fall where it leaves the shape, which is taken to be the ellipsoid in its box.
    corners = bounds.corners(obj)
    start = middle + direction * np.linalg.norm((corners[[1, 3, 4]] - corners[0]) @ direction) / 2
    arc = start + direction * speed * times + np.array(shot.gravity(simulation)) / metres * times**2 / 2
    if domain is not None:
        is_outside = ((arc < domain[0]) | (arc > domain[1])).any(axis=1)
        arc = np.clip(arc[: is_outside.argmax() + 1] if is_outside.any() else arc, *domain)
    drawing.lines.append((arc[: len(arc) // 2 * 2], colour))


def force(drawing: Drawing, obj: Any, simulation: Any, _domain: Floats | None) -> None:
    metres = shot.metres(simulation)
    values, middle = shot.object_values(obj, metres), bounds.of(obj).mean(axis=0)
    colour, reach = VIOLET if values["enabled"] else GREY, values.get("reach", 0) / metres
    # A curve's reach is from all along it.
    if reach and values["kind"] != "curve":
        drawing.ball(middle, reach, colour)
    if values["falloff"] and values["kind"] != "curve":
        drawing.ball(middle, values["radius"] / metres, faint(colour))
    axis = (obj.matrix_world.to_3x3() @ Vector(values.get("direction", (0, 0, 1)))).normalized()
    if values["kind"] in ("wind", "vortex") and axis.length:
        drawing.arrow(middle, np.array(axis) * math.copysign(reach or 1, values["strength"]), colour)
    extent = f"reaches {values['reach']:.3g} m" if reach else "everywhere"
    drawing.captions.append((middle + (0, 0, reach), f"{values['kind']}, {extent}", colour))


def open_sides(drawing: Drawing, obj: Any, _simulation: Any, _domain: Floats | None) -> None:
    """A frame on each, and an arrow out of it."""
    box = bounds.of(obj)
    for side in sorted(obj.original.outpour.open):
        axis, end = "xyz".index(side[1]), int(side[0] == "+")
        face = np.array([*itertools.product(*box.T)])
        face = face[face[:, axis] == box[end, axis]]
        step = np.eye(3)[axis] * (end - 0.5) * 0.3 * (box[1] - box[0]).max()
        drawing.path(0.9 * face[[0, 1, 3, 2, 0]] + 0.1 * face.mean(axis=0), faint(GREEN))
        drawing.arrow(face.mean(axis=0), step, GREEN)
        drawing.captions.append((face.mean(axis=0) + step, "open", GREEN))


def detail(drawing: Drawing, obj: Any, simulation: Any, _domain: Floats | None) -> None:
    """Brackets on the corners of its box."""
    corners, colour = bounds.corners(obj), BLUE if simulation.use_adaptivity else RED
    # As Blender numbers the corners of a bounding box.
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
    for one, other in (*edges, *(edge[::-1] for edge in edges)):
        drawing.path([corners[one], 0.75 * corners[one] + 0.25 * corners[other]], colour)
    drawing.captions.append((corners[6], "fine here" if simulation.use_adaptivity else "needs Adaptivity", colour))
