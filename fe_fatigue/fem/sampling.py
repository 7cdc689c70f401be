"""Read nodal fields anywhere in a mesh, and find the line that runs inwards from its surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fe_fatigue.arrays import normalised
from fe_fatigue.elements import element
from fe_fatigue.errors import InputError
from fe_fatigue.fem.boundary import outer_faces
from fe_fatigue.fields import FieldHistory
from fe_fatigue.mesh import Mesh
from fe_fatigue.runtime.compiled import kernel
from fe_fatigue.tensors import Bools, Floats, Ints, as_matrix

#: How far outside its reference cell a point may lie: a curved edge only approximates an arc.
_SLACK = 2e-3


@kernel
def _candidates(nodes: Floats, cells: Ints, points: Floats) -> Ints:
    """(2, pairs): each point with each cell whose box, a tenth wider for curved edges, holds it."""
    pairs, box, span = [(0, 0)][:0], np.empty((2, 3)), np.empty((2, 3))
    for i in range(3):
        span[0, i], span[1, i] = points[:, i].min(), points[:, i].max()
    for c in range(len(cells)):
        margin = 0.0
        for i in range(3):
            low = high = nodes[cells[c, 0], i]
            for a in range(1, cells.shape[1]):
                low, high = min(low, nodes[cells[c, a], i]), max(high, nodes[cells[c, a], i])
            box[0, i], box[1, i], margin = low, high, max(margin, 0.1 * (high - low))
        near = True
        for i in range(3):
            near &= box[0, i] - margin <= span[1, i] and box[1, i] + margin >= span[0, i]
        for p in range(len(points) if near else 0):
            inside = True
            for i in range(3):
                inside &= box[0, i] - margin <= points[p, i] <= box[1, i] + margin
            if inside:
                pairs.append((p, c))
    found = np.empty((2, len(pairs)), np.int64)
    for k in range(len(pairs)):
        found[0, k], found[1, k] = pairs[k]
    return found


def interpolation(mesh: Mesh, points: Floats) -> tuple[sparse.csr_array, Bools]:
    """The matrix (points, nodes) that reads a field at points, and which of them lie in the mesh."""
    best, width = np.full(len(points), _SLACK), max(cells.shape[1] for cells in mesh.cells.values())
    nodes, weights = np.zeros((len(points), width), dtype=int), np.zeros((len(points), width))
    for kind, cells in mesh.cells.items():
        point, cell = _candidates(
            np.ascontiguousarray(mesh.points),
            np.ascontiguousarray(cells, dtype=np.int64),
            np.ascontiguousarray(points),
        )
        if not len(cell):
            continue
        outside, values = _invert(kind, mesh.points[cells[cell]], points[point])
        order = np.lexsort((outside, point))
        k = order[np.diff(point[order], prepend=-1) > 0]
        k = k[outside[k] < best[point[k]]]
        best[point[k]], weights[point[k]] = outside[k], 0
        nodes[point[k], : cells.shape[1]], weights[point[k], : cells.shape[1]] = cells[cell[k]], values[k]
    used = np.abs(weights) > 1e-12  # a node without data must not spoil a value that ignores it
    entries = weights[used], (np.nonzero(used)[0], nodes[used])
    return sparse.csr_array(entries, shape=(len(points), len(mesh.points))), best < _SLACK


def _invert(kind: str, corners: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For pairs of a cell and a point: how far outside the point is, and the shape values there."""
    shape, d = element(kind), element(kind).dimension
    corners, points = corners[..., :d] - points[:, None, :d], points[:, :d]
    at = np.tile(shape.nodes.mean(axis=0), (len(points), 1))
    miss, busy = np.empty_like(at), np.arange(len(at))
    for _ in range(12):
        values, gradients = shape.shape(at[busy])
        miss[busy] = (values[:, None] @ corners[busy])[:, 0]
        jacobians = corners[busy].mT @ gradients
        jacobians[np.linalg.det(jacobians) == 0] = np.eye(d)
        before = at[busy]
        at[busy] = np.clip(before - np.linalg.solve(jacobians, miss[busy, :, None])[..., 0], -0.5, 1.5)
        busy = busy[np.abs(at[busy] - before).max(axis=1) >= 1e-9]
        if not len(busy):
            break
    settled = np.linalg.norm(miss, axis=1) < 1e-6 * np.abs(corners).max(axis=(1, 2))
    return np.where(settled, shape.outside(at), np.inf), shape.shape(at)[0]


def patch(mesh: Mesh, nodes: Ints | int) -> tuple[Mesh, Ints]:
    """The cells that hold any of some nodes, with the whole mesh's numbering, and their nodes."""
    chosen = np.zeros(len(mesh.points), dtype=bool)
    chosen[nodes] = True
    cells = {kind: block[chosen[block].any(axis=1)] for kind, block in mesh.cells.items()}
    cells = {kind: block for kind, block in cells.items() if len(block)}
    return Mesh(mesh.points, cells), np.unique(np.concatenate([block.ravel() for block in cells.values()]))


