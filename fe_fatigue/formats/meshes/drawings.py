"""Mesh a .geo, STEP, IGES or BREP geometry, and read a Gmsh mesh. Gmsh runs `apart` for both."""

import math
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.formats.meshes import solids
from fe_fatigue.formats.meshes.apart import apart
from fe_fatigue.formats.meshes.groups import KINDS, leave_out
from fe_fatigue.formats.meshes.meshing import Physical, gmsh_session, model_mesh, physical_groups, sides_on
from fe_fatigue.formats.meshes.scripts import Script, prepared_script
from fe_fatigue.formats.meshes.tidying import tidied
from fe_fatigue.formats.tables.units import LENGTH_UNITS
from fe_fatigue.formats.text import read_bytes
from fe_fatigue.mesh import Mesh, finder
from fe_fatigue.runtime.limits import require_elements

_DEFAULTS = {
    "ElementOrder": 2,
    "SecondOrderIncomplete": 1,
    "MeshSizeFromCurvature": 12,
    "LcIntegrationPrecision": 1e-4,
}
_GROWTH = 0.3
#: Elements this many times the size that was asked for have not followed it.
_UNHEEDED = 1.8


@dataclass(frozen=True)
class Spot:
    """Elements are no larger than `size` within `reach` of a point; in mm."""

    at: tuple[float, ...]
    size: float
    reach: float


@dataclass(frozen=True)
class Meshing:
    """What is asked of a geometry's mesh. `scale` is the file's unit of length in mm."""

    scale: float = 1
    order: int | None = None
    spots: tuple[Spot, ...] = ()
    bond: bool = True


def mesh_drawing(path: Path, wanted: Meshing) -> Mesh:
    with tempfile.TemporaryDirectory() as folder:
        if path.suffix.lower() != ".geo":
            return apart(_mesh, Script(path.resolve(), ""), wanted)
        script = prepared_script(path, Path(folder))
        spoils = bool(re.search(r"\b(OCCTargetUnit|Abort|Exit)\b", script.code))
        mesh = apart(_mesh, script, wanted, spoils=spoils)
    if re.search(r"\b(Transfinite|Layers|Merge)\b", script.code):
        _doubt_refinement(mesh, wanted.spots)
    return mesh


def _doubt_refinement(mesh: Mesh, spots: tuple[Spot, ...]) -> None:
    """A mesh that does not change would pass for one that has converged."""
    for spot in spots:
        node, least = mesh.nearest_node(np.array(spot.at)), np.inf
        for kind, cells in mesh.cells.items():
            corners = mesh.points[cells[(cells == node).any(axis=1), : element(kind).corners]]
            least = np.ptp(corners, axis=1).max(axis=1).min(initial=least)
        if least > _UNHEEDED * spot.size:
            warn(
                "The script fixes its elements at a hot spot, as Transfinite and Layers do, so they are not "
                "refined and the stress may not have converged. Try more divisions."
            )


def _scale(gmsh: Any, given: float) -> float:
    """A script may scale its mesh on saving, or take a CAD file in another unit."""
    factor = gmsh.option.getNumber("Mesh.ScalingFactor")
    unit = gmsh.option.getString("Geometry.OCCTargetUnit").lower()
    if factor != 1:
        note(f"The script's Mesh.ScalingFactor multiplies its lengths by {factor:g}, as when Gmsh saves it.")
    elif given == 1 and LENGTH_UNITS.get(unit, 1) != 1:
        note(f"The script's lengths are in {unit}, as its Geometry.OCCTargetUnit says.")
        return LENGTH_UNITS[unit]
    return given * factor


def _bodies(gmsh: Any, groups: list[Physical]) -> list[solids.Entity]:
    """The volumes or surfaces that make the part. Gmsh saves those of the physical groups, if it has any."""
    dimension = gmsh.model.getDimension()
    bodies = gmsh.model.getEntities(dimension)
    named = {entity for group in groups for entity in group.entities}
    if not groups or gmsh.option.getNumber("Mesh.SaveAll"):
        return bodies
    kept, word = [body for body in bodies if body in named], KINDS[dimension]
    if not kept:
        note(f"No {word} is in a physical group, so all are meshed.")
    elif left := [str(tag) for _, tag in sorted(set(bodies) - named)]:
        note(f"In no physical group, and so left out as Gmsh leaves them: {word} {', '.join(left[:10])}.")
    return kept or bodies


def _sizes(spots: tuple[Spot, ...], scale: float, factor: float) -> Callable[..., float]:
    """Gmsh's callback for the element size, which grows with the distance from each hot spot.

    Gmsh multiplies the answer by its `factor`.
    """
    near = [([x / scale for x in spot.at], spot.size / scale, spot.reach / scale) for spot in spots]
    return lambda _, __, x, y, z, proposed: min(
        proposed,
        *((size + _GROWTH * max(math.dist((x, y, z), at) - reach, 0)) / factor for at, size, reach in near),
    )


def _is_discrete(gmsh: Any, bodies: list[solids.Entity]) -> bool:
    return any(gmsh.model.getType(*body).startswith("Discrete") for body in bodies)


