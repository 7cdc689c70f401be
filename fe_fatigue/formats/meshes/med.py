"""MED, the format of Salome and Code_Aster: plain HDF5, in which every table is stored by columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.elements import CELL_TYPES, element
from fe_fatigue.errors import InputError, blaming, note
from fe_fatigue.formats.meshes.groups import KINDS, Group, as_sides, joined, leave_out, with_groups
from fe_fatigue.formats.meshes.vtk_grids import Block, dimension
from fe_fatigue.formats.tables.units import LENGTH_UNITS
from fe_fatigue.formats.text import NO_LIMIT, check_file
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints

MED_SUFFIXES = (".rmed", ".med")
#: Our type for each of MED's, whose first nodes it takes; and how many nodes MED's has.
_TYPES = {
    "PO1": ("vertex", 1),
    "SE2": ("line", 2),
    "SE3": ("line3", 3),
    "SE4": ("line4", 4),
    "TR3": ("triangle", 3),
    "TR6": ("triangle6", 6),
    "TR7": ("triangle6", 7),
    "QU4": ("quad", 4),
    "QU8": ("quad8", 8),
    "QU9": ("quad9", 9),
    "TE4": ("tetra", 4),
    "T10": ("tetra10", 10),
    "PY5": ("pyramid", 5),
    "P13": ("pyramid", 13),
    "PE6": ("wedge", 6),
    "P15": ("wedge15", 15),
    "P18": ("wedge15", 18),
    "HE8": ("hexahedron", 8),
    "H20": ("hexahedron20", 20),
    "H27": ("hexahedron27", 27),
}


@dataclass(frozen=True)
class MedMesh:
    """All that a file says of a mesh. Cells are counted from 1 through the types; nodes have `labels`."""

    labels: Ints
    points: Floats
    #: By MED's name of the type: the cells in VTK's node order, and where those nodes stand in the file.
    blocks: dict[str, Block]
    orders: dict[str, list[int]]
    node_groups: dict[str, Ints]
    cell_groups: dict[str, Ints]
    #: The unit of length in mm, if it is stated.
    unit: float | None


@contextmanager
def hdf5_reading(path: Path, form: str) -> Iterator[Any]:
    """The open file, with whatever its damage raises turned into one error."""
    import h5py

    check_file(path, limit=NO_LIMIT)
    with blaming(path):
        try:
            with h5py.File(path) as file:
                yield file
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:120] or type(error).__name__
            raise InputError(f"this is no {form} file, or it is damaged ({cause}).") from None


def text(value: Any) -> str:
    """An attribute or a row of characters, without its padding."""
    if isinstance(value, np.ndarray):
        value = value.item() if value.dtype.kind == "O" else value.tobytes()
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("latin-1")
    return value.partition("\0")[0].rstrip() if isinstance(value, str) else ""


def names(value: Any, count: int) -> tuple[str, ...]:
    """Names that stand in columns of sixteen characters."""
    return tuple(text(value)[16 * k : 16 * k + 16].strip() for k in range(count))


def only_mesh(file: Any, among: set[str] | None = None) -> str:
    found = sorted(among or file["ENS_MAA"])
    if len(found) != 1:
        raise InputError(
            f"the file holds {len(found)} meshes ({', '.join(found)}). Save the one to use alone."
        )
    return str(found[0])


def med_mesh(file: Any, name: str) -> MedMesh:
    head = file["ENS_MAA"][name]
    if head.attrs.get("TYP", 0) or head.attrs.get("REP", 0) in (1, 2):
        raise InputError(
            "the mesh is a structured grid, or is not Cartesian. Save it as an unstructured one."
        )
    mesh = head if "NOE" in head else head[min(head)]
    width = int(head.attrs.get("ESP", head.attrs["DIM"]))
    points = np.pad(mesh["NOE/COO"][()].reshape(width, -1).T.astype(float), ((0, 0), (0, 3 - width)))
    labels = mesh["NOE/NUM"][()].astype(np.int64) if "NUM" in mesh["NOE"] else np.arange(1, len(points) + 1)
    if len(labels) != len(points) or not np.diff(np.sort(labels)).all():
        labels = np.arange(1, len(points) + 1)
    blocks, orders, families, count = {}, {}, [np.zeros(0, dtype=int)], 0
    for code, cells in mesh.get("MAI", {}).items():
        if code not in _TYPES:
            raise InputError(f"the mesh has cells of MED's type {code}. Supported: {', '.join(CELL_TYPES)}.")
        kind, size = _TYPES[code]
        nodes = cells["NOD"][()].reshape(size, -1).T - 1
        if not len(nodes):
            continue
        if nodes.min() < 0 or nodes.max() >= len(points):
            raise InputError("an element uses a node that is not defined.")
        orders[code] = _order(kind, nodes, points)
        blocks[code] = Block(kind, labels[nodes[:, orders[code]]], count + 1 + np.arange(len(nodes)))
        families.append(cells["FAM"][()] if "FAM" in cells else np.zeros(len(nodes), dtype=int))
        count += len(nodes)
    named = head.get("FAS") or file.get(f"FAS/{name}") or {}
    node_groups = _groups(named.get("NOEUD", {}), mesh["NOE"].get("FAM", np.zeros(len(points)))[()], labels)
    cell_groups = _groups(named.get("ELEME", {}), np.concatenate(families), np.arange(1, count + 1))
    return MedMesh(labels, points, blocks, orders, node_groups, cell_groups, _unit(head))


def _unit(head: Any) -> float | None:
    return LENGTH_UNITS.get(names(head.attrs.get("UNI"), 1)[0].lower())


def stated_length(path: Path) -> float | None:
    """A finished mesh's unit of length in mm. Only MED can state one."""
    if path.suffix.lower() not in MED_SUFFIXES:
        return None
    with hdf5_reading(path, "MED") as file:
        return _unit(file["ENS_MAA"][only_mesh(file)])


