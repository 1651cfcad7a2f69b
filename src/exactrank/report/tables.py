"""Tables as text, CSV, TSV, JSON, Markdown, LaTeX, HTML and xlsx. Labels stay text in each."""

import csv
import functools
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import checks
from ..procedures.results import report
from ..stored import JSON_VERSION
from ..text import aligned, printable
from .durable import replace_content
from .printed import LAYOUTS, Panel, panels
from .study_table import study_panels
from .table_cells import Constant, Record, cells_of, records_of, with_row_labels
from .typeset import in_markdown, latex_row, tabular, typeset, workbook
from .worksheets import check_sheet_size, new_workbook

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
# A table is never written under one of these names, since the program that opens it would fail.
FOREIGN_SUFFIXES = [
    ".doc", ".docx", ".odt", ".rtf", ".pdf", ".ppt", ".pptx", ".xls", ".xlsm", ".xlsb", ".ods",
    ".parquet", ".feather", ".arrow", ".sav", ".dta", ".sas7bdat", ".rds", ".rdata", ".pkl",
    ".pickle", ".h5", ".xml", ".zip", ".gz", ".bz2", ".xz", ".png", ".jpg", ".jpeg", ".svg",
    ".eps",
]  # fmt: skip


def _text(frame: Any, decimals: int) -> str:
    return "\n".join(aligned(cells_of(frame, decimals))) + "\n"


def _markdown(frame: Any, decimals: int) -> str:
    head, *body = ([*map(in_markdown, row)] for row in cells_of(frame, decimals))
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *body])


def _latex(frame: Any, decimals: int) -> str:
    head, *body = cells_of(frame, decimals)
    return "\n".join([*tabular("l" * len(head), [latex_row(head)], body), ""])


def _precise(frame: Any, decimals: int) -> list[Record]:
    return [
        {name: float(cell) if isinstance(cell, Constant) else cell for name, cell in row.items()}
        for row in records_of(frame, max(decimals, 10))
    ]


def _precise_rows(frame: Any, decimals: int) -> list[list[Any]]:
    """Return the rows with the header first."""
    rows = (list(row.values()) for row in _precise(frame, decimals))
    return [list(with_row_labels(frame).columns), *rows]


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
    return head + style + report.html_table(cells_of(frame, decimals), head=True) + "\n"


def _xlsx(frame: Any, decimals: int) -> bytes:
    def value(cell: Any) -> Any:
        cell = report.plain(cell)
        is_long = isinstance(cell, int) and abs(cell) >= 10**15  # Excel would drop a seed's digits.
        return printable(cell) if isinstance(cell, str) or is_long else cell

    check_sheet_size(len(frame) + 1, len(with_row_labels(frame).columns))
    saved = io.BytesIO()
    with new_workbook(saved) as book:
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
    notes = {"notes": list(frame.attrs["notes"])} if "notes" in frame.attrs else {}
    return json.dumps({"format_version": JSON_VERSION, "rows": rows, **notes}, indent=2) + "\n"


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


def format_for(path: Any, format: str | None) -> str:
    """Return the format that is given or else the suffix's, unless the name promises another."""
    suffix = Path(path).suffix.lower()
    chosen = checks.one_of("format", format or SUFFIXES.get(suffix, "text"), FORMATS)
    if suffix in FOREIGN_SUFFIXES or (suffix == ".xlsx" and chosen != "xlsx"):
        raise ValueError(
            f"cannot write {chosen} as a {suffix} file; name it with one of {', '.join(SUFFIXES)}. "
            "Word opens .html"
        )
    return chosen


def _panels(frame: Any, decimals: int, layout: str, sizes: bool) -> list[Panel]:
    records = records_of(frame, decimals)
    if layout != "study":
        return panels(records, layout, sizes)
    if sizes:
        raise ValueError("sizes is for the layouts 'levels' and 'grid'")
    return study_panels([{"seed": frame.attrs.get("seed"), **row} for row in records])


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
    layout : {"list", "levels", "grid", "study"}
        For critical values: a row for each design and level, a column for each level, or the two
        sizes of each design down and across. "study" also takes true sizes and power. It has the
        tests down, the designs and levels across, and a panel for each scenario.
    sizes : bool
        In "levels" and "grid", show the attained size beside each constant.

    Returns
    -------
    str

    Examples
    --------
    >>> from exactrank import critical_table
    >>> print(format_table(critical_table("kruskal", [5, 5, 5])[["design", "critical_value"]]))
    design  critical value
    5,5,5   5.78
    <BLANKLINE>
    """
    writer = WRITERS[checks.one_of("format", format, WRITERS)]
    decimals = min(12, checks.whole_number("decimals", decimals, 0))
    if checks.one_of("layout", layout, LAYOUTS) == "list":
        return writer(frame, decimals)
    return typeset(_panels(frame, decimals, layout, sizes), format)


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
    if (format := format_for(path, format)) != "xlsx":
        content = format_table(frame, format, decimals, layout=layout, sizes=sizes).encode()
    elif checks.one_of("layout", layout, LAYOUTS) == "list":
        content = _xlsx(frame, decimals)
    else:
        content = workbook(_panels(frame, decimals, layout, sizes))
    replace_content(Path(path), content)
