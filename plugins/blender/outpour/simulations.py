"""A scene's simulations, and which objects are in each.

The first is `scene.outpour`, and has the number 0. The rest are in `scene.outpour_simulations`.
"""

import random
from collections.abc import Callable
from typing import Any

import bpy

from . import animation
from .errors import Problem

# An object with this number is in every simulation.
EVERY = -1
FIRST_NAME = "Liquid"


def of_scene(scene: Any) -> list[Any]:
    return [scene.outpour, *scene.outpour_simulations]


def in_file() -> list[Any]:
    return [simulation for scene in bpy.data.scenes for simulation in of_scene(scene)]


def editable() -> list[Any]:
    return [simulation for simulation in in_file() if simulation.id_data.library is None]


def title(simulation: Any) -> str:
    return str(simulation.name or FIRST_NAME)


def key(simulation: Any) -> int:
    """Stands for the simulation while the file is open. Undo makes references to Blender's data invalid."""
    return int(simulation.number << 32 | simulation.id_data.session_uid)


def scene_of(wanted: int) -> Any:
    return next((scene for scene in bpy.data.scenes if scene.session_uid == wanted & 0xFFFFFFFF), None)


def find(wanted: int) -> Any:
    scene = scene_of(wanted)
    return None if scene is None else numbered(scene, wanted >> 32)


def numbered(scene: Any, number: int) -> Any:
    return next((simulation for simulation in of_scene(scene) if simulation.number == number), None)


def of_object(scene: Any, obj: Any) -> Any:
    """The simulation that the object is in, or plays. One from another file or scene is in the first."""
    if obj is None:
        return scene.outpour
    played = (other for other in of_scene(scene) if other.result is not None and other.result in (obj, obj.parent))
    return next(played, None) or numbered(scene, obj.outpour.simulation) or scene.outpour


def chosen(context: Any, name: str = "") -> Any:
    """The simulation of that name, or with none, that of the active object."""
    if not name:
        return of_object(context.scene, context.view_layer.objects.active)
    for simulation in of_scene(context.scene):
        if title(simulation) == name:
            return simulation
    names = ", ".join(f'"{title(simulation)}"' for simulation in of_scene(context.scene))
    raise Problem(f'The scene has no simulation "{name}"; use one of {names}')


def membership(simulation: Any) -> Callable[[Any], bool]:
    """A test of whether an object has a role in the simulation."""
    own, others = simulation.number, {other.number for other in simulation.id_data.outpour_simulations}

    def is_member(obj: Any) -> bool:
        if obj.outpour.role == "NONE":
            return False
        number = obj.outpour.simulation
        return number in (own, EVERY) or own == 0 and number not in others

    return is_member


def members(simulation: Any, *roles: str) -> list[Any]:
    found = filter(membership(simulation), simulation.id_data.objects)
    return [obj for obj in found if not roles or obj.outpour.role in roles]


def add(scene: Any, name: str, number: int | None = None) -> Any:
    simulation = scene.outpour_simulations.add()
    # Random, so that an object which is appended from another file joins none by accident.
    simulation.number = number or random.SystemRandom().randrange(1, 2**31)
    simulation.name = name
    keep_name_unique(simulation)
    return simulation


def unused(scene: Any, name: str) -> Any:
    """The first simulation if it has neither liquid nor a bake, and else a new one of that name."""
    is_used = scene.outpour.result or members(scene.outpour, "DOMAIN", "FLUID", "INFLOW", "BODY")
    return add(scene, name) if is_used else scene.outpour


def unique(stem: str, taken: set[str]) -> str:
    copy = 1
    while (name := stem if copy == 1 else f"{stem} {copy}") in taken:
        copy += 1
    return name


def keep_name_unique(simulation: Any) -> None:
    taken = {title(other) for other in of_scene(simulation.id_data) if other != simulation}
    if (name := unique(title(simulation), taken)) != title(simulation):
        simulation.name = name


def remove(simulation: Any) -> None:
    """Its objects lose their roles, but for those that are in every simulation."""
    scene = simulation.id_data
    for obj in members(simulation):
        if obj.is_editable and obj.outpour.simulation == simulation.number:
            obj.outpour.role, obj.outpour.simulation = "NONE", 0
    index = of_scene(scene).index(simulation) - 1
    scene.outpour_simulations.remove(index)
    animation.close_gap(scene, "outpour_simulations", index)
