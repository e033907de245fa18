"""Whatever moves or shapes an object in Blender counts, with no checkbox."""

import math

import bpy
import numpy as np
import pytest

from support import add, block, box, exported, folder, job, key, outpour, particles, result, shown


def pool(scene):
    scene.frame_end = 9
    scene.outpour.use_surface = False
    box("DOMAIN", (0, 0, 0), (1, 0.3, 1))
    box("FLUID", (0.2, 0, 0), (1, 0.3, 0.2))
    return box("COLLIDER", (0.1, -0.1, -0.1), (0.2, 0.4, 0.9), "Paddle")


def mover():
    empty = bpy.data.objects.new("Mover", None)
    bpy.context.collection.objects.link(empty)
    key(empty, "location", {1: (0, 0, 0), 9: (0.2, 0, 0)})
    return empty


def by_keys(paddle):
    key(paddle, "location", {1: (0.15, 0.15, 0.4), 9: (0.35, 0.15, 0.4)})


def by_parent(paddle):
    paddle.parent = mover()


def by_constraint(paddle):
    constraint = paddle.constraints.new("COPY_LOCATION")
    constraint.target, constraint.use_offset = mover(), True


def by_driver(paddle):
    paddle.driver_add("location", 0).driver.expression = "0.15 + (frame - 1) * 0.025"


def by_armature(paddle):
    bpy.ops.object.armature_add()
    key(bpy.context.object.pose.bones[0], "location", {1: (0, 0, 0), 9: (0.2, 0, 0)})
    paddle.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")
    paddle.modifiers.new("Rig", "ARMATURE").object = bpy.context.object


def by_shape_key(paddle):
    paddle.shape_key_add()
    shape = paddle.shape_key_add()
    for point in shape.data:
        point.co.x += 4
    key(shape, "value", {1: 0, 9: 1})


def by_hidden_rig(paddle):
    by_armature(paddle)
    key(paddle, "hide_viewport", {1: True, 5: True})


def by_hidden_collection(paddle):
    by_parent(paddle)
    paddle.hide_set(True)
    hidden = bpy.data.collections.new("Hidden")
    bpy.context.collection.children.link(hidden)
    hidden.objects.link(paddle)
    bpy.context.collection.objects.unlink(paddle)
    hidden.hide_viewport = True


def by_collection_instance(paddle):
    source, empty = bpy.data.collections.new("Source"), mover()
    source.objects.link(paddle)
    bpy.context.collection.objects.unlink(paddle)
    empty.instance_type, empty.instance_collection = "COLLECTION", source


WAVES = []


@pytest.mark.parametrize("move", [value for name, value in list(globals().items()) if name.startswith("by_")])
def test_a_paddle_makes_the_same_wave_however_it_is_moved(scene, move):
    paddle = pool(scene)
    move(paddle)
    scene.frame_set(3)
    hidden = (paddle.hide_viewport, paddle.visible_get(), len(bpy.data.collections))
    outpour.bake()
    assert (scene.frame_current, paddle.hide_viewport, paddle.visible_get(), len(bpy.data.collections)) == (3, *hidden)
    end = particles(9)
    assert len(end) == 384 and 0.4 < end[:, 0].min() < 0.44
    WAVES.append(end.mean(axis=0))
    assert np.allclose(WAVES[-1][:3], WAVES[0][:3], atol=0.002)


def world_vertices(entry, frame):
    """Works a collider's place out from the scene file, by the documented rules."""
    name = entry["mesh"].replace("####", f"{frame:04}")
    header, _, body = (folder() / "outpour-scene" / name).read_bytes().partition(b"end_header\n")
    vertices = np.frombuffer(body, "<f4", 3 * int(header.split()[6])).reshape(-1, 3)
    for earlier in (one for one in entry.get("keys", ()) if one["frame"] <= frame):
        entry = entry | earlier
    vertices = vertices * entry["scale"]
    for axis, angle in enumerate(np.radians(entry["rotate"])):
        a, b = vertices[:, (axis + 1) % 3].copy(), vertices[:, (axis + 2) % 3].copy()
        vertices[:, (axis + 1) % 3] = a * math.cos(angle) - b * math.sin(angle)
        vertices[:, (axis + 2) % 3] = a * math.sin(angle) + b * math.cos(angle)
    return vertices + entry["translate"]


