"""The figures of studies: power and true size, with a panel for each scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import plots
from ..docstrings import public
from .families import SETTINGS, curves_of

OF_SCENARIO = ["distribution", "location", "scale", "correlation", "response_correlation"]


def _require(frame: Any, column: str, function: str, source: str) -> None:
    if not {column, "design", "n", "alpha"} <= set(getattr(frame, "columns", ())) or frame.empty:
        raise ValueError(f"{function} needs a table from {source}")


def _panels(frame: Any) -> Iterator[tuple[str, Any]]:
    if "scenario" not in frame:
        yield "", frame
        return
    for name, rows in frame.fillna({"scenario": ""}).groupby("scenario", sort=False):
        yield str(name), rows.drop(columns=OF_SCENARIO, errors="ignore") if name else rows


def _power_curves(frame: Any, x: str) -> dict[str, plots.Curve]:
    # Along the effect, the locations and scales change with it, unless several were studied.
    keys = [name for name in (*SETTINGS, "design", x) if name in frame]
    more = ("location", "scale") if x == "n" or frame.duplicated(keys).any() else ()
    curves = {}
    for label, rows, is_line in curves_of(frame, x, more):
        reach = 2 * rows.get("standard_error", 0 * rows["power"])
        ends = (rows["power"] - reach).clip(0), (rows["power"] + reach).clip(upper=1)
        curves[label] = plots.Curve(rows[x], rows["power"], *ends, is_line)
    return curves


@public
def plot_power(frame: Any, ax: Any = None, *, title: str | None = None) -> Any:
    """Draw power curves, against the effect if it varies and else against the sample size.

    Each has a band of two standard errors, and each scenario has a panel.

    Parameters
    ----------
    frame : DataFrame
        One or more tables from `power_study`, `power` or `asymptotic_power`, joined.
    ax : matplotlib.axes.Axes, optional
        Draw here, and not in a new figure. Several scenarios need one each.
    title : str, optional
        That of the figure.

    Returns
    -------
    matplotlib.axes.Axes
        That of the first panel. Its `figure` holds them all.

    Examples
    --------
    >>> from exactrank import power
    >>> plot_power(power("kruskal", [6, 6], location=[0, 1], effect=[0, 1], rng=1)).get_xlabel()
    'effect'
    """
    _require(frame, "power", "plot_power", "power_study, power or asymptotic_power")
    panels = []
    for name, rows in _panels(frame):
        x = "effect" if rows["effect"].nunique() > 1 else "n"
        xlabel = "effect" if x == "effect" else "number of observations"
        panels.append(plots.CurvePanel(name, xlabel, _power_curves(rows, x)))
    usual = (
        "Power" if not np.any(frame.get("standard_error", 0)) else "Power, with two standard errors"
    )
    usual = usual if "standard_error" in frame else "Asymptotic power"
    return plots.curves(
        panels, frame["alpha"].unique(), "power", usual if title is None else title, ax
    )


def _size_curves(frame: Any, x: str) -> dict[str, plots.Curve]:
    return {
        label: plots.Curve(
            rows[x],
            rows["true_size"],
            np.minimum(rows["true_size_low"], rows["true_size"]),
            np.maximum(rows["true_size_high"], rows["true_size"]),
            is_line,
        )
        for label, rows, is_line in curves_of(frame, x)
    }


@public
def plot_calibration(frame: Any, ax: Any = None, *, title: str | None = None) -> Any:
    """Draw the true size against the sample size, with a band where it is not counted.

    Parameters
    ----------
    frame : DataFrame
        One or more tables from `calibrate`, joined. With a column `scenario`, each of its values
        has a panel. The null scenarios of a `power_study` serve too.
    ax : matplotlib.axes.Axes, optional
        Draw here, and not in a new figure. Several scenarios need one each.
    title : str, optional
        That of the figure.

    Returns
    -------
    matplotlib.axes.Axes
        That of the first panel. Its `figure` holds them all.

    Examples
    --------
    >>> from exactrank import calibrate
    >>> plot_calibration(calibrate("kruskal", [(4, 4, 4), (5, 5, 5)])).get_ylabel()
    'true size'
    """
    import pandas as pd

    is_simulated = "power" in getattr(frame, "columns", ())
    _require(frame, "power" if is_simulated else "true_size", "plot_calibration", "calibrate")
    usual = "each approximation" if "approximation" in frame else "the asymptotic test"
    usual = "Share rejected, with two standard errors" if is_simulated else f"True size of {usual}"
    curves = _power_curves if is_simulated else _size_curves
    x, xlabel = (
        ("share", "risk in the second arm") if "share" in frame else ("n", "number of observations")
    )
    if x == "share":  # The exact test's size is drawn beside the approximate one's.
        sizes = dict.fromkeys(["true_size", "true_size_low", "true_size_high"], frame["size"])
        exact = frame.assign(**sizes, approximation="exact test")
        frame = pd.concat([frame.assign(approximation="z test"), exact], ignore_index=True)
        usual = "Size against the risk under the null hypothesis"
    panels = [plots.CurvePanel(name, xlabel, curves(rows, x)) for name, rows in _panels(frame)]
    ylabel = "share rejected" if is_simulated else "true size"
    return plots.curves(
        panels, frame["alpha"].unique(), ylabel, usual if title is None else title, ax
    )
