"""Each stratum's own estimate beside the common one, as rows and as a forest plot."""

import math
from typing import Any, NamedTuple

from ... import plots
from ...design.counts import Counts
from ...text import printable
from ..registry import PROCEDURES
from . import report, sentences

MOST_SHOWN = 30


class Stratum(NamedTuple):
    stratum: Any
    n: int
    estimate: float
    low: float
    high: float


def has_estimates(result: Any) -> bool:
    has_groups = result.procedure and result.procedure.layout.has_groups
    is_split = has_groups and report.has_strata(result) and result.n_blocks > 1
    return bool(is_split and result.data and result.estimate is not None)


def estimates(result: Any, level: float, most: int | None = None) -> list[Stratum]:
    """The intervals are two-sided. A stratum that holds no comparison has NaN."""
    if not has_estimates(result):
        raise ValueError(f"this result of {result.test} has no strata with an estimate in each")
    data, estimand, rows = result.data, PROCEDURES[result.test].estimand, []
    assert estimand and estimand.interval
    parts = (
        [Counts.of_tables(table[None]) for table in data.tables[:most]]
        if isinstance(data, Counts)
        else data.strata()[:most]
    )
    for label, part in zip(data.block_labels, parts, strict=False):
        estimate = estimand.estimate(part) if part.counts.all() else None
        numbers = [math.nan] * 3
        if estimate is not None:
            numbers = [estimate, *estimand.interval(part, level, "two-sided")]
        rows.append(Stratum(label, int(part.counts.sum()), *numbers))
    return rows


def table(result: Any, level: float) -> list[list[str]]:
    if not has_estimates(result):
        return []
    clock, name = result.data.clock, result.procedure.estimand.name.removeprefix("common ")
    rows = [["stratum", "n", name, f"{sentences.level_text(level)} interval"]]
    for label, n, *numbers in estimates(result, level, MOST_SHOWN):
        estimate, low, high = (
            report.shift_text(x, clock) if clock else f"{x:.4g}" for x in numbers
        )
        cells = ["not defined", ""] if math.isnan(numbers[0]) else [estimate, f"{low} to {high}"]
        rows.append([printable(label), f"{n:,}", *cells])
    if result.n_blocks > MOST_SHOWN:
        rows.append([f"and {result.n_blocks - MOST_SHOWN:,} more", "", "", ""])
    return rows


def forest(result: Any, level: float, title: str, ax: Any) -> Any:
    rows, estimand = estimates(result, level, MOST_SHOWN), result.procedure.estimand
    common = Stratum(
        "all strata",
        sum(result.sizes),
        result.estimate,
        *estimand.interval(result.data, level, "two-sided"),
    )
    name = report.estimate_name(result).removeprefix("common ")
    label = f"{name}, with {sentences.level_text(level)} intervals"
    names = [f"{row.stratum} (n = {row.n:,})" for row in [*rows, common]]
    ax = plots.forest(
        names, [row[2:] for row in [*rows, common]], estimand.is_ratio, label, title, ax
    )
    is_cut_short = len(rows) < result.n_blocks
    warning = f"The first {len(rows)} of {result.n_blocks:,} strata" if is_cut_short else ""
    return plots.with_warning(ax, warning)
