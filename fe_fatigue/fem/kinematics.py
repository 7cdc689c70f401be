"""From nodal displacements to strain at the integration points, and from stress back to forces.

Every analysis uses three displacements a node and three "gradients" a shape function, so that one set
of loops serves them all. A 6 x 9 table turns their products into Mandel strain. In a solid of
revolution (x radial, y axial, z circumferential) the third gradient is N / r.

Volumetric locking is avoided by Hughes's B-bar method: the dilatation is projected onto constants in
linear quads, wedges and hexahedra, and onto linear functions in quadratic quads and hexahedra.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError
from fe_fatigue.fem import loops
from fe_fatigue.fem.bonded import cell_regions
from fe_fatigue.mesh import Analysis, Mesh
from fe_fatigue.runtime.lanes import WIDTH, shelves
from fe_fatigue.runtime.limits import require_memory
from fe_fatigue.tensors import MANDEL, Floats, Ints

#: Each strain as a sum of (sign, displacement, gradient), shear strains being engineering ones.
_SOLID = [
    [(1, 0, 0)],
    [(1, 1, 1)],
    [(1, 2, 2)],
    [(1, 0, 1), (1, 1, 0)],
    [(1, 1, 2), (1, 2, 1)],
    [(1, 0, 2), (1, 2, 0)],
]
_TWIST = [*_SOLID[:2], [(1, 0, 2)], _SOLID[3], [(1, 2, 1)], [(1, 2, 0), (-1, 2, 2)]]
_HARMONIC = [
    *_SOLID[:2],
    [*_TWIST[2], (1, 2, 2)],
    _SOLID[3],
    [*_TWIST[4], (-1, 1, 2)],
    [*_TWIST[5], (-1, 0, 2)],
]
#: Points in a block: enough to hide Python's overhead, few enough to stay in cache and share out evenly.
_BLOCK_POINTS = 7000
#: Measured bytes: a node's fields, and the iterative solver's for each pair of nodes in a cell, by order.
_NODE_BYTES, _PAIR_BYTES = 1500, {1: 90, 2: 40}


@dataclass(frozen=True)
class Block:
    """Consecutive cells of one type and one material."""

    kind: str
    cells: slice
    points: slice
    nodes: Ints  # (cells, nodes a cell)
    weights: Floats  # (cells, points a cell), volumes
    #: (groups of cells, points a cell, numbers, 8 cells): each node's three gradients, the weight, and the
    #: values of any orthonormal functions that carry the dilatation.
    geometry: Floats
    tables: Floats  # (2, 54, 8): the 6 x 9 table and its transpose, once for each cell of a group
    region: int = 0

    @property
    def arrays(self) -> tuple[Ints, Floats, Floats]:
        return self.nodes, self.geometry, self.tables

    @property
    def projects_dilatation(self) -> bool:
        return self.geometry.shape[2] > 3 * self.nodes.shape[1] + 1

    def slopes(self) -> Floats:
        """(cells, nodes a cell): the integral of the size of each node's gradients."""
        count = self.nodes.shape[1]
        sums = np.einsum(
            "gqke,gqe->gek", np.abs(self.geometry[:, :, : 3 * count]), self.geometry[:, :, 3 * count]
        )
        return sums.reshape(-1, count, 3).sum(axis=2)[: len(self.nodes)]

    def set_stiffness(self, cells: Ints, moduli: Floats, points: Ints, tangents: Floats, out: Floats) -> None:
        """Set `out` (cells, dofs, dofs) for some `cells`, with `moduli` but for `tangents` at `points`."""
        which = np.zeros(self.weights.shape, dtype=np.int64)
        which.flat[points] = 1 + np.arange(len(points))
        every = np.concatenate([moduli[None], tangents])
        loops.stiffness(*self.arrays, cells, (every + every.mT).reshape(-1, 36) / 2, which, out)


