"""Find the plane on which a block of cycles does most damage.

The candidates are the critical planes of the block's largest cycles and, unless its path is nearly
straight, a grid over all planes. The best are then turned by ever smaller angles.
"""

import math
from dataclasses import dataclass

import numpy as np

from fe_fatigue.fatigue.parameter import PlaneParameter
from fe_fatigue.fatigue.plane_damage import COLUMNS, COUNT, PRINCIPAL, STACK, STRAIN, damage_table, sum_damage
from fe_fatigue.fatigue.planes import cube_grid, in_plane_axes, search_planes
from fe_fatigue.fatigue.shear_work import mix, principal_ends
from fe_fatigue.materials.curves import LifeCurve
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.compiled import inline, kernel
from fe_fatigue.tensors import Bools, Floats, Ints

#: A path that strays from a straight line by less than this share of its length needs no grid.
_STRAIGHT = 0.05
#: About how many planes are counted at a point by the fine search.
PLANES = 650
#: The sides of the grids of the fine search and of the rough one.
_FINE, _COARSE = 5, 3
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Counter:
    """Counts blocks by one parameter on one curve. Histories are (steps, points, 6), and `counts` (steps,)
    says how many real loops each loop that closes at a step stands for.

    A frame is a row of `sum_damage`'s."""

    parameter: PlaneParameter
    table: Floats
    #: The share of its range by which a loop may fail to close.
    slack: float = 1e-12

    @property
    def _weights(self) -> Floats:
        return np.append(self.parameter.weights, self.slack)

    @classmethod
    def of(cls, parameter: PlaneParameter, curve: LifeCurve) -> "Counter":
        return cls(parameter, damage_table(curve))

    def search(
        self, stress: Floats, strain: Floats, counts: Floats, *, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """The damage of a block (points,) on its worst plane, and the best few frames (points, 4, 7)."""
        stress, strain = np.ascontiguousarray(stress), np.ascontiguousarray(strain)
        points, w = np.arange(stress.shape[1]), self._weights
        tips, straight = _largest_cycles(stress, counts)
        tips = tips[:1] if rough else tips
        normals = np.stack(
            [search_planes(stress[ends, points], strain[ends, points], self.parameter)[1] for ends in tips],
            axis=1,
        )
        found, frames = np.full((len(points), 4), -1.0), np.zeros((len(points), 4, 7))
        known = np.isfinite(stress.sum(axis=(0, 2)) + strain.sum(axis=(0, 2)))
        side, rounds = (_COARSE, 2) if rough else (_FINE, 14)
        grid = cube_grid(side).T

        def work(p: int) -> None:
            path, swing = (
                _path(stress[:, p].copy(), strain[:, p].copy(), counts),
                stress[tips[0, 0, p], p] - stress[tips[0, 1, p], p],
            )
            planes = normals[p] if straight[p] else np.vstack([normals[p], grid])
            _search(
                path, swing, planes, 0 if straight[p] else side, rounds, w, self.table, frames[p], found[p]
            )

        threads.each(work, points[known], worthwhile=len(stress) > 30)
        order = np.argsort(-found, axis=1, kind="stable")
        order = np.where(found[points[:, None], order] < 0, order[:, :1], order)
        return np.where(known, found.max(axis=1), np.nan), frames[points[:, None], order]

    def polish(self, stress: Floats, strain: Floats, counts: Floats, frames: Floats) -> tuple[float, Floats]:
        """At one point (steps, 6): the damage and the frame, from `frames` that part of the block gave."""
        path, frames, found = (
            _path(stress.copy(), strain.copy(), counts),
            frames[:3].copy(),
            np.zeros(3),
        )
        _search(path, np.zeros(6), np.zeros((0, 3)), 0, 2, self._weights, self.table, frames, found)
        return float(found.max()), frames[found.argmax()]

    def loops(self, stress: Floats, strain: Floats, counts: Floats, frame: Floats) -> Floats:
        """At one point (steps, 6) and on one frame: each loop's two steps and its damage (loops, 3)."""
        path, loops = _path(stress.copy(), strain.copy(), counts), np.zeros((len(stress) // 2 + 1, 3))
        sum_damage(path, frame, self._weights, self.table, np.empty((len(path) + 2, STACK)), loops)
        return loops[loops[:, 2] > 0]


@kernel
def _path(stress: Floats, strain: Floats, counts: Floats) -> Floats:
    path = np.empty((len(stress), COLUMNS))
    for t in range(len(stress)):
        for i in range(6):
            path[t, i], path[t, STRAIN + i] = stress[t, i], strain[t, i]
        path[t, PRINCIPAL], path[t, COUNT] = principal_ends(mix(path[t], 1.0, path[t], 0.0))[0], counts[t]
    return path


def _largest_cycles(stress: Floats, counts: Floats) -> tuple[Ints, Bools]:
    """The steps (3, 2, points) of each path's longest swing and of its parts above and below zero, and
    whether the path is straight."""

    def dot(a: Floats, b: Floats) -> Floats:
        return np.einsum("...k,...k->...", a, b)

    points, squares = np.arange(stress.shape[1]), dot(stress, stress)
    a = b = 0 * points
    for _ in range(3):  # walk to the farthest point, from there, and back
        a, b = b, (squares - 2 * dot(stress, stress[b, points])).argmax(axis=0)
    start, swing = stress[a, points], stress[b, points] - stress[a, points]
    length, moves = dot(swing, swing) + 1e-100, stress - np.roll(stress, 1, axis=0)
    along, moved = dot(stress, swing) / np.sqrt(length), dot(moves, moves)
    aside = squares - 2 * dot(stress, start) + squares[a, points] - (along - along[a, points]) ** 2
    # Small cycles across the line count too, if there are enough of them.
    strayed = counts @ (moved - (along - np.roll(along, 1, axis=0)) ** 2) ** 2
    straight = (aside.max(axis=0) <= _STRAIGHT**2 * length) & (strayed <= _STRAIGHT * (counts @ moved**2))
    zero = np.abs(along).argmin(axis=0)
    return np.array([[a, b], [a, zero], [zero, b]]), straight


@inline
def _aim(frame: Floats, n: Vector, towards: Vector, turn: float, counted: float) -> None:
    """Set the frame of normal `n`, whose direction is turned by an angle from the one nearest to
    `towards`."""
    size = math.sqrt(n[0] ** 2 + n[1] ** 2 + n[2] ** 2)
    frame[0], frame[1], frame[2] = n[0] / size, n[1] / size, n[2] / size
    ax, ay, az, bx, by, bz = in_plane_axes(frame[0], frame[1], frame[2])
    x, y, z = towards
    angle = turn + math.atan2(x * bx + y * by + z * bz, x * ax + y * ay + z * az)
    c, s = math.cos(angle), math.sin(angle)
    frame[3], frame[4], frame[5], frame[6] = c * ax + s * bx, c * ay + s * by, c * az + s * bz, counted


@inline
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _nudge(frame: Floats, old: Floats, start: Floats, axis: int, by: float) -> None:
    """Turn the frame `old` about one of its three axes or, for a fourth, repeat its move from `start`."""
    x, y, z, p, q, r = old[0], old[1], old[2], old[3], old[4], old[5]
    if axis == 0:
        _aim(frame, (x, y, z), (p, q, r), by, old[6])
    elif axis == 1:
        _aim(frame, (x + by * p, y + by * q, z + by * r), (p, q, r), 0.0, old[6])
    elif axis == 2:
        _aim(
            frame,
            (x + by * (y * r - z * q), y + by * (z * p - x * r), z + by * (x * q - y * p)),
            (p, q, r),
            0.0,
            old[6],
        )
    else:
        _aim(
            frame,
            (2 * x - start[0], 2 * y - start[1], 2 * z - start[2]),
            (2 * p - start[3], 2 * q - start[4], 2 * r - start[5]),
            0.0,
            old[6],
        )


@kernel
def _search(
    path: Floats,
    swing: Floats,
    normals: Floats,
    side: int,
    rounds: int,
    w: Floats,
    table: Floats,
    best: Floats,
    found: Floats,
) -> None:
    """Set `best` to the frames of most damage among `normals`, and `found` to that. `side` is the grid's.

    With no normals, the search goes on from the frames that `best` holds.
    """
    stack, no_loops, frame, start = (
        np.empty((len(path) + 2, STACK)),
        np.empty((0, 3)),
        np.empty(7),
        np.empty(7),
    )
    shear = 3.0 if w[2] != 0 else 2.0 if w[1] != 0 or w[6] != 0 else 0.0
    turns = 0 if not shear else 1 if side == 0 else 2 if side == _COARSE else 4
    for k in range(len(normals)):
        n = x, y, z = normals[k, 0], normals[k, 1], normals[k, 2]
        pull = (
            swing[0] * x + swing[3] * y + swing[5] * z,
            swing[3] * x + swing[1] * y + swing[4] * z,
            swing[5] * x + swing[4] * y + swing[2] * z,
        )
        # Turn -1 counts the normal strain.
        for turn in range(-1 if not shear or (w[6] != 0 and (side != _COARSE or k == 0)) else 0, turns):
            _aim(frame, n, pull, np.pi * max(turn, 0) / max(turns, 1), shear if turn >= 0 else 1.0)
            damage, least = sum_damage(path, frame, w, table, stack, no_loops), found.argmin()
            if damage > found[least]:
                found[least] = damage
                _copy(frame, best[least])
    for k in range(0 if len(normals) else len(best)):
        found[k] = sum_damage(path, best[k], w, table, stack, no_loops)
    for k in range(len(best)):
        angle = 1.0 / side if side else 0.04 if len(normals) else 0.12
        for _ in range(rounds if side == _FINE or k == found.argmax() else 0):
            _copy(best[k], start)
            before = found[k]
            # Shear peaks lie on curved ridges, along which the round's whole move leads on.
            for axis in range(5):
                for by in (angle, -angle):
                    if axis > 2 and (by < 0 or found[k] == before):
                        break
                    _nudge(frame, best[k], start, axis, by)
                    damage = sum_damage(path, frame, w, table, stack, no_loops)
                    if damage > found[k]:
                        found[k] = damage
                        _copy(frame, best[k])
                        break
            angle *= 0.7 if found[k] > before else 0.5
