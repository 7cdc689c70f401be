"""The mean rate of a point of a crack's front, over a cycle or a block of cycles that repeats."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fe_fatigue.arrays import normalised
from fe_fatigue.crack.laws import MEASURED_STRESS, Rates, TipCycles
from fe_fatigue.fatigue.rainflow import rainflow
from fe_fatigue.runtime.compiled import kernel
from fe_fatigue.tensors import Floats, Ints

#: A block is counted again when K's mix of the loads has turned by this angle.
_TURNED = np.radians(3)
#: Above this many cycles, those alike within about 2 % in range and in peak share one class.
_MOST_CYCLES, _CLASS = 2000, 0.02
#: Retardation is worked out again when K has changed by this logarithm.
_CHANGED = 0.1
#: A cycle that recurs is followed in at most this many runs, through which retardation wears off.
_MOST_RUNS = 200


@dataclass(frozen=True)
class Drive:
    """What acts on one point of the front, in MPa sqrt(m)."""

    #: K of each frame of the history.
    frames: Floats
    #: K of the stresses that do not cycle: those that yielding left, and the residual ones.
    steady: float
    #: The greatest stress in MPa that the crack lies in, as a mean by the weight function.
    stress: float
    #: The length in mm that decides whether the crack is short.
    length: float


@dataclass(frozen=True)
class Overloads:
    """Willenborg's retardation: growth stops after an overload of `shut_off` times the later peaks."""

    shut_off: float
    #: The plastic zone in mm, over the square of Kmax.
    zone: float


@dataclass(frozen=True)
class _Counted:
    """Each cycle's steps of peak and valley, and its repeats, in order; and the loads of their classes."""

    mix: Floats
    peak: Ints
    valley: Ints
    times: Floats
    peaks: Floats
    valleys: Floats
    counts: Floats


