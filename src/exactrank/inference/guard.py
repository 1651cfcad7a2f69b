"""The one place where answers that no permutation distribution can give are refused.

Every tail passes through `vetted`. A refusal is a DeclinedError, so `auto` goes on to its next
method, and a method that was asked for by name raises. The compiled engines of batches have no
model, and their p-values pass `are_possible`. What that refuses is left to a single call.
"""

import math
from typing import Any

from ..design.cells import log_arrangements
from ..engines.law import SMALLEST_P, Tail
from ..errors import ImpossibleAnswerError
from ..statistics.base import Model
from ..statistics.forms import Shape

# A tail must break a bound by this factor to be refused. Some small laws attain the bounds, and a
# sampled interval may miss them by chance.
MARGIN = 2.0
ROUNDING = 1e-9  # relative: far more than any engine's, and far less than any fault's
UNRESOLVED = "This method cannot resolve the p-value; the value given is the top of its range."


def moment_bounds(model: Model, variance: float | None, t: float) -> tuple[float, float]:
    """Return the least and the most that P(T >= t) can be.

    `variance` is that of a signed statistic, which `model` may have folded about its mean.
    """
    low, high = 0.0, 1.0
    if not model.sd or not math.isfinite(t):
        return low, high
    slack = 4 * model.tolerance(t)
    if variance and model.shape == Shape.SIGNED:  # by Cantelli's inequality
        distance = t - model.centre
        beyond = variance / (variance + max(abs(distance) - slack, 0) ** 2)
        return (low, beyond) if distance > 0 else (1 - beyond, high)
    if variance and model.shape != Shape.GREATEST:
        mean, square, slack = 1.0, max(t, 0) ** 2 / variance, 2 * slack * abs(t) / variance
    elif model.shape == Shape.SQUARES and (known := model.known_mean):
        mean, square = known, t
    else:
        return low, high
    if square - slack > mean:  # by Markov's inequality
        return low, mean / (square - slack)
    # The same inequality for the distance from the greatest value. No standardized sum over
    # observations, or over their pairs, reaches the number of observations.
    greatest = mean * float(model.counts.sum()) ** 2
    return max(0.0, mean - square - slack) / greatest, high


def are_possible(pvalues: Any, log_count: float, excess: Any = 0.0) -> Any:
    """Tell which counted p-values, of one or of an array, keep the bounds that `vetted` holds.

    There are exp(`log_count`) arrangements. `excess` is a chi-square statistic over its mean, or
    z² on the significant side, so that by Markov's inequality no p-value is above its inverse.
    """
    least = math.exp(-log_count) * (1 - ROUNDING)
    return (pvalues >= least) & (pvalues <= 1 + ROUNDING) & (pvalues * excess <= MARGIN)


def _fault(tail: Tail, low: float, high: float) -> str | None:
    if not all(0 <= p <= 1 + ROUNDING for p in (tail.at_least, tail.low, tail.high)):
        return "is not a probability"
    if not tail.low * (1 - ROUNDING) <= tail.at_least <= tail.high * (1 + ROUNDING):
        return "lies outside its own range"
    if tail.origin.n_draws:  # Plain draws are counted, and a few of them can show anything.
        return None
    if tail.low > MARGIN * high or MARGIN * tail.high < low:
        return "contradicts the exact mean and variance"
    return None


def _at_least_its_own(tail: Tail, log_own: float) -> Tail | None:
    """The observed arrangement and its images are in its tail. Return None if it denies that."""
    least = math.exp(log_own) if log_own > math.log(SMALLEST_P) else 0.0
    if tail.error_kind == "sampled" and tail.at_least < least:
        # A climb that ends below what is sure has lost its way, so its bound bounds nothing.
        if not tail.origin.n_draws and (tail.is_upper_bound or MARGIN**3 * tail.high < least):
            return None
        ends = tail.low and least, max(tail.high, least * tail.high / tail.at_least)
        return tail._replace(at_least=least, interval=(ends[0], min(1.0, ends[1])), log10=None)
    if tail.high < least * (1 - ROUNDING):
        return None
    is_far_below = tail.log10 is not None and tail.log10 * math.log(10) < 1.05 * log_own - 5
    return None if is_far_below and not tail.is_upper_bound else tail


def vetted(tail: Tail, model: Model, variance: float | None, t: float, is_observed: bool) -> Tail:
    """Return the tail at t, as it may be shown.

    `is_observed` says that an arrangement attains t.
    """
    if tail.interval is None:
        return tail
    fault, shown = _fault(tail, *moment_bounds(model, variance, t)), tail
    # No design has fewer than two arrangements, so most p-values need no count of them.
    if not fault and is_observed and tail.at_least < 0.5:
        if (
            raised := _at_least_its_own(tail, model.log_images - log_arrangements(model.counts))
        ) is None:
            fault = "is below the chance of the observed arrangement itself"
        shown = raised or tail
    if fault:
        raise ImpossibleAnswerError(
            f"method={tail.origin.method!r} gave a p-value of {tail.at_least:.3g}, which {fault}. "
            "This is a fault of exactrank; please report it, and use another method meanwhile"
        )
    if shown.error_kind == "sampled" or shown.is_resolved or shown.is_upper_bound:
        return shown
    return shown.as_upper_bound(" ".join(filter(None, [shown.note, UNRESOLVED])))
