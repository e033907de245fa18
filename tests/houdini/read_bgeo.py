"""Holds `outpour export --format bgeo` to readers that are not ours. Takes the path of the command."""

import gzip
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
from pysplashsurf.bgeo import readbgeo_to_meshio

# The tap opens late, so the first frames are empty.
TAP = """
frames = [1, 5]
spacing = 0.02
surface = {}
inflow = [{ disc = { center = [1, 2, 3], radius = 0.05 }, velocity = [0.3, 0, -1], frames = [2, 5] }]
"""
# Its surface has too many points for 16-bit indices, and too many triangles for one run.
SHEET = """
frames = [1, 1]
spacing = 0.02
surface = { resolution = 4 }
fluid = [{ box = { min = [0, 0, 0], max = [1, 1, 0.04] }, velocity = [1, 2, 3] }]
"""
PAINTED = """
frames = [1, 3]
spacing = 0.05
attributes = ["color", "birth_position"]
fluid = [{ box = { min = [0, 0, 1], max = [0.2, 0.2, 1.2] }, color = [1, 0.5, 0] }]
"""


def columns(ply, *names):
    return np.stack([ply.point_data[name] for name in names], axis=1)


def read_points(data, folder):
    """pysplashsurf's Python reader takes only compressed files."""
    packed = folder / "points.bgeo.gz"
    packed.write_bytes(gzip.compress(data, 1))
    return readbgeo_to_meshio(packed)


def check_particles(path, ply, folder):
    bgeo = read_points(path.read_bytes(), folder)
    assert set(bgeo.point_data) == {"v", "pscale", "mass", "density", "id"}
    order = np.argsort(ply.point_data["id"])
    ply = meshio.Mesh(ply.points[order], [], {name: values[order] for name, values in ply.point_data.items()})
    assert np.array_equal(bgeo.points, ply.points)
    assert np.array_equal(bgeo.point_data["v"], columns(ply, "vx", "vy", "vz"))
    for ours, theirs in [("pscale", "radius"), ("mass", "mass"), ("density", "density"), ("id", "id")]:
        assert np.array_equal(bgeo.point_data[ours], ply.point_data[theirs]), ours
    assert bgeo.point_data["id"].dtype.kind == "i"

    # Its Rust reader, which takes the file as it is.
    converted = folder / "converted.vtk"
    subprocess.run(["pysplashsurf", "-q", "convert", "--particles", path, "-o", converted, "--overwrite"], check=True)
    assert f"POINTS {len(ply.points)} ".encode() in converted.read_bytes()
    assert len(ply.points) == 0 or np.array_equal(meshio.read(converted).points, ply.points)


def check_surface(path, ply, folder):
    """No reader on PyPI takes polygons. It reads the points, and the polygons are read here."""
    data = path.read_bytes()
    points, polygons = struct.unpack_from(">ii", data, 9)
    place = 41 + 21 + 28 * points
    bgeo = read_points(data[:place] + b"\x00\xff", folder)
    assert np.array_equal(bgeo.points, ply.points)
    assert np.array_equal(bgeo.point_data["v"], columns(ply, "vx", "vy", "vz"))

    record = np.dtype([("size", ">i4"), ("closed", "S1"), ("corners", ">u4" if points > 0xFFFF else ">u2", 3)])
    runs = [np.empty(0, record)]
    while sum(map(len, runs)) < polygons:
        mark, count, kind = struct.unpack_from(">iHi", data, place)
        assert (mark, kind) == (-1, 1)
        runs.append(np.frombuffer(data, record, count, place + 10))
        place += 10 + runs[-1].nbytes
    faces = np.concatenate(runs)
    assert data[place:] == b"\x00\xff" and all(faces["size"] == 3) and all(faces["closed"] == b"<")
    if polygons:
        assert np.array_equal(faces["corners"][:, [0, 2, 1]], ply.cells_dict["triangle"])
        assert np.linalg.det(bgeo.points.astype(float)[faces["corners"]]).sum() < 0, "Houdini's faces are clockwise"
    return points


def export(outpour, scene):
    """Returns the number of particles, and of the surface's points, at each frame."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scene.toml").write_text(scene)
        for command in ["bake scene.toml -o cache", "export cache --format bgeo -o out"]:
            subprocess.run([outpour, *command.split()], cwd=folder, check=True, capture_output=True)
        counts = []
        for cached in sorted(folder.glob("cache/particles/*.ply")):
            particles, surface = meshio.read(cached), meshio.read(folder / "cache/surface" / cached.name)
            check_particles(folder / f"out/{cached.stem}.bgeo", particles, folder)
            points = check_surface(folder / f"out/surface/{cached.stem}.bgeo", surface, folder)
            counts.append((len(particles.points), points))
        return counts


def read_triples(path):
    """The reader takes three numbers only from a vector, so the two triples of floats are called vectors for it."""
    data = path.read_bytes()
    for name in (b"Cd", b"rest"):
        floats, vector = (name + struct.pack(">Hi", 3, kind) for kind in (0, 5))
        assert data.count(floats) == 1
        data = data.replace(floats, vector)
    return read_points(data, path.parent)


def check_colour_and_rest(outpour):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scene.toml").write_text(PAINTED)
        for command in ["bake scene.toml -o cache", "export cache --format bgeo --up y -o out"]:
            subprocess.run([outpour, *command.split()], cwd=folder, check=True, capture_output=True)
        first, last = (read_triples(folder / f"out/000{frame}.bgeo") for frame in (1, 3))
    assert np.allclose(last.point_data["Cd"], [1, 0.5, 0], atol=1e-3)
    assert np.allclose(last.point_data["rest"], first.points, atol=1e-6)
    assert np.allclose(first.points.mean(axis=0), [0.1, 1.1, -0.1]) and last.points[:, 1].mean() < 1.08


command = Path(sys.argv[1]).resolve()
check_colour_and_rest(command)
tap, sheet = export(command, TAP), export(command, SHEET)
assert len(tap) == 5 and tap[0] == tap[1] == (0, 0) and min(tap[4]) > 50, tap
assert sheet[0][1] > 0xFFFF, sheet
print(f"pysplashsurf read {len(tap + sheet)} frames of bgeo, two of them empty")
