"""A case's stress and strain history: by cyclic plasticity, by elastic superposition, or from a file."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from fe_fatigue.errors import InputError, warn
from fe_fatigue.fem.cyclic import CyclicSolution, solve_cycles
from fe_fatigue.fem.equilibrium import Collapse, Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import FieldHistory, Trace
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import Checkpoints
from fe_fatigue.materials.material import Material
from fe_fatigue.materials.model import Model
from fe_fatigue.study.loading import SHORT_BLOCK, schedule_of
from fe_fatigue.study.preparation import Prepared, prepare, region_of
from fe_fatigue.study.progress import Progress
from fe_fatigue.tensors import Floats, von_mises

#: The loop is stable when its strain range changes by less than this share in a cycle.
STABLE = 0.01


@dataclass(frozen=True)
class Solution:
    """The repeating history at `times`, and the whole record of the elastic hot spot, `root`."""

    method: Literal["plastic", "elastic", "outside"]
    history: FieldHistory
    times: Floats
    node: int
    root: Trace
    prepared: Prepared | None = None
    schedule: Schedule | None = None
    watched: dict[str, Trace] = field(default_factory=dict)
    solver: Solver | None = None
    material: Material | None = None

    @cached_property
    def cycle_ranges(self) -> Floats:
        """The root's equivalent strain range in each cycle of a plastic solution."""
        from fe_fatigue.fatigue.ranges import equivalent_range

        if self.method != "plastic" or self.schedule is None or self.material is None:
            return np.zeros(0)
        time, period = self.root.time, self.schedule.times[-1]
        cycles = [
            (start <= time) & (time <= end)
            for start, end in map(self.schedule.loop, range(round(time[-1] / period)))
        ]
        stress, strain = self.root.stress[:, None], self.root.strain[:, None]
        return np.array([equivalent_range(stress[c], strain[c], self.material.elasticity)[0] for c in cycles])

    @property
    def ratchet(self) -> float:
        """The equivalent strain by which the last cycle failed to close at the root."""
        if self.schedule is None or len(self.cycle_ranges) < 2:
            return 0.0
        before = np.abs(self.root.time - self.root.time[-1] + self.schedule.times[-1]).argmin()
        return float(von_mises(self.root.strain[-1] - self.root.strain[before]) / 1.5)

    @property
    def drift(self) -> float:
        """The share by which the last cycle changed the root's strain range or greatest stress."""
        ranges = self.cycle_ranges
        if self.history.accumulated is None or not self.history.accumulated.any() or self.schedule is None:
            return 0.0
        if len(ranges) < 2:
            return np.inf
        ago = (self.root.time[-1] - self.root.time) // self.schedule.times[-1]
        last, before = (self.root.stress[ago == k, :3].sum(axis=1) for k in (0, 1))
        peak = abs(last.max() - before.max()) / max(np.abs(last).max(), 1e-300)
        return float(max(abs(ranges[-1] - ranges[-2]) / max(ranges[-1], 1e-12), peak))


def local_fields(
    history: FieldHistory, material: Material, nodes: np.ndarray | slice
) -> tuple[Floats, Floats]:
    """Stress and strain (steps, nodes, 6), after Neuber's rule if the history needs it."""
    stress, strain = history.at(nodes)
    if not history.needs_notch_rule:
        return stress, strain
    from fe_fatigue.fatigue.notch import correct_for_yield

    return correct_for_yield(stress, material.cyclic_constants(), material.elasticity)


