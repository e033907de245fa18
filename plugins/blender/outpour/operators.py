"""The buttons. Pressed, the long ones run behind the interface; called from a script, they return when done."""

from functools import partial
from typing import Any

import bpy
from bpy import props

from . import cache, job, quick, tasks
from .errors import Problem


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

    def act(self, context: Any) -> None:
        quick.quick_liquid(context)


class OUTPOUR_OT_preset(Immediate):
    """Choose a level of detail or a kind of liquid"""

    bl_idname = "outpour.preset"
    bl_label = "Preset"
    __annotations__ = {
        "preset": props.EnumProperty(
            name="Preset", items=[(name, name.title(), "") for name in (*quick.QUALITIES, *quick.LIQUIDS)]
        )
    }

    def act(self, context: Any) -> None:
        quick.apply_preset(context, self.preset)


class Long:
    bl_options = {"UNDO"}
    __annotations__ = {
        "wait": props.BoolProperty(
            name="Wait", description="Return only when done", default=True, options={"HIDDEN", "SKIP_SAVE"}
        )
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return job.running is None and context.scene.is_editable

    def invoke(self: Any, context: Any, _event: Any) -> Any:
        self.wait = False
        return self.execute(context)

    def execute(self: Any, context: Any) -> set[str]:
        outcome = job.start(context, self.task(), self.wait)
        for warning in outcome.warnings:
            self.report({"WARNING"}, warning)
        if outcome.error:
            self.report({"ERROR"}, outcome.error)
        return {"CANCELLED" if outcome.error else "FINISHED"}


class OUTPOUR_OT_bake(Long, bpy.types.Operator):
    """Simulate the liquid from the first frame. This replaces the bake that is there"""

    bl_idname = "outpour.bake"
    bl_label = "Bake"

    def task(self) -> job.Task:
        return tasks.bake


class OUTPOUR_OT_resume(Long, bpy.types.Operator):
    """Go on from the last baked frame"""

    bl_idname = "outpour.resume"
    bl_label = "Resume"

    def task(self) -> job.Task:
        return partial(tasks.bake, existing="resume")


class OUTPOUR_OT_bake_from_here(Long, bpy.types.Operator):
    """Keep the bake up to the last checkpoint before the playhead, and simulate the rest again"""

    bl_idname = "outpour.bake_from_here"
    bl_label = "Bake from Here"

    def task(self) -> job.Task:
        return lambda running: tasks.bake(running, f"resume from {running.scene.frame_current}")


class OUTPOUR_OT_remesh(Long, bpy.types.Operator):
    """Build the surface again from the baked particles, with no simulation"""

    bl_idname = "outpour.remesh"
    bl_label = "Re-mesh"

    def task(self) -> job.Task:
        return tasks.remesh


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


class OUTPOUR_OT_export_cache(Long, bpy.types.Operator):
    """Convert the bake for another program"""

    bl_idname = "outpour.export_cache"
    bl_label = "Export Bake"
    __annotations__ = {
        "directory": props.StringProperty(name="Folder", subtype="DIR_PATH", options={"PATH_SUPPORTS_BLEND_RELATIVE"}),
        "format": props.EnumProperty(
            name="Format", items=[(name, name.upper(), "") for name in ("usd", "vtk", "bgeo")]
        ),
    }

    def invoke(self, context: Any, _event: Any) -> Any:
        self.wait = False
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def task(self) -> job.Task:
        return partial(tasks.convert, to_format=self.format, output=bpy.path.abspath(self.directory))


class OUTPOUR_OT_free(Long, bpy.types.Operator):
    """Delete the bake's files, and no others"""

    bl_idname = "outpour.free"
    bl_label = "Free"
    __annotations__ = {
        "even_if_shared": props.BoolProperty(
            name="Delete Them Anyway", description="Also take the bake from what shares it", options={"SKIP_SAVE"}
        )
    }

    def invoke(self, context: Any, event: Any) -> Any:
        if cache.other_user(context.scene):
            return context.window_manager.invoke_props_dialog(self, width=400)
        return context.window_manager.invoke_confirm(self, event, title="Delete the bake?", confirm_text="Delete")

    def draw(self, context: Any) -> None:
        self.layout.label(text=f"The files will stay for {cache.other_user(context.scene)}.")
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
