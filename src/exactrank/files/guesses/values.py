"""Cells that may not mean what they were read as: codes for missing values, and short labels."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...remedies import Option, options
from ..cells.text import Column
from ..cells.times import BOOLEANS
from . import words
from .doubts import SLIGHT, SURE, Doubt

CODE = re.compile(r"-9+(\.9+)?|9{2,}(\.9+)?|-?9{2,}[78]|-?8{3,}")
MAY_BE_ZERO = "nil", "none"
FEWEST_OTHERS = 4


def doubts_about_codes(name: str, values: np.ndarray) -> Iterator[Doubt]:
    """Yield one for a value such as -9999 that lies over twice the others' range away from them."""
    if values.dtype != float or len(distinct := np.unique(values[np.isfinite(values)])) < 3:
        return
    ends = {*distinct[:2].tolist(), *distinct[-2:].tolist()}
    codes = sorted(value for value in ends if CODE.fullmatch(f"{value:.12g}"))
    others = values[np.isfinite(values) & ~np.isin(values, codes)]
    if not codes or len(others) < FEWEST_OTHERS:
        return
    low, high = others.min(), others.max()
    far = [
        f"{code:.12g}"
        for code in codes
        if max(low - code, code - high) > 2 * (high - low) or code < 0 <= low
    ]
    if far:
        claim = f"{far[0]} in {name!r} lies far from the other values, and may mean a missing one"
        yield Doubt(claim, options(missing=far, nan_policy="omit"), SLIGHT, "a measurement")


def doubts_about_zeros(column: Column, declared: frozenset[str]) -> Iterator[Doubt]:
    for code, text in enumerate(column.texts):
        if text.casefold() in MAY_BE_ZERO and text not in declared:
            claim = f"{text!r} in {column.where(column.place_of(code))} may mean zero"
            yield Doubt(claim, "0 in its place", SLIGHT, "a missing value")


def doubts_about_initials(name: str, labels: Sequence[str]) -> Iterator[Doubt]:
    """Yield one where each label of one letter is the initial of another, as Y is of Yes."""
    letters = [label for label in labels if len(label) == 1 and label.isalpha()]
    longer = [label for label in labels if len(label) > 2 or label.casefold() in BOOLEANS]
    longer = [label for label in longer if len(label) > 1 and label.isalpha()]
    pairs = [(x, [word for word in longer if word[0].lower() == x.lower()]) for x in letters]
    alike = [(letter, words[0]) for letter, words in pairs if len(words) == 1]
    answers = [pair for pair in alike if pair[1].casefold() in BOOLEANS]
    meanings = {
        BOOLEANS[label.casefold()]: label for label in longer if label.casefold() in BOOLEANS
    }
    answers += [(x, meanings[int(x)]) for x in ("0", "1") if x in labels and len(meanings) == 2]
    if answers or (alike and len(alike) == len(letters)):
        short, word = (answers or alike)[0]
        claim = f"{short!r} and {word!r} in column {name!r} may be one category"
        has_both_answers = len({BOOLEANS.get(label.casefold()) for label in labels} - {None}) == 2
        is_sure = (answers and has_both_answers) or len(alike) == len(letters) == len(longer) > 1
        yield Doubt(claim, "them one spelling", SURE if is_sure else SLIGHT, "two")


def doubts_about_frequencies(
    used: Sequence[Column], unused: Sequence[Column], are_categories: bool
) -> Iterator[Doubt]:
    """Yield one for a column of whole numbers, where no two rows agree in all else.

    `used` are the labels and responses. A row for each subject soon repeats a set of categories.
    """

    def are_distinct(columns: Sequence[Column]) -> bool:
        codes = np.array([column.codes for column in columns])
        return np.unique(codes, axis=1).shape[1] == codes.shape[1]

    whole = [
        column
        for column in unused
        if all(text.isdecimal() for text in column.texts) and column.texts != ["1"]
    ]
    named = [column for column in whole if words.FREQUENCY.fullmatch(column.name)]
    candidates = named or [
        column for column in whole if are_categories and not words.names_an_index(column.name)
    ]
    if not (used and candidates) or _counts_rows(column := candidates[0]):
        return
    is_table = are_categories and are_distinct(used)
    labels = [*used, *(column for column in unused if not any(column is other for other in whole))]
    # In a frequency table every label recurs, which a measurement or a subject's name does not.
    recur = all(1.5 * len(label.texts) <= len(label.codes) for label in labels)
    if is_table or (named and recur and are_distinct(labels)):
        claim = f"no two rows are alike, so column {column.name!r} may hold their frequencies"
        chance = SURE if is_table and named and recur else SLIGHT
        yield Doubt(claim, Option("count", column.name), chance, "a row for each subject")


def _counts_rows(column: Column) -> bool:
    return column.cells() == list(map(str, range(1, len(column.codes) + 1)))
