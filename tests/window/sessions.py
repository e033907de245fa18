"""What a new user does, with the real buttons and keys. Each session starts from Blender's start-up file."""

import os
import statistics
import sys
import time
import traceback
from pathlib import Path

import blf
import bpy
import numpy as np
from bl_ext.user_default.outpour import bake_files, cache, job, overlay, panels, properties, review, widgets

sys.path.append(str(Path(__file__).parent))
from driver import WORK, area, choose, click, inside, keys, move, press, region, screenshot, until, window  # noqa: E402


def scene():
    return window().scene


def vertices(name="Outpour Liquid"):
    """As the window has them now, with no change of frame."""
    return len(bpy.data.objects[name].evaluated_get(window().view_layer.depsgraph).data.vertices)


def new_file():
    bpy.ops.wm.read_homefile()
    yield 1
    area("PROPERTIES").spaces[0].context = "PHYSICS"
    yield 1


def done_by_hand():
    with inside("VIEW_3D"):
        bpy.ops.ed.undo_push()
    yield 0.5


def select(obj):
    for other in scene().objects:
        other.select_set(other == obj)
    window().view_layer.objects.active = obj


def view_all():
    with inside("VIEW_3D"):
        bpy.ops.view3d.view_selected()


def settled():
    yield 1
    yield from until(lambda: not job.running and not bpy.app.timers.is_registered(review.tick))


def save_as(name):
    (WORK / name).parent.mkdir(exist_ok=True)
    with inside("VIEW_3D"):
        bpy.ops.wm.save_as_mainfile(filepath=str(WORK / name))
    yield 1


def quick_liquid(frames, spacing=0.15):
    yield from new_file()
    yield from click("quick_liquid")
    scene().frame_end, scene().outpour.spacing = frames, spacing
    yield from done_by_hand()


def first_shot():
    yield from new_file()
    yield from screenshot("start")
    scene().frame_end = 60
    yield from click("quick_liquid")
    with inside("VIEW_3D"):
        bpy.ops.view3d.view_camera()
    yield from settled()
    yield from screenshot("quick_liquid")
    yield from click("outpour.bake(")
    yield from until(lambda: scene().frame_current > 3)
    yield from screenshot("baking")
    yield from settled()
    scene().frame_set(56)
    yield from settled()
    yield from screenshot("baked")
    assert vertices() > 1000
    yield from choose("liquid.preset", "H")
    assert scene().outpour.liquid.density == 1420 and scene().outpour.result.active_material.name == "Outpour Honey"
    scene().outpour.liquid.density = 5
    yield from choose("liquid.preset", "W")
    assert scene().outpour.liquid.density == 998, (scene().outpour.liquid.preset, scene().outpour.liquid.density)
    area("VIEW_3D").spaces[0].shading.type = "RENDERED"
    yield 30
    yield from screenshot("rendered_viewport")


def undo_and_save():
    yield from quick_liquid(6)
    yield from click("outpour.bake(")
    yield from settled()
    for _ in range(4):
        yield from keys("Z", ctrl=True)
        assert vertices() > 100
    assert bpy.data.objects["Cube"].outpour.role == "NONE"
    for _ in range(4):
        yield from keys("Z", ctrl=True, shift=True)
        assert vertices() > 100
    bpy.data.objects["Light"].location.x = 9
    yield from done_by_hand()
    for name in ("first/shot.blend", "second/shot.blend"):
        yield from save_as(name)
        assert vertices() > 100
    yield from keys("Z", ctrl=True)
    assert bpy.data.objects["Light"].location.x < 9 and vertices() > 100
    assert scene().outpour.cache_folder == "//../first/shot_outpour/"


def undo_and_save_while_baking():
    yield from quick_liquid(120, 0.07)
    # Cancel takes the place of Bake.
    button = yield from click("outpour.bake(")
    yield from until(lambda: scene().outpour.result)
    yield from keys("Z", ctrl=True)
    yield from save_as("busy/shot.blend")
    assert job.running
    yield from press("LEFTMOUSE", *button)
    yield from settled()
    yield from screenshot("cancelled", "PROPERTIES")
    assert cache.locate(scene().outpour) == WORK / "busy/shot_outpour" and vertices() > 100
    yield from click("outpour.resume")
    yield from settled()
    assert len(bake_files.frames(WORK / "busy/shot_outpour")) == 120
    yield from click("outpour.bake(")
    yield from until(lambda: 3 < len(bake_files.frames(WORK / "busy/shot_outpour")) < 100)
    yield from press("LEFTMOUSE", *button)
    yield from settled()
    yield from screenshot("previous", "PROPERTIES")
    x, y = yield from click("outpour.restore_previous")
    yield from press("RET", x, y)
    yield from settled()
    assert len(bake_files.frames(WORK / "busy/shot_outpour")) == 120
    with inside("VIEW_3D"):
        bpy.ops.wm.revert_mainfile()
    yield 2
    assert vertices() > 100


