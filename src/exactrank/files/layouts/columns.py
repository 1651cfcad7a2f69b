"""Columns of text as responses and labels, under the user's options."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...remedies import Option
from ...text import listed
from ..cells import categories, numerals, times
from ..cells.dates import Dates
from ..cells.detection_limits import Censoring, censored
from ..cells.text import LITERAL, NUMERIC, CellError, Column, clean, is_missing
from ..formats.sheet import BYTES_PER_CELL, check_size
from ..guesses import values as guesses
from ..guesses.doubts import Doubt, settle
from ..ledger import numbered
from ..options import ReadOptions, strings
from .grid import Grid
from .subsets import label_column

MOST_COMPARED = 100  # More labels than this are names, and are not compared with their initials.


class Responses(NamedTuple):
    arrays: list[np.ndarray]  # A missing value is NaN or None.
    dtype: str | None = None  # Times have one.
    levels: Sequence[str] | None = None
    limits: tuple[Any, ...] = ()  # These are the lower and upper limits of detection.
    censored: list[np.ndarray] | None = None  # Survival times typed as 6+ have a 1 here.

    def measured(self) -> np.ndarray:
        """Return a table of floats, with none where a mean is nothing that one would write down."""
        import pandas as pd

        table = np.column_stack(
            [np.where(pd.isna(array), np.nan, array).astype(float) for array in self.arrays]
        )
        if self.levels is not None or self.dtype == "M8[us]":
            return np.full_like(table, np.nan)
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
    def __init__(self, grid: Grid, options: ReadOptions):
        self.grid, self.options, self.ledger = grid, options, grid.ledger
        self.notes, self.missing = grid.ledger.remarks, options.missing_codes
        self.attrs: dict[str, Any] = {}  # The frame carries these to `analyze`.
        self.is_weighted = False
        self.dates = Dates(
            options.date_order, options.literal_labels, self.notes, grid.ledger.dates
        )

    def numbers(self, columns: list[Column]) -> list[np.ndarray]:
        delimiter = self.grid.sheet.delimiter
        return numerals.read_numbers(
            columns, self.options.decimal, delimiter, self.missing, self.notes
        )

    def common_mark(self, columns: list[Column]) -> Any:
        """Return the decimal mark that all the numerals of some columns agree on."""
        return numerals.common_mark(columns, self.grid.sheet.delimiter, self.missing, self.notes)

    def measurements(self, columns: list[Column]) -> list[np.ndarray]:
        """Return numbers that are to be ranked, rounded if that was asked for."""
        arrays = self.numbers(columns)
        self.check_meanings(columns, arrays)
        if (decimals := self.options.round) is not None:
            self.notes.append(f"Rounded the values to {decimals} decimals.")
            return [numerals.rounded(array, decimals) for array in arrays]
        if arrays and (decimals := numerals.decimals_without_noise(np.hstack(arrays))) is not None:
            self.notes.append(
                f"Some values in {listed(c.name for c in columns)} differ only in their last "
                "digits, as computed values do, and so are not tied. To round them first, give "
                f"{Option('round', decimals)}."
            )
        return arrays

    def check_meanings(self, columns: list[Column], arrays: list[np.ndarray]) -> None:
        """Note the numbers that may stand for missing values, and the words that may be zeros."""
        doubts = [
            doubt
            for column in columns
            for doubt in guesses.doubts_about_zeros(column, self.missing)
        ]
        if arrays:
            name = ", ".join(column.name for column in columns[:3]) + (
                ", …" if len(columns) > 3 else ""
            )
            doubts += guesses.doubts_about_codes(name, np.hstack(arrays))
        settle(doubts, self.ledger, self.options)

    def whole_counts(self, index: int, noun: str = "count") -> np.ndarray:
        column = self.grid.column(index)
        counts = self.numbers([column])[0].astype(float)
        wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts))
        if wrong.any():
            raise column.fault(
                column.codes[wrong.argmax()], f"is not a {noun}: a whole number, not negative"
            )
        return counts

    def counts(self, index: int, noun: str = "count") -> np.ndarray:
        """Read a column of frequencies, and enter it in the ledger."""
        counts = self.whole_counts(index, noun)
        self.ledger.assign("count", self.grid.numbers, [index], f"{noun}s")
        return counts

    def apply_case_weights(self) -> None:
        """Repeat each row as often as an SPSS file's own weights say."""
        grid = self.grid
        if (name := grid.sheet.weight) is None or (index := grid.names.index(name)) in grid.skipped:
            return
        try:
            counts = self.counts(index, "case weight").astype(np.int64)
        except CellError as error:
            remedy = Option("skip_columns", name)
            raise ValueError(f"{error}; to count each case once, give {remedy}") from None
        check_size(BYTES_PER_CELL * counts.sum() * len(grid.names))
        if not counts.any():
            raise ValueError(f"every case has the weight 0 in column {name!r}")
        self.ledger.leave_out_rows("cases of weight 0", grid.rows[counts == 0].tolist())
        self.notes.append(f"Counted each case as often as its weight in column {name!r} says.")
        rows = np.repeat(np.arange(len(counts)), counts)
        grid.body, grid.rows = [grid.body[row] for row in rows.tolist()], grid.rows[rows]
        grid.numbers, grid.skipped = grid.rows.tolist(), grid.skipped | {index}
        self.is_weighted = True

    def response_column(self, index: int) -> Column:
        """Labelled codes are ranked as numbers, unless the levels name their labels."""
        names, column = self.grid.sheet.value_labels.get(index, {}), self.grid.column(index)
        if set(self.options.levels or ()) & set(names.values()):
            return Column.of(column.name, (names.get(x, x) for x in column.cells()), column.places)
        if used := [f"{code} = {name}" for code, name in names.items() if code in column.texts]:
            self.notes.append(f"Ranked column {column.name!r} by its codes: {listed(used)}.")
        return column

    def responses(self, columns: list[Column], takes_levels: bool = True) -> Responses:
        """Read the columns that are measured on one scale."""
        options, missing = self.options, self.missing
        if (levels := options.levels) is not None and takes_levels:
            codes = [categories.level_codes(column, levels, missing) for column in columns]
            return Responses([np.where(code < 0, np.nan, code) for code in codes], levels=levels)
        if timed := times.read_times(columns, missing, self.dates, self.notes):
            return Responses(*timed)
        if dropped := [text for text in missing if (limit := censored(text)) and limit.limit]:
            self.notes.append(
                f"Took {listed(dropped)} as missing, which biases the test; see "
                f"{Option('detection_limits')}."
            )
        if options.detection_limits:
            censoring = Censoring(columns, missing)
            tied = censoring.tied(self.measurements(censoring.at_limits()), self.notes)
            return Responses(tied, limits=tuple(censoring.ends))
        return self._survival_times(columns) or Responses(self.measurements(columns))

    def _survival_times(self, columns: list[Column]) -> Responses | None:
        if not self.options.survival:
            return None
        marks = [list(map(numerals.CENSORED_TIME.fullmatch, column.texts)) for column in columns]
        if not any(map(any, marks)):
            return None
        bare, flags = [], []
        for column, marked in zip(columns, marks, strict=True):
            texts = [
                mark[1] if mark else text for mark, text in zip(marked, column.texts, strict=True)
            ]
            bare.append(column._replace(texts=texts))
            flags.append(np.array(list(map(bool, marked)), int)[column.codes])
        self.notes.append("Read a time with a plus sign, or with > before it, as censored.")
        return Responses(self.measurements(bare), censored=flags)

    def keep_marks(self, name: str, responses: Responses, censored: Any) -> dict[str, Any]:
        """Pass on what is known of a response beside its values. Any new column is returned."""
        if responses.limits:
            self.attrs.setdefault("detection_limits", {})[name] = responses.limits
        if responses.censored is None:
            return {}
        self.attrs["censored"] = "censored"
        return {"censored": censored(responses.censored)}

    def label_column(self, index: int) -> Column:
        return label_column(self.grid, index, self.options)

    def is_partly_labelled(self, index: int) -> bool:
        """Tell whether only some of its numbers have value labels, as the ends of a scale do."""
        if not (names := self.grid.sheet.value_labels.get(index)):
            return False
        codes = {
            text for text in self.grid.column(index).texts if not is_missing(text, self.missing)
        }
        return all(map(numerals.PLAIN.fullmatch, [*codes, *names])) and not codes <= names.keys()

    def labels(self, column: Column, index: int | None = None, literal: bool = False) -> Any:
        """Value labels keep the order of their codes."""
        names = {} if index is None else self.grid.value_labels(index)
        known = [*strings(self.options.order), *names.values()]
        literal = literal or self.options.literal_labels
        labels = categories.read_labels(column, literal, self.missing, known)
        if not literal and len(labels.categories) <= MOST_COMPARED:
            open_ = [label for label in labels.categories if label not in known]
            settle(guesses.doubts_about_initials(column.name, open_), self.ledger, self.options)
        by_code = {code: clean(name) for code, name in names.items()}
        if index is not None and self.is_partly_labelled(index):
            by_code = {text: text for text in column.texts if NUMERIC.fullmatch(text)} | by_code
            by_code = {code: by_code[code] for code in sorted(by_code, key=float)}
        order = [name for name in dict.fromkeys(by_code.values()) if name in labels.categories]
        if len(order) == len(labels.categories):
            return labels.reorder_categories(order, ordered=True)
        return labels

    def check_gaps(self, column: Column, gaps: np.ndarray, what: str = "value") -> None:
        if not gaps.any():
            return
        text = column.texts[column.codes[gaps.argmax()]]
        if self.options.nan_policy == "raise":
            other = f"; if it is a label, give {LITERAL}"
            if not text:
                other = f", or {Option('fill_down')} to repeat the one above"
            raise ValueError(
                f"{column.where(column.places[gaps.argmax()])}: the {what} is missing ({text!r}); "
                f"give {Option('nan_policy', 'omit')} to leave it out"
                + (other if what == "label" else "")
                + (
                    ", or if it means zero, write 0"
                    if text.casefold() in guesses.MAY_BE_ZERO
                    else ""
                )
            )
        line, noun = ("row", "column") if column.across else ("column", "row")
        self.notes.append(
            f"Missing in {line} {column.name!r}: {numbered(noun, column.places[gaps].tolist())}."
        )

    def is_text(self, column: Column) -> bool:
        """Tell whether it holds no observations, but words."""
        if any(map(self.options.is_value, column.texts)):
            return False
        return not all(
            is_missing(text) or text.casefold() in times.BOOLEANS for text in column.texts
        )

    def settle(self, doubts: Iterable[Doubt]) -> None:
        """Weighted cases are records, and their repeated rows would mislead every rule."""
        settle(() if self.is_weighted else doubts, self.ledger, self.options)
