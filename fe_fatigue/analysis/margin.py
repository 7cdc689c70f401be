"""The life at a probability of survival, and the factor on load that brings it to the required one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_fatigue.analysis.assessment import assessment_of, own_scatter
from fe_fatigue.analysis.calibration import DistanceFit
from fe_fatigue.analysis.crack_life import Propagation
from fe_fatigue.analysis.growing import grow_crack
from fe_fatigue.analysis.hot_spots import HotSpots, find_hot_spots
from fe_fatigue.analysis.solution import Solution, solve_again
from fe_fatigue.errors import InputError, Overload, note, silenced, warn
from fe_fatigue.fatigue.knockdowns import deviations
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import Checkpoints
from fe_fatigue.io.write import format_number
from fe_fatigue.runtime.progress import Progress, silent

#: The standard deviation of log10 da/dN in BS 7910's stage B for steels, second-hand.
_GROWTH_SCATTER = 0.115
#: The search ends when the life is within this share of the required one, or the factor within a tenth of it.
_CLOSE = 0.002
_MOST_FACTOR, _MOST_TRIALS = 1000, 60
#: The logarithm of life over the required one that stands for a run-out or, negative, for an overload.
_ENDLESS = 30
#: The power of the load that life goes with, until two trials have measured it.
_USUAL_SLOPE = -7.0


@dataclass(frozen=True)
class Margin:
    """Lives are in cycles, and infinite for a run-out."""

    cycles: float
    survival: float
    #: Where the scatter comes from; None for a median.
    scatter: str | None
    required: float | None
    safety_factor: float | None
    cycles_per_block: int | None

    @property
    def passes(self) -> bool | None:
        return None if self.required is None else bool(self.cycles >= self.required)

    @property
    def verdict(self) -> str:
        unit, per = ("blocks", self.cycles_per_block) if self.cycles_per_block else ("cycles", 1)
        life = f"{format_number(self.cycles / per)} {unit}" if self.cycles < np.inf else "a run-out"
        life += f" at {100 * self.survival:g} % survival"
        if self.required is None:
            return life
        factor = f"; safety factor {self.safety_factor:.3g} on load" if self.safety_factor else ""
        against = f"against {format_number(self.required / per)} {unit} required"
        return f"{'PASSES' if self.passes else 'FAILS'}: {life}, {against}{factor}"

    def summary(self) -> dict[str, Any]:
        keys = ("cycles", "survival", "scatter", "required", "safety_factor", "passes", "verdict")
        blocks = {"blocks": self.cycles / self.cycles_per_block} if self.cycles_per_block else {}
        return {key: getattr(self, key) for key in keys} | blocks


def margin_of(
    case: Case,
    fit: DistanceFit | None,
    solution: Solution,
    found: HotSpots | None,
    grown: Propagation | None,
    progress: Progress,
) -> Margin:
    """`found` and `grown` are those of the median life."""
    design = case.design
    assert design is not None
    assessment, std = assessment_of(case, fit, design.survival), own_scatter(case, fit)
    per_block = found.search.cycles_per_block if found else grown.cycles_per_block if grown else None
    if design.blocks and not per_block:
        raise InputError("'design.blocks' needs a history. Give design.life in cycles.")
    on_growth = 10 ** (-deviations(design.survival) * (std or _GROWTH_SCATTER))
    required = design.life or (design.blocks and design.blocks * (per_block or 1))
    # A life short of the required one fails, however long it is.
    runout = max(case.initiation.runout, required or 0)

    def life(solved: Solution, growth: Propagation | None = None) -> float:
        spots = found
        if found and (solved is not solution or assessment.survival != found.search.assessment.survival):
            spots = find_hot_spots(assessment, solved.history, only_worst=solved is not solution)
        cycles = 0.0
        if spots and not (case.propagation and case.propagation.initial_length):
            cycles = spots.governing.cycles / (spots.search.cycles_per_block or 1) * (per_block or 1)
        if case.propagation and cycles <= runout:
            growth = growth or grow_crack(case, solved, spots, silent, Checkpoints())
            cycles += on_growth * growth.cycles / (growth.cycles_per_block or 1) * (per_block or 1)
        return cycles

    def life_at(factor: float) -> float:
        """Zero where the weakest parts fail at once, although the median one need not."""
        try:
            with silenced():
                if factor == 1:
                    return life(solution, grown)
                progress("Finding the safety factor", 0)
                solved = solve_again(case, solution, factor)
                assert solved is not None
                return life(solved)
        except Overload:
            return 0.0

    cycles, factor = life_at(1), None
    if required and solution.schedule is None and solve_again(case, solution, 1) is None:
        warn("There is no safety factor: the steps are plastic, and cannot be solved again at another load.")
    elif required:
        factor = _factor_for(life_at, required, cycles)
    scatter = assessment.scatter
    if scatter:
        scatter += "; BS 7910's for steel in growth" * (case.propagation is not None and not std)
        note(f"The scatter is that of {scatter}.")
    return Margin(
        cycles if cycles <= runout else np.inf,
        assessment.survival,
        scatter,
        required,
        factor,
        per_block,
    )


def _factor_for(life_at: Callable[[float], float], required: float, now: float) -> float | None:
    """Secants in the logarithms, within a bracket once there is one. At a jump in life, its safe side."""

    def miss(cycles: float) -> float:
        return float(np.clip(math.log(max(cycles, 1e-300) / required), -_ENDLESS, _ENDLESS))

    tried = [(0.0, miss(now))]
    while abs(tried[-1][1]) > _CLOSE:
        safe = max((x for x, y in tried if y > 0), default=-np.inf)
        unsafe = min((x for x, y in tried if y < 0), default=np.inf)
        if unsafe - safe < _CLOSE / 10 or len(tried) > _MOST_TRIALS:
            note(
                "The life jumps past the required one at the safety factor, as at a fatigue limit or a "
                "collapse."
            )
            return math.exp(safe)
        (x, y), *others = sorted(tried, key=lambda point: abs(point[1]))
        slope = (
            (others[0][1] - y) / (others[0][0] - x)
            if others and abs(others[0][1]) < _ENDLESS
            else _USUAL_SLOPE
        )
        x += float(np.clip(-y / min(slope, -1.0), -1, 1))
        # Each trial is a whole solution, so the bracket is halved only while secants fail to halve the miss.
        gaining = abs(tried[-1][1]) < min((abs(y) for _, y in tried[:-1]), default=np.inf) / 2
        stalled = len(tried) > 5 and len(tried) % 2 and not gaining
        if unsafe - safe < np.inf and (stalled or abs(y) == _ENDLESS or not safe < x < unsafe):
            x = (safe + unsafe) / 2
        elif not safe < x < unsafe:
            x = safe + 1 if safe > -np.inf else unsafe - 1
        if abs(x) > math.log(_MOST_FACTOR):
            warn(
                f"There is no safety factor: no load within {_MOST_FACTOR} times this one gives the required "
                "life."
            )
            return None
        tried.append((x, miss(life_at(math.exp(x)))))
    return math.exp(tried[-1][0])
