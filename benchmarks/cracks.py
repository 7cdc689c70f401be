"""How Np depends on the mesh, and how the C(T) calibration carries over to a centre crack."""

import warnings

import numpy as np

import fe_fatigue as ff
from fe_fatigue.crack.handbook import intensity


def mesh_dependence():
    for increment in ("calibrated", 0.005):
        sizes = (0.05, 0.025, 0.0125)
        runs = [
            ff.run("model-o", overrides={"mesh.size": size, "propagation.increment": increment})
            for size in sizes
        ]
        lives = np.array([run.propagation.cycles for run in runs])
        print(
            f"increment {increment}: Np {lives.round()}, changes "
            f"{np.round(100 * (lives[1:] / lives[:-1] - 1), 1)} %",
            flush=True,
        )


def transfer():
    """The rate over Paris's at the handbook's dK, least and greatest along 1 mm of growth."""
    plate = {"kind": "centre-crack", "width": 200, "length": 600, "thickness": 1, "crack_length": 25}
    for steel in ("SM490", "HT780"):
        for analysis in ("plane-stress", "plane-strain"):
            ratios, misses = [], []
            for level in (15, 25, 40):
                swing = level / intensity("secant", 1, 25, 200)
                load = {"nominal": "gross", "axial": {"max": swing / 0.9, "ratio": 0.1}}
                run = ff.run(
                    {
                        "specimen": plate,
                        "mesh": {"analysis": analysis},
                        "material": steel,
                        "load": load,
                        "propagation": {},
                    }
                )
                table = run.propagation.table()
                handbook = intensity("secant", swing, 25 + table["length"], 200)
                ratios += list(table["rate"] / ff.load_material(steel).paris.rate(handbook))
                misses += list(np.abs(table["intensity_range"] / handbook - 1))
            single = run.propagation.calibration.constant[1]
            print(
                f"{steel}, {analysis}: {min(ratios):.2f} to {max(ratios):.2f}; dK within {max(misses):.1%}; "
                f"one increment misses by {single:.1f}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FatigueWarning)
    mesh_dependence()
    transfer()
