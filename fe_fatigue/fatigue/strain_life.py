"""Life without FE: by nominal stress, and by local strain.

After Duran (2022) and Ribeiro Junior and Duran. Every argument that is a load may be an array.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fe_fatigue.display import Shown
from fe_fatigue.errors import InputError, Overload, suggest, warn
from fe_fatigue.fatigue.notch import Rule, notch_response, track_notch
from fe_fatigue.fatigue.rainflow import closed_block, rainflow, reversals
from fe_fatigue.materials.curves import TESTED_LIVES, LifeCurve
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import Floats

MeanStress = Literal["swt", "morrow"]


@dataclass(frozen=True)
class LocalLife(
    Shown,
    facts="cycles nominal_cycles strain_amplitude max_stress",
    columns="stress_amplitude strain_amplitude max_stress mean_stress cycles nominal_cycles",
):
    """The notch root's loop, and the cycles to a crack by each approach; infinity is a run-out."""

    stress_amplitude: Floats
    strain_amplitude: Floats
    max_stress: Floats
    max_strain: Floats
    cycles: Floats
    nominal_cycles: Floats

    @property
    def mean_stress(self) -> Floats:
        return self.max_stress - self.stress_amplitude

    def loop(self, index: Any = ()) -> dict[str, float]:
        names = ("stress_amplitude", "strain_amplitude", "max_stress", "mean_stress", "max_strain")
        return {name: float(getattr(self, name)[index]) for name in names}

    def summary(self, material: Material) -> dict[str, Any]:
        """Of a single load."""
        return _judged(
            material, self.loop() | {"cycles": float(self.cycles)}, {"cycles": float(self.nominal_cycles)}
        )


@dataclass(frozen=True)
class BlockLife(Shown, facts="blocks cycles nominal_blocks cycles_per_block", columns="stress strain"):
    """The loops of one block of a history, and Miner's sum over them."""

    loops: LocalLife
    #: The notch root at each reversal of the block.
    stress: Floats
    strain: Floats

    @property
    def cycles_per_block(self) -> int:
        return len(self.loops.cycles)

    @property
    def blocks(self) -> float:
        return _miner(self.loops.cycles)

    @property
    def nominal_blocks(self) -> float:
        return _miner(self.loops.nominal_cycles)

    @property
    def cycles(self) -> float:
        return self.blocks * max(self.cycles_per_block, 1)

    @property
    def nominal_cycles(self) -> float:
        return self.nominal_blocks * max(self.cycles_per_block, 1)

    def summary(self, material: Material) -> dict[str, Any]:
        """The lives, and the block's largest loop."""
        local = self.loops.loop(self.loops.strain_amplitude.argmax()) if self.cycles_per_block else {}
        local |= {"cycles": self.cycles, "blocks": self.blocks, "damage": 1 / self.blocks}
        nominal = {"cycles": self.nominal_cycles, "blocks": self.nominal_blocks}
        return _judged(material, local, nominal) | {"cycles_per_block": self.cycles_per_block}


def _judged(material: Material, local: dict[str, float], nominal: dict[str, float]) -> dict[str, Any]:
    """Refuse an overload, and say what is doubtful."""
    if local["cycles"] < 1:
        raise Overload(
            "overload: the local life is less than one cycle. Lower the load, and check its units."
        )
    if np.isinf(local["cycles"]):
        warn(
            "A run-out: "
            + (
                "the notch never reaches tension."
                if local.get("max_stress", 1) <= 0
                else "the load hardly cycles."
            )
        )
    elif not TESTED_LIVES[0] <= local["cycles"] <= TESTED_LIVES[1]:
        warn(
            f"The life is extrapolated: curves are usually measured from {TESTED_LIVES[0]:g} to "
            f"{TESTED_LIVES[1]:g} cycles."
        )
    if material.tensile_strength and local.get("max_stress", 0) > 1.2 * material.tensile_strength:
        warn(
            "The local stress is far above the tensile strength. If the net section yields, notch rules "
            "understate the strain."
        )
    return {"local": local | {"runout": bool(np.isinf(local["cycles"]))}, "nominal": nominal}


def _miner(lives: Floats) -> float:
    damage = float((1 / lives).sum())
    return 1 / damage if damage > 0 else np.inf


def nominal_curve(material: Material) -> LifeCurve:
    """SWT on Basquin's line alone, or the material's own SWT curve."""
    if material.swt_life:
        return LifeCurve(material.swt_life)
    life = material.life_constants()
    return LifeCurve(lambda cycles: life.stress(cycles) ** 2 / material.youngs_modulus)


def _morrow(material: Material, strain_amplitude: Floats, mean: Floats) -> Floats:
    """The mean stress lowers the elastic term only. Newton's method in ln 2N rises monotonically."""
    life = material.life_constants()
    b, c = life.strength_exponent, life.ductility_exponent
    elastic = np.maximum(life.strength_coefficient - mean, 0) / material.youngs_modulus
    amplitude = np.maximum(strain_amplitude, 1e-12)
    x = np.log(amplitude / life.ductility_coefficient) / c
    for _ in range(100):
        first, second = elastic * np.exp(b * x), life.ductility_coefficient * np.exp(c * x)
        step = np.log((first + second) / amplitude) * (first + second) / (b * first + c * second)
        x = x - step
        if np.abs(step).max(initial=0) < 1e-10:
            break
    return np.where((strain_amplitude > 0) & (x < 92), np.exp(np.minimum(x, 92)) / 2, np.inf)


def _lives(
    material: Material, mean_stress: MeanStress, elastic: Floats, stress: Floats, strain: Floats
) -> LocalLife:
    """Each array holds the two tips of the loops, (2, ...)."""
    stress_amplitude, strain_amplitude = np.abs(stress[0] - stress[1]) / 2, np.abs(strain[0] - strain[1]) / 2
    top = stress.max(axis=0)
    if mean_stress == "swt":
        cycles = material.swt_curve().cycles(top * strain_amplitude)
    elif mean_stress == "morrow":
        cycles = _morrow(material, strain_amplitude, top - stress_amplitude)
    else:
        raise InputError(
            f"unknown mean-stress rule '{mean_stress}'. {suggest(mean_stress, ['swt', 'morrow'])}"
        )
    nominal = elastic.max(axis=0) * np.abs(elastic[0] - elastic[1]) / (2 * material.youngs_modulus)
    return LocalLife(
        stress_amplitude,
        strain_amplitude,
        top,
        strain.max(axis=0),
        cycles,
        nominal_curve(material).cycles(nominal),
    )


def _require_kt(kt: ArrayLike) -> None:
    if not np.all(np.isfinite(kt) & (np.asarray(kt) >= 1)):
        raise InputError("Kt must be 1 or more.")


def strain_life(
    material: Material,
    kt: ArrayLike,
    amplitude: ArrayLike,
    ratio: ArrayLike = -1,
    *,
    rule: Rule = "neuber",
    mean_stress: MeanStress = "swt",
) -> LocalLife:
    """Life at a constant nominal stress `amplitude`. The first loading follows the cyclic curve."""
    _require_kt(kt)
    swing, ratio = np.broadcast_arrays(
        np.multiply(kt, amplitude, dtype=float), np.asarray(ratio, dtype=float)
    )
    if not np.all(np.isfinite(swing) & (swing >= 0)):
        raise InputError("the amplitude must be zero or more.")
    if not np.all(np.isfinite(ratio) & (ratio != 1)):
        raise InputError("the ratio (least stress over greatest) must be a number other than 1.")
    mean = swing * (1 + ratio) / (1 - ratio)
    sign = np.where(mean < 0, -1, 1)
    elastic = np.array([mean + sign * swing, mean - sign * swing])
    curve, E = material.cyclic_constants(), material.youngs_modulus
    first, back = (
        np.array(notch_response(elastic[0], curve, E, rule)),
        np.array(notch_response(swing, curve, E, rule)),
    )
    stress, strain = np.stack([first, first - 2 * sign * back], axis=1)
    return _lives(material, mean_stress, elastic, stress, strain)


def history_life(
    material: Material,
    kt: float,
    history: ArrayLike,
    *,
    rule: Rule = "neuber",
    mean_stress: MeanStress = "swt",
) -> BlockLife:
    """Life under a block of nominal stresses that repeats until a crack forms."""
    _require_kt(kt)
    elastic = kt * np.asarray(history, dtype=float)
    if elastic.ndim != 1 or not len(elastic) or not np.isfinite(elastic).all():
        raise InputError("a history must be one row of finite numbers.")
    elastic = elastic[closed_block(elastic)]
    elastic = elastic[reversals(elastic)]
    stress, strain = track_notch(elastic, material.cyclic_constants(), material.youngs_modulus, rule)
    counted = rainflow(elastic, repeat=True)
    tips = np.array([counted.start, counted.end])
    return BlockLife(_lives(material, mean_stress, elastic[tips], stress[tips], strain[tips]), stress, strain)
