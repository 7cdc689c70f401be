"""What another solver's result file holds, and a case that reads it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.errors import InputError, collect_notes, collect_warnings
from fe_fatigue.formats.results import by_label
from fe_fatigue.formats.results.contents import Frames
from fe_fatigue.formats.results.frames import CLOSED, read_frames, reader_of
from fe_fatigue.formats.results.naming import components_of, find_stress, is_tensor, role_of, with_gathered
from fe_fatigue.formats.tables.table import read_table
from fe_fatigue.formats.tables.units import UNITS
from fe_fatigue.specimens.outside.steps import KINDS, Place, Steps
from fe_fatigue.specimens.outside.values import Reading, is_cylindrical, stated_unit
from fe_fatigue.specimens.units import LEAST_SIZE
from fe_fatigue.study.inspection.description import Description
from fe_fatigue.tensors import COMPONENTS, Floats, von_mises

_TABLES = (".csv", ".tsv", ".txt", ".rpt", ".dat", ".lis", ".xlsx")
_DECKS = (".inp", ".bdf", ".nas", ".fem", ".msh", ".med")
_MOST_LINES = 12
#: Beyond these a stress is unlikely to be in MPa.
_MOST_STRESS, _LEAST_STRESS = 1e5, 0.01
_MATERIAL = '[material]\nname = "S45C"  # name your own: `fe-fatigue materials` lists the library\n'


def describe(path: Path) -> Description | None:
    """None if the file holds no results."""
    if path.suffix.lower() in _TABLES:
        return _describe_table(path)
    if reader_of(path) is None and path.suffix.lower() not in CLOSED:
        return None
    with collect_notes() as notes, collect_warnings() as doubts:
        file = read_frames(path)
        fields = (field for frame in file.frames for field in frame.fields.values())
        if not any(len(field.components) > 1 or (field.read() % 1).any() for field in fields) and not any(
            is_tensor(field) for frame in file.frames for field in with_gathered(frame.fields).values()
        ):
            return None  # whole numbers are a mesh's tags
        steps = Steps.of([(path, file)])
        stress = _Stress.find(steps)
        facts = _mesh_facts(file) | {"steps": _step_facts(steps), "fields": _field_facts(steps)}
        facts["stress"] = stress.facts if stress else None
    facts |= {"notes": notes, "warnings": doubts}
    return Description("results", facts, _text(path, facts), _case(path, steps, stress, facts))


@dataclass(frozen=True)
class _Stress:
    """The field that we would read, in the frame where it is greatest; and the keys that it needs."""

    place: Place
    name: str
    keys: list[str]
    facts: dict[str, Any]

    @classmethod
    def find(cls, steps: Steps) -> "_Stress | None":
        held = [place for place in steps.places if any(map(is_tensor, place.fields.values()))]
        held = [place for place in held if place.frame.kind == "load"] or held
        if not held:
            return None
        fields, keys = held[-1].fields, []
        tensors = [name for name, field in fields.items() if is_tensor(field)]
        try:
            name = find_stress(fields, "stress")
        except InputError:
            name = None
        if name not in tensors:
            likely = [n for n in tensors if role_of(n) == "stress"] or [n for n in tensors if not role_of(n)]
            if not likely:
                return None
            name = likely[0]
            keys.append(
                f"stress = {json.dumps(name)}  # check: the tensors are {', '.join(map(repr, tensors))}"
            )
        elif name.lower() != "stress":
            keys.append(f"stress = {json.dumps(name)}")
        held = [place for place in held if name in place.fields]
        place = max(reversed(held), key=lambda place: _greatest(place.fields[name].read()))
        field, order, axis = place.fields[name], None, None
        try:
            Reading().components(place, name)
        except InputError:
            order = COMPONENTS[: len(field.components)]
            keys.append(f'# order = "{" ".join(order)}"  # needed: the file does not give the order')
        if is_cylindrical(field) and place.file.mesh.dimension == 3:
            keys.append('# axis = "z"  # needed: the axis of the cylindrical components')
            axis = "z"
        facts = {"field": name, "step": place.step, "frame": place.number, "location": field.location}
        unit = UNITS["stress"].get(stated_unit(name, field), place.file.stress_unit)
        facts |= {"unit_in_mpa": unit, "components": _ranges(field.components, field.read())}
        try:
            nodal = Reading(order, axis, unit).stress(place, name) / (unit or 1)  # type: ignore[arg-type]
        except InputError as error:
            return cls(place, name, keys, facts | {"problem": str(error)})
        if order is None and np.isfinite(equivalent := von_mises(nodal)).any():
            node = int(np.nanargmax(equivalent))
            facts["von_mises"] = {
                "max": float(equivalent[node]),
                "node": int(place.file.labels[node]),
                "position": place.file.mesh.points[node].tolist(),
            }
            facts["at_nodes"] = _ranges(COMPONENTS, nodal)
        return cls(place, name, keys, facts)


def _greatest(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _ranges(names: tuple[str, ...], values: Floats) -> dict[str, dict[str, float]]:
    """The least and greatest of each component, in the file's own unit."""
    return {
        name if name and names.count(name) == 1 else str(k + 1): {
            "min": float(own.min()),
            "max": float(own.max()),
        }
        for k, (name, column) in enumerate(zip(names, values.T, strict=False))
        if len(own := column[np.isfinite(column)])
    }


