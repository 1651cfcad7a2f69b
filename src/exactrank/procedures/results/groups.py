"""What a reader checks first: each group's size, median and mean rank."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...design.observations import DetectionLimit, Observations
from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...text import shown_time


class GroupFields(NamedTuple):
    label: Any
    n: int
    medians: tuple[float | str, ...]  # for each response; text for categories, times and limits
    mean_ranks: tuple[float, ...]  # within blocks, if there are any


class Group(GroupFields):
    """Programs may unpack its four fields, so what else it knows is in attributes."""

    events: int | None = None  # in a survival test
    expected_events: float | None = None  # if the groups did not differ
    counts: tuple[int, ...] | None = None  # in a table: one for each category

    def __new__(cls, *fields: Any, **more: Any) -> "Group":
        extras = {name: more.pop(name) for name in Group.__annotations__ if name in more}
        group = super().__new__(cls, *fields, **more)
        vars(group).update(extras)
        return group

    if TYPE_CHECKING:

        def __init__(self, *fields: Any, **more: Any) -> None: ...

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | vars(self)


def members(data: Observations) -> list[np.ndarray]:
    """Return the rows of each group, in their order."""
    return np.split(np.argsort(data.groups, kind="stable"), np.cumsum(data.counts.sum(0))[:-1])


def as_float(value: Any) -> float:
    """Return a value as it was written, also if it is held in fewer bits."""
    try:
        return float(str(value))
    except ValueError:  # It is a fraction, or an integer too long to print.
        return float(value)


def _past_limit(low: float, high: float, limits: tuple[DetectionLimit | None, ...]) -> str | None:
    """Return the median as a bound, if one of the two middle values was not measured."""
    below, above = limits
    if below and above and (low, high) == (-math.inf, math.inf):
        return "not known"
    if below and low == -math.inf:
        return below.text(below.value / 2 + max(high, below.value) / 2)
    if above and high == math.inf:
        return above.text(above.value / 2 + min(low, above.value) / 2)
    return None


def _median(values: np.ndarray, data: Observations, response: int) -> float | str:
    middle = [(len(values) - 1) // 2, len(values) // 2]
    low, high = np.partition(values, middle)[middle]
    if data.categories and data.values.shape[1] == 1:
        return "/".join(str(data.categories[int(code)]) for code in dict.fromkeys([low, high]))
    low, high = as_float(low), as_float(high)
    median = _past_limit(low, high, data.limits_of(response)) or low / 2 + high / 2
    is_time = data.clock and data.values.shape[1] == 1 and isinstance(median, float)
    return shown_time(float(median), str(data.clock)) if is_time else median


def are_weighted(data: Observations) -> bool:
    """Tell whether the blocks differ in size, so that their ranks are on different scales."""
    return bool(np.ptp(data.counts.sum(1)))


def _block_weights(data: Observations, centred: np.ndarray, model: Model | None) -> np.ndarray:
    """Return what a rank weighs in each block: as in the test if that sums ranks, or as a share."""
    if isinstance(model, ScoreModel) and model.kinds in [("rank",), ("wilcoxon",)]:
        products = np.bincount(data.blocks, centred[:, 0] * model.scores.values[:, 0])
        squares = np.bincount(data.blocks, centred[:, 0] ** 2)
        if products.any():
            return products / np.where(squares, squares, 1)
    return 1 / (data.counts.sum(1) + 1)


def mean_ranks(data: Observations, model: Model | None = None) -> np.ndarray:
    """Return groups × responses.

    Among blocks of different sizes, a plain mean would be highest for the group that fills the
    largest blocks. So each rank's distance from the middle of its block is weighted, and added to
    the middle of the average block.
    """
    centred, sizes = data.doubled_midranks() / 2, data.counts.sum(1)
    if are_weighted(data):
        weights = _block_weights(data, centred, model)
        scale = (sizes * (weights > 0)).sum() / (sizes @ weights)
        centred = centred * (scale * weights)[data.blocks, None]
    ranks = centred + (sizes.mean() + 1) / 2
    sums = np.column_stack([np.bincount(data.groups, column) for column in ranks.T])
    return sums / data.counts.sum(0)[:, None]


def describe_groups(data: Observations, model: Model | None = None) -> list[Group]:
    return [
        Group(
            label,
            len(rows),
            tuple(_median(column, data, at) for at, column in enumerate(data.values[rows].T)),
            tuple(ranks.tolist()),
        )
        for label, rows, ranks in zip(
            data.labels, members(data), mean_ranks(data, model), strict=True
        )
    ]
