"""A bake is never lost, and never taken from another file."""

import shutil

import bpy
import numpy as np
import pytest

from support import (
    block,
    box,
    command,
    exported,
    files,
    folder,
    key,
    middle,
    outpour,
    panel,
    reopen,
    result,
    save,
    shown,
)


@pytest.fixture
def baked(scene):
    block()
    outpour.bake()
    assert len(shown(3)) > 100
    return shown(3)


def test_an_unsaved_bake_follows_the_first_save_and_a_moved_project(baked, tmp_path):
    temporary = folder()
    save(tmp_path / "水 é & (1) {x} #/shot {0}.blend")
    assert bpy.context.scene.outpour.cache_folder == "//shot {0}_outpour/" and not temporary.exists()
    assert np.array_equal(shown(3), baked)
    bpy.ops.wm.read_homefile(use_empty=True)
    (tmp_path / "水 é & (1) {x} #").rename(tmp_path / "moved 水 {y}")
    scene = reopen(tmp_path / "moved 水 {y}/shot {0}.blend")
    assert np.array_equal(shown(3), baked) and "Out of date" not in panel().text
    scene.frame_end = 6
    outpour.resume()
    outpour.export_cache(directory="//out é", format="vtk")
    assert len(files(tmp_path / "moved 水 {y}/out é")) == 12


def test_two_unsaved_files_get_a_folder_each(baked):
    first = folder()
    before = files(first)
    bpy.ops.wm.read_homefile(use_empty=True)
    block()
    bpy.context.scene.frame_end = 1
    outpour.bake()
    assert folder() != first and files(first) == before


def test_a_copy_plays_the_first_files_bake_and_cannot_spoil_it(baked, tmp_path):
    save(tmp_path / "a/first.blend")
    before = files(tmp_path / "a/first_outpour")
    save(tmp_path / "c/backup.blend", copy=True)
    assert bpy.context.scene.outpour.cache_folder == "//first_outpour/"
    save(tmp_path / "b/deeper/second.blend")
    for name in ("c/backup.blend", "b/deeper/second.blend"):
        reopen(tmp_path / name)
        assert np.array_equal(shown(3), baked) and "Shared with first.blend" in panel().text
    with pytest.raises(RuntimeError, match="first.blend; press Collect"):
        outpour.remesh()
    assert outpour.free() == {"FINISHED"} and len(shown(3)) == 0
    for operator, name in ((outpour.bake, "second_outpour"), (outpour.collect, "second_outpour_2")):
        scene = reopen(tmp_path / "b/deeper/second.blend")
        operator()
        assert scene.outpour.cache_folder == f"//{name}/" and np.array_equal(shown(3), baked)
        outpour.remesh()
    assert files(tmp_path / "a/first_outpour") == before
    reopen(tmp_path / "b/deeper/second.blend")
    outpour.free(even_if_shared=True)
    assert not (tmp_path / "a/first_outpour").exists()


def test_a_copied_scene_bakes_beside_the_first(baked, scene):
    first, before = folder(), files(folder())
    bpy.context.window.scene = scene.copy()
    bpy.context.scene.gravity.z = 0
    outpour.bake()
    assert folder() != first and files(first) == before
    bpy.context.window.scene = scene
    assert np.array_equal(shown(3), baked)


def test_a_failed_save_loses_nothing(baked, tmp_path):
    with pytest.raises(RuntimeError):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "absent/shot.blend"))
    assert np.array_equal(shown(3), baked)


def test_a_path_from_windows_is_found_and_free_takes_only_our_files(scene, tmp_path):
    block()
    scene.outpour.cache_folder = "//cache\\liquid\\"
    with pytest.raises(RuntimeError, match="save the file first"):
        outpour.bake()
    save(tmp_path / "home/shot.blend")
    scene.outpour.cache_folder = "//cache\\liquid\\"
    outpour.bake()
    assert len(shown(2)) > 0
    theirs = ["cloth_000001_00.bphys", "surface/notes.txt", "outpour-scene/meshes/mine.ply", "outpour-scene/a.toml"]
    for name in theirs:
        (tmp_path / "home/cache/liquid" / name).write_text("theirs")
    outpour.bake()
    save(tmp_path / "home/shot.blend")
    shutil.move(tmp_path / "home", tmp_path / "away")
    reopen(tmp_path / "away/shot.blend")
    assert len(shown(2)) > 0
    outpour.free()
    assert sorted(files(tmp_path / "away/cache/liquid")) == sorted(theirs) and len(shown(2)) == 0


