"""A forest plot: each stratum's estimate and interval, above the common one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .style import DARK, RED, Look, axes, literal


def forest(
    names: Sequence[str], numbers: Any, is_ratio: bool, label: str, title: str, ax: Any = None
) -> Any:
    """Each row of numbers is an estimate and its two ends. An end without bound is an arrow."""
    ax = axes(ax, 7.5, 1.6 + 0.3 * len(names))
    with np.errstate(divide="ignore"):
        points = np.log(numbers) if is_ratio else np.array(numbers, float)
    finite = np.append(points[np.isfinite(points)], 0)
    margin = 0.08 * (np.ptp(finite) or 1)
    edges = np.array([finite.min() - margin, finite.max() + margin])
    shown = np.exp(points.clip(*edges)) if is_ratio else points.clip(*edges)
    ax.axvline(float(is_ratio), color="grey", linewidth=0.8)
    ax.axvline(shown[-1, 0], color=RED, linewidth=0.8, linestyle=":")
    for row, (point, (middle, low, high)) in enumerate(zip(points, shown, strict=True)):
        colour, marker = (RED, "D") if row == len(names) - 1 else (DARK, "s")
        ax.plot([low, high], [row, row], color=colour)
        for x, symbol, is_drawn in [
            (middle, marker, np.isfinite(point[0])),
            (low, "<", np.isinf(point[1])),
            (high, ">", np.isinf(point[2])),
        ]:
            ax.plot(
                [x] if is_drawn else [],
                [row] if is_drawn else [],
                symbol,
                color=colour,
                clip_on=False,
            )
    limits = np.exp(edges) if is_ratio else edges
    Look(log=is_ratio).scale(ax.xaxis, limits)
    ax.set_yticks(range(len(names)), [literal(name, 40) for name in names])
    ax.set(xlim=limits, ylim=(len(names) - 0.5, -0.5))
    return Look().label(ax, title, label, "")
