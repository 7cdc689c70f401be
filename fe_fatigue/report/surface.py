"""A mesh's surface as triangles, and fewer triangles that look like it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fe_fatigue.arrays import normalised
from fe_fatigue.elements import element
from fe_fatigue.fem.boundary import Faces, outer_faces
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints

_PIECES = {
    "triangle": "012",
    "quad": "012 023",
    "triangle6": "035 314 542 345",
    "quad8": "047 415 526 637 456 467",
    "quad9": "048 087 415 458 852 826 786 763",
}
#: Near a hot spot, merged nodes lie up to this many times closer together than far from it.
_FINER = 16
#: A node faces along an axis if its normal has more than this part along it.
_TURNED = 0.3


@dataclass(frozen=True)
class Surface:
    """`triangles` (triangles, 3) of a mesh's nodes.

    Bit k of `outlined` (triangles,) says that the side opposite corner k is an element's edge.
    """

    triangles: Ints
    outlined: Ints


@cache
def _pieces(kind: str) -> Surface:
    triangles = np.array([[int(node) for node in piece] for piece in _PIECES[kind].split()])
    edges = [set(nodes) for _, nodes in element(kind).faces]
    bits = [
        sum(any({t[(k + 1) % 3], t[(k + 2) % 3]} <= edge for edge in edges) << k for k in range(3))
        for t in triangles
    ]
    return Surface(triangles, np.array(bits))


def surface_of(mesh: Mesh) -> Surface:
    faces = outer_faces(mesh) if mesh.dimension == 3 else [Faces(*block) for block in mesh.cells.items()]
    return Surface(
        np.concatenate([own.nodes[:, _pieces(own.kind).triangles].reshape(-1, 3) for own in faces]),
        np.concatenate([np.tile(_pieces(own.kind).outlined, len(own.nodes)) for own in faces]),
    )


def thinned(surface: Surface, points: Floats, most: int, spots: Floats, heat: Floats) -> Surface:
    """At most `most` triangles, by merging the nodes in each cell of a grid that is finer near the `spots`.

    The node with the greatest `heat` (nodes,) stands for its cell, so no peak is lost. Nodes that face
    different ways stay apart, which keeps edges sharp and thin walls two-sided.
    """
    if len(surface.triangles) <= most:
        return surface
    nodes, triangles = np.unique(surface.triangles, return_inverse=True)
    points, triangles = points[nodes], triangles.reshape(-1, 3)
    a, b, c = points[triangles.T]
    crossed = np.cross(b - a, c - a)
    doubled = np.linalg.norm(crossed, axis=1) + 1e-300  # the areas; a thin wall's narrow rim must count alike
    normals: Floats = np.column_stack(
        [np.bincount(triangles.ravel(), n.repeat(3)) for n in crossed.T / doubled]
    )
    normals = normalised(normals)
    facing = (np.sign(normals) * (np.abs(normals) > _TURNED) + 1) @ [9, 3, 1]
    away = np.min([np.linalg.norm(points - spot, axis=1) for spot in spots], axis=0)
    hottest = np.argsort(-np.nan_to_num(heat[nodes], nan=-np.inf), kind="stable")
    size = np.sqrt(doubled.sum() / most)
    while True:
        halvings = np.log2(np.clip(_FINER * size / (away + 1e-300), 1, _FINER)).astype(int)
        cells = ((points - points.min(axis=0)) / size * 2.0 ** halvings[:, None]).astype(int)
        columns = (*cells.T, halvings, facing.astype(int))
        keys = np.ravel_multi_index(columns, [int(column.max()) + 1 for column in columns])
        _, first, cell = np.unique(keys[hottest], return_index=True, return_inverse=True)
        stand_in = np.empty(len(nodes), dtype=int)
        stand_in[hottest] = hottest[first][cell]
        merged = stand_in[triangles]
        kept = (merged != np.roll(merged, 1, axis=1)).all(axis=1)
        if kept.sum() <= most:
            whole = (merged == triangles).all(axis=1)
            return Surface(nodes[merged[kept]], (surface.outlined * whole)[kept])
        size *= max(1.15, np.sqrt(kept.sum() / most))
