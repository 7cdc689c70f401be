"""The elastic stress concentration factor, refined until it has converged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fe_fatigue.analysis.doubts import doubt_singularity
from fe_fatigue.analysis.loading import schedule_of
from fe_fatigue.analysis.prepared import Prepared, factorise, request_of
from fe_fatigue.analysis.reactions import reactions
from fe_fatigue.analysis.refinement import by_stress, refined
from fe_fatigue.analysis.resolution import singularity
from fe_fatigue.display import Rows, Shown
from fe_fatigue.errors import InputError, blaming, warn
from fe_fatigue.io.case import Case, Source, load_case
from fe_fatigue.io.settings.load import REVERSED
from fe_fatigue.report.lines import kt_lines
from fe_fatigue.report.preview import preview as draw_preview
from fe_fatigue.runtime import threads
from fe_fatigue.specimen import abilities, brings_fields

#: The scales of the element size that follow the first mesh, and the change in Kt at which they stop.
_PLANE, _SOLID = ((0.6, 0.36, 0.22), 7e-4), ((0.75, 0.55), 2e-3)
#: Kt has converged when the last refinement changed it by less than this.
_CONVERGED = 3e-3


@dataclass(frozen=True)
class StressConcentration(Shown):
    """Kt of each load, and the share by which it changed in the last refinement (None for a fixed mesh)."""

    kt: dict[str, float]
    error: dict[str, float | None]
    nominal: str
    hot_spots: dict[str, list[float]]
    prepared: Prepared
    #: As in result.json: what the supports carry under each load's greatest value.
    reactions: dict[str, Any] = field(default_factory=dict)

    def _facts(self) -> dict[str, Any]:
        return kt_lines(self.summary())

    def _tables(self) -> Mapping[str, Rows]:
        rows = [
            {"load": name, "kt": kt, "error": self.error[name]}
            | dict(zip("xyz", self.hot_spots[name], strict=True))
            for name, kt in self.kt.items()
        ]
        return {"kt": rows}

    def summary(self) -> dict[str, Any]:
        mesh = {"analysis": self.prepared.part.analysis, "elements": self.prepared.part.mesh.cell_count}
        return {
            "kt": self.kt,
            "error": self.error,
            "nominal": self.nominal,
            "hot_spot": self.hot_spots,
            "reactions": self.reactions,
            "mesh": mesh,
        }


def converge(case: Case, channels: Sequence[str]) -> tuple[Prepared, dict[str, float | None]]:
    """The finest solution of a series with quadratic elements, and each load's last change."""
    at_spots, request = abilities(case.specimen).refines_at_spots, request_of(case, channels)
    request = replace(request, order=None) if at_spots else replace(request, order=2, size=None)
    part = case.specimen.build(request)
    if part.precracked:
        raise InputError("a cracked specimen has no Kt. `fe-fatigue run` gives its stress intensity.")
    prepared = factorise(case, part, channels)
    errors: dict[str, float | None] = dict.fromkeys(prepared.peaks(case))
    if not part.refinable:
        warn("This mesh cannot be refined, so Kt has no estimate of its error.")
    elif at_spots:
        alike = by_stress(case, 1 / np.array(list(prepared.unit_peaks(case).values())))
        prepared = refined(case, request, prepared, alike, _CONVERGED)
        errors = dict.fromkeys(errors, prepared.change)
    else:
        scales, settled = _SOLID if part.analysis == "3d" else _PLANE
        for scale in scales:
            before = prepared.peaks(case)
            prepared = factorise(case, case.specimen.build(replace(request, scale=scale)), channels)
            changes = {name: abs(kt / before[name] - 1) for name, kt in prepared.peaks(case).items()}
            if max(changes.values()) < settled:
                break
        if max(changes.values()) > _CONVERGED:
            warn(f"Kt has not converged: it changed by {max(changes.values()):.1%} in the last refinement.")
        errors = dict(changes)
    return prepared, errors


def _hot_spots(case: Case, prepared: Prepared) -> dict[str, list[float]]:
    """Where each load peaks; a pin that pushes both ways, in the worse of them. Warns of a singular peak."""
    peaks, unit_peaks, spots = prepared.peaks(case), prepared.unit_peaks(case), {}
    for name, only in zip(prepared.channels, np.eye(len(prepared.channels)), strict=True):
        if unit_peaks[name] == peaks[own := name.removesuffix(REVERSED)]:
            node = int(prepared.severity(case, only).argmax())
            place = prepared.unit.mesh.points[node]
            spots[own] = place.tolist()
            if cause := singularity(replace(prepared.unit, weights=only[None]), node, prepared.part):
                doubt_singularity(place, cause)
    return spots


def _preview(case: Case, channels: Sequence[str], path: Path) -> None:
    request = request_of(case, channels)
    try:
        part = case.specimen.build(request)
    except InputError:
        # The sets alone show why a load does not fit its face.
        draw_preview(case.specimen.build(replace(request, channels=(), own_loads={})), (), path)
        raise
    draw_preview(part, tuple(channels), path)


def kt(
    case: Source | Case,
    *,
    overrides: Mapping[str, Any] | None = None,
    preview: str | PathLike[str] | None = None,
) -> StressConcentration:
    """Kt of a case's loads, or of the axial load if it has none. A bar always gives axial and torsion.

    `preview` names a picture of the supports and loads, drawn first so as to show a faulty model too.
    """
    case = load_case(case, overrides, geometry_only=True)
    with blaming(case.source), threads.single_threaded_blas():
        if brings_fields(case.specimen):
            raise InputError("outside results have no nominal stress, and so no Kt.")
        if (able := abilities(case.specimen)).uniform:
            raise InputError("a plain specimen has no stress concentration.")
        # Only a load's signs and size are wanted, so a missing or faulty history can wait for the run.
        try:
            schedule = schedule_of(case) if case.load.applied else None
        except InputError as error:
            warn(f"The loads are taken at a value of 1, since a run would fail: {error}")
            schedule = None
        channels = list(
            dict.fromkeys([*able.kt_loads, *(schedule.channels if schedule else case.load.applied)])
        ) or ["axial"]
        if preview is not None:
            _preview(case, channels, Path(preview))
        prepared, errors = converge(case, channels)
        nominal = case.load.nominal if able.has_sections else "applied"
        return StressConcentration(
            prepared.peaks(case),
            errors,
            nominal,
            _hot_spots(case, prepared),
            prepared,
            reactions(case, prepared, schedule),
        )
