"""Whole processes beside FElupe with PARDISO and CalculiX.

`solver.py [reference yielding large growth lives]`.

Needs `pip install ".[benchmark]"`, and `ccx` for the reference problem. Run it on an idle machine.
Our short runs are medians, from before and after FElupe's, with compiled code cached. Others are made once.
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import meshio
import numpy as np
import skfem

from fe_fatigue import Mesh
from fe_fatigue.formats.meshes.tidying import oriented
from fe_fatigue.formats.read import read_mesh
from fe_fatigue.specimens.transform import extruded

HERE = Path(__file__).resolve().parent
DATA = HERE.parent / "tests" / "data"
OURS = [sys.executable, "-m", "fe_fatigue"]


def measure(command, repeats=1, **environment):
    """The median run's seconds, peak GB, and standard output."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        process = subprocess.Popen(list(map(str, command)), env={**os.environ, **environment}, **pipes)
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        runs.append((time.perf_counter() - started, usage.ru_maxrss / 1e6, printed))
    return sorted(runs)[repeats // 2]


def report(name, run, ours=None, note=""):
    ratio = f"{run[0] / ours[0]:6.1f} times ours" if ours else ""
    print(f"{name:46}{run[0]:8.2f} s{run[1]:6.2f} GB {ratio} {note}", flush=True)


def finer(splits, layers):
    """The reference mesh with each quad quartered `splits` times, in `layers` layers."""
    coarse = read_mesh(DATA / "plate-hole-mesh.inp")
    base = coarse.cells["hexahedron"][coarse.points[coarse.cells["hexahedron"][:, 0], 2] == 0, :4]
    used, quads = np.unique(base, return_inverse=True)
    flat = skfem.MeshQuad(coarse.points[used, :2].T.copy(), quads.T.copy()).refined(splits)
    section = oriented(Mesh(np.pad(flat.p.T, ((0, 0), (0, 1))), {"quad": flat.t.T}))
    mesh = extruded(section, np.linspace(0, coarse.points[:, 2].max(), layers + 1))
    nodes = {"XSYM": (0, 0), "YSYM": (1, 0), "ZSYM": (2, 0), "TOP": (1, 60)}
    root = np.linalg.norm(mesh.points[mesh.cells["hexahedron"]].mean(axis=1) - [5, 0, 0], axis=1).argmin()
    sets = {name: mesh.nodes_at(*plane) for name, plane in nodes.items()}
    path = Path(f"mesh-{splits}-{layers}.inp").absolute()
    meshio.write(
        path, meshio.Mesh(mesh.points, mesh.cells, point_sets=sets, cell_sets={"ROOT": [np.array([root])]})
    )
    path.write_text(path.read_text().replace("C3D8RH", "C3D8"))
    return path, mesh.points.size


def solve(mesh, stress, cycles, **environment):
    sets = [
        f"--set={key}"
        for key in (f"specimen.file={mesh}", f"load.axial.max={stress}", f"load.cycles={cycles}")
    ]
    return measure([*OURS, "solve", DATA / "plate-hole-3d.toml", "-o", "out", *sets], **environment)


def beside_felupe(name, mesh, stress, cycles, repeats):
    runs = [solve(mesh, stress, cycles) for _ in range(repeats // 2)]
    theirs = measure([sys.executable, HERE / "felupe_peer.py", mesh, stress, cycles])
    runs += [solve(mesh, stress, cycles) for _ in range(repeats - repeats // 2)]
    ours, rows = (
        sorted(runs)[repeats // 2],
        np.genfromtxt("out/watch-ROOT.csv", delimiter=",", names=True)[4::5],
    )
    report(f"{name}: fe-fatigue", ours)
    miss = np.abs(np.column_stack([rows["eyy"], rows["syy"]]) / json.loads(theirs[2]) - 1).max()
    report(f"{name}: FElupe", theirs, ours, f"(peaks and valleys agree to {miss:.0e})")
    return ours, theirs


def main(wanted):
    reference = DATA / "plate-hole-mesh.inp"
    compileall.compile_dir(HERE.parent / "fe_fatigue", quiet=1)  # as pip does for the peers
    solve(reference, 260, 2)
    if wanted & {"reference", "lives"}:
        ours, felupe = beside_felupe("reference", reference, 225, 10, 9)
    if "reference" in wanted:
        report("reference: fe-fatigue, first run", solve(reference, 225, 10, NUMBA_CACHE_DIR="cold"))
        for name in ("plate-hole-mesh.inp", "plate-hole-calculix.inp"):
            shutil.copy(DATA / name, name)
        report(
            "reference: CalculiX",
            measure(["ccx", "plate-hole-calculix"], OMP_NUM_THREADS=str(os.cpu_count())),
            ours,
        )
    if "lives" in wanted:
        main_job = [*OURS, "run", "model-o", "-o", "out"]
        runs = {
            "Model-O, 2D, first run": (main_job, 1, {"NUMBA_CACHE_DIR": "colder"}),
            "Model-O, 2D, with report": (main_job, 3, {}),
            "Model-O, 3D, Chaboche, with report": ([*main_job, "--set=mesh.analysis=3d"], 1, {}),
            "Model-O, 3D, Fatigue SS, with report": ([*OURS, "run", "model-o-3d", "-o", "out"], 1, {}),
        }
        measure([*main_job, "--set=material.plasticity.model=fatigue-ss", "--set=mesh.analysis=plane-strain"])
        measure([*main_job, "--set=mesh.analysis=3d", "--set=mesh.size=0.4"])  # both only compile
        for name, (command, repeats, environment) in runs.items():
            run = measure(command, repeats, **environment)
            report(name, run, note=f"{run[0] / felupe[0]:.2f} of FElupe's reference time")
    if "yielding" in wanted:
        # 347 MPa on the net section, of 330 at yield. From 280 on, FElupe's Newton iteration diverges.
        beside_felupe("net section yields", reference, 260, 10, 9)
    if "large" in wanted:
        mesh, unknowns = finer(1, 20)
        beside_felupe(f"{unknowns:,} unknowns, 2 cycles", mesh, 225, 2, 1)
    for splits, layers in [(0, 7), (1, 7), (1, 20)] if "growth" in wanted else []:
        mesh, unknowns = finer(splits, layers)
        report(f"{unknowns:,} unknowns, 10 cycles: fe-fatigue", solve(mesh, 225, 10))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(set(sys.argv[1:]) or {"reference", "yielding", "large", "growth", "lives"})
