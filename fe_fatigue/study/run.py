"""One case, from its file to its result folder."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from fe_fatigue import threads
from fe_fatigue.errors import InputError, blaming, collect_warnings, warn
from fe_fatigue.io.case import Case, Source, load_case
from fe_fatigue.io.folder import Checkpoints, result_folder
from fe_fatigue.io.inputs import fingerprint
from fe_fatigue.io.output import write_result
from fe_fatigue.study.progress import Progress, silent
from fe_fatigue.study.result import Result
from fe_fatigue.study.solution import solve_case

Folder = str | PathLike[str]


def run(
    case: Source | Case,
    output: Folder | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The whole analysis of a case: a file, a shipped case's name, or a mapping of its tables.

    With `output`, the results and the report are written there, and a run that was stopped resumes.
    `overrides` maps dotted keys to values. `progress` is told each stage and the share of it done.
    """
    return _analyse(case, output, overrides, progress, life=True)


def solve(
    case: Source | Case,
    output: Folder | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The cyclic FE solution alone, with no life and no report. The arguments are those of `run`."""
    return _analyse(case, output, overrides, progress, life=False)


def _analyse(
    source: Source | Case,
    output: Folder | None,
    overrides: Mapping[str, Any] | None,
    progress: Progress | None,
    *,
    life: bool,
) -> Result:
    tell = progress or silent
    with collect_warnings(forward=True) as warnings, threads.single_threaded_blas():
        case = load_case(source, overrides)
        with blaming(case.source):
            if life:
                _require_sense(case)
            mark = fingerprint(case) + ("" if life else "-solved")
        with nullcontext() if output is None else result_folder(Path(output)) as folder, blaming(case.source):
            checkpoints = folder.checkpoints(mark) if folder and life else Checkpoints()
            solution = solve_case(case, tell, checkpoints, cracked=life)
            precracked = solution.prepared is None or solution.prepared.part.precracked
            kt = {} if precracked or solution.prepared is None else solution.prepared.peaks(case)
            result = Result(case, mark, solution, kt, warnings)
            if life:
                result = _with_life(result, tell, checkpoints)
            if folder:
                tell("Writing the results", 0)
                write_result(result, folder)
    return result


def _require_sense(case: Case) -> None:
    """What would fail only after the long solution."""
    from fe_fatigue.study.propagation import require_opening_mode
    from fe_fatigue.study.scatter import require_scatter

    require_opening_mode(case)
    require_scatter(case)
    with collect_warnings():
        if not (case.initiation.calibration and case.initiation.calibration.plain):
            case.criterion.life_curve(case.material)
        if case.propagation:
            case.material.strain_range_curve()
            if case.propagation.increment == "calibrated":
                case.material.paris_curve()


def _with_life(result: Result, progress: Progress, checkpoints: Checkpoints) -> Result:
    from fe_fatigue.study.crosscheck import cross_check
    from fe_fatigue.study.initiation import initiate
    from fe_fatigue.study.kt import mesh_error
    from fe_fatigue.study.propagation import propagate
    from fe_fatigue.study.scatter import draw_lives

    case, solution = result.case, result.solution
    if solution.prepared and solution.prepared.part.precracked:
        if case.propagation is None or case.scatter:
            raise InputError(
                "this specimen starts with a crack, so it needs [propagation] and takes no [scatter]."
            )
    else:
        progress("Finding where the crack starts", 0)
        if solution.prepared and (doubt := mesh_error(case, solution.prepared, solution.node, result.kt)):
            warn(doubt)
        initiation = initiate(case, solution)
        result = replace(result, initiation=initiation, cross_check=cross_check(case, solution))
        if case.scatter:
            progress("Drawing lives", 0)
            result = replace(result, scatter=draw_lives(case, initiation))
    if case.propagation and not (result.initiation and result.initiation.reason):
        result = replace(result, propagation=propagate(case, solution, progress, checkpoints))
    return result
