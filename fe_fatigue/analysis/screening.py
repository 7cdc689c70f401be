"""Search the planes of a large part only where the crack may start."""

import numpy as np

from fe_fatigue.analysis.damage import Damage
from fe_fatigue.fatigue.criteria import PlaneCriterion
from fe_fatigue.fields import FieldHistory
from fe_fatigue.tensors import Floats, Ints

#: With no more nodes than this, searching them all takes a few seconds.
MANY_NODES = 50_000
#: A node below the surface is searched if its bound reaches this share of a parameter that was found.
_FLOOR = 0.5
_SAMPLE = 200


def screened(
    damage: Damage, history: FieldHistory, nodes: Ints, allowed: Ints, surface: Ints
) -> tuple[Floats, Floats]:
    """The parameter (all nodes,) and its normal, set at `nodes`.

    It is exact on the `surface`, and wherever a bound lets it come near the highest of those `allowed`. The
    rest only colour the picture: they take their bound, lowered as it is in a sample of them.
    """
    values, normals = np.zeros(len(history.mesh.points)), np.zeros((len(history.mesh.points), 3))
    if isinstance(damage.criterion, PlaneCriterion) and history.residual is None:
        values[nodes] = damage.bound_of_cycle(history, nodes)
        found = damage.of_cycle(history, allowed[np.argsort(-values[allowed])[:_SAMPLE]])[0].max()
        low = (values[nodes] > 0) & (values[nodes] < _FLOOR * found) & ~np.isin(nodes, surface)
        nodes, rest = nodes[~low], nodes[low]
        if len(sample := rest[:: len(rest) // _SAMPLE + 1]):
            values[rest] *= np.median(damage.of_cycle(history, sample)[0] / values[sample])
    values[nodes], normals[nodes] = damage.of_cycle(history, nodes)
    return values, normals
