"""Columns of text as numbers, in the one number style that the file's values agree on."""

import re
import shlex
import unicodedata
from decimal import Decimal

import numpy as np

from ...text import listed
from ..formats.sheet import option
from .detection_limits import censored
from .text import Column, is_missing

PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I | re.ASCII)
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others}]\d{{3}})+([{mark}]\d*)?")
    for mark, others in [(".", ", '’"), (",", ". '’")]
}
UNIT = re.compile(r"([-+]?)\s*([$€£¥]?)\s*(.*?)\s*([$€£¥%]?)", re.DOTALL)
SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})


def _bare(text: str) -> tuple[str, str]:
    """The numeral without a spreadsheet's decoration, and its currency or percent sign."""
    if text.isascii() and text[-1].isdigit() and text[0] not in "'$" and "$" not in text:
        return text, ""
    if any(unicodedata.category(character) == "No" for character in text):
        return text, ""  # a superscript or a fraction sign must not turn into a digit
    text = unicodedata.normalize("NFKC", text).translate(SIGNS).removeprefix("'")
    sign, before, numeral, after = UNIT.fullmatch(text).groups()  # type: ignore[union-attr]
    return sign + numeral, before + after


def reading(numeral: str, mark: str) -> str | None:
    """The numeral in Python's notation, if it is valid with this decimal mark."""
    if mark == "." and PLAIN.fullmatch(numeral):
        return numeral
    if GROUPED[mark].fullmatch(numeral):
        return re.sub(rf"[^-+\d{mark}]", "", numeral).replace(",", ".")
    if mark == "," and "." not in numeral and PLAIN.fullmatch(numeral.replace(",", ".")):
        return numeral.replace(",", ".")
    return None


def is_numeric(column: Column, missing: frozenset[str] = frozenset()) -> bool:
    numerals = (_bare(text)[0] for text in column.texts if not is_missing(text, missing))
    return all(reading(numeral, ".") or reading(numeral, ",") for numeral in numerals)


def _choose_mark(
    columns: list[Column], numerals: list[dict[int, str]], delimiter: str | None
) -> str:
    if delimiter != ";" and not any("," in x for found in numerals for x in found.values()):
        return "."
    witnesses: dict[str, tuple[Column, int]] = {}
    for column, found in zip(columns, numerals, strict=True):
        for code, numeral in found.items():
            point, comma = reading(numeral, "."), reading(numeral, ",")
            if point and comma and point != comma:
                kind = "unclear," if "," in numeral else "unclear."
            else:
                kind = "either" if point == comma else "." if point else ","
            if point or comma:
                witnesses.setdefault(kind, (column, code))
    if "." in witnesses and "," in witnesses:
        (first, code), (other, other_code) = witnesses[","], witnesses["."]
        raise first.fault(
            code,
            f"has a decimal comma, but {other.texts[other_code]!r} in row "
            f"{other.place_of(other_code)} has a decimal point",
        )
    for mark in ".,":
        if mark in witnesses:
            return mark
    unclear = [kind for kind in witnesses if kind.startswith("unclear")]
    # If every value has the mark in the same place, both readings give the same ranks.
    if not unclear or (len(witnesses) == 1 and delimiter == ";"):
        return unclear[0][-1] if unclear else "."
    column, code = witnesses[unclear[0]]
    raise column.fault(
        code,
        "is ambiguous: the mark may separate thousands or decimals; "
        "give --decimal . or --decimal , (decimal= in Python)",
    )


def _exact_array(readings: list[str | None]) -> np.ndarray:
    """Floats, unless they would merge numbers that differ."""
    floats = np.array([text or "nan" for text in readings], float)
    order = np.argsort(floats)
    merged = np.flatnonzero(floats[order[1:]] == floats[order[:-1]])
    for a, b in zip(order[merged].tolist(), order[merged + 1].tolist(), strict=True):
        if Decimal(readings[a] or 0) != Decimal(readings[b] or 0):
            return np.array([Decimal(text) if text else None for text in readings], object)
    return floats


def _plain_readings(column: Column, missing: frozenset[str]) -> list[str | None] | None:
    """The quick way, for a column that is already in Python's notation."""
    readings = [
        text if PLAIN.fullmatch(text) and text not in missing else None for text in column.texts
    ]
    others = (text for text, plain in zip(column.texts, readings, strict=True) if not plain)
    return readings if all(is_missing(text, missing) for text in others) else None


def looks_numeric(text: str) -> bool:
    numeral = _bare(text)[0] if text else ""
    return bool(reading(numeral, ".") or reading(numeral, ","))


def _why_no_number(column: Column, code: int, missing: frozenset[str]) -> str:
    """The cause, with a remedy that keeps the data."""
    text = column.texts[code]
    if one := censored(text):
        verb = "lies" if one.limit else "may lie"
        return f"{verb} beyond a detection limit; to tie such values at that end, give " + option(
            "detection-limits"
        )
    if '"' in text:
        return "has a stray quote; correct it"
    if looks_numeric(text):
        return "does not fit the decimal mark; correct it"
    if not any(map(looks_numeric, column.texts)):
        words = [own for own in column.texts if own and own not in missing]
        return (
            f"is text, as is the whole column; if {listed(words)} are ordered categories, "
            "list them from the lowest with --levels (levels= in Python)"
        )
    return (
        "is text, not a number; correct it, or if the value is unknown, give "
        f"--missing {shlex.quote(text[:60])} --nan-policy omit (missing= and nan_policy= in Python)"
    )


def read_numbers(
    columns: list[Column],
    decimal: str | None,
    delimiter: str | None,
    missing: frozenset[str],
    notes: list[str],
) -> list[np.ndarray]:
    """Each column's values, with NaN or None where one is missing."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    if decimal == "." or (decimal is None and delimiter != ";"):
        plain = [_plain_readings(column, missing) for column in columns]
        if None not in plain:
            return [
                _exact_array(own or [])[column.codes]
                for own, column in zip(plain, columns, strict=True)
            ]
    numerals = []
    for column in columns:
        bare = {
            code: _bare(text)
            for code, text in enumerate(column.texts)
            if not is_missing(text, missing)
        }
        for code in bare:  # before anything else, so that no other advice drops such a value
            if censored(column.texts[code]):
                raise column.fault(code, _why_no_number(column, code, missing))
        units = {unit: code for code, (_, unit) in reversed(bare.items())}
        if len(units) > 1:
            code = max(code for unit, code in units.items() if unit)
            raise column.fault(code, "has a unit that other values in the column lack")
        if any(units):
            notes.append(f"Ignored the sign {next(iter(units))} in column {column.name!r}.")
        numerals.append({code: numeral for code, (numeral, _) in bare.items()})
    mark = decimal or _choose_mark(columns, numerals, delimiter)
    if mark == "," and not decimal:
        notes.append("Read commas as decimal marks.")
    arrays = []
    for column, found in zip(columns, numerals, strict=True):
        readings: list[str | None] = [None] * len(column.texts)
        for code, numeral in found.items():
            readings[code] = reading(numeral, mark)
            if readings[code] is None:
                raise column.fault(code, _why_no_number(column, code, missing))
        arrays.append(_exact_array(readings)[column.codes])
    return arrays