def solve_case(case: Case, progress: Progress, checkpoints: Checkpoints, *, cracked: bool) -> Solution:
    if case.kind == "results":
        return _outside(case)
    schedule, yields = schedule_of(case), case.material.model_name != "elastic"
    if cracked and case.propagation and schedule.variable_amplitude:
        raise InputError("a crack grows only under constant amplitude. Remove [propagation], or the history.")
    progress("Meshing", 0)
    swings = np.ptp(schedule.corners, axis=0)
    prepared = prepare(case, schedule.channels, swings, cracked=case.propagation is not None)
    node = int(prepared.severity(case, swings if swings.any() else np.abs(schedule.corners[0])).argmax())
    long = len(schedule.times) > SHORT_BLOCK and schedule.variable_amplitude
    choice = case.load.solution
    if prepared.bends_a_bar and (choice == "plastic" or case.propagation):
        raise InputError(
            "a bar under bending is solved elastically only. Remove load.solution and [propagation]."
        )
    plastic = choice == "plastic" or (choice == "auto" and yields and not long and not prepared.bends_a_bar)
    if case.propagation and yields and not plastic:
        raise InputError(
            'a crack needs the plastic solution. Remove load.solution, or set the model to "elastic".'
        )
    model = case.material.model()
    _require_strength(case, prepared, schedule, model)
    if plastic or (not yields and not prepared.bends_a_bar and (case.propagation or case.output.watch)):
        solution = _cycled(case, prepared, schedule, model, node, progress, checkpoints)
    elif case.output.watch:
        raise InputError(
            'output.watch needs the incremental solution. Remove it, or set load.solution = "plastic".'
        )
    else:
        solution = _superposed(case, replace(prepared.unit, needs_notch_rule=yields), schedule, "elastic")
        solution = replace(solution, prepared=prepared)
    return solution


def _require_strength(case: Case, prepared: Prepared, schedule: Schedule, model: Model) -> None:
    """Refuse at once a net section that cannot hold. A notch's constraint may add 15 % in plane stress."""
    part = prepared.part
    if part.net_stress is None or "axial" not in schedule.channels:
        return
    net = part.net_stress * np.abs(schedule.corners[:, schedule.channels.index("axial")]).max()
    strain = 0.15 * np.array([[1, -0.5, -0.5, 0, 0, 0]])
    flow = 1.5 * model.update(0 * strain, strain, model.initial_state()[None], False).stress[0, 0]
    constraint = 1.16 if part.analysis == "plane-stress" else 3
    strength = case.material.tensile_strength or np.inf
    for limit, name in [(flow, "flow stress at 15 % strain"), (strength, "tensile strength")]:
        if net > constraint * limit:
            raise Collapse(
                f"overload: the net section carries {net:.0f} MPa, and the material's {name} is {limit:.0f} "
                "MPa. Lower the load."
            )
    if net > strength:
        warn(
            f"The net section carries {net:.0f} MPa, above the tensile strength: the part may break on its "
            "first loading."
        )


def _cycled(
    case: Case,
    prepared: Prepared,
    schedule: Schedule,
    model: Model,
    node: int,
    progress: Progress,
    checkpoints: Checkpoints,
) -> Solution:
    mesh, solver = prepared.part.mesh, Solver(prepared.structures[0], model)
    watched = {name: mesh.element_set(name, "output.watch") for name in case.output.watch}
    if (
        case.material.model_name != "elastic"
        and {"triangle", "tetra"} & mesh.cells.keys()
        and prepared.part.analysis != "plane-stress"
    ):
        warn(
            "Linear triangles and tetrahedra lock in plastic flow, and understate strain. Use quadratic ones."
        )
    cycles = case.load.cycles or (2 if schedule.variable_amplitude else 10)
    if schedule.variable_amplitude and cycles < 2:
        raise InputError("'load.cycles' must be 2 or more for a history: its first block starts from rest.")
    if prepared.part.precracked:
        cycles = 1  # the crack's own cycles follow
    if (saved := checkpoints.load("cycles")) is not None:
        cyclic = CyclicSolution.unpacked(saved, solver, schedule, list(watched))
        solver.restore(saved)
    else:
        cyclic = solve_cycles(
            solver,
            schedule,
            cycles,
            case.load.increments,
            node,
            watched,
            lambda done: progress("Cycling", done),
        )
        if case.propagation:
            checkpoints.save("cycles", cyclic.packed() | solver.snapshot())
    solution = Solution(
        "plastic",
        cyclic.history,
        cyclic.times,
        node,
        cyclic.root,
        prepared,
        schedule,
        cyclic.watched,
        solver,
        case.material,
    )
    if not prepared.part.precracked:
        if solution.drift > STABLE:
            changed = (
                f"the last changed it by {solution.drift:.1%}"
                if np.isfinite(solution.drift)
                else "one cycle cannot show it"
            )
            warn(f"The loop has not stabilised in {cycles} cycle(s): {changed}. Raise load.cycles.")
        if solution.ratchet > max(0.25 * solution.cycle_ranges[-1], 1e-5):
            warn(
                f"The root still ratchets by {solution.ratchet:.2%} a cycle, and no criterion counts that "
                "as damage."
            )
        if (top := np.abs(cyclic.history.strain).max()) > 0.05:
            warn(
                f"The strain reaches {top:.0%}, where small-strain theory and the cyclic curve are both "
                "extrapolated."
            )
    return solution


