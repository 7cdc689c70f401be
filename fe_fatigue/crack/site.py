"""Where a crack starts, the plane that it opens on, and the room that it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_fatigue.arrays import normalised
from fe_fatigue.crack.solid import Solid
from fe_fatigue.elements import element
from fe_fatigue.errors import AnalysisError
from fe_fatigue.tensors import Floats, as_matrix

#: Faces that meet at a larger angle than this form an edge.
_EDGE = np.radians(40)
#: A direction this near to a plane of symmetry, or to its normal, is taken to be so.
_SQUARE = np.radians(4)
#: The share of the section that the plane is aimed by, and the most that a crack is taken to turn.
_AIMED, _MOST_TILT = 0.4, np.radians(30)


@dataclass(frozen=True)
class Site:
    """A crack starts at `origin` on the surface, runs in along `direction`, and opens along `normal`."""

    solid: Solid
    origin: Floats
    direction: Floats
    normal: Floats

    @property
    def tangent(self) -> Floats:
        """Along the surface, in the crack's plane."""
        return np.cross(self.direction, self.normal)

    def at(self, depths: Floats, sideways: Floats | float = 0) -> Floats:
        offsets = np.multiply.outer(depths, self.direction) + np.multiply.outer(sideways, self.tangent)
        return self.origin + offsets

    @cached_property
    def depth(self) -> float:
        """To the far surface."""
        depth = float(self.solid.reach(self.origin[None], self.direction)[0])
        if depth < 1e-4 * self.solid.mesh.extent:
            raise AnalysisError(
                "a crack from the hot spot would leave the part at once. Choose another with "
                "initiation.region."
            )
        return depth

    @cached_property
    def twin(self) -> float | None:
        """The depth at which a plane of symmetry puts a second crack, which grows the other way."""
        for axis, value in self.solid.mirrors:
            if abs(self.direction[axis]) > 1 - 1e-9:
                return float(2 * (value - self.origin[axis]) * self.direction[axis])
        return None

    @property
    def on_mirror(self) -> bool:
        """Whether the crack lies in a plane of symmetry."""
        slack = 1e-6 * self.solid.mesh.extent
        return any(
            abs(self.normal[k]) > 0.999 and abs(self.origin[k] - at) < slack for k, at in self.solid.mirrors
        )

    @cached_property
    def _widths(self) -> tuple[Floats, Floats]:
        depths = self.depth * np.array([0.002, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5])
        if self.solid.plane:
            return depths, np.full((2, len(depths)), self.solid.thickness / 2)
        sides = np.repeat([-self.tangent, self.tangent], len(depths), axis=0)
        return depths, self.solid.reach(np.tile(self.at(depths), (2, 1)), sides).reshape(2, -1)

    def sides(self, depth: float) -> Floats:
        """How far the section reaches against the tangent and along it, at some depth."""
        # Below a round surface, the square of the width is straight in the depth.
        return np.sqrt([np.interp(depth, self._widths[0], side**2) for side in self._widths[1]])


def site_at(solid: Solid, node: int, stress: Floats, weights: Floats) -> Site:
    """The crack from the surface nearest to a node. The history is `weights` (steps, frames) of `stress`.

    Its plane is that where the greatest normal stress times its range is greatest: the one that a crack
    turns to as soon as it grows by opening. Below a fillet the principal stress turns, and the crack with
    it, so the plane is tilted to stand square to that stress over the first part of the section.
    """
    site = _at_surface(solid, node, stress, weights)
    for _ in range(2):
        below = np.tensordot(weights, solid.read(stress, site.at(site.depth * np.linspace(0, _AIMED, 12))), 1)
        angle = float(np.median(tilts(site, np.nan_to_num(below))[1:]))
        if abs(angle) < _SQUARE / 2:
            break
        direction = _squared(np.cos(angle) * site.direction - np.sin(angle) * site.normal)
        site = Site(
            solid, site.origin, direction, normalised(site.normal - (site.normal @ direction) * direction)
        )
    return site


