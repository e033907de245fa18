"""Makes bakes outlive Undo and Redo.

Which folder a simulation plays is data that Undo takes back, but the files are not. So each change that Outpour makes
to it is stamped with the time, and also kept here. A simulation that comes back with an older stamp is brought up to
date.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from . import cache, playback, records, simulations
from .schema import Values


@dataclass
class Link:
    stamp: int
    name: str
    folder: Path | None
    is_relative: bool
    record: Values | None
    has_result: bool
    # Whether the scene may point to objects that no undo step holds.
    is_unpushed: bool = False
    # For the length of an undo, each such object's id, and whether it is selected, hidden and active.
    detached: dict[int, tuple[bool, bool, bool]] = field(default_factory=dict)


links: dict[int, Link] = {}


def stamp_of(simulation: Any) -> int:
    return int(simulation.stamp) if simulation.stamp.isdecimal() else 0


def note(simulation: Any) -> Link:
    """Keeps the simulation's link to its bake as it is now."""
    folder, old = cache.locate(simulation), links.get(simulations.key(simulation))
    link = links[simulations.key(simulation)] = Link(
        stamp=stamp_of(simulation),
        name=simulation.name,
        folder=folder,
        is_relative=cache.stored_path(simulation).startswith("//"),
        record=records.read(folder),
        has_result=simulation.result is not None,
        is_unpushed=old is not None and old.is_unpushed,
    )
    return link


def restamp(simulation: Any) -> Link:
    """Call it after a change that Undo must not take back."""
    simulation.stamp = str(max(time.time_ns(), stamp_of(simulation) + 1))
    return note(simulation)


def push(link: Link, may_push: bool) -> None:
    """Call it after making objects."""
    if may_push and not bpy.app.background:
        bpy.ops.ed.undo_push(message="Outpour Bake")
    else:
        link.is_unpushed = True


def outdate_absent() -> None:
    """After a save: a scene that Undo brings back has paths that start from the file's old place."""
    for key, link in links.items():
        link.stamp += simulations.find(key) is None


def before_undo(*_: Any) -> None:
    """Blender frees objects that are in no undo step, but keeps an unchanged scene's pointers to them, and crashes."""
    for key, link in links.items():
        simulation, link.detached = simulations.find(key), {}
        if not link.is_unpushed or simulation is None or simulation.result is None:
            continue
        scene = simulation.id_data
        if cache.locate(simulation) != link.folder or playback.is_shared(simulation):
            continue
        view_layer = bpy.context.view_layer if bpy.context.scene == scene else scene.view_layers[0]
        for obj in playback.players(simulation):
            link.detached[obj.session_uid] = (
                obj.select_get(view_layer=view_layer),
                obj.hide_get(view_layer=view_layer),
                view_layer.objects.active == obj,
            )
            if obj in scene.collection.objects.values():
                scene.collection.objects.unlink(obj)
        simulation.result, simulation.stamp = None, "detached"


def attach(simulation: Any, link: Link) -> None:
    """Puts back those of the detached objects that the undo step holds."""
    scene, objects = simulation.id_data, {obj.session_uid: obj for obj in bpy.data.objects}
    view_layer = bpy.context.view_layer if bpy.context.scene == scene else scene.view_layers[0]
    simulation.result = objects.get(next(iter(link.detached)))
    for uid, (is_selected, is_hidden, is_active) in link.detached.items():
        if uid in objects and not objects[uid].users_collection:
            scene.collection.objects.link(objects[uid])
            with suppress(RuntimeError):
                objects[uid].select_set(is_selected, view_layer=view_layer)
                objects[uid].hide_set(is_hidden, view_layer=view_layer)
                view_layer.objects.active = objects[uid] if is_active else view_layer.objects.active


def after_undo(*_: Any) -> None:
    for key, link in links.items():
        scene, simulation = simulations.scene_of(key), simulations.find(key)
        if scene is not None and simulation is None and link.record is not None:
            simulation = simulations.add(scene, link.name, key >> 32)
        if simulation is None:
            continue
        if simulation.stamp == "detached" and link.detached:
            attach(simulation, link)
        if stamp_of(simulation) < link.stamp or simulation.stamp == "detached":
            bring_up_to_date(simulation, link)
        elif cache.locate(simulation) == link.folder:
            # Undo can take the objects back and leave the scene.
            playback.describe(simulation, link.record)


def bring_up_to_date(simulation: Any, link: Link) -> None:
    if cache.locate(simulation) != link.folder:
        playback.let_go_of_shared_result(simulation)
    cache.store(simulation, link.folder, bpy.data.filepath if link.is_relative else "")
    simulation.stamp, known = str(link.stamp), {obj.session_uid for obj in bpy.data.objects}
    if link.record is None:
        playback.show_bodies(simulation, [])
    elif link.has_result:
        playback.show(simulation, link.record)
    link.is_unpushed |= any(obj.session_uid not in known for obj in playback.players(simulation))
    playback.describe(simulation, link.record)
