"""One of our tests on simulated data sets, each by the quickest way that is right for it."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..design.observations import Observations
from ..engines.law import LEVEL_SLACK
from ..inference.critical_value import CriticalValue
from ..inference.distribution import NullDistribution
from ..inference.settings import as_seed
from ..procedures.features.rank_sums import RankTest
from ..procedures.features.shared_laws import share_laws
from ..procedures.options import own_options
from ..procedures.registry import Dependence, Procedure
from ..procedures.run import law_of
from ..procedures.scored import Scored, score
from ..statistics.forms import Shape
from ..stored import cached
from .alternatives import Alternative
from .trials import Batch, Record

CONDITIONAL_DRAWS = 999
LEAST_ADJUSTED = 100  # A p-value this many times below every level need not be resolved.
CONDITIONAL_SECONDS = 1e-3  # about what one such test takes, nearly all of it in Python


class Simulation:
    """A test on one design. Data sets share one null law and its constants where they can."""

    kinds: tuple[str, ...] = ("power",)

    def __init__(
        self,
        procedure: Procedure,
        null: NullDistribution,
        options: dict[str, Any],
        alphas: list[float],
        depends_on: Dependence,
    ):
        self.procedure = procedure
        self.null = null.for_limit() if null.settings.is_asymptotic else null
        self.options, self.alphas, self.depends_on = options, alphas, depends_on

    def _outcomes(self, groups: np.ndarray) -> np.ndarray:
        """Return the statistics that decide each data set's rejections."""
        return self.null.model.statistic(groups)[:, None]

    def _by_constants(self, outcomes: np.ndarray, alternative: Alternative) -> np.ndarray:
        """Return the rejections, as data sets × kinds × levels."""
        return np.stack([self.null.rejects(outcomes, cut) for cut in self.constants], -1)

    @cached
    def constants(self) -> list[CriticalValue]:
        return [self.null.critical_value(alpha) for alpha in self.alphas]

    @cached
    def _listed_law(self) -> NullDistribution:
        """It gives many p-values at once, from a count or else from one sample."""
        null = self.null
        return null if null.table_or_sample()[2] != "monte_carlo" else null.using("monte_carlo")

    def _quadratic_in_batch(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the untied and regular data sets of complete blocks, and their statistics."""
        assert self.procedure.shortcuts.batch_scores
        (n, k), p = self.null.model.counts.shape, values.shape[2]
        scores = self.procedure.shortcuts.batch_scores(
            values.reshape(-1, n, k, p), **own_options(self.options)
        )
        centred = np.nan_to_num(scores - scores.mean(2, keepdims=True))
        basis, spreads, _ = np.linalg.svd(centred.reshape(-1, n * k, p), full_matrices=False)
        usable = ~np.isnan(scores).any((1, 2, 3)) & (spreads[:, -1] > 1e-8 * spreads[:, 0])
        sums = basis[usable].reshape(-1, n, k, p).sum(1)
        return usable, (k - 1) * (sums**2).sum((1, 2))[:, None]

    def _in_batch(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return the data sets that the shared constants decide, and their statistics."""
        null = self.null
        if self.depends_on != "values":
            done, groups = batch.untied(self.procedure.layout, self.options.get("mu", 0))
            return done, self._outcomes(groups) if len(groups) else np.zeros((0, 1))
        quadratic = null.model.shape == Shape.SQUARES
        if self.procedure.shortcuts.batch_scores and null.settings.is_asymptotic and quadratic:
            return self._quadratic_in_batch(batch.values)
        return np.zeros(len(batch.values), bool), np.zeros((0, 1))

    def _tied_together(self, values: np.ndarray, design: Observations) -> tuple[np.ndarray, str]:
        """Return the p-values of tied data sets, or NaN for each that needs a test of its own."""
        settings, sizes = self.null.settings, design.counts[0]
        is_counted = settings.method in ("auto", "exact") and settings.n_resamples is None
        pvalues = np.full(len(values), math.nan)
        has_own_laws = len(self.kinds) > 1 or self.depends_on == "values"
        if has_own_laws or not len(values) or not (is_counted or settings.is_asymptotic):
            return pvalues, ""
        if test := RankTest.of(self.procedure, len(sizes), self.options):
            with settings.running() as run:
                counting = replace(settings, method="exact") if is_counted else settings
                pvalues = test.run(values[..., 0], sizes, counting, run)["pvalue"]
        rows = np.flatnonzero(np.isnan(pvalues))
        tied, law_for = values[rows, :, 0], partial(law_of, self.procedure, settings=settings)
        for shared in share_laws(
            self.procedure, design, tied, self.options, law_for, CONDITIONAL_SECONDS
        ):
            pvalues[rows[shared.rows]] = shared.pvalues
        return pvalues, "exact" if is_counted else "asymptotic"

    def _own_test(self, batch: Batch, row: int, record: Record) -> tuple[Scored, NullDistribution]:
        design, settings = batch.design, replace(self.null.settings, seed=as_seed(record.rng))
        data = Observations.arrange(
            batch.values[row],
            design.groups,
            design.blocks,
            design.labels,
            block_labels=design.block_labels,
        )
        if settings.method == "auto":
            n_draws = settings.n_resamples or CONDITIONAL_DRAWS
            settings = replace(settings, method="monte_carlo", n_resamples=n_draws, precision=None)
        scored = score(self.procedure, data, **self.options)
        return scored, law_of(self.procedure, scored, settings)

    def _conditionally(self, batch: Batch, row: int, record: Record, floor: float) -> list[float]:
        """Run the whole test on one data set, and return a p-value for each kind of rejection."""
        scored, null = self._own_test(batch, row, record)
        statistic = float(scored.model.statistic(scored.data.groups))
        null = self.null if self.depends_on == "design" else null
        (tail,) = null.tails([statistic], floor)
        record.methods.add(tail.origin.method)
        return [tail.at_least]

    def _own_pvalues(self, batch: Batch, rows: np.ndarray, record: Record, floor: float) -> Any:
        """Return rows × kinds, for the data sets that the shared law does not serve."""
        together, method = self._tied_together(batch.values[rows], batch.design)
        record.methods.update([] if np.isnan(together).all() else [method])
        pvalues = np.repeat(together[:, None], len(self.kinds), 1)
        for place in np.flatnonzero(np.isnan(together)):
            pvalues[place] = self._conditionally(batch, rows[place], record, floor)
        return pvalues

    def rejections(self, batch: Batch, record: Record) -> np.ndarray:
        done, outcomes = self._in_batch(batch)
        rejected = np.empty((len(done), len(self.kinds), len(self.alphas)), bool)
        if done.any():
            rejected[done] = self._by_constants(outcomes, batch.alternative)
            record.methods.update(cut.method for cut in self.constants)
        if not done.all():
            pvalues = self._own_pvalues(batch, np.flatnonzero(~done), record, min(self.alphas))
            rejected[~done] = pvalues[..., None] <= np.array(self.alphas) * LEVEL_SLACK
        return rejected

    def pvalues(self, batch: Batch, record: Record) -> np.ndarray:
        done, outcomes = self._in_batch(batch)
        pvalues = np.empty(len(done))
        if done.any():
            law = self.null if self.null.settings.is_asymptotic else self._listed_law
            distinct, which = np.unique(outcomes[:, 0], return_inverse=True)
            if law.settings.is_asymptotic:
                each = np.array([law.pvalue_asymptotic(t) for t in distinct.tolist()])
            else:
                each = law.pvalue(distinct)
            pvalues[done] = each[which]
            record.methods.add(law.method)
        floor = min(self.alphas) / LEAST_ADJUSTED
        pvalues[~done] = self._own_pvalues(batch, np.flatnonzero(~done), record, floor)[:, 0]
        return pvalues
