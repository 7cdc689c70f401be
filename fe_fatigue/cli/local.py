"""The commands that need no finite elements."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import fe_fatigue
from fe_fatigue.cli.common import Json, Overrides, command, emit
from fe_fatigue.cli.summaries import aligned
from fe_fatigue.cli.tables import column_option, pairs
from fe_fatigue.errors import InputError, blaming, gathered_notes, gathered_warnings, note
from fe_fatigue.io.write import format_csv, lasting

Column = Annotated[str | None, typer.Option(help="The history's column or channel, by name or number.")]


@command
def point(
    material: Annotated[str, typer.Argument(help="A library name or a TOML file.")],
    path: Annotated[Path, typer.Argument(help="A table with columns of exx..eyz or sxx..syz.")],
    substeps: Annotated[int, typer.Option(help="Steps from each row to the next.")] = 200,
    column: Annotated[list[str] | None, column_option("exx..eyz and sxx..syz")] = None,
    sets: Overrides = None,
    as_json: Json = False,
) -> None:
    """Drive one material point from zero through each row of a path."""
    from fe_fatigue.formats.tables.data import read_path
    from fe_fatigue.io.toml import parse_overrides

    model = fe_fatigue.load_material(material, parse_overrides(sets or [])).model()
    controls = read_path(path, pairs(column))
    with blaming(path):
        rows = fe_fatigue.drive(model, controls, substeps)
    emit(rows, format_csv(rows), as_json)


@command
def rainflow(
    file: Annotated[Path, typer.Argument(help="A table of loads.")],
    repeat: Annotated[
        bool, typer.Option("--repeat", help="The history repeats, so every cycle closes.")
    ] = False,
    column: Column = None,
    as_json: Json = False,
) -> None:
    """Count the cycles of a history after ASTM E1049."""
    from fe_fatigue.formats.tables.histories import read_signal

    signal = read_signal(file, column)
    if signal.dimension not in (None, "stress") or signal.unit not in ("", "MPa"):
        note(f"{file.name}: {signal.held}, as do the ranges and means.")
    elif signal.heading.unit not in ("", "mpa", "n/mm2"):
        note(f"{file.name}: the ranges and means are converted to MPa.")
    counted = fe_fatigue.rainflow(signal.values, repeat=repeat)
    rows = list(zip(counted.range.tolist(), counted.mean.tolist(), counted.count.tolist(), strict=True))
    if as_json:  # millions of rows are written directly
        said = {"unit": signal.unit or None, "notes": gathered_notes(), "warnings": gathered_warnings()}
        print(
            '{"cycles": ['
            + ",\n".join(f'{{"range": {r!r}, "mean": {m!r}, "count": {c}}}' for r, m, c in rows)
            + f"], {json.dumps(said)[1:]}"
        )
    else:
        print("\n".join(["range,mean,count", *(f"{r:.10g},{m:.10g},{c:g}" for r, m, c in rows)]))


@command
def strain_life(
    material: Annotated[str, typer.Option(help="A library name or a TOML file.")],
    kt: Annotated[float, typer.Option(help="The stress concentration factor.")],
    amplitude: Annotated[float | None, typer.Option(help="The nominal stress amplitude in MPa.")] = None,
    ratio: Annotated[float | None, typer.Option(help="Least stress over greatest; -1 if left out.")] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A repeating block of nominal stress.")
    ] = None,
    scale: Annotated[
        float | None,
        typer.Option(help="Multiplies the history; for a force or a strain, the MPa for each unit."),
    ] = None,
    column: Column = None,
    rule: Annotated[str, typer.Option(help="neuber or glinka.")] = "neuber",
    mean_stress: Annotated[str, typer.Option(help="swt or morrow, for the local life.")] = "swt",
    kf: Annotated[str | None, typer.Option(help="Use Kf by peterson or neuber; needs --radius.")] = None,
    radius: Annotated[float | None, typer.Option(help="The notch radius in mm.")] = None,
    sets: Overrides = None,
    as_json: Json = False,
) -> None:
    """Life without FE, by nominal stress and by local strain."""
    from fe_fatigue.fatigue.notch import notch_factor
    from fe_fatigue.formats.tables.histories import read_signal
    from fe_fatigue.io.toml import parse_overrides

    if (
        (history is None) == (amplitude is None)
        or (history and ratio is not None)
        or (not history and scale not in (None, 1))
    ):
        raise InputError("give either --amplitude with --ratio, or --history with --scale.")
    steel = fe_fatigue.load_material(material, parse_overrides(sets or []))
    factor = kt if kf is None and radius is None else notch_factor(steel, kt, radius, kf)
    rules: dict[str, Any] = {"rule": rule, "mean_stress": mean_stress}
    if history:
        block = read_signal(history, column, "stress").as_stress(scale, "--scale", steel.youngs_modulus)
        life: Any = fe_fatigue.history_life(steel, factor, block, **rules)
    else:
        life = fe_fatigue.strain_life(steel, factor, amplitude or 0, -1 if ratio is None else ratio, **rules)
    summary = life.summary(steel)
    local, lines = summary["local"], {"Kf": f"{factor:.4g}"} if kf else {}
    if "stress_amplitude" in local:
        loop = (
            f"{local['stress_amplitude']:.1f} MPa and {local['strain_amplitude']:.4g} in amplitude, up to "
            f"{local['max_stress']:.1f} MPa"
        )
        lines["Largest loop" if history else "Local loop"] = loop
    lines |= {f"{name.title()} life": lasting(summary[name]) for name in ("local", "nominal")}
    emit({"kt": kt, "kf": factor, **rules, **summary}, aligned(lines), as_json)
