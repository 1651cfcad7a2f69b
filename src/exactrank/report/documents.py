"""A report as one HTML file, Markdown, LaTeX, a workbook or text. Users' text stays text."""

import html
import io
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..text import aligned, printable
from .latex import CLOSING, OPENING, in_latex
from .typeset import in_markdown
from .worksheets import new_workbook

FOOTNOTE = re.compile(r"(.*) \[([a-z]+)\]")
LETTERS_ACROSS = 105  # in small type, on a page of LaTeX's
NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{1,12})?")


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    is_small: bool = False
    is_code: bool = False


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    has_head: bool
    first_marked: int | None = None  # From this column on, a cell may end in a footnote, as [a].

    def parts(self, row: Sequence[str]) -> list[tuple[str, str]]:
        """Return each cell's text and its footnote."""
        start = len(row) if self.first_marked is None else self.first_marked
        marks = [FOOTNOTE.fullmatch(cell) if at >= start else None for at, cell in enumerate(row)]
        return [(m[1], m[2]) if m else (cell, "") for m, cell in zip(marks, row, strict=True)]


class Picture(NamedTuple):
    content: bytes  # SVG, or for LaTeX a PDF, and for a workbook a PNG
    description: str
    name: str  # of the file beside the report, where the format cannot hold the picture itself


Block = Heading | Paragraph | Table | Picture
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title>
<style>
body {{ font: 15px/1.45 Georgia, serif; color: #111; background: white; max-width: 58em;
  margin: 2em auto; padding: 0 1em }}
h1, h2 {{ font-family: Arial, sans-serif; font-size: 1.15em; margin: 1.6em 0 0.5em }}
h1 {{ font-size: 1.4em }} div {{ overflow-x: auto }} figure {{ margin: 1em 0 }}
svg {{ max-width: 100%; height: auto }} p {{ overflow-wrap: anywhere }}
.small {{ font-size: 0.85em; margin: 0.25em 0 }}
</style></head><body>
"""
RULE = "1px solid black"


def _html_table(table: Table) -> str:
    """Word keeps the styles that stand on the cells themselves."""
    lines = []
    for number, row in enumerate(table.rows):
        tag = "th" if table.has_head and not number else "td"
        rules = f";border-top:{RULE}" if not number else ""
        rules += f";border-bottom:{RULE}" if tag == "th" or number + 1 == len(table.rows) else ""
        cells = (
            f'<{tag} style="text-align:left;padding:2px 8px 2px {24 if text[:2] == "  " else 8}px'
            f'{rules}">{html.escape(text.strip())}{mark and f"<sup>{mark}</sup>"}</{tag}>'
            for text, mark in table.parts(row)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    style = "border-collapse:collapse;margin:0.8em 0;font:10pt Arial,sans-serif"
    return "\n".join([f'<div><table style="{style}">', *lines, "</table></div>"])


def _html(blocks: list[Block]) -> str:
    parts = [PAGE.format(html.escape(blocks[0].text))]  # type: ignore[union-attr]
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            tag = "h2" if number else "h1"
            parts.append(f"<{tag}>{html.escape(block.text)}</{tag}>")
        elif isinstance(block, Paragraph):
            text = html.escape(block.text)
            kind = ' class="small"' if block.is_small else ""
            parts.append(f"<p{kind}>{f'<code>{text}</code>' if block.is_code else text}</p>")
        elif isinstance(block, Table):
            parts.append(_html_table(block))
        else:
            svg = _inline(block.content.decode(), number)
            parts.append(
                f'<figure role="img" aria-label="{html.escape(block.description)}">{svg}</figure>'
            )
    return "\n".join([*parts, "</body></html>\n"])


def _inline(svg: str, number: int) -> str:
    """Several pictures may share a page, so the names in each one's tags get its number."""
    names = re.compile(r'( id="|href="#|url\(#)')
    svg = svg[svg.index("<svg") :]
    return re.sub(r"<[^<>]+>", lambda tag: names.sub(rf"\1f{number}-", tag[0]), svg)


def _markdown(blocks: list[Block]) -> str:
    parts = []
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            parts.append(f"{'##' if number else '#'} {in_markdown(block.text)}")
        elif isinstance(block, Paragraph):
            parts.append(f"    {block.text}" if block.is_code else in_markdown(block.text))
        elif isinstance(block, Table):
            rows = [
                [
                    ("&emsp;" if text[:2] == "  " else "")
                    + in_markdown(text.strip())
                    + (mark and f"<sup>{mark}</sup>")
                    for text, mark in block.parts(row)
                ]
                for row in block.rows
            ]
            head = rows.pop(0) if block.has_head else [""] * len(rows[0])
            parts.append(
                "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])
            )
        else:
            parts.append(f"![{in_markdown(block.description)}]({block.name})")
    return "\n\n".join(parts) + "\n"


