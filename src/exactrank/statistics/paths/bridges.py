"""The limit laws of statistics of a Brownian bridge, which hold for data without ties."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov, stdtr, stdtrit

from ..limits import Limit

KOLMOGOROV_SD = 0.26  # of his limit law
CRAMER = 1 / 6, 1 / 90, math.pi**2 / 2
GRID = np.linspace(0, 1, 24)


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

    def _cumulants(self, s: np.ndarray) -> np.ndarray:
        """They hold above the real line.

        The product of all 1 - 2 s λ_j is a sine, as Euler showed.
        """
        z = math.pi / 2 * (np.sqrt(1 + 8 * s) - 1) if self.is_anderson else np.sqrt(2 * s)
        log_sine = cmath.log(0.5j) - 1j * z + np.log(-np.expm1(2j * z))
        return -self.df / 2 * (log_sine - np.log(2 * math.pi * s if self.is_anderson else z))

    def _inverted(self, t: float) -> tuple[float, float]:
        """The tail is exp(first) * second, plus 1 if that is negative.

        It is Bromwich's integral along a parabola through the saddle point, by the trapezoid rule.
        """
        # The sum of the weights, that of their squares, and the first pole of the cumulants.
        total, squares, pole = (1, math.pi**2 / 3 - 3, 1) if self.is_anderson else CRAMER
        sd = math.sqrt(2 * self.df * squares)
        t = self.df * total + t * sd if self.is_anderson else t
        if t <= self.df * total / 60:  # The lower tail is below 1e-12 here.
            return 0.0, 1.0

        def heights(s: np.ndarray) -> np.ndarray:
            return self._cumulants(s + 1e-300j).real - s * t

        gaps = np.array([self.df / t / 4, pole * 1e5])  # from the pole
        for _ in range(3):
            gaps = gaps[0] * (gaps[1] / gaps[0]) ** GRID
            at = heights(pole - gaps + 1e-9 * gaps).argmin().clip(1, len(GRID) - 2)
            s, gaps = pole - gaps[at], gaps[[at - 1, at + 1]]
        s = math.copysign(max(abs(s), min(pole / 3, 1 / sd)), s)  # The integrand has a pole at 0.
        near = min(pole - s, abs(s))
        before, top, after = heights(s + near / 50 * np.arange(-1, 2)).tolist()
        width = near / 50 / math.sqrt(before - 2 * top + after)
        step, bend = min(width, near) / 5, 1 / (5 * (pole - s))
        y = np.arange(step / 2, 8 * width + math.sqrt(40 / (bend * t)), step)
        path = s + 1j * y + bend * y * y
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
