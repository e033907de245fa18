"""Where a simulation's bake is, and whose it is."""

import itertools
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from . import bake_files, simulations
from .errors import Problem

OWNER = "outpour-owner.txt"
UNSAVED = "outpour-unsaved-"
AUTOMATIC = re.compile(r".*_outpour(_\d+)?")

# The folders that a job is writing to.
in_use: set[Path] = set()
# Where each of those is to go when the job ends, if it is a temporary one and the file has been saved since.
homes: dict[Path, Path] = {}
# False while the artist, and not this module, sets a Folder.
is_storing = False


def stored_path(simulation: Any) -> str:
    """The cache folder as the scene stores it, with the separator that every system reads."""
    return str(simulation.cache_folder).replace("\\", "/")


def locate(simulation: Any) -> Path | None:
    stored, library = stored_path(simulation), simulation.id_data.library
    if not stored or (stored.startswith("//") and not bpy.data.filepath and library is None):
        return None
    return Path(os.path.abspath(bpy.path.abspath(stored, library=library)))


def store(simulation: Any, folder: Path | None, blend: str) -> None:
    """Stores the folder as a path relative to the file `blend`, if there is such a file and such a path."""
    global is_storing
    stored = f"{folder.as_posix()}/" if folder else ""
    if folder and blend and not is_temporary(folder):
        with suppress(ValueError):
            stored = f"//{Path(os.path.relpath(folder, Path(blend).parent)).as_posix()}/"
    if simulation.cache_folder != stored:
        is_storing = True
        try:
            simulation.cache_folder = stored
        finally:
            is_storing = False


def body_folder(name: str) -> str:
    """A body's folder in the cache, as the engine spells it. docs/cache.md has the rule."""
    forbidden = r'(?is)[\x00-\x1f\x7f%/\\:*?"<>|]|[. ]\Z|\A(?=(?:con|prn|aux|nul|com[^.]|lpt[^.])(?:\.|\Z)).'
    return "bodies/" + re.sub(forbidden, lambda letter: f"%{ord(letter[0]):02X}", name) + "/mesh"


def users(folder: Path) -> list[Any]:
    return [simulation for simulation in simulations.in_file() if locate(simulation) == folder]


def other_user(simulation: Any) -> str | None:
    """The name of another file that baked this cache, or of another scene or simulation that plays it."""
    folder = locate(simulation)
    if folder is None:
        return None
    for other in users(folder):
        if other.id_data != simulation.id_data:
            return f'the scene "{other.id_data.name}"'
        if other != simulation:
            return f'the simulation "{simulations.title(other)}"'
    return other_owner(folder)


def owner(folder: Path) -> Path | None:
    """The file that baked the folder, if it is still there."""
    with suppress(OSError, ValueError):
        path = folder / (folder / OWNER).read_text(encoding="utf-8")
        return path if path.is_file() else None
    return None


def is_of_this_file(folder: Path) -> bool:
    with suppress(OSError):
        path = owner(folder)
        return bool(path and bpy.data.filepath and path.samefile(bpy.data.filepath))
    return False


def other_owner(folder: Path) -> str | None:
    path = owner(folder)
    return path.name if path and not is_of_this_file(folder) else None


def claim(folder: Path, blend: str) -> None:
    """Records that `blend` baked the folder. The path is relative, so that it holds when the whole project moves."""
    if blend:
        try:
            path = os.path.relpath(os.path.realpath(blend), folder.resolve())
        except ValueError:
            path = blend
        (folder / OWNER).write_text(Path(path).as_posix(), encoding="utf-8")


def new_folder(blend: str, home: Path | None = None) -> Path:
    """A new cache folder, named after the file `blend`, and beside it unless there is another `home`."""
    if not blend:
        return Path(tempfile.mkdtemp(prefix=UNSAVED, dir=bpy.context.preferences.filepaths.temporary_directory or None))
    stem = (home or Path(blend).parent) / f"{Path(blend).stem}_outpour"
    taken = [*map(locate, simulations.in_file()), *homes.values()]
    folders = (Path(f"{stem}_{number}") if number > 1 else stem for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists() and folder not in taken)


def is_temporary(folder: Path) -> bool:
    return folder.name.startswith(UNSAVED)


def is_automatic(folder: Path) -> bool:
    return bool(AUTOMATIC.fullmatch(folder.name)) or is_temporary(folder)


def is_left_by_another_file(folder: Path) -> bool:
    """Whether it is gone, but has the name that another file's bakes take. That file may still point to it."""
    blend = folder.parent / (re.sub(r"_outpour(_\d+)?$", "", folder.name) + ".blend")
    is_this_file = bool(bpy.data.filepath) and blend.resolve() == Path(bpy.data.filepath).resolve()
    return is_automatic(folder) and not folder.exists() and blend.is_file() and not is_this_file


def folder_for_bake(simulation: Any) -> Path:
    """The folder for a new bake, which is never that of another file's bake."""
    folder = locate(simulation)
    if folder is None and simulation.cache_folder:
        raise Problem("The cache folder starts from the file's own, and it has none yet; save the file first")
    if folder is None or is_left_by_another_file(folder):
        return new_folder(bpy.data.filepath)
    if other_user(simulation) is None:
        return folder
    return new_folder(bpy.data.filepath, None if is_automatic(folder) else folder.parent)


def own_folder(simulation: Any) -> Path:
    """The simulation's cache folder, for work that changes the bake which is there."""
    folder = locate(simulation)
    if folder is None or not (bake_files.frames(folder) or bake_files.frames(folder / bake_files.PREVIOUS)):
        raise Problem("Nothing is baked yet; press Bake")
    if user := other_user(simulation):
        raise Problem(f"This bake also belongs to {user}; press Collect to take a copy of it first")
    return folder
