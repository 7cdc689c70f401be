"""Multifrontal Cholesky factorisation on a `Dissection`, with LAPACK doing the dense work.

No library that installs from a wheel on every platform offers the two things that cyclic plasticity
gains most from. A new tangent factorises only the fronts above cells that yield, the elastic remainder
being condensed once. And the crack plane's equations are left uneliminated in a small dense matrix, so
that freeing a node or closing the crack needs no new factorisation.

The factor is computed in double precision and stored in single. A solution is then good to about four
digits and takes half the time, which memory traffic sets; the callers iterate on a double residual.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from fe_fatigue.fem import tiles
from fe_fatigue.fem.dissection import Dissection
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.compiled import inline, kernel
from fe_fatigue.runtime.lanes import WIDTH, shelves
from fe_fatigue.tensors import Bools, Floats, Ints


def _routine(library: str, name: str, arguments: int) -> Any:
    # Bound by name, since a kernel that holds an address cannot be cached.
    binding.add_symbol(
        f"fe_fatigue_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    )
    return types.ExternalFunction(f"fe_fatigue_{name}", types.void(*[types.uintp] * arguments))


_potrf, _trsm, _syrk = (
    _routine("lapack", "dpotrf", 5),
    _routine("blas", "dtrsm", 11),
    _routine("blas", "dsyrk", 10),
)
_NO_CELLS, _NO_CHILD = np.zeros(0, dtype=np.int64), (np.zeros(0, dtype=np.int64), np.zeros((0, 0)))
#: A factor with fewer entries than this is done before a thread has woken.
_THREADED = 1_000_000
#: A solution halves the fronts at most this often, for as many threads as memory can feed.
_DEEPEST = 3


@dataclass(frozen=True)
class _Branch:
    """Rows of the tiles' layout, which follow those of two `halves` or of none, and all their `equations`."""

    fronts: Ints
    equations: slice
    entries: int
    halves: tuple["_Branch", ...]

    def in_halves(
        self, work: Callable[["_Branch", Floats, float], None], x: Sequence[Floats], workers: float
    ) -> None:
        """A cut is seldom even, so the halves share the `workers` by their sizes."""
        jobs = [
            (half, own, workers * half.entries / self.entries)
            for half, own in zip(self.halves, x, strict=False)
        ]
        threads.each(lambda job: work(*job), jobs, worthwhile=workers > 1)


class NotPositiveDefinite(ArithmeticError):
    """Some motion meets no resistance."""


def _front_sizes(dissection: Dissection) -> Ints:
    """(2, fronts): the equations that each eliminates, and all that it has."""
    return np.array([(front.own, len(front.equations)) for front in dissection.fronts]).T


def front_flops(dissection: Dissection) -> Floats:
    own, sizes = _front_sizes(dissection).astype(float)
    return sizes**2 * (own + 30) - sizes * own**2 + own**3 / 3


