"""The constitutive models, against closed forms, NEML, NAFEMS and Chang's figures."""

import csv
import io
import tomllib

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue import plugins
from fe_fatigue.materials.fitting import compare_with_curve
from fe_fatigue.materials.plane_stress import update_plane_stress
from fe_fatigue.tensors import COMPONENTS, von_mises

REGISTERED = [p.name for p in plugins.installed() if p.group == "models" and p.package == "fe-fatigue"]


def model(**plasticity):
    return ff.load_material({"youngs_modulus": 200_000, "plasticity": plasticity}).model()


@pytest.fixture(params=[*REGISTERED, "chaboche.toml", "subloading.toml"])
def any_model(request, data):
    if request.param.endswith(".toml"):
        return ff.load_material(data / request.param).model()
    return ff.load_material({"name": "HT780", "plasticity": {"model": request.param}}).model()


@pytest.mark.parametrize("seed", range(3))
def test_tangent_and_invariance(any_model, seed):
    assert ff.check_tangent(any_model, seed) < 1e-6
    assert ff.check_invariance(any_model, seed) < 1e-10


def test_a_point_answers_alike_among_any_others_even_one_that_fails(any_model):
    random = np.random.default_rng(0)
    start, end = random.normal(size=(2, 21, 6)) * np.geomspace(1e-5, 1e-2, 21)[random.permutation(21), None]
    state = any_model.update(0 * start, start, np.tile(any_model.initial_state(), (21, 1)), False).state
    end[3], end[9] = np.nan, start[9]
    together = any_model.update(start, end, state, True)
    assert np.isnan(together.stress[3]).all()
    for point in set(range(21)) - {3}:
        alone = any_model.update(start[[point]], end[[point]], state[[point]], True)
        for one, many in zip(alone, together, strict=True):
            assert one[0] == approx(many[point], rel=1e-13, abs=1e-13)


@pytest.mark.parametrize("name", ["chaboche", "fatigue-ss"])
def test_a_return_finds_the_same_stress_from_any_guess(name):
    own, random = (
        ff.load_material({"name": "SM490", "plasticity": {"model": name}}).model(),
        np.random.default_rng(1),
    )
    start, end = random.normal(size=(2, 200, 6)) * np.geomspace(1e-5, 2e-2, 200)[:, None]
    state = own.update(0 * start, start, np.tile(own.initial_state(), (200, 1)), False).state
    expected, stress = own.update(start, end, state, False), np.empty((200, 6))
    guesses = random.permutation(np.append(np.geomspace(1e-14, 10, 199), np.nan))[:, None]
    for _ in range(2):  # and then from its own answer
        assert own.update_at(np.arange(200), start, end, state, stress, guesses)[:, 6] == approx(
            expected.state[:, 6], abs=1e-9
        )
        assert stress == approx(expected.stress, abs=1e-3)


def test_the_checks_catch_a_wrong_model():
    sound = model(yield_stress=200, isotropic_modulus=1000)

    class Faulty:
        elasticity, initial_state, elastic_domain = (
            sound.elasticity,
            sound.initial_state,
            sound.elastic_domain,
        )

        def update(self, start, strain, state, tangent):
            stress, new, _ = sound.update(start, strain, state, tangent)
            return ff.Response(stress * [1.01, 1, 1, 1, 1, 1], new, sound.elasticity.stiffness[None])

    with pytest.raises(AssertionError, match="finite differences"):
        ff.check_tangent(Faulty())
    with pytest.raises(AssertionError, match="rotation"):
        ff.check_invariance(Faulty())


def test_plane_stress_matches_the_point_driver(any_model):
    expected = ff.drive(any_model, {"exx": [0.006], "eyy": [-0.001], "exy": [0.002]}, substeps=1)
    strain = np.array([[0.006, -0.001, 0, 0.002 * 2**0.5, 0, 0]])
    stress = update_plane_stress(any_model, 0 * strain, strain, any_model.initial_state()[None]).stress[0]
    assert stress[:3] == approx([expected["sxx"][0], expected["syy"][0], 0], abs=1e-3)
    assert strain[0, 2] == approx(expected["ezz"][0], rel=1e-4)


def test_chaboche_square_path_matches_neml(cli, data):
    rows = list(
        csv.DictReader(io.StringIO(cli("point", data / "chaboche.toml", data / "square-path.csv").stdout))
    )
    neml = [
        (226.75, 0),
        (71.47, 188.50),
        (-242.38, 20.92),
        (-36.11, -210.67),
        (247.50, -26.39),
        (37.26, 210.95),
    ]
    assert len(rows[0]) == 12
    assert np.array([(float(r["sxx"]), float(r["sxy"])) for r in rows]) == approx(np.array(neml), abs=0.5)


@pytest.mark.parametrize(
    ("modulus", "expected"),
    [(0, [5, 5, 5, 5, 5, 5, 3.917, 5]), (62_500, [5, 5.862, 5.482, 6.362, 6.640, 7.322, 4.230, 5.673])],
)
def test_nafems_nl1(modulus, expected):
    keys = {
        "youngs_modulus": 250_000,
        "poisson_ratio": 0.25,
        "plasticity": {"yield_stress": 5, "isotropic_modulus": modulus},
    }
    exx, eyy = 2.5e-5 * np.array([[1, 2, 2, 2, 1, 0, 0, 0], [0, 0, 1, 2, 2, 2, 1, 0]])
    rows = ff.drive(ff.load_material(keys).model(), {"exx": exx, "eyy": eyy, "ezz": 0 * exx}, 200)
    assert von_mises(np.column_stack([rows["s" + c] for c in COMPONENTS])) == approx(expected, rel=0.015)


