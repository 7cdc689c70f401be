"""What the von Mises return mappings share. Tensors are Mandel rows of six, in `Lanes` of eight points."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fe_fatigue.materials.model import Elasticity, Response
from fe_fatigue.runtime.compiled import inline
from fe_fatigue.runtime.lanes import Lanes, Rows, dot, outer, prefetch, shelves
from fe_fatigue.schema import NonNegative, Table
from fe_fatigue.tensors import IDENTITY, Floats, Ints, deviator

#: J(x) = A |x| is the von Mises value of a deviator.
A = 1.5**0.5
ZERO, _UNIT = (0.0,) * 6, tuple(IDENTITY.tolist())
_SPHERICAL = tuple(np.outer(IDENTITY, IDENTITY).ravel().tolist())
_DEVIATORIC = tuple(deviator(np.eye(6)).ravel().tolist())
#: A search from a guess ends at this error in stress. Only the solver has guesses, and it needs far less.
GUESSED_ERROR = 1e-8


class Voce(Table):
    """Isotropic hardening: saturation * (1 - exp(-rate p)). A negative saturation softens."""

    saturation: float = 0
    rate: NonNegative = 0


@dataclass(frozen=True)
class Mapped(ABC):
    """A model with a compiled return `mapping`, which reads a body's arrays where they lie.

    Its arguments are G, K, `constants`, `points`, `start`, `strain`, `state`, `stress`, `guesses`, `new`,
    `moduli` and scratch. `points` are rows of the next five. A mapping may keep in `guesses` (n, 1) where its
    next search should start, or zero. `new` and `moduli` (n, 36) have a row for each of `points`, or the
    latter has none.
    """

    elasticity: Elasticity
    constants: Floats
    mapping: ClassVar[Any]

    @abstractmethod
    def initial_state(self) -> Floats: ...

    def update(self, start: Floats, strain: Floats, state: Floats, tangent: bool) -> Response:
        start, strain, state = (np.ascontiguousarray(array, dtype=float) for array in (start, strain, state))
        stress, moduli = np.empty((len(state), 6)), np.empty((len(state) if tangent else 0, 36))
        new = self._map(
            np.arange(len(state)), (start, strain, state, stress, np.zeros((len(state), 1))), moduli
        )
        return Response(stress, new, moduli.reshape(-1, 6, 6) if tangent else None)

    def update_at(self, points: Ints, *arrays: Floats) -> Floats:
        """The new states of some rows of start, strain, state, stress and guesses. It sets the last two."""
        return self._map(points, arrays, np.empty((0, 36)))

    def _map(self, points: Ints, arrays: tuple[Floats, ...], moduli: Floats) -> Floats:
        new = np.empty((len(points), len(self.initial_state())))
        G, K = self.elasticity.shear_modulus, self.elasticity.bulk_modulus
        scratch = shelves(4 * len(self.constants))
        type(self).mapping(G, K, self.constants, points, *arrays, new, moduli, scratch)
        return new


@inline
def prefetch_after(rows: Rows, state: Floats) -> None:
    """Points that yield lie together, so the next lanes' states mostly follow these."""
    prefetch(state, rows[-1] + 1, len(rows))


@inline
def elastic_deviator(G: float, strain: Lanes, plastic: Lanes) -> Lanes:
    return 2 * G * (strain - plastic - dot(strain, _UNIT) * (1 / 3) * _UNIT)


@inline
def elastic_stress(G: float, K: float, strain: Lanes, plastic: Lanes) -> Lanes:
    return elastic_deviator(G, strain, plastic) + K * dot(strain, _UNIT) * _UNIT


@inline
def isotropic_tangent(G: Lanes, K: Lanes) -> Lanes:
    return 2 * G * _DEVIATORIC + K * _SPHERICAL


@inline
def plastic_tangent(G: float, K: Lanes, n: Lanes, turn: Lanes, dp_strain: Lanes, Z_dp: Lanes) -> Lanes:
    """The tangent of stress = trial - 2 G A dp n, with n = Z / |Z| and turn = 2 G A dp / |Z|.

    dZ = 2 G dev(d strain) + Z_dp d(dp), and d(dp) = dp_strain . d strain.
    """
    flow = 2 * G * A * n + turn * (Z_dp - dot(n, Z_dp) * n)
    return isotropic_tangent(G * (1 - turn), K) + outer(2 * G * turn * n, n) - outer(flow, dp_strain)
