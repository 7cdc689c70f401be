"""The strain range at a crack's tip, from cycling the cracked part."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fe_fatigue.fatigue.ranges import equivalent_range
from fe_fatigue.fem.cyclic import cycle
from fe_fatigue.fem.equilibrium import Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fem.structure import Structure
from fe_fatigue.runtime.memo import by_identity
from fe_fatigue.tensors import MANDEL, Bools, Floats, Ints

#: The residual that cracked solutions are held to. Their highest stress is that of the singular tip.
TOLERANCE = 2e-3
#: The crack length at which the front passes each point (..., 3).
Depth = Callable[[Floats], Floats]


@dataclass(frozen=True)
class TipRule:
    """How the strain range is taken: averaged within `zone` mm of the front or, with no zone, at the
    worst point of the cells on the front. Cycling stops when it changes by less than `stable`."""

    zone: float
    cycles: int = 10
    increments: int = 3
    stable: float = 0.01


@dataclass(frozen=True)
class Tip:
    """The rule's strain range in each cycle at one length, that of the worst point on the front in the
    last, and the nodal fields at the corners of the last."""

    ranges: Floats
    worst: float
    #: The zone's strain range if the cracked part stayed elastic.
    elastic: float
    stabilised: bool
    stress: Floats
    strain: Floats
    displacement: Floats

    @property
    def strain_range(self) -> float:
        return float(self.ranges[-1])


def freed_by(structure: Structure, length: float, depth: Depth | None = None) -> Bools:
    """The face nodes to free. A circular front steps through the grid, with the circle's area."""
    crack = structure.part.crack
    assert crack is not None
    if crack.shape == "circular":
        length -= front_spacing(structure) / 2
    return (depth or crack.depth)(structure.part.mesh.points[structure.face]) < max(length, 0) - 1e-8


@by_identity
def front_spacing(structure: Structure) -> float:
    """The typical size of the elements along the crack's path."""
    from scipy.spatial import KDTree

    crack, mesh = structure.part.crack, structure.part.mesh
    assert crack is not None
    corners = mesh.points[np.intersect1d(crack.nodes, mesh.corner_nodes)]
    depths = crack.depth(corners)
    reach = max(crack.depth(mesh.points[structure.face]).max(initial=0), np.abs(depths).min())
    return float(np.median(KDTree(corners).query(corners[np.abs(depths) <= reach + 1e-9], k=2)[0][:, 1]))


def possible_lengths(structure: Structure, final_length: float) -> Floats:
    """Zero, and the lengths at which the front lies on elements' corners, up to the first that is final."""
    crack, mesh = structure.part.crack, structure.part.mesh
    assert crack is not None
    if mesh.dimension == 3:
        count = max(1, round(final_length / front_spacing(structure)))
        return np.round(np.linspace(0, final_length, count + 1), 9)
    depths = crack.depth(mesh.points[np.intersect1d(crack.nodes, mesh.corner_nodes)])
    lengths = np.unique(np.round([0, *depths[depths > 0]], 9))
    return lengths[: np.searchsorted(lengths, final_length - 1e-8) + 1]


def _zone(structure: Structure, length: float, radius: float, depth: Depth) -> tuple[Ints, Floats]:
    """The integration points within `radius` of the front, and their weights in the average."""
    crack, kinematics = structure.part.crack, structure.kinematics
    assert crack is not None
    at = kinematics.positions
    distance = np.hypot(depth(at) - length, at[:, crack.axis] - crack.origin[crack.axis])
    radius = max(radius, 1.5 * distance.min())
    points = np.flatnonzero(distance < radius)
    # The weight fades to nothing at the rim, so that the average does not jump as points cross it.
    weights = kinematics.weights[points] * (1 - (distance[points] / radius) ** 2)
    return points, weights / weights.sum()


def _front(structure: Structure, length: float, opened: Bools, depth: Depth) -> Ints:
    """The integration points of the cells that touch the front."""
    crack, kinematics = structure.part.crack, structure.kinematics
    assert crack is not None
    held = np.setdiff1d(crack.nodes, structure.face[opened])
    depths = depth(structure.part.mesh.points[held])
    front = held[depths <= max(length + 0.49 * front_spacing(structure), depths.min())]
    touching = np.concatenate([np.isin(block.nodes, front).any(axis=1) for block in kinematics.blocks])
    return np.flatnonzero(touching[kinematics.cell_of_point])


