"""Notch sensitivity: specimens by steels by loads, as Tsutsumi, Buerlihan and Fincato studied it.

Each case is solved once. The calibrated increment and the paper's literal one read the same solutions,
one from the process zone and the other from the worst point on the front.
"""

from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fe_fatigue.analysis.cracking import needs_solver
from fe_fatigue.arrays import extended
from fe_fatigue.crack.growth import integrate
from fe_fatigue.errors import AnalysisError, InputError, warn
from fe_fatigue.io.toml import override
from fe_fatigue.report.findings import METHODS, Findings
from fe_fatigue.schema import Positive, Table
from fe_fatigue.study.batch.batch import Batch, Outcome, open_batch
from fe_fatigue.study.studies import Context


class Settings(Table):
    specimens: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]
    materials: Annotated[tuple[str, ...], Field(min_length=1)]
    loads: Annotated[tuple[Positive, ...], Field(min_length=2)]
    literal_increment: Positive = 0.005
    strength_at: Positive = 2e6


def _case(batch: Batch, outcome: Outcome, specimen: str, increment: float) -> dict[str, Any]:
    """A row of figures, and the curves that the plots draw."""
    start, every = outcome.get("initiation.cycles"), outcome.get("propagation.steps") or []
    start = np.inf if start is None else start  # and zero where the crack exists
    steps = [step for step in every if step.get("strain_ranges")]  # those that were solved in the mesh
    row = {
        "specimen": specimen,
        "material": outcome.values["material.name"],
        "load": outcome.values["load.axial.max"],
    }
    row |= {
        "kt": outcome.get("kt.axial"),
        "initiation": start,
        "strain_range": outcome.get("initiation.strain_range"),
    }
    curves: dict[str, Any] = {"uncracked": outcome.get("solution.strain_ranges"), "steps": steps}
    life_curve = batch.case(outcome.values).material.strain_range_curve()
    rates: dict[str, Any] = {
        "calibrated": [s["rate"] for s in steps],
        "literal": increment / life_curve.cycles([s["tip_strain_range"] for s in steps]),
    }
    for method in METHODS:
        lengths, cycles = np.zeros(0), np.array([np.inf])
        if steps and outcome.get("propagation.outcome") != "arrest":
            end = min(outcome.get("propagation.length"), steps[-1]["length"])
            lengths, cycles = integrate([s["length"] for s in steps], rates[method], end)
            if later := every[len(steps) :]:  # beyond the fine mesh, both go on by the weight function
                lengths = np.append(lengths, [s["length"] for s in later])
                cycles = np.append(cycles, [cycles[-1] + s["cycles"] - steps[-1]["cycles"] for s in later])
        elif every and outcome.get("propagation.outcome") != "arrest":
            cycles = np.array([outcome.get("propagation.cycles")])
        row |= {f"{method}.propagation": cycles[-1], f"{method}.life": start + cycles[-1]}
        row[f"{method}.initiation_share"] = start / (start + cycles[-1]) if np.isfinite(start) else np.nan
        curves[method] = {"rates": rates[method], "lengths": lengths, "cycles": start + cycles}
    return {"row": row | {"warnings": " ".join(outcome.get("warnings")), "folder": outcome.folder}, **curves}


def _strength(loads: list[float], lives: list[float], at: float) -> tuple[float, bool]:
    """The load for a life, on the log-log line through the nearest two; and whether it is extrapolated."""
    known = sorted((np.log(n), np.log(s)) for s, n in zip(loads, lives, strict=True) if np.isfinite(n))
    if len(known) < 2:
        return np.nan, True
    x, y = np.array(known).T
    return float(np.exp(extended(np.log(at), x, y))), not x[0] <= np.log(at) <= x[-1]


def perform(context: Context) -> Findings:
    settings = Settings.parse(context.settings, "study")
    grid = list(product(settings.specimens, settings.materials, settings.loads))
    points = [
        {"title": s, "material.name": m, "load.axial.max": load, "specimen": settings.specimens[s]}
        for s, m, load in grid
    ]
    keys = override(context.keys, {"output.report": context.keys.get("output", {}).get("report", False)})
    with open_batch(
        keys, context.folder, context.output, context.workers, context.scheduler, context.progress
    ) as batch:
        growth = batch.case(points[0]).propagation
        if growth is None or growth.increment != "calibrated" or not needs_solver(batch.case(points[0])):
            raise InputError(
                "this study needs [propagation] by calibrated increments; study.literal_increment "
                "sets the other."
            )
        outcomes = batch.run(points)
    cases = []
    for (specimen, material, load), outcome in zip(grid, outcomes, strict=True):
        if outcome.error:
            warn(f"{specimen} in {material} at {load:g} MPa failed: {outcome.error}")
        else:
            cases.append(_case(batch, outcome, specimen, settings.literal_increment))
    if not cases:
        raise AnalysisError("every case of the study failed.")
    rows, strengths = [case["row"] for case in cases], []
    if doubted := sum(bool(row["warnings"]) for row in rows):
        warn(f"{doubted} of {len(rows)} runs carry warnings, which summary.csv lists.")
    for method, specimen, material in product(METHODS, settings.specimens, settings.materials):
        own = [row for row in rows if (row["specimen"], row["material"]) == (specimen, material)]
        value, outside = _strength(
            [r["load"] for r in own], [r[f"{method}.life"] for r in own], settings.strength_at
        )
        found = {"kt": own[0]["kt"] if own else np.nan, "strength": value, "extrapolated": outside}
        strengths.append({"method": method, "specimen": specimen, "material": material, **found})
    lines = [f"{'':24}{'MPa':>5}{'Nc':>11}{'Np calibrated':>15}{'Np literal':>12}"] + [
        f"{r['specimen'] + ', ' + r['material']:24}{r['load']:5g}{r['initiation']:11.3g}"
        f"{r['calibrated.propagation']:15.3g}{r['literal.propagation']:12.3g}"
        for r in rows
    ]
    summary = {"analysis": next(o.get("solution.analysis") for o in outcomes if o.summary), "cases": rows}
    summary |= {
        "strength_at": settings.strength_at,
        "strengths": strengths,
        "differences": _differences(strengths),
    }
    return Findings(summary, rows, "\n".join(lines), cases)


def _differences(strengths: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Between each two strengths that differ in the steel alone, or in the notch alone."""
    found = []
    for k, a in enumerate(strengths):
        for b in strengths[k + 1 :]:
            for same, other in [("specimen", "material"), ("material", "specimen")]:
                if (a["method"], a[same]) == (b["method"], b[same]):
                    high, low = (b, a) if other == "material" else (a, b)
                    between = f"{high[other]} minus {low[other]}, {a[same]}"
                    found.append(
                        {
                            "method": a["method"],
                            "between": between,
                            "difference": high["strength"] - low["strength"],
                        }
                    )
    return found
