"""Scores still water, a slosh, and the two dam breaks against laboratory measurements. Draws the plots in docs/.

    validate.py [FOLDER]

The measurements are not ours to ship. docs/validation.md says where they come from and what FOLDER has to hold.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from frames import Floats, Frame, bake, centres, read_cache, read_pressures, read_scene
from plots import Comparison, draw

GRAVITY = 9.81
GATE_DELAY = 0.175


def simulate(name: str, *flags: str) -> tuple[list[Frame], Floats, float]:
    """The frames, their times and the scene file's spacing."""
    scene = read_scene(name)
    with tempfile.TemporaryDirectory() as scratch:
        bake(name, Path(scratch), *flags)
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


def slosh() -> None:
    wavenumber = np.pi / 0.4
    theory = 2 * np.pi / np.sqrt(GRAVITY * wavenumber * np.tanh(0.12 * wavenumber))
    for spacing in (0.02, 0.01, 0.005):
        frames, times, _ = simulate("slosh", f"--set=spacing={spacing}")
        sway = centres(frames)[:, 0] - 0.2
        kept = np.ptp(sway[times >= times[-1] - theory]) / np.ptp(sway[times <= theory])
        before = np.flatnonzero(sway[1:-1] * sway[2:] < 0) + 1
        crossings = times[before] + times[1] * sway[before] / (sway[before] - sway[before + 1])
        period = 2 * np.diff(crossings).mean() / theory
        print(f"slosh at {1000 * spacing:.0f} mm: keeps {kept:.0%}; period {period:.3f} of theory")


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


def impact_pressures(folder: Path) -> None:
    """Only checkpoints hold pressures, so the bake goes on by one frame at a time."""
    fps, spacing = 100, read_scene("kleefsman")["spacing"]
    gauges = np.array([[0.8245, 0.0255, z] for z in (0.021, 0.061, 0.101, 0.141)])
    times, readings = np.arange(1, 151) / fps, []
    with tempfile.TemporaryDirectory() as scratch:
        for frame in range(2, len(times) + 2):
            flags = [f"--set=fps={fps}", f"--set=frames=[1, {frame}]", "--set=solver.stepping=global"]
            bake("kleefsman", Path(scratch), *flags, existing="--resume")
            positions, pascals = read_pressures(Path(scratch))
            distances = np.linalg.norm(positions[:, None] - gauges, axis=2) / (2 * spacing)
            weights = np.clip(1 - distances**2, 0, None) ** 2
            readings.append(pascals @ weights / np.maximum(weights.sum(axis=0), 1e-9))
    when, *measured = measurements(folder / "kleefsman_pressures.csv")
    plots = []
    for number, (ours, theirs) in enumerate(zip(np.transpose(readings), measured, strict=False), start=1):
        sampled = np.interp(times, when, theirs)
        print(
            f"Kleefsman: P{number} peaks at {ours.max() / 1000:.1f} kPa against {theirs.max() / 1000:.1f}, "
            f"and its impulse over 1.5 s is {ours.sum() / sampled.sum():.2f} of the measured"
        )
        plots.append(Comparison(f"pressure at P{number} (kPa)", (times, ours / 1000), (when, theirs / 1000), "seconds"))
    draw("kleefsman_pressures", "Kleefsman et al. 2005", plots)


if __name__ == "__main__":
    still_water()
    slosh()
    if len(sys.argv) > 1:
        martin_moyce(Path(sys.argv[1]))
        kleefsman(Path(sys.argv[1]))
        impact_pressures(Path(sys.argv[1]))
    else:
        print("SKIPPED the two dam breaks: no folder of measurements was given")
