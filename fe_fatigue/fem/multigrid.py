"""Conjugate gradients, preconditioned by one multigrid cycle.

The cycle is a Gauss-Seidel sweep on the whole matrix, a correction from a coarser level, and a sweep back.
Under quadratic cells that level is their corner nodes. All further levels are pyamg's smoothed aggregation
(Vanek, Mandel and Brezina), built to carry the six rigid motions.
"""

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np
from scipy import sparse

from fe_fatigue.elements import element
from fe_fatigue.fem.blocks import BlockMatrix
from fe_fatigue.fem.cholesky import NotPositiveDefinite
from fe_fatigue.fem.restraints import Restraints
from fe_fatigue.tensors import Bools, Floats, Ints

#: Aggregation stops at this many nodes, which are solved directly.
_COARSEST = 400
#: `approximate` stops at this share of the error, or after this many iterations.
_ROUGH, _ROUGH_ITERATIONS = 0.15, 100

#: Cells' nodes (cells, nodes a cell) and their matrices (cells, dofs, dofs).
CellMatrices = Iterable[tuple[Ints, Floats]]


class Multigrid:
    """The matrix summed from `cells`. Its equations are `dofs`, flat indices into (nodes, 3)."""

    def __init__(self, restraints: Restraints, fixed: Bools, cells: CellMatrices) -> None:
        mesh, self._original = restraints.part.mesh, restraints.original
        self._matrix = matrix = BlockMatrix([self._original[c] for c in mesh.cells.values()], len(fixed))
        self._fixed = fixed[matrix.order]
        self._free = np.flatnonzero(~self._fixed)
        self.dofs = 3 * matrix.order[self._free // 3] + self._free % 3
        #: As many as LAPACK does in the time of one iteration.
        self.iteration_flops = 1500.0 * len(matrix.values)
        self.entries = 300 * len(matrix.values)
        frames = restraints.frames(matrix.order)
        rigid = _rigid_motions(mesh.points[matrix.order], frames)
        if restraints.part.analysis == "3d":
            _require_held(matrix.pieces, rigid, self._fixed)
        rigid[self._fixed] = 0
        self._assemble(cells)
        if len(mesh.corner_nodes) < len(mesh.points):
            corners, self._spread = _from_corners(restraints, matrix.row, frames, self._fixed)
            coarse = matrix.projected(self._spread)
            coarse += sparse.diags_array(self._fixed[corners].ravel() * 1.0).tobsr((3, 3))
            self._coarse = _cycle(_aggregated(coarse, rigid[corners], _COARSEST))
        else:
            levels = _aggregated(matrix.projected(), rigid, min(_COARSEST, len(fixed) - 1))
            self._spread, self._coarse = levels[0].P, _cycle(levels[1:])
        if self._spread.blocksize == (3, 3):  # those blocks are nearly all diagonal
            self._spread = self._spread.tocsr()
            self._spread.eliminate_zeros()
        self._collect = self._spread.T

    def _assemble(self, cells: CellMatrices) -> None:
        for nodes, matrices in cells:
            self._matrix.add(self._original[nodes], matrices, self._fixed)
        self._matrix.finish(self._fixed)

    def changed_by(self, cells: CellMatrices) -> Self:
        """With these matrices added. The coarse levels stay, which costs iterations and no accuracy."""
        new = copy.copy(self)
        new._matrix = self._matrix.copy()
        new._assemble(cells)
        return new

    def matrix(self) -> sparse.csr_array:
        """(equations, equations), for another solver."""
        return self._matrix.projected().tocsr()[self._free][:, self._free]

    def flops(self, changed: Bools) -> float:
        return 2e5 * float(changed.sum()) + 15.0 * self.entries

    def _precondition(self, load: Floats) -> Floats:
        x, residual = self._matrix.sweep_down(load)
        x += (self._spread @ self._coarse(self._collect @ residual.ravel())).reshape(x.shape)
        self._matrix.sweep_up(load, x)
        return x

    def iterate(self, load: Floats) -> Iterator[tuple[float, Callable[[], Floats]]]:
        """After each iteration: the error's share of the first, in energy norm, and what gives the motion.

        It ends where there is no error left, or the matrix proves not to be positive definite.
        """
        x, residual = np.zeros((2, *self._fixed.shape))
        residual.ravel()[self._free] = load
        direction = self._precondition(residual)
        first = energy = np.vdot(direction, residual)

        def motion() -> Floats:
            return x.ravel()[self._free]

        yield float(load.any()), motion
        while energy > 0:
            forces = self._matrix.times(direction)
            if not (stiffness := np.vdot(direction, forces)) > 0:
                return
            x += energy / stiffness * direction
            residual -= energy / stiffness * forces
            step, before = self._precondition(residual), energy
            energy = np.vdot(step, residual)
            direction *= energy / before
            direction += step
            yield float(np.sqrt(abs(energy / first))), motion

    def approximate(self, load: Floats, share: float = _ROUGH) -> Floats:
        for count, (error, motion) in enumerate(self.iterate(load)):  # noqa: B007
            if error <= share or count == _ROUGH_ITERATIONS:
                break
        return motion()


def _rigid_motions(points: Floats, frames: Floats) -> Floats:
    """(nodes, 3, 6), along each node's own axes."""
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    return np.concatenate([frames, np.cross(arms[:, None], frames)], axis=2)


def _require_held(pieces: Ints, rigid: Floats, fixed: Bools) -> None:
    """Iterations would not notice a loose piece that carries no load. A twin is a piece of one node."""
    rows, resistance = np.nonzero(fixed)[0], np.zeros((pieces.max() + 1, 6, 6))
    np.add.at(resistance, pieces[rows], rigid[fixed][:, :, None] * rigid[fixed][:, None])
    stiffness = np.linalg.eigvalsh(resistance[np.bincount(pieces) > 1])
    if (stiffness[:, 0] <= 1e-14 * stiffness[:, -1]).any():
        raise NotPositiveDefinite


def _from_corners(restraints: Restraints, row: Ints, frames: Floats, fixed: Bools) -> tuple[Ints, Any]:
    """The corners' rows, and the matrix that spreads their motion linearly over each cell."""
    mesh, row = restraints.part.mesh, row[restraints.original]
    corners = np.unique(row[mesh.corner_nodes])
    entries, done = [(corners, corners, np.ones(len(corners)))], np.zeros(len(row), dtype=bool)
    done[corners] = True
    for kind, cells in mesh.cells.items():
        shapes = element(element(kind).family).shape(element(kind).nodes)[0]
        for local in range(element(kind).corners, cells.shape[1]):
            new = np.flatnonzero(~done[row[cells[:, local]]])
            rows, first = np.unique(row[cells[new, local]], return_index=True)
            done[rows] = True
            for corner in np.flatnonzero(shapes[local] > 1e-9):
                entries.append(
                    (rows, row[cells[new[first], corner]], np.full(len(rows), shapes[local, corner]))
                )
    rows, sources, shares = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(rows, kind="stable")
    rows, sources, free_axes = rows[order], sources[order], frames * ~fixed[:, :, None]
    blocks = shares[order, None, None] * free_axes[rows] @ free_axes[sources].transpose(0, 2, 1)
    columns, starts = np.searchsorted(corners, sources), np.searchsorted(rows, np.arange(len(row) + 1))
    return corners, sparse.bsr_array(
        (blocks, columns.astype(np.int32), starts.astype(np.int32)), (3 * len(row), 3 * len(corners))
    )


def _aggregated(matrix: Any, rigid: Floats, coarsest: int) -> list[Any]:
    import pyamg

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of aggregates too small to turn, which do no harm
        return pyamg.smoothed_aggregation_solver(
            matrix,
            rigid.reshape(-1, 6),
            # Half the iterations of the default on thin parts, and no random start, so a run repeats.
            smooth=("energy", {"maxiter": 2}),
            improve_candidates=None,
            max_coarse=coarsest,
        ).levels


def _cycle(levels: list[Any]) -> Callable[[Floats], Floats]:
    """A symmetric W-cycle through pyamg's levels: thin parts need far more iterations with a V-cycle."""
    from pyamg.relaxation.relaxation import gauss_seidel
    from scipy.sparse.linalg import splu

    # A trace on the diagonal fills the rows of motions that an aggregate does not have.
    last = levels[-1].A
    diagonal = last.diagonal()
    try:
        solve = splu(
            (last + sparse.diags_array(np.where(diagonal > 0, 1e-13 * diagonal, 1))).tocsc(),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
        ).solve
    except RuntimeError:
        raise NotPositiveDefinite from None
    steps = [(level.A.tocsr(), level.P.tocsr()) for level in levels[:-1]]

    def cycle(load: Floats, depth: int = 0) -> Floats:
        if depth == len(steps):
            return solve(load)
        (matrix, spread), x = steps[depth], np.zeros_like(load)
        for _ in range(2):
            gauss_seidel(matrix, x, load, sweep="forward")
            x += spread @ cycle(spread.T @ (load - matrix @ x), depth + 1)
            gauss_seidel(matrix, x, load, sweep="backward")
        return x

    return cycle
