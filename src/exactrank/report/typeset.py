"""The panels of a printed table as text, Markdown, LaTeX, HTML or a workbook."""

import functools
import html
import io
import re
from collections.abc import Callable
from typing import Any

from .latex import CLOSING, OPENING, in_latex
from .printed import Bold, Panel
from .worksheets import new_workbook

ROWS_ON_A_PAGE = 40


def in_markdown(text: str) -> str:
    return re.sub(r"([\\`*<>\[\]|&$~]|\b_|_\b)", r"\\\1", text)


def _marked(cells: list[str], escape: Callable[[str], str], bold: str) -> list[str]:
    """Return the escaped cells, with those that stand out put into the pattern `bold`."""
    return [bold.format(escape(cell)) if isinstance(cell, Bold) else escape(cell) for cell in cells]


def latex_row(cells: list[str]) -> str:
    return " & ".join(_marked(cells, in_latex, r"\textbf{{{}}}")) + r" \\"


def tabular(columns: str, head: list[str], body: list[list[str]], title: str = "") -> list[str]:
    """Past one page it is a longtable, which repeats its head and its title."""
    top, rows = [r"\hline", *head, r"\hline"], list(map(latex_row, body))
    if len(body) <= ROWS_ON_A_PAGE:
        return [rf"\begin{{tabular}}{{{columns}}}", *top, *rows, r"\hline", r"\end{tabular}"]
    caption = rf"\multicolumn{{{len(columns)}}}{{c}}{{\makebox[0pt]{{\textbf{{{title}}}}}}} \\[1ex]"
    top = ([caption] if title else []) + [*top, r"\endhead", r"\hline", r"\endfoot"]
    return [rf"\begin{{longtable}}{{{columns}}}", *top, *rows, r"\end{longtable}"]


def flat_head(panel: Panel) -> list[str]:
    """Return one row, for formats in which no heading spans columns."""
    above = [name for name, n in panel.spans for _ in range(n)] or [""] * len(panel.head)
    return [
        f"{name.partition(', ')[0]}{' = ' if head.isdigit() else ', '}{head}" if name else head
        for name, head in zip(above, panel.head, strict=True)
    ]


def _text(panel: Panel) -> list[str]:
    rows = [_marked(row, str, "*{}") for row in [panel.head, *panel.body]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    above, first = "", 0
    for name, n in panel.spans:
        widths[first] += max(0, len(name) + 2 - sum(widths[first : first + n]) - 2 * n)
        above += name.center(sum(widths[first : (first := first + n)]) + 2 * n)
    lines = ("  ".join(map(str.rjust, row, widths)) for row in rows)
    return [
        panel.title,
        "",
        *filter(None, [above.rstrip()]),
        *map(str.rstrip, lines),
        "",
        *(re.sub("^Bold", "*", note) for note in panel.notes),
    ]


def _markdown(panel: Panel) -> list[str]:
    head, *body = (_marked(row, in_markdown, "**{}**") for row in [flat_head(panel), *panel.body])
    table = (f"| {' | '.join(row)} |" for row in [head, ["---:"] * len(head), *body])
    return [f"**{in_markdown(panel.title)}**", "", *table, "", in_markdown(" ".join(panel.notes))]


def _latex(panel: Panel) -> list[str]:
    spans = (rf"\multicolumn{{{n}}}{{c}}{{{in_latex(name)}}}" for name, n in panel.spans)
    head = ([" & ".join(spans) + r" \\"] if panel.spans else []) + [latex_row(panel.head)]
    title, notes = in_latex(panel.title), in_latex(" ".join(panel.notes))
    table = tabular("r" * len(panel.head), head, panel.body, title)
    opening = r"\begingroup\small\setlength{\tabcolsep}{4pt}"
    if len(panel.body) > ROWS_ON_A_PAGE:
        return [opening, *table, rf"{{\centering {notes}\par}}\bigskip\endgroup"]
    return [
        opening + r"\noindent\begin{minipage}{\linewidth}\centering",
        rf"\textbf{{{title}}}\par\medskip",
        *table,
        rf"\par\medskip {notes}\end{{minipage}}\par\bigskip\endgroup",
    ]


def _html(panel: Panel) -> list[str]:
    def row(tag: str, cells: list[str]) -> str:
        marked = _marked(cells, html.escape, "<b>{}</b>")
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in marked) + "</tr>"

    spans = "".join(f'<th colspan="{n}">{html.escape(name)}</th>' for name, n in panel.spans)
    return [
        f"<table><caption>{html.escape(panel.title)}</caption>",
        f"<thead>{spans and f'<tr>{spans}</tr>'}{row('th', panel.head)}</thead>",
        *(row("td", cells) for cells in panel.body),
        f"</table><p>{html.escape(' '.join(panel.notes))}</p>",
    ]


