"""Where a picture of a result looks from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fe_fatigue.analysis.damage import at_every_node
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.write import plain
from fe_fatigue.mesh import Mesh
from fe_fatigue.tensors import Floats, von_mises

#: A peak has fallen off where its field is below this share of it.
_FALLEN = 0.6


def span_round(mesh: Mesh, size: Floats, node: int) -> float:
    """The width in mm of a picture in which the peak of a field (nodes,) at a node is seen to fall off."""
    fallen = np.linalg.norm(mesh.points[size < _FALLEN * size[node]] - mesh.points[node], axis=1)
    fallen = fallen[fallen > 0]  # where materials meet, nodes coincide
    return min(4 * float(np.quantile(fallen, 0.02)) if len(fallen) else np.inf, 1.2 * mesh.extent)


def framing(history: FieldHistory, node: int) -> dict[str, Any]:
    """Where to look from to see a hot spot, and how much round it."""
    swings = at_every_node(history.envelope(node), lambda s, _: von_mises(np.ptp(s, axis=0) + 1e-6 * s[0]))
    mesh, focus, size = history.mesh, history.mesh.points[node], np.nan_to_num(swings)
    distance, span = np.linalg.norm(mesh.points - focus, axis=1), span_round(mesh, size, node)
    angles = (0.0, 0.0)
    if mesh.dimension == 3:  # from the side on which there is least material
        away = focus - mesh.points[distance <= span / 2].mean(axis=0)
        signs = np.where(away >= 0, 1, -1)
        angles = (-signs[0] * (0.9 if signs[2] > 0 else np.pi - 0.9), 0.45 * signs[1])
    # A hot spot on a plane of symmetry is a corner of the model, and belongs off the picture's centre.
    seen = mesh.points[np.abs(mesh.points - focus).max(axis=1) <= 0.6 * span] - focus
    lean = (seen.min(axis=0) + seen.max(axis=0)) / (2 * span) * (0.7 if mesh.dimension == 2 else 0.3)
    return plain({"focus": focus, "lean": lean, "span": span, "angles": angles})


def crack_shot(framed: Mapping[str, Any], length: float, final: float) -> dict[str, Any]:
    span = 2.5 * max(final, 0.1)
    return {
        **framed,
        "span": span,
        "open": span / 25,
        "caption": f"crack of {length:.4g} mm, displacement magnified",
    }