@pytest.mark.parametrize("parent_scale", [(1, 1, 1), (-1, 1, 1), (-2, -2, -2), (1, 3, 0.5)])
def test_a_tumbling_child_is_exported_where_blender_has_it(scene, parent_scale):
    block()
    scene.frame_end = 12
    monkey = add("COLLIDER", "monkey", location=(30, 2, 1), half=(1, 0.5, 2))
    monkey.parent = mover()
    monkey.parent.scale, monkey.parent.rotation_euler = parent_scale, (0.3, 0.2, 0.1)
    key(monkey, "rotation_euler", {1: (0, 0, 0), 12: (1, 5, -7)})
    outpour.export_scene()
    (entry,) = exported()["collider"]
    assert ("#" in entry["mesh"]) == (parent_scale == (1, 3, 0.5)), "only shear is deformation"
    for frame in (1, 2, 7, 12):
        scene.frame_set(frame)
        expected = [monkey.matrix_world @ vertex.co for vertex in monkey.data.vertices]
        assert np.allclose(world_vertices(entry, frame), expected, atol=2e-4)


def test_a_spin_of_more_than_half_a_turn_a_frame_keeps_its_direction(scene):
    block()
    key(add("COLLIDER", location=(9, 0, 0)), "rotation_euler", {1: (0, 0, 0), 4: (0, 0, math.radians(900))})
    outpour.export_scene()
    assert np.allclose([one["rotate"][2] for one in exported()["collider"][0]["keys"]], [0, 300, 600, 900], atol=0.01)


def test_twenty_geometry_nodes_instances_all_collide(scene):
    box("FLUID", (-0.2, -0.1, -0.1), (4, 0.1, 0.1))
    holder = add("COLLIDER", "plane")
    tree = holder.modifiers.new("Scatter", "NODES").node_group = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    kinds = ("GeometryNodeMeshLine", "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints", "NodeGroupOutput")
    line, cube, scatter, output = map(tree.nodes.new, kinds)
    line.inputs["Count"].default_value, line.inputs["Offset"].default_value = 20, (0.2, 0, 0)
    cube.inputs["Size"].default_value = (0.1, 0.1, 0.1)
    for source, target in (
        (line, scatter.inputs["Points"]),
        (cube, scatter.inputs["Instance"]),
        (scatter, output.inputs[0]),
    ):
        tree.links.new(source.outputs[0], target)
    scene.frame_end = 1
    outpour.bake()
    assert len(particles(1)) == 84 * 16 - 20 * 8


def test_modifiers_and_text_count_and_a_changing_vertex_count_is_stated(scene):
    scene.frame_end = 12
    block().modifiers.new("Twice", "ARRAY")
    bpy.ops.object.text_add(location=(0, 3, 0))
    bpy.context.object.data.extrude, bpy.context.object.outpour.role = 0.1, "FLUID"
    floor = box("COLLIDER", (-9, -9, -1), (9, 9, -0.1), "Floor")
    key(floor.modifiers.new("Bevel", "BEVEL"), "show_viewport", {9: False, 10: True})
    floor.modifiers["Bevel"].width = 0.001
    outpour.bake()
    start = particles(1)
    assert (start[:, 1] < 1).sum() == 432 and (start[:, 1] > 2).sum() > 100
    assert particles(12)[:, 2].min() > -0.1
    assert any(
        '"Floor" changes its vertices or faces at frame 10' in text for text in job.outcomes[scene.session_uid].warnings
    )


