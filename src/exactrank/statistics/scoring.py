"""The scores of observations, in one block or in strata."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import checks
from ..design.cells import check_size
from ..design.decimals import exact_decimals, whole_sum
from ..design.observations import Observations, inverse, tie_runs
from .score_functions import Score
from .score_model import ScoreModel, centred_scores
from .score_sums import Scores
from .scores import SUM_LIMIT, ScoreColumn, quantize, score_column, value_column

TIED_SCORES = ("average", "midrank")
LARGEST_DENOMINATOR = 10**7  # two such fractions differ by far more than a double's rounding


def distances_from_centres(values: np.ndarray, groups: np.ndarray, centre: str) -> np.ndarray:
    """Return whole multiples of the distances from each group's mean or median."""
    whole = exact_decimals(values).whole.astype(object)
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    multiple = 2 * math.lcm(*map(len, members))
    distances = whole * multiple
    for rows in members:  # each ascends
        inner = distances[rows]
        middle = inner if centre == "mean" else inner[(len(inner) - 1) // 2 : len(inner) // 2 + 1]
        distances[rows] = abs(inner - middle.sum() // len(middle))
    return distances.astype(np.int64) if distances.max() < 2**62 else distances


def _of_block(score: Score, values: np.ndarray, groups: np.ndarray, tied: str) -> ScoreColumn:
    if score.reads == "ranks":
        return score_column(score, tie_runs(values), tied)
    distances = distances_from_centres(values, groups, score.reads)
    order = np.argsort(distances)
    column = score_column(score, tie_runs(distances[order]), tied)
    return column._replace(values=column.values[inverse(order)])


def _on_one_scale(columns: list[ScoreColumn]) -> ScoreColumn:
    """Return the strata's columns, end to end. Each is shifted, so their origin is not known."""
    units = [Fraction(column.unit).limit_denominator(LARGEST_DENOMINATOR) for column in columns]
    if all(
        column.rational and math.isclose(unit, column.unit, rel_tol=1e-15)
        for column, unit in zip(columns, units, strict=True)
    ):
        multiple = math.lcm(*{unit.denominator for unit in units})
        factors = [int(unit * multiple) for unit in units]
        pairs = list(zip(columns, factors, strict=True))
        if sum(factor * (1 + whole_sum(column.values)) for column, factor in pairs) < SUM_LIMIT / 4:
            values = np.concatenate([column.values * factor for column, factor in pairs])
            return ScoreColumn(values, True, 1 / multiple, math.nan)
    return quantize(
        np.concatenate([column.values * column.unit for column in columns]), 4
    )._replace(origin=math.nan)


def by_stratum(data: Observations, column: Callable[[Observations], ScoreColumn]) -> ScoreColumn:
    """Gather scores of a test's own making, from each stratum alone."""
    return _on_one_scale(list(map(column, data.strata()))) if data.is_stratified else column(data)


def column_of(
    data: Observations, score: Score, tied: str = "average", in_strata: bool = False
) -> ScoreColumn:
    """In strata, it is on the scale of φ(i / (N + 1)) for each stratum's own N."""
    checks.one_of("tied_scores", tied, TIED_SCORES)
    values, in_strata = data.values[:, 0], in_strata or data.is_stratified
    if score.reads != "ranks":
        data.require_numbers(f"the score {score.name!r}")
    if score.reads == "values":
        return value_column(values)
    if not in_strata and score.reads == "ranks" and len(data.counts) == 1:
        return score_column(score, data.runs, tied)
    if not in_strata:
        return _of_block(score, values, data.groups, tied)
    ends, known = np.cumsum(data.counts.sum(1))[:-1], dict[bytes, ScoreColumn]()
    columns = []
    for stratum, groups in zip(np.split(values, ends), np.split(data.groups, ends), strict=True):
        pattern = (stratum[1:] == stratum[:-1]).tobytes()
        if pattern not in known or score.reads != "ranks":
            known[pattern] = _of_block(score, stratum, groups, tied).times(
                (len(stratum) + 1) ** -score.degree
            )
        columns.append(known[pattern])
    return _on_one_scale(columns)


def as_matrix(data: Observations, columns: list[ScoreColumn]) -> Scores:
    check_size(len(data.values), len(data.counts), len(data.labels), len(columns))
    scores = centred_scores(
        data.counts,
        np.array([column.values for column in columns]).T.copy(),
        all(column.rational for column in columns),
        [column.unit for column in columns],
        tuple(
            column.origin + column.unit * float(column.values.sum(dtype=float)) / len(column.values)
            for column in columns
        ),
    )
    unrounded = columns[0].unrounded if len(columns) == 1 else None
    return scores if unrounded is None else replace(scores, unrounded=unrounded)


def named(model: ScoreModel, scores: list[Score]) -> ScoreModel:
    return replace(
        model,
        names=tuple(score.name for score in scores),
        aspects=tuple(score.aspect for score in scores),
        built_in=tuple(score.name if score.is_built_in else "" for score in scores),
    )
