"""The options that say where the data are in a file."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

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
    block: Annotated[str | None, Option(help="The column of blocks.")] = None
    count: Annotated[str | None, Option(help="The column of frequencies.")] = None
    wide: Annotated[
        bool,
        Option("--wide", help="A column for each group, and in a block test a row for each block."),
    ] = False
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

    def _refuse_unnamed(self, procedure: Procedure, file: str) -> None:
        needed = {"--value": self.value, "--group": self.group}
        if procedure.blocked:
            needed["--block"] = self.block
        if absent := [option for option, given in needed.items() if not given]:
            columns = read_columns(file, self.delimiter, self.encoding, self.sheet)
            raise ValueError(
                f"{procedure.name} needs {' and '.join(absent)}, or --wide if each "
                f"group has its own column; the columns are {listed(columns, 50)}"
            )

    def analyze(self, procedure: Procedure, file: str, options: dict[str, Any]) -> Result:
        if not self.wide:
            self._refuse_unnamed(procedure, file)
        names = (
            "count",
            "nan_policy",
            "decimal",
            "delimiter",
            "encoding",
            "sheet",
            "header",
            "literal_labels",
        )
        frame = read_table(
            file,
            [
                *(self.value or []),
                *(options[name] for name in procedure.covariates if name in options),
            ],
            self.group,
            self.block,
            levels=words(self.levels),
            wide=self.wide and ("blocks" if procedure.blocked else True),
            order=words(self.order),
            missing=self.missing or (),
            **{name: getattr(self, name) for name in names},
        )
        roles = [self.value, self.group, self.block]
        if self.wide:
            roles = ["value", "group", "block" if procedure.blocked else None]
        return analyze(
            frame, procedure.name, *roles, count=self.count, nan_policy=self.nan_policy, **options
        )
