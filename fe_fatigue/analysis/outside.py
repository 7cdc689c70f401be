"""Stresses that another solver found."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fe_fatigue.analysis.damage import at_every_node, greatest_stress
from fe_fatigue.analysis.superposition import under
from fe_fatigue.errors import InputError, warn
from fe_fatigue.fatigue.notch import dominant_stress
from fe_fatigue.fatigue.rainflow import rainflow
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import Floats, von_mises

#: The stress in MPa below which, and the shares of E above which, the units are doubted and then refused.
_LEAST_STRESS, _UNLIKELY, _IMPOSSIBLE = 5, 0.025, 0.1
#: The shares of the largest range from which a second cycle at its node, or detours anywhere, make a block.
_SECOND_CYCLE, _DETOURS = 0.02, 0.2


@dataclass(frozen=True)
class Outside:
    """A file's steps, or its unit load cases under the case's `schedule`."""

    method: ClassVar[str] = "outside"
    reason: ClassVar[str] = "the specimen brings its own stresses"

    history: FieldHistory
    schedule: Schedule | None

    @property
    def times(self) -> Floats:
        return np.arange(1.0, self.history.steps + 1) if self.schedule is None else self.schedule.times


def read_outside(case: Case, schedule: Schedule | None) -> Outside:
    if case.output.watch:
        raise InputError("outside results take no output.watch. Remove it.")
    history = case.specimen.read(case.folder, schedule.channels if schedule else (), case.material.elasticity)
    history = replace(history, needs_notch_rule=history.needs_notch_rule and case.yields)
    if schedule is None:
        history = replace(history, variable_amplitude=_holds_several_cycles(history))
    else:
        history = under(history, schedule)
    _require_plausible(history, case.material)
    return Outside(history, schedule)


def _require_plausible(history: FieldHistory, material: Material) -> None:
    top = float(np.nanmax(greatest_stress(history.envelope())))
    if top > _IMPOSSIBLE * material.youngs_modulus:
        raise InputError(
            f"the stress reaches {top:.3g} MPa, which is implausible. Check specimen.units and the load."
        )
    if not _LEAST_STRESS < top < _UNLIKELY * material.youngs_modulus:
        warn(f"The highest stress is {top:.3g} MPa, which is implausible. Check specimen.units and the load.")


def _holds_several_cycles(history: FieldHistory) -> bool:
    """Whether the steps are a block: anywhere, and not only where the stress swings most."""
    stress = history.stress
    node = np.nanargmax(at_every_node(history, lambda s, _: von_mises(s - s.mean(axis=0)).max(axis=0)))
    ranges = rainflow(dominant_stress(stress[:, [node]])[0][:, 0], repeat=True).range
    # One cycle travels its range twice. Plastic flow adds small detours, which do no damage.
    spans = np.ptp(stress, axis=0)
    detours = np.abs(stress - np.roll(stress, 1, axis=0)).sum(axis=0) / 2 - spans
    return bool(
        (ranges > _SECOND_CYCLE * ranges.max(initial=0)).sum() > 1
        or np.nanmax(detours) > _DETOURS * np.nanmax(spans)
    )
