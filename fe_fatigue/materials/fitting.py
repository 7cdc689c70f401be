"""Fit a constitutive model to a stable cyclic curve or to measured loops.

The models are isotropic and keep the volume, so a uniaxial test is a walk along one deviatoric
direction. With the measured stress taking out the change of volume, the walk needs no iteration.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fe_fatigue import plugins
from fe_fatigue.display import Shown
from fe_fatigue.errors import InputError, warn
from fe_fatigue.materials.curves import CyclicCurve
from fe_fatigue.materials.masing import POLYGON_ERROR, polygon
from fe_fatigue.materials.model import TENSION, Elasticity, Model
from fe_fatigue.schema import rounded
from fe_fatigue.tensors import Floats

#: The strain amplitudes between which a fit to K' and n' is judged.
JUDGED = (0.001, 0.02)
_CYCLES, _SUBSTEPS = 10, 6
#: A fit to K' and n' that misses their stress by more than this share draws a warning.
_POOR = 0.05

#: The model of a material that has curves and no `[plasticity]` table.
DEFAULT_MODEL = "masing"

Start = tuple[dict[str, Any], list[str]]


def _masing(curve: CyclicCurve, elasticity: Elasticity) -> Start:
    keys = polygon(curve, elasticity.youngs_modulus)
    return keys, ["yield_stress", *(f"backstresses.{k}.modulus" for k in range(len(keys["backstresses"])))]


def _chaboche(curve: CyclicCurve, elasticity: Elasticity) -> Start:
    # The last back stress is linear: it bounds ratcheting and carries the curve to large strains.
    knees = [5e-5, 3e-4, 2e-3, 1e-2, 5e-2]
    rises = np.diff(curve.stress(np.array(knees)))
    terms = [
        {"modulus": 1.5 * rise / end, "rate": 1.5 / end} for rise, end in zip(rises, knees[1:], strict=True)
    ]
    terms.append({"modulus": curve.hardening_exponent * curve.stress(0.12) / 0.12, "rate": 0})
    free = ["yield_stress", *(f"backstresses.{k}.{key}" for k in range(4) for key in ("modulus", "rate"))]
    return {"yield_stress": curve.stress(knees[0]), "backstresses": terms}, free


def _ohno_wang(curve: CyclicCurve, elasticity: Elasticity) -> Start:
    # A stable curve says nothing of the exponent. This one is assumed, and only loops move it.
    keys, free = _chaboche(curve, elasticity)
    return {"exponent": 5.0, **keys}, free


def _subloading(curve: CyclicCurve, elasticity: Elasticity) -> Start:
    # A stable curve leaves ratcheting open. A slow back stress and the Masing term are assumed, which
    # hold it to about that of the fitted Chaboche model.
    surface = curve.stress(4e-3)
    keys = {
        "yield_stress": surface,
        "backstress": {"bound": 2 * (curve.stress(0.06) - surface), "rate": 15},
        "core": {"limit": 0.7, "rate": 60},
        "ratio": {"law": "cot", "rate": 90, "elastic_limit": curve.stress(3e-5) / surface, "masing": 4},
    }
    return keys, ["yield_stress", "backstress.bound", "ratio.rate", "ratio.elastic_limit"]


def _fatigue_ss(curve: CyclicCurve, elasticity: Elasticity) -> Start:
    # A stable curve says nothing of how the loops open, so the damage constants are assumed.
    keys, free = _subloading(curve, elasticity)
    return {**keys, "damage": {"limit": 0.3, "rate": 200}}, free


#: For each built-in model: a first guess from K' and n', and the keys that a fit may move.
STARTS: dict[str, Callable[[CyclicCurve, Elasticity], Start]] = {
    "masing": _masing,
    "chaboche": _chaboche,
    "ohno-wang": _ohno_wang,
    "subloading": _subloading,
    "fatigue-ss": _fatigue_ss,
}
_SHAPE = ["backstress.rate", "core.rate", "ratio.masing"]
_SHOWN_BY_LOOPS = {
    "ohno-wang": ["exponent"],
    "subloading": _SHAPE,
    "fatigue-ss": [*_SHAPE, "damage.limit", "damage.rate"],
}


@dataclass(frozen=True)
class CyclicFit(Shown, facts="plasticity error rms_error", columns="strain stress fitted"):
    """A fitted `[plasticity]` table, the data, and the model's stress at the data's strains."""

    plasticity: dict[str, Any]
    strain: Floats
    stress: Floats
    fitted: Floats
    loops: bool

    @property
    def error(self) -> float:
        """The largest miss in stress: of each amplitude for a curve, of the highest stress for loops."""
        return float(np.abs(_misses(self.fitted, self.stress, self.loops)).max())

    @property
    def rms_error(self) -> float:
        """The root mean square of the same misses. A few points on steep flanks set a record's largest."""
        return float(np.sqrt(np.mean(_misses(self.fitted, self.stress, self.loops) ** 2)))


