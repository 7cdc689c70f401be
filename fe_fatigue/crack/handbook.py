"""Handbook stress intensities of the usual crack-growth specimens."""

from collections.abc import Callable
from typing import Any

import numpy as np


def compact_tension(share: Any) -> Any:
    """K B sqrt(W) / P of ASTM E647's C(T) specimen, at a / W."""
    return (2 + share) / (1 - share) ** 1.5 * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], share)


#: Y(a / W) of K = Y S sqrt(pi a), and the a / W at which the ligament is gone. A centre crack's `a` is
#: its half length. The C(T) specimen's stress is P / (B W).
GEOMETRIES: dict[str, tuple[Callable[[Any], Any], float]] = {
    "tangent": (lambda share: np.sqrt(np.tan(np.pi * share) / (np.pi * share)), 0.5),
    "secant": (lambda share: np.cos(np.pi * share) ** -0.5, 0.5),
    # Tada's form, good to 0.5 % at any depth.
    "edge": (
        lambda share: (
            np.sqrt(np.tan(np.pi * share / 2) / (np.pi * share / 2))
            * (0.752 + 2.02 * share + 0.37 * (1 - np.sin(np.pi * share / 2)) ** 3)
            / np.cos(np.pi * share / 2)
        ),
        1.0,
    ),
    "compact-tension": (lambda share: compact_tension(share) / np.sqrt(np.pi * share), 1.0),
}


def intensity(geometry: str, stress: Any, length: Any, width: float) -> Any:
    """K in MPa sqrt(m), of lengths in mm."""
    return GEOMETRIES[geometry][0](length / width) * stress * np.sqrt(np.pi * length / 1000)
