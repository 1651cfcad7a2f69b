"""A study's table as a record, as a report and as rows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cautions import clauses_of, with_cautions
from ...stored import Stored, cached
from ...text import printable
from ..features.adjust import with_bounds
from ..results import sentences
from ..results.report import Report
from .variables import Variable

ADJUSTED_BY = {"holm": "Holm", "bonferroni": "Bonferroni", "fdr_bh": "Benjamini and Hochberg"}


def _letter(number: int) -> str:
    return chr(ord("a") + number % 26) * (1 + number // 26)


@dataclass(frozen=True, eq=False)
class Study(Stored):
    group: Any
    labels: tuple[Any, ...]
    sizes: tuple[int, ...]
    variables: tuple[Variable, ...]
    adjust: str | None
    notes: tuple[str, ...]
    subset: str = ""  # such as "sex = F"

    @cached
    def _adjusted(self) -> list[tuple[float, tuple[float, float], bool]]:
        """The adjusted p-value of each variable, its range, and whether it is only a bound."""
        results = [variable.result for variable in self.variables]
        ends = [
            (result.pvalue, *(result.pvalue_interval or [result.pvalue] * 2))
            if result
            else [math.nan] * 3
            for result in results
        ]
        flags = np.array([bool(result and result.is_upper_bound) for result in results])
        (p, is_bound), (low, _), (high, _) = (
            with_bounds(column, flags, self.adjust or "holm") for column in np.transpose(ends)
        )
        ranges = zip(low.tolist(), high.tolist(), strict=True)
        return list(zip(p.tolist(), ranges, is_bound.tolist(), strict=True))

    def records(self) -> list[dict[Any, Any]]:
        """Return a record for each variable."""
        rows = []
        for at, column in enumerate(self.variables):
            row: dict[Any, Any] = {"variable": column.name}
            for place, label in enumerate(self.labels):
                cells = (
                    texts[place] if name is None else f"{name}: {texts[place]}"
                    for name, texts in column.lines
                )
                row |= {f"{label} (n)": column.sizes[place], f"{label} (summary)": "; ".join(cells)}
            low, high = column.interval or (math.nan, math.nan)
            result, (adjusted, _, is_bound) = column.result, self._adjusted[at]
            row |= {"missing": sum(self.sizes) - sum(column.sizes)}
            row |= {"estimate": math.nan if column.estimate is None else column.estimate}
            row |= {"low": low, "high": high, "estimate_name": column.estimate_name}
            row["confidence_level"] = (
                column.interval.confidence_level if column.interval else math.nan
            )
            row["pvalue"] = result.pvalue if result else math.nan
            row |= {"pvalue_adjusted": adjusted} if self.adjust else {}
            row |= {name: getattr(result, name, "") for name in ("test", "method")}
            if any(variable.result and variable.result.cautions for variable in self.variables):
                row["caution"] = clauses_of(result.cautions if result else ())
            row["is_upper_bound"] = bool(result and result.is_upper_bound)
            rows.append(row | ({"is_upper_bound_adjusted": is_bound} if self.adjust else {}))
        return rows

    def report(self) -> Report:
        has_estimates = any(variable.estimate_text for variable in self.variables)
        heads = [
            f"{printable(label)} (n = {n:,})"
            for label, n in zip(self.labels, self.sizes, strict=True)
        ]
        more = ["estimate (CI)", "p"] if has_estimates else ["p"]
        more += ["adjusted p"] if self.adjust else []
        rows, footnotes, blank = [["", *heads, *more]], dict[str, str](), [""] * len(more)

        def marked(text: str, footnote: str) -> str:
            return text and f"{text} [{footnotes.setdefault(footnote, _letter(len(footnotes)))}]"

        for variable, adjusted in zip(self.variables, self._adjusted, strict=True):
            tested = blank
            if result := variable.result:
                how = sentences.method_phrase(result.method, result.n_resamples)
                tested = []
                if has_estimates:
                    tested.append(marked(variable.estimate_text, _about_estimate(variable)))
                footnote = with_cautions(f"{result.null.title} test, {how}.", result.cautions)
                tested.append(marked(_bare(sentences.p_of(result)), footnote))
                tested += [_bare(sentences.p_phrase(*adjusted))] if self.adjust else []
            first = next(
                (cells for name, cells in variable.lines if name is None), [""] * len(heads)
            )
            rows.append([printable(variable.name), *first, *tested])
            rows += [
                [f"  {printable(name)}", *cells, *blank]
                for name, cells in variable.lines
                if name is not None
            ]
            if variable.sizes != self.sizes:
                missing = (
                    f"{total - n:,}" for total, n in zip(self.sizes, variable.sizes, strict=True)
                )
                rows.append(["  missing", *missing, *blank])
        notes = ["Median (quartiles), or n (% of the known values). All tests are two-sided."]
        notes += [f"[{letter}] {text}" for text, letter in footnotes.items()]
        if self.adjust:
            n_tests = sum(variable.result is not None for variable in self.variables)
            notes.append(
                f"Adjusted for the {n_tests} tests of this table by {ADJUSTED_BY[self.adjust]}."
            )
        seeds = {variable.result.seed for variable in self.variables if variable.result} - {None}
        notes += [f"Sampled with the seed {seed}." for seed in seeds]
        title = f"Comparison by {printable(self.group)}" + (
            f", where {printable(self.subset)}" if self.subset else ""
        )
        return Report(title, [rows], [*notes, *self.notes])


def _bare(phrase: str) -> str:
    return phrase.removeprefix("= ").replace(" ", "")


def _about_estimate(variable: Variable) -> str:
    if not (variable.interval and variable.result):
        return f"{variable.estimate_name}."
    name = variable.estimate_name[0].upper() + variable.estimate_name[1:]
    level = sentences.level_text(variable.level)
    if variable.result.estimate is None:  # The table has added the relative effect.
        return f"{name}, with an approximate interval of {level}."
    return f"{name}, with an exact interval of {level} or more."
