"""Bakes nine of the examples with the command, and renders a frame of each in Blender: the gallery in the README.

cargo build --release
blender --background --python examples/gallery.py
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Vector

EXAMPLES = Path(__file__).resolve().parent
sys.path.insert(0, str(EXAMPLES))

from blender_splash import new_shader, paint  # noqa: E402

Colour = tuple[float, float, float]
TILE = (400, 280)
WATER, HONEY = (0.25, 0.6, 0.95), (1.0, 0.5, 0.04)
# The frame, the spacing, what the camera looks at and how much it takes in, the liquid's colour, and the bodies'.
# A liquid with no colour has that of its sources.
SHOTS: dict[str, tuple[int, float, tuple[float, float, float], float, Colour | None, Colour]] = {
    "flood": (17, 0.015, (1.6, 0.4, 0.2), 1.9, WATER, (0.55, 0.3, 0.1)),
    "jelly": (9, 0.006, (0.33, 0.25, 0.15), 0.7, WATER, (0.8, 0.05, 0.1)),
    "melt": (7, 0.003, (0.125, 0.125, 0.04), 0.3, WATER, (0.9, 0.95, 1.0)),
    "honey": (24, 0.0013, (0, 0, 0.025), 0.1, HONEY, WATER),
    "drip": (72, 0.0004, (0, 0, 0.017), 0.045, WATER, WATER),
    "dam_break": (14, 0.0125, (1.55, 0.4, 0.3), 1.9, WATER, (0.9, 0.25, 0.04)),
    "oil": (30, 0.0017, (0, 0, 0.055), 0.21, (0.9, 0.96, 1.0), WATER),
    "paints": (60, 0.0016, (0, 0, 0.012), 0.16, None, (0.55, 0.35, 0.18)),
    "toothpaste": (48, 0.0005, (0.002, 0, 0.015), 0.055, (0.1, 0.75, 0.7), (0.85, 0.85, 0.9)),
}
OPAQUE = ("paints", "toothpaste")
OIL = (1.0, 0.72, 0.05)


def load(path: Path) -> Any:
    bpy.ops.wm.ply_import(filepath=str(path))
    bpy.ops.object.shade_smooth_by_angle(angle=1.0)
    return bpy.context.object


def value_at(collider: dict[str, Any], key: str, frame: int) -> list[float]:
    own = collider.get(key, [0, 0, 0])
    keys = collider.get("keys", [{"frame": frame}])
    frames, values = [one["frame"] for one in keys], np.array([one.get(key, own) for one in keys])
    return [float(np.interp(frame, frames, axis)) for axis in values.T]


def add_collider(collider: dict[str, Any], frame: int) -> Any:
    if "sphere" in collider:
        bpy.ops.mesh.primitive_uv_sphere_add(location=collider["sphere"]["center"], radius=collider["sphere"]["radius"])
        bpy.ops.object.shade_smooth()
    else:
        low, high = Vector(collider["box"]["min"]), Vector(collider["box"]["max"])
        turn = Euler(np.radians(value_at(collider, "rotate", frame)))
        middle = Vector(value_at(collider, "translate", frame)) + turn.to_matrix() @ (low + high) / 2
        bpy.ops.mesh.primitive_cube_add(location=middle, rotation=turn, scale=(high - low) / 2)
    return bpy.context.object


def dress_liquid(liquid: Any, colour: Colour | None, is_opaque: bool) -> None:
    tree, shader = paint(liquid, colour or WATER, 0.2 if is_opaque else 0.03)
    attributes = liquid.data.attributes
    shader.inputs["IOR"].default_value = 1.33
    shader.inputs["Transmission Weight"].default_value = 0 if is_opaque else 1 if "liquid" in attributes else 0.8
    if colour is None:
        joined = tree.nodes.new("ShaderNodeCombineColor")
        for socket, part in zip(joined.inputs, "rgb", strict=True):
            attribute = tree.nodes.new("ShaderNodeAttribute")
            attribute.attribute_name = f"color_{part}"
            tree.links.new(attribute.outputs["Fac"], socket)
        tree.links.new(joined.outputs[0], shader.inputs["Base Color"])
    if "liquid" in attributes:
        oil = liquid.active_material.copy()
        inputs = oil.node_tree.nodes[shader.name].inputs
        inputs["Base Color"].default_value, inputs["Transmission Weight"].default_value = (*OIL, 1), 0.55
        liquid.data.materials.append(oil)
        for face in liquid.data.polygons:
            face.material_index = int(attributes["liquid"].data[face.vertices[0]].value)


def dress_set(scene: Any, target: Vector, width: float) -> None:
    bpy.ops.mesh.primitive_plane_add(size=40 * width, location=(0, 0, width / 500))
    paint(bpy.context.object, (0.5, 0.48, 0.45), 0.6)
    scene.world = bpy.data.worlds.new("Sky")
    new_shader(scene.world, "Background")[1].inputs["Color"].default_value = (0.45, 0.47, 0.5, 1)
    for way in ((0.3, 1.3, 1.2), (0.9, -1, 1.3), (0.45, -1.3, 0.55)):
        offset = Vector(way) * width
        placement = {"location": target + offset, "rotation": offset.to_track_quat("Z", "Y").to_euler()}
        if way[2] > 1:
            bpy.ops.object.light_add(type="AREA", **placement)
            bpy.context.object.data.energy, bpy.context.object.data.size = 16 * width**2, 0.7 * width
        else:
            bpy.ops.object.camera_add(**placement)
            scene.camera = bpy.context.object
            scene.camera.data.clip_start = width / 100


def render(name: str, scratch: Path) -> Any:
    frame, spacing, target, width, liquid, solid = SHOTS[name]
    path, cache = EXAMPLES / f"{name}.toml", scratch / name
    changes = [f"--set=frames=[1, {frame}]", f"--set=spacing={spacing}", "--set=surface.resolution=2"]
    subprocess.run([EXAMPLES.parent / "target/release/outpour", "bake", path, "-o", cache, *changes], check=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    scene, settings = bpy.context.scene, tomllib.loads(path.read_text())
    dress_liquid(load(cache / f"surface/{frame:04}.ply"), liquid, name in OPAQUE)
    for body in cache.glob(f"bodies/*/mesh/{frame:04}.ply"):
        paint(load(body), solid, 0.3)
    for collider in settings.get("collider", []):
        paint(add_collider(collider, frame), solid, 0.3)
    dress_set(scene, Vector(target), width)
    scene.render.engine, scene.cycles.samples, scene.view_settings.view_transform = "CYCLES", 32, "Standard"
    scene.render.resolution_x, scene.render.resolution_y = TILE
    scene.render.filepath = str(scratch / f"{name}.png")
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(scene.render.filepath).pixels).reshape(TILE[1], TILE[0], 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        tiles = [render(name, Path(folder)) for name in SHOTS]
    sheet = bpy.data.images.new("Gallery", 3 * TILE[0], 3 * TILE[1])
    # Blender's rows run upwards.
    sheet.pixels, sheet.file_format = np.vstack([np.hstack(tiles[row : row + 3]) for row in (6, 3, 0)]).ravel(), "JPEG"
    sheet.save(filepath=str(EXAMPLES.parent / "docs" / "gallery.jpg"), quality=85)
