"""Columns of text as responses and labels, under the user's options."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...text import listed
from ..cells import categories, times
from ..cells.detection_limits import Censoring, censored
from ..cells.numerals import looks_numeric, read_numbers
from ..cells.text import NUMERIC, Column, clean, is_missing
from ..formats.sheet import Cell, option
from .grid import LITERAL, Grid, numbered, skipping
from .summaries import Finding


@dataclass
class Reading:
    """What the user said about the cells."""

    levels: Sequence[str] | None = None
    decimal: str | None = None
    missing: frozenset[str] = frozenset()
    literal: bool = False
    nan_policy: str = "raise"
    order: Sequence[str] = ()
    fill_down: bool = False
    detection_limits: bool = False
    date_order: str | None = None

    def is_value(self, cell: str) -> bool:
        """Whether a cell could be an observation, and so is no heading."""
        text = clean(cell)
        if not text or NUMERIC.fullmatch(text):
            return bool(text)
        return (
            looks_numeric(text)
            or text in self.missing
            or text.casefold()
            in ("true", "false", *(level.casefold() for level in self.levels or ()))
            or text == "="  # a formula with no saved value
            or (text.startswith("#") and text.endswith(("!", "?")))  # a spreadsheet's error
            or bool(censored(text) or times.is_time(text))
        )


class Responses(NamedTuple):
    arrays: list[np.ndarray]  # with NaN or None where a value is missing
    dtype: str | None = None  # for times
    levels: Sequence[str] | None = None

    def measured(self) -> np.ndarray | None:
        """As a table of floats, if a mean of them is something that one might write down."""
        import pandas as pd

        if self.levels is not None or self.dtype == "M8[us]":
            return None
        table = np.column_stack(
            [np.where(pd.isna(own), np.nan, own).astype(float) for own in self.arrays]
        )
        return table / 1e6 if self.dtype else table

    def typed(self, values: np.ndarray) -> Any:
        import pandas as pd

        if self.levels is not None:
            return pd.Categorical.from_codes(
                np.nan_to_num(values, nan=-1).astype(int), self.levels, True
            )
        if self.dtype:
            whole = np.nan_to_num(values).astype(np.int64).astype(self.dtype)
            return np.where(np.isnan(values), np.array("NaT", self.dtype), whole)
        return values


class Columns:
    def __init__(self, grid: Grid, reading: Reading):
        self.grid, self.reading, self.notes = grid, reading, grid.notes
        self.limits: dict[str, tuple[Any, ...]] = {}  # of detection, by the column's name

    def numbers(self, columns: list[Column]) -> list[np.ndarray]:
        reading = self.reading
        return read_numbers(
            columns, reading.decimal, self.grid.sheet.delimiter, reading.missing, self.notes
        )

    def response_column(self, index: int) -> Column:
        """Labelled codes are ranked as numbers, unless the levels name their labels."""
        names, column = self.grid.sheet.value_labels.get(index, {}), self.grid.column(index)
        if set(self.reading.levels or ()) & set(names.values()):
            return self.grid.labels(index)
        if used := [f"{code} = {name}" for code, name in names.items() if code in column.texts]:
            self.notes.append(f"Ranked column {column.name!r} by its codes: {listed(used)}.")
        return column

    def responses(self, columns: list[Column]) -> Responses:
        """Columns that are measured on one scale."""
        reading = self.reading
        if reading.levels is not None:
            codes = [
                categories.level_codes(one, reading.levels, reading.missing) for one in columns
            ]
            return Responses(
                [np.where(own < 0, np.nan, own) for own in codes], levels=reading.levels
            )
        if timed := times.read_times(columns, reading.missing, reading.date_order, self.notes):
            return Responses(*timed)
        if dropped := [text for text in reading.missing if (one := censored(text)) and one.limit]:
            self.notes.append(
                f"Took {listed(dropped)} as missing, which biases the test; see --detection-limits."
            )
        if reading.detection_limits:
            censoring = Censoring(columns, reading.missing)
            tied = censoring.tied(self.numbers(censoring.at_limits()), self.notes)
            self.limits |= dict.fromkeys((one.name for one in columns), tuple(censoring.ends))
            return Responses(tied)
        return Responses(self.numbers(columns))

    def label_column(self, index: int) -> Column:
        column = self.grid.labels(index)
        return categories.filled_down(column) if self.reading.fill_down else column

    def labels(self, column: Column, index: int | None = None) -> Any:
        """Value labels keep the order of their codes."""
        reading, names = (
            self.reading,
            self.grid.sheet.value_labels.get(-1 if index is None else index, {}),
        )
        known = [*reading.order, *names.values()]
        labels = categories.read_labels(column, reading.literal, reading.missing, known)
        order = [
            name for name in dict.fromkeys(map(clean, names.values())) if name in labels.categories
        ]
        return (
            labels.reorder_categories(order, ordered=True)
            if len(order) == len(labels.categories)
            else labels
        )

    def check_gaps(self, column: Column, gaps: np.ndarray, what: str = "value") -> None:
        if not gaps.any():
            return
        text = column.texts[column.codes[gaps.argmax()]]
        if self.reading.nan_policy == "raise":
            raise ValueError(
                f"{column.where(column.places[gaps.argmax()])}: the {what} is missing ({text!r}); "
                "give --nan-policy omit (nan_policy='omit' in Python) to leave it out"
                + f"; if it is a label, {LITERAL}"
                * (what == "label" and bool(text))
            )
        line, noun = ("row", "column") if column.across else ("column", "row")
        self.notes.append(
            f"Missing in {line} {column.name!r}: {numbered(noun, column.places[gaps].tolist())}."
        )

    def is_text(self, column: Column) -> bool:
        """Whether it holds no observations, but words."""
        given = [text for text in column.texts if not is_missing(text)]
        booleans = all(text.casefold() in times.BOOLEANS for text in given)
        return not booleans and not any(map(self.reading.is_value, given))

    def report(
        self, findings: list[Finding], noun: str = "row", cells: Sequence[Cell] = ()
    ) -> None:
        """Refuse summaries, or note what may be one. `cells` are all that may go of their rows."""
        if not findings:
            return
        first, places = findings[0], sorted({place for one in findings for place in one.places})
        kinds = " or ".join(dict.fromkeys(kind for one in findings for kind in one.kinds))
        remedy = (
            option("skip-cells", ",".join(map(str, cells))) if cells else skipping(noun, places)
        )
        if first.is_sure:
            raise ValueError(
                f"{noun} {first.places[0]} looks like a {kinds} {noun}, as it {first.cause}; to "
                f"leave out such values, give {remedy}, "
                f"or if they are data, {LITERAL}"
            )
        self.notes.append(
            f"{noun.capitalize()} {first.places[0]} {first.cause}, perhaps by chance, and was read "
            f"as data; if it is not, give {remedy}."
        )

    def note_rows_apart(self) -> None:
        """A few last rows below the table's only gap may be a summary of a kind not known here."""
        rows, gaps = self.grid.rows, self.grid.below_gaps & set(self.grid.rows[-3:].tolist())
        if len(gaps) == len(self.grid.below_gaps) == 1 and 2 * len(
            apart := rows[rows >= min(gaps)]
        ) < len(rows):
            self.notes.append(
                f"Read the {numbered('row', apart.tolist())}, below an empty row, as data; "
                f"if that is wrong, give {skipping('row', apart.tolist())}."
            )
