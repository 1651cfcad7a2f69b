"""The text of each cell of a table. It depends on the frame alone, and is safe to copy.

A number's kind is known from the name of its column. A number of unknown kind, as in a pivot, may
be a critical value or a bound, so it is printed in full.
"""

import math
from typing import Any

from ..bounds import ALL_PVALUES, BOUNDS, FLAGS
from ..digits import error_text, supported_decimals, supported_digits
from ..inference.constants import safe_constant, uncertain_constant
from ..procedures.results.report import p_text
from ..text import printable

DETAILS = (
    "boundary", "gamma", "attainable", "tail", "df", "critical_value_low", "critical_value_high",
    "size_low", "size_high", "true_size_low", "true_size_high", "max_relative_error_low",
    "max_relative_error_high", "n_resamples", "seed", "tolerance",
)  # fmt: skip
BESIDE = {
    "options": "test",
    "ties": "design",
    "caution": None,
    "n_failed": None,
    "failure": None,
}  # shown only where they say something
CONSTANTS = ("critical_value", "lower")
# The columns that exactrank names. Any other header is the user's, and stays as it was typed.
OWN_COLUMNS = {
    *DETAILS, *BESIDE, *CONSTANTS, *FLAGS,
    *FLAGS.values(),
    *[
        "test", "design", "n", "step", "alpha", "size", "method", "critical_value_asymptotic",
        "true_size", "approximation", "max_relative_error", "error_method", "max_gap",
        "gap_method", "within_tolerance", "adequate_from", "effect", "power", "false_detection",
        "standard_error", "n_simulations", "target", "noncentrality", "statistic",
        "pvalue_asymptotic", "pvalue_low", "pvalue_high", "estimate", "estimate_name",
        "confidence_level", "log10_pvalue", "effect_size", "highest", "pvalue_adjusted_low",
        "pvalue_adjusted_high", "caution", "low", "high", "scenario", "difference",
        "difference_error", "pvalue_threshold", "size_adjusted_by", "share",
        "stays_from", "checked_to", "null_hypothesis",
    ],
}  # fmt: skip
# These everyday words are ours only beside the column that they come with.
COMPANIONS = {"difference": "difference_error", "share": "true_size"}
Record = dict[Any, Any]


class Constant(str):
    """A critical value as a safe decimal."""


def with_row_labels(frame: Any) -> Any:
    """Flatten the columns, and put the index among them unless it only numbers the rows."""
    frame = frame.to_frame() if frame.ndim == 1 else frame.copy(deep=False)
    if frame.columns.nlevels > 1:
        frame.columns = [" ".join(filter(None, map(str, names))) for names in frame.columns]
    index = frame.index
    is_square = index.equals(frame.columns)
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu" and not is_square:
        return frame
    names = [" " * level if name is None else name for level, name in enumerate(index.names)]
    is_repeated = all(name in frame.columns for name in names)
    return frame.rename_axis(index=names).reset_index(drop=is_repeated)


def _in_full(value: float) -> str:
    """Twelve digits serve if the rest is only the noise of a short decimal."""
    short = f"{value:.12g}"
    return short if len(short.strip("-0.")) < 10 else repr(value)


def _own_name(name: Any) -> str | None:
    """A pivot puts a label after the name of our column."""
    first = str(name).split(" ")[0]
    return first if first in OWN_COLUMNS else None


def _is_upper(row: Record, name: Any) -> bool:
    if name == "lower":
        return False
    return row["tail"] != "lower" if "tail" in row else row["critical_value"] >= row["boundary"]


def _constant(row: Record, name: Any, decimals: int) -> Constant:
    """Without the value beside it that is not rejected, no digit can safely be dropped."""
    value, boundary = row.get("critical_value"), row.get("boundary")
    if value is None or boundary is None or name not in CONSTANTS:
        return Constant(_in_full(row[name]))
    boundary = row[name] + (value - boundary) if name == "lower" else boundary
    return Constant(safe_constant(row[name], boundary, _is_upper(row, name), decimals))


def records_of(frame: Any, decimals: int) -> list[Record]:
    """Return the rows as plain values, with the constants as safe decimals."""
    frame = with_row_labels(frame)
    constants = [name for name in frame.columns if _own_name(name) in CONSTANTS]
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    for row in records:
        numbers = [name for name in constants if isinstance(row[name], float)]
        row |= {name: _constant(row, name, decimals) for name in numbers}
    return records


def constant_text(row: Record, name: Any) -> str:
    """Return a finite constant in the digits that its range supports."""
    low, high = row.get("critical_value_low"), row.get("critical_value_high")
    if low is None or high is None or low == high or not {"boundary", "tail"} & row.keys():
        return row[name]
    upper, value = float(row["critical_value"]), float(row[name])
    if name == "lower":  # The range is the upper constant's, mirrored.
        low, high = value - (high - upper), value + (upper - low)
    return uncertain_constant(value, (low, high), _is_upper(row, name))


def _number_text(row: Record, name: Any) -> str:
    value, most = row[name], 6 if name in ("size", "true_size") else 5
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    if name == "power" and (error := row.get("standard_error")):
        return f"{value:.{supported_digits(value, (value - error, value + error), most)}g}"
    if name == "difference" and (error := row.get("difference_error")):
        return f"{value:.{max(0, supported_decimals(error))}f}"
    if name in ("standard_error", "difference_error"):
        return f"{value:.2g}"
    if low is None or high is None or not 0 < high - low < math.inf:
        return f"{value:.{most}g}"
    shown = f"{value:.{supported_digits(value, (low, high), most)}g}"
    error = max(value - low, high - value)
    is_narrow = supported_digits(value, (low, high), most + 1) > most  # Rounding hides the error.
    reach = error if is_narrow else max(float(shown) - low, high - float(shown))
    return f"{shown} ± {error_text(reach)}"


def _text(row: Record, name: Any, attrs: dict[str, Any]) -> str:
    value = row[name]
    if isinstance(value, Constant):
        return "not attainable" if value in ("inf", "-inf") else constant_text(row, name)
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if not isinstance(value, float):
        return printable(value)
    kind = "pvalue" if attrs.get(ALL_PVALUES) else _own_name(name)
    if name in COMPANIONS and COMPANIONS[name] not in row:
        kind = None
    if kind in FLAGS and row.get(FLAGS[kind], value in attrs.get(BOUNDS, ())):
        return p_text(value, True, 5)
    if kind == "pvalue_asymptotic" and not value:
        return p_text(value, True, 5)
    return _number_text(row, name) if kind else _in_full(value)


def cells_of(frame: Any, decimals: int) -> list[list[str]]:
    """Return the header and the rows."""
    records, names = records_of(frame, decimals), list(with_row_labels(frame).columns)
    if {"test", "method"} <= set(names):  # A whole study has details that only its files keep.
        names = [name for name in names if name not in (*DETAILS, *BESIDE)]
        for name, neighbour in BESIDE.items():
            if any(row.get(name) for row in records):
                names.insert(names.index(neighbour) + 1 if neighbour in names else len(names), name)
    marks = *FLAGS.values(), "pvalue_adjusted_low", "pvalue_adjusted_high"
    names = [name for name in names if name not in marks] or names
    attrs = {**frame.attrs, BOUNDS: set(frame.attrs.get(BOUNDS, ()))}
    return [
        [name.replace("_", " ") if name in OWN_COLUMNS else printable(name) for name in names],
        *([_text(row, name, attrs) for name in names] for row in records),
    ]
