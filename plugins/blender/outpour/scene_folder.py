"""The folder that an export makes: a scene for `outpour bake`, its meshes, and what they were made from."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import scene_file, schema, shot, spacing
from .errors import Problem
from .schema import Values, decimal
from .tracks import DomainTrack, ShapeTrack

SCENE = "scene.toml"
RECORD = "blender.json"
MESHES = "meshes"
MESH_NAME = re.compile(r"[a-z]+-\d+(_-?\d+)?\.ply")


class Recorder:
    """Records the frames, which come in order. It holds one mesh an object, however long the shot is."""

    def __init__(self, folder: Path, frames: range) -> None:
        delete(folder)
        (folder / MESHES).mkdir(parents=True, exist_ok=True)
        self.folder, self.frames = folder, frames
        self.values: list[Values] = []
        self.digests: list[list[int]] = []
        self.roles: dict[str, str] = {}
        self.tracks: dict[str, DomainTrack | ShapeTrack] = {}
        self.spacing = self.metres = 0.0

    def add(self, moment: shot.Moment) -> None:
        frame = self.frames[len(self.values)]
        if not self.values:
            self.begin(moment)
        roles = {name: actor.settings.role for name, actor in moment.actors.items()}
        for name, _ in sorted(roles.items() ^ self.roles.items()):
            raise Problem(f'"{name}" joins or leaves the shot at frame {frame}; give the role to what instances it')
        moment.values["spacing"] = self.spacing
        self.values.append(moment.values)
        self.digests.append([moment.settings_digest(), *map(moment.actor_digest, moment.actors)])
        for name, track in self.tracks.items():
            if roles[name] not in ("FLUID", "BODY") or frame == self.frames[0]:
                track.add(moment, frame)
            elif roles[name] == "BODY":
                # Its shape and its start are read once, but its material can be keyed.
                values = moment.actor_values(name)
                keyable = (setting["key"] for setting in schema.ROLES["BODY"] if setting["keyable"])
                track.frames.append(track.frames[0] | {key: values[key] for key in keyable})

    def begin(self, moment: shot.Moment) -> None:
        if not moment.with_role("FLUID", "INFLOW", "BODY"):
            raise Problem("There is no liquid; give an object the role Liquid or Inflow, or press Quick Liquid")
        if len(domains := moment.with_role("DOMAIN")) > 1:
            raise Problem(f'"{domains[0]}" and "{domains[1]}" are both a Domain; keep one')
        self.metres = moment.metres
        self.spacing = moment.values["spacing"] or decimal(spacing.draft(moment, len(self.frames)) * self.metres)
        for name, actor in moment.actors.items():
            role = actor.settings.role
            stem = self.folder / MESHES / f"{role.lower()}-{list(self.roles.values()).count(role)}"
            self.roles[name] = role
            self.tracks[name] = DomainTrack(name) if role == "DOMAIN" else ShapeTrack(name, stem)

    def finish(self, scene: Any, view_layer: Any) -> Values:
        first, last = self.frames[0], self.frames[-1]
        factor = shot.gravity_factor(scene, max(math.hypot(*values["gravity"]) for values in self.values))
        top = [
            {"version": 1, "frames": [first, last]}
            | values
            | {"gravity": [part * factor for part in values["gravity"]]}
            for values in self.values
        ]
        tables = [scene_file.table("# Exported from Blender. The next export replaces it.", top, first)]
        for name, track in self.tracks.items():
            heading = "[domain]" if self.roles[name] == "DOMAIN" else f"[[{self.roles[name].lower()}]]"
            tables.append(scene_file.table(heading, track.finish(), first))
        (self.folder / SCENE).write_text("\n".join(tables), encoding="utf-8")
        record = {
            "version": 1,
            "frames": [first, last],
            "fps": self.values[0]["fps"],
            "metres": self.metres,
            "surface": self.values[0].get("surface"),
            "bodies": [name for name, role in self.roles.items() if role == "BODY"],
            "keys": shot.keys_digest(scene, view_layer),
            "digests": self.digests,
        }
        write_record(self.folder, record)
        return record


def write_record(folder: Path, record: Values) -> None:
    (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")


def read_record(folder: Path) -> Values | None:
    """The export's record, or None if there is none that this version can use."""
    with suppress(OSError, ValueError):
        record = json.loads((folder / RECORD).read_bytes())
        if isinstance(record, dict) and record.get("version") == 1:
            return record
    return None


def delete(folder: Path, heir: Path | None = None) -> None:
    """Deletes only what an export writes. Other files move to `heir` if there is one, and else stay."""
    for path in (*folder.glob(f"{MESHES}/*"), folder / MESHES, *folder.glob("*"), folder):
        if path.is_dir() and path in (folder, folder / MESHES):
            with suppress(OSError):
                path.rmdir()
        elif path.name in (SCENE, RECORD) or MESH_NAME.fullmatch(path.name):
            path.unlink()
        elif heir is not None and path.exists():
            path.rename(heir / path.relative_to(folder))
