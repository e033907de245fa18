"""The material of liquids that mix. A shader cannot refer to a material, so it holds a copy of each one's nodes."""

import zlib
from typing import Any

from . import liquid_nodes, materials, shader_copy
from .builder import Builder

NAME = "Outpour Mix"
# A checksum of what it was made from.
MARK = "outpour_blend"
# Where none of the later liquids is about, they count alike.
LEAST_SHARE = 0.01


def is_automatic(material: Any) -> bool:
    """With another name it is the artist's, and is left alone."""
    return MARK in material and bool(material.name.startswith(NAME)) and material.library is None


def up_to_date(blend: Any, ingredients: dict[int, Any], is_shared: bool) -> Any:
    """`ingredients` has the materials by their liquids' numbers in the cache. Returns `blend`, or a new material."""
    shaders = {number: shader_copy.read(material) for number, material in ingredients.items()}
    settings = settings_for([*ingredients.values()])
    checksum = str(zlib.crc32(repr((shaders, settings)).encode()))
    if blend is not None and blend[MARK] == checksum:
        return blend
    if blend is None or is_shared:
        blend = materials.blank(NAME, (1, 1, 1), 0.15)[0]
    clear(blend)
    build(Builder(blend.node_tree), shaders)
    shader_copy.apply(blend, settings)
    blend[MARK] = checksum
    return blend


def clear(blend: Any) -> None:
    blend.node_tree.nodes.clear()
    blend[MARK] = ""


def settings_for(ingredients: list[Any]) -> dict[str, Any]:
    """EEVEE has to draw it as it does the clearest of them."""
    clearest = max(ingredients, key=lambda material: material.surface_render_method == "BLENDED")
    keys = ("surface_render_method", "use_transparency_overlap", "use_transparent_shadow", "displacement_method")
    colours = zip(*(material.diffuse_color for material in ingredients), strict=True)
    return {key: getattr(clearest, key) for key in keys} | {
        "use_raytrace_refraction": any(material.use_raytrace_refraction for material in ingredients),
        "diffuse_color": tuple(sum(parts) / len(parts) for parts in colours),
    }


def build(make: Builder, shaders: dict[int, shader_copy.Shader]) -> None:
    copies = [shader_copy.write(make, shader) for shader in shaders.values()]
    mixture, factors = attribute(make, "mixture"), later_factors(make, [*shaders][1:])

    def blended(values: list[Any], mix: Any) -> Any:
        rest = values[1]
        for factor, value in zip(factors, values[2:], strict=True):
            rest = mix(factor, rest, value)
        return mix(mixture, values[0], rest)

    def mix_vectors(factor: Any, one: Any, other: Any) -> Any:
        return make.blend("MIX", factor, one or (0, 0, 0, 0), other or (0, 0, 0, 0))

    for target in shader_copy.TARGETS:
        surfaces, volumes, displacements = (
            [copy[target].get(name) for copy in copies] for name in ("Surface", "Volume", "Displacement")
        )
        inputs: dict[int | str, Any] = {
            "Surface": blended(surfaces, make.mix),
            # Inside the mesh there are no attributes to blend by.
            "Volume": next(filter(None, volumes), None),
            "Displacement": blended(displacements, mix_vectors) if any(displacements) else None,
        }
        make.node("ShaderNodeOutputMaterial", inputs, target=target)
    make.arrange()


def attribute(make: Builder, name: str) -> Any:
    return make.node("ShaderNodeAttribute", attribute_name=name).outputs[2]


def later_factors(make: Builder, numbers: list[int]) -> list[Any]:
    """For each liquid after the second: its share of itself and those before it, leaving out the first."""
    if len(numbers) < 2:
        return []
    total, *shares = (make.math("ADD", attribute(make, f"{liquid_nodes.SHARE}{n}"), LEAST_SHARE) for n in numbers)
    factors = []
    for share in shares:
        total = make.math("ADD", total, share)
        factors.append(make.math("DIVIDE", share, total))
    return factors
