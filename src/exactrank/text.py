"""Small pieces of messages and reports."""

import datetime
from collections.abc import Sequence
from typing import Any


def listed(names: Any, most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("s" if n != 1 else "")


def printable(label: Any) -> str:
    """Spell out control characters, which a terminal would obey. A dose of 80.0 is 80."""
    if isinstance(label, float) and label.is_integer() and abs(label) < 1e15:
        label = int(label)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def shown_time(nanoseconds: float, clock: str) -> str:
    """Return a "date" or a "duration"."""
    span = datetime.timedelta(microseconds=float(nanoseconds) / 1000)
    if clock == "duration":
        return f"-{abs(span)}" if nanoseconds < 0 else str(span)
    try:
        return str(datetime.datetime(1970, 1, 1) + span).removesuffix(" 00:00:00")
    except OverflowError:
        return f"year {1970 + span.days / 365.2425:.0f}"
