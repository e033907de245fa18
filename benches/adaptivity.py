"""Times adaptive resolution against uniform particles, and large mass ratios against small ones."""

import sys
import tempfile
from pathlib import Path

from frames import Frame, bake, compression, gaps, read_cache, read_scene

# The mass ratios to run for each scene. The first is the baseline.
COMPARISONS: dict[str, list[int]] = {"drop": [1, 32], "double_dam": [8, 1024], "drip": [100_000]}


def energy(frame: Frame) -> float:
    return float(frame.mass @ (frame.speed**2 / 2 + 9.81 * frame.position[:, 2]))


def compare(name: str, cache: Path) -> None:
    scene, baseline = read_scene(name), None
    for ratio in COMPARISONS[name]:
        report = bake(name, cache, f"--set=adaptivity.mass_ratio={ratio}")
        frames = read_cache(cache)
        baseline = baseline or (report["seconds"], frames)
        centre, kinetic = gaps(frames, baseline[1], scene)
        print(
            f"{name:10} {ratio:6} {report['seconds']:7.1f} {baseline[0] / report['seconds']:6.2f} "
            f"{max(len(frame.mass) for frame in frames):9} "
            f"{1e6 * report['seconds'] / report['active_particle_steps']:9.2f} "
            f"{max(map(compression, frames)):11.3%} {centre:7.2%} {kinetic:7.1%} "
            f"{max(map(energy, frames)) / energy(frames[0]) - 1:7.2%} "
            f"{max(abs(frame.mass.sum() / frames[0].mass.sum() - 1) for frame in frames):7.0e}",
            flush=True,
        )


if __name__ == "__main__":
    print("scene       ratio seconds  speed particles µs a step compression  centre kinetic  energy    mass")
    with tempfile.TemporaryDirectory() as scratch:
        for scene_name in sys.argv[1:] or COMPARISONS:
            compare(scene_name, Path(scratch))
