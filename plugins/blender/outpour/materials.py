"""A material for each preset, for Cycles and EEVEE. Colours are linear RGB, chosen by eye from renders."""

from dataclasses import dataclass
from typing import Any

import bpy

from .builder import Builder

MARK = "outpour_look"
# An object's property that is 1 if its mesh has `Color`. A shader cannot tell a missing colour from black.
IS_TINTED = "outpour_is_tinted"
Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Look:
    colour: Colour
    roughness: float
    # The index of refraction.
    ior: float
    # In the solid viewport.
    plain: Colour
    is_clear: bool = False
    # How much of a clear liquid's colour is light that it scatters back.
    cloudiness: float = 0
    # The light that it gives off where it is hottest.
    glow: Colour | None = None


LOOKS = {
    "water": Look((0.68, 0.9, 1), 0.03, 1.333, (0.15, 0.45, 0.8), is_clear=True),
    "oil": Look((0.93, 0.85, 0.25), 0.03, 1.47, (0.65, 0.58, 0.08), is_clear=True, cloudiness=0.05),
    "honey": Look((1, 0.55, 0.06), 0.05, 1.49, (0.8, 0.33, 0.02), is_clear=True, cloudiness=0.2),
    "milk": Look((0.93, 0.91, 0.85), 0.12, 1.35, (0.93, 0.91, 0.85)),
    "chocolate": Look((0.06, 0.018, 0.007), 0.22, 1.47, (0.1, 0.035, 0.015)),
    "mud": Look((0.13, 0.08, 0.04), 0.4, 1.35, (0.16, 0.1, 0.05)),
    "ketchup": Look((0.36, 0.012, 0.004), 0.16, 1.38, (0.45, 0.02, 0.01)),
    "toothpaste": Look((0.72, 0.9, 0.88), 0.3, 1.42, (0.72, 0.9, 0.88)),
    # White, so that it has the colours of its sources.
    "paint": Look((0.92, 0.92, 0.92), 0.2, 1.45, (0.85, 0.85, 0.85)),
    "blood": Look((0.13, 0.002, 0.003), 0.07, 1.36, (0.22, 0.005, 0.008)),
    "lava": Look((0.01, 0.006, 0.005), 0.6, 1.15, (1, 0.2, 0.02), glow=(2, 0.27, 0.002)),
    "cream": Look((0.93, 0.85, 0.66), 0.2, 1.37, (0.93, 0.85, 0.66)),
}
WHITE = (0.93, 0.95, 0.96)
# In the order of the cache's `kind`: each one's colour, and the share of its light that is a glint.
WHITEWATER = {"spray": ((0.95, 0.97, 1), 0.25), "foam": (WHITE, 0.05), "bubbles": ((0.85, 0.95, 1), 0.15)}


def blank(name: str, plain: Colour, roughness: float) -> tuple[Any, Builder]:
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    material.diffuse_color, material.roughness = (*plain, 1), roughness
    material.node_tree.nodes.clear()
    return material, Builder(material.node_tree)


def is_ours(material: Any) -> bool:
    """That of 0.1.0 has only its name to show for it."""
    return MARK in material or bool(material.name == "Outpour Water")


def marked(name: str) -> Any:
    return next((one for one in bpy.data.materials if one.get(MARK) == name and one.library is None), None)


def of_preset(preset: str) -> Any:
    preset = preset if preset in LOOKS else "water"
    if material := marked(preset):
        return material
    material = from_look(f"Outpour {preset.title()}", LOOKS[preset])
    material[MARK] = preset
    return material


def from_look(name: str, look: Look) -> Any:
    material, make = blank(name, look.plain, max(look.roughness, 0.15))
    tint = make.node("ShaderNodeAttribute", attribute_name="Color").outputs["Color"]
    is_tinted = make.node("ShaderNodeAttribute", attribute_name=IS_TINTED, attribute_type="OBJECT").outputs[2]
    colour = make.blend("MULTIPLY", is_tinted, (*look.colour, 1), tint)
    surface: dict[int | str, Any] = {"Base Color": colour, "Roughness": look.roughness, "IOR": look.ior}
    if look.glow is not None:
        surface |= glowing(make, make.blend("MULTIPLY", is_tinted, (*look.glow, 1), tint))
    # A mesh with no such attribute has 0.
    cover = make.node("ShaderNodeAttribute", attribute_name="foam").outputs[2]
    foam = make.output("ShaderNodeBsdfDiffuse", {"Color": (*WHITE, 1)})
    if look.is_clear:
        for target, clear in (("CYCLES", refracting(make, look, surface)), ("EEVEE", see_through(make, look, colour))):
            make.node("ShaderNodeOutputMaterial", {0: make.mix(cover, clear, foam)}, target=target)
        material.surface_render_method, material.use_transparency_overlap = "BLENDED", False
        material.use_transparent_shadow = True
    else:
        make.node(
            "ShaderNodeOutputMaterial", {0: make.mix(cover, make.output("ShaderNodeBsdfPrincipled", surface), foam)}
        )
    make.arrange()
    return material


