"""Find the plane on which a damage parameter is greatest.

The hemisphere of normals is three faces of a cube. A coarse grid covers them all; then every cell that
could still hold the maximum, given how sharply such a parameter can bend, is quartered, again and again.
So the search keeps all rival peaks in hand, and does not depend on where it starts.

The shear amplitude is the radius of the least circle round the shear vector's path (Papadopoulos).
"""

import math

import numpy as np

from fe_fatigue.fatigue.parameter import PlaneParameter
from fe_fatigue.fatigue.shear_work import loop_factors, mix, principal_ends
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.compiled import inline, inline_finite, kernel
from fe_fatigue.tensors import Floats, Ints

#: The first grid's side, the most cells that go on from a level, the levels that keep many, and all levels.
_GRID, _KEPT, _WIDE_LEVELS, _LEVELS = 11, 90, 5, 11
#: How many half chords the stress and the strain path have, and the factor on the shear work.
Loop = tuple[int, int, float]


def search_planes(stress: Floats, strain: Floats, parameter: PlaneParameter) -> tuple[Floats, Floats]:
    """The greatest value (points,) and its normal (points, 3), of histories (steps, points, 6)."""
    values, normals = np.empty(stress.shape[1]), np.empty((stress.shape[1], 3))
    stress, strain = np.ascontiguousarray(stress, dtype=float), np.ascontiguousarray(strain, dtype=float)
    threads.in_slices(
        lambda a, b: _search(stress, strain, parameter.weights, a, b, values, normals), len(values), least=20
    )
    leading = np.take_along_axis(normals, np.abs(normals).argmax(axis=1)[:, None], axis=1)
    return values, normals * np.sign(leading)


@inline
def in_plane_axes(x: float, y: float, z: float) -> tuple[float, float, float, float, float, float]:
    """Two unit vectors that complete the normal (x, y, z) to a frame."""
    sign = 1.0 if z >= 0 else -1.0
    a = -1 / (sign + z)
    return 1 + sign * x * x * a, sign * x * y * a, -sign * x, x * y * a, sign + y * y * a, -y


@inline
def _least_circle(u: Floats, v: Floats) -> float:
    """The radius of the least circle round points, by taking in the farthest until none is outside."""
    a = b = c = 0
    x, y, square = u[0], v[0], 0.0
    for _ in range(64):
        far, reach = 0, 0.0
        for i in range(len(u)):
            distance = (u[i] - x) ** 2 + (v[i] - y) ** 2
            if distance > reach:
                far, reach = i, distance
        if reach <= square * (1 + 1e-10):
            break
        # The new circle passes through the farthest point and one or two of the three that held the old.
        square, old = np.inf, (a, b, c)
        for j, k in ((a, a), (b, b), (c, c), (a, b), (b, c), (a, c)):
            px, py, qx, qy = u[j] - u[far], v[j] - v[far], u[k] - u[far], v[k] - v[far]
            cx, cy, twice = px / 2, py / 2, 2 * (px * qy - py * qx)
            if twice != 0 and j != k:
                pp, qq = px * px + py * py, qx * qx + qy * qy
                cx, cy = (qy * pp - py * qq) / twice, (px * qq - qx * pp) / twice
            reach = cx * cx + cy * cy
            for i in old:
                reach = max(reach, (u[i] - u[far] - cx) ** 2 + (v[i] - v[far] - cy) ** 2)
            if reach < square:
                x, y, square, a, b, c = u[far] + cx, v[far] + cy, reach, far, j, k
    return square**0.5


@inline
def _shear_amplitude(T: Floats, x: float, y: float, z: float, u: Floats, v: Floats) -> float:
    ax, ay, az, bx, by, bz = in_plane_axes(x, y, z)
    for t in range(len(T)):
        tx = T[t, 0] * x + T[t, 3] * y + T[t, 5] * z
        ty = T[t, 3] * x + T[t, 1] * y + T[t, 4] * z
        tz = T[t, 5] * x + T[t, 4] * y + T[t, 2] * z
        u[t], v[t] = ax * tx + ay * ty + az * tz, bx * tx + by * ty + bz * tz
    return _least_circle(u, v)


@inline_finite
def _greatest_shear(T: Floats, cells: Floats, count: int, squares: Floats) -> None:
    """The greatest square of the shear of tensors `T` on each plane of `cells`."""
    x, y, z = cells[0], cells[1], cells[2]
    for k in range(count):
        squares[k] = 0
    for t in range(len(T)):
        a0, a1, a2, a3, a4, a5 = T[t, 0], T[t, 1], T[t, 2], T[t, 3], T[t, 4], T[t, 5]
        for k in range(count):
            p, q, r = x[k], y[k], z[k]
            tx, ty, tz = a0 * p + a3 * q + a5 * r, a3 * p + a1 * q + a4 * r, a5 * p + a4 * q + a2 * r
            square = (ty * r - tz * q) ** 2 + (tz * p - tx * r) ** 2 + (tx * q - ty * p) ** 2
            squares[k] = square if square > squares[k] else squares[k]


