"""Any test by its name: on a long table, or on a design without data."""

from dataclasses import replace
from typing import Any

from ..inputs import layouts
from ..inputs.frames import as_pandas
from ..inputs.habits import unpaired_advice
from ..model.observations import DetectionLimit, Observations
from ..null.distribution import NullDistribution
from ..remedies import Option
from ..text import listed
from .dependence import dependence
from .design_data import design_data, design_options
from .registry import Procedure, find
from .result import Result
from .run import (
    cautions,
    observe,
    own_options,
    prepare,
    rows_of_pairs,
    run_test,
    take_covariates,
    take_settings,
)


def check_design_suffices(
    procedure: Procedure, data: Observations, options: dict[str, Any], advice: str
) -> None:
    procedure.check_options(own := own_options(options))
    if dependence(procedure, data, own) == "values":
        raise ValueError(
            f"the null distribution of {procedure.name} depends on the observed values, not on "
            f"the design alone; {advice}"
        )


def null_distribution(
    test: Any, design: Any, ties: Any = None, method: str = "exact", **options: Any
) -> NullDistribution:
    """The null distribution of a test's statistic for a design, without data.

    `design` is a sequence of group sizes, or a blocks × treatments matrix of cell counts. `ties`
    lists the lengths of the tie runs in rank order, in a block design for each block. The other
    keywords are the test's.

    >>> null = null_distribution("kruskal", [5, 4, 5])
    >>> round(null.critical_value(0.05).value, 4)
    5.6657
    """
    procedure = find(test, options)
    options["method"] = method
    data, settings = design_data(procedure, design, ties), take_settings(options)
    check_design_suffices(procedure, data, options, "run the test and use result.null")
    null = prepare(procedure, data, settings, **design_options(procedure, options))
    cautions(procedure, data, null)
    return null


def _paired_columns(
    procedure: Procedure, frame: Any, responses: list[Any], group: Any
) -> list[Any]:
    """With no column of subjects, each row is one."""
    if len(responses) == 1 and group in frame.columns:
        if procedure.pairing == "variables":
            return [group, *responses]
        raise ValueError(
            f"{procedure.name} needs pairs: name the subjects' column with "
            f"{Option('block', ...)}, or two columns of values{unpaired_advice(procedure.name)}"
        )
    if len(responses) == 1 and group not in (None, "group"):
        raise ValueError(
            f"there is no column {group!r}; the columns are {listed(frame.columns, 50)}"
        )
    if len(responses) > 2 or (len(responses) < 2 and procedure.pairing == "variables"):
        raise ValueError(f"{procedure.name} needs two columns of values; got {listed(responses)}")
    return responses


def with_codes(frame: Any, names: list[Any]) -> Any:
    """With the codes in place of their value labels, in these columns of a statistical file."""
    codes = frame.attrs.get("codes", {})
    for name in (name for name in names if name in codes and frame[name].dtype == "category"):
        if set(frame[name].cat.categories) <= codes[name].keys():
            frame = frame.copy(deep=False)
            frame[name] = frame[name].map(codes[name]).astype(float)
    return frame


def analyze(
    frame: Any,
    test: Any,
    value: Any = "value",
    group: Any = "group",
    block: Any = None,
    *,
    count: Any = None,
    **options: Any,
) -> Result:
    """Run any test by name on a long DataFrame, and keep its labels.

    `value` names the response's column, or several. `count` names a column of frequencies. A
    test of pairs takes a `block` of subjects, or two columns as `value`. The other keywords are the
    test's.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"dose": [0, 0, 5, 5, 10, 10], "y": [1.2, 0.8, 1.9, 1.4, 2.6, 3.1]})
    >>> analyze(frame, "jonckheere", value="y", group="dose").pvalue_fraction
    Fraction(1, 90)
    """
    procedure = find(test, options)
    if not hasattr(frame := as_pandas(frame), "iloc") or not hasattr(frame, "columns"):
        raise ValueError(
            f"frame must be a table of pandas, Polars or Arrow; got {type(frame).__name__}"
        )
    responses = list(value) if isinstance(value, list | tuple) else [value]
    if procedure.pairing == "variables" and block is not None and len(responses) > 1:
        raise ValueError(f"{procedure.name} takes two columns, and no blocks")
    if in_columns := bool(procedure.pairing) and block is None:
        responses, group = _paired_columns(procedure, frame, responses, group), None
    elif procedure.blocked != (block is not None):
        raise ValueError(
            f"{procedure.name} needs the column of blocks: give {Option('block', ...)}"
            if procedure.blocked
            else f"{procedure.name} is a one-way test and takes "
            "no blocks; see wilcoxon, friedman, skillings_mack or sen"
        )
    attrs = frame.attrs  # `read_table` leaves here what a frame's columns cannot hold.
    if count is None and attrs.get("count") in list(frame.columns):
        count = attrs["count"]
    if attrs.get("censored") in list(frame.columns):
        if "censored" not in procedure.covariates:
            raise ValueError(
                f"some times are censored, which {procedure.name} cannot take; use logrank"
            )
        options.setdefault("censored", attrs["censored"])
    covariates = take_covariates(procedure, options)
    used = [*responses, *[group] * (not in_columns), *(x for x in (block, count) if x is not None)]
    used += covariates.values()
    for name in used:
        if (matches := list(frame.columns).count(name)) != 1:
            raise ValueError(
                f"there {'are several columns' if matches else 'is no column'} "
                f"{name!r}; the columns are {listed(frame.columns, 50)}"
            )
        if used.count(name) > 1:
            raise ValueError(f"column {name!r} is given for two roles")
        if fault := attrs.get("faults", {}).get(name):
            raise ValueError(fault)
    frame = with_codes(frame, [*responses, *covariates.values()])
    read_notes = frame.attrs.get("notes")  # from read_table
    ends = frame.attrs.get("detection_limits", {})
    limits = tuple(
        end and DetectionLimit(*end) for name in responses for end in ends.get(name, (None, None))
    )
    if count is not None:
        frame = frame.iloc[layouts.repeat_rows(frame[count], f"column {count!r}")]
    if in_columns:
        x, y = [*(frame[name] for name in responses), None][:2]
        rows, responses = rows_of_pairs(procedure, x, y, options), []
        limits = limits[:2] if limits[:2] == limits[-2:] else ()
    else:
        rows = layouts.of_columns(
            frame[responses],
            frame[group],
            None if block is None else frame[block],
            {name: frame[column] for name, column in covariates.items()},
        )
    groups = rows.groups._replace(as_found=frame.attrs.get("ordered_as_found") is True)
    data = observe(procedure, rows._replace(groups=groups, limits=limits), options)
    if isinstance(read_notes, tuple):
        data = replace(data, notes=read_notes + data.notes)
    return run_test(procedure, data, options, responses)
