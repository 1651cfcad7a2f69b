"""Marks the p-values in a DataFrame that are only upper bounds, so that they print as such."""

from collections.abc import Iterable
from typing import Any

FLAGS = {  # The column that says whether each column of p-values holds a bound.
    "pvalue": "is_upper_bound",
    "pvalue_adjusted": "is_upper_bound_adjusted",
    "pvalue_unadjusted": "is_upper_bound_unadjusted",
}
BOUNDS, ALL_PVALUES = "upper_bounds", "holds_only_pvalues"  # These are keys of `attrs`.


def with_bounds_marked(frame: Any) -> Any:
    """List the flagged values in `attrs`, which a part of the frame keeps without the flags."""
    flagged = (frame[name][frame[flag]] for name, flag in FLAGS.items() if flag in frame)
    if bounds := {p for column in flagged for p in column.tolist()}:
        frame.attrs[BOUNDS] = sorted(bounds)
    return frame


def as_pvalues(frame: Any, bounds: Iterable[float]) -> Any:
    """Mark a frame whose every cell is a p-value."""
    frame.attrs |= {ALL_PVALUES: True, BOUNDS: sorted(bounds)}
    return frame
