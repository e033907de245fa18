"""A simulation's list of liquids, and which objects are made of each."""

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import geometry, records

from support import add, cached, draw_once, exported, folder, key, outpour, panel, pour, reopen, save


@pytest.fixture(autouse=True)
def short(scene):
    scene.frame_end = 2


def liquid_of_each(count):
    """The cache's number for each of the blocks that `pour` made."""
    first = cached("particles", 1)
    return [np.unique(first["liquid"][first["x"] // 1 == place]).item() for place in range(count)]


def test_any_name_is_text_and_the_record_numbers_and_mixes_as_the_engine_does(scene):
    names = ["Öl", 'b."x" ]', "keys", "B", "b", "Main", "Öl"]
    presets = ["oil", "milk", "honey", "oil", "honey", "paint", "toothpaste"]
    pour(0)
    for place, (name, preset) in enumerate(zip(names, presets, strict=True), 1):
        pour(place, preset, name)
    liquids = scene.outpour.liquids
    assert liquids.keys() == ["Öl", 'b."x" ]', "keys 2", "B", "b", "Main 2", "Öl 2"]
    liquids["b"].solvent = "none"
    key(liquids[1], "viscosity", {1: 1e-6, 2: 1e-5})
    outpour.export_scene()
    tables = exported()["liquids"]
    assert tables['b."x" ]']["keys"][1] == {"frame": 2, "viscosity": 1e-5} and tables["Öl 2"]["yield_stress"] == 56
    scene.frame_end, scene.outpour.use_surface = 1, False
    outpour.bake()
    listed, first = records.read(folder())["liquids"], cached("particles", 1)
    assert [listed[number]["name"] for number in liquid_of_each(8)] == ["Main", *liquids.keys()]
    assert [liquid["phase"] for liquid in listed] == [0, 1, 2, 0, 4, 5, 1, 5]
    for number, liquid in enumerate(listed):
        assert (first["mixture"][first["liquid"] == number] == (liquid["phase"] != number)).all()


def test_a_new_name_or_an_unused_liquid_changes_nothing_and_a_setting_does(scene):
    outpour.add_liquid(preset="lava", name="Spare")
    water, oil = pour(0), pour(1, "oil")
    pour(2, "honey")
    key(scene.outpour.liquids["Spare"], "viscosity", {1: 1, 2: 2})
    key(scene.outpour.liquids["Oil"], "viscosity", {1: 1e-4, 2: 2e-4})
    outpour.bake()
    assert sorted(exported()["liquids"]) == ["Honey", "Oil"]
    scene.outpour.liquids["Oil"].name = "Ghee"
    outpour.remove_liquid(liquid="Spare")
    outpour.add_liquid(preset="water", name="Oil")
    assert oil.outpour.liquid == "Ghee" and "Out of date" not in panel().text
    assert [curve.data_path for curve in geometry.curves(scene)] == ["outpour.liquids[0].viscosity"]
    scene.frame_end = 3
    outpour.resume()
    assert len(cached("particles", 3)) == 3 * 64
    for owner, name, value in ((scene.outpour.liquids["Ghee"], "density", 800), (water.outpour, "liquid", "Ghee")):
        old = getattr(owner, name)
        setattr(owner, name, value)
        assert "Out of date" in panel().text
        setattr(owner, name, old)


def test_a_liquid_in_use_goes_only_when_told_and_a_missing_one_is_named(scene):
    block = pour(0, "oil")
    with pytest.raises(RuntimeError, match='"Oil" is the liquid of "Block 0"'):
        outpour.remove_liquid()
    outpour.remove_liquid(even_if_used=True)
    assert block.outpour.liquid == "" and not scene.outpour.liquids
    with pytest.raises(RuntimeError, match="main liquid stays"):
        outpour.remove_liquid()
    block.outpour.liquid = "Ink"
    with pytest.raises(RuntimeError, match='"Block 0" is made of "Ink"'):
        outpour.bake()
    assert "Ink (missing)" in draw_once().text
    scene.outpour.liquids.add().name = "Ink"
    scene.outpour.liquids["Ink"].name = "Dye"
    assert block.outpour.liquid == "Dye"
    for _ in range(13):
        outpour.add_liquid()
    with pytest.raises(RuntimeError, match="room for 14"):
        outpour.add_liquid()


def test_the_engines_refusal_names_the_liquids(scene):
    pour(0)
    pour(1, "lava", "a.b")
    pour(2, "custom", "Froth")
    scene.outpour.liquids["Froth"].density = 200
    with pytest.raises(RuntimeError, match='"Froth" Density differs from that of "a.b" by 13'):
        outpour.bake()
    scene.outpour.liquids["Froth"].density = 50
    assert '"Froth" Density differs from that of the main liquid' in panel().text


def test_the_menu_sets_the_selected_sources_and_only_a_melting_body_has_a_liquid(scene):
    block, tap = pour(0), add("INFLOW", size=0.2, location=(2, 0, 0))
    ice = add("BODY", size=0.2, location=(3, 0, 0))
    assert "choose_liquid" not in draw_once().operators
    outpour.add_liquid(preset="cream")
    assert "No object is made of it" in draw_once().text
    tap.select_set(True)
    outpour.choose_liquid(liquid="Cream")
    assert "choose_liquid" in draw_once().operators and "It mixes with Main" in draw_once().text
    assert [obj.outpour.liquid for obj in (block, tap, ice)] == ["", "Cream", "Cream"]
    for kind, name in (("rigid", None), ("melting", "Cream")):
        ice.outpour.body_kind = kind
        outpour.export_scene()
        assert [exported()[role][0].get("liquid") for role in ("fluid", "inflow", "body")] == [None, "Cream", name]
    outpour.choose_liquid(liquid="Main")
    assert tap.outpour.liquid == ""


def test_an_object_takes_its_liquid_to_another_simulation_scene_and_file(scene, tmp_path):
    pour(0, "oil")
    moved = pour(1)
    moved.outpour.liquid, scene.outpour.liquids["Oil"].density = "Oil", 800
    outpour.add_simulation(name="Second")
    copy = scene.outpour_simulations["Second"].liquids["Oil"]
    assert (copy.preset, copy.density, copy.stickiness) == ("oil", 800, pytest.approx(0.1))
    copy.name = "Diesel"
    assert [bpy.data.objects[f"Block {place}"].outpour.liquid for place in (0, 1)] == ["Oil", "Diesel"]
    # The objects are in both scenes, and each scene has its own list.
    other = scene.copy()
    other.name, other.outpour.liquids["Oil"].name = "Other", "Petrol"
    with bpy.context.temp_override(scene=other, view_layer=other.view_layers[0]):
        outpour.remove_liquid(simulation="Second", liquid="Diesel", even_if_used=True)
    save(tmp_path / "shot.blend")
    scene = reopen(tmp_path / "shot.blend")
    outpour.export_scene(simulation="Liquid")
    assert exported()["fluid"][0]["liquid"] == "Oil" and bpy.data.objects["Block 1"].outpour.liquid == "Diesel"


def test_the_new_settings_are_real_values_at_any_scale_and_grey_until_they_apply(scene):
    pour(0)
    pour(1, "custom")
    domain, wall = add("DOMAIN", size=6), add("COLLIDER", location=(0, 0, -2))
    assert not {"contact_angle", "interface_tension"} & {*draw_once().live}
    liquid = scene.outpour.liquids[0]
    liquid.surface_tension, liquid.solvent = 0.03, "oil"
    assert draw_once().live.count("use_contact_angle") == 1 and draw_once().live.count("use_interface_tension") == 2
    scene.unit_settings.scale_length = 0.1
    liquid.yield_stress, liquid.color_diffusion, liquid.use_interface_tension = 12, 1e-5, True
    wall.outpour.use_contact_angle = domain.outpour.use_contact_angle = True
    key(wall.outpour, "contact_angle", {1: 30, 2: 150})
    outpour.export_scene()
    written = exported()
    assert written["domain"]["contact_angle"] == 90 and written["collider"][0]["keys"][1]["contact_angle"] == 150
    expected = {"yield_stress": 12, "color_diffusion": 1e-5, "interface_tension": 0.025}
    assert written["liquids"]["Custom"].items() >= expected.items() and written["attributes"] == ["color"]
    assert not {"liquid", "mixture"} & {*scene.outpour.bl_rna.properties["attributes"].enum_items.keys()}
