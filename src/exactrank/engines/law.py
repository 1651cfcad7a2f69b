"""What every engine provides: a plan with its cost, and a law that answers upper-tail questions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ..cautions import Caution
from ..errors import TooLargeError
from ..statistics.base import Model
from ..system.runtime import Runtime
from . import costs

# What an interval is: a count's single point, bounds, a cautious estimate, a 99% confidence
# interval, or absent.
ErrorKind = Literal["none", "proven", "estimated", "sampled", "asymptotic"]
Offer = TypeVar("Offer")
SMALLEST_P = 1e-300  # counts below this share of the total may underflow
LEVEL_SLACK = 1 + 1e-13  # a size that equals alpha but for rounding is admissible


def widest_log_range(log_p: float) -> float:
    """A resolved p-value is known within about 12%, or 1.5% of its exponent."""
    return max(math.log(1.25), -0.03 * log_p)


def is_resolved(p: float, low: float, high: float) -> bool:
    return high <= SMALLEST_P or (low > 0 and math.log(high / low) <= widest_log_range(math.log(p)))


class LogRange(NamedTuple):
    """Natural logarithms of a probability and of the ends of its range."""

    estimate: float
    low: float
    high: float

    @classmethod
    def total(cls, parts: "list[LogRange]") -> "LogRange":
        return cls(*map(float, np.logaddexp.reduce([[-math.inf] * 3, *parts])))


class Source(NamedTuple):
    """What gave an answer. Tails are pickled with it, so it stays in this module."""

    method: str
    engine: str
    n_draws: int | None


class TailFields(NamedTuple):
    at_least: float
    above: float
    at_most: float
    interval: tuple[float, float] | None  # contains at_least
    midp: float | None = None
    fraction: Fraction | None = None
    note: str | None = None


class Tail(TailFields):
    """Programs may unpack or compare its seven fields, so what else it knows is in attributes."""

    error_kind: ErrorKind = "none"
    is_upper_bound: bool = False  # `at_least` may lie far above the true value
    log10: float | None = None  # of `at_least`, where the method goes below floating point
    source: Source | None = None  # set by the solver
    caution: Caution | None = None
    is_settled: bool = False  # What it counts as equal to t has the same score sums, or exact key.

    def __new__(cls, *fields: Any, **named: Any) -> "Tail":
        more = {name: named.pop(name) for name in Tail.__annotations__ if name in named}
        tail = super().__new__(cls, *fields, **named)
        vars(tail).update(more)
        return tail

    if TYPE_CHECKING:

        def __init__(self, *fields: Any, **named: Any) -> None: ...

    def _replace(self, **changes: Any) -> "Tail":
        return Tail(**self._asdict() | vars(self) | changes)

    @property
    def origin(self) -> Source:
        """The source of an answer that has passed through the solver."""
        assert self.source is not None
        return self.source

    @property
    def low(self) -> float:
        return self.interval[0] if self.interval else self.at_least

    @property
    def high(self) -> float:
        return self.interval[1] if self.interval else self.at_least

    @property
    def is_resolved(self) -> bool:
        return self.interval is None or is_resolved(self.at_least, *self.interval)

    @property
    def is_bound(self) -> bool:
        """Whether the value that is shown for it may lie far above the true one."""
        return self.is_upper_bound or self.at_least < SMALLEST_P

    @property
    def log_width(self) -> float:
        """The logarithm of its ends' ratio.

        Below floating point, it is 0 if there is an estimate.
        """
        if self.high < SMALLEST_P and self.log10 is not None and not self.is_upper_bound:
            return 0.0
        return math.log(self.high / self.low) if self.low else math.inf

    def as_upper_bound(self, note: str) -> "Tail":
        """Return the tail with the top of its range as its value."""
        return self._replace(
            at_least=self.high, midp=None, log10=None, is_upper_bound=True, note=note
        )

    def vagueness(self) -> tuple[float, float]:
        """Return a key that orders answers by their range, and unresolved ones by their height."""
        return self.log_width if self.is_resolved else math.inf, self.high

    @classmethod
    def of_logs(cls, logs: "LogRange", error_kind: ErrorKind, above: float | None = None) -> "Tail":
        """`above` is P(T > t), if it is known."""
        p, low, high = (math.exp(min(end, 0)) for end in logs)
        if logs.low == -math.inf < logs.high:
            log10 = min(logs.high, 0) / math.log(10)
            return cls(
                high,
                high,
                1 - high,
                (0.0, high),
                error_kind=error_kind,
                is_upper_bound=True,
                log10=log10,
            )
        midp, above = (None, p) if above is None else ((p + min(above, p)) / 2, min(above, p))
        log10 = min(logs.estimate, 0) / math.log(10)
        return cls(p, above, 1 - above, (low, high), midp, error_kind=error_kind, log10=log10)

    @classmethod
    def counted(
        cls, below: float, equal: float, above: float, whole: bool, is_settled: bool = False
    ) -> "Tail":
        """Make it from masses on any common scale. `whole` says that they are exact integers."""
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
            is_settled=is_settled,
        )


class Cut(NamedTuple):
    """P(T >= value) = size <= alpha = P(T > boundary) + gamma P(T = boundary)."""

    value: float
    size: float
    boundary: float
    gamma: float
    interval: tuple[float, float] | None  # contains the true size
    value_interval: tuple[float, float] | None = None  # contains the true constant, if it is known

    @property
    def is_resolved(self) -> bool:
        """Whether the draws can see its level."""
        return self.interval is None or (
            math.isfinite(self.value) and is_resolved(self.size, *self.interval)
        )

    @classmethod
    def safe(cls, value: float, tail: Tail) -> "Cut":
        """Return a constant whose size is at most alpha, which need not be attainable."""
        return cls(value if tail.high else math.inf, tail.at_least, value, 0.0, tail.interval)

    @classmethod
    def counted(
        cls, alpha: float, value: float, size: float, boundary: float, atom: float
    ) -> "Cut":
        gamma = (alpha - size) / atom if alpha > size * LEVEL_SLACK else 0.0
        size = alpha if alpha < size <= alpha * LEVEL_SLACK else float(size)
        return cls(float(value), size, float(boundary), min(1.0, float(gamma)), (size, size))


class Law:
    """A law in which large values are significant."""

    _table: tuple[np.ndarray, np.ndarray] | None = None
    tabulated = False  # whether `table` is at hand without new work
    n_draws: int | None = None  # of a Monte Carlo law
    is_sampled = False
    method: str | None = None  # This is its name for its method, if it has one of its own.

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        """`observed` holds the score sums whose statistic is t, if there are such."""
        raise NotImplementedError

    def tails(self, thresholds: Sequence[float], run: Runtime) -> list[Tail]:
        return [self.tail(t, run) for t in thresholds]

    def cut(self, alpha: float, run: Runtime) -> Cut:
        return cut_table(*self.table(run), alpha)

    def listed(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """Return values of the statistic in any order, and their masses as they were counted."""
        raise TooLargeError(
            "this method gives tail probabilities and critical values, but does "
            "not list the support; use method='exact' or 'monte_carlo'"
        )

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """Return the ascending support and its probabilities."""
        if self._table is None:
            self._table = merge_atoms(*self.listed(run), self.model).table()  # type: ignore[attr-defined]
        return self._table

    def variance(self, run: Runtime) -> float:
        support, pmf = self.table(run)
        return float(pmf @ (support - pmf @ support) ** 2)


class CountedLaw(Law):
    """A law that is nothing but counts, and so can be shared."""

    n_bytes: int
    n_values: int  # `listed` gives at most so many.

    def listing_seconds(self, counting_seconds: float) -> float:
        """Return an estimate for `listed`, and for sorting what it gives."""
        return self.n_values * costs.SORTED


@dataclass(frozen=True)
class Plan:
    engine: str
    seconds: float  # on one thread of the reference machine, for one tail probability
    memory: float  # peak bytes
    build: Callable[[Runtime], Law]
    is_unrivalled: bool = False  # no other counting engine need be asked
    is_outdone: bool = False  # a tilt gives nine proven digits in a small part of the time


class Engine(NamedTuple, Generic[Offer]):
    """A way to find a law, for the statistics of one form."""

    name: str
    takes: type[Model]
    plan: Callable[..., Offer | None]  # It gives None where it does not apply.

    def offer(self, model: Model, *more: Any) -> Offer | None:
        return self.plan(model, *more) if isinstance(model, self.takes) else None


def bytes_of(arrays: Iterable[np.ndarray]) -> int:
    """Return the memory that they keep alive. A view keeps all of its base."""
    bases = (array.base if isinstance(array.base, np.ndarray) else array for array in arrays)
    return sum({id(base): base.nbytes + 150 for base in bases}.values())


def running_sums(masses: np.ndarray) -> np.ndarray:
    """Return sums that are right to the last digit. Knuth's TwoSum recovers what is rounded off."""
    sums = np.cumsum(masses, dtype=float)
    added = sums[1:] - sums[:-1]
    lost = sums[:-1] - (sums[1:] - added)
    lost += masses[1:] - added
    sums[1:] += lost.cumsum(out=lost)
    return sums


