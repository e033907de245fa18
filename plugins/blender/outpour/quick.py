"""Quick Liquid, and the presets."""

from typing import Any

import bpy
import numpy as np

from . import playback, shot, spacing
from .errors import Problem

# Each quality's spacing as a multiple of the draft's. Each takes about eight times the work of the one before.
QUALITIES = {"DRAFT": 1.0, "MEDIUM": 0.6, "FINAL": 0.35}
# For scripts: density in kg/m³ and kinematic viscosity in m²/s. The panel has the engine's own presets.
LIQUIDS = {"WATER": (1000, 1e-6), "OIL": (915, 9e-5), "SYRUP": (1370, 2e-3)}
SHAPES = {"MESH", "CURVE", "SURFACE", "FONT", "META"}
CUBE_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def apply_preset(context: Any, preset: str) -> None:
    settings = context.scene.outpour
    if preset in LIQUIDS:
        settings.liquid.density, settings.liquid.viscosity = LIQUIDS[preset]
    else:
        draft = spacing.draft(shot.read_moment(context.scene, context.view_layer), len(shot.frame_range(context.scene)))
        settings.spacing = float(f"{draft * QUALITIES[preset]:.2g}")
        settings.surface.resolution = 2 if preset == "FINAL" else 1.5


def quick_liquid(context: Any) -> None:
    chosen = [obj for obj in context.selected_objects if obj.type in SHAPES and not playback.modifier_of(obj)]
    chosen = [obj for obj in chosen if obj.outpour.role != "DOMAIN" and obj.is_editable]
    if not chosen:
        raise Problem("Select the objects that are to become liquid")
    for obj in chosen:
        obj.outpour.role, obj.display_type, obj.hide_render = "FLUID", "WIRE", True
    moment = shot.read_moment(context.scene, context.view_layer)
    points = np.concatenate([moment.actors[obj.name_full].merged(np.eye(4))[0] for obj in chosen])
    if len(points) == 0:
        raise Problem(f'"{chosen[0].name}" has no faces to fill; give it some')
    if not moment.with_role("DOMAIN"):
        add_domain(context, points.min(axis=0), points.max(axis=0))
    apply_preset(context, "DRAFT")


def add_domain(context: Any, low: Any, high: Any) -> None:
    """Adds a domain with room to fall and break as a wave, whose pool ends up several particles deep."""
    size = (high - low).max()
    low, high = low - size * np.array([0.2, 0.15, 0.2]), high + size * np.array([1.3, 0.15, 1.0])
    mesh = bpy.data.meshes.new("Outpour Domain")
    mesh.from_pydata([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], [], CUBE_FACES)
    domain = bpy.data.objects.new("Outpour Domain", mesh)
    domain.location, domain.scale = (low + high) / 2, (high - low) / 2
    domain.outpour.role, domain.display_type, domain.hide_render = "DOMAIN", "WIRE", True
    # Its wire would otherwise block the light in a rendered viewport.
    for ray in ("camera", "diffuse", "glossy", "transmission", "volume_scatter", "shadow"):
        setattr(domain, f"visible_{ray}", False)
    context.collection.objects.link(domain)
