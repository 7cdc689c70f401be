"""The report of one run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fe_fatigue.analysis.framing import crack_shot
from fe_fatigue.analysis.insight import Insight, insight_of
from fe_fatigue.analysis.result import Result
from fe_fatigue.fem.sampling import patch
from fe_fatigue.io.write import format_place, plain
from fe_fatigue.report.answers import answers, doubts
from fe_fatigue.report.explanation import explanations
from fe_fatigue.report.fixtures import fixtures
from fe_fatigue.report.inputs import inputs_section
from fe_fatigue.report.page import Page, Section
from fe_fatigue.report.propagation import propagation_section
from fe_fatigue.report.scene import Field, scene
from fe_fatigue.report.spot_plots import spot_pictures
from fe_fatigue.report.words import Lives, parameter_name, sentence
from fe_fatigue.specimen import abilities
from fe_fatigue.tensors import Floats

Fields = Mapping[str, Floats]
_STRESS, _STRAIN = "Von Mises stress at the worst step, MPa", "Strain range, %"


def run_page(result: Result, worst: Fields, crack: tuple[float, Fields] | None) -> str:
    """The page, from the fields of the step that stresses the hot spot most, and of the longest `crack`."""
    summary, insight, lives = result.summary(), insight_of(result, worst["strain_range"]), Lives.of(result)
    view = None if abilities(result.case.specimen).uniform else _view(result, insight, worst, crack)
    growth = propagation_section(result, summary)
    if growth and crack:
        caption = f"The last solved crack, of {crack[0]:.4g} mm, with its opening magnified"
        growth = replace(growth, stills={"crack": caption})
    stills = {
        "stress": "The stress round the chosen spot, at the step that stresses hot spot 1 most",
        "strain": "The strain range round the chosen spot",
    }
    if result.initiation is None:
        stills = {"stress": "The greatest stress round the crack's place", "strain": "The strain range there"}
    sections = [
        Section("Stress and strain", stills=stills) if view else None,
        growth,
        *explanations(result, insight),
        inputs_section(result, summary),
    ]
    return Page(result.case.title or "Fatigue life", [*filter(None, sections)]).html(
        [*result.warnings, *doubts(result, insight)],
        "run.html",
        answers=answers(result, insight),
        view=view,
        about_view=_about_view(result),
        spots=_spots(result, insight, lives),
        about_spots=_about_spots(result, insight),
    )


def _spots(result: Result, insight: Insight, lives: Lives) -> list[dict[str, Any]]:
    """Each one's row of the table, and its plots. A crack that is already there starts at none."""
    spots = []
    for one in insight.spots if result.initiation else ():
        row = {
            "Place, mm": format_place(one.spot.position, 2),
            sentence(lives.unit) + lives.until: lives.number(one.spot.cycles),
            sentence(parameter_name(result.case)): float(one.parameter),
        }
        if any(other.spot.distance for other in insight.spots):
            row["Read at a depth of, mm"] = one.spot.distance or 0.0
        if result.case.material.regions:
            row["Material"] = one.material.name or "as given"
        spots.append({"row": row, "pictures": spot_pictures(one, result.case, lives)})
    return spots


def _about_spots(result: Result, insight: Insight) -> str:
    if (start := result.initiation) is None:
        return ""
    said = []
    if len(start.spots) > len(insight.spots) > 1:
        said.append(f"These are the worst {len(insight.spots)} of {len(start.spots)}.")
    if start.calibration:
        law = start.calibration.law
        said.append(f"The calibrated distance is l = {law.coefficient:.4g} N^{law.exponent:.4g} mm.")
    return " ".join(said)


def _about_view(result: Result) -> str:
    said = ["This is a section through the axis."] * result.history.axisymmetric
    if result.initiation and any(spot.distance for spot in result.initiation.spots):
        said.append("The colours are each point's own life, not that read below the surface.")
    if result.initiation and result.case.initiation.region:
        said.append("Spots outside the searched set are coloured, but not ranked.")
    if result.initiation is None and result.found:
        said.append("The stresses are those of the part without its crack.")
    if result.solution.method == "outside":
        said.append("Supports and loads are not read from another solver's file.")
    return " ".join(said)


def _view(
    result: Result, insight: Insight, worst: Fields, crack: tuple[float, Fields] | None
) -> dict[str, Any]:
    assert result.root is not None
    mesh, lives = result.history.mesh, Lives.of(result)
    spots = [{"at": one.spot.position, "span": one.span, "inward": one.inward} for one in insight.spots] or [
        {"at": mesh.points[result.root.node], "span": result.framing["span"]}
    ]
    fields = [Field(_STRESS, worst["von_mises"]), Field(_STRAIN, 100 * worst["strain_range"])]
    if result.initiation:
        life = Field(f"Life{lives.until}, {lives.unit}", worst["life"] / lives.per, lives.runout / lives.per)
        # The life of a part that runs out everywhere is all of one colour.
        fields.insert(len(fields) if np.nanmin(worst["life"]) >= lives.runout else 0, life)
    if "accumulated_plastic_strain" in worst and worst["accumulated_plastic_strain"].any():
        fields.append(Field("Accumulated plastic strain, %", 100 * worst["accumulated_plastic_strain"]))
    titles, places = [field.title for field in fields], np.array([spot["at"] for spot in spots])
    stills = {"stress": {"field": titles.index(_STRESS)}, "strain": {"field": titles.index(_STRAIN)}}
    return scene(mesh, fields, places, result.history.mirrors) | {
        "spots": plain(spots),
        "fixtures": fixtures(result),
        "stills": stills | ({"crack": {"field": 0, "scene": _open_crack(result, *crack)}} if crack else {}),
    }


def _open_crack(result: Result, length: float, fields: Fields) -> dict[str, Any]:
    """The cells round a crack, moved so that it gapes."""
    mesh, shot = result.history.mesh, crack_shot(result.framing, length, length)
    focus, span = np.array(shot["focus"]), shot["span"]
    away = np.linalg.norm(mesh.points - focus, axis=1)
    moved = fields["displacement"] - fields["displacement"][away.argmin()]
    # The faces of a crack on a plane of symmetry part from that plane.
    mirrors = [(k, at) for k, at in result.history.mirrors if abs(focus[k] - at) <= 1e-6 * mesh.extent]
    for axis, _ in mirrors:
        moved[:, axis] = fields["displacement"][:, axis]
    moved *= shot["open"] / max(np.abs(moved[away < span]).max(), 1e-30)
    near = replace(patch(mesh, np.flatnonzero(away < 2 * span))[0], points=mesh.points + moved)
    field = Field(_STRAIN, 100 * fields["strain_range"])
    return scene(near, [field], focus[None], mirrors) | {"spots": plain([{"at": focus, "span": span}])}
