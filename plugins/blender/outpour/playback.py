"""The objects that show a simulation's bake. A new bake sets only the inputs that describe the cache."""

from typing import Any

import bpy

from . import bake_files, cache, materials, nodes, records, roles, simulations, slots
from .modifier_inputs import get_input, modifier_of, set_inputs
from .schema import Values

# With more faces than this in a frame, the viewport plays the proxy.
HEAVY_FACES = 150_000


def players(simulation: Any) -> list[Any]:
    """The liquid's object, and then its children: those of the bodies and of the whitewater."""
    liquid = simulation.result
    return [liquid, *filter(modifier_of, liquid.children)] if liquid else []


def plays_whitewater(obj: Any) -> bool:
    return bool(modifier_of(obj).node_group[nodes.MARK] == nodes.OF_WHITEWATER)


def modifiers(simulation: Any) -> list[Any]:
    return [modifier for modifier in map(modifier_of, players(simulation)) if modifier]


def frame_offset(simulation: Any) -> int:
    modifier = modifier_of(simulation.result)
    return int(modifier and get_input(modifier, "Frame Offset") or 0)


def set_frame_offset(simulation: Any, frames: int) -> None:
    """Bodies and whitewater have to move in time with the liquid."""
    for modifier in modifiers(simulation):
        set_inputs(modifier, {"Frame Offset": frames})


def folder_input(simulation: Any) -> Values:
    path = cache.stored_path(simulation)
    return {"Folder": path if not path or path.endswith("/") else f"{path}/"}


def is_shared(simulation: Any) -> bool:
    """Whether another scene has the same result object, as a linked copy of a scene does at first."""
    return sum(other.result == simulation.result for other in simulations.in_file()) > 1


def follow_folder(simulation: Any) -> None:
    """A folder that the artist chooses plays at once, if it holds a bake."""
    record = None if cache.is_storing else records.read(cache.locate(simulation))
    if record is None:
        describe(simulation, None)
    else:
        show(simulation, record)


def let_go_of_shared_result(simulation: Any) -> None:
    """Drops a result object that another scene shares. Call it before the two scenes' caches part."""
    if simulation.result is not None and is_shared(simulation):
        simulation.result = None


def new_object(name: str, material: Any) -> Any:
    obj = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    # A slot that belongs to the object overrides the nodes' material, so the Material tab works as ever.
    obj.data.materials.append(None)
    obj.material_slots[0].link = "OBJECT"
    obj.material_slots[0].material = material
    return obj


def show(simulation: Any, record: Values) -> None:
    """Makes the objects that are missing, and points them at the bake that `record` describes."""
    scene, material = simulation.id_data, None
    if modifier_of(simulation.result) is None:
        material = materials.of_preset(simulation.liquid.preset)
    if simulation.result is None:
        simulation.result = new_object(f"Outpour {simulations.title(simulation)}", material)
    obj = simulation.result
    if scene not in obj.users_scene:
        scene.collection.objects.link(obj)
    if material is not None:
        modifier = obj.modifiers.new("Outpour", "NODES")
        modifier.node_group = nodes.playback_group()
        obj.modifiers.move(len(obj.modifiers) - 1, 0)
        set_inputs(modifier, {"Material": material})
    show_bodies(simulation, record.get("bodies", []))
    if record.get("whitewater") is not None:
        show_whitewater(simulation)
    describe(simulation, record)


def show_whitewater(simulation: Any) -> None:
    """An object for each kind, since a point cloud has one material."""
    there = {get_input(modifier_of(obj), "Kind"): obj for obj in players(simulation)[1:] if plays_whitewater(obj)}
    for kind, name in enumerate(materials.WHITEWATER):
        if (obj := there.get(kind)) is None:
            material = materials.of_whitewater(name)
            obj = new_object(f"Outpour {name.title()}", material)
            obj.parent, obj.modifiers.new("Outpour", "NODES").node_group = simulation.result, nodes.whitewater_group()
            set_inputs(modifier_of(obj), {"Kind": kind, "Material": material, "Frame Offset": frame_offset(simulation)})
        if simulation.id_data not in obj.users_scene:
            simulation.id_data.collection.objects.link(obj)


