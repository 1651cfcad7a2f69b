"""Columns of text as labels or ordered categories, refusing what is ambiguous."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...design.inputs.labels import Labels, apply_order
from ...remedies import Option
from ...text import listed
from .numerals import reading
from .text import LITERAL, Column, clean, is_missing

# None, nil and a dash are often categories, and so are Na and nan in their other cases.
MISSING_LABELS = frozenset(
    [
        "",
        *[
            "NA", "N/A", "n/a", "n.a.", "N.A.", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", ".",
            "..", "?", "??", "missing", "Missing", "MISSING",
        ],
    ]
)  # fmt: skip
DECORATION = re.compile(r"\x1b\[[\d;]*m|</?[a-z]{1,6}\s?/?>|\*\*|&nbsp;")
GENOTYPES = re.compile(r"([a-z])/?\1(?: \1/?\1)+", re.I)  # In AA, Aa and aa, the case is meant.
DITTO = frozenset(["", '"', "''", "〃", "ditto"])


def _number(label: str) -> float | None:
    numeral = reading(label, ".") or reading(label, ",")
    if "," in label and "." not in label and reading(label, ".") != reading(label, ","):
        numeral = None if reading(label, ".") else numeral  # 1,234 has no sure place in an order
    return float(numeral) if numeral and len(numeral) <= 15 else None


def _key(label: str) -> Any:
    """Return a key that is equal for labels that may be slips for one another."""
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


def filled_down(column: Column) -> Column:
    """Repeat the label above in each cell that is empty or holds a ditto mark."""
    is_written = np.array([text not in DITTO for text in column.texts])[column.codes]
    sources = np.maximum.accumulate(np.where(is_written, np.arange(len(is_written)), 0))
    return Column.of(
        column.name, (column.texts[code] for code in column.codes[sources]), column.places
    )


def check_not_headings(column: Column, literal: bool) -> None:
    """Refuse labels that stand only on the first row of each stretch."""
    blank = np.array([text in DITTO for text in column.texts])[column.codes]
    heads_a_stretch = ~blank & np.append(blank[1:], False)
    if not (literal or blank[0]) and heads_a_stretch.sum() > 0.6 * (~blank).sum():
        raise ValueError(
            f"{column.where(column.places[blank.argmax()])}: there is no label, and labels stand "
            f"only on their first rows; give {Option('fill_down')} to repeat them downwards, or "
            f"{LITERAL} if the others are unknown"
        )


def read_labels(column: Column, literal: bool, missing: frozenset[str], known: Any = ()) -> Any:
    """`known` labels, such as those of an explicit order, are taken as they are."""
    absent = {""} if literal else MISSING_LABELS.difference(known)
    present = np.array([text not in absent and text not in missing for text in column.texts])
    labels = [text for text, is_used in zip(column.texts, present.tolist(), strict=True) if is_used]
    if not literal:
        check_spellings(column, np.flatnonzero(present).tolist(), known)
    return categorical(labels, np.where(present, np.cumsum(present) - 1, -1)[column.codes])


def spelled_like(column: Column, labels: Sequence[str]) -> list[int]:
    """Return the codes of these labels and of any that may be slips for them."""
    keys = {key for label in labels if isinstance(key := _key(label), str)}
    return [code for code, text in enumerate(column.texts) if _key(text) in keys]


def check_spellings(column: Column, codes: Sequence[int], known: Any = ()) -> None:
    """Refuse labels, among those with these codes, that differ only in how they are written."""
    if GENOTYPES.fullmatch(" ".join(column.texts[code] for code in codes)):
        return
    seen: dict[Any, int] = {}
    for code in codes:
        first = seen.setdefault(_key(column.texts[code]), code)
        if first != code and not {column.texts[first], column.texts[code]} <= set(known):
            is_text = isinstance(_key(column.texts[code]), str)
            how = "case, spacing or punctuation" if is_text else "notation"
            raise column.fault(
                code,
                f"differs only in {how} from {column.texts[first]!r} in row "
                f"{column.place_of(first)}; make them the same, or give {LITERAL}",
            )


def level_codes(column: Column, levels: Sequence[str], missing: frozenset[str]) -> np.ndarray:
    """Return each row's position among the ordered `levels`, or -1."""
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


def in_order(series: Any, order: Sequence[str]) -> Any:
    """Order a categorical by names typed in any case or notation."""
    labels = series.cat.categories.tolist()
    loose = {_key(label): label for label in labels}
    order = [name if name in labels else loose.get(_key(clean(name)), name) for name in order]
    names = apply_order(Labels(np.zeros(0, int), labels, False), order).names
    return series.cat.reorder_categories(names, ordered=True)
