"""A file's cells to a mesh, and values at its nodes, element nodes or integration points to the mesh's."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.formats.meshes.vtk_grids import Block, dimension
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints, as_matrix, from_matrix

_HALVES_OF_A_PYRAMID = [[0, 1, 2, 4], [0, 2, 3, 4]]
#: Shape functions whose values at the integration points are worse conditioned than this are not fitted.
_WORST_CONDITION = 1e4


@dataclass(frozen=True)
class Nodes:
    """A mesh, and the file's `labels` of its nodes."""

    mesh: Mesh
    labels: Ints

    @classmethod
    def assemble(
        cls,
        labels: Ints,
        points: Floats,
        blocks: Sequence[Block],
        node_sets: Mapping[str, Ints] | None = None,
        element_sets: Mapping[str, Ints] | None = None,
    ) -> Self:
        """The cells of the highest dimension. Blocks and sets name nodes and cells by label.

        A set of cells is also the set of their nodes, unless a set of nodes has its name.
        """
        blocks = [block for block in blocks if len(block.nodes)]
        top = max([2, *(dimension(block.kind) for block in blocks)])
        solid = [block for block in blocks if dimension(block.kind) == top]
        if not solid:
            raise InputError("the file holds no 2D or 3D elements.")
        held = np.concatenate([block.nodes.ravel() for block in solid])
        others = [block.nodes for block in blocks if dimension(block.kind) < top]
        if loose := sum(int((~np.isin(nodes, held)).any(axis=1).sum()) for nodes in others):
            warn(f"{loose:,} shell or beam elements are left out: only solid or plane cells are assessed.")
        if pyramids := sum(len(block.nodes) for block in solid if block.kind == "pyramid"):
            note(f"{pyramids:,} pyramids are each cut into two tetrahedra.")
        solid = [
            Block("tetra", b.nodes[:, _HALVES_OF_A_PYRAMID].reshape(-1, 4), b.owners.repeat(2))
            if b.kind == "pyramid"
            else b
            for b in solid
        ]
        kinds = dict.fromkeys(block.kind for block in solid)
        cells = {kind: np.concatenate([b.nodes for b in solid if b.kind == kind]) for kind in kinds}
        owners = np.concatenate([b.owners for kind in kinds for b in solid if b.kind == kind])
        derived = {
            name: np.concatenate([b.nodes[np.isin(b.owners, members)].ravel() for b in blocks])
            for name, members in (element_sets or {}).items()
        }
        points = np.pad(np.asarray(points, dtype=float), ((0, 0), (0, 3 - points.shape[1])))
        mesh = Mesh.from_labels(
            labels, points, cells, owners, derived | dict(node_sets or {}), dict(element_sets or {})
        )
        assert mesh.node_labels is not None
        return cls(mesh, mesh.node_labels)

    @cached_property
    def _rising(self) -> Ints:
        return np.argsort(self.labels)

    def mean(self, labels: Ints, values: Floats) -> Floats:
        """Rows of `values` for nodes with these `labels` to (nodes, components). Repeats are averaged."""
        at = self._rising[self.labels[self._rising].searchsorted(labels).clip(max=len(self.labels) - 1)]
        known = (self.labels[at] == labels) & np.isfinite(values).all(axis=1)
        counts = np.bincount(at[known], minlength=len(self.labels))
        sums = [np.bincount(at[known], column[known], len(self.labels)) for column in values.T]
        return np.column_stack(sums) / np.where(counts, counts, np.nan)[:, None]

    def from_nodes(self, labels: Ints) -> Callable[[Floats], Floats]:
        return lambda values: self.with_mid_sides(self.mean(labels, values))

    def from_cells(self, parts: Iterable[tuple[Ints, Floats]]) -> Callable[[Floats], Floats]:
        """Each part has the nodes (cells, n) of some cells, and a matrix (n, rows a cell) from their rows."""
        parts = list(parts)

        def to_nodes(values: Floats) -> Floats:
            start, spread = 0, []
            for nodes, matrix in parts:
                rows = values[start : (start := start + len(nodes) * matrix.shape[1])]
                spread.append(
                    (matrix @ rows.reshape(len(nodes), -1, values.shape[1])).reshape(nodes.size, -1)
                )
            labels = np.concatenate([nodes.ravel() for nodes, _ in parts])
            return self.with_mid_sides(self.mean(labels, np.concatenate(spread)))

        return to_nodes

    def with_mid_sides(self, values: Floats) -> Floats:
        """Many solvers give values at corners only. Other nodes then take the linear value between those."""
        missing = np.isnan(values[:, 0])
        for kind, cells in self.mesh.cells.items() if missing.any() else ():
            cell = element(kind)
            if cell.order == 2:
                weights = element(cell.family).shape(cell.nodes)[0]
                for local in range(cell.corners, len(cell.nodes)):
                    ends, chosen = np.flatnonzero(weights[local] > 1e-9), cells[missing[cells[:, local]]]
                    values[chosen[:, local]] = values[chosen[:, ends]].mean(axis=1)
        return values


def extrapolation(kind: str, points: Floats) -> Floats:
    """(nodes, points): values at reference `points` to the nodes, by the richest shape that they fix."""
    cell = element(kind)
    for basis in map(element, dict.fromkeys([kind, cell.serendipity.name, cell.family])):
        at_points = basis.shape(points)[0]
        if len(points) >= len(basis.nodes) and np.linalg.cond(at_points) < _WORST_CONDITION:
            return basis.shape(cell.nodes)[0] @ np.linalg.pinv(at_points)
    return linear_extrapolation(cell.nodes, points)


def linear_extrapolation(nodes: Floats, points: Floats) -> Floats:
    """The same by a plane through the values, which is level in any direction that the points lack."""
    centre = points.mean(axis=0)
    return 1 / len(points) + (nodes - centre) @ np.linalg.pinv(points - centre, rcond=1e-6)


def rotated(tensors: Floats, axes: Floats, shear: float = 1) -> Floats:
    """Rows xx yy zz xy yz xz along `axes` (..., 3, 3), one a row, to global ones.

    `shear` is what their shear components are multiplied by: 2 for engineering strains.
    """
    scale = np.array([1, 1, 1, shear, shear, shear])
    return from_matrix(np.swapaxes(axes, -1, -2) @ as_matrix(tensors / scale) @ axes) * scale


def cylindrical_axes(offsets: Floats, axis: Floats) -> Floats:
    """(points, 3, 3): the radial, circumferential and axial directions at `offsets` from the axis."""
    radial = offsets - np.outer(offsets @ axis, axis)
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    radius = np.linalg.norm(radial, axis=1, keepdims=True)
    radial = np.where(radius > 1e-12 * radius.max(), radial, across)  # on the axis, any direction is radial
    radial /= np.linalg.norm(radial, axis=1, keepdims=True)
    return np.stack([radial, np.cross(axis, radial), np.broadcast_to(axis, radial.shape)], axis=1)
