"""The surface, the margin, a fatigue limit, events, regions and welds."""

import meshio
import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff

#: It stays elastic, and its amplitude is 1000 N^-0.1 MPa.
ELASTIC = {
    "youngs_modulus": 200_000,
    "yield_strength": 900,
    "tensile_strength": 1000,
    "plasticity": {"model": "elastic"},
    "swt_life": {"coefficient": 5, "exponent": -0.2},
}
NOTCH = {"kind": "plate-notch", "width": 40, "thickness": 5, "length": 120, "depth": 4, "radius": 2}


def plain(amplitude, material=ELASTIC, mean=0, **tables):
    load = {"cycles": 2, "axial": {"max": mean + amplitude, "ratio": (mean - amplitude) / (mean + amplitude)}}
    return ff.run({"specimen": {"kind": "plain"}, "material": material, "load": load, **tables})


def notched(peak, ratio=-1, **tables):
    load = {"cycles": 2, "increments": 2, "axial": {"max": peak, "ratio": ratio}}
    case = {"specimen": NOTCH, "mesh": {"size": 0.3}, "material": {"name": "S45C"}, "load": load}
    return ff.run(case | tables)


@pytest.mark.parametrize("criterion", ["generalised-swt", "fatemi-socie", "strain-range"])
@pytest.mark.parametrize(
    ("material", "expected"),
    [
        ({"name": "SM490", "tensile_strength": 600}, 0.79),
        (
            {"youngs_modulus": 71_000, "tensile_strength": 500, "group": "wrought-aluminium"},
            1 - 0.44 * np.log10(1000 / 133),
        ),
    ],
)
def test_roughness_gives_fkms_factor_at_a_million_cycles(criterion, material, expected):
    keys = {"initiation": {"criterion": criterion}, "design": {"life": 1e6}}
    smooth, rough = (
        plain(150, material, **keys, surface=s).design.safety_factor
        for s in ({}, {"finish": "rough-machined"})
    )
    assert rough / smooth == approx(expected, rel=0.01)


def test_roughness_fades_at_short_lives_and_names_a_borrowed_rule():
    assert plain(520, surface={"roughness": 100}).life.cycles == approx(plain(520).life.cycles, rel=1e-3)
    titanium = plain(300, ELASTIC | {"group": "titanium"}, surface={"roughness": 100})
    assert any("that of steel stands in" in warning for warning in titanium.warnings)


@pytest.mark.parametrize("stress", [-100, 150])
def test_a_residual_stress_is_a_mean_stress(stress):
    assert plain(300, surface={"residual_stress": stress}).life.cycles == approx(
        plain(300, mean=stress).life.cycles, rel=1e-3
    )


def test_a_residual_stress_that_yields_away_is_not_credited():
    peened = {"surface": {"residual_stress": -400}}
    assert notched(330, **peened).life.cycles == approx(notched(330).life.cycles, rel=1e-3)
    # The sum of the two may reach the yield strength of 900 MPa, and no more.
    assert plain(700, **peened).life.cycles == approx(plain(700, mean=-200).life.cycles, rel=1e-3)


def test_a_crack_starts_below_a_thin_compressed_skin():
    def run(**tables):
        return notched(120, material=ELASTIC, **tables).initiation

    skin = run(surface={"residual_stress": {"depth": [0, 0.2, 0.201], "stress": [-300, -300, 0]}})
    assert skin.distance == approx(0.2, rel=0.06)
    assert skin.cycles == approx(run(initiation={"distance": skin.distance}).cycles, rel=0.02)
    assert run().cycles < skin.cycles < run(surface={"residual_stress": -300}).cycles


def test_a_residual_stress_acts_on_growth():
    growth = {
        "material": ELASTIC | {"paris": {"C": 1e-8, "m": 3}},
        "propagation": {"method": "weight-function", "final_length": 1},
    }
    lives = [
        notched(200, 0, **growth, surface={"residual_stress": [[0, s], [2, s], [3, 0]]}).propagation.cycles
        for s in (-100, 0, 100)
    ]
    assert lives[0] > 1.1 * lives[1] > 1.1**2 * lives[2]


