"""Bakes every example briefly, and reads its frames with meshio, which shares no code with us."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


def check_example(outpour, scene, cache):
    command = [outpour, "bake", scene, "-o", cache, "--set", "frames=[1, 3]", "--json"]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert report["warnings"] == [], report["warnings"]
    frame = meshio.read(cache / "particles" / "0003.ply")
    assert len(frame.points) == report["particles"] > 0
    assert set(frame.point_data) == {"vx", "vy", "vz", "mass", "radius", "density", "id"}
    assert sorted(frame.point_data["id"]) == list(range(report["particles"]))
    assert abs(frame.point_data["mass"] / (2 * frame.point_data["radius"]) ** 3 - 1000).max() < 0.01


if __name__ == "__main__":
    subprocess.run([sys.executable, EXAMPLES / "make_meshes.py"], check=True)
    scenes = sorted(EXAMPLES.glob("*.toml"))
    for scene in scenes:
        with tempfile.TemporaryDirectory() as folder:
            check_example(sys.argv[1], scene, Path(folder))
    print(f"examples: {len(scenes)} passed, 0 failed")
