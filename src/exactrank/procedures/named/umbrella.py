"""Mack and Wolfe's test of a rise to a known peak, and a fall after it."""

import itertools
from typing import Any, Unpack

import numpy as np

from ...design.inputs.labels import position_of
from ...design.observations import Observations
from ...statistics.contrasts import MAX_GROUPS
from ...statistics.score_functions import as_scores
from ...statistics.tallies.pair_counts import weighted_counts
from ...statistics.tallies.path_model import PathModel
from ...text import listed
from ..calls import on_samples
from ..options import TrendOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples


def _model(data: Observations, peak: Any = None) -> PathModel:
    if peak is None:
        raise ValueError(f"umbrella needs the peak, one of the groups {listed(data.labels)}")
    top, k = position_of(peak, data.labels, "peak"), len(data.labels)
    if k > MAX_GROUPS:
        raise ValueError(f"{k} groups is past the limit of {MAX_GROUPS} for umbrella")
    rising, falling = (
        list(itertools.combinations(part, 2)) for part in (range(top + 1), range(top, k))
    )
    weights = np.repeat([1.0, -1.0], [len(rising), len(falling)])
    # Past the peak the count is the other way round: U_ji = n_i n_j - U_ij.
    offset = sum(int(data.counts[0, i] * data.counts[0, j]) for i, j in falling)
    return weighted_counts(data, np.array(rising + falling), weights, float(offset))


UMBRELLA = register(
    Procedure(
        "umbrella",
        "Mack-Wolfe umbrella",
        _model,
        trend=True,
        scores=lambda **_: as_scores("wilcoxon"),
        depends_on="ties",
        flags={"peak": Flag("text", "the label of the highest group")},
    )
)


@public_samples
def umbrella(*samples: Any, peak: Any, **options: Unpack[TrendOptions]) -> Result:
    """Mack and Wolfe's A: J up to the peak, plus J in reverse from there on.

    The null hypothesis is that all groups have one distribution. alternative="decreasing" tests for
    a trough.

    Parameters
    ----------
    peak : label
        The group that is expected to be highest.

    Examples
    --------
    >>> result = umbrella([1, 2], [5, 6], [2, 4], peak=2)
    >>> result.statistic, result.pvalue_fraction
    (8.0, Fraction(1, 15))
    """
    return on_samples(UMBRELLA, samples, options, peak=peak)
