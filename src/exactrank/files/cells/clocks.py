"""Times of day and durations, such as 1:02:03 or 9:30 pm."""

import re

CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?\s*(?:([ap])\.?m\.?)?", re.I)


def clock_time(text: str) -> float | None:
    """Return microseconds. Two parts are h:mm, or with decimals m:ss."""
    if not (match := CLOCK.fullmatch(text)):
        return None
    sign, first, second, third, decimals, half = match.groups()
    hours, minutes, seconds = (
        ("0", first, second) if decimals and not third else (first, second, third or "0")
    )
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    total = 3600 * hour + 60 * int(minutes) + float(seconds + (decimals or "").replace(",", "."))
    return round(-1e6 * total if sign else 1e6 * total)
