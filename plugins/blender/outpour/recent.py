"""The folders that this user baked last, where a bake is looked for after a crash."""

import json
import os
from contextlib import suppress
from pathlib import Path

import bpy

MOST = 30


def file() -> Path:
    return Path(bpy.utils.extension_path_user(__package__, create=True)) / "recent.json"


def folders() -> list[Path]:
    with suppress(OSError, ValueError, TypeError):
        return [Path(name) for name in json.loads(file().read_bytes())]
    return []


def add(folder: Path) -> None:
    names = [str(path) for path in dict.fromkeys([folder, *folders()])][:MOST]
    with suppress(OSError, ValueError):
        partial = file().with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(names), encoding="utf-8")
        partial.replace(file())