def _stepped(schedule: Schedule, increments: int, pulls: Floats) -> tuple[Schedule, Bools]:
    """A cycle through each load that is solved, and at which of those the crack is pulled open.

    `pulls` is K at the corners. A straight cycle gets a load where K passes zero.
    """
    if len(pulls) > 2:
        return schedule, pulls >= 0
    peak, span = int(pulls.argmax()), max(float(np.ptp(pulls)), 1e-300)
    share = float(np.clip(pulls[peak] / span, 0.01, 1))
    shut = np.linspace(share, 1, int(np.ceil(increments * (1 - share) - 0.15)) + 1)[1:]
    down = np.append(
        np.linspace(0, share, max(int(np.ceil(increments * share)), min(increments, 2)) + 1)[1:], shut
    )
    up = np.linspace(down[-1], 0, increments + 1)[1:]
    legs = (up, down) if peak == 0 else (down, up)
    loads = schedule.corners[peak] + np.outer(
        np.concatenate(legs), schedule.corners[1 - peak] - schedule.corners[peak]
    )
    opened = np.concatenate([leg <= share if leg is down else leg == 0 for leg in legs])
    return Schedule(schedule.channels, np.arange(1.0, len(loads) + 1), loads, smooth=True), opened


def cycle_at(
    solver: Solver,
    schedule: Schedule,
    length: float,
    rule: TipRule,
    pulls: Floats | None = None,
    depth: Depth | None = None,
) -> Tip:
    """Free the crack to `length`, keeping the plastic history, and cycle until the tip's loop is stable.

    With `pulls`, which is K at the schedule's corners, the zone's range is that of the part of the cycle
    that pulls: from the peak down to K = 0. `depth` gives the front another shape than the plane's own.
    """
    structure, body = solver.structure, solver.body
    assert structure.part.crack is not None
    depth = depth or structure.part.crack.depth
    opened = freed_by(structure, length, depth)
    solver.tolerance = TOLERANCE
    solver.open_crack(opened)
    (zone, weights), front = (
        _zone(structure, length, rule.zone, depth),
        _front(structure, length, opened, depth),
    )
    corners, pulled = np.arange(len(schedule.times)), np.ones(len(schedule.times), dtype=bool)
    if pulls is not None and pulls.min() < 0:
        ends, (schedule, pulled) = schedule, _stepped(schedule, rule.increments, pulls)
        corners = (
            corners
            if ends is schedule
            else np.abs(schedule.corners[:, None] - ends.corners).sum(axis=2).argmin(axis=0)
        )
    pulled[int(np.argmax(pulled))] = True  # a load that never pulls has a range of nothing
    ranges: list[float] = []
    stabilised = False
    while len(ranges) < rule.cycles and not stabilised:
        states = [
            (body.stress / MANDEL, body.strain / MANDEL, solver.displacement)
            for _, at_corner in cycle(solver, schedule, 1 + len(ranges), rule.increments)
            if at_corner
        ]

        def range_at(
            points: Ints, steps: Ints, states: list[tuple[Floats, Floats, Floats]] = states
        ) -> Floats:
            stress, strain = (np.array([states[step][k][points] for step in steps]) for k in (0, 1))
            return equivalent_range(stress, strain, structure.elasticity)

        worst = float(range_at(front, corners).max())
        ranges.append(float(weights @ range_at(zone, np.flatnonzero(pulled))) if rule.zone else worst)
        stabilised = len(ranges) > 1 and abs(ranges[-1] - ranges[-2]) <= rule.stable * ranges[-1]
    to_nodes = structure.kinematics.to_nodes
    stress, strain = (np.array([to_nodes @ states[step][k] for step in corners]) for k in (0, 1))
    displacement = np.array([states[step][2] for step in corners])
    units = np.array([structure.kinematics.strain(u)[zone] for u in structure.unit_displacements(opened)])
    swings = np.tensordot(schedule.corners[pulled], units @ structure.moduli / MANDEL, 1)
    elastic = equivalent_range(swings, structure.elasticity.strain(swings), structure.elasticity)
    return Tip(np.array(ranges), worst, float(weights @ elastic), stabilised, stress, strain, displacement)
