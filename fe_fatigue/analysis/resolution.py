"""How well a mesh resolves a spot, and whether the spot has a finite stress at all."""

import numpy as np

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError
from fe_fatigue.fem.boundary import Faces, outer_faces
from fe_fatigue.fem.sampling import faces_at, inward_normal, patch
from fe_fatigue.fields import FieldHistory
from fe_fatigue.mesh import Mesh
from fe_fatigue.part import Part, Support
from fe_fatigue.tensors import Floats, Ints, as_matrix, norm

CORNER = "a sharp inner corner"
#: By element order: the turn of the surface at one node, in degrees, beyond which it is no arc in facets.
_SHARP = {1: 50, 2: 25}
#: A spot that bends less than this is no peak, whatever holds it.
_FLAT = 0.01
#: The most by which the sizes of triangles or tetrahedra within two layers of a node should differ.
_GRADED = 6
#: A face is gripped if it carries these shares of the stress, across itself and along.
_PULLED, _SHEARED = 0.5, 0.1


def order_of(mesh: Mesh) -> int:
    return min(element(kind).order for kind in mesh.cells)


def element_size(mesh: Mesh, node: int) -> float:
    """The mean length of the shortest two edges at the corner nearest to a node."""
    corners = mesh.points[mesh.corner_nodes]
    corner = corners[np.linalg.norm(corners - mesh.points[node], axis=1).argmin()]
    distances = np.linalg.norm(corners - corner, axis=1)
    return float(np.sort(distances[distances > 0])[:2].mean())  # where materials meet, nodes coincide


def _peak_stress(history: FieldHistory, node: int, around: Ints) -> Floats:
    """The stress (nodes, 6) round a node, at the step when that of the node is greatest."""
    stress = history.envelope(node).at(np.append(node, around))[0]
    return stress[norm(stress[:, 0]).argmax()]


def bend(history: FieldHistory, node: int) -> float:
    """The share of a node's stress by which the field within two steps of nodes departs from a linear one."""
    mesh, around = history.mesh, patch(history.mesh, node)[1]
    around = patch(mesh, around)[1] if order_of(mesh) == 1 else around
    stress = _peak_stress(history, node, around)
    values, known = stress[1:] @ (stress[0] * [1, 1, 1, 2, 2, 2]), np.isfinite(stress[1:, 0])
    linear = np.column_stack([np.ones(len(around)), mesh.points[around] - mesh.points[node]])[known]
    misses = values[known] - linear @ np.linalg.lstsq(linear, values[known], rcond=1e-9)[0]
    return float(np.sqrt((misses**2).mean()) / max(norm(stress[0]) ** 2, 1e-300))


def stress_error(history: FieldHistory, node: int) -> float:
    """By about what share a finer mesh would raise the stress.

    The factors on `bend` are fitted to a plate with a hole, at 8 to 120 elements round it, to within a factor
    of 3. Small elements at a notch are no help if those beside them are huge, which the stress does not show.
    """
    mesh, share = history.mesh, bend(history, node)
    near = patch(mesh, patch(mesh, node)[1])[0]
    free = [
        mesh.points[cells]
        for kind, cells in near.cells.items()
        if element(kind).family in ("triangle", "tetra")
    ]
    sizes = np.concatenate([np.zeros(0), *(np.ptp(corners, axis=1).max(axis=1) for corners in free)])
    jump = min(0.05 * (sizes.max() / sizes.min() - _GRADED), 2) if len(sizes) and share > _FLAT else 0
    return max(0.6 * share if order_of(mesh) == 2 else (20 if len(sizes) else 5) * share**2, jump)


