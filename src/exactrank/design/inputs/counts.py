"""Tables of counts as people hold them: lists, arrays, cross-tables, or columns of labels."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...cautions import Caution
from ...remedies import Option, either
from ...text import listed
from ..counts import MAX_TOTAL
from .frames import as_pandas
from .labels import Labels, apply_order, as_labels, as_numbers, joint_order, sorted_names
from .rows import Rows
from .vectors import Vector, categorical_of, with_masks

TOTAL = re.compile(
    r"((grand|row|column)[ -]?)?(totals?|sum)|all|overall|summe|gesamt|insgesamt|totale?|[σ∑]", re.I
)
FEWEST_SUBJECTS = 8  # Fewer rows of two small numbers may well be a table.


class CrossTable(NamedTuple):
    cells: np.ndarray  # strata × groups × categories
    groups: list[Any] | None = None
    categories: list[Any] | None = None
    strata: list[Any] | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()
    has_sorted_categories: bool = False
    has_ordered_groups: bool = True

    def rows(self, labels: Any = None) -> Rows:
        """Return a row for each cell."""
        n_strata, k, n_categories = self.cells.shape
        names = list(labels) if labels is not None else self.groups or list(range(1, k + 1))
        if len(names) != k or len(set(names)) < k:
            raise ValueError(f"labels must name each of the {k} rows once; got {names}")
        strata, groups, codes = np.indices(self.cells.shape).reshape(3, -1)
        none = np.zeros(len(codes), bool)
        return Rows(
            Vector(codes, none, none, tuple(self.categories or range(1, n_categories + 1))),
            Labels(groups, names, self.has_ordered_groups, labels is None),
            Labels(strata, self.strata or list(range(1, n_strata + 1)), True),
            {"count": Vector(self.cells.ravel(), none, none)},
            cautions=self.cautions,
            notes=self.notes,
            has_sorted_categories=self.has_sorted_categories,
        )


def whole_counts(given: Any, name: str = "the table") -> np.ndarray:
    if np.ma.is_masked(given := with_masks(given, name)):
        raise ValueError(f"{name} has a masked count")
    try:
        cells = np.asarray(given)
        cells = cells if cells.dtype.kind in "iu" else np.asarray(given, float)
    except OverflowError:
        raise ValueError(f"{name} has a count past the limit of {MAX_TOTAL:,}") from None
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must hold only counts, in rows of one length; got {given!r:.80}"
        ) from None
    for is_wrong, cause in [
        (~np.isfinite(cells), "is missing or infinite; write 0 for an empty cell"),
        (cells < 0, "is negative"),
        (cells != np.round(cells), "is not a whole number; give counts, not shares or weights"),
        (cells > MAX_TOTAL, f"is past the limit of {MAX_TOTAL:,}"),
    ]:
        if is_wrong.any():
            at = tuple(np.argwhere(is_wrong)[0].tolist())
            raise ValueError(f"the count {cells[at]:g} at index {list(at)} of {name} {cause}")
    return cells.astype(np.int64, copy=False)


def total_among(
    lines: np.ndarray, names: Sequence[Any], across: Sequence[Any], noun: str
) -> int | None:
    """Return the first or last row, or column, if it is named as the total and checks."""
    words = (" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names)
    named = [at for at, word in enumerate(words) if TOTAL.fullmatch(word.strip(" :"))]
    for at in reversed(named):
        sums = lines.sum(0) - lines[at]
        if (sums == lines[at]).all() and len(lines) > 2:
            return at
        if str(names[at]) != "ALL" and (at in (0, len(lines) - 1) or len(named) > 1):  # a leukaemia
            wrong = int((sums != lines[at]).argmax())
            raise ValueError(
                f"the {noun} {names[at]!r} is not the total of the others: at {across[wrong]!r} it "
                f"has {lines[at, wrong]}, and they add up to {sums[wrong]}. Correct it, or if it "
                f"holds data, give {either(str(Option('literal_labels')), 'it another name')}"
            )
    return None


def has_bare_totals(cells: np.ndarray) -> bool:
    """Tell whether the last row and the last column both add up the others."""
    return min(cells.shape) > 2 and all(
        (2 * way[-1] == way.sum(0)).all() for way in (cells, cells.T)
    )


def _of_frame(frame: Any) -> CrossTable:
    is_text = [dtype.kind not in "iuf" for dtype in frame.dtypes]
    is_bare = not (frame.index.name or frame.columns.name) and frame.index.dtype.kind == "i"
    if is_bare and len(is_text) == 2 and (any(is_text) or _are_codes(frame.to_numpy())):
        if not all(is_text) and frame.iloc[:, is_text.index(False)].nunique() > 2 and any(is_text):
            raise ValueError(_long_advice(frame))
        if not any(is_text):
            raise ValueError(_long_advice(frame) + ". If it is a table, give frame.to_numpy()")
        import pandas as pd

        if frame.isna().any(axis=None):
            raise ValueError("a label is missing; use analyze with nan_policy='omit'")
        return _of_frame(pd.crosstab(frame.iloc[:, 0], frame.iloc[:, 1]))
    if is_bare and is_text[0] and not any(is_text[1:]) and frame.iloc[:, 0].is_unique:
        frame = frame.set_index(frame.columns[0])
    elif is_bare and any(is_text):
        raise ValueError(_long_advice(frame))
    cells, notes = whole_counts(frame.to_numpy()), []
    names = [list(frame.index), list(frame.columns)]
    for axis, noun in enumerate(["row", "column"]):
        if len(set(names[axis])) < len(names[axis]):
            raise ValueError(f"the table has two {noun}s with one name: {listed(names[axis])}")
        at = total_among(cells.T if axis else cells, names[axis], names[1 - axis], noun)
        if at is not None:
            notes.append(f"Left out the {noun} of totals, {names[axis].pop(at)!r}, which checks.")
            cells = np.delete(cells, at, axis)
    is_sorted = frame.columns.name is not None and _are_sorted(frame.columns, names[1])
    return CrossTable(cells[None], names[0], names[1], None, tuple(notes), (), is_sorted)


def _are_sorted(column: Any, names: Sequence[Any]) -> bool:
    """Tell whether sorting, and not an ordered categorical, put these categories in their order."""
    if (numbers := as_numbers(names)) is not None:
        return sorted(numbers) == numbers
    texts = list(map(str, names))
    is_given = getattr(categorical_of(column), "ordered", False)
    return not is_given and texts in (sorted(texts), sorted(texts, key=str.casefold))


def _with_outer_strata(table: CrossTable) -> CrossTable:
    """Each row has a tuple of labels. The last is its group, and the others are its stratum."""
    rows = table.groups or []
    outer = [row[0] if len(row) == 2 else ", ".join(map(str, row[:-1])) for row in rows]
    strata: dict[Any, dict[Any, np.ndarray]] = {}
    for stratum, row, counts in zip(outer, rows, table.cells[0], strict=True):
        strata.setdefault(stratum, {})[row[-1]] = counts
    groups, is_ordered = joint_order([list(stratum) for stratum in strata.values()])
    empty = np.zeros(table.cells.shape[2], np.int64)
    cells = np.array([[part.get(name, empty) for name in groups] for part in strata.values()])
    return table._replace(
        cells=cells, groups=groups, strata=list(strata), has_ordered_groups=is_ordered
    )


def _are_codes(cells: np.ndarray) -> bool:
    """Tell whether two columns look like codes, with a row for each subject."""
    most = max(len(np.unique(column)) for column in cells.T)
    return len(cells) >= FEWEST_SUBJECTS and most <= len(cells) / 3 and cells.max() < 10


def _long_advice(frame: Any) -> str:
    return (
        f"the frame, with the columns {listed(frame.columns)}, is not a cross-table; name its "
        "columns with analyze(frame, test, value=, group=, count=)"
    )


def strata_first(tables: Any, strata_axis: Any) -> tuple[Any, tuple[Caution, ...]]:
    """Move an array's strata to its first axis. R and statsmodels keep them on the last."""
    if strata_axis is None:
        if not (isinstance(tables, np.ndarray) and tables.ndim == 3):
            return tables, ()
        if tables.shape[:2] != (2, 2) or (n := tables.shape[2]) == 2:
            return tables, ()
        text = (
            f"The array of 2 × 2 × {n} was read as two tables of 2 × {n}. If it holds {n} tables "
            "of 2 × 2, as in R and statsmodels, give strata_axis=-1; if not, give strata_axis=0."
        )
        return tables, (Caution("layout", text),)
    if not isinstance(strata_axis, int | np.integer) or not -3 <= strata_axis < 3:
        raise ValueError(
            f"strata_axis must be 0, 1, 2 or counted from the end; got {strata_axis!r}"
        )
    is_labelled = hasattr(tables, "keys") or any(
        hasattr(table, "columns") for table in _items(tables)
    )
    if strata_axis == 0 and is_labelled:
        return tables, ()
    if is_labelled or (cells := whole_counts(tables, "the tables")).ndim != 3:
        raise ValueError("strata_axis is for an array of tables, which has three dimensions")
    return np.moveaxis(cells, strata_axis, 0), ()


