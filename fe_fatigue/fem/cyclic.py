"""Cycle a part, and record what the post-processors need."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from fe_fatigue.errors import Overload
from fe_fatigue.fem.equilibrium import Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fields import FieldHistory, Trace
from fe_fatigue.materials.model import ACCUMULATED, PLASTIC_STRAIN
from fe_fatigue.runtime.limits import MAX_STRAIN, require_memory
from fe_fatigue.tensors import MANDEL, Floats, Ints

#: The plastic strain that the adaptive choice allows the worst point in one increment.
_PLASTIC_STEP = 4e-4
#: The ligament has collapsed when half of it has strained plastically by this much.
_LIGAMENT_STRAIN = 0.1
#: The memory that a node's fields at one step take, with what is made of them.
FRAME_BYTES = 400.0


def cycle(solver: Solver, schedule: Schedule, index: int, increments: int) -> Iterator[tuple[float, bool]]:
    """Run one cycle, and after each increment yield the time and whether a leg ends there."""
    time = index * schedule.times[-1]
    for end, target in schedule.legs(index):
        count = 1 if schedule.smooth and time > 0 else increments
        loads = np.linspace(solver.load, target, count + 1)
        for step in range(1, count + 1):
            now = end if step == count else time + (end - time) * step / count
            solver.advance(loads[step], f"increment {step} of {count} at time {now:.4g} (cycle {index + 1})")
            yield now, step == count
        time = end
        _require_ligament(solver, time)


def _require_ligament(solver: Solver, time: float) -> None:
    """Hardening may go on finding equilibrium long after the part has ceased to be one."""
    structure, crack = solver.whole, solver.whole.part.crack
    plastic = solver.body.state[:, PLASTIC_STRAIN]
    size = np.sqrt(np.einsum("pk,pk->p", plastic, plastic) / 1.5)
    if size.max() < _LIGAMENT_STRAIN:
        return
    if not solver.opened.any() and size.max() > MAX_STRAIN:
        raise Overload(
            f"overload: the plastic strain reaches {size.max():.0%} at time {time:g}. Lower the load."
        )
    if crack is not None:
        size = solver.on_whole_points(size)
        ligament = np.setdiff1d(crack.nodes, structure.face[solver.opened])
        areas = structure.kinematics.areas[ligament, 0]
        if areas[(structure.kinematics.to_nodes @ size)[ligament] > _LIGAMENT_STRAIN].sum() > areas.sum() / 2:
            raise Overload(
                f"overload: the ligament collapses, half of it straining by more than {_LIGAMENT_STRAIN:.0%} "
                f"at time {time:g}. Lower the load."
            )


@dataclass(frozen=True)
class CyclicSolution:
    """The fields of the last cycle at `times`, and the whole history of some nodes and of watched sets."""

    history: FieldHistory
    times: Floats
    #: By node
    records: dict[int, Trace]
    watched: dict[str, Trace]

    def packed(self) -> dict[str, Any]:
        history, traces = self.history, [*self.records.values(), *self.watched.values()]
        return {
            **{
                f"nodal_{name}": getattr(history, name)
                for name in ("stress", "strain", "displacement", "accumulated")
            },
            "times": self.times,
            "trace_times": traces[0].time,
            "recorded": np.array(list(self.records)),
            "traces": np.array([[trace.stress, trace.strain] for trace in traces]),
        }

    @classmethod
    def unpacked(
        cls, arrays: Mapping[str, Floats], solver: Solver, schedule: Schedule, watched: list[str]
    ) -> Self:
        part = solver.whole.part
        history = FieldHistory(
            part.mesh,
            arrays["nodal_stress"],
            arrays["nodal_strain"],
            variable_amplitude=schedule.variable_amplitude,
            displacement=arrays["nodal_displacement"],
            accumulated=arrays["nodal_accumulated"],
            axisymmetric=part.analysis == "axisymmetric",
            mirrors=part.mirrors,
            counts=None if schedule.counts is None else schedule.counts[schedule.corner_at(arrays["times"])],
        )
        traces = (Trace(arrays["trace_times"], *pair) for pair in arrays["traces"])
        records = {int(node): next(traces) for node in arrays["recorded"]}
        return cls(history, arrays["times"], records, dict(zip(watched, traces, strict=True)))


def solve_cycles(
    solver: Solver,
    schedule: Schedule,
    cycles: int,
    increments: int | None,
    recorded: Ints,
    watched: Mapping[str, Ints],
    progress: Callable[[float], None],
) -> CyclicSolution:
    """`recorded` are nodes, and `watched` maps names to cells.

    Without `increments`, a cycle's plastic strain sets the next's.
    """
    kinematics, body, part = solver.whole.kinematics, solver.body, solver.whole.part
    means = [np.isin(kinematics.cell_of_point, cells)[None] for cells in watched.values()]
    probes = sparse.vstack(
        [kinematics.to_nodes[recorded], *(sparse.csr_array(m / m.sum()) for m in means)], "csr"
    )
    probed = np.unique(probes.indices)
    probes = probes[:, probed]
    times, traces = [0.0], [np.zeros((probes.shape[0], 2, 6))]
    frames: list[tuple[float, Floats, Floats, Floats]] = []
    legs = len(schedule.times)
    fewest, most = (2, 4) if schedule.variable_amplitude else (4, 4) if part.analysis == "3d" else (6, 16)
    count = increments or fewest
    require_memory(
        FRAME_BYTES * legs * (increments or most) * len(part.mesh.points), "the fields of one cycle"
    )
    for index in range(cycles):
        before = body.state[:, ACCUMULATED].copy()
        for time, _ in cycle(solver, schedule, index, count):
            times.append(time)
            traces.append(np.stack([probes @ field for field in solver.fields_at(probed)], axis=1))
            progress(time / (cycles * schedule.times[-1]))
            if time >= schedule.loop(cycles - 1)[0]:
                nodal = [kinematics.to_nodes @ field / MANDEL for field in solver.fields_at(slice(None))]
                frames.append((time, nodal[0], nodal[1], solver.whole_displacement()))
        if increments is None and index < 2 and cycles > index + 2:
            plastic = float((body.state[:, ACCUMULATED] - before).max()) / legs
            count = min(max(math.ceil(plastic / _PLASTIC_STEP), fewest), most)
    arrays = dict(
        zip(
            ("times", "nodal_stress", "nodal_strain", "nodal_displacement"),
            map(np.array, zip(*frames, strict=True)),
            strict=True,
        )
    )
    arrays["nodal_accumulated"] = np.maximum(
        kinematics.to_nodes @ solver.on_whole_points(body.state[:, ACCUMULATED]), 0
    )
    arrays |= {
        "recorded": recorded,
        "trace_times": np.array(times),
        "traces": np.array(traces).transpose(1, 2, 0, 3) / MANDEL,
    }
    return CyclicSolution.unpacked(arrays, solver, schedule, list(watched))