def _latex_table(table: Table) -> list[str]:
    """Columns wrap if the table is wider than the page."""
    body = table.rows[table.has_head :] or table.rows
    words = [
        max(map(len, " ".join(column).split()), default=1)
        for column in zip(*table.rows, strict=True)
    ]
    widths = [
        max(word, *map(len, column))
        for word, column in zip(words, zip(*body, strict=True), strict=True)
    ]
    whole = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    columns, size = "l" * len(widths), r"\small"
    if sum(whole) + 2 * len(whole) > LETTERS_ACROSS:
        if sum(widths) + 2 * len(widths) > 1.2 * LETTERS_ACROSS:
            widths = [
                max(min(word, 24), min(width, 14))
                for word, width in zip(words, widths, strict=True)
            ]
        widths[0] += 4  # for the indent of a category
        total = sum(widths) + len(widths)
        size = r"\scriptsize" if total < 1.3 * LETTERS_ACROSS else r"\tiny"
        size = r"\footnotesize" if total < 1.1 * LETTERS_ACROSS else size
        columns = "".join(rf"p{{\dimexpr{(n + 1) / total:.3f}\linewidth-7pt}}" for n in widths)
    wrap = r"\raggedright " if columns[0] == "p" else ""
    lines = [
        " & ".join(
            wrap
            + (r"\quad " if text[:2] == "  " else "")
            + in_latex(text.strip())
            + (mark and rf"\textsuperscript{{{mark}}}")
            for text, mark in table.parts(row)
        )
        + r" \tabularnewline"
        for row in table.rows
    ]
    top = [r"\hline", lines.pop(0), r"\hline", r"\endhead"] if table.has_head else [r"\hline"]
    opening = rf"{{{size}\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}[l]{{{columns}}}"
    return [opening, *top, *lines, r"\hline", r"\end{longtable}}"]


def _latex(blocks: list[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(rf"\subsection*{{{in_latex(block.text)}}}")
        elif isinstance(block, Paragraph):
            look = (r"\footnotesize" if block.is_small else "") + (
                r"\ttfamily" if block.is_code else ""
            )
            parts.append(rf"{{\noindent\raggedright{look} {in_latex(block.text)}\par}}")
        elif isinstance(block, Table):
            parts.append("\n".join(_latex_table(block)))
        else:
            size = r"width=0.9\linewidth,height=0.42\textheight,keepaspectratio"
            parts.append(rf"\begin{{center}}\includegraphics[{size}]{{{block.name}}}\end{{center}}")
    return (
        OPENING.replace("{longtable}", "{longtable,graphicx}") + "\n\n".join(parts) + "\n" + CLOSING
    )


def _text(blocks: list[Block]) -> str:
    parts = (
        "\n".join(aligned(block.rows)) if isinstance(block, Table) else printable(block.text)
        for block in blocks
        if not isinstance(block, Picture)
    )
    return "\n\n".join(parts) + "\n"


def _workbook(blocks: list[Block]) -> bytes:
    """The pictures lie beside the tables."""
    saved, row, widths = io.BytesIO(), 0, dict[int, int]()
    n_columns = max((len(block.rows[0]) for block in blocks if isinstance(block, Table)), default=1)
    with new_workbook(saved) as book:
        sheet = book.add_worksheet("Report")
        for block in blocks:
            if isinstance(block, Heading):
                sheet.write_string(
                    row := row + bool(row), 0, block.text, book.add_format({"bold": 1})
                )
            elif isinstance(block, Paragraph):
                sheet.write_string(row, 0, block.text)
            elif isinstance(block, Table):
                _write_table(book, sheet, block, row + 1, widths)
                row += len(block.rows) + 1
            else:
                image = {"image_data": io.BytesIO(block.content), "description": block.description}
                sheet.insert_image(row + 2, n_columns + 1, "figure.png", image)
            row += 1
        for column, width in widths.items():
            sheet.set_column(column, column, min(60, width + 2))
    return saved.getvalue()


def _write_table(book: Any, sheet: Any, table: Table, top: int, widths: dict[int, int]) -> None:
    for number, row in enumerate(table.rows):
        is_head = table.has_head and not number
        look = {
            "bold": is_head,
            "top": not number,
            "bottom": is_head or number + 1 == len(table.rows),
        }
        for column, cell in enumerate(row):
            widths[column] = max(widths.get(column, 0), len(cell))
            style: dict[str, Any] = look | {"align": "left", "indent": int(cell[:2] == "  ")}
            if column and not is_head and NUMBER.fullmatch(cell):
                style["num_format"] = f"{0:.{len(cell.partition('.')[2])}f}"
                sheet.write_number(top + number, column, float(cell), book.add_format(style))
            elif cell.strip():
                sheet.write_string(top + number, column, cell.strip(), book.add_format(style))
            else:
                sheet.write_blank(top + number, column, None, book.add_format(style))


class Format(NamedTuple):
    render: Callable[[list[Block]], str | bytes]
    picture: str | None  # the kind of picture that it takes
    is_picture_beside: bool = False


FORMATS = {
    "html": Format(_html, "svg"),
    "markdown": Format(_markdown, "svg", True),
    "latex": Format(_latex, "pdf", True),
    "xlsx": Format(_workbook, "png"),
    "text": Format(_text, None),
}
