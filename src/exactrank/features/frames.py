"""A test on each of many columns of a table."""

from typing import Any

import numpy as np

from ..inputs import layouts
from ..inputs.frames import as_pandas
from ..procedures.registry import find
from ..procedures.run import observe
from ..text import listed
from .batch import on_features


def analyze_many(
    frame: Any,
    test: Any,
    values: Any = None,
    group: Any = "group",
    block: Any = None,
    adjust: str | None = None,
    **options: Any,
) -> Any:
    """Run a test of samples or pairs on each column in `values`: a DataFrame with a row for each.

    By default those are all other columns. `block` names the subjects of a test of pairs.
    `adjust` is "holm", "fdr_bh" or "westfall_young". The other keywords are the test's.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"group": list("aaabbb"), "x": range(6), "y": [1, 5, 2, 2, 4, 0]})
    >>> analyze_many(frame, "mannwhitneyu", adjust="holm")["pvalue_adjusted"].tolist()
    [0.2, 0.8]
    """
    procedure, frame = find(test, options), as_pandas(frame)
    if procedure.covariates or procedure.pairing == "variables":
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
    # The rows' numbers stand for the values, so that the design is checked and ordered once.
    rows = layouts.of_columns(
        np.arange(len(frame)), frame[group], None if block is None else frame[block]
    )
    design = {"order": options.pop("order", None), "nan_policy": options.get("nan_policy", "raise")}
    data = observe(procedure, rows, design | {"alternative": options.get("alternative")})
    if procedure.blocked and (data.counts != 1).any():
        raise ValueError("analyze_many needs one row for each treatment in each block")
    table = frame[names]
    samples = [
        table.iloc[data.values[data.groups == one, 0]].reset_index(drop=True)
        for one in range(len(data.labels))
    ]
    options |= {"adjust": adjust, "labels": data.labels}
    return on_features(procedure, samples, 0, options).to_frame()
