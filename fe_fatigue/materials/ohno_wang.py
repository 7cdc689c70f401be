"""Ohno and Wang's second model: back stresses that recover only as they near their bounds.

With r = modulus / rate, m the exponent and N the flow direction of von Mises value one,

    dX = (modulus N - rate X (J(X) / r)^m max(<N,X> / J(X), 0)) dp

Recovery acts along X, so X takes the direction of Y = X + modulus N dp. Its size j = J(X) / r falls
freely, and rises by dj = (1 - j^(m + 1)) dt, where dt is the rise that Y has. That is integrated exactly,
so a proportional step of any size has no error. Newton's method finds the step's plastic strain.

State: plastic strain (6), p, then each back stress (6).
"""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fe_fatigue.materials.chaboche import Backstress, Chaboche, ChabocheModel
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.materials.radial import A
from fe_fatigue.runtime.compiled import bare_kernel, inline
from fe_fatigue.tensors import Floats, Ints

Exponent = Annotated[float, Field(ge=0, le=1000)]
#: A back stress keeps this share of its bound away from it, where the integral of its growth is infinite.
_GAP = 1e-14


class BoundedBackstress(Backstress):
    exponent: Exponent | None = None


class OhnoWang(Chaboche):
    """Ohno and Wang's kinematic hardening, whose ratcheting fades as its exponent grows."""

    backstresses: tuple[BoundedBackstress, ...] = ()
    #: For each back stress that has none of its own.
    exponent: Exponent | None = None

    @model_validator(mode="after")
    def _has_its_exponents(self) -> Self:
        if self.exponent is None and any(term.rate and term.exponent is None for term in self.backstresses):
            raise ValueError("exponent is missing. Give one for the model, or one in each back stress.")
        return self

    def constants(self) -> list[float]:
        """In the order of the UMAT's PROPS, after E and Poisson's ratio."""
        values = super().constants()[:4]
        for term in self.backstresses:
            values += [
                term.modulus,
                term.rate,
                (self.exponent or 0) if term.exponent is None else term.exponent,
            ]
        return values

    def build(self, elasticity: Elasticity) -> "OhnoWangModel":
        return OhnoWangModel(elasticity, np.array(self.constants(), dtype=float))


@inline
def _dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@inline
def _far_series(size: float, z: float, q: float) -> float:
    """The integral of 1 / (1 - j^q) from zero to `size`, for z = size^q up to a half."""
    total, power, k = 0.0, 1.0, 0
    while power > 1e-16:
        total, power, k = total + power / (q * k + 1), power * z, k + 1
    return size * total


@inline
def _near_series(u: float, q: float) -> float:
    """The same but for a constant, for u = 1 - size^q up to a half."""
    total, term, k = math.log(u), 1.0, 0
    while term > 1e-16:
        k += 1
        term *= u * (k - 1 / q) / k
        total += term / k
    return -total / q


@inline
def _time(gap: float, q: float, joint: float) -> tuple[float, float]:
    """The t at which j reaches 1 - gap from zero, and dj / dt there. `joint` makes the series meet."""
    u = -math.expm1(q * math.log1p(-gap)) if gap < 1 else 1.0
    return (_far_series(1 - gap, 1 - u, q) if u > 0.5 else joint + _near_series(u, q)), u


@inline
def _grow(least: float, rise: float, q: float, joint: float) -> tuple[float, float, float]:
    """j after `rise` of t from `least`, and dj / dt at the start and at the end."""
    gap = max(1 - least, _GAP)
    time, first = _time(gap, q, joint)
    goal, speed = time + rise, first
    for _ in range(60):  # t is concave in -ln(gap), so Newton's method rises to the answer
        move = (goal - time) * speed
        gap = max(gap * math.exp(-move / gap), _GAP)
        if move < 1e-14 or gap == _GAP:
            break
        time, speed = _time(gap, q, joint)
    return 1 - gap, first, 0.0 if gap == _GAP else speed


@inline
def _add_backstress(
    term: Floats, joint: float, old: Floats, length: float, n: Floats, new: Floats, slopes: Floats
) -> None:
    """Set `new` after the plastic strain `length` n, and add its gradient by that strain to `slopes`."""
    h, along = term[0] / 1.5, _dot(old, n)
    for i in range(6):
        new[i] = old[i] + h * length * n[i]
    size = math.sqrt(_dot(new, new))
    kept = 1.0
    if h * term[1] > 0 and along + h * length > 0 and size > 0:
        bound, against = term[0] / (A * term[1]), min(along, 0.0)
        least = math.sqrt(max(_dot(old, old) - against**2, 0.0))
        reached, first, last = _grow(least / bound, (size - least) / bound, term[2] + 1, joint)
        kept = reached * bound / size
        # After a reversal the size is least within the step, and how small it gets depends on n.
        turn = -last * (1 / first - 1) * against / (least * length) if least > 1e-7 * bound else 0.0
        for i in range(6):
            for j in range(6):
                gradient = h * (last - kept) * new[j] / size + turn * (old[j] - along * n[j])
                slopes[i, j] += new[i] / size * gradient
    for i in range(6):
        new[i] *= kept
        slopes[i, i] += kept * h


