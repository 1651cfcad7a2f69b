"""Everything that a user can say about a file. Every command and Python share it."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

from .. import checks
from ..inputs.assembly import NAN_POLICIES
from .cells import times
from .cells.detection_limits import censored
from .cells.numerals import PLAIN, PLUS_MARKED, looks_numeric
from .cells.text import NUMERIC, MissingCodes, clean
from .formats.sheet import Cell

Keywords = ParamSpec("Keywords")
Returned = TypeVar("Returned")


def strings(given: Any) -> list[str]:
    """One name, several, or none, as a list."""
    if given is None:
        return []
    return [
        *map(str, [given] if isinstance(given, str) or not isinstance(given, Iterable) else given)
    ]


@dataclass
class ReadOptions:
    """The keywords of `read_table`, whose docstring explains them."""

    value: str | Sequence[str] | None = None
    group: str | None = None
    block: str | None = None
    _: KW_ONLY
    count: str | None = None
    cluster: str | None = None
    wide: bool | Literal["blocks"] = False
    rows: bool = False
    features: bool = False
    table: bool = False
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
            ("date_order", list(times.DATE_ORDERS)),
            ("replicates", ["mean", "pool"]),
            ("decimal", [".", ","]),
        ]:
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), choices)
        if self.round is not None:
            checks.whole_number("round", self.round, 0)
        self.values = strings(self.value)
        self.labels = strings(self.group) + strings(self.block) + strings(self.cluster)
        self.levels = strings(self.levels) or None
        self.missing_codes = MissingCodes(strings(self.missing), self.decimal)
        numbers = [self.skip_rows] if isinstance(self.skip_rows, int) else self.skip_rows
        self.skipped_rows = {checks.whole_number("each of skip_rows", n) for n in numbers}
        self.skip_rows = self.skipped_rows  # An iterator would be empty in a copy of the options.
        self.skipped_cells = list(map(Cell.named, strings(self.skip_cells)))
        self._words = {"true", "false", *(level.casefold() for level in self.levels or ())}

    @property
    def wanted(self) -> list[str]:
        """The names that the header must hold."""
        return [] if self.rows else [*self.values, *self.labels, *strings(self.count)]

    def is_value(self, cell: str) -> bool:
        """Whether a cell could be an observation, and so is no heading."""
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
            or bool(censored(text) or times.is_time(text))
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

        own = inspect.signature(function)
        parameters = [own.parameters["source"], *inspect.signature(record).parameters.values()]
        call.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        return call

    return spread
