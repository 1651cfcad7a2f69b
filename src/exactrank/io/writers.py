"""Tables as text, CSV, TSV, JSON, Markdown, LaTeX, HTML and xlsx. Labels stay text in each."""

import csv
import functools
import io
import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import checks
from ..procedures import report
from ..stored import JSON_VERSION
from ..text import aligned, printable
from .constants import safe_constant
from .durable import replace_content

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
    "n_resamples",
    "seed",
    "tolerance",
)
BESIDE = {"options": "test", "ties": "design"}  # shown only where they say something
LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    **{c: "\\" + c for c in "&%$#_{}"},
}
Record = dict[str, Any]


def _records(frame: Any, decimals: int) -> list[Record]:
    """The rows as plain values, with the constants as safe decimals."""
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    for row in records:
        if "critical_value" in row and "boundary" in row:
            value, boundary, lower = row["critical_value"], row["boundary"], row.get("lower")
            row["critical_value"] = safe_constant(
                value, boundary, row.get("tail") != "lower", decimals
            )
            if lower is not None:
                row["lower"] = safe_constant(lower, lower + (value - boundary), False, decimals)
    return records


def _shown(row: Record, name: str) -> str:
    value = row[name]
    if name in ("critical_value", "lower") and value in ("inf", "-inf"):
        return "not attainable"
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, float):
        return printable(value)
    text = f"{value:.6g}" if name in ("size", "true_size") else f"{value:.5g}"
    if row.get(f"{name}_low") is not None and row[f"{name}_low"] < row[f"{name}_high"]:
        error = max(value - row[f"{name}_low"], row[f"{name}_high"] - value)
        step = 10.0 ** (math.floor(math.log10(error)) - 1)
        text += f" ± {math.ceil(error / step) * step:.2g}"
    return text


def _cells(frame: Any, decimals: int) -> list[list[str]]:
    names = [name for name in frame.columns if name not in (*DETAILS, *BESIDE)]
    for name, neighbour in BESIDE.items():
        if name in frame and frame[name].fillna("").astype(bool).any():
            names.insert(names.index(neighbour) + 1 if neighbour in names else len(names), name)
    return [
        [printable(name).replace("_", " ") for name in names],
        *([_shown(row, name) for name in names] for row in _records(frame, decimals)),
    ]


def _text(frame: Any, decimals: int) -> str:
    return "\n".join(aligned(_cells(frame, decimals))) + "\n"


def _markdown(frame: Any, decimals: int) -> str:
    head, *body = (
        [re.sub(r"([\\`*<>\[\]|&$~]|\b_|_\b)", r"\\\1", cell) for cell in row]
        for row in _cells(frame, decimals)
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *body])


def _latex(frame: Any, decimals: int) -> str:
    cells = _cells(frame, decimals)
    head, *body = (
        " & ".join("".join(LATEX.get(c, c) for c in cell) for cell in row) + r" \\" for row in cells
    )
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{'l' * len(cells[0])}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


def _precise(frame: Any, decimals: int) -> list[Record]:
    records = _records(frame, max(decimals, 10))
    if "boundary" in frame:
        for row in records:
            row.update(
                {
                    name: float(row[name])
                    for name in ("critical_value", "lower")
                    if row.get(name) is not None
                }
            )
    return records


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _csv(frame: Any, decimals: int, delimiter: str = ",") -> str:
    output = io.StringIO()
    rows = [frame.columns, *(row.values() for row in _precise(frame, decimals))]
    csv.writer(output, delimiter=delimiter, lineterminator="\n").writerows(
        map(_inert, row) for row in rows
    )
    return output.getvalue()


def _html(frame: Any, decimals: int) -> str:
    head = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>exactrank</title>\n'
    style = "<style>td, th { padding: 0.2em 0.8em } th { border-bottom: 1px solid }</style>\n"
    return head + style + report.html_table(_cells(frame, decimals), head=True) + "\n"


def _xlsx(frame: Any, decimals: int) -> bytes:
    import openpyxl

    def value(cell: Any) -> Any:
        cell = report.plain(cell)
        is_long = (
            isinstance(cell, int) and abs(cell) >= 10**15
        )  # a seed, of which Excel drops digits
        return printable(cell) if isinstance(cell, str) or is_long else cell

    book, saved = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    for row in [frame.columns, *(row.values() for row in _precise(frame, decimals))]:
        sheet.append(list(map(value, row)))
        for cell in sheet[sheet.max_row]:
            cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type  # no formulas
    sheet.freeze_panes = "A2"
    book.save(saved)
    return saved.getvalue()


def _json(frame: Any, decimals: int) -> str:
    rows = [
        {name: report.plain(value) for name, value in row.items()}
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


def format_table(frame: Any, format: str = "text", decimals: int = 4) -> str:
    """A table as "text", "csv", "tsv", "json", "markdown", "latex" or "html".

    Critical values get at least `decimals` places, and are rounded so that no attainable value
    changes sides. CSV, TSV and JSON hold every column; the others leave out details.
    """
    writer = WRITERS[checks.one_of("format", format, WRITERS)]
    return writer(frame, min(12, checks.whole_number("decimals", decimals, 0)))


def write_table(frame: Any, path: Path, format: str, decimals: int) -> None:
    content = (
        _xlsx(frame, decimals)
        if format == "xlsx"
        else format_table(frame, format, decimals).encode()
    )
    replace_content(path, content)
