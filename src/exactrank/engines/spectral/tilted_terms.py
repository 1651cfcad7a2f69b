"""A linear statistic's total as a sum of independent terms, each of which can be tilted."""

import functools
from typing import NamedTuple

import numpy as np

from ...design.decimals import whole_dot
from ...design.observations import tie_runs
from ...errors import DeclinedError
from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...statistics.tallies.path_model import PathModel, Rule
from ...system.runtime import Runtime
from ..exact.convolution import BlockSums, untied_terms
from ..exact.convolution import Term as BlockTerm
from ..exact.sign_flips import Flips
from ..exact.subset_sums import Subset, as_subset
from .tilted_contrast import Contrast
from .tilted_factors import Dealt, Flipped, Listed

PRECISION = 1e-18  # This is a transform's, which is later divided by the chance of the counts.
MAX_PERIOD, MAX_TERMS = 2**24, 200
LISTING_SECONDS = 0.01  # A block that takes longer to list is dealt, if it can be.
Factor = Dealt | Flipped | Listed | Contrast


class Term(NamedTuple):
    """An independent part of the total. Its values ascend, and are whole unless it is scaled."""

    values: np.ndarray
    weights: np.ndarray  # a subset's runs of ties, or the masses of a listed law
    size: int | None  # of the subset
    repeats: int = 1
    is_free: bool = False  # any subset of the values is as likely
    # Three groups have their sizes and their descending coefficients here, whose product is `size`.
    groups: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, subset: Subset) -> "Term":
        runs = tie_runs(subset.values)
        return cls(subset.values[np.cumsum(runs) - 1], runs, subset.size)

    def negated(self) -> "Term":
        return self._replace(values=-self.values[::-1], weights=self.weights[::-1].copy())

    def is_symmetric(self) -> bool:
        """Tell whether the law is its own mirror image, by the complement or by mirrored values."""
        is_half = self.size is not None and not self.groups and 2 * self.size == self.weights.sum()
        if self.is_free or is_half:
            return True
        steps = np.diff(self.values)
        return np.array_equal(steps, steps[::-1]) and np.array_equal(
            self.weights, self.weights[::-1]
        )

    def greatest(self) -> int:
        if self.is_free:
            return whole_dot(self.weights, np.maximum(self.values, 0))
        if self.size is None:
            return self.repeats * int(self.values[-1])
        if self.groups:  # Each step of the coefficients applies to all the groups above it.
            steps = zip(self.groups[0].cumsum().tolist(), -np.diff(self.groups[1]), strict=False)
            return sum(int(step) * self._greatest_of(size) for size, step in steps)
        return self._greatest_of(self.size)

    def _greatest_of(self, size: int) -> int:
        taken = np.diff(np.minimum(np.cumsum(self.weights[::-1]), size), prepend=0)
        return whole_dot(taken, self.values[::-1])

    def tilted(self, slope: float) -> Factor:
        if self.is_free:
            return Flipped(self.values, self.weights, slope)
        if self.size is None:
            return Listed(self.values, self.weights, self.repeats, slope)
        if self.groups:
            cells, coefficients = self.groups
            dealt = Dealt(self.values, self.weights, cells, slope * coefficients, PRECISION)
            return Contrast(dealt, coefficients)
        cells = np.array([self.size, self.weights.sum() - self.size])
        return Dealt(self.values, self.weights, cells, np.array([slope, 0.0]), PRECISION)


class Terms(NamedTuple):
    """The model's total is `origin` plus the terms."""

    terms: list[Term]
    origin: int


@functools.singledispatch
def terms_of(model: Model, seconds: float, run: Runtime) -> Terms:
    raise DeclinedError("it needs sums of scores")


def _of_three_groups(kind: BlockTerm) -> Term:
    order = np.argsort(kind.coefficients)[::-1]
    cells, coefficients = np.array(kind.cells)[order], np.array(kind.coefficients)[order]
    if max(kind.scores) * max(kind.coefficients) > MAX_PERIOD or kind.unit > 2**31:
        raise DeclinedError("the total spreads over too many whole numbers")
    term = Term.of(Subset(np.array(kind.scores) * kind.unit, int(cells @ coefficients)))
    return term._replace(groups=(cells, coefficients))


@terms_of.register
def _of_scores(model: ScoreModel, seconds: float, run: Runtime) -> Terms:
    if flips := Flips.of(model):
        term = Term.of(Subset(flips.steps, 0))._replace(is_free=True)
        return Terms([term], flips.origin)
    if subset := as_subset(model):
        return Terms([Term.of(subset)], subset.origin)
    if (sums := BlockSums.of(model)) is None:
        raise DeclinedError("there are too many kinds of block")
    terms, origin = [], sums.origin
    for unit, piece in sums.by_unit.items():
        for kind, repeats in piece.items():
            walk = sums.walks[kind]
            # One coefficient is 1.
            if len(kind.cells) == 2 and walk.cost().seconds > LISTING_SECONDS:
                subset = Subset(
                    np.array(kind.scores) * unit, kind.cells[kind.coefficients.index(1)]
                )
                terms += [Term.of(subset)] * repeats
                continue
            is_contrast = len(kind.cells) == 3 == len(set(kind.coefficients))
            if is_contrast and len(model.counts) == 1 and walk.cost().seconds > seconds:
                return Terms([_of_three_groups(kind)], origin)
            if (seconds := seconds - walk.cost().seconds) < 0 or not run.fits(walk.cost().memory):
                raise DeclinedError("a block is too large to list")
            start, masses = walk.law(run)
            atoms = np.flatnonzero(masses)
            terms.append(Term(atoms * unit, masses[atoms], None, repeats))
            origin += repeats * start * unit
    return Terms(terms, origin)


@terms_of.register
def _of_path(model: PathModel, seconds: float, run: Runtime) -> Terms:
    if subset := as_subset(model):
        return Terms([Term.of(subset)], subset.origin)
    if model.rule != Rule.ALL_PAIRS or len(model.runs) < model.counts.sum():
        raise DeclinedError("it needs sums of scores, or a count of concordant pairs without ties")
    if model.counts.shape[1] > MAX_TERMS:
        raise DeclinedError("there are too many groups")
    subsets = untied_terms(model.counts[0])
    terms = [Term.of(subset._replace(values=2 * subset.values)) for subset in subsets]
    return Terms(terms, 2 * sum(subset.origin for subset in subsets))
