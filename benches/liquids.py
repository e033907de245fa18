"""What a second liquid adds to the time of a bake, and what toothpaste costs beside honey."""

import statistics
import tempfile
from pathlib import Path

from frames import COMMAND, ROOT, bake_file, scene_path

ROUNDS = 5
HALVES = "fluid=[{box={min=[0,0,0],max=[0.8,1,0.5]}},{box={min=[0,0,0.5],max=[0.8,1,1]},liquid='top'}]"
POUR = ["frames=[1,12]", "spacing=0.0025"]
# The scene, and the changes that give the cheaper bake and the dearer.
CASES = {
    "a dam break in two layers, over one liquid": (
        scene_path("dam"),
        [],
        [HALVES, "liquids.top={density=915,viscosity=0.001}"],
    ),
    "oil poured into water, over water into water": (
        ROOT / "examples/oil.toml",
        [*POUR, "liquids={}", "inflow.0.liquid=''"],
        POUR,
    ),
    "toothpaste on the brush, over honey": (
        ROOT / "examples/toothpaste.toml",
        ["liquid={preset='honey'}"],
        ["liquid={preset='toothpaste'}"],
    ),
    "toothpaste in the coiling thread, over honey": (
        ROOT / "examples/honey.toml",
        ["liquid={preset='honey'}"],
        ["liquid={preset='toothpaste'}"],
    ),
}


def seconds(scene: Path, cache: Path, changes: list[str]) -> float:
    return float(bake_file(COMMAND, scene, cache, "--overwrite", *(f"--set={one}" for one in changes))["seconds"])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name, (scene, *sides) in CASES.items():
            times = [[seconds(scene, Path(scratch) / "cache", changes) for changes in sides] for _ in range(ROUNDS)]
            ratios = sorted(dearer / cheaper for cheaper, dearer in times)
            print(f"{name}: {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})", flush=True)


if __name__ == "__main__":
    main()
