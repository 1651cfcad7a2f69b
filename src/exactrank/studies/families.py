"""Which rows of a study's table belong on one curve."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from .designs import parse_designs

MAX_FAMILIES = 10  # of one number of groups
SETTINGS = ("test", "options", "approximation", "distribution", "response_correlation", "alpha")


def _shape(design: str) -> str:
    cells = parse_designs(design)[0]
    if len(cells) == 1:
        return f"{cells.shape[1]} groups"
    return f"{cells.shape[1]} treatments" + ("" if (cells == 1).all() else " in uneven blocks")


def _proportions(design: str) -> str:
    sizes = parse_designs(design)[0].sum(0).tolist()
    return (
        "" if len(set(sizes)) == 1 else "as " + ":".join(str(n // math.gcd(*sizes)) for n in sizes)
    )


def _all_but_last(design: str) -> str:
    return "of " + design.rpartition(",")[0] + ",n" if "," in design and "/" not in design else ""


def _families(rows: Any) -> Iterator[tuple[str, Any, bool]]:
    """Group designs of as many groups: each name, its rows, and whether they form a line."""
    rules: list[Callable[[str], str]] = [_proportions, _all_but_last, lambda design: ""]
    for rule in rules:
        parts = list(rows.groupby(rows["design"].map(rule), sort=False))
        lines = all(part["n"].is_unique for _, part in parts)
        if lines and len(parts) <= min(MAX_FAMILIES, max(1, len(rows) / 2)):
            yield from ((name, part, True) for name, part in parts)
            return
    yield "", rows, False


def curves_of(frame: Any, x: str, also: tuple[str, ...] = ()) -> Iterator[tuple[str, Any, bool]]:
    """Return each curve's label, its rows along x, and whether to join them.

    `also` are more settings.
    """
    frame = frame.assign(shape=frame["design"].map(_shape)).sort_values(x, kind="stable")
    names = [
        name for name in (*SETTINGS, *also, "shape" if x == "n" else "design") if name in frame
    ]
    frame = frame.fillna(dict.fromkeys(names, ""))
    # Ties that follow the design do not part curves; several patterns on one design do.
    if "ties" in frame and frame.duplicated([*names, "design", x]).any():
        frame, names = frame.fillna({"ties": ""}), [*names, "ties"]
    # Rows that nothing tells apart are of different tests with one name.
    repeats = frame.groupby([*names, "design", x], sort=False).cumcount()
    numbered = frame["test"] + " (" + (repeats + 1).astype(str) + ")"
    frame = frame.assign(test=frame["test"].where(repeats == 0, numbered))
    is_named = "scenario" in frame  # A study gives each test a name of its own.
    shown = [name for name in names if name == "test" or frame[name].nunique() > 1]
    for key, rows in frame.groupby(names, sort=False):
        setting = dict(zip(names, key, strict=True))
        setting["alpha"] = f"α = {setting['alpha']:g}"
        for name in {"ties", "location", "scale"} & set(names):
            setting[name] = f"{name} {setting[name] or 'none':.30}"
        for family, part, is_line in _families(rows) if x == "n" else [("", rows, True)]:
            words = [
                setting[name]
                for name in names
                if (name in shown or name == "options") and not (is_named and name == "options")
            ]
            yield ", ".join(filter(None, [*words, family])), part, is_line
