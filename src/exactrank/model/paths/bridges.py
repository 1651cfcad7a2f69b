"""The limit laws of statistics of a Brownian bridge, which hold for data without ties."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kolmogorov, stdtr, stdtrit

from ...stored import cached
from ..limits import Limit

KOLMOGOROV_SD = 0.26  # of his limit law
N_WEIGHTS = 400  # The later ones are below 1e-5, and count by their mean and variance.


@dataclass(frozen=True)
class Kolmogorov(Limit):
    scale: float
    is_two_sided: bool
    title = "Kolmogorov's limit"

    def sf(self, t: float) -> float:
        x = max(t, 0) * self.scale
        return float(kolmogorov(x)) if self.is_two_sided else math.exp(-2 * x * x)

    def log_far_tail(self, t: float) -> float:
        return math.log(1 + self.is_two_sided) - 2 * (t * self.scale) ** 2


@dataclass(frozen=True)
class PettittsBound(Kolmogorov):
    """The first term of Kolmogorov's series, as Pettitt (1979) gives it."""

    title = "Pettitt's approximation"

    def sf(self, t: float) -> float:
        return min(1.0, math.exp(self.log_far_tail(max(t, 0))))


@dataclass(frozen=True)
class WeightedChiSquares(Limit):
    """Σ λ_j χ²(df): λ_j is 1 / (jπ)² for Cramér and von Mises.

    For Anderson and Darling it is 1 / (j (j + 1)), and the sum is standardized.
    """

    df: int
    is_anderson: bool
    title = "weighted chi-squares"

    @cached
    def _weights(self) -> tuple[np.ndarray, float, float]:
        """The first ones, and the sum of all and of their squares."""
        j = np.arange(1.0, N_WEIGHTS + 1)
        if self.is_anderson:
            return 1 / (j * (j + 1)), 1.0, math.pi**2 / 3 - 3
        return 1 / (j * math.pi) ** 2, 1 / 6, 1 / 90

    def _cumulants(self, s: Any) -> Any:
        weights, total, squares = self._weights
        logs = -np.log(1 - 2 * np.multiply.outer(s, weights)).sum(-1) / 2
        return self.df * (
            logs + s * (total - weights.sum()) + s * s * (squares - weights @ weights)
        )

    def _inverted(self, t: float) -> tuple[float, float]:
        """The tail is exp(first) * second, plus 1 if that is negative.

        It is Bromwich's integral along a parabola through the saddle point, by the trapezoid rule.
        """
        weights, total, squares = self._weights
        t = self.df * total + t * math.sqrt(2 * self.df * squares) if self.is_anderson else t
        if t <= self.df * total / 60:  # The lower tail is below 1e-16 here.
            return 0.0, 1.0
        pole = 1 / (2 * weights[0])
        low, high = math.log(self.df / t / 4), math.log(pole * 1e5)  # of the distance from it
        for _ in range(30):
            s = pole - math.exp(middle := (low + high) / 2)
            slope = self.df * ((weights / (1 - 2 * s * weights) - weights).sum() + total)
            low, high = (middle, high) if slope > t else (low, middle)
        apart = min(pole / 3, 1 / math.sqrt(2 * self.df * squares))
        s = math.copysign(max(abs(s), apart), s)  # The integrand has a pole at 0 too.
        width = 1 / math.sqrt(2 * self.df * ((weights / (1 - 2 * s * weights)) ** 2).sum())
        step, bend = min(width, pole - s, abs(s)) / 5, 1 / (5 * (pole - s))
        y = np.arange(step / 2, 8 * width + math.sqrt(40 / (bend * t)), step)
        path, top = s + 1j * y + bend * y * y, float(self._cumulants(s)) - s * t
        terms = np.exp(self._cumulants(path) - path * t - top) / path * (1 - 2j * bend * y)
        return top, float(terms.real.sum()) * step / math.pi

    def sf(self, t: float) -> float:
        if not math.isfinite(t):
            return float(t < 0)
        log, factor = self._inverted(t)
        return min(1.0, math.exp(log) * factor + (factor < 0))

    def log_far_tail(self, t: float) -> float:
        log, factor = self._inverted(t)
        return log + math.log(factor)

    def plus(self, other: Limit) -> Limit:
        assert isinstance(other, WeightedChiSquares)
        return WeightedChiSquares(self.df + other.df, self.is_anderson)


@dataclass(frozen=True)
class Student(Limit):
    df: float

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"t, {self.df:.4g} df" if math.isfinite(self.df) else "normal"

    @property
    def centre(self) -> float:
        return 0.0

    def sf(self, t: float) -> float:
        return float(stdtr(min(self.df, 1e15), -t))

    def isf(self, alpha: float) -> float:
        return -float(stdtrit(min(self.df, 1e15), alpha))

    def plus(self, other: Limit) -> Limit:
        return Student(math.inf)
