"""The curves that describe a material in fatigue."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fe_fatigue.schema import Negative, NonNegative, Positive, Table
from fe_fatigue.tensors import Floats

#: Fatigue tests seldom reach beyond these lives.
TESTED_LIVES = (100, 1e7)
_LOG_CYCLES = np.linspace(-12, 92, 4001)


@dataclass(frozen=True)
class LifeCurve:
    """A damage parameter that falls as the cycles to failure rise, and its inverse."""

    value: Callable[[Any], Any]

    @cached_property
    def _table(self) -> Floats:
        return -np.log(self.value(np.exp(_LOG_CYCLES)))

    def cycles(self, value: ArrayLike) -> Floats:
        """The life at each value: infinite where that is not positive, or the life is beyond 1e39."""
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = -np.log(np.maximum(value, 0))
        guess = np.interp(wanted, self._table, _LOG_CYCLES)
        # Reading the table again at the guess measures its error of interpolation.
        error = np.interp(-np.log(self.value(np.exp(guess))), self._table, _LOG_CYCLES) - guess
        return np.where(wanted >= self._table[-1], np.inf, np.exp(guess - error))


class PowerLaw(Table):
    """value = coefficient * cycles ** exponent"""

    coefficient: Positive
    exponent: float

    def __call__(self, cycles: Any) -> Any:
        return self.coefficient * cycles**self.exponent

    @classmethod
    def through(cls, cycles: Floats, values: Floats) -> Self:
        """The least-squares line on logarithmic axes."""
        exponent, intercept = np.polyfit(np.log(cycles), np.log(values), 1)
        return cls(coefficient=float(np.exp(intercept)), exponent=float(exponent))


class FallingLaw(PowerLaw):
    """A power law that falls with life, as every life curve does."""

    exponent: Negative

    def cycles(self, value: Any) -> Any:
        return (value / self.coefficient) ** (1 / self.exponent)


class CyclicCurve(Table):
    """Ramberg and Osgood's stable curve: strain = stress / E + (stress / K') ** (1 / n')."""

    strength_coefficient: Positive
    hardening_exponent: Annotated[float, Field(ge=0.01, lt=1)]

    @property
    def proof_stress(self) -> float:
        """At a plastic strain of 0.2 %."""
        return self.stress(0.002)

    def stress(self, plastic_strain: Any) -> Any:
        return self.strength_coefficient * plastic_strain**self.hardening_exponent

    def plastic_strain(self, stress: Any) -> Any:
        return np.sign(stress) * (np.abs(stress) / self.strength_coefficient) ** (1 / self.hardening_exponent)

    def stress_at_strain(self, strain: Floats, youngs_modulus: float) -> Floats:
        stress = np.minimum(youngs_modulus * strain, self.stress(strain))
        for _ in range(40):  # Newton's method falls monotonically from this upper bound
            plastic = self.plastic_strain(stress)
            slope = 1 / youngs_modulus + plastic / (self.hardening_exponent * stress)
            stress = stress - (stress / youngs_modulus + plastic - strain) / slope
        return stress


class StrainLife(Table):
    """Basquin's and Coffin and Manson's terms, in amplitudes and reversals as they are published."""

    strength_coefficient: Positive
    strength_exponent: Annotated[float, Field(gt=-1, lt=0)]
    ductility_coefficient: Positive
    ductility_exponent: Annotated[float, Field(gt=-3, lt=0)]

    def stress(self, cycles: Any) -> Any:
        return self.strength_coefficient * (2 * cycles) ** self.strength_exponent

    def plastic_strain(self, cycles: Any) -> Any:
        return self.ductility_coefficient * (2 * cycles) ** self.ductility_exponent

    def strain(self, cycles: Any, youngs_modulus: float) -> Any:
        return self.stress(cycles) / youngs_modulus + self.plastic_strain(cycles)

    def swt(self, youngs_modulus: float) -> LifeCurve:
        """Maximum stress times strain amplitude."""
        return LifeCurve(lambda cycles: self.stress(cycles) * self.strain(cycles, youngs_modulus))

    def compatible_curve(self) -> CyclicCurve:
        """The cyclic curve that the two terms imply."""
        exponent = self.strength_exponent / self.ductility_exponent
        constants = {
            "strength_coefficient": self.strength_coefficient / self.ductility_coefficient**exponent,
            "hardening_exponent": exponent,
        }
        return CyclicCurve.parse(constants, "the cyclic curve implied by material.strain_life")


class Paris(Table):
    """da/dN = C dK ** m in mm/cycle, with dK in MPa sqrt(m); no growth below `threshold`."""

    C: Positive
    m: Annotated[float, Field(gt=0, le=20)]
    threshold: NonNegative = 0

    def rate(self, intensity_range: Any) -> Any:
        return self.C * intensity_range**self.m

    def intensity_range(self, rate: Any) -> Any:
        return (rate / self.C) ** (1 / self.m)
