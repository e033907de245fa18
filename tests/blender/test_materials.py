"""Each of several liquids has its own material, and those that mix blend theirs."""

import os
import subprocess
import sys

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import materials, schema, shader_copy
from bl_ext.user_default.outpour.builder import Builder

from support import box, evaluated, outpour, pour, push, result, save, set_input

RED, GREEN, BLUE = np.eye(3)
WIDTH = 80


@pytest.fixture(autouse=True)
def short(scene):
    scene.frame_end, scene.use_gravity = 1, False


def glowing(colour):
    material, make = materials.blank("Glow", colour, 0)
    make.node("ShaderNodeOutputMaterial", {0: make.output("ShaderNodeEmission", {0: (*colour, 1)})})
    return material


def slot_names(obj=None):
    return [slot.name for slot in (obj or result()).material_slots]


def worn(obj=None):
    """The names of the materials on each of the blocks that `pour` made."""
    geometry, found = evaluated(obj), {}
    for face in geometry.mesh.polygons:
        found.setdefault(round(face.center.x), set()).add(geometry.mesh.materials[face.material_index].name)
    return [" and ".join(found[place]) for place in sorted(found)]


def look_down(scene, low, high):
    """On a strip along x, through the middle of the blocks."""
    bpy.ops.object.camera_add(location=((low + high) / 2, 0.1, 2))
    scene.camera, scene.render.engine, scene.view_settings.view_transform = bpy.context.object, "CYCLES", "Raw"
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", high - low
    scene.render.resolution_x, scene.render.resolution_y, scene.render.dither_intensity = WIDTH, 4, 0
    scene.cycles.samples, scene.cycles.use_denoising = 8, False


def strip(path):
    image = bpy.data.images.load(str(path))
    return np.array(image.pixels[:]).reshape(4, WIDTH, 4)[..., :3].mean(axis=0)


def render(tmp_path):
    bpy.context.scene.render.filepath = str(tmp_path / "strip.png")
    bpy.ops.render.render(write_still=True)
    return strip(tmp_path / "strip.png")


def test_a_liquid_keeps_its_slot_through_presets_names_and_bakes(scene):
    pour(0)
    oil = pour(1, "oil")
    pour(2, "lava")
    outpour.bake()
    assert worn() == ["Outpour Water", "Outpour Oil", "Outpour Lava"]
    assert slot_names() == ["Outpour Water", "Outpour Lava", "Outpour Oil"]
    result().material_slots[2].material = bpy.data.materials.new("Mine")
    liquids = scene.outpour.liquids
    liquids["Oil"].preset, liquids["Lava"].preset, scene.outpour.liquid.preset = "mud", "honey", "milk"
    # With no name it has no number yet, but is not the main liquid for that.
    liquids.add().preset = "blood"
    liquids.remove(2)
    assert worn() == ["Outpour Milk", "Mine", "Outpour Honey"]

    result().active_material_index = 1
    bpy.context.view_layer.objects.active = result()
    result().select_set(True)
    bpy.ops.object.material_slot_remove()
    assert worn() == ["Outpour Milk", "Mine", "Outpour Honey"]
    oil.outpour.liquid = ""
    outpour.bake()
    assert worn() == ["Outpour Milk", "Outpour Milk", "Outpour Honey"]
    liquids["Oil"].name = oil.outpour.liquid = "Aa"
    outpour.bake()
    assert worn() == ["Outpour Milk", "Mine", "Outpour Honey"]

    for _ in range(2):
        outpour.remove_liquid(even_if_used=True)
    assert worn() == ["Outpour Milk", "Mine", "Outpour Honey"]
    outpour.bake()
    assert worn() == ["Outpour Milk"] * 3 and slot_names() == ["Outpour Milk"] and len(result().modifiers) == 1
    assert result().material_slots[0].link == "OBJECT" and bpy.data.materials["Mine"].use_fake_user


ELSEWHERE = """
import bpy, os, sys
for path in sys.argv[1:]:
    bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False)
    assert not hasattr(bpy.context.scene, "outpour")
    bpy.context.scene.render.filepath = path + ".png"
    bpy.ops.render.render(write_still=True)
os._exit(0)
"""


def test_the_surface_and_the_particles_render_each_material_with_no_add_on(scene, tmp_path):
    pour(0)
    pour(1, "oil")
    pour(2, "water", "Water")
    pour(3, "lava", "Volcano")
    outpour.bake()
    assert slot_names() == ["Outpour Water", "Outpour Oil", "Outpour Lava", "Outpour Water", "Outpour Mix"]
    for index, colour in ((0, RED), (1, GREEN), (3, BLUE)):
        result().material_slots[index].material = glowing(colour)
    look_down(scene, -0.4, 3.6)
    save(tmp_path / "surface.blend")
    set_input("Particles", True)
    save(tmp_path / "elsewhere/particles.blend")
    paths = tmp_path / "surface.blend", tmp_path / "elsewhere/particles.blend"
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "nobody")}
    subprocess.run([sys.executable, "-c", ELSEWHERE, *paths], env=environment, check=True, timeout=200)
    for path in paths:
        *plain, lava = (pixel / pixel.max() for pixel in strip(f"{path}.png")[10::20])
        assert np.allclose(plain, [RED, GREEN, BLUE], atol=0.05) and lava[0] == 1 and lava[1] > 3 * lava[2]


