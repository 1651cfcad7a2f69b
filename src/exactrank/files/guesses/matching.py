"""Whether some numbers equal a statistic of others, and how often observations would by chance."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

# A fact that speaks against a summary multiplies the chance by this, and a strong one does so
# twice. bench/sheets.py and bench/public_data.py measure what it leads to.
AGAINST = 30
# Order statistics recur in sorted or tied data, so they count only where something marks them.
UNMARKED = "mean", "total", "SD", "SEM", "count", "variance"
LEAST_CHANCE = 1e-4  # No fitted density is trusted below this, since data have outliers.
STALE = 0.1  # A total that is wrong by this share is still one, as no observation is that large.
Matches = dict[str, float]


def last_place(value: float) -> float:
    """Return the worth of the last digit that was written."""
    return 10.0 ** min(0, int(Decimal(f"{value:.15g}").as_tuple().exponent))


def _statistics(data: np.ndarray) -> list[tuple[str, float]]:
    n, mean, sd = len(data), data.mean(), data.std(ddof=1)
    named = [("mean", mean), ("total", data.sum()), ("SD", sd), ("SD", data.std()), ("count", n)]
    named += [("SEM", sd / math.sqrt(n)), ("variance", sd**2), ("median", np.median(data))]
    named += [("minimum", data.min()), ("maximum", data.max()), ("range", np.ptp(data))]
    named += [("CV", 100 * sd / mean), ("CV", sd / mean)]
    return [*named, ("geometric mean", np.exp(np.log(data).mean()))]


def _density(value: float, data: np.ndarray) -> float:
    """Return the density of t on 3 degrees of freedom, whose peak is 2 / (π √3), or 0.37.

    It is fitted by moments and, against outliers, by the median. Constant data fit anything.
    """
    median = np.median(data)
    fits = [(data.mean(), data.std(ddof=1)), (median, 2 * np.median(abs(data - median)))]
    each = (0.37 / sd / (1 + ((value - mean) / sd) ** 2 / 3) ** 2 for mean, sd in fits if sd)
    return max(each, default=math.inf)


@np.errstate(all="ignore")
def matches(value: float, data: np.ndarray) -> Matches:
    """Return the statistics of `data` that round to `value`, each with the chance that one more
    observation would do so."""
    fitting: Matches = {}
    if len(data := data[np.isfinite(data)]) < 2:
        return fitting
    if abs(value - data.sum()) < STALE * value:
        fitting["total"] = 1.0
    place, recorded = last_place(value), min(map(last_place, data[:30].tolist()))
    finest = min(place, recorded)
    # Even in data with halves, only one value in two lacks the last digit.
    rarity = 0.5 ** min(len(data), 5) if place < recorded else 1
    frequency = np.mean(data == value)
    # A value that recurs, or that repeats the last step, belongs to the data's own pattern.
    is_expected = frequency > 0 or value - data[-1] == data[-1] - data[-2]
    for kind, statistic in _statistics(data):
        if (gap := abs(statistic - value) - 1e-12 * abs(value)) <= place / 2:
            step = finest if gap <= finest / 2 else place
            chance = np.clip(max(step * _density(value, data), frequency), LEAST_CHANCE, 1)
            # A rounded figure of under two digits fits too much to be evidence.
            is_coarse = gap > 0 and step > (data.std() / 2 if kind == "mean" else abs(value) / 10)
            if is_coarse or (is_expected and kind in UNMARKED[1:]):
                chance = 1
            fitting[kind] = min(fitting.get(kind, 1), rarity * chance)
    return fitting


def likeliest(each: Sequence[Matches], kinds: Sequence[str]) -> tuple[float, str]:
    """Return the statistic that some cells most surely hold, and the chance of such a match.

    The mean is as common as all other summaries together, and may stand below only some series.
    """
    fits = [(math.inf, "")]
    for kind in kinds:
        chances = [fit[kind] for fit in each if kind in fit]
        if len(chances) == len(each) > 0:
            fits.append((math.prod(chances) * (1 if kind == "mean" else len(kinds)), kind))
        elif chances and kind == "mean":
            fits.append((math.prod(chances) * math.comb(len(each), len(chances)) * AGAINST, kind))
    return min(fits)
