"""Several columns of labels as one, with a level for each combination that occurs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...text import listed, printable
from .labels import Labels, as_labels

CROSSED = "crossed_columns"  # Under this key, a frame's `attrs` lists those that were crossed.


def crossed_name(names: Sequence[Any]) -> str:
    return " × ".join(map(str, names))


def crossed_labels(parts: Sequence[Labels]) -> Labels:
    """The first part varies slowest. A row that lacks any label lacks the crossed one."""
    table = np.column_stack([part.codes for part in parts])
    is_known, codes = (table >= 0).all(1), np.full(len(table), -1)
    distinct, which = np.unique(table[is_known], axis=0, return_inverse=True)
    codes[is_known] = which.ravel()
    cells = [
        tuple(part.names[code] for part, code in zip(parts, row, strict=True))
        for row in distinct.tolist()
    ]
    names = [", ".join(map(printable, cell)) for cell in cells]
    if len(set(names)) < len(names):  # The labels hold commas of their own.
        names = [", ".join(map(repr, cell)) for cell in cells]
    return Labels(codes, names, False)


def crossed(frame: Any, columns: Any) -> tuple[Any, Any]:
    """Return a frame with the crossing of a list of columns, and its name. One name stays."""
    import pandas as pd

    if not isinstance(columns, list | tuple) or columns in list(frame.columns):
        return frame, columns
    if absent := [name for name in columns if name not in list(frame.columns)]:
        raise ValueError(
            f"there is no column {listed(absent)}; the columns are {listed(frame.columns, 50)}"
        )
    if len(set(columns)) < len(columns):
        raise ValueError(f"a column is named twice among {listed(columns)}")
    if len(columns) < 2:
        return frame, next(iter(columns), None)
    labels = crossed_labels([as_labels(frame[name], f"column {name!r}") for name in columns])
    frame, name = frame.copy(deep=False), crossed_name(columns)
    frame[name] = pd.Categorical.from_codes(labels.codes, labels.names)
    frame.attrs[CROSSED] = (*frame.attrs.get(CROSSED, ()), *columns)
    return frame, name
