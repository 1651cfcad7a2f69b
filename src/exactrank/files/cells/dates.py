"""Columns of text as dates. The order of the fields is decided once, from all of the cells."""

import calendar
import contextlib
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ...remedies import Option, options
from .clocks import clock_time
from .text import LITERAL, CellError, Column, Stored, is_missing

DATE_ORDERS = "dmy", "mdy", "ymd"
NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:n]: at for at, name in enumerate(NAMES.split(), 1) for n in (3, 4, None)}
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d.*)?")
CLOCK_PART = r"(?:[T ]\s*(?P<clock>\d+:.*?)\s*(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?)?"
NUMERALS = re.compile(r"(\d{1,4})(?P<mark>[-/.]) ?(\d\d?)(?P=mark) ?(\d{1,4})" + CLOCK_PART)
YEAR, NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<name>[A-Za-z]{3,9})\.?"
# These forms have one reading, whatever the order of the other dates.
FIXED_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<day>\d\d?)\.?[-/ ]?{NAME}[-/ ]?{YEAR}{CLOCK_PART}",
        rf"{NAME} (?P<day>\d\d?),? (?P<year>\d{{4}}){CLOCK_PART}",
        rf"{NAME}[-/ ]'?{YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{NAME}",
        r"(?P<year>[12]\d{3})[-/M](?P<month>0?[1-9]|1[0-2])",
        r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>[12]\d{3})",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[-/ ](?P<year>\d{4})",
    )
]
# These are numbers too, so only a series' times are read so. A stored number has lost its zeros.
MONTH_POINT_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.((?:19|20)\d\d)")
YEAR_POINT_MONTH = re.compile(r"((?:19|20)\d\d)\.(0?[1-9]|1[0-2])")
LATEST_YEAR = 2049  # Years of two digits are placed so that none is later.
EPOCH = datetime(1970, 1, 1)
WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Fields(NamedTuple):
    """A date as it was written. A year below 100 has no century yet."""

    year: int
    month: int
    day: int = 1
    clock: float = 0  # microseconds
    offset: timedelta | None = None  # from UTC

    @property
    def exists(self) -> bool:
        year = self.year if self.year >= 100 else 2000 + self.year
        return 1 <= self.month <= 12 and 1 <= self.day <= calendar.monthrange(year, self.month)[1]

    def moment(self) -> datetime:
        zone = None if self.offset is None else timezone(self.offset)
        return datetime(*self[:3], tzinfo=zone) + timedelta(microseconds=self.clock)


Reading = dict[str, Fields]  # It has the texts in the order in which the file first has them.


def _with_clock(fields: Fields, parts: Mapping[str, str | None]) -> Fields | None:
    if (clock := clock_time(parts.get("clock") or "0:00")) is None or not fields.exists:
        return None
    zone = (parts.get("zone") or "").replace("UTC", "Z")
    return fields._replace(
        clock=clock, offset=datetime.strptime(zone, "%z").utcoffset() if zone else None
    )


def _fields(text: str, order: str) -> Fields | None:
    """Return None unless the text is a date that exists when it is read in this order."""
    if ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            at = datetime.fromisoformat(text)
            clock = 1e6 * (3600 * at.hour + 60 * at.minute + at.second) + at.microsecond
            return Fields(at.year, at.month, at.day, clock, at.utcoffset())
    if match := NUMERALS.fullmatch(text):
        fields = dict(
            zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True)
        )
        if len(fields["y"]) not in (2, 4) or len(fields["d"]) > 2 or len(fields["m"]) > 2:
            return None
        return _with_clock(
            Fields(int(fields["y"]), int(fields["m"]), int(fields["d"])), match.groupdict()
        )
    for match in filter(None, (form.fullmatch(text) for form in FIXED_FORMS)):
        fields = match.groupdict()
        month = MONTHS.get(fields.get("name", "").lower()) or int(fields.get("month", 0))
        month = month or 3 * int(fields.get("quarter", 0)) - 2
        return _with_clock(Fields(int(fields["year"]), month, int(fields.get("day", 1))), fields)
    return None


def looks_like_date(text: str) -> bool:
    """Tell whether it has the form of a day's date, even of a day that does not exist."""
    match = FIXED_FORMS[0].fullmatch(text) or FIXED_FORMS[1].fullmatch(text)
    is_named = bool(match) and match["name"].lower() in MONTHS  # type: ignore[index]
    return is_named or bool(NUMERALS.fullmatch(text) or ISO.fullmatch(text))


def _is_sorted(keys: Iterable[Sequence[float] | float]) -> bool:
    """Tell whether they only rise, or only fall."""
    pairs = list(itertools.pairwise(keys))
    return all(a <= b for a, b in pairs) or all(a >= b for a, b in pairs)  # type: ignore[operator]


