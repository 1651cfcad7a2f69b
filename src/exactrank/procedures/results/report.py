"""Results as text, HTML and plain values. Labels stay text in each of them."""

import html
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, NamedTuple

import numpy as np

from ...design.counts import Counts
from ...design.inputs.containers import ZERO
from ...digits import supported_digits
from ...engines.law import SMALLEST_P
from ...inference.methods import METHODS
from ...text import aligned, counted, printable, shown_time
from ..registry import PROCEDURES
from .counts import count_notes, count_rows
from .groups import are_weighted

MAX_LISTED_GROUPS, MAX_NAMED_STRATA = 30, 8
RANGE_NAMES = {"sampled": "99% interval", "estimated": "error range"}
SIGNS = {"less": "<", "increasing": "<", "greater": ">", "decreasing": ">"}


def plain(value: Any) -> Any:
    """Return a value that strict JSON can hold. Infinities become the text "inf" and "-inf"."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)


def outward(interval: tuple[float, float], digits: int) -> str:
    """Round so that the printed range contains the true one."""
    low, high = (
        float(Context(digits, rounding).create_decimal(repr(end)))
        for end, rounding in zip(interval, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return f"{low:.{digits}g} to {high:.{digits}g}"


def method_text(method: str, n_resamples: int | None, seed: int | None) -> str:
    draws = [f"{n_resamples:,} draws"] if n_resamples else []
    return ", ".join([METHODS[method].title, *draws, *([] if seed is None else [f"seed {seed}"])])


def _pvalue_rows(result: Any) -> list[tuple[str, str]]:
    p, method = result.pvalue, method_text(result.method, result.n_resamples, result.seed)
    if result.pvalue_interval is None:
        return [("p-value", f"{p_text(p)} ({method})")]
    low, high = result.pvalue_interval
    if low == high:
        return [("p-value", f"{p:.10g} ({method})")]
    # Show the digits in which the two ends agree, and two more.
    digits = min(14, 2 + max(1, round(math.log10(high / max(high - low, 1e-14 * high)))))
    digits = 4 if result.error_kind == "sampled" else digits
    bounds = outward((low, high), digits)
    is_bound = result.is_upper_bound or p == high < 1
    value = (
        f"at most {bounds.split()[-1]}"
        if is_bound and p == high
        else p_text(p, is_bound, min(digits, 12), (low, high))
    )
    return [
        ("p-value", f"{value} ({method})"),
        (RANGE_NAMES.get(result.error_kind, "proven bounds"), bounds),
    ]


def p_text(
    p: float, is_bound: bool = False, digits: int = 4, interval: tuple[float, float] | None = None
) -> str:
    """A bound is rounded up, and says what it is. So does a value that underflows."""
    if is_bound or p < SMALLEST_P:
        return f"at most {outward((0.0, max(p, SMALLEST_P)), digits).split()[-1]}"
    digits = supported_digits(p, interval, digits)
    if interval and interval[0] < interval[1]:
        return f"{p:#.{digits}g}".replace(".e", "e")
    return f"{p:.{digits}g}"


def pvalue_text(result: Any) -> str:
    """Word it in few digits, for a picture."""
    title = METHODS[result.method].title + (f"; {result.direction}" if result.direction else "")
    if result.is_upper_bound:
        return f"p ≤ {outward(result.pvalue_interval, 2).split()[-1]} ({title})"
    return f"p = {p_text(result.pvalue, False, 3, result.pvalue_interval)} ({title})"


def _shown_labels(result: Any) -> list[str]:
    labels = [printable(label) for label in result.labels]
    if "mu" in result.changed_options:
        labels[1] = "mu" if result.labels[1] == ZERO else f"{labels[1]} + mu"
    if len(labels) > MAX_LISTED_GROUPS // 3:
        labels[2:-1] = ["..."]
    return labels


def _has_shape(result: Any) -> bool:
    """Tell whether a trend follows a peak or doses that the caller gave."""
    has_own_words = result.procedure and result.procedure.wording.direction
    return not has_own_words and bool({"peak", "doses"} & result.changed_options.keys())


def direction_text(result: Any) -> str | None:
    if result.alternative == "equivalence":
        return "between {:g} and {:g}".format(*result.margins)
    if (sign := SIGNS.get(result.alternative)) is None:
        return None
    if result.procedure and result.procedure.wording.direction:
        return printable(result.procedure.wording.direction(result, sign))
    labels = _shown_labels(result)
    if not result.null.model.has_known_mean:  # Only its author knows what the statistic means.
        return f"a {'large' if sign == '>' else 'small'} statistic"
    if result.is_correlation:
        return f"a {'positive' if sign == '>' else 'negative'} correlation"
    if _has_shape(result):
        has_peak = "peak" in result.changed_options
        shape = "up to the peak, and back after it" if has_peak else "with the dose"
        return f"{result.alternative} {shape}, along {', '.join(labels)}"
    model = result.null.model
    what = " in spread" if model.scored.aspects == ("scale",) else ""
    return f" {sign} ".join(labels) + (
        " in survival" if model.scored.kinds == ("logrank",) else what
    )


def alternative_text(result: Any) -> str:
    if (direction := result.direction) is None:
        if not result.null.model.has_known_mean:
            return "two-sided, by twice the smaller tail"
        labels = _shown_labels(result) if result.procedure and result.procedure.needs.trend else []
        return result.alternative + (f", along {', '.join(labels)}" if len(labels) > 2 else "")
    return direction if _has_shape(result) else f"{result.alternative}: {direction}"


def _numbers(values: Sequence[Any], digits: int) -> str:
    return ", ".join(printable(x) if isinstance(x, str) else f"{x:.{digits}g}" for x in values)


def _group_cells(group: Any, result: Any) -> dict[str, str]:
    if group.events is not None:
        median = "not reached" if group.medians == (math.inf,) else _numbers(group.medians, 6)
        expected = f"{group.expected_events:.2f}"
        return {"events": f"{group.events:,}", "expected": expected, "median survival": median}
    if result.n_zeros is not None:  # Ranks within a pair say nothing.
        return {"median": _numbers(group.medians, 6)}
    ranks = "weighted mean rank" if are_weighted(result.data) else "mean rank"
    return {
        "median": _numbers(group.medians, 6),
        ranks: _numbers(np.round(group.mean_ranks, 2), 10),
    }


def has_strata(result: Any) -> bool:
    """Tell whether its blocks are strata of independent groups."""
    plain = PROCEDURES.get(result.test)
    is_one_way = plain is not None and not plain.needs.blocked
    return bool(result.n_blocks) and (is_one_way or isinstance(result.data, Counts))


def strata_of(result: Any) -> list[Any] | None:
    """Return the labels of the strata, or None where the blocks are subjects or there are none."""
    data = result.data
    if not (result.n_blocks and data and data.block_labels is not None):
        return None
    return list(data.block_labels) if has_strata(result) or data.counts.max() > 1 else None


def source_of_strata(result: Any) -> Any:
    """Return the name of their column, if they have one."""
    return result.data.sources.get("block") if strata_of(result) else None


def _strata_named(result: Any) -> str:
    if not (names := strata_of(result)):
        return ""
    shown = [*map(printable, names[:MAX_NAMED_STRATA]), "..."][: len(names)]
    source = source_of_strata(result)
    return f" ({'' if source is None else f'{printable(source)}: '}{', '.join(shown)})"


def group_rows(result: Any) -> list[list[str]]:
    if result.procedure and not result.procedure.layout.has_groups:
        return []
    if isinstance(result.data, Counts):
        return count_rows(result.data, result.data.sources.get("group") or "group")
    noun = "sample" if result.n_zeros is not None else "treatment" if result.n_blocks else "group"
    noun = "group" if has_strata(result) else noun
    n_shown = 1 if result.n_zeros is not None and result.labels[1] == ZERO else MAX_LISTED_GROUPS
    rows = [
        {noun: printable(label), "n": f"{n:,}"}
        for label, n in zip(result.labels[:n_shown], result.sizes, strict=False)
    ]
    if clusters := result.data and result.data.clusters:
        for row, n_rows in zip(rows, clusters.n_rows, strict=False):
            row |= {"clusters": row.pop("n"), "rows": f"{n_rows:,}"}
    for row, group in zip(rows, result.groups or (), strict=False):  # A pickle may lack its data.
        row |= _group_cells(group, result)
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    if (n_more := len(result.labels) - MAX_LISTED_GROUPS) > 0:
        table.append([f"and {n_more} more", *[""] * (len(table[0]) - 1)])
    return table


def group_notes(result: Any) -> list[str]:
    """Pooled medians can point against a test that compares within blocks."""
    if isinstance(result.data, Counts):
        return count_notes(result.data)
    counts = result.data.counts if result.groups else np.ones((1, 1))
    if (counts * counts.sum() == np.outer(counts.sum(1), counts.sum(0))).all():
        return []
    groups, blocks = ("groups", "strata") if has_strata(result) else ("treatments", "blocks")
    return [
        f"The {groups} have different shares of the {blocks}, so their pooled medians may mislead. "
        f"The test and the mean ranks compare within {blocks}."
    ]


def shift_text(x: float, clock: Any) -> str:
    """Return a difference of two values. That of two dates is a duration."""
    if math.isnan(x):
        return ""
    return shown_time(x, "duration") if clock and math.isfinite(x) else f"{x:.7g}"


def estimate_name(result: Any) -> str:
    estimand = result.procedure.estimand
    if estimand.subject:
        return printable(f"{estimand.name}, {estimand.subject(result.data)}")
    labels = [printable(label) for label in result.labels if label != ZERO]
    return f"{estimand.name}, {' - '.join(labels)}" if len(labels) > 1 else estimand.name


def _estimate_rows(result: Any, interval: Any) -> list[tuple[str, str]]:
    def shown(x: float) -> str:
        return shift_text(x, result.procedure.estimand.is_in_units and result.data.clock)

    rows = []
    if result.estimate is not None:
        rows.append(
            ("estimate", f"{shown(result.estimate) or 'not defined'} ({estimate_name(result)})")
        )
    if interval:
        level = math.floor(interval.confidence_level * 1e4 + 1e-6) / 100
        drawn = f", from {interval.n_resamples:,} draws" if interval.n_resamples else ""
        ends = f"{shown(interval.low)} to {shown(interval.high)}"
        rows.append(("interval", f"{ends} ({level:g}% confidence{drawn})"))
    if result.effect_size is not None:
        rows.append(("effect size", f"{result.effect_size:.4g} ({result.effect_size_name})"))
    return rows


def result_rows(result: Any, interval: Any = None) -> list[tuple[str, str]]:
    rows = []
    if result.responses:
        rows.append(("response", ", ".join(map(printable, result.responses))))
    if result.options:
        rows.append(("options", printable(result.options)))
    rows += [(name, printable(text)) for name, text in result.details.items()]
    if clusters := result.data and result.data.clusters:
        units = f"{sum(result.sizes):,} clusters of {sum(clusters.n_rows):,} rows"
        rows.append(("units", f"{units}, each by its {clusters.summary}"))
    if result.procedure and result.procedure.layout.is_series:
        seasons = f", in {result.n_blocks} seasons" if result.n_blocks else ""
        rows.append(("values", f"{sum(result.sizes):,}{seasons}"))
    elif result.n_zeros is not None:
        rows.append(("differences", f"{result.n_blocks:,}, with {counted(result.n_zeros, 'zero')}"))
    elif result.is_correlation:
        rows.append(
            ("pairs", f"{result.n_blocks:,}, of {' and '.join(map(printable, result.labels))}")
        )
    elif result.n_blocks and has_strata(result):
        idle = result.n_uninformative_blocks
        of_idle = f", of which {idle:,} cannot vary" if idle else ""
        rows.append(("strata", f"{result.n_blocks:,}{_strata_named(result)}{of_idle}"))
    elif result.n_blocks:
        idle = result.n_uninformative_blocks
        of_idle = f", of which {idle:,} with no information (one treatment, or all values equal)"
        named = f"{result.n_blocks:,}{_strata_named(result)}"
        rows.append(("blocks", named + of_idle if idle else named))
    runs, tied = result.ties
    if not isinstance(result.data, Counts):
        rows.append(("ties", f"{tied:,} values in {counted(runs, 'run')}" if runs else "none"))
    if result.alternative != "two-sided" or result.null.side == "both" or result.null.is_doubled:
        rows.append(("alternative", alternative_text(result)))
    rows.append(("statistic", f"{result.statistic:.10g}"))
    if all(aspects := result.null.model.scored.aspects) and len(set(aspects)) == len(aspects) > 1:
        rows += [
            (f"{aspect} part", f"{part:.6g} ({name} alone)")
            for aspect, (name, part) in zip(aspects, result.components.items(), strict=True)
        ]
    rows += _pvalue_rows(result)
    if isinstance(result.data, Counts) and result.midp is not None and not result.is_upper_bound:
        rows.append(("mid-p", f"{result.midp:.{4 if result.error_kind == 'none' else 2}g}"))
    limit = result.null.model.limit.title
    if result.df:
        limit = f"chi-square, {result.df} df"
    elif result.z is not None:
        limit = f"normal, z = {result.z:.4f}"
    limit += ", corrected for continuity" if "continuity" in result.changed_options else ""
    if not math.isnan(result.pvalue_asymptotic):
        rows.append(("asymptotic p", f"{p_text(result.pvalue_asymptotic)} ({limit})"))
    digits = result.log10_arrangements
    rough = f"{10 ** (digits % 1):.2f}e{int(digits)}"
    if not result.null.model.own_methods:
        rows.append(("arrangements", f"{result.n_arrangements:,}" if digits < 18 else rough))
    return rows + _estimate_rows(result, interval)


class Report(NamedTuple):
    title: str
    tables: Sequence[Sequence[Sequence[str]]]
    notes: Sequence[str]
    n_headless: int = 0  # So many tables come first whose top row is no heading.

    def text(self) -> str:
        tables = ["\n".join(f"  {line}" for line in aligned(rows)) for rows in self.tables]
        return "\n".join([self.title, "\n\n".join(tables), *map(printable, self.notes)])

    def html(self) -> str:
        tables = [
            html_table(rows, "" if index else self.title, index >= self.n_headless)
            for index, rows in enumerate(self.tables)
        ]
        return "".join([*tables, *(f"<p>{_escaped(note)}</p>" for note in self.notes)])


def _escaped(content: str) -> str:
    return html.escape(content).replace("$", "<span>$</span>")  # not a formula in a notebook


def html_table(rows: Sequence[Sequence[str]], caption: str = "", head: bool = False) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "".join(f'<{tag} style="text-align:left">{_escaped(cell)}</{tag}>' for cell in row)

    body = [
        f"<tr>{line(row, 'th' if head and not index else 'td')}</tr>"
        for index, row in enumerate(rows)
    ]
    title = f"<caption>{_escaped(caption)}</caption>" if caption else ""
    return f"<table>{title}" + "\n".join(body) + "</table>"
