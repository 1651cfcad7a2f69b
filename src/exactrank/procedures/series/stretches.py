"""Cuts a series into the stretches that trade places, and widens the slope's interval to match."""

import bisect
import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ... import checks
from ...cautions import Caution
from ...design.cells import MAX_GROUPS
from ...design.observations import Observations
from ...engines.law import LEVEL_SLACK
from ...engines.sampling.shuffles import Shuffles
from ...inference.distribution import NullDistribution
from ...remedies import Option
from ...statistics.stretches import StretchOrder, rising_pairs
from ..estimation.estimands import ConfidenceInterval
from .independence import is_strong, left_after_trend, time_cells
from .slope import slopes, time_unit

# With a correlation of r ** lag, stretches of length L miss the share 2 r / (L (1 - r²)) of the
# variance of a sum. "auto" allows this share, which takes a size of 5% to about 6%.
MISSED_VARIANCE = 0.08
FEWEST_CHOSEN = 6  # "auto" leaves so many stretches, whose least two-sided p-value is 1/360.
MOST_CHOSEN = 100  # Longer stretches than needed cost little power, and spare much work.
LONGEST = 5000  # values in a stretch, all of whose pairs are compared at once
CALENDAR_YEARS = 1000, 3000  # Times that are mere numbers in this range are years.
USUAL_LEVEL = 0.05
MOST_LISTED, INTERVAL_DRAWS = 8, 9999  # An interval lists all orders of up to 8 stretches.