def faces_at(mesh: Mesh, node: int) -> tuple[Floats, Floats]:
    """The outward normal at a node of each outer face that holds it (faces, 3), and the face's centre."""
    normals, centres = [], []
    for faces in outer_faces(patch(mesh, node)[0]):
        for nodes in faces.nodes[(faces.nodes == node).any(axis=1)]:
            shape = element(faces.kind)
            tangents = shape.shape(shape.nodes[nodes == node][:1])[1][0].T @ mesh.points[nodes]
            normal = np.cross(tangents[0], tangents[1] if len(tangents) == 2 else [0, 0, 1.0])
            normals.append(normalised(normal))
            centres.append(mesh.points[nodes].mean(axis=0))
    return np.reshape(normals, (-1, 3)), np.reshape(centres, (-1, 3))


def surface_nodes(history: FieldHistory) -> Ints:
    """The nodes of the outer faces, but for the faces that are only cuts of symmetry."""
    mesh = history.mesh
    cuts = [mesh.nodes_at(axis, value) for axis, value in history.mirrors if axis < mesh.dimension]
    found = []
    for faces in outer_faces(mesh):
        real = faces.nodes
        for cut in cuts:
            real = real[~np.isin(real, cut).all(axis=1)]
        found.append(real.ravel())
    return np.unique(np.concatenate(found))


def inward_normal(history: FieldHistory, node: int) -> Floats:
    """The normal of the free surface at a node, within the planes of symmetry that pass through it.

    A face that carries a large part of the node's stress is no free surface either, which tells the
    cuts of a model whose symmetry was not declared.
    """
    mesh, outward = history.mesh, faces_at(history.mesh, node)[0]
    stress = as_matrix(np.nan_to_num(history.stress[:, node]))
    cut = (
        np.linalg.norm(stress @ outward.T, axis=1).max(axis=0)
        > 0.5 * np.linalg.norm(stress, ord=2, axis=(1, 2)).max()
    )
    for axis, value in history.mirrors:
        cut |= (np.abs(outward[:, axis]) > 1 - 1e-9) & (node in mesh.nodes_at(axis, value))
    direction = -outward[~cut if not cut.all() else cut].sum(axis=0)
    for normal in outward[cut] if not cut.all() else []:
        direction -= (direction @ normal) * normal
    if np.linalg.norm(direction) < 1e-6:
        raise InputError("the surface has no normal at the hot spot. Give initiation.direction = [x, y, z].")
    return direction / np.linalg.norm(direction) + 0.0


@dataclass(frozen=True)
class Line:
    """The history along a line from the surface to where it leaves the mesh. Its "nodes" are the `depths`."""

    origin: Floats
    direction: Floats
    depths: Floats
    history: FieldHistory


def sample_line(
    history: FieldHistory,
    node: int,
    count: int,
    direction: Sequence[float] | None = None,
    reach: float | None = None,
) -> Line:
    """`count` depths through the ligament or, more quickly, down to `reach` at most."""
    mesh, origin = history.mesh, history.mesh.points[node]
    along = (
        inward_normal(history, node) if direction is None else np.divide(direction, np.linalg.norm(direction))
    )
    end = reach or _ligament(mesh, origin, along)
    depths = np.append(0, np.geomspace(reach / 30 if reach else min(1e-3, end * 1e-3), end, count - 1))
    matrix, inside = interpolation(mesh, origin + depths[:, None] * along)
    used = np.unique(matrix.indices)
    blank = ~np.isfinite(history.stress[:, used] + history.strain[:, used]).all(axis=(0, 2))
    matrix = matrix[:, used]
    known = int(np.append(inside & (abs(matrix) @ blank == 0), False).argmin())
    rows = matrix[:known].toarray()
    return Line(
        origin, along, depths[:known], history.sampled(lambda field: rows @ np.nan_to_num(field[:, used]))
    )


def _ligament(mesh: Mesh, origin: Floats, along: Floats) -> float:
    low, high = 0.0, 2 * mesh.extent
    for trial in range(4):
        depths = np.union1d(np.linspace(low, high, 40), np.geomspace(1e-5, 1, 60) * high * (trial == 0) + low)
        inside = interpolation(mesh, origin + depths[:, None] * along)[1]
        leaves = max(int(np.append(inside, False).argmin()), 1)
        low, high = depths[leaves - 1], depths[min(leaves, len(depths) - 1)]
    if low <= 1e-5 * mesh.extent:
        raise InputError(
            "the line from the hot spot leaves the part at once. Give initiation.direction = [x, y, z]."
        )
    return low
