"""What there is to doubt at the hot spots: the mesh, the notch rule, the criterion and the gradient."""

from dataclasses import replace

import numpy as np

from fe_fatigue.analysis.damage import greatest_stress, local_fields
from fe_fatigue.analysis.hot_spots import HotSpots
from fe_fatigue.analysis.prepared import Prepared, factorise, request_of
from fe_fatigue.analysis.resolution import CORNER, notch_shape, order_of, singularity, stress_error
from fe_fatigue.errors import InputError, collect_warnings, note, warn
from fe_fatigue.fatigue.criteria import GeneralisedSWT, SmithWatsonTopper
from fe_fatigue.fatigue.distance import estimated_length
from fe_fatigue.fatigue.notch import dominant_stress
from fe_fatigue.fatigue.welds import RADIUS
from fe_fatigue.fem.sampling import Line
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.io.write import format_number, format_place
from fe_fatigue.materials.material import Material
from fe_fatigue.specimen import abilities
from fe_fatigue.tensors import Floats, von_mises

#: The factors in life from which a coarse mesh, and a criterion's or a method's blindness, are worth a word.
_COARSE, _BLIND = 1.5, 3
#: The share of the proof stress from which a notch rule has anything to correct.
_YIELDING = 0.6
#: An anchor of more `trust` has checked the rule.
_TRUSTED = 0.5
#: Loads are not proportional when this share of the stress lies off its dominant swing.
_ASIDE = 0.2
#: The least and greatest Kt over a fine mesh's, and the greatest of a 3D plate over a plane one's.
_LEAST_KT, _MOST_KT, _MOST_KT_3D = 0.97, 1.03, 1.25
#: The radii of a weld's notch that pass for `RADIUS`, and by element order its longest elements, over that.
_RADII, _WELD_SIZES = (0.8, 1.25), {1: 0.15, 2: 0.25}


def doubt_singularity(position: Floats, cause: str) -> None:
    warn(
        f"The hot spot {format_place(position)} is at {cause}, which is singular and no notch: it has no "
        "finite stress, so its value has not converged and is set by the mesh. Round it, leave it out with "
        "initiation.region, or use a critical distance."
    )


def doubt_mesh(found: HotSpots, prepared: Prepared | None) -> None:
    """Outside results have nothing `prepared`."""
    assessment, first, history = found.search.assessment, found.governing, found.search.history
    case, curve, part = assessment.case, found.search.curve, prepared.part if prepared else None
    if abilities(case.specimen).uniform:
        return
    if prepared and prepared.part.refinable and not abilities(case.specimen).refines_at_spots:
        _doubt_own_size(case, prepared)
        return
    power, shortest = assessment.damage.power(history, first.node), min(first.cycles, case.initiation.runout)
    elastic = history.envelope(first.node) if history.weights is not None else history
    for spot in found.spots:
        error = stress_error(elastic, spot.node)
        # Below the first element, the error at the surface fades.
        error *= (
            1 if spot.distance is None else min(spot.parameter / max(found.values[spot.node], 1e-300), 1) ** 2
        )
        finer = float(curve.cycles(spot.parameter * (1 + error) ** power))
        if spot is not first and finer > shortest:
            continue
        cause = singularity(elastic, spot.node, part) if spot.distance is None else None
        if cause and finer <= case.initiation.runout and (spot is first or cause == CORNER):
            doubt_singularity(spot.position, cause)
            notches = (s for s in found.spots if not singularity(elastic, s.node, part))
            if spot is first and (notch := next(notches, None)):
                warn(
                    f"The worst true notch, at {format_place(notch.position)}, lasts "
                    f"{format_number(notch.cycles)} cycles."
                )
            return
        if not cause and finer * _COARSE < shortest and not (part and part.refinable):
            warn(
                f"The mesh is too coarse at the hot spot {format_place(spot.position)}: its stress may be "
                f"{error:.0%} low, which would make the life {shortest / finer:.2g} times too long. Refine "
                "it there, with quadratic elements."
            )
            return


def _doubt_own_size(case: Case, prepared: Prepared) -> None:
    """A specimen that knows its notch is compared with a fine mesh of its own."""
    # A 3D plate's Kt lies a little above the plane one, which is cheap to converge.
    flat = prepared.part.analysis == "3d"
    request = replace(request_of(case, prepared.channels), size=None, order=2, scale=0.8)
    try:
        part = case.specimen.build(replace(request, analysis="plane-stress") if flat else request)
        fine = factorise(case, part, prepared.channels).peaks(case)
    except InputError:
        return
    for name, kt in prepared.peaks(case).items():
        if not _LEAST_KT < kt / fine[name] < (_MOST_KT_3D if flat else _MOST_KT):
            warn(
                f"The mesh is too coarse: its Kt of {kt:.3f} is {kt / fine[name] - 1:+.0%} off a fine "
                "mesh's. Lower mesh.size."
            )
            return


