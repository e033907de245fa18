"""Runs in Blender: bakes and meshes a scene of still boxes and spheres with Mantaflow, and prints its time as JSON.

    blender --background --python mantaflow.py -- SCENE.toml CACHE

A cell is two spacings wide and holds eight particles, so both programs have about as many. All else is at Blender's
defaults. The time leaves out Blender's start.
"""

import json
import math
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import bpy
from mathutils import Euler, Matrix, Vector

SIDES = {"-x": "left", "+x": "right", "-y": "front", "+y": "back", "-z": "bottom", "+z": "top"}


def add(table: dict[str, Any], role: str) -> Any:
    """Adds an object for a table of the scene, and returns its fluid modifier."""
    if "box" in table:
        low, high = Vector(table["box"]["min"]), Vector(table["box"]["max"])
        bpy.ops.mesh.primitive_cube_add(size=1)
        shape = Matrix.LocRotScale((low + high) / 2, None, high - low)
    else:
        bpy.ops.mesh.primitive_uv_sphere_add(radius=table["sphere"]["radius"])
        shape = Matrix.Translation(table["sphere"]["center"])
    rotation = Euler([math.radians(angle) for angle in table.get("rotate", (0, 0, 0))])
    bpy.context.object.data.transform(Matrix.LocRotScale(table.get("translate"), rotation, None) @ shape)
    modifier = bpy.context.object.modifiers.new("fluid", "FLUID")
    modifier.fluid_type = role
    return modifier


def main(scene_file: Path, cache: Path) -> None:
    scene = tomllib.loads(scene_file.read_text())
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.scene.render.fps = scene.get("fps", 24)
    for table in scene["fluid"]:
        add(table, "FLOW").flow_settings.flow_type = "LIQUID"
    for table in scene.get("collider", []):
        add(table, "EFFECTOR")
    box = scene["domain"]
    domain = add({"box": box}, "DOMAIN").domain_settings
    domain.domain_type, domain.use_mesh = "LIQUID", True
    domain.resolution_max = round(max(Vector(box["max"]) - Vector(box["min"])) / (2 * scene["spacing"]))
    for side, name in SIDES.items():
        setattr(domain, f"use_collision_border_{name}", side not in box.get("open", []))
    domain.cache_directory, domain.cache_type = str(cache.resolve()), "ALL"
    domain.cache_frame_start, domain.cache_frame_end = scene["frames"]
    started = time.perf_counter()
    bpy.ops.fluid.bake_all()
    print(json.dumps({"seconds": time.perf_counter() - started, "meshes": len(list(cache.glob("mesh/*")))}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[sys.argv.index("--") + 1 :]))
