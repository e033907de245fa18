"""Bakes with the `outpour` command, reads its caches, and measures the liquid from the particles alone."""

import json
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

ROOT = Path(__file__).resolve().parent.parent
COMMAND = ROOT / "target/release/outpour"
Floats = NDArray[np.float64]
Table = dict[str, Any]


@dataclass
class Frame:
    position: Floats
    velocity: Floats
    mass: Floats

    @property
    def speed(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity, axis=1))


def scene_path(name: str) -> Path:
    return ROOT / "benches" / "scenes" / f"{name}.toml"


def read_scene(name: str) -> Table:
    return tomllib.loads(scene_path(name).read_text())


def run_for_report(command: list[str]) -> Table:
    """A command's last line of JSON, with its peak memory as GNU time saw it."""
    done = subprocess.run(["time", "--format=%M", *command], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    report: Table = json.loads([line for line in done.stdout.splitlines() if line.startswith("{")][-1])
    return report | {"peak_bytes": int(done.stderr.split()[-1]) * 1024}


def bake_file(command: Path, scene: Path, cache: Path, *flags: str) -> Table:
    return run_for_report([str(command), "bake", str(scene), "-o", str(cache), "--json", *flags])


def bake(name: str, cache: Path, *flags: str, existing: str = "--overwrite") -> Table:
    return bake_file(COMMAND, scene_path(name), cache, existing, *flags)


def read_cache(cache: Path) -> list[Frame]:
    frames = []
    for path in sorted((cache / "particles").glob("*.ply"), key=lambda path: int(path.stem)):
        header, body = path.read_bytes().split(b"end_header\n", 1)
        columns = np.frombuffer(body, "<f4").reshape(-1, header.count(b"property")).astype(np.float64)
        frames.append(Frame(columns[:, :3], columns[:, 3:6], columns[:, 6]))
    return frames


def read_pressures(cache: Path) -> tuple[Floats, Floats]:
    """The positions and pressures in the newest checkpoint of a plain bake in global steps, in metres and pascals."""
    newest = max((cache / "checkpoints").iterdir(), key=lambda path: int(path.stem))
    _, _, line, records = newest.read_bytes()[:-4].split(b"\n", 3)
    state, words = json.loads(line), np.frombuffer(records, "<f4").reshape(-1, 16)
    spacing, both_solves = state["space"]["spacing"], words[:, 7:9].astype(np.float64).sum(axis=1)
    positions = words[:, :3] * spacing + np.array(state["space"]["origin"])
    return positions, both_solves * state["density"] * spacing**2 / state["pace"]["last"]


def compression(frame: Frame) -> float:
    """Mean excess density of water at 2,000 probes, by a Wendland kernel twice as wide as the coarsest particles'."""
    support = 4 * np.cbrt(frame.mass.max() / 1000)
    points, volume = frame.position / support, frame.mass / (1000 * support**3)
    tree, excess = KDTree(points), []
    for probe in points[np.searchsorted(np.cumsum(volume), (np.arange(2000) + 0.5) / 2000 * volume.sum())]:
        near = tree.query_ball_point(probe, 1.0)
        q = np.linalg.norm(points[near] - probe, axis=1)
        excess.append(21 / (2 * np.pi) * volume[near] @ ((1 - q) ** 4 * (4 * q + 1)) - 1)
    return float(np.mean(np.clip(excess, 0, None)))


def kinetic_energies(frames: list[Frame]) -> Floats:
    return np.array([np.average(frame.speed**2, weights=frame.mass) / 2 for frame in frames])


def centres(frames: list[Frame]) -> Floats:
    return np.array([np.average(frame.position, axis=0, weights=frame.mass) for frame in frames])


def gaps(ours: list[Frame], theirs: list[Frame], scene: Table) -> tuple[float, float]:
    """The largest gaps in centre of mass, over the domain's diagonal, and in kinetic energy, over its peak."""
    diagonal = np.linalg.norm(np.subtract(scene["domain"]["max"], scene["domain"]["min"]))
    centre = np.linalg.norm(centres(ours) - centres(theirs), axis=1).max() / diagonal
    energy = np.abs(kinetic_energies(ours) - kinetic_energies(theirs)).max() / kinetic_energies(theirs).max()
    return float(centre), float(energy)
