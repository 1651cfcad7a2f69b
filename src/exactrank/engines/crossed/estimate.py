"""Tail probabilities and their 99% intervals, from independent batches.

Idea. A batch's share of hits, less any fixed combination of its controls, is unbiased. Each batch
takes the combination that least squares finds from all the others, so it stays unbiased.

The interval is Student's, widened by the first term of the Edgeworth expansion of a studentized
mean. Where few batches have hits, or few have misses, it is that of one draw from each batch.
`python bench/crossed_study.py` measures the coverage.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...errors import DeclinedError
from ..sampling.monte_carlo import CONFIDENCE, clopper_pearson

FEWEST_BUSY = 20  # Hits must be spread as if over so many batches, and so must misses.
DISAGREES = 5  # A control's mean is so many standard errors from the exact one.
# No batch is taken to be worth more than so many plain draws for each of its pairs. A statistic of
# few values can be fitted exactly on those that were met, and would then show no error at all.
MOST_WORTH = 30
FLOAT_ERROR = 2.0**-22  # of the controls' powers, which were evaluated in floats


class Estimate(NamedTuple):
    at_least: float
    above: float
    low: float
    high: float
    n_busy: float  # The hits, or else the misses, are spread as if over so many batches.


def _usable(controls: np.ndarray) -> np.ndarray:
    """Return the powers below the first whose mean is not where it should be."""
    errors = controls.std(0, ddof=1) / math.sqrt(len(controls))
    agrees = abs(controls.mean(0)) <= DISAGREES * errors + 1e3 * FLOAT_ERROR
    if len(agrees) and not agrees[0]:
        raise DeclinedError(
            "method='crossed' declines: rare arrangements carry the statistic's mean, so its "
            "interval would not hold. Use method='auto'"
        )
    return controls[:, : [*agrees.tolist(), False].index(False)]


def _adjusted(shares: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shares less the fitted controls, and for each column the error of the floats."""
    spreads = np.maximum(controls.std(0), 1e3 * FLOAT_ERROR)
    design = np.column_stack([np.ones(len(controls)), controls / spreads])
    inverse = np.linalg.pinv(design, 1e-5)
    fit, leverages = inverse @ shares, np.einsum("ij,ji->i", design, inverse)
    # These are each batch's residual from the fit of the others, and that fit's constant term.
    left_out = (shares - design @ fit) / np.maximum(1 - leverages, 1e-3)[:, None]
    adjusted = left_out + fit[0] - inverse[0][:, None] * left_out
    sizes = np.cumprod(np.arange(1.0, controls.shape[1] + 1))  # A power's mean size is below r!.
    return adjusted, FLOAT_ERROR * (sizes / spreads) @ abs(fit[1:])


def _n_busy(shares: np.ndarray) -> float:
    return float(shares.sum() ** 2 / (shares @ shares)) if shares.any() else 0.0


def estimates(hits: np.ndarray, controls: np.ndarray, n_pairs: int) -> list[Estimate]:
    """`hits` is batches × thresholds × (at least, above). `controls` have the mean 0."""
    n, shares = len(hits), hits / n_pairs
    adjusted, rounding = _adjusted(shares.reshape(n, -1), _usable(controls))
    quantile, tails = stdtrit(n - 1 - controls.shape[1], (1 + CONFIDENCE) / 2), []
    for index, raw in enumerate(shares[..., 0].T):
        if (n_busy := min(_n_busy(raw), _n_busy(1 - raw))) < FEWEST_BUSY:
            p, above = shares[:, index].mean(0).tolist()
            low = clopper_pearson(math.floor(p * n), n)[0]
            tails.append(Estimate(p, above, low, clopper_pearson(math.ceil(p * n), n)[1], n_busy))
            continue
        p, above = adjusted[:, 2 * index : 2 * index + 2].mean(0).clip(0, 1).tolist()
        gaps = adjusted[:, 2 * index] - p
        variance = max(float(gaps @ gaps) / (n - 1), p * (1 - p) / (MOST_WORTH * n_pairs), 1e-300)
        skewness = abs(float((gaps / math.sqrt(variance)) ** 2 @ gaps)) / math.sqrt(variance) / n
        reach = quantile + skewness * (2 * quantile**2 + 1) / (6 * math.sqrt(n))
        half = float(reach * math.sqrt(variance / n) + rounding[2 * index])
        tails.append(Estimate(p, min(p, above), max(0.0, p - half), min(1.0, p + half), n_busy))
    return tails