def factor_bytes(dissection: Dissection) -> float:
    """The memory of factorising: the cells' matrices, the factor, and the dense fronts in hand at once."""
    fronts = dissection.fronts
    passed = [8.0 * (len(front.equations) - front.own) ** 2 for front in fronts]

    def peak(index: int, workers: int) -> float:
        front = fronts[index]
        own = passed[index] + 8.0 * front.own * len(front.equations) + sum(passed[c] for c in front.children)
        if not front.children:
            return own
        left, right = (peak(child, (workers + 1) // 2) for child in front.children)
        return max(own, left + right if workers > 1 else max(left, passed[front.children[0]] + right))

    (cells, dofs), dense = dissection.cell_equations.shape, peak(len(fronts) - 1, threads.thread_count())
    return 8.0 * cells * dofs**2 + 4.0 * WIDTH**2 * tiles.shapes(*_front_sizes(dissection))[2].sum() + dense


class Factor:
    """L L' of the matrix summed from `matrices` (cells, dofs, dofs), and the condensed matrix `remainder`."""

    def __init__(self, dissection: Dissection, matrices: Floats) -> None:
        self.dissection = dissection
        fronts = dissection.fronts
        own, sizes = _front_sizes(dissection)
        equations = np.concatenate([front.equations for front in fronts])
        self._rows = tiles.padded(equations, own, sizes, dissection.size)
        strips, across, counts = tiles.shapes(own, sizes)
        self._layout = np.column_stack(
            [np.cumsum(counts) - counts, np.cumsum(across) - across, strips, across]
        )
        self._starts = WIDTH * np.cumsum([0, *counts])
        self.entries, self._widest = WIDTH * int(self._starts[-1]), int(across.max())
        self._flops = front_flops(dissection)
        self._spans = np.array([(front.cells.start, front.cells.stop) for front in fronts]).T
        self._panels = shelves(self._starts[-1], np.float32)
        self._dirty = np.zeros(len(fronts), dtype=bool)
        self._condensed: dict[int, Floats] = {}
        self._threaded = self.entries > _THREADED
        self._eliminated = np.cumsum([0, *own])
        self._tree = self._branch(0, len(fronts), 0)
        self.remainder = self._factorise(matrices, self._dirty)

    def _branch(self, first: int, stop: int, depth: int) -> _Branch:
        """The tree of these fronts. Its size alone divides it, so sums do not vary with the threads."""
        children = self.dissection.fronts[stop - 1].children
        equations = slice(self._eliminated[first], self._eliminated[stop])
        entries = WIDTH * (self._starts[stop] - self._starts[first])
        if not children or depth == _DEEPEST or entries <= _THREADED * 4**depth:
            return _Branch(self._layout[first:stop], equations, entries, ())
        middle = children[0] + 1
        halves = self._branch(first, middle, depth + 1), self._branch(middle, stop - 1, depth + 1)
        return _Branch(self._layout[stop - 1 : stop], equations, entries, halves)

    def _fronts_above(self, cells: Bools) -> Bools:
        count = np.concatenate([[0], np.cumsum(cells[self.dissection.order])])
        return count[self._spans[1]] > count[self._spans[0]]

    def flops(self, changed: Bools) -> float:
        """The work of `updated` for these cells."""
        return float(self._flops[self._fronts_above(changed)].sum())

    def updated(self, matrices: Floats, changed: Bools, reuse: "Factor | None" = None) -> "Factor":
        """The factor of `matrices`, which differ from this factor's in the cells `changed` only.

        `reuse` is an earlier result of this method, whose storage is taken over.
        """
        new = reuse or copy.copy(self)
        if reuse is None:
            new._panels = shelves(len(self._panels), np.float32)
            new._panels[:] = self._panels
        dirty = self._fronts_above(changed)
        for front in np.flatnonzero(new._dirty & ~dirty):
            span = slice(self._starts[front], self._starts[front + 1])
            new._panels[span] = self._panels[span]
        new._dirty = dirty
        new.remainder = new._factorise(matrices, dirty)
        return new

    def _factorise(self, matrices: Floats, dirty: Bools) -> Floats:
        dissection = self.dissection
        root, used = len(dissection.fronts) - 1, set()

        def condense(index: int, keep: bool, workers: int) -> tuple[Ints, Floats]:
            front = dissection.fronts[index]
            passed = front.equations[front.own :]
            if not dirty[index] and index in self._condensed:
                if keep:
                    used.add(index)
                return passed, self._condensed[index]
            children = threads.each(
                lambda child: condense(child, dirty[index], (workers + 1) // 2),
                front.children,
                worthwhile=workers > 1 and self._threaded,
            )
            cells = _NO_CELLS if children else dissection.order[front.cells]
            panel = np.zeros((front.own, len(front.equations)))
            (left_rows, left), (right_rows, right) = children or (_NO_CHILD, _NO_CHILD)
            update = np.zeros((len(passed), len(passed)))
            if not _eliminate(
                front.equations,
                cells,
                dissection.cell_equations,
                matrices,
                left_rows,
                left,
                right_rows,
                right,
                panel,
                update,
            ):
                raise NotPositiveDefinite
            tiles.pack(panel, self._panels[self._starts[index] : self._starts[index + 1]])
            if keep and not dirty[index]:
                self._condensed[index] = update
                used.add(index)
            return passed, update

        with threads.single_threaded_blas():
            lower = condense(root, False, threads.thread_count())[1]
        if sum(update.size for update in self._condensed.values()) > self.entries:
            for index in self._condensed.keys() - used:
                del self._condensed[index]
        return np.triu(lower) + np.triu(lower, 1).T

    def _forward(self, branch: _Branch, x: Floats, workers: float) -> None:
        if branch.halves:
            # Both halves load the fronts above them, so the second has a vector of its own.
            second, own = np.zeros_like(x), branch.halves[1].equations
            second[own], x[own] = x[own], 0
            branch.in_halves(self._forward, (x, second), workers)
            x += second
        tiles.forward(self._panels, self._rows, branch.fronts, x, shelves(self._widest))

    def _backward(self, branch: _Branch, x: Floats, workers: float) -> None:
        tiles.backward(self._panels, self._rows, branch.fronts, x, shelves(self._widest))
        branch.in_halves(self._backward, (x, x), workers)

    def approximate(self, load: Floats, share: float = 0) -> Floats:
        """The solution, where no equations are held."""
        return self.backward(self.forward(load))

    def forward(self, load: Floats) -> Floats:
        """L^-1 load; its last `held` entries are the load on `remainder`."""
        self._forward(self._tree, x := np.append(load, 0), threads.thread_count())  # one more, for padding
        return x[:-1]

    def backward(self, values: Floats) -> Floats:
        """Finish the solution, once the last `held` entries hold theirs."""
        self._backward(self._tree, x := np.append(values, 0), threads.thread_count())
        return x[:-1]


@inline
def _locate(equations: Ints, wanted: int) -> int:
    low, high = 0, len(equations) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if equations[middle] < wanted else (low, middle)
    return low


@kernel
def _add(equations: Ints, among: Ints, matrix: Floats, ordered: bool, panel: Floats, update: Floats) -> None:
    """Add the upper triangle of a cell's or a child's matrix to a front."""
    own = len(panel)
    at = np.empty(len(among), np.uint32)
    for i in range(len(among)):
        at[i] = _locate(equations, among[i])
    for i in range(len(among)):
        row, shift = (panel[at[i]], 0) if at[i] < own else (update[at[i] - own], own)
        if ordered:
            places, values = at[i:], matrix[i, i:]
            for j in range(len(places)):
                row[np.uint32(places[j] - shift)] += values[j]
        elif among[i] >= 0:
            for j in range(len(among)):
                if among[j] >= among[i]:
                    row[at[j] - shift] += matrix[i, j]


@kernel
def _eliminate(
    equations: Ints,
    cells: Ints,
    cell_equations: Ints,
    matrices: Floats,
    left_equations: Ints,
    left: Floats,
    right_equations: Ints,
    right: Floats,
    panel: Floats,
    update: Floats,
) -> bool:
    """Sum a front, and turn it into the rows `panel` of L' and the `update` for its parent."""
    own, size = panel.shape
    if size == 0:
        return True
    for cell in cells:
        _add(equations, cell_equations[cell], matrices[cell], False, panel, update)
    _add(equations, left_equations, left, True, panel, update)
    _add(equations, right_equations, right, True, panel, update)
    if own == 0:
        return True
    diagonal = np.empty(own)
    for j in range(own):
        diagonal[j] = panel[j, j]
    # Fortran takes each argument by address, and sees our upper triangles as lower ones.
    integers, letters, reals = np.empty(4, np.int32), np.empty(4, np.uint8), np.empty(2)
    integers[0], integers[1], integers[2], integers[3] = own, size, size - own, 0
    letters[0], letters[1], letters[2], letters[3] = ord("L"), ord("R"), ord("T"), ord("N")
    reals[0], reals[1] = 1.0, -1.0
    k, m, r, info = (
        integers.ctypes.data,
        integers[1:].ctypes.data,
        integers[2:].ctypes.data,
        integers[3:].ctypes.data,
    )
    L, R, T, N = (
        letters.ctypes.data,
        letters[1:].ctypes.data,
        letters[2:].ctypes.data,
        letters[3:].ctypes.data,
    )
    one, minus_one, top, below = (
        reals.ctypes.data,
        reals[1:].ctypes.data,
        panel.ctypes.data,
        panel[0, own:].ctypes.data,
    )
    _potrf(L, k, top, m, info)
    if size > own:
        _trsm(R, L, T, N, r, k, one, top, m, below, m)
        _syrk(L, N, r, k, minus_one, below, m, one, update.ctypes.data, r)
    # Reading the three small arrays here keeps them alive through the calls.
    sound = integers[3] == 0 and letters[0] > 0 and reals[0] > 0
    for j in range(own):
        sound = sound and panel[j, j] ** 2 > 1e-12 * diagonal[j]
    return sound
