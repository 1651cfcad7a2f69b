"""Any test by its name: on a long table, or on a design without data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from .. import checks
from ..cautions import Caution, warn_of
from ..design.inputs import containers as reading
from ..design.inputs.crossing import crossed
from ..design.inputs.frames import as_pandas
from ..design.inputs.labels import as_labels
from ..design.inputs.rows import Rows
from ..design.observations import DetectionLimit, Observations
from ..design.series_layout import CALENDAR, runs_backwards, series_rows
from ..docstrings import public
from ..inference.distribution import NullDistribution
from ..inference.settings import MethodName
from ..remedies import Option
from ..text import counted, listed
from .counts import litters
from .dependence import dependence
from .options import Call, DesignOptions, FrameOptions, own_options
from .parsing import parse_call
from .registry import Procedure, find
from .results import cautions
from .results.result import Result
from .run import observe, prepare, run_test
from .strata import of_clusters


def check_design_suffices(
    procedure: Procedure, data: Observations, options: Mapping[str, Any], advice: str
) -> None:
    procedure.check_options(keywords := own_options(options))
    if dependence(procedure, data, keywords) == "values":
        raise ValueError(
            f"the null distribution of {procedure.name} depends on the observed values, not on "
            f"the design alone; {advice}"
        )


@public
def null_distribution(
    test: Any,
    design: Any,
    ties: Any = None,
    method: MethodName = "exact",
    **options: Unpack[DesignOptions],
) -> NullDistribution:
    """Return the null distribution of a test's statistic for a design, without data.

    Returns
    -------
    NullDistribution
        It computes when it is asked for a p-value, a critical value or its support.

    Examples
    --------
    >>> null = null_distribution("kruskal", [5, 4, 5])
    >>> round(null.critical_value(0.05).value, 4)
    5.6657
    """
    procedure = find(test, options)
    call = parse_call(procedure, {**options, "method": method})
    data = procedure.layout.design_data(design, ties)
    check_design_suffices(procedure, data, call.tested, "run the test and use result.null")
    null = prepare(procedure, data, call.settings, **procedure.layout.design_options(call.tested))
    warn_of(cautions.of_law(procedure.for_data(data), data, null))
    return null


def with_codes(frame: Any, names: list[Any]) -> Any:
    """Put the codes in place of their value labels, in these columns of a statistical file."""
    codes = frame.attrs.get("codes", {})
    for name in (name for name in names if name in codes and frame[name].dtype == "category"):
        if set(frame[name].cat.categories) <= codes[name].keys():
            frame = frame.copy(deep=False)
            frame[name] = frame[name].map(codes[name]).astype(float)
    return frame


def as_frame(frame: Any) -> Any:
    if not hasattr(frame := as_pandas(frame), "iloc") or not hasattr(frame, "columns"):
        raise ValueError(
            f"frame must be a table of pandas, Polars or Arrow; got {type(frame).__name__}"
        )
    return frame


def check_columns(frame: Any, used: list[Any]) -> None:
    for name in used:
        if (matches := list(frame.columns).count(name)) != 1:
            raise ValueError(
                f"there {'are several columns' if matches else 'is no column'} "
                f"{name!r}; the columns are {listed(frame.columns, 50)}"
            )
        if used.count(name) > 1:
            raise ValueError(f"column {name!r} is given for two roles")
        if fault := frame.attrs.get("faults", {}).get(name):
            raise ValueError(fault)


def one_of_two(block: Any, strata: Any) -> Any:
    if block is not None and strata is not None:
        raise ValueError("block and strata are two names for one column; for several, give a list")
    return strata if block is None else block


def levels_of(frame: Any, by: Any) -> tuple[dict[Any, Any], list[str]]:
    """Return the rows at each level of a column, and a note on those that have none."""
    check_columns(frame, [by])
    labels = as_labels(frame[by], f"column {by!r}")
    order = np.argsort(labels.codes, kind="stable")
    starts = labels.codes[order].searchsorted(np.arange(len(labels.names) + 1))
    parts = {
        name: frame.iloc[order[starts[at] : starts[at + 1]]] for at, name in enumerate(labels.names)
    }
    n_gone = int((labels.codes < 0).sum())
    notes = [f"Left out {counted(n_gone, 'row')} with no {by}."] if n_gone else []
    return {name: rows for name, rows in parts.items() if len(rows)}, notes


def _covariates(procedure: Procedure, frame: Any, call: Call) -> Mapping[str, Any]:
    """Return the covariates that were asked for, and any marks of censoring in a file's times."""
    if (marks := frame.attrs.get("censored")) not in list(frame.columns):
        return call.covariates
    if "censored" not in procedure.needs.covariates:
        raise ValueError(
            f"some times are censored, which {procedure.name} cannot take; use logrank"
        )
    return {"censored": marks, **call.covariates}


