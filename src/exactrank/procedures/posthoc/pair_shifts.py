"""The Hodges–Lehmann shift of each pair of groups, and intervals that hold together."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...design.observations import Observations
from ...engines import untied
from ..estimation.estimands import Candidates, shifts, walsh_averages
from .families import Family

NOTHING = math.nan, math.nan, math.nan


def _candidates(family: Family, data: Observations) -> Iterator[Candidates | None]:
    members = np.split(np.argsort(data.groups, kind="stable"), np.cumsum(data.counts.sum(0))[:-1])
    for pair in family.pairs:
        rows = np.concatenate([members[group] for group in pair])
        counts = data.counts[:, pair]
        groups = np.repeat([0, 1], counts.sum(0))
        both = replace(
            data, values=data.values[rows], groups=groups, blocks=data.blocks[rows], counts=counts
        )
        yield walsh_averages(both) if family.is_blocked else shifts(both)


def _n_outside(family: Family, data: Observations, alpha: float) -> list[int]:
    """Return how many of each pair's candidates lie beyond each end of its interval."""
    if family.is_blocked:  # the maximum's law depends on the values, so by Bonferroni's inequality
        risk = alpha / len(family.pairs) / (1 if family.direction else 2)
        return [untied.of_signed_ranks(len(data.counts), risk).n_outside] * len(family.pairs)
    if len(data.runs) < len(data.values):
        family = replace(family, data=Observations.of_design(data.counts))
    null = family.null.using("auto") if family.null.settings.is_asymptotic else family.null
    m, n = data.counts[0][family.pairs.T].astype(float)
    # The greatest U that is rejected lies below the greatest deviation that is accepted.
    accepted = null.critical_value(alpha).boundary * np.sqrt(m * n * (m + n + 1) / 24)
    return (np.ceil(m * n / 2 - accepted - 1e-6) - 1).astype(int).tolist()


def pair_shifts(family: Family, alpha: float) -> list[tuple[float, float, float]]:
    """Return the first group less the second, and under pairwise ranking its interval."""
    data = family.data
    if (
        data is None
        or data.values.shape[1] > 1
        or data.covariates
        or (family.is_blocked and (data.counts != 1).any())
    ):
        return [NOTHING] * len(family.pairs)
    depths = None if family.is_joint else _n_outside(family, data, alpha)
    estimates = []
    for index, candidates in enumerate(_candidates(family, data)):
        if candidates is None or depths is None:
            estimates.append((candidates.median(), math.nan, math.nan) if candidates else NOTHING)
            continue
        one_side = "greater" if family.signs[index] > 0 else "less"
        side = one_side if family.direction else "two-sided"
        depth = min(depths[index], candidates.n - 1)
        estimates.append((candidates.median(), *candidates.between(depth, side)))
    return estimates
