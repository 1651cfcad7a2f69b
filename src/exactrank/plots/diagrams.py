"""The diagrams of comparisons."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np

from .style import DARK, RED, axes, legend_beside, literal


def differences(
    names: list[str],
    points: np.ndarray,
    rejected: list[bool],
    label: str,
    title: str,
    ax: Any = None,
) -> Any:
    """Return a line for each pair. `points` has the middles, the lower ends and the upper ends."""
    ax, rows = axes(ax), np.arange(len(names))
    finite = np.append(points[np.isfinite(points)], 0)
    margin = 0.1 * (np.ptp(finite) or 1)
    edges = finite.min() - margin, finite.max() + margin
    middles, lows, highs = np.clip(points, *edges)
    ax.axvline(0, color="grey", linewidth=0.8)
    for wanted, colour, name in [(True, RED, "differ"), (False, DARK, "not shown to differ")]:
        if (chosen := np.equal(rejected, wanted)).any():
            ax.hlines(rows[chosen], lows[chosen], highs[chosen], colour)
            ax.scatter(middles[chosen], rows[chosen], 26, colour, label=name, zorder=3)
    step = 1 + len(names) // 30
    ax.set_yticks(rows[::step], map(literal, names[::step]))
    ax.set(xlim=edges, ylim=(len(names) - 0.5, -0.5), xlabel=label, title=literal(title))
    legend_beside(ax)
    return ax


def _unbroken(ranks: np.ndarray, sets: list[list[int]]) -> list[list[int]]:
    """Return the longest stretches of mean ranks whose groups all lie in one of the sets."""
    levels = [set(np.flatnonzero(ranks == rank).tolist()) for rank in np.unique(ranks)]
    spans = set()
    for members in map(set, sets):
        for is_inside, run in itertools.groupby(levels, members.issuperset):
            spans |= {frozenset().union(*run)} if is_inside else set()
    longest = [span for span in spans if len(span) > 1 and not any(span < other for other in spans)]
    ordered = (sorted(span, key=ranks.__getitem__) for span in longest)
    return sorted(ordered, key=lambda span: -ranks[span[-1]])


def critical_difference(
    labels: tuple[Any, ...],
    ranks: np.ndarray,
    sets: list[list[int]],
    distance: float | None,
    title: str,
    ax: Any = None,
) -> Any:
    """Draw Demšar's (2006) diagram: mean ranks, with a bar over those of which no two differ.

    Two groups may not differ although one between them does. Such pairs are named below it.
    """
    ax, order = axes(ax), np.argsort(ranks)
    bars, half = _unbroken(ranks, sets), (len(labels) + 1) // 2
    margin = 0.5 * (np.ptp(ranks) or 1)
    edges = ranks.min() - margin / 5, ranks.max() + margin / 5
    for depth, members in enumerate(bars, 1):
        ax.plot(ranks[members], [-0.4 * depth] * len(members), "o-", color=DARK, linewidth=3.5)
    for place, group in enumerate(order):
        is_right = place >= half
        y = -0.4 * len(bars) - 1 - (len(labels) - 1 - place if is_right else place)
        ax.plot(
            [ranks[group], ranks[group], edges[is_right]],
            [0, y, y],
            color="grey",
            linewidth=0.8,
            zorder=1,
        )
        text = f" {literal(labels[group])} ({ranks[group]:.2f}) "
        ax.text(edges[is_right], y, text, ha="left" if is_right else "right", va="center")
    bottom = -0.4 * len(bars) - half - 1.2
    if distance is not None and np.isfinite(distance):
        ax.plot([edges[0], edges[0] + distance], [bottom + 0.3] * 2, "|-", color=RED)
        ax.text(edges[0], bottom + 0.45, f"critical difference {distance:.3g}", color=RED)
    right = max(
        ranks.max() + margin, edges[0] + (distance if distance and np.isfinite(distance) else 0)
    )
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    first, last = max(1, math.floor(ranks.min())), math.ceil(ranks.max())
    ax.spines["top"].set_bounds(first, last)
    ticks = ax.xaxis.get_major_locator().tick_values(first, last)
    ax.set_xticks(ticks[(ticks >= first) & (ticks <= last)])
    alike, barred = (
        {pair for member in some for pair in itertools.combinations(sorted(member), 2)}
        for some in (sets, bars)
    )
    if rest := [f"{labels[i]} and {labels[j]}" for i, j in sorted(alike - barred)]:
        text = textwrap.fill(f"Also not shown to differ: {'; '.join(rest)}.", 100)
        ax.text(0, 0, literal(text), transform=ax.transAxes, va="top", fontsize="small")
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.set(
        xlim=(min(first, ranks.min() - margin), max(last, right)),
        ylim=(bottom, 0),
        yticks=[],
        xlabel="mean rank",
    )
    ax.set_title(literal(title))
    return ax
