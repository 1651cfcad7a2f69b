"""The tests of one rank score, and Jonckheere's, on many features with no Python for each.

Invariants. Rational statistics are compared as whole numbers, so equality is exact; the others
within TOLERANCE, as in a single call. A feature that gets NaN is left to a single call.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from ...design.cells import log_arrangements, multinomial
from ...design.ranked import Ranked, sparse_rank_sums
from ...engines import large_subsets
from ...engines.exact import tie_tables
from ...engines.exact.oneway_dense import rank_sum_tail
from ...engines.exact.tie_tables import Keys
from ...engines.sampling import shared_draws
from ...inference.settings import Settings
from ...statistics.forms import TOLERANCE
from ...statistics.score_functions import NAMED, Score
from ...statistics.scores import score_column
from ...statistics.tallies.pair_counts import jonckheere_moments
from ...system.runtime import Runtime
from ..registry import Procedure
from ..scored import describe_conventions
from .found import Found, excess_of, highest_of

SIGNS = {None: 0, "two-sided": 0, "greater": 1, "less": -1}
TREND_SIGNS = {None: 1, "increasing": 1, "decreasing": -1}
# Ties may average the scores to nearly one value. Below this share of their untied range, the
# spread that is left would carry rounding near TOLERANCE.
LEAST_SPREAD = 0.05
MOST_ALONE = 64  # One data set alone is counted here if it has up to so many observations.
ROUNDED_TOTAL = 2.0**58  # of the magnitudes of irrational scores, as integers


def chi_square_tails(df: int, h: np.ndarray) -> np.ndarray:
    """With one degree of freedom, the normal tail is the same and many times quicker."""
    return 2 * ndtr(-np.sqrt(h)) if df == 1 else chdtrc(df, h)


class Approximation(NamedTuple):
    """Each feature's statistic, and what its limit law says of it."""

    statistic: np.ndarray
    pvalue: np.ndarray
    z: np.ndarray  # It has a meaning only for a signed statistic, or for two groups.
    excess: np.ndarray  # The guard takes this.


