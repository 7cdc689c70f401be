"""The crack increment of da/dN = increment / Nc, and its calibration on a C(T) specimen.

One constant cannot match a Paris curve over a wide range, since the life curve's slope is not Paris's.
So the calibration gives the increment at each of several strain ranges. The best single constant is
reported beside it.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import cast, get_args

import numpy as np

from fe_fatigue.arrays import extended
from fe_fatigue.crack.handbook import compact_tension
from fe_fatigue.crack.laws import RATIO
from fe_fatigue.crack.reduction import fit_paris
from fe_fatigue.crack.tip import Tip, TipRule, cycle_at
from fe_fatigue.display import Shown
from fe_fatigue.errors import AnalysisError, InputError, collect_warnings, warn
from fe_fatigue.fem.equilibrium import Solver
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.fem.structure import Structure
from fe_fatigue.materials.curves import LifeCurve, Paris
from fe_fatigue.materials.material import Material
from fe_fatigue.mesh import Analysis
from fe_fatigue.runtime import threads
from fe_fatigue.specimen import MeshRequest
from fe_fatigue.specimens.fracture import CompactTension
from fe_fatigue.tensors import Floats

#: dK in MPa sqrt(m) for a steel; other materials are loaded to the same strains.
_LEVELS = np.array([4.0, 7, 11, 16, 25, 40, 65])
#: Wide enough that yielding stays small beside the ligament at the highest level.
_WIDTH = 250.0


@dataclass(frozen=True)
class Gauge:
    """The zone's strain range in the C(T) specimen at each dK, by which a strain range stands for a dK."""

    intensity_ranges: Floats
    strain_ranges: Floats
    #: The zone's strain range for each MPa sqrt(m), if the specimen stayed elastic.
    elastic: float

    def gain(self, tip: Tip) -> float:
        """The dK that a tip's strain range stands for, over what it would in an elastic part.

        The zone also strains with the stress that is there without a crack, which would pass for a far
        higher dK at a short crack. The elastic part has the same share of that, so it cancels. Yielding
        is never credited with slowing a crack.
        """
        if min(tip.strain_range, tip.elastic) <= 0:
            return 1.0
        return max(self.intensity_range(tip.strain_range) * self.elastic / tip.elastic, 1)

    def intensity_range(self, strain_range: float) -> float:
        x, y = np.log(self.strain_ranges), np.log(self.intensity_ranges)
        return float(np.exp(extended(np.log(strain_range), x, y)))


@dataclass(frozen=True)
class IncrementFit(Shown, facts="paris increments", columns="intensity_ranges strain_ranges increments"):
    """At each dK: the zone's strain range in the C(T) specimen, and the increment that gives Paris's rate."""

    paris: Paris
    curve: LifeCurve
    intensity_ranges: Floats
    strain_ranges: Floats

    @property
    def increments(self) -> Floats:
        return self.paris.rate(self.intensity_ranges) * self.curve.cycles(self.strain_ranges)

    @property
    def constant(self) -> tuple[float, float]:
        """The best single increment over the three levels from 16 to 40, and its worst miss as a factor."""
        middle = self.increments[3:6]
        return float(np.sqrt(middle.max() * middle.min())), float(np.sqrt(middle.max() / middle.min()))


def calibrate(material: Material, analysis: Analysis, size: float, order: int, rule: TipRule) -> Gauge:
    """Calibrate with the run's own elements, model and averaging, so that their errors cancel.

    The inside of a 3D crack, and a ring crack, are in plane strain.
    """
    state: Analysis = "plane-stress" if analysis == "plane-stress" else "plane-strain"
    return _gauge(material.model_dump_json(), state, float(f"{size:.4g}"), order, rule)


def fit_increment(
    material: Material,
    data: tuple[Floats, Floats] | None = None,
    *,
    analysis: str = "plane-stress",
    size: float = 0.05,
    process_zone: float = 0.1,
) -> IncrementFit:
    """Calibrate to `data` of (dK, da/dN) at R = 0.1, or else to the material's Paris curve."""
    if analysis not in get_args(Analysis) or not (1e-3 <= size <= 5 and 0 < process_zone <= 10):
        raise InputError(f"give an analysis ({', '.join(get_args(Analysis))}), and a size and a zone in mm.")
    if data is not None:
        material = material.model_copy(update={"paris": fit_paris(*map(np.asarray, data))})
    doubt_zone(process_zone, size)
    with threads.single_threaded_blas():
        paris, curve = material.paris_curve(), material.strain_range_curve()
        gauge = calibrate(material, cast(Analysis, analysis), size, 1, TipRule(process_zone))
    return IncrementFit(paris, curve, gauge.intensity_ranges, gauge.strain_ranges)


def doubt_zone(zone: float, spacing: float) -> None:
    if spacing > 0.55 * zone:
        warn(
            f"The mesh is too coarse for the process zone of {zone:g} mm, so Np depends on it. Make "
            f"mesh.size {zone / 2:g} or less."
        )


@lru_cache(maxsize=32)
def _gauge(constants: str, analysis: Analysis, size: float, order: int, rule: TipRule) -> Gauge:
    material = Material.model_validate_json(constants)
    with collect_warnings():
        model = material.model()
    request = MeshRequest(analysis, size, order, nominal="gross", crack_length=size)
    part = CompactTension(width=_WIDTH).build(request)
    solver = Solver(Structure(part, ["axial"], material.elasticity), model)
    levels, tips = _LEVELS * material.youngs_modulus / 206_000, list[Tip]()
    for level in levels:
        peak = level / (1 - RATIO) / (compact_tension(0.5) * (_WIDTH / 1000) ** 0.5)
        try:
            tips.append(cycle_at(solver, Schedule.waves({"axial": (peak, RATIO * peak, 0)}), 0, rule))
        except AnalysisError as error:
            if len(tips) < 4:
                raise AnalysisError(f"the C(T) calibration of the crack increment failed: {error}") from None
            break  # a soft material: the run warns if it needs the higher levels
    return Gauge(
        levels[: len(tips)], np.array([tip.strain_range for tip in tips]), tips[0].elastic / levels[0]
    )