def cut_table(support: np.ndarray, pmf: np.ndarray, alpha: float, beyond: float = 0.0) -> Cut:
    """`beyond` is mass that lies above the whole support."""
    tails = running_sums(pmf[::-1]) + beyond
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


def atom_starts(least: np.ndarray, greatest: np.ndarray, model: Model) -> np.ndarray:
    """Return which of some ascending ranges of values do not touch the one before."""
    gaps = least - np.append(-np.inf, greatest[:-1])[: len(least)]
    return np.flatnonzero(gaps > model.tolerances(least))


def merge_atoms(values: np.ndarray, masses: np.ndarray, model: Model) -> Atoms:
    """Sort outcomes, and join those that are equal within the tolerance."""
    order = np.argsort(values)
    values = values[order]
    starts = atom_starts(values, values, model)
    merged = np.add.reduceat(masses[order], starts)
    return Atoms(values[starts], merged, np.diff(starts, append=len(values)))


def bounded_exp(log_value: float) -> float:
    """Return a finite exponential, for estimates that may be astronomical."""
    return math.exp(min(log_value, 600))  # 1e260, which leaves room for further factors


def from_table(
    support: np.ndarray, pmf: np.ndarray, points: np.ndarray, answer: str, model: Model
) -> np.ndarray:
    """Return the field of `Tail` that `answer` names, at each point."""
    slack = model.tolerances(points)
    if answer == "at_least":
        index = support.searchsorted(points - slack)
    else:
        index = support.searchsorted(points + slack, "right")
    masses = pmf if answer == "at_most" else pmf[::-1]
    running = np.append(0, running_sums(masses))
    running = running / running[-1]
    return running[index] if answer == "at_most" else running[::-1][index]
