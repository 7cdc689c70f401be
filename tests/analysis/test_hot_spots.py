"""The search for hot spots, against counting every node and against invariances."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.analysis.assessment import Assessment, assessment_of
from fe_fatigue.analysis.block import Block
from fe_fatigue.analysis.hot_spots import find_hot_spots
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.fields import Anchor

STEEL = {"name": "S45C"}


def strap(save, notches, name="strap.geo"):
    """Half of a strap, held at x = 0, with round notches (x, y, radius) and a load on each end."""
    disks = "".join(f"Disk({3 + k}) = {{{x}, {y}, 0, {r}}};" for k, (x, y, r) in enumerate(notches))
    last = 2 + len(notches)
    text = f"""SetFactory("OpenCASCADE");
    Rectangle(1) = {{-50, 0, 0, 50, 10}}; Rectangle(2) = {{0, 0, 0, 50, 10}}; {disks}
    BooleanDifference{{ Surface{{1, 2}}; Delete; }}{{ Surface{{3:{last}}}; Delete; }} Coherence;"""
    sets = {"MID": {"x": 0}, "SYM": {"y": 0}, "L": {"x": "min"}, "R": {"x": "max"}}
    sets |= {f"N{k}": {"x": [x - 5, x + 5]} for k, (x, _, _) in enumerate(notches)}
    return {
        "specimen": {
            "kind": "file",
            "file": str(save(text, name)),
            "sets": sets,
            "fix": {"MID": "x", "SYM": "y"},
        },
        "mesh": {"analysis": "plane-stress"},
        "material": STEEL,
        "load": {"solution": "elastic"},
    }


def pulled(case, left, right):
    channels = {"a": {"set": "L", "traction": 1.0, **left}, "b": {"set": "R", "traction": 1.0, **right}}
    return case | {"load": case["load"] | {"channels": channels}}


@pytest.mark.parametrize("seed", range(4))
def test_a_part_never_outlives_one_of_its_regions(save, seed):
    random = np.random.default_rng(seed)
    notches = [(x, random.choice([0, 10]), 10 ** random.uniform(-1, 0.5)) for x in (-35, -15, 15, 35)]
    loads = [
        {"history": list(random.normal(random.uniform(-40, 60), random.uniform(30, 70), 30))}
        if seed % 2
        else {"max": random.uniform(100, 200), "ratio": random.uniform(-1, 0.3), "phase": 90 * k}
        for k in range(2)
    ]
    case = pulled(strap(save, notches), *loads) | {"initiation": {"distance": 0.1} if seed > 1 else {}}
    whole = ff.run(case).summary()
    regions = [ff.run(case, overrides={"initiation.region": f"N{k}"}).life for k in range(4)]
    least = min(life.blocks or life.cycles or np.inf for life in regions)
    assert whole["life"].get("blocks", whole["life"]["cycles"]) == approx(least, rel=0.06)
    listed = [spot["cycles"] or np.inf for spot in whole["hot_spots"]]
    assert listed == sorted(listed) and listed[0] == whole["life"]["cycles"]


@pytest.mark.parametrize("seed", range(2))
def test_a_mirrored_load_gives_the_same_life(save, seed):
    random = np.random.default_rng(seed)
    radius, (a, b) = (
        random.uniform(0.5, 3),
        ({"max": random.uniform(120, 220), "ratio": r} for r in (0, -0.5)),
    )
    case = strap(save, [(-25, 0, radius), (25, 0, radius)])
    first, second = ff.run(pulled(case, a, b)).initiation, ff.run(pulled(case, b, a)).initiation
    assert first.cycles == approx(second.cycles, rel=0.04)
    assert first.position[0] == approx(-second.position[0], abs=0.2)


def test_scratches_do_not_hide_a_hole_that_is_worse_at_a_depth(save):
    wave = {"max": 160, "ratio": -1}
    case = strap(save, [(-30, 0, 3), *((x, 9.96, 0.05) for x in (8, 16, 24, 32, 40))])
    case = pulled(case, wave | {"max": 90}, wave)
    assert ff.run(case).initiation.position[0] > 0
    deep = ff.run(case, overrides={"initiation.distance": 0.15}).summary()
    assert deep["hot_spots"][0]["position"] == approx([-30, 3, 0], abs=0.2)


def random_history(seed, steps, channels, finer=1):
    """Smooth unit fields with several peaks on a grid, under loads of unlike kinds."""
    random = np.random.default_rng(seed)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(12 * finer) / finer, np.arange(8 * finer) / finer))
    corner, row = np.flatnonzero((x < x.max()) & (y < y.max()))[:, None], 12 * finer
    mesh = ff.Mesh(np.column_stack([x, y, 0 * x]), {"quad": corner + np.array([0, 1, row + 1, row])})
    hills = np.exp(-((x - random.uniform(0, 11, (5, 1))) ** 2 + (y - random.uniform(0, 7, (5, 1))) ** 2) / 4)
    stress = np.einsum("hn,chk->cnk", hills, random.normal(size=(channels, 5, 6)))
    loads = random.normal(size=(steps, channels)) ** random.choice([1, 3], channels) + random.normal(
        size=channels
    )
    loads *= 450 / np.abs(loads @ stress.reshape(channels, -1)).max()
    strain = ff.load_material(STEEL).elasticity.strain(stress)
    return ff.FieldHistory(
        mesh, stress, strain, loads, variable_amplitude=True, needs_notch_rule=bool(seed % 2)
    )


@pytest.mark.parametrize(
    ("seed", "steps", "channels", "criterion"),
    [
        (0, 40, 2, "swt"),
        (1, 300, 3, "generalised-swt"),
        (2, 100, 5, "fatemi-socie"),
        (3, 8000, 1, "generalised-swt"),
        (4, 60, 2, "findley"),
        (5, 1500, 2, "swt"),
    ],
)
def test_the_search_equals_counting_every_node(plate, seed, steps, channels, criterion):
    case = ff.load_case(plate, {"material": STEEL, "initiation.criterion": criterion})
    assessment = Assessment(case, case.criterion.life_curve(case.material))
    history = random_history(seed, steps, channels)
    found = find_hot_spots(assessment, history)
    block = Block(assessment.damage, assessment.curve, history)
    every = block.count(np.arange(len(history.mesh.points)))[0]
    ours = found.search.cycles_per_block / assessment.curve.cycles(found.values)
    assert found.governing.node == every.argmax()
    assert ours[every > every.max() / 5] == approx(every[every > every.max() / 5], rel=0.01)
    assert (block.bound >= every).all()


def test_a_long_block_is_counted_on_the_plane_that_the_whole_of_it_damages_most(plate):
    case, history = ff.load_case(plate, {"material": STEEL, "initiation": {}}), random_history(7, 12_000, 2)
    assessment = Assessment(case, case.criterion.life_curve(case.material))
    steps = ff.FieldHistory(
        history.mesh, *history.at(np.array([30, 50])), variable_amplitude=True, needs_notch_rule=True
    )
    guided = Block(assessment.damage, assessment.curve, history).count(np.array([30, 50]))[0]
    assert guided == approx(
        Block(assessment.damage, assessment.curve, steps).count(np.arange(2))[0], rel=0.04
    )


def test_peaks_are_separate_only_across_a_dip():
    values = np.array([1, 5, 4.5, 4.8, 2, 3, 1.0]).repeat(2)
    points = np.column_stack([np.arange(14) // 2, np.arange(14) % 2, np.zeros(14)])
    mesh = ff.Mesh(points, {"quad": 2 * np.arange(6)[:, None] + [0, 2, 3, 1]})
    peaks = find_peaks(mesh, values, np.arange(14))
    assert peaks.local.tolist() == [2, 6, 10] and peaks.tops.tolist() == [2, 10]


def test_steps_are_counted_away_from_the_largest_swing(tmp_path):
    points = np.array([[x, y, z] for x in (0, 10, 20) for y in (0, 10) for z in (0, 10)], dtype=float)
    cells = [("hexahedron", [[k + i for i in (0, 4, 6, 2, 1, 5, 7, 3)] for k in (0, 4)])]
    for k, (left, right) in enumerate([(240, 0), (-240, 0), *[(0, 230), (0, -230)] * 10]):
        stress = np.outer(np.repeat([left, (left + right) / 2, right], 4), np.eye(6)[1])
        meshio.write_points_cells(tmp_path / f"{k}.vtu", points, cells, point_data={"stress": stress})
    files = [str(tmp_path / f"{k}.vtu") for k in range(22)]
    life = ff.run({"specimen": {"kind": "results", "file": files}, "material": STEEL}).life
    assert life.blocks == approx(ff.strain_life(ff.load_material(STEEL), 1, 230).cycles / 10, rel=0.01)


def test_the_loop_and_the_look_up_describe_the_governing_spot(plate):
    """The two loads cancel at one notch, and add at the other."""
    plate["specimen"] = {
        "kind": "plate-notch",
        "width": 40,
        "thickness": 5,
        "length": 120,
        "depth": 4,
        "radius": 2,
    }
    wave = {"max": 80, "ratio": -1}
    for sign in (1, -1):
        loads = {
            "load.axial": wave,
            "load.bending": wave | {"max": sign * 80},
            "mesh.size": 0.4,
            "mesh.order": 2,
        }
        result = ff.run(plate, overrides=loads)
        summary = result.summary()
        assert result.initiation.position == approx([16 * sign, 0, 0])
        assert summary["solution"]["hot_spot"] == summary["initiation"]["position"]
        assert summary["solution"]["strain_ranges"][-1] == approx(
            summary["initiation"]["strain_range"], rel=1e-6
        )
        assert 0.3 < result.cross_check["neuber"] / result.life.cycles < 1.5


def test_a_hot_spot_that_was_not_recorded_is_solved_again(plate, monkeypatch):
    expected = ff.run(plate).root.trace.stress
    monkeypatch.setattr("fe_fatigue.analysis.solution.likely_spots", lambda *_: np.array([5]))
    assert ff.run(plate).root.trace.stress == approx(expected)


def test_a_tiny_notch_beside_huge_elements_is_meshed_and_found(save):
    wave = {"max": 120, "ratio": -1}
    notches = [(-35, 8.6527, 1.6842), (-15, 10.03334, 0.066684), (15, 9.85233, 0.184587), (35, 10, 0.055474)]
    case = pulled(strap(save, notches), wave | {"max": 20}, wave)
    assert ff.run(case).initiation.position[0] == approx(15, abs=0.2)


def test_the_bound_counts_both_tips_of_an_anchors_cycles(plate):
    """NumPy's `ufunc.at` once read past the weights for the second tips, which then got any count."""
    case, history = ff.load_case(plate, {"material": STEEL, "initiation": {}}), random_history(0, 6, 1)
    assessment, steps = Assessment(case, case.criterion.life_curve(case.material)), np.arange(6)
    solved = ff.FieldHistory(history.mesh, *history.at(slice(None)))
    # What lies behind the weights in memory would leave its mark.
    weights = np.array([1e3, 2e3, 3e3, 1e30, 1e30, 1e30])[:3]
    anchor = Anchor(steps, solved, steps.reshape(2, 3), weights)
    counted = replace(solved, variable_amplitude=True, counts=np.tile(weights, 2))
    ours, expected = (
        Block(assessment.damage, assessment.curve, one).bound
        for one in (replace(history, anchor=anchor), counted)
    )
    assert ours == approx(expected, rel=1e-9, abs=0)


