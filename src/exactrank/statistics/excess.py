"""By how much each arrangement's value of a user's statistic passes the observed one.

Two values that tie on paper may differ by rounding, and two that differ may be close. Each value
that is near the observed one is therefore judged by the rounding of those two arrangements alone.
Beside a huge outlier, true gaps can lie below the rounding, and even give equal floats. The ties
are then checked in long decimals, and are in doubt unless that confirms them.
"""

from dataclasses import dataclass, field

import numpy as np

from ..stored import cached
from .base import LARGEST, Model
from .forms import Shape
from .limits import NoLimit
from .rounding import N_DIGITS
from .summed import Summed
from .user_statistic import GivenStatistic

# These are multiples of two values' estimated errors, added. A gap up to the second is a tie. The
# verdict is in doubt between the first and the last. `python bench/rounding_study.py` checks them.
SURELY_TIED, TIED, SURELY_APART = 2.0, 4.0, 12.0
NEAR = 1e3  # Only values within so many of the greatest known error of each other are judged.
# True gaps may hide where the finest effect of the data is below so many errors. The ties that are
# then checked hold so many values in all, which takes about a second at most.
HIDING, N_CHECKED_VALUES = 100, 4000


@dataclass
class Verdicts:
    """What the judgement has met among the arrangements that were evaluated."""

    widest_tie: float = 0.0  # This is the farthest below the observed value that a tie lay.
    has_doubt: bool = False
    ties: list[np.ndarray] = field(default_factory=list)  # They are kept where gaps may hide.


@dataclass(frozen=True, eq=False)
class Excess(Model):
    """Its statistic is 0 for a tie. Large values of `model`'s are the significant ones."""

    model: GivenStatistic | Summed
    observed: np.ndarray  # the arrangement
    margin: float = TIED
    doubts_ties: bool = False  # Every tie but the observed arrangement then counts as less.

    limit, has_known_mean, calls_back = NoLimit(), False, True
    shape, centre = int(Shape.GREATEST), 0.0

    @property
    def counts(self) -> np.ndarray:
        return self.model.counts

    @property
    def runs(self) -> np.ndarray:
        return self.model.runs

    @property
    def sd(self) -> float:
        return self.model.sd

    @property
    def passes(self) -> float:
        return self.model.passes

    @cached
    def verdicts(self) -> Verdicts:
        return Verdicts()

    def tolerances(self, t: np.ndarray) -> np.ndarray:
        return np.full(np.shape(t), self.tolerance(0))

    def tolerance(self, t: float) -> float:
        return float(np.finfo(float).tiny)

    def _pieces(self, groups: np.ndarray) -> list[tuple[GivenStatistic, np.ndarray]]:
        """Pair the function of each stratum that varies with its part of the arrangements."""
        if isinstance(self.model, GivenStatistic):
            return [(self.model, groups)]
        columns = np.split(groups, self.counts.sum(1).cumsum()[:-1], -1)
        pairs = zip(self.model.parts, columns, strict=True)
        return [
            (part, rows) for part, rows in pairs if isinstance(part, GivenStatistic) and part.sd
        ]

    def _errors(self, groups: np.ndarray, outputs: list[np.ndarray]) -> np.ndarray:
        pieces = zip(self._pieces(groups), outputs, strict=True)
        return np.sum([part.errors(rows, 1.0 * values) for (part, rows), values in pieces], axis=0)

    @cached
    def _observed(self) -> tuple[list[np.ndarray], float, float]:
        """Each stratum's output, the error of their sum, and how near a value must be to matter."""
        pieces = self._pieces(self.observed[None])
        outputs = [part.outputs(rows) for part, rows in pieces]
        error = float(self._errors(self.observed[None], outputs)[0])
        return outputs, error, NEAR * (error + sum(part.rounding for part, _ in pieces))

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        rows, (observed, error, reach) = groups.reshape(-1, groups.shape[-1]), self._observed
        pieces = self._pieces(rows)
        outputs = [part.outputs(rows) for part, rows in pieces]
        gaps, is_exact = np.zeros(len(rows)), np.ones(len(rows), bool)
        for (part, _), values, seen in zip(pieces, outputs, observed, strict=True):
            gaps += self.model.sign * _difference(values, seen)
            is_exact &= _is_exact(values, part) & _is_exact(seen, part)
        near = np.flatnonzero((gaps != 0) & (abs(gaps) <= reach) & ~is_exact)
        if len(near):
            distinct, firsts, which = np.unique(gaps[near], return_index=True, return_inverse=True)
            chosen = near[firsts]
            errors = error + self._errors(rows[chosen], [values[chosen] for values in outputs])
            gaps[near[self._judge(distinct, errors)[which]]] = 0
        if self._may_hide_gaps:
            ties = self._other_than_observed(rows, np.flatnonzero((gaps == 0) & ~is_exact))
            room = max(2, N_CHECKED_VALUES // rows.shape[1]) - len(self.verdicts.ties)
            self.verdicts.ties += list(rows[ties[:room]])
            gaps[ties] = -error if self.doubts_ties else 0
        return np.clip(gaps, -LARGEST, LARGEST).reshape(groups.shape[:-1])

    @cached
    def _may_hide_gaps(self) -> bool:
        least = min(part.finest_effect for part, _ in self._pieces(self.observed[None]))
        return least < HIDING * self._observed[1]

    def _other_than_observed(self, rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Keep the indices of the rows that differ by more than swaps of equal values."""
        runs = np.repeat(np.arange(len(self.runs)), self.runs) * self.counts.shape[1]
        return indices[(np.sort(runs + rows[indices]) != np.sort(runs + self.observed)).any(1)]

    def ties_hold(self) -> bool:
        """Tell whether the kept ties differ only as far as the rounding of the data explains."""
        if not self.verdicts.ties:
            return True
        rows = np.array([self.observed, *self.verdicts.ties])
        strata = [part.precise_values(groups) for part, groups in self._pieces(rows)]
        if any(values is None for values in strata):
            return False
        values = np.sum(np.array(strata), axis=0)
        gaps = values[:, 1:] - values[:, :1]
        errors = abs(gaps - gaps[0]).max(0) + abs(values).max() / 10 ** (N_DIGITS - 10)
        return bool((abs(gaps[0]) <= SURELY_APART * errors).all())

    def _judge(self, gaps: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Return which gaps are ties. Only those below the observed value bear on the p-value."""
        is_tie, is_below, verdicts = abs(gaps) <= self.margin * errors, gaps < 0, self.verdicts
        is_doubtful = (-gaps > SURELY_TIED * errors) & (-gaps <= SURELY_APART * errors)
        verdicts.widest_tie = float((-gaps[is_tie & is_below]).max(initial=verdicts.widest_tie))
        verdicts.has_doubt |= bool(is_doubtful.any())
        return is_tie


def _difference(values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Integers are subtracted as such, since they may have more digits than a float holds."""
    if values.dtype.kind == observed.dtype.kind != "f":
        larger, smaller = np.maximum(values, observed), np.minimum(values, observed)
        size = (larger.astype(np.uint64) - smaller.astype(np.uint64)).astype(float)
        return np.where(values < observed, -size, size)
    return values.astype(float) - observed


def _is_exact(values: np.ndarray, part: GivenStatistic) -> np.ndarray:
    """Tell which values have no rounding, as whole numbers that come from whole numbers."""
    if values.dtype.kind != "f":
        return np.ones(len(values), bool)
    return part.has_whole_data & (values % 1 == 0) & (abs(values) < 2**53)
