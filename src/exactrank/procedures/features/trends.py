"""A test of many untied series, which share their times and so one null law."""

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


def _pvalues(
    null: NullDistribution, statistics: np.ndarray, asymptotic: np.ndarray
) -> dict[str, Any]:
    """Return the columns that depend on the method. An unresolved p-value is left as NaN."""
    if null.settings.is_asymptotic:
        return {"pvalue": asymptotic, "method": "asymptotic"}
    if (pvalues := counted(null, statistics, COUNTING_SECONDS)) is not None:
        return {"pvalue": pvalues, "method": "exact"}
    distinct, which = np.unique(statistics, return_inverse=True)
    tails = null.tails(distinct.tolist())
    columns: dict[str, list[Any]] = {
        "pvalue": [x.at_least if x.is_resolved and not x.is_bound else np.nan for x in tails],
        "pvalue_low": [tail.low for tail in tails],
        "pvalue_high": [tail.high for tail in tails],
        "method": [tail.origin.method for tail in tails],
    }
    return {name: np.array(column)[which] for name, column in columns.items()}


def _steps(ranks: np.ndarray) -> np.ndarray:
    """Return for each series, in the order of time, which values follow its likeliest change."""
    heights = abs((2 * ranks - ranks.shape[1] + 1).cumsum(1)[:, :-1])
    return 1.0 * (np.arange(ranks.shape[1]) > heights.argmax(1)[:, None])


def of_untied_series(
    procedure: Procedure,
    design: Observations,
    values: np.ndarray,
    options: Mapping[str, Any],
    law_for: Callable[[Scored], NullDistribution],
) -> Found:
    """`values` is series × the observations of `design`. What is left open gets a single call."""
    batch, cells = Found.blank(len(values)), time_cells(design)
    seeks_step = procedure.name == "pettitt"
    if options.get("block_length") is not None or cells.max() + 1 < len(cells):
        return batch
    in_time = np.lexsort((cells, design.blocks))
    seasons = np.split(values[:, in_time], design.counts.sum(1).cumsum()[:-1], 1)
    is_untied = (values == values).all(1)
    for ordered in map(np.sort, seasons):
        is_untied &= (ordered[:, 1:] != ordered[:, :-1]).all(1)
    null = law_for(score(procedure.for_data(design), design, **options))
    if not (is_untied.any() and null.model.sd) or (seeks_step and len(seasons) > 1):
        return batch
    # An untied value's group is its rank within its season.
    groups = np.hstack([season[is_untied].argsort().argsort() for season in seasons])
    statistics, asymptotic = null.model.statistic(groups), approximated(null, groups)
    shapes = _steps(groups)[:, in_time.argsort()] if seeks_step else time_places(design)
    correlations = lag_correlation(design, shapes, groups[:, in_time.argsort()])
    batch.enter(
        is_untied,
        statistic=statistics,
        pvalue_asymptotic=asymptotic,
        n=len(cells),
        cautions=BITS["correlated"] * is_strong(correlations, design),
        **_pvalues(null, statistics, asymptotic),
    )
    return batch
