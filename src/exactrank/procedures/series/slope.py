"""Sen's (1968) slope: the median of the slopes between two times of one season.

The interval lies between order statistics of those slopes. It is cut by the exact law of Kendall's
S for untied values at these times, so with tied values it keeps at least its level.
"""

import math
from typing import Any

import numpy as np

from ...design.decimals import short_decimals
from ...design.observations import Observations, tie_runs
from ...engines import untied
from ...kernels.sampling.shuffle import concordance
from ..estimation.estimands import Candidates, Estimand, can_subtract, of_order_statistics

MOST_LISTED = 5_000_000
DAY = 86_400e9  # in nanoseconds
# The longest unit that the series spans twice.
UNITS = {"year": 365.25 * DAY, "day": DAY, "hour": DAY / 24, "minute": 60e9, "second": 1e9}


def time_unit(data: Observations) -> tuple[str, float]:
    """Return its name, and its length on the scale of the times."""
    if not data.sources.get("time_clock"):
        return data.sources.get("time_unit", "step"), 1.0
    span = float(np.ptp(data.covariates["time"]))
    return next((unit for unit in UNITS.items() if span >= 2 * unit[1]), ("second", 1e9))


def _from_start(numbers: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the times from the first, as they were written, over a denominator."""
    short = short_decimals(numbers) if numbers.dtype == np.float64 else None
    whole, denominator = short or (numbers, 1)
    return (whole - whole.min()).astype(float), denominator


def _selected(seasons: list[tuple[np.ndarray, np.ndarray]], n: int, rank: int) -> float:
    """Select it by bisection on the number of pairs that still rise once a slope is taken off."""
    groups = [np.unique(t, return_inverse=True)[1].astype(np.int32) for t, _ in seasons]
    high = max(np.ptp(y) / np.diff(np.unique(t)).min(initial=math.inf) for t, y in seasons)
    low, finest = -high, 1e-17 * high
    while high - low > max(finest, 1e-14 * abs(high)):
        slope, twice_rising = (low + high) / 2, 0
        for (t, y), group in zip(seasons, groups, strict=True):
            order = np.argsort(rest := y - slope * t)
            starts = np.append(0, tie_runs(rest[order]).cumsum())
            twice_rising += concordance(group[order], starts, int(group.max()) + 1)
        low, high = (slope, high) if twice_rising >= 2 * (n - rank) - 1 else (low, slope)
    return float(f"{high:.12g}") if abs(high) > 1e3 * finest else 0.0


def slopes(data: Observations) -> Candidates | None:
    if not can_subtract(data.values, data) or data.sources.get("time_levels"):
        return None
    (times, per_time), (values, per_value) = map(
        _from_start, (data.covariates["time"], data.values[:, 0])
    )
    ends, scale = data.counts.sum(1).cumsum()[:-1], per_time * time_unit(data)[1]
    seasons = list(zip(np.split(times, ends), np.split(values, ends), strict=True))
    repeats = [tie_runs(np.sort(t)) for t, _ in seasons]
    if not (n := sum(int(repeat.sum()) ** 2 - int(repeat @ repeat) for repeat in repeats) // 2):
        return None
    listed: Any = None
    if n <= MOST_LISTED and sum(len(t) ** 2 for t, _ in seasons) <= 4 * MOST_LISTED:
        gaps = [(t[:, None] - t, y[:, None] - y) for t, y in seasons]
        with np.errstate(over="ignore"):  # A slope past the range of floats is infinite.
            slopes = [rises[runs > 0] / runs[runs > 0] for runs, rises in gaps]
        listed = np.sort(np.concatenate(slopes))

    def select(rank: int) -> float:
        return scale * (_selected(seasons, n, rank) if listed is None else listed[rank])

    return Candidates(select, n, per_value, lambda risk: untied.of_concordance(repeats, risk))


SENS_SLOPE: Estimand = of_order_statistics("Sen's slope", slopes)._replace(
    subject=lambda data: f"per {time_unit(data)[0]}", needs="finite numbers at two or more times"
)
