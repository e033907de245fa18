"""A simulation's further liquids, and which objects are made of each.

An object has its liquid's name, for scripts and for messages, but goes by the liquid's `number`, which outlives a new
name. With no name it has the main liquid, `simulation.liquid`, whose number is 0.
"""

import random
from typing import Any

import bpy

from . import animation, schema, simulations
from .errors import Problem

MAIN = "Main"
# In a scene file, `keys` stands for keyframes.
RESERVED = {MAIN, "keys"}
MOST = 14


def number(liquid: Any) -> int:
    return int(getattr(liquid, "number", 0))


def title(liquid: Any) -> str:
    return str(liquid.name) if number(liquid) else MAIN


def of_simulation(simulation: Any) -> list[Any]:
    """One that a script has added counts from when it has a name."""
    return [simulation.liquid, *filter(number, simulation.liquids)]


def simulation_of(liquid: Any) -> Any:
    return next(one for one in simulations.of_scene(liquid.id_data) if liquid in (one.liquid, *one.liquids))


def numbered(simulation: Any, wanted: int) -> Any:
    return next((liquid for liquid in of_simulation(simulation) if number(liquid) == wanted), None)


def named(simulation: Any, name: str) -> Any:
    return next((liquid for liquid in of_simulation(simulation) if title(liquid) == name), None)


def chosen(simulation: Any, name: str) -> Any:
    if (liquid := named(simulation, name)) is None:
        names = ", ".join(f'"{title(liquid)}"' for liquid in of_simulation(simulation))
        raise Problem(f'The simulation has no liquid "{name}"; use one of {names}')
    return liquid


def active(simulation: Any) -> Any:
    """The one that the panel shows, if there are any."""
    return (
        simulation.liquids[min(simulation.active_liquid, len(simulation.liquids) - 1)] if simulation.liquids else None
    )


def is_source(settings: Any) -> bool:
    return bool(settings.role in ("FLUID", "INFLOW") or settings.role == "BODY" and settings.body_kind == "melting")


def of_source(simulation: Any, settings: Any) -> Any:
    """None if the simulation lacks it."""
    if not settings.liquid:
        return simulation.liquid
    return settings.liquid_number and numbered(simulation, settings.liquid_number) or named(simulation, settings.liquid)


def users(simulation: Any, liquid: Any) -> list[Any]:
    sources = (obj for obj in simulations.members(simulation) if is_source(obj.outpour))
    return [obj for obj in sources if of_source(simulation, obj.outpour) == liquid]


def homes(obj: Any) -> list[Any]:
    """The simulations that the object is in, whatever its role, with those of the present scene first."""
    scenes = sorted(obj.users_scene, key=lambda scene: scene != bpy.context.scene)
    if obj.outpour.simulation == simulations.EVERY:
        return [simulation for scene in scenes for simulation in simulations.of_scene(scene)]
    return [simulations.of_object(scene, obj) for scene in scenes]


def add(simulation: Any, name: str, own_number: int = 0) -> Any:
    if len(simulation.liquids) >= MOST:
        raise Problem(f"A simulation has room for {MOST} liquids beside its main one; remove one")
    liquid = simulation.liquids.add()
    liquid.number, liquid.name = own_number, name
    return liquid


def renamed(liquid: Any) -> None:
    simulation = simulation_of(liquid)
    # Random, so that an object from another simulation or file gets none by accident.
    liquid.number = liquid.number or random.SystemRandom().randrange(1, 2**31)
    taken = RESERVED | {other.name for other in simulation.liquids if other != liquid}
    if (name := simulations.unique(liquid.name or "Liquid", taken)) != liquid.name:
        liquid.name = name
        return
    for obj in liquid.id_data.objects:
        own = obj.outpour
        # A script may name an object's liquid before it adds that liquid.
        is_user = own.liquid_number == liquid.number if own.liquid_number else own.liquid == name
        if is_user and obj.is_editable and simulation in homes(obj):
            # Set so, the name is not looked up again.
            own["liquid"], own.liquid_number = name, liquid.number


def name_set(settings: Any) -> None:
    found = (named(simulation, settings.liquid) for simulation in homes(settings.id_data))
    settings.liquid_number = next(map(number, filter(None, found)), 0)
    bring_along(settings)


def bring_along(settings: Any) -> None:
    """Gives each of the object's simulations a copy of its liquid, unless it has one of that name."""
    if not settings.liquid:
        return
    own = homes(settings.id_data)
    originals = (numbered(one, settings.liquid_number) for one in own + simulations.in_file())
    original = next(filter(number, originals), None)
    for simulation in own:
        has_room = simulation.id_data.is_editable and len(simulation.liquids) < MOST
        if original is not None and has_room and of_source(simulation, settings) is None:
            copy_settings(original, add(simulation, original.name, original.number))
    if found := [liquid for one in own if (liquid := of_source(one, settings))]:
        liquid = max(found, key=lambda liquid: number(liquid) == settings.liquid_number)
        settings["liquid"], settings.liquid_number = title(liquid), number(liquid)


def copy_settings(original: Any, copy: Any) -> None:
    # The preset is the first, so the numbers that it fills in are then replaced.
    for setting in schema.LIQUID_SETTINGS:
        for key in (setting["key"], *[f"use_{setting['key']}"] * schema.is_optional(setting)):
            setattr(copy, key, getattr(original, key))


def remove(simulation: Any, liquid: Any) -> None:
    """Its objects get the main liquid. One that is also in another simulation keeps what it has there."""
    for obj in (obj for obj in simulation.id_data.objects if obj.outpour.liquid and obj.is_editable):
        if [found for one in homes(obj) if (found := of_source(one, obj.outpour))] == [liquid]:
            obj.outpour.liquid = ""
    index = [*simulation.liquids].index(liquid)
    simulation.liquids.remove(index)
    animation.close_gap(simulation.id_data, f"{simulation.path_from_id()}.liquids", index)
    simulation.active_liquid = min(simulation.active_liquid, max(len(simulation.liquids) - 1, 0))
