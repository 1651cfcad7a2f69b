"""The Mann–Kendall test of many untied series, which share their times and so one null law."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...design.observations import Observations
from ...inference.distribution import NullDistribution
from ...inference.policy import COUNTING_SECONDS
from ..registry import Procedure
from ..scored import Scored, score
from ..series.independence import is_strong, lag_correlation, time_cells, time_places
from .found import BITS, Found
from .shared_laws import approximated, counted


def of_untied_series(
    procedure: Procedure,
    design: Observations,
    values: np.ndarray,
    options: Mapping[str, Any],
    law_for: Callable[[Scored], NullDistribution],
) -> Found:
    """`values` is series × the observations of `design`. What is left open gets a single call."""
    batch, cells = Found.blank(len(values)), time_cells(design)
    is_plain = procedure.name == "mann_kendall" and options.get("block_length") is None
    if not is_plain or cells.max() + 1 < len(cells):
        return batch
    in_time = np.lexsort((cells, design.blocks))
    seasons = np.split(values[:, in_time], design.counts.sum(1).cumsum()[:-1], 1)
    is_untied = (values == values).all(1)
    for ordered in map(np.sort, seasons):
        is_untied &= (ordered[:, 1:] != ordered[:, :-1]).all(1)
    null = law_for(score(procedure.for_data(design), design, **options))
    if not (is_untied.any() and null.model.sd):
        return batch
    # An untied value's group is its rank within its season.
    groups = np.hstack([season[is_untied].argsort().argsort() for season in seasons])
    statistics, asymptotic = null.model.statistic(groups), approximated(null, groups)
    is_limit, seconds = null.settings.is_asymptotic, COUNTING_SECONDS * len(groups)
    if (pvalues := asymptotic if is_limit else counted(null, statistics, seconds)) is not None:
        correlations = lag_correlation(design, time_places(design), groups[:, in_time.argsort()])
        batch.enter(
            is_untied,
            statistic=statistics,
            pvalue=pvalues,
            pvalue_asymptotic=asymptotic,
            method="asymptotic" if is_limit else "exact",
            n=len(cells),
            cautions=BITS["correlated"] * is_strong(correlations, design),
        )
    return batch
