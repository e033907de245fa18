"""Reads what Outpour writes with meshio and usd-core, which share no code with it."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
from pxr import Usd, UsdGeom

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
# The tap opens late, so the first frames are empty.
SHOT = """
spacing = 0.02
fps = 29.97
frames = [-2, 3]
gravity = [0, -9.81, 0]
surface = {}
attributes = ["time_step", "age"]
inflow = [{ disc = { center = [0, 1, 0], radius = 0.1 }, velocity = [2, 0, 0], frames = [-1, 9] }]
"""


def outpour(*arguments):
    return subprocess.run([sys.argv[1], *arguments], check=True, stdout=subprocess.PIPE).stdout


def velocities(ply):
    return np.column_stack([ply.point_data[name] for name in ("vx", "vy", "vz")])


def check_example(scene, cache):
    report = json.loads(outpour("bake", scene, "-o", cache, "--set", "frames=[1, 3]", "--json"))
    assert report["warnings"] == [], report["warnings"]
    for body in cache.glob("bodies/*"):
        particles, mesh = (meshio.read(body / name) for name in ("0003.ply", "mesh/0003.ply"))
        assert abs(particles.points.mean(axis=0) - mesh.points.mean(axis=0)).max() < 0.01
    frame = meshio.read(cache / "particles" / "0003.ply")
    assert len(frame.points) == report["particles"] > 0
    more = {"oil": {"liquid"}, "paints": {"color_r", "color_g", "color_b"}}.get(scene.stem, set())
    assert set(frame.point_data) == {"vx", "vy", "vz", "mass", "radius", "density", "id"} | more
    assert sorted(frame.point_data["id"]) == list(range(report["particles"]))
    density = {"honey": 1420, "drip": 998, "melt": 998, "paints": 1300, "toothpaste": 1300}.get(scene.stem, 1000)
    if "liquid" in more:
        density = np.array([998, 915])[frame.point_data["liquid"]]
    assert abs(frame.point_data["mass"] / (2 * frame.point_data["radius"]) ** 3 - density).max() < 0.01


def check_vtk(folder, frame, particles, surface):
    points, mesh = (meshio.read(folder / inner / f"{frame:04}.vtk") for inner in ("", "surface"))
    for exported, cached in ((points, particles), (mesh, surface)):
        assert np.array_equal(exported.points, cached.points)
        assert np.array_equal(exported.point_data["velocity"], velocities(cached))
        assert np.array_equal(exported.point_data["age"].ravel(), cached.point_data["age"])
    for name in ("mass", "radius", "density", "id", "time_step"):
        assert np.array_equal(points.point_data[name].ravel(), particles.point_data[name])
    assert np.array_equal(mesh.cells_dict["triangle"], surface.cells_dict["triangle"])


def check_usd(path, frame, particles, surface):
    stage = Usd.Stage.Open(str(path))
    assert (stage.GetTimeCodesPerSecond(), UsdGeom.GetStageUpAxis(stage)) == (29.97, "Y")
    assert UsdGeom.GetStageMetersPerUnit(stage) == 1
    points, mesh = UsdGeom.Points.Get(stage, "/Liquid/Particles"), UsdGeom.Mesh.Get(stage, "/Liquid/Surface")
    for exported, cached in ((points, particles), (mesh, surface)):
        assert np.array_equal(exported.GetPointsAttr().Get(frame), cached.points)
        assert np.array_equal(exported.GetVelocitiesAttr().Get(frame), velocities(cached))
        assert np.array_equal(UsdGeom.PrimvarsAPI(exported).GetPrimvar("age").Get(frame), cached.point_data["age"])
        extent = UsdGeom.Boundable.ComputeExtentFromPlugins(exported, frame)
        assert np.allclose(exported.GetExtentAttr().Get(frame), extent, atol=1e-6)
    assert np.array_equal(points.GetIdsAttr().Get(frame), particles.point_data["id"])
    assert np.array_equal(points.GetWidthsAttr().Get(frame), 2 * particles.point_data["radius"])
    for name in ("mass", "time_step"):
        assert np.array_equal(UsdGeom.PrimvarsAPI(points).GetPrimvar(name).Get(frame), particles.point_data[name])
    assert np.array_equal(mesh.GetFaceVertexIndicesAttr().Get(frame), surface.cells_dict["triangle"].ravel())
    assert list(mesh.GetFaceVertexCountsAttr().Get(frame)) == [3] * len(surface.cells_dict["triangle"])
    assert mesh.GetNormalsAttr().Get(frame)[int(surface.points[:, 1].argmax())][1] > 0.8


def check_whitewater(folder):
    wall = "collider = [{ box = { min = [0.15, 0, -1], max = [0.2, 2, 1] } }]"
    (folder / "splash.toml").write_text(f"{SHOT}{wall}\nwhitewater = {{ speed = 0.5, on_surface = true }}")
    cache, vtk, usd = (folder / name for name in ("cache", "vtk", "usd"))
    outpour("bake", folder / "splash.toml", "-o", cache)
    for output in (vtk, usd):
        outpour("export", cache, "--format", output.name, "-o", output)
    cached, exported = meshio.read(cache / "whitewater/0003.ply"), meshio.read(vtk / "whitewater/0003.vtk")
    stage, liquid = (Usd.Stage.Open(str(usd / name)) for name in ("whitewater/liquid.usd", "liquid.usd"))
    points = UsdGeom.Points.Get(stage, "/Liquid/Particles")
    assert len(cached.points) > 100 and np.array_equal(exported.points, cached.points)
    assert np.array_equal(points.GetPointsAttr().Get(3), cached.points)
    assert np.array_equal(points.GetVelocitiesAttr().Get(3), velocities(cached))
    assert np.array_equal(points.GetWidthsAttr().Get(3), 2 * cached.point_data["radius"])
    for name in ("kind", "age", "random"):
        assert np.array_equal(exported.point_data[name].ravel(), cached.point_data[name])
        assert np.array_equal(UsdGeom.PrimvarsAPI(points).GetPrimvar(name).Get(3), cached.point_data[name])
    foam = UsdGeom.PrimvarsAPI(liquid.GetPrimAtPath("/Liquid/Surface")).GetPrimvar("foam").Get(3)
    assert np.array_equal(foam, meshio.read(cache / "surface/0003.ply").point_data["foam"]) and max(foam) > 0


def check_exports(folder):
    (folder / "shot.toml").write_text(SHOT)
    cache, vtk, usd = (folder / f"{name} 水 é & (1) @" for name in ("cache", "vtk", "usd"))
    outpour("bake", folder / "shot.toml", "-o", cache)
    outpour("export", cache, "--format", "vtk", "-o", vtk)
    outpour("export", cache, "--format", "usd", "-o", usd)
    for frame in (3, 1, 2):
        cached = [meshio.read(cache / series / f"{frame:04}.ply") for series in ("particles", "surface")]
        assert abs(velocities(cached[1])[:, 0] - 2).max() < 0.3
        check_vtk(vtk, frame, *cached)
        check_usd(usd / "liquid.usd", frame, *cached)
        check_usd(usd / f"{frame:04}.usd", frame, *cached)
    stage = Usd.Stage.Open(str(usd / "liquid.usd"))
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (-2, 3)
    assert len(UsdGeom.Mesh.Get(stage, "/Liquid/Surface").GetPointsAttr().Get(-2)) == 0
    assert len(meshio.read(vtk / "-002.vtk").points) == len(meshio.read(vtk / "surface/-002.vtk").points) == 0


if __name__ == "__main__":
    subprocess.run([sys.executable, EXAMPLES / "make_meshes.py"], check=True)
    scenes = sorted(EXAMPLES.glob("*.toml"))
    for scene in scenes:
        with tempfile.TemporaryDirectory() as folder:
            check_example(scene, Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        check_exports(Path(folder))
        check_whitewater(Path(folder))
    print(f"examples and exports: {len(scenes) + 2} passed, 0 failed")
