"""Effect sizes that do not depend on the unit of the response."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class EffectSize(NamedTuple):
    name: str
    of: Callable[[Any], float | None]  # a result


def _chi_square(result: Any) -> float | None:
    """Return the chi-square of one score, whose root a one-sided test reports."""
    if result.null.model.scored.full_rank != len(result.labels) - 1:
        return None
    return result.statistic**2 if result.df is None else result.statistic


def _rank_biserial(result: Any) -> float:
    """Return the share of the pairs, or of the rank sum, in favour, less the share against."""
    centre = result.null.model.centre
    return result.statistic / centre - 1 if centre else 0.0


def _share(result: Any, greatest: int) -> float | None:
    return None if (q := _chi_square(result)) is None else np.minimum(1.0, q / greatest).tolist()


RANK_BISERIAL = EffectSize("rank-biserial correlation", _rank_biserial)
EPSILON_SQUARED = EffectSize(
    "epsilon squared", lambda result: _share(result, sum(result.sizes) - 1)
)
KENDALLS_W = EffectSize(
    "Kendall's W", lambda result: _share(result, sum(result.sizes) - result.n_blocks)
)


def _cramers_v(result: Any) -> float | None:
    if len(tables := result.data.tables) > 1 or not result.null.model.sd:
        return None
    table = tables[0][tables[0].any(1)][:, tables[0].any(0)]
    expected = np.outer(table.sum(1) / table.sum(), table.sum(0))
    return math.sqrt(
        ((table - expected) ** 2 / expected).sum() / table.sum() / (min(table.shape) - 1)
    )


CRAMERS_V = EffectSize("Cramér's V", _cramers_v)
