"""Tables as text, CSV, TSV, JSON, Markdown, LaTeX, HTML and xlsx. Labels stay text in each."""

import csv
import functools
import io
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ... import checks, provenance
from ...constants import safe_constant
from ...procedures.results import report
from ...stored import JSON_VERSION
from ...text import aligned, printable
from .durable import replace_content
from .printed import LAYOUTS, panels
from .typeset import in_markdown, latex_row, tabular, typeset, workbook

SUFFIXES = {
    ".txt": "text",
    ".csv": "csv",
    ".json": "json",
    ".md": "markdown",
    ".tex": "latex",
    ".tsv": "tsv",
    ".html": "html",
    ".htm": "html",
    ".xlsx": "xlsx",
}
DETAILS = (
    "boundary",
    "gamma",
    "attainable",
    "tail",
    "df",
    "size_low",
    "size_high",
    "true_size_low",
    "true_size_high",
    "max_relative_error_low",
    "max_relative_error_high",
    "n_resamples",
    "seed",
    "tolerance",
)
BESIDE = {"options": "test", "ties": "design"}  # shown only where they say something
CONSTANTS = ("critical_value", "lower")
AXES = {"alpha", "design"}  # A table with one of these may hold constants under other names.
# The columns that exactrank names. Any other header is the user's, and stays as it was typed.
OWN_COLUMNS = {
    *DETAILS,
    *BESIDE,
    *CONSTANTS,
    *provenance.FLAGS,
    *provenance.FLAGS.values(),
    *[
        "test",
        "design",
        "n",
        "step",
        "alpha",
        "size",
        "method",
        "critical_value_asymptotic",
        "true_size",
        "approximation",
        "max_relative_error",
        "error_method",
        "max_gap",
        "gap_method",
        "within_tolerance",
        "adequate_from",
        "effect",
        "power",
        "false_detection",
        "standard_error",
        "n_simulations",
        "target",
        "noncentrality",
        "statistic",
        "pvalue_asymptotic",
        "pvalue_low",
        "pvalue_high",
        "estimate",
        "estimate_name",
        "confidence_level",
        "log10_pvalue",
        "effect_size",
        "highest",
        "low",
        "high",
    ],
}
Record = dict[Any, Any]


class Constant(str):
    """A critical value as a safe decimal."""


def _with_row_labels(frame: Any) -> Any:
    """With one level of columns, among them its index unless that only numbers the rows."""
    frame = frame.to_frame() if frame.ndim == 1 else frame.copy(deep=False)
    if frame.columns.nlevels > 1:
        frame.columns = [" ".join(filter(None, map(str, names))) for names in frame.columns]
    index = frame.index
    is_square = index.equals(frame.columns)
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu" and not is_square:
        return frame
    names = [" " * level if name is None else name for level, name in enumerate(index.names)]
    is_repeated = all(name in frame.columns for name in names)
    return frame.rename_axis(index=names).reset_index(drop=is_repeated)


def _in_full(value: float) -> str:
    """Safe on both sides. Twelve digits serve if the rest is only the noise of a short decimal."""
    short = f"{value:.12g}"
    return short if len(short.strip("-0.")) < 10 else repr(value)


def _constant_text(name: Any, row: Record, is_pivot: bool, decimals: int) -> str | None:
    """None if the cell is no critical value."""
    value, is_named = row[name], str(name).split(" ")[0] in CONSTANTS
    if not isinstance(value, float) or not (is_named or is_pivot):
        return None
    kind = provenance.constants_of(row).get(name) or provenance.kind_of(value)
    if isinstance(kind, provenance.Constant):
        return safe_constant(value, *kind, decimals)
    return _in_full(value) if is_named or kind in (None, "ambiguous") else None


def _records(frame: Any, decimals: int) -> list[Record]:
    """The rows as plain values, with the constants as safe decimals."""
    is_study = not AXES.isdisjoint([*frame.index.names, *frame.axes[-1].names])
    frame = _with_row_labels(frame)
    is_study = is_study or not AXES.isdisjoint(frame.columns)
    labels = {name for name in frame.columns if str(name).split(" ")[0] in OWN_COLUMNS}
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    for row in records:
        texts = {
            name: _constant_text(name, row, is_study and name not in labels, decimals)
            for name in row
        }
        row |= {name: Constant(text) for name, text in texts.items() if text is not None}
    return records


def _is_bound(row: Record, name: Any) -> bool:
    if (flag := provenance.FLAGS.get(name)) in row:
        return bool(row[flag])
    may_be_pvalue = name in provenance.FLAGS or name not in OWN_COLUMNS
    return may_be_pvalue and provenance.kind_of(row[name]) == "bound"


def _shown(row: Record, name: Any) -> str:
    value = row[name]
    if isinstance(value, Constant) and value in ("inf", "-inf"):
        return "not attainable"
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, float):
        return printable(value)
    if _is_bound(row, name) or (name == "pvalue_asymptotic" and not value):
        return report.p_text(value, True, 5)
    text = f"{value:.6g}" if name in ("size", "true_size") else f"{value:.5g}"
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    if low is not None and high is not None and low < high:
        error = max(value - low, high - value)
        step = 10.0 ** (math.floor(math.log10(error)) - 1)
        text += f" ± {math.ceil(error / step) * step:.2g}"
    return text


def _cells(frame: Any, decimals: int) -> list[list[str]]:
    records, names = _records(frame, decimals), list(_with_row_labels(frame).columns)
    if {"test", "method"} <= set(names):  # A whole study has details that only its files keep.
        names = [name for name in names if name not in (*DETAILS, *BESIDE)]
        for name, neighbour in BESIDE.items():
            if any(row.get(name) for row in records):
                names.insert(names.index(neighbour) + 1 if neighbour in names else len(names), name)
    marks = *provenance.FLAGS.values(), "pvalue_adjusted_low", "pvalue_adjusted_high"
    names = [name for name in names if name not in marks] or names
    return [
        [name.replace("_", " ") if name in OWN_COLUMNS else printable(name) for name in names],
        *([_shown(row, name) for name in names] for row in records),
    ]