@inline
def _shear_amplitudes(T: Floats, pairs: int, cells: Floats, count: int, work: Floats, path: Floats) -> None:
    """Set work[3] to the shear amplitude on each plane. `T` is as `_centre` leaves it.

    The least circle is no larger than the one about the path's centre, and no smaller than any half chord.
    Most paths are straight or symmetric, and then those two agree.
    """
    most, least = work[3], work[4]
    _greatest_shear(T[1], cells, count, most)
    _greatest_shear(T[2, :pairs], cells, count, least)
    for k in range(count):
        scale = 1 / (cells[0, k] ** 2 + cells[1, k] ** 2 + cells[2, k] ** 2)
        exact = most[k] <= least[k] * (1 + 1e-5)
        most[k], least[k] = math.sqrt(most[k]) * scale, 0.0 if exact else scale
    for k in range(count):
        if least[k]:
            scale = math.sqrt(least[k])
            x, y, z = cells[0, k] * scale, cells[1, k] * scale, cells[2, k] * scale
            most[k] = _shear_amplitude(T[0], x, y, z, path[0], path[1])


@inline
def _distance(a: Floats, b: Floats, sign: float) -> float:
    """The square of the norm of a + sign b."""
    total = 0.0
    for i in range(6):
        total += (a[i] + sign * b[i]) ** 2 * (1 if i < 3 else 2)
    return total


@inline
def _centre(T: Floats) -> tuple[int, int, int]:
    """From a path T[0], set T[1] to the path about the middle of its longest chord, and T[2] to the halves
    of chords that pass near there. Returns their number, and the ends of the longest."""
    steps, first, second, longest = T.shape[1], 0, 0, 0.0
    for t in range(steps):
        for u in range(t):
            length = _distance(T[0, t], T[0, u], -1.0)
            if length > longest:
                first, second, longest = u, t, length
    for t in range(steps):
        for i in range(6):
            T[1, t, i] = T[0, t, i] - (T[0, first, i] + T[0, second, i]) / 2
    pairs = 0
    for t in range(steps):
        for u in range(t):
            if pairs < steps and _distance(T[1, t], T[1, u], 1.0) <= 1e-12 * longest:
                for i in range(6):
                    T[2, pairs, i] = (T[1, t, i] - T[1, u, i]) / 2
                pairs += 1
                break
    return pairs, first, second


@inline
def _loop_factors(S: Floats, E: Floats, first: int, second: int, w: Floats) -> tuple[float, float]:
    peak = swing = -np.inf
    for t in range(S.shape[1]):
        peak = max(peak, principal_ends(mix(S[0, t], 1.0, S[0, t], 0.0))[0])
        swing = max(swing, principal_ends(mix(S[1, t], 1.0, S[1, t], 0.0))[0])
    stress, strain = mix(S[0, first], 0.5, S[0, second], -0.5), mix(E[0, first], 0.5, E[0, second], -0.5)
    return loop_factors(peak - swing, 0.0, stress, strain, w[6], w[7])


@inline_finite
def _extremes(T: Floats, cells: Floats, count: int, high: Floats, low: Floats) -> None:
    """The greatest and least of n.T.n over time, for each n of `cells`. The planes fill the vector lanes."""
    x, y, z, last = cells[0], cells[1], cells[2], len(T) - 1
    for k in range(count):
        high[k], low[k] = -1e300, 1e300
    for t in range(0, last + 1, 2):
        u = min(t + 1, last)
        a0, a1, a2, a3, a4, a5 = T[t, 0], T[t, 1], T[t, 2], 2 * T[t, 3], 2 * T[t, 4], 2 * T[t, 5]
        b0, b1, b2, b3, b4, b5 = T[u, 0], T[u, 1], T[u, 2], 2 * T[u, 3], 2 * T[u, 4], 2 * T[u, 5]
        for k in range(count):
            p, q, r = x[k], y[k], z[k]
            a = p * (a0 * p + a3 * q + a5 * r) + q * (a1 * q + a4 * r) + a2 * r * r
            b = p * (b0 * p + b3 * q + b5 * r) + q * (b1 * q + b4 * r) + b2 * r * r
            up, down = a if a > b else b, a if a < b else b
            high[k], low[k] = up if up > high[k] else high[k], down if down < low[k] else low[k]


