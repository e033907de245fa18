"""The material slots of a liquid's object.

With one liquid, the first slot belongs to the object, and so overrides the nodes' material. That would override every
liquid's particles too. So with several, the slots belong to the mesh, and a second modifier is kept in step with them.
"""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import bpy

from . import blends, liquid_list, liquid_nodes, materials, shader_copy, simulations
from .modifier_inputs import modifier_of, set_inputs
from .schema import Values

# Properties of the mesh: its `Layout` as JSON, and for the length of an undo, the ids of its materials.
LAYOUT, TAKEN = "outpour_slots", "outpour_taken"
ONLY_MAIN = [{"number": 0, "preset": "water", "phase": 0}]


@dataclass
class Layout:
    # As the bake's record has them.
    liquids: list[Values]
    # For each slot, the numbers of its liquids: several for a mix, and none for a slot that the artist added.
    slots: list[list[int]] = field(default_factory=lambda: [[0]])
    # The names of the slots' materials, which tell which slot it was that the artist has removed.
    names: list[str] = field(default_factory=list)

    def part(self, liquid: Values) -> list[int]:
        """The numbers of the liquids that share a surface with this one."""
        return [other["number"] for other in self.liquids if other["phase"] == liquid["phase"]]

    def needed(self) -> list[list[int]]:
        return [[liquid["number"]] for liquid in self.liquids] + [*map(self.part, self.liquids)]


def is_ours_to_dress(obj: Any) -> bool:
    return obj is not None and obj.type == "MESH" and bool(obj.is_editable and obj.data.is_editable)


def layout_of(obj: Any) -> Layout | None:
    return Layout(**json.loads(obj.data[LAYOUT])) if is_ours_to_dress(obj) and LAYOUT in obj.data else None


def slot_of(simulation: Any, liquid: Any) -> Any:
    obj, wanted = simulation.result, [liquid_list.number(liquid)]
    if obj is None or liquid not in liquid_list.of_simulation(simulation):
        return None
    slots = layout.slots if (layout := layout_of(obj)) else [[0]]
    return next((slot for slot, numbers in zip(obj.material_slots, slots, strict=False) if numbers == wanted), None)


def dress(simulation: Any, liquid: Any) -> None:
    """Gives the liquid its preset's material, unless it has one of the artist's."""
    obj, slot = simulation.result, slot_of(simulation, liquid)
    if slot is None or not obj.is_editable or slot.material is not None and not materials.is_ours(slot.material):
        return
    if slot.material is not None:
        # The artist may have adjusted it, and gets it back by choosing its preset again.
        slot.material.use_fake_user = True
    slot.material = materials.of_preset(liquid.preset)
    if liquid == simulation.liquid and (modifier := modifier_of(obj)):
        set_inputs(modifier, {"Material": slot.material})
    follow(simulation)


def follow(simulation: Any, record: Values | None = None) -> None:
    """Brings the slots in step with the liquids, those of `record` if there is one, and the modifier with the slots."""
    obj = simulation.result
    if not is_ours_to_dress(obj) or modifier_of(obj) is None:
        return
    layout = layout_of(obj)
    if layout is None and not (record and record.get("liquids")):
        return
    layout = layout or Layout(ONLY_MAIN)
    if record is not None:
        layout.liquids = record.get("liquids") or ONLY_MAIN
    notice_removed(obj, layout)
    give_to_mesh(obj, layout)
    add_and_drop(simulation, layout)
    fill(simulation, layout)
    if [*filter(None, layout.slots)] == [[0]]:
        go_back_to_one(obj, layout)
        return
    set_modifier(obj, layout)
    layout.names = names_in(obj)
    if obj.data.get(LAYOUT) != (text := json.dumps(asdict(layout))):
        obj.data[LAYOUT] = text


def names_in(obj: Any) -> list[str]:
    return [slot.name for slot in obj.material_slots]


def notice_removed(obj: Any, layout: Layout) -> None:
    """The other slots move up, and must not pass to other liquids for that."""
    names = names_in(obj)
    while len(layout.slots) > len(names):
        pairs = enumerate(zip(layout.names, names, strict=False))
        index = next((index for index, (old, new) in pairs if old != new), len(names))
        del layout.slots[index], layout.names[index : index + 1]
    layout.slots += [[] for _ in names[len(layout.slots) :]]


def give_to_mesh(obj: Any, layout: Layout) -> None:
    for index, (slot, numbers) in enumerate(zip(obj.material_slots, layout.slots, strict=True)):
        if slot.link == "OBJECT" and (numbers or index == 0):
            material, slot.material, slot.link = slot.material, None, "DATA"
            slot.material = material or slot.material


