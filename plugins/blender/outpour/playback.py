"""The objects that show a scene's bake. A new bake sets only the inputs that describe the cache."""

from typing import Any

import bpy

from . import cache, nodes
from .schema import Values

NAME = "Outpour Liquid"


def modifier_of(obj: Any) -> Any:
    modifiers = obj.modifiers if obj is not None else ()
    return next((m for m in modifiers if m.type == "NODES" and m.node_group and nodes.MARK in m.node_group), None)


def modifiers(settings: Any) -> list[Any]:
    """The modifiers that play the cache: the liquid's, and those of the bodies that are its children."""
    players = (settings.result, *settings.result.children) if settings.result else ()
    return [modifier for modifier in map(modifier_of, players) if modifier]


def socket(modifier: Any, name: str) -> tuple[Any, str] | None:
    """The owner of a modifier's input, and the input's path in it. Blender 5.2 moved them."""
    item = modifier.node_group.interface.items_tree.get(name)
    if item is None:
        return None
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, item.identifier), "value"
    return modifier, f'["{item.identifier}"]'


def set_inputs(modifier: Any, inputs: Values) -> None:
    for name, value in inputs.items():
        match socket(modifier, name):
            case (holder, "value"):
                holder.value = value
            case (holder, path):
                holder[path[2:-2]] = value
    modifier.id_data.update_tag()


def folder_input(settings: Any) -> Values:
    path = cache.stored_path(settings)
    return {"Folder": path if not path or path.endswith("/") else f"{path}/"}


def is_shared(settings: Any) -> bool:
    """Whether another scene has the same result object, as a linked copy of a scene does at first."""
    return sum(scene.outpour.result == settings.result for scene in bpy.data.scenes) > 1


def follow_folder(settings: Any) -> None:
    for modifier in modifiers(settings):
        set_inputs(modifier, folder_input(settings))


def let_go_of_shared_result(scene: Any) -> None:
    """Drops a result object that another scene shares. Call it before the two scenes' caches part."""
    if scene.outpour.result is not None and is_shared(scene.outpour):
        scene.outpour.result = None


def show(scene: Any, record: Values) -> None:
    """Makes the object if there is none, and points it at the bake that `record` describes."""
    settings = scene.outpour
    if settings.result is None:
        settings.result = bpy.data.objects.new(NAME, bpy.data.meshes.new(NAME))
        # A slot that belongs to the object overrides the nodes' material, so the Material tab works as ever.
        settings.result.data.materials.append(None)
        settings.result.material_slots[0].link = "OBJECT"
        settings.result.material_slots[0].material = nodes.water()
    obj = settings.result
    if scene not in obj.users_scene:
        scene.collection.objects.link(obj)
    modifier = modifier_of(obj)
    if modifier is None:
        modifier = obj.modifiers.new("Outpour", "NODES")
        modifier.node_group = nodes.playback_group()
        obj.modifiers.move(len(obj.modifiers) - 1, 0)
        set_inputs(modifier, {"Material": nodes.water()})
    inputs = {
        "First Frame": record["frames"][0],
        "Last Frame": record["frames"][1],
        "Frame Rate": float(record["fps"]),
        "Scale": 1 / record["metres"],
    }
    show_bodies(scene, record.get("bodies", []), inputs | folder_input(settings))
    has_surface = record["surface"] is not None
    if obj.get("outpour_has_surface", True) != has_surface:
        obj["outpour_has_surface"], inputs["Particles"] = has_surface, not has_surface
    set_inputs(modifier, inputs | folder_input(settings))


def show_bodies(scene: Any, names: list[str], inputs: Values) -> None:
    """Each body gets a copy that moves, and is itself left out of renders for as long as it has one."""
    liquid = scene.outpour.result
    players = {child.outpour.plays: child for child in liquid.children if modifier_of(child)}
    for body in (obj for obj in bpy.data.objects[:] if obj.name_full in names):
        player = players.pop(body, None)
        if player is None:
            player = bpy.data.objects.new(f"Outpour {body.name}", bpy.data.meshes.new(f"Outpour {body.name}"))
            player.parent, player.outpour.plays = liquid, body
            player.modifiers.new("Outpour", "NODES").node_group = nodes.body_group()
            scene.collection.objects.link(player)
            if body.is_editable:
                body.display_type, body.hide_render = "WIRE", True
        set_inputs(modifier_of(player), inputs | {"Body": body, "Series": cache.body_folder(body.name_full)})
    for body, player in players.items():
        if body is not None and body.is_editable and body.outpour.role in ("NONE", "COLLIDER"):
            body.display_type, body.hide_render = "TEXTURED", False
        bpy.data.objects.remove(player)


def refresh(scene: Any) -> None:
    """Has Blender read the present frame's file again."""
    for modifier in modifiers(scene.outpour):
        modifier.id_data.update_tag()
