"""Files with a column, or a row, for each group."""

import itertools
from typing import Any

import numpy as np

from ...inputs.habits import are_codes
from ...inputs.vectors import common_type
from ...remedies import Option, options
from ...text import counted, listed
from ..cells import categories
from ..cells.text import LITERAL, CellError, Column
from ..formats.sheet import Cell
from . import identifiers, numeric_header, subcolumns, summaries
from .columns import Columns, Responses
from .grid import Grid, LayoutError, skipping
from .summaries import Finding


def candidates(grid: Grid) -> list[int]:
    """The columns that have a name or a cell."""
    return [index for index in grid.indices() if grid.names[index] or not grid.is_blank(index)]


def rows_as_columns(grid: Grid, lead: int, indices: list[int], noun: str) -> dict[int, Column]:
    """Each row by its number, under the name that it has in the column `lead`."""
    places, found, names = np.array(indices, int) + 1, {}, set()
    for number, row in zip(grid.numbers, grid.body, strict=True):
        name, *cells = (row[index] if index < len(row) else "" for index in (lead, *indices))
        if not (name := " ".join(name.split())) or name in names:
            raise LayoutError(
                f"row {number} needs a name of its own in column {lead + 1}, as each row is a "
                f"{noun}" + (f", and {name!r} has two rows" if name else "")
            )
        names.add(name)
        found[number] = Column.of(name, cells or [""], places, across=True)
    return found


def _as_long(name: str, others: list[str]) -> str:
    remedy = options(group=name, value=others[0] if len(others) == 1 else ...)
    return f"give {remedy} in place of {Option('wide')}"


