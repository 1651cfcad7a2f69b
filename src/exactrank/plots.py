"""Pictures of plain arrays. Matplotlib loads on first use."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

MAX_BARS = 60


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
        ax = require_matplotlib().subplots(figsize=(7, 4.2), layout="constrained")[1]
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


def null_law(
    support: np.ndarray,
    pmf: np.ndarray,
    method: str,
    limit_cdf: Callable[[np.ndarray], np.ndarray] | None,
    observed: float | None,
    title: str,
    ax: Any = None,
) -> Any:
    """A histogram of the permutation law under the density of its limit."""
    ax = _axes(ax)
    edges = _bin_edges(support, pmf)
    heights = np.histogram(support, edges, weights=pmf)[0] / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="#9ecae1", label=f"{method} law")
    if limit_cdf is not None:
        ends = [edges[0], edges[-1]] + ([] if observed is None else [observed])
        x = np.linspace(min(ends), max(ends), 400)
        density = np.diff(limit_cdf(x)) / np.diff(x)
        ax.plot((x[1:] + x[:-1]) / 2, density, color="#08306b", label="asymptotic law")
        ax.set_ylim(0, 1.1 * max(heights.max(), min(density.max(), 1.5 * heights.max())))
    if observed is not None:
        ax.axvline(observed, color="#cb181d", linestyle="--", label=f"observed, {observed:.4g}")
    ax.set(xlabel="statistic", ylabel="density", title=_literal(title))
    ax.legend(frameon=False)
    return ax


def curves(
    lines: Mapping[str, tuple[Any, Any, Any]],
    levels: Any,
    xlabel: str,
    ylabel: str,
    title: str,
    ax: Any = None,
) -> Any:
    """Labelled curves of (x, y, error), over dotted lines at the nominal levels."""
    ax = _axes(ax)
    for label, (x, y, error) in lines.items():
        ax.errorbar(x, y, error, marker="o", markersize=4, label=_literal(label))
    for number, level in enumerate(levels):
        ax.axhline(level, color="grey", linestyle=":", label=None if number else "nominal level")
    if all(np.asarray(x).dtype.kind == "i" for x, _, _ in lines.values()):
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel=_literal(xlabel), ylabel=ylabel, title=_literal(title))
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax
