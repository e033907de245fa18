"""Keeps the old bake in a folder of its own until the one that replaces it is finished."""

import shutil
from pathlib import Path

from . import bake_files, records
from .bake_files import PREVIOUS

# The files are here while they move either way. If Blender stops meanwhile, they go back to the cache.
MOVING = f"{PREVIOUS}.partial"
# The new bake may be this many times as large as the old.
ROOM = 1.5


def worth(folder: Path) -> tuple[bool, int]:
    """Finished bakes rank equal, and above all others."""
    frames, record = bake_files.frames(folder), records.read(folder)
    is_finished = bool(frames) and record is not None and frames[-1] >= record["frames"][1]
    return is_finished, 0 if is_finished else len(frames)


def exists(folder: Path) -> bool:
    return bool(bake_files.frames(folder / PREVIOUS))


def has_room(folder: Path) -> bool:
    return shutil.disk_usage(folder).free > ROOM * sum(path.stat().st_size for path in bake_files.of_bake(folder))


def set_aside(folder: Path) -> bool:
    """Returns whether it did. A bake stays to be overwritten if a better one is already aside."""
    if not bake_files.frames(folder) or worth(folder) < worth(folder / PREVIOUS):
        return False
    discard(folder)
    try:
        bake_files.move(bake_files.of_bake(folder), folder, folder / MOVING)
        (folder / MOVING).rename(folder / PREVIOUS)
    finally:
        finish_moving(folder)
    return True


def restore(folder: Path) -> None:
    bake_files.delete(bake_files.of_bake(folder), folder)
    (folder / PREVIOUS).rename(folder / MOVING)
    finish_moving(folder)


def finish_moving(folder: Path) -> None:
    bake_files.move(bake_files.of_bake(folder / MOVING), folder / MOVING, folder)


def recover(folder: Path) -> None:
    """Mends what a crash can leave: a bake that is half moved, or one that is aside with none in its place."""
    finish_moving(folder)
    if exists(folder) and not bake_files.frames(folder):
        restore(folder)


def discard(folder: Path) -> None:
    # With all that a file browser has left in it, which would keep the next bake from taking its name.
    shutil.rmtree(folder / PREVIOUS, ignore_errors=True)
