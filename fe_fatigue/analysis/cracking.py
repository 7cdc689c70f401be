"""Which method grows a case's crack, and what that asks of the mesh and of the solution."""

from dataclasses import dataclass, replace

import numpy as np

from fe_fatigue.analysis.prepared import Prepared, request_of
from fe_fatigue.crack.strength import Strength
from fe_fatigue.errors import InputError, collect_warnings, note, warn
from fe_fatigue.fem.sampling import inward_normal
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.io.case import Case
from fe_fatigue.part import CrackPlane, Part
from fe_fatigue.specimen import MeshRequest, abilities, brings_fields
from fe_fatigue.tensors import Floats

#: In process zones: how far increments take a crack that goes on to fracture, and the most that they do.
_REACH, _MOST_REACH = 10, 50
#: A sharp notch has small elements and a shallow field, so there they stop after this many, or these zones.
_ELEMENTS, _LEAST_REACH = 40, 3
#: A crack may start where the stress is this share of the hot spot's.
_NEARLY = 0.9
_OFF_PLANE = "the hot spot does not lie on specimen.crack_plane"


@dataclass(frozen=True)
class _Plane:
    """What a coarse mesh of a specimen tells of its crack's plane. Without one, the ligament is zero."""

    ligament: float
    bends_a_bar: bool = False
    #: The size that the specimen gives its elements at the root.
    size: float = np.inf


#: The last one found, since a run asks several times.
_planes: dict[str, _Plane] = {}


def _plane(case: Case) -> _Plane:
    if abilities(case.specimen).refines_at_spots:  # too dear to mesh twice
        return _Plane(np.inf if getattr(case.specimen, "crack_plane", True) else 0)
    request = request_of(case, list(case.load.applied))
    request = replace(request, size=None, order=1, scale=2, crack_length=0.1, crack_shape="through")
    if known := _planes.get(key := repr([case.specimen, request])):
        return known
    try:
        with collect_warnings():
            part = case.specimen.build(request)
    except InputError:  # the real mesh will say what is wrong, if anything is
        return _Plane(np.inf)
    bent = any(name in part.loads and part.loads[name].harmonic for name in request.channels)
    plane = _Plane(np.inf if part.crack_plane else 0, bent)
    if part.crack:
        depths = part.crack.depth(part.mesh.points[part.crack.nodes])
        size = depths[depths > 1e-9].min(initial=np.inf) / request.scale
        plane = _Plane(float(depths.max()), bent, float(size))
    _planes.clear()
    _planes[key] = plane
    return plane


def obstacle(case: Case) -> str | None:
    """Why increments cannot grow the case's crack, if they cannot."""
    assert case.propagation is not None
    load = case.load
    if brings_fields(case.specimen):
        return "outside results have no model to crack"
    if "torsion" in load.applied:
        return "a crack on a plane of symmetry cannot take torsion"
    if not load.is_wave:
        return "they need a constant amplitude, and the load is a history"
    if case.propagation.shape in ("surface", "corner"):
        return f'they do not grow shape = "{case.propagation.shape}"'
    if load.solution == "elastic" and case.material.model_name != "elastic":
        return 'they need the plastic solution, and load.solution is "elastic"'
    if _plane(case).bends_a_bar:
        return "a bar under bending is solved elastically only"
    if not _plane(case).ligament:
        hint = " (specimen.crack_plane names one)" if hasattr(case.specimen, "crack_plane") else ""
        return f"under these loads the specimen has no plane of symmetry for the crack{hint}"
    return None


def _insists(case: Case) -> bool:
    """Whether the case names increments, or something that only they do."""
    growth = case.propagation
    assert growth is not None
    return (
        growth.method == "increments"
        or growth.increment != "calibrated"
        or growth.shape in ("circular", "free")
    )


def why_weight_function(case: Case) -> str | None:
    """Why a case that names no method gets the weight function, if it does."""
    assert case.propagation is not None
    if case.propagation.method or _insists(case):
        return None
    if reason := obstacle(case):
        return f"increments cannot serve: {reason}"
    return "it needs no fine mesh as far as the initial crack" if case.propagation.initial_length else None


def needs_solver(case: Case) -> bool:
    """Whether the case's crack grows through the mesh, by cycling the cracked part."""
    growth = case.propagation
    return growth is not None and growth.method != "weight-function" and not why_weight_function(case)


