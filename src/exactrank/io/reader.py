"""The public reader: any supported file as a long DataFrame that `analyze` takes."""

from collections.abc import Sequence
from typing import Any

from .. import checks
from ..inputs.assembly import NAN_POLICIES
from .cells import categories
from .cells.times import DATE_ORDERS
from .formats.sheet import Cell
from .formats.sources import Dialect, read_sheet
from .layouts.columns import Columns, Reading
from .layouts.grid import Selection, find_grid
from .layouts.header import find_named
from .layouts.long import LongFile, read_whole
from .layouts.wide import WideFile


def read_columns(source: Any, dialect: Dialect) -> list[str]:
    sheet = read_sheet(source, lambda rows: False, dialect, [])
    grid = find_grid(sheet, [], Reading().is_value, Selection(literal=True))
    return [name for name in grid.names if name]


def _strings(given: Any) -> list[str]:
    if given is None or isinstance(given, str | int):
        return [] if given is None else [str(given)]
    return [*map(str, given)]


def read_table(
    source: Any,
    value: str | Sequence[str] | None = None,
    group: str | None = None,
    block: str | None = None,
    *,
    count: str | None = None,
    wide: bool | str = False,
    levels: Sequence[str] | None = None,
    order: Sequence[str] | None = None,
    nan_policy: str = "raise",
    missing: Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: bool = True,
    literal_labels: bool = False,
    rows: bool = False,
    fill_down: bool = False,
    detection_limits: bool = False,
    date_order: str | None = None,
    skip_rows: Sequence[int] | int = (),
    skip_columns: Sequence[str | int] | str = (),
    skip_cells: Sequence[str] | str = (),
    skip_hidden: bool = False,
    quotes: bool = True,
) -> Any:
    """Read a table from a path, a stream or "-", as a long DataFrame for `analyze`.

    A long file keeps the named columns under the names given here, or with none named, all of its
    columns. `wide=True` (a column for each group) gives the columns "group" and "value", and
    `wide="blocks"` (also a row for each block) adds "block". What was left out or reinterpreted
    is listed in `frame.attrs["notes"]`, and in the report. docs/files.md has the rules.

    >>> import io
    >>> frame = read_table(io.StringIO("old;new\\n1,5;2,25\\n0,5;\\n"), wide=True)
    >>> frame["value"].tolist(), frame["group"].tolist()
    ([1.5, 0.5, 2.25], ['old', 'old', 'new'])
    """
    import pandas as pd

    if wide not in (True, False, "blocks"):
        raise ValueError(f"wide must be True, False or 'blocks'; got {wide!r}")
    if (wide := wide or rows) and (group or count):
        raise ValueError("a wide file has its groups as columns, so it takes no group or count")
    reading = Reading(
        levels=_strings(levels) or None,
        decimal=decimal,
        missing=frozenset(_strings(missing)),
        literal=literal_labels,
        nan_policy=checks.one_of("nan_policy", nan_policy, NAN_POLICIES),
        order=_strings(order),
        fill_down=fill_down,
        detection_limits=detection_limits,
        date_order=date_order and checks.one_of("date_order", date_order, DATE_ORDERS),
    )
    numbers = [skip_rows] if isinstance(skip_rows, int) else skip_rows
    skipped = frozenset(checks.whole_number("each of skip_rows", number) for number in numbers)
    selection = Selection(
        header,
        skipped,
        _strings(skip_columns),
        list(map(Cell.named, _strings(skip_cells))),
        skip_hidden,
        literal_labels,
    )

    values, labels = _strings(value), _strings(group) + _strings(block)
    wanted = [] if rows else [*values, *labels, *_strings(count)]
    found = read_sheet(
        source,
        lambda top: find_named(top, wanted) is not None,
        Dialect(delimiter, encoding, sheet, quotes),
        [*wanted, *selection.skip_columns] if values else [],
    )
    columns = Columns(find_grid(found, wanted, reading.is_value, selection), reading)
    if wide:
        file = WideFile(columns, block, wide == "blocks" or block is not None)
        by_rows = rows or (not values and file.by_rows())
        table = file.read_rows(values) if by_rows else file.read_columns(values)
    else:
        table = LongFile(columns, values, labels, count).read() if wanted else read_whole(columns)
    frame = pd.DataFrame(table)
    if order is not None and (name := "group" if wide else group):
        frame[name] = categories.in_order(frame[name], reading.order)
    frame.attrs["notes"] = tuple(dict.fromkeys(columns.notes))
    frame.attrs["ordered_as_found"] = bool(wide) and order is None
    if columns.limits:
        names = (
            {"value": next(iter(columns.limits))}
            if wide
            else {name: columns.grid.names[columns.grid.find(name)] for name in values}
        )
        frame.attrs["detection_limits"] = {
            name: columns.limits[own] for name, own in names.items() if own in columns.limits
        }
    return frame
