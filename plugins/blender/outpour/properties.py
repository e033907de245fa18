"""`scene.outpour` and `object.outpour`, made from the engine's schema."""

import zlib
from typing import Any

import bpy
from bpy import props

from . import playback, review, schema

# The numbers are what a .blend stores.
ROLES = (
    ("NONE", "None", "Takes no part in the liquid", "X", 0),
    ("DOMAIN", "Domain", "Its bounding box holds the liquid in", "MESH_CUBE", 1),
    ("FLUID", "Liquid", "Is filled with liquid at the first frame", "MOD_FLUIDSIM", 2),
    ("INFLOW", "Inflow", "Pours liquid out", "IMPORT", 3),
    ("OUTFLOW", "Outflow", "Removes the liquid that enters it", "EXPORT", 4),
    ("COLLIDER", "Collider", "Stops liquid on both sides of every face", "MOD_PHYSICS", 5),
    ("BODY", "Body", "Floats, sinks, wobbles or melts; Bake makes a copy that moves", "RIGID_BODY", 6),
    ("DETAIL", "Detail Region", "With Adaptivity, the surface is fine only in and near such objects", "VIEWZOOM", 7),
    ("FORCE", "Force", "Pushes the liquid: by its own force field if it has one", "FORCE_WIND", 8),
)
DEVICES = (
    ("auto", "Automatic", "The GPU if it passes a short check and the liquid fits on it, and else the CPU", 0),
    ("cpu", "CPU", "The processor", 1),
    ("cuda", "CUDA", "An NVIDIA GPU", 2),
)
UNITS = {"m": "LENGTH", "m/s": "VELOCITY"}
# Where the artist's needs differ from the scene file's.
ADJUSTED: dict[str, dict[str, Any]] = {
    "spacing": {"min": 0, "step": 0.1, "description": "Distance between particles. At 0, Bake chooses a quick draft"},
    "litres_per_second": {"default": 1},
    "viscosity": {"precision": 6, "step": 0.001},
    "use_surface": {"default": True, "description": "Mesh each frame during the bake"},
    "step": {"default": 0.001, "precision": 6, "step": 0.01},
    "mass_ratio": {"soft_max": 1024, "precision": 0, "step": 100},
    "depth": {"default": 0.5},
    "stiffness": {"precision": 0, "step": 100000},
    "reach": {"default": 2},
    "sound_speed": {"default": 50},
    "slow_steps": {"default": 1.5},
    "most_mini_steps": {"precision": 0, "step": 100},
    "checkpoint_every": {"precision": 0, "step": 100},
    "frames": {"default": (1, 24)},
}


def make_property(setting: schema.Setting) -> Any:
    kind, unit = setting["kind"], "" if schema.is_in_scene_units(setting) else setting["unit"]
    arguments: dict[str, Any] = {
        "name": setting["label"],
        "description": setting["help"].replace("`", "") + (f" ({unit})" if unit else ""),
        "options": {"ANIMATABLE"} if setting["keyable"] else set(),
    }
    if kind == "table":
        return props.PointerProperty(type=GROUPS[setting["key"]], **arguments)
    if "default" in setting:
        arguments["default"] = setting["default"]
    if kind in ("number", "vector"):
        arguments |= {"min": setting["min"], "max": setting["max"], "unit": UNITS.get(setting["unit"], "NONE")}
        arguments |= {"precision": 5 if setting["max"] < 0.1 else 3, "step": min(10, setting["max"])}
        arguments |= {"subtype": "COLOR" if unit == "RGB" else "XYZ"} if kind == "vector" else {}
    elif kind == "frames":
        arguments |= {"size": 2, "min": int(setting["min"]), "max": int(setting["max"])}
    elif kind == "choice":
        # Numbered by name, so that a stored choice keeps its meaning when the list grows.
        number = {word: zlib.crc32(word.encode()) >> 1 for word in setting["choices"]}
        arguments["items"] = [
            (word, word.upper() if word.endswith("sph") else word.title(), "", number[word])
            for word in setting["choices"]
        ]
    elif kind == "choices":
        arguments["items"] = [(word, word.replace("_", " ").title(), "") for word in setting["choices"]]
        arguments |= {"options": {"ENUM_FLAG"}, "default": set(setting["default"])}
    makers = {
        "number": props.FloatProperty,
        "vector": props.FloatVectorProperty,
        "frames": props.IntVectorProperty,
        "flag": props.BoolProperty,
        "text": props.StringProperty,
        "choice": props.EnumProperty,
        "choices": props.EnumProperty,
    }
    return makers[kind](**arguments | ADJUSTED.get(setting["key"], {}))


def make_group(name: str, settings: list[schema.Setting], **extra: Any) -> Any:
    members = dict(extra)
    for setting in settings:
        key = schema.property_name(setting)
        members[key] = make_property(setting)
        if schema.is_optional(setting):
            checkbox = {"name": setting["label"], "description": setting["help"].replace("`", ""), "options": set()}
            members[f"use_{key}"] = props.BoolProperty(**checkbox | ADJUSTED.get(f"use_{key}", {}))
    for member in members.values():
        if member.function is not props.PointerProperty:
            member.keywords.setdefault("update", lambda _settings, _context: review.notice_change())
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": members})


GROUPS = {key: make_group(f"Outpour{key.title()}", table["settings"]) for key, table in schema.TABLES.items()}

SceneSettings = make_group(
    "OutpourScene",
    [*schema.TOP_LEVEL, *schema.TABLES.values()],
    world_scale=props.FloatProperty(
        name="World Scale",
        description="The real size over the modelled size: at 0.1, a glass one metre tall pours like one of 10 cm",
        default=1,
        min=1e-4,
        max=1e4,
        options=set(),
    ),
    use_frames=props.BoolProperty(name="Own Range", description="Bake other frames than the scene's", options=set()),
    frames=props.IntVectorProperty(
        name="Frames", description="First and last frame to bake", size=2, default=(1, 250), options=set()
    ),
    threads=props.IntProperty(
        name="Threads", description="0 uses every core. The result does not depend on it", min=0, options=set()
    ),
    device=props.EnumProperty(name="Device", description="What to compute on", items=DEVICES, options=set()),
    cache_folder=props.StringProperty(
        name="Folder",
        description="Where the bake is kept. If it is empty, Bake makes a folder beside the file",
        subtype="DIR_PATH",
        options={"PATH_SUPPORTS_BLEND_RELATIVE"},
        update=lambda settings, _: playback.follow_folder(settings),
    ),
    result=props.PointerProperty(name="Result", description="The object that plays the bake", type=bpy.types.Object),
)

# Roles share a setting's property. The keyable form wins, so an inflow's velocity serves a fluid too.
ObjectSettings = make_group(
    "OutpourObject",
    sorted((setting for settings in schema.ROLES.values() for setting in settings), key=lambda one: one["keyable"]),
    role=props.EnumProperty(name="Role", description="What it is to the liquid", items=ROLES, options=set()),
    use_local_velocity=props.BoolProperty(
        name="Turn with Object", description="The velocity is along the object's own axes", options=set()
    ),
    plays=props.PointerProperty(
        name="Plays", description="The Body that it is the moving copy of", type=bpy.types.Object
    ),
)
ObjectSettings.__annotations__["hollow"].keywords["description"] = (
    "A closed Collider is a container instead of a solid. A Body is a shell one particle thick, such as an open boat"
)
ObjectSettings.__annotations__["velocity"].keywords["description"] = (
    "Its velocity as it starts. An inflow with none is kept full instead"
)

CLASSES = (*GROUPS.values(), SceneSettings, ObjectSettings)
