"""Carry a body from one load to the next.

The fast path iterates with a matrix that is already factorised, at first the elastic one, so that plastic
strain acts as a load; Anderson's method accelerates it. When the rate of convergence shows that a
factorisation would pay, the consistent tangent replaces the matrix, which makes a Newton step. Every
step has a line search, and an increment that fails is halved. The choices rest on counted work, never
on the clock, so a run repeats exactly.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fe_fatigue.errors import AnalysisError, Overload
from fe_fatigue.fem.anderson import Anderson
from fe_fatigue.fem.body import Body
from fe_fatigue.fem.cholesky import NotPositiveDefinite
from fe_fatigue.fem.structure import Structure
from fe_fatigue.materials.model import Model
from fe_fatigue.runtime.limits import MAX_STRAIN
from fe_fatigue.tensors import Bools, Floats, Ints

_MAX_ITERATIONS, _MAX_TANGENTS, _MAX_HALVINGS = 150, 20, 6
#: The iterations that are still needed with a new tangent.
_AFTER_TANGENT = 3
#: The increments of a cycle that are remembered however large the part is.
_LEAST_REMEMBERED = 16
#: More are remembered while they hold fewer numbers than this.
_REMEMBERED = 1e7


@dataclass(frozen=True)
class Trial:
    u: Floats  # (equations,)
    residual: Floats
    #: The forces out of balance, as a stress, over the highest stress so far.
    error: float
    stress: float


class Solver:
    """The state of a part: its `body`, `displacement` (nodes, 3) and the channels' values `load`."""

    def __init__(self, structure: Structure, model: Model, tolerance: float = 2e-4) -> None:
        self.structure, self.tolerance = structure, tolerance
        #: The part, of which a submodel's `structure` is a piece.
        self.whole = structure
        self.body = Body(structure, model)
        self.displacement = np.zeros_like(structure.part.mesh.points)
        self.load = np.zeros(len(structure.forces))
        self.work: Counter[str] = Counter()
        self.top_stress = 0.0
        self._areas = np.broadcast_to(structure.kinematics.areas, self.displacement.shape).ravel()[
            structure.dofs
        ]
        self._weights = 1 / np.sqrt(self._areas)
        self._forces = np.array([structure.load_of(forces) for forces in structure.forces])
        self._imposes = bool(structure.prescribed.any())
        self._face = slice(len(structure.dofs) - len(structure.face), None)
        self._failure = (np.inf, False)
        self.open_crack(structure.opened_to(0))

    def open_crack(self, opened: Bools) -> None:
        """Free these nodes of the face, and forget what was learnt at the crack's last length."""
        structure = self.structure
        self.opened = opened
        self.body.forget_guesses()
        self._elastic = np.array([structure.motion_of(u) for u in structure.unit_displacements(opened)])
        self._matrix = structure.linear
        # What plasticity and contact added to the elastic motion: in the last increment, and in each
        # increment of the last cycles, from which the same increment of the next is foreseen.
        self._last = np.zeros(len(self.load)), np.zeros(len(structure.dofs))
        self._cycle: dict[bytes, list[Floats]] = {}
        # The first loading flows far more than any later one, so nothing is foreseen from it.
        self._reversed = self.top_stress > 0

    def snapshot(self) -> dict[str, Floats]:
        """All that a solver needs to carry on from here with the next `open_crack`."""
        body = self.body
        own = {"displacement": self.displacement, "load": self.load, "top_stress": np.array(self.top_stress)}
        return {"strain": body.strain, "stress": body.stress, "state": body.state, **own}

    def restore(self, snapshot: dict[str, Floats]) -> None:
        self.body.restore(snapshot["strain"], snapshot["stress"], snapshot["state"])
        self.displacement, self.load = snapshot["displacement"], snapshot["load"]
        self.top_stress = float(snapshot["top_stress"])

    def fields_at(self, points: Ints | slice) -> tuple[Floats, Floats]:
        """Stress and strain at some of the whole part's integration points, or with a slice at all."""
        return self.body.stress[points], self.body.strain[points]

    def on_whole_points(self, values: Floats) -> Floats:
        """A measure of plasticity at the body's points, at all of the whole part's."""
        return values

    def whole_displacement(self) -> Floats:
        return self.displacement

    def advance(self, load: Floats, label: str, halvings: int = 0, ran_away: bool = False) -> None:
        """Reach equilibrium under `load`; `label` names the increment if that fails.

        So near a limit load that the last half step stalls, it tells of collapse that its whole `ran_away`.
        """
        start = self.load
        if self._increment(load):
            return
        error, runaway = self._failure
        if halvings < _MAX_HALVINGS:
            self.work["halvings"] += 1
            for target in ((start + load) / 2, load):
                self.advance(target, label, halvings + 1, runaway)
            return
        if runaway or ran_away:
            reached = ", ".join(f"{value:.4g}" for value in start)
            raise Overload(
                f"overload: the part collapses plastically in {label}, its limit load being about {reached}."
            )
        raise AnalysisError(
            f"no equilibrium was found in {label}: the relative residual is {error:.1e} after halving the "
            f"step {_MAX_HALVINGS} times. Check the material's constants, or lower the load."
        )

    def _increment(self, load: Floats) -> bool:
        change = load - self.load
        start = self._start()
        elastic = start + change @ self._elastic
        key = (np.round([self.load, load], 9) + 0.0).tobytes()
        last_change, last_extra = self._last
        onward = float(change @ last_change) / max(float(last_change @ last_change), 1e-300)
        if onward <= 0:
            self._matrix = self.structure.linear
            self._reversed |= bool(last_change.any())
        extra = _foresee(self._cycle[key]) if key in self._cycle else min(max(onward, 0), 2) * last_extra
        self.work["increments"] += 1
        trial = self._iterate(load, elastic + extra)
        if trial is None:
            self._matrix, self._last = self.structure.linear, (last_change, 0 * last_extra)
            self._cycle.pop(key, None)
            return False
        self.body.commit()
        self.displacement, self.load = self._spread(load, trial.u), load
        self.top_stress = trial.stress
        self._last = change, trial.u - elastic
        if self._reversed and (
            len(self._cycle) < max(_REMEMBERED / len(start), _LEAST_REMEMBERED) or key in self._cycle
        ):
            self._cycle[key] = [*self._cycle.get(key, [])[-2:], self._last[1]]
        return True

    def _start(self) -> Floats:
        return self.structure.motion_of(self.displacement)

    def _residual(self, load: Floats, u: Floats, internal: Floats) -> Floats:
        return load @ self._forces - self.structure.load_of(internal)

    def _step(self, now: Trial) -> Floats:
        gaps = self.structure.side * now.u[self._face]
        return self.structure.solve(self._matrix, now.residual, self.opened, gaps)

    def _norm(self, unbalanced: Floats) -> float:
        """Forces of one sign add up over the elements across a zone, which this norm allows for."""
        power = self.structure.part.mesh.dimension
        return float(unbalanced**2 @ unbalanced ** (power - 2)) ** (1 / power)

    def _spread(self, load: Floats, u: Floats) -> Floats:
        displacement = self.structure.displacement_of(u)
        if self._imposes:
            displacement += np.tensordot(load, self.structure.prescribed, axes=1)
        return displacement

    def _try(self, load: Floats, u: Floats) -> Trial:
        self.work["evaluations"] += 1
        side = self.structure.side
        u[self._face] = side * np.maximum(side * u[self._face], 0) * self.opened
        internal, stress = self.body.trial(self._spread(load, u))
        residual = self._residual(load, u, internal)
        unbalanced = np.abs(residual)
        # A bonded node may carry any force, and a closed one any pressure.
        unbalanced[self._face] *= self.opened & (
            (side * u[self._face] > 0) | (side * residual[self._face] > 0)
        )
        stress = max(stress, self.top_stress, 1e-300)
        unbalanced /= self._areas * stress
        return Trial(u, residual, self._norm(unbalanced), stress)

    def _search(self, load: Floats, now: Trial, direction: Floats) -> Trial:
        """Step along `direction`, and back up while that overshoots the least energy by far."""
        slope, length = float(direction @ now.residual), 1.0
        for _ in range(5):
            then = self._try(load, now.u + length * direction)
            new_slope = float(direction @ then.residual)
            if new_slope > -0.7 * slope or slope <= 0:
                break
            length *= max(0.1, slope / (slope - new_slope)) if np.isfinite(new_slope) else 0.1
        return then

    def _tangent_pays(self, errors: list[float]) -> bool:
        """Whether the iterations still to come would cost more than a new matrix and its own."""
        if len(errors) < 3 or not self.body.yielding_points:
            return False
        span = min(len(errors) - 1, 4)
        rate = np.log(min(errors[:-span]) / min(errors)) / span
        factor, points = self.structure.linear, self.body.yielding_points
        # Costs are in multiples of the time of one floating-point operation in LAPACK. In plane stress
        # a point that yields is returned several times.
        each = 15e3 if self.structure.part.analysis == "plane-stress" else 4e3
        iteration = 12 * factor.entries + 2e3 * len(self.body.strain) + each * points + 8e6
        remaining = np.log(errors[-1] / self.tolerance) / max(rate, 1e-3)
        if remaining <= _AFTER_TANGENT:
            return False
        tangent = (1.5 * factor.flops(self.body.yielding_cells()) + 3e4 * points + 4e7) / iteration
        tangent *= 1 if self.body.has_tangent else 2  # the first also condenses the elastic remainder
        return remaining > tangent + _AFTER_TANGENT and len(errors) > min(tangent / 2, 8)

    def _iterate(self, load: Floats, guess: Floats) -> Trial | None:
        now = self._try(load, guess)
        errors, tangents, anderson = [now.error], 0, Anderson(self._weights)
        size = self.structure.part.mesh.extent
        for _ in range(_MAX_ITERATIONS):
            runaway = np.abs(now.u).max() > MAX_STRAIN * size and self.body.trial_strain > MAX_STRAIN
            self._failure = now.error, runaway
            if runaway or not np.isfinite(now.error):
                return None
            if now.error <= self.tolerance:
                return now
            if self._tangent_pays(errors):
                if tangents == _MAX_TANGENTS:
                    return None
                tangents += 1
                self.work["factorisations"] += 1
                try:
                    self._matrix = self.body.tangent()
                except NotPositiveDefinite:
                    self._matrix = self.structure.linear
                errors, anderson = [now.error], Anderson(self._weights)
            self.work["back_solves"] += 1
            try:
                step = self._step(now)
            except np.linalg.LinAlgError:
                return None
            direction = anderson.direction(now.u, step)
            if not direction @ now.residual > 0:
                direction = step
                anderson.forget_all_but_last()
            now = self._search(load, now, direction)
            errors.append(now.error)
        return None


def _foresee(past: list[Floats]) -> Floats:
    """The next of a series whose changes shrink by a steady factor, as those of a settling loop do."""
    if len(past) < 3:
        return past[-1]
    earlier, later = past[1] - past[0], past[2] - past[1]
    return past[2] + np.clip(earlier @ later / (earlier @ earlier + 1e-300), 0, 1) * later
