"""What the guides say, against what the bake does. tests/window shows them on a screen."""

import bpy
import numpy as np
import pytest
from bl_ext.user_default.outpour import guides, overlay

from support import add, block, box, outpour, particles, run_timer


def sheet():
    bpy.context.view_layer.update()
    found = overlay.sheet_of(bpy.context.scene, bpy.context.view_layer)
    if bpy.app.timers.is_registered(overlay.tick):
        run_timer(overlay)
    return found


def captions(drawing):
    return sorted(text for _, text, _ in drawing.captions)


def points(drawing, colour):
    return np.concatenate([np.empty((0, 3)), *(part for part, own in drawing.lines if own == colour)])


@pytest.mark.parametrize("litres, scale", [(0, 1), (10, 0.5)])
def test_the_stream_follows_its_arc(scene, litres, scale):
    scene.frame_end, scene.outpour.world_scale, scene.outpour.air.density = 10, scale, 0
    tap = add("INFLOW", "uv_sphere", radius=0.1, half=(1, 1.3, 1), rotation=(0, 0, 1.2))
    tap.outpour.velocity, tap.outpour.use_local_velocity = (2, 0, 1), True
    tap.outpour.use_litres_per_second, tap.outpour.litres_per_second = bool(litres), litres
    arc = sheet().drawing.lines[-1][0]
    outpour.bake()
    liquid = particles(10)[:, :3] / scale
    distances = np.linalg.norm(liquid[:, None] - arc, axis=2).min(axis=1)
    assert np.ptp(liquid[:, 1]) > 0.7 and distances.mean() < 0.1 and distances.max() < 0.25


def test_the_spacing_stands_beside_the_smallest_source_and_is_red_when_too_coarse(scene):
    block()
    box("FLUID", (1, 0, 0), (2, 1, 1))
    column = points(sheet().drawing, guides.BLUE)
    assert column.min(axis=0) == pytest.approx([0.35, 0, 0], abs=1e-6)
    assert np.ptp(column, axis=0) == pytest.approx([0.05, 0.05, 0.3])
    scene.outpour.spacing = 0.2
    assert captions(sheet().drawing) == ["1.5 particles across"] and len(points(sheet().drawing, guides.RED))
    scene.outpour.show_guides = False
    assert not sheet().drawing.lines


def test_open_sides_a_fields_reach_and_a_detail_region():
    box("DOMAIN", (0, 0, 0), (1, 2, 3)).outpour.open = {"+y"}
    add("DETAIL")
    bpy.ops.object.effector_add(type="FORCE", location=(5, 0, 0))
    field = bpy.context.object
    field.outpour.role, field.field.use_max_distance, field.field.distance_max = "FORCE", True, 1.5
    drawing = sheet().drawing
    assert captions(drawing) == ["needs Adaptivity", "open", "point, reaches 1.5 m"]
    assert points(drawing, guides.GREEN)[:, 1].min() == pytest.approx(2)
    assert np.linalg.norm(points(drawing, guides.VIOLET) - (5, 0, 0), axis=1) == pytest.approx(1.5, abs=0.02)


def test_thin_colliders_and_narrow_gaps_are_marked_where_they_are(scene):
    box("DOMAIN", (0, 0, 0), (4, 1, 1))
    plate = box("COLLIDER", (0.5, 0, 0), (0.52, 1, 1))
    plate.scale.x *= -1
    for x in (1, 1.53, 2.03, 3.47):
        box("COLLIDER", (x, 0, 0), (x + 0.5, 1, 0.5))
    add("COLLIDER", "plane", size=0.5, location=(3, 0.5, 0.5))
    add("COLLIDER", "circle", radius=0.3, location=(1.2, 0.5, 0.5))
    add("COLLIDER", half=(0, 0, 0), location=(1.2, 0.5, 0.5))
    bpy.context.view_layer.objects.active = plate
    bpy.ops.object.mode_set(mode="EDIT")
    marks = sheet().marks
    for colour, places in ((guides.YELLOW, {0.51}), (guides.RED, {1.515, 3.985})):
        assert set(points(marks, colour).reshape(-1, 6, 3).mean(axis=1)[:, 0].round(3)) == places
    scene.outpour.spacing = 0.015
    assert not sheet().marks.lines
