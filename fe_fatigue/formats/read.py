"""Read a user's mesh, whatever wrote it."""

import re
from pathlib import Path

from fe_fatigue.errors import blaming, warn
from fe_fatigue.formats.meshes.abaqus import read_deck
from fe_fatigue.formats.meshes.drawings import read_gmsh
from fe_fatigue.formats.meshes.libraries import from_meshio, leave_out_others, library_reading
from fe_fatigue.formats.meshes.med import MED_SUFFIXES, read_med
from fe_fatigue.formats.meshes.nastran import read_nastran
from fe_fatigue.formats.meshes.pieces import bonded
from fe_fatigue.formats.meshes.tidying import tidied
from fe_fatigue.formats.meshes.vtk_grids import read_vtk
from fe_fatigue.formats.references import NASTRAN_SUFFIXES
from fe_fatigue.formats.results.frd import read_frd
from fe_fatigue.formats.text import MEGABYTE, check_file
from fe_fatigue.mesh import Mesh

_NASTRAN = re.compile(rb"(?im)^[ \t]*(BEGIN +BULK|CEND\b|GRID\*?[ \t,]+\d|INCLUDE +')")


def _head(path: Path) -> bytes:
    """The start of a file, as ASCII even if it is in UTF-16."""
    with path.open("rb") as file:
        return file.read(MEGABYTE).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def is_nastran(path: Path) -> bool:
    """Many programs write .dat files, so those are told by what they hold."""
    suffix = path.suffix.lower()
    return suffix in NASTRAN_SUFFIXES and (suffix != ".dat" or bool(_NASTRAN.search(_head(path))))


def read_mesh(path: Path, scale: float = 1, bond: bool | None = None, *, to_solve: bool = True) -> Mesh:
    """`scale` is the file's unit of length in mm, and `bond` joins nodes that lie at one place.

    A mesh that is not `to_solve`, but carries another solver's results, keeps all its nodes. Its file's other
    elements, ties and sections then draw no word.
    """
    check_file(path)
    suffix, repeats_cells = path.suffix.lower(), False
    if suffix == ".inp":
        mesh = read_deck(path, to_solve=to_solve)
    elif is_nastran(path):
        mesh = read_nastran(path, to_solve=to_solve)
    elif suffix == ".msh" and b"$MeshFormat" in _head(path)[:200]:
        with blaming(path):
            mesh, repeats_cells = read_gmsh(path), True
    elif suffix == ".frd":
        mesh = read_frd(path).mesh
    elif suffix in MED_SUFFIXES:
        mesh, scale = read_med(path, scale)
    else:
        with library_reading(path) as meshio, blaming(path):
            raw = read_vtk(meshio, path) if suffix in (".vtk", ".vtu") else meshio.read(path)
            mesh = from_meshio(raw)[0]
            if to_solve:
                leave_out_others(raw, mesh)
    with blaming(path):
        tidy = tidied(mesh, scale)
        if to_solve and not repeats_cells and (again := mesh.cell_count - tidy.cell_count):
            warn(f"Elements that repeat the nodes of another ({again:,}) are counted once.")
        return bonded(tidy, bond) if to_solve else tidy
