"""Meshes, and Kt against independent quadratic solutions and handbook fits."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.image import imread
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.analysis.prepared import request_of
from fe_fatigue.report.preview import model_shot
from fe_fatigue.specimens.plates import PlateNotch

PLATE = {"width": 50, "thickness": 6, "length": 200}
BAR = {"kind": "bar-notch", "diameter": 8, "net_diameter": 5, "radius": 0.2, "angle": 60, "length": 40}
WAVE = {"max": 1, "ratio": -1}


@pytest.mark.parametrize(
    ("specimen", "expected"),
    [
        ({"kind": "plate-hole", "diameter": 12, **PLATE}, {"axial": 2.452}),
        ({"kind": "plate-hole", "diameter": 12.5, **PLATE}, {"axial": 2.436}),
        ({"kind": "plate-hole", "diameter": 25, **PLATE}, {"axial": 2.174}),
        ({"kind": "plate-notch", "depth": 6, "radius": 1.13, **PLATE}, {"axial": 4.554}),
        (BAR, {"axial": 3.784, "torsion": 2.036}),
    ],
)
def test_reference_values(cli, save, specimen, expected):
    found = cli.json("kt", save({"specimen": specimen}))
    assert found["kt"] == approx(expected, rel=0.003)
    assert 0 < found["error"]["axial"] < 0.003


def test_single_edge_notch_on_the_gross_section():
    specimen = {
        "kind": "plate-notch",
        "width": 25,
        "thickness": 6,
        "length": 150,
        "sides": 1,
        "depth": 5,
        "radius": 1.5,
    }
    assert ff.kt({"specimen": specimen, "load": {"nominal": "gross"}}).kt["axial"] == approx(6.21, rel=0.02)


def test_bending_of_a_deep_groove_is_neubers():
    """His hyperbolic notches, at a / r = 4, in a bar and in a plate."""
    q, root, nu = 4, 5**0.5, 0.3
    in_bar = (
        3
        / 4
        * (root + 1)
        * (3 * q - (1 - 2 * nu) * root + 4 + nu)
        / (3 * (q + 1) + (1 + 4 * nu) * root + (1 + nu) / (1 + root))
    )
    in_plate = 4 * q * 2 / (3 * (2 + (q - 1) * np.arctan(2)))
    bar = {"kind": "bar-notch", "diameter": 40, "net_diameter": 8, "radius": 1, "length": 120, "angle": 50}
    plate = {
        "kind": "plate-notch",
        "width": 40,
        "thickness": 1,
        "depth": 16,
        "radius": 1,
        "length": 120,
        "angle": 50,
    }
    for specimen, expected in [(bar, in_bar), (plate, in_plate)]:
        assert ff.kt({"specimen": specimen, "load": {"bending": WAVE}}).kt["bending"] == approx(
            expected, rel=0.04
        )


def test_a_faint_groove_leaves_the_beam_stresses():
    bar = {"kind": "bar-notch", "diameter": 10, "net_diameter": 9.999, "radius": 200, "length": 40}
    assert ff.kt({"specimen": bar, "load": {"bending": WAVE}}).kt == approx(
        {"axial": 1, "torsion": 1, "bending": 1}, abs=0.006
    )


def test_a_thin_3d_plate_is_in_plane_stress():
    thin = {"kind": "plate-hole", "diameter": 12, **PLATE, "thickness": 0.3}
    assert ff.kt({"specimen": thin, "mesh": {"analysis": "3d"}}).kt["axial"] == approx(2.452, rel=0.004)


@pytest.mark.parametrize(("analysis", "kind"), [("plane-stress", "quad"), ("3d", "hexahedron")])
def test_the_crack_path_is_regular_in_any_thread(analysis, kind):
    request = ff.MeshRequest(analysis, 0.05, crack_length=1)
    with ThreadPoolExecutor(1) as pool:
        part = pool.submit(PlateNotch(depth=6, radius=1.13, angle=60, **PLATE).build, request).result()
    assert list(part.mesh.cells) == [kind]
    path = part.mesh.points[part.crack.nodes]
    assert np.unique(19 - path[:, 0])[:21] == approx(np.arange(21) * 0.05)
    assert analysis != "3d" or np.unique(path[:, 2])[:21] == approx(np.arange(21) * 0.05)


def test_the_preview_names_each_set_and_points_each_load_its_way():
    loads = {
        "pin": {"set": "BORE", "bearing": [1, 0, 0]},
        "lever": {"set": "SIDE", "force": [0, 0, 1], "at": [40, 0, 0]},
        "weight": {"acceleration": [0, -1, 0], "unit": "g"},
    }
    sets = {"specimen.sets.SIDE.face_at": [-20, 20, 5], "specimen.sets.SPARE.z": 0}
    case = ff.load_case("lug", sets | {"load.channels": {name: load | WAVE for name, load in loads.items()}})
    part = case.specimen.build(request_of(case, list(loads)))
    shot = model_shot(part, tuple(loads))[0]
    assert {label["text"] for label in shot["labels"]} == {
        "BORE\nbearing pin",
        "FOOT\nfix xyz",
        "SIDE\nforce lever",
        "SPARE",
        "acceleration weight",
    }
    pin, lever, weight = (symbol for symbol in shot["symbols"] if symbol["shape"] == "arrow")
    tips = pin["points"] + pin["vectors"]
    assert np.hypot(*tips.T[:2]) == approx(10, rel=0.01) and (tips[:, 0] > 0).all()
    assert lever["points"][0] == approx([40, 0, 0]) and np.sign(lever["vectors"][0]) == approx([0, 0, 1])
    assert np.sign(weight["vectors"][0]) == approx([0, -1, 0])
    assert sum(symbol["shape"] == "cone" for symbol in shot["symbols"]) == 3


def test_a_pin_that_pushes_both_ways_has_the_kt_of_the_worse():
    coarse = {"specimen.refine": False}
    found = ff.kt("lug", overrides=coarse | {"load.channels.pin.ratio": -0.5})
    pulled = ff.kt("lug", overrides=coarse)
    assert found.kt == approx(pulled.kt) and found.hot_spots == pulled.hot_spots


def test_a_faulty_load_still_leaves_a_picture_of_the_sets(cli, tmp_path):
    words = ["--preview", tmp_path / "sets.png", "--set", "load.channels.pin.set=FOOT"]
    assert "flat" in cli.error("kt", "lug", *words)
    picture = imread(tmp_path / "sets.png")[..., :3]
    assert (np.ptp(picture, axis=2) > 0.15).mean() > 0.01  # the sets' colours
