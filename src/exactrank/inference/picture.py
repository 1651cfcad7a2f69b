"""What the picture of a null distribution shows."""

from typing import Any

import numpy as np

from .. import plots
from .methods import METHODS


def _observed(null: Any, support: np.ndarray, t: float, label: str) -> plots.Observed:
    pvalue = null.pvalue(t)
    if null.is_doubled:
        in_tail = null.pvalue(support) <= pvalue * (1 + 1e-12)
    else:
        in_tail = null.turn(support, False) >= null.turn(t, False) - null.model.tolerance(t)
    return plots.Observed(t, pvalue, in_tail, label or f"p = {pvalue:.3g}")


def drawn(null: Any, observed: float | None, ax: Any, label: str) -> Any:
    """Draw a NullDistribution, and return the axes."""
    plots.require_matplotlib()
    model, (support, pmf, method) = null.model, null.table_or_sample()
    tail = None if observed is None else _observed(null, support, observed, label)
    title = f"{METHODS[method].title} distribution"
    law, limit = plots.Law(support, pmf, null.turn(support, False), title), None
    if model.sd and model.limit.exists:
        limit = plots.Limit(np.vectorize(model.limit.cdf), np.vectorize(null.pvalue_asymptotic))
    variable = null.variable.partition(",")[0] or "statistic"
    return plots.null_law(law, limit, tail, null.title, ax, variable)
