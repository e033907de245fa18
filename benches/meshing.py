"""Bakes the dam break, meshes it, and bakes it again. Compares the times, and the mesh's volume with the liquid's."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from frames import COMMAND, bake, read_scene


def volume(path: Path) -> float:
    header, body = path.read_bytes().split(b"end_header\n", 1)
    vertices = np.frombuffer(body, "<f4", 6 * int(header.split()[6])).reshape(-1, 6)
    faces = np.frombuffer(body, [("count", "u1"), ("corners", "<i4", 3)], offset=vertices.nbytes)
    a, b, c = vertices[:, :3].astype(np.float64)[faces["corners"]].transpose(1, 0, 2)
    return float(np.sum(a * np.cross(b, c))) / 6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch)
        before, started = bake("dam", cache), time.monotonic()
        subprocess.run([COMMAND, "mesh", cache], check=True, capture_output=True)
        meshing = (time.monotonic() - started) / before["frames"]
        liquid = before["particles"] * read_scene("dam")["spacing"] ** 3
        errors = [volume(path) / liquid - 1 for path in (cache / "surface").glob("*.ply")]
        after = bake("dam", cache)
    simulating = [report["seconds"] / (report["frames"] - 1) for report in (before, after)]
    print(f"seconds a frame: simulating {simulating[0]:.2f} and {simulating[1]:.2f}, meshing {meshing:.2f}")
    print(f"meshing costs {2 * meshing / sum(simulating):.2f} of simulating")
    print(f"the mesh's volume is off by {min(errors):+.2%} to {max(errors):+.2%}")


if __name__ == "__main__":
    main()
