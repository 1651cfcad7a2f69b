"""What all figures share: colours, text that stays text, and labels that users can set."""

import functools
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import fonts

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
BLUE, RED = COLOURS[:2]
PALE, DARK = "#9ecae1", "#08306b"
DASHES, MARKERS = ("-", "--", ":", "-."), "osD^v"  # one for each round of the colours
# Text is saved as text, and the same figure gives the same file.
EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "0"}
LETTERS_AN_INCH, MARGINS = 11, 2.4  # The second is in inches: the legend and the other axis.


def require_matplotlib() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "plots need matplotlib: install exactrank with its [plot] extra, "
            "or run pip install matplotlib"
        ) from None
    return pyplot


@functools.cache
def _figure_class() -> type:
    import matplotlib
    from matplotlib.figure import Figure

    class EditableFigure(Figure):
        def draw(self, renderer: Any) -> None:
            with fonts.lacking_glyphs_unreported():
                super().draw(renderer)

        def savefig(self, *arguments: Any, **options: Any) -> None:
            with matplotlib.rc_context(EDITABLE), fonts.lacking_glyphs_unreported():  # type: ignore[arg-type]
                fonts.complete(self)
                super().savefig(*arguments, **options)

    return EditableFigure


def subplots(width: float, height: float, n_columns: int = 1, n_rows: int = 1) -> Any:
    return require_matplotlib().subplots(
        n_rows,
        n_columns,
        figsize=(width, height),
        layout="constrained",
        FigureClass=_figure_class(),
    )


def axes(ax: Any, width: float = 8, height: float = 4.2) -> Any:
    ax = subplots(width, height)[1] if ax is None else ax
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: Any, width: int | None = None) -> str:
    """Keep a label from being read as mathematics, or hidden from the legend."""
    text = textwrap.fill(str(text), width, break_on_hyphens=False) if width else str(text)
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def style_of(number: int) -> dict[str, str]:
    rounds, place = divmod(number, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": DASHES[rounds % len(DASHES)]}


def legend_beside(ax: Any, **options: Any) -> None:
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), **options)


def name_places(ax: Any, names: Sequence[Any], below: Sequence[str]) -> None:
    """Long names wrap, and slant where they would still touch."""
    k, step = len(names), 1 + len(names) // 40
    room = max(4, int(LETTERS_AN_INCH * (ax.figure.get_figwidth() - MARGINS) / k))
    words = [word for name in names for word in str(name).split()]
    is_flat = (
        max(map(len, [*words, *below])) <= room and max(len(str(x)) for x in names) <= 4 * room
    )
    places, names, below = range(0, k, step), names[::step], below[::step]
    if is_flat:
        ax.set_xticks(places, texts := [literal(name, room) for name in names])
        lines = "\n" * (1 + max(text.count("\n") for text in texts))
        ax.xaxis.remove_overlapping_locs = False  # The minor labels stand under the major ones.
        ax.set_xticks(places, [lines + more for more in below], minor=True)
        ax.tick_params(axis="x", which="minor", length=0, pad=9)
    else:
        texts = [f"{literal(name, 30)} ({more})" for name, more in zip(names, below, strict=True)]
        ax.set_xticks(places, texts, rotation=45, ha="right", rotation_mode="anchor")
    ax.set_xlim(-0.6, k - 0.4)


class Look(NamedTuple):
    """What a user may set. None leaves the figure's own choice."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Sequence[Any] | None = None
    log: bool = False

    def names(self, labels: Sequence[Any]) -> Sequence[Any]:
        if self.labels is not None and len(self.labels) != len(labels):
            raise ValueError(f"labels must name the {len(labels)} groups; got {len(self.labels)}")
        return labels if self.labels is None else self.labels

    def scale(self, axis: Any, values: np.ndarray) -> None:
        """Make the axis of the response logarithmic, if that is wanted."""
        if not self.log:
            return
        if values.min() <= 0:
            raise ValueError(f"a log scale needs positive values; the least is {values.min():g}")
        from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        span = np.log10(values.max() / values.min())
        steps = [1] if span > 3 else [1, 2, 5] if span > 0.8 else range(1, 10)
        axis.set_major_locator(LogLocator(subs=list(steps)))
        axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))
        axis.set_minor_formatter(NullFormatter())

    def label(self, ax: Any, title: Any, xlabel: Any, ylabel: Any) -> Any:
        given = self.title, self.xlabel, self.ylabel
        texts = (
            mine if theirs is None else theirs
            for theirs, mine in zip(given, (title, xlabel, ylabel), strict=True)
        )
        title, xlabel, ylabel = texts
        width = int(9 * ax.figure.get_figwidth())
        ax.set_title(literal(title, width), fontsize="medium")
        ax.set(xlabel=literal(xlabel or "", width), ylabel=literal(ylabel or "", 45))
        return ax


def with_warning(ax: Any, text: str) -> Any:
    """Add lines to the title, where nobody who copies the figure can miss them."""
    if text:
        width = int(10 * ax.figure.get_figwidth() * min(1, 1.3 * ax.get_position().width))
        ax.set_title(f"{ax.get_title()}\n{literal(text, width)}".strip(), fontsize="medium")
    return ax
