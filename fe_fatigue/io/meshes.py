"""Read a user's mesh, whatever wrote it."""

import contextlib
import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.errors import InputError, blaming
from fe_fatigue.fem.elements import CELL_TYPES, element
from fe_fatigue.io.text import check_file, read_bytes
from fe_fatigue.io.vtk import CELL_CODES
from fe_fatigue.mesh import Mesh
from fe_fatigue.specimens.transform import oriented
from fe_fatigue.tensors import Ints


def read_mesh(path: Path, scale: float = 1) -> Mesh:
    """`scale` is the file's unit of length in mm."""
    check_file(path)
    if path.suffix.lower() == ".inp":
        from fe_fatigue.io.abaqus import read_deck

        mesh = read_deck(path)
    elif path.suffix.lower() == ".msh" and b"$MeshFormat" in read_bytes(path)[:200]:
        mesh = _read_gmsh(path)
    elif path.suffix.lower() == ".frd":
        from fe_fatigue.io.frd import read_frd

        mesh = read_frd(path).mesh
    else:
        with library_reading(path) as meshio:
            raw = read_vtk(meshio, path) if path.suffix.lower() in (".vtk", ".vtu") else meshio.read(path)
        with blaming(path):
            mesh = from_meshio(raw)[0]
    with blaming(path):
        return tidied(mesh, scale)


def _read_gmsh(path: Path) -> Mesh:
    import tempfile

    from fe_fatigue.specimens.meshing import gmsh_session, take_mesh

    # Gmsh reads a copy: it would choke on a byte-order mark, and would run an .opt file beside the mesh.
    with tempfile.TemporaryDirectory() as folder, blaming(path), gmsh_session() as gmsh:
        copy = Path(folder, "mesh.msh")
        content = read_bytes(path).partition(b"$MeshFormat")[2]
        if b"$EndElements" not in content:
            raise InputError("the file is cut short, or holds no elements. Save the mesh again.")
        copy.write_bytes(b"$MeshFormat" + content)
        gmsh.merge(str(copy))
        return take_mesh(gmsh)


@contextlib.contextmanager
def library_reading(path: Path) -> Iterator[Any]:
    """meshio, with its printing and its many ways to fail turned into one error."""
    import meshio

    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            yield meshio
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join((said.getvalue() if isinstance(error, SystemExit) else str(error)).split())
        raise InputError(
            f"{path}: cannot read this file ({cause[:200] or type(error).__name__}). Check its format and "
            "its ending."
        ) from None


