"""A front's rows of L' in single precision, laid out so that a solution reads memory in one stream.

The front's own equations, and the others, are each padded to a multiple of eight. Every eight own rows
are then a strip of 8 x 8 tiles, from the diagonal to the right. The tile on the diagonal is inverted.
"""

from typing import Any

import numpy as np

from fe_fatigue.runtime.compiled import bare_kernel, inline, kernel
from fe_fatigue.runtime.lanes import WIDTH, Lanes, dot, fetch, spread, stash, transposed
from fe_fatigue.tensors import Floats, Ints

_ONES, _ZEROS = (1.0,) * WIDTH, (0.0,) * WIDTH


def shapes(own: Ints, sizes: Ints) -> tuple[Ints, Ints, Ints]:
    """Of each front: its strips, the tiles of its first strip, and all its tiles."""
    strips = -(-own // WIDTH)
    across = (strips - (own - sizes) // WIDTH) * (own > 0)
    return strips, across, strips * across - strips * (strips - 1) // 2


def padded(equations: Ints, own: Ints, sizes: Ints, spare: int) -> Ints:
    """The fronts' `equations`, one front after another, with `spare` for the padding."""
    strips, across, _ = shapes(own, sizes)
    front = np.arange(len(own)).repeat(sizes)
    place = np.arange(len(equations)) - (np.cumsum(sizes) - sizes)[front]
    place += (place >= own[front]) * (WIDTH * strips - own)[front] + WIDTH * (np.cumsum(across) - across)[
        front
    ]
    rows, kept = np.full(WIDTH * across.sum(), spare, dtype=np.uint32), own[front] > 0
    rows[place[kept]] = equations[kept]
    return rows.reshape(-1, WIDTH)


@kernel
def pack(panel: Floats, stored: Any) -> None:
    """Turn the rows `panel` (own, size) of L' into `stored` (tiles * 8, 8)."""
    own, size = panel.shape
    inverse, at = np.empty((WIDTH, WIDTH)), 0
    for first in range(0, own, WIDTH):
        count = min(WIDTH, own - first)
        for i in range(WIDTH - 1, -1, -1):
            for j in range(WIDTH):
                inverse[i, j] = 0.0
                if i <= j < count:
                    total = 1.0 if i == j else 0.0
                    for k in range(i + 1, j + 1):
                        total -= panel[first + i, first + k] * inverse[k, j]
                    inverse[i, j] = total / panel[first + i, first + i]
                stored[at + i, j] = inverse[i, j]
        at += WIDTH
        for start, stop in ((first + WIDTH, own), (own, size)):
            for column in range(start, stop, WIDTH):
                if count == WIDTH and column + WIDTH <= stop:
                    for i in range(WIDTH):
                        row, out = panel[first + i, column:], stored[at + i]
                        for j in range(WIDTH):
                            out[j] = row[j]
                else:
                    for i in range(WIDTH):
                        for j in range(WIDTH):
                            inside = i < count and column + j < stop
                            stored[at + i, j] = panel[first + i, column + j] if inside else 0.0
                at += WIDTH


@inline
def _each_number(x: Lanes) -> Lanes:
    """Eight numbers, each in all lanes of a component."""
    return transposed(x * _ONES)


@inline
def _begin(rows: Any, front: Ints, x: Floats, local: Floats) -> tuple[int, Any, int, int]:
    """Copy a front's part of `x` to `local`. Return its first tile, its rows, its strips and its width."""
    at = rows[front[1] :]
    for k in range(front[3]):
        for i in range(WIDTH):
            local[k, i] = x[at[k, i]]
    return front[0], at, front[2], front[3]


@bare_kernel
def forward(stored: Any, rows: Any, fronts: Ints, x: Floats, local: Floats) -> None:
    """Solve with L. Each of `fronts` is its first tile, its first row over 8, its strips and its width."""
    for front in range(len(fronts)):
        tile, at, strips, across = _begin(rows, fronts[front], x, local)
        for strip in range(strips):
            solved = dot(fetch(stored, WIDTH * tile, WIDTH), _each_number(fetch(local, strip, 1)))
            stash(local, strip, solved)
            numbers = _each_number(solved)
            for k in range(strip + 1, across):
                stash(
                    local,
                    k,
                    fetch(local, k, 1) - dot(fetch(stored, WIDTH * (tile + k - strip), WIDTH), numbers),
                )
            tile += across - strip
        for k in range(across):
            for i in range(WIDTH):
                x[at[k, i]] = local[k, i]


@bare_kernel
def backward(stored: Any, rows: Any, fronts: Ints, x: Floats, local: Floats) -> None:
    """Solve with L', from the last of `fronts` to the first."""
    for front in range(len(fronts) - 1, -1, -1):
        tile, at, strips, across = _begin(rows, fronts[front], x, local)
        tile += strips * across - strips * (strips - 1) // 2
        for strip in range(strips - 1, -1, -1):
            tile, sums = tile - across + strip, spread(_ZEROS)
            for k in range(across - 1, strip, -1):
                sums += fetch(stored, WIDTH * (tile + k - strip), WIDTH) * fetch(local, k, 1)
            rest = fetch(local, strip, 1) - dot(transposed(sums), _ONES)
            stash(local, strip, dot(transposed(fetch(stored, WIDTH * tile, WIDTH) * rest), _ONES))
        for k in range(strips):
            for i in range(WIDTH):
                x[at[k, i]] = local[k, i]