def cross_table(table: Any, takes_strata: bool = False) -> CrossTable:
    """Read one table, or one for each stratum."""
    if isinstance(table, CrossTable):
        return table
    doubts = []
    if hasattr(table := as_pandas(table), "columns"):
        crossed = _of_frame(table)
        if table.columns.nlevels > 1 and takes_strata:
            raise ValueError(
                "the table has two levels of column labels; put the strata in its rows"
            )
        if table.index.nlevels > 1 and takes_strata:
            crossed = _with_outer_strata(crossed)
        elif table.index.nlevels > 1:
            doubts.append(
                "The table has several levels of row labels, and each row was taken as a group. "
                "If the outer level is the strata, use mantel_haenszel."
            )
    elif hasattr(table, "keys") or any(hasattr(stratum, "columns") for stratum in _items(table)):
        crossed = _stacked(table)
    elif (cells := whole_counts(table)).ndim not in (2, 3) or not cells.size:
        raise ValueError(f"a table has rows and columns; got the shape {cells.shape}")
    else:
        crossed = CrossTable(cells if cells.ndim == 3 else cells[None])
        if cells.shape[1:] == (2,) and _are_codes(cells) and cells.max() == 1:
            doubts.append(
                "Every count is 0 or 1. If each row is a subject, cross-tabulate them first."
            )
    if all(map(has_bare_totals, crossed.cells)):
        doubts.append("The last row and column add up the others, but were tested as counts.")
    return crossed._replace(
        cautions=(*crossed.cautions, *(Caution("layout", text) for text in doubts))
    )


