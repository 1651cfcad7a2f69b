"""A test on each of many columns of a table."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ... import checks
from ...bounds import with_bounds_marked
from ...design.inputs import containers as reading
from ...design.inputs.crossing import CROSSED, crossed
from ...design.inputs.rows import NAN_ADVICE
from ...design.series_layout import CALENDAR
from ...docstrings import public
from ...errors import warn
from ...remedies import Option
from ...text import listed
from ..by_name import as_frame, check_columns, levels_of, one_of_two
from ..counts.batch import on_rows
from ..options import Adjustment, Call, FrameOptions
from ..parsing import parse_call
from ..registry import Procedure, find
from ..run import observe
from .adjust import BY_ORDER, with_bounds
from .batch import on_features


class ManyOptions(FrameOptions, total=False):
    executor: Any


def joined_levels(analyses: Mapping[Any, Callable[[], Any]], by: Any, adjust: str | None) -> Any:
    """Return one table from each level's.

    A level that cannot be tested is a warning, unless all are.
    """
    import pandas as pd

    if adjust is not None:
        checks.one_of("adjust", adjust, BY_ORDER)
    tables, faults = {}, {}
    for level, analysis in analyses.items():
        try:
            tables[level] = analysis()
        except ValueError as error:
            faults[level] = error
    if not tables:
        raise next(iter(faults.values()), ValueError(f"column {by!r} has no values"))
    for level, fault in faults.items():
        warn(f"Where {by} = {level}, nothing could be tested: {fault}")
    table = pd.concat(tables, names=[by])
    if "caution" in table:
        table["caution"] = table["caution"].fillna("")
    if adjust:
        adjusted = with_bounds(
            table["pvalue"].to_numpy(), table["is_upper_bound"].to_numpy(), adjust
        )
        table.insert(2, "pvalue_adjusted", adjusted[0])
        table = table.assign(adjustment=adjust, is_upper_bound_adjusted=adjusted[1])
    return with_bounds_marked(table)


def _of_series(
    procedure: Procedure, frame: Any, values: Any, times: Any, seasons: Any, call: Call
) -> Any:
    is_column = seasons not in CALENDAR or (seasons in list(frame.columns) and seasons != times)
    roles = [name for name in (times, seasons if is_column else None) if name is not None]
    names = [values] if isinstance(values, str) else values
    names = [name for name in frame.columns if name not in roles] if names is None else list(names)
    check_columns(frame, [*roles, *names])
    if dates := [name for name in names if frame[name].dtype.kind == "M" and values is None]:
        raise ValueError(f"column {dates[0]!r} holds dates; give it as {Option('times', dates[0])}")
    table, times = frame[names], None if times is None else frame[times]
    table.attrs, seasons = {}, frame[seasons] if seasons in roles else seasons
    return on_features(
        procedure, [table], replace(call, axis=0, times=times, seasons=seasons)
    ).to_frame()


@public
def analyze_many(
    frame: Any,
    test: Any,
    values: Any = None,
    group: Any = "group",
    block: Any = None,
    adjust: Adjustment | None = None,
    *,
    by: Any = None,
    strata: Any = None,
    times: Any = None,
    seasons: Any = None,
    **options: Unpack[ManyOptions],
) -> Any:
    """Run a test of samples, pairs or series on each of many columns.

    Parameters
    ----------
    values : list of str, optional
        The columns to test. By default they are all but `group`, `block` and `by`.
    by : str, optional
        A column. Each of its levels is analysed apart, and `adjust` counts the tests of all.
    strata : str or list of str, optional
        Another name for `block`.
    times, seasons : str, optional
        For a test of series, their columns. `seasons` may also be "month" or "quarter".

    Returns
    -------
    pandas.DataFrame
        It has a row for each column.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"group": list("aaabbb"), "x": range(6), "y": [1, 5, 2, 2, 4, 0]})
    >>> analyze_many(frame, "mannwhitneyu", adjust="holm")["pvalue_adjusted"].tolist()
    [0.2, 0.8]
    """
    procedure, frame = find(test, options), as_frame(frame)
    frame, group = crossed(frame, group)
    frame, block = crossed(frame, one_of_two(block, strata))
    frame, by = crossed(frame, by)
    if by is not None:
        parts, notes = levels_of(frame, by)
        for note in notes:
            warn(note)
        given, more = (procedure, values, group, block), {"times": times, "seasons": seasons}
        analyses = {
            level: functools.partial(analyze_many, rows.drop(columns=by), *given, **more, **options)
            for level, rows in parts.items()
        }
        return joined_levels(analyses, by, adjust)
    call = parse_call(procedure, options, ["order", "nan_policy", "executor", "keeper"])
    if procedure.layout.is_series:
        times = group if times is None and group in list(frame.columns) else times
        return _of_series(
            procedure,
            frame,
            values,
            times,
            one_of_two(block, seasons),
            replace(call, adjust=adjust),
        )
    if times is not None or seasons is not None:
        raise ValueError(
            f"times and seasons are for mann_kendall and pettitt, not {procedure.name}"
        )
    if procedure.needs.covariates or not procedure.layout.has_groups:
        raise ValueError(
            f"{procedure.name} needs a second column for each feature; use axis= or analyze"
        )
    if procedure.needs.blocked and block is None:
        raise ValueError(f"{procedure.name} needs block=")
    roles = [group] if block is None else [group, block]
    names = [values] if isinstance(values, str) else values
    others = [*roles, *frame.attrs.get(CROSSED, ())]
    names = [name for name in frame.columns if name not in others] if names is None else list(names)
    if absent := [name for name in (*roles, *names) if name not in frame.columns]:
        raise ValueError(f"there is no column {listed(absent)}")
    if procedure.layout.is_table or (block is not None and not procedure.needs.blocked):
        count = count if (count := frame.attrs.get("count")) in list(frame.columns) else None
        names = [name for name in names if name != count]
        procedure.layout.roles(frame, names[:1], group, block)
        read, design = procedure.layout.of_frame, [*roles, *filter(None, [count])]
        readers = [
            functools.partial(read, frame[[name, *design]], name, group, block, count)
            for name in names
        ]
        if call.nan_policy == "raise" and (gaps := frame[names].isna().any()).any():
            raise ValueError(f"feature {gaps.idxmax()!r} has a missing value (NaN){NAN_ADVICE}")
        call = replace(call, adjust=adjust)
        return on_rows(procedure, call, readers.__getitem__, (len(names),), names=names).to_frame()
    # The rows' numbers stand for the values, so that the design is checked and ordered once.
    numbers = np.arange(len(frame))
    if (count := frame.attrs.get("count")) in list(frame.columns):  # A file has case weights.
        numbers = reading.repeat_rows(frame[count], f"column {count!r}")
        names = [name for name in names if name != count]
    labels = [frame[name].iloc[numbers] for name in roles]
    data = observe(procedure, reading.of_columns(numbers, *[*labels, None][:2]), call)
    if procedure.needs.blocked and (data.counts != 1).any():
        raise ValueError("analyze_many needs one row for each treatment in each block")
    table = frame[names]
    table.attrs = {}  # pandas would copy them for every column.
    samples = [
        table.iloc[data.values[data.groups == place, 0]].reset_index(drop=True)
        for place in range(len(data.labels))
    ]
    call = replace(call, axis=0, adjust=adjust, labels=data.labels, order=None)
    return on_features(procedure, samples, call, data.cautions).to_frame()
