"""The moments of a statistic under the null hypothesis, from formulas and without counting."""

import math
from collections import Counter
from fractions import Fraction
from math import comb

import numpy as np

from ..base import Model
from ..forms import Shape
from ..score_model import ScoreModel
from ..score_sums import Scores
from ..tallies.path_model import PathModel, Rule
from . import joint, one_score
from .one_score import Block

MAX_WEIGHT = 44  # Up to here there are 450,000 partitions, which take some ten seconds.
MAX_MONOMIALS, MAX_PRODUCTS = 60_000, 3e7  # Each of these takes about as long.


def blocks_of(scores: Scores) -> tuple[list[Block], int]:
    """Return the distinct blocks, whose scores are centred and times the number returned."""
    multiple, kinds = math.lcm(*set(scores.sizes.tolist())), Counter[tuple]()
    rows = list(map(tuple, scores.values.tolist()))
    for cells, start in zip(scores.counts.tolist(), scores.starts.tolist(), strict=True):
        kinds[tuple(cells), tuple(sorted(rows[start : start + sum(cells)]))] += 1
    blocks = []
    for (cells, block), repeats in kinds.items():
        values = np.array(block, object)
        values = values * multiple - values.sum(0) * (multiple // len(block))
        centred = values[:, 0].tolist() if values.shape[1] == 1 else map(tuple, values.tolist())
        blocks.append(Block(cells, Counter(centred), repeats))
    return blocks, multiple


def is_sum_of_squares(model: Model) -> bool:
    """Tell whether it is a multiple of Σ S_j² / n_j for one score, in one block or equal cells."""
    if not isinstance(model, ScoreModel) or model.shape != Shape.SQUARES:
        return False
    counts, left = model.counts, model.form.left
    return (
        model.scores.values.shape[1] == 1
        and (len(counts) == 1 or bool((counts == counts[0, 0]).all()))
        and left.shape == (counts.shape[1],) * 2
        and np.array_equal(left, np.diag(1 / np.sqrt(counts[0])))
    )


def _of_coordinate(model: ScoreModel, order: int) -> list[Fraction]:
    form, (blocks, multiple) = model.form, blocks_of(model.scores)
    is_whole = form.coefficients is not None
    weights = list(map(Fraction, np.ravel(model.group_coefficients()).tolist()))
    common = math.lcm(*(weight.denominator for weight in weights))
    unit = Fraction(form.scale if is_whole else 1) / (common * multiple)
    moments = one_score.linear(blocks, [int(weight * common) for weight in weights], order)
    return [moment * unit**power for power, moment in enumerate(moments)]


def _of_inversions(sizes: list[int], order: int) -> list[Fraction]:
    """Return central moments of the inversions in a word with these numbers of each letter.

    Its generating function is the q-multinomial, a ratio of those of uniform laws on 0 … i − 1.
    Cumulant r > 1 of such a law is B_r (i^r − 1) / r, with Bernoulli's number B_r.
    """
    bernoulli, cumulants, moments = [Fraction(1)], [Fraction(0)], [Fraction(1)]
    for r in range(1, order + 1):
        bernoulli.append(-sum(comb(r + 1, j) * bernoulli[j] for j in range(r)) / Fraction(r + 1))
        powers = [sum(i**r for i in range(1, n + 1)) for n in (sum(sizes), *sizes)]
        cumulants.append((r > 1) * bernoulli[r] * (powers[0] - sum(powers[1:])) / r)
        terms = (comb(r - 1, j - 1) * cumulants[j] * moments[r - j] for j in range(1, r + 1))
        moments.append(sum(terms, Fraction(0)))
    return moments


def _quadratic(model: ScoreModel, order: int) -> list[Fraction] | None:
    if model.is_linear:
        return _of_coordinate(model, 2 * order)[::2]
    blocks, multiple = blocks_of(model.scores)
    if is_sum_of_squares(model):
        raw = (
            one_score.one_way(blocks[0], order)
            if len(model.counts) == 1
            else one_score.equal_cells(blocks, order)
        )
        unit = (model.counts.shape[1] - 1) / raw[1]
    else:
        n, degree = model.scored.full_rank, 2 * order
        n_products = comb(2 * n + degree, degree) * (len(model.counts) > 1)
        if comb(n + degree, degree) > MAX_MONOMIALS or len(blocks) * n_products > MAX_PRODUCTS:
            return None
        if model.scores.values.shape[1] == 1:
            blocks = [
                block._replace(scores=Counter({(a,): n for a, n in block.scores.items()}))
                for block in blocks
            ]
        raw, unit = joint.quadratic(blocks, model.form.matrix(), order), Fraction(1, multiple**2)
    return [moment * unit**power for power, moment in enumerate(raw)]


def shifted(moments: list[Fraction], shift: Fraction) -> list[Fraction]:
    """Return the moments of the statistic plus `shift`."""
    return [
        sum((comb(r, j) * moments[j] * shift ** (r - j) for j in range(r + 1)), Fraction(0))
        for r in range(len(moments))
    ]


def exact_moments(model: Model, order: int) -> list[Fraction] | None:
    """Return E T^r for r = 0 … order, where order > 0. It is None without a short formula."""
    if not model.sd:
        return [Fraction(model.constant_value()) ** power for power in range(order + 1)]
    model, is_signed = model.informative(), model.shape == Shape.SIGNED
    if isinstance(model, ScoreModel) and order * (2 - is_signed) <= MAX_WEIGHT:
        if model.shape == Shape.SQUARES:
            return _quadratic(model, order)
        if is_signed and model.scores.values.shape[1] == 1:
            return shifted(_of_coordinate(model, order), Fraction(model.centre))
    if isinstance(model, PathModel) and model.rule == Rule.ALL_PAIRS and is_signed:
        for untied, other in [(model.runs, model.counts[0]), (model.counts[0], model.runs)]:
            if untied.max() == 1:
                moments, unit = _of_inversions(other.tolist(), order), 2 * Fraction(model.scale)
                return shifted([x * unit**r for r, x in enumerate(moments)], Fraction(model.centre))
    return None
