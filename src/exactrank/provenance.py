"""Remembers what kind of number each float in our latest tables is.

A pivot or a subset of a DataFrame loses the columns and attributes that say which numbers are
critical values, or only bounds. `format_table` looks them up here, so that it can still round each
to its safe side. A constant that is not found is printed in full, so nothing unsafe depends on
this.
"""

import itertools
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

MOST_KEPT = 200_000
FLAGS = {  # The column that says whether each column of p-values holds a bound.
    "pvalue": "is_upper_bound",
    "pvalue_adjusted": "is_upper_bound_adjusted",
    "pvalue_unadjusted": "is_upper_bound_unadjusted",
}


class Constant(NamedTuple):
    boundary: float  # the attainable value beside it that is not rejected
    is_upper: bool


Kind = Constant | Literal["bound", "plain", "ambiguous"]
_kinds: dict[float, Kind] = {}


def kind_of(value: float) -> Kind | None:
    return _kinds.get(value)


def _keep(value: float, kind: Kind) -> None:
    """Where one float has been two things, the stricter reading holds."""
    known = _kinds.get(value, "plain")
    if isinstance(known, Constant) and isinstance(kind, Constant):
        nearer = min(known, kind, key=lambda one: abs(one.boundary - value))
        kind = nearer if known.is_upper == kind.is_upper else "ambiguous"
    elif known != "plain" and (kind == "plain" or known != "bound"):
        kind = known
    _kinds[value] = kind
    if len(_kinds) > MOST_KEPT:
        for old in list(itertools.islice(list(_kinds), MOST_KEPT // 2)):
            _kinds.pop(old, None)


def constants_of(row: dict[str, Any]) -> dict[str, Constant]:
    """By column, for a row that has all that is needed."""
    value, boundary = row.get("critical_value"), row.get("boundary")
    if value is None or boundary is None:
        return {}
    is_upper = row["tail"] != "lower" if "tail" in row else value >= boundary
    found = {"critical_value": Constant(boundary, is_upper)}
    if (lower := row.get("lower")) is not None and lower == lower:
        found["lower"] = Constant(lower + (value - boundary), False)
    return found


def remember_bounds(values: Iterable[float]) -> None:
    for value in set(values):
        _keep(value, "bound")


def remember(frame: Any) -> Any:
    """Returns the frame."""
    for name, flag in FLAGS.items():
        if name in frame and flag in frame:
            remember_bounds(frame[name][frame[flag]].tolist())
    for row in frame.to_dict("records") if "alpha" in frame else ():
        constants = constants_of(row)
        for name, value in row.items():
            if isinstance(value, float) and value == value:
                _keep(value, constants.get(name, "plain"))
    return frame
