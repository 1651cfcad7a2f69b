"""Proven far tails of the largest comparison, from those of the comparisons one by one.

Idea. The chance that some comparison reaches t is at most the sum of their own chances, which a
tilt finds at once. It is at least the greatest of those, and at least their sum less the chances
that two reach t together (Bonferroni). Two do so only if their sum reaches 2 t, which is far rarer.
"""

import contextlib
import itertools
import math
from collections import Counter

import numpy as np

from ...engines.far_sums import log_linear_bound
from ...engines.law import Source, Tail
from ...errors import DeclinedError, TooLargeError
from ...inference.policy import FAR
from ...statistics.score_model import ScoreModel
from .families import Family

MOST_TILTS = 36  # At about a tenth of a second each, more would take as long as a climb.
MOST_COORDINATES = 45  # These are all the pairs of ten groups. Every two of them are looked at.
SOURCE = Source("bounded", "union", None)


def _overlaps(family: Family, kept: np.ndarray, t: float) -> float:
    """Return a bound on the sum, over every two comparisons, of the chance that both reach t."""
    model = family.null.model
    assert isinstance(model, ScoreModel)
    if len(model.counts) > 1 or len(kept) > MOST_COORDINATES:
        return math.inf
    sizes, signs = model.counts[0].tolist(), [1] if family.direction else [1, -1]
    rows = model.form.matrix()[kept].reshape(len(kept), len(sizes), -1)
    sums = Counter(  # Sorting the groups lets the sums with one law share their bound.
        tuple(sorted(zip(map(tuple, (u * a + v * b).tolist()), sizes, strict=True)))
        for a, b in itertools.combinations(rows, 2)
        for u, v in itertools.product(signs, repeat=2)
    )
    least = 2 * (t - model.tolerance(t))
    return sum(
        n * math.exp(log_linear_bound(model.scores, sum_, least)) for sum_, n in sums.items()
    )


def far_tails(family: Family, kept: np.ndarray, thresholds: list[float]) -> dict[float, Tail]:
    """Return those tails of the largest kept coordinate that this resolves, in place of a climb."""
    null, settings = family.null, family.null.settings
    far = [t for t in reversed(thresholds) if null.pvalue_asymptotic(t) <= FAR]
    may_climb = settings.method == "auto" and settings.n_resamples is None
    if not (far and may_climb and family.is_joint and len(kept) > 1 and null.seed is not None):
        return {}
    kinds, tails = family.alike(kept), dict[float, Tail]()
    if len(far) * len(kinds) > MOST_TILTS:
        return {}
    with contextlib.suppress(DeclinedError, TooLargeError):
        laws = [family.law_of(np.array(kind[:1])).using("spectral") for kind in kinds]
        for t in far:
            parts = [law.tail(t) for law in laws]
            ranges = np.array([(part.low, part.high) for part in parts])
            low, high = (list(map(len, kinds)) @ ranges).tolist()
            ends = max(float(ranges[:, 0].max()), low - _overlaps(family, kept, t)), high
            tail = Tail(high, high, 1 - high, ends, error_kind="proven", source=SOURCE)
            if not (tail.is_resolved and all(part.error_kind == "proven" for part in parts)):
                break
            tails[t] = tail
    return tails
