"""Hashiguchi's extended subloading surface, and our Fatigue SS law on top of it.

docs/materials.md gives the equations; `subloading_map` integrates them.
State: plastic strain (6), p, the normalised back stress A (6), the normalised core D (6), damage.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fe_fatigue.materials.model import ACCUMULATED, Elasticity
from fe_fatigue.materials.radial import Mapped, Voce
from fe_fatigue.materials.subloading_map import return_map
from fe_fatigue.schema import NonNegative, Positive, Table
from fe_fatigue.tensors import Floats

Fraction = Annotated[float, Field(ge=0, lt=1)]


class Bound(Table):
    """The back stress tends at `rate` to H = bound + saturation * (1 - exp(-saturation_rate p))."""

    bound: NonNegative = 0
    saturation: float = 0
    saturation_rate: NonNegative = 0
    rate: NonNegative = 0


class Core(Table):
    """The elastic core moves at `rate` towards `limit` times the yield surface."""

    limit: Fraction = 0
    rate: NonNegative = 0


class Ratio(Table):
    """How the normal-yield ratio grows with plastic strain."""

    law: Literal["log", "cot"] = "log"
    rate: Positive
    elastic_limit: Fraction = 0
    masing: Annotated[float, Field(ge=0, le=20)] = 0


class Damage(Table):
    """d = limit * (1 - exp(-rate p)) slows the ratio's growth by the factor 1 - d."""

    limit: Fraction
    rate: NonNegative


class Subloading(Table):
    """Extended subloading surface: plastic strain grows smoothly from below macroscopic yield."""

    yield_stress: Positive
    voce: Voce = Voce()
    backstress: Bound = Bound()
    core: Core = Core()
    ratio: Ratio

    @model_validator(mode="after")
    def _keeps_its_surfaces(self) -> Self:
        back = self.backstress
        if self.yield_stress + self.voce.saturation <= 0 or back.bound + back.saturation < 0:
            raise ValueError("a negative saturation softens the material to nothing. Make it smaller.")
        return self

    def _damage(self) -> list[float]:
        return [0, 0]

    def constants(self) -> list[float]:
        """In the order of the UMAT's PROPS, after E and Poisson's ratio."""
        back, ratio = self.backstress, self.ratio
        return [
            *(self.yield_stress, self.voce.saturation, self.voce.rate),
            *(back.bound, back.saturation, back.saturation_rate, back.rate),
            *(self.core.limit, self.core.rate),
            *(float(ratio.law == "cot"), ratio.rate, ratio.elastic_limit, ratio.masing),
            *self._damage(),
        ]

    def build(self, elasticity: Elasticity) -> "SubloadingModel":
        return SubloadingModel(elasticity, np.array(self.constants(), dtype=float))


class FatigueSS(Subloading):
    """The subloading model with a damage-like variable that opens the loops below yield."""

    damage: Damage

    def _damage(self) -> list[float]:
        return [self.damage.limit, self.damage.rate]


class SubloadingModel(Mapped):
    mapping = return_map

    def initial_state(self) -> Floats:
        return np.zeros(20)

    def elastic_domain(self, state: Floats) -> tuple[Floats, Floats]:
        F0, Fs, mF, H0, Hs, mH = self.constants[:6]
        Re, p = self.constants[11], state[:, ACCUMULATED, None]
        F, H = F0 - Fs * np.expm1(-mF * p), H0 - Hs * np.expm1(-mH * p)
        return H * state[:, 7:13] + (1 - Re) * F * state[:, 13:19], Re * F[:, 0]