def of_whitewater(kind: str) -> Any:
    """Each point stands for many drops or bubbles, which scatter light forwards as well as back."""
    if material := marked(kind):
        return material
    colour, shine = WHITEWATER[kind]
    material, make = blank(f"Outpour {kind.title()}", colour, 0.6)
    back, forwards = (make.output(f"ShaderNodeBsdf{way}", {0: (*colour, 1)}) for way in ("Diffuse", "Translucent"))
    glint = make.output("ShaderNodeBsdfAnisotropic", {"Color": (1, 1, 1, 1), "Roughness": 0.15})
    # A dense cloud would otherwise go grey, since a render stops long before light has bounced its way out.
    is_shadow = make.math("MULTIPLY", make.node("ShaderNodeLightPath").outputs["Is Shadow Ray"], 0.7)
    scattered = make.mix(shine, make.mix(0.2, back, forwards), glint)
    make.node("ShaderNodeOutputMaterial", {0: make.mix(is_shadow, scattered, make.output("ShaderNodeBsdfTransparent"))})
    make.arrange()
    material[MARK] = kind
    return material


def glowing(make: Builder, light: Any) -> dict[int | str, Any]:
    """An even glow would hide the shape, so it cools to dark red where the surface turns away."""
    heat = make.math("SUBTRACT", 1, make.node("ShaderNodeLayerWeight", {"Blend": 0.5}).outputs["Facing"])
    ember = make.blend("MULTIPLY", 1, light, (0.04, 0.006, 0, 1))
    return {"Emission Color": make.blend("MIX", make.math("POWER", heat, 2), ember, light), "Emission Strength": 1}


def refracting(make: Builder, look: Look, surface: dict[int | str, Any]) -> Any:
    glass = make.output("ShaderNodeBsdfPrincipled", surface | {"Transmission Weight": 1 - look.cloudiness})
    # Lamps reach what is under the liquid, with no need for caustics.
    is_shadow = make.node("ShaderNodeLightPath").outputs["Is Shadow Ray"]
    shade = make.blend("MULTIPLY", 1, surface["Base Color"], (0.85, 0.87, 0.9, 1))
    return make.mix(is_shadow, glass, make.output("ShaderNodeBsdfTransparent", {"Color": shade}))


def see_through(make: Builder, look: Look, colour: Any) -> Any:
    """EEVEE refracts only with the scene's Raytracing, and even then not through thin liquid. This needs neither."""
    weights = make.node("ShaderNodeLayerWeight", {"Blend": 0.5}).outputs
    # Light crosses more liquid where the surface turns away, and there the colour is deeper.
    depth = make.math("MULTIPLY_ADD", make.math("POWER", weights["Facing"], 2), 1.5, 1.2)
    through = make.output("ShaderNodeGamma", {0: colour, 1: depth})
    cloud = make.output("ShaderNodeBsdfDiffuse", {"Color": through})
    body = make.mix(0.04 + 0.7 * look.cloudiness, make.output("ShaderNodeBsdfTransparent", {"Color": through}), cloud)
    mirror = make.output("ShaderNodeBsdfAnisotropic", {"Color": (1, 1, 1, 1), "Roughness": look.roughness})
    # Near Schlick's curve for water, and a little stronger for the far side, which is not drawn.
    shine = make.math("MULTIPLY_ADD", make.math("POWER", weights["Facing"], 4), 0.8, 0.025)
    return make.mix(shine, body, mirror)


def painted(name: str, colour: Colour, roughness: float, is_metal: bool = False) -> Any:
    material, make = blank(name, colour, roughness)
    surface: dict[int | str, Any] = {"Base Color": (*colour, 1), "Roughness": roughness, "Metallic": float(is_metal)}
    make.node("ShaderNodeOutputMaterial", {0: make.output("ShaderNodeBsdfPrincipled", surface)})
    make.arrange()
    return material


def tiles(name: str, colour: Colour, to_a_unit: float) -> Any:
    """Clear liquid shows by how it bends a pattern."""
    material, make = blank(name, colour, 0.4)
    # Off the tiles' edges, where a flat face would flicker between the two shades.
    place = make.output(
        "ShaderNodeVectorMath", {0: make.node("ShaderNodeTexCoord").outputs["Object"], 1: (0.013,) * 3}, operation="ADD"
    )
    darker = (*(0.7 * part for part in colour), 1)
    pattern = make.output(
        "ShaderNodeTexChecker", {0: place, "Color1": (*colour, 1), "Color2": darker, "Scale": to_a_unit}
    )
    surface: dict[int | str, Any] = {"Base Color": pattern, "Roughness": 0.5, "Specular IOR Level": 0}
    make.node("ShaderNodeOutputMaterial", {0: make.output("ShaderNodeBsdfPrincipled", surface)})
    make.arrange()
    return material


def glass() -> Any:
    material = from_look("Glass", Look((0.99, 1, 1), 0, 1.5, (0.8, 0.9, 0.9), is_clear=True))
    # The liquid inside has to show through it, in EEVEE and in the solid viewport.
    material.use_transparency_overlap, material.diffuse_color[3] = True, 0.25
    return material