def tall_panel():
    """Puts the Properties editor in the 3D view's place too, at its own width."""
    outliner = area("OUTLINER")
    with bpy.context.temp_override(window=window(), area=outliner):
        bpy.ops.screen.area_close()
    yield 1


def open_only(names):
    """Python cannot open a panel, but a new one starts as its class says."""
    for panel in reversed(panels.CLASSES):
        bpy.utils.unregister_class(panel)
    open_only.count = suffix = getattr(open_only, "count", 0) + 1
    for panel in panels.CLASSES:
        key = panel.__name__.removeprefix("OUTPOUR_PT_")
        panel.bl_idname = f"OUTPOUR_PT_{key}{suffix}"
        if key != "object":
            panel.bl_parent_id = panel.bl_parent_id.rstrip("0123456789") + str(suffix)
            panel.bl_options = set() if key in names else {"DEFAULT_CLOSED"}
        bpy.utils.register_class(panel)
    yield 0.5


def every_panel():
    yield from quick_liquid(2, 0.4)
    yield from click("outpour.bake(")
    yield from settled()
    yield from tall_panel()
    yield from move(700, 300)
    for names in (
        ["liquid", "surface"],
        ["whitewater"],
        ["sea"],
        ["viewport", "cache", "simulations"],
        ["advanced"],
        ["advanced", "adaptivity", "air", "solver"],
    ):
        yield from open_only(names)
        yield from settled()
        if "solver" in names:
            with inside("PROPERTIES"):
                for _ in range(2):
                    bpy.ops.view2d.scroll_down(page=True)
        yield from screenshot(f"panel_{names[-1]}", "PROPERTIES")
    yield from open_only(["more"])
    with inside("PROPERTIES"):
        for _ in range(2):
            bpy.ops.view2d.scroll_up(page=True)
    for role, *_ in properties.ROLES[1:]:
        bpy.data.objects["Cube"].outpour.role = role
        yield from screenshot(f"role_{role.lower()}", "PROPERTIES")
    yield from open_only(["bake"])
    check_labels()


def check_labels():
    # A label has four tenths of what the margins and the dot for keys leave.
    room = 0.4 * (region("PROPERTIES").width - 60) - 6
    for group in properties.CLASSES:
        for member in group.bl_rna.properties:
            is_beside = member.type in ("FLOAT", "INT", "ENUM", "STRING") and not member.is_hidden
            # A vector's first line has its axis too.
            text = member.name + " X" * (getattr(member, "array_length", 0) == 3)
            assert not is_beside or widgets.width_of(text, bpy.context) <= room, (text, blf.dimensions(0, text), room)


def add(role, kind="cube", **placement):
    with inside("VIEW_3D"):
        getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**placement)
    obj = window().view_layer.objects.active
    obj.outpour.role = role
    return obj


def guided_scene():
    yield from quick_liquid(10, 0.12)
    domain = bpy.data.objects["Outpour Domain"]
    domain.outpour.open = {"+x"}
    add("INFLOW", "uv_sphere", radius=0.25, location=(1.2, 0.3, 2.2)).outpour.velocity = (2, 0, 1.5)
    add("COLLIDER", location=(1.7, 0.6, -0.5), scale=(0.03, 0.5, 0.5))
    for x in (2.5, 3.06):
        add("COLLIDER", size=0.5, location=(x, -0.5, -0.75))
    add("DETAIL", location=(-0.3, 0, 2.2), size=1)
    wind = add("FORCE", location=(5.5, 0, 1.5), size=0.2)
    wind.outpour.use_reach, wind.outpour.reach, wind.outpour.direction = True, 1, (-1, 0, 0)
    scene().outpour.use_adaptivity = True
    with inside("VIEW_3D"):
        bpy.ops.object.effector_add(type="VORTEX", location=(0, 4, 0))
    select(domain)
    view_all()
    view = area("VIEW_3D").spaces[0].region_3d
    view.view_rotation, view.view_location = scene().camera.rotation_euler.to_quaternion(), (2, 0, 1)
    yield 3


def guides():
    yield from guided_scene()
    yield from settled()
    shown = yield from screenshot("guides")
    scene().outpour.show_guides = False
    hidden = yield from screenshot("no_guides")
    assert (shown[100:900, 100:1500] != hidden[100:900, 100:1500]).any(axis=2).sum() > 3000


