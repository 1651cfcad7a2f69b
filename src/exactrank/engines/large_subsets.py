"""The p-value of two large samples with whole-number scores, without the rest of their law.

Each of its one or two tails is counted by exact/long_runs.py, or inverted by
spectral/subset_inversion.py, whichever is quicker. A count is preferred while it is quick anyway.
"""

import math
from fractions import Fraction

import numpy as np

from ..design.observations import tie_runs
from ..statistics.forms import Shape
from ..statistics.tallied import Tallied
from ..system.runtime import Runtime
from .exact.long_runs import Bound, Counting, Runs
from .exact.subset_sums import as_subset
from .law import Source, Tail
from .laws.integer_total import threshold_of
from .spectral.subset_inversion import Estimate, Inversion

FEWEST_OBSERVATIONS = 500
QUICK_SECONDS, LONGEST_SECONDS = 0.003, 0.25
# Past this product of N, both sizes and the smaller one, which 400 against 400 have, the whole law
# takes far longer to count than a tail takes to invert.
LARGE_PRODUCT = 5e10
PROVEN_SHARE = 1e-9
COUNTED, INVERTED = Source("exact", "long runs", None), Source("spectral", "subset spectral", None)


def _normal_guess(runs: Runs, bound: Bound) -> tuple[float, int]:
    """Return a rough tail, and the sign of the side on which the law is heavier."""
    n = int(runs.lengths.sum())
    deviations = runs.scores - (mean := runs.lengths @ runs.scores / n)
    variance = runs.lengths @ deviations**2 * runs.size * (n - runs.size) / n / (n - 1)
    z = (bound.threshold - bound.sign * runs.size * mean) / math.sqrt(variance)
    return math.erfc(z / math.sqrt(2)) / 2, 1 if runs.lengths @ deviations**3 >= 0 else -1


def _each_its_own_way(
    runs: Runs, bounds: list[Bound], guess: float, run: Runtime
) -> list[Estimate] | None:
    parts: list[Estimate] = []
    for bound in bounds:
        floor = sum(part.at_least for part in parts)
        counting = Counting(runs, [bound], max(floor, guess))
        rival = min(counting.seconds, LONGEST_SECONDS)
        inversion = None if rival < QUICK_SECONDS / 2 else Inversion(runs, bound, floor, rival)
        if inversion and inversion.seconds < rival:
            parts.append(inversion.estimate(run))
            continue
        is_possible = counting.seconds < LONGEST_SECONDS and run.fits(counting.memory)
        if not is_possible or (chances := counting.chances(run, floor)) is None:
            return None
        parts.append(Estimate(*chances[0].tolist()))
    return parts


def subset_tail(
    runs: Runs, bounds: list[Bound], are_equal: list[bool], may_invert: bool, run: Runtime
) -> Tail | None:
    """Return the chance of any of these disjoint events, or None if it is not quick to find.

    `are_equal` says for each whether its threshold ties with the observed statistic.
    """
    n, size = int(runs.lengths.sum()), runs.size
    guess, heavier = _normal_guess(runs, bounds[0])
    equal = dict(zip(bounds, are_equal, strict=True))
    bounds = [bound for bound in bounds if bound.threshold <= runs.extreme(bound.sign)]
    if not bounds:
        return None
    bounds.sort(key=lambda bound: bound.sign != heavier)
    may_invert = may_invert and 1.0 * n * size * (n - size) * min(size, n - size) > LARGE_PRODUCT
    both = Counting(runs, bounds, guess)
    if both.seconds < (QUICK_SECONDS if may_invert else LONGEST_SECONDS) and run.fits(both.memory):
        chances = both.chances(run)
        parts = None if chances is None else [Estimate(*row) for row in chances.tolist()]
    else:
        parts = _each_its_own_way(runs, bounds, guess, run) if may_invert else None
    if parts is None:
        return None
    p, error = min(1.0, sum(part.at_least for part in parts)), sum(part.error for part in parts)
    if not error <= PROVEN_SHARE * p > 0:
        return None
    pairs = zip(bounds, parts, strict=True)
    above = min(p, sum(part.above if equal[bound] else part.at_least for bound, part in pairs))
    ends, midp = (p - error, min(1.0, p + error)), (p + above) / 2
    if not error:
        return Tail(p, above, 1 - above, ends, midp, source=COUNTED)
    note = "The error range is proven."
    return Tail(p, above, 1 - above, ends, midp, note=note, error_kind="proven", source=INVERTED)


def of_model(model: Tallied, t: float, may_invert: bool, run: Runtime) -> Tail | None:
    """Find the tail for a model in which large values are significant."""
    if not model.sd or not model.is_linear or model.counts.sum() < FEWEST_OBSERVATIONS:
        return None
    if model.countable or (subset := as_subset(model)) is None:
        return None
    values, (scale, mean, offset) = subset.values, model.total_scale()
    z, slack = threshold_of(model, t, offset)
    unit = int(np.gcd.reduce(values - values[0]))
    step, is_signed = abs(scale) * unit, model.shape == Shape.SIGNED
    is_too_fine = slack > step / 8 or int(values[-1] - values[0]) > 2**26 * unit
    if is_too_fine or (z <= slack and not is_signed):
        return None
    lengths = tie_runs(values)
    runs = Runs(lengths, (values[lengths.cumsum() - 1] - values[0]) // unit, subset.size)
    centre = (mean - subset.origin - subset.size * int(values[0])) / unit
    signs = [1 if scale > 0 else -1] if is_signed else [1, -1]
    bounds = [Bound(s, math.ceil(s * centre + Fraction((z - slack) / step))) for s in signs]
    are_equal = [(at - sign * centre) * step <= z + slack for sign, at in bounds]
    return subset_tail(runs, bounds, are_equal, may_invert, run)


def of_rank_sum(lengths: np.ndarray, size: int, total: int, sign: int, run: Runtime) -> Tail | None:
    """`total` is the sum of `size` doubled midranks less their mean. Sign 0 is two-sided."""
    n = int(lengths.sum())
    if 2 * size > n:
        size, total, sign = n - size, -total, -sign
    if not (total or sign):
        return Tail(1.0, 1.0, 0.0, (1.0, 1.0), source=COUNTED)
    scores = 2 * lengths.cumsum() - lengths - n
    unit, least = int(np.gcd.reduce(scores - scores[0])), size * int(scores[0])
    reaches = [(sign, sign * total)] if sign else [(1, abs(total)), (-1, abs(total))]
    bounds = [Bound(s, -((s * least - at) // unit)) for s, at in reaches]
    runs = Runs(lengths, (scores - scores[0]) // unit, size)
    return subset_tail(runs, bounds, [True] * len(bounds), True, run)
