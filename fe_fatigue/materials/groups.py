"""The groups of metals, which decide whose empirical rules a material may use."""

from typing import Literal

from fe_fatigue.errors import note, warn

Group = Literal[
    "steel",
    "stainless-steel",
    "cast-steel",
    "nodular-iron",
    "grey-iron",
    "wrought-aluminium",
    "cast-aluminium",
    "titanium",
    "magnesium",
    "copper",
    "nickel",
    "other",
]

#: By group, the reversed fatigue limit over the tensile strength (FKM, second-hand).
FATIGUE_LIMITS = {"steel": 0.45, "cast-steel": 0.34, "nodular-iron": 0.34, "wrought-aluminium": 0.3}
#: A steel's tensile strength in MPa for each point of Brinell hardness.
STRENGTH_PER_HARDNESS = 3.45
#: The moduli of steels; the least at which a metal still passes for one; and those of aluminium alloys.
_STEEL, _PERHAPS_STEEL, _ALUMINIUM = (185_000, 225_000), 170_000, (65_000, 80_000)


def infer_group(youngs_modulus: float) -> Group | None:
    """The group that a modulus points to. Titanium, copper and grey iron share theirs, so they get none."""
    if _ALUMINIUM[0] <= youngs_modulus <= _ALUMINIUM[1]:
        note("The material is taken for wrought aluminium by its modulus; material.group names another.")
        return "wrought-aluminium"
    if _STEEL[0] <= youngs_modulus <= _STEEL[1]:
        note("The material is taken for a steel by its modulus; material.group names another.")
        return "steel"
    if youngs_modulus >= _PERHAPS_STEEL:
        warn(
            f"The material is taken for a steel, although E = {youngs_modulus:g} MPa is unusual for one. "
            "Give material.group."
        )
        return "steel"
    return None


def takes_steel_rule(group: Group | None, rule: str) -> bool:
    """Whether `rule`, made for wrought carbon and alloy steels, may be used. Other steels draw a warning."""
    if group in ("stainless-steel", "cast-steel"):
        warn(f"{rule} is made for wrought carbon and alloy steels, and this material's group is {group}.")
        return True
    return group == "steel"
