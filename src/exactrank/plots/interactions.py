"""The interaction plot of a factorial experiment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .style import MARKERS, axes, legend_beside, literal, name_places, style_of

SPREAD = 0.3  # The lines share this much of the room between two levels.


def interaction(
    lines: Mapping[str, tuple[np.ndarray, np.ndarray]], levels: Sequence[Any], ax: Any = None
) -> Any:
    """Each line has the places of its values among the levels, and those values."""
    ax = axes(ax)
    for number, (label, (places, values)) in enumerate(lines.items()):
        shift, style = SPREAD * ((number + 0.5) / len(lines) - 0.5), style_of(number)
        sizes = np.bincount(places, minlength=len(levels))
        means = np.bincount(places, values, len(levels)) / np.where(sizes, sizes, np.nan)
        ax.scatter(places + shift, values, 12, style["color"], alpha=0.35, linewidths=0)
        marker = MARKERS[number % len(MARKERS)]
        ax.plot(np.arange(len(levels)) + shift, means, marker=marker, label=literal(label), **style)
    name_places(ax, levels, [""] * len(levels))
    legend_beside(ax)
    return ax
