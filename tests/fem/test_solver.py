"""The cyclic solver against CalculiX and closed forms."""

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.fem import cholesky, equilibrium


def peaks(folder):
    rows = np.genfromtxt(folder / "watch-ROOT.csv", delimiter=",", names=True)
    assert len(rows) == 100
    return rows[np.isin(rows["time"], [1, 2, 19, 20])]


def test_reference_plate_matches_calculix(cli, data, tmp_path):
    summary = cli.json("solve", data / "plate-hole-3d.toml", "-o", tmp_path)
    assert peaks(tmp_path)["eyy"] == approx([0.0060241, 0.0024387, 0.0060382, 0.0024759], rel=1e-3)
    assert peaks(tmp_path)["syy"] == approx([381.51, -337.34, 374.55, -359.12], rel=1e-3)
    assert summary["solution"]["stabilised"] is True


def test_kinematic_hardening_matches_calculix_with_nlgeom(data, tmp_path):
    kinematic = {"model": "chaboche", "yield_stress": 330, "backstresses": [{"modulus": 10_000, "rate": 0}]}
    ff.solve(data / "plate-hole-3d.toml", tmp_path, overrides={"material.plasticity": kinematic})
    assert peaks(tmp_path)["eyy"] == approx([0.0056784, 0.0020430, 0.0057122, 0.0020792], rel=0.015)


def test_the_structure_shows_masing_behaviour(plate):
    plate["material"] = {
        "youngs_modulus": 200_000,
        "plasticity": {"yield_stress": 250, "backstresses": [{"modulus": 8000}]},
    }
    root = ff.solve(plate, overrides={"load.cycles": 1, "load.increments": 10}).root.trace
    assert root.strain[10, 1] > 2 * 250 / 200_000
    assert root.strain[10] - root.strain[11:] == approx(2 * root.strain[1:11], abs=3e-5)
    assert root.stress[10, 1] - root.stress[11:, 1] == approx(2 * root.stress[1:11, 1], rel=2e-3)


@pytest.mark.parametrize("model", ["masing", "chaboche", "subloading", "fatigue-ss"])
@pytest.mark.parametrize("analysis", ["plane-stress", "plane-strain", "3d"])
def test_net_section_yielding_converges(plate, model, analysis):
    overrides = {
        "mesh.analysis": analysis,
        "mesh.size": 1,
        "material.plasticity.model": model,
        "load.cycles": 2,
    }
    result = ff.solve(plate, overrides=overrides | {"load.axial": {"max": 500, "ratio": 0}})
    body, kinematics = result.solution.solver.body, result.solution.solver.structure.kinematics
    # At rest the stresses are self-equilibrated, so they sum to nothing over the volume.
    assert kinematics.weights @ body.stress[:, 1] / kinematics.weights.sum() == approx(0, abs=0.02)
    assert result.root.trace.strain[:, 1].max() > 0.02


@pytest.mark.parametrize("model", ["chaboche", "subloading", "fatigue-ss"])
def test_a_thin_tube_out_of_phase_is_a_material_point(save, model):
    save(
        "Point(1)={500,0,0};Point(2)={501,0,0};Line(1)={1,2};Extrude{0,1,0}{Line{1};Layers{1};Recombine;}",
        "tube.geo",
    )
    specimen = {
        "kind": "file",
        "file": "tube.geo",
        "refine": False,
        "sets": {"A": {"y": 0}, "B": {"y": 1}},
        "fix": {"A": "yz"},
        "loaded": "B",
    }
    load = {
        "cycles": 2,
        "axial": {"max": 260, "ratio": -1},
        "torsion": {"max": 160, "ratio": -1, "phase": 90},
    }
    material = {"name": "SM490", "plasticity": {"model": model}}
    root = ff.solve(
        save({"specimen": specimen, "mesh": {"analysis": "axisymmetric"}, "material": material, "load": load})
    ).root.trace
    exact = ff.drive(
        ff.load_material(material).model(), {"syy": root.stress[1:, 1], "syz": root.stress[1:, 4]}, 1
    )
    assert np.abs(root.stress[:, [1, 4]]).max(axis=0) == approx([260, 160], rel=0.01)
    assert root.strain[1:, [1, 4]] == approx(np.column_stack([exact["eyy"], exact["eyz"]]), abs=3e-5)


def test_the_limit_load_of_a_bar_in_torsion():
    """Perfect plasticity holds 4/3 of the torque at first yield of the net section."""
    bar = {"kind": "bar-notch", "diameter": 10, "net_diameter": 8, "radius": 2, "length": 20}
    case = {
        "specimen": bar,
        "mesh": {"size": 0.2, "order": 1},
        "material": {"youngs_modulus": 200_000, "plasticity": {"yield_stress": 300}},
    }
    limit = 4 / 3 * 300 / 3**0.5
    assert (
        ff.solve(
            case | {"load": {"cycles": 1, "torsion": {"max": 0.98 * limit, "ratio": 0}}}
        ).history.accumulated.max()
        > 1e-3
    )
    with pytest.raises(ff.AnalysisError, match="overload"):
        ff.solve(case | {"load": {"cycles": 1, "torsion": {"max": 1.03 * limit, "ratio": 0}}})


def test_no_convergence_is_an_error_and_never_a_life(cli, plate, save, tmp_path, monkeypatch):
    monkeypatch.setattr(equilibrium, "_MAX_ITERATIONS", 1)
    message = cli.error("run", save(plate), "-o", tmp_path / "out", code=1)
    assert "increment" in message and "residual" in message
    assert not (tmp_path / "out" / "result.json").exists()


def test_an_unstable_loop_says_so(plate):
    plate["material"]["plasticity"] = {"yield_stress": 150, "voce": {"saturation": 200, "rate": 20}}
    summary = ff.solve(plate).summary()
    assert summary["solution"]["stabilised"] is False and "not stabilised" in str(summary["warnings"])


def test_a_hinge_that_stalls_at_its_limit_load_is_an_overload():
    case = {
        "specimen": {
            "kind": "compact-tension",
            "width": 71.27273334344285,
            "crack_length": 39.47831315236685,
        },
        "material": {"name": "HT780", "plasticity": {"yield_stress": 563.8559233968662}},
        "load": {"increments": 2, "axial": {"max": 109.03724294391834, "ratio": -1}},
        "propagation": {"final_length": 0.1819024191961339, "increment": 0.005},
    }
    with pytest.raises(ff.AnalysisError, match=r"overload: .* limit load being about 8\d"):
        ff.run(case)


def test_an_action_that_a_specimen_does_not_take_is_not_dropped_quietly(plate):
    plate["load"] = {
        "cycles": 1,
        "channels": {"axial": {"max": 9, "ratio": 0, "set": "A", "force": [0, 1, 0]}},
    }
    assert "load.channels.axial.force has no effect" in str(ff.solve(plate).warnings)


def test_the_number_of_threads_changes_nothing(plate, monkeypatch):
    fields = []
    for threads, least in ("1", 10), ("3", 10), ("8", 10), ("1", np.inf):
        monkeypatch.setattr(cholesky, "_THREADED", least)  # so that even this factor is cut in eight, or not
        monkeypatch.setenv("FE_FATIGUE_THREADS", threads)
        fields.append(
            ff.solve(
                plate, overrides={"mesh.analysis": "3d", "mesh.size": 0.5, "load.cycles": 1}
            ).history.stress
        )
    assert np.array_equal(fields[0], fields[1]) and np.array_equal(fields[0], fields[2])
    assert fields[0] == approx(fields[3], abs=1e-6)
