"""Blender's own force fields, as the engine's."""

from typing import Any

from .errors import Problem
from .schema import Values, decimal

KINDS = {
    "WIND": "wind",
    "DRAG": "drag",
    "FORCE": "point",
    "VORTEX": "vortex",
    "TURBULENCE": "turbulence",
    "GUIDE": "curve",
}


def has_own(obj: Any) -> bool:
    return obj.field is not None and obj.field.type != "NONE"


def ignored(view_layer: Any) -> list[Any]:
    """The fields that could push the liquid, but have no role."""
    return [
        obj for obj in view_layer.objects if has_own(obj) and obj.field.type in KINDS and obj.outpour.role == "NONE"
    ]


def read(obj: Any, name: str, metres: float) -> Values:
    field = obj.field
    if field.type not in KINDS:
        raise Problem(
            f'"{name}": Outpour has no field like {field.type.title()}; use Force, Wind, Vortex, Turbulence, Drag or '
            "Curve Guide"
        )
    # Blender's Force repels.
    strength = {"DRAG": max(field.linear_drag, 0), "FORCE": -field.strength}
    values: Values = {
        "kind": KINDS[field.type],
        "strength": decimal(strength.get(field.type, field.strength)),
        "size": decimal((field.size or 1) * metres),
        # Blender's falloff is of one unit more than the distance beyond the least.
        "radius": decimal((1 + field.use_min_distance * field.distance_min) * metres),
        "falloff": decimal(field.falloff_power),
    }
    return values | ({"reach": decimal(max(field.distance_max, 1e-6) * metres)} if field.use_max_distance else {})
