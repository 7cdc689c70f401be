"""Fatigue criteria: a damage parameter for each history, and the curve that turns it into life.

The shear criteria take their curves from the material's uniaxial strain-life constants, in such a way
that a fully reversed uniaxial test gives its own life back. `curve` replaces that with a measured one.
"""

import math
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from fe_fatigue.errors import InputError
from fe_fatigue.fatigue.parameter import PlaneParameter
from fe_fatigue.fatigue.planes import search_planes
from fe_fatigue.fatigue.ranges import equivalent_range
from fe_fatigue.materials.curves import FallingLaw, LifeCurve
from fe_fatigue.materials.material import Material
from fe_fatigue.schema import NonNegative, Table
from fe_fatigue.tensors import Floats, as_matrix


class Criterion(Protocol):
    """Further keys of `[initiation]`, registered under the entry-point group `fe_fatigue.criteria`."""

    def evaluate(self, stress: Floats, strain: Floats, material: Material) -> tuple[Floats, Floats]:
        """The parameter (points,) and its plane's normal (points, 3) for one cycle (steps, points, 6)."""
        ...

    def life_curve(self, material: Material) -> LifeCurve: ...


class PlaneCriterion(Table):
    """The base of criteria that are a `PlaneParameter`. They search planes and count histories."""

    #: What of a load the criterion does not feel, so that a run can say when that matters.
    blind_to: ClassVar[Literal["shear", "mean"] | None] = None

    curve: FallingLaw | None = None

    def parameter(self, material: Material) -> PlaneParameter:
        raise NotImplementedError

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        raise NotImplementedError

    def life_curve(self, material: Material) -> LifeCurve:
        return LifeCurve(self.curve) if self.curve else self.uniaxial_curve(material)

    def evaluate(self, stress: Floats, strain: Floats, material: Material) -> tuple[Floats, Floats]:
        return search_planes(stress, strain, self.parameter(material))


class StrainRange(PlaneCriterion):
    """The equivalent strain range on the strain-life curve, with no effect of the mean stress."""

    blind_to = "mean"

    def parameter(self, material: Material) -> PlaneParameter:
        """A block of cycles is counted in the normal strain, which equals it in uniaxial stress."""
        return PlaneParameter(normal_strain=2)

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        return material.strain_range_curve()

    def evaluate(self, stress: Floats, strain: Floats, material: Material) -> tuple[Floats, Floats]:
        normals = super().evaluate(stress, strain, material)[1]
        return equivalent_range(stress, strain, material.elasticity), normals


class SmithWatsonTopper(PlaneCriterion):
    """Greatest normal stress times normal strain amplitude, in MPa."""

    blind_to = "shear"

    plane: Literal["product", "strain-amplitude"] = "product"

    def parameter(self, material: Material) -> PlaneParameter:
        return PlaneParameter(normal_strain=1, offset=0, slope=1)

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        return material.swt_curve()

    def evaluate(self, stress: Floats, strain: Floats, material: Material) -> tuple[Floats, Floats]:
        if self.plane == "product":
            return super().evaluate(stress, strain, material)

        # A slight lean towards tension decides between planes of equal amplitude, as torsion has.
        lean = 1e-3 / max(float(np.nanmax(np.abs(stress))), 1e-300)
        normals = search_planes(stress, strain, PlaneParameter(normal_strain=1, slope=lean))[1]
        s, e = (np.einsum("pi,tpij,pj->tp", normals, as_matrix(field), normals) for field in (stress, strain))
        return s.max(axis=0) * np.ptp(e, axis=0) / 2, normals


class GeneralisedSWT(PlaneCriterion):
    """SWT plus the work of shear, so that torsion counts; in MPa, on SWT's curve.

    After Chu, Conle and Bonnen, with a mean-stress effect of our own on the shear term.
    """

    plane: Literal["product"] = "product"

    def parameter(self, material: Material) -> PlaneParameter:
        return PlaneParameter(normal_strain=1, offset=0, slope=1, shear_work=material.elasticity)

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        return material.swt_curve()


class FatemiSocie(PlaneCriterion):
    """Shear strain amplitude times (1 + k * greatest normal stress / yield strength)."""

    k: NonNegative = 0.6

    def _slope(self, material: Material) -> float:
        if not (material.yield_strength or material.has_curves):
            raise InputError("Fatemi and Socie's criterion needs material.yield_strength. Add it.")
        return self.k / (material.yield_strength or material.cyclic_constants().proof_stress)

    def parameter(self, material: Material) -> PlaneParameter:
        return PlaneParameter(shear_strain=1, slope=self._slope(material))

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        life, slope = material.life_constants(), self._slope(material)

        def value(cycles: Any) -> Any:
            shear = life.stress(cycles) / (2 * material.elasticity.shear_modulus) + 1.5 * life.plastic_strain(
                cycles
            )
            # The greatest of sin(t) (1 + q + q cos(t)) over the doubled angle t of the plane.
            q = slope * life.stress(cycles) / 2
            cosine = 2 * q / (1 + q + np.sqrt((1 + q) ** 2 + 8 * q * q))
            return shear * np.sqrt(1 - cosine**2) * (1 + q + q * cosine)

        return LifeCurve(value)


class BrownMiller(PlaneCriterion):
    """Shear strain amplitude plus k times the normal strain amplitude."""

    blind_to = "mean"

    k: NonNegative = 1

    def parameter(self, material: Material) -> PlaneParameter:
        return PlaneParameter(shear_strain=1, normal_strain=self.k)

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        life = material.life_constants()
        elastic, plastic = (
            self.k * (1 - nu) / 2 + (1 + nu) * math.hypot(1, self.k / 2)
            for nu in (material.poisson_ratio, 0.5)
        )
        return LifeCurve(
            lambda n: elastic * life.stress(n) / material.youngs_modulus + plastic * life.plastic_strain(n)
        )


class Findley(PlaneCriterion):
    """Shear stress amplitude plus k times the greatest normal stress, in MPa."""

    k: NonNegative = 0.3

    def parameter(self, material: Material) -> PlaneParameter:
        return PlaneParameter(shear_stress=1, max_stress=self.k)

    def uniaxial_curve(self, material: Material) -> LifeCurve:
        life = material.life_constants()
        return LifeCurve(lambda cycles: life.stress(cycles) * (self.k + math.hypot(1, self.k)) / 2)
