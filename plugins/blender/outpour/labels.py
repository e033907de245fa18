"""The engine's settings and messages in an artist's words."""

import re
from typing import Any

# A label of more than about 15 letters is cut off at the panel's default width. Blender adds the units of lengths and
# speeds by itself. A setting that is missing here has the schema's label and help.
LABELS = {
    "checkpoint_every": "Checkpoints",
    "vorticity_confinement": "Swirl",
    "eddy_viscosity": "Calming",
    "artificial_viscosity": "Impact Damping",
    "step": "Step (s)",
    "most_mini_steps": "Mini Steps",
    "speed_threshold": "Slow Below",
    "density": "Density (kg/m³)",
    "viscosity": "Viscosity (m²/s)",
    "surface_tension": "Tension (N/m)",
    "contact_angle": "Contact Angle °",
    "litres_per_second": "Flow (L/s)",
    "inherit_velocity": "Inherit Velocity",
    "strength": "Strength (m/s²)",
    "stiffness": "Stiffness (Pa)",
    "wet_melt_speed": "Wet Melt",
    "open": "Open Sides",
    "proxy": "Light Copy",
}
# By a setting's key, or by its table's and its own where two tables mean different things by it.
TOOLTIPS = {
    "spacing": "The size of the finest detail. Half of it takes 16 times as long. At 0, Bake chooses a draft",
    "time_scale": "How fast the liquid moves: 0.5 is slow motion, and 0 freezes it",
    "attributes": "More values for the liquid to carry, for a material's Attribute node",
    "checkpoint_every": "How many frames apart Bake from Here can go back to. At 0, it has only the last two",
    "pressure": "How the liquid is kept from squashing. DFSPH suits nearly every shot",
    "stepping": "Whether fast liquid is worked out more often than slow liquid",
    "tolerance": "How much the liquid may be squashed: 0.001 is a thousandth. Less is stiffer, and slower to bake",
    "cfl": "How many spacings the liquid may move in one step. Less is more exact, and slower to bake",
    "eddy_viscosity": "Calms jitter that is finer than the particles",
    "vorticity_confinement": "Feeds small eddies, for a more turbulent look",
    "xsph": "Makes neighbouring particles move together, for a smoother and duller flow",
    "artificial_viscosity": "Softens collisions within the liquid, for smaller splashes",
    "step": "With Fixed stepping, the length of a step. Unticked, it suits the first frame",
    "sound_speed": "With WCSPH, more is less springy, and slower to bake. Unticked, it suits the shot",
    "force_cfl": "With WCSPH, less takes shorter steps where the liquid is pushed hard",
    "most_mini_steps": "How many steps fast liquid may take within one of the rest",
    "speed_threshold": "While all the liquid is slower than this, all of it takes the same steps",
    "slow_steps": "With Partitioned stepping, slow liquid moves for only this many mini steps, and so in slow motion",
    "preset": "A real liquid. It fills in the liquid's numbers, and brings its material",
    "liquid.density": "How heavy the liquid is, which decides what floats in it. Water has 1000",
    "viscosity": "How thick the liquid is. Water has 0.000001, oil 0.00009 and honey 0.007",
    "surface_tension": "Rounds drops and holds sheets together. Water has 0.072, which shows only in close-ups",
    "contact_angle": "With Tension, how drops meet a wall: under 90° they spread, and over it they bead",
    "stickiness": "How much the liquid clings to every wall, whatever the wall's own Friction",
    "wind": "Carries spray along, and leaves the body of the liquid alone",
    "air.density": "How much the air slows spray. At 0 there is none",
    "resolution": "How fine the mesh is. More gives rounder droplets, and larger files",
    "smoothing": "Evens out bumps over this many spacings. More gives calmer water",
    "min_droplet": "Leaves out droplets of fewer particles than this",
    "wall_gap": "The gap between the mesh and a wall, in spacings. Below 0 it sinks in, as liquid in a glass needs",
    "proxy": "Also saves each frame with a tenth of the faces, for smooth playback in the viewport",
    "surface": "Builds a mesh for each frame during the bake. Without it there are only particles",
    "adaptivity": "Fine particles at the surface and coarse ones in the deep, which bakes deep liquid faster",
    "mass_ratio": "How many of the finest particles one of the coarsest stands for",
    "depth": "How far below the surface the particles are coarsest. Unticked, as near as still looks smooth",
    "open": "Sides through which liquid leaves for good",
    "friction": "How rough it is. At 1 the liquid clings to it",
    "slippery": "Liquid slides over it with no drag at all",
    "velocity": "Its velocity as it starts. An inflow with none is kept full instead",
    "color": "Tints the liquid that comes from it. White leaves the material's own colour",
    "litres_per_second": "How much it pours, in litres a second. Velocity then only aims it",
    "inherit_velocity": "How much of its own motion the stream takes along",
    "frames": "Runs only from the first of these frames to the last",
    "enabled": "Whether it acts. Key this to turn it on and off",
    "hollow": "A closed Collider is a container instead of a solid. A Body is a thin shell, such as an open boat",
    "solid": "Starts with no liquid inside, however large the holes in its mesh",
    "force.kind": "What it does to the liquid",
    "strength": "How hard it pushes: gravity is 9.81. Below 0 it acts the other way. Drag's is a rate, in 1/s",
    "direction": "Where wind blows, or the axis of a vortex. It turns with the object",
    "size": "How large the eddies of turbulence are",
    "radius": "With Falloff, it has its full strength up to this distance",
    "falloff": "How fast it weakens beyond Radius. At 0 it does not, and 2 is as light does",
    "reach": "It fades to nothing at this distance. Unticked, it acts everywhere",
    "body.kind": "Whether it keeps its shape, wobbles, or turns into liquid",
    "body.density": "It floats if this is less than the liquid's. Wood has about 500, ice 917 and stone 2600",
    "joint": "Holds it at its Pivot, so that it can only turn",
    "pivot": "Where the joint is, from the object's origin along its own axes",
    "axis": "What the hinge turns about, along the object's own axes",
    "body.friction": "How well it grips walls and other bodies",
    "stiffness": "How hard a soft body is to bend. Jelly has about 10000",
    "damping": "How soon a soft body stops wobbling",
    "melt_speed": "How fast its surface melts away",
    "wet_melt_speed": "How much faster it melts where liquid touches it",
}
CHOICES = {
    "custom": "The numbers as they are",
    "water": "Thin and clear",
    "milk": "Thin and white",
    "oil": "A little thick, clear and yellow",
    "honey": "Thick and sticky, so that it coils",
    "chocolate": "Melted: thick, sticky and glossy",
    "mud": "Heavy and sticky",
    "dfsph": "The fastest and the steadiest",
    "iisph": "Much like DFSPH",
    "pcisph": "An older method, which is slower",
    "wcsph": "Slightly springy liquid, in many short steps",
    "auto": "Fast liquid takes shorter steps wherever that saves time",
    "global": "All the liquid takes the steps that the fastest needs",
    "fixed": "Every step is as long as Step",
    "individual": "With WCSPH, each particle takes its own steps",
    "partitioned": "Fast liquid always takes mini steps within those of the rest",
    "wind": "Pushes along Direction",
    "drag": "Slows the liquid",
    "point": "Pulls towards the object",
    "vortex": "Spins the liquid about Direction",
    "turbulence": "Stirs it with eddies",
    "curve": "Leads it along the object's curve",
    "rigid": "Keeps its shape",
    "soft": "Bends and wobbles",
    "melting": "Turns into liquid",
    "none": "It moves freely",
    "pin": "It turns any way about Pivot",
    "hinge": "It turns only about Axis",
    "time_step": "How long each particle's step is, in seconds",
    "cluster": "Which group of fast liquid a particle is in",
    "age": "Seconds since the liquid appeared",
    "source": "The number of the object that it came from",
    "color": "The Color of its source. It is added by itself when a source is not white",
    "birth_position": "Where it appeared, for textures that flow with it",
    "vorticity": "How fast it spins, for foam",
}


