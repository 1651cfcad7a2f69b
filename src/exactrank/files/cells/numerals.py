"""Columns of text as numbers, in the one number style that the file's values agree on."""

import re
import unicodedata
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from ...remedies import Option, either, options
from ...text import listed
from .detection_limits import censored
from .text import CellError, Column, Stored, WordError, is_missing

PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I | re.ASCII)
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others}]\d{{3}})+([{mark}]\d*)?")
    for mark, others in [(".", ", '’"), (",", ". '’")]
}
UNIT = re.compile(r"([-+]?)\s*([$€£¥]?)\s*(.*?)\s*([$€£¥%]?)", re.DOTALL)
PLUS_MARKED = re.compile(r"(\d[\d.,]*) ?\+")  # Survival tables mark a censored time so.
CENSORED_TIME = re.compile(r"(?:[>≥＞]=? ?|(?=.*\+$))(\d[\d.,]*) ?\+?")  # This is 6+ or >6.
SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})


def _bare(text: str) -> tuple[str, str]:
    """Return the numeral without a spreadsheet's decoration, and its currency or percent sign."""
    if text.isascii() and text[-1].isdigit() and text[0] not in "'$" and "$" not in text:
        return text, ""
    if any(unicodedata.category(character) == "No" for character in text):
        return text, ""  # a superscript or a fraction sign must not turn into a digit
    text = unicodedata.normalize("NFKC", text).translate(SIGNS).removeprefix("'")
    sign, before, numeral, after = UNIT.fullmatch(text).groups()  # type: ignore[union-attr]
    return sign + numeral, before + after


def reading(numeral: str, mark: str) -> str | None:
    """Return the numeral in Python's notation, if it is valid with this decimal mark."""
    if type(numeral) is Stored or (mark == "." and PLAIN.fullmatch(numeral)):
        return numeral
    if GROUPED[mark].fullmatch(numeral):
        return re.sub(rf"[^-+\d{mark}]", "", numeral).replace(",", ".")
    if mark == "," and "." not in numeral and PLAIN.fullmatch(numeral.replace(",", ".")):
        return numeral.replace(",", ".")
    return None


def is_numeric(column: Column, missing: frozenset[str] = frozenset()) -> bool:
    numerals = (_bare(text)[0] for text in column.texts if not is_missing(text, missing))
    return all(reading(numeral, ".") or reading(numeral, ",") for numeral in numerals)


def _mark_by_size(numeral: str, column: Column) -> str | None:
    """Return the only mark that puts a numeral within ten times the range of the stored numbers."""
    if not (sizes := [abs(float(text)) for text in column.texts if type(text) is Stored]):
        return None
    readings = {mark: abs(float(reading(numeral, mark) or 0)) for mark in ".,"}
    fitting = [mark for mark, x in readings.items() if min(sizes) / 10 <= x <= 10 * max(sizes)]
    return fitting[0] if len(fitting) == 1 else None


def _choose_mark(
    columns: list[Column], numerals: list[dict[int, str]], delimiter: str | None
) -> str:
    if delimiter != ";" and not any("," in x for numeral in numerals for x in numeral.values()):
        return "."
    witnesses: dict[str, tuple[Column, int]] = {}
    for column, parsed in zip(columns, numerals, strict=True):
        for code, numeral in parsed.items():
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
    if fitting := _mark_by_size(_bare(column.texts[code])[0], column):
        return fitting
    raise column.fault(
        code,
        "is ambiguous: the mark may separate thousands or decimals; "
        f"give {Option('decimal', '.')} or {Option('decimal', ',')}",
    )


def common_mark(
    columns: list[Column], delimiter: str | None, missing: frozenset[str], notes: list[str]
) -> str:
    numerals = [
        {
            code: _bare(text)[0]
            for code, text in enumerate(column.texts)
            if not is_missing(text, missing)
        }
        for column in columns
    ]
    if (mark := _choose_mark(columns, numerals, delimiter)) == ",":
        notes.append("Read commas as decimal marks.")
    return mark


def _exact_array(readings: list[str | None]) -> np.ndarray:
    """Return floats, unless they would merge numbers that differ."""
    floats = np.array([text or "nan" for text in readings], float)
    order = np.argsort(floats)
    merged = np.flatnonzero(floats[order[1:]] == floats[order[:-1]])
    for a, b in zip(order[merged].tolist(), order[merged + 1].tolist(), strict=True):
        if Decimal(readings[a] or 0) != Decimal(readings[b] or 0):
            return np.array([Decimal(text) if text else None for text in readings], object)
    return floats


def _plain_readings(column: Column, missing: frozenset[str]) -> list[str | None] | None:
    """Take the quick way, for a column that is already in Python's notation."""
    readings = [
        text if PLAIN.fullmatch(text) and text not in missing else None for text in column.texts
    ]
    others = (text for text, plain in zip(column.texts, readings, strict=True) if not plain)
    return readings if all(is_missing(text, missing) for text in others) else None


