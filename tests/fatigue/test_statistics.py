"""S-N fits and distributions, against ASTM E739 and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import fe_fatigue as ff
from fe_fatigue.fatigue.distribution import LifeSample


def test_astm_e739_example_1():
    strain = [0.01636, 0.01609, 0.00675, 0.00682, 0.00179, 0.00160, 0.00165, 0.00053, 0.00054]
    fit = ff.fit_sn(strain, [168, 200, 1000, 1180, 4730, 8035, 5254, 28617, 32650])
    assert (fit.intercept, fit.slope, fit.std) == approx((-0.24474, -1.45144, 0.1058), abs=2e-4)
    assert np.ptp(np.log10(fit.bands([0.01])["confidence"])) / 2 == approx(0.15215, abs=5e-4)


def sample(seed=0, count=40):
    random = np.random.default_rng(seed)
    stress = random.uniform(200, 400, count)
    return stress, 10 ** (18 - 5 * np.log10(stress) + 0.2 * random.normal(size=count))


def test_the_prediction_band_covers_new_tests():
    inside = []
    for seed in range(300):
        stress, cycles = sample(seed, 28)
        low, high = ff.fit_sn(stress[:8], cycles[:8]).bands(stress[8:])["prediction"]
        inside.append(((low < cycles[8:]) & (cycles[8:] < high)).mean())
    assert np.mean(inside) == approx(0.95, abs=0.015)


def test_runouts_are_censored(cli, save, tmp_path):
    stress, cycles = sample()
    out, cycles = cycles > 1e6, np.minimum(cycles, 1e6)

    def misfit(p):
        lives = stats.norm(p[0] + p[1] * np.log10(stress), abs(p[2]))
        return -np.where(out, lives.logsf(6), lives.logpdf(np.log10(cycles))).sum()

    expected = optimize.minimize(
        misfit, [18, -5, 0.2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
    ).x
    forms = [
        ("", lambda o: ""),
        (",Comment", lambda o: ",RunOut" if o else ",Failure"),
        (",runout", lambda o: f",{o:d}"),
        (",failed", lambda o: f",{not o}"),
    ]
    for heading, mark in forms:
        table = save(
            f"stress,cycles{heading}\n"
            + "".join(f"{s},{n}{mark(bool(o))}\n" for s, n, o in zip(stress, cycles, out, strict=True)),
            "sn.csv",
        )
        found = cli.json("fit", "sn", table, *(() if heading else ("--plot", tmp_path / "sn.png")))
        assert [found[key] for key in ("intercept", "slope", "std")] == approx(expected, rel=1e-4)
        assert found["runouts"] == out.sum() > 3 and bool(found["warnings"]) == (not heading)


def test_failures_at_one_level_are_refused():
    with pytest.raises(ff.InputError, match="one stress level"):
        ff.fit_sn([300, 300, 300, 200], [1e5, 2e5, 3e5, 1e7], [False, False, False, True])


def test_a_samples_fits_and_its_unsolved_draws():
    lives = 1e5 * np.random.default_rng(0).weibull(2.5, 4000)
    summary = LifeSample(np.append(lives, [np.nan] * 1000), target=5e4).summary()
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert (summary["weibull"]["shape"], summary["weibull"]["scale"]) == approx((shape, scale), rel=1e-3)
    assert summary["weibull"]["largest_gap"] < summary["lognormal"]["largest_gap"]
    failure = summary["failure"]
    assert failure["probability"] == approx(1 - np.exp(-(0.5**2.5)), abs=3 * failure["standard_error"])
    assert summary["unsolved"] == 1000 and np.diff(failure["bounds"]) == approx(0.2)


def test_run_outs_must_be_as_many_as_the_tests():
    with pytest.raises(ff.InputError, match="one value of each kind"):
        ff.fit_sn([400, 300, 200], [1e4, 1e5, 1e6], [False, True])
