"""Tests of a series: Mann and Kendall's of a trend, and Pettitt's of one sudden change."""

from typing import Any, Literal, Unpack

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations
from ...design.series_layout import Series, as_groups
from ...glossary import UNSET
from ...statistics.base import Model
from ...statistics.tallies.correlations import Concordance
from ..features.batch import on_features
from ..options import BatchOptions, SeriesOptions, TrendSide
from ..parsing import parse_call
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..run import observe_samples, run_test
from ..series import stretches
from ..series.change import change_point, pettitt_model, shown_times
from ..series.independence import caution_of, lag_correlation, left_after_trend
from ..series.slope import SENS_SLOPE
from ..signatures import public_batch
from ..strata import deriving, summing

SIDES = {"two-sided": "both", "increasing": "upper", "decreasing": "lower"}
OTHER_SIDES = {"greater": "increasing", "less": "decreasing"}


def _on_series(procedure: Procedure, values: Any, keywords: dict[str, Any]) -> Any:
    call = parse_call(
        procedure, keywords, ["nan_policy", "times", "seasons", *BatchOptions.__annotations__]
    )
    if call.axis is None:
        values = np.ravel(values)
    elif call.axis is not UNSET and (np.ndim(values) > 1 or call.axis not in (0, -1)):
        return on_features(procedure, [values], call)
    if call.adjust is not None or call.executor is not None:
        raise ValueError("adjust and executor are for many series; give an array of them, and axis")
    name, data = getattr(values, "name", None), observe_samples(procedure, [values], call)
    return run_test(procedure, data, call, [] if name is None else [name])


def _by_fewer(data: Observations) -> Observations:
    """Either way has the same law, and fewer groups are quicker."""
    return as_groups(data, len(set(data.covariates["time"].tolist())) < len(data.runs))


def _trading(plain_derive: Any, plain_build: Any) -> dict[str, Any]:
    """Return the test's two steps. With a block length, stretches take the place of values."""

    def derive(data: Observations, block_length: Any = None) -> Observations:
        is_plain = block_length is None
        return plain_derive(data) if is_plain else stretches.as_stretches(data, block_length)

    def build(data: Observations, block_length: Any = None) -> Model:
        return plain_build(data) if block_length is None else stretches.stretch_model(data)

    return {"derive": derive, "build": build}


def _trend_doubts(data: Observations, block_length: Any = None) -> Caution | list[Caution] | None:
    if block_length is None:
        return caution_of(left_after_trend(data), data, True)
    return stretches.doubts(data, block_length)


def _trend_details(data: Observations, block_length: Any = None) -> dict[str, str]:
    traded = {} if block_length is None else stretches.described(data, block_length)
    return traded | stretches.repeats_in_seasons(data)


SLOPE = SENS_SLOPE._replace(inverted=stretches.slope_interval)
MANN_KENDALL = register(
    Procedure(
        "mann_kendall",
        "Mann-Kendall trend",
        **_trading(_by_fewer, Concordance.of),
        flags={"block_length": Flag("number or text", "a stretch's length, year or auto")},
        details=_trend_details,
        depends_on="ties",
        layout_type=Series,
        sides=SIDES | {other: SIDES[name] for other, name in OTHER_SIDES.items()},
        estimand=SLOPE,
        doubts=_trend_doubts,
        direction=lambda result, _: (
            "a rise over time"
            if result.alternative in ("increasing", "greater")
            else "a fall over time"
        ),
        in_strata={"title": "Seasonal Kendall trend", "estimand": SLOPE}
        | _trading(deriving(_by_fewer), summing(Concordance.of, True)),
    )
)


@public_batch
def mann_kendall(
    values: Any,
    times: Any = None,
    seasons: Any = None,
    *,
    alternative: TrendSide | Literal["less", "greater"] | None = "two-sided",
    block_length: int | Literal["year", "auto"] | None = None,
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
    block_length : int, "year" or "auto", optional
        For correlated neighbours: whole stretches of so many consecutive values, or whole years,
        trade places, and the slope's interval widens to match. "auto" picks a length from the
        correlation that the trend leaves. It is exact only if the stretches are exchangeable.

    Examples
    --------
    >>> result = mann_kendall([3.1, 3.4, 3.4, 4.0, 4.6], [2015, 2016, 2018, 2019, 2020])
    >>> result.statistic, result.pvalue_fraction, round(result.estimate, 4)
    (9.0, Fraction(1, 30), 0.3)
    """
    tested = {"times": times, "seasons": seasons, "block_length": block_length}
    return _on_series(MANN_KENDALL, values, {**options, **tested, "alternative": alternative})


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
    return caution_of(lag_correlation(data, 1.0 * (times >= np.sort(times)[t])), data, False)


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


@public_batch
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
    return _on_series(PETTITT, values, {**options, "times": times, "alternative": alternative})