def looks_numeric(text: str) -> bool:
    numeral = _bare(text)[0] if text else ""
    return bool(reading(numeral, ".") or reading(numeral, ","))


def _no_number(column: Column, code: int, missing: frozenset[str]) -> CellError:
    """The error names the cause, and a remedy that keeps the data."""
    text = column.texts[code]
    if limit := censored(text):
        verb, remedy = "lies" if limit.limit else "may lie", options(detection_limits=True)
        cause = f"{verb} beyond a detection limit; to tie such values at that end, give {remedy}"
    elif PLUS_MARKED.fullmatch(text):
        cause = (
            f"may be a censored time, which {either('logrank', 'survival=True')} reads, or one of "
            f"ordered categories, which {Option('levels', ...)} lists from the lowest"
        )
    elif '"' in text:
        cause = "has a stray quote; correct it"
    elif looks_numeric(text):
        cause = "does not fit the decimal mark; correct it"
    elif not any(map(looks_numeric, column.texts)):
        words = [text for text in column.texts if text and text not in missing]
        cause = (
            f"is text, as is the whole column; if {listed(words)} are ordered categories, "
            f"list them from the lowest with {Option('levels', ...)}"
        )
    else:
        remedy = options(missing=text[:60], nan_policy="omit")
        cause = f"is text, not a number; correct it, or if the value is unknown, give {remedy}"
        return column.fault(code, cause, WordError)
    return column.fault(code, cause)


def read_numbers(
    columns: list[Column],
    decimal: str | None,
    delimiter: str | None,
    missing: frozenset[str],
    notes: list[str],
) -> list[np.ndarray]:
    """Return each column's values, with NaN or None where one is missing."""
    if decimal == "." or (decimal is None and delimiter != ";"):
        plain = [_plain_readings(column, missing) for column in columns]
        if None not in plain:
            return [
                _exact_array(quick or [])[column.codes]
                for quick, column in zip(plain, columns, strict=True)
            ]
    numerals = []
    for column in columns:
        bare = {
            code: _bare(text)
            for code, text in enumerate(column.texts)
            if not is_missing(text, missing)
        }
        for code in bare:  # before anything else, so that no other advice drops such a value
            if censored(column.texts[code]) or PLUS_MARKED.fullmatch(column.texts[code]):
                raise _no_number(column, code, missing)
        units = {unit: code for code, (_, unit) in reversed(bare.items())}
        if len(units) > 1:
            code = max(code for unit, code in units.items() if unit)
            raise column.fault(code, "has a unit that other values in the column lack")
        if any(units):
            notes.append(f"Ignored the sign {next(iter(units))} in column {column.name!r}.")
        numerals.append({code: numeral for code, (numeral, _) in bare.items()})
    mark, arrays = decimal or common_mark(columns, delimiter, missing, notes), []
    for column, parsed in zip(columns, numerals, strict=True):
        readings: list[str | None] = [None] * len(column.texts)
        for code, numeral in parsed.items():
            readings[code] = reading(numeral, mark)
            if readings[code] is None:
                raise _no_number(column, code, missing)
        arrays.append(_exact_array(readings)[column.codes])
    return arrays


def rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    """Round as a spreadsheet does: on fifteen digits, and with halves away from zero."""
    distinct, codes = np.unique(values.astype(float), return_inverse=True)
    step, wide = Decimal(1).scaleb(-min(decimals, 300)), Context(700, ROUND_HALF_UP)
    nearest = [
        float(wide.quantize(Decimal(f"{value:.15g}"), step)) if abs(value) < 1e15 else value
        for value in distinct.tolist()
    ]
    return np.array(nearest)[codes]


def decimals_without_noise(values: np.ndarray) -> int | None:
    """Return the decimals to round to, if some sizes differ only by a computer's rounding.

    A difference of numbers up to 1e4 times as large is wrong by about 1e-12 of itself, and no
    instrument tells such values apart.
    """
    if values.dtype != float:
        return None
    sizes = np.unique(np.r_[0, abs(values[np.isfinite(values)])])
    is_long = sizes != np.round(np.minimum(sizes, 1e15), 6)
    is_noise = (
        (np.diff(sizes) < 1e-11 * sizes[1:]) & (is_long[1:] | is_long[:-1]) & (sizes[1:] < 1e9)
    )
    # Noise around zero is a small multiple of a power of two, which no typed decimal is.
    is_noise |= (sizes[1:] < 1e-12 * np.median(sizes)) & (np.frexp(sizes[1:])[0] * 256 % 1 == 0)
    if not is_noise.any() or len(sizes) > 30_000 > 1000 * is_noise.sum():  # Many meet by chance.
        return None
    near = 1e-11 * np.maximum(sizes, np.median(sizes))
    return next((d for d in range(10) if (abs(np.round(sizes, d) - sizes) <= near).all()), 10)
