"""Tables of critical constants."""

import math
from typing import Any, Unpack

from ..docstrings import public
from ..inference.distribution import NullDistribution
from .designs import Subject
from .journal import Rows
from .runner import Study, StudyOptions


def constant_columns(null: NullDistribution, alpha: float) -> dict[str, Any]:
    cut = null.critical_value(alpha)
    low, high = cut.size_interval or (None, None)
    ends = {}
    if cut.method != "exact" and cut.value_interval:
        ends = dict(
            zip(("critical_value_low", "critical_value_high"), cut.value_interval, strict=True)
        )
    return {
        **({} if cut.lower is None else {"lower": cut.lower}),
        "critical_value": cut.value,
        "size": cut.size,
        "critical_value_asymptotic": math.nan
        if null.for_limit() is not null
        else null.critical_value_asymptotic(alpha),
        "method": cut.method,
        "size_low": low,
        "size_high": high,
        "attainable": math.isfinite(cut.value),
        "boundary": cut.boundary,
        "gamma": cut.gamma,
        "tail": null.side,
        "df": null.model.limit.degrees_of_freedom,
        "n_resamples": cut.n_resamples,
        "seed": cut.seed,
        **ends,
    }


def _rows(item: Subject, alphas: list[float]) -> Rows:
    return [
        {
            **item.columns,
            **({"step": step} if item.steps else {}),
            "alpha": alpha,
            **constant_columns(null, alpha),
        }
        for step, null in enumerate([item.null, *item.steps], 1)
        for alpha in alphas
    ]


@public
def critical_table(
    test: Any,
    designs: Any = None,
    alpha: Any = 0.05,
    *,
    ties: Any = None,
    pairwise: bool = False,
    **options: Unpack[StudyOptions],
) -> Any:
    """Tabulate critical values and their attained sizes.

    Parameters
    ----------
    test : str, callable, list or dict
        One test, or several of ours as `power_study` takes them.

    Returns
    -------
    pandas.DataFrame
        It has a row for each design and level, which names its method.

    Examples
    --------
    >>> table = critical_table("kruskal", [(2, 2, 2), (5, 5, 5)], alpha=0.05)
    >>> table["critical_value"].round(4).tolist()
    [inf, 5.78]
    """
    return Study("table", options).run_over_laws(_rows, test, designs, alpha, ties, pairwise)
