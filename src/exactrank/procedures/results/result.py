"""The result of any test."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from ... import checks, plots
from ...cautions import Caution, sentence_of, with_cautions
from ...design.cells import log_arrangements
from ...design.counts import Counts
from ...design.layouts import Variables
from ...design.observations import Observations
from ...docstrings import public
from ...engines.law import ErrorKind
from ...inference.distribution import NullDistribution
from ...inference.settings import MethodOptions
from ...stored import Stored, cached
from ..estimation.estimands import ConfidenceInterval
from ..options import LookOptions, Side
from ..posthoc.families import Family, Rules
from ..posthoc.pairwise import Comparisons, compare
from ..registry import PROCEDURES, Procedure, find
from ..series.change import change_point
from . import by_stratum, figures, parts, report, sentences, stored_forms, verdicts
from .counts import describe_counts
from .groups import Group, describe_groups


@dataclass(frozen=True, eq=False, repr=False)
class Result(Stored):
    """A test's statistic and p-value, how they were computed, and the distribution behind them.

    The manual's reference page explains each field.
    """

    test: str
    statistic: float
    pvalue: float
    method: str
    alternative: str
    pvalue_asymptotic: float
    df: int | None
    z: float | None
    pvalue_interval: tuple[float, float] | None
    pvalue_fraction: Fraction | None
    midp: float | None
    n_resamples: int | None
    seed: int | None
    engine: str
    labels: tuple[Any, ...]
    sizes: tuple[int, ...]
    n_blocks: int | None
    n_uninformative_blocks: int
    ties: tuple[int, int]  # runs, and the observations in them
    notes: tuple[str, ...]
    responses: tuple[Any, ...]
    null: NullDistribution
    score_sums: np.ndarray | None = field(default=None)  # in the model's own integer units
    error_kind: ErrorKind = "none"
    is_upper_bound: bool = False
    data: Observations | None = None  # None in a pickle of version 1
    options: str = ""  # the test's own keywords, where they are not its defaults
    log10_below_floats: float | None = None  # of a p-value that underflows, if the method knows it
    details: dict[str, str] = field(default_factory=dict)  # such as the doses that were used
    definition: Procedure | None = None  # A pickle leaves it behind, and finds it by its name.
    cautions: tuple[Caution, ...] = ()  # The notes have their texts too.
    margins: tuple[float, ...] = ()  # A moved null value has one, and equivalence has two.

    transient = ("definition",)

    @classmethod
    def deferred(
        cls,
        procedure: Procedure,
        statistic: float,
        pvalue: float,
        in_full: Callable[[], "Result"],
        **known: Any,
    ) -> "Result":
        """Return a counted result that takes its other fields from `in_full`, once one is read."""
        result = object.__new__(cls)
        vars(result).update(
            test=procedure.name,
            statistic=statistic,
            pvalue=pvalue,
            method="exact",
            pvalue_interval=(pvalue, pvalue),
            error_kind="none",
            is_upper_bound=False,
            log10_below_floats=None,
            definition=procedure,
            _in_full=in_full,
            **known,
        )
        return result

    if not TYPE_CHECKING:  # A type checker would take it to allow any name.

        def __getattr__(self, name: str) -> Any:
            if name in self.__dataclass_fields__ and (in_full := vars(self).get("_in_full")):
                for key, value in vars(in_full()).items():
                    vars(self).setdefault(key, value)
                vars(self).pop("_in_full", None)
            return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.__dataclass_fields__})

    @classmethod
    def migrate(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        return stored_forms.migrated(fields, version)

    @property
    def log10_pvalue(self) -> float:
        """It goes below -300 where the method can."""
        if self.log10_below_floats is not None:
            return self.log10_below_floats
        return math.log10(self.pvalue) if self.pvalue else -math.inf  # Version 1 may hold a 0.

    @property
    def is_proven(self) -> bool:
        """Whether `pvalue_interval` is certain to contain the p-value."""
        return self.error_kind in ("none", "proven")

    @property
    def procedure(self) -> Procedure | None:
        """The test's definition. It is None in a pickle of a user's test that is not registered."""
        plain = self.definition or PROCEDURES.get(self.test)
        return plain and plain.for_data(self.data)

    @property
    def changed_options(self) -> dict[str, str]:
        """The keywords that differ from their defaults, as `options` lists them."""
        return dict(re.findall(r"(\w+)=(.*?)(?= \w+=|$)", self.options))

    @cached
    def estimate(self) -> float | None:
        """The estimate of the test's parameter, if it has one."""
        estimand = self.procedure and self.procedure.estimand
        if not (estimand and self.data) or self.data.baselines:  # It would not be adjusted.
            return None
        return estimand.estimate(self.data)

    @property
    def effect_size(self) -> float | None:
        """The rank-biserial correlation, epsilon squared or Kendall's W, if the test has one."""
        size = self.procedure and self.procedure.effect_size
        # Against a margin it would describe the shifted data. Pairs have it about their mu.
        is_moved = len(self.margins) > (0 if self.n_zeros is None else 1)
        is_adjusted = self.data and self.data.baselines
        return size.of(self) if size and not (is_moved or is_adjusted) else None

    @property
    def effect_size_name(self) -> str | None:
        size = self.procedure and self.procedure.effect_size
        return size.name if size and self.effect_size is not None else None

    @property
    def is_correlation(self) -> bool:
        return bool(self.procedure and isinstance(self.procedure.layout, Variables))

    @property
    def change_point(self) -> int | None:
        """The number of values before the likeliest change, in Pettitt's test."""
        has_one = self.data and self.test == "pettitt" and len(self.data.counts) == 1
        return change_point(self.data, self.alternative) if self.data and has_one else None

    @property
    def n_zeros(self) -> int | None:
        """The number of differences that are zero, in a test of pairs."""
        is_paired = self.procedure and self.procedure.layout.takes_differences
        return self.n_uninformative_blocks if is_paired else None

    @property
    def score_names(self) -> tuple[str, ...]:
        is_named = self.procedure and self.procedure.needs.multivariate and len(self.responses) > 1
        return tuple(map(str, self.responses)) if is_named else self.null.model.scored.names

    @property
    def centred_sums(self) -> Any:
        """The sums less their null means, as groups × scores: Rublík's (2011) (1.12) and (1.38)."""
        return parts.Parts.of(self).centred_sums()

    @property
    def covariance(self) -> Any:
        """The null covariance of `centred_sums`: Rublík's (2011) (1.14), Sen's (3.13) times n²."""
        return parts.Parts.of(self).covariance()

    @property
    def mean_scores(self) -> Any:
        """The mean scores of Sen's (2.12), as groups × scores."""
        return parts.Parts.of(self).mean_scores()

    @property
    def score_covariance(self) -> Any:
        """The covariance of the scores within blocks: Sen's (3.12)."""
        return parts.Parts.of(self).score_covariance()

    @property
    def components(self) -> dict[str, float]:
        """The chi-square statistic of each score on its own, where there are several."""
        if len(self.score_names) < 2 or self.score_sums is None:
            return {}
        values = parts.components(self.null.model, self.score_sums)
        return dict(zip(self.score_names, values, strict=True))

    @cached
    def groups(self) -> list[Group] | None:
        """Each group's label, n, medians and mean ranks."""
        if self.data is None or (self.procedure and not self.procedure.layout.has_groups):
            return None
        if isinstance(self.data, Counts):
            return describe_counts(self.data)
        if self.procedure and self.procedure.wording.groups:
            return self.procedure.wording.groups(self.data)
        return describe_groups(self.data, self.null.model)

    @property
    def direction(self) -> str | None:
        """What a one-sided test looks for, such as "treated > control"."""
        return report.direction_text(self)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the exact interval for the estimate. After a one-sided test it is one-sided too.

        Parameters
        ----------
        confidence_level : float
            The least coverage that is wanted.

        Returns
        -------
        ConfidenceInterval
            It has `low`, `high` and the `confidence_level` that it attains.

        Examples
        --------
        >>> from exactrank import mannwhitneyu
        >>> tuple(mannwhitneyu([5, 7, 8, 9], [1, 2, 4, 6]).confidence_interval())
        (-1.0, 8.0)
        """
        interval = self._interval(checks.probability("confidence_level", confidence_level))
        if interval is None and self.data and self.data.baselines:
            raise ValueError("a test with covariates has no estimate, and so no interval")
        if interval is None:
            having = [
                n for n, test in PROCEDURES.items() if test.estimand and test.estimand.has_interval
            ]
            raise ValueError(
                f"{self.test} needs {estimand.needs} for a confidence interval"
                if (estimand := self.procedure and self.procedure.estimand)
                and estimand.has_interval
                else f"{self.test} has no confidence interval; see {', '.join(having)}"
            )
        return interval

    def _interval(self, level: float) -> ConfidenceInterval | None:
        estimand = self.procedure and self.procedure.estimand
        if not (estimand and self.data) or self.estimate is None:
            return None
        side = "two-sided" if self.alternative == "equivalence" else self.alternative
        known = vars(self).setdefault("_intervals", {})  # A report asks for one several times.
        if (key := (level, side)) not in known:
            known[key] = estimand.interval_of(self.data, level, side, self.null)
        return known[key]

    def _shown_interval(self, confidence_level: float) -> ConfidenceInterval | None:
        """Two one-sided tests agree with an interval that has twice their risk."""
        level = checks.probability("confidence_level", confidence_level)
        if self.alternative == "equivalence" and level > 0.5:
            level = round(2 * level - 1, 12)
        return self._interval(level)

    def verdict(self, confidence_level: float = 0.95) -> str:
        """Say what a test against a margin has shown, at the level 1 − confidence_level."""
        interval = self._shown_interval(confidence_level)
        return verdicts.of_margins(self, interval, round(1 - confidence_level, 12))

    def by_stratum(self, confidence_level: float = 0.95) -> Any:
        """Return a DataFrame of each stratum's own estimate, with its two-sided interval."""
        import pandas as pd

        level = checks.probability("confidence_level", confidence_level)
        return pd.DataFrame(by_stratum.estimates(self, level)).set_index("stratum")

    def plot_strata(self, ax: Any = None, confidence_level: float = 0.95) -> Any:
        """Draw a forest plot: each stratum's estimate and interval, and the common ones."""
        level = checks.probability("confidence_level", confidence_level)
        ax = by_stratum.forest(self, level, figures.title_of(self), ax)
        return plots.with_warning(ax, sentence_of(self.cautions))

    @property
    def n_arrangements(self) -> int:
        """How many ways there are to assign the observations to the groups, within any blocks."""
        return self.null.n_arrangements

    @property
    def log10_arrangements(self) -> float:
        return log_arrangements(self.null.model.counts) / math.log(10)

    def to_dict(self, confidence_level: float = 0.95) -> dict[str, Any]:
        """Return the fields as plain values that JSON can hold. A fraction is text, like "1/35"."""
        return stored_forms.as_plain(self, confidence_level)

    @public
    def pairwise(
        self,
        alpha: float = 0.05,
        control: Any = None,
        ranking: Literal["joint", "pairwise"] = "joint",
        step_down: bool = False,
        alternative: Side = "two-sided",
        protected: bool = False,
        **options: Unpack[MethodOptions],
    ) -> Comparisons:
        """Find which groups differ, by the method that the test was asked for.

        Parameters
        ----------
        alpha : float
            The chance of any false rejection among the comparisons.
        alternative : {"two-sided", "less", "greater"}
            With a `control`, "greater" seeks the treatments above it.

        Returns
        -------
        Comparisons

        Examples
        --------
        >>> from exactrank import kruskal
        >>> result = kruskal([1, 2, 3, 5], [4, 6, 7, 8], [9, 10, 11, 12])
        >>> steel = result.pairwise(control=1, ranking="pairwise", alternative="greater")
        >>> steel.table["pvalue"].round(4).tolist()
        [0.0519, 0.0266]
        """
        if self.margins and self.n_zeros is None:
            raise ValueError("a test against a margin makes one comparison, and has no others")
        rules = Rules(control, ranking, step_down, alternative, protected)
        null = self.null.using(**{"method": self.null.settings.method, **options})  # type: ignore[arg-type]
        family = Family.of(find(self.procedure or self.test), null, self.data, self.labels, rules)
        return compare(self, family, rules, alpha)

    @property
    def null_statistic(self) -> float:
        """The statistic on the scale of `null`: in Fisher's test of 2 × 2, the first cell."""
        if self.data and self.procedure and self.procedure.wording.shown:
            return self.null.model.of_data(self.data)[0]
        return self.statistic

    def rejection_probability(self, alpha: float = 0.05) -> float:
        """Return Sen's randomized test (3.17), of size exactly alpha: 1, gamma or 0 here."""
        if self.null.model.own_methods or self.alternative == "equivalence":
            raise ValueError("only a plain permutation test has a randomized form")
        if self.null.is_doubled:
            laws = map(self.null.one_sided, ("upper", "lower"))
            return sum(replace(self, null=law).rejection_probability(alpha / 2) for law in laws)
        cut = self.null.critical_value(alpha)
        excess = self.null.turn(self.null_statistic) - self.null.turn(cut.boundary)
        if abs(excess) <= self.null.model.tolerance(self.null_statistic):
            return cut.gamma
        return float(excess > 0)

    def plot(self, ax: Any = None) -> Any:
        """Draw the null distribution and its approximation, with the observed statistic marked."""
        ax = self.null.plot(self.null_statistic, ax, label=report.pvalue_text(self))
        return plots.with_warning(ax, sentence_of(self.cautions))

    @public
    def plot_data(
        self,
        ax: Any = None,
        response: int = 0,
        *,
        comparisons: Comparisons | None = None,
        marks: Literal["auto", "brackets", "letters"] = "auto",
        **look: Unpack[LookOptions],
    ) -> Any:
        """Draw the data: points by group, stacked shares, survival curves, or a series.

        Parameters
        ----------
        response : int
            Which of several.
        comparisons : Comparisons, optional
            Those of `pairwise`, to mark above the groups.
        marks : {"auto", "brackets", "letters"}
            How they are marked.
        labels : sequence, optional
            Other names for the groups.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from exactrank import kruskal
        >>> result = kruskal([1, 2, 3, 5], [4, 6, 7, 8], [9, 10, 11, 12])
        >>> result.plot_data(comparisons=result.pairwise(), ylabel="yield").get_ylabel()
        'yield'
        """
        added = figures.marks_of(comparisons, self.labels, marks) if comparisons else plots.Marks()
        return figures.of_data(
            self, response, plots.Look(**look), added, figures.title_of(self), ax
        )

    def sentence(self, confidence_level: float = 0.95) -> str:
        """Return the result as a paper states it. A sampled p-value shows only its sure digits."""
        text = sentences.of_result(self, self._shown_interval(confidence_level))
        return with_cautions(f"{text} {self.verdict(confidence_level)}".strip(), self.cautions)

    def __iter__(self) -> Iterator[float]:
        """Allow `statistic, pvalue = result`."""
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        return (
            f"Result(test={self.test!r}, statistic={self.statistic!r}, "
            f"pvalue={self.pvalue!r}, method={self.method!r}"
            + (", is_upper_bound=True" if self.is_upper_bound else "")
            + (f", direction={self.direction!r})" if self.direction else ")")
        )

    def _report(self, confidence_level: float = 0.95) -> report.Report:
        interval = self._shown_interval(confidence_level)
        tables = [report.result_rows(self, interval), report.group_rows(self)]
        tables.append(by_stratum.table(self, confidence_level))
        notes = [*filter(None, [self.verdict(confidence_level)]), *self.notes]
        notes += report.group_notes(self)
        shown = list(filter(None, tables))
        return report.Report(f"{self.null.title} test", shown, notes, n_headless=1)  # type: ignore[arg-type]

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the report, as `print` shows it."""
        return self._report(confidence_level).text()

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._report().html()


for _name in Result.__dataclass_fields__.keys() & vars(Result):
    delattr(Result, _name)  # A default on the class would hide a field that is yet to be found.
