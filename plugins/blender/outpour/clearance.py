"""Finds where a collider is thinner than the spacing, or a gap narrower, by casting rays from points on its faces.

Particles keep half a spacing from every face. So a thinner collider is felt as one spacing thick, and no particle fits
into a narrower gap.
"""

from collections.abc import Generator
from typing import Any

import numpy as np
from mathutils import Vector

from . import bounds, geometry
from .geometry import Floats
from .guides import RED, YELLOW, Drawing

# The rays for a whole simulation, and the fewest and the most for one collider.
RAYS, FEWEST_RAYS, MOST_RAYS = 4000, 12, 600
# Faces that are nearer than this many spacings touch.
TOUCHING = 0.05
# Two faces lie opposite each other if the cosine between their normals is below this.
OPPOSITE = -0.97
MOST_MARKS = 150
# In spacings.
MARKS_APART = 3


def samples(obj: Any, count: int) -> tuple[Floats, Floats]:
    """Points spread by area over an evaluated object, and the outward normals there."""
    vertices, triangles = geometry.read_mesh(obj)
    matrix, random = np.array(obj.matrix_world), np.random.default_rng(0)
    a, b, c = (vertices @ matrix[:3, :3].T + matrix[:3, 3])[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    if not 0 < areas.sum() < np.inf:
        return np.empty((0, 3)), np.empty((0, 3))
    faces, weights = random.choice(len(areas), count, p=areas / areas.sum()), random.dirichlet((1, 1, 1), count)
    points = weights[:, :1] * a[faces] + weights[:, 1:2] * b[faces] + weights[:, 2:] * c[faces]
    return points, normals[faces] / areas[faces, None] * np.sign(np.linalg.det(matrix))


def opposite_face(obj: Any, point: Vector, normal: Vector, step: Vector) -> Vector | None:
    """Where the object has a face opposite to `normal`, within `step` of the point."""
    to_own = obj.matrix_world.inverted_safe()
    start, way = to_own @ (point + step * TOUCHING), to_own.to_3x3() @ step * (1 - 2 * TOUCHING)
    is_hit, place, own_normal, _ = obj.ray_cast(start, way.normalized(), distance=way.length)
    if is_hit and (to_own.to_3x3().transposed() @ own_normal).normalized().dot(normal) < OPPOSITE:
        return obj.matrix_world @ place
    return None


def side_of_domain(domain: Floats, open_sides: set[str], point: Vector, step: Vector) -> Vector | None:
    axis = int(np.abs(step).argmax())
    is_high = step[axis] > 0
    share = (domain[int(is_high), axis] - point[axis]) / step[axis]
    is_facing = abs(step[axis]) > -OPPOSITE * step.length and f"{'-+'[is_high]}{'xyz'[axis]}" not in open_sides
    return point + step * share if is_facing and TOUCHING < share < 1 - TOUCHING else None


def survey(colliders: list[Any], domain: Any, spacing: float, drawing: Drawing) -> Generator[None, None, None]:
    """Yields after each collider. They are evaluated meshes, and must stay as they are until it ends."""
    boxes = np.empty((len(colliders), 2, 3))
    for number, obj in enumerate(colliders):
        boxes[number] = bounds.of(obj) + np.array([[-spacing], [spacing]])
        yield
    sides = (bounds.of(domain), set(domain.outpour.open)) if domain else None
    thin: list[tuple[Vector, Vector]] = []
    narrow: list[tuple[Vector, Vector]] = []
    for obj in colliders:
        points, normals = samples(obj, min(max(RAYS // len(colliders), FEWEST_RAYS), MOST_RAYS))
        is_near: Any = ((boxes[:, 0] <= points[:, None]) & (points[:, None] <= boxes[:, 1])).all(axis=2)
        for point, normal, near in zip(map(Vector, points), map(Vector, normals), is_near, strict=True):
            if sides and not bounds.overlap(np.array([point, point]), sides[0]):
                continue
            if behind := opposite_face(obj, point, normal, -normal * spacing):
                thin.append((point, behind))
            ahead = [opposite_face(colliders[other], point, normal, normal * spacing) for other in np.flatnonzero(near)]
            ahead.append(sides and side_of_domain(*sides, point, normal * spacing))
            if found := next(filter(None, ahead), None):
                narrow.append((point, found))
        yield
    mark(drawing, thin, spacing, "thinner than the spacing", YELLOW)
    mark(drawing, narrow, spacing, "too narrow for liquid", RED)


def mark(drawing: Drawing, pairs: list[tuple[Vector, Vector]], spacing: float, text: str, colour: Any) -> None:
    """A cross of one spacing between some of the pairs of points."""
    if pairs:
        middles = np.array(pairs).mean(axis=1)
        middles = middles[np.unique(middles // (MARKS_APART * spacing), axis=0, return_index=True)[1]]
        middles = middles[:: 1 + len(middles) // MOST_MARKS]
        arms = np.stack([np.eye(3), -np.eye(3)], axis=1).reshape(6, 3) * spacing / 2
        drawing.lines.append(((middles[:, None] + arms).reshape(-1, 3), colour))
        drawing.captions.append((middles[middles[:, 2].argmax()], text, colour))
