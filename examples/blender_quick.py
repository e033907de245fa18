"""Bakes and renders the quick set-ups, and the tap with each preset: the pictures in the tutorial.

With the extension installed:  blender --background --python examples/blender_quick.py
With Blender from PyPI:        python examples/blender_quick.py dist/outpour-*.zip
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

DOCS = Path(__file__).resolve().parent.parent / "docs"
# The frame that shows each at its best. With no name, it is Quick Liquid.
FRAMES = {"": 56, "TAP": 50, "GLASS": 40, "POOL": 14}
PRESETS = ("water", "milk", "oil", "honey", "chocolate", "mud")


def bake(setup: str, preset: str = "custom") -> None:
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    if setup:
        bpy.ops.outpour.quick_setup(setup=setup)
    else:
        bpy.ops.outpour.quick_liquid(stage=True)
    scene = bpy.context.scene
    scene.outpour.liquid.preset, scene.frame_end = preset, FRAMES[setup]
    bpy.ops.outpour.bake()
    scene.frame_set(scene.frame_end)


def render(is_eevee: bool, width: int, height: int) -> Any:
    scene = bpy.context.scene
    eevee = "BLENDER_EEVEE_NEXT" if bpy.app.version < (5, 0) else "BLENDER_EEVEE"
    scene.render.engine, scene.cycles.samples, scene.eevee.taa_render_samples = eevee if is_eevee else "CYCLES", 24, 8
    scene.render.resolution_x, scene.render.resolution_y = width, height
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/frame.png"
        bpy.ops.render.render(write_still=True)
        return np.array(bpy.data.images.load(scene.render.filepath).pixels[:]).reshape(height, width, 4)


def save(name: str, rows: list[list[Any]]) -> None:
    pixels = np.concatenate([np.concatenate(row, axis=1) for row in reversed(rows)])
    image = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0])
    image.pixels, image.file_format = pixels.ravel(), "JPEG"
    image.save(filepath=str(DOCS / name), quality=85)


if __name__ == "__main__":
    if sys.argv[-1].endswith(".zip"):
        bpy.ops.extensions.package_install_files(filepath=sys.argv[-1], repo="user_default", enable_on_install=True)
    pictures = []
    for setup in FRAMES:
        bake(setup)
        pictures.append(render(False, 560, 315))
        bpy.ops.outpour.free()
    save("setups.jpg", [pictures[:2], pictures[2:]])
    pairs = []
    for preset in PRESETS:
        bake("TAP", preset)
        bpy.context.scene.camera.data.lens *= 2.3
        pairs.append([render(is_eevee, 200, 250) for is_eevee in (False, True)])
        bpy.ops.outpour.free()
    save("presets.jpg", [[pair[row] for pair in pairs] for row in range(2)])
