"""Decks for other solvers."""

import subprocess

import meshio
import numpy as np
from pytest import approx

import fe_fatigue as ff


def test_a_thick_plate_is_in_plane_stress_in_calculix(cli, tool, plate, save, tmp_path):
    plate["specimen"] |= {"thickness": 30}
    plate |= {"mesh": {"analysis": "plane-stress", "size": 0.5}, "load": {"axial": {"max": 100, "ratio": -1}}}
    plate["material"]["plasticity"] = {"model": "elastic"}
    said = cli("export", save(plate), "--to", "calculix", "-o", tmp_path / "deck")
    assert said.stdout == f"Wrote {tmp_path / 'deck' / 'job.inp'}\n" and "slice" in said.stderr
    subprocess.run([tool("ccx"), "job"], cwd=tmp_path / "deck", check=True, capture_output=True)
    case = ff.load_case(
        {"specimen": {"kind": "results", "file": str(tmp_path / "deck/job.frd")}, "material": "SM490"}
    )
    theirs = np.abs(case.specimen.read(case.folder, (), case.material.elasticity).stress).max(axis=(0, 1))
    assert theirs[1] == approx(100 * np.abs(ff.solve(plate).history.stress[..., 1]).max(), rel=0.005)
    assert theirs[2] < 0.002 * theirs[1]


def test_another_umat_is_kept_and_named(cli, plate, save, tmp_path):
    plate["material"]["plasticity"] = {"yield_stress": 300, "isotropic_modulus": 4000}
    plate["mesh"]["size"] = 1
    assert "chaboche.f, the UMAT" in cli("export", save(plate), "-o", tmp_path).stderr
    save("mine", "chaboche.f")
    assert "differs" in cli("export", save(plate), "-o", tmp_path).stderr
    assert (tmp_path / "chaboche.f").read_text() == "mine"


def test_a_set_keeps_its_weight_where_centre_nodes_are_dropped(tmp_path):
    points = [[x / 2, y / 2, 0] for x in range(9) for y in range(3)]
    cells = np.array([0, 6, 8, 2, 3, 7, 5, 1, 4]) + 6 * np.arange(4)[:, None]
    meshio.write_points_cells(tmp_path / "strip.vtu", 10 * np.array(points), [("quad9", cells)])
    sets = {"END": {"x": "min"}, "PART": {"x": [10, 30]}}
    deck = ff.export(
        {
            "specimen": {"kind": "file", "file": tmp_path / "strip.vtu", "sets": sets, "fix": {"END": "xy"}},
            "mesh": {"analysis": "plane-stress"},
            "material": {"youngs_modulus": 2e5, "density": 8000},
            "load": {"channels": {"g": {"set": "PART", "acceleration": [1, 0], "max": 1e6, "ratio": 0}}},
        }
    )
    rows = deck.partition("*CLOAD\n")[2].partition("*")[0].splitlines()
    assert np.loadtxt(rows, delimiter=",")[:, 2].sum() == approx(20 * 10 * 8e-9 * 1e6)
