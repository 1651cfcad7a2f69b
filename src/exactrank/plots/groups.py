"""The data by group: points or stacked shares, with the marks of any comparisons."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..design.observations import Observations
from ..text import shown_time
from .style import BLUE, COLOURS, DARK, RED, Look, axes, legend_beside, literal, name_places

MAX_POINTS, MAX_JOINED = 20_000, 2000  # More would not show.
MAX_SHAPES = 3000  # More points are saved as an image inside a vector file.
N_LEVELS, HALF_WIDTH, STEP = 55, 0.34, 0.055  # of a swarm
BRACKET = 0.075  # of the height


class Marks(NamedTuple):
    """What comparisons add above the groups."""

    brackets: Sequence[tuple[int, int, str]] = ()
    above: Mapping[int, str] = {}
    caption: str = ""
    no_effect: int | None = None  # In a dose response, the place of the no-effect dose.
    panels: Sequence[tuple[int, int, str]] = ()  # Each has a stratum's first and last place.

    def stacked(self) -> list[tuple[int, int, str, int]]:
        """Return each bracket with its storey. Short ones lie lowest, and none touch."""
        storeys: list[set[int]] = []
        placed = []
        for first, last, text in sorted(
            self.brackets, key=lambda span: (span[1] - span[0], span[0])
        ):
            gaps = set(range(first, last))
            free = next((at for at, taken in enumerate(storeys) if not taken & gaps), len(storeys))
            storeys += [set()] if free == len(storeys) else []
            storeys[free] = storeys[free] | gaps
            placed.append((first, last, text, free))
        return placed

    def draw(self, ax: Any) -> None:
        """It first makes room above the data."""
        brackets, where = self.stacked(), ax.get_xaxis_transform()
        n_storeys: float = max((storey + 1 for *_, storey in brackets), default=0)
        n_storeys = n_storeys or bool(self.above or self.panels) + (len(self.above) > 7) / 2
        floor, scale = 1 - min(0.6, BRACKET * n_storeys), ax.yaxis.get_transform()
        low, high = scale.transform(np.array(ax.get_ylim()))
        ax.set_ylim(scale.inverted().transform(np.array([low, low + (high - low) / floor])))
        for first, last, text, storey in brackets:
            y, x = floor + (1 - floor) * (storey + 0.25) / n_storeys, (first + 0.04, last - 0.04)
            ax.plot(np.repeat(x, 2), [y - 0.015, y, y, y - 0.015], "k", lw=0.8, transform=where)
            ax.text(
                sum(x) / 2, y + 0.004, text, ha="center", va="bottom", size="small", transform=where
            )
        for place, text in self.above.items():
            text = "\n".join(text.rsplit(" ", 1)) if len(self.above) > 7 else text
            ax.text(
                place, floor + 0.01, text, ha="center", va="bottom", size="small", transform=where
            )
        for first, last, text in self.panels:
            width = max(6, int(11 * ax.figure.get_figwidth()) // len(self.panels))
            text = literal(textwrap.shorten(text, width, placeholder="…") if " " in text else text)
            ax.text((first + last) / 2, 0.99, text, ha="center", va="top", transform=where)
            if first:
                ax.axvline(first - 0.5, color="0.6", linewidth=0.8)
        if self.no_effect is not None:
            ends = self.no_effect - 0.45, self.no_effect + 0.45
            ax.axvspan(*ends, color="0.92", zorder=0, label="no-effect dose")
        if self.caption:
            ax.annotate(
                literal(self.caption, int(13 * ax.figure.get_figwidth())),
                (0.5, 0),
                (0, -5),
                ax.xaxis.label,
                "offset points",
                ha="center",
                va="top",
                size="small",
                color="0.3",
            )


def of_variables(data: Observations, title: str, look: Look, ax: Any = None) -> Any:
    """Return the midranks of two variables. A dot's area is its number of subjects."""
    from scipy.stats import rankdata

    if look.log:
        raise ValueError("this figure shows ranks, which take no log scale")
    ranks = rankdata(data.side_by_side(), axis=0)[:: 1 + len(data.counts) // (2 * MAX_POINTS)]
    points, counts = np.unique(ranks, axis=0, return_counts=True)
    ax, area = axes(ax, 5.5), min(22, 900 / counts.max(), 20_000 / len(points) + 1)
    ax.scatter(*points.T, area * counts, BLUE, alpha=0.7, lw=0, rasterized=len(points) > MAX_SHAPES)
    return look.label(ax, title, *(f"rank of {label}" for label in look.names(data.labels)))


def _places_of_ends(data: Observations, response: int) -> list[tuple[float, str]]:
    """Return where to draw the values below and above all others, and what to call them.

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


def heights(data: Observations, response: int) -> np.ndarray:
    (low, _), (high, _) = _places_of_ends(data, response)
    return np.nan_to_num(data.values[:, response].astype(float), neginf=low, posinf=high)


def draw_points(ax: Any, data: Observations, response: int, x: np.ndarray, look: Look) -> None:
    """Values past a detection limit are open triangles on a line at that limit."""
    values, y = data.values[:, response].astype(float), heights(data, response)
    drawn = np.random.default_rng(0).random(len(y)) * len(y) <= MAX_POINTS
    area, is_image = float(np.clip(4000 / len(y), 3, 24)), len(y) > MAX_SHAPES
    if (chosen := np.isfinite(values) & drawn).any():
        label = "observation" if drawn.all() else f"{drawn.sum():,} of {len(y):,}\nobservations"
        ax.scatter(
            x[chosen], y[chosen], area, BLUE, alpha=0.75, lw=0, label=label, rasterized=is_image
        )
    ends = zip((-np.inf, np.inf), "v^", _places_of_ends(data, response), strict=True)
    for end, marker, (place, label) in ends:
        if (chosen := (values == end) & drawn).any():
            ax.axhline(place, color="grey", linestyle="--", linewidth=0.8)
            ax.scatter(
                x[chosen], y[chosen], area + 6, "none", marker=marker, edgecolors=DARK, label=label
            )
    look.scale(ax.yaxis, y)
    if data.categories and data.values.shape[1] == 1:
        ax.set_yticks(range(len(data.categories)), map(literal, data.categories))
    elif data.clock and data.values.shape[1] == 1:
        ax.yaxis.set_major_formatter(lambda tick, _: shown_time(tick, data.clock))


def _swarm(groups: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return offsets that set the points of a group side by side where they are about level."""
    levels = np.rint((y - y.min()) / (np.ptp(y) or 1) * N_LEVELS).astype(int)
    _, cells, sizes = np.unique(
        groups * (N_LEVELS + 1) + levels, return_inverse=True, return_counts=True
    )
    order = np.lexsort((np.random.default_rng(0).random(len(y)), cells))
    places = np.empty(len(y))
    places[order] = np.arange(len(y)) - (sizes.cumsum() - (sizes + 1) / 2).repeat(sizes)
    return places * min(STEP * max(1, (groups.max() + 1) / 4), 2 * HALF_WIDTH / sizes.max())


def _canvas(ax: Any, labels: Sequence[Any]) -> Any:
    is_crowded = len(labels) > 4 and max(len(str(label)) for label in labels) > 12
    return axes(ax, min(12, 4.4 + 0.6 * len(labels)), 4.4 + 1.6 * is_crowded)


def by_group(
    data: Observations,
    response: int,
    name: Any,
    title: str,
    look: Look,
    marks: Marks,
    ax: Any = None,
) -> Any:
    """Return every value, each group's median, and a line through each block's values."""
    ax, k = _canvas(ax, names := look.names(data.labels)), len(data.labels)
    values, y = data.values[:, response].astype(float), heights(data, response)
    x = data.groups + _swarm(data.groups, np.log(y) if look.log and y.min() > 0 else y)
    if 1 < len(data.counts) <= MAX_JOINED and data.counts.max() == 1:
        shifts = np.random.default_rng(0).uniform(-0.06, 0.06, len(data.counts))
        x, faint = data.groups + shifts[data.blocks], max(0.05, min(1, 40 / len(data.counts)))
        order = np.lexsort((data.groups, data.blocks))
        for block in np.split(order, data.counts.sum(1).cumsum()[:-1]):
            ax.plot(x[block], y[block], color="0.7", lw=0.8, alpha=faint, zorder=0.5)
    draw_points(ax, data, response, x, look)
    with np.errstate(invalid="ignore"):  # A median past a limit is not known, and is not drawn.
        medians = np.array([np.median(values[data.groups == group]) for group in range(k)])
    known = np.flatnonzero(np.isfinite(medians))
    ax.hlines(medians[known], known - 0.36, known + 0.36, color=RED, label="median", zorder=3)
    if marks.no_effect is not None:
        ax.plot(known, medians[known], color=RED, linewidth=0.8, linestyle=":")
    name_places(ax, names, [f"n = {n:,}" for n in data.counts.sum(0).tolist()])
    name = f"{name}, {data.clusters.summary} of each cluster" if data.clusters else name
    look.label(ax, title, data.sources.get("group"), name)
    marks.draw(ax)
    legend_beside(ax)
    return ax


def shares(
    data: Observations,
    table: np.ndarray,
    name: Any,
    title: str,
    look: Look,
    marks: Marks,
    ax: Any = None,
) -> Any:
    """Draw a stacked bar for each row of groups × categories. Ordered ones darken in turn."""
    from matplotlib import colormaps
    from matplotlib.colors import to_rgb

    if look.log:
        raise ValueError("this figure shows shares of categories, which take no log scale")
    ax, totals = _canvas(ax, names := look.names(data.labels)), table.sum(1)
    percents, n = 100 * table / np.maximum(totals, 1)[:, None], table.shape[1]
    is_shaded = not hasattr(data, "tables") or not 2 < n < len(COLOURS)
    colours = colormaps["cividis"](np.linspace(0.95, 0.1, n)) if is_shaded else COLOURS
    bottoms, places = percents.cumsum(1) - percents, np.arange(len(table))
    for at, category in enumerate(data.categories or ()):
        style = {"color": colours[at], "edgecolor": "white", "label": literal(category, 28)}
        ax.bar(places, percents[:, at], 0.75, bottoms[:, at], **style)
        ink = "white" if np.dot(to_rgb(colours[at]), [0.3, 0.6, 0.1]) < 0.5 else "black"
        for place in np.flatnonzero(percents[:, at] >= 6 + 100 * (len(table) > 20)).tolist():
            y, share = bottoms[place, at] + percents[place, at] / 2, percents[place, at]
            text = ">99%" if 99.5 <= share < 100 else f"{share:.0f}%"
            ax.text(place, y, text, ha="center", va="center", color=ink, size="small")
    name_places(ax, names, [f"n = {total:,}" for total in totals.tolist()])
    ax.set(ylim=(0, 100), yticks=range(0, 101, 20))
    ax.spines["left"].set_bounds(0, 100)
    look.label(ax, title, data.sources.get("group"), "share of the group (%)")
    marks.draw(ax)
    legend_beside(ax, reverse=True, title=literal(name, 28), alignment="left", ncols=1 + n // 18)
    return ax
