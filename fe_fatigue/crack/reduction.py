"""From a growth test's record to its rates, and from rates to a Paris curve."""

import numpy as np

from fe_fatigue.errors import InputError
from fe_fatigue.materials.curves import Paris
from fe_fatigue.tensors import Floats


def secant_rates(cycles: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """ASTM E647's secant method: mean lengths, and the rates there."""
    return (lengths[1:] + lengths[:-1]) / 2, np.diff(lengths) / np.diff(cycles)


def polynomial_rates(cycles: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """ASTM E647's incremental polynomial: a parabola through each seven points, read at the middle one."""
    found = np.empty((max(len(cycles) - 6, 0), 2))
    for k in range(len(found)):
        scale = cycles[k + 6] - cycles[k]
        _, slope, value = np.polyfit((cycles[k : k + 7] - cycles[k + 3]) / scale, lengths[k : k + 7], 2)
        found[k] = value, slope / scale
    return found[:, 0], found[:, 1]


def fit_paris(intensity_ranges: Floats, rates: Floats) -> Paris:
    growing = rates > 0
    if growing.sum() < 2 or np.ptp(intensity_ranges[growing]) == 0 or intensity_ranges.min() <= 0:
        raise InputError("a Paris curve needs growth rates above zero at two values of dK or more.")
    m, intercept = np.polyfit(np.log(intensity_ranges[growing]), np.log(rates[growing]), 1)
    if not 0 < m <= 20:
        raise InputError(
            f"the rates give a Paris exponent of {m:.3g}. Check the columns, the width and the geometry."
        )
    return Paris(C=float(np.exp(intercept)), m=float(m))
