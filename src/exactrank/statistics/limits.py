"""The limit laws of the statistics."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri, log_ndtr, ndtr, ndtri

from ..stored import Stored, added


class Limit(Stored):
    exists: ClassVar[bool] = True
    title: ClassVar[str] = "nothing can vary"  # A report shows it if there is neither df nor z.

    @property
    def degrees_of_freedom(self) -> int | None:
        return None

    @property
    def centre(self) -> float | None:
        """The point about which the law is symmetric, if it is."""
        return None

    def z(self, t: float) -> float | None:
        """Return the standard score of t, in a normal law."""
        return None

    def centred_at(self, centre: float) -> "Limit":
        """Return a symmetric law, moved."""
        return self

    def negated(self) -> "Limit":
        """Return the law of minus a signed statistic."""
        return self if self.centre is None else self.centred_at(-self.centre)

    def nearer(self, t: float, direction: int = 1) -> float:
        """Return a significant t less the continuity correction; with direction -1, the inverse."""
        return t

    def corrected(self, half_step: float) -> "Limit":
        """Return the limit with a continuity correction, on the scale of its one coordinate."""
        return self

    def sf(self, t: float) -> float:
        raise NotImplementedError

    def plus(self, other: "Limit") -> "Limit":
        """Return the limit of two strata together."""
        return NoLimit()

    def log_far_tail(self, t: float) -> float:
        """Return log `sf` where that underflows, if the law has a formula for it."""
        return -math.inf

    def cdf(self, t: float) -> float:
        return 1 - self.sf(t)

    def isf(self, alpha: float) -> float:
        from scipy.optimize import brentq

        low, high = -40.0, 1.0
        while self.sf(high) > alpha:
            high *= 2
        return brentq(
            lambda t: self.sf(t) - alpha, 0 if self.sf(0) > alpha else low, high, xtol=1e-14
        )

    def frozen(self) -> Any:
        """Return the same law as a frozen SciPy distribution."""
        from scipy.stats import rv_continuous

        class Law(rv_continuous):
            _sf = staticmethod(np.vectorize(self.sf, [float]))
            _cdf = staticmethod(np.vectorize(self.cdf, [float]))
            _isf = staticmethod(np.vectorize(self.isf, [float]))

        return Law(a=0 if self.sf(0) == 1 else -math.inf, name=type(self).__name__)()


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
class NoLimit(Limit):
    """No approximation is known."""

    exists = False

    def sf(self, t: float) -> float:
        return math.nan

    def isf(self, alpha: float) -> float:
        return math.nan

    def frozen(self) -> Any:
        raise ValueError("this statistic has no asymptotic distribution")


@dataclass(frozen=True)
class GivenLimit(Limit):
    """A user's own approximation, which is anything with `sf` and `isf`."""

    law: Any
    is_negated: bool = False
    title = "given approximation"

    def negated(self) -> "GivenLimit":
        return replace(self, is_negated=not self.is_negated)

    def sf(self, t: float) -> float:
        if not self.is_negated:
            return float(self.law.sf(t))
        return float(self.law.cdf(-t) if hasattr(self.law, "cdf") else 1 - self.law.sf(-t))

    def isf(self, alpha: float) -> float:
        return -float(self.law.isf(1 - alpha)) if self.is_negated else float(self.law.isf(alpha))

    def frozen(self) -> Any:
        return super().frozen() if self.is_negated or not hasattr(self.law, "ppf") else self.law


@dataclass(frozen=True)
class LargestChiSquare(Limit):
    """The largest of independent chi-squares. For correlated ones its tail is an upper bound."""

    dfs: tuple[int, ...]
    title = "largest of independent chi-squares"

    def sf(self, t: float) -> float:
        each = chdtrc(self.dfs, max(t, 0))
        return -math.expm1(np.log1p(-each).sum()) if each.max() < 1 else 1.0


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

    def log_far_tail(self, t: float) -> float:
        # Γ(a, x) is x^a e^-x times Legendre's continued fraction. Where the tail underflows, x is
        # at least 37 √a past a, and each term of the fraction gains more than a digit.
        (a, x), rest = (self.df / 2, t / 2), 0.0
        for n in range(20, 0, -1):
            rest = n * (a - n) / (x + 2 * n + 1 - a + rest)
        return a * math.log(x) - x - math.log(x + 1 - a + rest) - math.lgamma(a)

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

    def plus(self, other: Limit) -> Limit:
        assert isinstance(other, Normal)
        return Normal(self.mean + other.mean, math.hypot(self.sd, other.sd))

    def centred_at(self, centre: float) -> "Normal":
        return replace(self, mean=centre)

    def sf(self, t: float) -> float:
        return float(ndtr((self.mean - t) / self.sd))

    def log_far_tail(self, t: float) -> float:
        return float(log_ndtr((self.mean - t) / self.sd))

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
        single = -step * float(density @ np.expm1((self.k - 1) * np.log1p(-beyond)))
        return -math.expm1(self.n_scores * math.log1p(-single)) if single < 1 else 1.0


@dataclass(frozen=True)
class SomePairs(Limit):
    """An upper bound for some of the pairs: Šidák's, or the law of all if that is less."""

    n_compared: int
    of_all: NormalRange

    def sf(self, t: float) -> float:
        single = 2 * float(ndtr(-max(t, 0) / math.sqrt(2)))
        if single >= 1:
            return 1.0
        return min(-math.expm1(self.n_compared * math.log1p(-single)), self.of_all.sf(t))


@dataclass(frozen=True)
class ManyToOne(Limit):
    """Dunnett's (1955) law of √2 times the largest z against a control, for independent scores."""

    # For each score and treatment: the part of a difference's variance that is the control's.
    shares: tuple[tuple[float, ...], ...]
    is_two_sided: bool

    def sf(self, t: float) -> float:
        if abs(t) > 100 or (self.is_two_sided and t <= 0):
            return float(t <= 0)
        logs = [
            math.log1p(-min(self._of_score(t / math.sqrt(2), share), 1 - 1e-16))
            for share in self.shares
        ]
        return -math.expm1(sum(logs))

    def _of_score(self, z: float, shares: tuple[float, ...]) -> float:
        """Given the control's error, the treatments are independent. The rule is NormalRange's."""
        distinct, repeats = np.unique(shares, return_counts=True)
        common, apart = np.sqrt(distinct)[:, None], np.sqrt(1 - distinct)[:, None]
        step = float(apart.min()) / 8
        x = np.arange(-abs(z) - 10, abs(z) + 10, step)
        beyond = ndtr((common * x - z) / apart) + self.is_two_sided * ndtr(
            (-common * x - z) / apart
        )
        chances = -np.expm1(repeats @ np.log1p(-np.minimum(beyond, 1 - 1e-16)))
        return step * float(np.exp(-(x**2) / 2) @ chances) / math.sqrt(2 * math.pi)
