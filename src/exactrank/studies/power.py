"""Simulated power."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks, plots
from ..model.design import describe
from ..model.observations import Observations
from ..model.score_model import ScoreModel
from ..null.distribution import NullDistribution
from ..null.law import LEVEL_SLACK
from ..null.settings import as_seed
from ..procedures.registry import Procedure, find
from ..procedures.run import design_data, prepare
from ..runtime import ranges
from .alternatives import Alternative, effects
from .designs import levels, list_designs
from .journal import Rows
from .runner import Study, Task

BATCH_VALUES = 200_000
CONDITIONAL_DRAWS = 999


class Simulation:
    """A test on one design. Data sets without ties share one null law and its constants."""

    def __init__(
        self,
        procedure: Procedure,
        data: Observations,
        null: NullDistribution,
        options: dict[str, Any],
        alphas: list[float],
    ):
        self.procedure, self.data, self.null = procedure, data, null
        self.options, self.alphas = options, alphas
        self._constants: list[Any] = []

    def _by_constants(self, statistics: np.ndarray) -> np.ndarray:
        self._constants = self._constants or [self.null.critical_value(a) for a in self.alphas]
        turned = self.null.turn(statistics)
        least = [
            self.null.turn(cut.value) - self.null.model.tolerance(cut.boundary)
            if math.isfinite(cut.value)
            else math.inf
            for cut in self._constants
        ]
        return (turned[:, None] >= least).sum(0)

    def _untied(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one response: the data sets without ties, and their groups in rank order."""
        blocks = self.data.blocks
        order = np.argsort(values, axis=1)
        if blocks[-1]:
            narrow = blocks.astype(np.min_scalar_type(blocks[-1]))
            order = np.take_along_axis(order, np.argsort(narrow[order], axis=1, kind="stable"), 1)
        ordered = np.take_along_axis(values, order, 1)
        untied = ~((ordered[:, 1:] == ordered[:, :-1]) & (np.diff(blocks) == 0)).any(1)
        return untied, self.data.groups[order[untied]]

    def _jointly_ranked(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The statistics of complete blocks whose covariance depends on the data: the data sets
        that are untied and regular, and their statistics."""
        (n, k), p = self.data.counts.shape, values.shape[2]
        table = values.reshape(-1, n, k, p)
        if self.procedure.align and self.procedure.scores:
            table = (table - table.mean(2, keepdims=True)).reshape(-1, 1, n * k, p)
            chosen = self.procedure.scores(
                **{name: value for name, value in self.options.items() if name != "alternative"}
            )
            scores = np.column_stack([chosen[j % len(chosen)].of_size(n * k) for j in range(p)])
        else:
            scores = np.tile(np.arange(k)[:, None], p)
        gaps = np.diff(np.sort(table, axis=2), axis=2)
        centred = scores[table.argsort(2).argsort(2), np.arange(p)].reshape(-1, n, k, p)
        centred = centred - centred.mean(2, keepdims=True)
        basis, spreads, _ = np.linalg.svd(centred.reshape(-1, n * k, p), full_matrices=False)
        usable = (gaps > 1e-9).all((1, 2, 3)) & (spreads[:, -1] > 1e-8 * spreads[:, 0])
        return usable, (k - 1) * (basis[usable].reshape(-1, n, k, p).sum(1) ** 2).sum((1, 2))

    def _conditionally(
        self, values: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, str]:
        """Run the whole test on one data set."""
        data, settings = self.data, replace(self.null.settings, seed=as_seed(rng))
        data = Observations.arrange(
            values, data.groups, data.blocks, data.labels, data.block_labels
        )
        if settings.method == "auto":
            settings = replace(
                settings,
                method="monte_carlo",
                n_resamples=settings.n_resamples or CONDITIONAL_DRAWS,
            )
        data = self.procedure.align(data) if self.procedure.align else data
        null = prepare(self.procedure, data, settings, **self.options)[0]
        pvalue = null.tail(float(null.model.statistic(data.groups))).at_least
        return pvalue <= np.array(self.alphas) * LEVEL_SLACK, null.method

    def rows(self, alternative: Alternative, effect: float, n: int, seed: int) -> Rows:
        data, rng, alternative = self.data, np.random.default_rng(seed), alternative.times(effect)
        shares_law = alternative.location.shape[1] == 1 and not self.procedure.align
        rejections, methods = np.zeros(len(self.alphas), int), set()
        for first, stop in ranges(0, n, BATCH_VALUES / len(data.groups)):
            values = alternative.simulate(stop - first, data.groups, data.blocks, rng)
            done, statistics = np.zeros(len(values), bool), np.zeros(0)
            if shares_law:
                done, groups = self._untied(values[..., 0])
                statistics = self.null.model.statistic(groups) if len(groups) else statistics
            elif self.null.settings.method == "asymptotic":
                done, statistics = self._jointly_ranked(values)
            if done.any():
                rejections += self._by_constants(statistics)
                methods.update(cut.method for cut in self._constants)
            for sample in values[~done]:
                rejects, method = self._conditionally(sample, rng)
                rejections += rejects
                methods.add(method)
        return [
            {
                "test": self.procedure.name,
                "design": describe(data.counts),
                "n": len(data.groups),
                **alternative.columns(),
                "effect": effect,
                "alpha": alpha,
                "power": hits / n,
                "standard_error": math.sqrt(hits * (n - hits) / n**3),
                "method": " and ".join(sorted(methods)),
                "n_simulations": n,
            }
            for alpha, hits in zip(self.alphas, rejections.tolist(), strict=True)
        ]


def with_responses(procedure: Procedure, data: Observations, p: int) -> Observations:
    """A design's data with p unrelated responses, so that its law has the full df."""
    if p > 1 and not procedure.multivariate:
        raise ValueError(f"{procedure.name} takes one response; the alternative has {p}")
    others = np.random.default_rng(0).random((len(data.values), p - 1))
    return replace(data, values=np.column_stack([data.values, others]))


def power(
    test: Any,
    designs: Any,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    alpha: Any = 0.05,
    *,
    effect: Any = 1.0,
    n_simulations: int = 10_000,
    **options: Any,
) -> Any:
    """Simulated power and its standard error, as a DataFrame with a row per design, effect and level.

    Group j is `location[j] + scale[j] * error`; for several responses these are groups × responses.
    `distribution` is a name or a SciPy distribution, or one for each block. Each `effect`
    multiplies the locations and the logarithms of the scales. `method` picks the constants:
    "asymptotic", or by default the permutation law's. The other keywords are `critical_table`'s.

    >>> power("kruskal", [8, 8, 8], location=[0, 0, 1.5], rng=1)["power"].round(1).tolist()
    [0.8]
    """
    procedure, alphas, multipliers = find(test), levels(alpha), effects(effect)
    n = checks.whole_number("n_simulations", n_simulations)
    study, layouts = Study("power", options), []
    for design in list_designs(procedure, designs):
        data = design_data(procedure, design)
        alternative = Alternative.check(data.counts, location, scale, distribution)
        layouts.append(
            (with_responses(procedure, data, alternative.location.shape[1]), alternative)
        )

    def list_tasks() -> list[Task]:
        tasks: list[Task] = []
        for index, (data, alternative) in enumerate(layouts):
            ranked = procedure.align(data) if procedure.align else data
            null = prepare(procedure, ranked, study.settings_for(index), **options)[0]
            if isinstance(null.model, ScoreModel) and data.values.shape[1] > 1:
                full = replace(
                    null.model.limit, df=(data.counts.shape[1] - 1) * data.values.shape[1]
                )  # type: ignore[type-var]
                null = replace(null, model=replace(null.model, limit=full))
            simulation = Simulation(procedure, data, null, options, alphas)
            # The same errors serve every effect, which makes a curve smooth.
            seed = study.settings_for(index, 1).seed
            tasks += [(simulation.rows, (alternative, one, n, seed)) for one in multipliers]
        return tasks

    return study.run(
        {
            "test": procedure.name,
            "designs": [data.counts for data, _ in layouts],
            "alternative hypothesis": [item.identity() for _, item in layouts],
            "alpha": alphas,
            "effect": multipliers,
            "n_simulations": n,
        },
        list_tasks,
    )


def plot_power(frame: Any, ax: Any = None) -> Any:
    """Draw power curves, against the effect if it varies and else against the sample size."""
    x = "effect" if frame["effect"].nunique() > 1 else "n"
    names = ["test", "distribution", "alpha", *["design"] * (x == "effect")]
    names = [name for name in names if frame[name].nunique() > 1] or ["test"]
    lines = {}
    for key, rows in frame.sort_values(x, kind="stable").groupby(names, sort=False):
        label = ", ".join(
            f"α = {part:g}" if name == "alpha" else part
            for name, part in zip(names, key, strict=True)
        )
        lines[label] = rows[x], rows["power"], 2 * rows.get("standard_error", 0 * rows["power"])
    return plots.curves(
        lines,
        frame["alpha"].unique(),
        "effect" if x == "effect" else "number of observations",
        "power",
        "Power, with two standard errors" if "standard_error" in frame else "Asymptotic power",
        ax,
    )
