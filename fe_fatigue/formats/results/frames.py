"""Read another solver's result file, whatever its format."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from fe_fatigue.errors import InputError, blaming
from fe_fatigue.formats.meshes.med import MED_SUFFIXES
from fe_fatigue.formats.meshes.vtk_grids import Grid, merged, read_grid
from fe_fatigue.formats.results.ansys import read_ansys
from fe_fatigue.formats.results.aster import read_aster
from fe_fatigue.formats.results.contents import MOST_MOVEMENT, Frames
from fe_fatigue.formats.results.frd import read_frd
from fe_fatigue.formats.results.grids import collection, grid_frames
from fe_fatigue.formats.results.vmap import read_vmap
from fe_fatigue.formats.results.xdmf import read_xdmf
from fe_fatigue.formats.text import NO_LIMIT, check_file

#: What to do with the files that only their own solver can read.
CLOSED = {
    ".odb": "only Abaqus can read an .odb. Export it as VMAP, or write a field report of S at the nodes",
    ".op2": "Nastran's .op2 cannot be read. Write the stresses at the grid points as a table",
    ".f06": "Nastran's .f06 cannot be read. Write the stresses at the grid points as a table",
    ".xdb": "Nastran's .xdb cannot be read. Write the stresses at the grid points as a table",
}


def _read_collection(path: Path) -> Frames:
    steps = []
    for time, entries in groupby(collection(path), key=lambda entry: entry[0]):
        files = [file for _, file in entries]
        if len(files) == 1:
            step = read_frames(files[0])
            steps.append(replace(step, frames=[replace(frame, time=time) for frame in step.frames]))
        else:
            steps.append(grid_frames(_side_by_side([read_grid(file) for file in files], path), time))
    for step in steps[1:]:
        require_one_mesh(steps[0], step, path)
    return replace(steps[0], frames=[frame for step in steps for frame in step.frames])


def _side_by_side(grids: list[Grid], path: Path) -> Grid:
    """Files of one time are the parts of a mesh, or else different fields on all of it."""
    whole = grids[0]
    if not all(np.array_equal(grid.points, whole.points) for grid in grids):
        return merged(grids, path)
    for grid in grids[1:]:
        if any(
            not np.array_equal(v, whole.point_data.get(n, v), equal_nan=True)
            for n, v in grid.point_data.items()
        ) or any(
            not np.array_equal(v, whole.cell_data.get(n, v), equal_nan=True)
            for n, v in grid.cell_data.items()
        ):
            raise InputError(f"{path}: it lists several results for one time. Give each its own timestep.")
        whole = replace(
            whole,
            point_data=whole.point_data | grid.point_data,
            cell_data=whole.cell_data | grid.cell_data,
            components=whole.components | grid.components,
            units=whole.units | grid.units,
        )
    return whole


READERS: dict[str, Callable[[Path], Frames]] = {
    **dict.fromkeys([".vtu", ".vtk", ".pvtu", ".vtm"], lambda path: grid_frames(read_grid(path))),
    ".pvd": _read_collection,
    **dict.fromkeys([".xdmf", ".xmf"], read_xdmf),
    ".frd": read_frd,
    ".rst": read_ansys,
    ".vmap": read_vmap,
    **dict.fromkeys(MED_SUFFIXES, read_aster),
}


def reader_of(path: Path) -> Callable[[Path], Frames] | None:
    if path.suffix.lower() in (".h5", ".hdf5") and path.is_file():
        import h5py

        try:
            with h5py.File(path) as file:
                return read_vmap if "VMAP" in file else None
        except OSError:
            return None
    return READERS.get(path.suffix.lower())


def read_frames(path: Path) -> Frames:
    check_file(path, limit=NO_LIMIT)
    if path.suffix.lower() in CLOSED:
        raise InputError(f"{path}: {CLOSED[path.suffix.lower()]}, and name the deck in specimen.mesh.")
    if (reader := reader_of(path)) is None:
        raise InputError(
            f"{path}: results must be {', '.join(READERS)}; or a table of stresses by node, with its mesh in "
            "specimen.mesh."
        )
    with blaming(path):
        try:
            return reader(path)
        except (InputError, MemoryError):
            raise
        except (ValueError, LookupError, SyntaxError, OSError, TypeError, ArithmeticError) as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"cannot read this file ({cause}). Check its format and its ending.") from None


def require_one_mesh(first: Frames, other: Frames, source: object) -> None:
    ours, theirs = first.mesh.points, other.mesh.points
    if ours.shape != theirs.shape or np.abs(theirs - ours).max() > MOST_MOVEMENT * first.mesh.extent:
        raise InputError(f"{source}: the steps are on different meshes. All must share one.")