def test_masing_reversal_is_the_first_loading_doubled():
    kinematic, strains = (
        model(yield_stress=250, backstresses=[{"modulus": 20_000}]),
        np.linspace(5e-4, 8e-3, 16),
    )
    stress = ff.drive(kinematic, {"exx": [*strains, *(strains[-1] - 2 * strains)]}, 2)["sxx"]
    assert stress[15] - stress[16:] == approx(2 * stress[:16], abs=1e-5)


@pytest.mark.parametrize("substeps", [1, 50])
def test_subloading_reference_at_any_step(data, substeps):
    strains = ff.drive(
        ff.load_material(data / "subloading.toml").model(), {"sxx": [250, -150] * 10}, substeps
    )["exx"]
    assert strains[[0, 1, 18, 19]] == approx([0.008688, 0.006245, 0.014212, 0.011847], rel=2e-4)


def test_cotangent_law_has_its_closed_form_and_elastic_limit():
    cotangent = model(
        model="subloading", yield_stress=400, ratio={"law": "cot", "rate": 300, "elastic_limit": 0.5}
    )
    strain = ff.drive(cotangent, {"sxx": [199, 360]}, 3)["exx"]
    plastic = -np.log(np.cos(np.pi / 2 * 0.4 / 0.5)) * 0.5 / (np.pi / 2 * 300)
    assert strain == approx([199 / 200_000, 360 / 200_000 + plastic], rel=1e-8)


def test_masing_term_closes_small_loops():
    def ratchet(masing):
        keys = {"core": {"limit": 0.7, "rate": 300}, "ratio": {"rate": 300, "masing": masing}}
        strain = ff.drive(model(model="subloading", yield_stress=400, **keys), {"sxx": [350, 50] * 4}, 20)[
            "exx"
        ]
        return strain[6] - strain[4]

    assert 0 < ratchet(5) < ratchet(0) / 3


def test_damage_opens_loops_below_yield_and_leaves_the_stiffness():
    keys = {"yield_stress": 400, "ratio": {"law": "cot", "rate": 400, "elastic_limit": 0.3}}
    path = {"sxx": [250, -250] * 30 + [-240]}
    plain = ff.drive(model(model="subloading", **keys), path, 4)["exx"]
    damaged = ff.drive(model(model="fatigue-ss", damage={"limit": 0.8, "rate": 300}, **keys), path, 4)["exx"]
    opening = [np.abs(np.diff(strain)[[0, 58]]) - 500 / 200_000 for strain in (plain, damaged)]
    assert opening[0][1] == approx(opening[0][0])
    assert opening[1][1] > 3 * opening[1][0]
    assert damaged[-1] - damaged[-2] == approx(10 / 200_000)


@pytest.mark.parametrize("steel", ["SM490", "HT780"])
@pytest.mark.parametrize("name", ["masing", "chaboche", "subloading", "fatigue-ss"])
def test_fitted_sets_follow_the_cyclic_curve(steel, name):
    material = ff.load_material({"name": steel, "plasticity": {"model": name}})
    curve = material.cyclic_curve
    for amplitude in (0.001, 0.004, 0.02):
        stress = ff.drive(material.model(), {"exx": [amplitude, -amplitude] * 10}, 3)["sxx"]
        assert (stress[-2] - stress[-1]) / 2 == approx(
            curve.stress_at_strain(np.array(amplitude), 206_000), rel=0.03
        )
    assert compare_with_curve(material.plasticity_keys(), curve, material.elasticity).error < 0.03
    assert name not in ("subloading", "fatigue-ss") or "plasticity" in material.derived


def test_fit_to_loops_predicts_another_path(cli, data, save, tmp_path):
    truth = ff.load_material(data / "chaboche.toml").model()
    strain = (
        np.interp(np.arange(1, 160), np.arange(0, 161, 16), [0, 4, -4, 6, -6, 8, -8, 10, -10, 10, -10]) / 1000
    )
    rows = "".join(
        f"{100 * e},{s}\n" for e, s in zip(strain, ff.drive(truth, {"exx": strain}, 1)["sxx"], strict=True)
    )
    table = save("Strain [%],Stress [MPa]\n" + rows, "loops.csv")
    printed = cli("fit", "cyclic", table, "--material", "SM490", "--plot", tmp_path / "fit.png").stdout
    fitted = ff.load_material({"youngs_modulus": 206_000, **tomllib.loads(printed)["material"]}).model()
    path = {"exx": [0.007, -0.003, 0.005, -0.009]}
    assert ff.drive(fitted, path, 1)["sxx"] == approx(ff.drive(truth, path, 1)["sxx"], rel=0.02)
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_a_stress_beyond_the_limit_is_an_error(cli, data, save):
    assert "row 2" in cli.error(
        "point", data / "chaboche.toml", save("sxx\n200\n900\n", "p.csv"), "--substeps", 5, code=1
    )