def _with_centuries(reading: Reading) -> Reading:
    """Place the years of two digits so that they span the fewest years, or else are in order."""
    short = sorted({fields.year for fields in reading.values() if fields.year < 100})
    if not short:
        return reading
    long = [fields.year for fields in reading.values() if fields.year >= 100]

    def placed(last: int) -> dict[int, int]:
        latest = LATEST_YEAR - (LATEST_YEAR - last) % 100
        return {year: latest - (last - year) % 100 for year in short}

    def merit(years: dict[int, int]) -> tuple[bool, int]:
        span = max([*years.values(), *long]) - min([*years.values(), *long])
        in_file = (years.get(fields.year, fields.year) for fields in reading.values())
        return span > 50 and not _is_sorted(in_file), span

    years = min(map(placed, short), key=merit)
    return {
        text: date._replace(year=years.get(date.year, date.year)) for text, date in reading.items()
    }


def _keys(reading: Reading) -> list[Sequence[float]]:
    return [fields[:4] for fields in _with_centuries(reading).values()]


def _fault(columns: Sequence[Column], text: str, cause: str) -> CellError:
    column = next(column for column in columns if text in column.texts)
    return column.fault(column.texts.index(text), cause)


def _choices(orders: Iterable[str]) -> str:
    return " or ".join(str(Option("date_order", order)) for order in orders)