def tilts(site: Site, history: Floats) -> Floats:
    """The angles towards the depth that make the normal a principal one of the swing (steps, depths, 6)."""
    tensors = as_matrix(history)
    pulls = tensors[:, 0] @ site.normal @ site.normal
    swing = tensors[pulls.argmax()] - tensors[pulls.argmin()]
    across, along = swing @ site.normal @ site.normal, swing @ site.direction @ site.direction
    shear = swing @ site.normal @ site.direction
    # Where the swing along the crack is the greater, it does not turn the crack.
    angles = np.arctan2(2 * shear, np.maximum(across - along, 0.2 * np.abs(swing).max(axis=(1, 2)))) / 2
    return np.clip(angles, -_MOST_TILT, _MOST_TILT)


def _at_surface(solid: Solid, node: int, stress: Floats, weights: Floats) -> Site:
    points = solid.mesh.points
    surface = np.unique(np.concatenate([faces.nodes.ravel() for faces in solid.faces]))
    surface = surface[np.isfinite(stress[:, surface]).all(axis=(0, 2))]
    node = int(surface[np.linalg.norm(points[surface] - points[node], axis=1).argmin()])
    history = as_matrix(weights @ stress[:, node])
    faces = _inward_normals(solid, node)
    sites = [Site(solid, points[node], d, _opening(solid, history, d)) for d in faces]
    if len(sites) == 1:
        return sites[0]
    # On an edge that juts out, the crack's depth is the way in which the stress falls faster.
    length = min(solid.reach(points[node][None], np.array(faces)))
    if length > 1e-4 * solid.mesh.extent and not solid.holds(
        points[node] + length / 50 * (faces[0] - faces[1])
    ):

        def kept(site: Site) -> tuple[float, float]:
            below = weights @ solid.read(stress, site.at(np.array([0, 0.2 * length]))).transpose(1, 0, 2)
            top, inner = np.ptp(as_matrix(below) @ site.normal @ site.normal, axis=1)
            return round(10 * np.nan_to_num(inner / max(top, 1e-300), nan=1)), site.depth

        return min(sites, key=kept)
    between = _squared(np.sum(faces, axis=0))
    return Site(solid, points[node], between, _opening(solid, history, between))


def _inward_normals(solid: Solid, node: int) -> list[Floats]:
    """Of each smooth piece of the surface that meets at a node."""
    mesh, groups = solid.mesh, list[Floats]()
    for faces in solid.faces:
        shape = element(faces.kind)
        for nodes in faces.nodes[(faces.nodes == node).any(axis=1)]:
            tangents = shape.shape(shape.nodes[nodes == node][:1])[1][0].T @ mesh.points[nodes]
            inward = normalised(-np.cross(tangents[0], tangents[1] if len(tangents) == 2 else [0, 0, 1.0]))
            for axis, value in solid.mirrors:  # the face's image meets it here
                if node in mesh.nodes_at(axis, value) and abs(inward[axis]) < 0.99:
                    inward = normalised(inward * (np.arange(3) != axis))
            alike = [group for group in groups if normalised(group) @ inward > np.cos(_EDGE)]
            if alike:
                alike[0] += inward
            else:
                groups.append(inward)
    return [_squared(group) for group in groups]


def _opening(solid: Solid, history: Floats, direction: Floats) -> Floats:
    first = normalised(np.cross(np.eye(3)[2 if abs(direction[2]) < 0.9 else 0], direction))
    angles = np.radians(np.arange(1 if solid.plane else 180))[:, None]
    normals = np.cos(angles) * first + np.sin(angles) * np.cross(direction, first)
    pulls = np.einsum("pi,tij,pj->pt", normals, history, normals)
    greatest, ranges = pulls.max(axis=1), np.ptp(pulls, axis=1)
    # The small term decides for a load that never pulls, which still may leave tension where it yields.
    normal = normals[(ranges * (np.maximum(greatest, 0) + 0.05 * ranges)).argmax()]
    normal = _squared(normal)
    return normalised(normal - (normal @ direction) * direction)


def _squared(vector: Floats) -> Floats:
    """A unit vector without the slight slant that a mesh's noise gives it."""
    vector = normalised(vector)
    slight = np.abs(vector) < np.sin(_SQUARE)
    return normalised(np.where(slight, 0, vector)) + 0.0
