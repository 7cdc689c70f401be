"""Cycles to a crack: what the hot spots say, with the line below the one that governs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_fatigue.analysis.calibration import DistanceFit
from fe_fatigue.analysis.damage import Damage, local_fields
from fe_fatigue.analysis.doubts import doubt_criterion, doubt_gradient, doubt_weld
from fe_fatigue.analysis.hot_spots import DEPTHS, HotSpots, Spot, loudness
from fe_fatigue.errors import InputError, Overload, note, warn
from fe_fatigue.fatigue.criteria import GeneralisedSWT, SmithWatsonTopper
from fe_fatigue.fatigue.ranges import equivalent_range
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.fem.sampling import Line, sample_line
from fe_fatigue.io.case import Case
from fe_fatigue.io.settings.initiation import InitiationSettings
from fe_fatigue.materials.curves import TESTED_LIVES, LifeCurve, PowerLaw
from fe_fatigue.specimen import abilities
from fe_fatigue.tensors import Floats, as_matrix, von_mises

_MOST_LISTED = 20
#: A tension below this share of the greatest stress is an error of the mesh.
_NO_TENSION = 0.02


@dataclass(frozen=True)
class Initiation:
    """Where and when the crack starts. `cycles` is infinite for a run-out, and `reason` then says why."""

    cycles: float
    node: int
    position: Floats
    parameter: float
    normal: Floats
    strain_range: float
    distance: float | None
    reason: str | None
    cycles_per_block: int | None
    #: Nodal fields for VTK: life, the criterion's parameter and its plane's normal.
    fields: dict[str, Floats]
    #: Against depth below the hot spot: SWT, its plane, and the criterion's profile.
    line: dict[str, Floats]
    curve: LifeCurve
    law: PowerLaw | None
    calibration: DistanceFit | None
    #: Every separate spot, worst first.
    spots: list[Spot]
    #: The curve before roughness and a fatigue limit.
    polished: LifeCurve
    #: What lies beyond the knee: none, cut-off or haibach.
    fatigue_limit: str

    def listed(self, runout: float) -> list[dict[str, Any]]:
        """The worst spots. One that runs out has no `cycles`."""
        rows = []
        for spot in self.spots[:_MOST_LISTED]:
            cycles = spot.cycles if spot.cycles <= runout else np.inf
            row = {
                "position": spot.position,
                "cycles": cycles,
                "parameter": spot.parameter,
                "normal": spot.normal,
            }
            row |= {"distance": spot.distance} if spot.distance else {}
            rows.append(row | ({"blocks": cycles / self.cycles_per_block} if self.cycles_per_block else {}))
        return rows

    def summary(self, settings: InitiationSettings) -> dict[str, Any]:
        summary = {
            "criterion": settings.criterion,
            "method": settings.method,
            **{
                key: getattr(self, key)
                for key in ("cycles", "strain_range", "parameter", "position", "normal")
            },
            **({"distance": self.distance} if self.distance else {}),
            "fatigue_limit": self.fatigue_limit,
            **({"calibration": self.calibration.summary()} if self.calibration else {}),
        }
        if self.cycles_per_block:
            summary |= {
                "cycles_per_block": self.cycles_per_block,
                "blocks": self.cycles / self.cycles_per_block,
            }
        return summary


def initiate(found: HotSpots, fit: DistanceFit | None) -> Initiation:
    search, spot = found.search, found.governing
    case, curve, law = search.assessment.case, search.curve, search.assessment.law
    stress, strain = local_fields(search.history.envelope(spot.node), case.material, np.array([spot.node]))
    # Where nothing is damaged, the reason lies at the notch, which is then no hot spot.
    notch = (
        search.allowed[loudness(search.history)[search.allowed].argmax()]
        if spot.cycles > case.initiation.runout
        else spot.node
    )
    reason = _judge(
        case,
        spot.cycles,
        local_fields(search.history.envelope(notch), case.material, np.array([notch]))[0][:, 0],
        fit,
    )
    line = spot.profile.line if spot.profile else _line_below(found)
    if spot.roots > 1:
        warn(f"{spot.roots} lives solve the critical-distance equation. The shortest is given.")
    doubt_criterion(found)
    if isinstance(case.criterion, NotchStress):
        doubt_weld(search.history, spot.node)
    elif line is not None and law is None and not reason and not case.propagation:
        doubt_gradient(found, line)  # a crack that is grown from the surface feels it for itself
    lives = np.minimum(found.lives, case.initiation.runout)
    return Initiation(
        np.inf if reason else spot.cycles,
        spot.node,
        spot.position,
        spot.parameter,
        spot.normal,
        float(equivalent_range(stress, strain, case.material.elasticity)[0]),
        spot.distance,
        reason,
        search.cycles_per_block,
        {"life": lives, "damage_parameter": found.values, "plane_normal": found.normals},
        _line_table(case, line, spot.profile.values if spot.profile else None),
        curve,
        law,
        fit,
        found.spots,
        search.assessment.polished or curve,
        _limit(case, search.block is not None),
    )


def _limit(case: Case, counted: bool) -> str:
    if not case.initiation.fatigue_limit:
        return "none"
    note(
        "Below the fatigue limit, "
        + ("the history's cycles follow Haibach's slope, 2k - 1." if counted else "a cycle does no damage.")
    )
    return "haibach" if counted else "cut-off"


def _line_below(found: HotSpots) -> Line | None:
    """From the surface that is nearest to the hot spot."""
    search, spot = found.search, found.governing
    if abilities(search.assessment.case.specimen).uniform:
        return None
    away = np.linalg.norm(search.history.mesh.points[search.surface] - spot.position, axis=1)
    node = int(search.surface[away.argmin()]) if len(away) else spot.node
    try:
        line = sample_line(search.history, node, DEPTHS // 2, search.assessment.case.initiation.direction)
    except InputError as error:
        warn(f"SWT was not sampled against depth: {error}")
        return None
    return line if len(line.depths) else None


def _line_table(case: Case, line: Line | None, profile: Floats | None) -> dict[str, Floats]:
    if line is None:
        return {}
    swt, normals = Damage(SmithWatsonTopper(), case.material).of_cycle(line.history.envelope(0))
    table = {
        "depth": line.depths,
        "swt": swt,
        **{f"normal_{axis}": normals[:, k] for k, axis in enumerate("xyz")},
    }
    return table if profile is None else {**table, "parameter": profile}


def _judge(case: Case, cycles: float, root: Floats, fit: DistanceFit | None) -> str | None:
    """Refuse or doubt a life, and give the reason if it is a run-out."""
    strength = case.material.yield_strength
    if not cycles >= 1:
        raise Overload(
            "overload: the criterion gives less than one cycle. Lower the load, and check its units."
        )
    if (
        case.material.model_name == "elastic"
        and not isinstance(case.criterion, NotchStress)
        and strength
        and case.initiation.method == "surface"
        and von_mises(root).max() > strength
    ):
        warn(
            f"The elastic stress of {von_mises(root).max():.0f} MPa exceeds the yield strength, and "
            "plasticity is ignored."
        )
    if cycles > case.initiation.runout:
        if not np.ptp(root, axis=0).any():
            return "the load does not cycle"
        tension = np.linalg.eigvalsh(as_matrix(root)).max()
        if (
            isinstance(case.criterion, SmithWatsonTopper | GeneralisedSWT)
            and tension < _NO_TENSION * np.abs(root).max()
        ):
            return "the cycle never reaches tension at the notch, and SWT finds no damage without it"
        if case.initiation.fatigue_limit and cycles == np.inf:
            return "the hot spot stays below the fatigue limit"
        return f"no crack starts within {case.initiation.runout:.0e} cycles"
    low, high = (fit.cycles[0], fit.cycles[-1]) if fit else TESTED_LIVES
    has_knee = case.initiation.fatigue_limit or isinstance(case.criterion, NotchStress)
    if cycles < low or (cycles > high and not has_knee):
        what = "the calibration covers" if fit else "life curves are usually measured for"
        warn(
            f"The life to a crack is extrapolated: {what} {low:.2g} to {high:.2g} cycles, and no fatigue "
            "limit is assumed."
        )
    return None
