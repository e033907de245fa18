"""How roles, presets and colours show."""

import ctypes.util
import os
import subprocess
import sys

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import choices, playback

from support import add, block, box, evaluated, exported, files, folder, outpour, panel, reopen, result, save, shown


@pytest.mark.parametrize("role", ["DOMAIN", "FLUID", "INFLOW", "OUTFLOW", "DETAIL"])
def test_a_role_that_marks_a_place_makes_a_wire_and_gives_the_display_back(role):
    obj = add("NONE")
    obj.display_type, obj.visible_shadow = "SOLID", False
    for _ in range(2):
        obj.outpour.role = role
        assert obj.display_type == "WIRE" and obj.hide_render and not obj.visible_camera
    obj.outpour.role = "COLLIDER"
    assert obj.display_type == "SOLID" and not obj.hide_render and obj.visible_camera and not obj.visible_shadow


def test_a_preset_fills_in_its_numbers_and_any_can_be_changed(scene):
    block()
    liquid = scene.outpour.liquid
    liquid.preset = "honey"
    assert (liquid.density, liquid.viscosity, liquid.stickiness) == pytest.approx((1420, 0.007, 1))
    outpour.bake()
    assert result().active_material.name == "Outpour Honey" and "Out of date" not in panel().text
    liquid.stickiness = 0
    assert "Out of date" in panel().text
    outpour.bake()
    # With no preset in the scene file, the engine has nothing to put in the place of the 0.
    assert exported()["liquid"].items() >= {"preset": "custom", "stickiness": 0, "density": 1420}.items()
    outpour.preset(preset="MILK")
    assert liquid.density == 1030 and result().active_material.name == "Outpour Milk"
    result().active_material = bpy.data.materials.new("Mine")
    liquid.preset = "mud"
    assert result().active_material.name == "Mine"


def test_a_scripts_own_number_stands_whichever_it_sets_first(scene):
    scene.outpour.liquid.viscosity, scene.outpour.liquid.preset = 0.5, "honey"
    assert (scene.outpour.liquid.viscosity, scene.outpour.liquid.density) == (0.5, 1420)


def test_a_choice_that_a_menu_rounded_is_mended_and_an_old_preset_is_filled_in(scene, tmp_path):
    scene.outpour.liquid["preset"] = int(np.float32(choices.number("honey")))
    block().outpour["body_kind"] = int(np.float32(choices.number("soft")))
    save(tmp_path / "shot.blend")
    liquid = reopen(tmp_path / "shot.blend").outpour.liquid
    assert (liquid.preset, liquid.density, bpy.data.objects["Block"].outpour.body_kind) == ("honey", 1420, "soft")


RENDER = """
import bpy, os, sys
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
bpy.ops.render.render(write_still=True)
os._exit(0)
"""


@pytest.mark.parametrize("engine", ["CYCLES", "EEVEE"])
def test_water_is_clear_milk_is_not_and_color_tints(scene, tmp_path, engine):
    if engine == "EEVEE" and not (os.environ.get("OUTPOUR_EEVEE") and ctypes.util.find_library("EGL_mesa")):
        pytest.skip("SKIPPED the render in EEVEE, which takes minutes: it needs Mesa's EGL, and OUTPOUR_EEVEE=1")
    scene.frame_end = 1
    for x, name in enumerate(("Clear", "Red", "Milk")):
        box("FLUID", (x - 0.3, -0.3, 0.1), (x + 0.3, 0.3, 0.2), name).outpour.color = (1, 0, 0) if x == 1 else (1, 1, 1)
    outpour.add_simulation()
    scene.outpour_simulations["Milk"].spacing, scene.outpour_simulations["Milk"].liquid.preset = 0.05, "milk"
    outpour.bake_all()
    # A floor that glows yellow, in the dark.
    add("NONE", "plane", size=20).active_material = glow = bpy.data.materials.new("Glow")
    if bpy.app.version < (5, 0):
        glow.use_nodes = True
    inputs = glow.node_tree.nodes["Principled BSDF"].inputs
    inputs["Emission Color"].default_value, inputs["Emission Strength"].default_value = (1, 1, 0, 1), 1
    bpy.ops.object.camera_add(location=(1, 0, 5))
    scene.camera, scene.view_settings.view_transform = bpy.context.object, "Standard"
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 3
    scene.render.resolution_x, scene.render.resolution_y, scene.render.filepath = 45, 15, "//top.png"
    scene.cycles.samples, scene.cycles.use_denoising, scene.eevee.taa_render_samples = 16, False, 1
    if engine == "CYCLES":
        scene.render.engine = engine
    save(tmp_path / "shot.blend")
    environment = os.environ | {"EGL_PLATFORM": "surfaceless", "BLENDER_USER_RESOURCES": str(tmp_path / "nobody")}
    subprocess.run([sys.executable, "-c", RENDER, tmp_path / "shot.blend"], env=environment, check=True, timeout=600)
    pixels = np.array(bpy.data.images.load(str(tmp_path / "top.png")).pixels[:]).reshape(15, 45, 4)
    clear, red, milk = (pixels[6:9, x : x + 3, :2].mean(axis=(0, 1)) for x in (6, 21, 36))
    assert clear.min() > 0.6 and red[0] > 0.6 and red[1] < 0.15 and milk.max() < 0.15