@inline
def _invert(matrix: Floats) -> None:
    """Gauss and Jordan's elimination in place. The elastic stiffness on the diagonal spares the pivoting."""
    for k in range(6):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        for j in range(6):
            matrix[k, j] /= pivot
        for i in range(6):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(6):
                    matrix[i, j] -= factor * matrix[k, j]


@inline
def _yield_stress(constants: Floats, p: float) -> tuple[float, float]:
    """The yield stress, and its slope by p."""
    voce = constants[2] * math.exp(-constants[3] * p)
    return constants[0] + constants[1] * p + constants[2] - voce, constants[1] + constants[3] * voce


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
    """Its series vary in length from point to point, so it takes them one at a time."""
    terms = (len(constants) - 4) // 3
    trial, flow, n, miss, step, back = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    slopes, joints, stiffest = scratch[6:], scratch[12:, 0], 2 * G
    for k in range(terms):
        q = constants[6 + 3 * k] + 1
        joints[k] = _far_series(0.5 ** (1 / q), 0.5, q) - _near_series(0.5, q)
        stiffest += constants[4 + 3 * k] / 1.5
    for place, point in enumerate(points):
        own, trace = new[place], strain[point, 0] + strain[point, 1] + strain[point, 2]
        for i in range(len(own)):
            own[i] = state[point, i]
        for i in range(6):
            miss[i] = trial[i] = 2 * G * (strain[point, i] - own[i] - (trace / 3 if i < 3 else 0.0))
            for k in range(terms):
                miss[i] -= own[7 + 6 * k + i]
        limit, hardening = _yield_stress(constants, own[6])
        size, length = math.sqrt(_dot(miss, miss)), 0.0
        if A * size > (1 + 1e-10) * limit:
            for i in range(6):
                flow[i] = miss[i] * (1 - limit / (A * size)) / (stiffest + max(hardening, 0.0) / 1.5)
            best = np.inf
            for _ in range(200):
                length = math.sqrt(_dot(flow, flow))
                limit, hardening = _yield_stress(constants, own[6] + length / A)
                for i in range(6):
                    n[i] = flow[i] / length
                    miss[i] = trial[i] - 2 * G * flow[i] - limit / A * n[i]
                for i in range(6):
                    for j in range(6):
                        slopes[i, j] = (hardening / 1.5 - limit / (A * length)) * n[i] * n[j]
                    slopes[i, i] += 2 * G + limit / (A * length)
                for k in range(terms):
                    _add_backstress(
                        constants[4 + 3 * k :], joints[k], own[7 + 6 * k :], length, n, back, slopes
                    )
                    for i in range(6):
                        miss[i] -= back[i]
                error = math.sqrt(_dot(miss, miss))
                if not error < best:  # the step overshot, so take half of it back
                    for i in range(6):
                        step[i] /= 2
                        flow[i] -= step[i]
                    continue
                best = error
                _invert(slopes)
                if error <= 1e-12 * size:
                    break
                for i in range(6):
                    step[i] = _dot(slopes[i], miss)
                    flow[i] += step[i]
            else:
                length = np.nan
        for i in range(6):
            stress[point, i] = trial[i] + (K * trace if i < 3 else 0.0)
            for j in range(6 if len(moduli) else 0):
                moduli[place, 6 * i + j] = (2 * G if i == j else 0.0) + (
                    K - 2 * G / 3 if max(i, j) < 3 else 0.0
                )
        if length != 0:
            own[6] += length / A
            for i in range(6):
                own[i] += length * n[i]
                stress[point, i] -= 2 * G * length * n[i]
                mean = (slopes[i, 0] + slopes[i, 1] + slopes[i, 2]) / 3
                for j in range(6 if len(moduli) else 0):
                    moduli[place, 6 * i + j] -= 4 * G * G * (slopes[i, j] - (mean if j < 3 else 0.0))
            for k in range(terms):
                old = own[7 + 6 * k :]
                _add_backstress(constants[4 + 3 * k :], joints[k], old, length, n, back, slopes)
                for i in range(6):
                    old[i] = back[i]


class OhnoWangModel(ChabocheModel):
    mapping = _return_map

    def initial_state(self) -> Floats:
        return np.zeros(7 + 2 * (len(self.constants) - 4))
