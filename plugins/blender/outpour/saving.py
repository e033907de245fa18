"""Keeps track of the bakes when the file is saved under a new name."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from . import bake_files, cache, history, playback, recent, simulations

# Where each simulation's cache really is, for the length of a save.
_during_save: dict[int, Path] = {}
# And how its path was written before.
_stored_before: dict[int, str] = {}


def bring_home(folder: Path, blend: str) -> Path:
    """Moves the bake of a file that had no name out of the temporary folder. If that fails, it stays whole there."""
    target = cache.homes.pop(folder, None)
    if target is None or target.exists():
        target = cache.new_folder(blend)
    try:
        try:
            folder.rename(target)
        except OSError:
            for _ in bake_files.copy(folder, target):
                pass
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        print(f"Outpour: the bake stays in {folder}, since it cannot be moved beside {blend}: {error}")
        return folder
    recent.add(target, blend)
    return target


def settle(folder: Path) -> None:
    """Brings a temporary bake home, if the file got its name while the bake ran."""
    if not cache.is_temporary(folder) or not bpy.data.filepath or not folder.is_dir():
        return
    users, home = cache.users(folder), bring_home(folder, bpy.data.filepath)
    with suppress(OSError):
        cache.claim(home, bpy.data.filepath)
    for simulation in users:
        cache.store(simulation, home, bpy.data.filepath)
        history.restamp(simulation)


def keep_claim(folder: Path) -> None:
    if (folder / bake_files.EXPORT).is_dir() and cache.other_owner(folder) is None:
        with suppress(OSError):
            cache.claim(folder, bpy.data.filepath)


def before_save(blend: str, *_: Any) -> None:
    """Blender does not adjust a modifier's paths for Save As, so this does."""
    moved: dict[Path, Path] = {}
    for simulation in simulations.editable() if blend else ():
        folder = cache.locate(simulation)
        if folder is None:
            continue
        is_temporary = cache.is_temporary(folder)
        if is_temporary and folder in cache.in_use and folder not in cache.homes and Path(blend).parent.is_dir():
            cache.homes[folder] = cache.new_folder(blend)
        elif is_temporary and folder not in cache.in_use and folder.is_dir():
            moved[folder] = bring_home(folder, blend)
        folder = moved.get(folder, folder)
        keep_claim(folder)
        if is_temporary or cache.stored_path(simulation).startswith("//"):
            _during_save[simulations.key(simulation)] = folder
            _stored_before[simulations.key(simulation)] = simulation.cache_folder
    # Only now, since `locate` goes by the file's old place. A running bake is saved with the place that it will have.
    for key, folder in _during_save.items():
        cache.store(simulations.find(key), cache.homes.get(folder, folder), blend)


def after_save(*_: Any) -> None:
    """After Save Copy or a failure, the open file is still the old one."""
    for simulation in simulations.editable():
        key = simulations.key(simulation)
        if key in _during_save:
            cache.store(simulation, _during_save.pop(key), bpy.data.filepath)
            if simulation.cache_folder != _stored_before.pop(key):
                history.restamp(simulation)
            # Saving has evaluated the new path from the file's old place, and found nothing.
            playback.describe(simulation, None)
            playback.refresh(simulation)
        if folder := cache.locate(simulation):
            keep_claim(folder)
    history.outdate_absent()