def _items(table: Any) -> Any:
    return table if isinstance(table, list | tuple) else ()


def _stacked(tables: Any) -> CrossTable:
    """Stack strata that are matched by their labels, since one may lack a row or a column."""
    names = list(tables.keys()) if hasattr(tables, "keys") else None
    parts = [cross_table(tables[name]) for name in names or range(len(tables))]
    kinds = {(part.groups is None, len(part.cells)) for part in parts}
    if len(kinds) != 1 or len(parts[0].cells) > 1:
        raise ValueError("the strata must be tables of one kind")
    if parts[0].groups is None:
        return cross_table([part.cells[0] for part in parts])._replace(strata=names)
    groups, is_ordered = joint_order([part.groups or () for part in parts])
    categories, is_chosen = joint_order([part.categories or () for part in parts])
    cells = np.zeros((len(parts), len(groups), len(categories)), np.int64)
    for cell, part in zip(cells, parts, strict=True):
        places = (
            [*map(groups.index, part.groups or ())],
            [*map(categories.index, part.categories or ())],
        )
        cell[np.ix_(*places)] = part.cells[0]
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    is_sorted = not is_chosen or all(part.has_sorted_categories for part in parts)
    return CrossTable(cells, groups, categories, names, tuple(notes), (), is_sorted, is_ordered)


def as_categories(column: Any, name: str) -> Vector:
    """Categories with no order of their own are sorted, so that the rows' order cannot matter."""
    labels = as_labels(column, name)
    if not labels.ordered:
        labels = apply_order(labels, sorted_names(labels.names))
    missing = labels.codes < 0
    return Vector(labels.codes.clip(0), missing, np.zeros_like(missing), tuple(labels.names))


def of_labels(groups: Any, categories: Any, strata: Any = None, counts: Any = None) -> Rows:
    """Read parallel columns."""
    vector = as_categories(categories, "the categories")
    cells = np.ones(len(vector.values), np.int64) if counts is None else counts
    return Rows(
        vector,
        as_labels(groups, "the groups"),
        None if strata is None else as_labels(strata, "the strata"),
        {
            "count": Vector(
                whole_counts(cells, "the column of counts"), vector.masked, vector.masked
            )
        },
        has_sorted_categories=_are_sorted(categories, vector.categories or ()),
    )
