"""The public reader: any supported file as a DataFrame that `analyze` takes."""

from dataclasses import replace
from typing import Any

from .cells import categories
from .formats.sources import read_sheet
from .guesses.header import find_named
from .layouts.bounds import find_grid
from .layouts.columns import Columns
from .layouts.cross_table import read_cross_table
from .layouts.features import read_features
from .layouts.long import LongFile, read_whole
from .layouts.subsets import Condition, keep_where
from .layouts.wide import WideFile, has_groups_in_rows
from .ledger import Ledger
from .options import ReadOptions, strings, taking


def _find_columns(ledger: Ledger, options: ReadOptions, conditions: list[Condition]) -> Columns:
    grid = find_grid(ledger, options)
    if conditions:
        keep_where(grid, conditions, options)
    return Columns(grid, options)


def open_columns(source: Any, options: ReadOptions, ledger: Ledger) -> Columns:
    """The table within the file, before its columns have their roles."""
    wanted, conditions = options.wanted, list(map(Condition.parse, strings(options.where)))
    others = [*strings(options.skip_columns), *(one.column for one in conditions)]
    needed = [*wanted, *others] if options.values and wanted else []
    ledger.open(
        read_sheet(source, lambda top: find_named(top, wanted) is not None, options, needed)
    )
    columns = _find_columns(ledger, options, conditions)
    is_open = options.is_wide and not (options.rows or options.values or options.block)
    if is_open and has_groups_in_rows(columns):
        ledger.open(ledger.sheet)
        return _find_columns(ledger, replace(options, rows=True), conditions)
    return columns


def read_into(ledger: Ledger, source: Any, options: ReadOptions) -> Any:
    """If the file is refused, the ledger keeps what was settled until then."""
    import pandas as pd

    columns = open_columns(source, options, ledger)
    if options.features:
        table = read_features(columns)
    elif options.table:
        table = read_cross_table(columns)
    elif options.is_wide:
        table = WideFile(columns).read()
    else:
        table = LongFile(columns).read() if options.wanted else read_whole(columns)
    ledger.check_complete()
    frame = pd.DataFrame(table)
    group = options.group or (
        "group" if options.is_wide or options.features or options.table else None
    )
    if options.order is not None and group:
        frame[group] = categories.in_order(frame[group], strings(options.order))
    frame.attrs["notes"] = ledger.notes()
    frame.attrs["ordered_as_found"] = (options.is_wide or options.table) and options.order is None
    frame.attrs |= columns.attrs
    return frame


@taking(ReadOptions)
def read_table(source: Any, options: ReadOptions) -> Any:
    """Read a table from a file, as a long DataFrame for `analyze`.

    Parameters
    ----------
    source : path, stream or "-"
        Text, a workbook, or a file of SPSS, Stata, SAS or Parquet. "-" is standard input.
    value, group, block, count, cluster : str, optional
        The columns of a long file: responses, groups, blocks, frequencies and clusters. They keep
        the names given here. With none named, every column is read.
    wide : bool or "blocks"
        Each group has a column, and with "blocks" each block has a row. The frame then has the
        columns "group", "value" and perhaps "block".
    rows : bool
        Each group, or each feature, has a row with its name first.
    features : bool
        The file is a matrix for `analyze_many`, and all columns but the labels are features.
    table : bool
        The file is a cross-table of counts. The frame has "group", "value" and "count".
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
        A time such as 6+ is censored. The frame gets the column "censored" if there is one.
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
