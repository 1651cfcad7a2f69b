"""P-values of pairwise ranking that need no other groups than those compared.

With ties, the law of all groups together depends on the ties of groups that a pair has nothing to
do with, and can make that pair far too significant when those groups differ.
"""

import itertools
from dataclasses import replace

import numpy as np

from ...engines.law import Tail
from ...inference.distribution import NullDistribution
from ...statistics.tallies.pair_ranks import mann_whitney_pairs
from ...stored import cached_on_record
from ..registry import find
from ..scored import score
from .families import Family

MAX_CLOSED = 6  # treatments, whose 63 sets each need a law


def _law(family: Family, model: object, side: str) -> NullDistribution:
    null = replace(family.test, model=model, side=side, is_doubled=False)  # type: ignore[arg-type]
    return null if null.settings.is_asymptotic else null.using("auto", n_resamples=None)


@cached_on_record
def two_sample_tails(family: Family) -> list[Tail]:
    """Return each pair's own Mann–Whitney test, or in blocks its signed-rank test."""
    assert family.data is not None
    procedure, tails = find("wilcoxon" if family.is_blocked else "mannwhitneyu"), []
    laws: dict[tuple[bytes, ...], NullDistribution] = {}
    for pair, sign in zip(family.pairs.tolist(), family.signs.tolist(), strict=True):
        alternative = "greater" if family.direction else "two-sided"
        scored = score(procedure, family.data.of_groups(pair[::sign]), alternative)
        scores = scored.model.scores  # type: ignore[attr-defined]
        key = scores.counts.tobytes(), np.sort(scores.values, None).tobytes()
        if key not in laws:
            laws[key] = _law(family, scored.model, scored.side)
        tails.append(laws[key].tail(float(scored.model.statistic(scored.data.groups))))
    return tails


def needs_closure(family: Family) -> bool:
    """Tell whether its step-down must permute each set of treatments with the control alone."""
    if family.is_joint or family.is_blocked or family.control is None or family.data is None:
        return False
    return len(family.data.runs) < len(family.data.values) and len(family.pairs) > 1


def sets_tails(family: Family) -> list[tuple[tuple[int, ...], Tail]]:
    """Give the tail of the largest comparison in each set of two or more."""
    assert family.data is not None and family.control is not None
    treatments, tails = family.pairs[family.pairs != family.control].tolist(), []
    for size in range(2, len(treatments) + 1):
        pairs = np.column_stack([np.arange(1, size + 1), np.zeros(size, np.int64)])
        pairs = pairs[:, ::-1] if family.direction < 0 else pairs
        for kept in itertools.combinations(range(len(treatments)), size):
            data = family.data.of_groups([family.control, *(treatments[at] for at in kept)])
            model = mann_whitney_pairs(data, pairs, family.shape, family.limit(np.array(kept)))
            null = replace(family.null, model=model)
            tails.append((kept, null.tail(float(model.statistic(data.groups)))))
    return tails
