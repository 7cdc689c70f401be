"""From the median curve of a polished specimen to that of a part: roughness, survival and a fatigue limit.

Each rule speaks of a reversed stress amplitude, so it reaches any criterion through that criterion's
parameter in a plain reversed test. The constants are those of the FKM guideline, second-hand.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from fe_fatigue.arrays import extended
from fe_fatigue.errors import InputError, warn
from fe_fatigue.materials.curves import LifeCurve
from fe_fatigue.materials.groups import STRENGTH_PER_HARDNESS
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import Floats

#: By group: the weight of roughness, and the least tensile strength of the group in MPa.
_ROUGHNESS = {
    "steel": (0.22, 400),
    "stainless-steel": (0.22, 400),
    "cast-steel": (0.20, 400),
    "nodular-iron": (0.16, 400),
    "wrought-aluminium": (0.22, 133),
}
#: By group: sqrt(SWT E) at 97.5 % survival over the median's.
_SURVIVAL = {"steel": 0.71, "wrought-aluminium": 0.61}
#: The life at which roughness has its stated effect and a fatigue limit its knee, and that up to which
#: roughness has none.
LONG, _SHORT = 1e6, 1e3
#: The slope k of a line that is all but flat, and can still be inverted.
_FLAT = 1e4


def _through(x: Any, xs: Floats, ys: Floats) -> Any:
    """Interpolate between logarithms, and go on straight beyond the ends."""
    x = np.log(np.maximum(x, 1e-300))
    return np.exp(extended(x, xs, ys))


@dataclass(frozen=True)
class PlainTest:
    """Logarithms of rising stress amplitudes in a reversed axial test, and of the parameter and SWT in
    each."""

    stress: Floats
    parameter: Floats
    swt: Floats

    @classmethod
    def of(cls, criterion: Any, material: Material) -> Self:
        amplitudes = material.youngs_modulus * np.geomspace(2e-5, 0.02, 400)
        plastic = 0 * amplitudes
        if material.model_name != "elastic":
            plastic = material.cyclic_constants().plastic_strain(amplitudes)
        amplitudes, plastic = amplitudes[plastic < 1], plastic[plastic < 1]
        sign = np.array([1, -1])[:, None, None]
        stress = sign * amplitudes[:, None] * np.eye(6)[1]
        strain = material.elasticity.strain(stress) + sign * plastic[:, None] * [-0.5, 1, -0.5, 0, 0, 0]
        return cls(
            *np.log(
                [amplitudes, criterion.evaluate(stress, strain, material)[0], amplitudes * strain[0, :, 1]]
            )
        )

    def amplitude(self, value: Any) -> Any:
        return _through(value, self.parameter, self.stress)

    def value(self, amplitude: Any) -> Any:
        return _through(amplitude, self.stress, self.parameter)


def roughness_factor(material: Material, rz: float) -> float:
    """K_R, by which the strength at 1e6 cycles falls."""
    group = material.metal_group()
    strength = material.tensile_strength or STRENGTH_PER_HARDNESS * (material.hardness or 0) * (
        group == "steel"
    )
    if not strength:
        raise InputError("the effect of [surface] roughness needs material.tensile_strength. Add it.")
    if group not in _ROUGHNESS:
        warn(f"There is no rule for the roughness of {group or 'this metal'}, so that of steel stands in.")
    weight, least = _ROUGHNESS.get(group or "", _ROUGHNESS["steel"])
    return float(1 - weight * max(np.log10(rz), 0) * max(np.log10(2 * strength / least), 0))


def roughened(curve: LifeCurve, test: PlainTest, factor: float) -> LifeCurve:
    """The stress-life line turns about 1e3 cycles, to pass through `factor` times its strength at 1e6."""

    def value(cycles: Any) -> Any:
        share = np.maximum(np.log(cycles / _SHORT) / np.log(LONG / _SHORT), 0)
        return test.value(test.amplitude(curve.value(cycles)) * factor**share)

    return LifeCurve(value)


def deviations(survival: float) -> float:
    return NormalDist().inv_cdf(survival)


def by_life_scatter(curve: LifeCurve, std: float, count: float) -> LifeCurve:
    """`count` standard deviations `std` of log10 life below the median."""
    return LifeCurve(lambda cycles: curve.value(cycles * 10 ** (count * std)))


def by_default_scatter(
    curve: LifeCurve, test: PlainTest, material: Material, survival: float
) -> tuple[LifeCurve, str]:
    """A log-normal strength through FKM's 97.5 % curve, and the name of that."""
    if (group := material.metal_group()) not in _SURVIVAL:
        warn(
            f"There is no default scatter for {group or 'this metal'}, so the wider one, of aluminium, "
            "stands in."
        )
    share = _SURVIVAL.get(group or "", min(_SURVIVAL.values()))
    factor = share ** (2 * deviations(survival) / deviations(0.975))

    def value(cycles: Any) -> Any:
        swt = _through(curve.value(cycles), test.parameter, test.swt)
        return _through(factor * swt, test.swt, test.parameter)

    return LifeCurve(value), f"FKM's default, {share} of the median strength at 97.5 %"


def with_knee(curve: LifeCurve, test: PlainTest, knee: float, *, haibach: bool) -> LifeCurve:
    """Beyond `knee` cycles the slope k of the stress-life line becomes Haibach's 2 k - 1, or all but flat."""
    before, limit = test.amplitude(curve.value(np.array([knee / 1.1, knee])))
    slope = 2 * np.log(1.1) / np.log(before / limit) - 1 if haibach else _FLAT

    def value(cycles: Any) -> Any:
        return np.where(
            cycles < knee, curve.value(cycles), test.value(limit * (knee / cycles) ** (1 / slope))
        )

    return LifeCurve(value)
