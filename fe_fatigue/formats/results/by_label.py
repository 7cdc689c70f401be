"""A table of stresses by node label, joined to a mesh: the way from solvers whose own files are closed."""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from fe_fatigue.errors import InputError, blaming, note
from fe_fatigue.formats.meshes.abaqus_cards import STRIDE
from fe_fatigue.formats.results.contents import MOST_MOVEMENT, Field, Frame, Frames, Kind
from fe_fatigue.formats.results.naming import is_tensor, with_gathered
from fe_fatigue.formats.results.nodal import Nodes
from fe_fatigue.formats.tables.table import DataTable
from fe_fatigue.formats.tables.units import LENGTH_UNITS
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, Ints

_ENDING = r"s?(label|id|number|no|nr|num|tag)?"
#: Headings, in lower case and without spaces.
_NODE = rf"(node|grid|gridpoint|point|nodal){_ENDING}|nid|gid|nnum"
_ELEMENT = rf"(element|elem|el){_ENDING}|eid"
_STEP = rf"(step|loadstep|subcase|loadcase|case){_ENDING}|stepname"
_INCREMENT = rf"(frame|increment|substep|time|steptime|totaltime){_ENDING}"
_MODE = rf"mode{_ENDING}|freq(uency)?"
_INSTANCE = r"(part)?instance(name)?|part(name)?"
#: A node has a row for each of these that it lies in.
_REGION = rf"{_ELEMENT}|(section|material|region)(name)?"
_SYSTEM = r"cid|csys|coord(inate)?sys(tem)?(id)?"
#: Formats whose points have no labels.
_COUNTED = (".vtu", ".vtk", ".xdmf", ".xmf")


def _column(table: DataTable, pattern: str) -> int | None:
    plain = (re.sub(r"[\W_]", "", re.sub(r"[\[(].*", "", heading.text.lower())) for heading in table.headings)
    return next((k for k, text in enumerate(plain) if re.fullmatch(pattern, text)), None)


def _fields(
    table: DataTable, numbers: Callable[[int], Floats], rows: Ints, labels: Ints, nodes: Nodes | None
) -> dict[str, Field]:
    repeats = _column(table, _ELEMENT) is not None

    def read(column: int) -> Floats:
        return numbers(column)[rows, None] * table.headings[column].multiplier

    return {
        (heading.text if heading.factor == 1 else " ".join(heading.words)): Field(
            partial(read, k),
            nodes.from_nodes(labels[rows]) if nodes else np.asarray,
            ("",),
            "element nodes" if repeats else "nodes",
            heading.unit,
        )
        for k, heading in enumerate(table.headings)
    }


def node_column(table: DataTable) -> int | None:
    found = _column(table, _NODE)
    return _column(table, r"id|label") if found is None and _column(table, _ELEMENT) is None else found


def has_tensors(table: DataTable) -> bool:
    none = np.zeros(0, dtype=int)
    return any(map(is_tensor, with_gathered(_fields(table, table.numbers, none, none, None)).values()))


def table_labels(table: DataTable) -> Ints:
    column = node_column(table)
    if column is None:
        by_element = _column(table, _ELEMENT) is not None
        raise InputError(
            f"{table.path}: the table has no column of node labels. "
            + (
                "Its values belong to elements: write them at the nodes."
                if by_element
                else "Head one 'node'."
            )
            + f" The columns are {table.names()}."
        )
    labels = table.numbers(column)
    if not (np.abs(labels) < 2**53).all() or (labels != labels.round()).any():
        raise InputError(f"{table.path}: '{table.headings[column].text}' must hold whole node labels.")
    return labels.astype(np.int64)


def _codes(table: DataTable, pattern: str, count: int) -> tuple[Ints, list[str]]:
    """For each row, which of the column's values it has; and those values, as they first appear."""
    column = _column(table, pattern)
    if column is None:
        return np.zeros(count, dtype=int), [""]
    numeric = table.rest is not None  # its text would be rounded
    cells = [f"{x:.15g}" for x in table.numbers(column)] if numeric else table.text(column)
    values = {value: k for k, value in enumerate(dict.fromkeys(cells))}
    return np.array([values[cell] for cell in cells]), list(values)


