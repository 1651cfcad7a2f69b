"""Draws data sets under an alternative, and counts a test's rejections."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..design.observations import Observations
from ..engines.law import LEVEL_SLACK
from ..inference.distribution import NullDistribution
from ..inference.settings import as_seed
from ..procedures.features.rank_sums import RankTest
from ..procedures.features.shared_laws import share_laws
from ..procedures.options import own_options
from ..procedures.registry import Dependence, Procedure
from ..procedures.run import law_of
from ..procedures.scored import Scored, score
from ..statistics.forms import Shape
from ..system.runtime import ranges
from .alternatives import Alternative
from .journal import Rows

BATCH_VALUES = 200_000
CONDITIONAL_DRAWS = 999
CONDITIONAL_SECONDS = 1e-3  # about what one such test takes, nearly all of it in Python


class Simulation:
    """A test on one design. Data sets share one null law and its constants where they can."""

    kinds: tuple[str, ...] = ("power",)

    def __init__(
        self,
        procedure: Procedure,
        data: Observations,
        null: NullDistribution,
        options: dict[str, Any],
        alphas: list[float],
        depends_on: Dependence,
    ):
        self.procedure, self.data = procedure.for_data(data), data
        self.null = null.for_limit() if null.settings.is_asymptotic else null
        self.options, self.alphas, self.depends_on = options, alphas, depends_on
        self._constants: list[Any] = []

    def _outcomes(self, groups: np.ndarray) -> np.ndarray:
        """For each data set, the statistics that decide its rejections."""
        return self.null.model.statistic(groups)[:, None]

    def _by_constants(self, statistics: np.ndarray) -> np.ndarray:
        self._constants = self._constants or [self.null.critical_value(a) for a in self.alphas]
        return np.stack([self.null.rejects(statistics, cut).sum(0) for cut in self._constants], -1)

    def _rejections(self, outcomes: np.ndarray, alternative: Alternative) -> np.ndarray:
        """Kinds × levels."""
        return self._by_constants(outcomes)

    def _quadratic_in_batch(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For complete blocks whose covariance depends on the data: the data sets that are untied
        and regular, and their statistics."""
        assert self.procedure.batch_scores
        (n, k), p = self.data.counts.shape, values.shape[2]
        scores = self.procedure.batch_scores(
            values.reshape(-1, n, k, p), **own_options(self.options)
        )
        centred = np.nan_to_num(scores - scores.mean(2, keepdims=True))
        basis, spreads, _ = np.linalg.svd(centred.reshape(-1, n * k, p), full_matrices=False)
        usable = ~np.isnan(scores).any((1, 2, 3)) & (spreads[:, -1] > 1e-8 * spreads[:, 0])
        return usable, (k - 1) * (basis[usable].reshape(-1, n, k, p).sum(1) ** 2).sum((1, 2))

    def _in_batch(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the data sets that the shared constants decide, and their statistics."""
        null = self.null
        if self.depends_on != "values":
            done, groups = self.procedure.layout.untied(
                self.data, values[..., 0], self.options.get("mu", 0)
            )
            return done, self._outcomes(groups) if len(groups) else np.zeros(0)
        quadratic = null.model.shape == Shape.SQUARES
        if self.procedure.batch_scores and null.settings.is_asymptotic and quadratic:
            return self._quadratic_in_batch(values)
        return np.zeros(len(values), bool), np.zeros(0)

    def _tied_together(self, values: np.ndarray) -> tuple[np.ndarray, str]:
        """Return the p-values of tied data sets, or NaN for each that needs a test of its own."""
        settings, sizes = self.null.settings, self.data.counts[0]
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
            self.procedure, self.data, tied, self.options, law_for, CONDITIONAL_SECONDS
        ):
            pvalues[rows[shared.rows]] = shared.pvalues
        return pvalues, "exact" if is_counted else "asymptotic"

    def _own_test(
        self, values: np.ndarray, rng: np.random.Generator
    ) -> tuple[Scored, NullDistribution]:
        data, settings = self.data, replace(self.null.settings, seed=as_seed(rng))
        data = Observations.arrange(
            values, data.groups, data.blocks, data.labels, block_labels=data.block_labels
        )
        if settings.method == "auto":
            n_draws = settings.n_resamples or CONDITIONAL_DRAWS
            settings = replace(settings, method="monte_carlo", n_resamples=n_draws, precision=None)
        scored = score(self.procedure, data, **self.options)
        return scored, law_of(self.procedure, scored, settings)

    def _conditionally(
        self, values: np.ndarray, alternative: Alternative, rng: np.random.Generator
    ) -> tuple[np.ndarray, str]:
        """Run the whole test on one data set."""
        scored, null = self._own_test(values, rng)
        statistic = float(scored.model.statistic(scored.data.groups))
        if self.depends_on == "design":
            return self._by_constants(np.array([statistic])), self._constants[0].method
        (tail,) = null.tails([statistic], min(self.alphas))
        return tail.at_least <= np.array(self.alphas) * LEVEL_SLACK, tail.origin.method

    def rows(self, alternative: Alternative, effect: float, n: int, seed: int) -> Rows:
        data, rng, alternative = self.data, np.random.default_rng(seed), alternative.times(effect)
        rejections, methods = np.zeros((len(self.kinds), len(self.alphas)), int), set[str]()
        for first, stop in ranges(0, n, BATCH_VALUES / len(data.groups)):
            values = alternative.simulate(stop - first, data.groups, data.blocks, rng)
            done, statistics = self._in_batch(values)
            if done.any():
                rejections += self._rejections(statistics, alternative)
                methods.update(cut.method for cut in self._constants)
            pvalues, method = self._tied_together(values[~done])
            rejections += (pvalues[:, None] <= np.array(self.alphas) * LEVEL_SLACK).sum(0)
            methods.update([method] if not np.isnan(pvalues).all() else [])
            for sample in values[~done][np.isnan(pvalues)]:
                rejects, method = self._conditionally(sample, alternative, rng)
                rejections += rejects
                methods.add(method)
        return [
            {
                "test": self.procedure.name + (" pairwise" if len(self.kinds) > 1 else ""),
                **self.procedure.layout.design_columns(data.counts),
                **alternative.columns(),
                "effect": effect,
                "alpha": alpha,
                **dict(zip(self.kinds, shares, strict=True)),
                "standard_error": math.sqrt(shares[0] * (1 - shares[0]) / n),
                "method": " and ".join(sorted(methods)),
                "n_simulations": n,
            }
            for alpha, shares in zip(self.alphas, (rejections.T / n).tolist(), strict=True)
        ]
