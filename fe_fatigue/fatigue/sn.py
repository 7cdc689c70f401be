"""S-N lines after ASTM E739: log N = intercept + slope log S, with log N normal about it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from fe_fatigue.display import Shown
from fe_fatigue.errors import AnalysisError, InputError, warn
from fe_fatigue.materials.curves import FallingLaw
from fe_fatigue.tensors import Bools, Floats


@dataclass(frozen=True)
class SNFit(Shown, facts="intercept slope std law", columns="stress cycles runout"):
    """The line in base-ten logarithms, the covariance of (intercept, slope), and the tests."""

    intercept: float
    slope: float
    std: float
    covariance: Floats
    stress: Floats
    cycles: Floats
    runout: Bools

    @property
    def freedom(self) -> int:
        return int((~self.runout).sum()) - 2

    @property
    def law(self) -> FallingLaw:
        """The same line as S = A N^b."""
        return FallingLaw(coefficient=10 ** (-self.intercept / self.slope), exponent=1 / self.slope)

    def median(self, stress: Any) -> Any:
        return 10 ** (self.intercept + self.slope * np.log10(stress))

    def bands(self, stress: ArrayLike, level: float = 0.95) -> dict[str, Floats]:
        """Lives (2, n): E739's confidence band of the whole line, and the prediction band of one test."""
        x = np.column_stack([np.ones(np.size(stress)), np.log10(stress)])
        variance = np.einsum("ni,ij,nj->n", x, self.covariance, x)
        widths = {
            "confidence": np.sqrt(2 * stats.f.ppf(level, 2, self.freedom) * variance),
            "prediction": stats.t.ppf((1 + level) / 2, self.freedom) * np.sqrt(variance + self.std**2),
        }
        return {name: self.median(stress) * 10 ** np.array([-width, width]) for name, width in widths.items()}

    def summary(self) -> dict[str, Any]:
        errors, levels = (
            np.sqrt(self.covariance.diagonal()),
            np.geomspace(self.stress.min(), self.stress.max(), 5),
        )
        bands = {
            f"{name}_{end}": band[k]
            for name, band in self.bands(levels).items()
            for k, end in enumerate(("low", "high"))
        }
        reach = stats.t.ppf(0.975, self.freedom) * errors
        return {
            **{name: getattr(self, name) for name in ("intercept", "slope", "std")},
            "failures": self.freedom + 2,
            "runouts": int(self.runout.sum()),
            "covariance": self.covariance,
            "intervals": {
                "intercept": self.intercept + reach[0] * np.array([-1, 1]),
                "slope": self.slope + reach[1] * np.array([-1, 1]),
            },
            "curve": self.law.model_dump(),
            "bands": [
                {"stress": s, "median": self.median(s)} | {key: band[k] for key, band in bands.items()}
                for k, s in enumerate(levels)
            ],
        }

    def draw(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Joint draws of log A and b of S = A N^b. A line that does not fall gives NaN."""
        intercept, slope = random.multivariate_normal([self.intercept, self.slope], self.covariance, count).T
        slope = np.where(slope < 0, slope, np.nan)
        return -intercept / slope, 1 / slope


def fit_sn(stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None = None) -> SNFit:
    """Least squares or, when some tests are run-outs, maximum likelihood with those censored."""
    S, N = np.asarray(stress, dtype=float), np.asarray(cycles, dtype=float)
    censored = np.zeros(S.shape, dtype=bool) if runout is None else np.asarray(runout, dtype=bool)
    if S.ndim != 1 or not S.shape == N.shape == censored.shape:
        raise InputError("give one value of each kind for each test.")
    if not np.all(np.isfinite(S + N) & (S > 0) & (N > 0)):
        raise InputError("every test needs a stress and a number of cycles above zero.")
    if len(np.unique(S[~censored])) == 1:
        raise InputError(
            "all failures are at one stress level, which gives no slope. Add tests at another level."
        )
    if (~censored).sum() < 3:
        raise InputError(
            f"a line and its scatter need three failures or more, and there are {(~censored).sum()}."
        )
    line, std, covariance = life_line(np.log10(S), np.log10(N), censored)
    if line[1] >= 0:
        raise InputError("life rises with stress in these tests. Check whether the two columns are swapped.")
    if line[1] + 2 * covariance[1, 1] ** 0.5 >= 0:
        warn("The scatter of the tests hides the slope: it is within two standard errors of zero.")
    return SNFit(float(line[0]), float(line[1]), std, covariance, S, N, censored)


def life_line(x: Floats, y: Floats, censored: Bools) -> tuple[Floats, float, Floats]:
    """The intercept and slope of y on x, the standard deviation of y about it, and their covariance."""
    X = np.column_stack([np.ones(len(x)), x - x.mean()])
    line = np.linalg.lstsq(X[~censored], y[~censored])[0].astype(float)
    std = float(np.sqrt(((y - X @ line)[~censored] ** 2).sum() / ((~censored).sum() - 2)))
    covariance = std**2 * np.linalg.inv(X.T @ X)
    if censored.any():
        line, std, covariance = _censored(X, y, censored, line, std)
    shift = np.array([[1, -x.mean()], [0, 1]])
    return shift @ line, std, shift @ covariance @ shift.T


def _censored(
    X: Floats, y: Floats, censored: Bools, line: Floats, std: float
) -> tuple[Floats, float, Floats]:
    """In Olsen's parameters, (line, 1) / std, the negative log-likelihood is convex."""
    Z, failures = np.column_stack([-X, y]), (~censored).sum()

    def terms(theta: Floats) -> tuple[float, Floats, Floats]:
        z, precision = Z @ theta, max(theta[2], 1e-12)
        hazard = np.exp(stats.norm.logpdf(z) - stats.norm.logsf(z))
        value = np.where(censored, -stats.norm.logsf(z), z * z / 2).sum() - failures * np.log(precision)
        gradient = np.where(censored, hazard, z) @ Z - [0, 0, failures / precision]
        hessian = Z.T * np.where(censored, hazard * (hazard - z), 1) @ Z + np.diag(
            [0, 0, failures / precision**2]
        )
        return value, gradient, hessian

    start = np.append(line, 1) / max(std, 0.05)
    found = optimize.minimize(
        lambda t: terms(t)[:2], start, jac=True, hess=lambda t: terms(t)[2], method="trust-exact"
    )
    theta = found.x
    if np.abs(terms(theta)[1]).max() > 1e-3 or theta[2] > 1e4:
        raise AnalysisError(
            "the likelihood has no maximum: the failures show no scatter. Fit them without the run-outs."
        )
    jacobian = np.column_stack([np.eye(2), -theta[:2] / theta[2]]) / theta[2]
    return theta[:2] / theta[2], float(1 / theta[2]), jacobian @ np.linalg.inv(terms(theta)[2]) @ jacobian.T
