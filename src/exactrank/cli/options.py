"""Groups of options that several commands share."""

import csv
import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from ..io.reader import read_columns, read_table
from ..null.settings import METHODS
from ..procedures.labels import listed
from ..procedures.registry import PROCEDURES, Procedure
from ..procedures.result import Result
from ..procedures.run import analyze

TestName = Annotated[str, Argument(metavar="TEST", help=", ".join(PROCEDURES))]


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass parameter of a command into its fields, as Typer needs them."""
    spread: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread += inspect.signature(parameter.annotation).parameters.values()  # type: ignore[arg-type]
        else:
            spread.append(parameter)

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(
                **{
                    field.name: given.pop(field.name)  # type: ignore[operator]
                    for field in dataclasses.fields(group)
                }
            )
        command(**given)

    gathered.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread]
    )
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered


def words(given: str | list[str] | None) -> list[str] | None:
    """Items from repeated options and from commas. Double quotes protect a comma."""
    if not given:
        return None
    lines = [given] if isinstance(given, str) else given
    return [word.strip() for row in csv.reader(lines, skipinitialspace=True) for word in row]


def numbers(option: str, given: str | list[str] | None) -> list[float] | None:
    try:
        return [float(word) for word in words(given) or []] or None
    except ValueError:
        raise ValueError(f"{option} takes numbers separated by commas; got {given!r}") from None


def _bytes(text: str | None) -> int | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?)\s*(?:([kmgt])(i?))?b?", text.strip().lower())
    if not match:
        raise ValueError(f"--max-memory takes a size such as 500MB or 8GB; got {text!r}")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


@dataclass
class Tuning:
    """The keywords of a test."""

    method: Annotated[str, Option(help=", ".join(METHODS))] = "auto"
    alternative: Annotated[
        str | None,
        Option(
            help="Trends: increasing, decreasing, two-sided. Two samples: two-sided, less, greater."
        ),
    ] = None
    scores: Annotated[list[str] | None, Option(help="For lepage, score_test and sen.")] = None
    weighting: Annotated[str | None, Option(help="Skillings-Mack: standardized or none.")] = None
    weights: Annotated[str | None, Option(help="median_trend: a weight for each pair.")] = None
    spacings: Annotated[str | None, Option(help="median_trend: steps between groups.")] = None
    pairs: Annotated[str | None, Option(help="median_trend: all or adjacent.")] = None
    n_resamples: Annotated[int | None, Option(help="Monte Carlo draws.")] = None
    seed: Annotated[int | None, Option("--seed", "--rng", help="Reproduces a random run.")] = None
    bound_width: Annotated[float | None, Option(help="Width wanted of bounded p-values.")] = None
    workers: Annotated[int | None, Option(help="Threads. Default: all usable cores.")] = None
    max_memory: Annotated[str | None, Option(help="Such as 500MB or 8GB.")] = None
    progress: Annotated[
        bool | None,
        Option("--progress/--no-progress", help="A bar on long work. Default: on a terminal."),
    ] = None

    def own(self) -> dict[str, Any]:
        scores = words(self.scores)
        given = {
            "alternative": self.alternative,
            "weighting": self.weighting,
            "pairs": self.pairs,
            "scores": scores[0] if scores and len(scores) == 1 else scores,
            "weights": numbers("--weights", self.weights),
            "spacings": numbers("--spacings", self.spacings),
        }
        return {name: value for name, value in given.items() if value is not None}

    def settings(self) -> dict[str, Any]:
        return {
            "method": self.method.replace("-", "_"),
            "n_resamples": self.n_resamples,
            "rng": self.seed,
            "bound_width": self.bound_width,
            "workers": self.workers,
            "max_memory": _bytes(self.max_memory),
            "progress": sys.stderr.isatty() if self.progress is None else self.progress,
        }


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
            self.value,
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