class Dates:
    """It reads dates under the user's options, and keeps a log of them for a preview."""

    def __init__(
        self, order: str | None, is_literal: bool, notes: list[str], log: dict[tuple[str, str], str]
    ):
        self.order, self.is_literal, self.notes, self.log = order, is_literal, notes, log

    def read(
        self, columns: Sequence[Column], missing: frozenset[str], are_times: bool
    ) -> dict[str, datetime] | None:
        """Return each text's date, or None if the columns do not hold dates."""
        every = (text for column in columns for text in column.texts)
        texts = list(dict.fromkeys(text for text in every if not is_missing(text, missing)))
        reading = self._pointed_months(columns, texts) if are_times and texts else None
        if reading is None:
            top = texts[:20]
            if 2 * sum(looks_like_date(x) or bool(_fields(x, "dmy")) for x in top) <= len(top):
                return None
            reading = self._repaired(columns, self._in_one_order(columns, texts))
            self._check_short_months(columns, reading)
        placed = _with_centuries(reading)
        if years := [placed[text].year for text in texts if reading[text].year < 100]:
            span = " to ".join(map(str, sorted({min(years), max(years)})))
            self.notes.append(
                f"Read the years of two digits as {span}; if that is wrong, write four."
            )
        for text in (text for text, fields in placed.items() if not fields.exists):
            raise _fault(columns, text, f"is no date in the year {placed[text].year}; correct it")
        dates = {text: fields.moment() for text, fields in placed.items()}
        for column in columns:
            shown = (
                (x, str(dates[x]).removesuffix(" 00:00:00")) for x in column.texts if x in dates
            )
            self.log |= {(column.name, text): date for text, date in shown}
        return dates

    def _in_one_order(self, columns: Sequence[Column], texts: list[str]) -> Reading:
        open_ = [x for x in texts if (match := NUMERALS.fullmatch(x)) and len(match[1]) < 4]
        orders = [self.order] if self.order else DATE_ORDERS if open_ else DATE_ORDERS[:1]
        tried = {order: {text: _fields(text, order) for text in texts} for order in orders}
        failures = {order: [x for x in texts if dates[x] is None] for order, dates in tried.items()}
        valid: dict[str, Reading] = {o: tried[o] for o in orders if not failures[o]}  # type: ignore[misc]
        if not valid:
            order = min(orders, key=lambda order: len(failures[order]))
            if looks_like_date(text := failures[order][0]):
                how = f" with {WORDS[order]}, as the others are read" if text in open_ else ""
                raise _fault(columns, text, f"is no date{how}; correct it")
            remedy = options(missing=text[:60], nan_policy="omit")
            cause = f"is no date, as the others are; correct it, or if it is unknown, give {remedy}"
            raise _fault(columns, text, cause)
        if len({tuple(dates.values()) for dates in valid.values()}) == 1:
            return next(iter(valid.values()))
        # A slash never follows a leading year of two digits, and a point nearly always follows a
        # day. Those customs hold unless only another order puts the dates in sequence.
        in_sequence = [order for order, dates in valid.items() if _is_sorted(_keys(dates))]
        if "/" in open_[0] and in_sequence != ["ymd"]:
            valid.pop("ymd", None)
        if "." in open_[0] and "dmy" in valid and ("dmy" in in_sequence or not in_sequence):
            others = _choices(order for order in valid if order != "dmy")
            self.notes.append(
                f"Read {open_[0]!r} with the day first; if that is wrong, give {others}."
            )
            return valid["dmy"]
        if len({tuple(dates.values()) for dates in valid.values()}) > 1:
            cause = f"is one of dates that can be read in several ways; give {_choices(valid)}"
            raise _fault(columns, open_[0], cause)
        return next(iter(valid.values()))

    def _repaired(self, columns: Sequence[Column], reading: Reading) -> Reading:
        """Swap back the days up to 12 that a spreadsheet, expecting the other order, converted."""
        converted = [text for text in reading if ISO.fullmatch(text)]
        left = [text for text in reading if (m := NUMERALS.fullmatch(text)) and len(m[1]) < 4]
        is_split = all(reading[x].day <= 12 for x in converted) and all(
            reading[x].day > 12 for x in left
        )
        moved = [text for text in converted if reading[text].day != reading[text].month]
        if self.is_literal or not (left and moved and is_split):
            return reading
        if self.order is None:
            order = "dmy" if _fields(left[0], "dmy") == reading[left[0]] else "mdy"
            raise _fault(
                columns,
                left[0],
                f"is text, and only the dates with a day up to 12, such as {moved[0][:10]}, are "
                "stored as dates. A spreadsheet does that when it swaps their day and month; to "
                f"swap them back, give {Option('date_order', order)}, and if they are right, "
                f"give {LITERAL}",
            )
        self.notes.append(
            "Swapped the day and month of the dates that a spreadsheet had converted, as it left "
            f"those past the 12th as text. To keep them as stored, give {LITERAL}."
        )
        swapped = {
            x: reading[x]._replace(month=reading[x].day, day=reading[x].month) for x in moved
        }
        return reading | swapped

    def _check_short_months(self, columns: Sequence[Column], reading: Reading) -> None:
        """Sep-20 may be a day of September. That is likely if only so are the dates in order."""
        texts = [text for text in reading if FIXED_FORMS[2].fullmatch(text)]
        if self.is_literal or not texts or not all(0 < reading[x].year <= 31 for x in texts):
            return
        as_days = [(reading[text].month, reading[text].year) for text in texts]
        if _is_sorted(as_days) and not _is_sorted(_keys(reading)):
            cause = f"may be a day or a month; write the year in full, or for months give {LITERAL}"
            raise _fault(columns, texts[0], cause)

    def _pointed_months(self, columns: Sequence[Column], texts: list[str]) -> Reading | None:
        """Read 03.2021 and 2020.10 as months, or return None for what are only numbers."""
        if self.is_literal:
            return None
        padded = [
            x.ljust(x.index(".") + 5, "0") if type(x) is Stored and "." in x else x for x in texts
        ]
        if all(matches := list(map(MONTH_POINT_YEAR.fullmatch, padded))):
            months = [Fields(int(match[2]), int(match[1])) for match in filter(None, matches)]
        elif all(matches := list(map(YEAR_POINT_MONTH.fullmatch, texts))):
            months = self._years_with_months(columns, texts)
        else:
            return None
        if not months:
            return None
        self.notes.append(
            f"Read {texts[0]!r} as a month; if the times are numbers, give {LITERAL}."
        )
        return dict(zip(texts, months, strict=True))

    def _years_with_months(self, columns: Sequence[Column], texts: list[str]) -> list[Fields]:
        """Return nothing if they are decimal years."""
        years, parts = zip(*(text.split(".") for text in texts), strict=True)
        if all(len(part) == 1 for part in parts) and self.order is None:
            return []
        # Where the months are padded, 2020.1 is October that has lost its zero.
        is_padded = any(part[0] == "0" for part in parts) and {p for p in parts if len(p) == 1} <= {
            "1"
        }
        if not is_padded and "1" in parts and "10" not in parts and {"9", "11"} <= set(parts):
            cause = "may be January, or October that has lost its zero; write months as 2020-10"
            raise _fault(columns, texts[parts.index("1")], cause)
        months = [
            Fields(int(year), int(part.ljust(2, "0") if is_padded else part))
            for year, part in zip(years, parts, strict=True)
        ]
        if is_padded or "10" in parts or self.order or _is_sorted(month[:2] for month in months):
            return months
        if _is_sorted(map(float, texts)):
            return []
        as_months = Option("date_order", "ymd")
        cause = f"may be a month or a decimal year; give {as_months} for months, or {LITERAL}"
        raise _fault(columns, texts[0], cause)


def in_microseconds(column: Column, dates: Mapping[str, datetime]) -> np.ndarray:
    """Return each cell's time since 1970 in UTC, or NaN."""

    def since_epoch(date: datetime) -> float:
        date = date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
        return (date - EPOCH) / timedelta(microseconds=1)

    values = [since_epoch(dates[text]) if text in dates else np.nan for text in column.texts]
    return np.array(values)[column.codes]
