"""The data of the report's view: the part's surface, with its fields as levels on round scales."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_fatigue.mesh import Mesh
from fe_fatigue.report.scales import SHORTEST_LIFE, heat, round_scale
from fe_fatigue.report.style import tick_label
from fe_fatigue.report.surface import Surface, surface_of, thinned
from fe_fatigue.tensors import Floats

#: The triangles of a view at rest, which keep the page under about 15 MB, and of one that is being turned.
MOST_TRIANGLES, MOST_TURNING = 400_000, 50_000
#: Colour levels run from 0 to this. The next marks a node without a value.
_TOP = 254
_NO_VALUE = (205, 205, 205)


@dataclass(frozen=True)
class Field:
    """Nodal `values`. A life has its `runout`, and is shown by its logarithm, the shortest darkest."""

    title: str
    values: Floats
    runout: float | None = None


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype=dtype).tobytes()).decode()


def scale(field: Field) -> tuple[Floats, list[str]]:
    """Each node's place from 0 to 1 on a scale, and the labels of its evenly spaced, round ticks."""
    if field.runout is None:
        ticks = round_scale(np.array([0, np.nanmax(field.values)], dtype=float), False)
        return np.clip(field.values / ticks[-1], 0, 1), [tick_label(tick) for tick in ticks]
    lives = np.clip(field.values, SHORTEST_LIFE, field.runout)
    ticks = round_scale(lives, True)
    labels = [tick_label(tick, powers=True) for tick in ticks[::-1]]
    if np.nanmax(lives) >= min(ticks[-1], field.runout):
        labels[0] = "\N{GREATER-THAN OR EQUAL TO} " + labels[0]
    return np.clip(np.log(ticks[-1] / lives) / np.log(ticks[-1] / ticks[0]), 0, 1), labels


def scene(
    mesh: Mesh, fields: Sequence[Field], spots: Floats, mirrors: Sequence[tuple[int, float]]
) -> dict[str, Any]:
    """`spots` (spots, 3) stay finely drawn. The page's coordinates start from the first, for their digits."""
    scales = [(field, *scale(field)) for field in fields if np.isfinite(field.values).any()]
    mirrors, worst = [mirror for mirror in mirrors if mirror[0] < mesh.dimension], scales[0][1]
    still = thinned(surface_of(mesh), mesh.points, MOST_TRIANGLES, spots, worst)
    turning = thinned(still, mesh.points, MOST_TURNING >> len(mirrors), spots, worst)
    nodes = np.unique(still.triangles)
    colours = [*heat(_TOP + 1)(np.arange(_TOP + 1), bytes=True)[:, :3], _NO_VALUE]

    def packed(surface: Surface) -> Mapping[str, str]:
        triangles = _packed(np.searchsorted(nodes, surface.triangles), "<u4")
        return {"triangles": triangles, "outlined": _packed(surface.outlined, "u1")}

    def levels(places: Floats) -> str:
        return _packed(np.nan_to_num(places[nodes] * _TOP, nan=_TOP + 1).round(), "u1")

    return {
        "origin": spots[0].tolist(),
        "points": _packed(mesh.points[nodes] - spots[0], "<f4"),
        "still": packed(still),
        "turning": None if turning is still else packed(turning),
        "colours": _packed(colours, "u1"),
        "fields": [
            {"title": field.title, "levels": levels(places), "ticks": ticks}
            for field, places, ticks in scales
        ],
        "mirrors": [[axis, float(value - spots[0][axis])] for axis, value in mirrors],
        "solid": mesh.dimension == 3,
    }
