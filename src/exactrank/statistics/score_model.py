"""A statistic of score sums, whose null hypothesis shuffles the rows within blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..design.cells import across, by_block, no_equals, previous_equal
from ..design.decimals import MAX_DIGITS
from ..design.observations import Observations
from ..stored import added, cached
from .base import ScoreColumns
from .exact_value import ExactKeys, ExactLinear, ExactQuadratic
from .forms import EPSILON, OFFSET_ROUNDING, TOLERANCE, Form, Shape
from .limits import Limit
from .score_sums import Scores
from .tallied import Tallied, TotalScale

# A sum is at most N of its standard deviations, so up to here TOLERANCE covers its rounding twenty
# times over.
FEW_OBSERVATIONS = 100


def centred_scores(
    counts: np.ndarray,
    values: np.ndarray,
    rational: bool,
    units: Sequence[float] | None = None,
    means: tuple[float, ...] | None = None,
) -> Scores:
    """Shift each block by a whole number, so that floats lose nothing in centring its sums."""
    sizes = across(np.add, counts)
    for adds in (float, np.int64):  # first roughly, where an integer sum could overflow
        centres = by_block(np.add, values.astype(adds, copy=False), sizes) / sizes[:, None]
        values = values - np.rint(centres).astype(np.int64).repeat(sizes, axis=0)
    return Scores(counts, values, rational, None if units is None else tuple(units), means)


@dataclass(frozen=True, eq=False)
class ScoreModel(Tallied):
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
    def n_idle_blocks(self) -> int:
        return int((~self.scores.varies).sum())

    @property
    def scored(self) -> ScoreColumns:
        p = self.scores.values.shape[1]
        names = self.names or tuple(f"score {j + 1}" for j in range(p))
        return ScoreColumns(names, self.kinds, self.aspects, (self.counts.shape[1] - 1) * p)

    def interchangeable(self) -> np.ndarray:
        """Return `previous_equal`, for the swaps that change neither the law nor the statistic."""
        if self.form.symmetric and not self.is_linear:
            return previous_equal(self.counts)
        return no_equals(self.counts.shape[1])

    def total_scale(self) -> TotalScale:
        assert self.form.coefficients is not None
        mean = self.form.coefficients.astype(object) @ self.scores.exact_mean()[:, 0]
        return TotalScale(self.form.scale, mean, self.form.offset)

    def half_step(self) -> float:
        """Return half of 1 in the scores' own units, or of the least step between raw values."""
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
            sums = scores.counts.T @ (scores.totals / scores.sizes[:, None] - scores.least)
            noise += 2 * EPSILON * form.largest_terms(sums)
        return noise

    def centred(self) -> "ScoreModel":
        if OFFSET_ROUNDING * abs(self.origin) <= TOLERANCE * self.sd or not self.sd:
            return self
        return replace(self, form=replace(self.form, offset=0.0), limit=self.limit.centred_at(0.0))

    def of_tallies(self, sums: np.ndarray) -> np.ndarray:
        return self.form(sums - self.scores.mean)

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        """Return a linear statistic, from the combination of sums that its coefficients take."""
        mean = self.form.coefficients @ self.scores.mean[:, 0]
        return self.form.reduce(self.form.scale * (totals - mean)[:, None])

    def tallies(self, groups: np.ndarray) -> np.ndarray:
        return self.scores.sums(groups)

    def coordinates_of(self, sums: np.ndarray) -> np.ndarray:
        return self.form.coordinates(sums - self.scores.mean)

    def tallies_of_tables(self, tables: np.ndarray) -> np.ndarray:
        return tables.swapaxes(-1, -2) @ self.scores.values[self.runs.cumsum() - 1]

    def of_data(self, data: Observations) -> tuple[float, np.ndarray | None]:
        statistic, tables = super().of_data(data)
        return statistic, self.tallies(data.groups) if tables is None else tables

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
