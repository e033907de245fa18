"""Which files in a folder are a bake's. Nothing else there is ever moved, copied or deleted."""

import re
import shutil
from collections.abc import Generator, Iterable
from contextlib import suppress
from pathlib import Path

EXPORT = "outpour-scene"
# An export that the engine has not yet accepted, and the one that it is to replace.
NEW_EXPORT, OLD_EXPORT = f"{EXPORT}.new", f"{EXPORT}.old"
PREVIOUS = "outpour-previous"
SCENE = "scene.toml"
RECORD = "blender.json"
MESHES = "meshes"
MESH_NAME = re.compile(r"[a-z]+-\d+(_-?\d+)?\.ply")
FRAME_NAME = re.compile(r"-?\d{3,}\.(ply|checkpoint)")
SERIES = ("particles", "surface", "proxy", "whitewater", "whitewater/proxy", "checkpoints", "bodies/*", "bodies/*/mesh")


def in_series(folder: Path, series: str) -> list[Path]:
    return [path for path in folder.glob(f"{series}/*") if FRAME_NAME.fullmatch(path.name)]


def frames(folder: Path | None) -> list[int]:
    return sorted(int(path.stem) for path in in_series(folder, "particles")) if folder else []


def of_export(folder: Path) -> list[Path]:
    meshes = [path for path in folder.glob(f"{MESHES}/*") if MESH_NAME.fullmatch(path.name)]
    return meshes + [path for path in (folder / SCENE, folder / RECORD) if path.is_file()]


def of_bake(folder: Path) -> list[Path]:
    described = [path for path in (folder / "baked-scene.toml", folder / "outpour-cache.json") if path.is_file()]
    return [*(path for series in SERIES for path in in_series(folder, series)), *of_export(folder / EXPORT), *described]


def count(path: Path, element: str) -> int:
    """The vertices or faces in a frame's file, or 0 if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        found = re.search(rb"element %b (\d+)" % element.encode(), file.read(1024))
        return int(found[1]) if found else 0
    return 0


def has_liquid(folder: Path) -> bool:
    return any(count(path, "vertex") for path in in_series(folder, "particles"))


def move(files: list[Path], source: Path, target: Path) -> None:
    for path in files:
        (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        path.replace(target / path.relative_to(source))
    remove_emptied(files, source)


def delete(files: list[Path], folder: Path) -> None:
    for path in files:
        path.unlink()
    remove_emptied(files, folder)


def remove_emptied(files: Iterable[Path], top: Path) -> None:
    folders = {parent for path in files for parent in path.parents if parent.is_relative_to(top)}
    for folder in sorted(folders | {top}, reverse=True):
        with suppress(OSError):
            folder.rmdir()


def move_export(source: Path, target: Path) -> None:
    delete_export(target)
    move(of_export(source), source, target)
    delete_export(source)


def delete_export(folder: Path) -> None:
    delete(of_export(folder), folder)
    remove_emptied([folder / MESHES / SCENE], folder)


def copy(source: Path, target: Path) -> Generator[float, None, None]:
    """Copies a bake, and the one that it is replacing, to a new folder. Yields the fraction that is done."""
    files = of_bake(source) + of_bake(source / PREVIOUS)
    target.mkdir()
    try:
        for number, path in enumerate(files):
            yield number / len(files)
            (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target / path.relative_to(source))
    except BaseException:
        shutil.rmtree(target, ignore_errors=True)
        raise
