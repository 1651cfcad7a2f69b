"""The logrank test of survival times, some of which are censored."""

import math
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.observations import Observations
from ...statistics.score_functions import NAMED
from ...statistics.score_model import ScoreModel
from ...statistics.scores import LARGEST_RECOGNIZED, ScoreColumn, quantize, reduced
from ...statistics.scoring import as_matrix, by_stratum, named
from ...statistics.standardized import quadratic
from ..calls import on_samples
from ..options import Options, TrendOptions
from ..registry import Flag, Procedure, register
from ..results import survival
from ..results.result import Result
from ..signatures import public_samples
from .linear_trend import LINEAR_TREND, along_doses, doses_of, doses_used, spacing_caution

# Without censoring or ties, the scores are 1 less Savage's. Long survival has low ones.
SCORE = replace(NAMED["savage"], name="logrank", sign=-1)


WEIGHTS = "logrank", "gehan", "tarone_ware", "peto"
Weights = Literal["logrank", "gehan", "tarone_ware", "peto"]


def _scores(data: Observations, weights: str) -> ScoreColumn:
    """Return the event less the Nelson–Aalen hazard, with a weight for each time.

    Who is censored at a time is at risk at it.
    """
    events, starts = survival.events_of(data), np.cumsum(data.runs) - data.runs
    deaths, at_risk = np.add.reduceat(events, starts), len(events) - starts

    def scores(weight: Any, hazards: np.ndarray) -> np.ndarray:
        return events * np.repeat(weight + 0 * deaths, data.runs) - hazards.cumsum().repeat(
            data.runs
        )

    if weights == "gehan":
        return reduced(ScoreColumn(scores(at_risk, deaths), True, 1.0))
    if weights != "logrank":
        weight = np.cumprod(1 - deaths / (at_risk + 1)) if weights == "peto" else np.sqrt(at_risk)
        return quantize(scores(weight, weight * deaths / at_risk), 4)
    multiple = 1
    for denominator in (at_risk // np.gcd(at_risk, deaths)).tolist():
        if (multiple := math.lcm(multiple, denominator)) * len(events) > LARGEST_RECOGNIZED:
            return quantize(scores(1, deaths / at_risk), 4)
    whole = scores(multiple, deaths * multiple // at_risk)
    return reduced(ScoreColumn(whole, True, 1 / multiple))


def _column(data: Observations, weights: str) -> ScoreColumn:
    name = weights.replace("-", "_") if isinstance(weights, str) else weights
    checks.one_of("weights", name, WEIGHTS)
    return by_stratum(data, lambda stratum: _scores(stratum, name))


def _model(data: Observations, weights: str = "logrank") -> ScoreModel:
    return named(quadratic(as_matrix(data, [_column(data, weights)])), [SCORE])


def _trend(data: Observations, weights: str = "logrank", doses: Any = None) -> ScoreModel:
    """Return z, which is positive if survival rises with the dose."""
    levels = doses_of(doses, data.labels)
    model = along_doses(data, _column(data, weights), -levels, None)
    return named(model, [SCORE])


LOGRANK = register(
    Procedure(
        "logrank",
        "Logrank",
        _model,
        scores=lambda **_: [SCORE],
        scores_strata=True,
        covariates=("events", "censored"),
        flags={
            "events": Flag("column", "its column of 1 for an event, 0 if censored", "event"),
            "censored": Flag("column", "its column of 1 if censored, 0 for an event"),
            "weights": Flag("text", "logrank, gehan, tarone_ware or peto"),
        },
        doubts=survival.doubts,
        details=survival.meaning,
        groups=survival.describe_survival,
    )
)
LOGRANK_TREND = register(
    replace(
        LOGRANK,
        name="logrank_trend",
        title="Logrank trend",
        build=_trend,
        needs=replace(LOGRANK.needs, trend=True),
        flags={**LOGRANK.flags, "doses": LINEAR_TREND.flags["doses"]},
        wording=replace(
            LOGRANK.wording,
            doubts=lambda data, **given: survival.doubts(data) or spacing_caution(data, **given),
            details=lambda data, **given: survival.meaning(data) | doses_used(data, **given),
            direction=lambda _, sign: (
                f"survival {'rises' if sign == '<' else 'falls'} with the dose"
            ),
        ),
    )
)


@public_samples
def logrank(
    *samples: Any,
    events: Any = None,
    censored: Any = None,
    weights: Weights = "logrank",
    **options: Unpack[Options],
) -> Result:
    """The permutation logrank test of survival times.

    The null hypothesis is that all groups have one distribution of survival and one of censoring.
    "greater" means that the first group survives longer. The statistic is `score_test`'s Q, of each
    event less the cumulative hazard at its time.

    Parameters
    ----------
    events, censored : sequence of array_like, optional
        A sequence for each sample. In `events` 1 marks an event, and in `censored` a censored time.
    weights : {"logrank", "gehan", "tarone_ware", "peto"}
        Each time counts equally, by the number at risk, by its root, or by the pooled survival.

    Examples
    --------
    >>> logrank([2, 3, 5, 6], [7, 9, 9, 12], events=[[1, 1, 1, 1], [1, 0, 1, 0]]).pvalue_fraction
    Fraction(1, 35)
    """
    tested = {"events": events, "censored": censored, "weights": weights}
    is_trend = options.get("alternative") in ("increasing", "decreasing") or "doses" in options
    return on_samples(LOGRANK_TREND if is_trend else LOGRANK, samples, options, **tested)


@public_samples
def logrank_trend(
    *samples: Any,
    events: Any = None,
    censored: Any = None,
    weights: Weights = "logrank",
    doses: Any = None,
    **options: Unpack[TrendOptions],
) -> Result:
    """The logrank test of a trend over ordered groups. "increasing" means ever longer survival.

    The null hypothesis is that all groups have one distribution of survival and one of censoring.
    The statistic is Σ dose × `logrank`'s score, standardized.

    Parameters
    ----------
    events, censored : sequence of array_like, optional
        As in `logrank`.
    weights : {"logrank", "gehan", "tarone_ware", "peto"}
        Each time counts equally, by the number at risk, by its root, or by the pooled survival.
    doses : sequence, mapping or "labels", optional
        A number for each group. By default they are 1, 2, and so on.

    Examples
    --------
    >>> logrank_trend([2, 3], [5, 6], [9, 12], events=[[1, 1], [1, 1], [1, 0]]).pvalue_fraction
    Fraction(1, 90)
    """
    tested = {"events": events, "censored": censored, "weights": weights, "doses": doses}
    return on_samples(LOGRANK_TREND, samples, options, **tested)