def _superposed(
    case: Case, history: FieldHistory, schedule: Schedule | None, method: Literal["elastic", "outside"]
) -> Solution:
    if schedule is not None:
        history = replace(history, weights=schedule.corners, variable_amplitude=schedule.variable_amplitude)
    envelope = history.envelope()
    stress = envelope.at(slice(None))[0]
    swing = von_mises(stress - stress.mean(axis=0)).max(axis=0) + 1e-9 * von_mises(stress).max(axis=0)
    node = int(np.nan_to_num(swing * region_of(case, history.mesh)).argmax())
    if history.needs_notch_rule:
        _doubt_notch_rule(case.material, stress, node)
    times = np.arange(1.0, history.steps + 1) if schedule is None else schedule.times
    stress, strain = local_fields(history, case.material, np.array([node]))
    return Solution(method, history, times, node, Trace(times, stress[:, 0], strain[:, 0]), schedule=schedule)


def _doubt_notch_rule(material: Material, stress: Floats, node: int) -> None:
    from fe_fatigue.fatigue.notch import dominant_stress

    proof, sizes = material.cyclic_constants().stress(0.002), von_mises(stress).max(axis=0)
    if sizes[node] < 0.6 * proof:
        return
    warn("The fields are elastic, and Neuber's rule stands in for plasticity.")
    along, direction = dominant_stress(stress[:, [node]])
    if von_mises(stress[:, node] - along * direction).max() > 0.2 * sizes[node]:
        warn(
            "The hot spot yields under loads that are not proportional, for which Neuber's rule is only a "
            "rough guide."
        )
    if np.nanmedian(sizes) > proof:
        warn(
            "Most of the part yields, and there Neuber's rule understates the strain. Use the plastic "
            "solution."
        )


def _outside(case: Case) -> Solution:
    if case.propagation or case.output.watch:
        raise InputError("outside results take neither [propagation] nor output.watch. Remove it.")
    schedule = schedule_of(case) if case.load.applied else None
    history = case.specimen.read(case.folder, schedule.channels if schedule else (), case.material.elasticity)
    history = replace(
        history, needs_notch_rule=history.needs_notch_rule and case.material.model_name != "elastic"
    )
    if schedule is None:
        from fe_fatigue.fatigue.notch import dominant_stress
        from fe_fatigue.fatigue.rainflow import rainflow

        node = np.nanargmax(von_mises(history.stress - history.stress.mean(axis=0)).max(axis=0))
        ranges = rainflow(dominant_stress(history.stress[:, [node]])[0][:, 0], repeat=True).range
        history = replace(history, variable_amplitude=bool((ranges > 0.02 * ranges.max(initial=0)).sum() > 1))
        if history.needs_notch_rule:
            warn(
                "The steps have no strains, so their stresses are taken as elastic. If they are not, set "
                "specimen.strain."
            )
    top = float(
        np.nanmax(
            von_mises(replace(history, weights=schedule and schedule.corners).envelope().at(slice(None))[0])
        )
    )
    if top > 0.1 * case.material.youngs_modulus:
        raise InputError(
            f"the stress reaches {top:.3g} MPa, which is implausible. Check specimen.units and the load."
        )
    if not 5 < top < 0.025 * case.material.youngs_modulus:
        warn(f"The highest stress is {top:.3g} MPa, which is implausible. Check specimen.units and the load.")
    return _superposed(case, history, schedule, "outside")
