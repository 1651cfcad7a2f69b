"""Cells and columns of text, and what a cell may be at first sight."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...remedies import Option

LITERAL = Option("literal_labels")
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
WITH_COMMA = re.compile(r"[-+−]?\d+,(?!\d{3}$)\d+")
_MISSING_WORDS = r"na n/a n.a. n.a #n/a #na <na> nan -nan null none nil missing . .. - -- – — ? \n"
MISSING = frozenset(["", *_MISSING_WORDS.split()])


class Stored(str):
    """The text of a number that the file holds as a number. No decimal mark can change it."""

    __slots__ = ()


class MissingCodes(frozenset[str]):
    """The user's own codes for a missing value. A number matches however it is written."""

    numbers: set[Decimal]
    notation: re.Pattern[str]

    def __new__(cls, codes: Iterable[str], decimal: str | None = None) -> "MissingCodes":
        self = super().__new__(cls, codes)
        # Three digits after a comma may be thousands, unless the comma is known to be decimal.
        fraction = {",": r",\d*", ".": r"\.\d*", None: r"\.\d*|,(?!\d{3}$)\d+"}[decimal]
        self.notation = re.compile(rf"[-+−]?\d+({fraction})?([eE][-+]?\d{{1,3}})?", re.ASCII)
        typed = (code for code in self if re.fullmatch(r"[-+−]?\d+([.,]\d+)?", code, re.ASCII))
        self.numbers = set(map(self._number, typed))
        return self

    def for_file(self, rows: Sequence[Sequence[str]], decimal: str | None) -> "MissingCodes":
        """Take 999,-99 as two codes, and 88,99 too unless the file could hold that value."""
        codes = set(self)
        for code in (code for code in self if "," in code):
            whole = MissingCodes([code], decimal)
            texts = {cell.strip() for row in rows for cell in row}
            has_commas = decimal == "," or (not decimal and any(map(WITH_COMMA.fullmatch, texts)))
            if not (any(map(whole.__contains__, texts)) or (whole.numbers and has_commas)):
                codes = codes - {code} | {part.strip() for part in code.split(",") if part.strip()}
        return self if codes == self else MissingCodes(codes, decimal)

    @staticmethod
    def _number(text: str) -> Decimal:
        return Decimal(text.replace(",", ".").replace("−", "-"))

    def __contains__(self, text: object) -> bool:
        if super().__contains__(text):
            return True
        is_number = self.numbers and (type(text) is Stored or self.notation.fullmatch(str(text)))
        return bool(is_number and self._number(str(text)) in self.numbers)


def clean(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(INVISIBLE)).replace("\xa0", " ").strip()


def name_key(name: str) -> str:
    """Return what is left of a header without its case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", clean(name).casefold())


def is_missing(text: str, also: frozenset[str] = frozenset()) -> bool:
    return text.casefold() in MISSING or text in also


class CellError(ValueError):
    def __init__(self, message: str, place: int = 0):
        super().__init__(message)
        self.place = place


class WordError(CellError):
    """The cell has words where a number belongs."""


class Column(NamedTuple):
    """Cell i holds `texts[codes[i]]`. Texts are distinct, in order of first appearance."""

    name: str
    texts: list[str]
    codes: np.ndarray
    places: np.ndarray  # each cell's row in the file, or if the group runs `across`, its column
    across: bool = False

    @classmethod
    def of(
        cls, name: str, cells: Iterable[str], places: np.ndarray, across: bool = False
    ) -> "Column":
        cells, raw = list(cells), dict[str, int]()
        codes = [raw.setdefault(cell, len(raw)) for cell in cells]
        cleaned: dict[str, int] = {}
        recode = np.array([cleaned.setdefault(clean(text), len(cleaned)) for text in raw])
        texts = list(cleaned)
        if Stored in set(map(type, cells)):
            stored = {cell for cell in cells if type(cell) is Stored}
            texts = [Stored(text) if text in stored else text for text in texts]
        return cls(name, texts, recode[codes], places, across)

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def place_of(self, code: int) -> int:
        return int(self.places[(self.codes == code).argmax()])

    def where(self, place: int) -> str:
        if self.across:
            return f"row {self.name!r}, column {place}"
        return f"row {place}, column {self.name!r}"

    def fault(self, code: int, cause: str, kind: type[CellError] = CellError) -> CellError:
        place = self.place_of(code)
        return kind(f"{self.where(place)}: {self.texts[code]!r:.60} {cause}", place)
