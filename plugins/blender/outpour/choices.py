"""The numbers that a .blend stores for the engine's choices."""

import zlib
from typing import Any

import bpy

from . import schema, simulations


def number(word: str) -> int:
    """By name, so that a stored choice keeps its meaning when the list grows."""
    return zlib.crc32(word.encode()) >> 1


def mend(group: Any, setting: schema.Setting) -> None:
    """Blender's menus pass the number through a 32-bit float, which rounds one this large to no choice at all."""
    key = schema.property_name(setting)
    stored = group.get(key)
    if isinstance(stored, int) and stored not in map(number, setting["choices"]):
        group[key] = min(map(number, setting["choices"]), key=lambda exact: abs(exact - stored))


def migrate() -> None:
    """0.1.0 stored the rounded numbers."""
    of_roles = [setting for settings in schema.ROLES.values() for setting in settings if setting["kind"] == "choice"]
    for obj in (obj for obj in bpy.data.objects if obj.is_property_set("outpour")):
        for setting in of_roles:
            mend(obj.outpour, setting)
    for simulation in simulations.in_file():
        for key, table in schema.TABLES.items():
            for setting in (setting for setting in table["settings"] if setting["kind"] == "choice"):
                mend(getattr(simulation, key), setting)
