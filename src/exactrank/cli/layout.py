"""The options that say where the data are in a file."""

import re
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from ..io.formats.sources import Dialect
from ..io.reader import read_columns, read_table
from ..procedures.by_name import analyze
from ..procedures.registry import Procedure
from ..procedures.result import Result
from ..text import listed
from .options import words


@dataclass
class Layout:
    """Where the data are in a file, and how it is written."""

    value: Annotated[
        list[str] | None,
        Option(help="The response's column; repeat for several. With --wide, the groups' columns."),
    ] = None
    group: Annotated[
        str | None, Option("--group", "--treatment", help="The column of groups or treatments.")
    ] = None
    block: Annotated[
        str | None, Option("--block", "--subject", help="The column of blocks, strata or subjects.")
    ] = None
    count: Annotated[str | None, Option(help="The column of frequencies.")] = None
    wide: Annotated[
        bool,
        Option("--wide", help="A column for each group, and in a block test a row for each block."),
    ] = False
    rows: Annotated[bool, Option("--rows", help="A row for each group, with its name first.")] = (
        False
    )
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
    date_order: Annotated[str | None, Option(help="dmy, mdy or ymd, if dates are ambiguous.")] = (
        None
    )
    skip_rows: Annotated[list[str] | None, Option(help="Rows to leave out: 7,8 or 7-9.")] = None
    skip_columns: Annotated[
        list[str] | None, Option(help="Columns to leave out, by name or number.")
    ] = None
    skip_cells: Annotated[list[str] | None, Option(help="Cells to leave out: A7,B9.")] = None
    skip_hidden: Annotated[
        bool, Option("--skip-hidden", help="Leave out a workbook's hidden rows and columns.")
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

    def _refuse_unnamed(self, procedure: Procedure, file: str) -> None:
        needed = {"--value": self.value, "--group": self.group}
        if procedure.pairing and not self.block:
            del needed["--group"]
        elif procedure.blocked:
            needed["--block"] = self.block
        if absent := [option for option, given in needed.items() if not given]:
            columns = read_columns(
                file, Dialect(self.delimiter, self.encoding, self.sheet, self.quotes)
            )
            raise ValueError(
                f"{procedure.name} needs {' and '.join(absent)}, or --wide if each "
                f"group has its own column; the columns are {listed(columns, 50)}"
            )

    def analyze(self, procedure: Procedure, file: str, options: dict[str, Any]) -> Result:
        two_columns = procedure.pairing == "differences" and len(self.value or []) == 2
        if not (wide := self.wide or self.rows or (two_columns and not self.group)):
            self._refuse_unnamed(procedure, file)
        if procedure.pairing == "variables" and self.group and not self.block:
            # Both are read as responses, so that each must have an order.
            self.value, self.group = [self.group, *(self.value or [])], None
        covariates = [options[name] for name in procedure.covariates if name in options]
        keywords: dict[str, Any] = asdict(self) | {
            "value": [*(self.value or []), *covariates],
            "wide": wide and ("blocks" if procedure.blocked else True),
            "missing": self.missing or (),
            "skip_rows": self._skipped_rows(),
            "skip_columns": words(self.skip_columns) or (),
            "skip_cells": words(self.skip_cells) or (),
            "levels": words(self.levels),
            "order": words(self.order),
        }
        roles = [self.value, self.group, self.block]
        if wide:
            roles = ["value", "group", "block" if procedure.blocked else None]
        frame = read_table(file, **keywords)
        return analyze(
            frame, procedure.name, *roles, count=self.count, nan_policy=self.nan_policy, **options
        )
