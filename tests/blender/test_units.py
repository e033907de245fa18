"""The scene's frame rate, gravity, unit scale and keyframes are the liquid's."""

import numpy as np
import pytest

from support import block, box, files, folder, key, middle, outpour, panel, particles, set_input, shown


def fall(first, last):
    return middle(shown(first))[2] - middle(shown(last))[2]


@pytest.mark.parametrize("scale, gravity", [(1, -9.81), (0.01, -9.81), (0.001, -9.81), (0.01, -981)])
def test_liquid_falls_the_same_real_distance_at_any_unit_scale(scene, scale, gravity):
    scene.unit_settings.scale_length, scene.gravity.z, scene.frame_end = scale, gravity, 13
    scene.outpour.spacing = 0.05 / scale
    box("FLUID", (0, 0, 0), (0.3 / scale,) * 3)
    outpour.bake()
    assert fall(1, 13) * scale == pytest.approx(1.226, rel=0.02)
    assert np.allclose(middle(shown(1)) * scale, 0.15, atol=0.005)
    assert np.allclose(shown(13, "velocity") * scale, (0, 0, -4.905), atol=0.01)


def test_a_large_model_with_a_world_scale_moves_as_a_small_one(scene):
    scene.frame_end, scene.outpour.world_scale = 6, 0.1
    objects = box("DOMAIN", (0, 0, 0), (1, 0.3, 1)), block()
    outpour.bake()
    large, surface = particles(6), shown(6)
    scene.outpour.world_scale, scene.outpour.spacing = 1, 0.005
    for obj in objects:
        obj.location, obj.scale = obj.location / 10, obj.scale / 10
    outpour.bake()
    assert np.allclose(particles(6)[:, :3].mean(axis=0), large[:, :3].mean(axis=0), atol=0.001)
    assert np.allclose(surface.min(axis=0), 0, atol=0.01) and 0.9 < surface[:, 0].max() < 1


def test_a_new_frame_rate_flags_the_cache_and_gives_the_same_fall(scene):
    block()
    for fps, base in ((24, 1), (60, 1), (30, 1.001)):
        scene.render.fps, scene.render.fps_base, scene.frame_end = fps, base, 1 + fps // 2
        assert ("Out of date. The frame rate" in panel().text) == (fps != 24)
        outpour.bake()
        assert fall(1, scene.frame_end) == pytest.approx(9.81 / 2 * (base / 2) ** 2, rel=0.02)


def test_keyed_gravity_and_frozen_time(scene):
    block()
    scene.frame_end = 9
    key(scene, "gravity", {1: (0, 0, 0), 2: (0, 0, 0), 3: (12, 0, 0)})
    key(scene.outpour, "time_scale", {5: 1, 6: 0})
    outpour.bake()
    assert np.allclose(particles(5)[:, 3:], (12 * 2.5 / 24, 0, 0), atol=1e-3)
    assert np.array_equal(shown(6), shown(9)) and not shown(8, "velocity").any()


@pytest.mark.parametrize("first, last", [(300, 303), (-2, 1), (1001, 1004)])
def test_frames_are_numbered_as_on_the_timeline_and_play_in_any_order(scene, first, last):
    block()
    scene.outpour.use_frames, scene.outpour.frames = True, (first, last)
    outpour.bake()
    assert set(files(folder() / "surface")) == {f"{frame:04}.ply" for frame in range(first, last + 1)}
    forwards = {frame: shown(frame) for frame in range(first, last + 1)}
    assert len({len(points) > 0 and points[:, 2].mean() for points in forwards.values()}) == 4
    for offset in (1, -1, 0):
        set_input("Frame Offset", offset)
        for frame in (last, first, first + 2, first + 1):
            assert np.array_equal(shown(frame + offset), forwards[frame])
    assert np.array_equal(shown(last + 5), forwards[last]) and not shown(last + 5, "velocity").any()
