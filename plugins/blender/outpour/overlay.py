"""Draws the guides. A redraw only shows what is ready: they are worked out on a timer, when the scene has changed."""

import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Vector

from . import clearance, guides, job, review, simulations
from .guides import Drawing

# Working out guides takes at most this share of Blender's time.
SHARE_OF_TIME = 0.1
SLICE_SECONDS = 0.02
SETTLING_SECONDS = 0.3
MOST_CAPTIONS = 16


@dataclass
class Sheet:
    """The guides of one view layer."""

    state: tuple[int, ...] = ()
    is_wanted: bool = False
    drawing: Drawing = field(default_factory=Drawing)
    # What the marks of thin colliders and narrow gaps are for, and the work that is finding them.
    walls: list[Any] = field(default_factory=list)
    marks: Drawing | None = None
    survey: Generator[None, None, None] | None = None
    batch: Any = None


sheets: dict[tuple[int, str], Sheet] = {}
_handlers: list[Any] = []


def sheet_of(scene: Any, view_layer: Any) -> Sheet:
    """The last guides. New ones are asked for if the scene has changed since."""
    sheet = sheets.setdefault((scene.session_uid, view_layer.name), Sheet())
    sheet.is_wanted = sheet.state != review.state(scene) or sheet.marks is None
    if sheet.is_wanted and not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick)
    return sheet


def tick() -> float | None:
    started, pause = time.monotonic(), None
    for (uid, layer_name), sheet in sheets.items():
        scene = simulations.scene_of(uid)
        if not sheet.is_wanted or scene is None or layer_name not in scene.view_layers or job.is_rendering():
            continue
        view_layer = scene.view_layers[layer_name]
        view_layer.update()
        if sheet.state != review.state(scene):
            update(sheet, scene, view_layer)
            pause = (time.monotonic() - started) / SHARE_OF_TIME
        elif sheet.marks is None:
            pause = go_on_with_survey(sheet, scene, view_layer)
    return pause


def guided(scene: Any, view_layer: Any) -> list[tuple[Any, list[Any]]]:
    """Each simulation that shows guides, with its visible objects."""
    shown = [simulation for simulation in simulations.of_scene(scene) if simulation.show_guides]
    objects = [obj for obj in view_layer.objects if obj.outpour.role != "NONE"] if shown else []
    objects = [obj for obj in objects if obj.visible_get(view_layer=view_layer)]
    return [(simulation, [*filter(simulations.membership(simulation), objects)]) for simulation in shown]


def update(sheet: Sheet, scene: Any, view_layer: Any) -> None:
    sheet.state, sheet.drawing, sheet.survey, sheet.batch = review.state(scene), Drawing(), None, None
    walls: list[Any] = []
    for simulation, objects in guided(scene, view_layer):
        guides.draw(simulation, view_layer, objects, sheet.drawing)
        walls.append(simulation.spacing)
        for obj in (obj for obj in objects if obj.outpour.role in ("COLLIDER", "DOMAIN")):
            walls += [obj.session_uid, obj.matrix_world.copy(), obj.dimensions.copy(), obj.outpour.open]
    if walls != sheet.walls:
        sheet.walls, sheet.marks = walls, None
    redraw()


def go_on_with_survey(sheet: Sheet, scene: Any, view_layer: Any) -> float | None:
    """Any change ends the survey before it goes on, so the objects that it holds are still valid."""
    if review.is_playing():
        return SETTLING_SECONDS
    if sheet.survey is None:
        sheet.survey = survey(sheet, scene, view_layer)
        return SETTLING_SECONDS
    end = time.monotonic() + SLICE_SECONDS
    for _ in sheet.survey:
        if time.monotonic() > end:
            return SLICE_SECONDS
    sheet.survey = None
    return None


def survey(sheet: Sheet, scene: Any, view_layer: Any) -> Generator[None, None, None]:
    marks = Drawing()
    for simulation, objects in guided(scene, view_layer):
        colliders = [obj for obj in objects if obj.outpour.role == "COLLIDER" and obj.type == "MESH"]
        if colliders and simulation.spacing > 0:
            domain = next(iter(simulations.members(simulation, "DOMAIN")), None)
            evaluated = [obj.evaluated_get(view_layer.depsgraph) for obj in colliders]
            yield from clearance.survey(evaluated, domain, simulation.spacing, marks)
    sheet.marks, sheet.batch = marks, None
    redraw()


def redraw() -> None:
    job.redraw("VIEW_3D")


def shown(context: Any) -> tuple[Sheet, Drawing] | None:
    if not context.space_data.overlay.show_overlays:
        return None
    sheet = sheet_of(context.scene, context.view_layer)
    marks = sheet.marks or Drawing()
    return sheet, Drawing(sheet.drawing.lines + marks.lines, marks.captions + sheet.drawing.captions)


def draw_lines() -> None:
    if (found := shown(bpy.context)) is None or not found[1].lines:
        return
    (sheet, drawing), shader = found, gpu.shader.from_builtin("POLYLINE_FLAT_COLOR")
    if sheet.batch is None:
        points = np.concatenate([points for points, _ in drawing.lines]).astype(np.float32)
        colours = np.concatenate([np.full((len(points), 4), colour, np.float32) for points, colour in drawing.lines])
        sheet.batch = batch_for_shader(shader, "LINES", {"pos": points, "color": colours})
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", 1.5 * bpy.context.preferences.system.ui_scale)
    gpu.state.blend_set("ALPHA")
    sheet.batch.draw(shader)
    gpu.state.blend_set("NONE")


def draw_captions() -> None:
    context = bpy.context
    if (found := shown(context)) is None:
        return
    scale, region = context.preferences.system.ui_scale, context.region
    blf.size(0, 12 * scale)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 6, 0, 0, 0, 1)
    for place, text, colour in found[1].captions[:MOST_CAPTIONS]:
        x, y, _, depth = context.region_data.perspective_matrix @ Vector((*place, 1))
        if depth > 0:
            blf.position(0, region.width * (1 + x / depth) / 2 + 6 * scale, region.height * (1 + y / depth) / 2, 0)
            # Paler than the lines, to stand out from them and from the liquid.
            blf.color(0, *(0.55 + 0.45 * part for part in colour))
            blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def notice_new_shapes(_scene: Any, depsgraph: Any) -> None:
    """An edit can make a collider thinner, and leave its box as it was."""
    changed = (update.id for update in depsgraph.updates if update.is_updated_geometry)
    if sheets and any(isinstance(obj, bpy.types.Object) and obj.outpour.role == "COLLIDER" for obj in changed):
        for sheet in sheets.values():
            sheet.walls = []


def forget(*_: Any) -> None:
    sheets.clear()


STAGES = ((draw_lines, "POST_VIEW"), (draw_captions, "POST_PIXEL"))


def register() -> None:
    for draw, stage in STAGES:
        _handlers.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def unregister() -> None:
    while _handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    forget()
