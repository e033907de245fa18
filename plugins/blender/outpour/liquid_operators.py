"""The buttons for a simulation's further liquids."""

from typing import Any

import bpy
from bpy import props

from . import labels, liquid_list, schema, simulations, slots
from .errors import Problem
from .operators import FOR_SCRIPTS, Immediate, kept, simulation_property

NAMES_SHOWN = 3


def listed(objects: list[Any]) -> str:
    more = f" and {len(objects) - NAMES_SHOWN} more" if len(objects) > NAMES_SHOWN else ""
    return ", ".join(f'"{obj.name}"' for obj in objects[:NAMES_SHOWN]) + more


class OfLiquids(Immediate):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.scene.is_editable)


class OUTPOUR_OT_add_liquid(OfLiquids):
    """Add a liquid to the simulation. Then choose it as the Liquid of a source"""

    bl_idname = "outpour.add_liquid"
    bl_label = "Add Liquid"
    __annotations__ = {
        "preset": props.EnumProperty(
            name="Preset",
            items=[(word, word.title(), labels.CHOICES.get(word, "")) for word in schema.PRESET_CHOICES],
            options={"SKIP_SAVE"},
        ),
        "name": props.StringProperty(name="Name", description="Without one, its preset's", options={"SKIP_SAVE"}),
        "simulation": simulation_property(),
    }

    def act(self, context: Any) -> None:
        simulation = simulations.chosen(context, self.simulation)
        liquid_list.add(simulation, self.name or self.preset.title()).preset = self.preset
        simulation.active_liquid = len(simulation.liquids) - 1


class OUTPOUR_OT_remove_liquid(OfLiquids):
    """Remove the liquid and its keyframes. If objects are made of it, this asks first"""

    bl_idname = "outpour.remove_liquid"
    bl_label = "Remove Liquid"
    __annotations__ = {
        "liquid": props.StringProperty(
            name="Liquid", description="Without a name, the active one", options=FOR_SCRIPTS
        ),
        "even_if_used": props.BoolProperty(
            name="Even If Used", description="Give its objects the main liquid", options=FOR_SCRIPTS
        ),
        "simulation": simulation_property(),
    }

    def target(self, context: Any) -> tuple[Any, Any]:
        simulation = simulations.chosen(context, self.simulation)
        liquid = liquid_list.chosen(simulation, self.liquid) if self.liquid else liquid_list.active(simulation)
        if liquid is None or liquid == simulation.liquid:
            raise Problem("A simulation's main liquid stays; choose one under More Liquids")
        return simulation, liquid

    def invoke(self, context: Any, event: Any) -> Any:
        try:
            simulation, liquid = self.target(context)
        except Problem:
            return self.execute(context)
        if not (users := liquid_list.users(simulation, liquid)):
            return self.execute(context)
        self.even_if_used = True
        title, message = f'Remove "{liquid.name}"?', f"{listed(users)} will get the main liquid."
        return context.window_manager.invoke_confirm(self, event, title=title, message=message, confirm_text="Remove")

    def act(self, context: Any) -> None:
        simulation, liquid = self.target(context)
        if (users := liquid_list.users(simulation, liquid)) and not self.even_if_used:
            raise Problem(f'"{liquid.name}" is the liquid of {listed(users)}; choose another, or pass even_if_used')
        liquid_list.remove(simulation, liquid)
        slots.follow(simulation)
        if left := [obj for obj in users if obj.outpour.liquid]:
            self.report({"WARNING"}, f"{listed(left)} kept it, being linked or in another simulation too")


def liquid_choices(_operator: Any, context: Any) -> list[Any]:
    liquids = liquid_list.of_simulation(simulations.chosen(context or bpy.context))
    return kept((name, name, "", place) for place, name in enumerate(map(liquid_list.title, liquids)))


class OUTPOUR_OT_choose_liquid(OfLiquids):
    """Choose the liquid that the selected sources are made of"""

    bl_idname = "outpour.choose_liquid"
    bl_label = "Choose Liquid"
    __annotations__ = {"liquid": props.EnumProperty(name="Liquid", items=liquid_choices)}

    def act(self, context: Any) -> None:
        simulation = simulations.chosen(context)
        liquid = liquid_list.chosen(simulation, self.liquid)
        for obj in filter(simulations.membership(simulation), {*context.selected_objects, context.object} - {None}):
            if obj.is_editable and obj.outpour.role in schema.SOURCES:
                obj.outpour.liquid = "" if liquid == simulation.liquid else liquid.name


CLASSES = (OUTPOUR_OT_add_liquid, OUTPOUR_OT_remove_liquid, OUTPOUR_OT_choose_liquid)
