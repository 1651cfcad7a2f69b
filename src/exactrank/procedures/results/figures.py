"""Chooses the figure of a result's data, and what comparisons add to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import checks, plots
from ...cautions import sentence_of
from ...design.counts import Counts
from ...design.inputs.containers import ZERO
from ...design.observations import Observations
from ..series.slope import time_unit
from . import report, sentences, survival
from .groups import members

MARKS = "auto", "brackets", "letters"
FEW_PAIRS, MOST_BRACKETS = 3, 7
MOST_CELLS, MOST_CURVES = 36, 14  # A figure of strata has room for so many.


def title_of(result: Any) -> str:
    side = f"; {result.direction}" if result.direction else ""
    how = sentences.method_phrase(result.method)
    return f"{result.null.title} test: p {sentences.p_of(result)} ({how}{side})"


def marks_of(compared: Any, labels: tuple[Any, ...], kind: str) -> plots.Marks:
    """Few pairs get brackets. With more, only those that differ do, or else letters serve."""
    checks.one_of("marks", kind, MARKS)
    if set(compared.labels) != set(labels):
        raise ValueError("the comparisons are of other groups than the result's")
    least: dict[tuple[int, ...], tuple[float, str, bool]] = {}
    for row, ends, is_bound in zip(
        compared.rows, compared.pvalue_intervals, compared.is_upper_bound, strict=True
    ):
        pair = tuple(sorted(map(labels.index, row[:2])))
        mark = row[4], f"p {sentences.p_phrase(row[4], ends, is_bound)}", row[6]
        least[pair] = min(least.get(pair, mark), mark)
    how = sentences.method_phrase(compared.method) + (
        f"; {compared.direction}" if compared.direction else ""
    )
    caption = f"Adjusted p-values ({how})"
    if compared.control is not None and len(least) > FEW_PAIRS and kind == "auto":
        control = labels.index(compared.control)
        above = {sum(pair) - control: entry[1] for pair, entry in least.items()} | {
            control: "control"
        }
        return plots.Marks((), above, f"{caption}, each against {compared.control}.")
    shown = {pair: entry for pair, entry in least.items() if entry[2] or len(least) <= FEW_PAIRS}
    if kind == "letters" or (kind == "auto" and len(shown) > MOST_BRACKETS):
        letters = {labels.index(label): text for label, text in compared.letters().items()}
        caption = f"Groups that share no letter differ at alpha = {compared.alpha:g} ({how})."
        return plots.Marks((), letters, caption)
    if len(shown) < len(least):
        caption += f" of the pairs that differ at alpha = {compared.alpha:g}"
    caption = (
        caption if shown else f"No pair is shown to differ at alpha = {compared.alpha:g} ({how})"
    )
    return plots.Marks([(*pair, entry[1]) for pair, entry in shown.items()], {}, caption + ".")  # type: ignore[misc]


def _lines_of_series(result: Any, data: Observations) -> tuple[list[Any], str]:
    times, values = data.covariates["time"], data.values[:, 0].astype(float)
    if result.change_point is not None:
        is_later = times >= np.sort(times)[result.change_point]
        spans = [(times[part], np.median(values[part])) for part in (~is_later, is_later)]
        lines = [(np.array([t.min(), t.max()]), np.full(2, y)) for t, y in spans if np.isfinite(y)]
        return lines, "median before and\nafter the change"
    if result.estimate is None:
        return [], ""
    (unit, length), t = time_unit(data), times.astype(float)
    slope, ends = result.estimate / length, np.linspace(t.min(), t.max(), 50)
    line = np.median(values - slope * (t - t.min())) + slope * (ends - t.min())
    return [(ends, line)], f"Sen's line,\n{sentences.estimate_texts(result, None)[0]} per {unit}"


def _drawn(
    result: Any,
    data: Observations,
    response: int,
    look: plots.Look,
    marks: plots.Marks,
    title: str,
    ax: Any,
) -> Any:
    name = result.responses[response] if result.responses else "value"
    if result.is_correlation:
        return plots.of_variables(data, title, look, ax)
    if "time" in data.covariates and len(data.labels) == 1:
        return plots.series(data, *_lines_of_series(result, data), name, title, look, ax)
    is_survival = bool(result.groups and result.groups[0].events is not None)
    tables = data.tables if isinstance(data, Counts) else None
    if (strata := report.strata_of(result)) and (data.counts.max() > 1 or tables is not None):
        data, look, marks = _by_stratum(data, strata, look, marks, is_survival)
    if tables is not None:
        table = tables.reshape(-1, tables.shape[2])
        table = table[table.any(1)][: len(data.labels)] if len(tables) > 1 else table
        name = name if result.responses and name != "value" else ""
        return plots.shares(data, table, name, title, look, marks, ax)
    if is_survival:
        events = survival.events_of(data)
        curves = [survival.Curve.of(data.values[rows, 0], events[rows]) for rows in members(data)]
        return plots.with_warning(
            plots.survival(data, curves, name, title, look, ax),
            marks.caption if marks.panels else "",
        )
    if data.categories and data.values.shape[1] == 1:
        table = np.zeros((len(data.labels), len(data.categories)), np.int64)
        np.add.at(table, (data.groups, data.values[:, 0].astype(np.int64)), 1)
        return plots.shares(data, table, name, title, look, marks, ax)
    if result.n_zeros is not None and data.labels[1] == ZERO:
        data = data.of_groups([0])
    return plots.by_group(data, response, name, title, look, marks, ax)


def _by_stratum(
    data: Observations, strata: list[Any], look: plots.Look, marks: plots.Marks, is_survival: bool
) -> tuple[Observations, plots.Look, plots.Marks]:
    """Set the strata side by side, since pooling them may show the opposite of what was tested."""
    names, n_cells = look.names(data.labels), np.count_nonzero(data.counts, axis=1)
    ends = n_cells.cumsum()
    n_shown = max(2, int((ends <= (MOST_CURVES if is_survival else MOST_CELLS)).sum()))
    cells = replace(data, labels=tuple(names)).by_cell(n_shown)
    panels = [
        (int(end - n), int(end - 1), str(name))
        for end, n, name in zip(ends, n_cells, strata[:n_shown], strict=False)
    ]
    if is_survival:
        owners = (name for first, last, name in panels for _ in range(first, last + 1))
        cells = replace(cells, labels=tuple(map("{}: {}".format, owners, cells.labels)))
    # The comparisons are of groups over all the strata, so they go into the caption.
    said = [f"{names[i]} and {names[j]}, {text}" for i, j, text in marks.brackets]
    said += [f"{names[at]}, {text}" for at, text in marks.above.items()]
    said += [] if marks.no_effect is None else [f"no-effect dose, {names[marks.no_effect]}"]
    caption = f"{marks.caption} Over all strata: {'; '.join(said)}." if said else marks.caption
    if n_shown < len(strata):
        caption += f" The figure shows the first {n_shown} of {len(strata):,} strata."
    return cells, look._replace(labels=None), plots.Marks(caption=caption.strip(), panels=panels)


def of_data(
    result: Any, response: int, look: plots.Look, marks: plots.Marks, title: str, ax: Any
) -> Any:
    if result.data is None:
        raise ValueError("this result was stored without its data; run the test again")
    ax = _drawn(result, result.data, response, look, marks, title, ax)
    return plots.with_warning(ax, sentence_of(result.cautions))
