"""Sweeps, in local processes and on a loopback cluster."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.analysis import prepared
from fe_fatigue.io.shipped import locate
from fe_fatigue.report import sweep as sweep_report
from fe_fatigue.report.findings import Sweep
from fe_fatigue.study.batch import pools
from fe_fatigue.study.batch.batch import Outcome, _folder_name
from fe_fatigue.study.batch.worker import Job, run_job
from fe_fatigue.study.sweep import _search

DUTY = """
material = { name = "SAE 4340 (350 HB)", toughness = 100 }
surface = { finish = "machined", residual_stress = -50 }
propagation = { final_length = "fracture" }

[specimen]
kind = "file"
file = "lug.step"
refine = false
sets = { BORE = { face_at = [0, 10, 5] }, FOOT = { face_at = [-57, 0, 5] } }
fix = { FOOT = "xyz" }

[load]
solution = "elastic"
channels.pin = { set = "BORE", bearing = [1000, 0, 0] }
events = [
    { name = "taxi", repeats = 3, pin = { max = 30, ratio = 0.1 } },
    { name = "flight", pin = { history = "h.txt" } },
]
"""


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/*/result.json")}


def test_a_grid_with_failing_cases_resumes(cli, plate, save, tmp_path):
    case, out = save(plate), tmp_path / "out"
    command = [
        "sweep",
        case,
        "-o",
        out,
        "--vary",
        "load.axial.max=150,200,5000",
        "--vary",
        "specimen.diameter=8,12,70",
    ]
    cli(*command)
    rows = list(csv.DictReader((out / "summary.csv").read_text().splitlines()))
    lives = {
        (row["specimen.diameter"], row["load.axial.max"]): row["life.cycles"] or row["error"] for row in rows
    }
    assert float(lives["12", "200"]) == approx(ff.run(case).life.cycles, rel=1e-9)
    assert float(lives["8", "150"]) > float(lives["8", "200"])
    assert "overload" in lives["12", "5000"] and "diameter" in lives["70", "150"]
    assert {"sn.png", "kt.png", "life-map.png", "report.html"} <= {path.name for path in out.iterdir()}
    assert "<th>life</th><th>Kt, axial</th><th>doubt</th>" in (out / "report.html").read_text()
    before, table = stamps(out), (out / "summary.csv").read_text()
    lost = next(iter(before))
    lost.unlink()
    cli(*command)
    assert [path for path, stamp in stamps(out).items() if stamp != before[path]] == [lost]
    assert (out / "summary.csv").read_text() == table


def test_a_changed_input_file_is_run_again(plate, save, tmp_path):
    plate["load"] = {"solution": "elastic", "axial": {"history": "h.txt"}}
    lives = []
    for peak in (150, 200):
        save(f"{peak}\n-{peak}\n", "h.txt")
        lives.append(ff.sweep(save(plate), {"specimen.width": [50]}, tmp_path / "out").rows[0]["life.cycles"])
    assert lives[1] < lives[0] / 2


def test_a_worker_refuses_the_history_that_run_refuses(plate, save, tmp_path):
    save("strain [microstrain]\n0\n200\n-200\n", "gauge.csv")
    plate["load"] = {"solution": "elastic", "axial": {"history": "gauge.csv"}}
    with pytest.raises(ff.AnalysisError, match="every case failed"):
        ff.sweep(save(plate), {"specimen.width": [50, 60]}, tmp_path / "out", workers=2)
    assert (tmp_path / "out" / "summary.csv").read_text().count("a stress is needed") == 2


def test_a_misspelt_key_is_bad_input(cli, plate, save, tmp_path):
    assert "Did you mean 'max'" in cli.error(
        "sweep", save(plate), "-o", tmp_path / "out", "--vary", "load.axial.maxx=1,2"
    )


def test_a_worker_keeps_its_factorisation_between_loads(plate, tmp_path, monkeypatch):
    built, build = [], prepared.Structure
    monkeypatch.setattr(
        prepared,
        "Structure",
        lambda part, *rest, **keys: built.append(list(part.mesh.cells)) or build(part, *rest, **keys),
    )
    for load in (120, 130):
        assert (
            run_job(
                Job(
                    ff.load_case(plate, {"load.axial.max": load, "specimen.width": 47}).resolved(),
                    tmp_path,
                    tmp_path / str(load),
                )
            )
            is None
        )
    assert built.count(["quad"]) == 1


def test_a_killed_local_worker_costs_one_case(plate, tmp_path, monkeypatch):
    start, started = pools.LocalPool._start, []

    def doomed_first(pool, count):
        started.append(process := start(pool, count))
        if len(started) == 1:
            process.kill()
        return process

    monkeypatch.setattr(pools.LocalPool, "_start", doomed_first)
    first, second = ff.sweep(plate, {"load.axial.max": [150, 200]}, tmp_path, workers=1).rows
    assert "killed" in first["error"] and second["status"] == "ok"
    assert "150 failed: the worker was killed" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("find", ["load.axial.max", "specimen.diameter=5,30"])
def test_the_value_for_a_target_life(cli, plate, save, tmp_path, find):
    plate["load"]["nominal"] = "gross"
    plate["load"]["axial"]["max"] = 130
    (row,) = cli.json("sweep", save(plate), "-o", tmp_path / "out", "--find", find, "--target-life", 2e4)[
        "runs"
    ]
    key = find.partition("=")[0]
    assert ff.run(plate, overrides={key: row[key]}).life.cycles == approx(2e4, rel=0.005)


def test_a_target_out_of_bounds_says_so(cli, plate, save, tmp_path):
    assert "above the target at both" in cli.error(
        "sweep",
        save(plate),
        "-o",
        tmp_path / "o",
        "--find",
        "load.axial.max=50,60",
        "--target-life",
        1e3,
        code=1,
    )


def test_a_part_that_breaks_at_once_is_no_run_out():
    """Its life is zero, as when the crack that exists is critical."""
    search = _search(ff.Design("load.axial.max", 1e4, (100, 400)), 0)
    load = next(search)
    with pytest.raises(StopIteration) as end:
        while True:
            load = search.send(Outcome({}, "", {"life": {"cycles": 1e4 * (200 / load) ** 3 * (load < 300)}}))
    assert end.value.value is None and load == approx(200, rel=0.002)

    lives = {(1, 1): 5e4, (1, 2): 0.0, (2, 1): None}
    rows = [
        {"a": a, "b": b, "life.cycles": life, "life.runout": life is None, "error": None, "warnings": ""}
        for (a, b), life in lives.items()
    ]
    assert re.search(r"Shortest life +0 cycles", repr(Sweep(["a", "b"], rows, None)))
    rows.append(rows[2] | {"b": 2, "life.runout": None, "error": "overload"})
    cells = sweep_report._life_map(rows, "a", "b").axes[0].texts
    assert {t.get_position(): t.get_text() for t in cells} == {
        (0, 1): "0",
        (1, 0): "run-out",
        (1, 1): "failed",
    }


def test_long_histories_that_print_alike_get_folders_of_their_own():
    quiet, peaked = np.zeros((2, 5000))
    peaked[2500] = 300
    assert len({_folder_name({"load.axial": {"history": values}}) for values in (quiet, peaked)}) == 2


def test_a_duty_cycle_on_a_cad_part_resumes_on_a_cluster_though_a_worker_is_killed(save, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "inputs").mkdir()
    shutil.copy(locate("shipped:lug.step", tmp_path), tmp_path / "inputs")
    save("0.1\n1\n0.3\n0.8\n", "inputs/h.txt")
    case, grid = save(DUTY, "inputs/case.toml"), {"load.events.1.pin.scale": np.arange(45, 65, 5)}
    local = ff.sweep(case, grid, tmp_path / "local").rows
    first = ff.load_result(tmp_path / "local" / local[0]["folder"])
    assert len(first.summary()["hot_spots"]) > 1 and list(first.events) == ["taxi", "flight"]
    assert first.propagation.outcome == "fracture" and local[0]["life.blocks"] > local[-1]["life.blocks"]
    shutil.copytree(first.folder, tmp_path / "remote" / local[0]["folder"])
    finished = stamps(tmp_path / "remote")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, processes=True, **loopback) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL) for _ in range(2)]

        def sabotage(stage, done):
            if done > 0 and workers[0].poll() is None:
                os.kill(workers[0].pid, signal.SIGKILL)
                workers[0].wait()
                shutil.rmtree(tmp_path / "inputs")  # the workers must not need our files

        try:
            cluster.wait_for_workers(2, timeout=60)
            remote = ff.sweep(
                case, grid, tmp_path / "remote", scheduler=cluster.scheduler_address, progress=sabotage
            ).rows
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert not (tmp_path / "inputs").exists()
    assert remote == local and finished.items() < stamps(tmp_path / "remote").items()


def test_meshing_leaves_the_signal_handlers_alone():
    script = """
import os, signal, threading
from fe_fatigue.formats.meshes.meshing import gmsh_session

def mesh():
    with gmsh_session():
        pass

signal.signal(signal.SIGTERM, lambda *_: print("handled"))
(thread := threading.Thread(target=mesh)).start()
thread.join()
os.kill(os.getpid(), signal.SIGPIPE)
os.kill(os.getpid(), signal.SIGTERM)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "handled\n"