def test_no_stresses_below_the_hot_spot_are_named(plate):
    case = ff.load_case(plate, {"material": STEEL, "initiation": {"distance": 0.2, "direction": [0, 1, 0]}})
    history = random_history(0, 2, 1).envelope()
    history.stress[:, 12:] = np.nan  # the file has results on one edge only
    with pytest.raises(ff.InputError, match="no stresses below the hot spot"):
        find_hot_spots(assessment_of(case, None), history)


def test_a_node_that_lacks_one_load_case_is_no_hot_spot(plate):
    assessment = assessment_of(ff.load_case(plate, {"material": STEEL, "initiation": {}}), None)
    history = random_history(0, 40, 2)
    whole = find_hot_spots(assessment, history).governing
    history.stress[1, 0] = np.nan
    assert find_hot_spots(assessment, history).governing.cycles == approx(whole.cycles)


@pytest.mark.parametrize("distance", [{}, {"distance": {"coefficient": 1, "exponent": -0.1}}])
def test_the_search_for_the_worst_alone_gives_its_life(plate, distance):
    keys = {"criterion": "swt", "direction": [1, 1, 0], "region": "EDGE"} | distance
    assessment = assessment_of(ff.load_case(plate, {"material": STEEL, "initiation": keys}), None)
    history = random_history(1, 30, 2)
    history.mesh.node_sets["EDGE"] = np.flatnonzero((history.mesh.points[:, :2] < [10, 6]).all(axis=1))
    full, worst = (find_hot_spots(assessment, history, only_worst=only).governing for only in (False, True))
    assert (worst.node, worst.cycles) == approx((full.node, full.cycles), rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_many_nodes_leads_to_all_that_matter(plate, monkeypatch, seed):
    assessment = assessment_of(ff.load_case(plate, {"material": STEEL, "initiation.criterion": "swt"}), None)
    history = random_history(seed, 12, 3, finer=3)
    every = find_hot_spots(assessment, history)
    monkeypatch.setattr("fe_fatigue.analysis.counting._MANY", 60)
    sampled = find_hot_spots(assessment, history)
    matter = every.lives < 10 * every.governing.cycles
    assert sampled.lives[matter] == approx(every.lives[matter], rel=1e-9)
    assert sampled.normals.any(axis=1).sum() < every.normals.any(axis=1).sum()
