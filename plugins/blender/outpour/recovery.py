"""Finds the bakes that were made after the file was last saved, so that Revert or a crash loses none."""

import glob
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from . import bake_files, cache, history, lock, playback, previous, recent, records, saving, simulations
from .errors import Problem
from .schema import Values

# By a simulation's key, a bake that is newer than the one that the file was saved with.
newer: dict[int, Path] = {}


def autosave_name() -> str:
    """What Blender calls the automatic save of a file that has no name."""
    return f"{os.getpid()}_autosave.blend"


def sign(simulation: Any, folder: Path, record: Values) -> None:
    """Writes into the bake's record which simulation it is of."""
    record["origin"] = {
        "scene": simulation.id_data.name,
        "number": simulation.number,
        "name": simulation.name,
        "stamp": history.stamp_of(simulation),
        "autosave": "" if bpy.data.filepath else autosave_name(),
    }
    records.write(folder / bake_files.EXPORT, record)
    recent.add(folder, bpy.data.filepath)


def after_load(path: str = "", *_: Any) -> None:
    history.links.clear()
    newer.clear()
    for simulation in simulations.editable():
        if folder := cache.locate(simulation):
            mend(folder)
            history.note(simulation)
    if path:
        look_for_lost(path)
    for key, link in history.links.items():
        catch_up(simulations.find(key), link)


def look_for_lost(path: str) -> None:
    blend = Path(bpy.data.filepath)
    beside = blend.parent.glob(f"{glob.escape(blend.stem)}_outpour*") if bpy.data.filepath else ()
    for folder in dict.fromkeys([*recent.folders(bpy.data.filepath), *beside]):
        # A record can be damaged, and a folder out of reach. Neither may keep the file from opening.
        with suppress(OSError, KeyError, TypeError, ValueError):
            if not cache.users(folder) and (cache.is_of_this_file(folder) or path.endswith("_autosave.blend")):
                adopt_if_lost(folder, Path(path))


def mend(folder: Path) -> None:
    if (folder / previous.MOVING).exists() or previous.exists(folder):
        with suppress(OSError, Problem), lock.held(folder):
            previous.recover(folder)


def catch_up(simulation: Any, link: history.Link) -> None:
    """The file's own folder may have been baked again since, with other frames or bodies."""
    stamp = link.record.get("origin", {}).get("stamp", 0) if link.record else 0
    if stamp > link.stamp:
        link.stamp, link.has_result = stamp, link.has_result or cache.other_user(simulation) is None
        history.bring_up_to_date(simulation, link)
    # A farm may have filled it.
    playback.choose_detail(simulation)


def adopt_if_lost(folder: Path, opened: Path) -> None:
    is_named = cache.is_of_this_file(folder)
    if is_named:
        mend(folder)
    record = records.read(folder)
    if record is None or not bake_files.frames(folder):
        return
    origin, scenes = record["origin"], [scene for scene in bpy.data.scenes if scene.library is None]
    named = (scene for scene in scenes if scene.name == origin["scene"] or len(scenes) == 1)
    if (scene := next(named, None)) is None or not is_named and origin["autosave"] != opened.name:
        return
    simulation = simulations.numbered(scene, origin["number"])
    own = cache.locate(simulation) if simulation else None
    # An older bake is one that the artist let go of, or that of an earlier file of the same name.
    is_newer = (folder / bake_files.EXPORT / bake_files.RECORD).stat().st_mtime_ns >= opened.stat().st_mtime_ns
    is_newer = is_newer and (simulation is None or origin["stamp"] > history.stamp_of(simulation))
    was_on_its_way = is_named and cache.is_temporary(folder) and own is not None and not own.exists()
    if not is_newer and not was_on_its_way:
        return
    if bake_files.frames(own):
        # Revert is also how an artist gets back to the earlier bake, so the panel only offers this one.
        newer.setdefault(simulations.key(simulation), folder)
        return
    simulation = simulation or simulations.add(scene, origin["name"], origin["number"])
    if was_on_its_way and own is not None:
        cache.homes[folder] = own
    playback.let_go_of_shared_result(simulation)
    cache.store(simulation, folder, bpy.data.filepath)
    simulation.stamp = str(origin["stamp"])
    playback.show(simulation, record)
    history.note(simulation).is_unpushed = True
    # Another Blender may still be baking it.
    with suppress(Problem):
        with lock.held(folder):
            pass
        saving.settle(folder)
