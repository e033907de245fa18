"""What Cycles makes of a bake. The camera looks along y, and a pixel is 5 mm."""

import math
import os
import shutil
import subprocess
import sys

import bpy
import numpy as np
import pytest

from support import add, box, key, outpour, result, save, set_input

PIXEL, WIDTH, HEIGHT = 0.005, 480, 48
SPEED = 2.4


def set_up_camera(scene):
    bpy.ops.object.camera_add(location=(1, -5, 0), rotation=(math.pi / 2, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", PIXEL * WIDTH
    scene.render.engine, scene.render.film_transparent, scene.render.use_motion_blur = "CYCLES", True, True
    scene.render.resolution_x, scene.render.resolution_y = WIDTH, HEIGHT
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 32, False, 0.01
    scene.cycles.use_adaptive_sampling, scene.cycles.max_bounces = False, 1


@pytest.fixture
def blob(scene):
    scene.use_gravity, scene.frame_end, scene.outpour.spacing = False, 20, 0.0125
    box("FLUID", (-0.05, -0.05, -0.05), (0.05, 0.05, 0.05)).outpour.velocity = (SPEED, 0, 0)
    outpour.bake()
    set_up_camera(scene)


def read(path):
    image = bpy.data.images.load(str(path))
    pixels = np.array(image.pixels[:]).reshape(HEIGHT, WIDTH, 4)
    bpy.data.images.remove(image)
    return pixels


def render(frame, folder):
    bpy.context.scene.frame_set(frame)
    bpy.context.scene.render.filepath = str(folder / "frame.png")
    bpy.ops.render.render(write_still=True)
    return read(folder / "frame.png")


def place_and_spread(pixels):
    """Blur adds the variance of a box as long as the streak."""
    weights = pixels[HEIGHT // 2 - 4 : HEIGHT // 2 + 4, :, 3].sum(axis=0)
    x = (np.arange(WIDTH) + 0.5 - WIDTH / 2) * PIXEL + 1
    place = np.average(x, weights=weights)
    return place, np.average((x - place) ** 2, weights=weights)


@pytest.mark.parametrize("as_particles", [False, True])
def test_the_streak_follows_the_shutter(blob, scene, tmp_path, as_particles):
    set_input("Particles", as_particles)
    # Without a filter, the sharp picture's width would be a whole number of pixels.
    scene.render.use_motion_blur, scene.cycles.filter_width = False, 1.5
    sharp = place_and_spread(render(10, tmp_path))[1]
    scene.render.use_motion_blur = True
    for shutter, position, lead in [
        (0.5, "CENTER", 0),
        (0.5, "START", 1),
        (1, "END", -1),
        (2, "START", 1),
        (5, "END", -1),
    ]:
        scene.render.motion_blur_shutter, scene.render.motion_blur_position = shutter, position
        place, spread = place_and_spread(render(10, tmp_path))
        assert place == pytest.approx(SPEED / 24 * (9 + lead * shutter / 2), abs=0.003)
        assert math.sqrt(12 * (spread - sharp)) == pytest.approx(SPEED / 24 * shutter, rel=0.15)


@pytest.mark.parametrize("persistent", [False, True])
def test_each_frame_of_an_animation_is_its_own(blob, scene, tmp_path, persistent):
    key(add("NONE", location=(0, 0, 9)), "hide_render", {1: False, 5: True, 15: False})
    scene.render.use_persistent_data, scene.frame_step, scene.frame_start = persistent, 9, 2
    scene.render.filepath = str(tmp_path / "f")
    bpy.ops.render.render(animation=True)
    for frame in (2, 11, 20):
        assert place_and_spread(read(tmp_path / f"f{frame:04}.png"))[0] == pytest.approx(0.1 * (frame - 1), abs=0.003)


def test_a_moved_file_renders_the_same_with_no_add_on_and_no_scripts(blob, scene, tmp_path):
    save(tmp_path / "home/shot.blend")
    at_home = render(17, tmp_path)
    shutil.move(tmp_path / "home", tmp_path / "farm")
    script = """
import bpy, os, sys
bpy.ops.wm.open_mainfile(filepath=sys.argv[1], use_scripts=False)
assert not hasattr(bpy.context.scene, "outpour")
bpy.context.scene.frame_set(17)
bpy.context.scene.render.filepath = "//farm.png"
bpy.ops.render.render(write_still=True)
os._exit(0)
"""
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "nobody")}
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "farm/shot.blend"], env=environment, check=True, timeout=200
    )
    on_farm = read(tmp_path / "farm/farm.png")
    place, spread = place_and_spread(on_farm)
    assert np.allclose(on_farm, at_home, atol=0.01) and place == pytest.approx(1.6, abs=0.003)
    assert spread == pytest.approx((0.1**2 + 0.05**2) / 12, rel=0.1)


def test_a_still_pool_keeps_its_brightness(scene, tmp_path):
    scene.frame_end, scene.outpour.spacing = 40, 0.02
    box("DOMAIN", (0.7, -0.1, -0.1), (1.3, 0.1, 0.5))
    box("FLUID", (0.7, -0.1, -0.1), (1.3, 0.1, 0))
    outpour.bake()
    set_up_camera(scene)
    scene.world = bpy.data.worlds.new("Sky")
    scene.camera.location.z, scene.camera.rotation_euler.x, scene.cycles.max_bounces = 1.8, math.radians(70), 8
    pictures = [render(frame, tmp_path) for frame in range(35, 41)]
    brightness = [(pixels[..., 1] * pixels[..., 3]).sum() for pixels in pictures]
    assert min(brightness) > 0.97 * max(brightness) > 0


def test_a_hidden_cache_is_not_read(blob, scene):
    def bytes_read():
        with open("/proc/self/io") as counters:
            return int(counters.readline().split()[1])

    def read_by_playing(frames):
        before = bytes_read()
        for frame in frames:
            scene.frame_set(frame)
        return bytes_read() - before

    assert read_by_playing(range(2, 8)) > 100_000
    result().hide_viewport = True
    assert read_by_playing(range(8, 14)) < 5000
