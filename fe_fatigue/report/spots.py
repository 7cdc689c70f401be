"""What a picture or the window says of a point: the hot spots of a summary, a life, a loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fe_fatigue.tensors import Floats, as_matrix, von_mises

#: The weight of the hydrostatic stress, which makes tension the worse of two peaks that are nearly equal.
_TENSION_FIRST = 0.02


def spots_of(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The hot spots of result.json, each with a `view`.

    The first release listed none, so its one is the initiation's. A result without a life has a place alone.
    """
    start, view = summary.get("initiation", {}), summary["view"]
    spots = summary.get("hot_spots") or [start if "position" in start else {"position": view["focus"]}]
    views = [
        view,
        *({"focus": spot["position"], "lean": [0, 0, 0], "span": view["span"]} for spot in spots[1:]),
    ]
    return [{**spot, "view": own} for spot, own in zip(spots, views, strict=True)]


def worst_step(stress: Floats) -> int:
    """The step of stresses (steps, 6) with the greatest von Mises stress."""
    return int(np.nan_to_num(von_mises(stress) + _TENSION_FIRST * stress[:, :3].sum(axis=1)).argmax())


def loop_of(history: Floats) -> Floats:
    """Stress, strain and plastic strain (steps, 3, 6) along the greatest range of strain, as (3, steps)."""
    strain = history[:, 1]
    values, directions = np.linalg.eigh(as_matrix((strain[:, None] - strain[None]).reshape(-1, 6)))
    along = directions[values[:, -1].argmax(), :, -1]
    return (as_matrix(history) @ along @ along).T


def masing_loop(loop: Floats, hardening: float | None) -> Floats | None:
    """Stress and strain (2, points) round a whole loop, if `loop_of` has only one reversal of it.

    The way back is the way there, turned about. Between two tips alone, the way there follows n'.
    """
    moves = np.diff(loop[1])
    if not len(moves) or moves.min() < 0 < moves.max():
        return None
    rise = (loop - loop[:, :1])[:2]
    if len(moves) == 1 and hardening:
        share, (stress, strain, plastic) = np.linspace(0, 1, 30), loop[:, 1] - loop[:, 0]
        rise = np.array([share * stress, share * (strain - plastic) + share ** (1 / hardening) * plastic])
    return np.hstack([loop[:2, :1] + rise, loop[:2, -1:] - rise])