def _rows_out_of_order(frame: Any, response: Any, rows: Rows) -> tuple[Caution, ...]:
    """Return a caution for a series whose frame, or file, has dates that were not named."""
    text = frame.attrs.get("time_order")
    for name in (name for name in frame.columns if name != response):
        if getattr(frame[name], "dtype", np.dtype(float)).kind == "M" and runs_backwards(
            frame[name], rows.blocks
        ):
            text = (
                f"The rows are not in the order of column {name!r}, and were taken as they stand. "
                f"To go by that column, give {Option('times', name)}."
            )
    return (Caution("time order", text),) if text else ()


def _measurements(
    procedure: Procedure,
    frame: Any,
    call: Call,
    responses: list[Any],
    labels: tuple[Any, Any, Any],
    covariates: Mapping[str, Any],
    seasons: str | None,
) -> tuple[Rows, list[Any]]:
    """Return the rows, and the names of the responses.

    `labels` names the group, block and count.
    """
    (group, block, count), ends = labels, frame.attrs.get("detection_limits", {})
    frame = with_codes(frame, [*responses, *covariates.values()])
    limits = tuple(
        end and DetectionLimit(*end) for name in responses for end in ends.get(name, (None, None))
    )
    if count is not None:
        frame = frame.iloc[reading.repeat_rows(frame[count], f"column {count!r}")]
    if procedure.layout.is_series:
        times, blocks = (None if name is None else frame[name] for name in (group, block))
        rows = series_rows(frame[responses[0]], times, seasons or blocks)
        cautions = rows.cautions or (
            _rows_out_of_order(frame, responses[0], rows) if times is None else ()
        )
        return rows._replace(limits=limits, cautions=cautions), responses
    if group is None and procedure.layout.is_paired:
        rows = procedure.layout.of_samples([frame[name] for name in responses], call)
        return rows._replace(limits=limits[:2] if limits[:2] == limits[-2:] else ()), []
    rows = reading.of_columns(
        frame[responses],
        frame[group],
        None if block is None else frame[block],
        {name: frame[column] for name, column in covariates.items()},
    )
    return rows._replace(limits=limits), responses


