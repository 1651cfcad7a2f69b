"""The tests of one rank score, and Jonckheere's, on many features with no Python for each.

Invariants. Rational statistics are compared as whole numbers, so equality is exact; the others
within TOLERANCE, as in a single call. A feature that gets NaN is left to a single call.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from ...model.forms import TOLERANCE
from ...model.score_functions import NAMED, Score
from ...model.scores import score_column
from ...model.tallies.pair_counts import jonckheere_moments
from ...null.exact import tie_tables
from ...null.exact.tie_tables import Keys
from ...system.runtime import Runtime
from ..registry import Procedure
from ..scored import describe_conventions
from .ranked import Ranked

SIGNS = {None: 0, "two-sided": 0, "greater": 1, "less": -1}
TREND_SIGNS = {None: 1, "increasing": 1, "decreasing": -1}
# Ties may average the scores to nearly one value. Below this share of their untied range, the
# spread that is left would carry rounding near TOLERANCE.
LEAST_SPREAD = 0.05
ROUNDED_TOTAL = 2.0**58  # of the magnitudes of irrational scores, as integers


class Found(NamedTuple):
    statistic: np.ndarray
    pvalue: np.ndarray
    pvalue_asymptotic: np.ndarray


class RankTest(NamedTuple):
    kind: str  # as `Procedure.in_tables`
    score: Score
    sign: int  # of the alternative; 0 if two-sided

    @classmethod
    def of(
        cls, procedure: Procedure, n_groups: int, options: Mapping[str, Any]
    ) -> "RankTest | None":
        """If it is one of these tests, with its usual conventions."""
        kind, side = procedure.in_tables, options.get("alternative")
        names = {"scores": options["scores"]} if isinstance(options.get("scores"), str) else {}
        rest = {name: value for name, value in options.items() if name not in names}
        signs = TREND_SIGNS if procedure.trend else SIGNS
        if not (kind and procedure.scores) or side not in list(signs):
            return None
        if procedure.describe(rest) or describe_conventions(**rest):
            return None
        needs_two = kind == "u" or (kind == "scores" and signs[side])
        (score,) = procedure.scores(**names)
        is_usual = score.reads == "ranks" and (n_groups == 2 or not needs_two)
        return cls(kind, score, signs[side]) if is_usual else None

    @property
    def sums_ranks(self) -> bool:
        return self.kind != "jonckheere" and self.score is NAMED["wilcoxon"]

    def run(self, values: np.ndarray, sizes: np.ndarray, counts: bool, run: Runtime) -> Found:
        """`values` is features × observations, group by group. p is counted, or asymptotic."""
        ranked = Ranked.of(values)
        counts_here = counts and tie_tables.is_small(sizes)
        describe = self._of_pairs if self.kind == "jonckheere" else self._of_scores
        statistic, limit, is_constant, keys = describe(ranked, sizes, counts_here)
        limit[is_constant] = 1
        pvalues = tie_tables.tails(ranked, keys, sizes, run) if keys else limit.copy()
        if counts and not counts_here:
            pvalues[:] = math.nan
        pvalues[is_constant] = 1
        pvalues[np.isnan(limit)] = math.nan
        return Found(statistic, pvalues, limit)

    def _of_pairs(self, ranked: Ranked, sizes: np.ndarray, counts: bool) -> "Described":
        doubled, others = ranked.doubled_jonckheere(sizes), ranked.lengths - 1.0
        ties = others.sum(1), (others * (others - 1)).sum(1)
        mean, variance = jonckheere_moments(sizes, *ties, 1.0)
        is_constant = ranked.ends.sum(1) == 1
        z = (doubled / 2 - mean) / np.sqrt(np.where(is_constant, 1, variance))
        keys = Keys(self.sign * doubled, None, np.full(len(sizes), self.sign), False, 4 * mean)
        return Described(doubled / 2, ndtr(-self.sign * z), is_constant, keys if counts else None)

    def _of_scores(self, ranked: Ranked, sizes: np.ndarray, counts: bool) -> "Described":
        n, scores, least_squares, is_rational = int(sizes.sum()), ranked.scores, 0.0, True
        if not self.sums_ranks:
            untied = score_column(self.score, np.ones(n, np.int64))
            scores, is_rational = self.score.sign * ranked.averaged(untied.values), untied.rational
            least_squares = (LEAST_SPREAD * float(untied.values.max())) ** 2
        sums = ranked.group_sums(scores, sizes)
        squares = np.einsum("ij,ij->i", scores, scores, dtype=float)
        h = (n - 1) * (sums.astype(float) ** 2 @ (1 / sizes)) / np.where(squares, squares, 1)
        z = np.sign(sums[:, 0]) * np.sqrt(h)
        limit = ndtr(-self.sign * z) if self.sign else chdtrc(len(sizes) - 1, h)
        limit[squares < least_squares] = math.nan
        statistic = (sums[:, 0] + sizes.prod()) / 2 if self.kind == "u" else z if self.sign else h
        if counts and not self.sums_ranks:
            scores = _as_whole(scores, ranked.lengths, is_rational)
            sums = ranked.group_sums(scores, sizes)
        keys = self._keys(scores, sums, sizes, is_rational) if counts else None
        return Described(statistic, limit, squares == 0, keys)

    def _keys(
        self, scores: np.ndarray, sums: np.ndarray, sizes: np.ndarray, is_rational: bool
    ) -> Keys:
        """The first group's sum with its sign, or a whole multiple of Σ sum² / size."""
        n, multiple = int(sizes.sum()), math.lcm(*sizes.tolist())
        weights = np.array([self.sign, 0]) if self.sign else multiple // sizes
        observed = (sums if self.sign else sums.astype(float) ** 2) @ weights.astype(float)
        squares = np.einsum("ij,ij->i", scores, scores, dtype=float)
        largest = multiple * squares  # by Cauchy and Schwarz, and at least a sum's magnitude
        if is_rational:
            observed[largest > 2**53] = math.nan
        else:
            sd = np.sqrt(squares * sizes.prod() / n / (n - 1)) if self.sign else largest / (n - 1)
            observed -= TOLERANCE * np.maximum(abs(observed), sd)
        return Keys(observed, scores, weights, not self.sign, largest.max())


class Described(NamedTuple):
    statistic: np.ndarray
    pvalue_asymptotic: np.ndarray
    is_constant: np.ndarray
    keys: Keys | None  # if it is to be counted


def _as_whole(scores: np.ndarray, lengths: np.ndarray, is_rational: bool) -> np.ndarray:
    """Each row of centred means on a scale of its own. If they are rational, and their squares
    stay below 2**53, they lie far nearer than ½ to the whole numbers that they stand for."""
    factors = ROUNDED_TOTAL / np.maximum(abs(scores).sum(1), 1)
    if is_rational:
        factors = np.minimum(factors, np.lcm.reduce(lengths, axis=1) * float(scores.shape[1]))
    return np.rint(scores * factors[:, None]).astype(np.int64)