def _mesh_facts(file: Frames) -> dict[str, Any]:
    mesh = file.mesh
    return {
        "nodes": len(mesh.points),
        "cells": {kind: len(cells) for kind, cells in mesh.cells.items()},
        "dimension": mesh.dimension,
        "axisymmetric": file.axisymmetric,
        "size": np.ptp(mesh.points, axis=0).tolist(),
        "length_unit_in_mm": file.length_unit,
        "sets": {name: len(nodes) for name, nodes in mesh.node_sets.items() if len(nodes)},
        "youngs_moduli": list(file.moduli),
    }


def _step_facts(steps: Steps) -> list[dict[str, Any]]:
    return [
        {
            "step": step,
            "kind": group[-1].frame.kind,
            "frames": len(group),
            "time": time if (time := group[-1].frame.time) is not None and np.isfinite(time) else None,
            "name": group[-1].frame.name,
        }
        for step, group in steps.by_step.items()
    ]


def _field_facts(steps: Steps) -> list[dict[str, Any]]:
    fields = {name: field for place in steps.places for name, field in place.fields.items()}
    members = {
        name for field in fields.values() if components_of(field.components) for name in field.components
    }
    return [
        {
            "name": name,
            "location": field.location,
            "components": [own or str(k + 1) for k, own in enumerate(field.components)],
            "role": role_of(name) if is_tensor(field) else None,
        }
        for name, field in fields.items()
        if name not in members
    ]


def _few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 2], f"  ... and {len(lines) - _MOST_LINES + 1:,} more", lines[-1]]


def _range_lines(ranges: dict[str, dict[str, float]]) -> list[str]:
    return [f"  {name}: {ends['min']:.6g} to {ends['max']:.6g}" for name, ends in ranges.items()]


def _step_line(step: dict[str, Any]) -> str:
    line = f"  {step['step']}: {KINDS.get(step['kind'], 'load')}, {step['frames']} frame"
    line += "s" * (step["frames"] > 1)
    if step["time"] is not None:
        line += f", to {'time ' * (step['kind'] == 'load')}{step['time']:g}"
    return line + f" ({step['name']})" * bool(step["name"])


def _text(path: Path, facts: dict[str, Any]) -> str:
    cells = ", ".join(f"{count:,} {kind}" for kind, count in facts["cells"].items())
    size = " x ".join(f"{length:.6g}" for length in facts["size"][: facts["dimension"]])
    unit = facts["length_unit_in_mm"]
    lines = [
        f"{path.name}: results on {facts['nodes']:,} nodes and {cells}"
        + ", axisymmetric" * facts["axisymmetric"],
        f"Size: {size}, " + (f"in a stated unit of {unit:g} mm" if unit else "in no stated unit; read as mm"),
        "Sets, with their nodes: "
        + (", ".join(_few([f"{name} ({count:,})" for name, count in facts["sets"].items()])) or "none"),
        "Steps:",
        *_few([_step_line(step) for step in facts["steps"]]),
        "Fields:",
    ]
    for field in facts["fields"]:
        role = {None: "", "stress": "; a stress"}.get(field["role"], f"; {field['role']} strain")
        count = len(field["components"])
        named = f" ({' '.join(field['components'])})" * (count > 1 and field["components"][0] != "1")
        lines.append(
            f"  {field['name']}: {count} value{'s' * (count > 1)}{named} at {field['location']}{role}"
        )
    if stress := facts["stress"]:
        unit = stress["unit_in_mpa"]
        stated = f"in a stated unit of {unit:g} MPa" if unit else "in no stated unit; read as MPa"
        lines.append(
            f"Stress: '{stress['field']}' at {stress['location']} in step {stress['step']}, {stated}"
        )
        lines += _range_lines(stress["components"])
        if stress["location"] != "nodes" and "at_nodes" in stress:
            lines += ["Carried to the nodes, as it is assessed:", *_range_lines(stress["at_nodes"])]
        if peak := stress.get("von_mises"):
            lines.append(f"  greatest von Mises at the nodes: {peak['max']:.6g} at node {peak['node']}")
        lines += [f"  {stress['problem']}"] if "problem" in stress else []
    else:
        lines.append("Stress: no field is a stress tensor. Ask the solver for its six components.")
    if facts["youngs_moduli"]:
        lines.append(
            f"Young's modulus in the analysis: {', '.join(f'{e:,.6g}' for e in facts['youngs_moduli'])}"
        )
    return "\n".join([*lines, *facts["notes"], *(f"Warning: {doubt}" for doubt in facts["warnings"])])