def test_a_folder_below_a_file_is_one_plain_error(scene, tmp_path):
    block()
    (tmp_path / "file").write_text("")
    scene.outpour.cache_folder = str(tmp_path / "file/cache")
    with pytest.raises(RuntimeError, match="file/cache.*choose another folder"):
        outpour.bake()
    (tmp_path / "file").unlink()
    outpour.bake()
    assert len(shown(2)) > 0 and "another folder" not in panel().text


def test_a_refused_bake_or_resume_leaves_the_old_one_whole(baked, scene):
    before = files(folder())
    scene.outpour.spacing = 1e-5
    with pytest.raises(RuntimeError, match="memory.*raise Spacing"):
        outpour.bake()
    scene.outpour.spacing = 0.05
    bpy.data.objects["Block"].location.x = 5
    with pytest.raises(RuntimeError, match="cannot be resumed.*press Bake"):
        outpour.resume()
    assert files(folder()) == before and np.array_equal(shown(3), baked)


def test_any_name_is_only_text(scene):
    name = 'a"\\/..\n\x7f水\U0001f30a #{}]'
    box("FLUID", (0, 0, 0), (0.3, 0.3, 0.3), name)
    outpour.bake()
    assert exported()["fluid"][0]["name"] == name and len(shown(2)) > 0


def test_a_farm_bakes_the_export_to_the_same_bytes(baked, tmp_path):
    save(tmp_path / "shot.blend")
    surfaces = files(folder() / "surface")
    with pytest.raises(RuntimeError, match="press Free first"):
        outpour.export_scene()
    outpour.free()
    outpour.export_scene()
    shutil.copytree(folder() / "outpour-scene", tmp_path / "farm")
    command("bake", tmp_path / "farm/scene.toml", "-o", folder())
    assert files(folder() / "surface") == surfaces and np.array_equal(shown(3), baked)


def test_the_artists_material_and_modifiers_survive_a_new_bake(baked, scene):
    material = result().active_material = bpy.data.materials.new("Milk")
    for kind in ("UV_PROJECT", "SMOOTH"):
        result().modifiers.new(kind, kind)
    smoothed = shown(3)
    scene.gravity.z = 9.81
    outpour.bake()
    assert [modifier.type for modifier in result().modifiers] == ["NODES", "UV_PROJECT", "SMOOTH"]
    assert middle(shown(3))[2] - middle(smoothed)[2] == pytest.approx(9.81 / 144, rel=0.25)
    assert result().evaluated_get(bpy.context.evaluated_depsgraph_get()).material_slots[0].material.original == material
    assert len(bpy.data.node_groups) == 1 and sum(obj.name.startswith("Outpour") for obj in bpy.data.objects) == 1


def test_remesh_filters_droplets_with_no_new_simulation(scene):
    block()
    box("FLUID", (2, 0, 0), (2.05, 0.05, 0.05), "Drop")
    outpour.bake()
    before = files(folder() / "particles")
    assert shown(2)[:, 0].max() > 2
    scene.outpour.surface.min_droplet = 2
    assert "press Re-mesh" in panel().text
    outpour.remesh()
    assert 0.25 < shown(2)[:, 0].max() < 0.35 and files(folder() / "particles") == before
    assert "Out of date" not in panel().text


def test_a_changed_ending_is_baked_from_the_playhead(scene):
    scene.frame_end, scene.outpour.checkpoint_every = 7, 2
    tap = box("INFLOW", (0, 0, 0), (0.2, 0.2, 0.2), "Tap")
    tap.outpour.velocity = (0, 0, -2)
    outpour.bake()
    before = files(folder() / "particles")
    key(tap.outpour, "enabled", {1: True, 5: False})
    with pytest.raises(RuntimeError, match="cannot be resumed"):
        outpour.resume()
    scene.frame_set(5)
    outpour.bake_from_here()
    after = files(folder() / "particles")
    assert after["0004.ply"] == before["0004.ply"] and len(after["0007.ply"]) == len(after["0005.ply"])
    outpour.bake()
    assert files(folder() / "particles") == after != before
