"""The public reader: any supported file as a DataFrame that `analyze` takes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .cells import categories
from .cells.text import name_key
from .formats.sheet import SAMPLE_LINES, Row
from .formats.sources import read_sheet
from .guesses.header import find_named
from .layouts.bounds import find_grid
from .layouts.columns import Columns
from .layouts.cross_table import CrossTableFile
from .layouts.features import read_features
from .layouts.long import LongFile, read_whole
from .layouts.subsets import Condition, add_crossings, keep_where, split_by
from .layouts.wide import WideFile, has_groups_in_rows
from .ledger import Ledger
from .options import ReadOptions, strings, taking


def _find_columns(ledger: Ledger, options: ReadOptions, conditions: list[Condition]) -> Columns:
    grid = find_grid(ledger, options)
    grid = keep_where(grid, conditions, options) if conditions else grid
    add_crossings(grid, options)
    return Columns(grid, options)


def open_columns(source: Any, options: ReadOptions, ledger: Ledger) -> Columns:
    """Return the table within the file, before its columns have their roles."""
    wanted, conditions = options.headings, list(map(Condition.parse, strings(options.where)))
    others = [*strings(options.skip_columns), *(condition.column for condition in conditions)]
    needed = [*wanted, *others] if options.values and wanted and not options.series else []
    ledger.open(
        read_sheet(source, lambda top: find_named(top, wanted) is not None, options, needed)
    )
    codes = options.missing_codes.for_file(ledger.sheet.rows, options.decimal)
    options = replace(options, missing=sorted(codes))
    columns = _find_columns(ledger, options, conditions)
    is_open = options.is_wide and not (options.rows or options.values or options.labels)
    if is_open and has_groups_in_rows(columns):
        ledger.open(ledger.sheet)
        return _find_columns(ledger, replace(options, rows=True), conditions)
    return columns


def _as_frame(columns: Columns) -> Any:
    import pandas as pd

    options, ledger = columns.options, columns.ledger
    if options.features:
        table = read_features(columns)
    elif options.by and (options.table or options.is_wide):
        raise ValueError("by keeps a column of a long file; for a part of this one, give where")
    elif options.table:
        table = CrossTableFile(columns).read()
    elif options.is_wide:
        table = WideFile(columns).read()
    else:
        table = LongFile(columns).read() if options.wanted else read_whole(columns)
    ledger.check_complete()
    frame = pd.DataFrame({str(name): column for name, column in table.items()})
    group = options.group or (
        "group" if options.is_wide or options.features or options.table else None
    )
    if options.order is not None and not group:
        raise ValueError("order lists the groups, and no column of groups is named")
    if options.order is not None:
        frame[group] = categories.in_order(frame[group], strings(options.order))
    frame.attrs["notes"] = ledger.notes()
    frame.attrs["ordered_as_found"] = (options.is_wide or options.table) and options.order is None
    frame.attrs |= columns.attrs
    return frame


def read_into(ledger: Ledger, source: Any, options: ReadOptions) -> Any:
    """If the file is refused, the ledger keeps what was settled until then."""
    return _as_frame(open_columns(source, options, ledger))


def read_levels(source: Any, options: ReadOptions) -> tuple[dict[str, Callable[[], Any]], int]:
    """Open the file once. Return a reader for each level of `by`, and the rows that have none."""
    columns = open_columns(source, options, Ledger())
    grids, n_gone = split_by(columns.grid, columns.options)

    def read(level: str) -> Any:
        return _as_frame(Columns(grids[level](), replace(columns.options, by=None)))

    return {level: functools.partial(read, level) for level in grids}, n_gone


def whole_names(source: Any, options: ReadOptions, names: Sequence[str]) -> set[str]:
    """Return those of some lists of names that are really one column's name, with a comma in it."""

    def among(rows: list[Row]) -> set[str]:
        keys = {name_key(cell) for row in rows[:SAMPLE_LINES] for cell in row}
        return {name for name in names if name_key(name) in keys}

    return among(read_sheet(source, lambda top: bool(among(top)), options, []).rows)


@taking(ReadOptions)
def read_table(source: Any, options: ReadOptions) -> Any:
    """Read a table from a file, as a long DataFrame for `analyze`.

    Parameters
    ----------
    source : path, stream or "-"
        Text, a workbook, or a file of SPSS, Stata, SAS or Parquet. "-" is standard input.
    value, group, block, count, cluster, by : str, optional
        The columns of a long file: responses, groups, blocks, frequencies, clusters and subsets.
        They keep the names given here. With none named, every column is read. A list of groups,
        blocks or subsets is crossed into one column, such as "farm × soil".
    series : bool
        The file is a series. Without `times`, its rows should be in the order of any dates.
    times, seasons : str, optional
        The columns of a series' dates or times, and of its seasons.
    wide : bool or "blocks"
        Each group has a column, and with "blocks" each block has a row. The frame then has the
        columns "group", "value" and perhaps "block".
    rows : bool
        Each group, or each feature, has a row with its name first.
    features : bool
        The file is a matrix for `analyze_many`, and all columns but the labels are features.
    table : bool
        The file is a cross-table of counts. The frame has "group", "value" and "count".
    totals : str, optional
        A cross-table's column of group sizes. Whoever is in no other column forms one more.
    row_labels : bool, optional
        Whether a cross-table's first column, if it holds numbers, names the groups.
    categorical : bool
        The responses, or the features, are labels and not measurements.
    groups : sequence of str, optional
        With `features` and `rows`, the group of each column.
    replicates : {"mean", "pool"}, optional
        What to do with subcolumns under one heading: take each row's mean, or every value.
    levels, order : sequence of str, optional
        The response's ordered categories, and the groups, each from the first to the last.
    nan_policy : {"raise", "omit"}
        Whether a missing value is refused or is kept for the test to leave out.
    missing : str, number or a sequence of them
        More codes for a missing value.
    decimal, delimiter, encoding, sheet, date_order : str, optional
        They are found from the file by default.
    header, quotes : bool
        Whether the file has a header, and whether a double quote encloses a cell.
    literal_labels : bool
        Take every doubted row, column and label as data.
    fill_down : bool
        An empty label repeats the one above.
    detection_limits : bool
        Tie values such as <0.5, and all below them, at the end of the scale.
    survival : bool
        A time such as 6+ or >6 is censored. The frame gets the column "censored" if there is one.
    round : int, optional
        Round the responses to this many decimals.
    where : str or sequence of str
        Keep the rows that meet all these conditions, such as "sex=F" or "site!=A,B".
    skip_rows, skip_columns, skip_cells : sequence
        What to leave out: rows by number, columns by name or number, and cells such as "B7".
        Where a number is also a name, "#5" is the fifth column.
    skip_hidden, skip_struck : bool
        Leave out what a workbook hides, or strikes out.

    Returns
    -------
    pandas.DataFrame
        Its `attrs["notes"]` lists what was left out or reinterpreted, as the report does.

    Examples
    --------
    >>> import io
    >>> frame = read_table(io.StringIO("old;new\\n1,5;2,25\\n0,5;\\n"), wide=True)
    >>> frame["value"].tolist(), frame["group"].tolist()
    ([1.5, 0.5, 2.25], ['old', 'old', 'new'])
    """
    return read_into(Ledger(), source, options)
