"""What the solver asks of a constitutive model. Tensors here are Mandel rows of six."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fe_fatigue.tensors import IDENTITY, Floats, deviator

#: Every model's state starts with these two; the rest is its own.
PLASTIC_STRAIN = slice(0, 6)
ACCUMULATED = 6
#: A unit of tensile strain that keeps the volume.
TENSION = np.array([1, -0.5, -0.5, 0, 0, 0])


@dataclass(frozen=True)
class Elasticity:
    """Isotropic elasticity. Its two maps hold for plain and Mandel components alike."""

    youngs_modulus: float
    poisson_ratio: float

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 * (1 + self.poisson_ratio))

    @property
    def bulk_modulus(self) -> float:
        return self.youngs_modulus / (3 * (1 - 2 * self.poisson_ratio))

    @cached_property
    def stiffness(self) -> Floats:
        return self.stress(np.eye(6))

    def stress(self, strain: Floats) -> Floats:
        trace = strain[..., :3].sum(axis=-1, keepdims=True)
        return 2 * self.shear_modulus * deviator(strain) + self.bulk_modulus * trace * IDENTITY

    def strain(self, stress: Floats) -> Floats:
        trace = stress[..., :3].sum(axis=-1, keepdims=True)
        return deviator(stress) / (2 * self.shear_modulus) + trace / (9 * self.bulk_modulus) * IDENTITY


class Response(NamedTuple):
    """Stress (n, 6), new state (n, k) and, when asked for, d stress / d strain (n, 6, 6)."""

    stress: Floats
    state: Floats
    tangent: Floats | None


class Model(Protocol):
    """Rate-independent plasticity with stress = stiffness @ (strain - plastic strain)."""

    @property
    def elasticity(self) -> Elasticity: ...

    def initial_state(self) -> Floats:
        """The virgin state (k,): plastic strain, accumulated plastic strain, then the model's own."""
        ...

    def elastic_domain(self, state: Floats) -> tuple[Floats, Floats]:
        """Centre (n, 6) and radius (n,) of a ball in which no step that ends there changes the state.

        The solver skips each point with sqrt(3/2) |deviator(stress) - centre| <= radius.
        A radius of zero is always safe.
        """
        ...

    def update(self, start: Floats, strain: Floats, state: Floats, tangent: bool) -> Response:
        """Take n points with `state` (n, k) along a straight path from `start` to `strain` (n, 6).

        The arguments stay unchanged, and threads may call this at once. A point that fails gets NaN.
        """
        ...


class Plasticity(Protocol):
    """A `[plasticity]` table, registered under the entry-point group `fe_fatigue.models`."""

    def build(self, elasticity: Elasticity) -> Model: ...


def flow_stress(model: Model, strain: float) -> float:
    """The virgin material's stress in tension, at a `strain` that keeps its volume."""
    end = strain * TENSION[None]
    return 1.5 * float(model.update(0 * end, end, model.initial_state()[None], False).stress[0, 0])
