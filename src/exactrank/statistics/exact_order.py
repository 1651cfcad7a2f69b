"""Which side of the observed statistic an arrangement lies on, decided in whole numbers.

This is for values that doubles blur. The model's own statistic decides every arrangement that lies
outside its tolerance, and Python's integers decide the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..stored import cached
from .base import Model
from .exact_value import ExactKeys, ExactLinear, ExactQuadratic
from .forms import Shape
from .limits import Constant
from .score_model import ScoreModel
from .score_sums import Scores


@dataclass(frozen=True, eq=False)
class ExactOrder(Model):
    """Its statistic is -1, 0 or 1. Large values of `model`'s are the significant ones."""

    model: ScoreModel
    observed: np.ndarray  # the arrangement

    limit, sd = Constant(), 1.0
    shape = int(Shape.GREATEST)

    @classmethod
    def of(cls, model: Model, observed: np.ndarray) -> "ExactOrder | None":
        """Return None if the model needs none, or its statistic is not rational in the values."""
        if not (isinstance(model, ScoreModel) and model.scores.is_blurred and model.sd):
            return None
        is_quadratic = model.shape == Shape.SQUARES and model.form.symmetric
        return cls(model, observed) if model.is_linear or is_quadratic else None

    @property
    def counts(self) -> np.ndarray:
        return self.model.counts

    @property
    def passes(self) -> float:
        return 12.0  # as measured where half of the arrangements need Python's integers

    @cached
    def _whole(self) -> Scores:
        assert self.model.scores.unrounded is not None
        return replace(self.model.scores, values=self.model.scores.unrounded[:, None])

    @property
    def runs(self) -> np.ndarray:
        return self._whole.runs

    @cached
    def _exact(self) -> ExactKeys:
        if (coefficients := self.model.form.coefficients) is None:
            return ExactQuadratic(self._whole)
        return ExactLinear(self._whole, coefficients, self.model.shape)

    @cached
    def _limbs(self) -> Scores:
        """The integers in pieces of 32 bits, the lowest first. The last piece has their sign."""
        values, limbs = self._whole.values[:, 0], list[np.ndarray]()
        while abs(values).max() >= 2**32:
            values, limbs = values >> 32, [*limbs, values & 2**32 - 1]
        return Scores(self.counts, np.column_stack([*limbs, values]).astype(np.int64), True)

    def _keys(self, groups: np.ndarray) -> np.ndarray:
        limbs = self._limbs.sums(groups)
        worth = np.array([1 << 32 * place for place in range(limbs.shape[-1])], object)
        return self._exact.keys(limbs.astype(object) @ worth[:, None])

    @cached
    def _threshold(self) -> tuple[float, int]:
        return float(self.model.statistic(self.observed)), self._keys(self.observed[None])[0]

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        (t, key), rows = self._threshold, groups.reshape(-1, groups.shape[-1])
        gaps = self.model.statistic(rows) - t
        if (is_close := abs(gaps) <= self.model.tolerance(t)).any():
            keys = self._keys(rows[is_close])
            gaps[is_close] = (keys > key).astype(float) - (keys < key)
        return np.sign(gaps).reshape(groups.shape[:-1])