@inline
def _rate(
    S: Floats, E: Floats, w: Floats, loop: Loop, cells: Floats, count: int, work: Floats, path: Floats
) -> None:
    """Set work[0] to the parameter on each plane, work[1] and work[2] to the factors of its product, and
    work[5] to its shear work."""
    values, first, second, shear, shear_work = work[0], work[1], work[2], work[3], work[5]
    _extremes(S[0], cells, count, second, values)
    _extremes(E[0], cells, count, first, values)
    strain, stress, offset, slope = w[0], w[3], w[4], w[5]
    for k in range(count):
        scale = 1 / (cells[0, k] ** 2 + cells[1, k] ** 2 + cells[2, k] ** 2)
        top, amplitude = second[k] * scale, (first[k] - values[k]) * scale / 2
        first[k], second[k], shear_work[k] = strain * amplitude + stress * top, offset + slope * top, loop[2]
    for T, pairs, weight, twice in ((E, loop[1], w[1], 2), (S, loop[0], w[2], 1)):
        if weight != 0 or w[6] != 0:
            _shear_amplitudes(T, pairs, cells, count, work, path)
            for k in range(count):
                first[k] += twice * weight * shear[k]
                shear_work[k] *= twice * shear[k]
    floor = 0.0 if w[6] != 0 else -np.inf
    for k in range(count):
        values[k] = max(first[k] * second[k], floor) + shear_work[k]


@kernel
def cube_grid(side: int) -> Floats:
    """(3, 3 side^2): the centres of the cells on three faces of the cube round the unit sphere."""
    cells = np.empty((3, 3 * side * side))
    for k in range(cells.shape[1]):
        face = k // (side * side)
        cells[face, k] = 1
        cells[(face + 1) % 3, k] = (2 * (k // side % side) + 1) / side - 1
        cells[(face + 2) % 3, k] = (2 * (k % side) + 1) / side - 1
    return cells


@inline
def _select(values: Floats, count: int, floor: float, most: int, chosen: Ints) -> int:
    """List the best `most` cells that reach `floor`, best first."""
    kept = 0
    for k in range(count):
        if values[k] >= floor and (kept < most or values[k] > values[chosen[kept - 1]]):
            at = min(kept, most - 1)
            while at > 0 and values[k] > values[chosen[at - 1]]:
                chosen[at] = chosen[at - 1]
                at -= 1
            chosen[at], kept = k, min(kept + 1, most)
    return kept


@kernel
def _search(
    stress: Floats, strain: Floats, w: Floats, first: int, stop: int, best: Floats, normal: Floats
) -> None:
    steps, grid = len(stress), cube_grid(_GRID)
    size = grid.shape[1]
    S, E, path, work = (
        np.empty((3, steps, 6)),
        np.empty((3, steps, 6)),
        np.empty((2, steps)),
        np.empty((6, size)),
    )
    finer, chosen = np.empty((2, 3, size)), np.empty(_KEPT, np.int64)
    # Shear peaks come in pairs and rings, so more cells are in the running.
    shear = w[1] != 0 or w[2] != 0 or w[6] != 0
    widest = _KEPT if shear else _KEPT // 3
    for p in range(first, stop):
        total = 0.0
        for t in range(steps):
            for i in range(6):
                S[0, t, i], E[0, t, i] = stress[t, p, i], strain[t, p, i]
                total += S[0, t, i] + E[0, t, i]
        best[p], normal[p] = np.nan, np.nan
        if not abs(total) < np.inf:
            continue
        loop, scale = (0, 0, 0.0), 1.0
        if shear:
            (pairs, start, end), mean_effect = _centre(S), 0.0
            if w[6] != 0:
                mean_effect, scale = _loop_factors(S, E, start, end, w)
            loop = pairs, _centre(E)[0], mean_effect
        cells, count, half, best[p] = grid, size, 1 / _GRID, -np.inf
        _rate(S, E, w, loop, grid, size, work, path)
        # Each factor is an envelope of waves like cos(2 angle), which bounds the drop within a cell.
        bend = np.abs(work[1]).max() * (np.abs(work[2]).max() + np.ptp(work[2])) + 2 * work[5].max()
        for level in range(_LEVELS):
            top = work[0, :count].argmax()
            if work[0, top] > best[p]:
                best[p] = work[0, top]
                length = (cells[0, top] ** 2 + cells[1, top] ** 2 + cells[2, top] ** 2) ** 0.5
                normal[p, 0], normal[p, 1], normal[p, 2] = (
                    cells[0, top] / length,
                    cells[1, top] / length,
                    cells[2, top] / length,
                )
            most = widest >> max(level - 2, 0) if level < _WIDE_LEVELS else 2
            kept = _select(work[0], count, work[0, top] - 4 * bend * half * half, most, chosen)
            parents, cells, count, half = cells, finer[level % 2], 4 * kept, half / 2
            for k in range(count):
                parent = chosen[k // 4]
                face = 0 if parents[0, parent] == 1 else 1 if parents[1, parent] == 1 else 2
                i, j = (face + 1) % 3, (face + 2) % 3
                cells[face, k] = 1
                cells[i, k] = parents[i, parent] + (half if k & 1 else -half)
                cells[j, k] = parents[j, parent] + (half if k & 2 else -half)
            _rate(S, E, w, loop, cells, count, work, path)
        best[p] *= scale
