"""A matrix of features, with a column or a row for each."""

import re
from typing import Any

import numpy as np

from ...remedies import Option
from ...text import listed
from ..cells import categories
from ..cells.text import CellError, Column
from ..guesses import numbering, summaries, words
from ..guesses.doubts import LayoutError
from ..options import strings
from .checks import check_formulas, check_one_table, check_summary_rows
from .columns import Columns

# Floats tell apart all numerals of this kind, and no option changes their meaning.
SIMPLE = re.compile(r"(?:-?(?:\d{1,15}|\d{1,9}\.\d{1,20}(?:e[-+]?\d\d?)?) )+", re.ASCII)
COMMON_CODES = frozenset(["-9", "-99", "-999", "-9999", "-99999", "9999", "99999"])


def _values(columns: Columns, features: list[Column]) -> list[Any]:
    """Read each feature on its own scale. One that cannot be read stays text, and is not tested."""
    options, parsed = columns.options, []
    if options.categorical and not options.levels:
        return [columns.labels(feature) for feature in features]
    is_plain = not (options.missing_codes or options.levels or options.round is not None)
    is_plain = is_plain and options.decimal != "," and columns.grid.sheet.delimiter != ";"
    others = []
    for feature in features:
        is_simple = is_plain and SIMPLE.fullmatch(" ".join(feature.texts) + " ")
        if is_simple and not any(" " in text for text in feature.texts):
            parsed.append(np.array(feature.texts, float)[feature.codes])
            if not COMMON_CODES.isdisjoint(feature.texts):
                columns.check_meanings([feature], parsed[-1:])
        else:
            others.append(len(parsed))
            parsed.append(None)
    if options.decimal is None and any("," in x for at in others for x in features[at].texts):
        options.decimal = columns.common_mark([features[at] for at in others])
    for at in others:
        try:
            responses = columns.responses([features[at]])
            parsed[at] = responses.typed(responses.arrays[0])
        except CellError as error:
            columns.notes.append(f"Could not read feature {features[at].name!r}: {error}.")
            parsed[at] = np.array(features[at].cells(), object)
    return parsed


def _without_text(
    columns: Columns, parsed: dict[int, Column], advice: str = ""
) -> dict[int, Column]:
    if columns.options.categorical:
        return parsed
    texts = [index for index, column in parsed.items() if columns.is_text(column)]
    columns.ledger.leave_out_columns("text", columns.grid.numbers, texts, advice)
    return {index: parsed[index] for index in sorted(parsed.keys() - texts)}


def _in_columns(columns: Columns) -> dict[str, Any]:
    columns.apply_case_weights()
    grid, options, ledger = columns.grid, columns.options, columns.ledger
    roles = {
        name: grid.find(name)
        for name in [options.group or "group", *strings(options.block), *strings(options.by)]
    }
    labels = {name: columns.label_column(index) for name, index in roles.items()}
    check_one_table(columns, list(labels.values()))
    ledger.assign("label", grid.numbers, list(roles.values()), "groups or blocks")
    rest = [index for index in grid.candidates() if index not in roles.values()]
    if options.values:
        features = {
            (i := grid.find(name)): grid.column(i)._replace(name=name) for name in options.values
        }
        ledger.assign("unused", grid.numbers, [index for index in rest if index not in features])
    else:
        unnamed = [index for index in rest if not grid.names[index]]
        ledger.leave_out_columns("what has no name", grid.numbers, unnamed)
        named = (grid.find(grid.names[index]) for index in rest if grid.names[index])
        advice = f"ordered categories need {Option('levels', ...)}"
        features = _without_text(columns, {i: grid.column(i) for i in named}, advice)
    grid.use([*roles.values(), *features])
    values = dict(zip(features, _values(columns, list(features.values())), strict=True))
    numeric = {
        i: column for i, column in values.items() if getattr(column, "dtype", None) == np.float64
    }
    ids = [
        index
        for index, column in numeric.items()
        if not (options.values or options.literal_labels)
        and words.names_subjects(grid.names[index])
        and numbering.are_distinct_and_whole(column)
    ]
    advice = f"to test them, give {Option('literal_labels')}"
    ledger.leave_out_columns("ids", grid.numbers, ids, advice)
    for index in ids:
        del values[index], numeric[index]
    ledger.assign("value", grid.numbers, list(values), "a feature")
    check_formulas(columns, "row", grid.numbers, list(numeric))
    check_summary_rows(columns, numeric, list(labels.values()))
    for column in labels.values():
        categories.check_not_headings(column, options.literal_labels)
    labelled = {name: columns.labels(column, roles[name]) for name, column in labels.items()}
    return labelled | {features[index].name: column for index, column in values.items()}


def _in_rows(columns: Columns) -> dict[str, Any]:
    grid, options, ledger = columns.grid, columns.options, columns.ledger
    check_one_table(columns)
    (lead, *indices), groups = grid.candidates(), strings(options.groups)
    indices = list(_without_text(columns, {index: grid.column(index) for index in indices}))
    if len(groups) != len(indices):
        raise LayoutError(
            f"{Option('rows')} needs {Option('groups', ...)} with a label for each of the "
            f"{len(indices)} samples, which are {listed(grid.names[i] for i in indices)}"
        )
    features, wanted = grid.rows_as_columns(lead, indices, "feature"), set(options.values)
    if absent := wanted - {feature.name for feature in features.values()}:
        raise LayoutError(f"there is no row {listed(sorted(absent))}")
    ledger.assign(
        "unused", [n for n, feature in features.items() if wanted and feature.name not in wanted]
    )
    features = {
        n: feature for n, feature in features.items() if not wanted or feature.name in wanted
    }
    ledger.assign("label", list(features), [lead], "features")
    ledger.assign("value", list(features), indices, "a sample")
    grid.use(indices)
    columns.settle(
        summaries.doubts_about_features({n: feature.name for n, feature in features.items()})
    )
    names, places = [feature.name for feature in features.values()], np.array(indices) + 1
    if (group := options.group or "group") in names:
        raise ValueError(f"a feature is named {group!r}; give {Option('group', ...)} another name")
    labelled = {group: columns.labels(Column.of(group, groups, places, across=True))}
    return labelled | dict(zip(names, _values(columns, list(features.values())), strict=True))


def read_features(columns: Columns) -> dict[str, Any]:
    """Return the labels, and then a column for each feature."""
    return _in_rows(columns) if columns.options.rows else _in_columns(columns)