def _generate(gmsh: Any, wanted: Meshing, scale: float, bodies: list[solids.Entity], changed: bool) -> None:
    mesh, dimension = gmsh.model.mesh, bodies[0][0]
    order = wanted.order or int(gmsh.option.getNumber("Mesh.ElementOrder"))
    gmsh.option.setNumber("Mesh.ElementOrder", order)
    meshed = all(len(mesh.getElementTypes(*body)) for body in bodies)
    if meshed and _is_discrete(gmsh, bodies):
        return
    if meshed and not (
        wanted.spots or changed
    ):  # the script has made its own mesh, and may have worked on it
        mesh.setOrder(order)
    else:
        for spot in wanted.spots:
            require_elements(10 * (spot.reach / spot.size) ** dimension)
        if wanted.spots:
            factor = max(gmsh.option.getNumber("Mesh.MeshSizeFactor"), 1)
            mesh.setSizeCallback(_sizes(wanted.spots, scale, factor))
            gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
        mesh.clear()
        mesh.generate(dimension)
    if order == 2:  # a curved edge can fold a thin element over
        tags = np.concatenate([np.zeros(0, dtype=np.uint64), *mesh.getElements(dimension)[1]])
        if len(tags) and mesh.getElementQualities(tags, "minSJ").min() <= 0:
            mesh.optimize("HighOrder")


def _mesh(script: Script, wanted: Meshing) -> Mesh:
    """Where a file has faces in place of solids, the first way to fill them that gives a mesh is taken."""
    tried: list[InputError] = []
    filled: list[bool] = []

    def fill(gmsh: Any) -> None:
        filled.append(True)
        solids.FILLINGS[len(tried)](gmsh)

    while len(tried) < len(solids.FILLINGS):
        try:
            mesh = _attempt(script, wanted, fill)
        except InputError as error:
            if not filled or "too large" in str(error):
                raise
            tried.append(error)
            continue
        if filled:
            note("The file holds faces and no solid, so they are sewn up, and all they enclose is one part.")
        return mesh
    raise InputError(f"{str(tried[0]).rstrip('.')}. Export the part as a solid, best in STEP.")


def _import(gmsh: Any, path: Path) -> None:
    """Gmsh's `merge` would also run an .opt file beside this one."""
    try:
        gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
    except Exception:  # Gmsh raises the bare class, and gives no cause
        raise InputError(
            f"the file is damaged, cut short or not in the format {path.suffix}. Export it again."
        ) from None
    gmsh.model.occ.synchronize()


def _attempt(script: Script, wanted: Meshing, make_solids: Callable[[Any], None]) -> Mesh:
    with gmsh_session() as gmsh:
        model, is_script = gmsh.model, script.path.suffix.lower() == ".geo"
        for name, value in _DEFAULTS.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        if is_script:
            gmsh.open(str(script.path))
        else:
            _import(gmsh, script.path)
        if model.getDimension() < 2:
            raise InputError("the geometry has no surface or volume.")
        if not is_script and solids.is_in_space(gmsh):
            make_solids(gmsh)
        groups, scale = physical_groups(gmsh), _scale(gmsh, wanted.scale)
        bodies = _bodies(gmsh, groups)
        dimension = bodies[0][0]
        faces = model.getEntities(dimension - 1)  # as drawn: bonding may cut one in pieces
        named = [*faces, *(entity for group in groups for entity in group.entities)]
        images = solids.bond(gmsh, bodies, named) if wanted.bond else {}

        def after(entities: list[solids.Entity]) -> list[solids.Entity]:
            return list(dict.fromkeys(new for old in entities for new in images.get(old, [old])))

        bodies, groups = after(bodies), [replace(g, entities=after(g.entities)) for g in groups]
        _generate(gmsh, wanted, scale, bodies, bool(images))
        for body in model.getEntities(dimension):
            if body not in bodies:
                model.mesh.removeElements(*body)
            elif not len(model.mesh.getElementTypes(*body)):
                raise InputError(f"Gmsh could not mesh {KINDS[dimension]} {body[1]}. Repair the geometry.")
        sheets = [face for face in model.getEntities(2) if not len(model.getAdjacencies(*face)[0])]
        if dimension == 3 and sheets and script.path.suffix.lower() in (".step", ".stp", ".iges", ".igs"):
            warn("The geometry has faces that bound no solid. They are left out, and carry no load.")
        mesh = model_mesh(gmsh, groups)
        assert mesh.node_labels is not None
        find = finder(mesh.node_labels)
        drawn = tuple(find(sides_on(gmsh, after([face]))) for face in faces)
        # A script that only merges a finished mesh has drawn nothing.
        return tidied(replace(mesh, drawn_faces=() if _is_discrete(gmsh, bodies) else drawn), scale)


def read_gmsh(path: Path) -> Mesh:
    content = read_bytes(path).partition(b"$MeshFormat")[2]
    if b"$EndElements" not in content:
        raise InputError("the file is cut short, or holds no elements. Save the mesh again.")
    # Gmsh reads a copy: it would choke on a byte-order mark, and would run an .opt file beside the mesh.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mesh.msh").write_bytes(b"$MeshFormat" + content)
        return apart(_read, Path(folder, "mesh.msh"))


def _read(path: Path) -> Mesh:
    with gmsh_session() as gmsh:
        gmsh.merge(str(path))
        mesh = model_mesh(gmsh, physical_groups(gmsh))
        for dimension in range(1, mesh.dimension):
            for _, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension), strict=True):
                leave_out(mesh, KINDS[dimension], nodes.astype(np.int64).reshape(len(tags), -1))
        return mesh
