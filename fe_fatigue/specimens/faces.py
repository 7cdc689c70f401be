"""The faces of a part (in 2D, its edges): those of its geometry, or what lies between a mesh's sharp edges.

A facet is one cell's side. A patch is the facets of one drawn face, or of one smooth stretch of a bare mesh.
A face is a patch, with any others that continue it round its axis, as the halves of a bore do.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fe_fatigue.arrays import normalised
from fe_fatigue.elements import element
from fe_fatigue.fem.boundary import outer_faces
from fe_fatigue.mesh import Mesh, connected, find_sides
from fe_fatigue.specimens.shapes import Shape, fit_shape
from fe_fatigue.tensors import Floats, Ints

#: Degrees. Facets that meet at less are smooth, and at more than `_SHARP` they make an edge. Between the two,
#: straight-sided facets may be a coarse mesh's way of following a curve.
_SMOOTH, _SHARP = 17, 41
#: The cosine between two normals of a facet that is flat.
_FLAT = 1 - 1e-5
#: Fewer corners than this, for each dimension, lie on some round shape by chance.
_TELLING = 3
#: So few facets are too few to tell their own shape.
_SLIVER = 8
#: The most nodes that a facet has.
_WIDEST = 9


@dataclass(frozen=True)
class Face:
    """`size` is an area, or in 2D a length. `point` lies on the face, well away from its rim."""

    facets: Ints
    nodes: Ints
    shape: Shape
    size: float
    point: Floats
    normal: Floats

    @property
    def is_hollow(self) -> bool:
        """Whether a round face looks towards its axis, as a bore does."""
        here, ahead = self.shape.profile(
            self.point + np.outer([0, 1e-3 * (self.shape.radius or 0)], self.normal)
        )
        return bool(ahead[0] < here[0])

    def __str__(self) -> str:
        kind = self.shape.kind
        if kind in ("cylinder", "arc"):
            side = "concave" if self.is_hollow else "convex"
            return f"{side} {kind} of radius {self.shape.radius:.4g} mm"
        if kind in ("plane", "line"):
            return f"{kind} facing {place_text(self.normal, 3)}"
        return "curved face" if kind == "curved" else kind


def place_text(point: Floats, decimals: int = 4) -> str:
    return "[" + ", ".join(f"{round(float(x), decimals) + 0:.10g}" for x in point) + "]"


def _frames(kind: str, corners: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Positions and unit normals (facets, points, 3) at reference points, from (facets, nodes, 3)."""
    values, gradients = element(kind).shape(at)
    tangents = np.einsum("qad,fai->dfqi", gradients, corners)
    normals = np.cross(tangents[0], tangents[1] if len(tangents) == 2 else [0, 0, 1.0])
    return values @ corners, normalised(normals)


@cache
def _pieces(kind: str, cuts: int = 6) -> Floats:
    """Shape values (triangles, 3, nodes) at the corners of small flat triangles that cover a facet."""
    if element(kind).dimension == 1:
        at = np.array([[[i], [i + 1], [i + 1]] for i in range(cuts)])
    else:
        halves = np.array([[(0, 0), (1, 0), (0, 1)], [(1, 0), (1, 1), (0, 1)]])
        at = np.concatenate([halves + np.array([i, j]) for i in range(cuts) for j in range(cuts)])
        at = at[at.sum(axis=2).max(axis=1) <= cuts] if element(kind).family == "triangle" else at
    return element(kind).shape(at.reshape(-1, at.shape[2]) / cuts)[0].reshape(len(at), 3, -1)


def _from_triangles(corners: Floats) -> Floats:
    """The distance of the origin from each of (..., 3 corners, 3) triangles, which may be mere lines."""
    sides = np.roll(corners, -1, axis=-2) - corners
    along = np.clip(-(corners * sides).sum(axis=-1) / np.maximum((sides**2).sum(axis=-1), 1e-300), 0, 1)
    from_sides = np.linalg.norm(corners + along[..., None] * sides, axis=-1).min(axis=-1)
    normal = np.cross(sides[..., 0, :], sides[..., 1, :])
    above = ((np.cross(corners, sides) * normal[..., None, :]).sum(axis=-1) > 0).all(axis=-1)
    height = np.abs((corners[..., 0, :] * normal).sum(axis=-1))
    return np.where(above, height / np.where(above, np.linalg.norm(normal, axis=-1), 1), from_sides)


