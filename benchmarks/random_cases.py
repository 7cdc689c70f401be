"""Seeded random cases over the specimens, parts, models, loads, surfaces and cracks:
 `random_cases.py [COUNT [FIRST_SEED]]`.

Each must end in a life, a run-out or one of our own diagnoses. An overload is checked against the
load: it counts as false while the net section's stress is below the material's proof stress.
"""

import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import numpy as np

import fe_fatigue as ff
from fe_fatigue.errors import Overload
from fe_fatigue.materials import library
from fe_fatigue.runtime.system import tune_process


def strap(random, width, folder):
    """Half of a strap with up to four holes and edge notches, and its gross over its least net section."""
    radii = width * 10 ** random.uniform(-2.5, -0.8, random.integers(2, 5))
    disks = "".join(
        f"Disk({k + 2}) = {{{random.choice([0, width / 2])}, {(k + 1) * width}, 0, {radius}}};"
        for k, radius in enumerate(radii)
    )
    (folder / "strap.geo").write_text(
        f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, {width / 2}, {5 * width}}}; {disks}'
        f"BooleanDifference{{ Surface{{1}}; Delete; }}{{ Surface{{2:{len(radii) + 1}}}; Delete; }}"
    )
    sets = {"X": {"x": 0}, "Y": {"y": 0}, "END": {"y": "max"}}
    keys = {"file": str(folder / "strap.geo"), "sets": sets, "fix": {"X": "x", "Y": "y"}, "loaded": "END"}
    return keys, 1 / (1 - 2 * radii.max() / width)


