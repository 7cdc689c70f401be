"""The damage that a block of cycles does at the nodes of a history: bounded, roughly counted, or counted."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fe_fatigue.analysis.damage import Damage, batches, local_fields
from fe_fatigue.analysis.long_loads import GUIDE, POWERS, Basis, digest
from fe_fatigue.errors import InputError
from fe_fatigue.fatigue.criteria import PlaneCriterion
from fe_fatigue.fatigue.notch import dominant_stress, notch_response
from fe_fatigue.fatigue.plane_counting import PLANES, Counter
from fe_fatigue.fatigue.rainflow import rainflow
from fe_fatigue.fields import Anchor, FieldHistory
from fe_fatigue.materials.curves import LifeCurve
from fe_fatigue.runtime import threads
from fe_fatigue.tensors import Floats, Ints, norm

#: A range below this share of a block's largest is noise, and no cycle, unless such ranges do damage.
_NOISE = 0.05
#: A count takes about 400 bytes a step, so longer blocks are counted a node at a time.
_MOST_IN_PARALLEL = 2_000_000
#: The power of a range that damage goes with, and the share of the damage from which noise does some.
USUAL_POWER, _HARM = 5, 0.01
#: The share of its range by which a solved loop may fail to close.
_SLACK = 0.02
#: In steps times planes: the cost of polishing a step, and of rating one tip of an anchor's cycles.
_POLISHING, _ANCHORING = 40, 2000


class Block:
    """Damage is that of one pass through the block, so its inverse is the life in blocks."""

    def __init__(self, damage: Damage, curve: LifeCurve, history: FieldHistory) -> None:
        criterion = damage.criterion
        if not isinstance(criterion, PlaneCriterion) or getattr(criterion, "plane", "product") != "product":
            raise InputError(
                "this criterion cannot count a history on planes. Use another, or a constant amplitude."
            )
        self._damage, self._material, self._curve = damage, damage.material, curve
        self.history = damage.as_read(history)
        self._counter = Counter.of(criterion.parameter(damage.material), curve)
        self._counts = np.ones(history.steps) if history.counts is None else history.counts
        self._digest = None if history.weights is None else digest(history.weights, history.counts)
        whole: tuple[Ints, Floats] = np.arange(history.steps), self._counts
        self._rough, self._guide = (
            (self._digest.rough, self._digest.guide) if self._digest else (whole, whole)
        )

    def on(self, history: FieldHistory) -> Self:
        """The same block at other points."""
        other = copy.copy(self)
        other.history = self._damage.as_read(history)
        return other

    def cost(self, *, whole: bool) -> float:
        """Steps times planes, to count one node on all planes."""
        polishing = _POLISHING * self.history.steps if self._is_long and whole else 0
        anchoring = _ANCHORING * self.history.anchor.tips.size if self.history.anchor else 0
        return len((self._guide if whole else self._rough)[0]) * PLANES + polishing + anchoring

    @property
    def _is_long(self) -> bool:
        return self.history.weights is not None and self.history.steps > GUIDE

    def _counter_for(self, history: FieldHistory) -> Counter:
        """A loop must close at the step that holds its count, although a solved one never quite repeats."""
        solved = history.weights is None and history.counts is not None and np.ptp(history.counts) > 0
        return replace(self._counter, slack=_SLACK) if solved else self._counter

    def _search(self, history: FieldHistory, nodes: Ints, rough: bool) -> tuple[Floats, Floats]:
        assert history.counts is not None
        parts = [
            self._counter_for(history).search(
                *local_fields(history, self._material, some), history.counts, rough=rough
            )
            for some in batches(nodes, history.steps)
        ]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def _during(self, steps: Ints, counts: Floats) -> FieldHistory:
        whole = np.array_equal(steps, np.arange(self.history.steps))
        return replace(self.history, counts=counts) if whole else self.history.during(steps, counts)

    def count(self, nodes: Ints, *, rough: bool = False, whole: bool = True) -> tuple[Floats, Floats]:
        """The damage (nodes,) and its plane's normal (nodes, 3).

        A `rough` count tries fewer planes. It, and one that is not `whole`, take only a sample of the cycles.
        """
        whole &= not rough
        damage, frames = self._search(self._during(*(self._guide if whole else self._rough)), nodes, rough)
        if self._is_long and whole:

            def polish(k: int) -> None:
                damage[k], frames[k, 0] = self._counter.polish(*self._whole(nodes[k]), frames[k])

            threads.each(
                polish, np.flatnonzero(damage > 0).tolist(), worthwhile=self.history.steps < _MOST_IN_PARALLEL
            )
        if (anchor := self.history.anchor) is not None:
            some = slice(None, None, 1 + len(anchor.weights) // 5 if rough else 1)
            anchor = replace(anchor, tips=anchor.tips[:, some], weights=anchor.weights[some])
            solved, ruled = np.hstack(
                [self._of_anchor(anchor, part) for part in batches(nodes, anchor.tips.size)]
            )
            # Where the anchor's few cycles do next to nothing, they say nothing of the others.
            slight = 1e-3 * damage + 1e-200
            damage = damage * (solved + slight) / (ruled + slight)
        return damage, frames[:, 0, :3]

    def _of_anchor(self, anchor: Anchor, nodes: Ints) -> Floats:
        """(2, nodes): the damage of the anchor's cycles as solved and by the rule, each on its own plane."""
        (solved, strain), ruled = (
            [field[anchor.tips].reshape(2, -1, 6) for field in local_fields(history, self._material, nodes)]
            for history in (anchor.plastic, replace(self.history.during(anchor.steps), residual=None))
        )
        solved = solved + (1 - anchor.trust) * (ruled[0] - solved).mean(axis=0)
        values = [
            self._damage.criterion.evaluate(*loop, self._material)[0] for loop in ((solved, strain), ruled)
        ]
        return anchor.weights @ (1 / self._curve.cycles(np.reshape(values, (2, -1, len(nodes)))))

    def _whole(self, node: int) -> tuple[Floats, Floats, Floats]:
        stress, strain = local_fields(self.history, self._material, np.array([node]))
        return stress[:, 0], strain[:, 0], self._counts

    def loops(self, node: int) -> Floats:
        """(loops, 3): the two steps and the damage of each loop on a node's worst plane."""
        frame = self._search(self._during(*self._guide), np.array([node]), False)[1][0, 0]
        return self._counter_for(self.history).loops(*self._whole(node), frame)

    def cycles(self, node: int, *, whole: bool = True) -> int:
        """How many cycles the block has at a node."""
        steps, counts = (np.arange(self.history.steps), self._counts) if whole else self._guide
        stress = self._during(steps, counts).combine(self.history.stress[:, [node]])
        cycles = rainflow(np.nan_to_num(dominant_stress(stress)[0][:, 0]), repeat=True)
        times = counts[cycles.closed]
        sizes = cycles.range / cycles.range.max(initial=1e-300)
        harm = times * sizes**USUAL_POWER
        least = _NOISE if harm[sizes < _NOISE].sum() < _HARM * harm.sum() else 1e-6
        return max(1, round(times[sizes >= least].sum()))

    @cached_property
    def bound(self) -> Floats:
        """(nodes,) no less than the damage, from the norms of the tensors, which no plane can exceed."""
        if self._digest is None:
            return self._bound_of_steps(self.history, self._counts)
        bound = np.min([self._bound_of_sum(basis) for basis in self._digest.bases], axis=0)
        if anchor := self.history.anchor:
            counts = np.ones(len(anchor.steps))
            for tips in anchor.tips:  # NumPy reads past the end of values that `at` has to broadcast
                np.maximum.at(counts, tips, anchor.weights)
            bound = np.maximum(bound, self._bound_of_steps(anchor.plastic, counts))
        return bound

    def _bound_of_sum(self, basis: Basis) -> Floats:
        history, half = self.history, basis.half
        stress, strain = (
            norm(np.tensordot(basis.shapes, field, 1)) for field in (history.stress, history.strain)
        )
        peak = norm(np.tensordot(basis.middle, history.stress, 1)) + half @ stress
        return self._bound(
            history, peak, half @ stress, half @ strain, basis.variations @ strain, self._counts
        )

    def _bound_of_steps(self, history: FieldHistory, counts: Floats) -> Floats:
        def amplitude(field: Floats) -> Floats:
            return norm(field - (field.max(axis=0) + field.min(axis=0)) / 2).max(axis=0)

        stress, strain = history.stress, history.strain
        # Half the length of the path is no less than the sum of the ranges.
        length = np.maximum(counts, np.roll(counts, 1)) @ norm(strain - np.roll(strain, 1, axis=0)) / 2
        return self._bound(
            history, norm(stress).max(axis=0), amplitude(stress), amplitude(strain), length[None], counts
        )

    def _bound(
        self,
        history: FieldHistory,
        peak: Floats,
        stress: Floats,
        strain: Floats,
        sums: Floats,
        counts: Floats,
    ) -> Floats:
        """`stress` and `strain` are amplitudes, and `sums` the strain's `variations` for the first powers."""
        parameter, material, local = self._counter.parameter, self._material, strain
        peak = peak if history.residual is None else peak + norm(history.residual)
        if history.needs_notch_rule and material.model_name != "elastic":
            E, size = material.youngs_modulus, 1.5**0.5
            reached, total = notch_response(size * stress, material.cyclic_constants(), E)
            local = strain + size * (total - reached / E)
        largest = parameter.bound(peak, stress, local)
        # A smaller cycle's damage falls with its range at least as fast as the life curve's least slope says.
        lives = np.geomspace(1e25, 1e-3, 200)
        values = np.log(self._curve.value(lives))
        least = np.minimum.accumulate(-np.diff(np.log(lives)) / np.diff(values))
        power = (
            np.searchsorted(POWERS[: len(sums)], np.interp(np.log(largest + 1e-300), values[:-1], least)) - 1
        )
        cycles = (np.take_along_axis(sums, power[None], axis=0)[0] / (2 * strain + 1e-300)) ** POWERS[power]
        scales = (power >= 0) & (parameter.max_stress == 0)
        return np.where(scales, np.minimum(cycles, counts.sum() / 2), counts.sum() / 2) / self._curve.cycles(
            largest
        )
