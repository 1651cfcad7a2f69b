"""Columns of text as labels or ordered categories, refusing what is ambiguous."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inputs.labels import Labels, apply_order
from ..text import listed
from .grid import Column, clean
from .numerals import is_missing, reading

MISSING_LABELS = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"])
SUMMARY = re.compile(
    r"((grand|sub|overall|row|column)[ -]?)?(totals?|sum|means?|average|avg)\W*"
    r"|.+ total|total .+|overall|summe|gesamt|σ",
    re.IGNORECASE,
)
DECORATION = re.compile(r"\x1b\[[\d;]*m|</?[a-z]{1,6}\s?/?>|\*\*|&nbsp;")
LITERAL = "give --literal-labels (literal_labels=True in Python)"


def _number(label: str) -> float | None:
    numeral = reading(label, ".") or reading(label, ",")
    if "," in label and "." not in label and reading(label, ".") != reading(label, ","):
        numeral = None if reading(label, ".") else numeral  # 1,234 has no sure place in an order
    return float(numeral) if numeral and len(numeral) <= 15 else None


def _key(label: str) -> Any:
    """Equal for labels that may be slips for one another."""
    if (number := _number(label)) is not None:
        return number
    bare = unicodedata.normalize("NFKC", DECORATION.sub("", label)).casefold()
    return "".join(bare.split()).rstrip(".,;:") or label


def categorical(labels: list[str], codes: np.ndarray, ordered: bool = False) -> Any:
    """Labels stay text. If all of them are numbers, they are ordered as numbers."""
    import pandas as pd

    values = pd.Categorical.from_codes(codes, pd.Index(labels, dtype=object), ordered)
    if all(_number(label) is not None for label in labels):
        return values.reorder_categories(sorted(labels, key=_key), ordered=True)
    return values


def refuse_summaries(column: Column, most_rows: int) -> None:
    """A label such as "Total" on few rows marks a row that is not an observation."""
    counts = np.bincount(column.codes)
    for code, text in enumerate(column.texts):
        if counts[code] <= most_rows and SUMMARY.fullmatch(text):
            raise column.fault(
                code, f"looks like a total row; delete it, or if it is data, {LITERAL}"
            )


def read_labels(column: Column, literal: bool, missing: frozenset[str], known: Any = ()) -> Any:
    """`known` labels, such as those of an explicit order, are taken as they are."""
    absent = missing | ({""} if literal else MISSING_LABELS.difference(known))
    present = np.array([text not in absent for text in column.texts])
    seen: dict[Any, int] = {}
    for code in [] if literal else np.flatnonzero(present).tolist():
        first = seen.setdefault(_key(column.texts[code]), code)
        if first != code and not {column.texts[first], column.texts[code]} <= set(known):
            how = (
                "case, spacing or punctuation"
                if isinstance(_key(column.texts[code]), str)
                else "notation"
            )
            raise column.fault(
                code,
                f"differs only in {how} from {column.texts[first]!r} in row "
                f"{column.row_of(first)}; make them the same, or {LITERAL}",
            )
    labels = [text for text in column.texts if text not in absent]
    return categorical(labels, np.where(present, np.cumsum(present) - 1, -1)[column.codes])


def level_codes(column: Column, levels: Sequence[str], missing: frozenset[str]) -> np.ndarray:
    """Each row's position among the ordered `levels`, or -1."""
    exact = {clean(level): index for index, level in enumerate(levels)}
    if len(exact) < len(levels):
        raise ValueError(f"levels lists a category twice: {listed(levels)}")
    loose = {_key(level): index for level, index in exact.items()}
    loose = loose if len(loose) == len(exact) else {}
    positions = [exact.get(text, loose.get(_key(text), -1)) for text in column.texts]
    for code, position in enumerate(positions):
        if position < 0 and not is_missing(column.texts[code], missing):
            raise column.fault(code, f"is not among the levels {listed(levels)}")
    return np.array(positions)[column.codes]


def in_order(series: Any, order: list[str]) -> Any:
    """Order a categorical by names typed in any case or notation."""
    labels = series.cat.categories.tolist()
    loose = {_key(label): label for label in labels}
    order = [name if name in labels else loose.get(_key(clean(name)), name) for name in order]
    names = apply_order(Labels(np.zeros(0, int), labels, False), order).names
    return series.cat.reorder_categories(names, ordered=True)