def test_color_costs_nothing_while_all_is_white():
    block()
    outpour.bake()
    geometry = evaluated()
    assert exported()["attributes"] == [] and "Color" not in geometry.mesh.attributes


def test_the_viewport_plays_a_heavy_bake_light_and_a_render_has_it_full(scene, monkeypatch):
    box("FLUID", (0, 0, 0), (1, 1, 1))
    scene.frame_end = 2
    outpour.bake()
    full = shown(2)
    monkeypatch.setattr(playback, "HEAVY_FACES", 1000)
    outpour.remesh()
    light = shown(2)
    assert 5 * len(light) < len(full) and np.ptp(light, axis=0) == pytest.approx(np.ptp(full, axis=0), abs=0.02)

    class Counter(bpy.types.RenderEngine):
        bl_idname = bl_label = "COUNTER"

        def render(self, depsgraph):
            rendered.append(len(depsgraph.objects["Outpour Liquid"].data.vertices))

    rendered = []
    bpy.utils.register_class(Counter)
    bpy.ops.object.camera_add()
    scene.camera, scene.render.engine, scene.render.resolution_percentage = bpy.context.object, "COUNTER", 1
    bpy.ops.render.render()
    scene.render.engine, scene.outpour.viewport_detail = "CYCLES", "FULL"
    bpy.utils.unregister_class(Counter)
    assert rendered == [len(full)] and np.array_equal(shown(2), full)
    scene.outpour.viewport_detail, scene.outpour.surface.proxy = "LIGHT", False
    outpour.bake()
    assert not files(folder() / "proxy") and np.array_equal(shown(2), full)


def test_quick_liquid_adds_only_what_a_first_render_lacks():
    for is_dressed in (False, True):
        bpy.ops.wm.read_homefile(use_factory_startup=True)
        scene, cube = bpy.context.scene, bpy.context.object
        if is_dressed:
            add("NONE", "plane", size=50)
            scene.camera.location.x = 3
            scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 0, 0, 1)
            bpy.ops.object.select_all(action="DESELECT")
            cube.select_set(True)
        camera, world = scene.camera.location.copy(), scene.world
        outpour.quick_liquid(stage=True)
        assert [scene.camera.location == camera, scene.world == world, "Floor" not in scene.objects] == [is_dressed] * 3


def test_a_library_override_keeps_its_role(scene, tmp_path):
    collection = bpy.data.collections.new("Set")
    collection.objects.link(add("NONE", name="Rock"))
    bpy.data.libraries.write(str(tmp_path / "set.blend"), {collection})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "set.blend"), link=True) as (_, wanted):
        wanted.collections = ["Set"]
    local = wanted.collections[0].override_hierarchy_create(
        bpy.context.scene, bpy.context.view_layer, do_fully_editable=True
    )
    own = local.objects[0].outpour
    assert all(own.is_property_overridable_library(name) for name in ("role", "friction", "use_frames"))
    own.role, own.friction = "COLLIDER", 0.25
    save(tmp_path / "shot.blend")
    [rock] = reopen(tmp_path / "shot.blend").objects
    assert rock.override_library and (rock.outpour.role, rock.outpour.friction) == ("COLLIDER", 0.25)