class Skin:
    """The outer facets of a mesh, numbered through their types, and the faces that they make."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.blocks = mesh, outer_faces(mesh)
        self.starts = np.cumsum([0, *(len(block.nodes) for block in self.blocks)])
        count, self._shapes = self.starts[-1], dict[int, Shape]()
        #: Padded with -1.
        self.nodes, self.corners = np.full((count, _WIDEST), -1), np.full((count, 4), -1)
        self.centres, self.normals, self.sizes = np.zeros((count, 3)), np.zeros((count, 3)), np.zeros(count)
        ends, owners, normals = [], [], []
        for start, block in zip(self.starts, self.blocks, strict=False):
            cell, rows = element(block.kind), np.arange(start, start + len(block.nodes))
            self.nodes[rows, : len(cell.nodes)] = block.nodes
            self.corners[rows, : cell.corners] = block.nodes[:, : cell.corners]
            self.sizes[rows] = np.linalg.norm(block.integrate(mesh.points)[2], axis=2).sum(axis=1)
            sides = [nodes[:2] for _, nodes in cell.faces] or [[0, 0], [1, 1]]
            at = np.array([cell.nodes.mean(axis=0), *cell.nodes[sides].mean(axis=1)])
            places, directions = _frames(block.kind, mesh.points[block.nodes], at)
            self.centres[rows], self.normals[rows] = places[:, 0], directions[:, 0]
            ends.append(np.sort(block.nodes[:, sides], axis=2).reshape(-1, 2))
            owners.append(np.repeat(rows, len(sides)))
            normals.append(directions[:, 1:].reshape(-1, 3))
        end, owner, normal = np.concatenate(ends), np.concatenate(owners), np.concatenate(normals)
        order = np.lexsort(end.T)
        twins = np.column_stack([order[:-1], order[1:]])[(end[order[1:]] == end[order[:-1]]).all(axis=1)]
        #: For each seam between two facets: those facets, its end nodes, and the angle there.
        self.pairs, self.seams = owner[twins], end[twins[:, 0]]
        self.angles = np.degrees(np.arccos(np.clip(normal[twins].prod(axis=1).sum(axis=1), -1, 1)))
        bends = (normal * self.normals[owner]).sum(axis=1) < _FLAT
        #: Whether each facet follows a curve by its mid-side nodes.
        self.curved = np.bincount(owner, bends, count) > 0
        self.curved &= (self.nodes >= 0).sum(axis=1) > (self.corners >= 0).sum(axis=1)

    @cached_property
    def patches(self) -> Ints:
        """The patch of each facet."""
        return self._drawn() if self.mesh.drawn_faces else self._smooth()

    def _drawn(self) -> Ints:
        drawn = self.mesh.drawn_faces
        rows = find_sides(np.concatenate(drawn), self.corners)
        patch = np.append(np.repeat(np.arange(len(drawn)), list(map(len, drawn))), -1)[rows]
        return patch if (rows >= 0).all() else np.where(rows >= 0, patch, len(drawn) + self._smooth())

    def _smooth(self) -> Ints:
        count = len(self.corners)
        smooth = self.angles < _SMOOTH
        patch = connected(count, self.pairs[smooth])
        # A patch that is flat over more than one facet's width is a plane, and no step of a coarse curve.
        bent = np.zeros(count, dtype=bool)
        bent[patch[self.pairs[smooth & (self.angles > 1), 0]]] = True
        wide = np.zeros(count, dtype=bool)
        wide[patch[self.pairs[~np.isin(self.seams, self.seams[~smooth]).all(axis=1), 0]]] = True
        true_to_shape = self.curved | (wide & ~bent)[patch]
        coarse = (self.angles < _SHARP) & ~true_to_shape[self.pairs].any(axis=1)
        return connected(count, self.pairs[smooth | coarse])

    def _shape(self, facets: Ints) -> Shape:
        """By all nodes; or by the corners, as some meshers put mid-side nodes on the chords."""
        nodes, corners = (np.setdiff1d(table[facets], [-1]) for table in (self.nodes, self.corners))
        rough = self.centres[facets], self.normals[facets], self.mesh.dimension
        shape = fit_shape(self.mesh.points[nodes], *rough)
        telling = _TELLING * self.mesh.dimension <= len(corners) < len(nodes)
        if shape.kind == "curved" and telling and not self.curved[facets].any():
            return fit_shape(self.mesh.points[corners], *rough)
        return shape

    def _shape_of(self, patch: int) -> Shape:
        if patch not in self._shapes:
            self._shapes[patch] = self._shape(np.flatnonzero(self.patches == patch))
        return self._shapes[patch]

    def _joined(self, patch: int) -> tuple[Ints, Shape]:
        """The facets of a patch and of those that continue it round its axis, and their shape."""
        within, tried = self.patches == patch, {patch}
        shape = self._shape_of(patch)
        while shape.axis is not None and self.mesh.drawn_faces:
            rim = within[self.pairs].sum(axis=1) == 1
            beyond = self.patches[self.pairs[rim]][~within[self.pairs[rim]]]
            if not (waiting := set(beyond.tolist()) - tried):
                break
            tried.add(other := min(waiting))
            seam = np.flatnonzero(rim)[beyond == other]
            # A seam that rings the axis parts two seats on a shaft, which stay two faces.
            spread = np.ptp(shape.profile(self.mesh.points[self.seams[seam].ravel()]), axis=0).max()
            rings = self.mesh.dimension == 3 and spread < 1e-3 * (shape.radius or 0)
            if rings or np.median(self.angles[seam]) > 2 * _SHARP:
                continue
            is_sliver = np.count_nonzero(self.patches == other) <= _SLIVER
            if not is_sliver and self._shape_of(other).kind != shape.kind:
                continue
            both = within | (self.patches == other)
            if (whole := self._shape(np.flatnonzero(both))).kind == shape.kind:
                within, shape = both, whole
        return np.flatnonzero(within), shape

    def face(self, facet: int) -> Face:
        """The face that holds a facet."""
        from scipy.spatial import KDTree

        facets, shape = self._joined(int(self.patches[facet]))
        rim = self.mesh.points[self.seams[np.isin(self.pairs, facets).sum(axis=1) == 1]]
        inmost = facets[0]
        if len(rim):
            marks = np.concatenate([rim[:, 0], rim[:, 1], rim.mean(axis=1)])
            inmost = facets[KDTree(marks).query(self.centres[facets])[0].argmax()]
        nodes = np.setdiff1d(self.nodes[facets], [-1])
        size = float(self.sizes[facets].sum())
        return Face(facets, nodes, shape, size, self.centres[inmost], self.normals[inmost])

    def faces(self, most: int) -> tuple[list[Face], bool]:
        """The largest faces first, and whether those are all."""
        found: list[Face] = []
        left = np.bincount(self.patches, self.sizes)
        while left.any() and len(found) < most:
            found.append(self.face(int((self.patches == left.argmax()).argmax())))
            left[self.patches[found[-1].facets]] = 0
        return sorted(found, key=lambda face: -face.size), not left.any()

    def distances(self, point: Floats) -> Floats:
        """From a point to each facet. Those that are far from being the nearest get infinity."""
        found = np.full(len(self.corners), np.inf)
        from_centres = np.linalg.norm(self.centres - point, axis=1)
        for start, block in zip(self.starts, self.blocks, strict=False):
            rows = np.arange(start, start + len(block.nodes))
            arms = self.mesh.points[block.nodes] - self.centres[rows, None]
            near = from_centres[rows] - np.linalg.norm(arms, axis=2).max(axis=1) <= 1.1 * from_centres.min()
            for chosen in np.array_split(np.flatnonzero(near), 1 + near.sum() // 2000):
                nodes = self.mesh.points[block.nodes[chosen]] - point
                found[rows[chosen]] = _from_triangles(_pieces(block.kind) @ nodes[:, None]).min(axis=1)
        return found