def setups():
    yield from new_file()
    for name in ("GLASS", "TAP", "POOL"):
        select(bpy.data.objects["Cube"])
        yield 1
        yield from click(name)
    scene().frame_end = 24
    for simulation in (scene().outpour, *scene().outpour_simulations):
        simulation.use_frames = False
    yield from click("outpour.bake_all")
    yield from settled()
    assert all(vertices(f"Outpour {name}") > 100 for name in ("Liquid", "Tap", "Pool"))
    for obj in scene().objects:
        obj.select_set(obj.outpour.role == "DOMAIN")
    view_all()
    yield 2
    yield from screenshot("setups")


def sea():
    yield from new_file()
    yield from click("SEA")
    scene().frame_end, scene().outpour.use_frames = 24, False
    yield from click("outpour.bake(")
    yield from settled()
    assert vertices() > 10_000, vertices()
    for obj in scene().objects:
        obj.select_set(obj.outpour.role == "DOMAIN")
    view_all()
    yield 2
    yield from screenshot("sea")


def redraw_milliseconds(count=10):
    with inside("VIEW_3D"):
        started = time.perf_counter()
        bpy.ops.wm.redraw_timer(type="DRAW", iterations=count)
    return 1000 * (time.perf_counter() - started) / count


def cost_of_guides():
    """Prints its figures, and asserts none."""
    yield from guided_scene()
    mesh, random = bpy.data.objects["Cube"].data, np.random.default_rng(1)
    for number in range(1000 - len(scene().objects)):
        obj = bpy.data.objects.new("Thing", mesh)
        scene().collection.objects.link(obj)
        obj.location, obj.scale = random.uniform(-1.2, 3, 3), (0.05,) * 3
        obj.outpour.role = ("INFLOW", "FORCE", "NONE", *["COLLIDER"] * 7)[number % 10]
        obj.outpour.velocity = (1, 0, 0)
    select(bpy.data.objects["Camera"])
    yield 1
    yield from until(lambda: not bpy.app.timers.is_registered(overlay.tick))
    yield from screenshot("thousand")
    # With no GPU, a whole redraw varies by far more than the guides take. So they are timed inside it.
    times = {overlay.draw_lines: [], overlay.draw_captions: []}

    def timed(draw):
        started = time.perf_counter()
        draw()
        times[draw].append(1000 * (time.perf_counter() - started))

    overlay.unregister()
    add_handler = bpy.types.SpaceView3D.draw_handler_add
    handlers = [add_handler(timed, (draw,), "WINDOW", stage) for draw, stage in overlay.STAGES]
    redraw_milliseconds(1)
    yield from until(lambda: not bpy.app.timers.is_registered(overlay.tick))
    whole = redraw_milliseconds(40)
    for handler in handlers:
        bpy.types.SpaceView3D.draw_handler_remove(handler, "WINDOW")
    overlay.register()
    lines, captions = map(statistics.median, times.values())
    print(f"Of a redraw of 1,000 objects in {whole:.0f} ms, guides' lines take {lines:.2f} and captions {captions:.2f}")


def cost_of_playback():
    """Prints its figures, and asserts none. The cube holds a million particles."""
    yield from quick_liquid(8, 0.02)
    select(bpy.data.objects["Outpour Domain"])
    view_all()
    bpy.ops.outpour.bake(wait=False)
    yield from until(lambda: not job.running, seconds=900)
    # With no GPU, these would take most of a redraw.
    bpy.context.preferences.system.viewport_aa = "OFF"
    area("VIEW_3D").spaces[0].overlay.show_overlays, bpy.data.objects["Floor"].hide_viewport = False, True
    times = {"AUTO": [], "FULL": [], "HIDDEN": []}
    for detail in [*times] * 3:
        scene().outpour.result.hide_viewport = detail == "HIDDEN"
        scene().outpour.viewport_detail = "FULL" if detail == "FULL" else "AUTO"
        yield from settled()
        started = time.perf_counter()
        for frame in range(1, 9):
            scene().frame_set(frame)
            redraw_milliseconds(1)
        times[detail].append((time.perf_counter() - started) * 1000 / 8)
        yield from screenshot(f"million_{detail.lower()}", "VIEW_3D")
    light, full, hidden = map(statistics.median, times.values())
    print(f"A frame of a million particles takes {light:.0f} ms light, {full:.0f} ms full, and {hidden:.0f} ms hidden")


SESSIONS = (first_shot, undo_and_save, undo_and_save_while_baking, guides, setups, sea)
# The last one rearranges the panels for good.
SESSIONS += (cost_of_guides, cost_of_playback, every_panel)


def run():
    names, failed = sys.argv[sys.argv.index("--") + 1 :], False
    for session in (session for session in SESSIONS if not names or session.__name__ in names):
        try:
            yield from session()
            print("passed", session.__name__, flush=True)
        except Exception:
            traceback.print_exc()
            print("FAILED", session.__name__, flush=True)
            failed = True
    job.abandon()
    os._exit(failed)


steps = run()
bpy.app.timers.register(lambda: next(steps), first_interval=2, persistent=True)
