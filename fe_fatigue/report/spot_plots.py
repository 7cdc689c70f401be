"""The plots of one hot spot: its loop, its critical plane, its parameter against depth and its life."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fe_fatigue.analysis.insight import SpotInsight
from fe_fatigue.io.case import Case
from fe_fatigue.io.write import format_number, format_place
from fe_fatigue.report.page import Picture
from fe_fatigue.report.style import COLOURS, new_figure
from fe_fatigue.report.words import Lives, parameter_name
from fe_fatigue.tensors import COMPONENTS, Floats

_SIZE = (3.4, 3.0)
#: A longer life is drawn as an arrow at the run-out.
_LONGEST = 1e16
#: The screen's right and up, for a cube seen from a corner.
_SCREEN = np.array([[0.88, 0, -0.48], [-0.18, 0.93, -0.33]])


def spot_pictures(spot: SpotInsight, case: Case, lives: Lives) -> list[Picture]:
    label, distance = parameter_name(case), spot.spot.distance
    loop = "A stretch of its stress-strain path" if spot.is_excerpt else "Its stress-strain loop"
    loop += ", before residual stress" * bool(case.surface and case.surface.residual_stress)
    pictures = [Picture.of("loop", loop, _loop(spot))]
    if np.linalg.norm(spot.spot.normal) > 0:
        caption = f"Its critical plane, with the normal {format_place(spot.spot.normal, 2)}"
        pictures.append(Picture.of("plane", caption, _plane(spot.spot.normal)))
    if len(spot.depths):
        read = f"at {distance:.3g} mm" if distance else "at the surface"
        mean = "The mean parameter down to each depth" if case.initiation.method == "line" else ""
        caption = f"{mean or 'Its parameter against depth'}; the life is read {read}"
        caption += ". The line is an estimate" * (lives.unit == "blocks")
        pictures.append(Picture.of("depth", caption, _by_depth(spot, label)))
    caption = "Its point on the life curve"
    if lives.unit == "blocks":
        caption += f", as {format_number(lives.per)} equal cycles that do a block's damage"
    return [*pictures, Picture.of("curve", caption, _on_curve(spot, label, lives))]


def _panel() -> tuple[Figure, Any]:
    """Its margins are fixed: finding them would take longer than drawing, for each of many plots."""
    figure, axes = new_figure(size=_SIZE)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.23, 0.16, 0.96, 0.97)
    axes.locator_params(nbins=4, steps=[1, 2, 5])
    return figure, axes


def _loop(spot: SpotInsight) -> Figure:
    """The component that swings most."""
    (figure, axes), trace = _panel(), spot.loop
    k = int((np.ptp(trace.stress, axis=0) + 1e-9 * np.abs(trace.stress[0])).argmax())
    strain, stress = 100 * trace.strain[:, k], trace.stress[:, k]
    recent = trace.time >= (-np.inf if spot.last is None else spot.last)
    if not recent.all():
        axes.plot(strain, stress, color="0.7", lw=0.9, label="earlier")
    style = "-" if np.ptp(stress) else "o"
    axes.plot(strain[recent], stress[recent], style, lw=1.8 if recent.sum() < 200 else 0.6, label="last")
    axes.update_datalim([(0, 0)])
    if not recent.all():
        axes.legend(loc="upper left", frameon=False, fontsize=9)
    axes.set(xlabel=f"strain {COMPONENTS[k]}, %", ylabel=f"stress {COMPONENTS[k]}, MPa")
    return figure


def _plane(normal: Floats) -> Figure:
    """A cube along the part's axes, cut through its middle."""
    figure = Figure(figsize=_SIZE)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-2.4, 2.4), ylim=(-2.1, 2.1), aspect=1)
    axes.set_axis_off()
    corners, cut = np.array(list(product((-1.0, 1.0), repeat=3))), []
    for a, b in product(corners, repeat=2):
        if (b - a).sum() == np.abs(b - a).sum() == 2:
            axes.plot(*(_SCREEN @ np.array([a, b]).T), color="0.6", lw=0.8)
            if (a @ normal > 0) != (b @ normal > 0):
                cut.append(a + (b - a) * (a @ normal) / ((a - b) @ normal))
    points = np.array(cut) @ _SCREEN.T
    order = np.argsort(np.arctan2(points[:, 1], points[:, 0]))
    axes.fill(*points[order].T, facecolor=COLOURS[0] + "66", edgecolor=COLOURS[0])
    for name, axis in zip("xyz", np.eye(3), strict=True):
        axes.plot(*(_SCREEN @ np.array([axis, 1.75 * axis]).T), color="0.3", lw=0.8)
        x, y = _SCREEN @ axis * (1.75 + 0.18 / np.linalg.norm(_SCREEN @ axis))
        axes.text(x, y, name, ha="center")
    tip = 1.6 * _SCREEN @ (normal if normal @ np.cross(*_SCREEN) > 0 else -normal)
    axes.arrow(0, 0, *tip, color=COLOURS[1], width=0.03, head_width=0.16, length_includes_head=True, zorder=3)
    return figure


def _by_depth(spot: SpotInsight, label: str) -> Figure:
    figure, axes = _panel()
    axes.plot(spot.depths, spot.values)
    axes.plot(spot.spot.distance or 0, spot.parameter, "o", color=COLOURS[1], clip_on=False)
    top = max(np.nanmax(spot.values), spot.parameter, 0) or 1
    axes.set(xlabel="depth, mm", ylabel=label, xlim=(0, None), ylim=(min(0, spot.values.min()), 1.1 * top))
    return figure


def _on_curve(spot: SpotInsight, label: str, lives: Lives) -> Figure:
    figure, axes = _panel()
    life = spot.spot.cycles if spot.spot.cycles < _LONGEST else lives.runout
    ends = min(2, np.floor(np.log10(max(life, 1e-3))) - 1), max(8, np.floor(np.log10(max(life, 1))) + 1)
    cycles = np.logspace(*ends, 80)
    axes.loglog(cycles, spot.curve.value(cycles))
    if spot.parameter > 0:
        axes.plot(life, spot.parameter, "o" if life == spot.spot.cycles else ">", color=COLOURS[1], ms=8)
    said = lives(spot.spot.cycles) if spot.parameter > 0 else "no damage"
    axes.text(0.97, 0.93, said, transform=axes.transAxes, ha="right", color=COLOURS[1])
    axes.set(xlabel="cycles", ylabel=label)
    return figure
