"""How wrong the asymptotic test is."""

import functools
from typing import Any, Unpack

import numpy as np

from .. import checks, plots
from ..docstrings import public
from ..null.distribution import NullDistribution
from .designs import Subject
from .families import curves_of
from .journal import Rows
from .runner import Study, StudyOptions
from .tables import constant_columns

RELATIVE_TOLERANCE = 0.1
MAX_GAP_POINTS = 20_000


def largest_gap(null: NullDistribution) -> tuple[float, str]:
    """The greatest distance between the two distribution functions, and its method."""
    support, pmf, method = null.table_or_sample()
    if not null.model.sd:
        return 0.0, method
    after = np.cumsum(pmf)
    # Both functions rise, so a coarse pass bounds the gap between its points.
    cdf = np.vectorize(null.model.limit.cdf)
    marks = np.unique(np.linspace(0, len(pmf) - 1, MAX_GAP_POINTS // 10).astype(int))
    limit = cdf(support[marks])
    gap = max((after[marks] - limit).max(), (limit - (after - pmf)[marks]).max())
    room = np.maximum(after[marks[1:]] - limit[:-1], limit[1:] - after[marks[:-1]])
    open_ = np.flatnonzero(np.repeat(room > gap, np.diff(marks)))
    if method != "exact":
        open_ = open_[:: 1 + len(open_) // MAX_GAP_POINTS]
    if len(open_):
        limit = cdf(support[open_])
        gap = max(gap, (after[open_] - limit).max(), (limit - (after - pmf)[open_]).max())
    return float(gap), method


def _rows(item: Subject, alphas: list[float]) -> Rows:
    null = item.null
    if not null.model.limit.exists:
        raise ValueError(f"the {null.title} test has no asymptotic form to calibrate")
    # The asymptotic two-sided test is centred on the limit's mean, which may not be the true one.
    off_centre = null.side == "both" and null.model.limit.centre not in (None, null.model.centre)
    apart = off_centre or null.is_doubled
    sides = [null.one_sided(side) for side in ("upper", "lower")] if apart else [null]

    def row(alpha: float) -> dict[str, Any]:
        tails = [side.tail(side.critical_value_asymptotic(alpha / len(sides))) for side in sides]
        low, high = np.sum([tail.interval for tail in tails], axis=0).tolist()  # type: ignore[arg-type]
        return {
            **item.columns,
            "alpha": alpha,
            "true_size": sum(tail.at_least for tail in tails),
            "true_size_low": low,
            "true_size_high": high,
            **constant_columns(null, alpha),
        }

    rows = [null.by_one_method(functools.partial(row, alpha)) for alpha in alphas]
    gap, gap_method = largest_gap(null)
    return [{**row, "max_gap": gap, "gap_method": gap_method} for row in rows]


@public
def calibrate(
    test: Any,
    designs: Any = None,
    alpha: Any = 0.05,
    *,
    tolerance: float | None = None,
    ties: Any = None,
    pairwise: bool = False,
    **options: Unpack[StudyOptions],
) -> Any:
    """Measure the true size of the asymptotic test.

    Parameters
    ----------
    tolerance : float, optional
        The error in size that is acceptable. By default it is a tenth of alpha.

    Returns
    -------
    pandas.DataFrame
        It has a row for each design and level. `adequate_from` is the least total sample size from
        which every design examined is within the tolerance.

    Examples
    --------
    >>> calibrate("kruskal", [7, 7, 7])["true_size"].round(6).tolist()
    [0.044696]
    """
    if tolerance is not None:
        checks.probability("tolerance", tolerance)
    study = Study("calibration", options)
    if study.settings.is_asymptotic:
        raise ValueError(
            "calibrate measures the asymptotic test against the permutation distribution, "
            "so method cannot be 'asymptotic'"
        )
    frame = study.run_over_laws(_rows, test, designs, alpha, ties, pairwise)
    frame["tolerance"] = tolerance or RELATIVE_TOLERANCE * frame["alpha"]
    frame["within_tolerance"] = (frame["true_size"] - frame["alpha"]).abs() <= frame["tolerance"]
    last_miss = (
        frame["n"].where(~frame["within_tolerance"], 0).groupby(frame["alpha"]).transform("max")
    )
    frame["adequate_from"] = (
        frame["n"]
        .where(frame["n"] > last_miss)
        .groupby(frame["alpha"])
        .transform("min")
        .astype("Int64")
    )
    return frame


@public
def plot_calibration(frame: Any, ax: Any = None) -> Any:
    """Draw the true size against the sample size.

    Parameters
    ----------
    frame : DataFrame
        One or more tables from `calibrate`, joined.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> plot_calibration(calibrate("kruskal", [(4, 4, 4), (5, 5, 5)])).get_ylabel()
    'true size'
    """
    lines = {}
    for label, rows, is_line in curves_of(frame, "n"):
        errors = [
            rows["true_size"] - rows["true_size_low"],
            rows["true_size_high"] - rows["true_size"],
        ]
        lines[label] = plots.Curve(rows["n"], rows["true_size"], np.maximum(errors, 0), is_line)
    return plots.curves(
        lines,
        frame["alpha"].unique(),
        "number of observations",
        "true size",
        "True size of the asymptotic test",
        ax,
    )