HTML_OPENING = """<!DOCTYPE html>
<meta charset="utf-8">
<title>exactrank</title>
<style>
table { border-collapse: collapse; border-block: 1px solid } thead { border-bottom: 1px solid }
td, th { padding: 0.1em 0.6em; text-align: right } th[colspan] { text-align: center }
caption { font-weight: bold; white-space: nowrap; padding: 0.5em 0 }
</style>
"""
SETTERS: dict[str, tuple[str, Callable[[Panel], list[str]], str]] = {
    "text": ("", _text, ""),
    "markdown": ("", _markdown, ""),
    "latex": (OPENING, _latex, CLOSING),
    "html": (HTML_OPENING, _html, ""),
}


def typeset(panels: list[Panel], format: str) -> str:
    if format not in SETTERS:
        raise ValueError(
            f"a printed layout is written as {', '.join(SETTERS)} or xlsx; for {format}, keep the "
            "layout 'list'"
        )
    opening, lines, closing = SETTERS[format]
    return opening + "\n\n".join("\n".join(lines(panel)) for panel in panels) + "\n" + closing


def workbook(panels: list[Panel]) -> bytes:
    """Write a sheet for each panel. Numbers are stored as such, and shown with their decimals."""
    saved = io.BytesIO()
    with new_workbook(saved) as book:
        bold = book.add_format({"bold": True})
        centred = book.add_format({"bold": True, "align": "center", "top": 1})
        heading = book.add_format({"bold": True, "align": "right", "bottom": 1})

        @functools.cache
        def look(decimals: int, is_bold: bool) -> Any:
            return book.add_format(
                {"num_format": f"{0:.{decimals}f}", "align": "right", "bold": is_bold}
            )

        for number, panel in enumerate(panels, 1):
            sheet, first = book.add_worksheet(f"Table {number}"), 0
            sheet.write_string(0, 0, panel.title, bold)
            for name, n in panel.spans:
                if n > 1:
                    sheet.merge_range(1, first, 1, first + n - 1, "", centred)
                sheet.write_string(1, first, name, centred)
                first += n
            for j, column in enumerate(zip(panel.head, *panel.body, strict=True)):
                sheet.set_column(j, j, 2 + max(map(len, column)))
                sheet.write_string(2, j, column[0], heading)
                for i, cell in enumerate(column[1:], 3):
                    is_bold = isinstance(cell, Bold)
                    if re.fullmatch(r"-?\d+(\.\d{1,15})?", cell):
                        decimals = len(cell.partition(".")[2])
                        sheet.write_number(i, j, float(cell), look(decimals, is_bold))
                    elif cell:
                        sheet.write_string(i, j, cell, look(0, is_bold))
            for i, note in enumerate(panel.notes, 4 + len(panel.body)):
                sheet.write_string(i, 0, note)
            sheet.freeze_panes(3, 1)
            sheet.repeat_rows(0, 2)
            sheet.fit_to_pages(1, 0)
    return saved.getvalue()
