"""The report's section on crack growth."""

from typing import Any

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from fe_fatigue.analysis.crack_life import Propagation
from fe_fatigue.analysis.result import Result
from fe_fatigue.crack.shapes import Across, Elliptical
from fe_fatigue.io.write import format_number
from fe_fatigue.report.page import Picture, Section
from fe_fatigue.report.style import COLOURS, new_figure
from fe_fatigue.report.words import Lives, percent
from fe_fatigue.tensors import Floats

_COLUMNS = {
    "length": "Length, mm",
    "surface_length": "Along the surface, mm",
    "shape": "Shape",
    "strain_range": "Strain range",
    "increment": "Increment, mm",
    "rate": "da/dN, mm/cycle",
    "intensity_range": "dK, MPa \N{SQUARE ROOT}m",
    "max_intensity": "Kmax, MPa \N{SQUARE ROOT}m",
    "ratio": "R at the tip",
    "cycles": "{} of growth",
    "stabilised": "Stable loop",
}
_METHODS = {
    "increments": "by increments, with the plastic field at the tip solved in the mesh at each length",
    "weight-function": "by a weight function, from the stresses of the uncracked part",
}
_LAWS = {
    "newman": "Paris's law with Newman's crack closure",
    "paris": "Paris's law",
    "nasgro": "the NASGRO equation",
    "bs7910": "BS 7910's two-stage law",
    "table": "a table of measured rates",
}
#: Of the weight function's many steps, the table and the beach marks show about this many.
_SHOWN = 10
#: Of the beach marks: the depths at which the section is outlined, and the room round them as a share.
_OUTLINE, _MARGIN = 30, 0.08


def propagation_section(result: Result, summary: dict[str, Any]) -> Section | None:
    if (found := result.propagation) is None:
        return None
    stated, start = summary["propagation"], result.initiation.cycles if result.initiation else 0
    lives, law = Lives.of(result), _LAWS.get(found.law, f"the law '{found.law}'")
    text = f"{found.ending} Growth is found {_METHODS[found.method]}"
    text += "." if found.meshed and found.meshed.increment else f"; the rate follows {law}."
    if stated["error"] is not None:
        error = format_number(float(f"{stated['error']:.2g}"))
        text += (
            f" Np is {format_number(found.cycles)} cycles, give or take {error} for the choice of lengths."
        )
    if lefm := stated.get("lefm"):
        text += (
            f" From {lefm['initial_length']:g} to {lefm['final_length']:g} mm, LEFM (Paris's law, with the "
            f"tensile part of dK from the elastic FE model) gives {format_number(lefm['cycles'])} cycles, "
            f"beside our {format_number(lefm['our_cycles'])}."
        )
    pictures = []
    if len(found.marks) > 1:
        pictures += [
            Picture.of("crack", "Crack length against cycles", crack_by_cycles(found, start)),
            Picture.of("rate", "Growth rate against crack length", rate_by_length(found)),
        ]
        if isinstance(found.marks[0].shape, Elliptical):
            pictures.append(Picture.of("fronts", "Beach marks: the front as it grows", beach_marks(found)))
    if start and np.isfinite(found.cycles):
        pictures.append(
            Picture.of(
                "shares",
                "The life to a crack, Nc, and that of its growth, Np",
                shares(start, found.cycles, lives),
            )
        )
    steps = [stated["steps"][k] for k in _shown(found)]
    steps = [step | {"cycles": step["cycles"] and step["cycles"] / lives.per} for step in steps]
    titles = {key: title.format(lives.unit.title()) for key, title in _COLUMNS.items() if key in steps[0]}
    rows = [{title: step[key] for key, title in titles.items()} for step in steps]
    return Section("Crack propagation", text, rows, pictures)


def _shown(found: Propagation) -> list[int]:
    """Every solved length, and of the later marks some that are about evenly apart."""
    later = found.lengths[found.solved :]
    even = np.linspace(later[0] ** 0.7, later[-1] ** 0.7, _SHOWN) ** (1 / 0.7) if len(later) else later
    picked = {found.solved + int(np.abs(later - length).argmin()) for length in even}
    return sorted({*range(found.solved), *picked, len(found.marks) - 1})


def crack_by_cycles(found: Propagation, start: float) -> Figure:
    figure, axes = new_figure()
    (lengths, cycles), table, unit = found.curve(), found.table(), found.cycles_per_block or 1
    axes.plot(np.append(0, start + cycles) / unit, [lengths[0], *lengths], label="length")
    times = (start + table["cycles"]) / unit
    if "surface_length" in table:
        axes.plot(times, table["surface_length"], "--", color=COLOURS[2], label="along the surface")
    if found.solved:
        solved = slice(found.solved)
        axes.plot(
            times[solved], table["length"][solved], "o", ms=4, color=COLOURS[0], label="solved in the mesh"
        )
    if found.outcome != "reached":
        axes.plot(times[-1], found.length, "X", ms=9, color=COLOURS[1], label=found.outcome)
    axes.set(
        xlabel="blocks" if found.cycles_per_block else "cycles", ylabel="crack length, mm", xlim=(0, None)
    )
    axes.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    axes.legend(loc="upper left")
    return figure


