"""Chaboche's model: von Mises yield, any number of back stresses, Voce and linear isotropic hardening.

Each back stress follows dX = modulus N dp - rate X dp, with N the flow direction of von Mises value
one. N is taken at the end of a step and the law is integrated exactly along it, so a proportional
step of any size has no error. That leaves one scalar equation for dp:

    J(Z) - 3 G dp - sum(modulus (1 - e) / rate) - yield(p + dp) = 0
    Z = trial deviator - sum(e X),   e = exp(-rate dp)

State: plastic strain (6), p, then each back stress (6).
"""

from typing import Self

import numpy as np
from pydantic import model_validator

from fe_fatigue.materials.model import ACCUMULATED, Elasticity
from fe_fatigue.materials.radial import (
    GUESSED_ERROR,
    ZERO,
    A,
    Mapped,
    Voce,
    elastic_deviator,
    elastic_stress,
    plastic_tangent,
    prefetch_after,
)
from fe_fatigue.runtime.compiled import bare_kernel
from fe_fatigue.runtime.elementary import at_least, exp, exponentials
from fe_fatigue.runtime.lanes import (
    WIDTH,
    anywhere,
    dot,
    fetch,
    gather,
    magnitude,
    rows_from,
    scatter,
    spread,
    sqrt,
    stash,
    unless,
    where,
)
from fe_fatigue.schema import NonNegative, Positive, Table
from fe_fatigue.tensors import Floats, Ints


class Backstress(Table):
    modulus: NonNegative
    rate: NonNegative = 0


class Chaboche(Table):
    """Von Mises plasticity with nonlinear kinematic, Voce and linear isotropic hardening."""

    yield_stress: Positive
    isotropic_modulus: NonNegative = 0
    voce: Voce = Voce()
    backstresses: tuple[Backstress, ...] = ()

    @model_validator(mode="after")
    def _keeps_a_yield_surface(self) -> Self:
        if self.yield_stress + self.voce.saturation <= 0:
            raise ValueError("voce.saturation softens the yield stress to nothing. Make it smaller.")
        return self

    def constants(self) -> list[float]:
        """In the order of the UMAT's PROPS, after E and Poisson's ratio."""
        kinematic = [value for term in self.backstresses for value in (term.modulus, term.rate)]
        return [self.yield_stress, self.isotropic_modulus, self.voce.saturation, self.voce.rate, *kinematic]

    def build(self, elasticity: Elasticity) -> "ChabocheModel":
        return ChabocheModel(elasticity, np.array(self.constants(), dtype=float))


@bare_kernel
def _return_map(
    G: float,
    K: float,
    constants: Floats,
    points: Ints,
    start: Floats,
    strain: Floats,
    state: Floats,
    stress: Floats,
    guesses: Floats,
    new: Floats,
    moduli: Floats,
    scratch: Floats,
) -> None:
    """Each back stress has eight rows of `scratch`: itself, the share of it that is kept, and its gain."""
    initial, linear, saturation, voce_rate = constants[0], constants[1], constants[2], constants[3]
    terms = (len(constants) - 4) // 2
    for first in range(0, len(points), WIDTH):
        places, rows = rows_from(points, first)
        prefetch_after(rows, state)
        total, plastic, p = gather(strain, rows, 0, 6), gather(state, rows, 0, 6), gather(state, rows, 6, 1)
        trial = elastic_deviator(G, total, plastic)
        for k in range(terms):
            stash(scratch, 8 * k, gather(state, rows, 7 + 6 * k, 6))
        dp, low, high = spread(0.0), spread(0.0), spread(np.inf)
        guess = gather(guesses, rows, 0, 1)
        error = where(guess > 0, GUESSED_ERROR, 1e-11)
        for iteration in range(60):
            voce = exp(-voce_rate * (p + dp)) if saturation != 0 else spread(1.0)
            resistance = initial + linear * (p + dp) + saturation * (1 - voce) + 3 * G * dp
            h, bend = 3 * G + linear + saturation * voce_rate * voce, spread(0.0)
            Z, Z_dp, Z_bend = trial, spread(ZERO), spread(ZERO)
            for k in range(terms):
                modulus, rate = constants[4 + 2 * k], constants[5 + 2 * k]
                kept, gained = spread(1.0), modulus * dp
                if rate > 0 and iteration:
                    kept, change = exponentials(-rate * dp)
                    gained = -modulus / rate * change
                stash(scratch, 8 * k + 6, (kept, gained))
                resistance, h, bend = resistance + gained, h + modulus * kept, bend + rate * modulus * kept
                back = kept * fetch(scratch, 8 * k, 6)
                Z, Z_dp, Z_bend = Z - back, Z_dp + rate * back, Z_bend + rate * rate * back
            size = sqrt(dot(Z, Z))
            g, per_size = A * size - resistance, 1 / size
            h, bend = h - A * per_size * dot(Z, Z_dp), bend - A * per_size * dot(Z, Z_bend)
            done = (magnitude(g) <= error * resistance) | ((dp <= 0) & (g < 0))
            if not anywhere(unless(done)):
                break
            low, high = where(g > 0, dp, low), where(g > 0, high, dp)
            # Halley's method: the fast back stresses bend g sharply.
            better = dp + g * h / at_least(h * h - 0.5 * g * bend, 0.25 * h * h)
            better = better if iteration else where(guess > 0, guess, better)
            safer = where(high < np.inf, 0.5 * (low + high), low + g * (1 / (3 * G)))
            dp = where(done, dp, where((low < better) & (better < high), better, safer))
        flows = dp > 0
        n, dp = where(flows, per_size * Z, 0.0), where(done, dp, np.nan)
        scatter(guesses, rows, 0, dp)
        plastic += A * dp * n
        scatter(new, places, 0, (plastic, p + dp))
        for k in range(terms):
            kept, gained = fetch(scratch, 8 * k + 6, 1), fetch(scratch, 8 * k + 7, 1)
            scatter(new, places, 7 + 6 * k, kept * fetch(scratch, 8 * k, 6) + gained * (1 / A) * n)
        scatter(stress, rows, 0, elastic_stress(G, K, total, plastic))
        if len(moduli):
            turn, dp_strain = (
                where(flows, 2 * G * A * dp * per_size, 0.0),
                where(flows, 2 * G * A / h * n, 0.0),
            )
            scatter(moduli, places, 0, plastic_tangent(G, spread(K), n, turn, dp_strain, Z_dp))


class ChabocheModel(Mapped):
    mapping = _return_map

    def initial_state(self) -> Floats:
        return np.zeros(7 + 3 * (len(self.constants) - 4))

    def elastic_domain(self, state: Floats) -> tuple[Floats, Floats]:
        initial, modulus, saturation, rate = self.constants[:4]
        p, terms = state[:, ACCUMULATED], state.shape[1] // 6 - 1
        centre = state[:, 7:] @ np.tile(np.eye(6), (terms, 1))
        return centre, initial + modulus * p - saturation * np.expm1(-rate * p)
