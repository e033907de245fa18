"""What giving an object a role does to it."""

import json
from typing import Any

import bpy

from . import bounds, simulations

# These mark a place, and are not things to be seen.
UNSEEN = ("DOMAIN", "FLUID", "INFLOW", "OUTFLOW", "DETAIL")
# The wire would otherwise block the light in a rendered viewport.
RAYS = {f"visible_{ray}": False for ray in ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow")}
AS_WIRE: dict[str, Any] = {"display_type": "WIRE", "hide_render": True} | RAYS


def changed(settings: Any, context: Any) -> None:
    set_display(settings.id_data)
    if context.scene is not None and len(context.scene.outpour_simulations) and settings.simulation == 0:
        join_by_place(settings.id_data, context.scene)


def set_display(obj: Any) -> None:
    if obj.outpour.role not in UNSEEN:
        restore_display(obj)
    elif not obj.outpour.own_display:
        obj.outpour.own_display = json.dumps({name: getattr(obj, name) for name in AS_WIRE})
        for name, value in AS_WIRE.items():
            setattr(obj, name, value)


def restore_display(obj: Any) -> None:
    """What the artist has changed since stays as it is."""
    for name, value in json.loads(obj.outpour.own_display or "{}").items():
        if name in AS_WIRE and getattr(obj, name) == AS_WIRE[name]:
            setattr(obj, name, value)
    obj.outpour.own_display = ""


def join_by_place(obj: Any, scene: Any) -> None:
    """Puts the object in the simulation whose domain it is in. A wall or a force that is in several is in all."""
    around = bounds.simulations_around(scene, bounds.of(obj)) if obj.outpour.role not in ("NONE", "DOMAIN") else []
    if len(around) > 1 and obj.outpour.role in ("COLLIDER", "FORCE"):
        obj.outpour.simulation = simulations.EVERY
    elif around:
        obj.outpour.simulation = around[0].number


def migrate() -> None:
    """Quick Liquid of 0.1.0 made wires with no note of what they had been."""
    for obj in bpy.data.objects:
        is_wire = obj.hide_render and obj.display_type == "WIRE"
        if is_wire and obj.is_editable and obj.outpour.role in UNSEEN and not obj.outpour.own_display:
            obj.outpour.own_display = json.dumps(
                {"display_type": "TEXTURED", "hide_render": False} | dict.fromkeys(RAYS, True)
            )
