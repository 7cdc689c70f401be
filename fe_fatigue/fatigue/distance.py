"""The theory of critical distances, with a distance that may depend on life (Dias, Ferreira and Silva).

A profile is the damage parameter against depth: at that depth for the point method, and of the tensors
averaged down to it for the line method. The solvers take many draws at once, along the first axis.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fe_fatigue.materials.groups import FATIGUE_LIMITS
from fe_fatigue.materials.material import Material
from fe_fatigue.tensors import Floats, Ints

#: Lives are sought between these, by a scan of their logarithms.
SOUGHT_LIVES = 1.0, 1e15
_SOUGHT = np.linspace(np.log10(SOUGHT_LIVES[0]), np.log10(SOUGHT_LIVES[1]), 121)
#: Thresholds over E, which they go with in metals: BS 7910's for steel at R = 0, and its floor for welds,
#: which is a rule of design and no property of the metal.
_TYPICAL_THRESHOLD, _WELD_THRESHOLD = 5.4 / 206_000, 2.1 / 206_000


def running_mean(depths: Floats, values: Floats) -> Floats:
    """The mean of `values` (frames, depths, 6) from the surface down to each depth."""
    slabs = (values[:, 1:] + values[:, :-1]) / 2 * np.diff(depths)[:, None]
    return np.concatenate([values[:, :1], slabs.cumsum(axis=1) / depths[1:, None]], axis=1)


@dataclass(frozen=True)
class Roots:
    """For each draw, the shortest life that solves the equation, and how many do.

    With none, `cycles` is infinite if the part outlasts every life sought. It is NaN if the part fails
    sooner than any life whose distance lies within the ligament, or if there is no such life.
    """

    cycles: Floats
    count: Ints


def solve_life(
    depths: Floats, profile: Floats, distance: Callable[[Floats], Floats], curve: Callable[[Floats], Floats]
) -> Roots:
    """Solve profile(distance(N)) = curve(N) by a scan and bisection. Both functions map (draws, n) lives."""

    def excess(logs: Floats) -> Floats:
        return np.interp(distance(10**logs), depths, profile, right=np.nan) - curve(10**logs)

    scan = excess(_SOUGHT[None])
    crossed = (scan[:, :-1] <= 0) & (scan[:, 1:] > 0)
    count = (crossed | ((scan[:, :-1] > 0) & (scan[:, 1:] <= 0))).sum(axis=1)
    first = crossed.argmax(axis=1)[:, None]
    low, high = _SOUGHT[first], _SOUGHT[first + 1]
    for _ in range(36):
        middle = (low + high) / 2
        over = excess(middle) > 0
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    starts_safe = scan[np.arange(len(scan)), np.isfinite(scan).argmax(axis=1)] <= 0
    otherwise = np.where(starts_safe & np.isfinite(scan[:, -1]), np.inf, np.nan)
    return Roots(np.where(starts_safe & crossed.any(axis=1), 10 ** high[:, 0], otherwise), count)


@dataclass(frozen=True)
class ScaledProfiles:
    """A notch's elastic profiles (levels, depths) at rising nominal stress amplitudes `levels`."""

    depths: Floats
    levels: Floats
    profiles: Floats

    def at(self, amplitude: Floats) -> Floats:
        """(..., depths), as a power of the amplitude between levels, which elastic SWT is exactly."""
        logs, x = np.log(np.maximum(self.profiles, 1e-300)), np.log(self.levels)
        below = np.clip(np.searchsorted(x, np.log(amplitude)) - 1, 0, len(x) - 2)
        share = ((np.log(amplitude) - x[below]) / np.diff(x)[below])[..., None]
        return np.exp(logs[below] + share * (logs[below + 1] - logs[below]))


def first_crossing(depths: Floats, excess: Floats) -> Floats:
    """Where `excess` (..., depths), positive at the surface, first falls to zero; NaN if it does not."""
    index = np.maximum((excess <= 0).argmax(axis=-1), 1)
    before, after = (np.take_along_axis(excess, (index + k)[..., None], axis=-1)[..., 0] for k in (-1, 0))
    with np.errstate(invalid="ignore", divide="ignore"):
        depth = depths[index - 1] + np.diff(depths)[index - 1] * before / (before - after)
    return np.where((excess[..., 0] > 0) & (after <= 0), depth, np.nan)


def fit_laws(cycles: Floats, distances: Floats) -> tuple[Floats, Floats]:
    """A and b of l = A N^b for each row of `distances` (draws, lives); NaN if most are missing."""
    x, y = np.log(cycles), np.log(distances)
    known = np.isfinite(y)
    with np.errstate(invalid="ignore", divide="ignore"):
        count = np.where(2 * known.sum(axis=1) >= len(x), known.sum(axis=1), np.nan)
        x_mean, y_mean = (known @ x) / count, np.nansum(y, axis=1) / count
        spread = (x - x_mean[:, None]) * known
        exponent = np.nansum(spread * y, axis=1) / (spread**2).sum(axis=1)
    return np.exp(y_mean - exponent * x_mean), exponent


def fatigue_limit(material: Material) -> tuple[float, str] | None:
    """The stress amplitude that a reversed plain specimen bears for about 1e6 cycles, and its source."""
    if material.swt_life:
        limit = float(np.sqrt(material.swt_life(1e6) * material.youngs_modulus))
    elif not (material.strain_life or material.tensile_strength or material.hardness):
        return None
    elif (
        not material.strain_life
        and material.tensile_strength
        and (share := FATIGUE_LIMITS.get(material.metal_group() or ""))
    ):
        return share * material.tensile_strength, f"a fatigue limit of {share} times the tensile strength"
    else:
        limit = material.life_constants().stress(1e6)
    return limit, f"the life curve's {limit:.0f} MPa at 1e6 cycles"


def el_haddad_length(threshold: float, limit: float) -> float:
    """L in mm, of a threshold in MPa sqrt(m) and a fatigue limit in MPa."""
    return 1000 / np.pi * (threshold / limit) ** 2


def estimated_length(material: Material) -> tuple[float, str] | None:
    """El Haddad's length, and what it was estimated from.

    The threshold and the limit are those of a reversed load, of which the crack feels the tensile half.
    """
    E, threshold = material.youngs_modulus, material.paris.threshold if material.paris else 0
    if threshold > _WELD_THRESHOLD * E:
        threshold, source = threshold / 0.9, "the material's threshold"  # from a range at R = 0.1 to its peak
    else:
        threshold, source = _TYPICAL_THRESHOLD * E, "a threshold typical of its modulus"
    if (limit := fatigue_limit(material)) is None:
        return None
    return el_haddad_length(threshold, limit[0]), f"{source} ({threshold:.2g} MPa sqrt(m)) and {limit[1]}"
