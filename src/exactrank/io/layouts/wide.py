"""Files with a column, or a row, for each group."""

from typing import Any

import numpy as np

from ...inputs.vectors import common_type
from ...text import counted
from ..cells import categories
from ..cells.text import NUMERIC, CellError, Column
from ..formats.sheet import Cell, option
from . import identifiers, summaries
from .columns import Columns, Responses
from .grid import LITERAL, skipping
from .summaries import Finding, Series

BY_ROWS = "--rows (rows=True in Python)"


def _find_summaries(
    table: np.ndarray | None, places: np.ndarray, texts: list[Column], gaps: set[int]
) -> list[Finding]:
    """Among the rows of a table, which `texts` may name."""
    found = [summaries.by_word_alone(column) for column in texts]
    if table is not None:
        found += [summaries.in_table(column, table) for column in texts]
        found.append(
            summaries.trailing(
                [Series(values, places, n) for n, values in enumerate(table.T)], gaps
            )
        )
    sure = [finding for finding in found if finding and finding.is_sure]
    if sure and texts:  # the rows below one summary that have such words are summaries too
        later = summaries.worded(texts) & (places > min(one.places[0] for one in sure))
        for row in np.flatnonzero(later).tolist():
            kinds = [
                kind for one in texts for kind in summaries.kinds_named(one.texts[one.codes[row]])
            ]
            sure.append(Finding([int(places[row])], kinds[:1], ""))
    return sure or list(filter(None, found))