@dataclass
class Block:
    """The loads `weights` (steps, frames), of which `extremes` hold the greatest, and the material's answer.

    `short` is El Haddad's length in mm. `flow` is the flow stress, or infinite.
    """

    weights: Floats
    extremes: Floats
    cycles: int
    law: Rates
    short: float
    flow: float
    overloads: Overloads | None = None
    #: (steps,) how often the loop that closes at each step recurs, if not once.
    repeats: Floats | None = None
    #: The factor on K when the whole ligament yields back and forth, by its stress amplitude.
    softening: Callable[[Floats], Floats] | None = None
    _counted: list[_Counted] = field(default_factory=list)
    _slowed: dict[tuple[int, int, int], float] = field(default_factory=dict)

    def limits(self, drive: Drive) -> tuple[float, float]:
        """The least and the greatest K of the loads alone."""
        values = self.extremes @ drive.frames
        return float(values.min()), float(values.max())

    def breaking(self, drive: Drive) -> float:
        """The K that is held against the toughness. A compression that yielding may undo gets no credit."""
        return self.limits(drive)[1] + max(drive.steady, 0)

    def rate(
        self, drive: Drive, gain: float = 1, *, threshold: bool = True, reference: float = 0
    ) -> tuple[float, bool]:
        """mm a cycle, and whether the law has data for most of that. `gain` scales every K.

        `reference` is the flow stress that the ligament needs under the greatest load.
        """
        index, counted = self._count(drive.frames)
        ends, gains = np.array([counted.peaks, counted.valleys]) @ drive.frames, np.array(gain)
        if self.softening and reference:
            amplitudes = reference * np.ptp(ends, axis=0) / 2 / max(*np.abs(self.limits(drive)), 1e-300)
            gains = np.maximum(gain, min(gain, 1) * self.softening(np.minimum(amplitudes, self.flow)))
        ends = gains * ends
        high, low = ends.max(axis=0) + gains * drive.steady, ends.min(axis=0) + gains * drive.steady
        shortness = np.sqrt(drive.length / (drive.length + self.short)) if threshold else 0
        rates, covered = self._each(high, low, shortness)
        if drive.steady < 0 and (yielding := drive.stress / self.flow) > MEASURED_STRESS:
            # Near the flow stress a crack opens earlier, which takes back some or all of what a
            # compressive mean gives.
            without = self._each(ends.max(axis=0), ends.min(axis=0), shortness)[0]
            rates = np.minimum(self._each(high, low, shortness, yielding)[0], without)
        total = float(rates @ counted.counts)
        mostly = bool((rates * covered) @ counted.counts >= total / 2)
        if self.overloads and total > 0 and len(counted.peak) > 1:
            top = max(high.max(), 1e-300)
            key = index, round(np.log(top) / _CHANGED), round(gain * drive.steady / top / _CHANGED)
            if key not in self._slowed:
                history = gain * (self.weights @ drive.frames + drive.steady)
                self._slowed[key] = self._slowing(history, counted, shortness)
            total *= self._slowed[key]
        return total / self.cycles, mostly

    def _each(
        self, high: Floats, low: Floats, shortness: float, yielding: float = 0
    ) -> tuple[Floats, Floats]:
        ranges, rates, covered = high - low, np.zeros(len(high)), np.ones(len(high))
        if self.law.fixed_ratio is not None:
            high = ranges / (1 - self.law.fixed_ratio)
        opens = np.flatnonzero((high > 1e-9 * ranges) & (ranges > 0))
        ratios = 1 - ranges[opens] / high[opens]
        least = shortness * self.law.threshold(ratios)
        grows = ranges[opens] > least
        if grows.any():
            cycles = TipCycles(ranges[opens][grows], ratios[grows], least[grows], yielding)
            rates[opens[grows]] = self.law.rate(cycles)
            covered[opens[grows]] = self.law.covers(cycles) if self.law.covers else True
        return rates, covered

    def _count(self, frames: Floats) -> tuple[int, _Counted]:
        spread = frames * np.ptp(self.extremes, axis=0)
        mix = normalised(spread)
        for index, counted in enumerate(self._counted):
            if counted.mix @ mix > np.cos(_TURNED):
                return index, counted
        history = self.weights @ frames
        cycles = rainflow(history, repeat=True)
        rising = history[cycles.end] > history[cycles.start]
        peak, valley = np.where(rising, cycles.end, cycles.start), np.where(rising, cycles.start, cycles.end)
        # In the order of time from the highest peak, which wipes out whatever came before it.
        order = np.argsort((peak - peak[history[peak].argmax()]) % len(history)) if len(peak) else peak
        peak, valley = peak[order], valley[order]
        times = np.ones(len(peak)) if self.repeats is None else self.repeats[cycles.closed][order]
        classes = np.arange(len(peak))
        if len(peak) > _MOST_CYCLES:
            ranges = np.maximum((history[peak] - history[valley]) / np.ptp(history), 1e-4)
            keys = np.round(np.log(ranges) / _CLASS) + 1e3 * np.round(
                history[peak] / np.ptp(history) / _CLASS
            )
            classes = np.unique(keys, return_inverse=True)[1]
        counts = np.bincount(classes, times).astype(float)
        peaks, valleys = (
            np.array(
                [
                    np.bincount(classes, times * load[steps]) / np.maximum(counts, 1e-300)
                    for load in self.weights.T
                ]
            ).T
            for steps in (peak, valley)
        )
        self._counted.append(_Counted(mix, peak, valley, times, peaks, valleys, counts))
        return len(self._counted) - 1, self._counted[-1]

    def _slowing(self, history: Floats, counted: _Counted, shortness: float) -> float:
        """The block's growth with retardation, over that without. A table stands in for the law."""
        assert self.overloads is not None
        high, low = history[counted.peak], history[counted.valley]
        ranges, shares = np.ptp(history) * np.linspace(0, 1, 160) ** 2, np.linspace(0, 1, 48)
        # A share is the range over the range and the peak together: one half at R = 0, and one when shut.
        peaks = ranges[:, None] * (1 / np.maximum(shares, 0.01) - 1)
        table = self._each(peaks.ravel(), (peaks - ranges[:, None]).ravel(), shortness)[0]
        least = shortness * float(self.law.threshold(np.zeros(1))[0])
        grown = [
            _grown(
                high,
                low,
                counted.times,
                np.cbrt(table).reshape(peaks.shape),
                ranges[-1],
                least,
                zone,
                self.overloads.shut_off,
            )
            for zone in (self.overloads.zone, 0.0)
        ]
        return grown[0] / grown[1] if grown[1] > 0 else 1.0


@kernel
def _grown(
    high: Floats,
    low: Floats,
    times: Floats,
    roots: Floats,
    top: float,
    least: float,
    zone: float,
    shut: float,
) -> float:
    """Growth through a block, cycle by cycle. `roots` are cube roots of the rate, by range and by share."""
    length = edge = 0.0
    for i in range(len(high)):
        runs = min(int(np.ceil(times[i])), _MOST_RUNS)
        for _ in range(runs):
            peak, span = high[i], high[i] - low[i]
            if peak > 0 and length + zone * peak**2 >= edge:
                edge = length + zone * peak**2
            elif peak > least:
                # The peak whose plastic zone would just reach the edge of the overload's.
                wanted = ((edge - length) / zone) ** 0.5
                peak -= (1 - least / peak) / (shut - 1) * (wanted - peak)
            if peak <= 0 or span <= 0:
                break
            u, v = (span / top) ** 0.5 * (roots.shape[0] - 1), span / (span + peak) * (roots.shape[1] - 1)
            j, k = min(int(u), roots.shape[0] - 2), min(int(v), roots.shape[1] - 2)
            lower = roots[j, k] + (v - k) * (roots[j, k + 1] - roots[j, k])
            upper = roots[j + 1, k] + (v - k) * (roots[j + 1, k + 1] - roots[j + 1, k])
            length += times[i] / runs * (lower + (u - j) * (upper - lower)) ** 3
    return length
