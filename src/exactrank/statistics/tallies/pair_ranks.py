"""Maxima over pairs of groups, where each pair is ranked on its own.

A coordinate is √2 times a pair's Mann–Whitney or signed-rank z, and is positive if the pair's first
group is the higher. Its variance allows for the ties that the pair has in that arrangement.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...design.decimals import exact_decimals
from ...design.observations import Observations, tie_runs
from ...kernels.sampling import signed_pairs
from ...stored import cached
from ..base import Model
from ..forms import Form, Shape
from ..limits import Constant, Limit
from .path_model import PathModel, Rule


@dataclass(frozen=True, eq=False)
class TiedPairs(PathModel):
    """`pairs` lists each pair twice: for its count, and for its ties. The form only reduces."""

    @cached
    def _sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's m n, and m + n."""
        sizes = self.counts[0][self.pairs[: self.n_coordinates, :2]].astype(float)
        return sizes.prod(1), sizes.sum(1)

    @cached
    def tally_means(self) -> np.ndarray:
        """The means of the counts, and for the ties the tally at which the variance is 0."""
        products, pooled = self._sizes
        return np.concatenate([products, (pooled * pooled - 1) * pooled])

    @cached
    def scales(self) -> np.ndarray:
        """They turn the tallies less those into √2 (U − m n / 2), and the variance of U."""
        products, pooled = self._sizes
        return np.concatenate(
            [0 * pooled + math.sqrt(0.5), -products / (12 * pooled * (pooled - 1))]
        )

    def coordinates_of(self, tallies: np.ndarray) -> np.ndarray:
        counts, variances = np.split((tallies - self.tally_means) * self.scales, 2, axis=-1)
        return counts / np.sqrt(np.where(variances > 0, variances, 1))

    def of_tallies(self, tallies: np.ndarray) -> np.ndarray:
        assert self.form is not None
        return self.form.reduce(self.coordinates_of(tallies))


def mann_whitney_pairs(
    data: Observations, pairs: np.ndarray, shape: Shape, limit: Limit
) -> PathModel:
    """Return Dwass, Steel, Critchlow and Fligner's statistic, or with a control, Steel's."""
    m, n = data.counts[0][pairs.T].astype(float)
    form = Form.general(shape, np.diag(np.sqrt(6 / (m * n * (m + n + 1)))), symmetric=False)
    limit = limit if len(data.runs) > 1 else Constant()
    model = PathModel.of_pairs(data.counts, data.runs, Rule.EACH_PAIR, pairs[:, ::-1], form, limit)
    if len(data.runs) == len(data.values):
        return model
    if (np.minimum(data.runs, (m + n).max()) ** 3).sum() >= 2**63:  # as floats
        raise ValueError(
            "ranking='pairwise' cannot count the ties of millions of equal values; use "
            "ranking='joint'"
        )
    copied: dict[str, Any] = {field.name: getattr(model, field.name) for field in fields(model)}
    twice = np.vstack([model.pairs, np.column_stack([model.pairs[:, :2], np.full(len(m), -1)])])
    copied.update(
        rule=int(Rule.TIED_PAIRS), pairs=twice, coefficients=np.ones(len(twice), np.int64)
    )
    return TiedPairs(**copied)


@dataclass(frozen=True, eq=False)
class SignedRankPairs(Model):
    """In complete blocks. Zero differences are dropped before ranking."""

    counts: np.ndarray
    runs: np.ndarray  # of the values within blocks
    places: np.ndarray  # the lower and higher observation of each difference, by its size
    run_starts: np.ndarray  # of equal sizes
    pairs: np.ndarray
    shape: int
    limit: Limit
    sd: float

    centre = 0.0

    @classmethod
    def of(
        cls, data: Observations, pairs: np.ndarray, shape: Shape, limit: Limit
    ) -> "SignedRankPairs":
        whole, (n, k) = exact_decimals(data.values[:, 0]).whole, data.counts.shape
        places = (k * np.arange(n)[:, None, None] + np.transpose(np.triu_indices(k, 1))).reshape(
            -1, 2
        )
        sizes = whole[places[:, 1]] - whole[places[:, 0]]
        order = np.argsort(sizes)[np.count_nonzero(sizes == 0) :]
        starts = (
            np.append(0, np.cumsum(tie_runs(sizes[order]))) if len(order) else np.zeros(1, np.int64)
        )
        limit, sd = (limit, 1.0) if len(order) else (Constant(), 0.0)
        return cls(data.counts, data.runs, places[order], starts, pairs, int(shape), limit, sd)

    @property
    def is_two_sided(self) -> bool:
        return self.shape == Shape.LARGEST

    @property
    def n_coordinates(self) -> int:
        return len(self.pairs)

    @cached
    def slots(self) -> np.ndarray:
        slots = np.zeros((self.counts.shape[1],) * 2, np.int64)
        slots[tuple(self.pairs.T)] = np.arange(1, len(self.pairs) + 1)
        return slots - slots.T

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        rows, shape = groups.reshape(-1, groups.shape[-1]), (*groups.shape[:-1], len(self.pairs))
        if not self.sd:
            return np.zeros(shape)
        return signed_pairs.coordinates(self, rows.astype(np.uint16, order="C")).reshape(shape)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        coordinates = self.coordinates(groups)
        return (abs(coordinates) if self.is_two_sided else coordinates).max(-1)

    def restricted(self, kept: np.ndarray, limit: Limit) -> "SignedRankPairs":
        return replace(self, pairs=self.pairs[kept], limit=limit)
