"""The strain range at a crack's tip, from cycling the cracked part."""

from dataclasses import dataclass

import numpy as np

from fe_fatigue.fatigue.ranges import equivalent_range
from fe_fatigue.fem.cyclic import cycle
from fe_fatigue.fem.equilibrium import Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fem.structure import Structure
from fe_fatigue.tensors import MANDEL, Bools, Floats, Ints

#: The residual that cracked solutions are held to. Their highest stress is that of the singular tip.
TOLERANCE = 2e-4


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
    """The outcome at one crack length, with the nodal fields of its last cycle's corners."""

    strain_range: float
    cycles: int
    stabilised: bool
    stress: Floats
    strain: Floats
    displacement: Floats


def freed_by(structure: Structure, length: float) -> Bools:
    """The face nodes to free. A circular front steps through the grid, and frees the same area as the circle."""
    crack = structure.part.crack
    assert crack is not None
    if crack.shape == "circular":
        length -= front_spacing(structure) / 2
    return structure.opened_to(max(length, 0))


def front_spacing(structure: Structure) -> float:
    """The mean size of the elements along the crack's path."""
    return float(np.diff(possible_lengths(structure)).mean())


def possible_lengths(structure: Structure) -> Floats:
    """Zero, and each length at which the tip lies on an element's corner, up to the first beyond the face."""
    crack, points = structure.part.crack, structure.part.mesh.points
    assert crack is not None
    nodes = np.intersect1d(crack.nodes, structure.part.mesh.corner_nodes)
    offsets = points[nodes] - crack.origin
    ahead = offsets @ crack.direction
    if crack.shape == "circular":
        on_axis = np.linalg.norm(offsets - np.outer(ahead, crack.direction), axis=1) < 1e-6
        ahead = ahead[on_axis] if on_axis.sum() > 2 else crack.depth(points[nodes])
    lengths = np.unique(np.round([0, *ahead[ahead > 0]], 9))
    return lengths[: np.searchsorted(lengths, crack.depth(points[structure.face]).max(initial=0) + 2e-9) + 1]


def _zone(structure: Structure, length: float, opened: Bools, radius: float) -> tuple[Ints, Floats]:
    """The integration points that count, and their weights in the average."""
    crack, kinematics = structure.part.crack, structure.kinematics
    assert crack is not None
    at = kinematics.positions
    distance = np.hypot(crack.depth(at) - length, at[:, crack.axis] - crack.origin[crack.axis])
    if radius:
        # The weight fades to nothing at the rim, so that the average does not jump as points cross it.
        points = np.flatnonzero(distance < max(radius, 1.5 * distance.min()))
        weights = kinematics.weights[points] * (1 - (distance[points] / max(radius, 1.5 * distance.min())) ** 2)
        return points, weights / weights.sum()
    held = np.zeros(len(structure.part.mesh.points), dtype=bool)
    held[np.setdiff1d(crack.nodes, structure.face[opened])] = True
    front = held & (crack.depth(structure.part.mesh.points) < length + front_spacing(structure) / 2)
    front[np.flatnonzero(held)[crack.depth(structure.part.mesh.points[held]).argmin()]] = True
    touching = np.concatenate([front[block.nodes].any(axis=1) for block in kinematics.blocks])
    return np.flatnonzero(touching[kinematics.cell_of_point]), np.zeros(0)


def cycle_at(solver: Solver, schedule: Schedule, length: float, rule: TipRule) -> Tip:
    """Free the crack to `length`, keeping the plastic history, and cycle until the tip's loop is stable."""
    structure, body = solver.structure, solver.body
    opened = freed_by(structure, length)
    solver.tolerance = TOLERANCE
    solver.open_crack(opened)
    points, weights = _zone(structure, length, opened, rule.zone)
    ranges: list[float] = []
    stabilised = False
    while len(ranges) < rule.cycles and not stabilised:
        corners = [
            (body.stress / MANDEL, body.strain / MANDEL, solver.displacement)
            for _, at_corner in cycle(solver, schedule, 1 + len(ranges), rule.increments)
            if at_corner
        ]
        stress, strain = (np.array([corner[k][points] for corner in corners]) for k in (0, 1))
        local = equivalent_range(stress, strain, structure.elasticity)
        ranges.append(float(weights @ local if rule.zone else local.max()))
        stabilised = len(ranges) > 1 and abs(ranges[-1] - ranges[-2]) <= rule.stable * ranges[-1]
    to_nodes = structure.kinematics.to_nodes
    stress, strain = (np.array([to_nodes @ corner[k] for corner in corners]) for k in (0, 1))
    return Tip(ranges[-1], len(ranges), stabilised, stress, strain, np.array([corner[2] for corner in corners]))
