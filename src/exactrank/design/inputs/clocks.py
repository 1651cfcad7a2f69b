"""Dates and durations as whole nanoseconds, in Python's integers where 64 bits would wrap."""

import datetime
from typing import Any

import numpy as np

DATE, DURATION = "date", "duration"
MICROSECOND = datetime.timedelta(microseconds=1)


def from_array(array: np.ndarray) -> tuple[np.ndarray, str]:
    kind, unit = array.dtype.kind, np.datetime_data(array.dtype)[0]
    if unit in ("Y", "M", "generic"):  # of no fixed length
        array, unit = array.astype(f"{kind}8[s]"), "s"
    ticks = np.where(np.isnat(array), 0, array.astype(f"{kind}8[{unit}]").view(np.int64))
    each = int(np.ones((), f"m8[{unit}]") / np.timedelta64(1, "ns")) or 1
    fits = int(abs(ticks).max(initial=0)) * each < 2**63
    return (ticks if fits else ticks.astype(object)) * each, DATE if kind == "M" else DURATION


def from_object(item: Any) -> tuple[int, str] | None:
    """Return None if it is no date, time or duration."""
    if isinstance(item, np.datetime64 | np.timedelta64):
        ticks, clock = from_array(np.array([item]))
        return int(ticks[0]), clock
    item = getattr(item, "start_time", item)  # This is a period of pandas, such as a month.
    if isinstance(item, datetime.time):
        item = datetime.datetime.combine(datetime.date.min, item, None) - datetime.datetime.min
    if isinstance(item, datetime.timedelta):
        return item // MICROSECOND * 1000 + getattr(item, "nanoseconds", 0), DURATION
    if not isinstance(item, datetime.date):
        return None
    moment = datetime.datetime(*item.timetuple()[:6], getattr(item, "microsecond", 0))
    offset = (isinstance(item, datetime.datetime) and item.utcoffset()) or datetime.timedelta()
    since = moment - datetime.datetime(1970, 1, 1) - offset
    return since // MICROSECOND * 1000 + getattr(item, "nanosecond", 0), DATE


def utc_offsets(items: np.ndarray) -> np.ndarray:
    """Return the nanoseconds by which each item's own clock is ahead of UTC."""
    offsets = (
        item.utcoffset() if isinstance(item, datetime.datetime) and item == item else None
        for item in items.tolist()
    )
    return np.array([1000 * (offset // MICROSECOND) if offset else 0 for offset in offsets])
