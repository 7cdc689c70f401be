"""Estimates of fatigue constants from a tensile test or a hardness, each for its own group of metals."""

from fe_fatigue.errors import InputError, warn
from fe_fatigue.materials.curves import StrainLife
from fe_fatigue.materials.groups import FATIGUE_LIMITS, Group, takes_steel_rule

#: Below this modulus a metal of no known group is taken for an aluminium or titanium alloy.
_LIGHT_ALLOY = 130_000


def estimate_strain_life(
    group: Group | None, youngs_modulus: float, tensile_strength: float | None, hardness: float | None
) -> tuple[StrainLife, str]:
    """The strain-life curve, and the name of the method that gave it."""
    E = youngs_modulus
    if group is None and (tensile_strength or hardness):
        group, guess = ("steel", "a steel") if E >= _LIGHT_ALLOY else ("titanium", "a light alloy")
        warn(
            f"E = {E:g} MPa does not tell the metal, and the estimate takes it for {guess}. "
            "Give material.group."
        )
    steel = group != "cast-steel" and takes_steel_rule(group, "The estimate of the strain-life constants")
    if steel and hardness is not None and 150 <= hardness <= 700:
        constants = 4.25 * hardness + 225, -0.09, (0.32 * hardness**2 - 487 * hardness + 191_000) / E, -0.56
        method = "Roessle and Fatemi's hardness method"
    elif steel and tensile_strength is not None and tensile_strength < 0.0105 * E:
        constants = 1.5 * tensile_strength, -0.087, 0.59 * min(1, 1.375 - 125 * tensile_strength / E), -0.58
        method = "Baumel and Seeger's uniform material law for steels"
    elif group in ("wrought-aluminium", "titanium") and tensile_strength is not None:
        constants = 1.67 * tensile_strength, -0.095, 0.35, -0.69
        method = "Baumel and Seeger's uniform material law for aluminium and titanium alloys"
    elif group in ("cast-steel", "nodular-iron") and tensile_strength is not None:
        # The uniform material law leaves castings out. This has its steels' slope and its lesser ductility.
        limit = FATIGUE_LIMITS[group]  # at 2e6 reversals
        constants = limit * tensile_strength * 2e6**0.087, -0.087, 0.35, -0.69
        method = f"an untested rule for castings, through FKM's fatigue limit of {limit} Rm"
    elif group and not steel and (tensile_strength or hardness):
        raise InputError(
            f"the material has no life curve, and these constants give no estimate for the group '{group}'. "
            "Give material.strain_life."
        )
    else:
        raise InputError(
            "the material has no life curve. Give material.strain_life, or for an estimate "
            "material.tensile_strength (up to 1 % of E) or a steel's material.hardness (150 to 700 HB)."
        )
    return StrainLife(**dict(zip(StrainLife.model_fields, constants, strict=True))), method
