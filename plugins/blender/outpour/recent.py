"""The folders that this user baked last, where a bake is looked for after a crash."""

import json
import os
from contextlib import suppress
from pathlib import Path

import bpy

MOST = 30


def file() -> Path:
    return Path(bpy.utils.extension_path_user(__package__, create=True)) / "recent.json"


def entries() -> dict[str, str]:
    """The file that baked each folder, newest first. A file with no name is empty."""
    with suppress(OSError, ValueError, TypeError):
        return {str(folder): str(blend) for folder, blend in json.loads(file().read_bytes())}
    return {}


def folders(blend: str) -> list[Path]:
    """Those of other files are left out, since a drive that is out of reach can take minutes to say so."""
    return [Path(folder) for folder, baked_by in entries().items() if baked_by in (blend, "")]


def add(folder: Path, blend: str) -> None:
    older = [entry for entry in entries().items() if entry[0] != str(folder)]
    with suppress(OSError, ValueError):
        partial = file().with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps([(str(folder), blend), *older][:MOST]), encoding="utf-8")
        partial.replace(file())
