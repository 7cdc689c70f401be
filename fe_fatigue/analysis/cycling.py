"""The incremental solution, cycle by cycle."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from fe_fatigue.analysis.cracking import needs_solver
from fe_fatigue.analysis.hot_spots import loudness
from fe_fatigue.analysis.prepared import Prepared
from fe_fatigue.analysis.submodelling import solved_where_needed, usual_cycles
from fe_fatigue.errors import InputError, Overload, warn
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.fem.cyclic import CyclicSolution, solve_cycles
from fe_fatigue.fem.equilibrium import Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import FieldHistory, Trace
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import Checkpoints
from fe_fatigue.materials.model import flow_stress
from fe_fatigue.runtime.progress import Progress
from fe_fatigue.specimen import abilities
from fe_fatigue.tensors import Floats, Ints

#: Nodes times legs of which a record is kept.
_RECORDED = 20_000
#: Above this strain a solution is said to be extrapolated.
_LARGE_STRAIN = 0.05


@dataclass(frozen=True)
class Cycled:
    """The fields of the last cycle at `times`, and the whole record of some nodes and of the watched sets.

    `solver` stands at the end of the last cycle, from where a crack can grow.
    """

    method: ClassVar[str] = "plastic"

    reason: str
    prepared: Prepared
    schedule: Schedule
    history: FieldHistory
    times: Floats
    records: dict[int, Trace]
    watched: dict[str, Trace]
    solver: Solver


def cycle_part(
    case: Case,
    prepared: Prepared,
    schedule: Schedule,
    reason: str,
    nodes: Ints,
    progress: Progress,
    checkpoints: Checkpoints,
) -> Cycled:
    mesh = prepared.part.mesh
    watched = {name: mesh.element_set(name, "output.watch") for name in case.output.watch}
    if (
        case.material.model_name != "elastic"
        and {"triangle", "tetra"} & mesh.cells.keys()
        and prepared.part.analysis != "plane-stress"
    ):
        warn(
            "Linear triangles and tetrahedra lock in plastic flow, and understate strain. Use quadratic ones."
        )
    cycles = case.load.cycles or usual_cycles(case, prepared, schedule)
    if schedule.variable_amplitude and cycles < 2:
        raise InputError("'load.cycles' must be 2 or more for a history: its first block starts from rest.")
    if prepared.part.precracked:
        cycles = 1  # the crack's own cycles follow
    if (saved := checkpoints.load("cycles")) is not None and np.isin(nodes, saved["recorded"]).all():
        solver = Solver(prepared.structures[0], case.material.model())
        cyclic = CyclicSolution.unpacked(saved, solver, schedule, list(watched))
        solver.restore(saved)
    else:
        cyclic, solver = solved_where_needed(
            case,
            prepared,
            schedule,
            lambda solver: solve_cycles(
                solver, schedule, cycles, case.load.increments, nodes, watched, partial(progress, "Cycling")
            ),
        )
        if needs_solver(case):
            checkpoints.save("cycles", cyclic.packed() | solver.snapshot())
    if not prepared.part.precracked and (top := np.abs(cyclic.history.strain).max()) > _LARGE_STRAIN:
        warn(
            f"The strain reaches {top:.0%}, where small-strain theory and the cyclic curve are both "
            "extrapolated."
        )
    return Cycled(
        reason, prepared, schedule, cyclic.history, cyclic.times, cyclic.records, cyclic.watched, solver
    )


def likely_spots(elastic: FieldHistory, allowed: Ints, cycles: int) -> Ints:
    """The nodes to record, as the hot spot is known only afterwards. A miss costs a second solution."""
    size = loudness(elastic)
    most = int(np.clip(_RECORDED / (cycles * elastic.steps), 20, 500))
    peaks = find_peaks(elastic.mesh, size, allowed).local[: most // 2]
    return np.union1d(peaks, allowed[np.argsort(-size[allowed])[:most]])


def require_strength(case: Case, prepared: Prepared, schedule: Schedule) -> None:
    """Refuse at once a net section that cannot hold. A notch's constraint may add 15 % in plane stress."""
    part = prepared.part
    if abilities(case.specimen).uniform:
        top = np.abs(np.tensordot(np.abs(schedule.corners).max(axis=0), prepared.unit.stress, 1)).max()
        if not 0.3 < top < 0.3 * case.material.youngs_modulus:
            raise InputError(
                'the loads are implausible. They are stresses in MPa or, with specimen.control = "strain", '
                "strains as ratios."
            )
    if part.net_stress is None or "axial" not in schedule.channels:
        return
    net = part.net_stress * np.abs(schedule.corners[:, schedule.channels.index("axial")]).max()
    flow = flow_stress(case.material.model(), 0.15)
    constraint = 1.16 if part.analysis == "plane-stress" else 3
    strength = case.material.tensile_strength or np.inf
    for limit, name in [(flow, "flow stress at 15 % strain"), (strength, "tensile strength")]:
        if net > constraint * limit:
            raise Overload(
                f"overload: the net section carries {net:.0f} MPa, and the material's {name} is {limit:.0f} "
                "MPa. Lower the load."
            )
    if net > strength:
        warn(
            f"The net section carries {net:.0f} MPa, above the tensile strength: the part may break on its "
            "first loading."
        )
