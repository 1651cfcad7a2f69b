"""The difference of means, with the interval that inverts Fisher and Pitman's test.

An arrangement overtakes the observed one where the shift passes the mean difference of the values
that it moves. So the interval lies between order statistics of those means, and the true shift is
as likely in any gap between them. That holds for a random sample of them too.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...design.cells import log_arrangements
from ...design.decimals import exact_decimals
from ...design.observations import Observations
from ...engines.exact.arrangements import distinct
from ...engines.sampling.shuffles import Shuffles
from ...engines.untied import Depth
from .estimands import Candidates, ConfidenceInterval, Estimand, can_subtract, machine_numbers

MOST_LISTED = 200_000
DRAWS, VALUES_DRAWN = (9_999, 999, 199), 3e7  # the most draws that touch at most so many values


def _estimate(data: Observations) -> float | None:
    if len(data.labels) > 2 or not can_subtract(data.values, data):
        return None
    whole, denominator = exact_decimals(data.values[:, 0])
    first, second = (whole[data.groups == group].tolist() for group in (0, 1))
    difference = Fraction(sum(first), len(first)) - Fraction(sum(second), len(second))
    return float(difference / denominator)


def _interval(data: Observations, level: float, alternative: str) -> ConfidenceInterval:
    if is_paired := bool((data.counts == 1).all()):
        values, denominator = machine_numbers(data.differences())
        is_first = np.ones(len(values), bool)
    else:
        exact, is_first = exact_decimals(data.values[:, 0]), data.groups == 0
        values, denominator = machine_numbers(exact._replace(whole=exact.whole - exact.whole[0]))
    signed, n = np.where(is_first, 1.0, -1.0) * values, len(values)

    def means(moves: np.ndarray) -> np.ndarray:
        n_moved = (moves & is_first).sum(1)
        return (moves @ signed)[n_moved > 0] / (n_moved[n_moved > 0] * float(denominator))

    def moves(groups: np.ndarray) -> np.ndarray:
        """Tell which values change their sign or their group, as arrangements × values."""
        return groups[:, ::2] == 1 if is_paired else (groups == 0) != is_first

    counts, n_draws = data.counts, None
    if log_arrangements(counts) <= math.log(min(MOST_LISTED, VALUES_DRAWN / 8 / n)):
        batches = (rows for rows, _ in distinct(counts, np.ones(counts.sum(), np.int64)))
        shifts = np.concatenate([means(moves(groups)) for groups in batches])
    else:
        n_draws = next((draw for draw in DRAWS if draw * n <= VALUES_DRAWN), DRAWS[-1])
        drawn = Shuffles(counts).batches(n_draws, 0)  # The seed is fixed, so the interval repeats.
        shifts = np.concatenate([means(moves(groups)) for groups in drawn])

    def depth(risk: float) -> Depth:
        n_gaps = math.floor(risk * (len(shifts) + 1) + 1e-9)
        return Depth(n_gaps - 1, n_gaps / (len(shifts) + 1))

    interval = Candidates(np.sort(shifts).__getitem__, len(shifts), 1, depth).interval(
        level, alternative
    )
    return replace(interval, n_resamples=n_draws)


MEAN_DIFFERENCE = Estimand("difference of means", _estimate, _interval)
