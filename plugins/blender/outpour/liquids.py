"""The engine's real liquids: a preset fills in the panel's numbers, and the numbers are what is baked."""

import sys
import traceback
from typing import Any

from . import liquid_list, schema, simulations, slots
from .schema import DEFAULT_LIQUID, LIQUIDS, decimal


def numbers(preset: str) -> schema.Values:
    return LIQUIDS.get(preset, DEFAULT_LIQUID)


def fill(liquid: Any, keeps_own: bool) -> None:
    before = numbers(liquid.filled_from)
    for key, value in numbers(liquid.preset).items():
        if not keeps_own or decimal(getattr(liquid, key)) == before[key]:
            setattr(liquid, key, value)
    liquid.filled_from = liquid.preset


def preset_chosen(liquid: Any) -> None:
    """The panel fills every number. As in a scene file, a script's own numbers stand, whichever it sets first."""
    # When Blender itself calls, all the Python that runs is the extension's.
    is_from_script = any(
        frame.f_globals.get("__package__") != __package__ for frame, _ in traceback.walk_stack(sys._getframe())
    )
    if is_from_script or liquid.preset in LIQUIDS:
        fill(liquid, keeps_own=is_from_script)
    if liquid.preset in LIQUIDS:
        slots.dress(liquid_list.simulation_of(liquid), liquid)


def migrate() -> None:
    for simulation in simulations.in_file():
        catch_up(simulation.liquid)


def catch_up(liquid: Any) -> None:
    """In 0.1.0 the engine gave a preset's numbers to the settings that were at their defaults."""
    if not liquid.filled_from and liquid.preset in LIQUIDS:
        fill(liquid, keeps_own=True)
