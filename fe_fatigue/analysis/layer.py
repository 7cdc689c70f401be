"""The residual stress of `[surface]`, put on a history."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fe_fatigue.analysis.damage import batches, local_fields
from fe_fatigue.fatigue.residual import at_depths, directions, relaxed
from fe_fatigue.fem.sampling import Line
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.specimen import abilities
from fe_fatigue.tensors import Floats


@dataclass(frozen=True)
class Layer:
    case: Case

    @property
    def _given(self) -> float | tuple[tuple[float, float], ...]:
        return self.case.surface.residual_stress if self.case.surface else 0

    @property
    def depth(self) -> float:
        """How deep a table goes, below which a crack may start. Zero if there is nothing to look into."""
        return (
            self._given[-1][0]
            if isinstance(self._given, tuple) and not abilities(self.case.specimen).uniform
            else 0
        )

    def _left(self, history: FieldHistory, given: Floats) -> tuple[Floats, Floats]:
        """What the load leaves of it (points,), and the tensor (points, 6) that this multiplies."""
        largest, material = replace(history.envelope(), residual=None), self.case.material
        left, unit = np.empty(len(given)), np.empty((len(given), 6))
        for some in batches(np.arange(len(given)), largest.steps):
            stress = local_fields(largest, material, some)[0]
            left[some], unit[some] = relaxed(given[some], stress, material), directions(stress)
        return left, unit

    def _on(self, history: FieldHistory, given: Floats) -> FieldHistory:
        left, unit = self._left(history, given)
        return replace(history, residual=left[:, None] * unit)

    def at_nodes(self, history: FieldHistory) -> FieldHistory:
        """A mesh seldom resolves a table, so its nodes take the worst that any depth has."""
        given = self._given
        worst = max(0, *(stress for _, stress in given)) if isinstance(given, tuple) else given
        return self._on(history, np.full(history.stress.shape[1], worst)) if worst else history

    def on_line(self, line: Line) -> Line:
        return (
            replace(line, history=self._on(line.history, at_depths(self._given, line.depths)))
            if self._given
            else line
        )

    def against_depth(self, line: Line) -> Callable[[Floats], Floats] | None:
        """What is left of it below a hot spot, for a crack to grow through."""
        if not self._given:
            return None
        left = self._left(line.history, at_depths(self._given, line.depths))[0]
        return lambda depths: np.interp(depths, line.depths, left)
