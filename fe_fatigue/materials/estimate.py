"""Published estimates of fatigue constants from a tensile test or a hardness."""

from fe_fatigue.errors import InputError
from fe_fatigue.materials.curves import StrainLife

#: Below this modulus a metal is taken for an aluminium or titanium alloy.
_LIGHT_ALLOY = 130_000


def estimate_strain_life(
    youngs_modulus: float, tensile_strength: float | None, hardness: float | None
) -> tuple[StrainLife, str]:
    """The strain-life curve, and the name of the method that gave it."""
    E, steel = youngs_modulus, youngs_modulus >= _LIGHT_ALLOY
    if steel and hardness is not None and 150 <= hardness <= 700:
        constants = 4.25 * hardness + 225, -0.09, (0.32 * hardness**2 - 487 * hardness + 191_000) / E, -0.56
        method = "Roessle and Fatemi's hardness method"
    elif steel and tensile_strength is not None and tensile_strength < 0.0105 * E:
        constants = 1.5 * tensile_strength, -0.087, 0.59 * min(1, 1.375 - 125 * tensile_strength / E), -0.58
        method = "Baumel and Seeger's uniform material law for steels"
    elif not steel and tensile_strength is not None:
        constants = 1.67 * tensile_strength, -0.095, 0.35, -0.69
        method = "Baumel and Seeger's uniform material law for aluminium and titanium alloys"
    else:
        raise InputError(
            "the material has no life curve. Give material.strain_life, or for an estimate "
            "material.tensile_strength (up to 1 % of E) or a steel's material.hardness (150 to 700 HB)."
        )
    return StrainLife(**dict(zip(StrainLife.model_fields, constants, strict=True))), method