def draw(seed, folder):
    """A case, and its net-section equivalent stress over the cyclic proof stress."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    width, kind = (
        between(8, 120),
        pick(
            "plate-hole",
            "plate-notch",
            "plate-notch",
            "bar-notch",
            "bar-notch",
            "compact-tension",
            "file",
            "file",
            "plain",
        ),
    )
    notch = {"radius": width * between(0.004, 0.3), "angle": pick(0, 0, 30, 60, 120)}
    plate = {"width": width, "thickness": width * between(0.05, 0.3), "length": width * between(2, 5)}
    own, narrowing = strap(random, width, folder)
    specimen = {
        "file": own,
        "plain": {},
        "plate-hole": plate | {"diameter": width * between(0.03, 0.85)},
        "plate-notch": plate | notch | {"depth": width * between(0.02, 0.35), "sides": pick(1, 2, 2)},
        "bar-notch": notch
        | {"diameter": width, "net_diameter": width * between(0.4, 0.95), "length": 3 * width},
        "compact-tension": {"width": width, "crack_length": width * between(0.25, 0.6)},
    }[kind]
    analysis = "axisymmetric" if kind == "bar-notch" else pick(*["plane-stress", "plane-strain"] * 5, "3d")
    analysis = "plane-stress" if kind == "plain" or (kind, analysis) == ("file", "3d") else analysis
    steel = pick(pick("SM490", "HT780", "Al 7050-T7451"), pick(*library.search()).name)
    proof = ff.load_material(steel).cyclic_constants().proof_stress
    material = {
        "name": steel,
        "plasticity": {
            "model": pick("elastic", "masing", "masing", "masing", "chaboche", "subloading", "fatigue-ss")
        },
    }
    if random.random() < 0.1:
        material["plasticity"] = {"yield_stress": proof}
    names = {
        "bar-notch": ["axial", "torsion", "bending"],
        "compact-tension": ["axial"],
        "file": ["axial"],
        "plain": ["axial", "torsion"],
    }.get(kind, ["axial", "bending"])
    channels = [
        name for name in names if random.random() < {"axial": 0.8, "torsion": 0.6, "bending": 0.2}[name]
    ] or ["axial"]
    eccentric = {"compact-tension": 10, "file": narrowing}.get(
        kind, 1 + 3 * specimen["depth"] / (width - specimen["depth"]) if specimen.get("sides") == 1 else 1
    )
    points, level = pick(0, 0, 0, 0, 5, 300) * (kind != "compact-tension"), between(0.2, 2.5)
    load = {"cycles": pick(2, 3), "increments": pick(2, 3)}
    for name in channels:
        peak = level * proof / len(channels) / {"axial": eccentric, "torsion": 3**0.5, "bending": 1}[name]
        wave = {"max": peak, "ratio": pick(-1, 0, 0.1, 0.5), "phase": pick(0, 0, 0, 45, 90, 180)}
        load[name] = {"history": random.uniform(-1, 1, points).tolist(), "scale": peak} if points else wave
    initiation = {
        "criterion": pick(
            "strain-range", "swt", *["generalised-swt"] * 4, "fatemi-socie", "brown-miller", "findley"
        )
    }
    if random.random() < 0.35 and kind != "plain":
        initiation |= {
            "method": pick("point", "line"),
            "distance": pick("auto", {"coefficient": between(0.1, 2), "exponent": pick(0, -0.1)}),
        }
    mesh = {"analysis": analysis, "order": 2 if kind == "file" else 1} | (
        {"size": width / 40} if analysis == "3d" else {}
    )
    case = {
        "specimen": {"kind": kind, **specimen},
        "mesh": mesh,
        "material": material,
        "load": load,
        "initiation": initiation,
    }
    if kind == "compact-tension" or (
        channels == ["axial"] and kind not in ("file", "plain") and not points and random.random() < 0.3
    ):
        final = width / 20 if analysis == "3d" else between(0.1, 0.6)
        case["propagation"] = {
            "final_length": final,
            "cycles": 3,
            "increments": 2,
            "increment": pick("calibrated", 0.005),
        }
    elif kind != "plain" and random.random() < 0.4:
        case["propagation"] = {"method": "weight-function", "final_length": "fracture"}
        material["toughness"] = between(30, 150)
    if kind != "compact-tension" and random.random() < 0.4:
        stress = proof * random.uniform(-1, 0.5)
        case["surface"] = {"residual_stress": pick(stress, [[0, stress], [between(0.05, 0.5), 0]])}
        case["surface"] |= {"roughness": between(2, 200)} if ff.load_material(steel).tensile_strength else {}
    if random.random() < 0.15 and analysis != "3d" and "increment" not in case.get("propagation", {}):
        case["design"] = {"life": between(1e3, 1e7), "survival": pick(0.5, 0.9, 0.999)}
        initiation["fatigue_limit"] = pick(True, False)
    return case, level


def outcome(seed, folder):
    case, level = draw(seed, folder)
    try:
        life = ff.run(case).life
    except ff.InputError as error:
        return "refused", str(error)
    except ff.AnalysisError as error:
        # A sharp notch can break in one cycle before the net section yields.
        true = level > 1 or ("one cycle" in str(error) and level * max(ff.kt(case).kt.values()) > 2.5)
        kind = "overload" if isinstance(error, Overload) and true else "FALSE"
        return kind, f"at {level:.2f} of proof: {error}"
    except Exception:
        return "FALSE", traceback.format_exc(-3)
    return (
        ("run-out", "")
        if life.runout
        else ("life", "")
        if 0 <= life.cycles < np.inf
        else ("FALSE", str(life))
    )


if __name__ == "__main__":
    import warnings

    tune_process()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", ff.FatigueWarning)
    count, first = [*map(int, sys.argv[1:]), *(200, 0)[len(sys.argv) - 1 :]]
    tally = Counter()
    for seed in range(first, first + count):
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            kind, message = outcome(seed, Path(scratch))
        tally[kind] += 1
        if message or time.perf_counter() - started > 15:
            print(f"{seed:4} {kind:9} {time.perf_counter() - started:5.1f} s  {message}", flush=True)
    print(dict(tally))
    sys.exit(bool(tally["FALSE"]))
