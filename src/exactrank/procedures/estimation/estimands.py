"""The parameter that a test is about, for its estimate and its confidence interval."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...design.decimals import Decimals, exact_decimals, short_decimals
from ...design.observations import Observations
from ...engines import untied
from ...statistics.numbers.order_statistics import Sums
from ...stored import Stored

LARGEST = 4e307  # a sum of four such is still a double
SMALLEST_RISK = 1e-9  # ten thousand times the error of the laws that cut an interval


@dataclass(frozen=True)
class ConfidenceInterval(Stored):
    """A closed interval, with the level that it attains."""

    low: float
    high: float
    confidence_level: float
    n_resamples: int | None = None  # if its ends come from random arrangements

    def __iter__(self) -> Iterator[float]:
        """Allow `low, high = interval`."""
        return iter((self.low, self.high))


class Estimand(NamedTuple):
    name: str
    estimate: Callable[[Observations], float | None]  # None where the data have no such parameter
    # From the data, the level wanted and the alternative.
    interval: Callable[[Observations, float, str], ConfidenceInterval] | None = None
    subject: Callable[[Any], str] | None = None  # What it compares, if not the groups' difference.
    needs: str = "two groups of finite numbers"
    is_in_units: bool = True  # It has those of the response.
    is_ratio: bool = False  # No effect is then 1, and a value is never rounded onto that.
    # An interval that needs the test's null distribution too, as a last argument. It may decline.
    inverted: Callable[..., ConfidenceInterval | None] | None = None

    @property
    def has_interval(self) -> bool:
        return bool(self.interval or self.inverted)

    def interval_of(
        self, data: Observations, level: float, alternative: str, null: Any
    ) -> ConfidenceInterval | None:
        inverted = self.inverted(data, level, alternative, null) if self.inverted else None
        return inverted or (self.interval(data, level, alternative) if self.interval else None)


class Candidates(NamedTuple):
    """The values whose order statistics give an estimate and its interval, times `denominator`."""

    select: Callable[[int], Any]
    n: int
    denominator: int
    depth: Callable[[float], untied.Depth]  # for the risk at one end

    def mean_at(self, *ranks: int) -> float:
        chosen = [self.select(rank) for rank in dict.fromkeys(ranks)]
        exact = [int(x) if isinstance(x, np.integer) else float(x) for x in chosen]
        return sum(exact) / (len(exact) * self.denominator)

    def median(self) -> float:
        return self.mean_at((self.n - 1) // 2, self.n // 2)

    def between(self, n_outside: int, alternative: str = "two-sided") -> tuple[float, float]:
        has_low, has_high = (n_outside >= 0 and alternative != side for side in ("less", "greater"))
        return (
            self.mean_at(n_outside) if has_low else -math.inf,
            self.mean_at(self.n - 1 - n_outside) if has_high else math.inf,
        )

    def interval(self, level: float, alternative: str) -> ConfidenceInterval:
        if 1 - level < SMALLEST_RISK:
            raise ValueError(f"confidence_level must be at most 1 - {SMALLEST_RISK:g}; got {level}")
        n_ends = 2 if alternative == "two-sided" else 1
        n_outside, risk = self.depth((1 - level) / n_ends)
        attained = max(level, round(1 - n_ends * risk, 13))
        return ConfidenceInterval(*self.between(n_outside, alternative), attained)


def can_subtract(values: np.ndarray, data: Observations) -> bool:
    return not data.categories and all(
        abs(end) < LARGEST for end in np.sort(values, None)[[0, -1]].tolist()
    )


def machine_numbers(exact: Decimals) -> Decimals:
    """Return integers whose sums fit, or else the nearest floats."""
    if exact.whole.dtype == object or abs(exact.whole).max() >= 2**61:
        return Decimals((exact.whole.astype(object) / exact.denominator).astype(float), 1)
    return exact


def shifts(data: Observations, first: int = 0, second: int = 1) -> Candidates | None:
    """Return Hodges and Lehmann's (1963) differences of one group from another."""
    chosen = np.isin(data.groups, [first, second])
    values, is_first = data.values[chosen, 0], data.groups[chosen] == first
    if not can_subtract(values, data):
        return None
    if values.dtype == np.float64:
        whole, denominator = short_decimals(values) or (values, 1)
    else:  # long integers keep their differences once their common part is gone
        exact = exact_decimals(values)
        whole, denominator = machine_numbers(exact._replace(whole=exact.whole - exact.whole[0]))
    sums = Sums.differences(x := whole[is_first], y := whole[~is_first])
    return Candidates(
        sums.select, sums.n, denominator, lambda risk: untied.of_two_samples(len(x), len(y), risk)
    )


def _differences(data: Observations) -> Decimals | None:
    if not can_subtract(data.values, data):
        return None
    return machine_numbers(data.differences())


def walsh_averages(data: Observations) -> Candidates | None:
    if (gaps := _differences(data)) is None:
        return None
    sums, n = Sums.walsh(gaps.whole), len(gaps.whole)
    return Candidates(
        sums.select, sums.n, 2 * gaps.denominator, lambda risk: untied.of_signed_ranks(n, risk)
    )


def paired_differences(data: Observations) -> Candidates | None:
    if (gaps := _differences(data)) is None:
        return None
    ordered, n = np.sort(gaps.whole), len(gaps.whole)
    return Candidates(
        ordered.__getitem__, n, gaps.denominator, lambda risk: untied.of_signs(n, risk)
    )


def of_order_statistics(name: str, find: Callable[[Observations], Candidates | None]) -> Estimand:
    def estimate(data: Observations) -> float | None:
        return None if (candidates := find(data)) is None else candidates.median()

    def interval(data: Observations, level: float, alternative: str) -> ConfidenceInterval:
        candidates = find(data)
        assert candidates is not None
        return candidates.interval(level, alternative)

    return Estimand(name, estimate, interval)


SHIFT = of_order_statistics("Hodges-Lehmann shift", shifts)
PSEUDOMEDIAN = of_order_statistics("Hodges-Lehmann pseudomedian", walsh_averages)
MEDIAN_DIFFERENCE = of_order_statistics("median difference", paired_differences)
