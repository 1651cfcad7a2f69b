"""An experiment's effects as rows, a report, a sentence and a figure."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import plots
from ...cautions import clauses_of, with_cautions
from ...inference.settings import Settings
from ...stored import Stored, cached
from ...text import printable
from ..features.adjust import with_bounds
from ..registry import PROCEDURES
from ..results import sentences
from ..results.report import Report
from .effects import Effect, at_level
from .experiment import Experiment


def _test_of(effect: Effect) -> str:
    return PROCEDURES[effect.test].title if effect.test in PROCEDURES else effect.test


def _method_of(effect: Effect) -> str:
    if effect.is_exact or effect.method == "asymptotic":
        return sentences.method_phrase(effect.method, effect.n_resamples)
    return f"approximate, with {effect.n_resamples:,} draws"


def _p_of(effect: Effect) -> str:
    return sentences.p_phrase(effect.pvalue, effect.pvalue_interval, effect.is_upper_bound)


@dataclass(frozen=True, eq=False)
class Effects(Stored):
    """An experiment's effects, or with `given` those at each level of that factor."""

    experiment: Experiment
    effects: tuple[Effect, ...]
    settings: Settings
    given: Any = None

    @cached
    def tested(self) -> list[Effect]:
        return [effect for effect in self.effects if not effect.note]

    @cached
    def _adjusted(self) -> dict[Effect, tuple[float, tuple[float, float], bool]]:
        """Holm's p-value, its range and whether it is a bound, for comparisons at each level."""
        if self.given is None or not self.tested:
            return {}
        ends = [(x.pvalue, *(x.pvalue_interval or [x.pvalue] * 2)) for x in self.tested]
        flags = np.array([effect.is_upper_bound for effect in self.tested])
        (p, is_bound), (low, _), (high, _) = (
            with_bounds(x, flags, "holm") for x in np.transpose(ends)
        )
        ranges = zip(low.tolist(), high.tolist(), strict=True)
        return dict(
            zip(self.tested, zip(p.tolist(), ranges, is_bound.tolist(), strict=True), strict=True)
        )

    @property
    def notes(self) -> list[str]:
        return [*self.experiment.notes, *(effect.note for effect in self.effects if effect.note)]

    @property
    def title(self) -> str:
        factors = " × ".join(map(str, self.experiment.levels))
        where = "" if self.given is None else f", at each level of {self.given}"
        return printable(f"{self.experiment.response} by {factors}{where}")

    def records(self) -> list[dict[str, Any]]:
        rows = []
        for effect in self.effects:
            low, high = effect.pvalue_interval or (math.nan, math.nan)
            row = {
                "test": effect.test,
                "statistic": effect.statistic,
                "df": effect.df,
                "pvalue": effect.pvalue,
            }
            if self.given is not None:
                adjusted, _, is_bound = self._adjusted.get(effect, (math.nan, None, False))
                row |= {"pvalue_adjusted": adjusted, "is_upper_bound_adjusted": is_bound}
            row |= {
                "exact": effect.is_exact,
                "null_hypothesis": effect.hypothesis,
                "method": effect.method,
            }
            row |= {"pvalue_low": low, "pvalue_high": high, "is_upper_bound": effect.is_upper_bound}
            if any(other.cautions for other in self.effects):
                row["caution"] = clauses_of(effect.cautions)
            rows.append(row)
        return rows

    def report(self) -> Report:
        adjusted = [] if self.given is None else ["adjusted p"]
        rows = [["effect", "test", "statistic", "df", "p", *adjusted, "method"]]
        for effect in self.tested:
            pvalues = [
                _p_of(effect),
                *(sentences.p_phrase(*self._adjusted[effect]) for _ in adjusted),
            ]
            numbers = [sentences.number(effect.statistic, 4), str(effect.df)]
            pvalues = [p.removeprefix("= ") for p in pvalues]
            rows.append(
                [printable(effect.name), _test_of(effect), *numbers, *pvalues, _method_of(effect)]
            )
        notes = [f"{len(self.experiment.whole):,} subjects."]
        if self.given is not None:
            notes.append(f"Adjusted for the {len(self.tested)} tests by Holm's method.")
        for effect in self.tested:
            kind = "exact" if effect.is_exact else "approximate"
            text = f"{effect.name}: the test is {kind} for the null hypothesis that "
            text += f"{effect.hypothesis}."
            if self.given is None or effect.cautions:
                notes.append(with_cautions(text, effect.cautions))
        notes += [
            f"Sampled with the seed {seed}." for seed in {x.seed for x in self.tested} - {None}
        ]
        return Report(self.title, [rows], [*notes, *self.notes])

    def sentence(self) -> str:
        parts = []
        for effect in self.tested:
            p = f"p {_p_of(effect)}"
            if self.given is not None:
                p = f"adjusted p {sentences.p_phrase(*self._adjusted[effect])}"
            statistic = f"Q({effect.df}) = {sentences.number(effect.statistic, 4)}"
            parts.append(
                f"{effect.name}, {statistic}, {p} ({_test_of(effect)}; {_method_of(effect)})"
            )
        text = f"{self.title} (N = {len(self.experiment.whole):,} subjects): {'; '.join(parts)}."
        return with_cautions(
            printable(text), [c for effect in self.tested for c in effect.cautions]
        )

    def within(self, given: Any) -> "Effects":
        experiment, factors = self.experiment, list(self.experiment.levels)
        if given not in factors:
            raise ValueError(f"{given!r} is no factor; they are {', '.join(map(repr, factors))}")
        effects = (
            at_level(experiment, factor, given, code, self.settings)
            for factor in factors
            if factor != given
            for code in range(len(experiment.levels[given]))
        )
        return Effects(experiment, tuple(effects), self.settings, given)

    def plot(self, ax: Any = None, title: str | None = None) -> Any:
        """The repeated factor, or else the last, runs across. Each cell of the others is a line."""
        experiment = self.experiment
        across = [*experiment.levels][-1] if experiment.repeated is None else experiment.repeated
        across = across if self.given is None else self.given
        subjects, visits = np.indices(experiment.whole.shape).reshape(2, -1)
        codes = {
            name: experiment.codes[name][subjects] if name in experiment.codes else visits
            for name in experiment.levels
        }
        others = [name for name in codes if name != across]
        lines = {}
        for cell in np.ndindex(*(len(experiment.levels[name]) for name in others)):
            is_in = np.all(
                [codes[name] == code for name, code in zip(others, cell, strict=True)], 0
            )
            label = ", ".join(
                f"{name} {experiment.levels[name][code]}"
                for name, code in zip(others, cell, strict=True)
            )
            lines[label] = codes[across][is_in], experiment.values.ravel()[is_in]
        ax = plots.interaction(lines, experiment.levels[across], ax)
        usual = f"{self.title}: values and means"
        return plots.Look(title).label(ax, usual, across, experiment.response)
