"""A mesh of solid elements with named sets."""

from dataclasses import dataclass, field
from typing import Literal

from fe_fatigue.tensors import Floats, Ints

Analysis = Literal["plane-stress", "plane-strain", "axisymmetric", "3d"]


@dataclass(frozen=True)
class Mesh:
    """Cells of one dimension, in which every node is used.

    `points` is (nodes, 3) in mm; a 2D mesh lies in z = 0. `cells` maps meshio's name of a cell type
    to (cells, nodes a cell) in VTK's node order. Cells are numbered through the types in their order
    here. A face or an edge belongs to a node set when all its nodes do. `labels` holds the file's own
    number of each cell, for messages.
    """

    points: Floats
    cells: dict[str, Ints]
    node_sets: dict[str, Ints] = field(default_factory=dict)
    element_sets: dict[str, Ints] = field(default_factory=dict)
    labels: Ints | None = None

    @property
    def dimension(self) -> int:
        return 2 if next(iter(self.cells)).startswith(("triangle", "quad")) else 3

    @property
    def cell_count(self) -> int:
        return sum(len(cells) for cells in self.cells.values())
