"""A null distribution beside its approximation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .style import BLUE, DARK, PALE, RED, axes, literal, subplots

MAX_BARS, MAX_STEPS = 60, 2000  # more would not show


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


def _bin_edges(support: np.ndarray, pmf: np.ndarray) -> np.ndarray:
    """Return edges midway between attainable values, so that no bar gains an extra one by luck."""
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
    ax.set(ylabel="density")
    _legend_below(ax, 2)


def _pvalues(law: Law, limit: Limit | None, observed: Observed | None, ax: Any) -> None:
    """Draw the tail, which a density is too flat to show."""
    order = np.argsort(law.extremeness)
    tails = np.cumsum(law.pmf[order][::-1])[::-1]
    pvalues = tails[np.searchsorted(law.extremeness[order], law.extremeness - 1e-9)]
    lowest = pvalues.min()
    if observed is not None:
        lowest = min(observed.pvalue, max(lowest, observed.pvalue / 1e3))
    shown = np.flatnonzero(pvalues >= lowest)
    marks = np.linspace(law.support[shown[0]], law.support[shown[-1]], MAX_STEPS)
    shown = np.unique(np.searchsorted(law.support, marks).clip(0, len(pvalues) - 1))
    ax.plot(law.support[shown], pvalues[shown], ".", color=BLUE, markersize=4, label=law.label)
    if limit is not None:
        ends = [*marks[[0, -1]], *([] if observed is None else [observed.value])]
        x = np.linspace(min(ends), max(ends), 200)
        ax.plot(x, np.maximum(limit.pvalue(x), 1e-300), color=DARK, label="approximation")
    if observed is not None:
        ax.plot(observed.value, observed.pvalue, "o", color=RED, label="observed")
    ax.set(ylabel="p-value", yscale="log")
    ax.set_ylim(top=1.5)
    _legend_below(ax, 2)


def null_law(
    law: Law,
    limit: Limit | None,
    observed: Observed | None,
    title: str,
    ax: Any = None,
    xlabel: str = "statistic",
) -> Any:
    """Return a histogram under the limit's density, and in a new figure the p-values beside it."""
    if ax is None:
        figure, (ax, beside) = subplots(10, 4.6, 2)
        _pvalues(law, limit, observed, axes(beside))
        beside.set_xlabel(xlabel)
        figure.sca(ax)
    _density(law, limit, observed, axes(ax))
    ax.set(title=literal(title), xlabel=xlabel)
    return ax
