"""Notch rules: local stress and strain from the stress that an elastic notch would have."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fe_fatigue.errors import InputError, suggest
from fe_fatigue.materials.curves import CyclicCurve
from fe_fatigue.materials.groups import STRENGTH_PER_HARDNESS, takes_steel_rule
from fe_fatigue.materials.material import Material
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.compiled import inline, kernel
from fe_fatigue.tensors import MANDEL, Floats, deviator, von_mises

Rule = Literal["neuber", "glinka"]
#: The quadratic form s:s of a stress's deviator.
_DEVIATORIC = deviator(np.eye(6)) * MANDEL**2


def _constants(curve: CyclicCurve, youngs_modulus: float, rule: Rule) -> tuple[float, float, float, float]:
    """Both rules read s^2 / E + weight s ep = L^2 / E: Neuber's equates products, Glinka's energies."""
    weights = {"neuber": 1.0, "glinka": 2 / (1 + curve.hardening_exponent)}
    if rule not in weights:
        raise InputError(f"unknown notch rule '{rule}'. {suggest(rule, weights)}")
    return youngs_modulus, curve.strength_coefficient, curve.hardening_exponent, weights[rule]


@inline
def _solve(elastic: float, E: float, K: float, n: float, weight: float) -> tuple[float, float]:
    """Stress and plastic strain. Newton's method in ln(s / L) falls monotonically from the lesser bound."""
    if elastic == 0 or not abs(elastic) < np.inf:
        return elastic, elastic
    size, power = abs(elastic), 1 + 1 / n
    log_b = math.log(weight * E / size) + math.log(size / K) / n
    y = min(0.0, -log_b / power)
    for _ in range(50):
        first, second = math.exp(2 * y), math.exp(log_b + power * y)
        step = (first + second - 1) / (2 * first + power * second)
        y -= step
        if step < 1e-8:
            break
    return elastic * math.exp(y), elastic / (weight * E) * math.exp(log_b + y / n)


@kernel
def _solve_each(elastic: Floats, E: float, K: float, n: float, weight: float, out: Floats) -> None:
    for i in range(len(elastic)):
        out[i, 0], out[i, 1] = _solve(elastic[i], E, K, n, weight)


def notch_response(
    elastic_stress: ArrayLike, curve: CyclicCurve, youngs_modulus: float, rule: Rule = "neuber"
) -> tuple[Floats, Floats]:
    """Local stress and strain on the cyclic curve, for any array of Kt times nominal stress."""
    elastic, constants = np.asarray(elastic_stress, dtype=float), _constants(curve, youngs_modulus, rule)
    flat, out = elastic.ravel(), np.empty((elastic.size, 2))
    threads.in_slices(lambda a, b: _solve_each(flat[a:b], *constants, out[a:b]), len(flat), 20_000)
    stress, plastic = out.T.reshape(2, *elastic.shape)
    return stress, stress / youngs_modulus + plastic


@kernel
def _track(histories: Floats, E: float, K: float, n: float, weight: float) -> Floats:
    """Stress and plastic strain (2, points, steps) of repeating blocks, on Masing's loops with memory.

    The stack holds the reversals whose branches are open. A branch that passes the start of the one
    before it closes that loop, and the branch that the loop interrupted resumes.
    """
    steps = histories.shape[1]
    out, stack = np.empty((2, len(histories), steps)), np.empty(steps + 1, np.int64)
    for p in range(len(histories)):
        x = histories[p]
        previous = np.abs(x).argmax()
        out[0, p, previous], out[1, p, previous] = _solve(x[previous], E, K, n, weight)
        stack[0], top = previous, 0
        for _ in range(steps - 1):
            i = (previous + 1) % steps
            if (x[i] - x[previous]) * (x[previous] - x[stack[top]]) < 0:
                top += 1
                stack[top] = previous
            while top >= 2 and abs(x[i] - x[stack[top]]) >= abs(x[stack[top]] - x[stack[top - 1]]):
                top -= 2
            stress, plastic = _solve((x[i] - x[stack[top]]) / 2, E, K, n, weight)
            out[0, p, i], out[1, p, i] = (
                out[0, p, stack[top]] + 2 * stress,
                out[1, p, stack[top]] + 2 * plastic,
            )
            if x[i] == x[stack[0]]:
                top = 0
            previous = i
    return out


def track_notch(
    elastic_stress: Floats, curve: CyclicCurve, youngs_modulus: float, rule: Rule = "neuber"
) -> tuple[Floats, Floats]:
    """Local stress and strain at each step of a repeating block of Kt times nominal stress."""
    history = np.ascontiguousarray(elastic_stress, dtype=float)[None]
    stress, plastic = _track(history, *_constants(curve, youngs_modulus, rule))[:, 0]
    return stress, stress / youngs_modulus + plastic


def _times(tensors: Floats, matrix: Floats) -> Floats:
    """A linear map of (..., 6) as one product, which is several times as fast over a long history."""
    return (tensors.reshape(-1, 6) @ matrix).reshape(tensors.shape)


def dominant_stress(stress: Floats) -> tuple[Floats, Floats]:
    """Split histories (steps, points, 6) along the direction in which each swings most.

    Returns the signed von Mises value (steps, points) and the direction (points, 6), tensile if either.
    """
    swing = stress - stress.mean(axis=0)
    points = np.arange(stress.shape[1])
    direction = swing[np.einsum("tpk,tpk->tp", _times(swing, _DEVIATORIC), swing).argmax(axis=0), points]
    direction = direction / np.maximum(von_mises(direction), 1e-300)[:, None]
    direction *= np.where(direction[:, :3].sum(axis=1) < 0, -1, 1)[:, None]
    return 1.5 * np.einsum("tpk,pk->tp", stress, deviator(direction) * MANDEL**2), direction


def correct_for_yield(
    stress: Floats, curve: CyclicCurve, elasticity: Elasticity, rule: Rule = "neuber"
) -> tuple[Floats, Floats]:
    """Elastic-plastic stress and strain from elastic histories (steps, points, 6).

    The rule acts on the signed von Mises stress and keeps the ratios of the components. Whatever is not
    proportional to the dominant swing stays elastic.
    """
    elastic, direction = dominant_stress(stress)
    local, plastic = _track(
        np.ascontiguousarray(elastic.T), *_constants(curve, elasticity.youngs_modulus, rule)
    )
    corrected = stress + (local.T - elastic)[..., None] * direction
    strain = _times(corrected, elasticity.strain(np.eye(6)))
    return corrected, strain + plastic.T[..., None] * (1.5 * deviator(direction))


def notch_factor(material: Material, kt: float, radius: float | None, method: str | None) -> float:
    """Kf of a steel by Peterson or Neuber, with the usual fits of their lengths to tensile strength."""
    strength = material.tensile_strength or STRENGTH_PER_HARDNESS * (material.hardness or 0)
    if method not in ("peterson", "neuber") or radius is None or not 0 < radius < np.inf:
        raise InputError("Kf needs a method, peterson or neuber, and a notch radius above zero.")
    if not strength or not takes_steel_rule(material.metal_group(), "The rule for Kf"):
        raise InputError(
            "Kf is known only for a steel with a tensile_strength or a hardness. Give Kf in place of Kt."
        )
    if method == "peterson":
        return 1 + (kt - 1) / (1 + 0.0254 * (2070 / strength) ** 1.8 / radius)
    return 1 + (kt - 1) / (1 + math.sqrt(10 ** (-(strength - 134) / 586) / radius))
