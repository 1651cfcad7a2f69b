"""Pettitt's walk, and the place of the likeliest change."""

import math
from typing import Any

import numpy as np

from ...design.observations import Observations
from ...design.series_layout import as_groups
from ...statistics.limits import Constant
from ...statistics.paths.bridges import KOLMOGOROV_SD, PettittsBound
from ...statistics.paths.excursion import Excursion
from ...text import printable, shown_time


def pettitt_model(data: Observations, alternative: str = "two-sided") -> Excursion:
    """The walk is low where the early values are."""
    sizes, n = data.counts[0], len(data.values)
    scores = 2 * sizes.cumsum() - sizes - n
    scale, varies = math.sqrt(3 / (n**3 + n**2)), len(sizes) > 1 and len(data.runs) > 1
    limit = PettittsBound(scale, alternative == "two-sided") if varies else Constant()
    sides = alternative != "increasing", alternative != "decreasing"
    return Excursion(
        data.counts, data.runs, scores, 1.0, sides, limit, varies * KOLMOGOROV_SD / scale
    )


def change_point(data: Observations, alternative: str = "two-sided") -> int | None:
    """Return how many observations come before the likeliest change."""
    if not (model := pettitt_model(ranked := as_groups(data, False), alternative)).sd:
        return None
    heights = model.heights(ranked.groups)[:-1]
    (up, down), ends = model.sides, model.ends
    return int(
        ends[np.maximum(heights if up else -heights, -heights if down else heights).argmax()]
    )


def shown_times(data: Observations, places: Any) -> list[str]:
    """Return the times at these places in their order."""
    clock, levels = data.sources.get("time_clock"), data.sources.get("time_levels")
    times = data.covariates.get("local time", data.covariates["time"])
    return [
        shown_time(t, clock) if clock else printable(levels[t]) if levels else f"{t:.10g}"
        for t in times[data.covariates["time"].argsort()][places].tolist()
    ]
