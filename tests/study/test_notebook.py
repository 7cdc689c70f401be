"""Results at a prompt and in a notebook: reprs, tables, meshes, pictures, and saved folders."""

import base64
import io
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista
from matplotlib.image import imread
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.cli.summaries import run_text
from fe_fatigue.report import views
from fe_fatigue.report.findings import Findings

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "release" / "files"
CASE = {
    "title": "<b>mine</b>",
    "specimen": {"kind": "plate-hole", "width": 50, "thickness": 6, "length": 120, "diameter": 12},
    "mesh": {"size": 0.5},
    "material": {"name": "SM490"},
    "load": {"solution": "elastic", "axial": {"max": -40, "ratio": -5}},
    "output": {"report": False},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("result")


@pytest.fixture(scope="module")
def result(folder):
    return ff.run(CASE, folder)


def column(values):
    """As one cut from a larger table, whose labels are not its positions."""
    return pd.Series(values, index=range(len(values) + 4, 4, -1))


def test_the_mesh_has_the_saved_fields_of_the_worst_step(result, folder):
    steps = [pyvista.read(file) for file in sorted(folder.glob("fields-*.vtu"))]
    worst = max(steps, key=lambda step: step["von_mises"].max())
    for each in (result, ff.load_result(folder)):
        for grid, saved in [
            (each.to_pyvista(), worst),
            *((each.to_pyvista(k), s) for k, s in enumerate(steps)),
        ]:
            assert set(grid.point_data) == set(saved.point_data) and grid.active_scalars_name == "life"
            assert all(np.allclose(grid[name], saved[name], rtol=1e-6) for name in saved.point_data)
            assert np.array_equal(grid.cells, saved.cells) and np.array_equal(grid.celltypes, saved.celltypes)
        grid["life"][:], grid.points[:] = 0, 0  # the grid is the user's own
        assert each.to_pyvista()["life"].min() == approx(result.life.cycles, rel=1e-5)
        assert each.history.mesh.points.any()
    with pytest.raises(ff.InputError, match="steps 0 to"):
        result.to_pyvista(99)


def test_a_saved_result_answers_as_the_run_did(result, folder):
    saved = ff.load_result(folder)
    assert isinstance(saved, ff.Result) and saved.summary() == result.summary()
    assert (saved.life, saved.kt, saved.warnings) == (result.life, result.kt, result.warnings)
    assert saved.initiation.cycles == result.initiation.cycles and saved.propagation is None
    assert saved.case.resolved() == result.case.resolved()
    assert repr(saved).splitlines()[1:] == repr(result).splitlines()[1:]
    assert saved.tables == result.tables and saved.tables[0] == "hot_spots"
    for name in result.tables:
        pd.testing.assert_frame_equal(saved.to_pandas(name), result.to_pandas(name), check_dtype=False)


def test_a_result_shows_the_lines_that_the_command_prints(result, folder):
    printed = [" ".join(line.split()) for line in run_text(result.summary(), folder).splitlines()[:-1]]
    assert len(printed) > 3 and set(printed) < {" ".join(line.split()) for line in repr(result).splitlines()}


def test_a_released_folder_loads():
    saved = ff.load_result(RELEASED / "result")
    assert saved.life.cycles == approx(saved.initiation.cycles + saved.propagation.cycles)
    assert saved.to_pyvista()["life"].min() == approx(2014.09) == saved.to_pandas()["cycles"][0]
    assert saved.to_pandas("crack")["length"].tolist() == [0, 1]
    assert saved.history.at(0)[0].shape == (2, 6) and "367,900 cycles" in repr(saved)


def test_a_run_out_and_a_solution_without_a_life_show_and_load(tmp_path):
    ff.run(CASE, tmp_path, overrides={"load.axial.max": -0.5})
    saved = ff.load_result(tmp_path)
    assert saved.life.runout and saved.initiation.cycles == np.inf and "run-out" in repr(saved)
    solved = ff.solve(CASE, tmp_path)
    for each in (solved, ff.load_result(tmp_path)):
        assert each.life is None and "Life" not in each._repr_html_() and "sxx" in each.to_pandas()
        assert each.to_pyvista().active_scalars_name == "von_mises"
    with pytest.raises(ff.InputError, match="another run has replaced"):
        saved.to_pyvista()


def test_a_saved_block_says_that_it_holds_only_extremes(tmp_path):
    ran = ff.run(CASE, tmp_path, overrides={"load.axial": {"history": column([0, 200, -50, 120, -180])}})
    saved = ff.load_result(tmp_path)
    assert saved.life == ran.life and "blocks" in repr(saved)
    with warnings.catch_warnings(action="error", category=ff.FatigueWarning):
        saved.to_pyvista()
    with pytest.warns(ff.FatigueWarning, match="only the block's extremes"):
        assert saved.history.steps == 2


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(ff.InputError, match="not a finished result folder"):
        ff.load_result(tmp_path)
    (tmp_path / "result.json").write_text('{"format": 1}')
    with pytest.raises(ff.InputError, match="damaged"):
        ff.load_result(tmp_path)
    copy = shutil.copytree(RELEASED / "result", tmp_path / "copy")
    (copy / "fields-001.vtu").unlink()
    with pytest.raises(ff.InputError, match=r"fields-001\.vtu: this file of the result is missing"):
        ff.load_result(copy).to_pyvista()


def test_plot_checks_its_arguments_and_opens_the_window_on_a_whole_folder(result, monkeypatch):
    with pytest.raises(ff.InputError, match="Did you mean 'life'"):
        result.plot("live")
    with pytest.raises(ff.InputError, match="no hot spot 0"):
        result.plot(spot=0)
    opened = []
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr(
        views, "open_window", lambda folder, field, **_: opened.append((ff.load_result(folder).life, field))
    )
    assert result.plot() is None and opened == [(result.life, "life")]


def test_every_kind_of_result_is_short_and_tabulates(result, tmp_path):
    steel, growth = ff.load_material("SM490"), pd.read_csv(RELEASED / "growth.csv")
    strain = np.geomspace(0.002, 0.02, 8)
    lives = steel.strain_range_curve().cycles(2 * strain)
    swept = ff.sweep(CASE, {"load.axial.max": column([-30, -40])}, tmp_path, workers=1)
    kinds = [
        (result, "Life Nf", 1),
        (ff.kt(CASE), "on the net stress, at (6, 0, 0)", 1),
        (swept, "Shortest life", 2),
        (Findings({"kind": "tests"}, [{"series": "<b>"}] * 500, "text" * 500), "tests", 500),
        (ff.fit_sn(column([300, 250, 200]), column([1e5, 5e5, 4e6]), column([False] * 3)), "slope", 3),
        (ff.fit_strain_life(column(strain), column(lives), youngs_modulus=2e5), "ductility_exponent", 8),
        (ff.fit_crack_growth(growth.iloc[::-1, 0], growth.iloc[::-1, 1], 100, 60), "paris", len(growth)),
        (ff.fit_cyclic(steel, "masing", (column(strain), column(900 * strain**0.17))), "masing", 8),
        (ff.rainflow(column([0.0, 5] * 5000)), "range", 9999),
        (ff.strain_life(steel, 2, column(np.linspace(100, 200, 900))), "cycles", 900),
    ]
    for shown, word, rows in kinds:
        assert len(repr(shown)) < 800 and word in repr(shown) and word in (page := shown._repr_html_())
        assert len(page) < 4000 and "<b>" not in page and len(shown.to_pandas()) == rows
    assert swept.to_pandas()["life.cycles"][1] == approx(result.life.cycles)


def test_columns_give_what_lists_do():
    steel, block = ff.load_material("SM490"), [0.0, 200, -50, 120, -180]
    assert ff.history_life(steel, 2, column(block)).blocks == ff.history_life(steel, 2, block).blocks
    curve = steel.cyclic_constants()
    assert np.array_equal(*(ff.notch_response(given, curve, 2e5) for given in (column(block), block)))
    path = {"exx": [0.01, -0.01]}
    assert np.array_equal(*(ff.drive(steel.model(), given, 5)["sxx"] for given in (pd.DataFrame(path), path)))
    cases = [
        CASE
        | {
            "load": {"axial": {"history": form(block)}},
            "surface": {"residual_stress": {"depth": form([0, 1]), "stress": form([-90, 0])}},
        }
        for form in (list, column, lambda values: column(values).astype("Float64"))
    ]
    assert all(ff.load_case(case).resolved() == ff.load_case(cases[0]).resolved() for case in cases)


def test_pandas_is_optional(result, monkeypatch):
    with pytest.raises(ff.InputError, match="Did you mean 'root'"):
        result.to_pandas("rot")
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "<table>" in result._repr_html_()
    with pytest.raises(ImportError, match=r"fe-fatigue\[pandas\]"):
        result.to_pandas()


def test_the_shipped_notebook_runs(cli, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.reads(cli("example", "tour.ipynb").stdout, 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    shown = {
        cell.source.splitlines()[-1]: cell.outputs[-1].get("data")
        for cell in notebook.cells
        if cell.get("outputs")
    }
    assert (
        f"{round(ff.load_result(tmp_path / 'plate').life.cycles, -1):,.0f} cycles"
        in shown["result"]["text/html"]
    )
    picture = imread(io.BytesIO(base64.b64decode(shown["result.plot(spot=1)"]["image/png"])))[:450]
    assert len(np.unique(picture.reshape(-1, picture.shape[2]), axis=0)) > 200
