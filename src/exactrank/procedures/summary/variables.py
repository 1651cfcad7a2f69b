"""One column of a study: its kind, its summary in each group, and its test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...design.inputs.counts import as_categories
from ...design.inputs.labels import as_numbers
from ...design.inputs.vectors import as_vector, categorical_of
from ...remedies import Option
from ...stored import Stored
from ...text import shown_time
from ..estimation.estimands import ConfidenceInterval
from ..results.counts import with_share
from ..results.result import Result

MOST_CATEGORIES = 20  # Past this, text that seldom repeats is no variable.
QUARTILES = 0.5, 0.25, 0.75


@dataclass(frozen=True, eq=False)
class Variable(Stored):
    name: Any
    sizes: tuple[int, ...]  # the values that each group has
    # For numbers, one line with no name. Else a line for each category. Each has a cell a group.
    lines: tuple[tuple[Any, tuple[str, ...]], ...]
    result: Result | None  # None if fewer than two groups have values.
    estimate: float | None = None
    interval: ConfidenceInterval | None = None
    estimate_name: str = ""
    estimate_text: str = ""
    level: float = 0.95  # that was asked of the interval


def is_measured(column: Any) -> bool:
    """Tell whether it holds numbers, dates or durations."""
    if categorical_of(column) is not None or column.dtype.kind == "b":
        return False
    if column.dtype.kind in "iufmM":
        return True
    kinds = set(map(type, column.dropna()))
    return bool(kinds) and not any(
        issubclass(kind, str | bytes | bool | np.bool_) for kind in kinds
    )


def is_ordered(column: Any) -> bool:
    return bool(getattr(categorical_of(column), "ordered", False))


def is_nested(column: Any) -> bool:
    """Tell whether its cells hold lists or records."""
    kinds = set(map(type, column)) if column.dtype.kind == "O" else set()
    return bool(kinds & {list, dict, set, np.ndarray})


def is_free_text(column: Any) -> bool:
    n_distinct, n = column.nunique(), column.count()
    return bool(n_distinct == n > 5 or (n_distinct > MOST_CATEGORIES and 2 * n_distinct > n))


def check_not_numbers(column: Any) -> None:
    """Measurements with a stray word among them would be tested as categories."""
    labels = column.dropna().unique().tolist()
    words = [label for label in labels if as_numbers([str(label).replace(",", ".")]) is None]
    if len(labels) - len(words) > max(4, 2 * len(words)):
        cause = (
            f"the text {words[0]!r} among its numbers" if words else "numbers that are held as text"
        )
        raise ValueError(
            f"column {column.name!r} has {cause}. Correct it, name a missing value with "
            f"{Option('missing', ...)}, or if they are categories, give "
            f"{Option('categorical', [column.name])}"
        )


def _decimals(values: np.ndarray) -> int:
    """Show one more than the data have, but no more than their spread gives a meaning."""
    spread = (
        np.subtract(*np.quantile(values, [0.75, 0.25])) or np.ptp(values) or abs(values[0]) or 1
    )
    most = max(0, 2 - math.floor(math.log10(spread)))
    return next(
        (n + 1 for n in range(most) if np.allclose(values.round(n), values, 1e-12, 0)), most
    )


def medians(column: Any, members: list[np.ndarray], limits: Any) -> tuple[str, ...]:
    """Give them with the quartiles, which are interpolated as in NumPy and R."""
    vector = as_vector(column, f"column {column.name!r}")
    values, known = vector.values.astype(float), ~(vector.missing | vector.masked)
    finite = values[known & np.isfinite(values)]
    decimals = _decimals(finite) if len(finite) else 0

    def quantile(values: np.ndarray, share: float) -> str:
        place = share * (len(values) - 1)
        low, high = values[math.floor(place)], values[math.ceil(place)]
        if np.isinf([low, high]).any():
            return _past_limit(low, high, limits)
        value = low + (high - low) * (place % 1)
        return shown_time(value, vector.clock) if vector.clock else f"{value:z.{decimals}f}"

    samples = (np.sort(values[rows & known]) for rows in members)
    return tuple(
        "{} ({}, {})".format(*(quantile(sample, q) for q in QUARTILES)) if len(sample) else ""
        for sample in samples
    )


def _past_limit(low: float, high: float, limits: Any) -> str:
    below, above = limits or (None, None)
    if below and low == -math.inf and high < math.inf:
        return f"<{max(high, below[1]):g}" if math.isfinite(below[1]) else "<limit"
    if above and high == math.inf and low > -math.inf:
        return f">{min(low, above[1]):g}" if math.isfinite(above[1]) else ">limit"
    return "not known" if limits else f"{low if math.isinf(low) else high:g}"


def counts(column: Any, members: list[np.ndarray]) -> tuple[tuple[Any, tuple[str, ...]], ...]:
    """The shares are of each group's known values."""
    vector = as_categories(column, f"column {column.name!r}")
    names = vector.categories or ()
    cells = [
        np.bincount(vector.values[rows & ~vector.missing], minlength=len(names)) for rows in members
    ]
    return tuple(
        (
            int(name) if isinstance(name, float) and name.is_integer() else name,
            tuple(with_share(int(cell[at]), int(cell.sum())) for cell in cells),
        )
        for at, name in enumerate(names)
    )
