"""Ziha's model of fatigue crack growth and endurance interaction (FEI): an S-N curve from one test.

With n = (N - Ns) / (Na - Ns), the crack grows by (Na - Ns) [(p - i) n - i ln(1 - n)] from its first
length, so its rate is p + i n / (1 - n), and Na is the asymptote.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fe_fatigue.crack.handbook import GEOMETRIES, intensity
from fe_fatigue.crack.reduction import fit_paris, polynomial_rates, secant_rates
from fe_fatigue.display import Shown
from fe_fatigue.errors import InputError, suggest, warn
from fe_fatigue.materials.curves import Paris
from fe_fatigue.tensors import Floats

#: The rates in mm/cycle at which the paper takes steady growth to start and to end.
THRESHOLD_RATE, CRITICAL_RATE = 1e-6, 1e-3


@dataclass(frozen=True)
class FEICurve:
    start_cycles: float
    start_length: float
    p: float
    i: float
    asymptote: float

    @property
    def span(self) -> float:
        return self.asymptote - self.start_cycles

    def _ratio(self, cycles: Any) -> Any:
        return (cycles - self.start_cycles) / self.span

    def length(self, cycles: Any) -> Any:
        n = self._ratio(cycles)
        return self.start_length + self.span * ((self.p - self.i) * n - self.i * np.log1p(-n))

    def rate(self, cycles: Any) -> Any:
        n = self._ratio(cycles)
        return self.p + self.i * n / (1 - n)

    def specific_work(self, cycles: float) -> float:
        """The paper's u: the area under the growth, over the span squared."""
        n = self._ratio(cycles)
        return float((self.p - self.i) * n * n / 2 + self.i * (n + (1 - n) * np.log1p(-n)))

    def cycles_at_rate(self, rate: float) -> float:
        odds = max(rate - self.p, 0) / self.i
        return self.start_cycles + self.span * odds / (1 + odds)


def _best_asymptote(cycles: Floats, lengths: Floats, curve_at: Any) -> FEICurve:
    """The curve, among those that `curve_at` gives for each asymptote, with the least squared miss."""
    from scipy.optimize import minimize_scalar

    def curve(log_gap: float) -> FEICurve:
        return curve_at(cycles[-1] + np.exp(log_gap) * np.ptp(cycles))

    def miss(log_gap: float) -> float:
        return float(((curve(log_gap).length(cycles) - lengths) ** 2).sum())

    gaps = np.linspace(-14, 4, 73)
    best = gaps[np.argmin([miss(gap) for gap in gaps])]
    return curve(
        minimize_scalar(miss, bounds=(best - 0.25, best + 0.25), method="bounded", options={"xatol": 1e-9}).x
    )


def fit_by_work(cycles: Floats, lengths: Floats) -> FEICurve:
    """The paper's way: p is the first rate, and i gives the curve the test's area (Eq. 3.7)."""
    grown, elapsed = lengths - lengths[0], cycles - cycles[0]
    early = slice(0, max(3, int(np.searchsorted(elapsed, elapsed[-1] / 5))))
    p = max(float(np.polyfit(elapsed[early], grown[early], 2)[1]), 0)
    work = np.trapezoid(grown, cycles)

    def curve_at(asymptote: float) -> FEICurve:
        alone = [FEICurve(cycles[0], lengths[0], a, b, asymptote) for a, b in ((p, 0), (0, 1))]
        i = (work / alone[0].span ** 2 - alone[0].specific_work(cycles[-1])) / alone[1].specific_work(
            cycles[-1]
        )
        return FEICurve(cycles[0], lengths[0], p, i, asymptote)

    return _best_asymptote(cycles, lengths, curve_at)


def fit_by_least_squares(cycles: Floats, lengths: Floats) -> FEICurve:
    """At any one asymptote the length is linear in p and i, and neither may be negative."""
    from scipy.optimize import nnls

    def curve_at(asymptote: float) -> FEICurve:
        basis = [FEICurve(cycles[0], 0, *unit, asymptote).length(cycles) for unit in ((1, 0), (0, 1))]
        p, i = nnls(np.column_stack(basis), lengths - lengths[0])[0]
        return FEICurve(cycles[0], lengths[0], p, i, asymptote)

    return _best_asymptote(cycles, lengths, curve_at)