class WideFile:
    def __init__(self, columns: Columns, block: str | None, blocked: bool):
        self.columns, self.grid, self.blocked = columns, columns.grid, blocked
        self.literal = columns.reading.literal
        self.naming = None if block is None else self.grid.find(block)
        self.unused: list[int] = []

    def _candidates(self) -> list[int]:
        grid = self.grid
        return [
            i
            for i in grid.indices()
            if i != self.naming and (grid.names[i] or any(map(str.strip, grid.cells(i))))
        ]

    def _names_rows(self, index: int) -> bool:
        """Whether a first column is unnamed, or is text, apart from the words of a scale."""
        column = self.grid.column(index)
        return not column.name or (self.columns.is_text(column) and self._has_values_after(index))

    def _has_values_after(self, index: int) -> bool:
        return any(
            not self.columns.is_text(self.grid.column(i)) for i in self._candidates() if i > index
        )

    def _header_is_data(self, indices: list[int]) -> bool:
        """Numbers in the header that lie among those below them, and are not like doses."""
        names = [self.grid.names[index] for index in indices if self.grid.names[index]]
        if not names or not self.grid.header_row or not all(map(NUMERIC.fullmatch, names)):
            return False
        try:
            heads = np.array([name.replace(",", ".") for name in names], float)
            cells = [
                cell.replace(",", ".") for index in indices for cell in self.grid.cells(index)[:200]
            ]
            body = np.array([cell for cell in cells if NUMERIC.fullmatch(cell.strip())], float)
        except ValueError:
            return False
        if not len(body):
            return False
        among = (abs(heads - np.median(body)) <= 2 * np.ptp(body)).all()
        like_doses = (np.diff(heads) > 0).all() and (
            heads[0] == 0 or (heads == np.round(heads)).all()
        )
        return bool(among and not like_doses)

    def by_rows(self) -> bool:
        """Whether the groups are the rows, where the user has not said so."""
        lead, *rest = self._candidates() or [0]
        if (
            self.naming is not None
            or not rest
            or not self.columns.is_text(first := self.grid.column(lead))
        ):
            return False
        if not self._has_values_after(lead) or len(first.texts) < len(first.codes):
            return False
        if self._header_is_data(rest) or not self.grid.header_row:
            verdict = True if len(first.codes) < len(rest) + 1 and not self.blocked else None
        else:
            verdict = identifiers.rows_are_groups(first, [self.grid.names[index] for index in rest])
        if verdict is False or (verdict is None and (self.blocked or not first.name)):
            return False
        if verdict and not self.blocked:
            return True
        other = (
            option("block", repr(first.name))
            if first.name
            else option("skip-columns", str(lead + 1))
        )
        raise ValueError(
            f"column {first.name or lead + 1!r} is text; if it names the groups, a row for each, "
            f"give {BY_ROWS}, and if it names the subjects, {other}"
        )

    def _group_columns(self) -> list[int]:
        grid, indices = self.grid, self._candidates()
        while len(indices) > 1 and self._names_rows(
            indices[0]
        ):  # R puts row numbers before the ids
            column = grid.column(lead := indices.pop(0))
            if self.naming is None and (column.name or not self._names_rows(indices[0])):
                self.naming = lead
            else:
                self.unused.append(lead)
            if (
                not self.blocked
                and len(column.texts) < len(column.codes)
                and column.name
                and "" not in column.texts
            ):
                raise ValueError(
                    f"column {column.name!r} repeats its labels, as in a file with a row for each "
                    f"observation; name it with --group, and "
                    "the response with --value, without --wide"
                )
            grid.notes.append(f"Read column {lead + 1} as the names of the rows.")
        for index in list(indices):
            if grid.names[index]:
                grid.find(grid.names[index])  # refuses a repeated name
            elif self.columns.is_text(grid.column(index)):
                self.unused.append(indices.pop(indices.index(index)))
                grid.notes.append(f"Left out column {index + 1}, which has no name and no numbers.")
            else:
                raise ValueError(
                    f"row {grid.header_row} has no name for column {index + 1}; name it, or give "
                    + skipping("column", [index + 1])
                )
        return indices

    def _check_header(self, indices: list[int]) -> None:
        grid = self.grid
        if not self.literal and self._header_is_data(indices):
            raise ValueError(
                f"row {grid.header_row} has numbers like those below it; if it is data, give "
                f"--no-header (header=False in Python), and if it names the groups, {LITERAL}"
            )
        if grid.header_row and all(NUMERIC.fullmatch(grid.names[index]) for index in indices):
            grid.notes.append(
                f"Read the numbers in row {grid.header_row} as the groups' names; "
                "if they are data, give --no-header."
            )

    def _check_groups(
        self, groups: list[Column], places: list[int], table: np.ndarray | None
    ) -> None:
        """No group may be the rows' numbers, or a summary of the others."""
        names, noun = [group.name for group in groups], "row" if groups[0].across else "column"
        for index, name in enumerate(names if table is not None and noun == "column" else []):
            if cause := identifiers.why_identifier(index, names, table):  # type: ignore[arg-type]
                naming = (
                    option("block", repr(name))
                    if self.naming is None
                    else skipping(noun, [places[index]])
                )
                raise ValueError(
                    f"column {name!r} looks like row numbers or ids, as {cause}; if so, give "
                    f"{naming}, and if it is a group, {LITERAL}"
                )
        heads, marks = Column.of("", names, np.array(places)), self.grid.sheet.marks
        found = _find_summaries(None if table is None else table.T, heads.places, [heads], set())
        formulas = (
            [cell.row for cell in marks.sums_down]
            if noun == "row"
            else [cell.column + 1 for cell in marks.sums_across]
        )
        if summed := sorted(set(formulas) & set(places)):
            found.append(Finding(summed, ["summary"], "has formulas over the other groups"))
        for finding in found:
            if finding.is_sure:
                skipped = sorted({place for one in found if one.is_sure for place in one.places})
                raise ValueError(
                    f"{noun} {names[places.index(finding.places[0])]!r} looks like totals or "
                    f"another summary, as it {finding.cause}; give {skipping(noun, skipped)}, "
                    f"or if it is a group, {LITERAL}"
                )

    def _responses(
        self, groups: list[Column], texts: list[Column], formulas: list[int], lines: list[int]
    ) -> Responses:
        """With no summary among the observations.

        `formulas` are the places of summing ones, and `lines` each group's column index or row.
        """
        columns, places, across = self.columns, groups[0].places, groups[0].across
        noun, gaps = ("column", set()) if across else ("row", self.grid.below_gaps)
        known = [Finding(formulas, ["summary"], "has a formula over the values before it")] * bool(
            formulas
        )
        try:
            self.grid.use((places - 1).tolist() if across else lines)
            responses = columns.responses(groups)
        except ValueError as error:
            if not self.literal:  # a summary's word may stand in a group's own column
                named = [*texts, *groups] if isinstance(error, CellError) else texts
                columns.report(known + _find_summaries(None, places, named, gaps), noun)
            raise
        if not self.literal:
            found = _find_summaries(responses.measured(), places, texts, gaps)
            cells = [
                Cell(lines[number], place - 1) if across else Cell(place, lines[number])
                for one in found
                for place, number in one.cells
            ]
            columns.report(known + [one for one in found if one.is_sure or not known], noun, cells)
        return responses

    def read_columns(self, values: list[str]) -> dict[str, Any]:
        grid, columns = self.grid, self.columns
        indices = [grid.find(name) for name in values] or self._group_columns()
        if len(set(indices)) < max(2, len(indices)):
            raise ValueError(
                f"a wide file needs a column for each of at least two groups; "
                f"the columns are {grid.listing()}"
            )
        if values:
            self.unused = [index for index in self._candidates() if index not in indices][:10]
        else:
            self._check_header(indices)
        groups = [columns.response_column(index) for index in indices]
        names = None if self.naming is None else columns.label_column(self.naming)
        texts = [*filter(None, [names]), *map(grid.column, self.unused)]
        responses = self._responses(
            groups, texts, grid.rows_of(grid.sheet.marks.sums_down, indices), indices
        )
        if not values and not self.literal:
            self._check_groups(groups, [index + 1 for index in indices], responses.measured())
        columns.note_rows_apart()
        return self._long(groups, responses, names)

    def read_rows(self, values: list[str]) -> dict[str, Any]:
        grid = self.grid
        lead, *indices = self._candidates()
        body, rows = list(grid.body), grid.rows.tolist()
        heads = [grid.names[index] for index in indices]
        if self._header_is_data(indices):
            body, rows, heads = [tuple(grid.names), *body], [grid.header_row, *rows], []
        places, groups = np.array(indices, int) + 1, {}
        for number, row in zip(rows, body, strict=True):
            cells = [row[index] if index < len(row) else "" for index in (lead, *indices)]
            groups[number] = Column.of(
                " ".join(cells[0].split()), cells[1:] or [""], places, across=True
            )
            if (
                not groups[number].name
                or [one.name for one in groups.values()].count(groups[number].name) > 1
            ):
                raise ValueError(
                    f"row {number} needs a name of its own in column {lead + 1}, "
                    "as each row is a group"
                )
        if absent := set(values) - {group.name for group in groups.values()}:
            raise ValueError(f"there is no row {min(absent)!r}")
        groups = {
            number: group for number, group in groups.items() if not values or group.name in values
        }
        if len(groups) < 2 or not indices:
            raise ValueError(
                "a file with a row for each group needs at least two such rows, each with values"
            )
        grid.notes.append(f"Read each row as a group, named in column {lead + 1}.")
        formulas = sorted(
            {cell.column + 1 for cell in grid.sheet.marks.sums_across if cell.column in indices}
        )
        listed, texts = list(groups.values()), [Column.of("", heads, places, True)] if heads else []
        responses = self._responses(listed, texts, formulas, list(groups))
        if not values and not self.literal:
            self._check_groups(listed, list(groups), responses.measured())
        return self._long(listed, responses, None)

    def _long(
        self, groups: list[Column], responses: Responses, names: Column | None
    ) -> dict[str, Any]:
        import pandas as pd

        columns, table = self.columns, np.column_stack(common_type(responses.arrays))
        gaps, n, omits = pd.isna(table), len(table), columns.reading.nan_policy == "omit"
        for group, own in zip(groups, gaps.T, strict=True):
            if own.all():
                raise ValueError(f"group {group.name!r} is empty")
            if not self.blocked:  # gaps after a group's last value only pad it
                columns.check_gaps(group, own & (np.arange(n) < n - own[::-1].argmin()))
        if self.blocked and gaps.any() and not omits:
            columns.notes.append(f"Left out {counted(int(gaps.sum()), 'empty cell')}.")
        codes, rows = np.nonzero(~gaps.T | (self.blocked and omits))  # the test may drop the block
        found = {
            "group": categories.categorical([group.name for group in groups], codes, True),
            "value": responses.typed(table[rows, codes]),
        }
        if self.blocked and names is not None:
            categories.check_not_headings(names)
            labels = columns.labels(names, self.naming)
            columns.check_gaps(names, np.asarray(pd.isna(labels)), "label")
            found["block"] = labels[rows]
        elif self.blocked:
            noun = "column" if groups[0].across else "row"
            found["block"] = pd.Categorical.from_codes(
                rows, [f"{noun} {place}" for place in groups[0].places]
            )
        return found
