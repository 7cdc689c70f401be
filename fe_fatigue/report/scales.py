"""The colour scale of a field, alike in the report, the window and the pictures."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap

from fe_fatigue.tensors import Floats

#: Lives that are more decades than this above the shortest share the last colour.
_MOST_DECADES = 5
#: In cycles or in blocks, of which a part may last less than one.
SHORTEST_LIFE = 1e-3
#: A scale spans this share of its values at least, so that it does not magnify noise.
_LEAST_SPREAD = 0.05
_MOST_STEPS = 6
#: A value this near to a tick, in steps, needs no further one.
_SLACK = 1e-6


def heat(levels: int) -> ListedColormap:
    """From mild to worst, which is darkest: lightness alone tells them apart."""
    return ListedColormap(colormaps["magma_r"](np.linspace(0.02, 0.78, levels)))


def round_scale(values: Floats, logarithmic: bool) -> Floats:
    """Even ticks at round values, whose ends hold all of `values` but the longest lives."""
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (1, 1)
    if logarithmic:
        low, high = np.log10(np.maximum([low, high], SHORTEST_LIFE, dtype=float))
        last = np.ceil(high - _SLACK)
        first = min(np.floor(low + _SLACK), last - 1)
        return 10 ** np.arange(first, min(last, first + _MOST_DECADES) + 1)
    least = max(high - low, _LEAST_SPREAD * max(-low, high)) / _MOST_STEPS or 1
    step = next(s for s in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least)) if s >= least)
    first = np.floor(low / step + _SLACK)
    return step * np.arange(first, max(np.ceil(high / step - _SLACK), first + 1) + 1)
