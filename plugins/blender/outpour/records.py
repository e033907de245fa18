"""blender.json: what an export was made from, and what it takes to play its bake."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .bake_files import EXPORT, RECORD
from .schema import Values

KINDS: dict[str, Any] = {
    "frames": list,
    "fps": (int, float),
    "metres": (int, float),
    "surface": (dict, type(None)),
    "digests": list,
}


def write(export: Path, record: Values) -> None:
    partial = export / f"{RECORD}.partial"
    partial.write_text(json.dumps(record), encoding="utf-8")
    partial.replace(export / RECORD)


def read(folder: Path | None) -> Values | None:
    """The record of the bake in a folder, or None if there is none that this version can use."""
    with suppress(OSError, ValueError):
        record = json.loads((folder / EXPORT / RECORD).read_bytes()) if folder else None
        if isinstance(record, dict) and record.get("version") == 1:
            return record if all(isinstance(record.get(key, ()), kind) for key, kind in KINDS.items()) else None
    return None
