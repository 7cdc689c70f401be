"""The plots and the page of a notch-sensitivity study."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fe_fatigue.io.write import format_number
from fe_fatigue.report.findings import METHODS, Findings
from fe_fatigue.report.page import Page, Picture, Section
from fe_fatigue.report.style import COLOURS, as_text, new_figure

Cases = list[dict[str, Any]]


def _series(cases: Cases) -> list[tuple[Cases, dict[str, Any]]]:
    """The cases of each notch and steel, with the steel's colour and the notch's marker."""
    specimens, materials = (
        list(dict.fromkeys(case["row"][key] for case in cases)) for key in ("specimen", "material")
    )
    series = []
    for i, specimen in enumerate(specimens):
        for j, material in enumerate(materials):
            look = {
                "color": COLOURS[j % len(COLOURS)],
                "marker": "osD^"[i % 4],
                "ls": ("-", "--", ":", "-.")[i % 4],
                "ms": 5,
            }
            own = [
                case
                for case in cases
                if (case["row"]["specimen"], case["row"]["material"]) == (specimen, material)
            ]
            series += [(own, look | {"label": as_text(f"{specimen}, {material}")})] * bool(own)
    return series


def _by_method(draw: Callable[[Any, str], None], **labels: str) -> Figure:
    figure, panels = new_figure(1, 2)
    for axes, method in zip(panels, METHODS, strict=True):
        draw(axes, method)
        axes.set(title=f"{method} increment", **labels)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _ranges(cases: Cases) -> Figure:
    series = _series(cases)
    figure, panels = new_figure(-(-len(series) // 2), 2, (5.4, 3.2))
    for axes, (own, look) in zip(panels, series, strict=False):
        case = max(own, key=lambda one: one["row"]["load"])
        curves = {"no crack": case["uncracked"]} | {
            f"{s['length']:g} mm": s["strain_ranges"] for s in case["steps"][:0:-2][::-1]
        }
        for name, ranges in curves.items():
            axes.plot(np.arange(1, len(ranges) + 1), 100 * np.array(ranges), ".-", label=name)
        axes.set(
            title=f"{look['label']}, {case['row']['load']:g} MPa",
            xlabel="cycle at that length",
            ylabel="strain range, %",
            ylim=(0, None),
        )
        axes.legend(fontsize=8)
    return figure


def page(findings: Findings, title: str) -> Page:
    cases, summary = findings.details, findings.summary
    loads = sorted({case["row"]["load"] for case in cases})
    middle = loads[len(loads) // 2]
    at_middle = [
        (case, look)
        for own, look in _series(cases)
        for case in own
        if case["row"]["load"] == middle and case["steps"]
    ]

    def rates(axes: Any, method: str) -> None:
        for case, look in at_middle:
            axes.plot([step["length"] for step in case["steps"]], case[method]["rates"], **look)

    def lengths(axes: Any, method: str) -> None:
        for case, look in at_middle:
            axes.plot(
                case[method]["cycles"][: len(case[method]["lengths"])],
                case[method]["lengths"],
                markevery=160,
                **look,
            )

    def s_n(axes: Any, method: str) -> None:
        for own, look in _series(cases):
            axes.plot(
                [case["row"][f"{method}.life"] for case in own], [case["row"]["load"] for case in own], **look
            )

    def strengths(axes: Any, method: str) -> None:
        own = [s for s in summary["strengths"] if s["method"] == method]
        for material in dict.fromkeys(s["material"] for s in own):
            axes.plot(
                *np.array([(s["kt"], s["strength"]) for s in own if s["material"] == material]).T,
                "o-",
                label=as_text(material),
            )

    def shares(axes: Any, method: str) -> None:
        names = [as_text(f"{row['specimen']}, {row['material']}, {row['load']:g}") for row in findings.rows]
        share = 100 * np.array([row[f"{method}.initiation_share"] for row in findings.rows])
        axes.barh(names, share, label="Nc")
        axes.barh(names, 100 - share, left=share, label="Np")
        axes.invert_yaxis()

    at = f"{format_number(summary['strength_at'])} cycles"
    strength = f"strength at {at}, MPa"
    pictures = [
        Picture.of(
            "strain-range", "Strain range against cycle, at the root and in the process zone", _ranges(cases)
        ),
        Picture.of(
            "rate",
            f"Growth rate at {middle:g} MPa",
            _by_method(rates, xlabel="crack length, mm", ylabel="da/dN, mm/cycle", yscale="log"),
        ),
        Picture.of(
            "length",
            f"Crack length at {middle:g} MPa",
            _by_method(lengths, xlabel="cycles", ylabel="crack length, mm", xscale="log"),
        ),
        Picture.of(
            "sn",
            "S-N curves",
            _by_method(
                s_n, xlabel="life Nf, cycles", ylabel="greatest stress, MPa", xscale="log", yscale="log"
            ),
        ),
        Picture.of(
            "strength",
            "Strength against Kt, read from the S-N curves",
            _by_method(strengths, xlabel="Kt", ylabel=strength),
        ),
        Picture.of("shares", "The shares of Nc and Np", _by_method(shares, xlabel="share of the life, %")),
    ]
    table = [
        {
            key.replace("_", " ").replace(".", " "): value
            for key, value in row.items()
            if key not in ("warnings", "folder")
        }
        for row in findings.rows
    ]
    note = (
        "Loads are in MPa and lives in cycles. The crack grows by two increments: one calibrated on the "
        "steel's Paris curve, and the fixed, literal one of Tsutsumi, Buerlihan and Fincato. The shipped "
        "Model-O and Model-U, and the plasticity constants of their steels, are reconstructions."
    )
    read = f"The greatest stress in MPa that lasts {at}, read from the S-N curves."
    sections = [
        Section("Lives", note, table),
        Section("Strengths", read, summary["strengths"]),
        Section("Differences in strength, MPa", rows=summary["differences"]),
        Section("Plots", pictures=pictures),
    ]
    return Page(title, sections, {"Cases": str(len(cases)), "Analysis": summary["analysis"]})
