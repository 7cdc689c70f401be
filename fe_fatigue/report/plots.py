"""The plots of one run."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fe_fatigue.analysis.insight import Counted
from fe_fatigue.fatigue.distribution import LifeSample
from fe_fatigue.report.scales import heat
from fe_fatigue.report.style import COLOURS, as_text, new_figure
from fe_fatigue.tensors import Floats

#: The bins of range and of mean, and the columns that a history is drawn in, at most.
_BINS, _COLUMNS = 16, 1000


def ranges_by_cycle(ranges: Floats, unit: str) -> Figure:
    figure, axes = new_figure()
    axes.plot(np.arange(1, len(ranges) + 1), 100 * ranges, "o-")
    axes.set(xlabel=unit, ylabel="strain range at hot spot 1, %", ylim=(0, max(115 * ranges.max(), 1e-6)))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return figure


def convergence(levels: Floats) -> Figure:
    """`levels` (meshes, 2) hold each mesh's nodes, and its stress over the last one's."""
    figure, axes = new_figure()
    axes.axhspan(99, 101, color="0.88", label="within 1 %")
    axes.plot(100 * levels[:, 1], "o-")
    axes.set_xticks(range(len(levels)), [f"{nodes:,.0f}" for nodes in levels[:, 0]])
    axes.set(xlabel="nodes of the mesh", ylabel="worst spot's stress, % of the last")
    axes.legend(loc="lower right", frameon=False)
    return figure


def damage_by_range_and_mean(counted: Counted) -> Figure:
    figure, axes = new_figure()
    top, means = counted.ranges.max(), counted.means
    rounded = MaxNLocator(_BINS, steps=[1, 2, 5])
    edges = [
        np.array(rounded.tick_values(low, high))
        for low, high in ((means.min() - top / 8, means.max() + top / 8), (0, 1.001 * top))
    ]
    shares = 100 * np.histogram2d(means, counted.ranges, edges, weights=counted.shares)[0].T
    ticks = MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, shares.max())
    cells = axes.pcolormesh(*edges, np.ma.masked_equal(shares, 0), cmap=heat(64), vmin=0, vmax=ticks[-1])
    figure.colorbar(cells, label="share of the damage, %", ticks=ticks)
    axes.set(xlabel="mean stress, MPa", ylabel="stress range, MPa")
    return figure


def damage_in_time(counted: Counted) -> Figure:
    figure, (above, below) = new_figure(2, 1, (5.4, 1.9))
    stress, count = counted.stress, len(counted.stress)
    starts = np.arange(0, count, -(-count // _COLUMNS))
    if len(starts) == count:
        above.plot(counted.times[starts], stress, lw=1)
    else:  # a band through the extremes keeps every peak of a long history
        above.fill_between(
            counted.times[starts], np.minimum.reduceat(stress, starts), np.maximum.reduceat(stress, starts)
        )
    done = np.add.reduceat(np.bincount(counted.closed.astype(int), counted.shares, count), starts).cumsum()
    below.step(counted.times[starts], 100 * done, where="post", color=COLOURS[1])
    above.sharex(below)
    above.tick_params(labelbottom=False)
    above.set(ylabel="stress, MPa")
    below.set(xlabel="point of the history", ylabel="damage so far, %", ylim=(0, 105))
    return figure


def life_distribution(sample: LifeSample) -> Figure:
    figure, (histogram, *plots) = new_figure(1, 3, (3.9, 3.6))
    logs, summary = np.log10(sample.finite), sample.summary()
    histogram.hist(logs, bins=50, range=tuple(np.percentile(logs, [0.1, 99.9])))
    for life in summary["percentiles"].values():
        histogram.axvline(np.log10(life), color=COLOURS[1], ls="--")
    title = f"{summary['unsolved']:,} draws unsolved, {summary['runouts']:,} run-outs"
    histogram.set(xlabel="log10 cycles; 2.5, 50 and 97.5 % dashed", ylabel="draws", title=title)
    for axes, (name, fit) in zip(plots, sample.fits.items(), strict=False):
        every = max(1, len(logs) // 400)
        axes.plot([0, 1], [0, 1], color="0.6")
        axes.plot(sample.ranks[::every], sample.probability(name, fit)[::every], ".", ms=3)
        axes.set(
            xlabel="share of the draws", ylabel="fitted probability", title=f"P-P, {name.replace('w', 'W')}"
        )
    return figure


def predicted_against_observed(rows: list[dict[str, Any]]) -> Figure:
    """Rows have a series, an observed and a predicted life, and may be marked `calibrated_on` or `runout`."""
    figure, axes = new_figure(size=(8.6, 5.6))
    rows = [row for row in rows if np.isfinite(row["predicted"])]
    lives = [row[key] for row in rows for key in ("observed", "predicted")] or [1e3, 1e7]
    span = np.array([min(lives) / 2, max(lives) * 2])
    axes.loglog(span, span, color="0.2", lw=1)
    for factor, style in [(2, "--"), (3, "-."), (4, ":")]:
        axes.plot(
            span,
            np.outer(span, [factor, 1 / factor]),
            style,
            color="0.55",
            lw=0.9,
            label=[f"factor of {factor}", None],
        )
    for k, name in enumerate(dict.fromkeys(row["series"] for row in rows)):
        own = [row for row in rows if row["series"] == name]
        colour, hollow = COLOURS[k % len(COLOURS)], own[0].get("calibrated_on")
        points = np.array([(row["observed"], row["predicted"]) for row in own]).T
        axes.plot(
            *points,
            "osD^v<>p"[k % 8],
            color=colour,
            mfc="none" if hollow else colour,
            label=as_text(name) + " (calibration)" * bool(hollow),
        )
        axes.plot(*points[:, [bool(row.get("runout")) for row in own]], "4", color=colour, ms=18)
    axes.set(xlabel="observed cycles", ylabel="predicted cycles", xlim=span, ylim=span, aspect=1)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return figure
