"""The options that say where the data are in a file."""

import io
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

from typer import Option

from ..io.formats.sources import read_bytes
from ..io.layouts.subsets import Condition, levels_in
from ..io.ledger import Ledger
from ..io.options import ReadOptions
from ..io.reader import open_columns, read_into
from ..procedures.by_name import analyze
from ..procedures.registry import Procedure
from ..procedures.results.result import Result
from ..procedures.series.layout import CALENDAR
from ..text import counted, printable
from .options import words

By = Annotated[str | None, Option(help="A column: one analysis for each of its levels.")]
Groups = Annotated[
    list[str] | None, Option(help="For features in rows, each column's group: a,a,b,b.")
]

OF_THE_TEST = "cluster_summary", "times", "seasons"


@dataclass
class Layout:
    """Where the data are in a file, and how it is written."""

    value: Annotated[
        list[str] | None,
        Option(help="A column of responses, or of a group or feature. Repeat it for several."),
    ] = None
    group: Annotated[
        str | None, Option("--group", "--treatment", help="The column of groups or treatments.")
    ] = None
    block: Annotated[
        str | None,
        Option(
            "--block", "--subject", "--strata", help="The column of blocks, strata or subjects."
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
    replicates: Annotated[
        str | None, Option(help="For subcolumns under one heading: mean, or pool.")
    ] = None
    order: Annotated[list[str] | None, Option(help="The groups in order: low,mid,high.")] = None
    levels: Annotated[
        list[str] | None, Option(help="The response's ordered categories, lowest first.")
    ] = None
    nan_policy: Annotated[str, Option(help="raise, or omit missing values.")] = "raise"
    missing: Annotated[list[str] | None, Option(help="Another spelling of a missing value.")] = None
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
        lists = {name: words(getattr(self, name)) for name in ("levels", "order")} | {
            name: words(getattr(self, name)) or () for name in ("skip_columns", "skip_cells")
        }
        own: dict[str, Any] = {"missing": self.missing or (), "skip_rows": self._skipped_rows()}
        own["where"] = self.where or ()
        given = {name: one for name, one in asdict(self).items() if name not in OF_THE_TEST}
        return ReadOptions(**{**given, **lists, **own, **changes})

    def options_of_features(self, groups: list[str] | None, is_table: bool = False) -> ReadOptions:
        return self.options(
            categorical=is_table,
            features=True,
            value=words(self.value),
            group=self.group or "group",
            groups=words(groups),
        )

    def _refuse_unnamed(self, procedure: Procedure, file: str) -> None:
        needed = {"--value": self.value, "--group": self.group}
        is_pair = procedure.layout.is_table and len(self.value or []) == 2
        if (procedure.layout.is_paired and not self.block) or is_pair or procedure.layout.is_series:
            del needed["--group"]
        elif procedure.blocked:
            needed["--block"] = self.block
        if absent := [option for option, given in needed.items() if not given]:
            plain = self.options(value=None, group=None, block=None, literal_labels=True)
            raise ValueError(
                f"{procedure.name} needs {' and '.join(absent)}, or --wide if each group has its "
                f"own column; the columns are {open_columns(file, plain, Ledger()).grid.listing()}"
            )

    def options_for(self, procedure: Procedure, tested: dict[str, Any]) -> ReadOptions:
        """The reader's options, with what follows from the test."""
        if procedure.layout.is_table and not (self.value or self.group or self.table):
            return self.options(table=True, wide=False, rows=False)
        if self.table or procedure.layout.is_table:
            return self.options(categorical=procedure.layout.is_table)
        if procedure.layout.is_series:  # The times are read as values are.
            block = self.block or (None if self.seasons in CALENDAR else self.seasons)
            times = [*filter(None, [self.times or self.group])]
            return self.options(value=[*(self.value or []), *times], group=None, block=block)
        two_columns = procedure.layout.takes_differences and len(self.value or []) == 2
        wide = self.wide or self.rows or (two_columns and not self.group)
        values, group = self.value or [], self.group
        if not procedure.layout.has_groups and group and not self.block:
            values, group = [group, *values], None  # Both are responses, so each has an order.
        return self.options(
            value=[*values, *(tested[name] for name in procedure.covariates if name in tested)],
            group=group,
            wide=wide and ("blocks" if procedure.blocked else True),
            survival="censored" in procedure.covariates,
        )

    def analyze(self, procedure: Procedure, file: Any, tested: dict[str, Any]) -> Result:
        options = self.options_for(procedure, tested)
        has_blocks = procedure.blocked and not options.table
        roles: list[Any] = ["value", "group", "block" if has_blocks else None]
        if not (options.is_wide or options.table):
            self._refuse_unnamed(procedure, file)
            n_covariates = sum(name in tested for name in procedure.covariates)
            responses = options.values[: len(options.values) - n_covariates]
            roles = [responses, options.group, options.block]
        names = "count", "nan_policy", "cluster", *OF_THE_TEST
        tested = tested | {name: getattr(self, name) for name in names}
        if procedure.layout.is_series:
            roles = [self.value, self.times or self.group, options.block]
            tested["seasons"] = self.seasons if self.seasons in CALENDAR else None
        return analyze(read_into(Ledger(), file, options), procedure, *roles, **tested)

    def split(self, file: Any, by: str) -> tuple[dict[str, "Layout"], Callable[[], Any]]:
        """A layout for each level of a column, and the source, which can then be read again."""
        content = read_bytes(file) if file == "-" else None

        def source() -> Any:
            return file if content is None else io.BytesIO(content)

        options = self.options(
            value=None, group=None, block=None, count=None, cluster=None, wide=False, table=False
        )
        columns = open_columns(source(), replace(options, group=by), Ledger())
        column = columns.label_column(columns.grid.find(by))
        columns.labels(column)  # It refuses labels that differ only in their spelling.
        levels, known = levels_in(column, options), self.where or []
        if n_gone := int(sum(columns.labels(column).isna())):
            print_notes([f"Left out {counted(n_gone, 'row')} with no {by}."])
        if not levels:
            raise ValueError(f"column {by!r} has no values")
        return {
            one: replace(self, where=[*known, Condition.text_for(by, one)]) for one in levels
        }, source

    def samples(self, procedure: Procedure, file: str) -> list[Any]:
        """Each group's values. Those of pairs and of complete blocks are in the blocks' order."""
        result = self.analyze(procedure, file, {"method": "asymptotic"})
        print_notes(result.notes)
        data = result.data
        assert data is not None
        return [data.values[data.groups == group, 0] for group in range(len(data.labels))]


def print_notes(notes: Iterable[str]) -> None:
    """For commands whose output is a table, in which they have no place."""
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
