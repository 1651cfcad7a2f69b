"""A study's file, whose columns are of several kinds and may have gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..remedies import Option
from .cells import categories
from .cells.text import CellError, Column, clean, is_missing
from .guesses.words import FREQUENCY
from .layouts.checks import check_formulas, check_frequencies, check_one_table, check_summary_rows
from .layouts.columns import Columns
from .ledger import Ledger
from .options import ReadOptions, strings
from .reader import open_columns

MOST_POINTS = 12  # of a scale. A partly labelled column with more values is a measurement.


def _is_measured(columns: Columns, column: Column) -> bool:
    """Most of its distinct entries are numbers or dates, so any other is a fault."""
    known = [text for text in column.texts if not is_missing(text, columns.missing)]
    n_words = sum(not columns.options.is_value(text) or text.isalpha() for text in known)
    return bool(known) and (not n_words or len(known) > max(4, 3 * n_words))


def _column(columns: Columns, index: int, levels: Sequence[str] | None, is_coded: bool) -> Any:
    import pandas as pd

    is_labelled = columns.grid.value_labels(index)
    column = columns.label_column(index) if is_labelled else columns.grid.column(index)
    if levels is not None:
        codes = categories.level_codes(column, levels, columns.missing)
        return pd.Categorical.from_codes(codes, list(levels), ordered=True)
    if columns.is_partly_labelled(index) and not is_coded:  # A scale has labels on its ends.
        if len(column.texts) <= MOST_POINTS:
            return columns.labels(column, index)
        column = columns.response_column(index)
    elif is_coded or columns.grid.value_labels(index) or not _is_measured(columns, column):
        return columns.labels(column, index).as_unordered()  # Labelled codes need not be ordered.
    try:
        responses = columns.responses([column])
    except CellError as error:
        remedy = Option("categorical", [column.name])
        raise ValueError(f"{error}. If the column holds categories, give {remedy}") from None
    columns.keep_marks(column.name, responses, lambda flags: flags[0])
    return responses.typed(responses.arrays[0])


def read_study(
    source: Any,
    options: ReadOptions,
    orders: Mapping[str, Sequence[str]],
    coded: Sequence[str],
    factors: Sequence[str] = (),
) -> Any:
    """The option `levels` orders every column whose entries are all among them.

    The factors are among the options' values, and are read as labels of the design.
    """
    import pandas as pd

    shared, ledger = options.levels, Ledger()
    columns = open_columns(source, options := replace(options, levels=None), ledger)
    columns.apply_case_weights()
    grid, by_name = columns.grid, {}
    roles = {name: grid.find(name) for name in [*options.labels, *factors]}
    check_one_table(columns, [columns.label_column(index) for index in roles.values()])
    if options.count:
        by_name[options.count] = columns.counts(grid.find(options.count))
        columns.attrs["count"] = options.count
    rest = [name for at in grid.indices() if (name := grid.names[at]) and at not in roles.values()]
    chosen = {
        name: grid.find(name)
        for name in options.values or rest
        if name not in (options.count, *factors)
    }
    ordered = {grid.find(name): order for name, order in orders.items()}
    is_coded = set(map(grid.find, coded))
    grid.use([*roles.values(), *chosen.values()])
    for name, index in roles.items():
        by_name[name] = columns.labels(columns.label_column(index), index)
    for name, index in chosen.items():
        entries = {
            text for text in grid.labels(index).texts if not is_missing(text, columns.missing)
        }
        levels = shared if shared and entries and entries <= set(map(clean, shared)) else None
        by_name[name] = _column(columns, index, ordered.get(index, levels), index in is_coded)
    ledger.assign("label", grid.numbers, list(roles.values()), "groups")
    ledger.assign("value", grid.numbers, list(chosen.values()), "a variable")
    ledger.assign("unused", grid.numbers, grid.indices())
    numeric = {
        index: by_name[name] for name, index in chosen.items() if by_name[name].dtype == float
    }
    check_formulas(columns, "row", grid.numbers, list(numeric))
    check_summary_rows(columns, numeric, [columns.label_column(index) for index in roles.values()])
    labels = [columns.label_column(index) for index in [*roles.values(), *chosen.values()]]
    if options.count:
        check_frequencies(columns, labels, (), by_name[options.count], True)
    else:
        unused = [grid.column(at) for at in grid.indices() if at not in roles.values()]
        named = [column for column in unused if FREQUENCY.fullmatch(column.name)]
        used = [column for column in labels if not FREQUENCY.fullmatch(column.name)]
        check_frequencies(columns, used, named, None, False)
    ledger.check_complete()
    frame = pd.DataFrame({str(name): column for name, column in by_name.items()})
    if options.order is not None:
        frame[options.group] = categories.in_order(frame[options.group], strings(options.order))
    frame.attrs |= {"notes": ledger.notes()} | columns.attrs
    return frame
