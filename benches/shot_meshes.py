"""Makes the colliders of the production shots."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Faces = NDArray[np.int64]


def write_ply(path: Path, vertices: Floats, triangles: Faces) -> None:
    faces = np.zeros(len(triangles), [("corners", "u1"), ("at", "<i4", 3)])
    faces["corners"], faces["at"] = 3, triangles
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    path.write_bytes(header.encode() + vertices.astype("<f4").tobytes() + faces.tobytes())


def grid(rows: int, columns: int, is_closed: bool = False) -> Faces:
    """The triangles of rows x columns vertices. A closed grid joins the last column to the first."""
    i, j = (index.ravel() for index in np.mgrid[: rows - 1, : columns - 1 + is_closed])
    a, b = i * columns + j, i * columns + (j + 1) % columns
    return np.asarray(np.r_[np.c_[a, b, b + columns], np.c_[a, b + columns, a + columns]])


def terrain(folder: Path, density: float = 1) -> None:
    """A winding, stony gully of `density` times 345,000 triangles."""
    rows, columns = (round(count * density**0.5) for count in (720, 241))
    x, y = np.meshgrid(np.linspace(0, 6, rows), np.linspace(-1, 1, columns), indexing="ij")
    z = -0.08 * x + 0.7 * (y - 0.2 * np.sin(1.7 * x)) ** 2
    random = np.random.default_rng(1)
    for size in np.repeat([0.9, 0.45, 0.22, 0.11, 0.055], 4):
        angle, phase = random.uniform(0, 2 * np.pi, 2)
        z += 0.015 * size * np.sin(2 * np.pi / size * (x * np.cos(angle) + y * np.sin(angle)) + phase)
    for stone_x, stone_y, radius in random.uniform([1.2, -0.5, 0.04], [5.8, 0.5, 0.13], (40, 3)):
        z += np.sqrt(np.maximum(radius**2 - (x - stone_x) ** 2 - (y - stone_y) ** 2, 0))
    write_ply(folder / "terrain.ply", np.stack([x, y, z], -1).reshape(-1, 3), grid(rows, columns))


def swimmer(folder: Path) -> None:
    """A ribbed eel of 51,000 triangles, with a mesh for each frame, as a skinned character has."""
    (folder / "swimmer").mkdir(exist_ok=True)
    along, around = np.meshgrid(np.linspace(0, 1, 321), np.arange(80) * np.pi / 40, indexing="ij")
    ribs = 1 + 0.06 * np.sin(60 * along) * np.cos(5 * around)
    radius = 0.11 * np.sqrt(np.maximum(np.sin(np.pi * along), 1e-6)) * ribs
    for frame in range(1, 26):
        time = (frame - 1) / 24
        sway = (0.03 + 0.12 * (1 - along)) * np.sin(7 * along + 9 * time)
        x, y, z = 0.15 + 1.1 * along + 0.55 * time, 0.5 + sway + radius * np.cos(around), 0.34 + radius * np.sin(around)
        write_ply(folder / f"swimmer/{frame:04}.ply", np.stack([x, y, z], -1).reshape(-1, 3), grid(321, 80, True))