def label(key: str) -> str:
    """Without its unit, as a message names it."""
    return re.sub(r" (\(.*\)|°)", "", LABELS.get(key, key.replace("_", " ").title()))


def object_and_setting(found: re.Match[str]) -> str:
    setting = found[1] and label(found[1].rpartition(".")[2])
    return f"{found[2]} {setting}" if setting else found[2]


REPLACEMENTS: tuple[tuple[str, Any], ...] = (
    (r"is not a bake of .*?scene\.toml: ", "cannot be resumed: "),
    (r"^.*?scene\.toml(:\d+)?: ", ""),
    (r"^(?:solver|liquid|air|surface|adaptivity)\.(\w+): ", lambda found: f"{label(found[1])} "),
    (r"^(spacing|domain|adaptivity): ", lambda found: f"{label(found[1])} "),
    (r"^detail: needs `adaptivity`.*", "A Detail Region needs Adaptivity; tick that, or give the object no role"),
    (
        r'(?:fluid|inflow|outflow|collider|detail|force|body)\.\d+(?:\.([\w.]+))? \(("(?:[^"\\]|\\.)*")\)',
        object_and_setting,
    ),
    (r"resume --from an earlier frame, ", "Bake from Here at an earlier frame, or "),
    (r"choose another folder, or --overwrite", "press Bake to start again"),
    (r"(with )?--overwrite", "with Bake"),
    (r"--resume", "Resume"),
    (r"set `hollow = true`", "tick Hollow"),
    (r"leave (?:this|it) out", "turn it off"),
    (r"leave one of them out", "untick one of them"),
    (r"`(?:\w+\.)?(\w+)`", lambda found: label(found[1])),
)


def in_blenders_words(text: str) -> str:
    for pattern, words in REPLACEMENTS:
        text = re.sub(pattern, words, text)
    return text
