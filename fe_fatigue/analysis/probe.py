"""Read one hot spot again: by another criterion, under another load, or at other depths.

Only the few points below the spot are assessed, so the cost does not grow with the part.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fe_fatigue.analysis.assessment import Assessment
from fe_fatigue.analysis.hot_spots import HotSpots, Search, Spot
from fe_fatigue.analysis.regions import materials_of
from fe_fatigue.fem.sampling import Line, sample_line
from fe_fatigue.fields import FieldHistory
from fe_fatigue.materials.curves import LifeCurve
from fe_fatigue.tensors import Floats

#: The depths that the line method's mean is taken over.
_MEANS = 32
#: A distance depends but weakly on the life, so a few rounds of substitution settle it.
_ROUNDS = 4


@dataclass(frozen=True)
class Probe:
    """A `spot` of a `history` under `factor` times its load."""

    assessment: Assessment
    history: FieldHistory
    spot: Spot
    cycles_per_block: int | None
    factor: float = 1.0

    @classmethod
    def of(cls, whole: Assessment, found: HotSpots, history: FieldHistory, spot: Spot) -> Self:
        """With the assessment, among those of the `whole` part, of the material that the spot lies in."""
        held = [material for material, nodes in materials_of(whole.case, history.mesh) if spot.node in nodes]
        choices = [found.search.assessment, whole, *whole.regions]
        own = next(one for one in choices if any(one.case.material is material for material in held))
        return cls(own, history, spot, found.search.cycles_per_block)

    @property
    def curve(self) -> LifeCurve:
        return self.assessment.curve_for(self.history)

    def line(self, count: int, reach: float) -> Line:
        profile, given = self.spot.profile, self.assessment.case.initiation.direction
        along = profile.line.direction.tolist() if profile else given
        return sample_line(self.history, self.spot.node, count, along, reach)

    def along(self, line: Line, *, rough: bool = False) -> Floats:
        """The parameter (depths,) that the case's method reads on a line."""
        history, points = line.history, np.arange(len(line.depths))
        if self.factor != 1:
            history = replace(
                history, stress=self.factor * history.stress, strain=self.factor * history.strain
            )
        search = Search(self.assessment, history, points, points)
        search.cycles_per_block = self.cycles_per_block
        return search.profile(replace(line, history=history), rough=rough).values

    def cycles(self, depth: float | None) -> float:
        """The life that is read at a depth; with None, at the spot's node."""
        if not depth:
            here = self.history.sampled(lambda field: field[:, [self.spot.node]])
            line = Line(self.spot.position, np.zeros(3), np.zeros(1), here)
        else:
            line = self.line(_MEANS, depth)
        if self.assessment.case.initiation.method != "line":
            line = replace(line, depths=line.depths[-1:], history=line.history.sampled(lambda f: f[:, -1:]))
        return float(self.curve.cycles(self.along(line)[-1]))

    def life(self) -> float:
        """At the spot's own distance, which may move with the life."""
        law, cycles = self.assessment.law, self.cycles(self.spot.distance)
        for _ in range(_ROUNDS if law and law.exponent else 0):
            assert law is not None
            cycles = self.cycles(float(law(np.clip(cycles, 1, self.assessment.case.initiation.runout))))
        return cycles