def test_survival_by_the_default_and_by_the_users_scatter():
    design = {"survival": 0.975, "life": 1e5}
    default = plain(250, design=design)
    assert default.design.cycles == approx((250 / 710) ** -10, rel=1e-3) and "FKM" in default.design.scatter
    assert (
        default.design.safety_factor == approx(710 * 1e5**-0.1 / 250, rel=1e-3) and not default.design.passes
    )
    own = plain(250, ELASTIC | {"life_scatter": 0.2}, design=design)
    assert own.design.cycles == approx(own.life.cycles * 10 ** (-1.96 * 0.2), rel=1e-3) and own.design.passes


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {
            "surface": {"roughness": 50},
            "propagation": {"method": "weight-function", "final_length": "fracture"},
        },
    ],
)
def test_the_load_times_the_safety_factor_gives_the_required_life(tables):
    tables = tables | {"design": {"life": 2e4, "survival": 0.9}}
    factor = notched(200, 0.1, **tables).design.safety_factor
    assert factor > 1.2 and notched(200 * factor, 0.1, **tables).design.cycles == approx(2e4, rel=0.005)


def test_the_summary_says_in_one_line_whether_the_part_passes(cli, save, tmp_path):
    case = {"specimen": {"kind": "plain"}, "material": ELASTIC, "output": {"report": False}}
    case = save(case | {"load": {"axial": {"history": [250, -250, 100, -100]}}, "design": {"blocks": 1e5}})
    verdict = "PASSES: 1,048,000 blocks at 50 % survival, against 100,000 blocks required; safety factor 1.26"
    assert verdict in cli("run", case, "-o", tmp_path / "out").stdout
    assert "between 0 and 1" in cli.error("run", case, "--set", "design.survival=1")


def test_a_fatigue_limit_cuts_off_a_cycle_and_bends_under_a_history():
    limited = {"initiation": {"fatigue_limit": 250}}
    below = plain(245, **limited, design={"life": 1e8})
    assert below.life.runout and "fatigue limit" in below.life.reason
    assert below.design.safety_factor == approx(250 / 245, rel=2e-3)
    assert plain(260, **limited).life.cycles == approx(0.26**-10, rel=1e-3)
    history = {"axial": {"history": [260, -260, *[230, -230] * 20]}}
    summary = ff.run(
        {"specimen": {"kind": "plain"}, "material": ELASTIC, "load": history, **limited}
    ).summary()
    assert summary["initiation"]["fatigue_limit"] == "haibach"
    assert 1 / summary["life"]["blocks"] == approx(0.26**10 + 20 * 0.25**10 * (230 / 250) ** 19, rel=2e-3)


def test_events_share_the_damage_with_the_cycle_that_spans_them():
    events = [
        {"name": "up", "repeats": 5000, "axial": {"max": 400, "ratio": 0.25}},
        {"name": "down", "repeats": 10, "axial": {"max": -300, "ratio": 0.9}},
    ]
    result = ff.run({"specimen": {"kind": "plain"}, "material": ELASTIC, "load": {"events": events}})
    up, spanning = 4999 * (400 * 150 / 1e6) ** 5, (400 * 350 / 1e6) ** 5
    assert result.life.blocks == approx(1 / (up + spanning), rel=2e-3)
    shares = {event["name"]: event["share"] for event in result.summary()["events"]}
    assert shares["down"] == approx(spanning / 2 / (up + spanning), rel=0.01) and sum(
        shares.values()
    ) == approx(1)


def test_a_region_has_the_life_of_its_own_material(save):
    halves = "Rectangle(1) = {0, 0, 0, 4, 10}; Rectangle(2) = {0, 10, 0, 4, 10};"
    geometry = f'SetFactory("OpenCASCADE"); {halves} Coherence;'
    sets = {"X": {"x": 0}, "Y": {"y": 0}, "END": {"y": "max"}, "TOP": {"y": [10, 20]}}
    specimen = {
        "kind": "file",
        "file": str(save(geometry, "bar.geo")),
        "sets": sets,
        "fix": {"X": "x", "Y": "y"},
        "loaded": "END",
        "refine": False,
    }
    weak = ELASTIC | {"swt_life": {"coefficient": 3, "exponent": -0.2}}
    case = {
        "specimen": specimen,
        "mesh": {"analysis": "plane-stress"},
        "load": {"axial": {"max": 250, "ratio": -1}},
    }
    found = ff.run(case | {"material": ELASTIC | {"regions": {"TOP": weak}}}).initiation
    assert found.position[1] >= 10 and found.cycles == approx(plain(250, weak).life.cycles, rel=1e-3)
    assert found.fields["life"].max() == approx(plain(250).life.cycles, rel=1e-3)


