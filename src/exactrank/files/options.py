"""Everything that a user can say about a file. Every command and Python share it."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

from .. import checks
from ..design.inputs.crossing import crossed_name
from ..design.inputs.rows import NAN_POLICIES
from ..text import listed
from .cells.dates import DATE_ORDERS
from .cells.detection_limits import censored
from .cells.numerals import PLAIN, PLUS_MARKED, looks_numeric
from .cells.text import NUMERIC, MissingCodes, clean
from .cells.times import is_time
from .formats.sheet import Cell

Keywords = ParamSpec("Keywords")
Returned = TypeVar("Returned")


def strings(given: Any) -> list[str]:
    """Return one name, several, or none, as a list."""
    if given is None:
        return []
    checks.in_order("a list of names", given)
    items = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return [item if isinstance(item, Crossed) else str(item) for item in items]


class Crossed(str):
    """The name of a column that the reader makes by crossing others."""

    parts: list[str]

    @classmethod
    def of(cls, given: Any) -> str | None:
        """Return one name as it is."""
        if isinstance(given, str) or len(parts := strings(given)) < 2:
            return given if isinstance(given, str) else next(iter(strings(given)), None)
        if len(set(parts)) < len(parts):
            raise ValueError(f"a column is named twice among {listed(parts)}")
        name = cls(crossed_name(parts))
        name.parts = parts
        return name


@dataclass
class ReadOptions:
    """The keywords of `read_table`, whose docstring explains them."""

    value: str | Sequence[str] | None = None
    group: Any = None
    block: Any = None
    _: KW_ONLY
    count: str | None = None
    cluster: str | None = None
    by: Any = None
    series: bool = False
    times: str | None = None
    seasons: str | None = None
    wide: bool | Literal["blocks"] = False
    rows: bool = False
    features: bool = False
    table: bool = False
    totals: str | None = None
    row_labels: bool | None = None
    categorical: bool = False
    groups: Sequence[str] | None = None
    replicates: Literal["mean", "pool"] | None = None
    levels: Sequence[str] | None = None
    order: Sequence[str] | None = None
    nan_policy: Literal["raise", "omit"] = "raise"
    missing: Sequence[str | float] | str | float = ()
    decimal: Literal[".", ","] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool = True
    literal_labels: bool = False
    fill_down: bool = False
    detection_limits: bool = False
    survival: bool = False
    round: int | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    where: Sequence[str] | str = ()
    skip_rows: Iterable[int] | int = ()
    skip_columns: Sequence[str | int] | str = ()
    skip_cells: Sequence[str] | str = ()
    skip_hidden: bool = False
    skip_struck: bool = False
    quotes: bool = True

    def __post_init__(self) -> None:
        self.group, self.block, self.by = map(Crossed.of, (self.group, self.block, self.by))
        self.series = bool(self.series or self.times or self.seasons)
        if self.series and (self.wide or self.rows or self.table or self.features):
            raise ValueError("a series has a row for each time, so it is read as a long file")
        if not self.table and (self.totals or self.row_labels is not None):
            raise ValueError(
                "totals and row labels are those of a cross-table, and this is not one"
            )
        if self.table and (self.count or self.cluster or self.levels):
            raise ValueError(
                "a cross-table has its counts in its own order, so it takes no count, cluster or "
                "levels"
            )
        if self.wide not in (True, False, "blocks"):
            raise ValueError(f"wide must be True, False or 'blocks'; got {self.wide!r}")
        if self.table and (self.wide or self.rows or self.value or self.group or self.block):
            raise ValueError("a cross-table names its own groups and categories, and has no strata")
        self.is_wide = bool(self.wide or self.rows) and not self.features
        if self.is_wide and (self.group or self.count or self.cluster):
            raise ValueError(
                "a wide file has its groups as columns, so it takes no group or count, "
                "and no cluster"
            )
        if self.features and (self.wide or self.count):
            raise ValueError("a matrix of features is not read as wide, and takes no count")
        if self.groups is not None and not (self.features and self.rows):
            raise ValueError("groups labels the columns of a matrix with a row for each feature")
        if self.replicates is not None and not self.is_wide:
            raise ValueError("replicates lie in the subcolumns of a wide file, and this is not one")
        checks.one_of("nan_policy", self.nan_policy, NAN_POLICIES)
        for name, choices in [
            ("date_order", list(DATE_ORDERS)),
            ("replicates", ["mean", "pool"]),
            ("decimal", [".", ","]),
        ]:
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), choices)
        if self.round is not None:
            checks.whole_number("round", self.round, 0)
        self.values = strings(self.value)
        self.labels = (
            strings(self.group) + strings(self.block) + strings(self.cluster) + strings(self.by)
        )
        self.levels = strings(self.levels) or None
        self.missing_codes = MissingCodes(strings(self.missing), self.decimal)
        numbers = [self.skip_rows] if isinstance(self.skip_rows, int) else self.skip_rows
        self.skipped_rows = {checks.whole_number("each of skip_rows", n) for n in numbers}
        self.skip_rows = self.skipped_rows  # An iterator would be empty in a copy of the options.
        self.skipped_cells = list(map(Cell.named, strings(self.skip_cells)))
        self._words = {"true", "false", *(level.casefold() for level in self.levels or ())}

    @property
    def wanted(self) -> list[str]:
        """The names of the columns that have a role."""
        named = [*self.values, *self.labels, *strings(self.count), *strings(self.times)]
        return [] if self.rows else named

    @property
    def headings(self) -> list[str]:
        """The names that the header must hold."""
        return [part for name in self.wanted for part in getattr(name, "parts", [name])]

    def is_value(self, cell: str) -> bool:
        """Tell whether a cell could be an observation, and so is no heading."""
        text = clean(cell)
        if not text or NUMERIC.fullmatch(text):
            return bool(text)
        if text in self.missing_codes or text.casefold() in self._words:
            return True
        if text.isascii() and text.isidentifier():  # Most labels end here, which saves time.
            return bool(PLAIN.fullmatch(text) or censored(text))
        return (
            looks_numeric(text)
            or text == "="  # This stands for a formula with no saved value.
            or bool(re.fullmatch(r"#.*[!?]", text))  # This is a spreadsheet's error.
            or bool(censored(text) or is_time(text))
            or bool(self.survival and PLUS_MARKED.fullmatch(text))
        )


def taking(
    record: Callable[Keywords, ReadOptions],
) -> Callable[
    [Callable[[Any, ReadOptions], Returned]], Callable[Concatenate[Any, Keywords], Returned]
]:
    """Turn `function(source, options)` into one that takes the options as its own keywords."""

    def spread(function: Callable[[Any, ReadOptions], Returned]) -> Any:
        @functools.wraps(function)
        def call(source: Any, *arguments: Any, **keywords: Any) -> Returned:
            return function(source, record(*arguments, **keywords))

        signature = inspect.signature(function)
        parameters = [
            signature.parameters["source"],
            *inspect.signature(record).parameters.values(),
        ]
        call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return call

    return spread
