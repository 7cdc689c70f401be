"""What a crack needs to know of a material's strength: when it breaks, flows, and counts as short."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fe_fatigue.crack.laws import PER_MM, RATIO, Rates
from fe_fatigue.errors import InputError, collect_warnings, warn
from fe_fatigue.materials.groups import STRENGTH_PER_HARDNESS
from fe_fatigue.materials.material import Material
from fe_fatigue.materials.model import flow_stress
from fe_fatigue.tensors import Floats

#: No metal's toughness lies outside these MPa sqrt(m), and few are above the third.
_LEAST, _MOST, _RARE = 2, 450, 300
#: Where no strength is stated, the flow stress is that at this plastic strain.
_FLOW_STRAIN = 0.01
_LIMIT_CYCLES = 1e7


@dataclass(frozen=True)
class Strength:
    """Either is infinite if the material does not tell it. `source` says where `flow` comes from."""

    toughness: float
    flow: float
    source: str
    #: Whether the flow stress rests on a stated strength.
    stated: bool

    @classmethod
    def of(cls, material: Material) -> Self:
        toughness, low, high = _toughness(material), material.yield_strength, material.tensile_strength
        if low and high:
            return cls(toughness, (low + high) / 2, "the mean of the yield and tensile strengths", True)
        if low:
            return cls(toughness, low, "the yield strength", True)
        with collect_warnings():  # the solution gives them, if it uses the curve
            if len(material.plasticity or {}) > 1:
                flow = flow_stress(material.model(), 1.2 * _FLOW_STRAIN)
            elif material.has_curves:
                flow = float(material.cyclic_constants().stress(_FLOW_STRAIN))
            else:
                return cls(toughness, np.inf, "unknown", False)
        if high and flow > 0.9 * high:
            return cls(toughness, 0.9 * high, "nine tenths of the tensile strength", True)
        return cls(toughness, flow, f"the stress at {_FLOW_STRAIN:.0%} of plastic strain", False)


def _toughness(material: Material) -> float:
    if (toughness := material.toughness) is None:
        return np.inf
    said = f"'material.toughness' = {toughness:g}"
    if toughness > _MOST:
        unit, scale = ("Pa sqrt(m)", 1e6) if toughness > 1e5 else ("MPa sqrt(mm)", PER_MM)
        raise InputError(f"{said} looks like {unit}. Give MPa sqrt(m): {toughness / scale:.3g}.")
    if toughness < _LEAST:
        raise InputError(f"{said} is below that of any metal. Give MPa sqrt(m), as 50 to 200 for steel.")
    if toughness > _RARE * min(1, material.youngs_modulus / 150_000):
        warn(f"{said} is very high for MPa sqrt(m). If it is in MPa sqrt(mm), give {toughness / PER_MM:.3g}.")
    return toughness


def softening(material: Material) -> Callable[[Floats], Floats] | None:
    """The reference stress method's factor on K: the root of the cyclic curve's strain over the elastic."""
    if material.model_name == "elastic":
        return None
    with collect_warnings():
        curve, E = material.cyclic_constants(), material.youngs_modulus
    return lambda stress: np.sqrt(1 + E * curve.plastic_strain(stress) / np.maximum(stress, 1e-300))


def least_toughness(material: Material) -> float:
    """A K that a metal of this stiffness and strength seldom breaks at, in the warm. It decides a warning."""
    strength = material.tensile_strength or STRENGTH_PER_HARDNESS * (material.hardness or 0)
    return material.youngs_modulus / (12_000 if strength > 0.006 * material.youngs_modulus else 4_000)


def short_length(material: Material, law: Rates) -> float:
    """El Haddad's length in mm: the crack whose threshold is reached at the plain fatigue limit."""
    E = material.youngs_modulus
    limit = E / 1000  # low for any metal, which errs towards growth
    if material.swt_life or material.strain_life or material.tensile_strength or material.hardness:
        with collect_warnings():
            limit = float(np.sqrt(2 * (1 - RATIO) * E * material.swt_curve().value(_LIMIT_CYCLES)))
    return float(1000 / np.pi * (law.threshold(np.array([RATIO]))[0] / limit) ** 2)