def describe(simulation: Any, record: Values | None) -> None:
    """Tells the objects where the bake is, and what it is like. It makes none."""
    inputs = folder_input(simulation)
    if record is not None:
        first, last = record["frames"]
        inputs |= {"First Frame": first, "Last Frame": last, "Frame Rate": float(record["fps"])}
        inputs["Scale"] = 1 / record["metres"]
    for modifier in modifiers(simulation):
        set_inputs(modifier, inputs)
        if record is not None and plays_whitewater(modifier.id_data):
            # The objects keep the artist's materials through a bake that has none, and look for no files.
            modifier.show_viewport = modifier.show_render = record.get("whitewater") is not None
        if record is not None and (body := modifier.id_data.outpour.plays):
            baked_as = record.get("body_names", {}).get(body.name_full, body.name_full)
            if body.name_full in record.get("bodies", []):
                set_inputs(modifier, {"Body": body, "Series": cache.body_folder(baked_as)})
    if record is None or (modifier := modifier_of(simulation.result)) is None:
        return
    obj, has_surface, is_tinted = simulation.result, record["surface"] is not None, bool(record.get("is_tinted"))
    if obj.get("outpour_has_surface", True) != has_surface:
        obj["outpour_has_surface"] = has_surface
        set_inputs(modifier, {"Particles": not has_surface})
    if obj.get(materials.IS_TINTED, 0) != is_tinted:
        obj[materials.IS_TINTED] = float(is_tinted)
    set_inputs(modifier, {"Has Color": is_tinted})
    slots.follow(simulation, record)
    choose_detail(simulation)


def choose_detail(simulation: Any) -> None:
    folder, modifier = cache.locate(simulation), modifier_of(simulation.result)
    if modifier is None:
        return
    proxies = sorted(bake_files.in_series(folder, "proxy")) if folder else []
    is_light = bool(proxies) and simulation.viewport_detail != "FULL"
    if folder and is_light and simulation.viewport_detail == "AUTO":
        some = proxies[:: -1 - len(proxies) // 16]
        is_light = any(bake_files.count(folder / "surface" / path.name, "face") > HEAVY_FACES for path in some)
    set_inputs(modifier, {"Light Viewport": is_light})
    for other in modifiers(simulation)[1:]:
        set_inputs(other, {"Full Viewport": simulation.viewport_detail == "FULL"})


def upgrade(simulation: Any) -> None:
    """Gives a liquid from 0.1.0 today's nodes. The old ones stay in the file, since they may have been edited."""
    modifier = modifier_of(simulation.result)
    if modifier is not None and modifier.node_group[nodes.MARK] == nodes.OF_THE_FIRST_RELEASE:
        names = (item.name for item in modifier.node_group.interface.items_tree if item.item_type == "SOCKET")
        inputs = {name: get_input(modifier, name) for name in names if name != "Geometry"}
        modifier.node_group.use_fake_user, modifier.node_group = True, nodes.playback_group()
        set_inputs(modifier, inputs)


def show_bodies(simulation: Any, names: list[str]) -> None:
    """Each body gets a copy that moves, and is itself left out of renders for as long as it has one."""
    spare = [obj for obj in players(simulation)[1:] if not plays_whitewater(obj)]
    for body in [obj for obj in bpy.data.objects if obj.name_full in names]:
        player = next((child for child in spare if child.outpour.plays == body), None)
        spare = [child for child in spare if child.outpour.plays != body]
        if player is None:
            player = bpy.data.objects.new(f"Outpour {body.name}", bpy.data.meshes.new(f"Outpour {body.name}"))
            player.parent, player.outpour.plays = simulation.result, body
            player.modifiers.new("Outpour", "NODES").node_group = nodes.body_group()
            set_inputs(modifier_of(player), {"Frame Offset": frame_offset(simulation)})
        if simulation.id_data not in player.users_scene:
            simulation.id_data.collection.objects.link(player)
            if body.is_editable:
                body.display_type, body.hide_render = "WIRE", True
    for player in spare:
        body = player.outpour.plays
        bpy.data.objects.remove(player)
        if body is not None and body.is_editable:
            roles.restore_display(body)
            body.display_type, body.hide_render = "TEXTURED", False
            roles.set_display(body)


def refresh(simulation: Any) -> None:
    """Has Blender read the present frame's file again."""
    for modifier in modifiers(simulation):
        modifier.id_data.update_tag()