def _text(frame: Any, decimals: int) -> str:
    return "\n".join(aligned(_cells(frame, decimals))) + "\n"


def _markdown(frame: Any, decimals: int) -> str:
    head, *body = ([*map(in_markdown, row)] for row in _cells(frame, decimals))
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *body])


def _latex(frame: Any, decimals: int) -> str:
    head, *body = _cells(frame, decimals)
    return "\n".join([*tabular("l" * len(head), [latex_row(head)], body), ""])


def _precise(frame: Any, decimals: int) -> list[Record]:
    return [
        {name: float(cell) if isinstance(cell, Constant) else cell for name, cell in row.items()}
        for row in _records(frame, max(decimals, 10))
    ]


def _precise_rows(frame: Any, decimals: int) -> list[list[Any]]:
    """With the header first."""
    rows = (list(row.values()) for row in _precise(frame, decimals))
    return [list(_with_row_labels(frame).columns), *rows]


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _csv(frame: Any, decimals: int, delimiter: str = ",") -> str:
    output = io.StringIO()
    rows = _precise_rows(frame, decimals)
    csv.writer(output, delimiter=delimiter, lineterminator="\n").writerows(
        map(_inert, row) for row in rows
    )
    return output.getvalue()


def _html(frame: Any, decimals: int) -> str:
    head = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>exactrank</title>\n'
    style = "<style>td, th { padding: 0.2em 0.8em } th { border-bottom: 1px solid }</style>\n"
    return head + style + report.html_table(_cells(frame, decimals), head=True) + "\n"


def _xlsx(frame: Any, decimals: int) -> bytes:
    import xlsxwriter

    def value(cell: Any) -> Any:
        cell = report.plain(cell)
        is_long = isinstance(cell, int) and abs(cell) >= 10**15  # Excel would drop a seed's digits.
        return printable(cell) if isinstance(cell, str) or is_long else cell

    saved = io.BytesIO()
    as_typed = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(saved, as_typed) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True, "bottom": 1})
        for number, row in enumerate(_precise_rows(frame, decimals)):
            for column, cell in enumerate(map(value, row)):
                write = sheet.write_string if isinstance(cell, str) else sheet.write
                write(number, column, cell, None if number else bold)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return saved.getvalue()


def _json(frame: Any, decimals: int) -> str:
    rows = [
        {str(name): report.plain(value) for name, value in row.items()}
        for row in _precise(frame, decimals)
    ]
    return json.dumps({"format_version": JSON_VERSION, "rows": rows}, indent=2) + "\n"


WRITERS: dict[str, Callable[[Any, int], str]] = {
    "text": _text,
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
    "tsv": functools.partial(_csv, delimiter="\t"),
    "html": _html,
}
FORMATS = *WRITERS, "xlsx"


def format_table(
    frame: Any,
    format: str = "text",
    decimals: int = 4,
    *,
    layout: str = "list",
    sizes: bool = False,
) -> str:
    """Write a table as text, in which every number is safe to copy.

    Parameters
    ----------
    frame : DataFrame
        A table from a study, or any part or pivot of one.
    format : {"text", "csv", "tsv", "json", "markdown", "latex", "html"}
        CSV, TSV and JSON hold every column. The others leave out details.
    decimals : int
        Critical values get at least so many, and are rounded so that no attainable value changes
        sides.
    layout : {"list", "levels", "grid"}
        For critical values: a row for each design and level, a column for each level, or the two
        sizes of each design down and across.
    sizes : bool
        In the last two layouts, show the true size beside each constant.

    Returns
    -------
    str

    Examples
    --------
    >>> from exactrank import critical_table
    >>> print(format_table(critical_table("kruskal", [5, 5, 5])[["design", "critical_value"]]))
    design  critical value
    5,5,5   5.7800
    <BLANKLINE>
    """
    writer = WRITERS[checks.one_of("format", format, WRITERS)]
    decimals = min(12, checks.whole_number("decimals", decimals, 0))
    if checks.one_of("layout", layout, LAYOUTS) == "list":
        return writer(frame, decimals)
    return typeset(panels(_records(frame, decimals), layout, sizes), format)


def write_table(
    frame: Any,
    path: Any,
    format: str | None = None,
    decimals: int = 4,
    *,
    layout: str = "list",
    sizes: bool = False,
) -> None:
    """Save a table, in a workbook or in any format of `format_table`.

    Parameters
    ----------
    frame : DataFrame
        A table from a study, or any part or pivot of one.
    path : str or Path
        The file, which is replaced only when the new one is whole.
    format : str, optional
        "xlsx", or one of `format_table`. By default it follows the file's suffix.
    decimals, layout, sizes
        They are as in `format_table`.

    Returns
    -------
    None

    Examples
    --------
    >>> import os
    >>> from exactrank import critical_table
    >>> write_table(critical_table("wilcoxon", [8, 9]), os.devnull, "xlsx", layout="levels")
    """
    format = format or SUFFIXES.get(Path(path).suffix.lower(), "text")
    if checks.one_of("format", format, FORMATS) != "xlsx":
        content = format_table(frame, format, decimals, layout=layout, sizes=sizes).encode()
    elif checks.one_of("layout", layout, LAYOUTS) == "list":
        content = _xlsx(frame, decimals)
    else:
        content = workbook(panels(_records(frame, decimals), layout, sizes))
    replace_content(Path(path), content)