def test_a_flat_inflow_pours_along_its_own_axis_at_its_keyed_rate(scene):
    scene.frame_end, scene.use_gravity, scene.outpour.spacing, scene.outpour.use_surface = 25, False, 0.02, False
    tap = add("INFLOW", "circle", radius=0.08, fill_type="NGON", rotation=(0, math.pi / 2, 0)).outpour
    tap.velocity, tap.use_local_velocity, tap.use_litres_per_second = (0, 0, 1), True, True
    key(tap, "litres_per_second", {13: 20, 25: 0})
    outpour.bake()
    end = particles(25)
    assert len(end) * 0.008 == pytest.approx(15, rel=0.03)
    assert end[:, 3].mean() > 0.5 and abs(end[:, 4:].mean(axis=0)).max() < 0.01


def test_a_detail_region_keeps_the_surface_fine_only_where_it_is(scene):
    scene.frame_end = 2
    scene.outpour.spacing = 0.02
    box("DOMAIN", (0, 0, 0), (1, 0.2, 1))
    box("FLUID", (0, 0, 0), (1, 0.2, 0.3))
    box("DETAIL", (0, 0, 0), (0.2, 0.2, 1))
    with pytest.raises(RuntimeError, match="needs Adaptivity"):
        outpour.bake()
    scene.outpour.use_adaptivity = True
    outpour.bake()
    assert exported()["adaptivity"] == {"mass_ratio": 32}
    x = particles(2)[:, 0]
    assert (x < 0.2).sum() > 200 and (x > 0.8).sum() < 100
    assert shown(2)[:, 2].max() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("kind", ["WIND", "FORCE", "VORTEX"])
def test_a_force_field_pushes_the_way_that_it_pushes_blenders_own_particles(scene, kind):
    scene.frame_end, scene.use_gravity, scene.outpour.use_surface = 4, False, False
    box("FLUID", (2, -0.1, -0.1), (2.2, 0.1, 0.1))
    emitter = add("NONE", "plane", size=0.01, location=(2.1, 0, 0))
    own = emitter.modifiers.new("Own", "PARTICLE_SYSTEM").particle_system.settings
    own.count, own.frame_end, own.normal_factor = 1, 1, 0
    bpy.ops.object.effector_add(type=kind, rotation=(0.5, 0, 0))
    bpy.context.object.outpour.role, bpy.context.object.field.flow = "FORCE", 0
    outpour.bake()
    for frame in range(1, 5):
        scene.frame_set(frame)
    theirs = emitter.evaluated_get(bpy.context.evaluated_depsgraph_get()).particle_systems[0].particles[0].velocity
    ours = particles(4)[:, 3:].mean(axis=0)
    assert np.linalg.norm(ours) == pytest.approx(3 / 24, rel=0.05)
    # Blender's vortex also pulls inward.
    assert ours @ theirs.normalized() > (0.6 if kind == "VORTEX" else 0.99) * np.linalg.norm(ours)


def test_colours_reach_the_surface_that_blender_shows(scene):
    scene.frame_end, scene.outpour.attributes = 2, {"color"}
    block().outpour.color = (1, 0.5, 0)
    outpour.bake()
    scene.frame_set(2)
    geometry = result().evaluated_get(bpy.context.evaluated_depsgraph_get()).evaluated_geometry()
    assert [point.value for point in geometry.mesh.attributes["color_g"].data][:9] == pytest.approx([0.5] * 9)


def test_a_curve_with_the_role_of_a_force_leads_liquid_along_it(scene):
    scene.frame_end, scene.use_gravity, scene.outpour.use_surface = 3, False, False
    box("FLUID", (-0.1, -0.1, -0.1), (0.1, 0.1, 0.1))
    bpy.ops.curve.primitive_nurbs_path_add(rotation=(0, 0, math.pi / 2))
    bpy.context.object.outpour.role, bpy.context.object.outpour.kind = "FORCE", "curve"
    outpour.bake()
    assert particles(3)[:, 3:].mean(axis=0) == pytest.approx((0, 5 * 2 / 24, 0), abs=0.01)
