"""Dates, times and booleans as responses. A time is a number of microseconds."""

import contextlib
import functools
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from ...remedies import Option
from .text import Column, is_missing

TRUE, FALSE = "true t yes y wahr vrai ja oui", "false f no n falsch faux nein non"
BOOLEANS = dict.fromkeys(TRUE.split(), 1.0) | dict.fromkeys(FALSE.split(), 0.0)
CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?\s*(?:([ap])\.?m\.?)?", re.I)
DATE = re.compile(
    r"(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d\d?,? \d{4})"
    r"(?:[T ]\s*(\d.*))?"
)
DATE_ORDERS = {"dmy": "%d %m {y}", "mdy": "%m %d {y}", "ymd": "{y} %m %d"}
NAMED_MONTHS = "%d %b {y}", "%d %B {y}", "%b %d {y}", "%B %d {y}"
EPOCH, MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
Parser = Callable[[str], float | None]


class Timed(NamedTuple):
    arrays: list[np.ndarray]
    dtype: str | None  # of NumPy; None for booleans


def is_time(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or DATE.fullmatch(text))


def _clock(text: str) -> float | None:
    """Two parts are hours and minutes, or with decimals, minutes and seconds."""
    if not (match := CLOCK.fullmatch(text)):
        return None
    sign, first, second, third, decimals, half = match.groups()
    hours, minutes, seconds = (
        ("0", first, second) if decimals and not third else (first, second, third or "0")
    )
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    total = 3600 * hour + 60 * int(minutes) + float(seconds + (decimals or "").replace(",", "."))
    return round(-1e6 * total if sign else 1e6 * total)


def _date(text: str, order: str) -> float | None:
    if not (match := DATE.fullmatch(text)):
        return None
    with contextlib.suppress(ValueError):
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return (moment - EPOCH) / MICROSECOND
    words, clock = " ".join(re.findall(r"\w+", match[1])), _clock(match[3] or "0:00")
    order = "ymd" if re.match(r"\d{4} ", words) else order
    for pattern in (DATE_ORDERS[order], *NAMED_MONTHS) if clock is not None else ():
        for year in ("%Y", "%y"):
            with contextlib.suppress(ValueError):
                return (datetime.strptime(words, pattern.format(y=year)) - EPOCH) / MICROSECOND + (
                    clock or 0
                )
    return None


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


def _dates(
    columns: list[Column], missing: frozenset[str], date_order: str | None
) -> list[np.ndarray] | None:
    first = next(
        text for column in columns for text in column.texts if not is_missing(text, missing)
    )
    orders = (
        [date_order] if date_order else ["dmy"] if re.match(r"\d+\.", first) else list(DATE_ORDERS)
    )
    readings = {
        order: _parse(columns, missing, functools.partial(_date, order=order)) for order in orders
    }
    valid = {order: arrays for order, arrays in readings.items() if arrays is not None}
    if len(valid) > 1 and "/" in first:  # a two-digit year does not lead with slashes
        valid.pop("ymd", None)
    if len({np.concatenate(arrays).tobytes() for arrays in valid.values()}) > 1:
        column = next(column for column in columns if first in column.texts)
        choices = " or ".join(str(Option("date_order", order)) for order in valid)
        raise column.fault(
            column.texts.index(first),
            f"is one of dates that can be read in several ways; give {choices}",
        )
    return next(iter(valid.values()), None)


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
    columns: list[Column], missing: frozenset[str], date_order: str | None, notes: list[str]
) -> Timed | None:
    """None unless all values are of one of the kinds."""
    texts = (text for column in columns for text in column.texts if not is_missing(text, missing))
    first = next(texts, "")
    if first.casefold() in BOOLEANS:
        if arrays := _parse(columns, missing, lambda text: BOOLEANS.get(text.casefold())):
            notes.append("Read true or yes as 1, and false or no as 0.")
            return Timed(arrays, None)
    elif CLOCK.fullmatch(first):
        if arrays := _parse(columns, missing, _clock):
            _check_clocks(columns)
            notes.append("Read the values as times, h:mm:ss, which do not wrap at midnight.")
            return Timed(arrays, "m8[us]")
    elif DATE.fullmatch(first) and (arrays := _dates(columns, missing, date_order)):
        notes.append("Read the values as dates.")
        return Timed(arrays, "M8[us]")
    return None