def rate_by_length(found: Propagation) -> Figure:
    figure, axes = new_figure()
    table, solved = found.table(), found.solved
    lengths, rates = table["length"], np.where(table["rate"] > 0, table["rate"], np.nan)
    if solved:
        axes.plot(lengths[:solved], rates[:solved], "o-", ms=4, label="increment / Nc at the tip")
    if len(lengths) > solved:
        later = slice(max(solved - 1, 0), None)
        axes.plot(lengths[later], rates[later], color=COLOURS[2], label="weight function")
    if found.paris and not found.cycles_per_block:
        opened = table["intensity_range"] > 0
        paris = found.paris.rate(table["intensity_range"][opened])
        axes.plot(
            lengths[opened], paris, "--", color=COLOURS[1], label="Paris at R = 0.1, with the elastic dK"
        )
    axes.set(xlabel="crack length, mm", ylabel="da/dN, mm/cycle")
    axes.set_yscale("log" if np.isfinite(rates).any() else "linear")
    axes.legend()
    return figure


def _front(found: Propagation, k: int, length: float) -> tuple[Floats, Floats]:
    """The places along the surface and the depths of one front."""
    shape, size, site = found.marks[k].shape, found.marks[k].size, found.site
    if k < found.solved and found.meshed and (front := found.meshed.front):
        angles = np.linspace(-np.pi / 2, np.pi / 2, 61)
        # Where the model holds half of the front, the other half is its mirror image.
        own = (
            angles if front.angles[0] < 0 < front.angles[-1] else np.abs(angles) * np.sign(front.angles.sum())
        )
        radii = np.interp(own, front.angles, front.at(length)[0])
        return radii * np.sin(angles), radii * np.cos(angles)
    if isinstance(shape, Elliptical):
        angles, scale = np.linspace(0, np.pi, 61), length / size[0]
        return shape.middle(size[0]) + scale * size[1] * np.cos(angles), length * np.sin(angles)
    if isinstance(shape, Across):
        ahead, behind = (
            shape.start + way * shape.sense * size[0] for way in (1, -1 if shape.buried else np.nan)
        )
        return np.array([ahead, ahead, np.nan, behind, behind]), site.depth * np.array([0, 1, 0, 0, 1])
    return site.sides(length) * [-1, 1], np.full(2, length)


def beach_marks(found: Propagation) -> Figure:
    figure, axes = new_figure()
    site, table, unit = found.site, found.table(), found.cycles_per_block or 1
    shown = [k for k in _shown(found) if table["length"][k] > 0]
    fronts = [_front(found, k, table["length"][k]) for k in shown]
    sideways, deep = (np.concatenate(values) for values in zip(*fronts, strict=True))
    # Finding the section's sides is slow, so they go no deeper than the picture can.
    seen = deep.max() + 2 * _MARGIN * max(np.nanmax(sideways) - np.nanmin(sideways), deep.max())
    depths = min(site.depth, seen) * np.linspace(1e-3, 1 - 1e-3, _OUTLINE)
    left, right = site.solid.reach(
        site.at(np.tile(depths, 2)), np.repeat([-site.tangent, site.tangent], len(depths), 0)
    ).reshape(2, -1)
    section = axes.fill_betweenx(depths, -left, right, color="0.93", ec="0.5")
    scale = ScalarMappable(colors.Normalize(0, table["cycles"][-1] / unit or 1), colormaps["viridis"])
    for k, front in zip(shown, fronts, strict=True):
        (line,) = axes.plot(*front, color=scale.to_rgba(table["cycles"][k] / unit), lw=1.3)
        line.set_clip_path(section.get_paths()[0], axes.transData)
    low, high = max(np.nanmin(sideways), -left.max()), min(np.nanmax(sideways), right.max())
    margin = _MARGIN * max(high - low, deep.max())
    axes.set(xlim=(low - margin, high + margin), ylim=(deep.max() + margin, -margin), aspect="equal")
    axes.set(xlabel="along the surface, mm", ylabel="depth, mm")
    axes.grid(False)
    figure.colorbar(scale, ax=axes, label=f"{'blocks' if found.cycles_per_block else 'cycles'} of growth")
    return figure


def shares(initiation: float, propagation: float, lives: Lives) -> Figure:
    figure, axes = new_figure(size=(10.8, 1.2))
    total = initiation + propagation
    for name, cycles, left in [("Nc", initiation, 0), ("Np", propagation, initiation)]:
        axes.barh(
            0,
            100 * cycles / total,
            left=100 * left / total,
            label=f"{name} = {format_number(cycles / lives.per)} {lives.unit} ({percent(cycles / total)})",
        )
    axes.set(xlim=(0, 100), yticks=[], xlabel="share of the life, %")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
