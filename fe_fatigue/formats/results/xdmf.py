"""Read XDMF 2 and 3: every function of a file, gathered by time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, note
from fe_fatigue.formats.meshes.decks import DEEPEST
from fe_fatigue.formats.meshes.vtk_grids import Block, Grid, dimension, merged
from fe_fatigue.formats.results.contents import MOST_MOVEMENT, Field, Frame, Frames
from fe_fatigue.formats.results.grids import grid_fields, grid_nodes, tag_sets
from fe_fatigue.formats.results.nodal import Nodes
from fe_fatigue.formats.text import NO_LIMIT, check_file, read_bytes
from fe_fatigue.tensors import Floats, Ints

#: By its code in a mixed topology: our name of a cell type, its nodes, and XDMF's names.
_CELLS = {
    1: ("vertex", 1, "polyvertex"),
    2: ("line", 2, "polyline"),
    4: ("triangle", 3, "triangle"),
    5: ("quad", 4, "quadrilateral"),
    6: ("tetra", 4, "tetrahedron"),
    7: ("pyramid", 5, "pyramid"),
    8: ("wedge", 6, "wedge"),
    9: ("hexahedron", 8, "hexahedron"),
    34: ("line3", 3, "edge3"),
    35: ("quad9", 9, "quadrilateral9 quad9"),
    36: ("triangle6", 6, "triangle6 tri6"),
    37: ("quad8", 8, "quadrilateral8 quad8"),
    38: ("tetra10", 10, "tetrahedron10 tet10"),
    39: ("pyramid", 13, "pyramid13"),
    40: ("wedge15", 15, "wedge15"),
    48: ("hexahedron20", 20, "hexahedron20 hex20"),
    50: ("hexahedron27", 27, "hexahedron27 hex27"),
}


@dataclass(frozen=True, eq=False)
class _Document:
    path: Path
    #: The other files that are included, and for each of their elements the file that holds it.
    others: dict[Path, "_Document"] = field(default_factory=dict)
    homes: dict[Element, "_Document"] = field(default_factory=dict)

    @cached_property
    def top(self) -> Element:
        """Holds the root, so that a path from the root can be followed."""
        top = Element("top")
        top.append(fromstring(read_bytes(self.path)))
        return top

    def follow(self, pointer: str) -> list[Element]:
        """What an XPath names, in the forms that writers use."""
        found = [self.top]
        for slashes, tag, tests in re.findall(r"(/+)([\w*]+)((?:\[[^\]]*\])*)", pointer):
            found = [e for at in found for e in at.findall(tag if slashes == "/" else f".//{tag}")]
            for test in re.findall(r"\[([^\]]*)\]", tests):
                if test.isdecimal():
                    found = found[int(test) - 1 : int(test)]
                elif tags := re.findall(r"self::(\w+)", test):
                    found = [e for e in found if e.tag in tags]
                else:
                    for key, value in re.findall(r"""@(\w+)\s*=\s*["']([^"']*)""", test):
                        found = [e for e in found if e.get(key) == value]
        return found

    def included(self, path: Path) -> "_Document":
        if path not in self.others:
            other = self.others[path] = _Document(path)
            self.homes.update(dict.fromkeys(other.top.iter(), other))
        return self.others[path]

    def children(self, parent: Element, tag: str) -> list[Element]:
        found = []
        for child in parent:
            home, pointer = self.homes.get(child, self), _reference(child)
            if child.tag.endswith("include"):
                home = self.included(home.path.parent / child.attrib["href"]) if child.get("href") else home
                pointer = child.get("xpointer", "/*")
            if steps := re.fullmatch(r"element\(/([\d/]+)\)", pointer):
                pointer = "".join(f"/*[{step}]" for step in steps[1].split("/"))
            found += [e for e in (home.follow(pointer) if pointer else [child]) if e.tag == tag]
        return found

    def array(self, item: Element) -> Any:
        shape = [int(size) for size in item.get("Dimensions", "").split()]
        form, text = item.get("ItemType") or item.get("Type") or "Uniform", (item.text or "").strip()
        if form.lower() == "hyperslab":
            slab, whole = map(self.array, self.children(item, "DataItem"))
            cuts = (slice(a, a + b * n, b) for a, b, n in slab.astype(int).reshape(3, -1).T)
            return whole[tuple(cuts)].reshape(shape or -1)
        if form.lower() in ("function", "coordinates", "collection", "tree"):
            raise InputError(f"a DataItem of the type {form} cannot be read. Save plain arrays.")
        number = (item.get("NumberType") or item.get("DataType") or "Float").lower()
        code = "f" if number == "float" else "u" if number.startswith("u") else "i"
        storage, folder = item.get("Format", "XML").upper(), self.homes.get(item, self).path.parent
        if storage == "XML":
            values = np.array(text.split(), dtype=float).astype(float if code == "f" else np.int64)
        elif storage == "BINARY":
            size = 1 if number.endswith("char") else item.get("Precision", 4)
            order = ">" if item.get("Endian") == "Big" else "<"
            data, start = read_bytes(folder / text), int(item.get("Seek", 0))
            values = np.frombuffer(data, f"{order}{code}{size}", int(np.prod(shape)), start)
        else:
            import h5py

            file, _, name = text.rpartition(":")
            check_file(folder / file, limit=NO_LIMIT)
            with h5py.File(folder / file) as heavy:
                values = heavy[name][()]
        return values.reshape(shape) if shape and np.prod(shape) == values.size else values

    def arrays(self, parent: Element) -> list[Any]:
        return [self.array(item) for item in self.children(parent, "DataItem")]

    def leaves(
        self, parent: Element, time: float | None, depth: int
    ) -> Iterator[tuple[float | None, Element]]:
        """Each grid that is no collection, and its time."""
        if depth > DEEPEST:
            raise InputError("its grids include each other without end.")
        series = parent.get("CollectionType", "").lower() == "temporal"
        listed = [
            v for t in self.children(parent, "Time") for a in self.arrays(t) for v in a.ravel().tolist()
        ]
        for k, grid in enumerate(self.children(parent, "Grid")):
            stated = [float(t.attrib["Value"]) for t in self.children(grid, "Time") if t.get("Value")]
            own = stated[0] if stated else listed[k] if k < len(listed) else float(k) if series else time
            if self.children(grid, "Grid"):
                yield from self.leaves(grid, own, depth + 1)
            else:
                yield own, grid

    def blocks(self, topology: Element) -> list[Block]:
        name = (topology.get("TopologyType") or topology.get("Type") or "").lower().replace("_", "")
        code = next((code for code, (*_, names) in _CELLS.items() if name in names.split()), None)
        if code is None and name != "mixed":
            raise InputError(f"the mesh has the topology '{name}'. Give an unstructured mesh of solid cells.")
        flat = self.arrays(topology)[0].ravel().astype(np.int64)
        starts: dict[int, Any] = {}
        if code is not None:
            starts[code] = np.arange(0, len(flat), _CELLS[code][1])
        else:
            at, listed = 0, flat.tolist()
            while at < len(listed):
                if (code := listed[at]) not in _CELLS:
                    raise InputError(f"the mesh has cells of XDMF type {code}, which are not supported.")
                counted = code <= 2  # points and lines say how many nodes they have
                starts.setdefault(code, []).append(at + 1 + counted)
                at += 1 + counted + (max(listed[at + 1], 0) if counted else _CELLS[code][1])
        every = np.sort(np.concatenate(list(starts.values())))
        flat -= int(topology.get("BaseOffset", 0))
        return [
            Block(_CELLS[c][0], flat[np.array(at)[:, None] + np.arange(_CELLS[c][1])], every.searchsorted(at))
            for c, at in starts.items()
        ]

    def points(self, geometry: Element) -> Floats:
        form, arrays = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ"), self.arrays(geometry)
        points = np.column_stack(arrays) if "_" in form else arrays[0].reshape(-1, len(form))
        return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))


