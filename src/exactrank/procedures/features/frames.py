"""A test on each of many columns of a table."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ...docstrings import public
from ...inputs import rows as reading
from ...inputs.assembly import NAN_ADVICE
from ...text import listed
from ..by_name import as_frame
from ..counts.batch import on_rows
from ..options import Adjustment, Call, FrameOptions
from ..registry import find
from ..run import observe
from .batch import on_features


class ManyOptions(FrameOptions, total=False):
    executor: Any


@public
def analyze_many(
    frame: Any,
    test: Any,
    values: Any = None,
    group: Any = "group",
    block: Any = None,
    adjust: Adjustment | None = None,
    **options: Unpack[ManyOptions],
) -> Any:
    """Run a test of samples or pairs on each of many columns.

    Parameters
    ----------
    values : list of str, optional
        The columns to test. By default they are all but `group` and `block`.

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
    call = Call.parse(procedure, options, ["order", "nan_policy", "executor"])
    if procedure.covariates or not procedure.layout.has_groups:
        raise ValueError(
            f"{procedure.name} needs a second column for each feature; use axis= or analyze"
        )
    if procedure.blocked != (block is not None):
        raise ValueError(f"{procedure.name} {'needs' if procedure.blocked else 'takes no'} block=")
    roles = [group] if block is None else [group, block]
    names = [values] if isinstance(values, str) else values
    names = [name for name in frame.columns if name not in roles] if names is None else list(names)
    if absent := [name for name in (*roles, *names) if name not in frame.columns]:
        raise ValueError(f"there is no column {listed(absent)}")
    if procedure.layout.is_table:
        count = count if (count := frame.attrs.get("count")) in list(frame.columns) else None
        names = [name for name in names if name != count]
        rows = [procedure.layout.of_frame(frame, name, group, block, count) for name in names]
        if call.nan_policy == "raise" and (gaps := frame[names].isna().any()).any():
            raise ValueError(f"feature {gaps.idxmax()!r} has a missing value (NaN){NAN_ADVICE}")
        call = replace(call, adjust=adjust)
        return on_rows(procedure, call, rows.__getitem__, (len(names),), names=names).to_frame()
    # The rows' numbers stand for the values, so that the design is checked and ordered once.
    numbers = np.arange(len(frame))
    if (count := frame.attrs.get("count")) in list(frame.columns):  # A file has case weights.
        numbers = reading.repeat_rows(frame[count], f"column {count!r}")
        names = [name for name in names if name != count]
    labels = [frame[name].iloc[numbers] for name in roles]
    data = observe(procedure, reading.of_columns(numbers, *[*labels, None][:2]), call)
    if procedure.blocked and (data.counts != 1).any():
        raise ValueError("analyze_many needs one row for each treatment in each block")
    table = frame[names]
    table.attrs = {}  # pandas would copy them for every column.
    samples = [
        table.iloc[data.values[data.groups == one, 0]].reset_index(drop=True)
        for one in range(len(data.labels))
    ]
    call = replace(call, axis=0, adjust=adjust, labels=data.labels, order=None)
    return on_features(procedure, samples, call).to_frame()
