"""Text whose cells are parted by spaces. In a short row, a cell's column is the one it lies in."""

import itertools
import re
from typing import NamedTuple

from ..cells.text import NUMERIC
from .sheet import SAMPLE_LINES, Row, Sheet

QUOTED = r'"(?:[^"\\]|\\.|"")*"(?!\S)|'  # R escapes a quote with a backslash
WORD, PHRASE = r"\S+", r"\S+(?: \S+)*"


class Token(NamedTuple):
    text: str
    start: int
    stop: int


def _tokens(line: str, pattern: str, quotes: bool) -> list[Token]:
    def bare(text: str) -> str:
        enclosed = quotes and len(text) > 1 and text[0] == text[-1] == '"'
        return text[1:-1].replace('""', '"').replace('\\"', '"') if enclosed else text

    matches = re.finditer(QUOTED * quotes + pattern, line.expandtabs())
    return [Token(bare(match[0]), *match.span()) for match in matches]


def _columns(rows: list[list[Token]]) -> list[range] | None:
    """Return the stretch that each column of these full rows covers, if they line up."""
    spans = [
        range(min(token.start for token in column), max(token.stop for token in column))
        for column in zip(*rows, strict=True)
    ]
    return spans if all(a.stop < b.start for a, b in itertools.pairwise(spans)) else None


def _placed(tokens: list[Token], spans: list[range]) -> Row | None:
    cells = [""] * len(spans)
    for token in tokens:
        met = [
            i for i, span in enumerate(spans) if span.start < token.stop and token.start < span.stop
        ]
        if len(met) != 1 or cells[met[0]]:
            return None
        cells[met[0]] = token.text
    return tuple(cells)


def _has_numbers(tokens: list[Token]) -> bool:
    return any(NUMERIC.fullmatch(token.text) for token in tokens)


def _joins_numbers(token: Token) -> bool:
    return len(words := token.text.split()) > 1 and all(map(NUMERIC.fullmatch, words))


def _width(rows: list[list[Token]]) -> int:
    """Return the commonest width among the rows that have the most numbers."""
    numbers = [sum(bool(NUMERIC.fullmatch(token.text)) for token in row) for row in rows]
    most = max(numbers, default=0)
    widths = [len(row) for row, n in zip(rows, numbers, strict=True) if n == most and row]
    return max(sorted(set(widths)), key=widths.count, default=0)


def read(lines: list[str], quotes: bool) -> Sheet:
    rows = [_tokens(line, WORD, quotes) for line in lines]
    width = _width(rows)
    # Where two spaces part the columns, one space may lie within a name or a label.
    if any("  " in line.strip() for line in lines[:SAMPLE_LINES]):
        phrases = [_tokens(line, PHRASE, quotes) for line in lines]
        headings = itertools.takewhile(lambda row: not _has_numbers(row), phrases)
        widest = max([_width(phrases), *map(len, headings)])  # it may be that no other row is full
        full = [row for row in phrases if len(row) == widest]
        wordy = not any(_joins_numbers(token) for row in phrases for token in row)
        if widest > 1 and wordy and _columns(full) and not _has_numbers(full[0]):
            rows, width = phrases, widest
    full = [row for row in rows if len(row) == width]
    spans = _columns(full) or _columns([row for row in full if _has_numbers(row)])
    sheet = Sheet([], " ")
    for number, row in enumerate(rows, 1):
        cells = None
        if 0 < len(row) < width and not row[0].text.startswith("#"):
            cells = _placed(row, spans) if spans else None
            if cells is None:
                sheet.unplaced.add(number)
        sheet.rows.append(cells or tuple(token.text for token in row))
    return sheet
