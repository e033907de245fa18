"""The panel in the Physics tab."""

import math
import textwrap
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import bpy

from . import fields, job, playback, quick, review, schema, shot

PIXELS_A_LETTER = 7.5
BASIC = [setting for setting in schema.TOP_LEVEL if setting["key"] in ("spacing", "time_scale")]


def quick_effects_entry(menu: Any, _context: Any) -> None:
    menu.layout.operator("outpour.quick_liquid", text="Outpour Quick Liquid")


def draw_settings(layout: Any, group: Any, settings: Iterable[schema.Setting]) -> None:
    for setting in settings:
        key = schema.property_name(setting)
        if schema.is_optional(setting):
            row = layout.row(heading=setting["label"], align=True)
            row.prop(group, f"use_{key}", text="")
            value = row.row(align=True)
            value.active = getattr(group, f"use_{key}")
            value.prop(group, key, text="")
        else:
            (layout.row() if setting["kind"] == "choices" else layout).prop(group, key)


def draw_presets(layout: Any, names: Iterable[str]) -> None:
    row = layout.row(align=True)
    for name in names:
        row.operator("outpour.preset", text=name.title()).preset = name


def draw_message(layout: Any, context: Any, text: str, icon: str) -> None:
    """Draws the text in several lines, since labels do not wrap by themselves."""
    pixels = context.region.width / context.preferences.system.ui_scale if context.region else 400
    column = layout.box().column(align=True)
    column.alert = icon == "CANCEL"
    for number, line in enumerate(textwrap.wrap(text, max(20, int((pixels - 70) / PIXELS_A_LETTER)))):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def in_words(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"


class Panel:
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "physics"

    def draw(self: Any, context: Any) -> None:
        self.layout.use_property_split = True
        self.fill(self.layout, context, context.scene.outpour)


class Section(Panel):
    """The scene's settings show on every object that has a part in the liquid."""

    bl_parent_id = "OUTPOUR_PT_object"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.object.outpour.role != "NONE" or playback.modifier_of(context.object))


class OUTPOUR_PT_object(Panel, bpy.types.Panel):
    bl_label = "Outpour"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.object is not None

    def fill(self, layout: Any, context: Any, settings: Any) -> None:
        if playback.modifier_of(context.object):
            return
        own = context.object.outpour
        layout.prop(own, "role")
        if own.role == "FORCE" and fields.has_own(context.object):
            layout.label(text="Set by its Force Field", icon="INFO")
            layout.prop(own, "enabled")
        else:
            draw_settings(layout, own, schema.ROLES.get(own.role, ()))
        if own.role in ("FLUID", "INFLOW", "BODY"):
            layout.prop(own, "use_local_velocity")
        elif own.role == "NONE":
            layout.operator("outpour.quick_liquid", icon="MOD_FLUIDSIM")


class OUTPOUR_PT_bake(Section, bpy.types.Panel):
    bl_label = "Bake"

    def fill(self, layout: Any, context: Any, settings: Any) -> None:
        found, last = review.of(context.scene, context.view_layer), job.outcomes[context.scene.session_uid]
        draw_presets(layout, quick.QUALITIES)
        draw_settings(layout, settings, BASIC)
        if estimate := found.estimate:
            first, most = estimate["particles"], estimate["most_particles"]
            column = layout.column(align=True)
            column.label(text=f"{first:,} particles" + (f", up to {most:,}" if most > first else ""), icon="PARTICLES")
            memory, disk = in_words(estimate["memory_bytes"]), in_words(estimate["disk_bytes"])
            column.label(text=f"{memory} of memory, {disk} of disk", icon="MEMORY")
        if job.running is not None:
            self.draw_progress(layout, job.running)
        else:
            self.draw_buttons(layout, found.baked)
            if found.baked and found.out_of_date:
                draw_message(layout, context, f"Out of date. {found.out_of_date}", "FILE_REFRESH")
        for error in dict.fromkeys(filter(None, (last.error, found.outcome.error))):
            draw_message(layout, context, error, "CANCEL")
        for warning in dict.fromkeys(last.warnings + found.outcome.warnings):
            draw_message(layout, context, warning, "ERROR")

    def draw_progress(self, layout: Any, running: job.Job) -> None:
        seconds = running.seconds_left()
        left = "" if seconds is None else f", {timedelta(seconds=round(min(seconds, 1e8)))} left"
        layout.progress(text="Stopping" if running.is_cancelled else running.label + left, factor=running.share)
        layout.operator("outpour.cancel", icon="CANCEL")

    def draw_buttons(self, layout: Any, baked: int) -> None:
        row = layout.row()
        row.scale_y = 1.5
        row.operator("outpour.bake", icon="PLAY")
        row = layout.row(align=True)
        row.enabled = baked > 0
        for name in ("resume", "remesh", "free"):
            row.operator(f"outpour.{name}")
        row = layout.row()
        row.enabled = baked > 0
        row.operator("outpour.bake_from_here")
        if baked:
            layout.label(text=f"{baked} frames are baked", icon="CHECKMARK")


class OUTPOUR_PT_cache(Section, bpy.types.Panel):
    bl_label = "Cache and Display"
    bl_options = {"DEFAULT_CLOSED"}

    def fill(self, layout: Any, context: Any, settings: Any) -> None:
        layout.prop(settings, "cache_folder")
        if user := review.of(context.scene, context.view_layer).other_user:
            draw_message(layout, context, f"Shared with {user}. Bake will make a new folder", "LINKED")
        draw_settings(layout, settings, [{"key": "frames", "label": "Own Range", "kind": "frames", "required": False}])
        row = layout.row(align=True)
        for name in ("collect", "export_scene", "export_cache"):
            row.operator(f"outpour.{name}")
        if modifier := playback.modifier_of(settings.result):
            layout.prop(modifier, "show_viewport", text="Show in Viewport")
            for name in ("Particles", "Frame Offset"):
                if socket := playback.socket(modifier, name):
                    layout.prop(*socket, text=name)


class OUTPOUR_PT_advanced(Section, bpy.types.Panel):
    bl_label = "Advanced"
    bl_options = {"DEFAULT_CLOSED"}

    def fill(self, layout: Any, context: Any, settings: Any) -> None:
        layout.prop(settings, "world_scale")
        strength = context.scene.gravity.length * context.scene.use_gravity
        layout.label(
            text=f"Gravity is {strength * shot.gravity_factor(context.scene, strength):.3g} m/s², from the scene"
        )
        layout.prop(settings, "device")
        layout.prop(settings, "threads")
        draw_settings(layout, settings, (setting for setting in schema.TOP_LEVEL if setting not in BASIC))
        draw_settings(layout, settings.solver, schema.TABLES["solver"]["settings"])


def table_panel(table: schema.Setting) -> type:
    key = table["key"]

    def draw_header(self: Any, context: Any) -> None:
        if schema.is_optional(table):
            self.layout.prop(context.scene.outpour, f"use_{key}", text="")

    def fill(_self: Any, layout: Any, _context: Any, settings: Any) -> None:
        draw_settings(layout, getattr(settings, key), table["settings"])

    members = {"bl_label": table["label"], "bl_options": {"DEFAULT_CLOSED"}, "draw_header": draw_header, "fill": fill}
    return type(f"OUTPOUR_PT_{key}", (Section, bpy.types.Panel), members)


TABLE_PANELS = [table_panel(table) for key, table in schema.TABLES.items() if key != "solver"]
CLASSES = (OUTPOUR_PT_object, OUTPOUR_PT_bake, *TABLE_PANELS, OUTPOUR_PT_cache, OUTPOUR_PT_advanced)
