"""The one search for hot spots: every separate spot, ranked by the life that the case gives there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fe_fatigue.analysis.assessment import Assessment
from fe_fatigue.analysis.block import Block
from fe_fatigue.analysis.counting import LIKELY, MATTERS, Effort, count_line, count_part
from fe_fatigue.analysis.damage import at_every_node
from fe_fatigue.analysis.layer import Layer
from fe_fatigue.analysis.prepared import region_of
from fe_fatigue.analysis.regions import materials_of
from fe_fatigue.analysis.screening import MANY_NODES, screened
from fe_fatigue.errors import InputError, Overload
from fe_fatigue.fatigue.criteria import PlaneCriterion, StrainRange
from fe_fatigue.fatigue.distance import SOUGHT_LIVES, running_mean, solve_life
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.fem.sampling import Line, sample_line, surface_nodes
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.materials.curves import PowerLaw
from fe_fatigue.tensors import Floats, Ints, norm

#: The points of a line into the part, and of a rough one.
DEPTHS, _ROUGH_DEPTHS = 240, 24
_ANY_DEPTH = 0.0, np.inf
#: A crack may start down to this many times the depth of a table of residual stress.
_BELOW = 1.1
#: Under a cycle, a rough line is followed exactly if its life is within this many times the shortest.
_RIVAL = 1.5
#: The plastic strain that shows yielding, and the factor by which two strain ranges are still alike.
_YIELDED, _ALIKE = 1e-6, 1.02
#: Spots below this share of the highest parameter are not listed, unless they may govern at a depth.
_LISTED = 0.05
#: A rough search of a cycle leaves out the nodes whose bound is below this share of the highest parameter.
_ROUGH_FLOOR = 0.08


@dataclass(frozen=True)
class Profile:
    """The parameter (depths,) and its plane's normal that the case's method reads along a line."""

    line: Line
    values: Floats
    normals: Floats


@dataclass(frozen=True)
class Spot:
    """A peak at `node`. The parameter, the normal and the life are those at its critical `distance`."""

    node: int
    position: Floats
    parameter: float
    normal: Floats
    cycles: float
    distance: float | None = None
    profile: Profile | None = None
    #: How many lives solve the critical-distance equation.
    roots: int = 1
    #: Why the distance could not be applied, in which case the life is that at the deepest point reached.
    fault: Exception | None = None


@dataclass(frozen=True)
class HotSpots:
    """The `spots`, worst first, and the parameter (nodes,) with its plane's normal (nodes, 3).

    The parameter of a block is the constant-amplitude one that does the same damage in
    `cycles_per_block` cycles, so that all that follows treats blocks and cycles alike.
    """

    spots: list[Spot]
    values: Floats
    normals: Floats
    #: (nodes,) the life by each node's own parameter
    lives: Floats
    #: That of the governing spot's material.
    search: "Search"

    @property
    def governing(self) -> Spot:
        return self.spots[0]

    def life_of_loop(self, stress: Floats, strain: Floats) -> float:
        """The governing life if the largest loop there were this one (steps, 6), within the run-out limit."""
        assessment, spot = self.search.assessment, self.governing
        case, solved = assessment.case, self.search.history.at(np.array([spot.node]))
        then, now = (
            case.criterion.evaluate(*loop, case.material)[0][0]
            for loop in ((stress[:, None], strain[:, None]), solved)
        )
        cycles = self.search.curve.cycles(spot.parameter * then / now if now > 0 else then)
        return min(float(cycles), case.initiation.runout)


def profile_history(line: Line, method: str) -> FieldHistory:
    """The tensors that the method reads at each depth: those there, or their mean down to there."""
    return (
        line.history.sampled(lambda field: running_mean(line.depths, field))
        if method == "line"
        else line.history
    )


def find_hot_spots(
    assessment: Assessment, history: FieldHistory, *, rough: bool = False, only_worst: bool = False
) -> HotSpots:
    """Of all the materials of a part. `rough` and `only_worst` lessen the `Effort`."""
    effort: Effort = "rough" if rough else "worst" if only_worst else "full"
    case, allowed, found = assessment.case, region_of(assessment.case, history.mesh), []
    allowed &= np.isfinite(history.stress[:, :, 0]).all(axis=0)
    for material, nodes in materials_of(case, history.mesh):
        own = next((region for region in assessment.regions if region.case.material is material), assessment)
        if allowed[nodes].any():
            found.append(Search(own, history, nodes, nodes[allowed[nodes]], effort).run())
    if not found:
        raise InputError("'initiation.region' holds no node that has a stress.")
    worst, *others = sorted(found, key=lambda one: one.governing.cycles / (one.search.cycles_per_block or 1))
    for other in others:
        # Its spots are restated on the governing material's curve, so that parameters rank them too.
        scale = (worst.search.cycles_per_block or 1) / (other.search.cycles_per_block or 1)
        lives = [scale * spot.cycles for spot in other.spots]
        spots = [
            replace(s, cycles=n, parameter=float(worst.search.curve.value(n)))
            for s, n in zip(other.spots, lives, strict=True)
        ]
        theirs = scale * other.lives < worst.lives
        worst = HotSpots(
            sorted([*worst.spots, *spots], key=lambda spot: spot.cycles),
            np.where(theirs, other.values, worst.values),
            np.where(theirs[:, None], other.normals, worst.normals),
            np.where(theirs, scale * other.lives, worst.lives),
            worst.search,
        )
    return worst


class Search:
    """One history at the `nodes` of one material. A hot spot may lie at those that are `allowed`."""

    def __init__(
        self,
        assessment: Assessment,
        history: FieldHistory,
        nodes: Ints,
        allowed: Ints,
        effort: Effort = "full",
    ) -> None:
        self.assessment, self._nodes, self.allowed = assessment, nodes, allowed
        self._effort, self._rough = effort, effort == "rough"
        self._settings, self._layer = assessment.case.initiation, Layer(assessment.case)
        self.curve = assessment.curve_for(history)
        self.history = self._layer.at_nodes(history)
        self.block = (
            Block(assessment.damage, self.curve, self.history) if history.variable_amplitude else None
        )
        self.cycles_per_block: int | None = None

    @cached_property
    def surface(self) -> Ints:
        return np.intersect1d(surface_nodes(self.history), self.allowed)

    def run(self) -> HotSpots:
        values, normals = self._at_nodes()
        law, points = self.assessment.law, self.history.mesh.points
        if law is not None or self._layer.depth:
            spots = self._at_depth(values, normals, law or PowerLaw(coefficient=1e-12, exponent=0))
        else:
            tops = find_peaks(self.history.mesh, values, self.allowed).tops
            tops = np.append(
                self._as_in_the_paper(tops[0], values), tops[1:][values[tops[1:]] > _LISTED * values[tops[0]]]
            )
            lives = self.curve.cycles(values[tops])
            spots = [
                Spot(int(k), points[k], float(values[k]), normals[k], float(n))
                for k, n in zip(tops, lives, strict=True)
            ]
        return HotSpots(spots, values, normals, self.curve.cycles(values), self)

    def _at_nodes(self) -> tuple[Floats, Floats]:
        damage, history, nodes, allowed = self.assessment.damage, self.history, self._nodes, self.allowed
        if self._rough:  # a stress peaks at the surface
            nodes = allowed = self.surface if len(self.surface) else allowed
        if self.block:
            per_block, normals = count_part(self.block, nodes, allowed, self._effort)
            # A wave that stresses the part twice is still one cycle of the load.
            is_wave = self.assessment.case.load.is_wave
            self.cycles_per_block = (
                1
                if is_wave
                else self.block.cycles(allowed[per_block[allowed].argmax()], whole=not self._rough)
            )
            return self._parameter(per_block), normals
        if self._rough and isinstance(damage.criterion, PlaneCriterion):
            bound = damage.bound_of_cycle(history, nodes)
            highest = damage.of_cycle(history, nodes[np.argsort(-bound)[:LIKELY]])[0].max()
            nodes = nodes[bound >= _ROUGH_FLOOR * highest]
        elif len(nodes) > MANY_NODES and self.assessment.law is None and not self._layer.depth:
            return screened(damage, history, nodes, allowed, self.surface)
        values, normals = np.zeros(len(history.mesh.points)), np.zeros((len(history.mesh.points), 3))
        values[nodes], normals[nodes] = damage.of_cycle(history, nodes)
        return values, normals

    def _parameter(self, per_block: Floats) -> Floats:
        return np.where(
            per_block == 0, 0, self.curve.value((self.cycles_per_block or 1) / np.maximum(per_block, 1e-100))
        )

    def _as_in_the_paper(self, worst: int, values: Floats) -> int:
        """Tsutsumi et al. read the strain range where most plastic strain has accumulated, if that is
        alike."""
        plastic = self.history.accumulated
        if not isinstance(self.assessment.case.criterion, StrainRange) or plastic is None or self.block:
            return worst
        node = self.allowed[plastic[self.allowed].argmax()]
        return node if plastic[node] >= _YIELDED and values[worst] <= _ALIKE * values[node] else worst

    def profile(
        self, line: Line, wanted: tuple[float, float] = _ANY_DEPTH, *, rough: bool = False
    ) -> Profile:
        """Under a block it is exact only between the `wanted` depths."""
        history = profile_history(self._layer.on_line(line), self._settings.method)
        if self.block is None:
            return Profile(line, *self.assessment.damage.of_cycle(history))
        per_block, normals = count_line(self.block.on(history), line.depths, wanted, rough=rough)
        return Profile(line, self._parameter(per_block), normals)

    def _depths_read(self, law: PowerLaw) -> tuple[float, float]:
        """The least and the greatest at which a life can be read."""
        least, greatest = sorted(map(law, SOUGHT_LIVES))
        return least, max(greatest, _BELOW * self._layer.depth)

    def _at_depth(self, values: Floats, normals: Floats, law: PowerLaw) -> list[Spot]:
        """A blunter notch may have the shorter life at a depth, so a line runs from every surface peak."""
        if not len(self.surface):
            raise InputError(
                "'initiation.region' holds no surface, from which the critical distance is measured."
            )
        mesh = self.history.mesh
        peaks, best = find_peaks(mesh, values, self.surface), dict[int, Spot]()
        reach = min(self._depths_read(law)[1], mesh.extent)
        higher = np.flatnonzero(values > 0)  # than any line so far
        for node in peaks.local:
            top = int(peaks.top[node])
            listed = node == top and values[node] > _LISTED * values[peaks.local[0]]
            # No point of the line can have a higher parameter than the nodes round it.
            near = np.linalg.norm(mesh.points[higher] - mesh.points[node], axis=1) <= reach
            if not best or listed or near.any():
                spot = self._follow(int(node), values, normals, law, reach, rough=True)
                higher = higher[~(values[higher] <= spot.parameter)]
                best[top] = max(best.get(top, spot), spot, key=lambda one: one.parameter)
        spots = sorted(best.values(), key=lambda spot: -spot.parameter)
        if self._rough:
            return spots
        shortest, first = spots[0].cycles, best[int(peaks.local[0])]
        spots = [
            self._follow(spot.node, values, normals, law, None, rough=False)
            if spot is first
            or spot is spots[0]
            or spot.cycles < (MATTERS if self.block else _RIVAL) * shortest
            else spot
            for spot in spots
        ]
        spots.sort(key=lambda spot: -spot.parameter)
        for spot in spots:
            if spot.fault and (spot is spots[0] or spot.node == first.node):
                raise spot.fault
        return spots

    def _follow(
        self, node: int, values: Floats, normals: Floats, law: PowerLaw, reach: float | None, *, rough: bool
    ) -> Spot:
        """The spot whose life is read below a node."""
        here = Spot(
            node,
            self.history.mesh.points[node],
            values[node],
            normals[node],
            float(self.curve.cycles(values[node])),
        )
        try:
            line = sample_line(
                self.history,
                node,
                _ROUGH_DEPTHS if rough else DEPTHS,
                self._settings.direction,
                reach and 1.001 * reach,
            )
        except InputError as error:
            return replace(here, fault=error)
        if len(line.depths) < 2:
            return replace(here, fault=_no_root(line, law))
        profile = self.profile(
            line, self._depths_read(law) if self._effort == "worst" else _ANY_DEPTH, rough=rough
        )
        # Under a compressed skin the crack may start deeper, where that ends.
        deeper = np.where(line.depths <= _BELOW * self._layer.depth, profile.values, 0)
        own, profile = (
            profile.values,
            replace(profile, values=np.maximum(profile.values, np.maximum.accumulate(deeper[::-1])[::-1])),
        )
        roots = solve_life(line.depths, profile.values, law, self.curve.value)
        cycles, fault = float(roots.cycles[0]), None
        if np.isnan(cycles):
            cycles, fault = float(self.curve.cycles(profile.values[-1])), _no_root(line, law)
        distance = float(law(min(max(cycles, 1), self._settings.runout)))
        if (worst := np.where(line.depths >= distance, own * (deeper > 0), 0)).max() > np.interp(
            distance, line.depths, own
        ):
            distance = float(line.depths[worst.argmax()])
        return replace(
            here,
            parameter=float(
                np.interp(law(cycles) if 1 < cycles < np.inf else distance, line.depths, profile.values)
            ),
            normal=profile.normals[np.abs(line.depths - distance).argmin()],
            cycles=cycles,
            distance=distance if distance > 1e-9 else None,
            profile=profile,
            roots=int(roots.count[0]),
            fault=fault,
        )


def _no_root(line: Line, law: PowerLaw) -> Exception:
    end = line.depths.max(initial=0)
    if max(map(law, SOUGHT_LIVES)) <= end:
        return Overload("overload: at the critical distance the part fails within one cycle. Lower the load.")
    if end == 0:
        return InputError(
            "there are no stresses below the hot spot, where the critical distance reads them. Check the "
            "results there and initiation.direction, or remove initiation.distance."
        )
    return InputError(
        f"the critical distance is longer than the ligament, which ends {end:.4g} mm below the hot spot, "
        "so no life solves the equation. Shorten initiation.distance, or lower the load."
    )


def loudness(history: FieldHistory) -> Floats:
    """(nodes,) the greatest stress times the strain range, as norms: what is known with no criterion."""

    def measure(stress: Floats, strain: Floats) -> Floats:
        tension = 1 + 1e-3 * np.sign(stress[..., :3].sum(axis=-1))  # decides between the sides of a bent part
        peak = (norm(stress) * tension).max(axis=0)
        return peak * (norm(strain - strain.mean(axis=0)).max(axis=0) + 1e-9 * norm(strain[0]))

    return np.nan_to_num(at_every_node(history.envelope(), measure))


def loudest(case: Case, history: FieldHistory) -> int:
    return int((loudness(history) * region_of(case, history.mesh)).argmax())
