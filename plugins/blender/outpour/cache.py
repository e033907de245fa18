"""Where a scene's bake is, whose it is, and keeping track of it when the file is saved elsewhere."""

import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from .errors import Problem

EXPORT = "outpour-scene"
OWNER = "outpour-owner.txt"
UNSAVED = "outpour-unsaved-"
AUTOMATIC = re.compile(r".*_outpour(_\d+)?")
FRAME = re.compile(r"-?\d{3,}\.ply")

# The folders that a job is writing to.
in_use: set[Path] = set()
# Where each scene's cache really is, for the length of a save.
_during_save: dict[int, Path] = {}


def stored_path(settings: Any) -> str:
    """The cache folder as the scene stores it, with the separator that every system reads."""
    return str(settings.cache_folder).replace("\\", "/")


def locate(scene: Any) -> Path | None:
    stored = stored_path(scene.outpour)
    if not stored or (stored.startswith("//") and not bpy.data.filepath and scene.library is None):
        return None
    return Path(os.path.abspath(bpy.path.abspath(stored, library=scene.library)))


def store(scene: Any, folder: Path, blend: str) -> None:
    """Stores the folder as a path relative to the file `blend`, if there is such a file and such a path."""
    stored = f"{folder.as_posix()}/"
    if blend and not folder.name.startswith(UNSAVED):
        with suppress(ValueError):
            stored = f"//{Path(os.path.relpath(folder, Path(blend).parent)).as_posix()}/"
    if scene.outpour.cache_folder != stored:
        scene.outpour.cache_folder = stored


def frame_files(folder: Path | None, series: str = "particles") -> list[Path]:
    return [path for path in folder.glob(f"{series}/*.ply") if FRAME.fullmatch(path.name)] if folder else []


def body_folder(name: str) -> str:
    """A body's folder in the cache, as the engine spells it. docs/cache.md has the rule."""
    forbidden = r'(?is)[\x00-\x1f\x7f%/\\:*?"<>|]|[. ]\Z|\A(?=(?:con|prn|aux|nul|com[^.]|lpt[^.])(?:\.|\Z)).'
    return "bodies/" + re.sub(forbidden, lambda letter: f"%{ord(letter[0]):02X}", name) + "/mesh"


def other_user(scene: Any) -> str | None:
    """The name of another file that baked this cache, or of another scene that plays it."""
    folder = locate(scene)
    if folder is None:
        return None
    for other in bpy.data.scenes:
        if other != scene and locate(other) == folder:
            return f'the scene "{other.name}"'
    return other_owner(folder)


def other_owner(folder: Path) -> str | None:
    with suppress(OSError, ValueError):
        owner = folder / (folder / OWNER).read_text(encoding="utf-8")
        if owner.is_file() and not (bpy.data.filepath and owner.samefile(bpy.data.filepath)):
            return owner.name
    return None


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
    stem, taken = (home or Path(blend).parent) / f"{Path(blend).stem}_outpour", [*map(locate, bpy.data.scenes)]
    folders = (Path(f"{stem}_{number}") if number > 1 else stem for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists() and folder not in taken)


def is_automatic(folder: Path) -> bool:
    return bool(AUTOMATIC.fullmatch(folder.name)) or folder.name.startswith(UNSAVED)


def folder_for_bake(scene: Any) -> Path:
    """The folder for a new bake, which is never that of another file's bake."""
    folder = locate(scene)
    if folder is None and scene.outpour.cache_folder:
        raise Problem("The cache folder starts from the file's own, and it has none yet; save the file first")
    if folder is None:
        return new_folder(bpy.data.filepath)
    if other_user(scene) is None:
        return folder
    return new_folder(bpy.data.filepath, None if is_automatic(folder) else folder.parent)


def own_folder(scene: Any) -> Path:
    """The scene's cache folder, for work that changes the bake which is there."""
    folder = locate(scene)
    if folder is None or not frame_files(folder):
        raise Problem("Nothing is baked yet; press Bake")
    if user := other_user(scene):
        raise Problem(f"This bake also belongs to {user}; press Collect to take a copy of it first")
    return folder


def copy(source: Path, target: Path) -> Generator[float, None, None]:
    """Copies a bake and nothing beside it. Yields the fraction that is done."""
    files = [
        path
        for name in (EXPORT, "particles", "surface", "bodies", "checkpoints")
        for path in source.glob(f"{name}/**/*")
    ]
    files = [path for path in (*files, source / "baked-scene.toml", source / "outpour-cache.json") if path.is_file()]
    target.mkdir()
    try:
        for number, path in enumerate(files):
            yield number / len(files)
            (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target / path.relative_to(source))
    except BaseException:
        shutil.rmtree(target, ignore_errors=True)
        raise


def bring_home(folder: Path, blend: str) -> Path:
    """Moves the bake of a file that had no name out of the temporary folder. If that fails, it stays whole there."""
    target = new_folder(blend)
    try:
        try:
            folder.rename(target)
        except OSError:
            for _ in copy(folder, target):
                pass
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        print(f"Outpour: the bake stays in {folder}, since it cannot be moved beside {blend}: {error}")
        return folder
    return target


def keep_claim(folder: Path) -> None:
    if (folder / EXPORT).is_dir() and other_owner(folder) is None:
        with suppress(OSError):
            claim(folder, bpy.data.filepath)


def before_save(blend: str, *_: Any) -> None:
    """Blender does not adjust a modifier's paths for Save As, so this does."""
    homes: dict[Path, Path] = {}
    for scene in bpy.data.scenes:
        folder = locate(scene)
        if folder is None or scene.library is not None or not blend:
            continue
        is_temporary = folder.name.startswith(UNSAVED)
        if is_temporary and folder.is_dir() and folder not in in_use:
            homes[folder] = bring_home(folder, blend)
        folder = homes.get(folder, folder)
        keep_claim(folder)
        if is_temporary or stored_path(scene.outpour).startswith("//"):
            _during_save[scene.session_uid] = folder
    # Only now, since `locate` goes by the file's old place.
    for scene in bpy.data.scenes:
        if scene.session_uid in _during_save:
            store(scene, _during_save[scene.session_uid], blend)


def after_save(*_: Any) -> None:
    """After Save Copy or a failure, the open file is still the old one."""
    for scene in bpy.data.scenes:
        if scene.session_uid in _during_save:
            store(scene, _during_save.pop(scene.session_uid), bpy.data.filepath)
        if scene.library is None and (folder := locate(scene)):
            keep_claim(folder)