def side_by_side(scene, count):
    """Watery blocks in a row, none of them the main liquid."""
    for place in range(count):
        outpour.add_liquid(preset="water", name="ABC"[place])
        box("FLUID", (0.4 * place, -0.1, 0), (0.4 * place + 0.4, 0.3, 0.2)).outpour.liquid = "ABC"[place]
    outpour.bake()
    for place in range(count):
        result().material_slots[place + 1].material = glowing(np.eye(3)[place])
    look_down(scene, 0.1, 0.4 * count - 0.1)


@pytest.mark.parametrize("count", [2, 3])
def test_liquids_that_mix_blend_smoothly_and_follow_an_edit(scene, tmp_path, count):
    side_by_side(scene, count)
    assert {*worn()} == {"Outpour Mix"}
    row = render(tmp_path)
    assert np.allclose(row[[0, -1]], [RED, np.eye(3)[count - 1]], atol=0.05) and row[:, 1].max() > 0.95
    assert np.allclose(row.sum(axis=1), 1, atol=0.03) and np.abs(np.diff(row, axis=0)).max() < 0.35
    result().material_slots[1].material.node_tree.nodes["Emission"].inputs[0].default_value = (1, 1, 1, 1)
    assert np.allclose(render(tmp_path)[0], 1, atol=0.05)
    result().material_slots["Outpour Mix"].material.name = "My Mix"
    result().material_slots[1].material = glowing(BLUE)
    assert np.allclose(render(tmp_path)[0], 1, atol=0.05)


def test_paint_shows_its_sources_colours_as_they_diffuse(scene, tmp_path):
    scene.frame_end, scene.outpour.liquid.preset = 3, "paint"
    scene.outpour.liquid.color_diffusion, scene.outpour.liquid.surface_tension = 0.02, 0
    for place, colour in enumerate(((0.02, 0.1, 0.8), (0.9, 0.8, 0.02))):
        box("FLUID", (0.4 * place, 0, 0), (0.4 * place + 0.4, 0.2, 0.2)).outpour.color = colour
    outpour.bake()
    look_down(scene, 0.05, 0.75)
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, 0, 0))
    scene.frame_set(3)
    brightest = render(tmp_path).argmax(axis=1)
    assert [brightest[0], brightest[-1]] == [2, 0] and 1 in brightest
    assert materials.LOOKS.keys() == schema.LIQUIDS.keys()


def test_a_copy_of_a_material_has_its_ramps_curves_images_and_groups():
    material, make = materials.blank("Own", (1, 1, 1), 0)
    group = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    for direction in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Colour", in_out=direction, socket_type="NodeSocketColor")
    image = make.output("ShaderNodeTexImage", image=bpy.data.images.new("Image", 2, 2), projection="BOX")
    ramp = make.node("ShaderNodeValToRGB", {0: image})
    ramp.color_ramp.elements.new(0.3).color = (1, 0, 0, 1)
    curves = make.node("ShaderNodeRGBCurve", {1: ramp.outputs[0]})
    curves.mapping.curves[3].points.new(0.2, 0.7)
    grouped = make.output("ShaderNodeGroup", {0: make.output("NodeReroute", {0: curves.outputs[0]})}, node_tree=group)
    make.node("ShaderNodeOutputMaterial", {0: make.output("ShaderNodeBsdfGlass", {0: grouped, "IOR": 1.1})})
    original, copy = shader_copy.read(material), materials.blank("Copy", (1, 1, 1), 0)[0]
    make = Builder(copy.node_tree)
    make.node("ShaderNodeOutputMaterial", shader_copy.write(make, original)["CYCLES"])
    assert shader_copy.read(copy) == original and len(original.links) == 5
    assert [stop.position for stop in copy.node_tree.nodes[ramp.name].color_ramp.elements] == pytest.approx([0, 0.3, 1])


@pytest.mark.parametrize("is_pushed", [True, False])
def test_undo_and_redo_keep_each_liquid_dressed(scene, is_pushed):
    push()
    pour(0)
    outpour.bake()
    push()
    pour(1, "oil")
    pour(2, "milk")
    for _ in range(2):
        bpy.data.objects["Block 0"].location.y += 0.01
        push()
    outpour.bake()
    if is_pushed:
        push()
        mine = result().material_slots["Outpour Milk"].material = glowing(RED)
        push()
        # The mix gets this image after the undo step has been made.
        mine.node_tree.nodes.new("ShaderNodeTexImage").image = bpy.data.images.new("Image", 2, 2)
        bpy.ops.ed.undo_push()
    for step in (bpy.ops.ed.undo, bpy.ops.ed.redo) * 2:
        while step.poll():
            step()
            assert worn() == ["Outpour Mix", "Outpour Oil", "Outpour Mix"]
            nodes = result().material_slots["Outpour Mix"].material.node_tree.nodes
            assert [node.image for node in nodes if node.type == "TEX_IMAGE"] == [*bpy.data.images]
    assert slot_names() == ["Outpour Water", "Glow" if is_pushed else "Outpour Milk", "Outpour Oil", "Outpour Mix"]


def test_a_full_copy_of_a_scene_has_a_mix_of_its_own(scene):
    pour(0)
    pour(1, "milk")
    outpour.bake()
    first = result().material_slots["Outpour Mix"].material
    before = shader_copy.read(first)
    bpy.ops.scene.new(type="FULL_COPY")
    copy = bpy.context.scene.outpour.result
    copy.material_slots[1].material = glowing(RED)
    assert worn(copy) == ["Outpour Mix.001"] * 2 and shader_copy.read(first) == before
