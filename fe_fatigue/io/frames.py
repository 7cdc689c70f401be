"""Read the nodal fields of another solver's result file."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from fe_fatigue.errors import InputError, blaming
from fe_fatigue.io.frd import Frames, read_frd
from fe_fatigue.io.meshes import from_meshio, library_reading
from fe_fatigue.io.text import check_file, read_bytes
from fe_fatigue.tensors import Floats

#: Put before the name of a field that the file gives for cells, not nodes.
FROM_CELLS = "cells:"


def read_frames(path: Path) -> Frames:
    check_file(path)
    suffix = path.suffix.lower()
    if suffix == ".frd":
        return read_frd(path)
    if suffix == ".pvd":
        return joined([read_frames(file) for _, file in collection(path)], path)
    if suffix not in (".vtu", ".vtk", ".xdmf", ".xmf"):
        raise InputError(f"{path}: results must be .vtu, .vtk, .pvd, .xdmf or .frd.")
    with library_reading(path) as meshio:
        raws = _xdmf(meshio, path) if suffix.startswith(".x") else [_vtk(meshio, path)]
    with blaming(path):
        return joined([_frames(raw) for raw in raws], path)


def collection(path: Path) -> list[tuple[float, Path]]:
    """The times and files of a .pvd, in order of time."""
    try:
        entries = ElementTree.fromstring(read_bytes(path)).iter("DataSet")
        found = [
            (float(e.get("timestep") or 0), path.parent / e.attrib["file"].replace("\\", "/"))
            for e in entries
        ]
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: this is not a ParaView collection ({error}).") from None
    if (
        not found
        or len({time for time, _ in found}) < len(found)
        or any(file.suffix.lower() == ".pvd" for _, file in found)
    ):
        raise InputError(
            f"{path}: the collection must list one mesh file for each time. Merge its parts first."
        )
    return sorted(found)


def joined(parts: list[Frames], source: object) -> Frames:
    first = parts[0].mesh
    for part in parts[1:]:
        if (
            part.mesh.points.shape != first.points.shape
            or np.abs(part.mesh.points - first.points).max() > 0.05 * first.extent
        ):
            raise InputError(f"{source}: the steps are on different meshes. All must share one.")
    return Frames(first, [step for part in parts for step in part.steps])


def _vtk(meshio: Any, path: Path) -> Any:
    """VTK's own readers take every variant of its formats; meshio loses cells of some."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    from fe_fatigue.io.vtk import CELL_CODES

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
        name, width = names[codes[group[0]]], offsets[group[0] + 1] - offsets[group[0]]
        block = meshio.CellBlock(
            name.replace("wedge15", "wedge"), nodes[offsets[group, None] + np.arange(width)]
        )
        block.type = name  # meshio has no dimension on record for the quadratic wedge
        raw.cells.append(block)
    raw.cell_data = {
        name: [values[group] for group in groups] for name, values in arrays(grid.GetCellData()).items()
    }
    return raw


def _xdmf(meshio: Any, path: Path) -> list[Any]:
    tree = ElementTree.fromstring(read_bytes(path))
    if not any(grid.get("CollectionType") == "Temporal" for grid in tree.iter("Grid")):
        return [meshio.read(path, file_format="xdmf")]
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, cells = reader.read_points_cells()
        return [meshio.Mesh(points, cells, *reader.read_data(k)[1:]) for k in range(reader.num_steps)]


def _frames(raw: Any) -> Frames:
    mesh, used = from_meshio(raw)
    assert mesh.labels is not None
    fields: dict[str, Floats] = {}
    nodes = np.concatenate([cells.ravel() for cells in mesh.cells.values()])
    owners = np.repeat(
        mesh.labels - 1, np.concatenate([np.full(len(c), c.shape[1]) for c in mesh.cells.values()])
    )
    for name, blocks in raw.cell_data.items():
        values = np.concatenate([np.reshape(block, (len(block), -1)) for block in blocks]).astype(float)
        sums = np.column_stack([np.bincount(nodes, column[owners]) for column in values.T])
        fields[FROM_CELLS + unquote(name)] = sums / np.bincount(nodes)[:, None]
    for name, values in raw.point_data.items():
        fields[unquote(name)] = np.reshape(values, (len(values), -1))[used].astype(float)
    return Frames(mesh, [fields])
