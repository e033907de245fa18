"""Writes the meshes that the example scenes use, into meshes/ beside this file."""

import math
from pathlib import Path

Point = tuple[float, float, float]
FOLDER = Path(__file__).resolve().parent / "meshes"


def write_grid(name: str, rows: list[list[Point]]) -> None:
    """Joins rows of points, all of one length, with quads."""
    width = len(rows[0])
    lines = [f"v {x:.6f} {y:.6f} {z:.6f}" for row in rows for x, y, z in row]
    firsts = [row * width + column + 1 for row in range(len(rows) - 1) for column in range(width - 1)]
    lines += [f"f {i} {i + 1} {i + width + 1} {i + width}" for i in firsts]
    (FOLDER / name).write_text("\n".join(lines) + "\n")


def turned(profile: list[tuple[float, float]]) -> list[list[Point]]:
    """A profile of (radius, height) points, turned about z."""
    angles = [math.tau * side / 48 for side in range(49)]
    return [[(radius * math.cos(a), radius * math.sin(a), height) for a in angles] for radius, height in profile]


def flap(frame: int) -> list[list[Point]]:
    """A sheet that is clamped at the floor and sways once every 30 frames."""
    sway = 0.17 * math.sin(math.tau * (frame - 1) / 30)
    heights = [0.1 * step for step in range(-1, 10)]
    return [[(0.2 + sway * math.tanh(3 * max(z, 0)) ** 1.5, y, z) for y in (-0.02, 0.42)] for z in heights]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_grid(
        "cup.obj", turned([(0, -0.051), (0.031, -0.051), (0.043, 0.05), (0.042, 0.05), (0.03, -0.05), (0, -0.05)])
    )
    write_grid("bowl.obj", turned([(0.14 * math.sin(i / 8), 0.07 * (1 - math.cos(i / 8))) for i in range(13)]))
    for frame in range(1, 97):
        write_grid(f"flap_{frame:04}.obj", flap(frame))
