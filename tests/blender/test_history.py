"""Undo, Redo, Save, Revert, a crash and a failed bake lose no bake."""

import os
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import bake_files, cache, lock, previous

from support import (
    block,
    box,
    evaluated,
    files,
    folder,
    job,
    outpour,
    panel,
    push,
    reopen,
    result,
    run_timer,
    save,
    shown,
)


def undo(times=1):
    for _ in range(times):
        bpy.ops.ed.undo()
    return bpy.context.scene


def start_long_bake(frames=3):
    bpy.context.scene.frame_end = 2000
    outpour.bake(wait=False)
    run_timer(until=lambda: job.running.label.startswith("Frame") and len(bake_files.frames(folder())) >= frames)


def cancel():
    outpour.cancel()
    run_timer()


@pytest.fixture
def lamp(scene):
    """A file with some history."""
    push()
    box("DOMAIN", (0, 0, 0), (0.5, 0.3, 0.5))
    block()
    bpy.ops.object.light_add()
    for x in range(4):
        bpy.data.objects["Point"].location.x = x
        push()


@pytest.mark.parametrize("is_pushed", [True, False])
def test_a_bake_outlives_undo_to_the_start_and_redo(lamp, is_pushed):
    outpour.bake()
    baked, where = shown(3), folder()
    if is_pushed:
        push()
    for _ in range(2):
        for step in (bpy.ops.ed.undo, bpy.ops.ed.redo):
            while step.poll():
                step()
                assert folder() == where and np.array_equal(shown(3), baked)
                assert [obj.name for obj in bpy.data.objects if "Outpour" in obj.name] == ["Outpour Liquid"]


def test_edits_to_a_liquid_that_undo_remade_are_undone_as_any_others(lamp):
    outpour.bake()
    undo(2)
    result().select_set(True)
    bpy.context.view_layer.objects.active = result()
    for x in (1, 2):
        result().location.x = x
        push()
    undo()
    assert result().location.x == 1 and result().select_get() and bpy.context.object == result()
    bpy.data.objects.remove(result())
    push()
    bpy.data.objects["Point"].location.z = 5
    push()
    assert undo().outpour.result is None and "Outpour Liquid" not in bpy.data.objects
    assert undo().outpour.result == result() and len(shown(2)) > 0


def test_undo_after_a_save_moves_only_the_lamp(lamp, tmp_path):
    outpour.bake()
    baked = shown(3)
    push()
    for name in ("a/shot.blend", "b/c/shot.blend"):
        bpy.data.objects["Point"].location.y = 7
        push()
        save(tmp_path / name)
        undo()
        assert bpy.data.objects["Point"].location.y == 0 and np.array_equal(shown(3), baked)
        assert folder().resolve() == tmp_path / "a/shot_outpour"
    bpy.ops.wm.save_mainfile()
    reopen(tmp_path / "b/c/shot.blend")
    assert np.array_equal(shown(3), baked)


def test_a_folder_that_the_artist_types_is_undone(lamp, tmp_path):
    outpour.bake()
    push()
    where, bpy.context.scene.outpour.cache_folder = folder(), str(tmp_path / "elsewhere")
    push()
    undo()
    assert folder() == where
    bpy.ops.ed.redo()
    assert folder() == tmp_path / "elsewhere"
    scene = bpy.data.scenes.new("Other")
    scene.outpour.cache_folder = str(where)
    bpy.context.window.scene = scene
    assert len(shown(2, obj=scene.outpour.result)) > 0


def test_the_water_is_there_straight_after_a_save(lamp, tmp_path):
    def as_a_window_does(*_):
        bpy.context.view_layer.update()

    outpour.bake()
    bpy.app.handlers.save_pre.append(as_a_window_does)
    try:
        for name in ("a/shot.blend", "b/shot.blend"):
            save(tmp_path / name)
            geometry = evaluated()
            assert len(geometry.mesh.vertices) > 100
    finally:
        bpy.app.handlers.save_pre.remove(as_a_window_does)


def test_undo_and_a_first_save_during_a_bake(lamp, tmp_path):
    start_long_bake()
    temporary = folder()
    undo(2)
    save(tmp_path / "a/shot.blend")
    assert job.running and folder() == temporary and len(shown(2)) > 0
    cancel()
    assert folder() == tmp_path / "a/shot_outpour" and not temporary.exists() and len(shown(2)) > 0
    # The file was saved with that place, so it needs no extension to find it.
    with bpy.data.libraries.load(str(shutil.copy(tmp_path / "a/shot.blend", tmp_path / "copy.blend"))) as (_, wanted):
        wanted.scenes = ["Scene"]
    assert wanted.scenes[0].outpour.cache_folder == "//shot_outpour/"


