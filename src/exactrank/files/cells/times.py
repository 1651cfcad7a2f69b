"""Times of day, durations, dates and booleans as responses. A time is a number of microseconds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .clocks import CLOCK, clock_time
from .dates import Dates, in_microseconds, looks_like_date
from .text import Column, is_missing

TRUE, FALSE = "true t yes y wahr vrai ja oui", "false f no n falsch faux nein non"
BOOLEANS = dict.fromkeys(TRUE.split(), 1.0) | dict.fromkeys(FALSE.split(), 0.0)
Parser = Callable[[str], float | None]


class Timed(NamedTuple):
    arrays: list[np.ndarray]
    dtype: str | None  # of NumPy; None for booleans


def is_time(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or looks_like_date(text))


def _parse(
    columns: list[Column], missing: frozenset[str], parser: Parser
) -> list[np.ndarray] | None:
    arrays = []
    for column in columns:
        values = []
        for text in column.texts:
            values.append(np.nan if is_missing(text, missing) else parser(text))
            if values[-1] is None:
                return None
        arrays.append(np.array(values, float)[column.codes])
    return arrays


def _check_clocks(columns: list[Column]) -> None:
    """Beside 1:02:03, the time 59:30 may be either hours or minutes."""
    matches = [
        (column, code, match)
        for column in columns
        for code, text in enumerate(column.texts)
        if (match := CLOCK.fullmatch(text))
    ]
    unsure = [(column, code) for column, code, match in matches if not any(match.groups()[3:])]
    if unsure and len(unsure) < len(matches):
        column, code = unsure[0]
        raise column.fault(
            code, "may be hours or minutes, beside the other times; write all as h:mm:ss"
        )


def read_times(
    columns: list[Column], missing: frozenset[str], dates: Dates, notes: list[str]
) -> Timed | None:
    """Return None unless all values are of one kind."""
    texts = (text for column in columns for text in column.texts if not is_missing(text, missing))
    first = next(texts, "")
    if first.casefold() in BOOLEANS:
        if arrays := _parse(columns, missing, lambda text: BOOLEANS.get(text.casefold())):
            notes.append("Read true or yes as 1, and false or no as 0.")
            return Timed(arrays, None)
    elif CLOCK.fullmatch(first):
        if arrays := _parse(columns, missing, clock_time):
            _check_clocks(columns)
            notes.append("Read the values as times, h:mm:ss, which do not wrap at midnight.")
            return Timed(arrays, "m8[us]")
    elif (read := dates.read(columns, missing, False)) is not None:
        notes.append("Read the values as dates.")
        return Timed([in_microseconds(column, read) for column in columns], "M8[us]")
    return None
