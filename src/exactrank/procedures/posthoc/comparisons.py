"""The result of multiple comparisons, in the forms that go into a paper."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import plots
from ...bounds import as_pvalues, with_bounds_marked
from ...cautions import Caution, clauses_of, sentence_of, with_cautions
from ...digits import supported_digits
from ...engines.law import SMALLEST_P, Tail
from ...inference.constants import safe_constant, uncertain_constant
from ...inference.distribution import NullDistribution
from ...inference.methods import METHODS
from ...statistics.score_model import ScoreModel
from ...stored import Stored, cached
from ...text import listed, printable
from ..results import report, sentences
from ..results.groups import mean_ranks
from . import adjustment, letters
from .families import Family
from .pair_shifts import pair_shifts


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
SUMMARY = "alpha method critical_value critical_value_asymptotic size n_resamples seed"
RULES = "control ranking step_down alternative direction protected notes"


@dataclass(frozen=True, eq=False, repr=False)
class Comparisons(Stored):
    """Pairs of groups on every score. A positive statistic means higher scores in group1."""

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
    control: Any = None
    ranking: str = "joint"
    step_down: bool = False
    alternative: str = "two-sided"
    protected: bool = False
    notes: tuple[str, ...] = ()
    family: Family | None = None  # None in a pickle of version 1
    upper_bounds: tuple[bool, ...] | None = None  # None in older pickles; see `is_upper_bound`
    boundary: float | None = None  # the greatest attainable value below the critical one
    critical_value_interval: tuple[float, float] | None = None
    size_interval: tuple[float, float] | None = None
    cautions: tuple[Caution, ...] = ()  # These are the test's, which hold here too.

    @cached
    def is_upper_bound(self) -> tuple[bool, ...]:
        """Whether each row's adjusted p-value only bounds the true one from above."""
        ends = self.pvalue_intervals
        return self.upper_bounds or tuple(end is not None and not end[0] for end in ends)

    @cached
    def _rows(self) -> list[Row]:
        return [Row(*row) for row in self.rows]

    @cached
    def labels(self) -> tuple[Any, ...]:
        """The groups, in order."""
        if self.family and self.family.data:
            return self.family.data.labels
        return tuple(dict.fromkeys(label for row in self.rows for label in row[:2]))

    @cached
    def _alone(self) -> list[Tail]:
        """The unadjusted tail of each row."""
        family = self.family
        assert family is not None
        by_score = np.reshape([row.statistic for row in self._rows], (family.n_scores, -1))
        tails = adjustment.alone(family, family.extremeness(by_score.T.ravel() * family.signs))
        return [
            tail for score in range(family.n_scores) for tail in tails[score :: family.n_scores]
        ]

    @cached
    def _more_columns(self) -> dict[str, list[Any]]:
        """These are computed when they are first shown."""
        if (family := self.family) is None:
            return {"is_upper_bound": list(self.is_upper_bound)}
        shifts = np.tile(pair_shifts(family, self.alpha), (family.n_scores, 1))
        shifts[np.equal(self.aspects, "scale")] = math.nan
        names = ["estimate"] if family.is_joint else ["estimate", "low", "high"]
        return {
            "pvalue_unadjusted": [
                # The adjusted p-value bounds it too, where the draws or their error do no better.
                min(max(tail.at_least, SMALLEST_P), row.pvalue)
                for tail, row in zip(self._alone, self._rows, strict=True)
            ],
            **dict(zip(names, shifts.T.tolist(), strict=False)),
            "is_upper_bound": list(self.is_upper_bound),
            "is_upper_bound_unadjusted": [tail.is_bound for tail in self._alone],
        }

    @property
    def table(self) -> Any:
        """A DataFrame, ordered by score and then by pair."""
        import pandas as pd

        frame = pd.DataFrame(list(self.rows), columns=list(COLUMNS)).assign(**self._more_columns)
        frame = frame.assign(caution=clauses_of(self.cautions)) if self.cautions else frame
        return with_bounds_marked(frame)

    def bounds(self) -> set[float]:
        """Return the adjusted p-values that are only upper bounds."""
        return {row.pvalue for row in itertools.compress(self._rows, self.is_upper_bound)}

    def _on(self, score: str | None) -> list[Row]:
        names = list(dict.fromkeys(row.score for row in self._rows))
        if score is not None and score not in names:
            raise ValueError(f"there is no score {score!r}; the scores are {listed(names)}")
        return [row for row in self._rows if score in (None, row.score)]

    def matrix(self, score: str | None = None) -> Any:
        """Return groups × groups: the adjusted p-values, or NaN for a pair that was not compared.

        With several scores and none named, it has each pair's least.
        """
        import pandas as pd

        places = {label: index for index, label in enumerate(self.labels)}
        values = np.where(np.eye(len(places)), 1.0, math.nan)
        for row in self._on(score):
            i, j = places[row.group1], places[row.group2]
            values[i, j] = values[j, i] = np.fmin(values[i, j], row.pvalue)
        return as_pvalues(pd.DataFrame(values, list(self.labels), list(self.labels)), self.bounds())

    def _mean_ranks(self) -> np.ndarray:
        data = self.family.data if self.family else None
        if data is None or self.family is None:
            return np.zeros(len(self.labels))
        return mean_ranks(data, self.family.test.model)[:, 0]

    def _alike_sets(self, score: str | None) -> list[list[int]]:
        if self.control is not None:
            raise ValueError("letters need all pairs; leave out control=, or use matrix()")
        differing = [list(map(self.labels.index, row[:2])) for row in self._on(score) if row.reject]
        return letters.alike_sets(
            np.argsort(-self._mean_ranks(), kind="stable").tolist(), differing
        )

    def letters(self, score: str | None = None) -> dict[Any, str]:
        """Groups that share no letter differ. "a" goes to the highest mean rank."""
        marks = letters.letters(self._alike_sets(score), len(self.labels))
        return dict(zip(self.labels, marks, strict=True))

    def _critical_difference(self) -> float | None:
        """Return the critical difference in mean ranks, where one distance decides every pair."""
        family, model = self.family, self.null.model
        if not (family and isinstance(model, ScoreModel) and model.kinds == ("rank",)):
            return None
        ranks, first = self._mean_ranks(), max(self._rows, key=lambda row: abs(row.statistic))
        gaps = [ranks[self.labels.index(a)] - ranks[self.labels.index(b)] for a, b, *_ in self.rows]
        unit = gaps[self._rows.index(first)] / (first.statistic or math.nan)
        is_even = np.allclose(gaps, [unit * row.statistic for row in self._rows])
        return unit * self.critical_value if is_even and not self.step_down else None

    def plot(self, ax: Any = None) -> Any:
        """Draw a critical-difference diagram for all pairs in blocks, and else each pair's gap."""
        return plots.with_warning(self._drawn(ax), sentence_of(self.cautions))

    def _drawn(self, ax: Any) -> Any:
        title = self._title()
        is_blocked = self.family and self.family.is_blocked and self.family.n_scores == 1
        if is_blocked and self.control is None:
            diagram = self.labels, self._mean_ranks(), self._alike_sets(None)
            return plots.critical_difference(*diagram, self._critical_difference(), title, ax)
        more, several = self._more_columns, len({row.score for row in self._rows}) > 1
        names = [
            f"{row.group1} - {row.group2}" + (f" ({row.score})" if several else "")
            for row in self._rows
        ]
        rejected = [row.reject for row in self._rows]
        if "low" in more and not np.isnan(more["estimate"]).any():
            points = [more[name] for name in ("estimate", "low", "high")]
            label = "shift, with simultaneous intervals"
        else:
            points, label = [[row.statistic for row in self._rows]] * 3, "standardized difference D"
        return plots.differences(names, np.array(points), rejected, label, title, ax)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        columns: dict[str, Any] = {
            **dict(zip(COLUMNS, zip(*self.rows, strict=True), strict=True)),
            "aspect": [aspect or None for aspect in self.aspects],
            "pvalue_interval": self.pvalue_intervals,
            "method": self.pvalue_methods or [self.method] * len(self.rows),
            **self._more_columns,
        }
        if self.family:
            columns["method_unadjusted"] = [tail.origin.method for tail in self._alone]
        rows = [
            dict(zip(columns, report.plain(row), strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
        fields = {name: report.plain(getattr(self, name)) for name in f"{SUMMARY} {RULES}".split()}
        return {
            **fields,
            "cautions": [caution.to_dict() for caution in self.cautions],
            "table": rows,
        }

    @property
    def direction(self) -> str | None:
        """What one-sided comparisons look for, such as "treatment > placebo"."""
        sign = report.SIGNS.get(self.alternative)
        return sign and f"treatment {sign} {printable(self.control)}"

    def _title(self) -> str:
        control = None if self.control is None else printable(self.control)
        title = "Pairwise comparisons" if control is None else f"Comparisons with {control}"
        words = {
            "each pair ranked apart": self.ranking == "pairwise",
            f"one-sided ({self.direction})": self.direction,
            "step-down": self.step_down,
            "protected": self.protected,
        }
        return ", ".join([f"{title} at alpha = {self.alpha:g}", *filter(words.get, words)])

    def sentence(self) -> str:
        """Return the comparisons as a paper states them."""
        return with_cautions(sentences.of_comparisons(self, self._title()), self.cautions)

    def _shown_columns(self) -> dict[str, list[str]]:
        digits = 4 if self.seed is not None or not all(self.pvalue_intervals) else 6
        rows, more = self._rows, self._more_columns

        columns = {
            "group 1": [printable(row.group1) for row in rows],
            "group 2": [printable(row.group2) for row in rows],
            "score": [printable(row.score) for row in rows],
        }
        if not np.isnan(more.get("estimate", math.nan)).all():
            clock = self.family and self.family.data and self.family.data.clock
            texts = {
                name: [report.shift_text(x, clock) for x in more[name]]
                for name in more.keys() & {"estimate", "low", "high"}
            }
            columns["shift"] = texts["estimate"]
            if "low" in texts:
                ends = zip(texts["low"], texts["high"], strict=True)
                columns["interval"] = [f"{low} to {high}" if low else "" for low, high in ends]
        columns["D"] = [f"{row.statistic: .4f}" for row in rows]
        if self.family:
            pairs = zip(more["pvalue_unadjusted"], self._alone, strict=True)
            columns["unadjusted p"] = [
                report.p_text(p, tail.is_bound, 4, tail.interval) for p, tail in pairs
            ]
        adjusted = zip(rows, self.is_upper_bound, self.pvalue_intervals, strict=True)
        columns["adjusted p"] = [
            report.p_text(row.pvalue, is_bound, digits, ends) for row, is_bound, ends in adjusted
        ]
        columns["asymptotic p"] = [report.p_text(row.pvalue_asymptotic) for row in rows]
        findings = (f"differ in {aspect}" if aspect else "differ" for aspect in self.aspects)
        columns["verdict"] = [
            text if row.reject else "" for row, text in zip(rows, findings, strict=True)
        ]
        return columns

    def _safe_constant(self) -> str:
        if (ends := self.critical_value_interval) and ends[0] < ends[1]:
            return uncertain_constant(self.critical_value, ends)
        boundary = self.critical_value if self.boundary is None else self.boundary
        return safe_constant(self.critical_value, boundary)

    def _report(self) -> report.Report:
        columns = self._shown_columns()
        notes = [*self.notes, *filter(None, [sentence_of(self.cautions)])]
        method = report.method_text(self.method, self.n_resamples, self.seed)
        if others := [
            name for name in METHODS if name != self.method and name in self.pvalue_methods
        ]:
            method = ", ".join(METHODS[name].title for name in others) + f" and {method}"
        used = {tail.origin.method for tail in self._alone} if self.family else set()
        if used - {self.method}:
            titles = (METHODS[name].title for name in METHODS if name in used)
            notes.append(f"Unadjusted p: {' and '.join(titles)}.")
        d = "|D|" if self.alternative == "two-sided" else "one-sided D"
        when = " at the first step" if self.step_down else ""
        size = f"{self.size:.{supported_digits(self.size, self.size_interval, 4)}g}"
        constant = f"No {d} attains this level"
        if np.isfinite(self.critical_value):
            constant = f"Critical {d}{when}: {self._safe_constant()}, with size {size}"
        return report.Report(
            f"{self._title()} ({method})",
            [[list(columns), *zip(*columns.values(), strict=True)]],
            [f"{constant}. By the approximation: {self.critical_value_asymptotic:.6g}.", *notes],
        )

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()
