"""A grid of runs, and the value of one key that gives a target life."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from fe_fatigue.errors import AnalysisError, InputError, Overload, blaming, gathered_warnings, warn
from fe_fatigue.io.case import Source, read_source
from fe_fatigue.io.folder import result_folder
from fe_fatigue.io.toml import override
from fe_fatigue.io.write import format_csv
from fe_fatigue.report.findings import Design, Sweep
from fe_fatigue.runtime.progress import Progress
from fe_fatigue.study.batch.batch import Batch, Outcome, open_batch

MOST_RUNS = 100_000
_COLUMNS = (
    "life.cycles",
    "life.runout",
    "initiation.cycles",
    "propagation.cycles",
    "initiation.strain_range",
)
#: A design meets its target when the life is within this share of it.
_CLOSE_ENOUGH = 0.005
#: The lives that stand for a failure at once and for a run-out. No secant is drawn to one of them.
_NO_LIFE, _ENDLESS = 1e-30, 1e30
#: Without bounds, the second value tried over the first.
_FIRST_STEP = 1.15
#: In first steps, or spans of the bounds: the longest move, and the gap within which the life has jumped.
_LONGEST_MOVE, _JUMP = 5, 1e-4
_MOST_ROUNDS = 30


def _rows(outcomes: list[Outcome], keys: list[str]) -> list[dict[str, Any]]:
    further = dict.fromkeys(f"kt.{name}" for outcome in outcomes for name in outcome.get("kt") or {})
    further |= {
        key: None
        for key in ("life.blocks", "design.safety_factor")
        for outcome in outcomes
        if outcome.get(key) is not None
    }
    return [
        {key: outcome.values.get(key) for key in keys}
        | {column: None if outcome.error else outcome.get(column) for column in (*_COLUMNS, *further)}
        | {"status": "failed" if outcome.error else "ok", "error": outcome.error}
        | {
            "warnings": " ".join(outcome.get("warnings") or []),
            "folder": outcome.folder if outcome.summary else None,
        }
        for outcome in outcomes
    ]


def _search(design: Design, start: float) -> Generator[float, Outcome, str | None]:
    """Yield values to try, and return why none will do. It works in logarithms where it can."""
    low, high = design.bounds or (start, start * _FIRST_STEP)
    bend, unbend = (math.log, math.exp) if min(low, high) > 0 else (float, float)
    tried: list[tuple[float, float]] = []
    x = bend(low)
    for _ in range(_MOST_ROUNDS):
        outcome = yield float(f"{unbend(x):.7g}")
        if outcome.error and not Overload.is_told_by(outcome.error):
            return outcome.error
        life = 0 if outcome.error else outcome.get("life.cycles")
        tried.append((x, math.log((_ENDLESS if life is None else max(life, _NO_LIFE)) / design.life)))
        if abs(tried[-1][1]) < _CLOSE_ENOUGH:
            return None
        if len(tried) == 1:
            x = bend(high)
            continue
        (x0, y0), (x1, y1) = sorted(tried, key=lambda point: abs(point[1]))[:2]
        lived = 2 * _NO_LIFE < design.life * math.exp(y1) < _ENDLESS / 2
        x = x0 - y0 * (x1 - x0) / (y1 - y0) if y1 != y0 and lived else math.nan
        sides = [(a[0], b[0]) for a in tried for b in tried if a[1] < 0 < b[1]]
        if sides:
            left, right = sorted(min(sides, key=lambda pair: abs(pair[0] - pair[1])))
            if right - left < _JUMP * abs(bend(high) - bend(low)):
                return f"the life jumps past the target at {design.key} = {unbend(left):.5g}."
            x = x if left < x < right else (left + right) / 2
        elif design.bounds or (math.isnan(x) and not design.key.startswith("load.")):
            return (
                f"the life is {'above' if y0 > 0 else 'below'} the target at both {low:g} and {high:g}. "
                "Give wider bounds."
            )
        else:  # with no trend yet, a run-out needs more load and a collapse less
            reach = _LONGEST_MOVE * abs(bend(high) - bend(low))
            x = (
                tried[-1][0] + math.copysign(reach, y0 * (bend(high) - bend(low)))
                if math.isnan(x)
                else min(max(x, x0 - reach), x0 + reach)
            )
    return "the search for the target life did not converge. Give closer bounds."


def _design(batch: Batch, points: list[dict[str, Any]], design: Design) -> list[Outcome]:
    """Search at all points in step, so that each round is one batch."""
    searches = {}
    for index, point in enumerate(points):
        start = Outcome(point, "", override(batch.keys, point)).get(design.key)
        if design.bounds is None and (not isinstance(start, int | float) or start == 0):
            raise InputError(
                f"'{design.key}' has no value in the case to start from. Give bounds: {design.key}=LOW,HIGH."
            )
        searches[index] = _search(design, start)
    values, found, rounds = {index: next(search) for index, search in searches.items()}, {}, 0
    while values:
        rounds += 1
        outcomes = batch.run(
            [{**points[k], design.key: value} for k, value in values.items()], f"Searching, round {rounds}"
        )
        for index, outcome in zip(list(values), outcomes, strict=True):
            try:
                values[index] = searches[index].send(outcome)
            except StopIteration as end:
                found[index] = (
                    outcome
                    if end.value is None
                    else replace(outcome, values=points[index], summary=None, error=end.value)
                )
                del values[index]
    return [found[index] for index in range(len(points))]


def sweep(
    case: Source,
    vary: Mapping[str, Sequence[Any]],
    output: str | PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    design: Design | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination of the dotted keys' values, and write summary.csv, plots and a report.

    A case that fails gets a row that says why. `scheduler` is the address of a Dask scheduler.
    """
    keys, folder, name = read_source(case, {"output.report": reports, **(overrides or {})})
    if not (vary or design) or not 0 < math.prod(map(len, vary.values())) <= MOST_RUNS:
        raise InputError(f"a sweep needs 1 to {MOST_RUNS:,} runs. Give --vary KEY=A,B,C.")
    if design and (
        design.key in vary
        or not 1 <= design.life < math.inf
        or (design.bounds and design.bounds[0] == design.bounds[1])
    ):
        raise InputError(
            "a design needs a target of one cycle or more, two different bounds, and a key that is not "
            "varied."
        )
    # NumPy's own numbers and arrays become Python's, which plots and tables know.
    vary = {key: [v.tolist() if hasattr(v, "tolist") else v for v in values] for key, values in vary.items()}
    order = sorted(vary, key=lambda key: key.startswith("load."))
    points = [dict(zip(order, values, strict=True)) for values in product(*(vary[key] for key in order))]
    with open_batch(keys, folder, Path(output), workers, scheduler, progress) as batch:
        with blaming(name):
            _require_one_sound(
                batch,
                [
                    point | ({design.key: design.bounds[0]} if design and design.bounds else {})
                    for point in points
                ],
            )
        with result_folder(Path(output), "sweep.json") as target:
            outcomes = _design(batch, points, design) if design else batch.run(points)
            columns = [*vary, *([design.key] if design else [])]
            result = Sweep(list(vary), _rows(outcomes, columns), design)
            for doubt in (doubts := _doubts(result)):
                warn(doubt)
            from fe_fatigue.report.sweep import sweep_page

            target.write(
                "summary.csv", format_csv({key: [row[key] for row in result.rows] for key in result.rows[0]})
            )
            # Only a command gathers warnings, and a program's report must have them too.
            said = list(dict.fromkeys([*gathered_warnings(), *doubts]))
            sweep_page(result, name).publish(target, result.summary() | {"warnings": said})
    if all(row["error"] for row in result.rows):
        raise AnalysisError(f"every case failed; {Path(output) / 'summary.csv'} says why.")
    return result


def _doubts(result: Sweep) -> list[str]:
    doubts = []
    for row in result.rows:
        if row["error"]:
            point = ", ".join(f"{key} = {row[key]}" for key in result.keys)
            doubts.append(f"{point or 'The design'} failed: {row['error']}")
    if doubted := sum(bool(row["warnings"]) for row in result.rows):
        doubts.append(f"{doubted} of {len(result.rows)} runs carry warnings, which summary.csv lists.")
    return doubts


def _require_one_sound(batch: Batch, points: list[dict[str, Any]]) -> None:
    """A fault that every point shares, such as a misspelt key, is bad input and no failed run."""
    errors = []
    for point in points:
        try:
            batch.case(point)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]