@pytest.mark.parametrize("own_folder", ["", "elsewhere"])
def test_revert_finds_a_bake_that_was_never_saved(lamp, tmp_path, own_folder):
    save(tmp_path / "a/shot.blend")
    bpy.context.scene.outpour.cache_folder = own_folder and str(tmp_path / own_folder)
    outpour.bake()
    baked = shown(4)
    scene = reopen(tmp_path / "a/shot.blend")
    assert np.array_equal(shown(4), baked)
    bpy.ops.wm.save_mainfile()
    scene.frame_end = 6
    outpour.resume()
    longer = shown(6)
    scene = reopen(tmp_path / "a/shot.blend")
    assert np.array_equal(shown(6), longer)
    scene.outpour.cache_folder = ""
    bpy.ops.wm.save_mainfile()
    assert reopen(tmp_path / "a/shot.blend").outpour.cache_folder == ""


def test_a_new_file_under_an_old_name_takes_no_bake(lamp, tmp_path):
    save(tmp_path / "shot.blend")
    outpour.bake()
    bpy.ops.wm.read_homefile(use_empty=True)
    save(tmp_path / "shot.blend")
    assert reopen(tmp_path / "shot.blend").outpour.result is None


def test_revert_goes_back_to_a_shared_bake_and_offers_the_newer_one(lamp, tmp_path):
    outpour.bake()
    first = shown(4)
    for name in ("first", "second"):
        save(tmp_path / f"{name}.blend")
    bpy.context.scene.gravity.z = 0
    outpour.bake()
    second = shown(4)
    reopen(tmp_path / "second.blend")
    bpy.context.view_layer.objects.active = result()
    assert np.array_equal(shown(4), first) and "use_newer_bake" in panel().operators
    outpour.use_newer_bake()
    assert np.array_equal(shown(4), second) and "use_newer_bake" not in panel().operators


CRASH = """
import bpy, os, sys, time
from bl_ext.user_default.outpour import bake_files, cache, job
bpy.ops.preferences.addon_enable(module="bl_ext.user_default.outpour")
bpy.context.preferences.filepaths.temporary_directory = sys.argv[1]
scene = bpy.context.scene
bpy.ops.outpour.quick_liquid()
scene.frame_end, scene.outpour.spacing = 5000, 0.4
if sys.argv[2] == "autosave":
    bpy.ops.wm.save_as_mainfile(filepath=f"{sys.argv[1]}/{os.getpid()}_autosave.blend", copy=True)
bpy.ops.outpour.bake(wait=False)
while len(bake_files.frames(cache.locate(scene.outpour))) < 4:
    time.sleep(job.tick() / 10)
if sys.argv[2] == "saved":
    bpy.ops.wm.save_as_mainfile(filepath=f"{sys.argv[1]}/shot.blend")
job.running.child.process.kill()
os.kill(os.getpid(), 9)
"""


@pytest.mark.parametrize("how", ["saved", "autosave"])
def test_blender_is_killed_during_the_first_bake_of_a_new_file(tmp_path, how):
    assert subprocess.run([sys.executable, "-c", CRASH, tmp_path, how], timeout=200).returncode == -9
    [blend] = tmp_path.glob("*.blend")
    scene = reopen(blend)
    assert len(shown(2)) > 0 and not list(tmp_path.glob("outpour-unsaved*"))
    assert folder() == tmp_path / f"{blend.stem}_outpour"
    scene.frame_end = len(bake_files.frames(folder())) + 2
    outpour.resume()
    assert len(shown(scene.frame_end)) > 0


def without_record(cached):
    return {name: content for name, content in cached.items() if not name.endswith("blender.json")}


def test_a_bake_with_no_liquid_leaves_the_old_one(lamp, scene):
    outpour.bake()
    before, baked = without_record(files(folder())), shown(4)
    bpy.data.objects["Block"].location.x, scene.frame_end = 5, 2
    with pytest.raises(RuntimeError, match='no liquid, so the old one stays. "Block" holds no particles'):
        outpour.bake()
    assert without_record(files(folder())) == before and np.array_equal(shown(4), baked)


def test_the_old_bake_is_kept_until_the_new_one_is_finished(lamp, scene):
    outpour.bake()
    before, baked = without_record(files(folder())), shown(4)
    scene.gravity.z = 0
    start_long_bake()
    os.kill(job.running.child.process.pid, signal.SIGKILL)
    run_timer()
    start_long_bake(frames=6)
    cancel()
    bpy.context.view_layer.objects.active = result()
    assert "previous bake, of 4 frames" in panel().text and "of 2000 frames are baked" in panel().text
    outpour.restore_previous()
    assert without_record(files(folder())) == before and np.array_equal(shown(9), baked)
    start_long_bake()
    cancel()
    scene.frame_end = len(bake_files.frames(folder())) + 1
    outpour.resume()
    assert not (folder() / "outpour-previous").exists()


