"""A criterion's parameter at the nodes of one cycle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fe_fatigue.fatigue.notch import correct_for_yield
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.fields import FieldHistory
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import Floats, Ints, norm, von_mises

#: Steps times nodes that are held at once.
_BATCH = 500_000
#: The factor on the fields that shows their power in a parameter, and the powers that are believed.
_NUDGE, _POWERS = 1.02, (0.5, 4)


def batches(nodes: Ints, steps: int) -> list[Ints]:
    size = max(1, _BATCH // steps)
    return [nodes[start : start + size] for start in range(0, len(nodes), size)]


def at_every_node(history: FieldHistory, measure: Callable[[Floats, Floats], Floats]) -> Floats:
    """A `measure` (nodes,) of stress and strain (steps, nodes, 6), which a large part cannot hold at once."""
    nodes = np.arange(history.stress.shape[1])
    return np.concatenate([measure(*history.at(some)) for some in batches(nodes, history.steps)])


def greatest_stress(history: FieldHistory) -> Floats:
    """(nodes,) by von Mises."""
    return at_every_node(history, lambda stress, _: von_mises(stress).max(axis=0))


def local_fields(history: FieldHistory, material: Material, nodes: Ints) -> tuple[Floats, Floats]:
    """Stress and strain (steps, nodes, 6), after Neuber's rule if they need it, and with any residual
    stress."""
    if history.needs_notch_rule and material.model_name != "elastic":
        stress = history.combine(history.stress[:, nodes])
        stress, strain = correct_for_yield(stress, material.cyclic_constants(), material.elasticity)
    else:
        stress, strain = history.at(nodes)
    return stress if history.residual is None else stress + history.residual[nodes], strain


@dataclass(frozen=True)
class Damage:
    """A criterion with its material."""

    criterion: Any
    material: Material

    def as_read(self, history: FieldHistory) -> FieldHistory:
        """Counting knows ranges of normal strain only, so a criterion of stress range is given stress for
        it."""
        return replace(history, strain=history.stress) if isinstance(self.criterion, NotchStress) else history

    def of_cycle(self, history: FieldHistory, nodes: Ints | None = None) -> tuple[Floats, Floats]:
        """The parameter (nodes,) and the normal (nodes, 3) of a cycle, or of a block's largest."""
        history = history.envelope()
        parts = [
            self.criterion.evaluate(*local_fields(history, self.material, some), self.material)
            for some in batches(np.arange(history.stress.shape[1]) if nodes is None else nodes, history.steps)
        ]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def bound_of_cycle(self, history: FieldHistory, nodes: Ints) -> Floats:
        """(nodes,) no less than the parameter of a `PlaneCriterion`, and far cheaper."""
        parameter, parts = self.criterion.parameter(self.material), []
        for some in batches(nodes, history.steps):
            stress, strain = local_fields(self.as_read(history), self.material, some)
            swings = (norm(field - field.mean(axis=0)).max(axis=0) for field in (stress, strain))
            parts.append(parameter.bound(norm(stress).max(axis=0), *swings))
        return np.concatenate(parts)

    def power(self, history: FieldHistory, node: int) -> float:
        """The power of the fields that the parameter goes with at a node: about 2 for SWT."""
        here = history.envelope(node).sampled(lambda field: field[:, [node]] * np.array([[1], [_NUDGE]]))
        values = self.of_cycle(here)[0]
        if not values.min() > 0:
            return 1.0
        return float(np.clip(np.log(values[1] / values[0]) / np.log(_NUDGE), *_POWERS))