@dataclass(frozen=True)
class CrackGrowthFit(Shown, facts="paris slope transition_cycles", columns="cycles lengths"):
    """One test under `stress_range`, its FEI curve, and what follows from it."""

    cycles: Floats
    lengths: Floats
    width: float
    stress_range: float
    geometry: str
    curve: FEICurve
    by_work: FEICurve
    paris: Paris

    def intensity(self, length: Any, stress_range: Any = None) -> Any:
        return intensity(
            self.geometry, self.stress_range if stress_range is None else stress_range, length, self.width
        )

    def quality(self, curve: FEICurve) -> dict[str, float]:
        """The scatter index, which is the root-mean-square miss over the mean length, and R squared."""
        square = ((curve.length(self.cycles) - self.lengths) ** 2).mean()
        return {
            "scatter_index": square**0.5 / self.lengths.mean(),
            "r_squared": 1 - square / self.lengths.var(),
        }

    def width_factor(self, stress_range: float) -> float:
        """f_a of Eq. 5.3: each test length maps to the length with the same dK at the other stress."""
        factor, limit = GEOMETRIES[self.geometry]
        cycles = np.linspace(self.cycles[0], self.cycles[-1], 2001)
        tested = np.clip(self.curve.length(cycles), self.lengths[0], self.lengths.max())
        wanted, low, high = (
            self.intensity(tested),
            np.zeros(len(tested)),
            np.full(len(tested), limit * self.width),
        )
        for _ in range(60):
            middle = (low + high) / 2
            over = self.intensity(middle, stress_range) > wanted
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        if low.min() == 0:  # a C(T) specimen has a dK of its own at no crack
            return np.nan
        ratio = factor(tested / self.width) / factor(low / self.width)
        return float(np.sqrt(np.trapezoid(ratio**2 * tested, cycles) / np.trapezoid(tested, cycles)))

    def correction(self, stress_range: float) -> float:
        """c of Eq. 5.7; at the test's own stress, its limit."""
        if abs(stress_range / self.stress_range - 1) < 1e-4:
            stress_range = self.stress_range * (1 + 1e-4)
        return float(1 + np.log(self.width_factor(stress_range)) / np.log(self.stress_range / stress_range))

    @property
    def slope(self) -> float:
        """n of S^n N = constant: the paper's hypothesis m / 2 + 1, corrected for the width."""
        return self.paris.m / 2 + self.correction(self.stress_range)

    @property
    def transition_cycles(self) -> float:
        return self.curve.cycles_at_rate(CRITICAL_RATE)

    def summary(self) -> dict[str, Any]:
        def constants(curve: FEICurve) -> dict[str, float]:
            return {"p": curve.p, "i": curve.i, "asymptote": curve.asymptote, **self.quality(curve)}

        work, fitted = (
            self.curve.specific_work(self.cycles[-1]),
            np.clip(self.curve.length(self.cycles), self.lengths[0], self.lengths.max()),
        )
        rates = {
            "fei": (fitted, self.curve.rate(self.cycles)),
            "secant": secant_rates(self.cycles, self.lengths),
            "polynomial": polynomial_rates(self.cycles, self.lengths),
        }
        return {
            **constants(self.curve),
            "by_work": constants(self.by_work),
            "specific_work": work,
            "work": work * self.curve.span**2,
            "paris": {"C": self.paris.C, "m": self.paris.m},
            "threshold": self.paris.intensity_range(THRESHOLD_RATE),
            "critical": self.paris.intensity_range(CRITICAL_RATE),
            "sn": {
                "slope": self.slope,
                "uncorrected_slope": self.paris.m / 2 + 1,
                "paris_slope": self.paris.m,
                "constant": self.transition_cycles * self.stress_range**self.slope,
                "transition_cycles": self.transition_cycles,
            },
            "rates": {
                name: {"length": a, "intensity_range": self.intensity(a), "rate": rate}
                for name, (a, rate) in rates.items()
            },
        }

    def table(self, stress_ranges: ArrayLike, failure_cycles: float | None = None) -> dict[str, Floats]:
        """The paper's Table 2, and the lives that integrating Paris's law over the tested lengths gives."""
        S = np.asarray(stress_ranges, dtype=float)
        if not np.all(S > 0) or (failure_cycles or 1) <= 0:
            raise InputError("the table's stress ranges, and the cycles at failure, must be above zero.")
        corrections, scale = np.array([self.correction(s) for s in S]), (self.stress_range / S) ** self.slope
        lengths = np.geomspace(self.lengths[0], self.lengths[-1], 2001)
        return {
            "stress_range": S,
            "width_factor": np.array([self.width_factor(s) for s in S]),
            "correction": corrections,
            "slope": self.paris.m / 2 + corrections,
            "transition_cycles": self.transition_cycles * scale,
            **({"failure_cycles": failure_cycles * scale} if failure_cycles else {}),
            "paris_cycles": np.trapezoid(1 / self.paris.rate(self.intensity(lengths, S[:, None])), lengths),
        }


