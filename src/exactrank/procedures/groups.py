"""What a reader checks first: each group's size, median and mean rank."""

from typing import Any, NamedTuple

import numpy as np

from ..model.observations import Observations
from ..text import shown_time


class Group(NamedTuple):
    label: Any
    n: int
    medians: tuple[float | str, ...]  # for each response; text for categories and times
    mean_ranks: tuple[float, ...]  # within blocks, if there are any


def _median(values: np.ndarray, data: Observations) -> float | str:
    middle = [(len(values) - 1) // 2, len(values) // 2]
    low, high = np.partition(values, middle)[middle]
    if data.categories and data.values.shape[1] == 1:
        return "/".join(str(data.categories[int(code)]) for code in dict.fromkeys([low, high]))
    try:
        median = float(str(low)) / 2 + float(str(high)) / 2
    except ValueError:  # a fraction, or an integer too long to print
        median = float(low) / 2 + float(high) / 2
    return shown_time(median, data.clock) if data.clock and data.values.shape[1] == 1 else median


def describe_groups(data: Observations) -> list[Group]:
    ranks = (data.doubled_midranks() + (data.counts.sum(1) + 1)[data.blocks, None]) / 2
    members = np.split(np.argsort(data.groups, kind="stable"), np.cumsum(data.counts.sum(0))[:-1])
    return [
        Group(
            label,
            len(rows),
            tuple(_median(column, data) for column in data.values[rows].T),
            tuple(ranks[rows].mean(0).tolist()),
        )
        for label, rows in zip(data.labels, members, strict=True)
    ]
