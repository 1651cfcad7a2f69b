"""Quade's (1967) adjustment: scores give way to their residuals on the covariates' midranks.

The fit ignores the groups, so it is the same in every arrangement, and the residuals are scores
like any others. Each stratum has its own ranks and its own intercept.
"""

from dataclasses import replace

import numpy as np

from ..design.observations import Observations
from .base import Model
from .forms import Shape
from .score_model import ScoreModel
from .scores import quantize
from .scoring import as_matrix
from .standardized import linear, quadratic

EXPLAINED = 1e-10  # Residuals below this share of the scores are the rounding of a perfect fit.
HEADROOM = 4  # It is that of a difference of two sums, as for any rounded scores.


def _centred(columns: np.ndarray, data: Observations) -> np.ndarray:
    sizes = data.counts.sum(1)
    means = np.add.reduceat(columns, sizes.cumsum() - sizes) / sizes[:, None]
    return columns - means[data.blocks]


def _midranks(column: np.ndarray, data: Observations) -> np.ndarray:
    """They are centred, and over N + 1, as the strata's own scores are."""
    places = np.unique(column, return_inverse=True)[1]
    ranks = replace(data, values=np.column_stack([data.blocks, places])).doubled_midranks()[:, 1]
    return ranks / (data.counts.sum(1)[data.blocks] + 1)


def adjusted(model: Model, data: Observations) -> ScoreModel:
    """Return the same test of the residuals. A linear statistic becomes its z."""
    if not isinstance(model, ScoreModel):
        raise ValueError(
            "covariates adjust a test of scores, such as kruskal, mannwhitneyu, van_der_waerden or "
            "linear_trend"
        )
    if not model.sd:
        return model
    ranks = np.column_stack([_midranks(column, data) for column in data.baselines.values()])
    scores = _centred(model.scores.values.astype(float), data)
    residuals = scores - ranks @ np.linalg.lstsq(ranks, scores, rcond=EXPLAINED)[0]
    residuals[:, abs(residuals).max(0) <= EXPLAINED * abs(scores).max(0)] = 0
    columns = as_matrix(data, [quantize(column, HEADROOM) for column in residuals.T])
    columns = replace(columns, units=None, means=None)
    if model.shape == Shape.SIGNED:
        coefficients = model.group_coefficients()
        tested = linear(
            columns, coefficients if abs(coefficients).max() <= 1 else 1.0 * coefficients
        )
    else:
        tested = quadratic(columns)
    # Residuals are no built-in score, though what is said of survival and of centring still holds.
    kinds = tuple(kind if kind in ("logrank", "conover", "fligner") else "" for kind in model.kinds)
    return replace(tested, names=model.names, aspects=model.aspects, built_in=kinds)
