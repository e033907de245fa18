"""Spray, foam and bubbles."""

import os
import subprocess
import sys

import bpy
import numpy as np
import pytest

from support import box, exported, files, folder, outpour, panel, push, save, shown

NAMES = ("Outpour Spray", "Outpour Foam", "Outpour Bubbles")


@pytest.fixture
def jet(scene):
    scene.frame_end, scene.outpour.spacing, scene.outpour.world_scale = 7, 0.05, 0.5
    box("DOMAIN", (0, 0, 0), (1, 1, 2))
    box("FLUID", (0, 0, 0), (1, 1, 0.3))
    box("INFLOW", (0.4, 0.4, 0.45), (0.6, 0.6, 0.5)).outpour.velocity = (0, 0, -12)


def cached(frame):
    body = (folder() / f"whitewater/{frame:04}.ply").read_bytes().partition(b"end_header\n")[2]
    return np.frombuffer(body, "<f4").reshape(-1, 13)


def test_each_kind_plays_as_points_and_the_viewport_has_a_sample(jet, scene):
    scene.outpour.use_whitewater, scene.outpour.whitewater.amount = True, 1
    outpour.bake()
    points, objects = cached(7), [bpy.data.objects[name] for name in NAMES]
    assert [obj.active_material.name for obj in objects] == [*NAMES] and "Out of date" not in panel().text
    assert len(points) > 60_000 and 25_000 < sum(len(shown(7, obj=obj)) for obj in objects) < 35_000
    scene.outpour.viewport_detail = "FULL"
    for kind, obj in enumerate(objects):
        own = points[points[:, 7] == kind]
        assert len(own) and np.allclose(shown(7, obj=obj), 2 * own[:, :3])
        assert np.allclose(shown(7, "velocity", obj), 2 * own[:, 3:6])
    scene.outpour.frame_offset = 3
    assert np.allclose(shown(10, obj=objects[2]), 2 * own[:, :3]) and len(shown(4, obj=objects[2])) == 0
    scene.outpour.use_whitewater, scene.outpour.frame_offset = False, 0
    outpour.bake()
    assert not (folder() / "whitewater").exists() and not any(len(shown(7, obj=obj)) for obj in objects)
    outpour.free()
    assert scene.outpour.cache_folder == ""


def test_redo_leaves_the_liquid_and_outlives_undo(jet, scene):
    push()
    outpour.bake()
    push()
    where, liquid = folder(), files(folder() / "particles")
    scene.outpour.use_whitewater = True
    assert "press Redo Whitewater" in panel().text and "redo_whitewater" in panel().operators
    outpour.redo_whitewater()
    everywhere = len(cached(7))
    scene.outpour.whitewater.region = box("NONE", (0.5, 0, 0), (1, 1, 2))
    bpy.context.view_layer.objects.active = scene.outpour.result
    outpour.redo_whitewater()
    assert len(cached(7)) / everywhere == pytest.approx(0.5, abs=0.1) and "Out of date" not in panel().text
    redone = files(where / "whitewater")
    assert files(where / "particles") == liquid
    outpour.bake()
    assert files(where / "whitewater") == redone and exported()["whitewater"]["region"]["min"] == [0.25, 0, 0]
    bpy.ops.ed.undo()
    assert len(shown(7, obj=bpy.data.objects["Outpour Bubbles"])) > 0


RENDER = """
import bpy, os, sys
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
for name, blurs in (("sharp", False), ("blurred", True)):
    bpy.context.scene.render.filepath, bpy.context.scene.render.use_motion_blur = f"//{name}.png", blurs
    bpy.ops.render.render(write_still=True)
os._exit(0)
"""


@pytest.mark.parametrize("engine", ["CYCLES", "EEVEE"])
def test_spray_renders_and_blurs_with_no_add_on(jet, scene, tmp_path, engine):
    if engine == "EEVEE" and not os.environ.get("OUTPOUR_EEVEE"):
        pytest.skip("SKIPPED the render in EEVEE, which takes minutes: it needs Mesa's EGL, and OUTPOUR_EEVEE=1")
    scene.outpour.use_whitewater, scene.outpour.whitewater.amount, scene.outpour.whitewater.size = True, 0.3, 6
    outpour.bake()
    for name in ("Outpour Liquid", *NAMES[1:]):
        bpy.data.objects[name].hide_render = True
    bpy.ops.object.camera_add(location=(0.5, -3, 0.6), rotation=(np.pi / 2, 0, 0))
    scene.camera, scene.render.film_transparent = bpy.context.object, True
    scene.render.resolution_x, scene.render.resolution_y, scene.render.motion_blur_shutter = 160, 160, 1
    scene.cycles.samples, scene.cycles.use_denoising, scene.eevee.taa_render_samples = 32, False, 4
    if engine == "CYCLES":
        scene.render.engine = engine
    scene.frame_set(5)
    save(tmp_path / "shot.blend")
    environment = os.environ | {"EGL_PLATFORM": "surfaceless", "BLENDER_USER_RESOURCES": str(tmp_path / "nobody")}
    subprocess.run([sys.executable, "-c", RENDER, tmp_path / "shot.blend"], env=environment, check=True, timeout=600)
    sharp, blurred = (
        np.array(bpy.data.images.load(str(tmp_path / f"{name}.png")).pixels[:])[3::4] for name in ("sharp", "blurred")
    )
    assert (blurred > 0.01).sum() > 1.3 * (sharp > 0.01).sum() > 100
