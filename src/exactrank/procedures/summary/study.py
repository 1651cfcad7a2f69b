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
        """For each variable: the adjusted p-value, its range, and whether it is only a bound."""
        results = [one.result for one in self.variables]
        ends = [
            (one.pvalue, *(one.pvalue_interval or [one.pvalue] * 2)) if one else [math.nan] * 3
            for one in results
        ]
        flags = np.array([bool(one and one.is_upper_bound) for one in results])
        (p, is_bound), (low, _), (high, _) = (
            with_bounds(column, flags, self.adjust or "holm") for column in np.transpose(ends)
        )
        ranges = zip(low.tolist(), high.tolist(), strict=True)
        return list(zip(p.tolist(), ranges, is_bound.tolist(), strict=True))

    def records(self) -> list[dict[Any, Any]]:
        """One for each variable."""
        found = []
        for at, one in enumerate(self.variables):
            row: dict[Any, Any] = {"variable": one.name}
            for place, label in enumerate(self.labels):
                cells = (
                    own[place] if name is None else f"{name}: {own[place]}"
                    for name, own in one.lines
                )
                row |= {f"{label} (n)": one.sizes[place], f"{label} (summary)": "; ".join(cells)}
            low, high = one.interval or (math.nan, math.nan)
            result, (adjusted, _, is_bound) = one.result, self._adjusted[at]
            row |= {"missing": sum(self.sizes) - sum(one.sizes)}
            row |= {"estimate": math.nan if one.estimate is None else one.estimate}
            row |= {"low": low, "high": high, "estimate_name": one.estimate_name}
            row["confidence_level"] = one.interval.confidence_level if one.interval else math.nan
            row["pvalue"] = result.pvalue if result else math.nan
            row |= {"pvalue_adjusted": adjusted} if self.adjust else {}
            row |= {name: getattr(result, name, "") for name in ("test", "method")}
            if any(variable.result and variable.result.cautions for variable in self.variables):
                row["caution"] = clauses_of(result.cautions if result else ())
            row["is_upper_bound"] = bool(result and result.is_upper_bound)
            found.append(row | ({"is_upper_bound_adjusted": is_bound} if self.adjust else {}))
        return found

    def report(self) -> Report:
        has_estimates = any(one.estimate_text for one in self.variables)
        heads = [
            f"{printable(label)} (n = {n:,})"
            for label, n in zip(self.labels, self.sizes, strict=True)
        ]
        more = ["estimate (CI)"] * has_estimates + ["p"] + ["adjusted p"] * bool(self.adjust)
        rows, footnotes, blank = [["", *heads, *more]], dict[str, str](), [""] * len(more)

        def marked(text: str, footnote: str) -> str:
            return text and f"{text} [{footnotes.setdefault(footnote, _letter(len(footnotes)))}]"

        for one, adjusted in zip(self.variables, self._adjusted, strict=True):
            own = blank
            if result := one.result:
                how = sentences.method_phrase(result.method, result.n_resamples)
                own = [marked(one.estimate_text, _about_estimate(one))] * has_estimates
                footnote = with_cautions(f"{result.null.title} test, {how}.", result.cautions)
                own.append(marked(_bare(sentences.p_of(result)), footnote))
                own += [_bare(sentences.p_phrase(*adjusted))] if self.adjust else []
            first = next((cells for name, cells in one.lines if name is None), [""] * len(heads))
            rows.append([printable(one.name), *first, *own])
            rows += [
                [f"  {printable(name)}", *cells, *blank]
                for name, cells in one.lines
                if name is not None
            ]
            if one.sizes != self.sizes:
                missing = (f"{total - n:,}" for total, n in zip(self.sizes, one.sizes, strict=True))
                rows.append(["  missing", *missing, *blank])
        notes = ["Median (quartiles), or n (% of the known values). All tests are two-sided."]
        notes += [f"[{letter}] {text}" for text, letter in footnotes.items()]
        if self.adjust:
            n_tests = sum(one.result is not None for one in self.variables)
            notes.append(
                f"Adjusted for the {n_tests} tests of this table by {ADJUSTED_BY[self.adjust]}."
            )
        seeds = {one.result.seed for one in self.variables if one.result} - {None}
        notes += [f"Sampled with the seed {seed}." for seed in seeds]
        title = (
            f"Comparison by {printable(self.group)}"
            + f", where {printable(self.subset)}" * bool(self.subset)
        )
        return Report(title, [rows], [*notes, *self.notes])


def _bare(phrase: str) -> str:
    return phrase.removeprefix("= ").replace(" ", "")


def _about_estimate(one: Variable) -> str:
    if not (one.interval and one.result):
        return f"{one.estimate_name}."
    kind = "an approximate" if one.estimate_name.startswith("relative") else "an exact"
    level = sentences.level_text(one.level)
    name = one.estimate_name[0].upper() + one.estimate_name[1:]
    return f"{name}, with {kind} interval of {level}{' or more' * (kind == 'an exact')}."
