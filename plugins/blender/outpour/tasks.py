"""What each button does, as work for a job."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import bpy

from . import cache, geometry, playback, scene_file, scene_folder, schema, shot
from .errors import Problem
from .job import POLL_SECONDS, Job, Work
from .schema import Values

SLICE_SECONDS = 0.1


def bake(job: Job, existing: str = "overwrite") -> Work:
    """`existing` is as the C ABI takes it. An old bake is untouched until the engine has accepted the new scene."""
    folder = cache.folder_for_bake(job.scene) if existing == "overwrite" else cache.own_folder(job.scene)
    current, new, old = (folder / f"{cache.EXPORT}{suffix}" for suffix in ("", ".new", ".old"))
    with working_in(folder):
        record = yield from export(job, new)
        yield from outlast_blenders_memory(folder)
        scene_folder.delete(old, heir=new)
        if current.exists():
            current.rename(old)
        new.rename(current)
        is_accepted = False
        try:
            request = {"scene": current / scene_folder.SCENE, "existing": existing}
            viewer = Viewer(job, record["frames"])
            for event in job.engine(do="bake", folder=folder, **request):
                if event is None:
                    yield POLL_SECONDS
                elif event["event"] != "preparing":
                    if not is_accepted:
                        is_accepted = True
                        adopt(job, folder, record)
                    viewer.hear(event)
            if not is_accepted:
                is_accepted = True
                adopt(job, folder, record)
            viewer.show(record["frames"][1])
        finally:
            if is_accepted:
                scene_folder.delete(old, heir=current)
            else:
                scene_folder.delete(current)
                if old.exists():
                    old.rename(current)


def export_for_farm(job: Job) -> Work:
    folder = cache.folder_for_bake(job.scene)
    if cache.frame_files(folder):
        raise Problem("The cache holds a bake, which would no longer match its scene; press Free first")
    with working_in(folder):
        adopt(job, folder, (yield from export(job, folder / cache.EXPORT)))


def remesh(job: Job) -> Work:
    folder, scene = cache.own_folder(job.scene), job.scene
    surface = schema.read(scene.outpour.surface, schema.TABLES["surface"]["settings"], shot.metres(scene))
    frames = [int(path.stem) for path in cache.frame_files(folder)]
    record, viewer = scene_folder.read_record(folder / cache.EXPORT), Viewer(job, [min(frames), max(frames)])
    with working_in(folder):
        yield from outlast_blenders_memory(folder)
        for event in job.engine(do="mesh", folder=folder, surface=scene_file.literal(surface)):
            if event is None:
                yield POLL_SECONDS
            elif event["event"] == "meshing":
                if record is not None and record["surface"] != surface:
                    record["surface"] = surface
                    scene_folder.write_record(folder / cache.EXPORT, record)
                    playback.show(job.scene, record)
                viewer.hear(event)
    viewer.show(max(frames))


def convert(job: Job, to_format: str, output: str) -> Work:
    folder = cache.locate(job.scene)
    frames = [int(path.stem) for path in cache.frame_files(folder)]
    if not frames:
        raise Problem("Nothing is baked yet; press Bake")
    for event in job.engine(do="export", folder=folder, format=to_format, output=output):
        if event is None:
            yield POLL_SECONDS
        else:
            job.reach(f"Exporting frame {event['frame']:.0f}", (event["frame"] - min(frames)) / len(frames))


def collect(job: Job) -> Work:
    source = cache.locate(job.scene)
    if not bpy.data.filepath or source is None or not cache.frame_files(source):
        raise Problem("There is nothing to collect; bake, and save the file")
    if source.parent == Path(bpy.data.filepath).parent and cache.other_user(job.scene) is None:
        cache.store(job.scene, source, bpy.data.filepath)
        return
    target = cache.new_folder(bpy.data.filepath)
    with closing(cache.copy(source, target)) as copying:
        for share in copying:
            job.reach("Copying", share)
            yield 0.0
    adopt(job, target, scene_folder.read_record(target / cache.EXPORT))


def free(job: Job, even_if_shared: bool) -> Work:
    folder = cache.locate(job.scene)
    if folder is None:
        return
    if (user := cache.other_user(job.scene)) and not even_if_shared:
        job.outcome.warnings.append(f"This scene no longer uses the bake. Its files stay for {user}")
        playback.let_go_of_shared_result(job.scene)
        job.scene.outpour.cache_folder = ""
        return
    with working_in(folder):
        yield from (POLL_SECONDS for _ in job.engine(do="delete", folder=folder))
        for suffix in ("", ".new", ".old"):
            scene_folder.delete(folder / f"{cache.EXPORT}{suffix}")
        (folder / cache.OWNER).unlink(missing_ok=True)
    if cache.is_automatic(folder):
        job.scene.outpour.cache_folder = ""
    playback.refresh(job.scene)


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Marks the folder as in use, so that a save leaves it where it is. If it ends up empty, it is removed."""
    cache.in_use.add(folder)
    try:
        yield
    finally:
        cache.in_use.discard(folder)
        with suppress(OSError):
            folder.rmdir()