class RankTest(NamedTuple):
    kind: str  # as `Procedure.in_tables`
    score: Score
    sign: int  # of the alternative; 0 if two-sided

    @classmethod
    def of(
        cls, procedure: Procedure, n_groups: int, options: Mapping[str, Any]
    ) -> "RankTest | None":
        """Return the test, if it is one of these with its usual conventions."""
        kind, side = procedure.shortcuts.in_tables, options.get("alternative")
        names = {"scores": options["scores"]} if isinstance(options.get("scores"), str) else {}
        rest = {name: value for name, value in options.items() if name not in names}
        signs = TREND_SIGNS if procedure.needs.trend else SIGNS
        has_side = side in list(signs)
        if kind not in ("scores", "u", "jonckheere") or not procedure.scores or not has_side:
            return None
        if procedure.describe(rest) or describe_conventions(procedure, **rest):
            return None
        needs_two = kind == "u" or (kind == "scores" and signs[side])
        (score,) = procedure.scores(**names)
        is_usual = score.reads == "ranks" and (n_groups == 2 or not needs_two)
        return cls(kind, score, signs[side]) if is_usual else None

    @property
    def is_chi_square(self) -> bool:
        return self.kind == "scores" and not self.sign

    @property
    def sums_ranks(self) -> bool:
        return self.kind != "jonckheere" and self.score is NAMED["wilcoxon"]

    def run(self, values: np.ndarray, sizes: np.ndarray, settings: Settings, run: Runtime) -> Found:
        """`values` is features × observations, group by group."""
        batch, is_small = Found.blank(len(values)), tie_tables.is_small(sizes)
        if self.takes_rows(sizes, False) and settings.method == "auto":
            groups = np.repeat(np.arange(len(sizes)), sizes)
            return self.by_rows(
                [(row[row != 0], groups[row != 0]) for row in values], sizes, settings, run
            )
        ranked, may_sample = Ranked.of(values), settings.precision and settings.method == "auto"
        is_alone = len(values) == 1 and self.is_quick(sizes) and not settings.is_asymptotic
        has_keys = not (settings.is_asymptotic or is_alone) and bool(is_small or may_sample)
        describe = self._of_pairs if self.kind == "jonckheere" else self._of_scores
        approximation, is_constant, keys = describe(ranked, sizes, has_keys)
        sums, limit = ranked.group_sums(ranked.scores, sizes), approximation.pvalue
        limit[is_constant] = 1
        pvalues = limit.copy() if settings.is_asymptotic else np.full(len(values), math.nan)
        if is_alone and not is_constant[0]:
            pvalues[0] = rank_sum_tail(sizes, ranked.scores[0], sums[0], self.sign, run)
        elif keys and is_small:
            pvalues = tie_tables.tails(ranked, keys, sizes, run)
        pvalues[is_constant], pvalues[np.isnan(limit)] = 1, math.nan
        method = "asymptotic" if settings.is_asymptotic else "exact"
        batch.enter(slice(None), pvalue=pvalues, method=method)
        if self.is_chi_square:  # No value is below the observed one, which is the mean.
            is_least = (pvalues == 1) | (sizes.max() == 1)
            is_constant = is_constant | (is_least & (approximation.excess > 1 - 1e-9))
        batch.caution("constant", is_constant)
        self._describe(batch, approximation, sums, sizes, settings)
        if keys and keys.scores is not None and settings.precision and may_sample:
            rows = batch.open_rows()
            rows = rows[~np.isnan(keys.thresholds[rows] + limit[rows])]
            rows = rows[limit[rows] * shared_draws.MOST_DRAWS > (2 / settings.precision) ** 2]
            p, low, high = shared_draws.tails(
                keys, rows, sizes, settings.precision, settings.seed, run
            )
            batch.enter(
                rows,
                pvalue=p[rows],
                pvalue_low=low[rows],
                pvalue_high=high[rows],
                method="monte_carlo",
            )
        return batch

    def takes_rows(self, sizes: np.ndarray, is_sparse: bool) -> bool:
        """Tell whether `by_rows` serves this design."""
        is_large = sizes.sum() >= large_subsets.FEWEST_OBSERVATIONS
        return bool(self.sums_ranks and is_large and (is_sparse or len(sizes) == 2))

    def by_rows(
        self,
        rows: list[tuple[np.ndarray, np.ndarray]],
        sizes: np.ndarray,
        settings: Settings,
        run: Runtime,
    ) -> Found:
        """Test a large design. Each row has a feature's values that are not 0, and their groups."""
        batch, n = Found.blank(len(rows)), int(sizes.sum())
        runs, sums = zip(*(sparse_rank_sums(*row, sizes) for row in rows), strict=True)
        squares = np.array(
            [(n**3 - (run.astype(float) ** 3).sum()) / 3 * (len(run) > 1) for run in runs]
        )
        approximation = self._of_sums(np.array(sums), squares, sizes)
        approximation.pvalue[squares == 0] = 1
        batch.caution("constant", squares == 0)
        if settings.is_asymptotic:
            batch.enter(slice(None), pvalue=approximation.pvalue, method="asymptotic")
        else:
            batch.enter(squares == 0, pvalue=1.0, method="exact")

        def count(index: int) -> None:
            subset = runs[index], int(sizes[0]), int(sums[index][0])
            if tail := large_subsets.of_rank_sum(*subset, self.sign, run):
                ends = {"pvalue_low": tail.low, "pvalue_high": tail.high}
                batch.enter(index, pvalue=tail.at_least, method=tail.origin.method, **ends)

        if len(sizes) == 2 and settings.method == "auto":
            tasks = [(index,) for index in batch.open_rows().tolist()]
            run.map(count, tasks, large_subsets.QUICK_SECONDS * len(tasks))
        self._describe(batch, approximation, np.array(sums), sizes, settings)
        return batch

    def _describe(
        self,
        batch: Found,
        approximation: Approximation,
        sums: np.ndarray,
        sizes: np.ndarray,
        settings: Settings,
    ) -> None:
        """Vet the p-values, and add what a single call says beside them. `sums` are of ranks."""
        statistic, limit, z, excess = approximation
        if not settings.is_asymptotic:
            batch.vet(log_arrangements(sizes[None]), excess)
        batch.enter(slice(None), statistic=statistic, pvalue_asymptotic=limit, z=z, n=sizes.sum())
        batch["highest"] = highest_of(sums / sizes)
        if self.kind == "u":
            batch["effect_size"] = 2 * statistic / sizes.prod() - 1
        elif self.kind == "scores":
            batch["effect_size"] = np.minimum(
                1, statistic ** (2 if self.sign else 1) / (sizes.sum() - 1)
            )

    def _of_sums(self, sums: np.ndarray, squares: np.ndarray, sizes: np.ndarray) -> Approximation:
        """Work from the groups' sums of centred scores, and the sum of their squares."""
        between, df = sums.astype(float) ** 2 @ (1 / sizes), len(sizes) - 1
        h = (sizes.sum() - 1) * between / np.where(squares, squares, 1)
        z = np.sign(sums[:, 0]) * np.sqrt(h)
        limit = ndtr(-self.sign * z) if self.sign else chi_square_tails(df, h)
        statistic = (sums[:, 0] + sizes.prod()) / 2 if self.kind == "u" else z if self.sign else h
        return Approximation(statistic, limit, z, excess_of(z, self.sign) / df)

    def is_quick(self, sizes: np.ndarray) -> bool:
        """Tell whether one data set of this design is counted here sooner than by a model."""
        is_small = sizes.sum() <= MOST_ALONE and multinomial(sizes.tolist()) < 2**53
        return self.sums_ranks and bool(is_small)

    def _of_pairs(self, ranked: Ranked, sizes: np.ndarray, counts: bool) -> "Described":
        doubled, others = ranked.doubled_jonckheere(sizes), ranked.lengths - 1.0
        ties = others.sum(1), (others * (others - 1)).sum(1)
        mean, variance = jonckheere_moments(sizes, *ties, 1.0)
        is_constant = ranked.ends.sum(1) == 1
        z = (doubled / 2 - mean) / np.sqrt(np.where(is_constant, 1, variance))
        keys = Keys(self.sign * doubled, None, np.full(len(sizes), self.sign), False, 4 * mean)
        approximation = Approximation(doubled / 2, ndtr(-self.sign * z), z, excess_of(z, self.sign))
        return Described(approximation, is_constant, keys if counts else None)

    def _of_scores(self, ranked: Ranked, sizes: np.ndarray, counts: bool) -> "Described":
        n, scores, least_squares, is_rational = int(sizes.sum()), ranked.scores, 0.0, True
        if not self.sums_ranks:
            untied = score_column(self.score, np.ones(n, np.int64))
            scores, is_rational = self.score.sign * ranked.averaged(untied.values), untied.rational
            least_squares = (LEAST_SPREAD * float(untied.values.max())) ** 2
        sums = ranked.group_sums(scores, sizes)
        squares = np.einsum("ij,ij->i", scores, scores, dtype=float)
        approximation = self._of_sums(sums, squares, sizes)
        approximation.pvalue[squares < least_squares] = math.nan
        if counts and not self.sums_ranks:
            scores = _as_whole(scores, ranked.lengths, is_rational)
            sums = ranked.group_sums(scores, sizes)
        keys = self._keys(scores, sums, sizes, is_rational) if counts else None
        return Described(approximation, squares == 0, keys)

    def _keys(
        self, scores: np.ndarray, sums: np.ndarray, sizes: np.ndarray, is_rational: bool
    ) -> Keys:
        """Return the first group's sum with its sign, or a whole multiple of Σ sum² / size."""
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
    approximation: Approximation
    is_constant: np.ndarray
    keys: Keys | None  # if it is to be counted


def _as_whole(scores: np.ndarray, lengths: np.ndarray, is_rational: bool) -> np.ndarray:
    """Put each row of centred means on a scale of its own. If they are rational, and their squares
    stay below 2**53, they lie far nearer than ½ to the whole numbers that they stand for."""
    factors = ROUNDED_TOTAL / np.maximum(abs(scores).sum(1), 1)
    if is_rational:
        factors = np.minimum(factors, np.lcm.reduce(lengths, axis=1) * float(scores.shape[1]))
    return np.rint(scores * factors[:, None]).astype(np.int64)
