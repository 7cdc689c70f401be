"""From a case to a factorised structure: mesh it, refine it at its hot spot, and place its crack."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fe_fatigue.errors import InputError, collect_warnings, suggest, warn
from fe_fatigue.fem.structure import Structure
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.mesh import Mesh
from fe_fatigue.part import CrackPlane, Part
from fe_fatigue.specimens.specimen import MeshRequest
from fe_fatigue.specimens.transform import mirror_image, mirrored
from fe_fatigue.tensors import Bools, Floats, largest_principal, von_mises

#: The hot spot's stress has converged when halving its elements changes it by less than this share.
CONVERGED = 0.01
_MOST_REFINEMENTS, _MOST_UNKNOWNS = 7, 250_000


def region_of(case: Case, mesh: Mesh) -> Bools:
    """The nodes among which a hot spot may lie."""
    allowed = np.full(len(mesh.points), case.initiation.region is None)
    if case.initiation.region is not None:
        allowed[mesh.node_set(case.initiation.region, "initiation.region")] = True
    return allowed


@dataclass(frozen=True)
class Prepared:
    """A part under `channels`. A bar's bending has a structure of its own, which comes last."""

    part: Part
    channels: tuple[str, ...]
    structures: tuple[Structure, ...]
    #: By what share the hot spot's stress changed in the last refinement, if there was one.
    change: float | None = None

    @property
    def bends_a_bar(self) -> bool:
        return any(self.part.loads[name].harmonic for name in self.channels)

    @cached_property
    def unit(self) -> FieldHistory:
        """The elastic fields of each channel at unit load. A bent bar shows both sides of its section."""
        part, order = self.part, sorted(self.channels, key=lambda name: self.part.loads[name].harmonic)
        solved = [(structure, u) for structure in self.structures for u in structure.unit_displacements()]
        solved = [solved[order.index(name)] for name in self.channels]
        stress, displacement = (
            np.array([s.nodal_stress(u) for s, u in solved]),
            np.array([u for _, u in solved]),
        )
        mesh, mirrors = part.mesh, part.mirrors
        if self.bends_a_bar:
            # Only the parts that go as the cosine of the angle act in this plane. The far side's frame
            # is turned half round the axis, and there bending has the other sign.
            bent = np.array([part.loads[name].harmonic for name in self.channels])
            stress[bent, :, 4:], displacement[bent, :, 2] = 0, 0
            sign, far = np.where(bent, -1, 1)[:, None, None], mirror_image(mesh)
            stress = np.concatenate([stress, sign * stress[:, far] * [1, 1, 1, -1, -1, 1]], axis=1)
            displacement = np.concatenate([displacement, sign * displacement[:, far] * [-1, 1, -1]], axis=1)
            mesh, mirrors = mirrored(mesh), tuple(mirror for mirror in mirrors if mirror[0] != 0)
        strain = self.structures[0].elasticity.strain(stress)
        axisymmetric = part.analysis == "axisymmetric"
        return FieldHistory(
            mesh, stress, strain, displacement=displacement, axisymmetric=axisymmetric, mirrors=mirrors
        )

    def peaks(self, case: Case) -> dict[str, float]:
        """The greatest principal stress of each unit load: Kt, where the load is a nominal stress."""
        allowed, peaks = region_of(case, self.unit.mesh), {}
        for name, stress in zip(self.channels, self.unit.stress[:, allowed], strict=True):
            size = np.abs(stress).max(axis=1)
            peaks[name] = float(np.abs(largest_principal(stress[size >= size.max() / 3])).max())
        return peaks

    def severity(self, case: Case, weights: Floats) -> Floats:
        """The von Mises stress (nodes,) of the loads' swings; zero outside the case's region."""
        squares = (weights[:, None] * von_mises(self.unit.stress)) ** 2
        return np.sqrt(squares.sum(axis=0)) * region_of(case, self.unit.mesh)


def request_of(case: Case, channels: Sequence[str], *, cracked: bool = True) -> MeshRequest:
    growth = case.propagation if cracked else None
    return MeshRequest(
        case.mesh.analysis,
        case.mesh.size,
        case.mesh.order,
        nominal=case.load.nominal,
        channels=tuple(channels),
        crack_length=growth.final_length if growth else 0,
        crack_shape=growth.shape if growth else None,
        own_loads=dict(case.load.channels),
        folder=case.folder,
    )


def factorise(case: Case, part: Part, channels: Sequence[str], crack_length: float = 0) -> Prepared:
    for name in channels:
        if name not in part.loads:
            raise InputError(
                f"a {case.kind} specimen in {part.analysis} takes no '{name}' load. {suggest('', part.loads)}"
            )
    groups = [
        [name for name in channels if part.loads[name].harmonic == harmonic] for harmonic in (False, True)
    ]
    bbar = case.mesh.integration == "b-bar"
    structures = [
        Structure(part, g, case.material.elasticity, bbar=bbar, crack_length=crack_length)
        for g in groups
        if g
    ]
    return Prepared(part, tuple(channels), tuple(structures))


