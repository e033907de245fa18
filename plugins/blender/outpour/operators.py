"""The buttons. Pressed, the long ones run behind the interface; called from a script, they return when done."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from . import baking, cache, fields, job, labels, quick, setups, simulations, tasks
from .errors import Problem

FOR_SCRIPTS = {"HIDDEN", "SKIP_SAVE"}
QUALITIES = {
    "DRAFT": "Choose a spacing that bakes in about a minute",
    "MEDIUM": "Choose a finer spacing, which takes about eight times as long as Draft",
    "FINAL": "Choose a fine spacing and mesh, which take about 70 times as long as Draft",
}


def simulation_property() -> Any:
    description = "The name of the simulation. Without one, it is that of the active object"
    return props.StringProperty(name="Simulation", description=description, options=FOR_SCRIPTS)


class Immediate(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}

    def act(self, context: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            self.act(context)
        except Problem as problem:
            self.report({"ERROR"}, str(problem))
            return {"CANCELLED"}
        return {"FINISHED"}


class OUTPOUR_OT_quick_liquid(Immediate):
    """Turn the selected objects into liquid, in a new domain, with settings for a quick draft"""

    bl_idname = "outpour.quick_liquid"
    bl_label = "Quick Liquid"
    __annotations__ = {
        "stage": props.BoolProperty(
            name="Floor, Sky and Camera", description="Add those that the scene lacks", options={"SKIP_SAVE"}
        )
    }

    def act(self, context: Any) -> None:
        quick.quick_liquid(context, self.stage)


class OUTPOUR_OT_quick_setup(Immediate):
    """Add a whole shot that is ready to bake"""

    bl_idname = "outpour.quick_setup"
    bl_label = "Quick Set-up"
    __annotations__ = {
        "setup": props.EnumProperty(
            name="Set-up", items=[(name, name.title(), setup.description) for name, setup in setups.SETUPS.items()]
        )
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.mode == "OBJECT" and context.scene.is_editable)

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        return f"{setups.SETUPS[properties.setup].description}. It bakes in about a minute"

    def act(self, context: Any) -> None:
        setups.add(context, self.setup)


class OUTPOUR_OT_add_simulation(Immediate):
    """Make a simulation of the selected objects, with settings and a bake of its own. A Domain brings what is in it"""

    bl_idname = "outpour.add_simulation"
    bl_label = "New Simulation"
    __annotations__ = {"name": props.StringProperty(name="Name", description="What to call it", options={"SKIP_SAVE"})}

    def act(self, context: Any) -> None:
        quick.add_simulation(context, self.name)


# Blender keeps no copy of the text of choices that a function gives it.
_choices: dict[Any, Any] = {}


def kept(choices: Iterable[Any]) -> list[Any]:
    return [_choices.setdefault(choice, choice) for choice in choices]


def simulation_choices(_operator: Any, context: Any) -> list[tuple[str, str, str, int]]:
    names = map(simulations.title, simulations.of_scene((context or bpy.context).scene))
    choices = [(name, name, "", place) for place, name in enumerate(names, 1)]
    return kept([*choices, ("*", "All", "Every simulation feels it", 0)])


class OUTPOUR_OT_move_to_simulation(Immediate):
    """Choose the simulation that the selected objects are in"""

    bl_idname = "outpour.move_to_simulation"
    bl_label = "Move to Simulation"
    __annotations__ = {"simulation": props.EnumProperty(name="Simulation", items=simulation_choices)}

    def act(self, context: Any) -> None:
        number = simulations.EVERY if self.simulation == "*" else simulations.chosen(context, self.simulation).number
        for obj in {*context.selected_objects, context.object} - {None}:
            if obj.is_editable:
                obj.outpour.simulation = number


class OUTPOUR_OT_use_force_fields(Immediate):
    """Give the role Force to each of Blender's force fields that has no role, in every simulation"""

    bl_idname = "outpour.use_force_fields"
    bl_label = "Use Them"

    def act(self, context: Any) -> None:
        for obj in fields.ignored(context.view_layer):
            if obj.is_editable:
                obj.outpour.role, obj.outpour.simulation = "FORCE", simulations.EVERY


