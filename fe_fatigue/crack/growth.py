"""Grow a crack through the mesh, and integrate its life.

The rate is close to a power of (length + offset), so lengths are chosen, and the rate is interpolated,
in the logarithms of both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fe_fatigue.crack.advance import Outcome
from fe_fatigue.crack.tip import Tip
from fe_fatigue.errors import Overload
from fe_fatigue.tensors import Floats

#: The rate stops following the length below about this many mm, the size of the tip's own field.
_OFFSET = 0.1
#: By how much a new rate should miss the trend of the last two, as a logarithm.
_SURPRISE = 0.15


def integrate(
    solved: Sequence[float], rates: Sequence[float], end: float, smooth: bool = True
) -> tuple[Floats, Floats]:
    """Lengths from the first to `end`, and the cycles to each, from the rates at the `solved` lengths."""
    from scipy.interpolate import PchipInterpolator

    lengths = np.linspace(solved[0], end, 801)
    x, at, y = np.log(np.add(solved, _OFFSET)), np.log(lengths + _OFFSET), -np.log(np.maximum(rates, 1e-100))
    slowness = np.exp(
        PchipInterpolator(x, y)(np.minimum(at, x[-1])) if smooth and len(x) > 2 else np.interp(at, x, y)
    )
    return lengths, np.append(0, np.cumsum((slowness[1:] + slowness[:-1]) / 2 * np.diff(lengths)))


@dataclass(frozen=True)
class Step:
    length: float
    rate: float
    tip: Tip
    #: The dK that drives the crack, over the weight function's.
    gain: float = 1


@dataclass(frozen=True)
class Growth:
    """The solved lengths, and how growth ended. `end` is where it did."""

    steps: list[Step]
    outcome: Outcome
    end: float

    def curve(self, smooth: bool = True, every: int = 1) -> tuple[Floats, Floats]:
        steps = self.steps[:-1][::every] + self.steps[-1:]
        return integrate([step.length for step in steps], [step.rate for step in steps], self.end, smooth)

    @property
    def cycles(self) -> float:
        return np.inf if self.outcome == "arrest" else float(self.curve()[1][-1])

    @property
    def error(self) -> float:
        """The cycles by which Np moves when the rate is interpolated straight, or from every other length."""
        if self.outcome == "arrest" or len(self.steps) < 3:
            return np.nan
        straight, coarse = self.curve(smooth=False)[1][-1], self.curve(every=2)[1][-1]
        return float(max(abs(straight - self.cycles), abs(coarse - self.cycles) / 3))


def _next_length(steps: list[Step], possible: Floats, fixed: float | None) -> float:
    """`possible` are the lengths that the mesh offers; the last is the final one."""
    if not steps:
        return float(possible[0])
    now, stride = steps[-1].length, 0.4
    if len(steps) > 2:
        x, y = np.log([[step.length + _OFFSET, step.rate] for step in steps[-3:]]).T
        slopes = np.diff(y) / np.diff(x)
        bend = abs(slopes[1] - slopes[0]) / (x[2] - x[0])
        stride = float(np.clip(np.sqrt(_SURPRISE / max(2 * bend, 1e-9)), 0.3, 0.7))
    wanted = now + fixed if fixed else (now + _OFFSET) * np.exp(stride) - _OFFSET
    if not fixed and wanted + 0.4 * (wanted - now) > possible[-1]:
        wanted = possible[-1]
    ahead = possible[possible > now + 1e-9]
    return float(ahead[np.abs(ahead - wanted).argmin()])


def grow(
    solve: Callable[[float], Step],
    possible: Floats,
    final_length: float,
    step: float | None,
    done: list[Step],
    on_step: Callable[[list[Step]], None],
) -> Growth:
    """Carry on from the steps `done`, through some of the `possible` lengths. `on_step` sees each list."""
    steps = list(done)
    while not steps or (steps[-1].length < possible[-1] - 1e-9 and steps[-1].rate > 0):
        try:
            steps.append(solve(_next_length(steps, possible, step)))
        except Overload:
            if not steps:
                raise
            return Growth(steps, "collapse", steps[-1].length)
        on_step(steps)
    if steps[-1].rate <= 0:
        return Growth(steps, "arrest", steps[-1].length)
    return Growth(steps, "reached", min(final_length, float(possible[-1])))
