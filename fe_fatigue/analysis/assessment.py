"""How a history becomes a life: the criterion, its curve and the critical distance."""

from dataclasses import dataclass, replace
from typing import Protocol

from fe_fatigue.analysis.damage import Damage
from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.fatigue.distance import el_haddad_length, estimated_length
from fe_fatigue.fatigue.knockdowns import (
    LONG,
    PlainTest,
    by_default_scatter,
    by_life_scatter,
    deviations,
    roughened,
    roughness_factor,
    with_knee,
)
from fe_fatigue.fatigue.welds import SURVIVAL, NotchStress
from fe_fatigue.fields import FieldHistory
from fe_fatigue.io.case import Case
from fe_fatigue.io.settings.initiation import ThresholdDistance
from fe_fatigue.materials.curves import FallingLaw, LifeCurve, PowerLaw

MEDIAN = 0.5
#: The lives between which a stated fatigue limit may meet the curve.
_KNEES = 1e3, 1e12
#: The standard deviation of log10 life that is assumed for welds.
_WELD_SCATTER = 0.25


class Calibrated(Protocol):
    """What a calibration on tests gives."""

    @property
    def law(self) -> PowerLaw: ...
    @property
    def curve(self) -> FallingLaw | None: ...
    @property
    def scatter(self) -> float | None: ...


@dataclass(frozen=True)
class Assessment:
    """Without a `law` for the distance, the life is read at the nodes themselves."""

    case: Case
    curve: LifeCurve
    law: PowerLaw | None = None
    #: The curve for the cycles of a history, where that differs.
    block_curve: LifeCurve | None = None
    #: Those of the other materials, each with a case that has it for its only one.
    regions: tuple["Assessment", ...] = ()
    #: The probability of survival that the curves stand for.
    survival: float = MEDIAN
    #: Where the scatter of a curve that is no median comes from.
    scatter: str | None = None
    #: The median curve of a polished specimen, where `curve` is not that.
    polished: LifeCurve | None = None

    @property
    def damage(self) -> Damage:
        return Damage(self.case.criterion, self.case.material)

    def curve_for(self, history: FieldHistory) -> LifeCurve:
        return (history.variable_amplitude and self.block_curve) or self.curve


def assessment_of(case: Case, fit: Calibrated | None, survival: float = MEDIAN) -> Assessment:
    """A calibration speaks of the main material only."""
    regions = (replace(case, material=own) for own in (case.material.regions or {}).values())
    curve = LifeCurve(fit.curve) if fit and fit.curve else case.criterion.life_curve(case.material)
    median = Assessment(
        case,
        curve,
        fit.law if fit else distance_law(case),
        regions=tuple(assessment_of(own, None, survival) for own in regions),
    )
    if isinstance(case.criterion, NotchStress):
        return _of_a_weld(median, survival)
    material, rz, limit = case.material, case.surface and case.surface.rz, case.initiation.fatigue_limit
    if not (rz or limit or survival != MEDIAN):
        return median
    median = replace(median, survival=survival, polished=curve)
    test, scatter = PlainTest.of(case.criterion, material), None
    knee = LONG if isinstance(limit, bool | None) else float(curve.cycles(test.value(limit)))
    if not _KNEES[0] < knee < _KNEES[1]:
        raise InputError(
            f"'initiation.fatigue_limit' = {limit:g} MPa lies at {knee:.2g} cycles on the life curve. Check "
            "it."
        )
    if rz:
        factor = roughness_factor(material, rz)
        note(f"A roughness of Rz = {rz:g} um leaves {factor:.2f} of the strength at 1e6 cycles.")
        curve = roughened(curve, test, factor)
    if survival != MEDIAN and (std := own_scatter(case, fit)):
        curve, scatter = (
            by_life_scatter(curve, std, deviations(survival)),
            f"your tests, {std:.2g} in log10 life",
        )
    elif survival != MEDIAN:
        curve, scatter = by_default_scatter(curve, test, material, survival)
    if not limit:
        return replace(median, curve=curve, scatter=scatter)
    flat, sloping = (with_knee(curve, test, knee, haibach=haibach) for haibach in (False, True))
    return replace(median, curve=flat, block_curve=sloping, scatter=scatter)


def own_scatter(case: Case, fit: Calibrated | None) -> float | None:
    """The standard deviation of log10 life in the user's tests."""
    return (fit and fit.scatter) or case.material.life_scatter


def _of_a_weld(median: Assessment, survival: float) -> Assessment:
    """The FAT curve already holds what the other tables would add."""
    case = median.case
    keys = {
        "[propagation]": case.propagation,
        "initiation.fatigue_limit": case.initiation.fatigue_limit,
        "the critical distance": median.law,
    }
    for key in filter(keys.get, keys):
        raise InputError(
            f"a FAT curve gives a weld's whole life from the stress at its surface. Remove {key}."
        )
    if case.surface:
        warn("[surface] is left out: a FAT curve already holds a weld's roughness and residual stress.")
    survival = max(survival, SURVIVAL)  # no lower one lifts a design curve
    further = deviations(survival) - deviations(SURVIVAL)
    beyond = f", and {_WELD_SCATTER} in log10 life beyond" if further else ""
    return replace(
        median,
        case=replace(case, surface=None),
        curve=by_life_scatter(median.curve, _WELD_SCATTER, further),
        block_curve=by_life_scatter(case.criterion.block_curve(case.material), _WELD_SCATTER, further),
        survival=survival,
        scatter=f"the FAT curve's own {SURVIVAL:.1%}{beyond}",
    )


def distance_law(case: Case) -> PowerLaw | None:
    """The distance that the case states, or asks to have estimated."""
    distance, share = case.initiation.distance, 0.5 if case.initiation.method == "point" else 2
    if isinstance(distance, ThresholdDistance):
        distance = share * el_haddad_length(distance.threshold, distance.fatigue_limit_range)
    elif isinstance(distance, str):
        if (estimate := estimated_length(case.material)) is None:
            raise InputError(
                'initiation.distance = "auto" needs material.tensile_strength or a life curve. Add one, or '
                "give the distance."
            )
        distance = share * estimate[0]
        warn(f"The critical distance of {distance:.3g} mm is an estimate, from {estimate[1]}.")
    return PowerLaw(coefficient=distance, exponent=0) if isinstance(distance, float) else distance
