"""The plots of the calibrations."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fe_fatigue.crack.fei import CrackGrowthFit, polynomial_rates, secant_rates
from fe_fatigue.materials.fitting import CyclicFit
from fe_fatigue.report.style import COLOURS, new_figure
from fe_fatigue.tensors import Bools, Floats

if TYPE_CHECKING:
    from fe_fatigue.analysis.calibration import DistanceFit
    from fe_fatigue.crack.increment import IncrementFit
    from fe_fatigue.fatigue.sn import SNFit
    from fe_fatigue.fatigue.strain_life_fit import StrainLifeFit


def cyclic(fit: CyclicFit) -> Figure:
    figure, axes = new_figure(size=(6.4, 4.6))
    order = slice(None) if fit.loops else np.argsort(fit.strain)
    axes.plot(100 * fit.strain, fit.stress, ".", color="0.4", label="given")
    axes.plot(
        100 * fit.strain[order],
        fit.fitted[order],
        lw=1.2,
        label=f"{fit.plasticity['model']}, within {fit.error:.1%}",
    )
    kind = "" if fit.loops else " amplitude"
    axes.set(xlabel=f"strain{kind}, %", ylabel=f"stress{kind}, MPa")
    axes.legend()
    return figure


def _tests(axes: Axes, cycles: Floats, loads: Floats, runout: Bools) -> None:
    for chosen, marker, colour, name in [(~runout, "o", 1, "failures"), (runout, ">", 2, "run-outs")]:
        if chosen.any():
            axes.plot(cycles[chosen], loads[chosen], marker, ms=5, color=COLOURS[colour], label=name)


def sn(fit: "SNFit", measure: str | None = None) -> Figure:
    figure, axes = new_figure(size=(6.4, 4.6))
    stress = np.geomspace(0.97 * fit.stress.min(), 1.03 * fit.stress.max())
    for (name, band), alpha in zip(fit.bands(stress).items(), (0.3, 0.12), strict=True):
        axes.fill_betweenx(stress, *band, color=COLOURS[0], alpha=alpha, lw=0, label=f"95 % {name} band")
    axes.loglog(fit.median(stress), stress, color=COLOURS[0], label="median")
    _tests(axes, fit.cycles, fit.stress, fit.runout)
    axes.set(xlabel="cycles", ylabel=f"stress{f' {measure}' * bool(measure)}, MPa")
    axes.legend()
    return figure


def strain_life(fit: "StrainLifeFit") -> Figure:
    figure, (lives, curve) = new_figure(1, 2, size=(5.8, 4.6))
    life, modulus = fit.strain_life, fit.youngs_modulus
    cycles = np.geomspace(fit.cycles.min() / 3, fit.cycles.max() * 3, 200)
    total, spread = 100 * life.strain(cycles, modulus), 10 ** (2 * fit.life_scatter)
    band = (100 * life.strain(cycles * factor, modulus) for factor in (spread, 1 / spread))
    lives.fill_between(cycles, *band, alpha=0.15, lw=0, label="two deviations of life")
    lives.loglog(cycles, total, color=COLOURS[0], label="total")
    lives.plot(cycles, 100 * life.stress(cycles) / modulus, "--", color=COLOURS[3], lw=1, label="elastic")
    lives.plot(cycles, 100 * life.plastic_strain(cycles), ":", color=COLOURS[6], lw=1, label="plastic")
    _tests(lives, fit.cycles, 100 * fit.strain, fit.runout)
    strain = np.linspace(1e-6, 1.05 * fit.strain.max(), 200)
    if fit.stress is not None:
        lives.plot(fit.cycles, 100 * fit.stress / modulus, ".", ms=3, color=COLOURS[3])
        lives.plot(fit.cycles, 100 * (fit.strain - fit.stress / modulus), ".", ms=3, color=COLOURS[6])
        curve.plot(100 * fit.strain, fit.stress, "o", ms=4, color=COLOURS[1], label="tests")
    constants = fit.cyclic_curve
    label = f"K' = {constants.strength_coefficient:.0f} MPa, n' = {constants.hardening_exponent:.3f}"
    label += ", derived" * (fit.stress is None)
    curve.plot(100 * strain, constants.stress_at_strain(strain, modulus), color=COLOURS[0], label=label)
    lives.set(xlabel="cycles", ylabel="strain amplitude, %", xlim=cycles[[0, -1]])
    lives.set_ylim(total[-1] / 10, 1.5 * max(total[0], 100 * fit.strain.max()))
    curve.set(xlabel="strain amplitude, %", ylabel="stress amplitude, MPa")
    for axes in (lives, curve):
        axes.legend(fontsize=8)
    return figure


def critical_distance(fit: "DistanceFit") -> Figure:
    figure, axes = new_figure(size=(6.4, 4.6))
    axes.loglog(fit.cycles, fit.distances, "o", label="calibrated")
    axes.plot(
        fit.cycles, fit.law(fit.cycles), label=f"l = {fit.law.coefficient:.4g} N^{fit.law.exponent:.3g}"
    )
    axes.set(xlabel="cycles", ylabel="critical distance, mm")
    axes.legend()
    return figure


def increment(fit: "IncrementFit", data: tuple[Floats, Floats] | None) -> Figure:
    figure, (rates, increments) = new_figure(1, 2)
    if data:
        rates.plot(*data, ".", color="0.4", label="measured")
    rates.loglog(
        fit.intensity_ranges,
        fit.paris.rate(fit.intensity_ranges),
        label="Paris, and the calibrated increment",
    )
    rates.plot(
        fit.intensity_ranges,
        fit.constant[0] / fit.curve.cycles(fit.strain_ranges),
        "o--",
        label="the best single increment",
    )
    rates.set(xlabel="dK, MPa \N{SQUARE ROOT}m", ylabel="da/dN, mm/cycle")
    rates.legend(fontsize=8)
    increments.loglog(100 * fit.strain_ranges, fit.increments, "o-")
    increments.set(xlabel="strain range in the process zone, %", ylabel="increment, mm")
    return figure


def crack_growth(fit: CrackGrowthFit, table: dict[str, Floats]) -> Figure:
    figure, (growth, rates, s_n, slopes) = new_figure(2, 2)
    cycles = fit.curve.asymptote - np.geomspace(fit.curve.span, fit.curve.asymptote - fit.cycles[-1], 300)
    growth.plot(fit.cycles, fit.lengths, ".", color="0.4", label="measured")
    growth.plot(cycles, fit.curve.length(cycles), label="FEI, least squares")
    growth.plot(fit.cycles, fit.by_work.length(fit.cycles), "--", label="FEI, work integral")
    growth.axvline(fit.curve.asymptote, color="0.6", ls=":", label="asymptote")
    growth.set(xlabel="cycles", ylabel="crack length, mm")
    for name, method, marker in [
        ("secant", secant_rates, "."),
        ("incremental polynomial", polynomial_rates, "+"),
    ]:
        lengths, values = method(fit.cycles, fit.lengths)
        rates.loglog(fit.intensity(lengths), values, marker, ms=4, label=f"E647 {name}")
    ranges = fit.intensity(np.clip(fit.curve.length(cycles), fit.lengths[0], fit.lengths.max()))
    rates.plot(ranges, fit.curve.rate(cycles), label="FEI")
    rates.plot(ranges, fit.paris.rate(ranges), "k--", lw=1, label=f"Paris, m = {fit.paris.m:.2f}")
    rates.set(xlabel="dK, MPa \N{SQUARE ROOT}m", ylabel="da/dN, mm/cycle")
    names = {
        "transition_cycles": f"FEI, slope {fit.slope:.2f}",
        "failure_cycles": "FEI, to failure",
        "paris_cycles": "Paris integrated, growth only",
    }
    for key in filter(table.__contains__, names):
        s_n.loglog(table[key], table["stress_range"], "o-", label=names[key])
    s_n.set(xlabel="cycles", ylabel="stress range, MPa")
    slopes.plot(table["stress_range"], table["slope"], "o-", label="m/2 + c, corrected for width")
    slopes.axhline(fit.paris.m / 2 + 1, color="0.5", ls="--", label="m/2 + 1")
    slopes.set(xlabel="stress range, MPa", ylabel="slope of the S-N curve")
    for axes in (growth, rates, s_n, slopes):
        axes.legend(fontsize=8)
    return figure
