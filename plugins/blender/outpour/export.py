"""Steps through a simulation's frames, and writes its scene folder."""

import math
import time
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path

from . import bake_files, geometry, liquids, playback, scene_folder, shot, simulations
from .job import Job
from .schema import Values

SLICE_SECONDS = 0.1


def export(job: Job, folder: Path, resumed: Values | None = None) -> Generator[float, None, Values]:
    """Returns the export's record, with the playhead where it was."""
    frames, playhead = shot.frame_range(job.simulation), (job.scene.frame_current, job.scene.frame_subframe)
    # An appended scene has not been through the loading of a file.
    liquids.catch_up(job.simulation.liquid)
    # This also makes it the graph that writes animation back to the settings.
    job.view_layer.update()
    recorder, done = scene_folder.Recorder(folder, frames), 0
    try:
        while done < len(frames):
            scene, simulation, view_layer = job.scene, job.simulation, job.view_layer
            pause = math.inf if job.waits else time.monotonic() + SLICE_SECONDS
            with geometry.unhidden(scene, view_layer, simulations.membership(simulation)), ExitStack() as stack:
                for modifier in playback.modifiers(simulation):
                    geometry.override(stack, modifier, "show_viewport", False)
                for frame in frames[done:]:
                    job.reach(f"Reading frame {frame}", done / len(frames))
                    scene.frame_set(frame)
                    recorder.add(shot.read_moment(simulation, view_layer))
                    done += 1
                    if time.monotonic() > pause:
                        break
            yield 0.0
        record = recorder.finish(job.simulation, job.view_layer, resumed)
        job.simulation.spacing = job.simulation.spacing or recorder.spacing / recorder.metres
        return record
    except BaseException:
        bake_files.delete_export(folder)
        raise
    finally:
        if (scene := simulations.scene_of(job.key)) is not None:
            scene.frame_set(playhead[0], subframe=playhead[1])
