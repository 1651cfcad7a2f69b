"""Files with a column, or a row, for each group."""

import itertools
from typing import Any

import numpy as np

from ...design.inputs.vectors import common_type
from ...remedies import Option
from ...text import counted, listed
from ..cells import categories
from ..cells.text import Column, WordError
from ..formats.sheet import SAMPLE_LINES
from ..guesses import columns as guesses
from ..guesses import derived, numbering, summaries
from ..guesses.doubts import LayoutError, skipping
from . import subcolumns
from .checks import check_formulas, check_one_table, check_summary_rows, explained
from .columns import Columns, Responses
from .grid import Grid

MAX_SCANNED_COLUMNS = 10  # So many unused ones are searched for words such as Mean.


def _header_looks_like_data(grid: Grid, indices: list[int]) -> bool:
    below = [tuple(grid.cells(index)[:SAMPLE_LINES]) for index in indices[:SAMPLE_LINES]]
    return numbering.look_like_data(tuple(grid.names[index] for index in indices), below)


def has_groups_in_rows(columns: Columns) -> bool:
    """Tell whether the groups are the rows, where the user has said only that the file is wide."""
    grid, is_blocked = columns.grid, columns.options.wide == "blocks"
    lead, *rest = grid.candidates() or [0]
    first, are_text = grid.column(lead), (columns.is_text(grid.column(index)) for index in rest)
    if not columns.is_text(first) or len(first.texts) < len(first.codes) or all(are_text):
        return False
    if columns.options.header and not _header_looks_like_data(grid, rest):
        votes = guesses.votes_for_rows(first, [grid.names[index] for index in rest])
    else:
        votes = int(len(first.codes) <= len(rest) and not is_blocked)
    # In a block design the rows are the blocks, unless the user says otherwise.
    if (votes := votes - is_blocked) == 0 and (first.name or is_blocked):
        raise LayoutError(
            f"column {lead + 1}, with {listed(filter(None, [first.name, *first.texts]), 3)}, is "
            f"text; if it names the groups, a row for each, give {Option('rows')}, and if it names "
            f"the subjects, give {grid.ledger.advice(skipping('column', [lead + 1]))}"
        )
    return votes > 0