def add_and_drop(simulation: Any, layout: Layout) -> None:
    """A liquid that a bake leaves out keeps its slot for as long as the simulation has it."""
    mesh, needed = simulation.result.data, layout.needed()
    kept = [[], *needed, *([liquid_list.number(liquid)] for liquid in liquid_list.of_simulation(simulation))]
    for index in reversed([index for index, numbers in enumerate(layout.slots) if numbers not in kept]):
        if (material := mesh.materials[index]) is not None and not blends.is_automatic(material):
            material.use_fake_user = True
        mesh.materials.pop(index=index)
        del layout.slots[index]
    for numbers in needed:
        if numbers not in layout.slots:
            mesh.materials.append(None)
            layout.slots.append(numbers)


def fill(simulation: Any, layout: Layout) -> None:
    mesh = simulation.result.data
    places = {liquid["number"]: place for place, liquid in enumerate(layout.liquids)}
    for baked in layout.liquids:
        if mesh.materials[index := layout.slots.index([baked["number"]])] is None:
            liquid = liquid_list.numbered(simulation, baked["number"])
            mesh.materials[index] = materials.of_preset(liquid.preset if liquid else baked["preset"])
    for index, numbers in enumerate(layout.slots):
        blend = mesh.materials[index]
        if len(numbers) > 1 and (blend is None or blends.is_automatic(blend)):
            ingredients = {places[number]: mesh.materials[layout.slots.index([number])] for number in numbers}
            # A copy of a scene starts with the same one. So does a slot in which the artist has chosen it.
            others = [obj.data for obj in dressed() if obj.data != mesh]
            is_shared = [material for one in (mesh, *others) for material in one.materials].count(blend) > 1
            if (fresh := blends.up_to_date(blend, ingredients, is_shared)) != blend:
                mesh.materials[index] = fresh


def material_modifier(obj: Any) -> Any:
    def is_it(modifier: Any) -> bool:
        group = modifier.node_group
        return bool(liquid_nodes.MARK in group if group else modifier.name == liquid_nodes.NAME)

    return next((modifier for modifier in obj.modifiers if modifier.type == "NODES" and is_it(modifier)), None)


def set_modifier(obj: Any, layout: Layout) -> None:
    if (modifier := material_modifier(obj)) is None:
        modifier = obj.modifiers.new(liquid_nodes.NAME, "NODES")
        obj.modifiers.move(len(obj.modifiers) - 1, obj.modifiers.find(modifier_of(obj).name) + 1)
    if modifier.node_group is None:
        modifier.node_group = liquid_nodes.group()
    parts = [*map(layout.part, layout.liquids)]
    chosen = (obj.data.materials[layout.slots.index(part)] for part in parts)
    inputs = dict.fromkeys(liquid_nodes.MATERIALS) | dict(zip(liquid_nodes.MATERIALS, chosen, strict=False))
    set_inputs(modifier, inputs | {"Liquids": len(parts), "Shares": max(map(len, parts)) > 2})


def go_back_to_one(obj: Any, layout: Layout) -> None:
    slots, own = obj.material_slots, layout.slots.index([0])
    material, slots[own].material = slots[own].material, slots[0].material
    slots[0].material, slots[0].link = None, "OBJECT"
    slots[0].material = material
    set_inputs(modifier_of(obj), {"Material": material})
    if modifier := material_modifier(obj):
        obj.modifiers.remove(modifier)
    obj.data.pop(LAYOUT, None)


def dressed() -> list[Any]:
    """The objects that have several liquids."""
    results = (simulation.result for simulation in simulations.editable())
    return [obj for obj in results if is_ours_to_dress(obj) and LAYOUT in obj.data]


def notice_change(_scene: Any, depsgraph: Any) -> None:
    """The artist may have put another material in a slot, or edited one that is part of a mix."""
    if not (objects := dressed()):
        return
    changed = {one.id.original for one in depsgraph.updates if one.is_updated_geometry or not one.is_updated_transform}
    for simulation in simulations.editable():
        if (obj := simulation.result) in objects and not changed.isdisjoint([obj, obj.data, *obj.data.materials]):
            follow(simulation)


def before_undo(*_: Any) -> None:
    """What `follow` does is in no undo step. Undo would keep its pointers to what it frees: see history.before_undo."""
    for obj in {*dressed()}:
        if (modifier := material_modifier(obj)) and modifier.node_group:
            set_inputs(modifier, dict.fromkeys(liquid_nodes.MATERIALS))
            modifier.node_group = None
        mesh = obj.data
        if TAKEN not in mesh:
            mesh[TAKEN] = json.dumps([material and material.session_uid for material in mesh.materials])
        for index in range(len(mesh.materials)):
            mesh.materials[index] = None
    for material in filter(blends.is_automatic, bpy.data.materials):
        if shader_copy.uses_other_data(material):
            blends.clear(material)


def after_undo(*_: Any) -> None:
    """A mesh that the undo step has brought back has its own materials, and no note of any that were taken."""
    there = {material.session_uid: material for material in bpy.data.materials}
    for mesh in (mesh for mesh in bpy.data.meshes if TAKEN in mesh):
        for index, uid in enumerate(json.loads(mesh.pop(TAKEN))):
            mesh.materials[index] = there.get(uid)
    for simulation in simulations.editable():
        follow(simulation)
