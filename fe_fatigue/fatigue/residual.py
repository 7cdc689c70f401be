"""How much of a residual stress the load leaves."""

from collections.abc import Sequence

import numpy as np

from fe_fatigue.errors import warn
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import MANDEL, Floats, as_matrix, deviator, from_matrix, von_mises


def at_depths(given: float | Sequence[tuple[float, float]], depths: Floats) -> Floats:
    """Below a table's last depth, compression ends and tension goes on."""
    if isinstance(given, int | float):
        return np.full(len(depths), float(given))
    table = np.array(given)
    return np.interp(depths, table[:, 0], table[:, 1], right=max(table[-1, 1], 0))


def directions(stress: Floats) -> Floats:
    """(points, 6): a unit residual stress. It acts along each direction in which the load cycles
    (steps, points, 6), as strongly as that does: along a tension, and all round in torsion."""
    swing = as_matrix(np.nan_to_num(stress - stress.mean(axis=0)))
    squares, axes = np.linalg.eigh((swing @ swing).sum(axis=0))
    shares = np.sqrt(np.maximum(squares, 0) / np.maximum(squares[:, -1:], 1e-300))
    return from_matrix(axes * shares[:, None] @ axes.transpose(0, 2, 1))


def relaxed(residual: Floats, stress: Floats, material: Material) -> Floats:
    """What is left (points,) under the local stress (steps, points, 6) of the load alone.

    The sum may nowhere pass the yield stress. And where the load yields in tension it leaves a compression
    of its own, beside which an earlier one counts only by what it has more.
    """
    curve = material.cyclic_constants() if material.model_name != "elastic" else None
    strengths = [s for s in (material.yield_strength, curve and curve.proof_stress) if s]
    if not strengths:
        if (residual < 0).any():
            warn(
                "With no material.yield_strength, nothing shows whether the load yields the residual stress "
                "away."
            )
        return residual
    # Each errs on the safe side: help is lost at the lower strength, and harm at the higher.
    strength = np.where(residual < 0, min(strengths), max(strengths))
    unit = np.sign(residual)[:, None] * directions(stress)
    a, size = np.maximum(von_mises(unit) ** 2, 1e-6), von_mises(stress)
    b = 1.5 * (deviator(stress) * deviator(unit)) @ MANDEL**2
    room = ((np.sqrt(np.maximum(b**2 + a * (strength**2 - size**2), 0)) - b) / a).min(axis=0)
    peak = np.where(stress[..., :3].sum(axis=-1) >= 0, size, 0).max(axis=0)
    if curve:  # by Neuber's rule
        shed = np.sqrt(peak**2 + material.youngs_modulus * peak * curve.plastic_strain(peak)) - peak
    else:
        shed = np.maximum(peak - strength, 0)
    return np.sign(residual) * np.maximum(np.minimum(np.abs(residual) - shed * (residual < 0), room), 0)