class WideFile:
    def __init__(self, columns: Columns):
        self.columns, self.options, self.ledger = columns, columns.options, columns.ledger
        self.grid = columns.grid
        columns.apply_case_weights()
        self.blocked = self.options.wide == "blocks" or self.options.block is not None
        self.naming = None if self.options.block is None else self.grid.find(self.options.block)
        self._assign_names()

    def _assign_names(self, note: str = "") -> None:
        if self.naming is not None:
            self.ledger.assign("label", self.grid.numbers, [self.naming], "the rows' names", note)

    def read(self) -> dict[str, Any]:
        check_one_table(self.columns)
        indices = [index for index in self.grid.candidates() if index != self.naming]
        return self._read_rows(indices) if self.options.rows else self._read_columns(indices)

    def _without_remarks(self, indices: list[int]) -> list[int]:
        grid, is_value = self.grid, self.options.is_value
        remarks = [
            i for i in indices if guesses.are_remarks(grid.names[i], grid.cells(i), is_value)
        ]
        self.ledger.leave_out_columns("remarks", grid.numbers, remarks)
        return sorted(set(indices).difference(remarks))

    def _group_columns(self, indices: list[int]) -> list[int]:
        """Return the columns that are left when the rows' names and any remarks have roles."""
        by_place = {index: self.grid.column(index) for index in self._without_remarks(indices)}
        texts = {
            index: column for index, column in by_place.items() if self.columns.is_text(column)
        }
        # If all are words, they are the values.
        texts = texts if len(texts) < len(by_place) else {}
        if not self.blocked:
            self.columns.settle(
                guesses.doubts_about_text(texts, [x.name for x in by_place.values()])
            )
        leading = [
            *itertools.takewhile(lambda i: i in texts or not by_place[i].name, [*by_place][:-1])
        ]
        if leading and self.naming is None:  # R puts its row numbers before the ids.
            self.naming = next((index for index in leading if by_place[index].name), leading[-1])
            self._assign_names(f"Read column {self.naming + 1} as the names of the rows.")
        asides = {*leading, *(index for index in texts if guesses.are_asides(texts[index]))}
        reason = "remarks and row names"
        self.ledger.leave_out_columns(reason, self.grid.numbers, sorted(asides - {self.naming}))
        return sorted(by_place.keys() - asides)

    def _check_names(self, groups: dict[int, Column]) -> None:
        """Each group needs a name of its own, in a row that is no data."""
        grid, columns = self.grid, self.columns
        columns.settle(guesses.doubts_about_sides(groups, grid.names))
        for index, column in groups.items():
            if not column.name:
                near = [*column.texts[:3], *grid.column(max(0, index - 1)).texts]
                remedy = self.ledger.advice(skipping("column", [index + 1]))
                raise LayoutError(
                    f"column {index + 1}, by {listed(filter(None, near), 4):.80}, has no name; "
                    f"give it one, or leave it out with {remedy}"
                )
        if grid.header_row and any(
            self.options.is_value(column.name) for column in groups.values()
        ):
            is_sure = _header_looks_like_data(grid, list(groups))
            columns.settle([numbering.doubt_about_header(grid.header_row, is_sure)])
        for column in groups.values():
            grid.find(column.name)  # This refuses a repeated name.

    def _check_groups(self, noun: str, groups: dict[int, Column], table: np.ndarray) -> None:
        """No group may be a summary of the others. Each is a column of `table`."""
        places, names = np.array(list(groups)), [group.name for group in groups.values()]
        labels, crossing = [Column.of("", names, places)], groups[places[0]].places.tolist()
        lines = summaries.Lines(noun, places, table.T, crossing, labels, are_groups=True)
        self.columns.settle(derived.doubts_about_changes(noun, places.tolist(), names, table))
        self.columns.settle(summaries.doubts(lines))

    def _choose_columns(self, indices: list[int]) -> dict[int, str]:
        """Return the groups' columns by their indices, with any subcolumns' headings."""
        grid = self.grid
        chosen = list(map(grid.find, self.options.values)) or self._group_columns(indices)
        if len(set(chosen)) < max(2, len(chosen)):
            raise LayoutError(
                f"a wide file needs a column for each of at least two groups; "
                f"the columns are {grid.listing()}"
            )
        headings = subcolumns.headings(self.columns, chosen, indices)
        return headings or dict.fromkeys(chosen, "")

    def _read_columns(self, indices: list[int]) -> dict[str, Any]:
        grid, columns = self.grid, self.columns
        chosen = list(headings := self._choose_columns(indices))
        has_subcolumns = any(headings.values())
        unused = sorted(set(indices) - {*chosen, self.naming})
        if is_guessed := not (self.options.values or has_subcolumns):
            self._check_names({index: grid.column(index) for index in chosen})
        self.ledger.assign("value", grid.numbers, chosen, "a group")
        self.ledger.assign("unused", grid.numbers, unused if self.options.values else [])
        check_formulas(columns, "row", grid.numbers, chosen)
        grid.use(chosen)
        groups = [columns.response_column(index) for index in chosen]
        try:
            responses = columns.responses(groups)
        except WordError as error:
            raise explained(columns, error, chosen) from None
        names = None if self.naming is None else columns.label_column(self.naming)
        labels = [*filter(None, [names]), *map(grid.column, unused[:MAX_SCANNED_COLUMNS])]
        table = responses.measured()
        check_summary_rows(columns, dict(zip(chosen, table.T, strict=True)), labels)
        if is_guessed:
            places = [index + 1 for index in chosen]
            columns.settle(numbering.doubts_about_columns(places, [x.name for x in groups], table))
            check_formulas(columns, "column", grid.numbers, chosen)
            self._check_groups("column", dict(zip(places, groups, strict=True)), table)
        if has_subcolumns:
            groups, responses = subcolumns.joined(columns, headings, groups, responses)
        return self._long(groups, responses, names, pads_anywhere=has_subcolumns)

    def _read_rows(self, indices: list[int]) -> dict[str, Any]:
        grid, columns, values = self.grid, self.columns, self.options.values
        lead, *indices = indices or [0]
        indices = self._without_remarks(indices)
        groups = grid.rows_as_columns(lead, indices, "group")
        if absent := set(values) - {group.name for group in groups.values()}:
            raise LayoutError(f"there is no row {min(absent)!r}")
        groups = {n: group for n, group in groups.items() if not values or group.name in values}
        if len(groups) < 2 or not indices:
            raise LayoutError(
                "a file with a row for each group needs at least two such rows, each with values"
            )
        note = f"Read each row as a group, named in column {lead + 1}."
        self.ledger.assign("label", list(groups), [lead], "groups", note)
        self.ledger.assign("value", list(groups), indices, "replicates")
        self.ledger.assign("unused", sorted(set(grid.numbers) - groups.keys()))
        check_formulas(columns, "column", groups, indices)
        grid.use(indices)
        responses = columns.responses(list(groups.values()))
        places, table = np.array(indices) + 1, responses.measured()
        labels = [Column.of("", [grid.names[index] for index in indices], places)]
        replicates = summaries.Lines("column", places, table, list(groups), labels)
        columns.settle(summaries.doubts(replicates))
        if not values:
            check_formulas(columns, "row", groups, indices)
            self._check_groups("row", groups, table)
        return self._long(list(groups.values()), responses, None)

    def _long(
        self,
        groups: list[Column],
        responses: Responses,
        names: Column | None,
        pads_anywhere: bool = False,
    ) -> dict[str, Any]:
        import pandas as pd

        columns, table = self.columns, np.column_stack(common_type(responses.arrays))
        gaps, n, omits = pd.isna(table), len(table), self.options.nan_policy == "omit"
        labels = list(dict.fromkeys(group.name for group in groups))
        for group, is_gap in zip(groups, gaps.T, strict=True):
            if is_gap.all() and not pads_anywhere:
                raise ValueError(f"group {group.name!r} is empty")
            # Gaps after a group's last value only pad it.
            if not self.blocked and not is_gap.all():
                columns.check_gaps(group, is_gap & (np.arange(n) < n - is_gap[::-1].argmin()))
        if self.blocked and gaps.any() and not omits:
            columns.notes.append(f"Left out {counted(int(gaps.sum()), 'empty cell')}.")
        lines, rows = np.nonzero(~gaps.T | (self.blocked and omits))  # The test may drop the block.
        place = {label: code for code, label in enumerate(labels)}
        codes = np.array([place[group.name] for group in groups])[lines]
        long = {
            "group": categories.categorical(labels, codes, True),
            "value": responses.typed(table[rows, lines]),
        }
        long |= columns.keep_marks("value", responses, lambda cells: np.array(cells)[lines, rows])
        if self.blocked and names is not None and not columns.is_weighted:
            categories.check_not_headings(names, self.options.literal_labels)
            blocks = columns.labels(names, self.naming)
            columns.check_gaps(names, np.asarray(pd.isna(blocks)), "label")
            long["block"] = blocks[rows]
        elif self.blocked:
            noun = "column" if groups[0].across else "case" if columns.is_weighted else "row"
            places = range(1, n + 1) if columns.is_weighted else groups[0].places
            long["block"] = pd.Categorical.from_codes(rows, [f"{noun} {place}" for place in places])
        return long
