"""A case's stress and strain history: by cyclic plasticity, by elastic superposition, or from a file."""

from dataclasses import replace
from typing import Literal

import numpy as np

from fe_fatigue.analysis.anchoring import anchored
from fe_fatigue.analysis.assessment import Assessment
from fe_fatigue.analysis.cracking import needs_solver
from fe_fatigue.analysis.cycling import Cycled, cycle_part, likely_spots, require_strength
from fe_fatigue.analysis.damage import local_fields
from fe_fatigue.analysis.loading import with_inner_cycles
from fe_fatigue.analysis.outside import Outside, read_outside
from fe_fatigue.analysis.preparation import prepare
from fe_fatigue.analysis.prepared import Prepared, region_of
from fe_fatigue.analysis.submodelling import longest_block
from fe_fatigue.analysis.superposition import Superposed, elastic_history, under
from fe_fatigue.channels import NOMINAL_CHANNELS
from fe_fatigue.errors import InputError, warn
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import Trace
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import Checkpoints
from fe_fatigue.materials.material import Material
from fe_fatigue.runtime.progress import Progress, silent
from fe_fatigue.specimen import abilities, brings_fields

Solution = Cycled | Superposed | Outside
Method = Literal["cycled", "superposed", "anchored"]


def choose(case: Case, prepared: Prepared, schedule: Schedule) -> tuple[Method, str]:
    """How to solve a part, and why."""
    if prepared.bends_a_bar:
        return "superposed", "a bar under bending is solved elastically only"
    if case.load.solution == "plastic":
        return "cycled", "load.solution asks for it"
    if isinstance(case.criterion, NotchStress):
        return "superposed", "the notch stress method is elastic"
    if not case.yields:
        if needs_solver(case) or case.output.watch:
            return "cycled", "a crack or a watched set needs increments"
        return "superposed", "the material is elastic"
    if case.load.solution == "elastic" and not abilities(case.specimen).uniform:
        return "superposed", "load.solution asks for it"
    if schedule.variable_amplitude and len(schedule.times) > (short := longest_block(case, prepared)):
        return "anchored", f"the history has more than {short} points"
    return "cycled", "the material can yield"


def solve_case(
    case: Case,
    schedule: Schedule | None,
    assessment: Assessment | None,
    progress: Progress,
    checkpoints: Checkpoints,
) -> Solution:
    """Only a specimen that brings its own fields may have no `schedule`."""
    _doubt_actions(case)
    if schedule is None or brings_fields(case.specimen):
        return read_outside(case, schedule)
    progress("Meshing", 0)
    prepared = prepare(case, schedule, assessment, cracked=needs_solver(case))
    return _solve_part(case, prepared, with_inner_cycles(case, prepared, schedule), progress, checkpoints)


def _doubt_actions(case: Case) -> None:
    """Outside results, and a specimen with nominal loads of its own, take only a channel's values."""
    for name, channel in case.load.defined.items():
        if brings_fields(case.specimen) or (
            name in NOMINAL_CHANNELS and not abilities(case.specimen).refines_at_spots
        ):
            warn(
                f"load.channels.{name}.{channel.actions[0]} has no effect: a {case.kind} specimen has its "
                f"own load '{name}', which the channel's values multiply."
            )


def solve_again(case: Case, solution: Solution, factor: float) -> Solution | None:
    """Under `factor` times the loads, on the same mesh. None for steps that another solver found plastic."""
    history, schedule = solution.history, solution.schedule
    if schedule is None:
        elastic = history.needs_notch_rule or not case.yields
        scaled = replace(history, stress=factor * history.stress, strain=factor * history.strain)
        return Outside(scaled, None) if elastic else None
    schedule = replace(schedule, corners=factor * schedule.corners)
    if isinstance(solution, Outside):
        return Outside(under(history, schedule), schedule)
    return _solve_part(case, solution.prepared, schedule, silent, Checkpoints())


def _solve_part(
    case: Case, prepared: Prepared, schedule: Schedule, progress: Progress, checkpoints: Checkpoints
) -> Solution:
    require_strength(case, prepared, schedule)
    (method, reason), elastic = choose(case, prepared, schedule), elastic_history(case, prepared, schedule)
    if method == "cycled":
        nodes = likely_spots(elastic, np.flatnonzero(region_of(case, elastic.mesh)), case.load.cycles or 10)
        return cycle_part(case, prepared, schedule, reason, nodes, progress, checkpoints)
    needs = {
        'load.solution = "plastic"': case.load.solution == "plastic",
        "[propagation]": needs_solver(case),
        "output.watch": case.output.watch,
    }
    for key in filter(needs.get, needs):
        raise InputError(
            f"{key} needs the incremental solution, but this one is elastic, since {reason}. Remove it"
            + ("." if prepared.bends_a_bar else ', or set load.solution = "plastic".')
        )
    short = longest_block(case, prepared)
    history = anchored(case, prepared, elastic, short, progress) if method == "anchored" else elastic
    return Superposed(reason, prepared, schedule, history)


def record_at(
    case: Case,
    solution: Solution,
    node: int,
    material: Material,
    progress: Progress,
    checkpoints: Checkpoints,
) -> Trace:
    """The stress and strain at a node of `material`, through all solved cycles or the one that repeats."""
    if not isinstance(solution, Cycled):
        stress, strain = local_fields(solution.history, material, np.array([node]))
        return Trace(solution.times, stress[:, 0], strain[:, 0])
    if node not in solution.records:
        nodes = np.append(list(solution.records), node)
        solution = cycle_part(
            case, solution.prepared, solution.schedule, solution.reason, nodes, progress, checkpoints
        )
    return solution.records[node]
