"""The signed-rank test, the sign test and Friedman's, on one data set or many, in compiled code.

Invariant. A data set gets NaN, and is left to a single call, unless floats show its ties as exact
arithmetic would, and its count is quick.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ... import checks
from ...design.ranked import Ranked
from ...inference.settings import Settings
from ...kernels.exact import small_blocks
from ...kernels.exact.ranks import differences
from ...system.runtime import Runtime, ranges
from ..registry import Procedure
from ..scored import describe_conventions
from .found import Found, excess_of, highest_of
from .rank_sums import SIGNS, chi_square_tails

MOST_TREATMENTS, MOST_BITS = 5, 900  # The second is that of the number of arrangements.
MOST_WORK, SECONDS_PER_WORK = 4e6, 3e-10  # For more, a single call is the quicker.
FEATURES_AT_ONCE = 500


@functools.cache
def _orders(k: int) -> np.ndarray:
    return np.array(list(itertools.permutations(range(k))), np.int64)


class BlockTest(NamedTuple):
    kind: str  # as `Procedure.in_tables`
    sign: int  # That of the alternative is 0 if it is two-sided.
    mu: float = 0.0
    keeps_zeros: bool = False

    @classmethod
    def of(cls, procedure: Procedure, k: int, options: Mapping[str, Any]) -> "BlockTest | None":
        """Return the test, if it is one of these with its usual conventions."""
        kind, side = procedure.shortcuts.in_tables, options.get("alternative")
        mu, zeros = options.get("mu", 0), options.get("zero_method", "wilcoxon")
        if kind not in ("signed ranks", "signs", "block ranks") or side not in list(SIGNS):
            return None
        is_plain = checks.is_number(mu) and isinstance(mu, int | float) and abs(mu) < 2**53
        is_usual = is_plain and not describe_conventions(procedure, **options)
        if not is_usual or zeros not in ("wilcoxon", "pratt"):
            return None
        if k > (MOST_TREATMENTS if kind == "block ranks" else 2) or (
            kind == "block ranks" and side
        ):
            return None
        return cls(kind, SIGNS[side], float(mu), zeros == "pratt")

    @property
    def is_chi_square(self) -> bool:
        return self.kind == "block ranks"

    def _scores(self, tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whole scores for data sets × treatments × blocks, with the last two axes swapped.

        The second array tells which data sets are sure.
        """
        n_sets, k, n = tables.shape
        if self.kind == "block ranks":
            ranked = Ranked.of(tables.swapaxes(1, 2).reshape(-1, k))
            return ranked.placed.reshape(n_sets, n, k), np.ones(n_sets, bool)
        x = np.ascontiguousarray(tables[:, 0], float)
        y = np.ascontiguousarray(tables[:, 1], float) if k > 1 else np.zeros(x.shape)
        gaps, noise = differences(x, y, self.mu)
        is_sure = noise < math.inf
        if not is_sure.all():
            gaps[~is_sure] = 0
        sizes = abs(gaps)
        if noise.any():
            steps = np.diff(np.sort(sizes), prepend=0).min(1)
            is_sure &= (steps > 2 * noise) | (noise == 0)
        scores = np.zeros((n_sets, n, 2), np.int64)
        if self.kind == "signs":
            ranks: Any = 2
        else:
            n_dropped = 0 if self.keeps_zeros else n - np.count_nonzero(sizes, axis=1)[:, None]
            # These are twice the midranks.
            ranks = Ranked.of(sizes).placed + (n + 1 - 2 * n_dropped)
        scores[..., 0], scores[..., 1] = ranks * (gaps > 0), ranks * (gaps < 0)
        return scores, is_sure

    def _statistic(self, scores: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the statistic, and the sum of the squared scores."""
        squares = np.einsum("ijk,ijk->i", scores, scores, dtype=float)
        if self.kind != "block ranks":
            return sums[:, 0] / 2, squares
        between = np.einsum("ij,ij->i", sums, sums, dtype=float)
        return (sums.shape[1] - 1) * between / np.where(squares, squares, 1), squares

    def _counted(self, scores: np.ndarray, run: Runtime) -> np.ndarray:
        n, k = scores.shape[1:]
        if n * math.log2(math.factorial(k)) > MOST_BITS:
            return np.full(len(scores), math.nan)
        return small_blocks.tails(run.isa, scores, _orders(k), self.sign, MOST_WORK, run.check)

    def run(self, values: np.ndarray, sizes: np.ndarray, settings: Settings, run: Runtime) -> Found:
        """`values` is features × observations, treatment by treatment."""
        batch, n, k = Found.blank(len(values)), int(sizes[0]), len(sizes)
        is_exact = values.dtype == np.float64 or (
            values.dtype.kind != "f" and abs(values).max() < 2**53
        )
        if (sizes != n).any() or not (is_exact or self.kind == "block ranks"):
            return batch
        scores, is_sure = self._scores(values.reshape(-1, k, n))
        statistic, squares = self._statistic(scores, sums := scores.sum(1))
        if self.kind == "block ranks":
            limit, effect = chi_square_tails(k - 1, statistic), statistic / (n * (k - 1))
            z = np.sign(sums[:, 0]) * np.sqrt(statistic / (k - 1))
        else:
            z = (sums[:, 0] - sums[:, 1]) / np.sqrt(np.where(squares, squares, 1))
            limit = ndtr(-self.sign * z) if self.sign else 2 * ndtr(-abs(z))
            effect = (sums[:, 0] - sums[:, 1]) / np.maximum(sums.sum(1), 1)
        limit[squares == 0] = 1
        batch.caution("constant", squares == 0)
        if self.is_chi_square:  # One block alone gives the same statistic in every order.
            batch.caution("constant", scores.any(2).sum(1) == 1)
        if settings.is_asymptotic:
            pvalues, method = limit.copy(), "asymptotic"
        else:
            tasks = [(scores[slice(*at)], run) for at in ranges(0, len(scores), FEATURES_AT_ONCE)]
            seconds = len(scores) * min(MOST_WORK, (k * n) ** 3) * SECONDS_PER_WORK
            pvalues, method = np.concatenate(run.map(self._counted, tasks, seconds)), "exact"
        pvalues[~is_sure] = math.nan
        batch.enter(
            slice(None), statistic=statistic, pvalue=pvalues, pvalue_asymptotic=limit, method=method
        )
        batch.enter(slice(None), effect_size=effect, z=z, n=n, highest=highest_of(sums))
        if not settings.is_asymptotic:
            batch.vet(n * math.lgamma(max(k, 2) + 1), excess_of(z, self.sign))
        return batch

    def is_quick(self, sizes: np.ndarray) -> bool:
        """Tell whether one data set of this design is counted here sooner than by a model."""
        return len(sizes) <= 3 and math.factorial(len(sizes)) ** int(sizes[0]) < 2**53
