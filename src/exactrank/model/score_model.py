"""A statistic of score sums, whose null hypothesis shuffles the rows within blocks."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..stored import Stored, cached
from .design import is_countable
from .forms import TOLERANCE, Form
from .limits import Limit

MAX_KINDS = 3000


@dataclass(frozen=True, eq=False)
class Scores(Stored):
    """A design and its scores, block after block."""

    counts: np.ndarray  # blocks × groups
    values: np.ndarray  # N × p integers, each block's mean near 0
    rational: bool

    @cached
    def sizes(self) -> np.ndarray:
        return self.counts.sum(1)

    @cached
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @cached
    def totals(self) -> np.ndarray:
        return np.add.reduceat(self.values, self.starts)

    @cached
    def mean(self) -> np.ndarray:
        """The k × p null mean of the sums."""
        return self.counts.T @ (self.totals / self.sizes[:, None])

    @cached
    def varies(self) -> np.ndarray:
        """Which blocks carry information: those with two treatments and two different rows."""
        spread = np.maximum.reduceat(self.values, self.starts) > np.minimum.reduceat(
            self.values, self.starts
        )
        return spread.any(1) & (self.counts.max(1) < self.sizes)

    def exact_mean(self) -> np.ndarray:
        mean = np.full((self.counts.shape[1], self.values.shape[1]), Fraction(0))
        for size in set(self.sizes.tolist()):
            chosen = (self.sizes == size) & self.totals.any(1)
            products = self.counts[chosen].T.astype(object) @ self.totals[chosen].astype(object)
            mean = mean + products * Fraction(1, size)
        return mean

    @cached
    def lowest(self) -> np.ndarray:
        """Each block's least score in the first column."""
        return np.minimum.reduceat(self.values[:, 0], self.starts)

    @cached
    def kinds(self) -> list[tuple[np.ndarray, np.ndarray, int]] | None:
        """The distinct blocks: cells, the first column ascending from 0, and how many are alike.

        None if there are too many to handle one by one.
        """
        found, k = Counter[bytes](), self.counts.shape[1]
        for size in np.unique(self.sizes).tolist():
            chosen = np.flatnonzero(self.sizes == size)
            blocks = np.sort(self.values[self.starts[chosen, None] + np.arange(size), 0], axis=1)
            found.update(map(bytes, np.hstack([self.counts[chosen], blocks - blocks[:, :1]])))
            if len(found) > MAX_KINDS:
                return None
        rows = (np.frombuffer(row, np.int64) for row in found)
        return [(row[:k], row[k:], n) for row, n in zip(rows, found.values(), strict=True)]

    def informative(self) -> "Scores":
        if self.varies.all():
            return self
        return Scores(
            self.counts[self.varies], self.values[np.repeat(self.varies, self.sizes)], self.rational
        )

    def sums(self, groups: np.ndarray) -> np.ndarray:
        """The k × p sums for one assignment of rows to groups, or for a batch of them."""
        k, p = self.counts.shape[1], self.values.shape[1]
        batch = groups.reshape(-1, groups.shape[-1])
        cells = (batch + k * np.arange(len(batch))[:, None]).ravel()
        sums = np.zeros((p, len(batch) * k), np.int64)
        for total, column in zip(sums, self.values.T, strict=True):
            np.add.at(total, cells, np.tile(column, len(batch)))
        return sums.T.reshape(*groups.shape[:-1], k, p)


def centred_scores(counts: np.ndarray, values: np.ndarray, rational: bool) -> Scores:
    """Shift each block by a whole number, so that floats lose nothing in centring its sums."""
    sizes = counts.sum(1)
    starts = np.cumsum(sizes) - sizes
    for adds in (float, np.int64):  # first roughly, where an integer sum could overflow
        means = np.add.reduceat(values, starts, dtype=adds) / sizes[:, None]
        values = values - np.repeat(np.rint(means).astype(np.int64), sizes, axis=0)
    return Scores(counts, values, rational)


@dataclass(frozen=True, eq=False)
class ScoreModel(Stored):
    scores: Scores
    form: Form
    limit: Limit
    sd: float = 1.0  # the scale of the statistic; 0 if it cannot vary
    names: tuple[str, ...] = ()  # of the score columns
    aspects: tuple[str, ...] = ()

    @property
    def counts(self) -> np.ndarray:
        return self.scores.counts

    @property
    def shape(self) -> int:
        return self.form.shape

    @property
    def centre(self) -> float:
        """The null mean of a signed statistic."""
        return self.form.offset

    @cached
    def countable(self) -> bool:
        return is_countable(self.counts)

    def tolerance(self, t: float) -> float:
        return TOLERANCE * max(abs(t), self.sd)

    def of_sums(self, sums: np.ndarray) -> np.ndarray:
        return self.form(sums - self.scores.mean)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_sums(self.scores.sums(groups))

    def informative(self) -> "ScoreModel":
        """The same law, without the blocks that cannot change the statistic."""
        return replace(self, scores=self.scores.informative())

    def negated(self) -> "ScoreModel":
        return replace(self, form=self.form.negated())

    def folded(self) -> "ScoreModel":
        return replace(self, form=self.form.folded())
