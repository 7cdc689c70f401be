"""Masing's behaviour with memory: multilinear kinematic hardening, as Besseling's overlay.

In a uniaxial test, with p the plastic strain, the table stands for

    stress = yield_stress + sum(modulus min(p, 1 / rate))

The metal is taken as fractions that share one strain. Each is perfectly plastic, and yields at one knee
of that curve; a last one stays elastic. Each fraction returns radially by itself, so nothing is iterated,
the tangent is symmetric, and a proportional step of any size has no error.

State: plastic strain (6), p, then each fraction's own plastic strain (6).
"""

from typing import Any

import numpy as np

from fe_fatigue.materials.chaboche import Backstress
from fe_fatigue.materials.curves import CyclicCurve
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.materials.radial import (
    ZERO,
    A,
    Mapped,
    elastic_deviator,
    elastic_stress,
    isotropic_tangent,
    prefetch_after,
)
from fe_fatigue.runtime.compiled import bare_kernel
from fe_fatigue.runtime.elementary import at_least, at_most
from fe_fatigue.runtime.lanes import (
    WIDTH,
    anywhere,
    dot,
    gather,
    outer,
    rows_from,
    scatter,
    spread,
    sqrt,
    where,
)
from fe_fatigue.schema import Positive, Table
from fe_fatigue.tensors import Floats, Ints

#: A fitted polygon keeps within this share of the curve's stress, between these total strains.
POLYGON_ERROR, _STRAINS = 0.005, (1e-7, 0.15)


class Masing(Table):
    """Multilinear kinematic hardening: loops close at once, and keep their mean stress."""

    yield_stress: Positive
    backstresses: tuple[Backstress, ...] = ()

    def constants(self) -> list[float]:
        """In the order of the UMAT's PROPS, after E and Poisson's ratio."""
        linear = sum(term.modulus for term in self.backstresses if not term.rate)
        bounded = sorted((term for term in self.backstresses if term.rate), key=lambda term: -term.rate)
        return [
            self.yield_stress,
            linear,
            *(value for term in bounded for value in (term.modulus, term.rate)),
        ]

    def build(self, elasticity: Elasticity) -> "MasingModel":
        constants, stiff = np.array(self.constants(), dtype=float), 3 * elasticity.shear_modulus
        knees = np.append(0, 1 / constants[3::2])
        slopes = constants[1] + np.append(np.cumsum(constants[2::2][::-1])[::-1], 0)
        stresses = self.yield_stress + np.append(0, np.cumsum(slopes[:-1] * np.diff(knees)))
        shares = np.diff(stiff / (stiff + slopes), prepend=0)
        return MasingModel(elasticity, np.column_stack([shares, stresses + stiff * knees]).ravel())


def polygon(curve: CyclicCurve, youngs_modulus: float, error: float = POLYGON_ERROR) -> dict[str, Any]:
    """The table with the fewest knees whose stress, at any strain, is within `error` of the curve's.

    The knees lie on the curve raised by `error`, and each chord is as long as its sag allows.
    """
    strain = np.geomspace(*_STRAINS, 1500)
    stress = curve.stress_at_strain(strain, youngs_modulus)
    raised, lowered = (1 + error) * stress, (1 - error) * stress
    knees = [min(int(np.count_nonzero(raised >= youngs_modulus * strain)), len(strain) - 2)]
    while (at := knees[-1]) < len(strain) - 1:
        chord, least = (
            (line[at + 1 :] - raised[at]) / (strain[at + 1 :] - strain[at]) for line in (raised, lowered)
        )
        knees.append(at + int(np.count_nonzero(chord >= np.maximum.accumulate(least))))
    plastic = strain[knees] - raised[knees] / youngs_modulus
    if plastic[-1] <= plastic[0]:  # the curve never leaves the elastic line
        return {"yield_stress": float(raised[-1]), "backstresses": []}
    plastic -= plastic[0]
    moduli = -np.diff(np.diff(raised[knees]) / np.diff(plastic), append=0)
    rates = np.append(1 / plastic[1:-1], 0)
    terms = [{"modulus": float(m), "rate": float(r)} for m, r in zip(moduli, rates, strict=True)]
    return {"yield_stress": float(raised[knees[0]]), "backstresses": terms}


@bare_kernel
def _inner_ball(G: float, fractions: Floats, points: Ints, state: Floats, ball: Floats) -> None:
    """The weakest fraction's yield surface, shrunk until it lies inside all the others: centre, radius."""
    for first in range(0, len(points), WIDTH):
        rows = rows_from(points, first)[1]
        room, weakest = spread(fractions[1]), gather(state, rows, 7, 6)
        for k in range(1, len(fractions) // 2):
            apart = gather(state, rows, 7 + 6 * k, 6) - weakest
            room = at_most(room, fractions[2 * k + 1] - 2 * G * A * sqrt(dot(apart, apart)))
        scatter(ball, rows, 0, (2 * G * (weakest - gather(state, rows, 0, 6)), at_least(room, 0.0)))


@bare_kernel
def _return_map(
    G: float,
    K: float,
    fractions: Floats,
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
    for first in range(0, len(points), WIDTH):
        places, rows = rows_from(points, first)
        prefetch_after(rows, state)
        total, flow = gather(strain, rows, 0, 6), spread(ZERO)
        # What yielding takes from the shear stiffness: a share in all directions, and more along the flow.
        lost, along = spread(0.0), outer(flow, flow)
        for k in range(len(fractions) // 2):
            share, limit, own = fractions[2 * k], fractions[2 * k + 1], gather(state, rows, 7 + 6 * k, 6)
            trial = elastic_deviator(G, total, own)
            square = dot(trial, trial)
            yields = 1.5 * square > (1 + 1e-11) * limit * limit
            if anywhere(yields):
                kept = where(yields, limit / A / sqrt(square), 1.0)
                slip = (1 - kept) * (0.5 / G) * trial
                own, flow, lost = own + slip, flow + share * slip, lost + share * (1 - kept)
                if len(moduli):
                    along += outer(where(yields, 2 * G * share * kept / square, 0.0) * trial, trial)
            scatter(new, places, 7 + 6 * k, own)
        plastic = gather(state, rows, 0, 6) + flow
        scatter(new, places, 0, (plastic, gather(state, rows, 6, 1) + sqrt(dot(flow, flow)) * (1 / A)))
        scatter(stress, rows, 0, elastic_stress(G, K, total, plastic))
        if len(moduli):
            scatter(moduli, places, 0, isotropic_tangent(G * (1 - lost), spread(K)) - along)


class MasingModel(Mapped):
    """`constants` are each fraction's share of the volume and its yield stress, the weakest first."""

    mapping = _return_map

    def initial_state(self) -> Floats:
        return np.zeros(7 + 3 * len(self.constants))

    def elastic_domain(self, state: Floats) -> tuple[Floats, Floats]:
        state, ball = np.ascontiguousarray(state, dtype=float), np.empty((len(state), 7))
        _inner_ball(self.elasticity.shear_modulus, self.constants, np.arange(len(state)), state, ball)
        return ball[:, :6], ball[:, 6]
