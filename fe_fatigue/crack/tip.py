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
TOLERANCE = 2e-3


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
    stabilised: bool
    stress: Floats
    strain: Floats
    displacement: Floats

    @property
    def strain_range(self) -> float:
        return float(self.ranges[-1])


def freed_by(structure: Structure, length: float) -> Bools:
    """The face nodes to free. A circular front steps through the grid, with the circle's area."""
    crack = structure.part.crack
    assert crack is not None
    if crack.shape == "circular":
        length -= front_spacing(structure) / 2
    return structure.opened_to(max(length, 0))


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


def _zone(structure: Structure, length: float, radius: float) -> tuple[Ints, Floats]:
    """The integration points within `radius` of the front, and their weights in the average."""
    crack, kinematics = structure.part.crack, structure.kinematics
    assert crack is not None
    at = kinematics.positions
    distance = np.hypot(crack.depth(at) - length, at[:, crack.axis] - crack.origin[crack.axis])
    radius = max(radius, 1.5 * distance.min())
    points = np.flatnonzero(distance < radius)
    # The weight fades to nothing at the rim, so that the average does not jump as points cross it.
    weights = kinematics.weights[points] * (1 - (distance[points] / radius) ** 2)
    return points, weights / weights.sum()


def _front(structure: Structure, length: float, opened: Bools) -> Ints:
    """The integration points of the cells that touch the front."""
    crack, kinematics = structure.part.crack, structure.kinematics
    assert crack is not None
    held = np.setdiff1d(crack.nodes, structure.face[opened])
    depths = crack.depth(structure.part.mesh.points[held])
    front = held[depths <= max(length + 0.49 * front_spacing(structure), depths.min())]
    touching = np.concatenate([np.isin(block.nodes, front).any(axis=1) for block in kinematics.blocks])
    return np.flatnonzero(touching[kinematics.cell_of_point])


def cycle_at(solver: Solver, schedule: Schedule, length: float, rule: TipRule) -> Tip:
    """Free the crack to `length`, keeping the plastic history, and cycle until the tip's loop is stable."""
    structure, body = solver.structure, solver.body
    opened = freed_by(structure, length)
    solver.tolerance = TOLERANCE
    solver.open_crack(opened)
    (zone, weights), front = _zone(structure, length, rule.zone), _front(structure, length, opened)
    points = np.concatenate([zone, front])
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
        worst = float(local[len(zone) :].max())
        ranges.append(float(weights @ local[: len(zone)]) if rule.zone else worst)
        stabilised = len(ranges) > 1 and abs(ranges[-1] - ranges[-2]) <= rule.stable * ranges[-1]
    to_nodes = structure.kinematics.to_nodes
    stress, strain = (np.array([to_nodes @ corner[k] for corner in corners]) for k in (0, 1))
    return Tip(
        np.array(ranges), worst, stabilised, stress, strain, np.array([corner[2] for corner in corners])
    )
