"""The result folder as a user opens it: in VTK's reader, and in a real browser."""

import base64
import html
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.io.write import format_number
from fe_fatigue.mesh import Mesh
from fe_fatigue.report import sweep
from fe_fatigue.report.style import render
from fe_fatigue.report.surface import surface_of, thinned

TITLE = "</title><script>alert(1)</script>"
PROBE = """<script>
addEventListener("load", async () => {
  const byId = (id) => document.getElementById(id), canvas = byId("view");
  const shown = () => [...document.querySelectorAll(".plots img")].filter((image) => image.offsetWidth);
  const state = () => ({ plots: shown().map((image) => image.src), still: byId("still-stress").toDataURL() });
  const pixels = (of) => new Uint32Array(of.getContext("2d").getImageData(0, 0, 900, 700).data.buffer);
  const drawn = [...document.querySelectorAll("canvas")].map((of) => new Set(pixels(of)).size);
  const lowest = document.querySelector(".first").getBoundingClientRect().bottom;
  const views = [canvas.toDataURL()], before = state();
  window.requestAnimationFrame = (draw) => setTimeout(draw);
  for (const act of [
    () => byId("mirrored").click(),
    () => document.querySelector("tr[data-spot='1']").click(),
    () => canvas.dispatchEvent(new WheelEvent("wheel", {deltaY: -100})),
    () => canvas.dispatchEvent(new PointerEvent("pointermove", {buttons: 1, movementX: 80})),
    () => { byId("field").selectedIndex = 1; byId("field").dispatchEvent(new Event("change")); },
  ]) {
    act();
    await new Promise((done) => setTimeout(done, 400));
    views.push(canvas.toDataURL());
  }
  const after = state();
  console.log("PROBE " + JSON.stringify({
    widths: [...document.images].map((image) => image.naturalWidth),
    views: new Set(views).size, drawn, lowest,
    changed: after.plots.map((plot, k) => plot !== before.plots[k]), turned: after.still !== before.still,
    requests: performance.getEntriesByType("resource").length, title: document.title,
  }));
});
</script>"""


@pytest.fixture(scope="module")
def folder(cli, data, tmp_path_factory):
    out = tmp_path_factory.mktemp("model-o")
    printed = cli.json("run", data / "model-o.toml", "-o", out, "--set", f"title={TITLE}")
    assert printed == {
        key: value for key, value in json.loads((out / "result.json").read_text()).items() if key != "files"
    }
    return out


def test_the_summary(folder):
    summary = json.loads((folder / "result.json").read_text(), parse_constant=pytest.fail)
    start, growth = summary["initiation"], summary["propagation"]
    assert summary["life"] == {
        "cycles": approx(start["cycles"] + growth["cycles"]),
        "runout": False,
        "reason": None,
    }
    assert 0.625 * start["cycles"] ** -0.541 + 0.0091 * start["cycles"] ** -0.117 == approx(
        start["strain_range"], rel=1e-5
    )
    steel = ff.load_material("SM490")
    glinka, neuber = (
        2 * ff.strain_life(steel, 2.452, 150, 0, rule=rule).strain_amplitude for rule in ("glinka", "neuber")
    )
    assert 0.97 * glinka < start["strain_range"] < neuber
    assert summary["kt"]["axial"] == approx(2.452, rel=0.01) and growth["steps"][-1]["length"] == 1
    assert ff.load_case(summary["case"]).resolved() == summary["case"]


def test_the_fields_open_in_vtk(folder):
    reader = pyvista.get_reader(folder / "fields.pvd")
    assert (reader.time_values[0], reader.time_values[-1]) == (19, 20)
    grid, summary = reader.read()[0], json.loads((folder / "result.json").read_text())
    assert {
        "displacement",
        "stress",
        "strain",
        "plastic_strain",
        "strain_range",
        "life",
        "plane_normal",
    } <= set(grid.point_data)
    assert grid["life"].min() == approx(summary["initiation"]["cycles"], rel=1e-5)
    assert grid.area == approx(25 * 100 - 9 * np.pi, rel=1e-4)
    assert grid["stress"][grid.points[:, 1] == 100, 1] == approx(300 * 38 / 50, rel=2e-3)


