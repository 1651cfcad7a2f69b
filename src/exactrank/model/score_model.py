"""A statistic of score sums, whose null hypothesis shuffles the rows within blocks."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..stored import Stored, added, cached
from .base import Model, TotalScale
from .design import no_equals, previous_equal
from .exact_value import ExactKeys, ExactLinear, ExactQuadratic
from .forms import EPSILON, OFFSET_ROUNDING, TOLERANCE, Form, Shape
from .limits import Limit
from .numbers.decimals import MAX_DIGITS
from .observations import run_lengths

MAX_KINDS = 3000  # the engines plan each kind in Python, at up to a millisecond
MAX_KINDS_OF_PAIR = 64  # more are quicker as sign flips
# A sum is at most N of its standard deviations, so up to here TOLERANCE covers its rounding twenty
# times over.
FEW_OBSERVATIONS = 100


class BlockKind(NamedTuple):
    """Blocks that are alike in their cells and in their first column of scores."""

    cells: np.ndarray
    scores: np.ndarray  # ascending from 0
    repeats: int


@dataclass(frozen=True, eq=False)
class Scores(Stored):
    """A design and its scores, block after block."""

    counts: np.ndarray  # blocks × groups
    values: np.ndarray  # N × p integers, each block's mean near 0
    rational: bool
    # What 1 in each column is worth on the scale of the scores' definition, if that is known.
    units: tuple[float, ...] | None = added(None, changes_law=False)
    # The mean of all scores on that scale, where it is known.
    means: tuple[float, ...] | None = added(None, changes_law=False)
    # The one column in Python's integers, if doubles blur it. See `scores.of_whole`.
    unrounded: np.ndarray | None = added(None, changes_law=False)

    @property
    def is_blurred(self) -> bool:
        return self.unrounded is not None

    @cached
    def sizes(self) -> np.ndarray:
        return self.counts.sum(1)

    @cached
    def starts(self) -> np.ndarray:
        return self.sizes.cumsum() - self.sizes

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

    @cached
    def is_uniform(self) -> bool:
        """Whether all blocks have the same cells."""
        return bool((self.counts == self.counts[0]).all())

    def exact_mean(self) -> np.ndarray:
        mean = np.full((self.counts.shape[1], self.values.shape[1]), Fraction(0))
        for size in set(self.sizes.tolist()):
            chosen = (self.sizes == size) & self.totals.any(1)
            products = self.counts[chosen].T.astype(object) @ self.totals[chosen].astype(object)
            mean = mean + products * Fraction(1, size)
        return mean

    @cached
    def runs(self) -> np.ndarray:
        """The lengths of the runs of equal rows, never across blocks."""
        opens = np.append(True, (self.values[1:] != self.values[:-1]).any(1))
        opens[self.starts] = True
        return run_lengths(opens)

    @cached
    def lowest(self) -> np.ndarray:
        """Each block's least score in the first column."""
        return np.minimum.reduceat(self.values[:, 0], self.starts)

    @cached
    def kinds(self) -> list[BlockKind] | None:
        """The distinct blocks, or None if there are too many to handle one by one."""
        if self.counts.shape[1] == 2 and (self.counts == 1).all():
            steps = np.unique(abs(self.values[::2, 0] - self.values[1::2, 0]))
            if len(steps) > MAX_KINDS_OF_PAIR:
                return None
        found, k = Counter[bytes](), self.counts.shape[1]
        for size in np.unique(self.sizes).tolist():
            alike = np.flatnonzero(self.sizes == size)
            for chosen in np.array_split(alike, 1 + len(alike) // (4 * MAX_KINDS)):
                blocks = np.sort(self.values[self.starts[chosen, None] + np.arange(size), 0])
                keys = np.hstack([self.counts[chosen], blocks - blocks[:, :1]])
                keys = np.ascontiguousarray(keys, np.int64)
                found.update(keys.view(f"V{keys[0].nbytes}").ravel().tolist())
                if len(found) > MAX_KINDS:
                    return None
        rows = (np.frombuffer(row, np.int64) for row in found)
        return [BlockKind(row[:k], row[k:], n) for row, n in zip(rows, found.values(), strict=True)]

    def informative(self) -> "Scores":
        return self if self.varies.all() else self._of_varying_blocks

    @cached
    def _of_varying_blocks(self) -> "Scores":
        kept = np.repeat(self.varies, self.sizes)
        unrounded = None if self.unrounded is None else self.unrounded[kept]
        counts = self.counts[self.varies]
        return replace(self, counts=counts, values=self.values[kept], unrounded=unrounded)

    def sums(self, groups: np.ndarray) -> np.ndarray:
        """The k × p sums for one assignment of rows to groups, or for a batch of them."""
        k, p = self.counts.shape[1], self.values.shape[1]
        if groups.ndim == 1 and p == 1:
            np.add.at(one := np.zeros(k, np.int64), groups, self.values[:, 0])
            return one[:, None]
        batch = groups.reshape(-1, groups.shape[-1])
        cells = (batch + k * np.arange(len(batch))[:, None]).ravel()
        sums = np.zeros((p, len(batch) * k), np.int64)
        for total, column in zip(sums, self.values.T, strict=True):
            np.add.at(total, cells, np.tile(column, len(batch)))
        return sums.T.reshape(*groups.shape[:-1], k, p)


def centred_scores(
    counts: np.ndarray,
    values: np.ndarray,
    rational: bool,
    units: Sequence[float] | None = None,
    means: tuple[float, ...] | None = None,
) -> Scores:
    """Shift each block by a whole number, so that floats lose nothing in centring its sums."""
    sizes = counts.sum(1)
    starts = sizes.cumsum() - sizes
    for adds in (float, np.int64):  # first roughly, where an integer sum could overflow
        centres = np.add.reduceat(values, starts, dtype=adds) / sizes[:, None]
        values = values - np.rint(centres).astype(np.int64).repeat(sizes, axis=0)
    return Scores(counts, values, rational, None if units is None else tuple(units), means)


@dataclass(frozen=True, eq=False)
class ScoreModel(Model):
    scores: Scores
    form: Form
    limit: Limit
    sd: float = 1.0
    names: tuple[str, ...] = ()  # of the score columns
    aspects: tuple[str, ...] = ()
    # The built-in score of each column, or "" for a user's own, whatever that is named.
    built_in: tuple[str, ...] | None = added(None, changes_law=False)

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.names if self.built_in is None else self.built_in

    @property
    def counts(self) -> np.ndarray:
        return self.scores.counts

    @property
    def runs(self) -> np.ndarray:
        return self.scores.runs

    @property
    def shape(self) -> int:
        return self.form.shape

    @property
    def centre(self) -> float:
        return self.form.offset

    @property
    def is_linear(self) -> bool:
        return self.form.coefficients is not None

    @property
    def n_coordinates(self) -> int:
        return self.form.n_coordinates

    @property
    def full_rank(self) -> int:
        return (self.counts.shape[1] - 1) * self.scores.values.shape[1]

    @property
    def n_idle_blocks(self) -> int:
        return int((~self.scores.varies).sum())

    @property
    def score_names(self) -> tuple[str, ...]:
        return self.names or tuple(f"score {j + 1}" for j in range(self.scores.values.shape[1]))

    def interchangeable(self) -> np.ndarray:
        """`previous_equal`, for the swaps that change neither the law nor the statistic."""
        if self.form.symmetric and not self.is_linear:
            return previous_equal(self.counts)
        return no_equals(self.counts.shape[1])

    def total_scale(self) -> TotalScale:
        assert self.form.coefficients is not None
        mean = self.form.coefficients.astype(object) @ self.scores.exact_mean()[:, 0]
        return TotalScale(self.form.scale, mean, self.form.offset)

    def half_step(self) -> float:
        """Half of 1 in the scores' own units, or of the least step between raw values."""
        units, of_ranks = self.scores.units, self.scores.rational and "values" not in self.kinds
        return self.form.scale / 2 / (units[0] if units and of_ranks else 1)

    def group_coefficients(self) -> np.ndarray:
        form = self.form
        return form.matrix()[0] if form.coefficients is None else form.coefficients

    @property
    def origin(self) -> float:
        return self.form.offset

    @cached
    def noise(self) -> float:
        form, scores = self.form, self.scores
        noise = OFFSET_ROUNDING * abs(form.offset or form.former_offset)
        if len(scores.values) > FEW_OBSERVATIONS:
            # Samplers measure the scores from each block's least, so a sum and its mean are both
            # about this large. Each is rounded twice before they cancel.
            least = np.minimum.reduceat(scores.values, scores.starts)
            sums = scores.counts.T @ (scores.totals / scores.sizes[:, None] - least)
            noise += 2 * EPSILON * form.largest_terms(sums)
        return noise

    def centred(self) -> "ScoreModel":
        if OFFSET_ROUNDING * abs(self.origin) <= TOLERANCE * self.sd or not self.sd:
            return self
        return replace(self, form=replace(self.form, offset=0.0), limit=self.limit.centred_at(0.0))

    def of_sums(self, sums: np.ndarray) -> np.ndarray:
        return self.form(sums - self.scores.mean)

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        """A linear statistic, from the combination of the sums that its coefficients take."""
        mean = self.form.coefficients @ self.scores.mean[:, 0]
        return self.form.reduce(self.form.scale * (totals - mean)[:, None])

    def sums(self, groups: np.ndarray) -> np.ndarray:
        return self.scores.sums(groups)

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        return self.coordinates_of(self.sums(groups))

    def coordinates_of(self, sums: np.ndarray) -> np.ndarray:
        return self.form.coordinates(sums - self.scores.mean)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_sums(self.sums(groups))

    @property
    def reads_tables(self) -> bool:
        return True

    def sums_of_tables(self, tables: np.ndarray) -> np.ndarray:
        return tables.swapaxes(-1, -2) @ self.scores.values[self.runs.cumsum() - 1]

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        return self.of_sums(self.sums_of_tables(tables))

    def coordinates_of_tables(self, tables: np.ndarray) -> np.ndarray:
        return self.coordinates_of(self.sums_of_tables(tables))

    def exact_keys(self, t: float) -> ExactKeys | None:
        form, band = self.form, 4 * self.tolerance(t)  # twice the band's width, for its rounding
        if form.coefficients is not None and self.scores.is_blurred:
            keys = ExactLinear(self.scores, form.coefficients, self.shape)
            return keys if self.scores.rational else None
        if self.shape != Shape.SQUARES or not (self.scores.rational and form.symmetric):
            return None
        is_long = "values" in self.kinds and np.ptp(self.scores.values) > 10**MAX_DIGITS
        if is_long and not self.scores.is_blurred:
            return None  # Their last digits are noise, which must not split equal sums.
        if form.left.shape == (self.counts.size,) * 2 and form.right.shape == (1, 1):
            # A multiple of the sum of S² / n, whose steps are known without exact arithmetic.
            step = form.right[0, 0] ** 2 / math.lcm(*self.counts[0].tolist())
            if step > band:
                return None
        exact = ExactQuadratic(self.scores)
        return exact if exact.resolution <= Fraction(band) else None

    def informative(self) -> "ScoreModel":
        scores = self.scores.informative()
        return self if scores is self.scores else replace(self, scores=scores)

    def negated(self) -> "ScoreModel":
        return replace(self, form=self.form.negated())

    def folded(self) -> "ScoreModel":
        return replace(self, form=self.form.folded())

    def restricted(self, kept: np.ndarray, limit: Limit) -> "ScoreModel":
        return replace(self, form=self.form.restricted(kept), limit=limit)
