"""Exported bakes, as Blender's own importers read them."""

import bpy
import numpy as np
import pytest

from support import block, outpour, shown


def evaluated(name, frame):
    bpy.context.scene.frame_set(frame)
    return bpy.data.objects[name].evaluated_get(bpy.context.evaluated_depsgraph_get())


@pytest.fixture
def surfaces(scene):
    """Of a falling block, by frame."""
    block()
    scene.frame_end = 10
    outpour.bake()
    return {frame: shown(frame) for frame in range(1, 11)}


def assert_plays(name, surfaces):
    for frame, positions in surfaces.items():
        obj = evaluated(name, frame)
        points = np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])
        assert np.allclose(points, positions, atol=1e-6)
        assert obj.data.attributes["velocity"].data[0].vector.z == pytest.approx(-9.81 * (frame - 1) / 24, abs=1e-3)
        volume = np.linalg.det(points[[list(face.vertices) for face in obj.data.polygons]]).sum() / 6
        assert volume == pytest.approx(0.3**3, rel=0.1), "faces look outwards"


def test_exported_usd_plays_in_a_clean_file(surfaces, tmp_path):
    outpour.export_cache(directory=str(tmp_path / "usd"), format="usd")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.usd_import(filepath=str(tmp_path / "usd/liquid.usd"))
    assert_plays("Surface", surfaces)


def test_exported_alembic_plays_in_a_clean_file(surfaces, tmp_path):
    outpour.export_cache(directory=str(tmp_path / "é"), format="alembic")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.alembic_import(filepath=str(tmp_path / "é/liquid.abc"), as_background_job=False)
    assert (bpy.context.scene.frame_start, bpy.context.scene.frame_end) == (1, 10)
    assert_plays("surface", surfaces)
    points = np.array([point.co for point in evaluated("particles", 10).data.points])
    assert len(points) == 216 and np.allclose(points.mean(axis=0), surfaces[10].mean(axis=0), atol=0.01)


def test_an_exported_level_set_meshes_to_the_surface(surfaces, tmp_path):
    outpour.export_cache(directory=str(tmp_path), format="vdb", unit="cm")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.object.volume_import(filepath=str(tmp_path / "0010.vdb"), use_sequence_detection=False)
    volume = bpy.context.object
    assert volume.data.grids.load()
    assert {grid.name: grid.data_type for grid in volume.data.grids} == {"surface": "FLOAT", "vel": "VECTOR_FLOAT"}
    bpy.ops.mesh.primitive_plane_add()
    modifier = bpy.context.object.modifiers.new("Mesh", "VOLUME_TO_MESH")
    modifier.object, modifier.grid_name, modifier.threshold = volume, "surface", 0
    points = np.array([vertex.co for vertex in evaluated("Plane", 1).data.vertices]) / 100
    if bpy.app.version < (5, 0):
        # This version's modifier moves its mesh by half a voxel.
        points -= 0.05 / 2
    for end in (np.min, np.max):
        assert np.allclose(end(points, axis=0), end(surfaces[10], axis=0), atol=0.01)
