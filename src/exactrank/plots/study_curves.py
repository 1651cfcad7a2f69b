"""The curves of a study, in a panel for each scenario."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .style import COLOURS, DASHES, MARKERS, axes, legend_beside, literal, subplots

PANEL_INCHES, LEGEND_INCHES, MOST_ACROSS = (3.3, 2.9), 2.0, 3
MOST_MARKED = 40  # A curve with more points is a plain line.


class Curve(NamedTuple):
    x: Any
    y: Any
    low: Any
    high: Any
    is_joined: bool = True


class CurvePanel(NamedTuple):
    name: str
    xlabel: str
    curves: Mapping[str, Curve]


def _draw(ax: Any, curve: Curve, label: str, number: int) -> None:
    """Joined points get a band, and lone ones get bars."""
    rounds, place = divmod(number, len(COLOURS))
    x, y, low, high = (np.asarray(column, float) for column in curve[:4])
    has_band = curve.is_joined and len(x) > 1
    if has_band:
        ax.fill_between(x, low, high, color=COLOURS[place], alpha=0.2, linewidth=0)
    ax.errorbar(
        x,
        y,
        None if has_band else [y - low, high - y],
        color=COLOURS[place],
        marker=MARKERS[number % len(MARKERS)] if len(x) <= MOST_MARKED else "",
        markersize=4,
        linestyle=DASHES[rounds % len(DASHES)] if curve.is_joined else "",
        label=literal(label),
    )


def _axes_for(n_panels: int, ax: Any) -> list[Any]:
    if ax is not None and np.size(ax) != n_panels:
        raise ValueError(f"there are {n_panels} panels, so ax must hold {n_panels} axes")
    if ax is not None or n_panels == 1:
        return [axes(given) for given in np.ravel(ax)]
    down = math.ceil(n_panels / MOST_ACROSS)
    across, (width, height) = math.ceil(n_panels / down), PANEL_INCHES
    grid = subplots(width * across + LEGEND_INCHES, height * down + 0.4, across, down)[1].ravel()
    for unused in grid[n_panels:]:
        unused.remove()
    return [axes(used) for used in grid[:n_panels]]


def curves(
    panels: Sequence[CurvePanel], levels: Any, ylabel: str, title: str, ax: Any = None
) -> Any:
    """Draw over dotted lines at the nominal levels. A label looks the same in every panel."""
    labels = list(dict.fromkeys(label for panel in panels for label in panel.curves))
    all_axes, entries = _axes_for(len(panels), ax), dict[str, Any]()
    for panel, drawn in zip(panels, all_axes, strict=True):
        for label, curve in panel.curves.items():
            _draw(drawn, curve, label, labels.index(label))
        for number, level in enumerate(levels):
            drawn.axhline(
                level, color="grey", linestyle=":", label=None if number else "nominal level"
            )
        if all(np.asarray(curve.x).dtype.kind == "i" for curve in panel.curves.values()):
            drawn.xaxis.get_major_locator().set_params(integer=True)
        drawn.set(xlabel=literal(panel.xlabel), ylabel=ylabel)
        drawn.set_title(literal(panel.name, 36), fontsize="medium")
        drawn.set_ylim(bottom=0)
        entries |= {
            text: handle for handle, text in zip(*drawn.get_legend_handles_labels(), strict=True)
        }
    first, look = all_axes[0], {"fontsize": "small", "ncols": 1 + len(labels) // 20}
    if len(panels) == 1:
        first.set_title(literal(title))
        legend_beside(first, title=literal(panels[0].name) or None, **look)
        return first
    first.figure.suptitle(literal(title))
    where = "outside right center" if ax is None else "center right"
    first.figure.legend(entries.values(), entries.keys(), loc=where, frameon=False, **look)
    return first
