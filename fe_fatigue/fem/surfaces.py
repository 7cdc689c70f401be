"""Tell the planes and cylinders among the outer faces of a set. In 2D they are lines and circles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fe_fatigue.arrays import normalised
from fe_fatigue.elements import element
from fe_fatigue.fem.boundary import Faces, outer_faces
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints

#: Nodes may miss a plane by this share of its size, and a cylinder by this share of its radius.
_FLAT, _ROUND = 1e-3, 5e-3
#: The greatest angle between neighbours of one smooth surface, or a facet and its cylinder at a corner.
_SHARP = np.radians(31)
#: A direction this close to an axis is that axis; the rest is the rounding of a file's coordinates.
_ALIGNED = 1e-4


@dataclass(frozen=True)
class Surface:
    """A connected piece of a set's faces. It is this class itself when neither flat nor cylindrical."""

    nodes: Ints


@dataclass(frozen=True)
class Plane(Surface):
    normal: Floats


@dataclass(frozen=True)
class Cylinder(Surface):
    """A `hollow` one is a bore or a fillet, with the material outside. `arc` is in radians."""

    centre: Floats
    axis: Floats
    radius: float
    hollow: bool
    arc: float

    def radial(self, points: Floats) -> Floats:
        """The unit vectors from the axis to points (..., 3)."""
        return normalised(_across(points - self.centre, self.axis))


@dataclass(frozen=True)
class _Facets:
    """Rows are padded with their last node. `normals` are outward, and as long as the areas."""

    nodes: Ints
    corners: Ints
    normals: Floats

    def __getitem__(self, chosen: np.ndarray) -> "_Facets":
        return _Facets(self.nodes[chosen], self.corners[chosen], self.normals[chosen])


def _across(vectors: Floats, axis: Floats) -> Floats:
    return vectors - (vectors @ axis)[..., None] * axis


def _aligned(direction: Floats) -> Floats:
    return normalised(np.where(np.abs(normalised(direction)) < _ALIGNED, 0, direction))


def surfaces(mesh: Mesh, nodes: Ints) -> list[Surface]:
    """The set's faces, divided where they are not connected, and at sharp edges."""
    faces = outer_faces(mesh, nodes)
    # A facet of an end face may have all its corners on the rim of a shaft, but not its other nodes.
    whole = [Faces(f.kind, f.nodes[np.isin(f.nodes, nodes).all(axis=1)]) for f in faces]
    faces = [f for f in whole if len(f.nodes)] or faces
    if not faces:
        return []

    def padded(blocks: list[Ints]) -> Ints:
        return np.concatenate([np.pad(b, ((0, 0), (0, 9 - b.shape[1])), "edge") for b in blocks])

    facets = _Facets(
        padded([f.nodes for f in faces]),
        padded([f.nodes[:, : element(f.kind).corners] for f in faces])[:, :4],
        np.concatenate([f.integrate(mesh.points)[2].sum(axis=1) for f in faces]),
    )
    found = []
    for piece in _pieces(mesh, facets, np.pi):
        # The facets of a coarse bore meet at sharp angles too, so the whole piece is tried first.
        surface = _fitted(mesh, piece)
        smooth = _pieces(mesh, piece, _SHARP) if type(surface) is Surface else []
        found += [_fitted(mesh, part) for part in smooth] or [surface]
    return found


def _pieces(mesh: Mesh, facets: _Facets, angle: float) -> list[_Facets]:
    """The groups of facets that are joined along edges at no more than `angle`."""
    from scipy.sparse.csgraph import connected_components

    rows = np.arange(len(facets.corners)).repeat(4)
    uses = sparse.csr_array((np.ones(len(rows)), (rows, facets.corners.ravel()))).sign()
    shared, normals = (uses @ uses.T).tocoo(), normalised(facets.normals)
    shared.data *= shared.data >= mesh.dimension - 1
    shared.data *= (normals[shared.row] * normals[shared.col]).sum(axis=1) >= np.cos(angle) - 1e-9
    shared.eliminate_zeros()
    count, labels = connected_components(shared, directed=False)
    return [facets[labels == k] for k in range(count)]


def _fitted(mesh: Mesh, facets: _Facets) -> Surface:
    nodes = np.unique(facets.nodes)
    points, total = mesh.points[nodes], facets.normals.sum(axis=0)
    if total.any() and np.ptp(points @ normalised(total)) <= _FLAT * np.ptp(points, axis=0).max():
        return Plane(nodes, _aligned(total))
    # Some meshers leave the nodes between corners on the chord.
    return (
        _cylinder(mesh, facets, nodes) or _cylinder(mesh, facets, np.unique(facets.corners)) or Surface(nodes)
    )


def _cylinder(mesh: Mesh, facets: _Facets, nodes: Ints) -> Cylinder | None:
    """Fit a circle across the direction that the normals avoid, and turn that direction until it fits."""
    points, normals = mesh.points[nodes], normalised(facets.normals)
    centre, flat = points.mean(axis=0), mesh.dimension == 2
    axis = np.array([0, 0, 1.0]) if flat else np.linalg.eigh(facets.normals.T @ normals)[1][:, 0]
    for turning in [False] + [not flat] * 6:
        plane = np.linalg.svd(axis[None])[2][1:]
        at, height = (points - centre) @ plane.T, (points - centre) @ axis
        # |at - shift - height * tilt|^2 = radius^2 is linear in the shift and the tilt while they are small.
        terms = np.column_stack([2 * at, 2 * at * height[:, None] * turning, np.ones(len(at))])
        solution = np.linalg.lstsq(terms, (at**2).sum(axis=1))[0]
        centre, axis = centre + solution[:2] @ plane, normalised(axis + solution[2:4] @ plane)
    axis = _aligned(axis)
    radii = np.linalg.norm(_across(points - centre, axis), axis=1)
    radial = normalised(_across(mesh.points[facets.corners] - centre, axis))
    facing, areas = np.einsum("fai,fi->fa", radial, normals), np.linalg.norm(facets.normals, axis=1)
    side = np.sign(areas @ facing.mean(axis=1))
    askew = (side * facing).min(axis=1) < np.cos(_SHARP)
    if np.ptp(radii) > 2 * _ROUND * min(radii.mean(), np.ptp(at)) or areas[askew].sum() > 0.1 * areas.sum():
        return None
    angles = np.sort(np.arctan2(*((points - centre) @ plane.T).T))
    arc = 2 * np.pi - np.diff(angles, append=angles[0] + 2 * np.pi).max()
    return Cylinder(np.unique(facets.nodes), centre, axis, float(radii.mean()), bool(side < 0), float(arc))
