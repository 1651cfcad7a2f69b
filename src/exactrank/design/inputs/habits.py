"""Calls in another library's manner, which would otherwise answer a different question."""

import re
from typing import Any

import numpy as np

from ...cautions import Caution
from ...remedies import Option
from .labels import Labels
from .rows import Rows
from .vectors import Vector

MIN_CODED = 6  # observations, below which any pattern may be chance
MOSTLY_COMPLETE = 0.6  # the share of cells with one observation, in a design with mere gaps
GROUPED_CALL = (
    "Each group is its own argument. For values and their groups, as in R, call "
    "analyze(pandas.DataFrame({{'value': values, 'group': codes}}), {test!r})"
)
IDENTIFIER = re.compile(
    r"(id|block|subject|subj|row|obs|no|nr|num|number|index|#|n°|name|animal|patient|participant|person"
    r"|mouse|rat|sample|specimen|plot|rep|replicate|case|unit|pair|judge|rater|trial|run|year|tag|code)"
    r"\W*(id|no|nr|num|number|code|#)?\W*|.+[\s_.-](id|no|nr|#)\.?",
    re.I,
)


def are_codes(codes: np.ndarray, values: np.ndarray) -> bool:
    """Tell whether whole numbers look like the groups of some values, and not like values."""
    if codes.dtype.kind not in "iuf" or values.dtype.kind not in "iuf":
        return False
    with np.errstate(invalid="ignore"):
        if not (codes[:100] % 1 == 0).all():  # quick, and nearly always enough
            return False
    levels, counts = np.unique(codes, return_counts=True)
    distinct = np.unique(values[np.isfinite(values)])
    are_whole = (levels == np.round(levels)).all()
    if not (1 < len(levels) < len(distinct) and counts.min() >= 2 and are_whole):
        return False
    from_one = levels[0] in (0, 1) and (np.diff(levels) == 1).all()
    steps = np.count_nonzero(np.diff(codes))
    cycles = (codes[len(levels) :] == codes[: -len(levels)]).all()
    is_sorted = (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all()
    patterned = cycles or (steps == len(levels) - 1 and counts.min() > 2)
    apart = np.mean(distinct != np.round(distinct)) >= 0.5 or distinct[0] > 2 * levels[-1]
    return bool((from_one and apart) or (patterned and (apart or (from_one and not is_sorted))))


def coded_sample(test: str, rows: Rows) -> Caution | None:
    """Return a caution for `kruskal(values, codes)`."""
    sizes = np.bincount(rows.groups.codes)
    if len(sizes) != 2 or sizes[0] != sizes[1] or sizes[0] < MIN_CODED or rows.values.categories:
        return None
    first, second = np.split(rows.values.values, 2)
    for which, codes, values in [("second", second, first), ("first", first, second)]:
        if are_codes(codes, values):
            return Caution(
                "layout",
                f"The {which} sample looks like codes of groups, but was tested as a sample. "
                + GROUPED_CALL.format(test=test)
                + ".",
            )
    return None


def _is_number(labels: Labels) -> bool:
    return all(isinstance(name, int | float) for name in labels.names)


def check_not_samples(test: str, rows: Rows, is_complete: bool) -> None:
    """Refuse `friedman(a, b, c)`, where b and c are read as treatments and blocks."""
    vector: Vector = rows.values
    are_numbers = rows.blocks is not None and _is_number(rows.groups) and _is_number(rows.blocks)
    if rows.blocks is None or vector.values.ndim > 1 or not are_numbers:
        return
    cells = rows.blocks.codes * len(rows.groups.names) + rows.groups.codes
    singles = (np.unique(cells, return_counts=True)[1] == 1).sum()
    share = singles / max(1, len(rows.groups.names) * len(rows.blocks.names))
    measured = any(name % 1 for name in rows.blocks.names)
    if share < (1 if measured else MOSTLY_COMPLETE) and (
        is_complete or (measured and share < MOSTLY_COMPLETE)
    ):
        raise ValueError(
            f"{test} takes values, treatments and blocks, and these do not form a complete design. "
            + samples_advice(test)
            + ". If they are labels, van_elteren takes strata with empty and repeated cells"
        )


def samples_advice(test: str) -> str:
    call = f"{test}(numpy.column_stack([a, b, c]))"
    call = "friedmanchisquare(a, b, c)" if test == "friedman" else call
    return f"If each argument holds one treatment's values, as in SciPy, call {call}"


def _parts(name: str) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def alphabetical_order(groups: Labels) -> tuple[str, bool] | None:
    """Return a caution for a trend over sorted text, and whether the text suggests no order."""
    names = groups.names
    if not groups.as_found or not all(isinstance(name, str) for name in names):
        return None
    if sorted(names) != names and sorted(names, key=str.casefold) != names:
        return None
    if all(re.fullmatch(r"[-+\d.,eE]+", name) for name in names):
        return None
    stems = {re.sub(r"\d+", "", name) for name in names}
    serial = len(stems) == 1 and sorted(names, key=_parts) == names
    return (
        f"The trend runs over {', '.join(names[:12])}, which is alphabetical order. If that is not "
        f"the order meant, give {Option('order', ...)}.",
        not (serial or all(len(name) == 1 for name in names)),
    )


def order_of_rows(groups: Labels, alternative: Any, is_plain: bool = True) -> Caution | None:
    """Return a caution for a one-sided test whose groups are in the order of the rows.

    In a plain test, "greater" means that the first group's values are larger.
    """
    if groups.ordered or alternative not in ("less", "greater"):
        return None
    codes = groups.codes[groups.codes >= 0]
    used, firsts = np.unique(codes, return_index=True)
    if len(used) != 2 or firsts[0] > firsts[1]:
        return None
    first, second = (groups.names[code] for code in used)
    sign = "<" if alternative == "less" else ">"
    sign = sign if is_plain else "against"
    return Caution(
        "order",
        f"This tests {first!r} {sign} {second!r} only because "
        f"{first!r} comes first in the rows. To fix the direction, give {Option('order', ...)}.",
    )


def unpaired_advice(test: str) -> str:
    """Return the advice to append where a test of pairs gets independent samples."""
    if test == "wilcoxon":
        return (
            ". Two tests bear Wilcoxon's name: this is the signed-rank test, for pairs. For "
            "independent samples use the rank-sum test, mannwhitneyu (mann-whitney)"
        )
    other = {"sign_test": "mannwhitneyu", "fisher_pitman_paired": "fisher_pitman without paired"}
    return f". For independent samples use {other[test]}" if test in other else ""
