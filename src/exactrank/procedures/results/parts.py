"""The parts of a statistic that the papers print, in the units of the scores' definitions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.standardized import joint_covariance, quadratic


@dataclass(frozen=True)
class Parts:
    scores: Scores
    units: np.ndarray
    sums: np.ndarray
    labels: tuple[Any, ...]
    names: tuple[str, ...]

    @classmethod
    def of(cls, result: Any) -> "Parts":
        model = result.null.model
        if not isinstance(model, ScoreModel) or model.scores.units is None:
            raise AttributeError(f"this result of {result.test} holds no sums of scores by group")
        units = np.array(model.scores.units)
        return cls(model.scores, units, result.score_sums, result.labels, result.score_names)

    def _by_group(self, table: np.ndarray) -> Any:
        import pandas as pd

        return pd.DataFrame(table, list(self.labels), list(self.names))

    def centred_sums(self) -> Any:
        return self._by_group((self.sums - self.scores.mean) * self.units)

    def mean_scores(self) -> Any:
        means = self.scores.means
        if means is None or np.isnan(means).any() or not self.scores.is_uniform:
            raise AttributeError("the scores of different blocks have no common mean")
        return self.centred_sums() / self.scores.counts.sum(0)[:, None] + np.array(means)

    def covariance(self) -> Any:
        import pandas as pd

        index = list(self.labels)
        if len(self.names) > 1:
            index = pd.MultiIndex.from_product([self.labels, self.names])
        return pd.DataFrame(joint_covariance(self.scores, np.diag(self.units)), index, index)

    def score_covariance(self) -> Any:
        import pandas as pd

        scores = self.scores
        means = np.repeat(scores.totals / scores.sizes[:, None], scores.sizes, axis=0)
        deviations = (scores.values - means) * self.units
        pooled = deviations.T @ deviations / max(1, (scores.sizes - 1).sum())
        return pd.DataFrame(pooled, list(self.names), list(self.names))


def components(model: Any, sums: np.ndarray) -> list[float]:
    """Return the chi-square statistic of each score on its own."""
    alone = (replace(model.scores, values=column[:, None]) for column in model.scores.values.T)
    return [
        float(quadratic(scores).of_tallies(column[:, None]))
        for scores, column in zip(alone, sums.T, strict=True)
    ]
