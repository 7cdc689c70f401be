"""Pieces of a mesh that touch, but share no nodes."""

from dataclasses import replace

import numpy as np

from fe_fatigue.arrays import normalised
from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.fem.boundary import outer_faces
from fe_fatigue.mesh import Mesh, connected
from fe_fatigue.tensors import Ints

#: Nodes within this share of the part's size are at one place.
SAME_PLACE = 1e-6
#: Pieces further apart than this share are not meant to touch.
_NEAR = 1e-3
#: The cosine between the normals of two faces that lie against each other.
_OPPOSED = -0.98
#: A unit vector that no mesh's rows of nodes are square to.
_SKEW = np.sqrt([2, 3, 5]) / np.sqrt(10)


def _pieces(mesh: Mesh) -> Ints:
    """The piece of each node."""
    links = [np.column_stack([np.repeat(c[:, 0], c.shape[1]), c.ravel()]) for c in mesh.cells.values()]
    return connected(len(mesh.points), np.concatenate(links))


def twins(mesh: Mesh) -> Ints:
    """(pairs, 2) of nodes at one place. Nodes of one cell do not count: it is collapsed, or just small."""
    shortest = min(
        np.linalg.norm(mesh.points[c[:, 0]] - mesh.points[c[:, 1]], axis=1).min(
            where=c[:, 0] != c[:, 1], initial=np.inf
        )
        for c in mesh.cells.values()
    )
    # Twins are neighbours along any line, and few others are along a skew one. A tree is slow to import.
    reach, along = min(SAME_PLACE * mesh.extent, 0.01 * shortest), mesh.points @ _SKEW
    order, pairs = np.argsort(along), [np.zeros((0, 2), dtype=int)]
    along, near, step = np.append(along[order], np.inf), np.arange(len(order)), 1
    while len(near := near[along[near + step] - along[near] <= reach]):
        both = np.sort(np.column_stack([order[near], order[near + step]]), axis=1)
        pairs.append(both[np.linalg.norm(mesh.points[both[:, 0]] - mesh.points[both[:, 1]], axis=1) <= reach])
        step += 1
    return np.concatenate(pairs)


def welded(mesh: Mesh, pairs: Ints) -> Mesh | None:
    """The mesh with each of (pairs, 2) of nodes made one, or None if the cells there do not match."""
    from scipy.sparse import coo_array

    new = connected(len(mesh.points), pairs)
    first = np.unique(new, return_index=True)[1]
    moved = {id(nodes): np.unique(new[nodes]) for nodes in mesh.node_sets.values()}

    def sides(corners: Ints) -> Ints:
        return np.where(corners < 0, -1, new[corners])

    whole = replace(
        mesh,
        points=mesh.points[first],
        cells={kind: new[block] for kind, block in mesh.cells.items()},
        node_sets={name: moved[id(nodes)] for name, nodes in mesh.node_sets.items()},
        node_labels=None if mesh.node_labels is None else mesh.node_labels[first],
        drawn_faces=tuple(map(sides, mesh.drawn_faces)),
        surfaces=tuple((moved[id(n)], sides(s)) for n, s in mesh.surfaces if id(n) in moved),
    )
    # Matching faces vanish. Any that are left, and lie against each other at a welded node, did not match.
    normals, nodes, owners = np.zeros((0, 3)), [], []
    for faces in outer_faces(whole):
        near = replace(faces, nodes=faces.nodes[np.isin(faces.nodes, new[pairs]).any(axis=1)])
        corners = near.nodes[:, : element(near.kind).corners]
        nodes.append(corners.ravel())
        owners.append(len(normals) + np.repeat(np.arange(len(corners)), corners.shape[1]))
        normals = np.vstack([normals, near.integrate(whole.points)[2].sum(axis=1)])
    normals = normalised(normals)
    node, owner = np.concatenate(nodes), np.concatenate(owners)
    holds = coo_array((np.isin(node, new[pairs]) * 1.0, (owner, node)), (len(normals), len(first))).tocsr()
    one, other = (holds @ holds.T).nonzero()
    return None if ((normals[one] * normals[other]).sum(axis=1) < _OPPOSED).any() else whole


def _may_touch(mesh: Mesh, piece: Ints) -> bool:
    count, slack = piece.max() + 1, _NEAR * mesh.extent
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, piece, mesh.points - slack)
    np.maximum.at(high, piece, mesh.points)
    return any(((low[:k] <= high[k]) & (high[:k] >= low[k])).all(axis=1).any() for k in range(1, count))


def bonded(mesh: Mesh, bond: bool | None, *, drawn: bool = False) -> Mesh:
    """The mesh with its touching pieces joined if `bond` asks for it, or else with a word on them.

    Without `bond`, the pieces of a geometry (`drawn`) are joined, and those of a finished mesh are not: its
    author may have parted them for contact, or as a crack.
    """
    if bond is False:
        return mesh
    piece, pairs = _pieces(mesh), twins(mesh)
    between = piece[pairs[:, 0]] != piece[pairs[:, 1]]
    if len(wanted := pairs if bond else pairs[between & drawn]):
        if (whole := welded(mesh, wanted)) is None:
            raise InputError(
                "the part has pieces that touch, but their meshes do not match there, so they cannot be "
                "bonded. Make them share their faces, or set specimen.bond = false to leave them loose."
            )
        note("Touching pieces are bonded at their common nodes; specimen.bond = false leaves them loose.")
        mesh, piece, pairs = whole, _pieces(whole), pairs[:0]
    if len(pairs):
        at = ", ".join(f"{x:.4g}" for x in mesh.points[pairs[0, 0]])
        warn(
            f"The mesh is not joined where it has two nodes at one place, as at ({at}), so no load passes "
            "there. Set specimen.bond = true to join them, or false if they are meant to be loose."
        )
    elif piece.any() and _may_touch(mesh, piece):
        warn(
            f"The part is in {piece.max() + 1} pieces that share no nodes, so no load passes between them. "
            "Join them, or set specimen.bond = false if they are meant to be loose."
        )
    return mesh