def table_frames(table: DataTable, labels: Ints, nodes: Nodes | None) -> list[Frame]:
    """A frame for each step and increment that the table's columns tell apart."""
    (steps, titles), (increments, times), (modes, _) = (
        _codes(table, pattern, len(labels)) for pattern in (_STEP, _INCREMENT, _MODE)
    )
    key = (steps * len(times) + increments) * (modes.max() + 1) + modes
    order = np.argsort(key, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    numbered = all(title.isdecimal() and int(title) > 0 for title in titles)
    frames, numbers = [], cache(partial(table.numbers, blank=np.nan))
    for rows in sorted(groups, key=lambda rows: (steps[rows[0]], rows[0])):
        title, time = titles[steps[rows[0]]], times[increments[rows[0]]]
        if _column(table, _REGION) is None and len(np.unique(labels[rows])) < len(rows):
            own, counts = np.unique(labels[rows], return_counts=True)
            raise InputError(
                f"{table.path}: node {own[counts > 1][0] % STRIDE} has several rows. Tell them apart by a "
                "column 'step' or 'element', or give each step a file of its own."
            )
        is_mode = _column(table, _MODE) is not None or re.match(r"(?i)\s*mode\b", time)
        kind: Kind = "mode" if is_mode else "load"
        step = None if titles == [""] else int(title) if numbered else int(steps[rows[0]]) + 1
        frames.append(
            Frame(_fields(table, numbers, rows, labels, nodes), step, kind, None, f"{title} {time}".strip())
        )
    return frames


def _mesh_labels(mesh: Mesh, labels: Ints, source: Path) -> Ints:
    """A format without labels counts its points, and a table may count them from 0 or from 1."""
    if mesh.node_labels is None:
        raise InputError(f"{source}: its nodes have no labels. Give a deck, or a Gmsh or MED mesh.")
    if source.suffix.lower() not in _COUNTED or labels.min() == 0:
        return mesh.node_labels
    if labels.max() <= mesh.node_labels.max():
        raise InputError(
            f"{source}: its points have no labels, and the table does not show whether it counts them from 0 "
            "or from 1. List every node, or give a deck."
        )
    note(f"The points of {source.name} are counted from 1.")
    return mesh.node_labels + 1


def _by_instance(
    table: DataTable, labels: Ints, mesh: Mesh, mesh_labels: Ints, source: Path
) -> tuple[Ints, Ints]:
    """The table's labels and the mesh's, made unique where each part of an assembly numbers its own nodes."""
    if _column(table, _INSTANCE) is None:
        raise InputError(
            f"{table.path}: the parts of {source.name} use the same node labels. Give the table a column "
            "'instance', as Abaqus's reports have."
        )
    instances, names = _codes(table, _INSTANCE, len(labels))
    unique = -1 - np.arange(len(mesh_labels))
    for k, name in enumerate(names):
        with blaming(table.path):
            own = mesh.node_set(name, "instance")
        unique[own] = mesh_labels[own] + k * STRIDE
    return labels + instances * STRIDE, unique


def join(table: DataTable, mesh: Mesh, source: Path) -> Frames:
    """`source` is the file of the mesh."""
    labels, path = table_labels(table), table.path
    mesh_labels = _mesh_labels(mesh, labels, source)
    if len(np.unique(mesh_labels)) < len(mesh_labels):
        labels, mesh_labels = _by_instance(table, labels, mesh, mesh_labels, source)
    if (column := _column(table, _SYSTEM)) is not None and not {"", "0", "0.0", "global"}.issuperset(
        cell.lower() for cell in table.text(column)
    ):
        raise InputError(
            f"{path}: '{table.headings[column].text}' names a local coordinate system. Write the stresses in "
            "the global one."
        )
    nodes = Nodes(mesh, mesh_labels)
    known = np.isin(labels, mesh_labels)
    covered = np.isin(mesh_labels[mesh.corner_nodes], labels).all()
    if not known.any() or not (known.all() or covered):
        raise InputError(
            f"{path}: node {labels[~known][0] % STRIDE} is in no element of {source.name}, and the "
            "table lacks others that are. Give the mesh that was solved, with its own labels."
        )
    if not known.all():
        note(f"{len(np.unique(labels[~known])):,} nodes of {path.name} are in no solid element.")
    return Frames(
        mesh,
        table_frames(table, labels, nodes),
        mesh_labels,
        _length_unit(table, labels, nodes, source),
        axisymmetric=mesh.analysis == "axisymmetric",
        unordered=True,
    )


def _length_unit(table: DataTable, labels: Ints, nodes: Nodes, source: Path) -> float | None:
    """Where the table has coordinates, they show whether it belongs to this mesh, and may state its unit."""
    columns = [_column(table, rf"{axis}(coord(inate)?|location|mm|m)?") for axis in "xy"]
    if columns[0] is None or columns[1] is None:
        return None
    theirs = nodes.mean(
        labels, np.column_stack([table.numbers(k, blank=np.nan) for k in columns if k is not None])
    )
    known = np.isfinite(theirs[:, 0])
    theirs, ours = theirs[known], nodes.mesh.points[known, :2]
    if len(ours) < 2 or not np.ptp(theirs, axis=0).any():
        return None
    scale = np.ptp(ours, axis=0).max() / np.ptp(theirs, axis=0).max()
    if np.abs(theirs * scale - ours).max() > MOST_MOVEMENT * nodes.mesh.extent:
        raise InputError(
            f"{table.path}: its coordinates are not those of the same nodes in {source.name}. "
            "Give the mesh that was solved."
        )
    same = abs(scale - 1) < MOST_MOVEMENT
    return LENGTH_UNITS.get(table.headings[columns[0]].unit) if same else None
