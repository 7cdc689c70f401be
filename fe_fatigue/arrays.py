"""Small steps on arrays that NumPy lacks."""

from typing import Any

import numpy as np

from fe_fatigue.tensors import Floats


def normalised(vectors: Floats) -> Floats:
    """Vectors (..., n) of length one. A zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def extended(at: Any, x: Floats, y: Floats) -> Any:
    """Straight interpolation that carries on along the first and the last piece."""
    k = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    return y[k] + (at - x[k]) * np.diff(y)[k] / np.diff(x)[k]
