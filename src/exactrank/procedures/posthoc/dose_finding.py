"""The highest dose with no effect, by a step-down trend test (Tukey, Ciminera and Heyse 1985).

Each dose is tested with the control and the doses below it, and differs only if every higher one
does. That is a closed test, so the chance of any false finding is at most alpha, provided that the
response is monotone in the dose.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from ... import checks, plots
from ...bounds import with_bounds_marked
from ...cautions import Caution, clauses_of, with_cautions
from ...design.observations import Observations
from ...engines.law import LEVEL_SLACK
from ...inference.methods import METHODS
from ...stored import JSON_VERSION, Stored
from ...text import printable
from ..calls import OF_DATA, OF_GROUPS
from ..counts import litters
from ..named.linear_trend import doses_of
from ..options import Call, LookOptions, StepOptions
from ..parsing import parse_call
from ..registry import Procedure, find
from ..results import figures, report, sentences
from ..results.result import Result
from ..run import find_result, observe_samples, run_test
from ..signatures import public_strata


@dataclass(frozen=True, eq=False, repr=False)
class DoseFinding(Stored):
    """A trend test of each dose, with the control and the doses below it."""

    results: tuple[Result, ...]  # from the lowest dose up
    alpha: float

    @property
    def labels(self) -> tuple[Any, ...]:
        return self.results[-1].labels

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """The cautions of the test of all the doses."""
        return self.results[-1].cautions

    @property
    def _deciding(self) -> list[Result]:
        """The test with the largest p-value from each dose up."""
        return [
            max(self.results[at:], key=lambda result: result.pvalue)
            for at in range(len(self.results))
        ]

    @property
    def _n_without_effect(self) -> int:
        return sum(step.pvalue > self.alpha * LEVEL_SLACK for step in self._deciding)

    @property
    def no_effect_dose(self) -> Any:
        """The highest dose that is not shown to differ, or the control if all do."""
        return self.labels[self._n_without_effect]

    @property
    def lowest_effect_dose(self) -> Any:
        """The lowest dose that differs from the control, or None if none does."""
        return (*self.labels, None)[self._n_without_effect + 1]

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "dose": own.labels[-1],
                "n": own.sizes[-1],
                "statistic": own.statistic,
                "pvalue": deciding.pvalue,
                "reject": at >= self._n_without_effect,
                "pvalue_unadjusted": own.pvalue,
                "pvalue_asymptotic": max(step.pvalue_asymptotic for step in self.results[at:]),
                "method": deciding.method,
                "is_upper_bound": deciding.is_upper_bound,
                "method_unadjusted": own.method,
                "is_upper_bound_unadjusted": own.is_upper_bound,
            }
            for at, (own, deciding) in enumerate(zip(self.results, self._deciding, strict=True))
        ]

    @property
    def table(self) -> Any:
        """A DataFrame with a row for each dose after the control. `pvalue` is made monotone."""
        import pandas as pd

        frame = pd.DataFrame(self._rows())
        frame = frame.assign(caution=clauses_of(self.cautions)) if self.cautions else frame
        return with_bounds_marked(frame)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        names = "alpha", "no_effect_dose", "lowest_effect_dose"
        fields = {name: getattr(self, name) for name in names} | {"table": self._rows()}
        return {
            "format_version": JSON_VERSION,
            "test": self.results[-1].test,
            **report.plain(fields),
            "cautions": [caution.to_dict() for caution in self.cautions],
        }

    def sentence(self) -> str:
        """Return the finding as a paper states it."""
        last, at = self.results[-1], self._n_without_effect
        how = sentences.methods_phrase(result.method for result in self.results)
        phrases = [f" (adjusted p {sentences.p_of(step)})" for step in self._deciding]
        none = f"the no-effect dose is {printable(self.no_effect_dose)}"
        none = none + phrases[at - 1] if at else "no dose above the control is without effect"
        lowest = "no dose is shown to have an effect"
        if at < len(phrases):
            lowest = f"the lowest-effect dose is {printable(self.lowest_effect_dose)}{phrases[at]}"
        rules = f"alpha = {self.alpha:g}, {last.alternative}, {how}; N = {sum(last.sizes):,}"
        text = f"Step-down {last.null.title} test ({rules}): {none}, and {lowest}."
        return with_cautions(text, self.cautions)

    def plot(self, ax: Any = None, **look: Unpack[LookOptions]) -> Any:
        """Draw the dose response with its no-effect dose. It takes the keywords of `plot_data`."""
        above = {at: f"p {sentences.p_of(step)}" for at, step in enumerate(self._deciding, 1)}
        caption = f"Adjusted p-values of a trend up to each dose ({self.results[-1].alternative})."
        marks, last = plots.Marks((), above, caption, self._n_without_effect), self.results[-1]
        title = f"Step-down {last.null.title} test at alpha = {self.alpha:g}"
        return figures.of_data(last, 0, plots.Look(**look), marks, title, ax)

    def _report(self) -> report.Report:
        rows = [["dose", "n", "statistic", "unadjusted p", "adjusted p", "method", "verdict"]]
        for row, result, deciding in zip(self._rows(), self.results, self._deciding, strict=True):
            pvalues = (
                report.p_text(step.pvalue, step.is_upper_bound, 4, step.pvalue_interval)
                for step in (result, deciding)
            )
            cells = (
                f"{row['n']:,}",
                f"{result.statistic:.6g}",
                *pvalues,
                METHODS[result.method].title,
            )
            rows.append([printable(row["dose"]), *cells, "differs" if row["reject"] else ""])
        lowest, last = self.lowest_effect_dose, self.results[-1]
        none = " (the control)" if not self._n_without_effect else ""
        notes = [
            f"No-effect dose: {self.no_effect_dose}{none}. "
            f"Lowest-effect dose: {'none' if lowest is None else lowest}.",
            "A dose that is not shown to differ may still have an effect.",
            *(caution.text for caution in self.cautions),
        ]
        title = f"Step-down {last.null.title} test at alpha = {self.alpha:g} ({last.alternative})"
        return report.Report(title, [rows], notes)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def _for_the_lowest(tested: Mapping[str, Any], labels: Sequence[Any], k: int) -> dict[str, Any]:
    """Return the test's keywords for the first k groups."""
    keywords = dict(tested)
    if keywords.get("doses") is not None:
        keywords["doses"] = doses_of(keywords["doses"], tuple(labels))[:k]
    if keywords.get("spacings") is not None:
        keywords["spacings"] = np.ravel(keywords["spacings"])[: k - 1]
    if keywords.get("peak") is not None or not isinstance(keywords.get("weights"), str | None):
        raise ValueError("a peak, or weights of pairs, cannot follow the steps down; give spacings")
    return keywords


