"""Survival curves, and a series with its trend or its change."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design.observations import Observations
from ..text import shown_time
from .groups import draw_points, heights
from .style import RED, Look, axes, legend_beside, literal, style_of

ROW = 13  # points, of a line of the numbers at risk
MOST_AT_RISK, MOST_TICKS = 16, 300  # groups, and censored times that a curve shows


def _at_risk(ax: Any, names: Sequence[Any], curves: list[Any]) -> None:
    low, high = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks().tolist() if low <= tick <= high]
    where, look = ax.get_xaxis_transform(), {"size": "small", "va": "top", "annotation_clip": False}

    def put(text: str, x: float, line: float, frame: Any, shift: float = 0, **more: Any) -> None:
        ax.annotate(text, (x, 0), (shift, -42 - ROW * line), frame, "offset points", **look, **more)

    put("Number at risk", 0, 0, "axes fraction", -24, ha="right", weight="bold")
    for line, (name, curve) in enumerate(zip(names, curves, strict=True), 1):
        own_colour = style_of(line - 1)["color"]
        put(literal(name), 0, line, "axes fraction", -24, ha="right", color=own_colour)
        counts = np.append(curve.at_risk, 0)[curve.times.astype(float).searchsorted(ticks)]
        for tick, count in zip(ticks, counts.tolist(), strict=True):
            put(f"{count:,}", tick, line, where, ha="center")


def survival(
    data: Observations, curves: list[Any], name: Any, title: str, look: Look, ax: Any = None
) -> Any:
    """Draw Kaplan and Meier's curve of each group, with a tick at every censored time."""
    names, has_numbers = look.names(data.labels), len(curves) <= MOST_AT_RISK
    longest = min(80, max(len(str(label)) for label in names))
    ax = axes(ax, 7 + longest / 9, 4.2 + has_numbers * (len(curves) + 1) * ROW / 72)
    every = data.values[:, 0].astype(float)
    look.scale(ax.xaxis, every)
    start = every.min() if data.clock == "date" else min(0, every.min())
    start = every.min() * 0.9 if look.log else start
    for number, (label, curve) in enumerate(zip(names, curves, strict=True)):
        times, style = curve.times.astype(float), style_of(number)
        ax.step(
            [start, *times], [1, *curve.survival], where="post", label=literal(label, 30), **style
        )
        censored = np.flatnonzero(-np.diff(curve.at_risk, append=0) > curve.n_events)
        if len(censored):
            faint = {"alpha": 0.3, "markersize": 3} if len(censored) > MOST_TICKS else {}
            ax.plot(times[censored], curve.survival[censored], "|", color=style["color"], **faint)
    if data.clock:
        ax.xaxis.set_major_formatter(lambda tick, _: shown_time(tick, data.clock))
    ax.set_ylim(0, 1.03)
    ax.set_xlim(left=start)
    if has_numbers:
        _at_risk(ax, names, curves)
    legend_beside(
        ax, title=literal(data.sources.get("group") or "", 30), alignment="left", fontsize="small"
    )
    return look.label(ax, title, name, "share without an event")


def series(
    data: Observations,
    lines: Sequence[tuple[np.ndarray, np.ndarray]],
    line_label: str,
    name: Any,
    title: str,
    look: Look,
    ax: Any = None,
) -> Any:
    """Each line is some times and its heights there."""
    ax, times, clock = axes(ax), data.covariates["time"], data.sources.get("time_clock")

    def shown(t: np.ndarray) -> np.ndarray:
        return (t // 1000).astype(np.int64).astype("M8[us]") if clock == "date" else t.astype(float)

    order = np.argsort(times, kind="stable")
    if len(np.unique(times)) == len(times) <= 1000:
        ax.plot(
            shown(times)[order], heights(data, 0)[order], color="0.8", linewidth=0.8, zorder=0.5
        )
    draw_points(ax, data, 0, shown(times), look)
    ax.set_ylim(ax.get_ylim())
    for number, (t, y) in enumerate(lines):
        ax.plot(shown(t), y, color=RED, label=None if number else literal(line_label))
    if clock == "date":
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif clock:
        ax.xaxis.set_major_formatter(lambda tick, _: shown_time(tick, clock))
    elif levels := data.sources.get("time_levels"):
        ax.set_xticks(range(len(levels)), map(literal, levels))
    elif (times % 1 == 0).all():
        ax.xaxis.get_major_locator().set_params(integer=True)
    legend_beside(ax)
    return look.label(ax, title, data.sources.get("time_unit"), name)
