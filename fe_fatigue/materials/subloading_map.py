"""The implicit return mapping of the subloading model, after Chang (doi 10.1007/s00707-025-04339-0).

1. With the state frozen, R0 is the least normal-yield ratio on the straight path to the trial stress.
   The step is elastic if the ratio still falls at the path's end, or ends below the elastic limit.
2. The back stress, the core and the ratio are integrated exactly along the final flow direction. The
   ratio depends on w, the integral of u dp, in which the Masing term and the damage take their values
   at half the step.
3. One scalar equation gives dp. It is solved for sqrt(dp), in which R is smooth at the elastic limit.
4. The tangent follows dp, R0 and the Masing term; it is not symmetric.
"""

import math

import numpy as np

from fe_fatigue.materials.radial import (
    GUESSED_ERROR,
    A,
    elastic_deviator,
    elastic_stress,
    isotropic_tangent,
    plastic_tangent,
    prefetch_after,
)
from fe_fatigue.runtime.compiled import bare_kernel, inline
from fe_fatigue.runtime.elementary import angle, at_least, at_most, exp, exponentials, sin
from fe_fatigue.runtime.lanes import (
    WIDTH,
    Lanes,
    anywhere,
    dot,
    fetch,
    gather,
    magnitude,
    outer,
    rows_from,
    scatter,
    spread,
    sqrt,
    stash,
    unless,
    where,
)
from fe_fatigue.tensors import Floats, Ints

_EULER = 0.5772156649015329


@inline
def _exponential_integral(x: float) -> float:
    """E1(x), by its series or its continued fraction."""
    if x < 3:
        term, total = -1.0, 0.0
        for k in range(1, 40):
            term *= -x / k
            total += term / k
            if abs(term) < 1e-17:
                break
        return total - _EULER - math.log(x)
    tail = 0.0
    for k in range(int(8 + 100 / x), 0, -1):
        tail = k * k / (x + 2 * k + 1 - tail)
    return math.exp(-x) / (x + 1 - tail)


