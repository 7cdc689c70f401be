"""What a mesh or a geometry holds, and the start of a case for it."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.errors import InputError, warn
from fe_fatigue.formats.meshes.med import MED_SUFFIXES, stated_length
from fe_fatigue.formats.read import is_nastran, read_mesh
from fe_fatigue.formats.tables.units import LENGTH_UNITS
from fe_fatigue.formats.text import check_file, read_bytes
from fe_fatigue.mesh import Mesh
from fe_fatigue.specimen import MeshRequest
from fe_fatigue.specimens.faces import Face, Skin, place_text
from fe_fatigue.specimens.geometry import STATES_ITS_UNIT, SUFFIXES, mesh_geometry
from fe_fatigue.specimens.units import doubt_size
from fe_fatigue.study.inspection.description import Description

#: Some of these hold results too, and are meshes if they hold no more.
_MESHES = (
    *(".inp", ".msh", ".mesh", ".meshb", ".vol", ".ugrid", ".su2", ".mdpa", ".f3grid", ".avs", ".ele"),
    *(".node", ".vtk", ".vtu", ".xdmf", ".xmf", ".frd", ".e", ".exo", ".ex2", ".cgns", ".h5m", ".post"),
    *(".dato", ".stl", ".obj", ".ply", ".off", *MED_SUFFIXES),
)
_MOST_FACES, _MOST_SHOWN = 300, 40
_STEP_UNIT = re.compile(
    rb"CONVERSION_BASED_UNIT\s*\(\s*'([^']+)'[^;]*LENGTH_UNIT|LENGTH_UNIT\s*\(\s*\)[^;]*SI_UNIT\s*\(\s*[.$](\w*)"
)
_IGES_UNIT = re.compile(rb"(?i),\s*\d+\s*,\s*\d+H(INCH|IN|MM|FT|MIL|MI|M|KM|UM|CM|UIN)\s*,")
_SI = {"milli": "mm", "centi": "cm", "micro": "um", "": "m"}


def _stated_unit(path: Path) -> str | None:
    if path.suffix.lower() not in STATES_ITS_UNIT:
        size = stated_length(path)
        return next((unit for unit, own in LENGTH_UNITS.items() if own == size), None)
    content = read_bytes(path)
    if path.suffix.lower() in (".iges", ".igs"):
        heading = b"".join(
            line[:72].rstrip() for line in content[:20_000].splitlines() if line[72:73] == b"G"
        )
        return match[1].decode().lower() if (match := _IGES_UNIT.search(heading)) else "its own unit"
    units = _STEP_UNIT.findall(content)
    if converted := [name for name, _ in units if name]:  # such a unit is defined by an SI one
        return converted[0].decode(errors="replace").lower()
    return _SI.get(units[0][1].decode().lower(), "its own unit") if units else "its own unit"


def _face_facts(face: Face, mesh: Mesh) -> dict[str, Any]:
    decimals = max(5 - int(np.floor(np.log10(mesh.extent))), 0)
    facts = {
        "face_at": (np.round(face.point[: mesh.dimension], decimals) + 0).tolist(),
        "type": face.shape.kind,
        "area" if mesh.dimension == 3 else "length": face.size,
    }
    if face.shape.kind in ("plane", "line"):
        facts["normal"] = (np.round(face.normal, 6) + 0).tolist()
    elif face.shape.kind in ("cylinder", "arc"):
        assert face.shape.centre is not None and face.shape.axis is not None
        facts |= {
            "radius": face.shape.radius,
            "centre": (np.round(face.shape.centre, decimals) + 0).tolist(),
            "axis": (np.round(face.shape.axis, 6) + 0).tolist(),
            "concave": face.is_hollow,
        }
    return facts


def _set_facts(mesh: Mesh) -> dict[str, dict[str, int]]:
    sides = {id(nodes): len(own) for nodes, own in mesh.surfaces}
    return {
        name: {
            "nodes": len(mesh.node_sets.get(name, ())),
            "sides": sides.get(id(mesh.node_sets.get(name)), 0),
            "cells": len(mesh.element_sets.get(name, ())),
        }
        for name in mesh.node_sets | mesh.element_sets
    }


def _case(path: Path, mesh: Mesh, faces: list[Face], facts: dict[str, Any]) -> str:
    """It holds one end of the part and pulls on the other, which is a start and no more."""
    along = int(np.ptp(mesh.points, axis=0).argmax()) if mesh.analysis != "axisymmetric" else 1
    order = np.argsort([mesh.points[face.nodes, along].mean() for face in faces], kind="stable")
    held, loaded = (json.dumps(facts["faces"][k]["face_at"]) for k in order[[0, -1]])
    lines = ["[specimen]", 'kind = "file"', f"file = {json.dumps(path.as_posix(), ensure_ascii=False)}"]
    if facts["units"] is None:
        lines.append('units = "mm"  # the file states none')
    if mesh.dimension == 2 and mesh.analysis != "axisymmetric" and mesh.thickness is None:
        lines.append("thickness = 1")
    lines += [
        "# These two are the ends of the part. Put your own sets, supports and loads in their place.",
        f"sets = {{ HELD = {{ face_at = {held} }}, LOADED = {{ face_at = {loaded} }} }}",
        f'fix = {{ HELD = "{"xyz"[: mesh.dimension]}" }}',
    ]
    if mesh.dimension == 2:
        choice = "" if mesh.analysis else "  # or plane-strain, or axisymmetric"
        lines += ["", "[mesh]", f'analysis = "{mesh.analysis or "plane-stress"}"{choice}']
    lines += ["", "[material]", 'name = "S45C"  # `fe-fatigue materials` lists the others']
    lines += [
        "",
        "[load.channels]",
        'pull = { set = "LOADED", traction = 1.0, max = 100, ratio = -1 }  # MPa',
    ]
    return "\n".join(lines) + "\n"


def _shown(title: str, rows: list[str], whole: bool = True) -> list[str]:
    more = [] if whole and len(rows) <= _MOST_SHOWN else [f"  and more; --json lists {len(rows):,}"]
    return [f"{title}:" + " none" * (not rows), *(f"  {row}" for row in rows[:_MOST_SHOWN]), *more]


def _text(path: Path, facts: dict[str, Any], faces: list[Face], drawn: bool) -> str:
    solid = facts["dimension"] == 3
    cells = ", ".join(f"{count:,} {kind}" for kind, count in facts["cells"].items())
    size = " x ".join(f"{length:.6g}" for length in facts["size"][: facts["dimension"]])
    low, high = map(place_text, facts["bounds"])
    unit = f"{facts['units']}, which the file states" if facts["units"] else "not stated, so taken as mm"
    lines = [
        f"{path}: a {facts['dimension']}D {'geometry' if drawn else 'mesh'}",
        f"{'First mesh' if drawn else 'Cells'}: {cells}; {facts['nodes']:,} nodes",
        f"Size: {size} mm, from {low} to {high}",
        f"Units: {unit}",
    ]
    if not solid:
        thickness = f", {facts['thickness']:g} mm thick" if facts["thickness"] else ""
        lines.append(f"Analysis: {facts['analysis'] or 'not stated'}{thickness}")
    sets = [
        f"{name}: "
        + (
            ", ".join(
                f"{count:,} {what[: -1 if count == 1 else None]}" for what, count in counts.items() if count
            )
            or "empty"
        )
        for name, counts in facts["sets"].items()
    ]
    points = [f"face_at = {json.dumps(own['face_at'])}" for own in facts["faces"]]
    width = max(map(len, points[:_MOST_SHOWN]))
    rows = [
        f"{point:{width}}  {face}, {face.size:.5g} {'mm^2' if solid else 'mm long'}"
        for point, face in zip(points, faces, strict=True)
    ]
    title = ("Faces" if solid else "Edges") + (
        "" if drawn else f", up to sharp {'edges' if solid else 'corners'}"
    )
    return "\n".join([*lines, *_shown("Sets", sets), *_shown(title, rows, facts["all_faces"])])


def _read(path: Path) -> Mesh:
    """A deck that a run would refuse, for its beams say, is still described, with that refusal."""
    try:
        return read_mesh(path)
    except InputError as refusal:
        if path.suffix.lower() != ".inp" and not is_nastran(path):
            raise
        mesh = read_mesh(path, to_solve=False)
        warn(f"This mesh cannot be solved as it is: {refusal}")
        return mesh


def describe(path: Path) -> Description | None:
    """None if the file is no mesh or geometry. Ask after results first, as some formats hold either."""
    check_file(path)
    drawn = path.suffix.lower() in SUFFIXES
    if not (drawn or path.suffix.lower() in _MESHES or is_nastran(path)):
        return None
    mesh = mesh_geometry(path, MeshRequest(), 1) if drawn else _read(path)
    doubt_size(mesh)
    faces, all_faces = Skin(mesh).faces(_MOST_FACES)
    if not faces:
        raise InputError(f"{path}: the mesh has no boundary, so its cells overlap. Check its elements.")
    facts = {
        "file": str(path),
        "dimension": mesh.dimension,
        "nodes": len(mesh.points),
        "cells": {kind: len(cells) for kind, cells in mesh.cells.items()},
        "size": np.ptp(mesh.points, axis=0).tolist(),
        "bounds": [mesh.points.min(axis=0).tolist(), mesh.points.max(axis=0).tolist()],
        "units": _stated_unit(path),
        "analysis": "3d" if mesh.dimension == 3 else mesh.analysis,
        "thickness": mesh.thickness,
        "sets": _set_facts(mesh),
        "faces": [_face_facts(face, mesh) for face in faces],
        "all_faces": all_faces,
    }
    text = _text(path, facts, faces, drawn)
    return Description("geometry" if drawn else "mesh", facts, text, _case(path, mesh, faces, facts))