def _is_inner_corner(mesh: Mesh, mirrors: tuple[tuple[int, float], ...], node: int) -> bool:
    normals, centres = faces_at(mesh, node)
    arms = centres - mesh.points[node]
    for axis, value in mirrors:
        if axis < mesh.dimension and abs(mesh.points[node, axis] - value) <= 1e-8 * mesh.extent:
            real, flip = np.abs(arms[:, axis]) > 1e-8 * mesh.extent, 1 - 2 * np.eye(3)[axis]
            normals, arms = (np.vstack([v[real], v[real] * flip]) for v in (normals, arms))
    inner = (normals @ arms.T > 0) & (arms @ normals.T > 0)
    return bool((inner & (normals @ normals.T < np.cos(np.radians(_SHARP[order_of(mesh)])))).any())


def _grips(part: Part, support: Support) -> bool:
    """Not if it is frictionless, a plane of symmetry, or one node that only stops a rigid motion."""
    is_mirror = any(
        support.axis == axis and np.isin(support.nodes, part.mesh.nodes_at(axis, value)).all()
        for axis, value in part.mirrors
    )
    return support.normals is None and len(support.nodes) > 1 and not is_mirror


def singularity(history: FieldHistory, node: int, part: Part | None) -> str | None:
    """What leaves a node without a finite stress, if anything. Outside results have no `part`."""
    if bend(history, node) < _FLAT:
        return None
    mesh, around = history.mesh, patch(history.mesh, node)[1]
    # Averaging lowers the stress of the corner itself, so the peak may lie beside it.
    near = patch(mesh, around)[0]
    if any(
        _is_inner_corner(near, history.mirrors, corner)
        for corner in np.intersect1d(around, mesh.corner_nodes)
    ):
        return CORNER
    if part is None:
        # A plane of symmetry carries no shear, and a free surface nothing at all.
        normals, stress = faces_at(mesh, node)[0], _peak_stress(history, node, around[:0])[0]
        pull = normals @ as_matrix(stress) / norm(stress)
        across = (pull * normals).sum(axis=1)
        along = np.linalg.norm(pull - across[:, None] * normals, axis=1)
        gripped = (np.abs(across) > _PULLED) & (along > _SHEARED)
        return "a face that is held or loaded" if gripped.any() else None
    if any(np.isin(around, support.nodes).any() and _grips(part, support) for support in part.supports):
        return "the edge of a support"
    for load in part.loads.values():
        if np.isin(around, load.nodes).any() and not outer_faces(part.mesh, load.nodes):
            return "a point load"
    return None


def notch_shape(history: FieldHistory, node: int) -> tuple[float, float]:
    """The least radius of the hollow surface at a node, and the length of its elements round that curve."""
    mesh, parts = history.mesh, []
    around = patch(mesh, node)[1]
    try:
        outward = -inward_normal(history, node)
    except InputError:
        return np.inf, element_size(mesh, node)
    for faces in outer_faces(patch(mesh, around)[0]):
        touching = Faces(faces.kind, faces.nodes[np.isin(faces.nodes, around).all(axis=1)])
        _, positions, normals = touching.integrate(mesh.points)
        normals = normals / np.linalg.norm(normals, axis=-1, keepdims=True)
        real = normals.mean(axis=1) @ outward > 0.5
        parts += [
            (positions[real].reshape(-1, 3), normals[real].reshape(-1, 3), mesh.points[touching.nodes[real]])
        ]
    positions, normals = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    # The normals turn with the position by the curvature. Flat facets turn only from one to the next.
    if order_of(mesh) == 1:
        positions = np.concatenate(
            [corners.mean(axis=1).repeat(len(at) // max(len(corners), 1), axis=0) for at, _, corners in parts]
        )
    plane = np.eye(3) - np.outer(outward, outward)
    turning = np.linalg.lstsq(
        (positions - positions.mean(axis=0)) @ plane, (normals - normals.mean(axis=0)) @ plane, rcond=1e-3
    )[0]
    curvatures, axes = np.linalg.eigh((turning + turning.T) / 2)
    sizes = np.concatenate([np.ptp(corners @ axes[:, 0], axis=1) for *_, corners in parts])
    return 1 / max(-curvatures[0], 1e-9), float(sizes.mean())