class WideFile:
    def __init__(self, columns: Columns):
        self.columns, self.options, self.ledger = columns, columns.options, columns.ledger
        self.is_weighted = columns.apply_case_weights()
        self.blocked = self.options.wide == "blocks" or self.options.block is not None
        self.checks = not (self.options.literal_labels or self.is_weighted)
        self.naming = None if self.options.block is None else self.grid.find(self.options.block)
        self.unused: list[int] = []

    @property
    def grid(self) -> Grid:
        return self.columns.grid

    def read(self) -> dict[str, Any]:
        self.grid.check_one_table()
        indices = [index for index in candidates(self.grid) if index != self.naming]
        if self.options.rows or (not self.options.values and self._has_groups_in_rows(indices)):
            return self._read_rows(indices)
        return self._read_columns(indices)

    def _names_rows(self, indices: list[int]) -> bool:
        """Whether the first of some columns is text, with values after it."""
        are_text = (self.columns.is_text(self.grid.column(index)) for index in indices)
        return next(are_text, False) and not all(are_text)

    def _has_groups_in_rows(self, indices: list[int]) -> bool:
        """Whether the groups are the rows, where the user has not said so."""
        grid = self.grid
        if self.naming is not None or not self._names_rows(indices):
            return False
        lead, *rest = indices
        if len((first := grid.column(lead)).texts) < len(first.codes):
            return False
        if numeric_header.looks_like_data(grid, rest) or not grid.header_row:
            verdict = True if len(first.codes) < len(rest) + 1 and not self.blocked else None
        else:
            verdict = identifiers.rows_are_groups(first, [grid.names[index] for index in rest])
        if verdict is False or (verdict is None and (self.blocked or not first.name)):
            return False
        if verdict and not self.blocked:
            return True
        other = Option("block", first.name) if first.name else skipping("column", [lead + 1])
        raise LayoutError(
            f"column {first.name or lead + 1!r} is text; if it names the groups, a row for each, "
            f"give {Option('rows')}, and if it names the subjects, give {other}"
        )

    def _group_columns(self, indices: list[int]) -> list[int]:
        """Those that are left when the names of the rows and any remarks have their roles."""
        grid = self.grid
        found: list[int] = []
        for at, index in enumerate(indices):
            column = grid.column(index)
            is_text, is_first = self.columns.is_text(column), not found and at < len(indices) - 1
            has_words = not all(self.options.is_value(text) for text in column.texts if text)
            repeats = len(column.texts) < len(column.codes) and "" not in column.texts
            if identifiers.REMARKS.fullmatch(column.name) and (has_words or not any(column.texts)):
                self.unused.append(index)
            elif (
                is_text
                and repeats
                and column.name
                and not self.blocked
                and (self._names_rows([index, *indices]) and self.checks)
            ):
                others = [grid.names[i] for i in indices if i != index and grid.names[i]]
                raise LayoutError(
                    f"column {column.name!r} repeats its labels, as in a file with a row for each "
                    f"observation; {_as_long(column.name, others)}, or if it is no part of the "
                    f"test, give {skipping('column', [index + 1])}"
                )
            elif is_first and (not column.name or self._names_rows(indices[at:])):
                # R puts its row numbers before the ids.
                if self.naming is None and (column.name or not self._names_rows(indices[at + 1 :])):
                    self.naming = index
                else:
                    self.unused.append(index)
            elif is_text and (not column.name or (found and self._are_sentences(column))):
                self.unused.append(index)
            else:
                found.append(index)
        self.ledger.leave_out_columns("remarks and row names", grid.numbers, self.unused)
        return found

    @staticmethod
    def _are_sentences(column: Column) -> bool:
        return "" in column.texts and any(" " in text for text in column.texts)

    def _check_beside(self, indices: list[int]) -> None:
        """Refuse a few cells that stand beside the table, such as a t-test's result."""
        grid = self.grid
        sizes = [sum(bool(cell.strip()) for cell in grid.cells(index)) for index in indices]
        gaps = [b for a, b in itertools.pairwise(indices) if b > a + 1 and not grid.names[b - 1]]
        for index, size in zip(indices, sizes, strict=True):
            is_apart = len(gaps) == 1 and index >= gaps[0] > indices[1]
            is_result = summaries.RESULT.search(grid.names[index]) and size < 3
            is_few = 2 * size <= max(sizes) and self.checks
            if not grid.names[index] or (is_few and (is_apart or is_result)):
                row = next(
                    (row for row in grid.body if "".join(row[index : index + 1]).strip()), ()
                )
                near = [grid.names[index], *row[max(indices[0], index - 1) : index + 1]]
                beside = [i + 1 for i in indices if i == index or (is_apart and i > index)]
                raise LayoutError(
                    f"column {index + 1}, with {listed(filter(None, near)):.80}, seems to be no "
                    f"group of the table; to leave it out, give {skipping('column', beside)}, or "
                    + (f"if it is a group, give {LITERAL}" if near[0] else "give it a name")
                )

    def _check_not_long(self, names: list[str], table: np.ndarray) -> None:
        """Codes of groups beside values are a long table."""
        for index, name in enumerate(names[: summaries.MAX_LABELS]):
            codes, rest = table[:, index], np.delete(table, index, axis=1)
            is_named = identifiers.GROUPING.fullmatch(name) and 2 * len(set(codes)) <= len(codes)
            is_coded = len(names) < 4 and all(are_codes(codes, values) for values in rest.T)
            remedy = _as_long(name, names[:index] + names[index + 1 :])
            if is_named and is_coded:
                raise LayoutError(
                    f"column {name!r} looks like codes of groups, as in a file with a row for each "
                    f"observation; {remedy}, or if it is a group, give {LITERAL}"
                )
            if is_named or is_coded:
                self.columns.notes.append(
                    f"Column {name!r} was tested as a group. If it holds the codes of groups, "
                    f"{remedy}."
                )

    def _check_identifiers(self, names: list[str], places: list[int], table: np.ndarray) -> None:
        for index, name in enumerate(names[: summaries.MAX_LABELS]):
            if doubt := identifiers.why_identifier(index, names, table):
                is_free = self.naming is None
                remedy = Option("block", name) if is_free else skipping("column", [places[index]])
                if doubt.is_sure:
                    raise LayoutError(
                        f"column {name!r} looks like row numbers, ids or times, as {doubt.cause}; "
                        f"if so, give {remedy}, and if it is a group, give {LITERAL}"
                    )
                self.columns.notes.append(
                    f"Column {name!r} was tested as a group. It may only name the rows, as "
                    f"{doubt.cause}; if so, give {remedy}."
                )

    def _check_groups(self, groups: list[Column], places: list[int], responses: Responses) -> None:
        """No group may be codes, the rows' numbers, or a summary of the others."""
        names, noun = [group.name for group in groups], "row" if groups[0].across else "column"
        if (table := responses.measured()) is not None and noun == "column":
            self._check_not_long(names, table)
            self._check_identifiers(names, places, table)
        heads, marks = Column.of("", names, np.array(places)), self.grid.sheet.marks
        found = summaries.in_rows(None if table is None else table.T, heads.places, [heads], set())
        formulas = (
            [cell.row for cell in marks.sums_down]
            if noun == "row"
            else [cell.column + 1 for cell in marks.sums_across]
        )
        if summed := sorted(set(formulas) & set(places)):
            found.append(Finding(summed, ["summary"], "has formulas over the other groups"))
        if sure := [finding for finding in found if finding.is_sure]:
            skipped = sorted({place for one in sure for place in one.places})
            raise LayoutError(
                f"{noun} {names[places.index(sure[0].places[0])]!r} looks like totals or another "
                f"summary, as it {sure[0].cause}; give {skipping(noun, skipped)}, or if it is a "
                f"group, give {LITERAL}"
            )
        self.columns.report([one for one in found if "labelled" in one.cause], noun)

    def _responses(
        self, groups: list[Column], texts: list[Column], formulas: list[int], lines: list[int]
    ) -> Responses:
        """With no summary among the observations.

        `formulas` are the places of summing ones, and `lines` each group's column index or row.
        """
        columns, places, across = self.columns, groups[0].places, groups[0].across
        noun, gaps = ("column", set()) if across else ("row", self.grid.below_gaps)
        cause = "has a formula over the values before it"
        found = [Finding(formulas, ["summary"], cause)] if formulas else []
        try:
            self.grid.use((places - 1).tolist() if across else lines)
            responses = columns.responses(groups)
        except ValueError as error:
            if isinstance(error, CellError):  # A summary's word may stand in a group's own column.
                found += summaries.explaining([*texts, *groups], error.place)
            columns.report(found, noun)
            raise (error if across else columns.explained(error)) from None
        if self.checks:
            found += summaries.in_rows(responses.measured(), places, texts, gaps)
        cells = [
            Cell(lines[number], place - 1) if across else Cell(place, lines[number])
            for one in found
            for place, number in one.cells
        ]
        columns.report(found, noun, cells)
        return responses

    def _read_columns(self, indices: list[int]) -> dict[str, Any]:
        grid, columns, values = self.grid, self.columns, self.options.values
        if values:
            chosen = [grid.find(name) for name in values]
            self.unused = [index for index in indices if index not in chosen]
            self.ledger.assign("unused", grid.numbers, self.unused)
        else:
            chosen = self._group_columns(indices)
        if self.naming is not None:
            note = (
                ""
                if self.options.block
                else f"Read column {self.naming + 1} as the names of the rows."
            )
            self.ledger.assign("label", grid.numbers, [self.naming], "the rows' names", note)
        headings = subcolumns.headings(columns, chosen, indices)
        if len(set(chosen)) < max(2, len(chosen)):
            raise LayoutError(
                f"a wide file needs a column for each of at least two groups; "
                f"the columns are {grid.listing()}"
            )
        if headings:
            chosen = list(headings)
        elif not values:
            self._check_beside(chosen)
            numeric_header.settle_above_columns(columns, chosen)
            for index in chosen:
                grid.find(grid.names[index])  # This refuses a repeated name.
        self.ledger.assign("value", grid.numbers, chosen, "a group")
        groups = [columns.response_column(index) for index in chosen]
        names = None if self.naming is None else columns.label_column(self.naming)
        texts = [*filter(None, [names]), *map(grid.column, self.unused[:10])]
        formulas = [cell.row for cell in grid.among(grid.sheet.marks.sums_down, chosen)]
        responses = self._responses(groups, texts, formulas, chosen)
        if headings:
            groups, responses = subcolumns.joined(columns, headings, groups, responses)
        elif not values and self.checks:
            self._check_groups(groups, [index + 1 for index in chosen], responses)
        columns.note_rows_apart()
        return self._long(groups, responses, names, pads_anywhere=bool(headings))

    def _read_rows(self, indices: list[int]) -> dict[str, Any]:
        lead, *indices = indices or [0]
        numeric_header.settle_above_rows(self.columns, lead, indices)
        grid, values = self.grid, self.options.values
        remarks = [index for index in indices if identifiers.REMARKS.fullmatch(grid.names[index])]
        self.ledger.leave_out_columns("remarks", grid.numbers, remarks)
        indices = [index for index in indices if index not in remarks]
        groups = rows_as_columns(grid, lead, indices, "group")
        if absent := set(values) - {group.name for group in groups.values()}:
            raise LayoutError(f"there is no row {min(absent)!r}")
        unused = [number for number, one in groups.items() if values and one.name not in values]
        groups = {number: group for number, group in groups.items() if number not in unused}
        if len(groups) < 2 or not indices:
            raise LayoutError(
                "a file with a row for each group needs at least two such rows, each with values"
            )
        note = f"Read each row as a group, named in column {lead + 1}."
        self.ledger.assign("label", list(groups), [lead], "groups", note)
        self.ledger.assign("value", list(groups), indices, "replicates")
        self.ledger.assign("unused", unused)
        self.ledger.assign("unused", grid.numbers, [] if self.naming is None else [self.naming])
        formulas = sorted(
            {at.column + 1 for at in grid.among(grid.sheet.marks.sums_across, indices)}
        )
        chosen = list(groups.values())
        heads = Column.of("", [grid.names[index] for index in indices], chosen[0].places, True)
        responses = self._responses(chosen, [heads], formulas, list(groups))
        if not values and self.checks:
            self._check_groups(chosen, list(groups), responses)
        return self._long(chosen, responses, None)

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
        for group, own in zip(groups, gaps.T, strict=True):
            if own.all() and not pads_anywhere:
                raise ValueError(f"group {group.name!r} is empty")
            if not self.blocked and not own.all():  # Gaps after a group's last value only pad it.
                columns.check_gaps(group, own & (np.arange(n) < n - own[::-1].argmin()))
        if self.blocked and gaps.any() and not omits:
            columns.notes.append(f"Left out {counted(int(gaps.sum()), 'empty cell')}.")
        lines, rows = np.nonzero(~gaps.T | (self.blocked and omits))  # The test may drop the block.
        place = {label: code for code, label in enumerate(labels)}
        codes = np.array([place[group.name] for group in groups])[lines]
        found = {
            "group": categories.categorical(labels, codes, True),
            "value": responses.typed(table[rows, lines]),
        }
        found |= columns.keep_marks("value", responses, lambda own: np.array(own)[lines, rows])
        if self.blocked and names is not None and not self.is_weighted:
            categories.check_not_headings(names)
            blocks = columns.labels(names, self.naming)
            columns.check_gaps(names, np.asarray(pd.isna(blocks)), "label")
            found["block"] = blocks[rows]
        elif self.blocked:
            noun = "column" if groups[0].across else "case" if self.is_weighted else "row"
            places = range(1, n + 1) if self.is_weighted else groups[0].places
            found["block"] = pd.Categorical.from_codes(rows, [f"{noun} {one}" for one in places])
        return found
