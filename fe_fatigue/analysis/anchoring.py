"""Correct a long block's notch rule by the plastic solution of a few of its cycles.

The count of the whole block is multiplied by what plasticity makes of those cycles, over what the rule
does. The excerpt grows to the whole block as that shrinks to the length that is solved in full, so the life
does not jump there.
"""

from dataclasses import replace

import numpy as np

from fe_fatigue.analysis.damage import greatest_stress
from fe_fatigue.analysis.prepared import Prepared
from fe_fatigue.analysis.regions import materials_of
from fe_fatigue.analysis.submodelling import solved_where_needed
from fe_fatigue.fatigue.condensing import Condenser, principal_axes
from fe_fatigue.fem.cyclic import solve_cycles
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import Anchor, FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.materials.material import Material
from fe_fatigue.runtime.progress import Progress

_FEWEST_CYCLES = 6
#: Where the plastic strain is less than this share of the elastic one, any rule is right.
_ELASTIC = 0.005


def anchored(
    case: Case, prepared: Prepared, history: FieldHistory, short: int, progress: Progress
) -> FieldHistory:
    """`short` is the length of the longest block that is solved in full."""
    loads = history.weights
    assert loads is not None
    sizes = greatest_stress(history.envelope())
    if not any(_yields(material, sizes[nodes].max()) for material, nodes in materials_of(case, history.mesh)):
        return history
    counts = np.ones(len(loads)) if history.counts is None else history.counts
    wanted = max(short**2 // round(2 * counts.sum()), _FEWEST_CYCLES)
    if not (cycles := Condenser(loads, counts).cycles(wanted)):
        return history
    steps, tips = np.unique(np.array(list(cycles)).T, return_inverse=True)
    excerpt = Schedule.block(prepared.channels, loads[steps])
    solved, _ = solved_where_needed(
        case,
        prepared,
        excerpt,
        lambda solver: solve_cycles(
            solver,
            excerpt,
            max(case.load.cycles or 2, 2),
            case.load.increments or (1 if wanted == _FEWEST_CYCLES else None),
            np.zeros(0, dtype=int),
            {},
            lambda done: progress("Cycling the largest loads", done),
        ),
    )
    plastic = solved.history.during(np.flatnonzero(solved.times % 1 == 0))
    weights = np.array(list(cycles.values()))
    trust = 1 if principal_axes(loads).shape[1] < 2 else min(len(weights) / weights.sum(), 1)
    return replace(history, anchor=Anchor(steps, plastic, tips.reshape(2, -1), weights, trust))


def _yields(material: Material, stress: float) -> bool:
    if material.model_name == "elastic":
        return False
    return bool(
        material.cyclic_constants().plastic_strain(stress) > _ELASTIC * stress / material.youngs_modulus
    )
