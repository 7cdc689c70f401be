"""The commands that work on a case."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fe_fatigue
from fe_fatigue.cli.common import CaseFile, Json, Output, Overrides, command, emit, progress_bar
from fe_fatigue.cli.summaries import aligned, run_text, sweep_text
from fe_fatigue.errors import InputError
from fe_fatigue.report.lines import kt_lines

Workers = Annotated[int | None, typer.Option(help="Local processes for many cases; by default one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the cases on this Dask scheduler.")
]


@command
def run(
    case: CaseFile,
    output: Output = Path("out"),
    sets: Overrides = None,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """The whole analysis of a case or a study: life, report and VTK fields."""
    from fe_fatigue.io.case import read_source
    from fe_fatigue.io.toml import parse_overrides

    overrides = parse_overrides(sets or [])
    with progress_bar() as progress:
        if "study" in read_source(case)[0]:
            findings = fe_fatigue.run_study(
                case, output, overrides=overrides, workers=workers, scheduler=scheduler, progress=progress
            )
            summary, text = findings.summary, f"{findings.text}\nReport: {output / 'report.html'}"
        else:
            summary = fe_fatigue.run(case, output, overrides=overrides, progress=progress).summary()
            text = run_text(summary, output)
    emit(summary, text, as_json)


@command
def solve(
    case: CaseFile, output: Output = Path("out"), sets: Overrides = None, as_json: Json = False
) -> None:
    """The cyclic FE solution only."""
    from fe_fatigue.io.toml import parse_overrides

    with progress_bar() as progress:
        summary = fe_fatigue.solve(
            case, output, overrides=parse_overrides(sets or []), progress=progress
        ).summary()
    emit(summary, run_text(summary, output), as_json)


@command
def kt(
    case: CaseFile,
    sets: Overrides = None,
    as_json: Json = False,
    preview: Annotated[
        Path | None, typer.Option(metavar="FILE", help="First draw the supports and loads (.png).")
    ] = None,
) -> None:
    """The elastic Kt, refined until it converges."""
    from fe_fatigue.io.toml import parse_overrides

    summary = fe_fatigue.kt(case, overrides=parse_overrides(sets or []), preview=preview).summary()
    emit(summary, aligned(kt_lines(summary)), as_json)


@command
def view(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a .png; needs no display.")
    ] = None,
    field: Annotated[str, typer.Option(help="The field to start with.")] = "strain_range",
    crack: Annotated[
        float | None, typer.Option(help="Start at the solved crack length nearest to this.")
    ] = None,
) -> None:
    """Step through a result's fields and crack lengths in a window."""
    fe_fatigue.view(folder, screenshot=screenshot, field=field, crack=crack)


def _values(assignment: str) -> tuple[str, list[Any]]:
    from fe_fatigue.io.toml import parse_value

    key, _, text = assignment.partition("=")
    listed = parse_value(f"[{text}]")
    values = listed if isinstance(listed, list) else [parse_value(word) for word in text.split(",")]
    if not key.strip() or "" in values:
        raise InputError(f"'{assignment}': write KEY=A,B,C, such as load.axial.max=200,250,300.")
    return key.strip(), values


@command
def sweep(
    case: CaseFile,
    output: Output = Path("out"),
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="A key and its values; may repeat.")
    ] = None,
    find: Annotated[
        str | None, typer.Option(metavar="KEY[=LOW,HIGH]", help="Solve for this key; needs --target-life.")
    ] = None,
    target_life: Annotated[
        float | None, typer.Option(metavar="CYCLES", help="The life that --find aims at.")
    ] = None,
    sets: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    reports: Annotated[bool, typer.Option("--reports", help="Write each run's own report too.")] = False,
    as_json: Json = False,
) -> None:
    """A grid of runs, or the load or dimension that gives a target life."""
    from fe_fatigue.io.toml import parse_overrides

    design, grid = None, dict(map(_values, vary or []))
    if len(grid) < len(vary or []):
        raise InputError("a key is varied twice. Give all its values in one --vary.")
    if find is not None or target_life is not None:
        key, bounds = _values(find) if find else ("", [])
        if (
            not key
            or target_life is None
            or len(bounds) not in (0, 2)
            or any(isinstance(b, str) for b in bounds)
        ):
            raise InputError("give both --target-life CYCLES and --find KEY, or --find KEY=LOW,HIGH.")
        design = fe_fatigue.Design(key, target_life, tuple(bounds) or None)
    with progress_bar() as progress:
        where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
        result = fe_fatigue.sweep(
            case, grid, output, overrides=parse_overrides(sets or []), design=design, reports=reports, **where
        )
    emit(result.summary(), sweep_text(result.in_brief(), output), as_json)


@command
def export(
    case: CaseFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The deck; printed if left out.")
    ] = None,
    solver: Annotated[
        str, typer.Option("--to", "--format", help="abaqus (with our UMATs) or calculix.")
    ] = "abaqus",
    sets: Overrides = None,
) -> None:
    """Write a case's cyclic solution as an Abaqus or CalculiX deck."""
    from fe_fatigue.io.toml import parse_overrides
    from fe_fatigue.study.export import deck_path

    deck = fe_fatigue.export(case, output, solver=solver, overrides=parse_overrides(sets or []))
    print(deck if output is None else f"Wrote {deck_path(output)}")