def test_the_surface_and_the_margin_act_on_outside_results(tmp_path):
    points = np.array([[x, y, z] for x in (0, 9) for y in (0, 9) for z in (0, 9)], dtype=float)
    meshio.write_points_cells(
        tmp_path / "r.vtu",
        points,
        [("hexahedron", [[0, 4, 6, 2, 1, 5, 7, 3]])],
        point_data={"stress": np.tile(np.eye(6)[0], (8, 1))},
    )
    tables = {"surface": {"roughness": 30, "residual_stress": 80}, "design": {"life": 1e5, "survival": 0.99}}
    specimen = {"kind": "results", "file": str(tmp_path / "r.vtu")}
    outside = ff.run(
        {"specimen": specimen, "material": ELASTIC, "load": {"axial": {"max": 250, "ratio": -1}}, **tables}
    ).design
    own = plain(250, **tables).design
    assert (outside.cycles, outside.safety_factor) == approx((own.cycles, own.safety_factor), rel=1e-3)


def weld(load, radius=1, **tables):
    specimen = {"kind": "cruciform-joint", "thickness": 10, "attachment": 10, "leg": 7, "radius": radius}
    return ff.run(
        {
            "specimen": specimen,
            "material": {"name": "SM490"},
            "load": {"axial": load},
            "initiation": {"criterion": "notch-stress"},
            **tables,
        }
    )


def test_a_weld_follows_its_fat_curve_whatever_the_mean_the_surface_and_the_survival():
    first = weld({"max": 150, "ratio": 0})
    assert first.life.cycles == approx(2e6 * (225 / (150 * 2.446)) ** 3, rel=0.01) and not first.warnings
    second = weld({"max": -300, "ratio": 0.5}, surface={"roughness": 200}, design={"survival": 0.975})
    assert (second.life.cycles, second.design.cycles) == approx([first.life.cycles] * 2, rel=1e-6)
    assert any("left out" in warning for warning in second.warnings)
    assert "at 97.7 % survival" in second.design.verdict


def test_a_welds_slope_beyond_the_knee_and_its_radius():
    share = 225 * 0.2 ** (1 / 3) / 2.449 / 48
    assert weld({"max": 48, "ratio": 0}).life.cycles == approx(1e7 * share**22, rel=0.03)
    assert weld({"history": [48, 0, 48, 0]}).life.cycles == approx(1e7 * share**5, rel=0.01)
    assert any("has a radius of 2 mm" in warning for warning in weld({"max": 150, "ratio": 0}, 2).warnings)
    assert any(
        "needs elements of 0.25 mm" in w for w in weld({"max": 150, "ratio": 0}, mesh={"size": 0.5}).warnings
    )


def test_the_two_sides_of_a_lug_converge_to_one_life():
    result = ff.run("lug", overrides={"design": None, "propagation": None})
    lives = [spot["cycles"] for spot in result.summary()["hot_spots"][:2]]
    assert lives == approx([101_600] * 2, rel=0.08)  # that of 0.2 mm elements, within 1 % in stress


def test_a_part_whose_weakest_fail_at_once_has_a_factor_below_one(plate):
    tables = {
        "material": {"name": "Al 7050-T7451"},
        "load": {"solution": "elastic", "axial": {"max": 400, "ratio": -1}},
        "initiation": {"criterion": "swt"},
        "surface": {"residual_stress": [[0, 100], [0.4, 0]]},
        "design": {"life": 1e4, "survival": 0.999},
    }
    result = ff.run(plate | tables)
    assert result.life.cycles > 1 and result.design.cycles == 0 and 0 < result.design.safety_factor < 0.8


def test_a_life_beyond_the_run_out_still_fails_a_longer_requirement():
    design = plain(90, design={"life": 1e11}).design
    assert design.cycles == approx(0.09**-10, rel=1e-3) and design.safety_factor < 1
    assert design.verdict.startswith("FAILS")