def export(job: Job, folder: Path) -> Generator[float, None, Values]:
    """Steps through the frames, and puts the playhead back. Returns the export's record."""
    frames, playhead = shot.frame_range(job.scene), (job.scene.frame_current, job.scene.frame_subframe)
    # This also makes it the graph that writes animation back to the settings.
    job.view_layer.update()
    recorder, done = scene_folder.Recorder(folder, frames), 0
    try:
        while done < len(frames):
            scene, view_layer = job.scene, job.view_layer
            pause = math.inf if job.waits else time.monotonic() + SLICE_SECONDS
            with geometry.unhidden(scene, view_layer), ExitStack() as stack:
                for modifier in playback.modifiers(scene.outpour):
                    geometry.override(stack, modifier, "show_viewport", False)
                for frame in frames[done:]:
                    job.reach(f"Reading frame {frame}", done / len(frames))
                    scene.frame_set(frame)
                    recorder.add(shot.read_moment(scene, view_layer))
                    done += 1
                    if time.monotonic() > pause:
                        break
            yield 0.0
        record = recorder.finish(job.scene, job.view_layer)
        job.scene.outpour.spacing = job.scene.outpour.spacing or recorder.spacing / recorder.metres
        return record
    except BaseException:
        scene_folder.delete(folder)
        raise
    finally:
        job.scene.frame_set(playhead[0], subframe=playhead[1])


def outlast_blenders_memory(folder: Path) -> Work:
    """Blender keeps an imported file until its time changes, and reads that time in whole seconds."""
    files = cache.frame_files(folder) + cache.frame_files(folder, "surface")
    end = min(max((path.stat().st_mtime for path in files), default=0), time.time()) // 1 + 1.05
    while time.time() < end:
        yield POLL_SECONDS


def adopt(job: Job, folder: Path, record: Values | None) -> None:
    """Makes `folder` the scene's cache."""
    scene = job.scene
    if cache.locate(scene) != folder:
        playback.let_go_of_shared_result(scene)
        cache.store(scene, folder, bpy.data.filepath)
    cache.claim(folder, bpy.data.filepath)
    if record is not None:
        playback.show(scene, record)
    if not job.waits and not bpy.app.background:
        bpy.ops.ed.undo_push(message="Outpour Bake")


class Viewer:
    """Shows frames as they finish. The playhead follows them from the first frame, until the artist moves it."""

    def __init__(self, job: Job, frames: list[int]) -> None:
        self.job, (self.first, self.last) = job, frames
        self.shown = self.first - 1
        self.playhead = None if job.waits else self.first

    def hear(self, event: Values) -> None:
        frame, is_simulating = event["frame"], event["event"] == "simulating"
        in_hand = min(math.floor(frame) + is_simulating, self.last)
        label = f"{'Frame' if is_simulating else 'Meshing frame'} {in_hand} of {self.last}"
        self.job.reach(label, (frame - self.first) / max(self.last - self.first, 1))
        # The frame before the one in hand may still be on its way to the disk.
        self.show(in_hand - 1 - is_simulating)

    def show(self, finished: int) -> None:
        if finished <= self.shown:
            return
        scene = self.job.scene
        if scene.frame_current == self.playhead:
            scene.frame_current = self.playhead = finished
        if self.shown < scene.frame_current <= finished or finished == self.last:
            playback.refresh(scene)
        self.shown = finished
