"""Builds scenes, and looks at results as Blender evaluates them."""

import os
import re
import subprocess
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
from bl_ext.user_default.outpour import geometry, job, panels, playback, review

outpour = bpy.ops.outpour


def add(role, kind="cube", name=None, half=None, **arguments):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**arguments)
    obj = bpy.context.object
    obj.name, obj.outpour.role = name or role.title(), role
    obj.hide_render = role != "NONE"
    if half is not None:
        obj.scale = half
    return obj


def box(role, low, high, name=None):
    low, high = np.array(low), np.array(high)
    return add(role, name=name, half=(high - low) / 2, location=(low + high) / 2)


def block():
    """A falling cube of 216 particles."""
    return box("FLUID", (0, 0, 0), (0.3, 0.3, 0.3), "Block")


def pour(place, preset=None, name=""):
    """A cube of 64 particles at x = `place`. With a preset, it is made of a new liquid."""
    obj = box("FLUID", (place, 0, 0), (place + 0.2, 0.2, 0.2), f"Block {place}")
    if preset is not None:
        outpour.add_liquid(preset=preset, name=name)
        obj.outpour.liquid = bpy.context.scene.outpour.liquids[-1].name
    return obj


def key(owner, path, values):
    """Linear, so that tests can say where things are."""
    for frame, value in values.items():
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)
    for curve in geometry.curves(owner.id_data):
        for point in (point for point in curve.keyframe_points if point.interpolation == "BEZIER"):
            point.interpolation = "LINEAR"


def folder():
    return Path(bpy.path.abspath(bpy.context.scene.outpour.cache_folder))


def exported():
    return tomllib.loads((folder() / "outpour-scene/scene.toml").read_text(encoding="utf-8"))


def files(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in Path(root).rglob("*") if path.is_file()}


def cached(series, frame):
    """A frame's vertices, with every property."""
    header, _, body = (folder() / f"{series}/{frame:04}.ply").read_bytes().partition(b"end_header\n")
    columns = [(name, f"<{kind[0]}4") for kind, name in re.findall(r"property (float|int) (\w+)", header.decode())]
    return np.frombuffer(body, columns, int(re.search(rb"element vertex (\d+)", header)[1]))


def particles(frame):
    """Position and velocity in the cache's own units, in order of id."""
    records = np.sort(cached("particles", frame), order="id")
    return np.column_stack([records[name] for name in ("x", "y", "z", "vx", "vy", "vz")])


def result():
    return bpy.data.objects["Outpour Liquid"]


def set_input(name, value):
    playback.set_inputs(playback.modifier_of(result()), {name: value})


def evaluated(obj=None):
    return (obj or result()).evaluated_get(bpy.context.evaluated_depsgraph_get()).evaluated_geometry()


def shown(frame, attribute="position", obj=None):
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
    geometry = evaluated(obj)
    data = geometry.pointcloud or geometry.mesh
    if data is None or attribute not in data.attributes:
        return np.empty((0, 3))
    values = np.empty((len(data.attributes[attribute].data), 3), np.float32)
    data.attributes[attribute].data.foreach_get("vector", values.ravel())
    return values


def middle(points):
    return (points.min(axis=0) + points.max(axis=0)) / 2


def save(path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), **options)


def reopen(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.scene


def push():
    """What Blender does after each thing that the artist does."""
    bpy.context.view_layer.update()
    bpy.ops.ed.undo_push()


def command(*arguments):
    subprocess.run([os.environ["OUTPOUR_COMMAND"], *arguments], check=True)


def run_timer(module=job, until=lambda: False):
    """Blender as a module has no event loop, so this is its timer."""
    assert bpy.app.timers.is_registered(module.tick)
    while not until():
        if module.tick() is None:
            bpy.app.timers.unregister(module.tick)
            return
        time.sleep(0.01)


class Layout:
    """Records a panel, and holds every call to Blender's own functions, properties, operators and icons."""

    def __init__(self, drawn, is_active=True):
        vars(self).update(drawn=drawn, is_active=is_active)

    def __setattr__(self, name, value):
        assert name in bpy.types.UILayout.bl_rna.properties
        if name in ("active", "enabled") and not value:
            vars(self)["is_active"] = False

    def __getattr__(self, name):
        parameters = bpy.types.UILayout.bl_rna.functions[name].parameters

        def call(*arguments, **options):
            assert all(option in parameters for option in options), options
            assert (
                options.get("icon", "NONE")
                in bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items
            )
            if name in ("prop", "prop_enum"):
                arguments[0].path_resolve(arguments[1])
                self.drawn.properties.append(arguments[1])
                if self.is_active:
                    self.drawn.live.append(arguments[1])
            elif name in ("operator", "operator_menu_enum"):
                getattr(outpour, arguments[0].removeprefix("outpour.")).get_rna_type()
                self.drawn.operators.append(arguments[0].removeprefix("outpour."))
                self.drawn.text += options["text"] + " " if options.get("translate") is False else ""
                return SimpleNamespace()
            elif name in ("label", "progress"):
                self.drawn.text += options["text"] + " "
            return Layout(self.drawn, self.is_active)

        return call


def draw_once():
    drawn = SimpleNamespace(text="", properties=[], live=[], operators=[])
    for panel in panels.CLASSES:
        if panel.poll(bpy.context):
            members = {
                name: value
                for base in panel.__mro__[::-1]
                if base.__module__ == panels.__name__
                for name, value in vars(base).items()
                if callable(value)
            }
            stand_in = type("StandIn", (), members | {"layout": Layout(drawn)})()
            getattr(stand_in, "draw_header", lambda _: None)(bpy.context)
            stand_in.draw(bpy.context)
    return drawn


def panel():
    """As it stands once it has looked the scene over."""
    bpy.context.view_layer.update()
    draw_once()
    if bpy.app.timers.is_registered(review.tick):
        run_timer(review)
    return draw_once()
