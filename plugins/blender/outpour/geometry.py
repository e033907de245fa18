"""Each object's evaluated triangles at the present frame, with those of its instances."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from . import animation

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]


@dataclass
class Part:
    vertices: NDArray[np.float32]
    triangles: Indices
    to_world: Floats


@dataclass
class Actor:
    """An object with a role."""

    evaluated: Any
    parts: list[Part] = field(default_factory=list)

    @property
    def settings(self) -> Any:
        """The original object's settings. Animation is written back to them, and a copy can miss a script's edits."""
        return self.evaluated.original.outpour

    def merged(self, from_world: Floats) -> tuple[Floats, Indices]:
        vertices, triangles, count = [np.empty((0, 3))], [np.empty((0, 3), np.int32)], 0
        for part in self.parts:
            matrix = from_world @ part.to_world
            vertices.append(part.vertices @ matrix[:3, :3].T + matrix[:3, 3])
            triangles.append(part.triangles + count)
            count += len(part.vertices)
        return np.concatenate(vertices), np.concatenate(triangles)

    def checksum(self) -> int:
        total = 0
        for part in self.parts:
            for array in (part.vertices, part.triangles, part.to_world):
                total = zlib.crc32(array.tobytes(), total)
        return total


def read_actors(view_layer: Any, is_member: Callable[[Any], bool]) -> dict[str, Actor]:
    """The actors by name. An instance counts for the object that makes it, or if that has no role, for its source."""
    depsgraph, meshes = view_layer.depsgraph, {}
    actors = {obj.name_full: Actor(obj.evaluated_get(depsgraph)) for obj in filter(is_member, view_layer.objects)}

    def add(actor: Actor, source: Any, matrix: Any) -> None:
        key = source.data.as_pointer()
        if key not in meshes:
            meshes[key] = read_mesh(source)
        actor.parts.append(Part(*meshes[key], np.array(matrix, dtype=np.float64)))

    # Text, curves and metaballs come as instances of their meshes.
    for actor in actors.values():
        if actor.evaluated.type == "MESH":
            add(actor, actor.evaluated, actor.evaluated.matrix_world)
    for instance in depsgraph.object_instances:
        if instance.is_instance and instance.object.type == "MESH":
            makers = (instance.parent.original, instance.object.original)
            owner = next((obj for obj in makers if obj.outpour.role != "NONE"), None)
            if owner is not None and is_member(owner):
                actor = actors.setdefault(owner.name_full, Actor(owner.evaluated_get(depsgraph)))
                add(actor, instance.object, instance.matrix_world)
    # A bare curve has no mesh to instance.
    for actor in actors.values():
        if actor.settings.role == "FORCE" and actor.evaluated.type == "CURVE" and not actor.parts:
            add(actor, actor.evaluated, actor.evaluated.matrix_world)
    return dict(sorted(actors.items()))


def read_mesh(evaluated: Any) -> tuple[NDArray[np.float32], Indices]:
    mesh = evaluated.to_mesh()
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    triangles = np.empty((len(mesh.loop_triangles), 3), np.int32)
    if len(vertices):
        mesh.attributes["position"].data.foreach_get("vector", vertices.ravel())
    mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
    evaluated.to_mesh_clear()
    return vertices, triangles


def curves(owner: Any) -> list[Any]:
    """The keyed F-curves of an object or a scene."""
    return [curve for keyed in animation.curve_lists(owner) for curve in keyed]


def override(stack: ExitStack, owner: Any, name: str, value: Any) -> None:
    if getattr(owner, name) != value:
        stack.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)


@contextmanager
def unhidden(scene: Any, view_layer: Any, is_member: Callable[[Any], bool]) -> Iterator[None]:
    """Unhides objects meanwhile: Blender does not evaluate hidden ones, and artists hide colliders and sources."""
    with ExitStack() as stack:
        for obj in [*filter(is_member, view_layer.objects)]:
            drivers = obj.animation_data.drivers if obj.animation_data else ()
            for curve in (*curves(obj), *drivers):
                if curve.data_path == "hide_viewport":
                    override(stack, curve, "mute", True)
            override(stack, obj, "hide_viewport", False)
            if obj.hide_get(view_layer=view_layer):
                obj.hide_set(False, view_layer=view_layer)
                stack.callback(obj.hide_set, True, view_layer=view_layer)
            if not obj.visible_get(view_layer=view_layer):
                holder = bpy.data.collections.new("Outpour")
                stack.callback(bpy.data.collections.remove, holder)
                scene.collection.children.link(holder)
                holder.objects.link(obj)
        yield