def stepping_down(
    procedure: Procedure,
    data: Observations,
    call: Call,
    alpha: float,
    responses: Sequence[Any] = (),
    of_all: Result | None = None,
) -> DoseFinding:
    """`of_all` is the test of all doses, if that has been run."""
    alpha, k = checks.probability("alpha", alpha), len(data.labels)
    if not procedure.needs.trend:
        raise ValueError(
            f"{procedure.name} is no test of a trend; use one such as jonckheere or shirley"
        )

    def of_lowest(n: int) -> Result:
        narrowed = replace(call, tested=_for_the_lowest(call.tested, data.labels, n))
        if n == k:
            return run_test(procedure, data, narrowed, responses)
        return find_result(procedure, data.of_groups(range(n)), narrowed, responses)

    return DoseFinding((*map(of_lowest, range(2, k)), of_all or of_lowest(k)), alpha)


@public_strata
def step_down_trend(
    *samples: Any, test: Any = "jonckheere", alpha: float = 0.05, **options: Unpack[StepOptions]
) -> DoseFinding:
    """Find the no-effect dose: test all doses, drop the highest, rank again, and so on.

    The control comes first, and then the doses in ascending order. For `cochran_armitage`, give
    one table, and with a row for each litter `cluster` and `doses` as that test takes them.

    Parameters
    ----------
    test : str or callable
        Any test of a trend.
    alpha : float
        The chance of any false finding.

    Returns
    -------
    DoseFinding
        It has `table`, `no_effect_dose`, `lowest_effect_dose` and each step's `results`.

    Examples
    --------
    >>> found = step_down_trend([1, 4, 2], [3, 2, 5], [6, 8, 7], labels=[0, 10, 30])
    >>> found.no_effect_dose, found.lowest_effect_dose
    (10, 30)
    """
    procedure, cluster = find(test), options.pop("cluster", None)
    call = parse_call(
        procedure, options, [*OF_DATA, *(OF_GROUPS if not procedure.needs.blocked else [])]
    )
    if cluster is not None:
        if not procedure.layout.is_table or len(samples) != 1:
            raise ValueError("cluster is for one table, with test='cochran_armitage'")
        return stepping_down(
            procedure, *litters.of_table(procedure, samples[0], cluster, call), alpha
        )
    return stepping_down(procedure, observe_samples(procedure, samples, call), call, alpha)
