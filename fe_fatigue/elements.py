"""scikit-fem's shape functions and quadrature, in VTK's node order."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from fe_fatigue.tensors import Floats

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS: dict[str, list[tuple[int, ...]]] = {
    "line": [(0,), (1,)],
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quad": [*_SQUARE],
    "tetra": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "wedge": [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (0, 1)]],
    "hexahedron": [(x, y, z) for z in (0, 1) for x, y in _SQUARE],
}
_RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
#: The corners between which each further node lies.
_BETWEEN: dict[str, list[tuple[int, ...]]] = {
    "line": [(0, 1)],
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "quad": [*_RING, (0, 1, 2, 3)],
    "tetra": [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],
    "wedge": [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)],
    "hexahedron": [
        *_RING,
        *[(a + 4, b + 4) for a, b in _RING],
        *[(a, a + 4) for a in range(4)],
        *[(0, 3, 7, 4), (1, 2, 6, 5), (0, 1, 5, 4), (3, 2, 6, 7), (0, 1, 2, 3), (4, 5, 6, 7)],
        tuple(range(8)),
    ],
}
#: The corners of each face, anticlockwise from outside; in 2D, of each edge with the cell on its left.
_FACES: dict[str, list[tuple[int, ...]]] = {
    "line": [],
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "quad": [*_RING],
    "tetra": [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    "wedge": [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [(0, 3, 2, 1), (4, 5, 6, 7), *[(a, b, b + 4, a + 4) for a, b in _RING]],
}
#: scikit-fem's element, and the degree that its stiffness is integrated to.
_BASES = {
    "line": ("ElementLineP1", 3),
    "line3": ("ElementLineP2", 5),
    "triangle": ("ElementTriP1", 1),
    "triangle6": ("ElementTriP2", 2),
    "quad": ("ElementQuad1", 3),
    "quad8": ("ElementQuadS2", 5),
    "quad9": ("ElementQuad2", 5),
    "tetra": ("ElementTetP1", 1),
    "tetra10": ("ElementTetP2", 2),
    "wedge": ("ElementWedge1", 2),
    "wedge15": ("", 4),
    "hexahedron": ("ElementHex1", 3),
    "hexahedron20": ("ElementHexS2", 5),
    "hexahedron27": ("ElementHex2", 5),
}
CELL_TYPES = tuple(name for name in _BASES if not name.startswith("line"))


@dataclass(frozen=True)
class Element:
    """A cell type on its reference domain: the unit square, cube, triangle, tetrahedron or wedge."""

    name: str

    @property
    def family(self) -> str:
        return self.name.rstrip("0123456789")

    @property
    def order(self) -> int:
        return 1 if self.name == self.family else 2

    @property
    def dimension(self) -> int:
        return len(_CORNERS[self.family][0])

    @property
    def corners(self) -> int:
        return len(_CORNERS[self.family])

    @property
    def serendipity(self) -> "Element":
        """The same cell without any nodes at the centres of its faces and of itself."""
        return element({"quad9": "quad8", "hexahedron27": "hexahedron20"}.get(self.name, self.name))

    @cached_property
    def nodes(self) -> Floats:
        """Reference coordinates (nodes, dimension)."""
        corners = np.array(_CORNERS[self.family], dtype=float)
        further = [corners[list(between)].mean(axis=0) for between in _BETWEEN[self.family]]
        return np.array([*corners, *further])[: int(self.name.removeprefix(self.family) or self.corners)]

    @cached_property
    def _basis(self) -> tuple[Any, list[int]]:
        import skfem

        basis = getattr(skfem, _BASES[self.name][0])()
        at_nodes = np.array([basis.lbasis(self.nodes.T, i)[0] for i in range(len(self.nodes))])
        return basis, at_nodes.argmax(axis=0).tolist()

    def shape(self, at: Floats) -> tuple[Floats, Floats]:
        """Values (points, nodes) and gradients (points, nodes, dimension) at reference points."""
        if self.name == "wedge15":
            return self._serendipity_wedge(at)
        basis, order = self._basis
        values, gradients = zip(*(basis.lbasis(at.T, i) for i in order), strict=True)
        return np.array(values).T, np.array(gradients).transpose(2, 0, 1)

    def _serendipity_wedge(self, at: Floats) -> tuple[Floats, Floats]:
        """The one cell of users' files that scikit-fem lacks, from its fifteen monomials."""
        powers = np.array([p for p in product(range(3), repeat=3) if p[0] + p[1] <= (1 if p[2] == 2 else 2)])
        to_nodes = np.linalg.inv((self.nodes[:, None] ** powers).prod(axis=2))
        lowered = [np.maximum(powers - unit, 0) for unit in np.eye(3, dtype=int)]
        slopes = [powers[:, d] * (at[:, None] ** lowered[d]).prod(axis=2) @ to_nodes for d in range(3)]
        return (at[:, None] ** powers).prod(axis=2) @ to_nodes, np.stack(slopes, axis=2)

    def outside(self, at: Floats) -> Floats:
        """How far reference points (points, dimension) lie outside the cell; negative within."""
        slanted = {"triangle": 2, "tetra": 3, "wedge": 2}.get(self.family, 0)
        return np.max([*-at.T, *(at.T - 1), at[:, :slanted].sum(axis=1) - 1], axis=0)

    def quadrature(self, extra_degree: int = 0) -> tuple[Floats, Floats]:
        """Points (points, dimension) and weights (points,) of full integration."""
        degree = _BASES[self.name][1] + extra_degree
        if degree == 1:
            return self.nodes.mean(axis=0, keepdims=True), np.array([1 / (2, 6)[self.dimension - 2]])
        if self.family == "wedge":  # scikit-fem 12's own rule has half the volume
            base, area = element("triangle6").quadrature(degree - 2)
            up, length = element("line").quadrature(degree - 2)
            return np.array([[*b, *u] for u in up for b in base]), np.outer(length, area).ravel()
        from skfem.quadrature import get_quadrature

        points, weights = get_quadrature(self._basis[0].refdom, degree)
        return points.T, weights

    @cached_property
    def faces(self) -> list[tuple[str, list[int]]]:
        """The cell type and the local nodes of each face (in 2D, edge), oriented outwards."""
        known = {frozenset(b): self.corners + i for i, b in enumerate(_BETWEEN[self.family])}
        faces = []
        for corners in _FACES[self.family]:
            family = {2: "line", 3: "triangle", 4: "quad"}[len(corners)]
            further = [known.get(frozenset(corners[i] for i in b), len(self.nodes)) for b in _BETWEEN[family]]
            nodes = [*corners, *(node for node in further if node < len(self.nodes))]
            faces.append((family + (str(len(nodes)) if self.order == 2 else ""), nodes))
        return faces

    @cached_property
    def mirrored(self) -> list[int]:
        """The node order that turns a cell inside out."""
        swapped = self.nodes[:, [1, 0, *range(2, self.dimension)]]
        return np.abs(swapped[:, None] - self.nodes).sum(axis=2).argmin(axis=1).tolist()

    @cached_property
    def extrapolation(self) -> Floats:
        """(nodes, points): carries values from the integration points to the nodes."""
        points = self.quadrature()[0]
        if self.family in ("quad", "hexahedron"):
            powers = list(product(range(self.order + 1), repeat=self.dimension))
            at_nodes, at_points = ((x[:, None] ** powers).prod(axis=2) for x in (self.nodes, points))
        elif self.name == "wedge15":
            return np.linalg.pinv(self.shape(points)[0]).astype(float)
        elif len(points) == 1:
            return np.ones((len(self.nodes), 1))
        else:
            at_nodes, at_points = (element(self.family).shape(x)[0] for x in (self.nodes, points))
        return at_nodes @ np.linalg.pinv(at_points)


@cache
def element(name: str) -> Element:
    return Element(name)