def meshed_length(case: Case) -> float:
    """How far increments take the crack. Weight functions carry it on from there."""
    growth = case.propagation
    assert growth is not None
    start, zone, ligament = growth.initial_length or 0, growth.zone or 0.1, _plane(case).ligament
    if growth.final <= start + _MOST_REACH * zone or (
        growth.increment != "calibrated" and growth.final < np.inf
    ):
        return growth.final
    reach = np.clip(_ELEMENTS * (case.mesh.size or _plane(case).size), _LEAST_REACH * zone, _REACH * zone)
    return start + min(round(float(reach), 2), (ligament - start) / 2)


def cracked_request(case: Case, request: MeshRequest) -> MeshRequest:
    if (growth := case.propagation) is None or not needs_solver(case):
        return request
    length = meshed_length(case)
    if growth.shape == "free":  # it runs further along the surface than in depth
        length = (1.25 * length + 2 * (case.mesh.size or 0.05)) / min(growth.aspect_ratio, 1)
    shape = None if growth.shape is None else "through" if growth.shape == "through" else "circular"
    return replace(request, crack_length=length, crack_shape=shape)  # type: ignore[arg-type]


def with_crack(case: Case, prepared: Prepared, weights: Floats) -> Part:
    """Start the crack at the most stressed point of the user's plane, and let it run inwards."""
    part, severity = prepared.part, prepared.severity(case, weights)
    assert part.crack_plane is not None and case.propagation is not None
    nodes, axis = part.crack_plane
    corners = np.intersect1d(nodes, part.mesh.corner_nodes)
    start = int(corners[severity[corners].argmax()])
    if severity[start] < _NEARLY * severity.max():
        if _insists(case):
            raise InputError(f"{_OFF_PLANE}, so the crack would not start there. Name another plane.")
        note(f"The weight function grows the crack, since increments cannot serve: {_OFF_PLANE}.")
        return part
    origin = part.mesh.points[start]
    straight = part.analysis != "3d" or case.propagation.shape == "through"
    side = 1 if part.mesh.points[:, axis].mean() > origin[axis] else -1
    direction = inward_normal(prepared.unit, start)
    crack = CrackPlane(nodes, axis, origin, direction, "through" if straight else "circular", side)
    # What lies behind the origin, as across a hole, is sound ligament and no crack.
    return replace(
        part,
        crack=replace(crack, nodes=nodes[crack.depth(part.mesh.points[nodes]) > -1e-6 * part.mesh.extent]),
    )


def starts_on_plane(case: Case, prepared: Prepared, node: int, swing: Floats) -> bool:
    """Whether increments are to grow the crack, now that the hot spot is known. `swing` is by node."""
    part = prepared.part
    if part.crack is None or not needs_solver(case):
        return False
    if part.precracked or swing[part.mesh.nearest_node(part.crack.origin)] >= _NEARLY * swing[node]:
        return True
    if _insists(case):
        warn("The crack is grown from the notch root, although the hot spot lies elsewhere.")
        return True
    note("The weight function grows the crack, since the hot spot is not where increments would start it.")
    return False


def require_growable(case: Case, schedule: Schedule | None) -> None:
    """Refuse, before the long solution, a crack that could not be grown after it."""
    if (growth := case.propagation) is None:
        return
    if abilities(case.specimen).uniform:
        raise InputError(f"a {case.kind} specimen has no size for a crack to grow in. Remove [propagation].")
    if growth.initial_length and case.scatter:
        raise InputError("[scatter] is that of the life to a crack, and this one exists. Remove it.")
    if _insists(case) and (reason := obstacle(case)):
        raise InputError(
            f"increments cannot grow this crack: {reason}. Remove the method, increment or shape that asks "
            "for them from [propagation], and the weight function serves."
        )
    ligament = np.inf if brings_fields(case.specimen) else _plane(case).ligament or np.inf
    lengths = {"initial_length": growth.initial_length or 0, "final_length": growth.final}
    for key, length in lengths.items():
        if ligament <= length < np.inf and growth.shape not in ("surface", "corner"):
            raise InputError(
                f"'propagation.{key}' = {length:g} mm is not shorter than the ligament of {ligament:.4g} mm. "
                + ('Lower it, or make it "fracture".' if key == "final_length" else "Lower it.")
            )
    with collect_warnings():
        strength = Strength.of(case.material)
        if needs_solver(case):
            case.material.strain_range_curve()
        if growth.increment == "calibrated" or growth.final == np.inf:
            growth.law_table().build(case.material, case.folder)
    if growth.final == strength.flow == strength.toughness == np.inf:
        raise InputError(
            "growth to fracture needs material.toughness, or material.yield_strength for the ligament's "
            "collapse. Give either."
        )
