"""Values that are known only to lie below or above a limit, such as <0.5.

Below the highest lower limit, nothing can be ordered against a value that was not detected there.
So all such values tie at the bottom, and likewise at the top.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ...text import counted
from .text import Column

SIGNED = re.compile(r"(<=|>=|=<|[<>≤≥＜＞])\s*(\S.*)")
NOT_DETECTED = re.compile(
    r"n\.?/?d\.?|b\.?[dq]\.?l\.?|bl[dq]|bloq|l?lo[dq]|(not |non-?|un)detect(ed|able|s?)|below .*",
    re.I,
)


class Censored(NamedTuple):
    is_low: bool
    inclusive: bool
    limit: str  # a numeral, or a word such as LOD


def censored(text: str) -> Censored | None:
    if match := SIGNED.fullmatch(text):
        sign = match[1]
        if match[2][0] in "-−+.,0123456789" or re.fullmatch(r"[A-Za-z. ]+", match[2]):
            return Censored(bool(set(sign) & set("<≤＜")), bool(set(sign) & set("=≤≥")), match[2])
    return Censored(True, False, "") if NOT_DETECTED.fullmatch(text) else None


class Censoring:
    """The censored cells of some columns that are measured on one scale."""

    def __init__(self, columns: list[Column], missing: frozenset[str]):
        self.columns = columns
        self.ends: list[tuple[str, float] | None] = [None, None]  # set by `tied`
        self.limits = [
            {
                code: limit
                for code, text in enumerate(column.texts)
                if text not in missing and (limit := censored(text))
            }
            for column in columns
        ]

    def at_limits(self) -> list[Column]:
        """Return the cells with each censored one as its limit, or empty if none is stated."""
        replaced = []
        for column, limits in zip(self.columns, self.limits, strict=True):
            texts = list(column.texts)
            for code, limit in limits.items():
                texts[code] = limit.limit if re.search(r"\d", limit.limit) else ""
            replaced.append(column._replace(texts=texts))
        return replaced

    def tied(self, arrays: list[np.ndarray], notes: list[str]) -> list[np.ndarray]:
        """Return the numbers of `at_limits`, with the two ends tied at -inf and inf."""
        arrays = [
            np.array([math.nan if x is None else x for x in array], float) for array in arrays
        ]
        ends = [self._end(arrays, is_low, notes) for is_low in (True, False)]
        if any((low & high).any() for low, high in zip(*ends, strict=True)):
            raise ValueError(
                "a lower detection limit lies above an upper one, so no value can be ranked"
            )
        return [
            np.select([low, high], [-math.inf, math.inf], array)
            for array, low, high in zip(arrays, *ends, strict=True)
        ]

    def _end(self, arrays: list[np.ndarray], is_low: bool, notes: list[str]) -> list[np.ndarray]:
        sign, limit, inclusive, marked = 1 if is_low else -1, -math.inf, False, []
        for column, limits, values in zip(self.columns, self.limits, arrays, strict=True):
            codes = [code for code, limit in limits.items() if limit.is_low == is_low]
            marked.append(np.isin(column.codes, codes))
            for code in codes:
                if not math.isnan(height := sign * values[(column.codes == code).argmax()]):
                    limit, inclusive = max((limit, inclusive), (height, limits[code].inclusive))
        tied = [
            marks | (sign * values < limit) | (inclusive & (sign * values == limit))
            for marks, values in zip(marked, arrays, strict=True)
        ]
        if n := sum(int(flags.sum()) for flags in tied):
            side, end = ("below", "bottom") if is_low else ("above", "top")
            bound = f"{sign * limit:g}" if math.isfinite(limit) else "the limit"
            n_measured = n - sum(int(marks.sum()) for marks in marked)
            where = f"at or {side}" if inclusive else side
            measured = f"{n_measured:,} that {'was' if n_measured == 1 else 'were'} measured"
            parts = f": {n - n_measured:,} past a limit, and {measured}" if n_measured else ""
            notes.append(f"Tied the {counted(n, 'value')} {where} {bound} at the {end}{parts}.")
            symbol = ("<≤" if is_low else ">≥")[inclusive]
            self.ends[not is_low] = symbol, sign * limit if math.isfinite(limit) else math.nan
        return tied