def doubt_notch_rule(history: FieldHistory, material: Material, node: int) -> None:
    if not history.needs_notch_rule or material.model_name == "elastic":
        return
    largest, anchor = history.envelope(node), history.anchor
    proof, sizes = material.cyclic_constants().proof_stress, greatest_stress(largest)
    if anchor is not None:
        note(
            f"Neuber's rule follows the block, corrected by the plastic solution of {len(anchor.steps)} of "
            "its points."
        )
    if sizes[node] < _YIELDING * proof or (anchor is not None and anchor.trust > _TRUSTED):
        return
    if anchor is None:
        say = warn if sizes[node] > proof else note  # short of the proof stress the correction is slight
        say("The fields are elastic, and Neuber's rule stands in for plasticity.")
    stress = largest.at(node)[0]
    along, direction = dominant_stress(stress[:, None])
    if direction.any() and von_mises(stress - along * direction).max() > _ASIDE * sizes[node]:
        warn(
            "The hot spot yields under loads that are not proportional, for which Neuber's rule is only a "
            "rough guide."
        )
    if anchor is None and np.nanmedian(sizes) > proof:
        warn(
            "Most of the part yields, and there Neuber's rule understates the strain. Use the plastic "
            "solution."
        )


def doubt_criterion(found: HotSpots) -> None:
    """Compare the hot spot's largest loop with what it would be to a criterion that feels all of it."""
    assessment, spot = found.search.assessment, found.governing
    case, material = assessment.case, assessment.case.material
    blind_to, calibration = getattr(case.criterion, "blind_to", None), case.initiation.calibration
    if blind_to is None or (blind_to == "shear" and calibration and calibration.load == "torsion"):
        return
    stress, strain = local_fields(found.search.history.envelope(spot.node), material, np.array([spot.node]))
    felt = GeneralisedSWT().evaluate(stress, strain, material)[0][0]
    if blind_to == "shear":
        seen, curve = SmithWatsonTopper().evaluate(stress, strain, material)[0][0], found.search.curve
        lives = spot.cycles, curve.cycles(spot.parameter * felt / seen if seen > 0 else felt)
        what = "This criterion hardly feels the shear that dominates at the hot spot"
    elif material.swt_life or material.has_curves:
        mean = (stress.max(axis=0) + stress.min(axis=0)) / 2
        seen = GeneralisedSWT().evaluate(stress - mean, strain, material)[0][0]
        with collect_warnings():
            lives = tuple(material.swt_curve().cycles([seen, felt]))
        what = f"This criterion does not feel the hot spot's mean stress of {von_mises(mean)[0]:.0f} MPa"
    else:
        return
    if lives[1] < case.initiation.runout and lives[0] > _BLIND * lives[1]:
        factor = f"about {lives[0] / lives[1]:.2g} times" if lives[0] < 1e4 * lives[1] else "far"
        warn(f'{what}: by criterion = "generalised-swt" the life would be {factor} shorter.')


def doubt_gradient(found: HotSpots, line: Line) -> None:
    """What reading the life at the surface costs, by the distance that "auto" would take."""
    assessment, spot = found.search.assessment, found.governing
    with collect_warnings():
        estimate = estimated_length(assessment.case.material)
    if estimate is None or not estimate[0] / 2 < line.depths[-1] or not spot.parameter > 0:
        return
    near = line.history.sampled(
        lambda field: field[:, [0, int(np.abs(line.depths - estimate[0] / 2).argmin())]]
    )
    surface, below = assessment.damage.of_cycle(near)[0]
    gain = found.search.curve.cycles(spot.parameter * below / max(surface, 1e-300)) / spot.cycles
    if gain > _BLIND:
        warn(
            "The stress falls steeply below the hot spot, so a life read at the surface may be "
            f"{min(gain, 1e6):,.0f} times too "
            'short. initiation.distance = "auto" allows for the gradient.'
        )


def doubt_weld(history: FieldHistory, node: int) -> None:
    """A FAT curve holds only for the radius, and the elements, that it was made with."""
    radius, size = notch_shape(history, node)
    most = RADIUS * _WELD_SIZES[order_of(history.mesh)]
    if not _RADII[0] < radius / RADIUS < _RADII[1]:
        shape = f"has a radius of {radius:.2g} mm" if radius < 100 * RADIUS else "is no rounded notch"
        warn(
            f"The notch stress method needs toes and roots rounded to a radius of {RADIUS:g} mm, and the hot "
            f"spot {shape}. The life does not hold, unless initiation.fat is that of this shape."
        )
    if size > 1.05 * most:
        warn(
            f"The notch stress method needs elements of {most:g} mm or less round the notch, and they are "
            f"{size:.2g} mm. Refine the mesh."
        )