@public
def analyze(
    frame: Any,
    test: Any,
    value: Any = "value",
    group: Any = "group",
    block: Any = None,
    *,
    count: Any = None,
    totals: Any = None,
    covariates: Any = None,
    cluster: Any = None,
    cluster_summary: Literal["mean", "median"] = "mean",
    times: Any = None,
    seasons: Any = None,
    strata: Any = None,
    **options: Unpack[FrameOptions],
) -> Result:
    """Run any test by its name on a long DataFrame, and keep its labels.

    Parameters
    ----------
    value : str or list of str
        The response's column, or several. A test of pairs takes two, or one and a `block`.
    count : str, optional
        A column of frequencies.
    totals : str, optional
        For a test of counts, a column of sizes. `value` then holds the numbers affected. In
        `cochran_armitage`, several such rows at one dose are litters.
    covariates : list of str, optional
        Columns, such as a baseline, that a test of scores is adjusted for.
    cluster : str, optional
        A column of units, such as litters or cages. Each lies in one group, and counts once.
    cluster_summary : {"mean", "median"}
        What stands for a cluster.
    times, seasons : str, optional
        For a series, their columns. `seasons` may also be "month" or "quarter" of the dates.
    strata : str or list of str, optional
        Another name for `block`.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"dose": [0, 0, 5, 5, 10, 10], "y": [1.2, 0.8, 1.9, 1.4, 2.6, 3.1]})
    >>> analyze(frame, "jonckheere", value="y", group="dose").pvalue_fraction
    Fraction(1, 90)
    """
    procedure, frame = find(test, options), as_frame(frame)
    frame, group = crossed(frame, group)
    frame, block = crossed(frame, one_of_two(block, strata))
    keywords = {**options, "covariates": covariates}
    call = parse_call(procedure, keywords, ["order", "nan_policy", "covariates"])
    attrs = frame.attrs
    checks.one_of("cluster_summary", cluster_summary, ("mean", "median"))
    if cluster is None and cluster_summary != "mean":
        raise ValueError(f"cluster_summary needs the column of clusters, {Option('cluster', ...)}")
    responses = list(value) if isinstance(value, list | tuple) else [value]
    if (times is not None or seasons is not None) and not procedure.layout.is_series:
        raise ValueError(
            f"times and seasons are for mann_kendall and pettitt, not {procedure.name}"
        )
    if seasons is not None and block is not None:
        raise ValueError("the seasons are the blocks of a series; give seasons or block, not both")
    if times is not None and group not in (None, "group", times):
        raise ValueError(f"{procedure.name} takes times and no groups; analyse each group apart")
    group = group if times is None else times
    if seasons is not None and (
        seasons not in CALENDAR or (seasons in list(frame.columns) and seasons != group)
    ):
        block, seasons = seasons, None
    responses, group = procedure.layout.roles(frame, responses, group, block)
    if count is None and attrs.get("count") in list(frame.columns):
        count = attrs["count"]
    covariates, units = _covariates(procedure, frame, call), None
    labels = [name for name in (group, block, count, totals, cluster) if name is not None]
    check_columns(frame, [*responses, *labels, *covariates.values()])
    if totals is not None:
        if not procedure.layout.is_table or count is not None or call.event is not None:
            raise ValueError(
                "totals is for a test of counts, and takes the place of count and event"
            )
        frame, units = litters.of_totals(
            procedure, frame, responses[0], totals, (group, block, cluster)
        )
        count, call = totals, replace(call, event=str(responses[0]))
    elif cluster is not None:
        units = as_labels(frame[cluster], "clusters")
    if units is not None and procedure.layout.is_table and cluster_summary != "mean":
        raise ValueError("a litter counts by its share of events, so leave out cluster_summary")
    if units is not None and not procedure.layout.is_table:
        if group is None or procedure.layout.is_series:
            raise ValueError(
                f"{procedure.name} takes no clusters; they need measurements in groups"
            )
        frame = frame.copy(deep=False)
        frame[cluster] = np.where(units.codes < 0, np.nan, units.codes)
        covariates = {**covariates, "cluster": cluster}
    if procedure.layout.is_table:
        rows = procedure.layout.of_frame(frame, responses[0], group, block, count)
        if responses[0] in attrs.get("sorted_categories", ()):  # A file's codes gave their order.
            rows = rows._replace(has_sorted_categories=True)
    else:
        rows, responses = _measurements(
            procedure, frame, call, responses, (group, block, count), covariates, seasons
        )
    groups = rows.groups._replace(as_found=attrs.get("ordered_as_found") is True)
    rows = rows._replace(groups=groups)
    if units is not None and procedure.layout.is_table:
        data, units = litters.observe_litters(procedure, rows, units, call), None
    else:
        data = observe(procedure, rows, call)
    if isinstance(read_notes := attrs.get("notes"), tuple):
        data = replace(data, notes=read_notes + data.notes)
    group = None if attrs.get("ordered_as_found") else group  # The reader gave it that name.
    data = replace(data, sources={"group": group, "block": block, **data.sources})
    if units is not None:
        data = of_clusters(data, units.names, cluster_summary)
    return run_test(procedure, data, call, responses)
