"""The plots and the page of the comparison of nominal stress with local strain."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fe_fatigue.fatigue.notch import track_notch
from fe_fatigue.fatigue.strain_life import nominal_curve
from fe_fatigue.materials.material import Material
from fe_fatigue.report.findings import Findings
from fe_fatigue.report.page import Page, Picture, Section
from fe_fatigue.report.style import new_figure

_LOAD = "nominal amplitude over yield strength"


def _ratios(rows: list[dict[str, Any]], titles: dict[str, str], **keys: str) -> Figure:
    figure, panels = new_figure(len(titles) // 2, 2)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for kt in dict.fromkeys(row["kt"] for row in rows):
            axes.plot(
                *np.array([(row["load"], row[column]) for row in rows if row["kt"] == kt]).T,
                label=f"Kt = {kt:g}",
            )
        axes.set(xlabel=_LOAD, ylabel=title, **keys)
    panels[0].legend(fontsize=8)
    return figure


def _example(steel: Material, kt: float, ratio: float, loads: tuple[float, float]) -> Figure:
    figure, (loops, curves) = new_figure(1, 2)
    for load in np.linspace(*loads, 4):
        peak = kt * load * (steel.yield_strength or 0) * 2 / (1 - ratio)
        down = np.linspace(peak, ratio * peak, 40)
        stress, strain = track_notch(
            np.append(down, down[::-1]), steel.cyclic_constants(), steel.youngs_modulus
        )
        loops.plot(100 * strain, stress, label=f"{load:.3g} of yield")
    loops.set(
        xlabel="local strain, %",
        ylabel="local stress, MPa",
        title=f"{steel.name}, Kt = {kt:g}",
    )
    cycles = np.geomspace(1e2, 1e9)
    curves.loglog(cycles, steel.swt_curve().value(cycles), label="strain-life")
    curves.loglog(cycles, nominal_curve(steel).value(cycles), "--", label="stress-life")
    curves.set(xlabel="cycles", ylabel="SWT, MPa", title=steel.name)
    loops.legend(fontsize=8)
    curves.legend()
    return figure


def page(findings: Findings, title: str) -> Page:
    rows, summary = findings.rows, findings.summary
    lives = {
        "life_ratio": "nominal over local life, mean",
        "median_life_ratio": "nominal over local life, median",
    }
    local = {
        f"{a}_{b}_ratio": f"{a} {b}, local over elastic"
        for a, b in [("stress", "amplitude"), ("mean", "stress"), ("strain", "amplitude"), ("mean", "strain")]
    }
    pictures = [
        Picture.of(
            "life-ratio", "The ratio of the two lives over the steels", _ratios(rows, lives, yscale="log")
        ),
        Picture.of(
            "local-ratios",
            "Local amplitudes and means over the elastic ones, mean of the steels",
            _ratios(rows, local),
        ),
        Picture.of(
            "loops",
            "One steel's loops by Neuber's rule, and its two SWT life curves",
            _example(*findings.details),
        ),
    ]
    text = (
        "Both lives use SWT: the nominal one with Kt times the stress on Basquin's line, the local one "
        "with Neuber's rule. Where their ratio is below 1, the nominal method gives the shorter life."
    )
    return Page(
        title,
        [Section("Plots", text, pictures=pictures)],
        {"Steels": str(summary["steels"]), "R": f"{summary['ratio']:g}"},
    )