def _order(kind: str, nodes: Ints, points: Floats) -> list[int]:
    """MED's solids are VTK's turned inside out. meshio writes VTK's as they are, so the cells are asked."""
    if kind not in CELL_TYPES:
        return list(range(nodes.shape[1]))
    cell = element(kind)
    order = np.arange(len(cell.nodes))
    if kind == "hexahedron27":
        faces = [points[nodes[0, face[:4]]].mean(axis=0) for _, face in cell.faces]
        nearest = np.linalg.norm(np.array(faces)[:, None] - points[nodes[0, 20:26]], axis=2).argmin(axis=1)
        order[[face[-1] for _, face in cell.faces]] = 20 + nearest
    if cell.dimension == 3:
        along = [int(np.abs(cell.nodes - axis).sum(axis=1).argmin()) for axis in np.eye(3)]
        if (np.linalg.det(points[nodes[:, along]] - points[nodes[:, :1]]) < 0).mean() > 0.5:
            order = order[cell.mirrored]
    return order.tolist()


def _groups(families: Any, family_of: Ints, labels: Ints) -> dict[str, Ints]:
    """A node or a cell has one family, and a family belongs to any number of groups."""
    numbers: dict[str, list[int]] = {}
    for family in families.values():
        for row in family["GRO/NOM"][()] if "GRO" in family else ():
            numbers.setdefault(text(row), []).append(int(family.attrs["NUM"]))
    return {name: labels[np.isin(family_of, own)] for name, own in numbers.items()}


def read_med(path: Path, scale: float = 1) -> tuple[Mesh, float]:
    """The mesh with its groups, and its unit of length in mm: `scale`, or the file's own if that is 1."""
    with hdf5_reading(path, "MED") as file:
        med = med_mesh(file, only_mesh(file))
        blocks = list(med.blocks.values())
        if any(block.kind == "pyramid" for block in blocks):
            raise InputError(f"the mesh has cells of type 'pyramid'. Supported: {', '.join(CELL_TYPES)}.")
        top = max([2, *(dimension(block.kind) for block in blocks)])
        solid = [block for block in blocks if dimension(block.kind) == top]
        kinds = dict.fromkeys(block.kind for block in solid)
        cells = {kind: np.concatenate([b.nodes for b in solid if b.kind == kind]) for kind in kinds}
        owners = joined(b.owners for kind in kinds for b in solid if b.kind == kind)
        mesh = with_groups(Mesh.from_labels(med.labels, med.points, cells, owners, {}, {}), _sets(med, top))
        for block in blocks:
            if 0 < dimension(block.kind) < top:
                leave_out(mesh, block.kind, block.nodes)
    if scale == 1 and med.unit not in (None, 1):
        note(f"{path.name} states a unit of length of {med.unit:g} mm.")
    return mesh, med.unit if scale == 1 and med.unit else scale


def _sets(med: MedMesh, top: int) -> list[Group]:
    groups = [Group(name, "nodes", nodes) for name, nodes in med.node_groups.items()]
    for (name, members), size in product(med.cell_groups.items(), range(top + 1)):
        own = [(b, np.isin(b.owners, members)) for b in med.blocks.values() if dimension(b.kind) == size]
        if len(nodes := joined(b.nodes[chosen] for b, chosen in own)):
            corners = (b.nodes[chosen, : element(b.kind.rstrip("0123456789")).corners] for b, chosen in own)
            cells = joined(b.owners[chosen] for b, chosen in own) if size == top else None
            groups.append(
                Group(name, KINDS[size], nodes, cells, as_sides(corners) if size == top - 1 else None)
            )
    return groups
