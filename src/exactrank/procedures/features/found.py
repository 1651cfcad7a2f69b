"""What a batch finds for a stretch of features, as columns that each of its paths fills."""

import math
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from ...cautions import CLAUSES, Caution
from ...inference.guard import are_possible

NUMBERS = "statistic", "pvalue", "pvalue_asymptotic", "pvalue_low", "pvalue_high"
BLANKS: dict[str, Any] = dict.fromkeys([*NUMBERS, "log10_pvalue", "effect_size", "z"], math.nan)
BLANKS |= {"n": 0, "highest": -1, "is_upper_bound": False, "method": "", "error": "", "cautions": 0}
BLANK_ROW = {name: np.array([x], object if x == "" else None) for name, x in BLANKS.items()}
BITS = {kind: 1 << place for place, kind in enumerate(CLAUSES)}  # A feature's cautions add these.


class Found(dict[str, np.ndarray]):
    """`highest` is the group with the highest mean rank, or -1 if several share it."""

    @classmethod
    def blank(cls, n: int) -> "Found":
        return cls({name: column.repeat(n) for name, column in BLANK_ROW.items()})

    def enter(self, rows: Any, **columns: Any) -> None:
        """A counted p-value is its own range."""
        if isinstance(method := columns.get("method"), str) and method == "exact":
            columns |= dict.fromkeys(["pvalue_low", "pvalue_high"], columns["pvalue"])
        for name, column in columns.items():
            self[name][rows] = column

    def vet(self, log_count: float, excess: Any = 0.0) -> None:
        """Reopen each row whose counted p-value the guard refuses."""
        self["pvalue"][~are_possible(self["pvalue"], log_count, excess)] = math.nan

    def caution(self, kind: str, rows: Any) -> None:
        self["cautions"][rows] |= BITS[kind]

    def row(self, index: int) -> dict[str, Any]:
        """Return one feature's columns as plain values."""
        return {name: column[index : index + 1].tolist()[0] for name, column in self.items()}

    def open_rows(self) -> np.ndarray:
        return np.flatnonzero(np.isnan(self["pvalue"]))


def bits_of(cautions: Iterable[Caution]) -> int:
    return sum({BITS[caution.kind] for caution in cautions})


def kinds_of(bits: np.ndarray) -> np.ndarray:
    """Return a tuple of the kinds of caution for each feature."""
    distinct, which = np.unique(bits, return_inverse=True)
    kinds = np.empty(len(distinct), object)
    for at, mask in enumerate(distinct.tolist()):
        kinds[at] = tuple(kind for kind, bit in BITS.items() if mask & bit)
    return kinds[which].reshape(bits.shape)


def highest_of(means: np.ndarray) -> np.ndarray:
    """Return the one column that is highest in each row, or -1."""
    is_top = means >= means.max(1, keepdims=True) - 1e-12 * abs(means).max(1, keepdims=True)
    return np.where(is_top.sum(1) == 1, means.argmax(1), -1)


def columns_of(result: Any) -> dict[str, Any]:
    """Return what a single call found."""
    names = "statistic", "pvalue", "pvalue_asymptotic", "method", "is_upper_bound", "log10_pvalue"
    low, high = result.pvalue_interval or (math.nan, math.nan)
    return {name: getattr(result, name) for name in names} | {
        "pvalue_low": low,
        "pvalue_high": high,
        "cautions": bits_of(result.cautions),
        "n": (len(result.sizes) > 1 and result.n_blocks) or sum(result.sizes),
        "effect_size": math.nan if result.effect_size is None else result.effect_size,
    }


def excess_of(z: np.ndarray, sign: int) -> np.ndarray:
    """Return z², or 0 where a one-sided test's z is on the other side."""
    return np.maximum(sign * z, 0) ** 2 if sign else z * z


class Keeper(Protocol):
    """It keeps the columns of each finished feature, so that an interrupted batch can go on."""

    def get(self, index: int) -> dict[str, Any] | None: ...
    def put(self, index: int, name: Any, columns: dict[str, Any]) -> None: ...