def _reference(item: Element) -> str:
    reference = item.get("Reference", "")
    return (item.text or "").strip() if reference == "XML" else reference


def read_xdmf(path: Path) -> Frames:
    document = _Document(path)
    blocks_of, points_of = cache(document.blocks), cache(document.points)
    grids: list[tuple[float | None, Grid, Element]] = []
    for time, leaf in (x for domain in document.top.iter("Domain") for x in document.leaves(domain, None, 0)):
        topology, geometry = document.children(leaf, "Topology"), document.children(leaf, "Geometry")
        if not (topology and geometry) and not grids:
            raise InputError(f"the grid '{leaf.get('Name')}' has no topology or no geometry.")
        points = points_of(geometry[0]) if geometry else grids[0][1].points
        blocks = blocks_of(topology[0]) if topology else grids[0][1].blocks
        grids.append((time, _with_arrays(document, leaf, Grid(points, blocks, {}, {})), leaf))
    if not grids:
        raise InputError("the file holds no grid.")
    top = max(dimension(block.kind) for _, grid, _ in grids for block in grid.blocks)
    sets: dict[str, Ints] = {}
    by_time: dict[float | None, list[tuple[Grid, Element]]] = {}
    for time, grid, leaf in grids:
        if any(dimension(block.kind) == top for block in grid.blocks):
            by_time.setdefault(time, []).append((grid, leaf))
        sets |= _sets(document, leaf, grid)
    timeless = by_time.pop(None, [])
    times: list[float | None] = [*sorted(time for time in by_time if time is not None)] or [None]
    frames, nodes, first = [], None, None
    for time in times:
        own = by_time.get(time, [])
        # What has no time belongs to every frame, if it is on that frame's mesh.
        shared = [(g, leaf) for g, leaf in timeless if not own or any(_same(g, other) for other, _ in own)]
        grid = _gathered([g for g, _ in shared + own], path)
        if nodes is None or first is None:
            first = grid
            nodes = grid_nodes(grid, sets if len(grid.points) == len(grids[0][1].points) else {})
        elif not _same(first, grid, slack=MOST_MOVEMENT):
            raise InputError("the steps are on different meshes. All must share one.")
        fields = grid_fields(grid, nodes)
        for _, leaf in shared + own:
            for attribute in filter(_is_function, document.children(leaf, "Attribute")):
                fields[attribute.get("Name", "")] = _function(document, attribute, grid, nodes)
        frames.append(Frame(fields, time=time))
    assert nodes is not None
    return Frames(nodes.mesh, frames, nodes.labels, unordered=True)


