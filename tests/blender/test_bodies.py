"""Objects that the liquid moves."""

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import cache

from support import add, box, exported, folder, key, middle, outpour, panel, reopen, save, shown


def test_a_crate_floats_with_its_own_mesh_and_material_in_a_moved_file(scene, tmp_path):
    scene.frame_end = 40
    box("DOMAIN", (0, 0, 0), (0.6, 0.6, 1))
    box("FLUID", (0, 0, 0), (0.6, 0.6, 0.3))
    crate = box("BODY", (0.15, 0.15, 0.4), (0.45, 0.45, 0.6), "Crate: 1/2.")
    crate.data.materials.append(bpy.data.materials.new("Oak"))
    crate.hide_render = False
    save(tmp_path / "first/shot.blend")
    outpour.bake()
    assert crate.hide_render and "Out of date" not in panel().text
    save(tmp_path / "first/shot.blend")
    (tmp_path / "first").rename(tmp_path / "second")
    reopen(tmp_path / "second/shot.blend")

    player = bpy.data.objects["Outpour Crate: 1/2."]
    assert middle(shown(1, obj=player)) == pytest.approx([0.3, 0.3, 0.5], abs=1e-5)
    # Half of it is under, which raises the pool by 0.025.
    assert np.mean([middle(shown(frame, obj=player))[2] for frame in range(21, 41)]) == pytest.approx(0.325, abs=0.025)
    assert shown(2, "velocity", player)[:, 2] == pytest.approx(-9.81 / 24, rel=1e-3)
    geometry = player.evaluated_get(bpy.context.evaluated_depsgraph_get()).evaluated_geometry()
    assert len(geometry.mesh.polygons) == 6 and geometry.mesh.uv_layers and geometry.mesh.materials[0].name == "Oak"


def test_a_keyed_melt_shrinks_the_mesh_and_a_body_that_is_none_any_more_comes_back(scene):
    scene.frame_end, scene.use_gravity = 8, False
    ice = add("BODY", "ico_sphere", "aux", radius=0.25)
    ice.outpour.body_kind = "melting"
    key(ice.outpour, "melt_speed", {3: 0, 4: 0.5})
    outpour.bake()
    assert exported()["body"][0]["kind"] == "melting" and exported()["body"][0]["friction"] == 0.5
    assert (folder() / cache.body_folder("aux") / "0008.ply").is_file()
    radii = [np.linalg.norm(shown(frame, obj=bpy.data.objects["Outpour aux"]), axis=1).mean() for frame in (3, 8)]
    assert radii == pytest.approx([0.25, 0.25 - 0.5 * 4.5 / 24], abs=0.035)

    ice.outpour.role = "COLLIDER"
    box("FLUID", (1, 0, 0), (1.1, 0.1, 0.1))
    outpour.bake()
    assert "Outpour aux" not in bpy.data.objects and not ice.hide_render and not (folder() / "bodies").exists()


def test_names_that_would_share_a_folder_bake_and_free_gives_the_bodies_back(scene):
    scene.frame_end = 2
    names = ("Cup", "cup", "cup (2)", "É" * 31, "水" * 80)
    bodies = [box("BODY", (x, 0, 0), (x + 0.2, 0.2, 0.2), name) for x, name in enumerate(names)]
    outpour.bake()
    players = {obj.outpour.plays: obj for obj in scene.outpour.result.children}
    assert [middle(shown(1, obj=players[body]))[0] for body in bodies] == pytest.approx([0.1, 1.1, 2.1, 3.1, 4.1])
    outpour.free()
    assert not scene.outpour.result.children
    assert not any(body.hide_render or body.display_type == "WIRE" for body in bodies)
    bodies[0].outpour.density = 1
    with pytest.raises(RuntimeError, match='Error: "Cup" Density: is too low'):
        outpour.bake()