class Kinematics:
    """The integration points of a mesh. `harmonic` makes a solid of revolution bend."""

    def __init__(
        self,
        mesh: Mesh,
        analysis: Analysis,
        thickness: float = 1,
        *,
        bbar: bool = True,
        harmonic: bool = False,
    ) -> None:
        self.mesh, self.analysis = mesh, analysis
        self.axes = 2 if analysis.startswith("plane") else 3
        slopes = sum(3 * c.size * len(element(k).quadrature()[1]) for k, c in mesh.cells.items())
        solver = sum(c.size * c.shape[1] * _PAIR_BYTES[element(k).order] for k, c in mesh.cells.items())
        #: The bytes of an elastic run but for its solver.
        self.memory = 16.0 * slopes + _NODE_BYTES * len(mesh.points)
        require_memory(self.memory + solver, f"{mesh.cell_count:,} elements")
        table = np.zeros((6, 9))
        for row, terms in enumerate(
            _SOLID if analysis != "axisymmetric" else _HARMONIC if harmonic else _TWIST
        ):
            for sign, displacement, gradient in terms:
                table[row, 3 * displacement + gradient] = sign / MANDEL[row]
        tables = _shelved(np.array([table.ravel(), table.T.ravel()])[:, :, None].repeat(WIDTH, axis=2))
        self.blocks: list[Block] = []
        cell = point = 0
        for kind, cells in mesh.cells.items():
            each = len(element(kind).quadrature()[1])
            count = min(len(cells), 2 * -(-len(cells) * each // (2 * _BLOCK_POINTS)))
            regions = cell_regions(mesh)[cell : cell + len(cells)]
            cuts = {len(cells) * i // count for i in range(count + 1)}
            for start, stop in pairwise(sorted(cuts.union((np.flatnonzero(np.diff(regions)) + 1).tolist()))):
                nodes = np.ascontiguousarray(cells[start:stop], dtype=np.int64)
                gradients, weights = self._map(kind, nodes, cell, thickness)
                modes = _modes(kind, weights, bbar and analysis != "plane-stress")
                spans = slice(cell, cell + len(nodes)), slice(point, point + weights.size)
                geometry = _grouped(gradients.reshape(*weights.shape, -1), weights[:, :, None], modes)
                self.blocks.append(Block(kind, *spans, nodes, weights, geometry, tables, int(regions[start])))
                cell, point = spans[0].stop, spans[1].stop
        self.weights = np.concatenate([block.weights.ravel() for block in self.blocks])

    def _map(self, kind: str, nodes: Ints, first: int, thickness: float) -> tuple[Floats, Floats]:
        at, weights = element(kind).quadrature()
        values, local = element(kind).shape(at)
        gradients, volumes = loops.map_gradients(self.mesh.points[nodes], np.ascontiguousarray(local))
        bad = np.flatnonzero(~(volumes > 0).all(axis=1))
        if len(bad):
            label = first + bad[0] + 1 if self.mesh.labels is None else self.mesh.labels[first + bad[0]]
            place = ", ".join(f"{x:.4g}" for x in self.mesh.points[nodes[bad[0]]].mean(axis=0))
            raise InputError(
                f"element {label} at ({place}) is inverted or has no volume. Mend its nodes' order or remesh."
            )
        if self.analysis == "axisymmetric":
            radii = self.mesh.points[nodes, 0] @ values.T
            gradients[..., 2] = values / radii[:, :, None]
            return gradients, volumes * weights * 2 * np.pi * radii
        return gradients, volumes * weights * (thickness if self.axes == 2 else 1)

    @cached_property
    def positions(self) -> Floats:
        """(points, 3)"""
        shapes = {kind: element(kind).shape(element(kind).quadrature()[0])[0] for kind in self.mesh.cells}
        return np.concatenate(
            [(shapes[b.kind] @ self.mesh.points[b.nodes]).reshape(-1, 3) for b in self.blocks]
        )

    @cached_property
    def cell_of_point(self) -> Ints:
        return np.concatenate(
            [np.arange(b.cells.start, b.cells.stop).repeat(b.weights.shape[1]) for b in self.blocks]
        )

    @cached_property
    def to_nodes(self) -> sparse.csr_array:
        """(nodes, points): extrapolates within each cell, and averages the cells round a node."""
        parts = []
        for block in self.blocks:
            points = np.arange(block.points.start, block.points.stop).reshape(len(block.nodes), 1, -1)
            entries = np.broadcast_arrays(element(block.kind).extrapolation, block.nodes[:, :, None], points)
            parts.append([entry.ravel() for entry in entries])
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        shares = np.bincount(np.concatenate([block.nodes.ravel() for block in self.blocks]))
        return sparse.csr_array((values / shares[rows], (rows, columns)))

    @cached_property
    def areas(self) -> Floats:
        """(nodes, 1): the size of the force that a unit stress in a node's cells puts on it."""
        sizes = [block.slopes() for block in self.blocks]
        nodes = np.concatenate([block.nodes.ravel() for block in self.blocks])
        return np.bincount(nodes, np.concatenate([size.ravel() for size in sizes]))[:, None] / 4

    def strain(self, displacement: Floats) -> Floats:
        """(nodes, 3) to (points, 6)."""
        strain, displacement = np.empty((len(self.weights), 6)), np.ascontiguousarray(displacement, float)
        for block in self.blocks:
            loops.strains(*block.arrays, displacement, strain[block.points])
        return strain

    def gather(self, cell_forces: list[Floats]) -> Floats:
        """Sum each block's forces (cells, nodes a cell * 3) at the nodes, in an order that never varies."""
        total = np.zeros((len(self.mesh.points), 3))
        for block, forces in zip(self.blocks, cell_forces, strict=True):
            loops.add_at_nodes(block.nodes, forces, total)
        return total

    def forces(self, stress: Floats) -> Floats:
        """(points, 6) to (nodes, 3)."""
        stress = np.ascontiguousarray(stress, float)
        return self.gather([loops.forces(*block.arrays, stress[block.points]) for block in self.blocks])


def _shelved(lanes: Floats) -> Floats:
    copy = shelves(lanes.size // WIDTH).reshape(lanes.shape)
    copy[:] = lanes
    return copy


def _grouped(*arrays: Floats) -> Floats:
    """Arrays (cells, points, numbers) side by side, as `Block.geometry`. The last cell fills its group."""
    joined = np.concatenate(arrays, axis=2)
    joined = np.concatenate([joined, joined[[-1] * (-len(joined) % WIDTH)]])
    return _shelved(joined.reshape(-1, WIDTH, *joined.shape[1:]).transpose(0, 2, 3, 1))


def _modes(kind: str, weights: Floats, bbar: bool) -> Floats:
    if not bbar or element(kind).family in ("triangle", "tetra"):
        return np.zeros((*weights.shape, 0))
    if element(kind).order == 1:
        return np.ones((*weights.shape, 1)) / np.sqrt(weights.sum(axis=1))[:, None, None]
    at = element(kind).quadrature()[0]
    roots = np.sqrt(weights)[:, :, None]
    return np.linalg.qr(roots * np.column_stack([np.ones(len(at)), at]))[0] / roots