def _misses(fitted: Floats, stress: Floats, loops: bool) -> Floats:
    return (fitted - stress) / (np.abs(stress).max() if loops else stress)


def _follow(model: Model, distortions: Floats) -> Floats:
    """The axial stress (steps, tests) along uniaxial deviatoric strains (steps, tests)."""
    state = np.tile(model.initial_state(), (distortions.shape[1], 1))
    start, stresses = np.zeros((len(state), 6)), np.empty_like(distortions)
    for step, strain in enumerate(distortions[:, :, None] * TENSION):
        stress, state, _ = model.update(start, strain, state, False)
        start, stresses[step] = strain, 1.5 * stress[:, 0]
    return stresses


def _stable_amplitudes(model: Model, amplitudes: Floats) -> Floats:
    """Half the stress range in the tenth fully reversed cycle."""
    wave = np.cos(np.pi * np.arange(1 - _SUBSTEPS // 2, 2 * _CYCLES * _SUBSTEPS + 1) / _SUBSTEPS)
    stresses = _follow(model, wave[:, None] * amplitudes)
    return (stresses[-1] - stresses[-1 - _SUBSTEPS]) / 2


def _chaboche_amplitudes(keys: Mapping[str, Any], plastic_strain: Floats) -> Floats:
    """The stable amplitudes of purely kinematic hardening, in closed form."""
    stress = np.full_like(plastic_strain, keys["yield_stress"])
    for term in keys["backstresses"]:
        rate = max(term["rate"], 1e-9)
        stress += term["modulus"] / rate * np.tanh(rate * plastic_strain)
    return stress


def _holder(keys: Any, dotted: str) -> tuple[Any, Any]:
    try:
        *parents, last = (int(part) if part.isdecimal() else part for part in dotted.split("."))
        for part in parents:
            keys = keys[part]
        if keys[last] == 0:
            raise InputError(f"'{dotted}' cannot be fitted from zero. Give it a rough value.")
        float(keys[last])
    except (LookupError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"'{dotted}' is not a number in the plasticity table. Give it a rough value."
        ) from None
    return keys, last


def _minimise(start: Start, misses: Callable[[dict[str, Any]], Floats]) -> dict[str, Any]:
    """Gauss-Newton with damping, in the logarithms of the free constants, lightly held to their guess."""
    guess, free = start

    def table(logs: Floats, digits: int = 17) -> dict[str, Any]:
        keys = copy.deepcopy(guess)
        for dotted, factor in zip(free, np.exp(logs), strict=True):
            holder, key = _holder(keys, dotted)
            holder[key] *= factor
        return rounded(keys, digits)

    def residual(logs: Floats) -> Floats:
        found = misses(table(logs))
        return np.concatenate([found / len(found) ** 0.5, 1e-3 * logs])

    logs, damping = np.zeros(len(free)), 1e-3
    now = residual(logs)
    for _ in range(60):
        slopes = np.array([residual(logs + nudge) - now for nudge in 1e-6 * np.eye(len(free))]) / 1e-6
        while damping < 1e3:
            step = np.linalg.solve(slopes @ slopes.T + damping * np.eye(len(free)), -slopes @ now).clip(-1, 1)
            try:
                then = residual(logs + step)
            except InputError:  # the step left the range that the model allows
                then = now
            if then @ then < now @ now:
                break
            damping *= 5
        else:
            break
        settled = then @ then > (1 - 1e-4) * (now @ now)
        logs, now, damping = logs + step, then, damping / 5
        if settled:
            break
    return table(logs, 5)


def _rough_curve(strain: Floats, stress: Floats, elasticity: Elasticity, loops: bool) -> CyclicCurve:
    plastic = np.abs(strain - stress / elasticity.youngs_modulus)
    yielded = plastic > 1e-4
    if not yielded.any():
        raise InputError("the data hold no plastic strain. Check E, and that strains are ratios.")
    exponent = 0.15
    if not loops and np.ptp(plastic[yielded]) > 0:
        exponent = np.polyfit(np.log(plastic[yielded]), np.log(stress[yielded]), 1)[0].clip(0.02, 0.5)
    coefficient = np.abs(stress).max() / plastic.max() ** exponent
    return CyclicCurve(strength_coefficient=coefficient, hardening_exponent=exponent)


def curve_of_model(model: Model) -> CyclicCurve:
    """The K' and n' nearest to a model's stable amplitudes, for the notch rules."""
    distortion = np.geomspace(*JUDGED, 12)
    stress = _stable_amplitudes(model, distortion)
    return _rough_curve(
        distortion + stress / (9 * model.elasticity.bulk_modulus), stress, model.elasticity, False
    )


def fit_to_data(
    name: str,
    elasticity: Elasticity,
    strain: Floats,
    stress: Floats,
    *,
    loops: bool = False,
    start: Start | None = None,
) -> CyclicFit:
    """Fit the model `name` to stable amplitudes or, with `loops`, to a test recorded from its start.

    `start` is a table of constants and the dotted keys to move; a plug-in model needs it.
    """
    if len(strain) < 3 or np.abs(strain).max() > 0.3 or not (loops or min(strain.min(), stress.min()) > 0):
        raise InputError("give three or more points, with strains as ratios and amplitudes above zero.")
    table = plugins.find("models", name, "model")
    if start is None:
        if name not in STARTS:
            raise InputError(
                f"'{name}' has no first guess. Give a material with its constants, and the keys to fit."
            )
        start = STARTS[name](_rough_curve(strain, stress, elasticity, loops), elasticity)
        if loops:  # a record shows cyclic hardening and the loops' shape, which a curve does not
            start = start[0], start[1] + _SHOWN_BY_LOOPS.get(name, [])
    distortion = strain - stress / (9 * elasticity.bulk_modulus)

    def predict(keys: dict[str, Any]) -> Floats:
        model = table.parse(keys, "plasticity").build(elasticity)
        return _follow(model, distortion[:, None])[:, 0] if loops else _stable_amplitudes(model, distortion)

    starts = [start]
    if loops and "voce" in table.model_fields and "voce" not in start[0]:
        size, free = 0.1 * start[0]["yield_stress"], [*start[1], "voce.saturation", "voce.rate"]
        starts = [({**start[0], "voce": {"saturation": s * size, "rate": 10.0}}, free) for s in (1, -1)]
    tables = [_minimise(one, lambda keys: _misses(predict(keys), stress, loops)) for one in starts]
    fits = [CyclicFit({"model": name, **keys}, strain, stress, predict(keys), loops) for keys in tables]
    return min(fits, key=lambda fit: float(np.linalg.norm(fit.fitted - stress)))


def compare_with_curve(keys: Mapping[str, Any], curve: CyclicCurve, elasticity: Elasticity) -> CyclicFit:
    """The stable amplitudes of a `[plasticity]` table beside those of K' and n'."""
    strain = np.geomspace(*JUDGED, 20)
    stress = curve.stress_at_strain(strain, elasticity.youngs_modulus)
    constants = {key: value for key, value in keys.items() if key != "model"}
    model = plugins.find("models", keys["model"], "model").parse(constants).build(elasticity)
    fitted = _stable_amplitudes(model, strain - stress / (9 * elasticity.bulk_modulus))
    return CyclicFit(dict(keys), strain, stress, fitted, loops=False)


@lru_cache(maxsize=64)
def _fit_curve(name: str, curve: CyclicCurve, elasticity: Elasticity) -> tuple[dict[str, Any], float]:
    if name == "masing":
        keys = {"model": name, **rounded(polygon(curve, elasticity.youngs_modulus), 5)}
        return keys, POLYGON_ERROR
    if name == "chaboche":
        plastic = np.geomspace(5e-5, 0.08, 40)
        stress = curve.stress(plastic)
        keys = _minimise(
            _chaboche(curve, elasticity), lambda keys: _chaboche_amplitudes(keys, plastic) / stress - 1
        )
        return {"model": name, **keys}, float(np.abs(_chaboche_amplitudes(keys, plastic) / stress - 1).max())
    strain = np.geomspace(0.9 * JUDGED[0], 1.3 * JUDGED[1], 16)
    stress = curve.stress_at_strain(strain, elasticity.youngs_modulus)
    keys = fit_to_data(name, elasticity, strain, stress, start=STARTS[name](curve, elasticity)).plasticity
    return keys, compare_with_curve(keys, curve, elasticity).error


def fitted_to_curve(name: str, curve: CyclicCurve, elasticity: Elasticity) -> dict[str, Any]:
    """The `[plasticity]` table of a built-in model that follows K' and n'."""
    keys, error = _fit_curve(name, curve, elasticity)
    if error > _POOR:
        warn(f"The fitted {name} model misses the cyclic curve by up to {error:.0%} in stress.")
    return copy.deepcopy(keys)
