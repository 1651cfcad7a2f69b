"""Finds the table in a sheet: its header, below any title, and its columns."""

import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..text import listed
from .sources import SAMPLE_LINES, Row, Sheet

INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
BLANK = ("", "```", "```csv", "```tsv")  # a table pasted from Markdown keeps its fences
UNIT = re.compile(r"-?|\(.*\)|\[.*\]")
FOOTNOTE = re.compile(r"#\s|\*+\s?\w+ |(source|notes?|exported|generated)\b.{4}", re.IGNORECASE)


def clean(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(INVISIBLE)).replace("\xa0", " ").strip()


def name_key(name: str) -> str:
    """What is left of a header without its case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", clean(name).casefold())


class Column(NamedTuple):
    """Row i holds `texts[codes[i]]`. Texts are distinct, in order of first appearance."""

    name: str
    texts: list[str]
    codes: np.ndarray
    rows: np.ndarray  # their numbers in the file

    def row_of(self, code: int) -> int:
        return int(self.rows[(self.codes == code).argmax()])

    def fault(self, code: int, cause: str) -> ValueError:
        return ValueError(
            f"row {self.row_of(code)}, column {self.name!r}: {self.texts[code]!r:.60} {cause}"
        )


@dataclass
class Grid:
    names: list[str]
    body: list[Row]
    rows: np.ndarray
    header_row: int
    delimiter: str | None
    notes: list[str]

    def find(self, name: str) -> int:
        for key in (str, name_key):
            matches = [i for i, own in enumerate(self.names) if key(own) == key(name)]
            if len(matches) > 1:
                raise ValueError(
                    f"row {self.header_row} has several columns named {name!r}: "
                    f"numbers {', '.join(str(i + 1) for i in matches)}"
                )
            if matches:
                return matches[0]
        raise ValueError(f"there is no column {name!r}; the columns are {self.listing()}")

    def listing(self) -> str:
        return listed(filter(None, self.names), 50)

    def column(self, index: int) -> Column:
        raw: dict[str, int] = {}
        codes = [
            raw.setdefault(row[index] if index < len(row) else "", len(raw)) for row in self.body
        ]
        cleaned: dict[str, int] = {}
        recode = np.array([cleaned.setdefault(clean(text), len(cleaned)) for text in raw])
        return Column(self.names[index], list(cleaned), recode[codes], self.rows)


def find_named(rows: list[Row], wanted: list[str]) -> int | None:
    """The first of the top rows that has all the wanted names."""
    keys = set(map(name_key, wanted))
    for index, row in enumerate(rows[:SAMPLE_LINES] if wanted else []):
        if keys <= set(map(name_key, row)):
            return index
    return None


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _guess_header(rows: list[Row]) -> int:
    """The last full row above the first that has numbers, or else the first full row."""
    top = rows[:SAMPLE_LINES]
    width = Counter(_filled(row) for row in top if _filled(row) > 1).most_common(1)
    least = max(2, width[0][0] - 1) if width else 1
    full = [i for i, row in enumerate(top) if _filled(row) >= least and not row[0].startswith("# ")]
    wordy = list(
        itertools.takewhile(
            lambda i: not any(NUMERIC.fullmatch(cell.strip()) for cell in top[i]), full
        )
    )
    if not wordy or len(wordy) == len(full):
        return full[0] if full else 0
    return max(wordy, key=lambda i: (_filled(top[i]), i if len(wordy) <= 3 else -i))


def _holds_units(row: Row, following: Row) -> bool:
    """Only brackets and dashes, above a row that has numbers."""
    return all(UNIT.fullmatch(cell.strip()) for cell in row) and any(
        NUMERIC.fullmatch(cell.strip()) for cell in following
    )


def _numbered(what: str, rows: list[int]) -> list[str]:
    return [f"Left out {what}: row{'s' * (len(rows) > 1)} {listed(rows)}."] if rows else []


def find_grid(sheet: Sheet, wanted: list[str], header: bool = True) -> Grid:
    numbers = [n for n, row in enumerate(sheet.rows, 1) if "".join(row).strip() not in BLANK]
    rows = [sheet.rows[n - 1] for n in numbers]
    if not rows:
        raise ValueError("the file is empty")
    start = find_named(rows, wanted) if header else -1
    start = _guess_header(rows) if start is None else start
    heading = rows[start] if header else tuple(map(str, range(1, max(map(len, rows)) + 1)))
    names, notes = [" ".join(clean(name).split()) for name in heading], list(sheet.notes)
    notes += _numbered("the text above the header", numbers[: max(start, 0)])

    stop = len(rows)
    while stop > start + 1 and _filled(rows[stop - 1]) == 1 < len(names):
        text = "".join(rows[stop - 1]).strip()
        apart = numbers[stop - 1] > numbers[stop - 2] + 1 and " " in text
        if NUMERIC.fullmatch(text) or not (apart or FOOTNOTE.match(text)):
            break
        stop -= 1
    notes += _numbered("the text below the table", numbers[stop:])
    header_row = numbers[start] if header else 0
    body, numbers = rows[start + 1 : stop], numbers[start + 1 : stop]
    wordy = header and not all(NUMERIC.fullmatch(name) for name in names if name)
    extra = {
        i
        for i, row in enumerate(body)
        if (wordy and row == heading) or (row[0].startswith("# ") and _filled(row) == 1)
    }
    if wordy and len(body) > 1 and _holds_units(body[0], body[1]):
        notes += _numbered("the units below the header", numbers[:1])
        body, numbers, extra = body[1:], numbers[1:], {i - 1 for i in extra}
    if extra:
        notes += _numbered("comments and repeated headers", [numbers[i] for i in sorted(extra)])
        body = [row for i, row in enumerate(body) if i not in extra]
        numbers = [number for i, number in enumerate(numbers) if i not in extra]
    if not body:
        raise ValueError(f"the file has a header, in row {header_row}, but no data")
    width = max(index + 1 for index, name in enumerate(names) if name or not index)
    if sheet.delimiter and max(map(len, body)) > width:
        for number, row in zip(numbers, body, strict=True):
            if "".join(row[len(names) :]).strip():
                raise ValueError(
                    f"row {number} has {len(row)} fields, but the header has "
                    f"{len(names)}; put quotes around a value that contains "
                    f"{sheet.delimiter!r}"
                )
    names += [""] * (max(map(len, body)) - len(names))
    return Grid(names, body, np.array(numbers), header_row, sheet.delimiter, notes)