def _case(path: Path, steps: Steps, stress: _Stress | None, facts: dict[str, Any]) -> str:
    lines = ["[specimen]", 'kind = "results"', f"file = {json.dumps(path.as_posix(), ensure_ascii=False)}"]
    if stress is None:
        return "\n".join(
            [*lines, '# There is no stress here. To solve the mesh, set kind = "file".', "", _MATERIAL]
        )
    lines += stress.keys + _unit_lines(stress, facts)
    loaded = [
        group
        for group in steps.by_step.values()
        if group[-1].frame.kind == "load" and any(stress.name in place.fields for place in group)
    ]
    frames = [place for group in loaded for place in group if stress.name in place.fields]
    peaks = [_greatest(place.fields[stress.name].read()) for place in frames]
    if len(steps.places) > len(steps.by_step):
        lines.append('count = "steps"')
    # One load, whether reached in increments or after an unloaded state, is a unit case.
    ramp = len(loaded) == 1 and peaks == sorted(peaks) and len(set(peaks)) == len(peaks)
    if np.count_nonzero(peaks) > 1 and not ramp:
        lines.append("# Without [load], the steps are a cycle that repeats. Choose some with steps = [...].")
        lines.append(
            "# If they are separate loads, add [load] and cases = { axial = { step = 1, load = 1 } }."
        )
        return "\n".join([*lines, "", _MATERIAL])
    mode = "" if loaded else ", increment = 1"
    lines.append(
        f"cases = {{ axial = {{ step = {stress.place.step}{mode}, load = 1 }} }}  # the load that was solved"
    )
    load = "[load]\naxial = { max = 1, ratio = -1 }  # that load, fully reversed\n"
    return "\n".join([*lines, "", _MATERIAL, load])


def _unit_lines(stress: _Stress, facts: dict[str, Any]) -> list[str]:
    top = max((max(-ends["min"], ends["max"]) for ends in stress.facts["components"].values()), default=0)
    unit, guessed = stress.facts["unit_in_mpa"], []
    if unit and top * unit < _LEAST_STRESS < top:
        return ['# units = { length = "mm", stress = "MPa" }  # if the units that the file states are wrong']
    if not facts["length_unit_in_mm"] and max(facts["size"]) < LEAST_SIZE:
        guessed.append('length = "m"')
    if not unit and top > _MOST_STRESS and stress.place.frame.kind == "load":
        guessed.append('stress = "Pa"')
    return (
        [f"units = {{ {', '.join(guessed)} }}  # check: guessed from the size of the numbers"]
        if guessed
        else []
    )


def _describe_table(path: Path) -> Description | None:
    """A table of stresses by node. Any other is left to the description of tables."""
    try:
        with collect_warnings():
            table = read_table(path)
    except InputError:
        return None
    if by_label.node_column(table) is None or not by_label.has_tensors(table):
        return None
    labels = by_label.table_labels(table)
    frames = by_label.table_frames(table, labels, None)
    tensors = {name: field for name, field in with_gathered(frames[-1].fields).items() if is_tensor(field)}
    name = next((name for name in tensors if role_of(name) == "stress"), next(iter(tensors)))
    field = tensors[name]
    ranges, unit = _ranges(field.components, field.read()), stated_unit(name, field)
    count = len({frame.step or -k for k, frame in enumerate(frames)})
    facts = {
        "nodes": len(np.unique(labels)),
        "rows": len(labels),
        "steps": [
            {"step": f.step or k, "kind": f.kind, "name": f.name} for k, f in enumerate(frames, start=1)
        ],
        "fields": [
            {"name": n, "components": list(f.components), "role": role_of(n)} for n, f in tensors.items()
        ],
        "stress": {"field": name, "unit_in_mpa": UNITS["stress"].get(unit), "components": ranges},
    }
    text = [
        f"{path.name}: a table of results at {facts['nodes']:,} nodes, in {count} step{'s' * (count > 1)}",
        f"Tensors: {', '.join(tensors)}",
        f"Stress: '{name}' at {field.location} in the last step, in {unit or 'no stated unit; read as MPa'}",
        *_range_lines(ranges),
    ]
    deck = next(
        (d for ending in _DECKS if (d := path.with_suffix(ending)).is_file()), path.with_suffix(".inp")
    )
    case = [
        '[specimen]\nkind = "results"',
        f"file = {json.dumps(path.as_posix(), ensure_ascii=False)}",
        f"mesh = {json.dumps(deck.as_posix(), ensure_ascii=False)}  # the deck or mesh that was solved",
        f"stress = {json.dumps(name)}\n",
        _MATERIAL,
    ]
    load = ["[load]\naxial = { max = 1, ratio = -1 }  # the load that was solved, fully reversed\n"] * (
        count == 1
    )
    return Description("results", facts, "\n".join(text), "\n".join(case + load))