def _same(one: Grid, other: Grid, slack: float = 0) -> bool:
    return (
        one.points.shape == other.points.shape
        and len(one.blocks) == len(other.blocks)
        and all(
            a is b or np.array_equal(a.nodes, b.nodes) for a, b in zip(one.blocks, other.blocks, strict=True)
        )
        and (
            one.points is other.points
            or np.abs(one.points - other.points).max() <= slack * np.ptp(one.points)
        )
    )


def _gathered(grids: list[Grid], path: Path) -> Grid:
    """The functions on one mesh side by side, and then the parts of the mesh joined."""
    parts: list[Grid] = []
    for grid in grids:
        at = next((k for k, part in enumerate(parts) if _same(part, grid)), None)
        if at is None:
            parts.append(grid)
            continue
        parts[at] = replace(
            grid,
            point_data=parts[at].point_data | grid.point_data,
            cell_data=parts[at].cell_data | grid.cell_data,
            components=parts[at].components | grid.components,
        )
    return merged([part for part in parts if part.point_data or part.cell_data] or parts, path)


def _is_function(attribute: Element) -> bool:
    return attribute.get("ItemType") == "FiniteElementFunction"


def _with_arrays(document: _Document, leaf: Element, grid: Grid) -> Grid:
    for attribute in document.children(leaf, "Attribute"):
        name, centre = attribute.get("Name", "unnamed"), attribute.get("Center", "Node").lower()
        if centre in ("node", "cell") and not _is_function(attribute):
            count = len(grid.points) if centre == "node" else sum(len(b.nodes) for b in grid.blocks)
            values = document.arrays(attribute)[0]
            if values.size % count or len(values) not in (1, count, values.size):
                raise InputError(f"'{name}' has {len(values):,} rows for {count:,} {centre}s.")
            rows = (grid.point_data if centre == "node" else grid.cell_data)[name] = values.reshape(count, -1)
            if attribute.get("AttributeType") == "Tensor" and _is_plane_matrix(rows):
                grid.components[name] = ("xx", "xy", "yx", "yy")
    return grid


def _is_plane_matrix(rows: Floats) -> bool:
    return rows.shape[1] == 4 and np.allclose(rows[:, 1], rows[:, 2], atol=1e-6 * np.abs(rows).max())


def _sets(document: _Document, leaf: Element, grid: Grid) -> dict[str, Ints]:
    """The nodes of the grid's own sets, and of its tagged cells, as FEniCS marks boundaries."""
    sets, cells = dict[str, Ints](), dict[str, Ints]()
    for name, values in grid.cell_data.items():
        cells |= tag_sets(name, values, np.arange(len(values)))
    for own in document.children(leaf, "Set"):
        target = {"node": sets, "cell": cells}.get((own.get("SetType") or own.get("Type") or "").lower())
        if target is not None:
            target[own.get("Name", "")] = document.arrays(own)[0].ravel().astype(int)
    return {
        name: np.concatenate([block.nodes[np.isin(block.owners, members)].ravel() for block in grid.blocks])
        for name, members in cells.items()
    } | sets


def _function(document: _Document, attribute: Element, grid: Grid, nodes: Nodes) -> Field:
    """FEniCS's checkpoint: each cell's unknowns, one component after another, with the corners first."""
    name, family = attribute.get("Name"), attribute.get("ElementFamily")
    degree, (kind, cells, _) = int(attribute.get("ElementDegree", 1)), grid.blocks[0]
    corners = element(kind).corners
    each = int(np.prod([(degree + k) / k for k in range(1, corners)]).round())

    def refuse() -> Floats:
        raise InputError(
            f"'{name}' is a {family} function on a {kind}. Project it on a Lagrange space first."
        )

    if family not in ("CG", "DG") or element(kind).family not in ("triangle", "tetra"):
        return Field(refuse, lambda rows: rows, ("",) * 9)
    unknowns, values, _, order = (array.ravel() for array in document.arrays(attribute))
    rows = values[unknowns].reshape(len(order), -1, each)[:, :, :corners].transpose(0, 2, 1)
    rows = rows.reshape(-1, rows.shape[2]).astype(float)
    matrix = np.eye(corners) if degree else np.ones((corners, 1))
    spread: Callable[[Floats], Floats] = nodes.from_cells([(cells[order, :corners], matrix)])

    def to_nodes(rows: Floats) -> Floats:
        if degree > 1:
            note(f"'{name}' is of degree {degree}, and is read at the corners of its cells.")
        return spread(rows)

    components = ("xx", "xy", "yx", "yy") if _is_plane_matrix(rows) else ("",) * rows.shape[1]
    return Field(lambda: rows, to_nodes, components, "element nodes" if degree else "cells")