def element_size(mesh: Mesh, node: int) -> float:
    """The mean length of the shortest two edges at the corner nearest to a node."""
    corners = mesh.points[mesh.corner_nodes]
    corner = corners[np.linalg.norm(corners - mesh.points[node], axis=1).argmin()]
    return float(np.sort(np.linalg.norm(corners - corner, axis=1))[1:3].mean())


def refined(
    case: Case, request: MeshRequest, prepared: Prepared, weights: Floats, tolerance: float
) -> Prepared:
    """Halve the elements at the hot spot until its stress settles. A rival spot that comes up joins it."""
    spots: list[tuple[float, float, float]] = []
    size, change = request.size, np.inf
    for level in range(_MOST_REFINEMENTS):
        severity, mesh = prepared.severity(case, weights), prepared.part.mesh
        hot = int(severity.argmax())
        here = element_size(mesh, hot)
        if size is None or level:
            size = min(size or here, here) / 2
        size = min(size, 0.05) if request.crack_length and request.size is None else size
        spots.append(tuple(mesh.points[hot]))
        part = case.specimen.build(replace(request, size=size, hot_spots=tuple(spots)))
        if len(part.mesh.points) == len(mesh.points) and level:
            break
        prepared = factorise(case, part, request.channels)
        change = abs(float(prepared.severity(case, weights).max() / severity[hot]) - 1)
        if (change < tolerance and len(part.mesh.points) != len(mesh.points)) or 3 * len(
            part.mesh.points
        ) > _MOST_UNKNOWNS:
            break
    if change >= max(tolerance, CONVERGED):
        place = ", ".join(f"{x:.4g}" for x in spots[-1])
        warn(
            f"The stress at the hot spot ({place}) has not converged: it changed by {change:.0%} in the "
            "last refinement. "
            "A sharp corner, a clamped edge or a point load has no finite stress: round it, leave it out "
            "with "
            "initiation.region, or use a critical distance."
        )
    return replace(prepared, change=change)


def _with_crack(case: Case, prepared: Prepared, weights: Floats) -> Part:
    """Start the crack at the most stressed point of the user's plane, and let it run inwards."""
    from fe_fatigue.fem.sampling import inward_normal

    part, severity = prepared.part, prepared.severity(case, weights)
    assert part.crack_plane is not None and case.propagation is not None
    nodes, axis = part.crack_plane
    corners = np.intersect1d(nodes, part.mesh.corner_nodes)
    start = int(corners[severity[corners].argmax()])
    if severity[start] < 0.9 * severity.max():
        raise InputError(
            "the hot spot does not lie on specimen.crack_plane, so the crack would not start there. Name "
            "another plane."
        )
    origin = part.mesh.points[start]
    shape = (case.propagation.shape or "circular") if part.analysis == "3d" else "through"
    side = 1 if part.mesh.points[:, axis].mean() > origin[axis] else -1
    crack = CrackPlane(nodes, axis, origin, inward_normal(prepared.unit, start), shape, side)
    # What lies behind the origin, as across a hole, is sound ligament and no crack.
    return replace(
        part,
        crack=replace(crack, nodes=nodes[crack.depth(part.mesh.points[nodes]) > -1e-6 * part.mesh.extent]),
    )


_kept: ContextVar[dict[str, tuple[Prepared, list[str]]] | None] = ContextVar("prepared", default=None)


@contextmanager
def reusing(store: dict[str, tuple[Prepared, list[str]]]) -> Iterator[None]:
    """Let the runs of a block share the last mesh and its factorisation, through `store`."""
    token = _kept.set(store)
    try:
        yield
    finally:
        _kept.reset(token)


def prepare(case: Case, channels: Sequence[str], weights: Floats, *, cracked: bool = True) -> Prepared:
    """`weights` are the sizes of the channels' swings, which decide where the hot spot is."""
    request, store = request_of(case, channels, cracked=cracked), _kept.get()
    weights = weights / weights.max() if weights.any() else np.ones(len(channels))
    own = {name: (c.set, c.traction, c.force, c.displacement) for name, c in case.load.channels.items()}
    key = repr(
        [
            case.specimen,
            replace(request, own_loads=own),
            case.mesh,
            case.material.elasticity,
            case.initiation.region,
            weights.round(6),
        ]
    )
    if store is not None and key in store:
        for message in store[key][1]:
            warn(message)
        return store[key][0]
    with collect_warnings(forward=True) as warnings:
        part = case.specimen.build(request)
        if request.crack_length and part.crack is None and part.crack_plane is None:
            raise InputError(f"no crack can grow in a {case.kind} specimen. Remove [propagation].")
        prepared = factorise(case, part, channels, request.crack_length if part.crack else 0)
        if case.kind == "file" and part.refinable:
            prepared = refined(case, request, prepared, weights, CONVERGED)
        if part.crack is None and request.crack_length:
            cracked_part = _with_crack(case, prepared, weights)
            prepared = replace(
                factorise(case, cracked_part, channels, request.crack_length), change=prepared.change
            )
    if store is not None:
        store.clear()
        store[key] = prepared, warnings
    return prepared
