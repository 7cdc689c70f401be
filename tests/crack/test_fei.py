"""Ziha's examples, from the parameters that the paper prints."""

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.crack.fei import FEICurve
from fe_fatigue.crack.handbook import intensity
from fe_fatigue.crack.reduction import polynomial_rates, secant_rates

#: The curve, the test's last cycle, the reported Paris constants, and what follows from them.
EXAMPLES = {
    "base": (
        FEICurve(1.62e6, 3, 2.17e-6, 1.16e-6, 2.72e6),
        2.67e6,
        (2.58e-10, 4.66),
        (1.404e-6, 1.699e6, 2_718_723, 5.89, 25.93),
    ),
    "weld": (
        FEICurve(2.5e6, 3, 9.47e-7, 7.02e-7, 4.22e6),
        4.18e6,
        (3.2e-10, 3.78),
        (7.411e-7, 2.193e6, 4_218_792, 8.41, 52.27),
    ),
}


@pytest.fixture
def fitted(cli, save):
    def fit(name, *options):
        curve, last, (C, m), _ = EXAMPLES[name]
        rows = "".join(f"{n},{curve.length(n)}\n" for n in np.linspace(curve.start_cycles, last, 60))
        table = save("cycles,half length\n" + rows, "a.csv")
        return cli.json(
            "fit",
            "crack-growth",
            table,
            "--width",
            30,
            "--stress-range",
            150,
            "--paris-c",
            C,
            "--paris-m",
            m,
            *options,
        )

    return fit


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_papers_examples(fitted, name):
    found, curve = fitted(name), EXAMPLES[name][0]
    assert (found["p"], found["i"], found["asymptote"]) == approx(
        (curve.p, curve.i, curve.asymptote), rel=1e-5
    )
    assert (found["by_work"]["p"], found["by_work"]["i"]) == approx((curve.p, curve.i), rel=0.03)
    derived = (
        found["specific_work"],
        found["work"],
        found["sn"]["transition_cycles"],
        found["threshold"],
        found["critical"],
    )
    assert derived == approx(EXAMPLES[name][3], rel=1e-3)


def test_table_2(fitted, tmp_path):
    table = fitted("base", "--failure", 3.6e6, "--plot", tmp_path / "fei.png")["sn"]["table"]
    assert [row["stress_range"] for row in table] == [125, 150, 175, 225, 275, 325]
    assert [row["width_factor"] for row in table] == approx([0.958, 1, 1.020, 1.037, 1.045, 1.048], abs=0.005)
    assert [row["slope"] for row in table] == approx([3.10, 3.16, 3.20, 3.24, 3.26, 3.27], abs=0.03)
    assert [row["transition_cycles"] for row in table] == approx(
        [4854647, 2718642, 1665216, 748844, 395597, 232564], rel=0.025
    )  # the paper's lives use slope 3.18, its text 3.16
    assert table[0]["paris_cycles"] / table[1]["paris_cycles"] == approx(1.2**4.66)


@pytest.mark.parametrize(
    ("geometry", "start", "end"), [("secant", 5, 20), ("edge", 5, 30), ("compact-tension", 25, 60)]
)
def test_a_paris_curve_is_recovered(geometry, start, end):
    lengths = np.linspace(start, end, 400)
    slowness = 1 / (1e-8 * intensity(geometry, 20, lengths, 100) ** 3)
    cycles = np.append(0, np.cumsum((slowness[1:] + slowness[:-1]) / 2 * np.diff(lengths)))
    assert ff.fit_crack_growth(cycles[::10], lengths[::10], 100, 20, geometry).paris.m == approx(3, rel=0.1)
    for method in (secant_rates, polynomial_rates):
        at, rates = method(cycles[::5], lengths[::5])
        assert rates == approx(1e-8 * intensity(geometry, 20, at, 100) ** 3, rel=0.02)


def test_a_total_length_is_refused():
    with pytest.raises(ff.InputError, match="half length"):
        ff.fit_crack_growth([0, 10, 20, 30], [6, 8, 11, 16], 30, 150)
