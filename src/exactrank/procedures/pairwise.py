"""Single-step multiple comparisons, from the null law of the largest standardized difference."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from .. import checks
from ..model.score_model import ScoreModel
from ..model.statistics import pairwise_maximum
from ..null.distribution import NullDistribution
from ..null.law import LEVEL_SLACK, SMALLEST_P, Source
from ..null.methods import METHODS
from ..stored import Stored
from ..text import printable
from . import report


class Row(NamedTuple):
    """`Comparisons.rows` holds these as plain tuples, which any release can unpickle."""

    group1: Any
    group2: Any
    score: str
    statistic: float
    pvalue: float
    pvalue_asymptotic: float
    reject: bool


COLUMNS = Row._fields


@dataclass(frozen=True, eq=False, repr=False)
class Comparisons(Stored):
    """Every pair of groups on every score. A positive statistic means higher scores in group1."""

    alpha: float
    method: str
    critical_value: float
    critical_value_asymptotic: float
    size: float
    rows: tuple[tuple[Any, ...], ...]
    aspects: tuple[str, ...]  # "location" or "scale" for each row, where the score has one
    pvalue_intervals: tuple[tuple[float, float] | None, ...]
    null: NullDistribution
    n_resamples: int | None = None
    seed: int | None = None
    pvalue_methods: tuple[str, ...] = ()  # of each row. `method` is the least certain that ran

    @property
    def table(self) -> Any:
        """A DataFrame, ordered by score and then by pair."""
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        names = (
            "alpha",
            "method",
            "critical_value",
            "critical_value_asymptotic",
            "size",
            "n_resamples",
            "seed",
        )
        methods = self.pvalue_methods or [self.method] * len(self.rows)
        rows = [
            dict(
                zip(
                    (*COLUMNS, "aspect", "pvalue_interval", "method"),
                    report.plain((*row, aspect or None, interval, method)),
                    strict=True,
                )
            )
            for row, aspect, interval, method in zip(
                self.rows, self.aspects, self.pvalue_intervals, methods, strict=True
            )
        ]
        return {**{name: report.plain(getattr(self, name)) for name in names}, "table": rows}

    def _report(self) -> report.Report:
        digits = 4 if self.seed is not None or not all(self.pvalue_intervals) else 6
        rows = [["group 1", "group 2", "score", "D", "adjusted p", "asymptotic p", "verdict"]]
        for (*labels, d, p, limit, reject), aspect, interval in zip(
            self.rows, self.aspects, self.pvalue_intervals, strict=True
        ):
            is_bound = interval is not None and not interval[0]
            verdict = f"differ in {aspect}" if aspect else "differ"
            rows.append(
                [
                    *map(printable, labels),
                    f"{d: .4f}",
                    f"{'at most ' * is_bound}{p:.{digits}g}",
                    f"{limit:.4g}",
                    verdict if reject else "",
                ]
            )
        method = report.method_text(self.method, self.n_resamples, self.seed)
        if others := [
            name for name in METHODS if name != self.method and name in self.pvalue_methods
        ]:
            method = ", ".join(METHODS[name].title for name in others) + f" and {method}"
        constant = (
            f"Critical |D|: {self.critical_value:.6g}, with size {self.size:.4g}"
            if np.isfinite(self.critical_value)
            else "No |D| attains this level"
        )
        return report.Report(
            f"Pairwise comparisons at alpha = {self.alpha:g} ({method})",
            [rows],
            [f"{constant}. Asymptotic constant: {self.critical_value_asymptotic:.6g}."],
        )

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def maximum_law(null: NullDistribution, of_means: bool) -> NullDistribution:
    """The law of the largest |D|, on the scores and with the settings of a test's law."""
    return replace(
        null,
        model=pairwise_maximum(cast(ScoreModel, null.model), of_means),
        side="upper",
        title=f"{null.title}, largest pairwise |D|",
    )


def compare(
    null: NullDistribution,
    sums: np.ndarray,
    of_means: bool,
    labels: tuple[Any, ...],
    names: tuple[str, ...],
    alpha: float,
) -> Comparisons:
    alpha = checks.probability("alpha", alpha)
    null = maximum_law(null, of_means)
    model = cast(ScoreModel, null.model)
    differences = model.form.coordinates(sums - model.scores.mean).reshape(-1, len(names)).T.ravel()
    sizes = sorted(set(abs(differences).tolist()))
    found, cut = null.by_one_method(lambda: (null.tails(sizes), null.critical_value(alpha)))
    tails = dict(zip(sizes, found, strict=True))
    sources = {tail.origin for tail in found} | {Source(cut.method, "", cut.n_resamples)}
    least_sure = max(sources, key=lambda source: list(METHODS).index(source.method))
    row_tails = [tails[size] for size in abs(differences).tolist()]
    pairs = list(itertools.combinations(labels, 2))
    rows = []
    for (name, pair), d in zip(itertools.product(names, pairs), differences.tolist(), strict=True):
        p = max(tails[abs(d)].at_least, SMALLEST_P)
        rows.append((*pair, name, d, p, null.pvalue_asymptotic(abs(d)), p <= alpha * LEVEL_SLACK))
    return Comparisons(
        alpha,
        least_sure.method,
        cut.value,
        null.critical_value_asymptotic(alpha),
        cut.size,
        tuple(rows),
        tuple(aspect for aspect in model.aspects or [""] * len(names) for _ in pairs),
        tuple(tail.interval for tail in row_tails),
        null,
        max(source.n_draws or 0 for source in sources) or None,
        null.seed_of(least_sure),
        tuple(tail.origin.method for tail in row_tails),
    )