class OUTPOUR_OT_preset(Immediate):
    """Choose a level of detail or a kind of liquid"""

    bl_idname = "outpour.preset"
    bl_label = "Preset"
    __annotations__ = {
        "preset": props.EnumProperty(name="Preset", items=[(name, name.title(), "") for name in quick.PRESETS]),
        "simulation": simulation_property(),
    }

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        return QUALITIES.get(properties.preset) or labels.CHOICES.get(properties.preset.lower(), "")

    def act(self, context: Any) -> None:
        quick.apply_preset(simulations.chosen(context, self.simulation), context.view_layer, self.preset)


class Long:
    """Undo cannot take back a change to files, so these make an undo step only where objects come or go."""

    __annotations__ = {
        "wait": props.BoolProperty(name="Wait", description="Return only when done", default=True, options=FOR_SCRIPTS),
        "simulation": simulation_property(),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return job.running is None and context.scene.is_editable

    def invoke(self: Any, context: Any, _event: Any) -> Any:
        self.wait = False
        return self.execute(context)

    def execute(self: Any, context: Any) -> set[str]:
        try:
            outcomes = job.start(
                simulations.chosen(context, self.simulation), context.view_layer, self.task(), self.wait
            )
        except Problem as problem:
            outcomes = {"": job.Outcome(str(problem))}
        for name, outcome in outcomes.items():
            prefix = f"{name}: " if len(outcomes) > 1 else ""
            for warning in outcome.warnings:
                self.report({"WARNING"}, prefix + warning)
            if outcome.error:
                self.report({"ERROR"}, prefix + outcome.error)
        return {"CANCELLED" if any(outcome.error for outcome in outcomes.values()) else "FINISHED"}


class OUTPOUR_OT_bake(Long, bpy.types.Operator):
    """Simulate the liquid from the first frame. The bake that is there goes when the new one is finished"""

    bl_idname = "outpour.bake"
    bl_label = "Bake"

    def task(self) -> job.Task:
        return baking.bake


class OUTPOUR_OT_bake_all(Long, bpy.types.Operator):
    """Bake each of the scene's simulations in turn"""

    bl_idname = "outpour.bake_all"
    bl_label = "Bake All"

    def task(self) -> job.Task:
        return baking.bake_all


class OUTPOUR_OT_restore_previous(Long, bpy.types.Operator):
    """Delete the unfinished bake, and go back to the one that it was to replace"""

    bl_idname = "outpour.restore_previous"
    bl_label = "Restore Previous Bake"
    bl_options = {"UNDO"}

    def invoke(self, context: Any, event: Any) -> Any:
        title = "Delete the unfinished bake?"
        return context.window_manager.invoke_confirm(self, event, title=title, confirm_text="Restore")

    def task(self) -> job.Task:
        return tasks.restore_previous


class OUTPOUR_OT_use_newer_bake(Long, bpy.types.Operator):
    """Play the bake that was made after this file was saved. The files of both bakes stay"""

    bl_idname = "outpour.use_newer_bake"
    bl_label = "Use Newer Bake"

    def task(self) -> job.Task:
        return tasks.use_newer


class OUTPOUR_OT_remove_simulation(Long, bpy.types.Operator):
    """Remove the simulation, and delete its bake. Its objects stay, with no role"""

    bl_idname = "outpour.remove_simulation"
    bl_label = "Remove Simulation"
    bl_options = {"UNDO"}

    def invoke(self, context: Any, event: Any) -> Any:
        title = f'Remove "{self.simulation}" and delete its bake?'
        return context.window_manager.invoke_confirm(self, event, title=title, confirm_text="Remove")

    def task(self) -> job.Task:
        return tasks.remove_simulation


class OUTPOUR_OT_resume(Long, bpy.types.Operator):
    """Go on from the last baked frame"""

    bl_idname = "outpour.resume"
    bl_label = "Resume"

    def task(self) -> job.Task:
        return partial(baking.bake, existing="resume")


class OUTPOUR_OT_bake_from_here(Long, bpy.types.Operator):
    """Keep the bake up to the last checkpoint before the playhead, and simulate the rest again"""

    bl_idname = "outpour.bake_from_here"
    bl_label = "Bake from Here"

    def task(self) -> job.Task:
        return lambda running: baking.bake(running, f"resume from {running.scene.frame_current}")


class OUTPOUR_OT_remesh(Long, bpy.types.Operator):
    """Build the surface again from the baked particles, with no simulation"""

    bl_idname = "outpour.remesh"
    bl_label = "Re-mesh"

    def task(self) -> job.Task:
        return tasks.remesh


class OUTPOUR_OT_redo_whitewater(Long, bpy.types.Operator):
    """Make the spray, foam and bubbles again from the baked liquid, with no simulation"""

    bl_idname = "outpour.redo_whitewater"
    bl_label = "Redo Whitewater"

    def task(self) -> job.Task:
        return tasks.redo_whitewater


class OUTPOUR_OT_collect(Long, bpy.types.Operator):
    """Copy the bake to a folder beside this file, to hand both on together"""

    bl_idname = "outpour.collect"
    bl_label = "Collect"

    def task(self) -> job.Task:
        return tasks.collect


class OUTPOUR_OT_export_scene(Long, bpy.types.Operator):
    """Write the scene into the cache folder for the outpour command to bake, and get ready to play the result"""

    bl_idname = "outpour.export_scene"
    bl_label = "Export for Farm"

    def task(self) -> job.Task:
        return tasks.export_for_farm


# Each with its name and its length in metres.
EXPORT_UNITS = {
    "m": ("Metre", 1.0),
    "cm": ("Centimetre", 0.01),
    "mm": ("Millimetre", 0.001),
    "in": ("Inch", 0.0254),
    "ft": ("Foot", 0.3048),
}


class OUTPOUR_OT_export_cache(Long, bpy.types.Operator):
    """Convert the bake for another program"""

    bl_idname = "outpour.export_cache"
    bl_label = "Export Bake"
    __annotations__ = {
        "directory": props.StringProperty(name="Folder", subtype="DIR_PATH", options={"PATH_SUPPORTS_BLEND_RELATIVE"}),
        "format": props.EnumProperty(
            name="Format",
            items=[
                ("usd", "USD", "The surface and particles, as a file for each frame"),
                ("vtk", "VTK", "For ParaView"),
                ("bgeo", "BGEO", "For Houdini"),
                ("alembic", "Alembic", "The whole shot as liquid.abc, for Maya, Cinema 4D, Unreal or Nuke"),
                ("vdb", "OpenVDB", "The surface as a level set, with its velocity"),
            ],
        ),
        "up": props.EnumProperty(
            name="Up",
            items=[("auto", "Auto", "Y for Alembic, and else the scene's"), ("y", "Y", ""), ("z", "Z", "")],
        ),
        "unit": props.EnumProperty(name="Unit", items=[(key, name, "") for key, (name, _) in EXPORT_UNITS.items()]),
    }

    def invoke(self, context: Any, _event: Any) -> Any:
        self.wait = False
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def task(self) -> job.Task:
        output = Path(bpy.path.abspath(self.directory), "liquid.abc" if self.format == "alembic" else "")
        metres = EXPORT_UNITS[self.unit][1]
        return partial(tasks.convert, format=self.format, up=self.up, unit=metres, output=str(output))


class OUTPOUR_OT_free(Long, bpy.types.Operator):
    """Delete the bake's files, and no others"""

    bl_idname = "outpour.free"
    bl_label = "Free"
    bl_options = {"UNDO"}
    __annotations__ = {
        "even_if_shared": props.BoolProperty(
            name="Delete Them Anyway", description="Also take the bake from what shares it", options={"SKIP_SAVE"}
        )
    }

    def invoke(self, context: Any, event: Any) -> Any:
        if cache.other_user(simulations.chosen(context, self.simulation)):
            return context.window_manager.invoke_props_dialog(self, width=400)
        return context.window_manager.invoke_confirm(self, event, title="Delete the bake?", confirm_text="Delete")

    def draw(self, context: Any) -> None:
        user = cache.other_user(simulations.chosen(context, self.simulation))
        self.layout.label(text=f"The files will stay for {user}.", translate=False)
        self.layout.prop(self, "even_if_shared")

    def task(self) -> job.Task:
        return partial(tasks.free, even_if_shared=self.even_if_shared)


class OUTPOUR_OT_cancel(bpy.types.Operator):
    """Stop. The finished frames stay, and Resume goes on from them"""

    bl_idname = "outpour.cancel"
    bl_label = "Cancel"

    @classmethod
    def poll(cls, _context: Any) -> bool:
        return job.running is not None

    def execute(self, _context: Any) -> set[str]:
        if job.running is not None:
            job.running.cancel()
        return {"FINISHED"}


CLASSES = tuple(value for name, value in list(globals().items()) if name.startswith("OUTPOUR_OT_"))
