"""Published tests, whose tables are not part of this project.

`published_tests.py keyhole TABLE PICTURE`: the SAE keyhole specimens (Tucker and Bussa), with the columns
material, Pmax_N, Pmin_N and last_recorded_reversals.
`published_tests.py virkler TABLE`: Virkler, Hillberry and Goel's 68 crack curves, with a column of half
lengths and then one of cycles for each.
"""

import csv
import sys
import warnings
from pathlib import Path

import numpy as np

import fe_fatigue as ff
from fe_fatigue.fatigue.distribution import shares_within
from fe_fatigue.report.plots import predicted_against_observed
from fe_fatigue.report.style import save_figure


def keyhole(table, picture):
    rows = []
    for test in csv.DictReader(Path(table).read_text().splitlines()):
        high, low = (11.2e-3 * float(test[key]) for key in ("Pmax_N", "Pmin_N"))
        life = ff.strain_life(ff.load_material(test["material"]), 3, (high - low) / 2, low / high)
        observed = float(test["last_recorded_reversals"]) / 2
        rows.append(
            {
                "series": test["material"],
                "observed": observed,
                "predicted": life.cycles,
                "nominal": life.nominal_cycles,
            }
        )
    save_figure(predicted_against_observed(rows), Path(picture))
    observed = np.array([row["observed"] for row in rows])
    for method in ("predicted", "nominal"):
        lives = np.array([row[method] for row in rows])
        print(method, shares_within(lives, observed), "ratios", np.percentile(lives / observed, [0, 50, 100]))


def virkler(table):
    lengths, *curves = np.loadtxt(table, delimiter=",", skiprows=1).T
    fits = [ff.fit_crack_growth(cycles, lengths, 152.4, 48.28).summary() for cycles in curves]
    columns = {
        "scatter index": [f["scatter_index"] for f in fits],
        "R squared": [f["r_squared"] for f in fits],
    }
    for name, values in (
        columns | {"m": [f["paris"]["m"] for f in fits], "S-N slope": [f["sn"]["slope"] for f in fits]}
    ).items():
        print(
            f"{name}: least, median, greatest {np.percentile(values, [0, 50, 100]).round(4)}, deviation "
            f"{np.std(values, ddof=1):.3g}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FatigueWarning)
    {"keyhole": keyhole, "virkler": virkler}[sys.argv[1]](*sys.argv[2:])