def fit_crack_growth(
    cycles: ArrayLike,
    lengths: ArrayLike,
    width: float,
    stress_range: float,
    geometry: str = "tangent",
    *,
    paris_c: float | None = None,
    paris_m: float | None = None,
) -> CrackGrowthFit:
    """Fit one curve of crack length against cycles, and to its rates Paris's constants, unless given."""
    N, a = np.asarray(cycles, dtype=float), np.asarray(lengths, dtype=float)
    if geometry not in GEOMETRIES:
        raise InputError(f"unknown geometry '{geometry}'. {suggest(geometry, GEOMETRIES)}")
    if not (0 < width < np.inf and 0 < stress_range < np.inf):
        raise InputError("the width and the stress range must be above zero.")
    N, a = N[np.argsort(N)], a[np.argsort(N)]
    if len(N) < 4 or not np.isfinite(N + a).all() or (np.diff(N) == 0).any():
        raise InputError("a crack curve needs four points or more, each at its own number of cycles.")
    if a.min() <= 0 or a[-1] <= a[0]:
        raise InputError("the crack's length must be above zero and must grow. Check the columns.")
    if a.max() >= (limit := GEOMETRIES[geometry][1] * width):
        raise InputError(
            f"the crack reaches {a.max():g} mm, and the ligament ends at {limit:g}. "
            "Give the full width, and a centre crack's half length."
        )
    curve = fit_by_least_squares(N, a)
    if curve.i <= 0:
        raise InputError(
            "the crack does not speed up, so it has no asymptote and the FEI model does not apply."
        )
    fitted = np.clip(curve.length(N), a[0], a.max())
    ranges, growing = intensity(geometry, stress_range, fitted, width), curve.rate(N) > 0
    if paris_m is not None:
        given = (
            paris_c
            if paris_c is not None
            else np.exp(np.log(curve.rate(N) / ranges**paris_m)[growing].mean())
        )
        paris = Paris.parse({"C": given, "m": paris_m}, "paris")
    elif paris_c is not None:
        raise InputError("Paris's C means nothing without its m. Give both.")
    else:
        paris = fit_paris(ranges, curve.rate(N))
    fit = CrackGrowthFit(N, a, width, stress_range, geometry, curve, fit_by_work(N, a), paris)
    if (index := fit.quality(curve)["scatter_index"]) > 0.05:
        warn(f"The FEI curve fits poorly: its scatter index is {index:.1%}.")
    if not curve.rate(N[0]) / 3 <= THRESHOLD_RATE or not curve.rate(N[-1]) * 3 >= CRITICAL_RATE:
        warn(
            "The threshold or the critical dK is extrapolated beyond the rates of the test, along the "
            "Paris line."
        )
    return fit
