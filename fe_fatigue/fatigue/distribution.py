"""What a sample of lives says: quantiles, a probability of failure, and two fitted distributions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fe_fatigue.tensors import Floats


@dataclass(frozen=True)
class LifeSample:
    """Lives of many draws: infinite for a run-out, NaN for a draw without a solution.

    Quantiles and the probability of failure are those of the draws with a solution. The bounds beside
    them count the others as all failing at once, or as all surviving.
    """

    lives: Floats
    target: float | None = None

    @cached_property
    def finite(self) -> Floats:
        return np.sort(self.lives[np.isfinite(self.lives)])

    @cached_property
    def fits(self) -> dict[str, dict[str, float]]:
        """Maximum-likelihood fits to the finite lives, each with its greatest miss in probability."""
        from scipy.optimize import brentq

        logs = np.log(self.finite)
        if len(logs) < 10 or logs.std() < 1e-9:
            return {}
        top = logs - logs.max()
        shape = brentq(
            lambda k: np.average(top, weights=np.exp(k * top)) - 1 / k - top.mean(),
            1e-3 / logs.std(),
            1e3 / logs.std(),
        )
        fits = {
            "lognormal": {"median": np.exp(logs.mean()), "log10_std": logs.std() / np.log(10)},
            "weibull": {
                "scale": np.exp(logs.max()) * np.exp(shape * top).mean() ** (1 / shape),
                "shape": shape,
            },
        }
        return {
            n: {**fit, "largest_gap": np.abs(self.probability(n, fit) - self.ranks).max()}
            for n, fit in fits.items()
        }

    @property
    def ranks(self) -> Floats:
        return (np.arange(len(self.finite)) + 0.5) / len(self.finite)

    def probability(self, name: str, fit: dict[str, float]) -> Floats:
        """A fit's cumulative probability at each finite life."""
        from scipy.special import ndtr

        if name == "lognormal":
            return ndtr(np.log10(self.finite / fit["median"]) / fit["log10_std"])
        return -np.expm1(-((self.finite / fit["scale"]) ** fit["shape"]))

    def summary(self) -> dict[str, Any]:
        unsolved = np.isnan(self.lives)
        solved = self.lives[~unsolved]

        def quantiles(lives: Floats) -> dict[str, float]:
            return {
                f"{p:g}": np.percentile(lives, p, method="inverted_cdf")
                for p in (2.5, 50, 97.5)
                if len(lives)
            }

        summary = {
            "draws": len(self.lives),
            "unsolved": int(unsolved.sum()),
            "runouts": int(np.isinf(self.lives).sum()),
            "percentiles": quantiles(solved),
            "percentiles_if_unsolved_fail": quantiles(np.where(unsolved, 0, self.lives)),
            **self.fits,
        }
        if self.target and len(solved):
            failed = int((solved <= self.target).sum())
            # With no failure among the draws the plain formula would claim an error of zero.
            share = (failed + 0.5) / (len(solved) + 1)
            summary["failure"] = {
                "target": self.target,
                "probability": failed / len(solved),
                "standard_error": (share * (1 - share) / len(solved)) ** 0.5,
                "bounds": [failed / len(self.lives), (failed + unsolved.sum()) / len(self.lives)],
            }
        return summary


def shares_within(predicted: Floats, observed: Floats) -> dict[str, float]:
    """The share of predictions within factors of 2, 3 and 4; one without a life counts as a miss."""
    with np.errstate(divide="ignore"):
        misses = np.abs(np.log(predicted / observed))
    return {f"within_{factor}": float((misses <= np.log(factor)).mean()) for factor in (2, 3, 4)}
