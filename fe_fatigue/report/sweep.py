"""The plots and the page of a sweep."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fe_fatigue.channels import kt_label
from fe_fatigue.io.write import format_number
from fe_fatigue.report.findings import Sweep
from fe_fatigue.report.page import Page, Picture, Section
from fe_fatigue.report.style import as_text, new_figure, steady

Rows = list[dict[str, Any]]
_MOST_ROWS, _MOST_IN_LEGEND = 2000, 12
_TITLES = {"initiation.cycles": "Nc, cycles", "propagation.cycles": "Np, cycles"}
_LEFT_OUT = "run-outs, failed cases and lives of zero are left out"


def _curves(rows: Rows, along: str, of: str, others: list[str], *, s_n: bool = False) -> Figure:
    """`of` against `along`, a line for each value of the other keys. An S-N plot has life across."""
    figure, axes = new_figure(size=(6.4, 4.2))
    numeric = _is_numeric(rows, along)
    lines: dict[str, list[tuple[Any, float]]] = {}
    for row in rows:
        if row[of] is not None and (row[of] > 0 or of != "life.cycles"):
            name = ", ".join(f"{key.rpartition('.')[2]} = {row[key]}" for key in others)
            lines.setdefault(name, []).append((row[along] if numeric else as_text(row[along]), row[of]))
    for name, points in lines.items():
        x, y = zip(*(sorted(points) if numeric else points), strict=True)
        axes.plot(*((y, np.abs(x)) if s_n else (x, y)), "o-" if numeric else "o", label=as_text(name))
    if s_n:
        axes.set(xlabel="life, cycles", ylabel=as_text(along), xscale="log", yscale="log")
    elif of == "life.cycles":
        axes.set(xlabel=as_text(along), ylabel="life, cycles", yscale="log")
    elif of.startswith("kt."):
        axes.set(xlabel=as_text(along), ylabel=as_text(kt_label(of.removeprefix("kt."))))
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    else:
        axes.set(xlabel=as_text(along), ylabel=as_text(of))
    if others and 0 < len(lines) <= _MOST_IN_LEGEND:
        axes.legend(fontsize=8)
    return figure


def _life_map(rows: Rows, across: str, up: str) -> Figure:
    figure, axes = new_figure(size=(6.4, 4.2))
    xs, ys = (list(dict.fromkeys(str(row[key]) for row in rows)) for key in (across, up))
    lives = np.full((len(ys), len(xs)), np.inf)
    for row in rows:  # over any further keys the shortest, which a failed case leaves unknown
        at = ys.index(str(row[up])), xs.index(str(row[across]))
        life = np.nan if row["error"] else np.inf if row["life.runout"] else row["life.cycles"]
        lives[at] = np.minimum(lives[at], life)
    coloured = np.isfinite(lives) & (lives > 0)
    for y, x in np.argwhere(~coloured):
        said = "failed" if np.isnan(lives[y, x]) else format_number(lives[y, x])
        axes.text(x, y, said, ha="center", va="center", fontsize=8, in_layout=False)
    known = [row["life.cycles"] for row in rows if row["life.cycles"]]
    scale, lives = LogNorm(*steady(min(known), max(known))), np.where(coloured, lives, np.nan)
    figure.colorbar(
        axes.imshow(lives, origin="lower", aspect="auto", norm=scale, cmap="viridis"),
        label="life, cycles",
    )
    axes.set_xticks(range(len(xs)), map(as_text, xs))
    axes.set_yticks(range(len(ys)), map(as_text, ys))
    axes.set(xlabel=as_text(across), ylabel=as_text(up))
    axes.grid(False)
    return figure


def _is_numeric(rows: Rows, key: str) -> bool:
    return all(isinstance(row[key], int | float) for row in rows)


def _cases(sweep: Sweep) -> Section:
    """Warnings are long and mostly shared, so the table has only their numbers in the list below it."""
    rows, table, doubts = sweep.rows[:_MOST_ROWS], [], dict[str, int]()
    titles = _TITLES if any(row["propagation.cycles"] is not None for row in rows) else {}
    titles = titles | {key: kt_label(key.removeprefix("kt.")) for key in rows[0] if key.startswith("kt.")}
    for row, brief in zip(rows, sweep.in_brief(), strict=False):
        doubt = doubts.setdefault(row["warnings"], len(doubts) + 1) if row["warnings"] else None
        figures = {title: row[key] for key, title in titles.items()}
        table.append(brief | figures | {"doubt": doubt, "folder": row["folder"]})
    text = f"These are the first {len(rows):,}; summary.csv has all." * (len(rows) < len(sweep.rows))
    return Section("Cases", text, table, points=[f"Doubt {k}: {said}" for said, k in doubts.items()])


def sweep_page(sweep: Sweep, name: str) -> Page:
    rows, pictures = sweep.rows, []
    keys = [key for key in sweep.keys if len({str(row[key]) for row in rows}) > 1] or sweep.keys
    load = next((key for key in keys if key.endswith((".max", ".scale")) and _is_numeric(rows, key)), None)
    lived = any(row["life.cycles"] for row in rows)

    def add(file: str, caption: str, along: str, of: str, among: list[str], *, s_n: bool = False) -> None:
        pictures.append(
            Picture.of(
                file, caption, _curves(rows, along, of, [key for key in among if key != along], s_n=s_n)
            )
        )

    if sweep.design and keys and lived:
        add(
            "design",
            f"The value that gives {format_number(sweep.design.life)} cycles",
            keys[0],
            sweep.design.key,
            keys,
        )
    elif load and lived:
        add("sn", f"S-N curves; {_LEFT_OUT}", load, "life.cycles", keys, s_n=True)
    elif keys and lived:
        add("life", f"Life; {_LEFT_OUT}", keys[0], "life.cycles", keys)
    shapes = [key for key in keys if key.startswith(("specimen.", "mesh."))]
    for column in [key for key in rows[0] if key.startswith("kt.")] if shapes else []:
        add(f"kt-{len(pictures)}" if len(pictures) > 1 else "kt", "Kt chart", shapes[0], column, shapes)
    if len(keys) > 1 and lived and not sweep.design:
        caption = "Life map" + ", with the shortest over the other keys" * (len(keys) > 2)
        pictures.append(Picture.of("life-map", caption, _life_map(rows, *keys[:2])))
    headline = {"Cases": str(len(rows)), "Failed": str(sum(bool(row["error"]) for row in rows))}
    plots = [Section("Plots", pictures=pictures)] * bool(pictures)
    return Page(f"Sweep of {name or 'a case'}", [*plots, _cases(sweep)], headline)
