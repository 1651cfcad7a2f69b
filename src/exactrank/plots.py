"""Pictures of plain arrays. Matplotlib loads on first use."""

import itertools
import math
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .model.observations import Observations
from .text import shown_time

MAX_BARS, MAX_STEPS, MAX_POINTS, MAX_JOINED = 60, 2000, 2000, 60  # more would not show
PALE, DARK, RED = "#9ecae1", "#08306b", "#cb181d"
MARKERS = "osD^v"  # one for each round of the ten colours


class Law(NamedTuple):
    support: np.ndarray
    pmf: np.ndarray
    extremeness: np.ndarray  # of each value, under the alternative
    label: str


class Limit(NamedTuple):
    cdf: Callable[[np.ndarray], np.ndarray]
    pvalue: Callable[[np.ndarray], np.ndarray]


class Observed(NamedTuple):
    value: float
    pvalue: float
    in_tail: np.ndarray  # for each value of the support
    label: str


class Curve(NamedTuple):
    x: Any
    y: Any
    error: Any
    is_joined: bool = True


def require_matplotlib() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "plots need matplotlib: install exactrank with its [plot] extra, "
            "or run pip install matplotlib"
        ) from None
    return pyplot


def _axes(ax: Any) -> Any:
    if ax is None:
        ax = require_matplotlib().subplots(figsize=(8, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _literal(text: Any) -> str:
    """Keep a label from being read as mathematics, or hidden from the legend."""
    text = str(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _bin_edges(support: np.ndarray, pmf: np.ndarray) -> np.ndarray:
    """Edges midway between attainable values, so that no bar gains an extra one by chance."""
    if len(support) == 1:
        return support[0] + np.array([-0.5, 0.5])
    gaps = np.diff(support)
    cuts = np.concatenate([[support[0]], support[:-1] + gaps / 2, [support[-1] + gaps[-1] / 2]])
    if np.allclose(gaps, gaps[0]):
        cuts[0] -= gaps[0] / 2
    cumulative = np.cumsum(pmf)
    first, last = cumulative.searchsorted([1e-4, 1 - 1e-4])
    cuts = cuts[first : last + 2]
    n_bars = min(MAX_BARS, max(6, len(cuts) // 4))
    if np.allclose(gaps, gaps[0]):
        return cuts[:: -(-len(cuts) // MAX_BARS)]
    wanted = np.linspace(cuts[0], cuts[-1], n_bars + 1)
    return np.unique(cuts[np.rint(np.interp(wanted, cuts, np.arange(len(cuts)))).astype(int)])


def _legend_below(ax: Any, n_columns: int) -> None:
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=n_columns)


def _density(law: Law, limit: Limit | None, observed: Observed | None, ax: Any) -> None:
    edges = _bin_edges(law.support, law.pmf)
    heights = np.histogram(law.support, edges, weights=law.pmf)[0] / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=PALE, label=law.label)
    if limit is not None:
        ends = [edges[0], edges[-1]] + ([] if observed is None else [observed.value])
        x = np.linspace(min(ends), max(ends), 400)
        density = np.diff(limit.cdf(x)) / np.diff(x)
        ax.plot((x[1:] + x[:-1]) / 2, density, color=DARK, label="approximation")
        ax.set_ylim(0, 1.1 * max(heights.max(), min(density.max(), 1.5 * heights.max())))
    if observed is not None:
        tail = np.histogram(law.support, edges, weights=law.pmf * observed.in_tail)[0]
        ax.stairs(
            tail / np.diff(edges), edges, fill=True, color=RED, alpha=0.6, label=observed.label
        )
        ax.axvline(
            observed.value, color=RED, linestyle="--", label=f"observed, {observed.value:.4g}"
        )
    ax.set(xlabel="statistic", ylabel="density")
    _legend_below(ax, 2)


def _pvalues(law: Law, limit: Limit | None, observed: Observed | None, ax: Any) -> None:
    """The tail, which a density is too flat to show."""
    order = np.argsort(law.extremeness)
    tails = np.cumsum(law.pmf[order][::-1])[::-1]
    pvalues = tails[np.searchsorted(law.extremeness[order], law.extremeness - 1e-9)]
    lowest = (
        pvalues.min()
        if observed is None
        else min(observed.pvalue, max(pvalues.min(), observed.pvalue / 1e3))
    )
    shown = np.flatnonzero(pvalues >= lowest)
    marks = np.linspace(law.support[shown[0]], law.support[shown[-1]], MAX_STEPS)
    shown = np.unique(np.searchsorted(law.support, marks).clip(0, len(pvalues) - 1))
    ax.plot(law.support[shown], pvalues[shown], ".", color="#4292c6", markersize=4, label=law.label)
    if limit is not None:
        ends = [*marks[[0, -1]], *([] if observed is None else [observed.value])]
        x = np.linspace(min(ends), max(ends), 200)
        ax.plot(x, np.maximum(limit.pvalue(x), 1e-300), color=DARK, label="approximation")
    if observed is not None:
        ax.plot(observed.value, observed.pvalue, "o", color=RED, label="observed")
    ax.set(xlabel="statistic", ylabel="p-value", yscale="log")
    ax.set_ylim(top=1.5)
    _legend_below(ax, 2)


def null_law(
    law: Law, limit: Limit | None, observed: Observed | None, title: str, ax: Any = None
) -> Any:
    """A histogram under the limit's density, and in a new figure the p-values beside it."""
    if ax is None:
        figure, (ax, beside) = require_matplotlib().subplots(
            1, 2, figsize=(10, 4.6), layout="constrained"
        )
        _pvalues(law, limit, observed, _axes(beside))
        figure.sca(ax)
    _density(law, limit, observed, _axes(ax))
    ax.set_title(_literal(title))
    return ax


def of_variables(data: Observations, title: str, ax: Any = None) -> Any:
    """The midranks of two variables. A dot's area is its number of subjects."""
    from scipy.stats import rankdata

    ranks = rankdata(data.side_by_side(), axis=0)[:: 1 + len(data.counts) // (20 * MAX_POINTS)]
    points, counts = np.unique(ranks, axis=0, return_counts=True)
    ax = _axes(ax)
    ax.scatter(*points.T, min(22, 900 / counts.max()) * counts, "#4292c6", alpha=0.7)
    x, y = (f"rank of {_literal(label)}" for label in data.labels)
    ax.set(xlabel=x, ylabel=y, title=_literal(title))
    return ax


def _places_of_ends(data: Observations, response: int) -> list[tuple[float, str]]:
    """Where to draw the values below and above all others, and what to call them.

    One past a detection limit is drawn at that limit. Any other lies at the edge of the picture.
    """
    values = data.values[:, response].astype(float)
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    margin = 0.1 * (np.ptp(finite) or 1)
    edges = [(finite.min() - margin, "−∞"), (finite.max() + margin, "∞")]
    return [
        (limit.value if np.isfinite(limit.value) else edge[0], limit.text()) if limit else edge
        for limit, edge in zip(data.limits_of(response), edges, strict=True)
    ]


def by_group(data: Observations, response: int, name: Any, title: str, ax: Any = None) -> Any:
    """Values past a detection limit are open triangles on a line at that limit."""
    ax, k = _axes(ax), len(data.labels)
    values, ends = data.values[:, response].astype(float), _places_of_ends(data, response)
    y = np.nan_to_num(values, neginf=ends[0][0], posinf=ends[1][0])
    rng = np.random.default_rng(0)
    joined = 1 < len(data.counts) <= MAX_JOINED and data.counts.max() == 1
    x = data.groups + (
        rng.uniform(-0.06, 0.06, len(data.counts))[data.blocks]
        if joined
        else rng.uniform(-0.18, 0.18, len(y))
    )
    for block in range(len(data.counts) * joined):
        rows = np.flatnonzero(data.blocks == block)
        rows = rows[np.argsort(x[rows])]
        ax.plot(x[rows], y[rows], color="lightgrey", linewidth=0.8, zorder=1)
    drawn = rng.random(len(y)) * data.counts.sum(0)[data.groups] <= MAX_POINTS
    if (chosen := np.isfinite(values) & drawn).any():
        ax.scatter(x[chosen], y[chosen], 22, "#4292c6", alpha=0.7, label="observation")
    for end, marker, (place, label) in zip((-np.inf, np.inf), "v^", ends, strict=True):
        if (chosen := (values == end) & drawn).any():
            ax.axhline(place, color="grey", linestyle="--", linewidth=0.8)
            ax.scatter(
                x[chosen], y[chosen], 30, "none", marker=marker, edgecolors=DARK, label=label
            )
    with np.errstate(invalid="ignore"):  # A median past a limit is not known, and is not drawn.
        medians = np.array([np.median(values[data.groups == group]) for group in range(k)])
    known = np.flatnonzero(np.isfinite(medians))
    ax.hlines(medians[known], known - 0.3, known + 0.3, color=RED, label="median")
    step, crowded = 1 + k // 40, sum(len(str(label)) for label in data.labels) > 70
    ax.set_xticks(range(0, k, step), map(_literal, data.labels[::step]), rotation=90 * crowded)
    if data.categories and data.values.shape[1] == 1:
        ax.set_yticks(range(len(data.categories)), map(_literal, data.categories))
    elif data.clock and data.values.shape[1] == 1:
        ax.yaxis.set_major_formatter(lambda tick, _: shown_time(tick, data.clock))
    ax.set(ylabel=_literal(name), title=_literal(title), xlim=(-0.6, k - 0.4))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax


def survival(data: Observations, curves: list[Any], name: Any, title: str, ax: Any = None) -> Any:
    """Kaplan and Meier's curve of each group, with a tick at every censored time."""
    ax = _axes(ax)
    for label, curve in zip(data.labels, curves, strict=True):
        times = curve.times.astype(float)
        start = times[0] if data.clock == "date" else min(0, times[0])
        (line,) = ax.step(
            [start, *times], [1, *curve.survival], where="post", label=_literal(label)
        )
        is_censored = -np.diff(curve.at_risk, append=0) > curve.n_events
        ax.plot(times[is_censored], curve.survival[is_censored], "|", color=line.get_color())
    if data.clock:
        ax.xaxis.set_major_formatter(lambda tick, _: shown_time(tick, data.clock))
    ax.set(xlabel=_literal(name), ylabel="share without an event", title=_literal(title))
    ax.set_ylim(0, 1.03)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax


def curves(
    lines: Mapping[str, Curve], levels: Any, xlabel: str, ylabel: str, title: str, ax: Any = None
) -> Any:
    """Labelled curves, over dotted lines at the nominal levels."""
    ax = _axes(ax)
    for number, (label, line) in enumerate(lines.items()):
        ax.errorbar(
            line.x,
            line.y,
            line.error,
            marker=MARKERS[number // 10 % len(MARKERS)],
            markersize=4,
            linestyle="-" if line.is_joined else "",
            label=_literal(label),
        )
    for number, level in enumerate(levels):
        ax.axhline(level, color="grey", linestyle=":", label=None if number else "nominal level")
    if all(np.asarray(line.x).dtype.kind == "i" for line in lines.values()):
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel=_literal(xlabel), ylabel=ylabel, title=_literal(title))
    ax.set_ylim(bottom=0)
    ax.legend(
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        fontsize="small",
        ncols=1 + len(lines) // 20,
    )
    return ax


def differences(
    names: list[str],
    points: np.ndarray,
    rejected: list[bool],
    label: str,
    title: str,
    ax: Any = None,
) -> Any:
    """A line for each pair. `points` has the middles, the lower ends and the upper ends."""
    ax, rows = _axes(ax), np.arange(len(names))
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
    ax.set_yticks(rows[::step], map(_literal, names[::step]))
    ax.set(xlim=edges, ylim=(len(names) - 0.5, -0.5), xlabel=label, title=_literal(title))
    ax.legend(frameon=False)
    return ax


def _unbroken(ranks: np.ndarray, sets: list[list[int]]) -> list[list[int]]:
    """The longest stretches of mean ranks whose groups all lie in one of the sets."""
    levels = [set(np.flatnonzero(ranks == rank).tolist()) for rank in np.unique(ranks)]
    found = set()
    for members in map(set, sets):
        for is_inside, run in itertools.groupby(levels, members.issuperset):
            found |= {frozenset().union(*run)} if is_inside else set()
    longest = [one for one in found if len(one) > 1 and not any(one < other for other in found)]
    ordered = (sorted(one, key=ranks.__getitem__) for one in longest)
    return sorted(ordered, key=lambda one: -ranks[one[-1]])


def critical_difference(
    labels: tuple[Any, ...],
    ranks: np.ndarray,
    sets: list[list[int]],
    distance: float | None,
    title: str,
    ax: Any = None,
) -> Any:
    """Demšar's (2006) diagram: mean ranks, with a bar over each stretch in which no two differ.

    Two groups may not differ although one between them does. Such pairs are named below it.
    """
    ax, order = _axes(ax), np.argsort(ranks)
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
        text = f" {_literal(labels[group])} ({ranks[group]:.2f}) "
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
        {pair for one in some for pair in itertools.combinations(sorted(one), 2)}
        for some in (sets, bars)
    )
    if rest := [f"{labels[i]} and {labels[j]}" for i, j in sorted(alike - barred)]:
        text = textwrap.fill(f"Also not shown to differ: {'; '.join(rest)}.", 100)
        ax.text(0, 0, _literal(text), transform=ax.transAxes, va="top", fontsize="small")
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.set(
        xlim=(min(first, ranks.min() - margin), max(last, right)),
        ylim=(bottom, 0),
        yticks=[],
        xlabel="mean rank",
    )
    ax.set_title(_literal(title))
    return ax
