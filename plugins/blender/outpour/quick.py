"""Quick Liquid, and the levels of detail."""

from typing import Any

import bpy
import numpy as np

from . import bounds, geometry, liquids, modifier_inputs, schema, shapes, shot, simulations, spacing, staging
from .errors import Problem

# Each quality's spacing as a multiple of the draft's. Each takes about eight times the work of the one before.
QUALITIES = {"DRAFT": 1.0, "MEDIUM": 0.6, "FINAL": 0.35}
# The order is what scripts of 0.1.0 know.
PRESETS = [*dict.fromkeys([*QUALITIES, "WATER", "OIL", "SYRUP", *map(str.upper, schema.LIQUIDS)])]
# Density in kg/m³ and kinematic viscosity in m²/s. The engine has no such preset, but scripts of 0.1.0 ask for it.
SYRUP = 1370, 2e-3
SHAPES = {"MESH", "CURVE", "SURFACE", "FONT", "META"}


def apply_preset(simulation: Any, view_layer: Any, preset: str) -> None:
    if preset == "SYRUP":
        simulation.liquid.density, simulation.liquid.viscosity = SYRUP
    elif preset not in QUALITIES:
        simulation.liquid.preset = preset.lower()
        liquids.fill(simulation.liquid, keeps_own=False)
    else:
        draft = spacing.draft(shot.read_moment(simulation, view_layer), len(shot.frame_range(simulation)))
        simulation.spacing = float(f"{draft * QUALITIES[preset]:.2g}")
        simulation.surface.resolution = 2 if preset == "FINAL" else 1.5


def quick_liquid(context: Any, stages: bool) -> None:
    scene = context.scene
    chosen = [obj for obj in context.selected_objects if obj.type in SHAPES and not modifier_inputs.modifier_of(obj)]
    chosen = [obj for obj in chosen if obj.outpour.role != "DOMAIN" and obj.is_editable]
    if not chosen:
        raise Problem("Select the objects that are to become liquid")
    for obj in chosen:
        obj.outpour.role = "FLUID"
    context.view_layer.update()
    actors = geometry.read_actors(context.view_layer, chosen.__contains__)
    points = np.concatenate([actor.merged(np.eye(4))[0] for actor in actors.values()])
    if len(points) == 0:
        raise Problem(f'"{chosen[0].name}" has no faces to fill; give it some')
    box, simulation = bounds.around(points), simulations.of_object(scene, chosen[0])
    if around := bounds.simulations_around(scene, box):
        simulation = simulation if simulation in around else around[0]
    else:
        if simulations.members(simulation, "DOMAIN"):
            simulation = simulations.add(scene, chosen[0].name)
        domain = add_domain(context, box)
        domain.outpour.simulation = simulation.number
    for obj in chosen:
        obj.outpour.simulation = simulation.number
    apply_preset(simulation, context.view_layer, "DRAFT")
    if stages and not around:
        low, high = bounds.of(domain)
        # The liquid stays in the lower half, but for its spray.
        staging.stage(context, np.array([low, (*high[:2], (low[2] + high[2]) / 2)]), simulation.spacing)


def add_domain(context: Any, box: Any) -> Any:
    """Adds a domain with the liquid in its corner, to break as a wave. Its pool ends up several particles deep."""
    size = (box[1] - box[0]).max()
    low, high = box[0], box[1] + size * np.array([1.4, 0.45, 1.5])
    domain = bpy.data.objects.new("Outpour Domain", shapes.box("Outpour Domain", (-1, -1, -1), (1, 1, 1)))
    domain.location, domain.scale = (low + high) / 2, (high - low) / 2
    domain.outpour.role = "DOMAIN"
    context.collection.objects.link(domain)
    return domain


def add_simulation(context: Any, name: str) -> None:
    """The selected objects join it, and so do those that are in a selected domain and in no other."""
    scene = context.scene
    chosen = [obj for obj in context.selected_objects if obj.outpour.role != "NONE" and obj.is_editable]
    if not chosen:
        raise Problem("Select the new simulation's Domain, or its objects, and give them their roles")
    domains = [obj for obj in scene.objects if obj.outpour.role == "DOMAIN"]
    for obj in (obj for obj in scene.objects if obj.outpour.role not in ("NONE", "DOMAIN") and obj.is_editable):
        is_in = {domain in chosen for domain in domains if bounds.overlap(bounds.of(obj), bounds.of(domain))}
        if is_in == {True} and obj not in chosen:
            chosen.append(obj)
        elif is_in == {True, False} and obj.outpour.role in ("COLLIDER", "FORCE"):
            obj.outpour.simulation = simulations.EVERY
    number = simulations.add(scene, name or chosen[0].name).number
    for obj in chosen:
        obj.outpour.simulation = number
