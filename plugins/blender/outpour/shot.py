"""What the scene is at the present frame, in the engine's terms."""

import json
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Vector

from . import fields, geometry, schema
from .errors import Problem
from .schema import Values

EARTH = 9.81


def metres(scene: Any) -> float:
    """The real length of one scene unit."""
    units = scene.unit_settings
    return schema.decimal((1 if units.system == "NONE" else units.scale_length) * scene.outpour.world_scale)


def frame_range(scene: Any) -> range:
    settings = scene.outpour
    first, last = settings.frames if settings.use_frames else (scene.frame_start, scene.frame_end)
    if last < first:
        raise Problem(f"The bake's frames run backwards, from {first} to {last}; swap them")
    return range(first, last + 1)


def gravity_factor(scene: Any, strength: float) -> float:
    """What turns `scene.gravity` into m/s².

    Changing the unit scale leaves the stored 9.81 alone, but a value typed afterwards is stored in scene units. Of the
    two readings, the one nearer to Earth's is meant.
    """
    scale = metres(scene) / scene.outpour.world_scale
    return min((1.0, scale), key=lambda factor: abs(math.log(max(strength, 1e-9) * factor / EARTH)))


def digest(*things: Any) -> int:
    return zlib.crc32(json.dumps(things, sort_keys=True).encode())


@dataclass
class Moment:
    """The scene at one frame. Its gravity is still as Blender stores it."""

    values: Values
    actors: dict[str, geometry.Actor]
    metres: float

    def actor_values(self, name: str) -> Values:
        obj, settings = self.actors[name].evaluated, self.actors[name].settings
        values = schema.read(settings, schema.ROLES[settings.role], self.metres)
        if settings.role == "FORCE" and fields.has_own(obj):
            return fields.read(obj, name, self.metres) | {"enabled": values["enabled"]}
        if "velocity" in values and settings.use_local_velocity:
            turned = obj.matrix_world.to_3x3().normalized() @ Vector(values["velocity"])
            values["velocity"] = [schema.decimal(part) for part in turned]
        return values

    def settings_digest(self) -> int:
        simulated = {key: value for key, value in self.values.items() if key not in ("surface", "checkpoint_every")}
        return digest(schema.without_defaults(simulated, [*schema.TOP_LEVEL, *schema.TABLES.values()]), self.metres)

    def actor_digest(self, name: str) -> int:
        values, role = self.actor_values(name), self.actors[name].settings.role
        return digest(role, schema.without_defaults(values, schema.ROLES[role]), self.actors[name].checksum())

    def with_role(self, *roles: str) -> list[str]:
        return [name for name, actor in self.actors.items() if actor.settings.role in roles]

    def in_metres(self, name: str) -> tuple[geometry.Floats, geometry.Indices]:
        return self.actors[name].merged(np.diag([self.metres] * 3 + [1.0]))


def read_moment(scene: Any, view_layer: Any) -> Moment:
    view_layer.update()
    unit = metres(scene)
    values = {
        "fps": schema.decimal(scene.render.fps / scene.render.fps_base),
        "gravity": [schema.decimal(part) if scene.use_gravity else 0.0 for part in scene.gravity],
        **schema.read(scene.outpour, [*schema.TOP_LEVEL, *schema.TABLES.values()], unit),
    }
    return Moment(values, geometry.read_actors(view_layer), unit)


def keys_digest(scene: Any, view_layer: Any) -> int:
    """A digest of the keyframes on the liquid's settings, its objects and their parents, wherever the playhead is."""
    curves = [curve for curve in geometry.curves(scene) if curve.data_path.startswith(("outpour", "gravity"))]
    for obj in filter(geometry.has_role, view_layer.objects):
        while obj is not None:
            curves += [curve for curve in geometry.curves(obj) if not curve.data_path.startswith("hide_")]
            obj = obj.parent

    def describe(curve: Any) -> int:
        keys = [(*key.co, *key.handle_left, *key.handle_right, key.interpolation) for key in curve.keyframe_points]
        return digest(curve.data_path, curve.array_index, curve.mute, keys)

    return digest(sorted(map(describe, curves)))
