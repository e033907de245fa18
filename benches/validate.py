"""Scores still water, and the two dam breaks against laboratory measurements. Draws the plots in docs/.

    validate.py [FOLDER]

The measurements are not ours to ship. docs/validation.md says where they come from and what FOLDER has to hold.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from frames import Floats, Frame, bake, read_cache, read_scene
from plots import Comparison, draw

GRAVITY = 9.81
GATE_DELAY = 0.175


def simulate(name: str) -> tuple[list[Frame], Floats, float]:
    """The frames, their times and the spacing."""
    scene = read_scene(name)
    with tempfile.TemporaryDirectory() as scratch:
        bake(name, Path(scratch))
        frames = read_cache(Path(scratch))
    return frames, np.arange(len(frames)) / scene["fps"], scene["spacing"]


def measurements(path: Path) -> Floats:
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def still_water() -> None:
    frames, _, _ = simulate("rest")
    levels = [2 * frame.position[:, 2].mean() for frame in frames]
    print(
        f"rest: level from {min(levels):.4f} to {max(levels):.4f} m; top speed at 3 s {frames[-1].speed.max():.3f} m/s"
    )


def martin_moyce(folder: Path) -> None:
    frames, times, spacing = simulate("martin_moyce")
    width = 0.05715
    fronts = np.array([(np.quantile(frame.position[:, 0], 0.998) + spacing / 2) / width for frame in frames])
    when, front = measurements(folder / "martin_moyce_tall_front.csv")
    scaled = times * np.sqrt(2 * GRAVITY / width)
    for delay in (GATE_DELAY, 0.0):
        error = np.abs(np.interp(when, scaled + delay, fronts) / front - 1).mean()
        print(f"Martin and Moyce: front off by {error:.1%} on average, with a gate delay of {delay}")
    plots = [Comparison("front / a, with the gate delay", (scaled + GATE_DELAY, fronts), (when, front), "t √(2g/a)")]
    tops = [frame.position[frame.position[:, 0] < 2 * spacing, 2].max() + spacing / 2 for frame in frames]
    when, height = measurements(folder / "martin_moyce_tall_height.csv")
    simulated = (times * np.sqrt(GRAVITY / width), np.array(tops) / (2 * width))
    gaps = np.interp(when, *simulated, right=np.nan) - height
    print(f"Martin and Moyce: height off by at most {np.nanmax(np.abs(gaps)):.3f} of the first")
    plots.append(Comparison("height at the back wall / 2a", simulated, (when, height), "t √(g/a)"))
    draw("martin_moyce", "Martin and Moyce 1952", plots)


def kleefsman(folder: Path) -> None:
    frames, times, spacing = simulate("kleefsman")
    when, *heights = measurements(folder / "kleefsman_heights.csv")
    patch, plots = np.array([0.1, 0.2]), []
    for number, (x, height) in enumerate(zip([0.496, 0.992, 1.488, 2.638], heights, strict=True), start=1):
        counts = [np.all(np.abs(frame.position[:, :2] - [x, 0]) < patch / 2, axis=1).sum() for frame in frames]
        depths = np.array(counts) * spacing**3 / patch.prod()
        gaps = depths - np.interp(times, when, height)
        print(f"Kleefsman: depth at H{number} off by {1000 * np.sqrt(np.mean(gaps**2)):.0f} mm RMS")
        plots.append(Comparison(f"depth at H{number} (m)", (times, depths), (when, height), "seconds"))
    draw("kleefsman", "Kleefsman et al. 2005", plots)


if __name__ == "__main__":
    still_water()
    if len(sys.argv) > 1:
        martin_moyce(Path(sys.argv[1]))
        kleefsman(Path(sys.argv[1]))
    else:
        print("SKIPPED the two dam breaks: no folder of measurements was given")
