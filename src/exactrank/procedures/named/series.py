"""Tests of a series: Mann and Kendall's of a trend, and Pettitt's of one sudden change."""

from typing import Any, Literal, Unpack

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations
from ...design.series_layout import Series, as_groups, series_rows
from ...docstrings import public
from ...statistics.tallies.correlations import Concordance
from ..options import SeriesOptions, TrendSide
from ..parsing import parse_call
from ..registry import Procedure, register
from ..results.result import Result
from ..run import observe, run_test
from ..series.change import change_point, pettitt_model, shown_times
from ..series.independence import autocorrelation
from ..series.slope import SENS_SLOPE

SIDES = {"two-sided": "both", "increasing": "upper", "decreasing": "lower"}
OTHER_SIDES = {"greater": "increasing", "less": "decreasing"}


def _on_series(procedure: Procedure, parts: tuple[Any, ...], keywords: dict[str, Any]) -> Result:
    call = parse_call(procedure, keywords, ["nan_policy"])
    name = getattr(parts[0], "name", None)
    data = observe(procedure, series_rows(*parts), call)
    return run_test(procedure, data, call, [] if name is None else [name])


def _by_fewer(data: Observations) -> Observations:
    """Either way has the same law, and fewer groups are quicker."""
    return as_groups(data, len(set(data.covariates["time"].tolist())) < len(data.runs))


def _trend_doubts(data: Observations) -> Caution | None:
    return autocorrelation(data, 1.0 * np.unique(data.covariates["time"], return_inverse=True)[1])


MANN_KENDALL = register(
    Procedure(
        "mann_kendall",
        "Mann-Kendall trend",
        Concordance.of,
        derive=_by_fewer,
        depends_on="ties",
        layout_type=Series,
        sides=SIDES | {other: SIDES[name] for other, name in OTHER_SIDES.items()},
        estimand=SENS_SLOPE,
        doubts=_trend_doubts,
        direction=lambda result, _: (
            "a rise over time"
            if result.alternative in ("increasing", "greater")
            else "a fall over time"
        ),
        in_strata={"title": "Seasonal Kendall trend", "estimand": SENS_SLOPE},
    )
)


@public
def mann_kendall(
    values: Any,
    times: Any = None,
    seasons: Any = None,
    *,
    alternative: TrendSide | Literal["less", "greater"] | None = "two-sided",
    **options: Unpack[SeriesOptions],
) -> Result:
    """The Mann–Kendall test of a trend. S counts the pairs that rise, less those that fall.

    The null hypothesis is that the values are independent and have one distribution, within each
    season. `estimate` is Sen's slope, and the report names its unit.

    Parameters
    ----------
    values : array_like
        The series.
    seasons : array_like, int, "month" or "quarter", optional
        The season of each value, their number in a cycle, or a part of the dates. Values are
        compared only within a season.
    alternative : {"two-sided", "increasing", "decreasing"}
        The trend that is sought.

    Examples
    --------
    >>> result = mann_kendall([3.1, 3.4, 3.4, 4.0, 4.6], [2015, 2016, 2018, 2019, 2020])
    >>> result.statistic, result.pvalue_fraction, round(result.estimate, 4)
    (9.0, Fraction(1, 30), 0.3)
    """
    return _on_series(
        MANN_KENDALL, (values, times, seasons), {**options, "alternative": alternative}
    )


def _change_details(data: Observations, alternative: str = "two-sided") -> dict[str, str]:
    if len(data.counts) > 1 or (t := change_point(data, alternative)) is None:
        return {}
    before, after = shown_times(data, [t - 1, t])
    return {"likeliest change": f"after t = {t:,} values, between the times {before} and {after}"}


def _change_doubts(data: Observations) -> Caution | None:
    if len(data.counts) > 1:
        raise ValueError("pettitt takes no seasons; test each season, or a mean for each year")
    if (t := change_point(data)) is None:
        return None
    times = data.covariates["time"]
    return autocorrelation(data, 1.0 * (times >= np.sort(times)[t]))


PETTITT = register(
    Procedure(
        "pettitt",
        "Pettitt change-point",
        pettitt_model,
        derive=lambda data: as_groups(data, False),
        depends_on="ties",
        layout_type=Series,
        sides=dict.fromkeys(SIDES, "upper"),
        details=_change_details,
        doubts=_change_doubts,
        direction=lambda _, sign: "a step up" if sign == "<" else "a step down",
    )
)


@public
def pettitt(
    values: Any,
    times: Any = None,
    *,
    alternative: TrendSide | None = "two-sided",
    **options: Unpack[SeriesOptions],
) -> Result:
    """Pettitt's test of one change in level: the largest size of Σ (2 R - N - 1) up to a time t.

    The null hypothesis is that the values are independent and have one distribution.
    `change_point` is that t, the number of values before the likeliest change.

    Parameters
    ----------
    values : array_like
        The series.
    alternative : {"two-sided", "increasing", "decreasing"}
        The direction of the step.

    Examples
    --------
    >>> result = pettitt([2, 1, 2, 6, 8, 7])
    >>> result.statistic, result.pvalue_fraction, result.change_point
    (9.0, Fraction(1, 10), 3)
    """
    return _on_series(PETTITT, (values, times), {**options, "alternative": alternative})