def read_vtk(meshio: Any, path: Path) -> Any:
    """VTK's own readers take every variant of its formats; meshio loses cells of some."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader: Any = (
        vtkXMLUnstructuredGridReader() if path.suffix.lower() == ".vtu" else vtkUnstructuredGridReader()
    )
    for every in ("Scalars", "Vectors", "Tensors", "Fields") if path.suffix.lower() == ".vtk" else ():
        getattr(reader, f"ReadAll{every}On")()
    said = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(said)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    if "ERROR" in said.GetOutput() or not grid.GetNumberOfCells():
        raise ValueError("it is damaged, or is no unstructured grid")
    offsets, nodes = (
        vtk_to_numpy(a) for a in (grid.GetCells().GetOffsetsArray(), grid.GetCells().GetConnectivityArray())
    )
    codes = np.array([grid.GetCellType(k) for k in range(grid.GetNumberOfCells())])
    names, solid = {code: name for name, code in CELL_CODES.items()}, codes[~np.isin(codes, [1, 2, 3, 4, 21])]
    groups = [np.flatnonzero(codes == code) for code in np.unique(solid)]
    if unknown := set(solid.tolist()) - names.keys():
        raise InputError(
            f"{path}: the mesh has cells of VTK type {min(unknown)}. Supported: {', '.join(CELL_CODES)}."
        )

    def arrays(data: Any) -> dict[str, Any]:
        found = (data.GetArray(k) for k in range(data.GetNumberOfArrays()))
        return {array.GetName(): vtk_to_numpy(array).copy() for array in found if array is not None}

    raw = meshio.Mesh(vtk_to_numpy(grid.GetPoints().GetData()).copy(), [], arrays(grid.GetPointData()))
    for group in groups:
        name = names[codes[group[0]]]
        width = len(element(name).nodes)  # a linear cell may list mid-side nodes too, which VTK ignores
        block = meshio.CellBlock(
            name.replace("wedge15", "wedge"), nodes[offsets[group, None] + np.arange(width)]
        )
        block.type = name  # meshio has no dimension on record for the quadratic wedge
        raw.cells.append(block)
    raw.cell_data = {
        name: [values[group] for group in groups] for name, values in arrays(grid.GetCellData()).items()
    }
    return raw


def from_meshio(raw: Any) -> tuple[Mesh, Ints]:
    """The mesh, and the file's index of each of its nodes. Its labels count the file's cells from one."""
    top = max((block.dim for block in raw.cells), default=0)
    blocks = [(k, block) for k, block in enumerate(raw.cells) if block.dim == top > 1]
    for _, block in blocks:
        if block.type not in CELL_TYPES:
            raise InputError(
                f"the mesh has cells of type '{block.type}'. Supported: {', '.join(CELL_TYPES)}."
            )
    starts = np.cumsum([1, *(len(block.data) for block in raw.cells)])
    kinds = dict.fromkeys(block.type for _, block in blocks)
    cells: dict[str, Ints] = {
        kind: np.concatenate([b.data for _, b in blocks if b.type == kind]).astype(np.int64) for kind in kinds
    }
    labels = [
        np.arange(starts[k], starts[k + 1]) for kind in kinds for k, block in blocks if block.type == kind
    ]
    node_sets, element_sets = {str(name): np.asarray(nodes) for name, nodes in raw.point_sets.items()}, {}
    for name, members in _cell_groups(raw).items():
        element_sets[name] = np.concatenate(
            [start + chosen for start, chosen in zip(starts, members, strict=False)]
        )
        nodes = np.concatenate(
            [block.data[chosen].ravel() for block, chosen in zip(raw.cells, members, strict=True)]
        )
        node_sets.setdefault(name, nodes)
    points = np.pad(np.asarray(raw.points, dtype=float), ((0, 0), (0, 3 - raw.points.shape[1])))
    mesh = Mesh.from_labels(
        np.arange(len(points)), points, cells, np.concatenate([starts[:0], *labels]), node_sets, element_sets
    )
    return mesh, np.unique(np.concatenate([block.ravel() for block in cells.values()]))


def _cell_groups(raw: Any) -> dict[str, list[Ints]]:
    """Named sets of cells; and the values of whole-number tags, as `tag=value` or by MED's names."""
    groups = {
        str(name): [np.asarray([] if chosen is None else chosen, dtype=int) for chosen in members]
        for name, members in raw.cell_sets.items()
        if not str(name).startswith("gmsh:")
    }
    for tag, blocks in raw.cell_data.items():
        if all(values.dtype.kind in "iu" and values.ndim == 1 for values in blocks):
            found = np.unique(np.concatenate(blocks))
            family = getattr(raw, "cell_tags", {}) if tag == "cell_tags" else {}
            for name in dict.fromkeys(n for v in found[:100] for n in family.get(v, [f"{tag}={v}"])):
                values = [v for v in found if name in family.get(v, [f"{tag}={v}"])]
                groups[name] = [np.flatnonzero(np.isin(block, values)) for block in blocks]
    return groups


def tidied(mesh: Mesh, scale: float) -> Mesh:
    """In mm, flat if it is 2D, with each cell once and all the right way round."""
    points = mesh.points * scale
    if not 0 < mesh.extent * scale < 1e12:
        raise InputError("the mesh has no size, or an absurd one. Check its nodes.")
    if mesh.dimension == 2:
        if np.ptp(points[:, 2]) > 1e-6 * mesh.extent * scale:
            raise InputError("the mesh is a surface in space. Give a volume mesh, or a plane one in x and y.")
        points[:, 2] = 0
    cells: dict[str, Ints] = {}
    kept: list[Ints] = []
    renumbered: list[Ints] = []
    for kind, block in mesh.cells.items():
        # Gmsh's format 2.2 repeats a cell for each group that holds it.
        _, first, inverse = np.unique(np.sort(block, axis=1), axis=0, return_index=True, return_inverse=True)
        renumbered.append(sum(map(len, kept)) + np.argsort(np.argsort(first))[inverse.ravel()])
        kept.append(sum(map(len, renumbered[:-1])) + np.sort(first))
        cells[kind] = block[np.sort(first)]
        if element(kind).family == "wedge":  # formats disagree on which way a wedge's base faces
            edges = points[cells[kind][:, 1:4]] - points[cells[kind][:, :1]]
            cells[kind] = (
                cells[kind][:, element(kind).mirrored] if (np.linalg.det(edges) < 0).all() else cells[kind]
            )
    sets: dict[str, Ints] = {
        name: np.unique(np.concatenate(renumbered)[members]) for name, members in mesh.element_sets.items()
    }
    labels = None if mesh.labels is None else mesh.labels[np.concatenate(kept)]
    return oriented(replace(mesh, points=points, cells=cells, element_sets=sets, labels=labels))
