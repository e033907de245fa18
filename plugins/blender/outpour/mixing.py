"""How the engine numbers a scene's liquids, and which of them it lets mix. See src/scene/liquids.rs."""

from .schema import Values

# In kg/m³.
LIGHTEST_WATERY, DENSEST_WATERY = 950, 1100


def place(name: str) -> tuple[bytes, bytes]:
    """What the named liquids are sorted by."""
    return name.lower().encode(errors="replace"), name.encode(errors="replace")


def solvent(liquid: Values) -> str:
    is_watery = liquid["solvent"] == "auto" and LIGHTEST_WATERY <= liquid["density"] <= DENSEST_WATERY
    return "water" if is_watery else str(liquid["solvent"])


def mix(one: Values, other: Values) -> bool:
    if solvent(one) == solvent(other) == "auto":
        return bool(one["density"] == other["density"])
    return solvent(one) == solvent(other) != "none"


def phases(liquids: list[Values]) -> list[int]:
    """For each liquid, the place of the first that it mixes with, or else its own."""
    return [
        next((first for first, other in enumerate(liquids) if mix(other, liquid)), own)
        for own, liquid in enumerate(liquids)
    ]
