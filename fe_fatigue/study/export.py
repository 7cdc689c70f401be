"""A case's uncracked cyclic solution as a deck for another solver."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.analysis.loading import schedule_of
from fe_fatigue.analysis.preparation import prepare
from fe_fatigue.analysis.prepared import factorise
from fe_fatigue.elements import element
from fe_fatigue.errors import InputError, blaming, note, suggest, warn
from fe_fatigue.formats.deck import UMATS, format_deck
from fe_fatigue.io.case import Case, Source, load_case
from fe_fatigue.io.shipped import umat
from fe_fatigue.io.write import write_file
from fe_fatigue.mesh import Mesh, finder, found
from fe_fatigue.part import Part
from fe_fatigue.specimen import brings_fields

_SOLVERS = ("abaqus", "calculix")
_MOST_STEPS = 5000


def _without_centres(part: Part) -> Part:
    """The part with only the nodes that a deck's elements have, so that its loads are lumped for those."""
    mesh = part.mesh
    cells: dict[str, Any] = {}
    for kind, block in mesh.cells.items():
        lean_cell = element(kind).serendipity
        cells.setdefault(lean_cell.name, []).append(block[:, : len(lean_cell.nodes)])
    cells = {kind: np.concatenate(blocks) for kind, blocks in cells.items()}
    kept = np.unique(np.concatenate([block.ravel() for block in cells.values()]))
    lean = Mesh.from_labels(
        np.arange(len(mesh.points)), mesh.points, cells, np.arange(mesh.cell_count), {}, mesh.element_sets
    )

    find = finder(kept)
    surfaces = {
        id(nodes): (np.flatnonzero(np.isin(kept, nodes)), find(sides)) for nodes, sides in mesh.surfaces
    }
    lean = replace(lean, surfaces=tuple(surfaces.values()))

    def moved(holder: Any) -> Any:
        stated = surfaces.get(id(holder.nodes))
        return replace(holder, nodes=stated[0] if stated else np.flatnonzero(np.isin(kept, holder.nodes)))

    loads = {
        name: replace(moved(load), within=None if load.within is None else found(find(load.within)))
        for name, load in part.loads.items()
    }
    supports = tuple(map(moved, part.supports))
    return replace(part, mesh=lean, supports=supports, loads=loads, crack=None)


def deck_path(output: str | PathLike[str]) -> Path:
    """The file that `export` writes, when it is given a file or a folder."""
    path = Path(output)
    return path / "job.inp" if path.is_dir() or not path.suffix else path


def _write_umat(path: Path) -> None:
    """One that is there already may hold the user's changes, so it stays."""
    if not path.exists():
        write_file(path, umat(path.name))
        note(f"Wrote {path}, the UMAT that the deck needs.")
    elif path.read_text(errors="replace") != umat(path.name):
        warn(f"{path} differs from the UMAT that this deck is for, and is kept. Remove it to get that one.")


def export(
    case: Source | Case,
    output: str | PathLike[str] | None = None,
    *,
    solver: str = "abaqus",
    overrides: Mapping[str, Any] | None = None,
) -> str:
    """The deck's text. With `output`, a file or a folder, it is written there beside any UMAT it needs."""
    case = load_case(case, overrides)
    if solver not in _SOLVERS:
        raise InputError(f"unknown solver '{solver}'. {suggest(solver, _SOLVERS)}")
    with blaming(case.source):
        if brings_fields(case.specimen):
            raise InputError("outside results have no model to export.")
        schedule = schedule_of(case)
        prepared = prepare(case, schedule, None, cracked=case.propagation is not None)
        if prepared.bends_a_bar or prepared.part.precracked:
            raise InputError("a deck holds neither a bent bar nor a crack.")
        if case.material.regions or any(support.normals is not None for support in prepared.part.supports):
            raise InputError("a deck holds one material, and supports along x, y and z only.")
        if schedule.counts is not None and schedule.counts.max() > 1:
            raise InputError("a deck cannot hold so many repeats. Lower those of load.events.")
        cycles = case.load.cycles or (
            1 if case.material.model_name == "elastic" else 2 if schedule.variable_amplitude else 10
        )
        if cycles * len(schedule.times) > _MOST_STEPS:
            raise InputError(
                f"the deck would have more than {_MOST_STEPS:,} steps. Shorten the history, or lower "
                "load.cycles."
            )
        if case.propagation:
            warn("The deck holds the uncracked cycles only.")
        structure = factorise(case, _without_centres(prepared.part), schedule.channels).structures[0]
        increments = case.load.increments or (1 if case.material.model_name == "elastic" else 8)
        deck = format_deck(structure, case.material, schedule, cycles, increments, case.output.watch, solver)
    if output is not None:
        write_file(path := deck_path(output), deck)
        if solver == "abaqus" and (name := UMATS.get(case.material.model_name)):
            _write_umat(path.with_name(name))
    return deck