@inline
def _grow_logarithmic(R0: Lanes, w: Lanes, wanted: Lanes, scratch: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """R after w = integral of u dp, and its derivatives by w and by R0. A lane not `wanted` keeps its last.

    With x = -ln R, the law integrates to E1(x) = E1(x0) + w. Its series vary in length, so lanes take turns.
    """
    stash(scratch, 3, (R0, w, where(wanted, 1.0, 0.0)))
    for lane in range(WIDTH):
        if scratch[5, lane] == 0:
            continue
        x0 = -math.log(max(scratch[3, lane], 1e-30))
        target = _exponential_integral(x0) + scratch[4, lane]
        t = -_EULER - target
        if target < 36:
            for _ in range(100):  # Newton's method in ln x rises monotonically from this lower bound
                x = math.exp(t)
                step = (_exponential_integral(x) - target) * math.exp(x)
                t += step
                if step < 1e-9:
                    break
        x = math.exp(t)
        scratch[0, lane], scratch[1, lane], scratch[2, lane] = math.exp(-x), x, x / x0
    return fetch(scratch, 0, 1), fetch(scratch, 1, 1), fetch(scratch, 2, 1)


@inline
def _grow_cotangent(Re: float, sine0: Lanes, cosine0: Lanes, w: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The same for the cotangent law, from the sine and cosine of R0's angle."""
    k = math.pi / 2 / (1 - Re)
    decay, change = exponentials(-k * w)
    cosine, sine = cosine0 * decay, sqrt(sine0 * decay * sine0 * decay - change * (1 + decay))
    per_sine = 1 / sine
    return Re + angle(sine, cosine) * (1 / k), cosine * per_sine, sine0 * decay * per_sine


@inline
def _ratio(yy: Lanes, yD: Lanes, DD: Lanes, F: Lanes) -> Lanes:
    """The R with J(y + R F D) = R F, from the dot products of y and D."""
    yy, yD, room = 1.5 * yy, 1.5 * yD, 1 - 1.5 * DD
    return (yD + sqrt(yD * yD + room * yy)) / (F * room)


@inline
def _least_ratio(G: float, F: Lanes, y: Lanes, step: Lanes, D: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The least R from y to y + step, its derivative by the strain, and whether R rises after it."""
    length, DD, ys, Ds = dot(step, step), dot(D, D), dot(y, step), dot(D, step)
    per_length = where(length > 0, 1 / length, 0.0)
    across = y - ys * per_length * step
    R = _ratio(dot(across, across), dot(across, D), DD - Ds * Ds * per_length, F)
    t = (ys + R * F * Ds) * per_length * -1
    normal = y + t * step + R * F * D
    scale = where((t > 0) & (R > 1e-9), 3 * G * t / (F * (R * F - 1.5 * dot(normal, D))), 0.0)
    return where(t > 0, R, _ratio(dot(y, y), dot(y, D), DD, F)), scale * normal, (length > 0) & (t < 1)


@inline
def _fading(amount: float, rate: float, p: Lanes) -> Lanes:
    """exp(-rate p), if the `amount` that it scales is any."""
    return exp(-rate * p) if amount != 0 else spread(1.0)


@bare_kernel
def return_map(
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
    F0, Fs, mF, H0, Hs, mH, b, chi, c, law, u0, Re, uc, d_limit, d_rate = constants
    for first in range(0, len(points), WIDTH):
        places, rows = rows_from(points, first)
        prefetch_after(rows, state)
        total, plastic, p = gather(strain, rows, 0, 6), gather(state, rows, 0, 6), gather(state, rows, 6, 1)
        back, D = gather(state, rows, 7, 6), gather(state, rows, 13, 6)
        F, H = F0 + Fs * (1 - _fading(Fs, mF, p)), H0 + Hs * (1 - _fading(Hs, mH, p))
        trial, y = (
            elastic_deviator(G, total, plastic),
            elastic_deviator(G, gather(start, rows, 0, 6), plastic),
        )
        step, y = trial - y, y - H * back - F * D
        R0, R0_strain, rises = _least_ratio(G, F, y, step, D)
        R0_strain = where((Re < R0) & (R0 < 1 - 1e-12), R0_strain, 0.0)
        R0 = at_most(at_least(R0, Re), 1 - 1e-12)
        n = y + step + R0 * F * D
        size0 = sqrt(dot(n, n))
        excess = A * size0 - R0 * F
        flows = rises & (excess > 1e-10 * F)

        # The Masing term reads <N, D> along the trial direction.
        per_size0 = 1 / size0
        along = dot(n, D) * per_size0
        across = A * F * (dot(D, D) - along * along) * per_size0
        along_strain = 2 * G * A * per_size0 * (D - along * per_size0 * n) + across * R0_strain
        sine0, cosine0 = sin((R0 - Re) * (math.pi / 2 / (1 - Re))), sin((1 - R0) * (math.pi / 2 / (1 - Re)))

        q, low, high, busy = gather(guesses, rows, 0, 1), spread(0.0), spread(np.inf), flows
        q, error = where(q > 0, q, sqrt(excess * (1 / (6 * G)))), where(q > 0, GUESSED_ERROR, 1e-12)
        for _ in range(100):
            dp = q * q
            eF, eH = _fading(Fs, mF, p + dp), _fading(Hs, mH, p + dp)
            F, F_dp, H, H_dp = F0 + Fs * (1 - eF), Fs * mF * eF, H0 + Hs * (1 - eH), Hs * mH * eH
            eb, half, ed = exp(-b * dp), exp(-c / 2 * dp), _fading(d_limit, d_rate, p + 0.5 * dp)
            ec, lag, sound = half * half, (A * along - chi) * half, 1 - d_limit * (1 - ed)
            u = u0 * exp(uc * (chi + lag))
            w = u * sound * dp
            if law:
                R, R_w, R_R0 = _grow_cotangent(Re, sine0, cosine0, w)
            else:
                R, R_w, R_R0 = _grow_logarithmic(R0, w, busy, scratch)
            R_dp = R_w * (u * (sound - d_limit * d_rate / 2 * ed * dp) - uc * c / 2 * lag * w)
            core, core_dp = (1 - R) * F, (1 - R) * F_dp - R_dp * F
            Z = trial - H * eb * back - core * ec * D
            Z_dp = (H * b - H_dp) * eb * back + (core * c - core_dp) * ec * D
            size = sqrt(dot(Z, Z))
            g, per_size = A * size - 3 * G * dp - H * (1 - eb) - core * chi * (1 - ec) - R * F, 1 / size
            h = 3 * G + H_dp * (1 - eb) + H * b * eb + R_dp * F + R * F_dp - A * dot(Z, Z_dp) * per_size
            h += chi * (core_dp * (1 - ec) + core * c * ec)
            busy = busy & unless((magnitude(g) <= error * (F + A * size)) | (high - low <= 1e-15 * q))
            if not anywhere(busy):
                break
            low, high = where(g > 0, q, low), where(g > 0, high, q)
            better, safer = q + g / (2 * q * h), where(high < np.inf, 0.5 * (low + high), 2 * low)
            q = where(busy, where((low < better) & (better < high), better, safer), q)

        n, dp = per_size * Z, where(flows, where(busy, np.nan, dp), 0.0)
        scatter(guesses, rows, 0, where(dp > 0, q, 0.0))
        plastic = where(flows, plastic + A * dp * n, plastic)
        scatter(new, places, 0, (plastic, p + dp))
        scatter(new, places, 7, where(flows, eb * back + (1 - eb) * (1 / A) * n, back))
        core_after = where(flows, ec * D + chi / A * (1 - ec) * n, D)
        scatter(new, places, 13, (core_after, -d_limit * exponentials(-d_rate * (p + dp))[1]))
        scatter(stress, rows, 0, elastic_stress(G, K, total, plastic))
        if len(moduli):
            nD, turn = dot(n, D), 2 * G * A * dp * per_size
            R_strain = R_R0 * R0_strain + R_w * w * uc * half * along_strain  # at fixed dp
            dp_strain = (2 * G * A * n + F * (A * ec * nD + chi * (1 - ec) - 1) * R_strain) * (1 / h)
            tangent = plastic_tangent(G, spread(K), n, turn, dp_strain, Z_dp)
            tangent -= outer(turn * F * ec * (D - nD * n), R_strain)
            scatter(moduli, places, 0, where(flows, tangent, isotropic_tangent(spread(G), spread(K))))
