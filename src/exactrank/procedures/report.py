"""Results as text, HTML and plain values. Labels stay text in each of them."""

import html
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from ..null.methods import METHODS
from ..text import aligned, counted, printable

MAX_LISTED_GROUPS = 30
RANGE_NAMES = {"sampled": "99% interval", "estimated": "error range"}


def plain(value: Any) -> Any:
    """A value that strict JSON can hold. Infinities become the text "inf" and "-inf"."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)


def outward(interval: tuple[float, float], digits: int) -> str:
    """Rounded so that the printed range contains the true one."""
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
        return [("p-value", f"{p:.4g} ({method})")]
    low, high = result.pvalue_interval
    if low == high:
        return [("p-value", f"{p:.10g} ({method})")]
    # Show the digits in which the two ends agree, and two more.
    digits = min(14, 2 + max(1, round(math.log10(high / max(high - low, 1e-14 * high)))))
    digits = 4 if result.error_kind == "sampled" else digits
    bounds = outward((low, high), digits)
    value = f"at most {bounds.split()[-1]}" if p == high < 1 else f"{p:.{min(digits, 12)}g}"
    return [
        ("p-value", f"{value} ({method})"),
        (RANGE_NAMES.get(result.error_kind, "proven bounds"), bounds),
    ]


def result_rows(result: Any) -> list[tuple[str, str]]:
    groups = [
        f"{printable(label)} (n = {size:,})"
        for label, size in zip(result.labels, result.sizes, strict=True)
    ]
    if len(groups) > MAX_LISTED_GROUPS:
        groups[MAX_LISTED_GROUPS:] = [f"and {len(groups) - MAX_LISTED_GROUPS} more"]
    rows = [("treatments" if result.n_blocks else "groups", ", ".join(groups))]
    if result.responses:
        rows.insert(0, ("response", ", ".join(map(printable, result.responses))))
    if result.n_blocks:
        idle = result.n_uninformative_blocks
        rows.append(
            (
                "blocks",
                f"{result.n_blocks:,}"
                + (
                    f", of which {idle:,} with no information (one treatment, or all values equal)"
                    if idle
                    else ""
                ),
            )
        )
    runs, tied = result.ties
    rows.append(("ties", f"{tied:,} values in {counted(runs, 'run')}" if runs else "none"))
    if result.alternative != "two-sided" or result.df is None:
        rows.append(("alternative", result.alternative))
    rows += [("statistic", f"{result.statistic:.10g}"), *_pvalue_rows(result)]
    limit = "nothing can vary"
    if result.df:
        limit = f"chi-square, {result.df} df"
    elif result.z is not None:
        limit = f"normal, z = {result.z:.4f}"
    rows.append(("asymptotic p", f"{result.pvalue_asymptotic:.4g} ({limit})"))
    digits = result.log10_arrangements
    rows.append(
        (
            "arrangements",
            f"{result.n_arrangements:,}"
            if digits < 18
            else f"{10 ** (digits % 1):.2f}e{int(digits)}",
        )
    )
    return rows


def as_text(title: str, rows: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    return "\n".join([title, *(f"  {line}" for line in aligned(rows)), *map(printable, notes)])


def as_html(title: str, rows: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    def text(content: str) -> str:
        return html.escape(content).replace("$", "<span>$</span>")  # not a formula in a notebook

    body = "".join(
        "<tr>" + "".join(f'<td style="text-align:left">{text(cell)}</td>' for cell in row) + "</tr>"
        for row in rows
    )
    return f"<table><caption>{text(title)}</caption>{body}</table>" + "".join(
        f"<p>{text(note)}</p>" for note in notes
    )
