"""The limit laws of the statistics."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri, log_ndtr, ndtr, ndtri

from ..stored import Stored, added


class Limit(Stored):
    @property
    def degrees_of_freedom(self) -> int | None:
        return None

    @property
    def centre(self) -> float | None:
        """The point about which the law is symmetric, if it is."""
        return None

    def z(self, t: float) -> float | None:
        """The standard score of t, in a normal law."""
        return None

    def centred_at(self, centre: float) -> "Limit":
        """A symmetric law, moved."""
        return self

    def nearer(self, t: float, direction: int = 1) -> float:
        """A significant t less the continuity correction; with direction -1, the inverse."""
        return t

    def corrected(self, half_step: float) -> "Limit":
        """With a continuity correction, on the scale of the statistic's one coordinate."""
        return self

    def sf(self, t: float) -> float:
        raise NotImplementedError

    def cdf(self, t: float) -> float:
        return 1 - self.sf(t)

    def isf(self, alpha: float) -> float:
        from scipy.optimize import brentq

        high = 1.0
        while self.sf(high) > alpha:
            high *= 2
        return brentq(lambda t: self.sf(t) - alpha, 0, high, xtol=1e-14)

    def frozen(self) -> Any:
        """The same law as a frozen SciPy distribution."""
        from scipy.stats import rv_continuous

        class Law(rv_continuous):
            _sf = staticmethod(np.vectorize(self.sf, [float]))
            _cdf = staticmethod(np.vectorize(self.cdf, [float]))
            _isf = staticmethod(np.vectorize(self.isf, [float]))

        return Law(a=0, name=type(self).__name__)()


@dataclass(frozen=True)
class Constant(Limit):
    """Nothing can vary."""

    value: float = 0.0

    def sf(self, t: float) -> float:
        return float(t < self.value)

    def isf(self, alpha: float) -> float:
        return math.inf

    def frozen(self) -> Any:
        from scipy.stats import rv_discrete

        return rv_discrete(values=([0], [1.0]))(loc=self.value)


@dataclass(frozen=True)
class ChiSquare(Limit):
    df: int
    continuity: float = added(0.0)

    def nearer(self, t: float, direction: int = 1) -> float:
        if not self.continuity:
            return t
        return max(math.sqrt(max(t, 0)) - direction * self.continuity, 0) ** 2

    def corrected(self, half_step: float) -> "ChiSquare":
        return replace(self, continuity=half_step)

    @property
    def degrees_of_freedom(self) -> int:
        return self.df

    def sf(self, t: float) -> float:
        return float(chdtrc(self.df, max(t, 0)))

    def cdf(self, t: float) -> float:
        return float(chdtr(self.df, max(t, 0)))

    def isf(self, alpha: float) -> float:
        return float(chdtri(self.df, alpha))

    def frozen(self) -> Any:
        from scipy.stats import chi2

        return chi2(self.df)


@dataclass(frozen=True)
class Normal(Limit):
    mean: float = 0.0
    sd: float = 1.0
    continuity: float = added(0.0)

    def nearer(self, t: float, direction: int = 1) -> float:
        return t - direction * self.continuity

    def corrected(self, half_step: float) -> "Normal":
        return replace(self, continuity=half_step)

    @property
    def centre(self) -> float:
        return self.mean

    def z(self, t: float) -> float:
        return (t - self.mean) / self.sd

    def centred_at(self, centre: float) -> "Normal":
        return replace(self, mean=centre)

    def sf(self, t: float) -> float:
        return float(ndtr((self.mean - t) / self.sd))

    def cdf(self, t: float) -> float:
        return float(ndtr((t - self.mean) / self.sd))

    def isf(self, alpha: float) -> float:
        return self.mean - self.sd * float(ndtri(alpha))

    def frozen(self) -> Any:
        from scipy.stats import norm

        return norm(self.mean, self.sd)


@dataclass(frozen=True)
class NormalRange(Limit):
    """The largest of `n_scores` independent ranges of k standard normals, L (2.45)."""

    k: int
    n_scores: int = 1

    def sf(self, t: float) -> float:
        if not 0 < t < 100:
            return float(t <= 0)
        # Given the least of the k values, x, the chance that another exceeds x + t. No step
        # subtracts from 1, so the far tail keeps its digits, which SciPy's studentized_range
        # does not. The integrand is analytic and below 1e-21 of its peak ten units out, so the
        # trapezoid rule with this step is exact to rounding.
        step = 1 / 16
        x = np.arange(-t / 2 - 10, 10, step)
        log_rest = log_ndtr(-x)
        beyond = np.minimum(np.exp(log_ndtr(-x - t) - log_rest), 1 - 1e-16)
        density = self.k * np.exp((self.k - 1) * log_rest - x**2 / 2) / math.sqrt(2 * math.pi)
        one = -step * float(density @ np.expm1((self.k - 1) * np.log1p(-beyond)))
        return -math.expm1(self.n_scores * math.log1p(-one)) if one < 1 else 1.0
