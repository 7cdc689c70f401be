"""Whether the life of a cycled solution has settled at its hot spot."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fe_fatigue.analysis.cycling import Cycled
from fe_fatigue.errors import warn
from fe_fatigue.fatigue.ranges import equivalent_range
from fe_fatigue.fields import Trace
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.tensors import Bools, Floats, norm, von_mises

#: With no life to go by, a loop is stable when it changes by less than this share in a cycle.
STABLE = 0.01
#: A life has settled when further cycles would change it by less than this share.
SETTLED = 0.05
#: The fewest cycles that show how a change slows.
_TREND = 4
#: The change in life that is no drift: the solver's tolerance and, in fewer cycles, the first loading too.
_TOLERATED, _TOLERATED_AT_FIRST = 0.005, 0.02
#: Ratcheting draws a warning above this share of the strain range, and above this strain, in a cycle.
_RATCHET, _LEAST_RATCHET = 0.25, 1e-5
#: The life of a loop's stress and strain (steps, 6).
LifeOf = Callable[[Floats, Floats], float]


@dataclass(frozen=True)
class Stability:
    #: The root's equivalent strain range in each cycle.
    ranges: Floats
    #: The share by which the last cycle changed the root's strain range or greatest stress.
    drift: float
    #: The equivalent strain by which the last cycle failed to close.
    ratchet: float
    #: The life that the trend of the solved cycles leads to, over the life of the last.
    settling: float | None = None

    @property
    def stabilised(self) -> bool:
        return bool(self.drift <= STABLE if self.settling is None else abs(np.log(self.settling)) <= SETTLED)

    def summary(self) -> dict[str, Any]:
        summary = {"cycles": len(self.ranges), "strain_ranges": self.ranges, "stabilised": self.stabilised}
        return summary | {"drift": self.drift, "ratchet": self.ratchet, "settling": self.settling}


def _loops(solution: Cycled, root: Trace) -> list[Bools]:
    """The steps of each cycle's loop. A block's first starts at its greatest stress, where memory begins."""
    schedule, time = solution.schedule, root.time
    period = schedule.times[-1]
    spans = [schedule.loop(cycle) for cycle in range(round(time[-1] / period))]
    if schedule.variable_amplitude:
        start = time[norm(root.stress[time <= period]).argmax()]
        spans[0] = start, start + period
    return [(start <= time) & (time <= end) for start, end in spans]


def stability_of(solution: Cycled, root: Trace, elasticity: Elasticity) -> Stability:
    time, period, loops = root.time, solution.schedule.times[-1], _loops(solution, root)
    ranges = np.array(
        [equivalent_range(root.stress[c, None], root.strain[c, None], elasticity)[0] for c in loops]
    )
    yielded = solution.history.accumulated is not None and solution.history.accumulated.any()
    if len(ranges) < 2:
        return Stability(ranges, np.inf if yielded else 0.0, 0.0)
    before, last = (root.stress[loop, :3].sum(axis=1) for loop in loops[-2:])
    peak = abs(last.max() - before.max()) / max(np.abs(last).max(), 1e-300)
    drift = max(abs(ranges[-1] - ranges[-2]) / max(ranges[-1], 1e-12), peak)
    gap = root.strain[-1] - root.strain[np.abs(time - time[-1] + period).argmin()]
    return Stability(ranges, float(drift) if yielded else 0.0, float(von_mises(gap) / 1.5))


def with_settling(
    stability: Stability, solution: Cycled, root: Trace, life_of: LifeOf, passes: float
) -> Stability:
    """Carry the change over each doubling of the cycles on to half of the life, which is `passes` long.

    Relaxation slows as a power of the cycles, so the last cycle's change says little of what is to come.
    """
    loops = _loops(solution, root)
    if (count := len(loops)) < 2:
        return stability
    quarter, half, last = (
        np.log(life_of(root.stress[loops[k - 1]], root.strain[loops[k - 1]]))
        for k in (max(count // 4, 1), count // 2, count)
    )
    change = last - half
    if abs(change) < (_TOLERATED_AT_FIRST if count < _TREND else _TOLERATED):
        return replace(stability, settling=1.0)
    slowing = 1.0 if count < _TREND else min(abs(change / (half - quarter + 1e-300)), 1.0)
    ahead = change * (slowing ** np.arange(1, 1 + max(np.log2(passes / 2 / count), 1))).sum()
    # It can go little further than to a loop with no mean stress.
    stress, strain = root.stress[loops[-1]], root.strain[loops[-1]]
    relaxed = np.log(life_of(stress - (stress.max(axis=0) + stress.min(axis=0)) / 2, strain)) - last
    limit = abs(relaxed) * (relaxed * change > 0) + 2 * abs(change)
    return replace(stability, settling=float(np.exp(np.clip(ahead, -limit, limit))))


def doubt_stability(stability: Stability) -> None:
    cycles = len(stability.ranges)
    if stability.settling is not None and not stability.stabilised:
        warn(
            f"The life has not stabilised in {cycles} cycles: at its trend it may end near "
            f"{stability.settling:.2g} times the one given. Raise load.cycles, or use a model that does not "
            "drift."
        )
    elif not stability.stabilised:
        changed = (
            f"the last changed it by {stability.drift:.1%}"
            if np.isfinite(stability.drift)
            else "one cycle cannot show it"
        )
        warn(f"The loop has not stabilised in {cycles} cycle(s): {changed}. Raise load.cycles.")
    if stability.ratchet > max(_RATCHET * stability.ranges[-1], _LEAST_RATCHET):
        warn(
            f"The root still ratchets by {stability.ratchet:.2%} a cycle, and no criterion counts that as "
            "damage."
        )
