"""Labels of groups and blocks, as codes from 0 in the order that the conventions give."""

import contextlib
import graphlib
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...text import listed
from .frames import as_pandas
from .vectors import categorical_of, is_missing, plain_array, with_masks


class Labels(NamedTuple):
    codes: np.ndarray  # -1 where the label is missing
    names: list[Any]
    ordered: bool
    as_found: bool = False  # the order is only that of some columns

    def used(self, kept: np.ndarray) -> "Labels":
        """Return the labels of the kept rows, without the names that no longer occur."""
        codes = self.codes[kept]
        occurs = np.bincount(codes, minlength=len(self.names)) > 0
        names = [name for name, stays in zip(self.names, occurs.tolist(), strict=True) if stays]
        return self._replace(codes=(occurs.cumsum() - 1)[codes], names=names)


def as_numbers(labels: Sequence[Any]) -> list[float] | None:
    """Return the labels as finite numbers, if all of them are such or are written as such."""
    try:
        numbers = [float(label) for label in labels]
    except (TypeError, ValueError):
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _in_order(labels: Labels, names: list[Any]) -> Labels:
    position = {name: index for index, name in enumerate(names)}
    recode = np.array([*(position[name] for name in labels.names), -1])
    return Labels(recode[labels.codes], names, True)


def is_blank(label: Any) -> bool:
    """Tell whether a label is missing. An empty string is how a blank cell often arrives."""
    return not label.strip() if isinstance(label, str) else is_missing(label)


def _without_blanks(labels: Labels) -> Labels:
    present = np.array([not is_blank(name) for name in labels.names], bool)
    recode = np.append(np.where(present, np.cumsum(present) - 1, -1), -1)
    names = list(itertools.compress(labels.names, present))
    return labels._replace(codes=recode[labels.codes], names=names)


def as_labels(data: Any, name: str) -> Labels:
    """Numbers and dates ascend, an ordered categorical keeps its order, text stays as found."""
    if (categorical := categorical_of(data := with_masks(as_pandas(data), name))) is not None:
        codes, names = np.asarray(categorical.codes, np.int64), categorical.categories.tolist()
        labels = _without_blanks(Labels(codes, names, bool(categorical.ordered)))
    else:
        array = data.to_numpy() if hasattr(data, "columns") else plain_array(data, name)
        if array.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional; got shape {array.shape}")
        if array.dtype.kind in "biufmM":
            present = (array == array) & ~np.ma.getmaskarray(
                np.ma.asanyarray(data) if np.ma.isMaskedArray(data) else array
            )
            distinct, inverse = np.unique(array[present], return_inverse=True)
            codes = np.full(len(array), -1)
            codes[present] = inverse
            return Labels(
                codes, list(distinct) if array.dtype.kind in "mM" else distinct.tolist(), True
            )
        seen: dict[Any, int] = {}
        items = data.tolist() if np.ma.isMaskedArray(data) else array.tolist()
        try:
            codes = np.array([seen.setdefault(item, len(seen)) for item in items], np.int64)
        except TypeError:
            raise ValueError(f"{name} holds lists or records, which are no labels") from None
        labels = _without_blanks(Labels(codes, list(seen), False))
    if not labels.ordered and all(map(checks.is_number, labels.names)):
        return _in_order(labels, sorted(labels.names))
    return labels


def apply_order(labels: Labels, order: Any) -> Labels:
    """Put the labels in the caller's order, which must list each of them once."""
    if isinstance(order, str) or not np.iterable(order):
        raise ValueError(f"order must be a sequence of labels; got {order!r}")
    checks.in_order("order", order)
    order = list(order)
    for name in order:
        if order.count(name) > 1:
            raise ValueError(f"order lists {name!r} twice")
        if name not in labels.names:
            raise ValueError(
                f"order lists {name!r}, which is not among the labels: {listed(labels.names)}"
            )
    if absent := [name for name in labels.names if name not in order]:
        raise ValueError(f"order leaves out {listed(absent)}")
    return _in_order(labels, [labels.names[labels.names.index(name)] for name in order])


def sorted_names(names: Sequence[Any]) -> list[Any]:
    keys: Any = as_numbers(names) or [str(name).casefold() for name in names]
    return [names[at] for at in np.argsort(keys, kind="stable")]


def joint_order(orders: Sequence[Sequence[Any]]) -> tuple[list[Any], bool]:
    """Return the labels of strata that may each lack some, and whether their order is settled.

    The first stratum with all of them gives it. Failing that, the strata may leave only one order
    between them. If they do not, the labels are sorted. That settles the order of numbers, and of
    text that every stratum has sorted, as a cross-table of all the data would.
    """
    earlier: dict[Any, set[Any]] = {name: set() for order in orders for name in order}
    for order in orders:
        if len(order) == len(earlier):
            return list(order), True
        for before, name in itertools.pairwise(order):
            earlier[name].add(before)
    with contextlib.suppress(graphlib.CycleError):
        names = list(graphlib.TopologicalSorter(earlier).static_order())
        if all(before in earlier[name] for before, name in itertools.pairwise(names)):
            return names, True
    names = sorted_names(list(earlier))
    are_sorted = all(sorted(order, key=names.index) == list(order) for order in orders)
    return names, are_sorted or as_numbers(names) is not None


def position_of(label: Any, labels: tuple[Any, ...], role: str, noun: str = "group") -> int:
    """A label may also be given as it is printed, as on the command line."""
    shown = [
        {str(label), f"{label:g}" if isinstance(label, float) else ""} - {""} for label in labels
    ]
    if np.ndim(label) == 0:
        for matches in ([name == label for name in labels], [label in text for text in shown]):
            if any(matches):
                return matches.index(True)
    nouns = noun.removesuffix("y") + "ies" if noun.endswith("y") else noun + "s"
    raise ValueError(f"the {role} {label!r} matches no {noun}; the {nouns} are {listed(labels)}")