@pytest.mark.parametrize("moves", [0, 3, 9, None])
def test_a_crash_while_the_old_bake_is_set_aside_is_mended_on_opening(lamp, tmp_path, moves):
    outpour.bake()
    save(tmp_path / "shot.blend")
    before, target = files(folder()), "outpour-previous" if moves is None else previous.MOVING
    bake_files.move(bake_files.of_bake(folder())[:moves], folder(), folder() / target)
    reopen(tmp_path / "shot.blend")
    assert files(folder()) == before


@pytest.mark.parametrize("name", [lock.OF_BLENDER, lock.OF_THE_ENGINE])
def test_a_cache_that_another_program_is_baking_is_left_alone(lamp, name):
    outpour.bake()
    with (folder() / name).open("ab") as held:
        lock.try_lock(held)
        before = files(folder())
        for operator in (outpour.bake, outpour.resume, outpour.remesh, outpour.free):
            with pytest.raises(RuntimeError, match="Another bake is writing"):
                operator()
        assert files(folder()) == before


class Walk:
    """An artist who does things at random, and what they may expect of each bake."""

    def __init__(self, seed, home):
        self.random, self.home, self.count = random.Random(seed), home, 0
        # The frames of each finished bake that has to be on the disk, by the file that baked it.
        self.kept = {}
        # The file whose bake the open one has to play, and the same for each as it was saved.
        self.playing, self.saved = None, {}

    def name(self):
        return bpy.data.filepath

    def edit(self):
        bpy.data.objects["Point"].location.z += 1
        push()

    def prepare(self, frames):
        """No two bakes are alike."""
        self.count += 1
        bpy.context.scene.frame_end, bpy.context.scene.gravity.x = frames, self.count / 10
        push()

    def bake(self):
        self.prepare(3)
        outpour.bake()
        if self.random.random() < 0.7:
            push()
        self.kept[self.name()], self.playing = files(folder() / "particles"), self.name()

    def cancel(self):
        self.prepare(300)
        before = cache.locate(bpy.context.scene.outpour)
        outpour.bake(wait=False)
        ticks = iter(range(self.random.choice([0, 3, 30]), -1, -1))
        run_timer(until=lambda: not next(ticks))
        if cache.locate(bpy.context.scene.outpour) != before:
            self.playing = self.name()
        if job.running and self.random.random() < 0.5:
            self.random.choice([self.undo, self.save])()
        if job.running:
            cancel()
        where = cache.locate(bpy.context.scene.outpour)
        if where and previous.exists(where):
            outpour.restore_previous()
        elif where and bake_files.frames(where) and files(where / "particles") != self.kept.get(self.playing):
            # The cancelled bake replaced none, and the artist throws it away.
            assert self.name() not in self.kept
            self.playing = self.name()
            self.free()

    def undo(self):
        if bpy.ops.ed.undo.poll():
            bpy.ops.ed.undo()

    def redo(self):
        if bpy.ops.ed.redo.poll():
            bpy.ops.ed.redo()

    def save(self):
        if not self.name():
            return self.save_as()
        bpy.ops.wm.save_mainfile()
        self.saved[self.name()] = self.playing

    def save_as(self):
        self.count += 1
        was_named = bool(self.name())
        save(self.home / self.random.choice(["a", "b", "b/c"]) / f"shot{self.count}.blend")
        if not was_named and "" in self.kept:
            self.kept[self.name()] = self.kept.pop("")
        self.playing = self.saved[self.name()] = self.name() if self.playing == "" else self.playing

    def reopen(self):
        if self.name():
            reopen(self.random.choice([self.name(), *self.saved]))
            push()
            self.playing = self.saved[self.name()]
            if self.kept.get(self.name()) and self.playing != self.name():
                if self.kept.get(self.playing):
                    outpour.use_newer_bake()
                self.playing = self.name()

    def free(self):
        outpour.free()
        push()
        if self.playing == self.name():
            self.kept.pop(self.name(), None)
        self.playing = None

    def check(self):
        on_disk = [files(path) for path in self.home.rglob("particles")]
        assert all(frames in on_disk for frames in self.kept.values())
        if frames := self.kept.get(self.playing):
            assert files(folder() / "particles") == frames
            surface = bake_files.count(folder() / "surface/0003.ply", "vertex")
            assert len(shown(3, obj=bpy.context.scene.outpour.result)) == surface > 0


@pytest.mark.parametrize("seed", range(int(os.environ.get("OUTPOUR_WALKS", 1))))
def test_a_random_walk_loses_no_bake(scene, tmp_path, seed):
    box("DOMAIN", (0, 0, 0), (0.5, 0.3, 0.5))
    block()
    bpy.ops.object.light_add()
    push()
    walk, taken = Walk(seed, Path(tmp_path)), []
    weights = {"bake": 3, "cancel": 2, "edit": 3, "undo": 7, "redo": 3, "save": 2, "save_as": 2, "reopen": 2, "free": 1}
    for _ in range(200):
        taken += walk.random.choices([*weights], [*weights.values()])
        getattr(walk, taken[-1])()
        print(taken[-1], walk.name(), file=sys.stderr)
        walk.check()
