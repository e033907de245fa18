"""Several simulations in one scene."""

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import cache, simulations

from support import add, block, box, files, key, middle, outpour, panel, push, reopen, save, shown


def activate(name):
    for obj in bpy.context.scene.objects:
        obj.select_set(obj.name == name)
    bpy.context.view_layer.objects.active = bpy.data.objects[name]


def add_tank(name, x):
    box("FLUID", (x, 0, 0.2), (x + 0.3, 0.3, 0.5), f"{name} Block")
    box("DOMAIN", (x, 0, -1), (x + 0.5, 0.3, 1), name)
    outpour.add_simulation()
    simulation = bpy.context.scene.outpour_simulations[name]
    simulation.spacing = 0.075
    return simulation


@pytest.fixture
def second(scene):
    box("DOMAIN", (0, 0, -1), (0.5, 0.3, 1), "First")
    block()
    return add_tank("Honey", 2)


def test_each_has_its_own_objects_settings_cache_and_result(scene, second, tmp_path):
    second.time_scale, second.liquid.preset = 0.5, "honey"
    outpour.bake_all()
    save(tmp_path / "a/shot.blend")
    save(tmp_path / "b/shot.blend")
    scene = reopen(tmp_path / "b/shot.blend")
    water, honey = bpy.data.objects["Outpour Liquid"], bpy.data.objects["Outpour Honey"]
    assert middle(shown(4, obj=water)) == pytest.approx([0.15, 0.15, 0.15 - 9.81 / 128], abs=0.02)
    assert middle(shown(4, obj=honey)) == pytest.approx([2.15, 0.15, 0.35 - 9.81 / 512], abs=0.02)
    assert (water.active_material.name, honey.active_material.name) == ("Outpour Water", "Outpour Honey")
    before = files(cache.locate(scene.outpour))
    for name, count in (("Block", 216), ("Outpour Honey", 64)):
        activate(name)
        assert f"{count} particles" in panel().text and "Out of date" not in panel().text
    scene.outpour_simulations["Honey"].time_scale = 1
    assert "Out of date" in panel().text
    outpour.bake()
    outpour.free(simulation="Honey")
    activate("Block")
    assert "Out of date" not in panel().text and files(cache.locate(scene.outpour)) == before
    assert len(shown(2, obj=honey)) == 0
    with pytest.raises(RuntimeError, match='no simulation "Milk"; use one of "Liquid", "Honey"'):
        outpour.bake(simulation="Milk")


def test_a_new_role_joins_the_domain_that_it_is_in_and_a_floor_joins_all(scene, second):
    scene.frame_end = 12
    assert add("OUTFLOW", size=0.01, location=(2.45, 0.1, 0.9)).outpour.simulation == second.number
    floor = add("COLLIDER", "plane", size=20, location=(0, 0, -0.05))
    outpour.bake_all()
    results = scene.outpour.result, second.result
    assert [shown(12, obj=obj)[:, 2].min() for obj in results] == pytest.approx([-0.05, -0.05], abs=0.01)
    activate(floor.name)
    assert "move_to_simulation" in panel().operators
    outpour.move_to_simulation(simulation="Honey")
    outpour.bake_all()
    assert shown(12, obj=results[0])[:, 2].min() < -0.5 and shown(12, obj=results[1])[:, 2].min() > -0.06


def test_one_that_fails_is_named_and_the_rest_bake(scene, second):
    scene.outpour.spacing = 1e-5
    with pytest.raises(RuntimeError, match="Liquid: .*memory"):
        outpour.bake_all()
    assert len(shown(2, obj=second.result)) > 0 and scene.outpour.result is None


def test_quick_liquid_on_a_far_object_makes_another(scene):
    for x in (0, 0.4, 9):
        add("NONE", name=f"At {x}", size=0.3, location=(x, 0, 0))
        outpour.quick_liquid()
    found = [sorted(obj.outpour.role for obj in simulations.members(one)) for one in simulations.of_scene(scene)]
    assert found == [["DOMAIN", "FLUID", "FLUID"], ["DOMAIN", "FLUID"]]


def test_removing_one_leaves_the_keys_and_the_bake_of_the_next(scene, second):
    key(second, "time_scale", {1: 2, 4: 2})
    key(add_tank("Third", 4), "time_scale", {1: 0, 4: 0})
    outpour.bake_all()
    gone = cache.locate(scene.outpour_simulations["Honey"])
    outpour.remove_simulation(simulation="Honey")
    assert not gone.exists() and "Outpour Honey" not in bpy.data.objects
    assert bpy.data.objects["Honey Block"].outpour.role == "NONE"
    activate("Third")
    assert "4 frames are baked" in panel().text and "Out of date" not in panel().text
    outpour.bake()
    third = scene.outpour_simulations["Third"]
    assert np.array_equal(shown(1, obj=third.result), shown(4, obj=third.result))
    third.name = "Liquid"
    assert third.name == "Liquid 2"


def test_its_bake_outlives_undo_and_revert(scene, tmp_path):
    block()
    save(tmp_path / "shot.blend")
    push()
    add_tank("Honey", 2)
    push()
    outpour.bake()
    push()
    baked = shown(3, obj=bpy.data.objects["Outpour Honey"])
    for go_back in (bpy.ops.ed.undo, bpy.ops.ed.undo, lambda: reopen(tmp_path / "shot.blend")):
        go_back()
        assert np.array_equal(shown(3, obj=bpy.context.scene.outpour_simulations["Honey"].result), baked)


@pytest.mark.parametrize("setup, scale", [("TAP", 1), ("GLASS", 0.01), ("POOL", 1)])
def test_a_quick_setup_bakes_beside_the_default_cube_with_no_warning(setup, scale):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    scene.unit_settings.scale_length = scale
    outpour.quick_setup(setup=setup)
    assert scene.frame_end == 96 and "particles" in panel().text
    scene.frame_end = 1 if setup == "POOL" else 6
    outpour.bake()
    found = panel().text
    assert not any(words in found for words in ('"', "Out of date")) and shown(scene.frame_end)[:, 0].min() > 1
    [vessel] = simulations.members(scene.outpour, "COLLIDER")
    # The liquid has got to its vessel, and has not missed it.
    lowest = shown(scene.frame_end)[shown(scene.frame_end)[:, 2].argmin()] - vessel.location
    assert 0.05 < lowest[2] < 0.4 and (np.abs(lowest[:2]) < np.array(vessel.dimensions[:2]) / 2).all()
    outpour.quick_setup(setup="TAP")
    assert [simulations.title(one) for one in simulations.of_scene(scene)] == ["Liquid", "Tap"]
