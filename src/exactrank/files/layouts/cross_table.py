"""A typed cross-table: the groups down the first column, and the categories along the header."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...design.inputs.counts import TOTAL, has_bare_totals
from ...remedies import Option, options
from ...text import listed
from ..cells.numerals import is_numeric
from ..cells.text import LITERAL
from ..guesses import derived, words
from ..guesses.doubts import REFUSED, SLIGHT, SURE, Doubt, LayoutError, skipping
from .checks import check_one_table
from .columns import Columns

FEWEST_SUBJECTS = 6  # Fewer rows of zeros and ones may well be a table.


def _as_long() -> str:
    return f"{Option('group', ...)} and {Option('value', ...)}"


class CrossTableFile:
    """It narrows `rows` and `indices` down to the counts, and enters the rest in the ledger."""

    def __init__(self, columns: Columns):
        self.columns, self.grid, self.options = columns, columns.grid, columns.options
        self.ledger = columns.ledger
        check_one_table(columns)
        self.indices = [index for index in self.grid.indices() if not self.grid.is_blank(index)]
        self.grid.use(self.indices)
        self._check_header()
        self.lead = self.indices.pop(0) if self._has_row_labels() else None
        self.rows = list(self.grid.numbers)
        self.labels = list(map(str, range(1, len(self.rows) + 1)))
        if self.lead is not None:
            self.labels = [label.strip() for label in self.grid.labels(self.lead).cells()]
        self.cells = np.zeros((0, 0), np.int64)

    @property
    def names(self) -> list[str]:
        return [self.grid.names[index] or f"column {index + 1}" for index in self.indices]

    def _check_header(self) -> None:
        """Whole numbers head the categories only below a heading, or as a scale."""
        corner, *names = self.names
        if not (self.options.header and names and all(name.isdecimal() for name in names)):
            return
        has_corner = not corner.isdecimal()
        steps = np.diff([int(name) for name in (names if has_corner else self.names)])
        if has_corner:
            is_heading = not self.grid.names[self.indices[0]] or words.GROUPING.match(corner)
            is_sorted = (steps > 0).all() or (steps < 0).all()
            if is_heading or (is_sorted and (len(steps) > 1 or set(names) <= {"0", "1", "2"})):
                return
            chance = SLIGHT if is_sorted else SURE
        else:
            chance = SLIGHT if self.options.row_labels is False and set(steps) == {1} else SURE
        claim = f"the first row, {listed(self.names)}, may hold counts"
        self.columns.settle([Doubt(claim, Option("header", False), chance, "the header")])

    def _has_row_labels(self) -> bool:
        """Numbers label the rows if they are named, or laid out, as doses and codes are."""
        grid, options, column = self.grid, self.options, self.grid.column(self.indices[0])
        if options.row_labels is not None:
            return options.row_labels
        if not all(text.isdecimal() for text in column.texts):
            return True
        if not options.header:
            return False
        names_groups = not column.name or words.GROUPING.match(column.name)
        if names_groups or words.names_an_index(column.name):
            return True
        values = list(map(int, column.cells()))
        is_scale = values == sorted(set(values)) or all(value % 5 == 0 for value in values)
        are_codes = sorted(values) in ([*range(len(values))], [*range(1, len(values) + 1)])
        is_alike = words.are_alike([grid.names[index] for index in self.indices])
        claim = f"the first column, {column.name!r}, may hold counts and not the groups' labels"
        if (is_alike or not (is_scale or are_codes)) and not options.literal_labels:
            raise LayoutError(
                f"{claim}; if so, give {Option('row_labels', False)}, and if they are labels, give "
                f"{Option('row_labels')}"
            )
        if not are_codes:
            self.columns.settle([Doubt(claim, Option("row_labels", False), SLIGHT, "labels")])
        return True

    def _check_shares(self) -> None:
        """Percentages need not be whole numbers, so they are sought before the counts are read."""
        read, names = list(map(self.grid.column, self.indices)), self.names
        marked = [at for at, column in enumerate(read) if any("%" in text for text in column.texts)]
        doubts = {at: (f"column {names[at]!r} holds percentages", SURE) for at in marked}
        if not marked and all(is_numeric(column) for column in read):
            table = np.column_stack(self.columns.numbers(read)).astype(float)
            if np.isfinite(table).all():
                shares = derived.shares(table, names)
                # Where a group has 100 subjects, the counts equal their own percentages.
                wholes = {part for at, part, _ in shares if words.PERCENT.fullmatch(names[at])}
                doubts = {
                    at: (f"column {names[at]!r} is the share of {names[part]!r}", chance)
                    for at, part, chance in shares
                    if at not in wholes
                }
                is_named = all(words.PERCENT.fullmatch(name) for name in names)
                marked = (
                    [*range(len(names))] if is_named and (abs(table.sum(1) - 100) < 2).all() else []
                )
        if len(marked) == len(names):
            raise LayoutError("the table holds only percentages; a test needs the counts")
        sure = [at for at, (_, chance) in doubts.items() if chance < REFUSED]
        for at in sure[:1] or doubts:
            remedy = skipping("column", [self.indices[place] + 1 for place in sure or [at]])
            self.columns.settle([Doubt(doubts[at][0], remedy, doubts[at][1], "a category")])

    def _check_labels(self) -> None:
        if len(self.indices) < 2:
            raise LayoutError(
                "a cross-table has the groups' labels in its first column, and two or more columns "
                f"of counts; the columns are {self.grid.listing()}. For a row for each subject, "
                f"give {_as_long()}, and for bare counts {Option('row_labels', False)} or "
                f"{Option('header', False)}"
            )
        for what, given in [("row", self.labels), ("column", self.names)]:
            if len(set(given)) < len(given) or "" in given:
                raise LayoutError(
                    f"each {what} of a cross-table needs a label of its own; got {listed(given)}. "
                    f"For a long file, give {_as_long()}"
                )
        if texts := [
            index for index in self.indices if self.columns.is_text(self.grid.column(index))
        ]:
            raise LayoutError(
                f"column {self.grid.names[texts[0]]!r} holds words, and not counts. For a row for "
                f"each subject, give {_as_long()}; to leave it out, give "
                f"{self.ledger.advice(skipping('column', [texts[0] + 1]))}"
            )

    def _drop(self, noun: str, at: int, reason: str) -> None:
        if noun == "row":
            self.ledger.leave_out_rows(reason, [self.rows.pop(at)])
            del self.labels[at]
        else:
            self.ledger.leave_out_columns(reason, self.grid.numbers, [self.indices.pop(at)])
        self.cells = np.delete(self.cells, at, int(noun == "column"))

    def _settle_sums(self, noun: str) -> None:
        """A line goes if its numbers and its name both say that it is a total."""

        def lines() -> tuple[np.ndarray, list[str]]:
            return (self.cells, self.labels) if noun == "row" else (self.cells.T, self.names)

        # A subtotal goes first, since only then does the grand total add up.
        while named := [at for at, _ in derived.sums(*lines()) if _names_a_total(lines()[1][at])]:
            self._drop(noun, named[0], "the totals, which check")
        for at, chance in derived.sums(*lines()):
            place = self.rows[at] if noun == "row" else self.indices[at] + 1
            claim = f"{noun} {lines()[1][at]!r} adds up others"
            otherwise = "a group" if noun == "row" else "a category"
            self.columns.settle([Doubt(claim, skipping(noun, [place]), chance, otherwise)])

    def _check_named_totals(self) -> None:
        """What is still named a total does not add up. ALL is a leukaemia."""
        for noun, lines, names, across in [
            ("row", self.cells, self.labels, self.names),
            ("column", self.cells.T, self.names, self.labels),
        ]:
            for at in (0, len(names) - 1):
                if TOTAL.fullmatch(names[at].strip(" :")) and names[at] != "ALL":
                    sums = lines.sum(0) - lines[at]
                    wrong = int((sums != lines[at]).argmax())
                    raise ValueError(
                        f"the {noun} {names[at]!r} is not the total of the others: at "
                        f"{across[wrong]!r} it has {lines[at, wrong]}, and they add up to "
                        f"{sums[wrong]}. Correct it, or if it holds data, give {LITERAL}"
                    )

    def _column_of_sizes(self) -> int | None:
        """Return the place of the groups' sizes, if the user or a lone total names them."""
        if self.options.totals:
            index = self.grid.find(self.options.totals)
            return self.indices.index(index) if index in self.indices else None
        names, others = self.names, self.cells.sum(1) - self.cells.T
        for at in np.flatnonzero((others <= self.cells.T).all(1))[::-1].tolist():
            rest, sizes = names[:at] + names[at + 1 :], self.cells[:, at]
            kinds = words.statistics_named(names[at])
            if _names_a_total(names[at]) and len(names) == 2 and not _names_a_total(rest[0]):
                return at
            if len(names) > 2 and _names_a_total(names[at]) and (others[at] == sizes).any():
                continue  # It is meant as their sum, and has a slip.
            is_named = "count" in kinds or words.SIZE.fullmatch(names[at])
            is_sized = is_named and not words.are_alike(names)
            claim = f"column {names[at]!r} looks like the groups' sizes"
            remedy = Option("totals", names[at])
            if is_sized or (_names_a_total(names[at]) and not any(map(_names_a_total, rest))):
                if self.options.literal_labels:
                    return None
                raise LayoutError(
                    f"{claim}; if so, give {remedy}, which counts the rest of each group too. "
                    "If it is a category, give it another name"
                )
            if len(names) == 2 and len(sizes) > 1 and not np.ptp(sizes) and np.ptp(others[at]):
                self.columns.settle([Doubt(claim, remedy, SLIGHT, "a category")])
        return None

    def _with_the_rest(self, at: int) -> list[str]:
        """Replace the sizes by the counts of whoever is in no other column. Return the names."""
        names, rest = self.names, 2 * self.cells[:, at] - self.cells.sum(1)
        if rest.min() < 0:
            raise ValueError(
                f"group {self.labels[rest.argmin()]!r} has more in its categories than the "
                f"{self.cells[rest.argmin(), at]} of column {names[at]!r}"
            )
        source = names.pop(at)
        names.append(f"not {names[0]}" if len(names) == 1 else "the rest")
        self.cells = np.column_stack([np.delete(self.cells, at, 1), rest])
        note = (
            f"Read column {source!r} as the groups' sizes, and counted the others as {names[-1]!r}."
        )
        self.ledger.assign("count", self.rows, [self.indices[at]], "the groups' sizes", note)
        return names

    def _doubts_about_subjects(self) -> Iterator[Doubt]:
        """A row for each subject has codes for its cells, and often an id for its label."""
        name = "" if self.lead is None else self.grid.names[self.lead]
        is_counted = self.labels == list(map(str, range(1, len(self.rows) + 1)))
        has_ids = words.names_subjects(name) or (is_counted and self.lead is not None)
        are_codes = (
            all(len(np.unique(column)) <= 2 for column in self.cells.T) and self.cells.max() <= 2
        )
        if len(self.rows) >= FEWEST_SUBJECTS and (are_codes or has_ids):
            is_sure = are_codes and (has_ids or self.cells.max() == 1)
            yield Doubt(
                "each row may be one subject",
                _as_long(),
                SURE if is_sure else SLIGHT,
                "a group's counts",
            )

    def read(self) -> dict[str, Any]:
        """Return a row for each cell, with its count."""
        import pandas as pd

        columns, ledger = self.columns, self.ledger
        if len(self.indices) > 1:
            self._check_shares()
        self._check_labels()
        self.cells = np.column_stack(
            [columns.whole_counts(index) for index in self.indices]
        ).astype(np.int64)
        columns.settle(self._doubts_about_subjects())
        if not self.options.literal_labels:
            if has_bare_totals(self.cells) and not _names_a_total(
                self.labels[-1] + " " + self.names[-1]
            ):
                remedy = options(skip_rows=self.rows[-1:], skip_columns=[self.indices[-1] + 1])
                columns.settle([Doubt("the last row and column add up the others", remedy, SURE)])
            self._settle_sums("row")
            self._settle_sums("column")
        if (at := self._column_of_sizes()) is None and not self.options.literal_labels:
            self._check_named_totals()
        names = self.names if at is None else self._with_the_rest(at)
        ledger.assign("label", self.rows, [] if self.lead is None else [self.lead], "groups")
        ledger.assign("count", self.rows, self.indices, "counts")
        columns.attrs["count"] = "count"
        groups, values = np.indices(self.cells.shape).reshape(2, -1)
        return {
            "group": pd.Categorical.from_codes(groups, self.labels, ordered=True),
            "value": pd.Categorical.from_codes(values, names, ordered=True),
            "count": self.cells.ravel(),
        }


def _names_a_total(name: str) -> bool:
    is_word = TOTAL.fullmatch(name.strip(" :")) or "total" in words.statistics_named(
        name.replace("_", " ")
    )
    return bool(is_word) and name != "ALL"
