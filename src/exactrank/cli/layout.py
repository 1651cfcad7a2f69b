"""The options that say where the data are in a file."""

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

from typer import Option

from ..files.formats.sources import replayable
from ..files.ledger import Ledger
from ..files.options import ReadOptions, strings
from ..files.reader import open_columns, read_into, read_levels, whole_names
from ..procedures.by_name import analyze
from ..procedures.registry import Procedure
from ..procedures.results.result import Result
from ..text import counted, printable
from .options import words

By = Annotated[
    list[str] | None,
    Option(help="A column: one analysis for each level. Repeat it to cross several."),
]
Groups = Annotated[
    list[str] | None, Option(help="For features in rows, each column's group: a,a,b,b.")
]

OF_THE_FORMAT = "delimiter", "encoding", "sheet", "quotes"
OF_THE_TEST = ("cluster_summary",)


def _further_columns(procedure: Procedure, tested: dict[str, Any]) -> list[str]:
    """Return the columns that are read as the responses are, such as events and covariates."""
    events = [tested[name] for name in procedure.needs.covariates if name in tested]
    return [*events, *strings(tested.get("covariates"))]


@dataclass
class Layout:
    """Where the data are in a file, and how it is written."""

    value: Annotated[
        list[str] | None,
        Option(help="A column of responses, or of a group or feature. Repeat it for several."),
    ] = None
    group: Annotated[
        list[str] | None,
        Option(
            "--group",
            "--treatment",
            help="The column of groups or treatments. Several are crossed.",
        ),
    ] = None
    block: Annotated[
        list[str] | None,
        Option(
            "--block",
            "--subject",
            "--strata",
            help="The column of blocks, strata or subjects. Several are crossed.",
        ),
    ] = None
    count: Annotated[str | None, Option(help="The column of frequencies.")] = None
    cluster: Annotated[
        str | None, Option(help="The column of units, such as litters. Each counts once.")
    ] = None
    cluster_summary: Annotated[str, Option(help="A cluster's mean, or its median.")] = "mean"
    times: Annotated[str | None, Option("--time", "--times", help="A series' column of times.")] = (
        None
    )
    seasons: Annotated[
        str | None,
        Option("--season", "--seasons", help="Its column of seasons, or month or quarter."),
    ] = None
    wide: Annotated[
        bool,
        Option("--wide", help="A column for each group, and in a block test a row for each block."),
    ] = False
    rows: Annotated[
        bool, Option("--rows", help="A row for each group, or feature, with its name first.")
    ] = False
    table: Annotated[
        bool, Option("--table", help="A cross-table of counts, with a row for each group.")
    ] = False
    totals: Annotated[str | None, Option(help="The column of sizes, of groups or of litters.")] = (
        None
    )
    row_labels: Annotated[
        bool | None,
        Option(
            "--row-labels/--no-row-labels",
            help="Whether its first column of numbers names the groups.",
        ),
    ] = None
    replicates: Annotated[
        str | None, Option(help="For subcolumns under one heading: mean, or pool.")
    ] = None
    order: Annotated[list[str] | None, Option(help="The groups in order: low,mid,high.")] = None
    levels: Annotated[
        list[str] | None, Option(help="The response's ordered categories, lowest first.")
    ] = None
    nan_policy: Annotated[str, Option(help="raise, or omit missing values.")] = "raise"
    missing: Annotated[
        list[str] | None, Option(help="More codes for a missing value: 999,-99.")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark, if it is ambiguous.")] = None
    delimiter: Annotated[str | None, Option(help="Found from the file by default.")] = None
    encoding: Annotated[str | None, Option(help="Found from the file by default.")] = None
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None
    header: Annotated[bool, Option(help="Without one, the columns are 1, 2, ...")] = True
    literal_labels: Annotated[
        bool,
        Option("--literal-labels", help="Take labels such as Aa and aa, NA or Total as written."),
    ] = False
    fill_down: Annotated[
        bool, Option("--fill-down", help="An empty label repeats the one above.")
    ] = False
    detection_limits: Annotated[
        bool,
        Option("--detection-limits", help="Tie values such as <0.5, and all below, at the end."),
    ] = False
    round: Annotated[int | None, Option(help="Round the values to this many decimals.")] = None
    date_order: Annotated[str | None, Option(help="dmy, mdy or ymd, if dates are ambiguous.")] = (
        None
    )
    where: Annotated[
        list[str] | None, Option(help="Only these rows: sex=F, or site!=A,B. It may be repeated.")
    ] = None
    skip_rows: Annotated[list[str] | None, Option(help="Rows to leave out: 7,8 or 7-9.")] = None
    skip_columns: Annotated[
        list[str] | None, Option(help="Columns to leave out, by name or number: Notes,5 or #5.")
    ] = None
    skip_cells: Annotated[list[str] | None, Option(help="Cells to leave out: A7,B9.")] = None
    skip_hidden: Annotated[
        bool, Option("--skip-hidden", help="Leave out a workbook's hidden rows and columns.")
    ] = False
    skip_struck: Annotated[
        bool, Option("--skip-struck", help="Leave out a workbook's struck-out cells.")
    ] = False
    quotes: Annotated[bool, Option(help='Without them, " is an ordinary character.')] = True

    def _skipped_rows(self) -> list[int]:
        spans = [
            re.fullmatch(r"(\d{1,7})(?:(?:-|\.\.)(\d{1,7}))?", word)
            for word in words(self.skip_rows) or []
        ]
        if not all(spans):
            raise ValueError(f"--skip-rows takes numbers such as 7,8 or 7-9; got {self.skip_rows}")
        return [
            n for span in spans if span for n in range(int(span[1]), int(span[2] or span[1]) + 1)
        ]

    def options(self, **changes: Any) -> ReadOptions:
        lists: dict[str, Any] = {name: words(getattr(self, name)) for name in ("levels", "order")}
        lists |= {
            "skip_cells": words(self.skip_cells) or (),
            "skip_columns": self.skip_columns or (),
        }
        parsed: dict[str, Any] = {"missing": self.missing or (), "skip_rows": self._skipped_rows()}
        parsed["where"] = self.where or ()
        given = {name: setting for name, setting in asdict(self).items() if name not in OF_THE_TEST}
        return ReadOptions(**{**given, **lists, **parsed, **changes})

    def names_in(self, source: Any, given: list[str] | None) -> list[str] | None:
        """Part lists of columns at their commas, unless a column has that whole name."""
        listing = [text for text in given or () if "," in text]
        plain = ReadOptions(**{name: getattr(self, name) for name in OF_THE_FORMAT})
        whole = whole_names(source, plain, listing) if listing else set()
        parts = (
            [text] if text in whole or text not in listing else words(text) for text in given or ()
        )
        return [name for part in parts for name in part or ()] or None

    def opened(self, file: str) -> tuple["Layout", Any]:
        """Part its lists of columns, and return it with a source that can be read again."""
        source = replayable(file)
        value, skipped = (self.names_in(source, given) for given in (self.value, self.skip_columns))
        return replace(self, value=value, skip_columns=skipped), source

    def options_of_features(
        self, groups: list[str] | None, is_table: bool = False, by: Any = None
    ) -> ReadOptions:
        return self.options(
            by=by,
            categorical=is_table,
            features=True,
            group=self.group or "group",
            groups=words(groups),
        )

    def options_of_series(self, procedure: Procedure, source: Any, by: Any) -> ReadOptions:
        """Unless some are named, each column but the times and the seasons is a series."""
        options = replace(self.options_for(procedure, {}), by=by)
        if options.values:
            return options
        grid = open_columns(source, options, Ledger()).grid
        roles = {
            grid.find(name)
            for name in [*options.headings, *strings(options.seasons)]
            if grid.has(name)
        }
        names = [grid.names[at] for at in grid.indices() if at not in roles and grid.names[at]]
        return replace(options, value=[name for name in names if name not in options.labels])

    def _refuse_unnamed(self, procedure: Procedure, file: Any) -> None:
        needed = {"--value": self.value, "--group": self.group}
        is_pair = procedure.layout.is_table and len(self.value or []) == 2
        if (procedure.layout.is_paired and not self.block) or is_pair or procedure.layout.is_series:
            del needed["--group"]
        elif procedure.needs.blocked:
            needed["--block"] = self.block
        if absent := [option for option, given in needed.items() if not given]:
            plain = self.options(
                value=None, group=None, block=None, times=None, literal_labels=True
            )
            raise ValueError(
                f"{procedure.name} needs {' and '.join(absent)}, or --wide if each group has its "
                f"own column; the columns are {open_columns(file, plain, Ledger()).grid.listing()}"
            )

    def options_for(self, procedure: Procedure, tested: dict[str, Any]) -> ReadOptions:
        """Return the reader's options, with what follows from the test."""
        if (self.times or self.seasons) and not procedure.layout.is_series:
            raise ValueError(
                f"--time and --season are for mann_kendall and pettitt, not {procedure.name}"
            )
        if procedure.layout.is_table and not (self.value or self.group or self.table):
            return self.options(table=True, wide=False, rows=False)
        if procedure.layout.is_table and self.totals and self.value:
            return self.options(value=[*self.value, self.totals], totals=None)
        if self.table or procedure.layout.is_table:
            return self.options(categorical=procedure.layout.is_table)
        if procedure.layout.is_series:  # --group and --block are other names for its two columns.
            if len(self.group or []) + bool(self.times) > 1 or (self.block and self.seasons):
                raise ValueError(
                    "a series has one column of times and one of seasons; for groups, give --by"
                )
            return self.options(
                series=True, times=self.times or next(iter(self.group or []), None), group=None
            )
        two_columns = procedure.layout.takes_differences and len(self.value or []) == 2
        wide = self.wide or self.rows or (two_columns and not self.group)
        values, group = self.value or [], self.group
        if not procedure.layout.has_groups and group and not self.block:
            values, group = [*group, *values], None  # Both are responses, so each has an order.
        return self.options(
            value=[*values, *_further_columns(procedure, tested)],
            group=group,
            wide=wide and ("blocks" if procedure.needs.blocked else True),
            survival="censored" in procedure.needs.covariates,
        )

    def checked_options(
        self, procedure: Procedure, source: Any, tested: dict[str, Any]
    ) -> ReadOptions:
        options = self.options_for(procedure, tested)
        if not (options.is_wide or options.table):
            self._refuse_unnamed(procedure, source)
        return options

    def run(
        self, procedure: Procedure, frame: Any, options: ReadOptions, tested: dict[str, Any]
    ) -> Result:
        """Run the test on a frame that was read with these options."""
        has_blocks = procedure.needs.blocked and not options.table
        roles: list[Any] = ["value", "group", "block" if has_blocks else None]
        if not (options.is_wide or options.table):
            n_covariates = len(_further_columns(procedure, tested)) + bool(self.totals)
            responses = options.values[: len(options.values) - n_covariates]
            roles = [responses, *(name and str(name) for name in (options.group, options.block))]
        names = "count", "nan_policy", "cluster", "times", "seasons", *OF_THE_TEST
        named = {name: getattr(options, name, None) or getattr(self, name) for name in names}
        value, group, block = roles
        named["totals"] = None if options.table else self.totals
        return analyze(frame, procedure, value, group, block, **tested, **named)

    def analyze(self, procedure: Procedure, file: str, tested: dict[str, Any]) -> Result:
        layout, source = self.opened(file)
        options = layout.checked_options(procedure, source, tested)
        return layout.run(procedure, read_into(Ledger(), source, options), options, tested)

    def samples(self, procedure: Procedure, file: str) -> list[Any]:
        """Return each group's values.

        Those of pairs and of complete blocks are in the blocks' order.
        """
        result = self.analyze(procedure, file, {"method": "asymptotic"})
        print_notes(result.notes)
        data = result.data
        assert data is not None
        return [data.values[data.groups == group, 0] for group in range(len(data.labels))]


def readers(source: Any, options: ReadOptions) -> dict[str, Callable[[], Any]]:
    """Return a reader for each level of `by`, or one for the whole file under an empty name."""
    if options.by is None:
        return {"": lambda: read_into(Ledger(), source, options)}
    levels, n_gone = read_levels(source, options)
    if n_gone:
        print_notes([f"Left out {counted(n_gone, 'row')} with no {options.by}."])
    return levels


def print_notes(notes: Iterable[str]) -> None:
    """Print the reader's notes, for a command whose output is a table with no place for them."""
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