def years_of(data: Observations) -> np.ndarray | None:
    times = data.covariates.get("local time", data.covariates["time"])
    if data.sources.get("time_clock") == "date":
        return (times // 10**9).astype(np.int64).astype("M8[s]").astype("M8[Y]").astype(np.int64)
    is_plain = not (data.sources.get("time_clock") or data.sources.get("time_levels"))
    is_named = data.sources.get("time_unit") not in (None, "step", "cycle of seasons")
    are_years = CALENDAR_YEARS[0] <= times.min() and times.max() < CALENDAR_YEARS[1]
    return np.floor(times.astype(float)) if is_plain and is_named and are_years else None


def _needed_length(data: Observations) -> float:
    """Return the length that the correlation asks for, which may be more than the series allows."""
    n, correlation = int(time_cells(data).max()) + 1, left_after_trend(data)
    # Taking off a mean and a slope lowers the estimate by about (2 + 5 r) / n.
    correlation = min(max(correlation + (2 + 5 * correlation) / n, 0), 0.99)
    return 2 * correlation / (1 - correlation**2) / MISSED_VARIANCE


def length_of(data: Observations, block_length: Any) -> int | None:
    """Return the number of times in a stretch, or None for a year."""
    if not isinstance(block_length, str):
        return checks.whole_number("block_length", block_length)
    if checks.one_of("block_length", block_length, ("auto", "year")) == "year":
        return None
    n, cycle = int(time_cells(data).max()) + 1, len(data.counts)
    cycles = min(math.ceil(_needed_length(data) / cycle), n // (FEWEST_CHOSEN * cycle))
    return cycle * max(1, cycles, math.ceil(n / (MOST_CHOSEN * cycle)))


def with_stretches(data: Observations, block_length: Any) -> Observations:
    """Values that share their time and their season always stay together."""
    if (length := length_of(data, block_length)) is not None:
        stretches = time_cells(data) // length
    elif (years := years_of(data)) is not None:
        stretches = np.unique(years, return_inverse=True)[1]
    else:
        raise ValueError("block_length='year' needs dates, or calendar years, as the times")
    if not 2 <= (m := int(stretches.max()) + 1) <= MAX_GROUPS:
        raise ValueError(
            f"block_length={block_length!r} leaves {m:,} of the 2 to {MAX_GROUPS:,} stretches that "
            f"can trade places; give a {'shorter' if m < 2 else 'longer'} one"
        )
    if np.bincount(stretches).max() > LONGEST:
        raise ValueError(
            f"a stretch holds more than {LONGEST:,} values; test monthly or yearly means"
        )
    return replace(data, covariates=data.covariates | {"stretch": stretches})


def as_stretches(data: Observations, block_length: Any) -> Observations:
    """Return one observation for each stretch, which carries its S with the others."""
    data = with_stretches(data, block_length)
    between, within = rising_pairs(np.arange(len(data.runs)).repeat(data.runs), data)
    design = Observations.of_design(np.ones(len(between), np.int64))
    return replace(
        design,
        covariates={"between": between},
        sources={"within": within, "block_length": block_length},
    )


def stretch_model(stretches: Observations) -> StretchOrder:
    return StretchOrder(stretches.covariates["between"], **stretches.sources)


def repeats_in_seasons(data: Observations) -> dict[str, str]:
    """State the rule for several values in one season of one year, if there are such."""
    if len(data.counts) < 2 or (years := years_of(data)) is None:
        return {}
    if len(np.unique(years * len(data.counts) + data.blocks)) == len(years):
        return {}
    rule = "values of one season and year are compared by their times, and tie if those are equal"
    return {"repeated values": rule}


def described(data: Observations, block_length: Any) -> dict[str, str]:
    length = length_of(data, block_length)
    m = with_stretches(data, block_length).covariates["stretch"].max() + 1
    shown = f"{m} years" if length is None else f"{m}, of length {length}"
    if block_length == "auto":
        shown += f", for a correlation of {left_after_trend(data):.2f} at lag 1 beside the trend"
    return {"stretches": shown}


def doubts(data: Observations, block_length: Any) -> list[Caution]:
    stretches = with_stretches(data, block_length).covariates["stretch"]
    m, length = int(stretches.max()) + 1, (time_cells(data).max() + 1) / (stretches.max() + 1)
    cautions = [
        Caution(
            "stretches",
            "Whole stretches traded places. The p-value is exact only if they are exchangeable, "
            "which they nearly are if the correlation dies out well within one.",
        )
    ]
    if (least := 2 / math.factorial(min(m, 20))) > USUAL_LEVEL:
        text = (
            f"With {m} stretches, no two-sided p-value is below {least:.3g}, and no one-sided one "
            f"below {least / 2:.3g}. So too few remain for a significant two-sided result at 5%. "
            "Give shorter stretches, or a longer series."
        )
        cautions.append(Caution("few stretches", text))
    if is_strong(left_after_trend(data), data) and 2 * length < _needed_length(data):
        remedy = f"Give {Option('block_length', 'auto')}."
        remedy = "Only a longer series can mend that." if block_length == "auto" else remedy
        text = "The stretches are short for a correlation this strong, so p may be too small."
        cautions.append(Caution("correlated", f"{text} {remedy}"))
    return cautions


def slope_interval(
    data: Observations, level: float, alternative: str, null: NullDistribution
) -> ConfidenceInterval | None:
    """Return the slopes that the test keeps once they are taken off the series.

    Each end is a bisection among the slopes between two values, with one set of orders throughout.
    It starts from the plain interval, so it is never the narrower.
    """
    if not isinstance(null.model, StretchOrder) or (candidates := slopes(data)) is None:
        return None
    data, m = with_stretches(data, null.model.block_length), len(null.model.between)
    if is_listed := m <= MOST_LISTED:
        orders = np.array([*itertools.permutations(range(m))])
    else:
        orders = np.vstack([np.arange(m), *Shuffles(null.model.counts).batches(INTERVAL_DRAWS, 0)])
    times, values = (x - x.min() for x in (data.covariates["time"], data.values[:, 0]))
    times, values = times.astype(float) / time_unit(data)[1], values.astype(float)
    risk, n = (1 - level) / (2 if alternative == "two-sided" else 1), candidates.n

    def is_kept(n_outside: int, sign: int) -> bool:
        """Try a slope just outside the one that has so many others beyond it."""
        rank = n_outside if sign > 0 else n - 1 - n_outside
        slope = candidates.mean_at(rank)
        step = 1e-9 * (abs(slope) + np.ptp(values) / np.ptp(times))
        between, _ = rising_pairs(values - (slope - sign * step) * times, data)
        statistics = sign * StretchOrder(between, 0).statistic(orders)
        return bool((statistics >= statistics[0]).mean() > risk * LEVEL_SLACK)

    ends = []
    for sign, unbounded in [(1, "less"), (-1, "greater")]:
        places = range(0 if alternative == unbounded else candidates.depth(risk).n_outside + 1)
        n_outside = bisect.bisect_left(places, True, key=lambda place: is_kept(place, sign)) - 1
        ends.append(candidates.between(n_outside)[sign < 0])
    return ConfidenceInterval(ends[0], ends[1], level, None if is_listed else INTERVAL_DRAWS)
