"""Refine a geometry's mesh at every spot that may govern, until each has converged."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fe_fatigue.analysis.assessment import Assessment
from fe_fatigue.analysis.hot_spots import find_hot_spots
from fe_fatigue.analysis.prepared import Prepared, factorise, region_of
from fe_fatigue.analysis.resolution import element_size, singularity, stress_error
from fe_fatigue.analysis.superposition import elastic_history
from fe_fatigue.errors import warn
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.io.write import format_place
from fe_fatigue.specimen import MeshRequest
from fe_fatigue.tensors import Floats, von_mises

#: A spot whose stress still changes by this share when its elements are halved draws a warning.
CONVERGED = 0.01
_MOST_REFINEMENTS, _MOST_UNKNOWNS = 8, 1_000_000
#: A crack in the mesh needs the direct solver.
_MOST_CRACKED = 250_000
#: The elements along a crack's path, in mm.
_CRACK_SIZE = 0.05
#: With no life to go by, spots below this share of the highest stress are left out.
_FAINT = 0.25
#: A spot may govern if this factor, and twice its estimated error, would raise it to the worst.
_NEAR = 1.03


@dataclass(frozen=True)
class Ranked:
    """The spots of a history, worst first, with severities that go as the stress."""

    history: FieldHistory
    nodes: list[int]
    severities: Floats


Ranking = Callable[[Prepared], Ranked]


def by_stress(case: Case, weights: Floats) -> Ranking:
    """With no life to go by: the greatest von Mises stress of any one load, times its weight."""

    def rank(prepared: Prepared) -> Ranked:
        unit = prepared.unit
        stress = (weights[:, None] * von_mises(unit.stress)).max(axis=0)
        tops = find_peaks(unit.mesh, stress**2, np.flatnonzero(region_of(case, unit.mesh))).tops
        tops = tops[stress[tops] > _FAINT * stress[tops[0]]]
        return Ranked(replace(unit, weights=np.diag(weights)), tops.tolist(), stress[tops])

    return rank


def by_life(assessment: Assessment, schedule: Schedule) -> Ranking:
    """By the case's own search, in which Neuber's rule stands in for the plastic solution."""
    power: list[float] = []

    def rank(prepared: Prepared) -> Ranked:
        history = elastic_history(assessment.case, prepared, schedule)
        spots = find_hot_spots(assessment, history, rough=True).spots
        if not power:  # the same at every level, so that their severities compare
            power.append(assessment.damage.power(history, spots[0].node))
        parameters = np.maximum([spot.parameter for spot in spots], 1e-300)
        return Ranked(history.envelope(), [spot.node for spot in spots], parameters ** (1 / power[0]))

    return rank


@dataclass(frozen=True)
class _Watched:
    """A spot on one mesh, and by what share its severity changed when its elements were last halved."""

    node: int
    position: Floats
    severity: float
    change: float
    pending: bool


def _watch(
    case: Case, prepared: Prepared, ranked: Ranked, before: list[_Watched], tolerance: float
) -> list[_Watched]:
    """The spots that can converge. Those that may govern and have not converged are `pending`."""
    spots: list[_Watched] = []
    for node, severity in zip(ranked.nodes, ranked.severities, strict=True):
        position, change = ranked.history.mesh.points[node], np.inf
        error, at_surface = stress_error(ranked.history, node), case.initiation.method == "surface"
        may_govern = not spots or severity * (_NEAR + 2 * error) >= spots[0].severity
        # A singular stress only grows as the mesh is refined, but at a depth it is finite.
        if may_govern and at_surface and singularity(ranked.history, node, prepared.part):
            continue
        if before:
            last = min(before, key=lambda spot: float(np.linalg.norm(spot.position - position)))
            moved = abs(severity / last.severity - 1)
            change = (
                moved if last.pending or (moved > 2 * tolerance and last.change < np.inf) else last.change
            )
        # Two coarse meshes can agree by chance, so the field itself must look resolved too.
        pending = may_govern and (change >= tolerance or (at_surface and error >= CONVERGED / 2))
        spots.append(_Watched(node, position, float(severity), change, pending))
    return spots


def refined(
    case: Case, request: MeshRequest, prepared: Prepared, rank: Ranking, tolerance: float
) -> Prepared:
    spots: list[_Watched] = []
    sizes: dict[tuple[float, float, float], float] = {}
    levels: list[tuple[int, float]] = []
    most = _MOST_CRACKED if request.crack_length else _MOST_UNKNOWNS
    for level in range(_MOST_REFINEMENTS + 1):
        mesh = prepared.part.mesh
        spots = _watch(case, prepared, rank(prepared), spots, tolerance)
        levels += [(len(mesh.points), spot.severity) for spot in spots[:1]]
        pending = [spot for spot in spots if spot.pending]
        if not pending or level == _MOST_REFINEMENTS or (level and 3 * len(mesh.points) > most):
            break
        for spot in pending:
            here, place = element_size(mesh, spot.node), tuple(spot.position.tolist())
            asked = [size for at, size in sizes.items() if np.linalg.norm(spot.position - at) <= 2 * here]
            size = request.size if request.size and not level else min([here, *asked]) / 2
            cracks = request.crack_length and request.size is None and spot is spots[0]
            sizes[place] = min(size, _CRACK_SIZE) if cracks else size
        finer = replace(
            request, size=min(sizes.values()), hot_spots=tuple(sizes), hot_spot_sizes=tuple(sizes.values())
        )
        part = case.specimen.build(finer)
        if len(part.mesh.points) == len(mesh.points):  # nothing was halved, so nothing can be compared
            if level:
                break
            spots = []
        else:
            prepared = factorise(case, part, request.channels)
    for spot in [spot for spot in spots if spot.pending and spot.change >= CONVERGED][:3]:
        changed = (
            f"it changed by {spot.change:.0%} in the last refinement"
            if spot.change < np.inf
            else "it could not be refined"
        )
        warn(
            f"The stress at the hot spot {format_place(spot.position)} has not converged: {changed}. A sharp "
            "corner, a clamped edge or a point load has no finite stress: round it, leave it out with "
            "initiation.region, or use a critical distance."
        )
    prepared = replace(prepared, levels=tuple(levels))
    return replace(prepared, change=spots[0].change if spots and spots[0].change < np.inf else None)
