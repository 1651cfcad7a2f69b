"""What every engine provides: a plan with its cost, and a law that answers upper-tail questions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ..errors import TooLargeError
from ..model.base import Model
from ..model.forms import TOLERANCE
from ..runtime import Runtime

# What an interval is: a count's single point, bounds, a cautious estimate, a 99% confidence
# interval, or absent.
ErrorKind = Literal["none", "proven", "estimated", "sampled", "asymptotic"]
SMALLEST_P = 1e-300  # counts below this share of the total may underflow
LEVEL_SLACK = 1 + 1e-13  # a size that equals alpha but for rounding is admissible


class Tail(NamedTuple):
    at_least: float
    above: float
    at_most: float
    interval: tuple[float, float] | None  # contains at_least
    midp: float | None = None
    fraction: Fraction | None = None
    note: str | None = None
    error_kind: ErrorKind = "none"
    is_upper_bound: bool = False  # `at_least` may lie far above the true value

    @classmethod
    def counted(cls, below: float, equal: float, above: float, whole: bool) -> "Tail":
        """From masses on any common scale; `whole` says that they are exact integers."""
        total = below + (equal + above)
        p = float((equal + above) / total)
        fraction = Fraction(int(equal + above), int(total)) if whole else None
        return cls(
            p,
            float(above / total),
            float(min(1, (below + equal) / total)),
            (p, p),
            float((equal / 2 + above) / total),
            fraction,
        )


class Cut(NamedTuple):
    """P(T >= value) = size <= alpha = P(T > boundary) + gamma P(T = boundary)."""

    value: float
    size: float
    boundary: float
    gamma: float
    interval: tuple[float, float] | None  # contains the true size

    @classmethod
    def counted(
        cls, alpha: float, value: float, size: float, boundary: float, atom: float
    ) -> "Cut":
        gamma = (alpha - size) / atom if alpha > size * LEVEL_SLACK else 0.0
        size = alpha if alpha < size <= alpha * LEVEL_SLACK else float(size)
        return cls(float(value), size, float(boundary), min(1.0, float(gamma)), (size, size))


class Law:
    """A law in which large values are significant."""

    tabulated = False  # whether `table` is at hand without new work
    n_draws: int | None = None  # set by the laws that depend on a seed

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        """`observed` holds the score sums whose statistic is t, if there are such."""
        raise NotImplementedError

    def cut(self, alpha: float, run: Runtime) -> Cut:
        return cut_table(*self.table(run), alpha)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """The ascending support and its probabilities."""
        raise TooLargeError(
            "this method gives tail probabilities and critical values, but does "
            "not list the support; use method='exact' or 'monte_carlo'"
        )

    def variance(self, run: Runtime) -> float:
        support, pmf = self.table(run)
        return float(pmf @ (support - pmf @ support) ** 2)


@dataclass(frozen=True)
class Plan:
    engine: str
    seconds: float  # on one thread of the reference machine, for one tail probability
    memory: float  # peak bytes
    build: Callable[[Runtime], Law]


def cut_table(support: np.ndarray, pmf: np.ndarray, alpha: float, beyond: float = 0.0) -> Cut:
    """`beyond` is mass that lies above the whole support."""
    tails = np.cumsum(pmf[::-1], dtype=np.longdouble) + beyond
    n_rejected = min(int(np.searchsorted(tails, alpha * LEVEL_SLACK, "right")), len(pmf) - 1)
    boundary = len(pmf) - 1 - n_rejected
    if not n_rejected:
        return Cut.counted(max(0, alpha - beyond), math.inf, 0.0, support[-1], pmf[-1])
    return Cut.counted(
        alpha, support[boundary + 1], float(tails[n_rejected - 1]), support[boundary], pmf[boundary]
    )


class Atoms(NamedTuple):
    """Distinct values, ascending."""

    values: np.ndarray
    masses: np.ndarray
    n_merged: np.ndarray  # how many outcomes each one stands for

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values, self.masses / self.masses.sum()


def tolerances(model: Model, values: np.ndarray) -> np.ndarray:
    """`model.tolerance` of many values, infinite ones included."""
    return np.maximum(model.tolerance(0), TOLERANCE * np.minimum(abs(values), 1e300))


def atom_starts(least: np.ndarray, greatest: np.ndarray, model: Model) -> np.ndarray:
    """Among ascending ranges of values, those that do not touch the one before."""
    gaps = least - np.append(-np.inf, greatest[:-1])[: len(least)]
    return np.flatnonzero(gaps > tolerances(model, least))


def merge_atoms(values: np.ndarray, masses: np.ndarray, model: Model) -> Atoms:
    """Sort outcomes, and join those that are equal within the tolerance."""
    order = np.argsort(values)
    values = values[order]
    starts = atom_starts(values, values, model)
    merged = np.add.reduceat(masses[order], starts)
    return Atoms(values[starts], merged, np.diff(starts, append=len(values)))


def bounded_exp(log_value: float) -> float:
    """For estimates, which may be astronomical."""
    return math.exp(min(log_value, 600))  # 1e260, which leaves room for further factors
