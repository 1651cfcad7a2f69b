"""In a wide file: which column names the rows, and whether the rows are the groups."""

import re

import numpy as np

from ..cells.text import NUMERIC, Column, common_stem, name_key

IDENTIFIER = re.compile(
    r"(id|block|subject|subj|row|obs|no|nr|num|number|index|#|n°|name|animal|patient|participant|person"
    r"|mouse|rat|sample|specimen|plot|rep|replicate|case|unit|pair|judge|rater|trial|run|year|tag|code)"
    r"\W*(id|no|nr|num|number|code|#)?\W*|.+[\s_.-](id|no|nr|#)\.?",
    re.I,
)
REFERENCE = re.compile(
    r".*(control|ctrl|ctl|placebo|baseline|before|vehicle|sham|untreated|wild).*|pre|wt|standard",
    re.I,
)
GROUPING = re.compile(
    r"(group|treatment|trt|condition|arm|dose|genotype|strain|method|variety)s?", re.I
)
REPLICATE = re.compile(r"|r|v|x|value|measurement|reading", re.I)
FAR = 10  # a column this many times as large as all others is on another scale


def _names_a_unit(name: str) -> bool:
    return bool(IDENTIFIER.fullmatch(name) or IDENTIFIER.fullmatch(name_key(name)))


def _is_sibling(name: str, others: list[str]) -> bool:
    """Whether a name is built as the others are: A beside B, Week 0 beside Week 4."""
    if len(name) == 1 and name.isalpha() and all(len(other) == 1 for other in others):
        return True
    words = [re.split(r"[\s_.-]+", one.casefold()) for one in (name, *others)]
    shares_a_word = any(len({own[end] for own in words}) == 1 for end in (0, -1))
    return shares_a_word or any(common_stem([name, other]) is not None for other in others)


def why_identifier(index: int, names: list[str], table: np.ndarray) -> str | None:
    """The evidence that a column of numbers only names the rows, if there is enough."""
    name, own = names[index], table[:, index]
    others, rest = names[:index] + names[index + 1 :], np.delete(table, index, axis=1)
    rest = rest[np.isfinite(rest)]
    if not len(rest) or _is_sibling(name, others) or REFERENCE.fullmatch(name):
        return None
    whole = np.isfinite(own).all() and (own == np.round(own)).all()
    if (
        _names_a_unit(name)
        and (whole or name_key(name) == "id")
        and not all(map(_names_a_unit, others))
    ):
        return "its name says so"
    # Distinct whole numbers. In any column but the first, it takes more rows to be sure.
    if not whole or len(np.unique(own)) < len(own) or len(own) < (5 if index else 3):
        return None
    steps = np.diff(table, axis=0)
    if len(own) > 3 and (steps[:, index] == 1).all() and not (np.nan_to_num(steps) >= 0).all():
        return "it counts up by one"
    if np.mean(rest != np.round(rest)) >= 0.5:
        return "it has distinct whole numbers where the others have decimals"
    if len(others) > 1 and index == 0 and own.min() > FAR * abs(rest).max():
        return "it has distinct whole numbers far above all the others"
    return None


def are_replicates(names: list[str]) -> bool:
    """Whether column names only number the observations: rep 1, rep 2, or nothing at all."""
    if not any(names):
        return True
    stem = common_stem(names)
    if stem == "":
        return names == [str(n + 1) for n in range(len(names))]
    return stem is not None and bool(_names_a_unit(stem) or REPLICATE.fullmatch(stem))


def rows_are_groups(first: Column, names: list[str]) -> bool | None:
    """For a table whose first column is text; None where nothing tells."""
    numbered = len(first.texts) > 1 and common_stem(first.texts) is not None
    for_rows = bool(GROUPING.fullmatch(first.name)) or any(map(REFERENCE.fullmatch, first.texts))
    for_columns = _names_a_unit(first.name) or any(map(REFERENCE.fullmatch, names))
    if for_rows != for_columns:
        return (
            for_rows
            if not for_rows or are_replicates(names) or GROUPING.fullmatch(first.name)
            else None
        )
    if are_replicates(names) != numbered and not all(map(NUMERIC.fullmatch, names)):
        return not numbered
    return True if are_replicates(names) and not numbered else None
