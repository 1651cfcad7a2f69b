"""The logrank test of survival times, some of which are censored."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ...docstrings import public_batch
from ...model.observations import Observations
from ...model.score_functions import NAMED
from ...model.score_model import ScoreModel
from ...model.scores import LARGEST_RECOGNIZED, ScoreColumn, quantize, reduced
from ...model.scoring import as_matrix, named
from ...model.statistics import quadratic
from ..calls import on_samples
from ..options import Options
from ..registry import Flag, Procedure, register
from ..results import survival
from ..results.result import Result

# Without censoring or ties, the scores are 1 less Savage's. Long survival has low ones.
SCORE = replace(NAMED["savage"], name="logrank", sign=-1)


def _scores(data: Observations) -> ScoreColumn:
    """The event less the Nelson–Aalen hazard. Who is censored at a time is at risk at it."""
    events, starts = survival.events_of(data), np.cumsum(data.runs) - data.runs
    deaths, at_risk = np.add.reduceat(events, starts), len(events) - starts
    multiple = 1
    for denominator in (at_risk // np.gcd(at_risk, deaths)).tolist():
        if (multiple := math.lcm(multiple, denominator)) * len(events) > LARGEST_RECOGNIZED:
            return quantize(events - np.repeat(np.cumsum(deaths / at_risk), data.runs), 4)
    hazards = np.repeat(np.cumsum(deaths * multiple // at_risk), data.runs)
    return reduced(ScoreColumn(events * multiple - hazards, True, 1 / multiple))


def _model(data: Observations) -> ScoreModel:
    return named(quadratic(as_matrix(data, [_scores(data)])), [SCORE])


LOGRANK = register(
    Procedure(
        "logrank",
        "Logrank",
        _model,
        scores=lambda: [SCORE],
        covariates=("events", "censored"),
        flags={
            "events": Flag("column", "its column of 1 for an event, 0 if censored", "event"),
            "censored": Flag("column", "its column of 1 if censored, 0 for an event"),
        },
        doubts=survival.doubts,
        details=survival.meaning,
        groups=survival.describe_survival,
    )
)


@public_batch
def logrank(
    *samples: Any, events: Any = None, censored: Any = None, **options: Unpack[Options]
) -> Result:
    """The permutation logrank test of survival times.

    The null hypothesis is that all groups have one distribution of survival and one of censoring.
    "greater" means that the first group survives longer.

    Parameters
    ----------
    events, censored : sequence of array_like, optional
        A sequence for each sample. In `events` 1 marks an event, and in `censored` a censored time.

    Examples
    --------
    >>> logrank([2, 3, 5, 6], [7, 9, 9, 12], events=[[1, 1, 1, 1], [1, 0, 1, 0]]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(LOGRANK, samples, options, events=events, censored=censored)