def test_the_report_in_chromium(folder, tool, tmp_path):
    page = (folder / "report.html").read_text()
    assert len(page) < 3e6 and not re.search(r"""(src|href)=["'](?!data:)""", page)
    (tmp_path / "probed.html").write_text(page + PROBE)
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    flags += (
        " dump-dom enable-logging=stderr virtual-time-budget=5000 window-size=1280,800"
        + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    )
    command = [
        tool("chromium"),
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    log = subprocess.run(
        [*command, (tmp_path / "probed.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stderr
    (message,) = [line for line in log.splitlines() if "CONSOLE" in line]
    found = json.loads(re.search(r"PROBE (\{.*\})", message)[1])
    assert len(found["widths"]) >= 12 and min(found["widths"]) > 400
    assert len(found["drawn"]) == 4 and min(found["drawn"]) > 200 and found["views"] == 6
    assert found["changed"] == [True] * 4 and found["turned"] and found["lowest"] < 660
    assert found["requests"] == 0 and found["title"] == TITLE


def test_a_screenshot_needs_no_display(cli, folder, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    cli("view", folder, "--screenshot", tmp_path / "crack.png", "--crack", 0.5, "--field", "von_mises")
    assert np.ptp(imread(tmp_path / "crack.png")[..., :3], axis=2).mean() > 0.05
    assert "strain_range" in cli.error(
        "view", folder, "--screenshot", tmp_path / "x.png", "--field", "strain-range"
    )
    assert sys.platform != "linux" or "--screenshot" in cli.error("view", folder)


def test_our_own_crack_curve_feeds_the_fei_model(cli, folder):
    assert cli.json("fit", "crack-growth", folder, "--width", 50, "--stress-range", 228)["r_squared"] > 0.9


def read(folder):
    """A report's text as it is seen, without the case's own keys, and the data of its view."""
    page = (folder / "report.html").read_text()
    data = re.search(r'id="scene">(.*?)</script>', page)
    seen = re.sub(r"<(script|style|pre)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", seen)).split()), data and json.loads(data[1])


def test_the_first_screen_and_the_inputs_read_as_words(folder):
    (text, view), summary = read(folder), json.loads((folder / "result.json").read_text())
    assert f"How long {format_number(summary['life']['cycles'])} cycles" in text
    assert "Where Hot spot 1, at (6, 0, 0) mm" in text and "width 50 mm" in text
    assert "from 0 to 300 MPa (R = 0)" in text and not re.search(r"[{}]|\w_\w|None|\bnan\b", text)
    assert [one["label"] for one in view["fixtures"]] == ["symmetry", "axial: 0 to 300 MPa"]
    assert view["fields"][0]["ticks"][-2:] == ["10\u2075", "10\u2074"] and len(view["mirrors"]) == 2


def test_a_duty_cycle_leads_with_blocks_and_shows_its_worst_step(plate, tmp_path):
    events = [
        {"name": TITLE, "repeats": 3, "axial": {"max": 30, "ratio": 0}},
        {"name": "kerb", "axial": {"history": [0, 140, -60]}},
    ]
    material = {"youngs_modulus": 2e5, "tensile_strength": 900, "plasticity": {"model": "elastic"}}
    material |= {"swt_life": {"coefficient": 5, "exponent": -0.2}}
    tables = {"surface": {"roughness": 25, "residual_stress": 50}, "design": {"blocks": 10, "survival": 0.9}}
    case = plate | tables | {"material": material, "load": {"events": events}, "initiation": {}, "output": {}}
    result = ff.run(case, tmp_path)
    text, view = read(tmp_path)
    assert f"How long {format_number(result.life.blocks)} blocks" in text and result.design.verdict in text
    assert f"{TITLE} 3 " in text and f"kerb 1 {100 * result.events['kerb']:.1f} %" in text
    assert "Rz = 25 \u00b5m in air, with the given residual stress" in text and "90 % survival" in text
    stress = view["fields"][1]
    peak = max(base64.b64decode(stress["levels"])) / 254 * float(stress["ticks"][-1])
    assert peak == approx(140 * result.kt["axial"], rel=0.02)


def test_a_crack_that_is_critical_from_the_start_reads_as_such(tmp_path):
    result = ff.run(
        "plate-fracture", tmp_path, overrides={"propagation.initial_length": 30, "load.cycles": 1}
    )
    text = read(tmp_path)[0]
    assert result.life.cycles == 0 and "How long 0 cycles" in text and "Newman's crack closure" in text
    assert "without its crack" in text and not re.search("polished|Criterion|less time", text)


def test_a_run_out_says_why_and_shows_its_stress(plate, tmp_path):
    ff.run(plate, tmp_path, overrides={"output.report": True, "load.axial.max": 10, "load.cycles": 1})
    text, view = read(tmp_path)
    assert "How long Run-out No crack starts within" in text and "it is still a run-out" in text
    assert view["fields"][0]["title"].startswith("Von Mises")


def test_a_plain_specimen_has_no_view_and_a_weld_no_median(tmp_path):
    load = {"cycles": 2, "axial": {"max": 300, "ratio": -1}}
    case = {"specimen": {"kind": "plain"}, "material": {"name": "SM490"}, "load": load}
    ff.run(case | {"initiation": {"criterion": "notch-stress", "fat": 225}}, tmp_path)
    text, view = read(tmp_path)
    assert (
        view is None and "97.7 % survival" in text and not re.search("median|polished|other criteria", text)
    )
    assert f"cycles become {format_number(2e6 * (225 / 660) ** 3)}, 25 % fewer" in text


def test_a_large_surface_is_thinned_without_losing_its_peak_or_its_shape():
    grid = pyvista.ImageData(dimensions=(120, 120, 2), spacing=(1, 1, 0.3)).to_hexahedra()
    mesh = Mesh(np.array(grid.points, dtype=float), {"hexahedron": grid.cells_dict[12]})
    heat, whole = np.random.default_rng(1).random(len(mesh.points)), surface_of(mesh)
    few = thinned(whole, mesh.points, 5000, mesh.points[[heat.argmax()]], heat).triangles
    assert 1500 < len(few) <= 5000 < len(whole.triangles) / 10 and heat.argmax() in few
    assert np.linalg.det(mesh.points[few]).sum() / 6 == approx(119 * 119 * 0.3, rel=0.02)


def test_no_axis_magnifies_noise():
    rows = [{"mesh.size": k, "kt.axial": 2.45 + 1e-4 * k, "life.cycles": 1e5 + k} for k in range(3)]
    for column in ("kt.axial", "life.cycles"):
        render(figure := sweep._curves(rows, "mesh.size", column, []))
        low, high = figure.axes[0].get_ylim()
        assert low < rows[0][column] < high and high > 1.3 * low


def test_a_sets_name_cannot_leave_the_folder(data, tmp_path):
    overrides = {
        "specimen.sets": {"../../=x": {"x": [5, 6], "y": [0, 1]}},
        "output.watch": ["../../=x"],
        "load.cycles": 1,
        "load.axial.max": 10,
    }
    ff.solve(data / "plate-hole-3d.toml", tmp_path / "a" / "out", overrides=overrides)
    assert [path.parent for path in tmp_path.rglob("*watch*")] == [tmp_path / "a" / "out"]
