"""A study's whole table from one call."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.inputs.containers import repeat_rows
from ...design.inputs.crossing import CROSSED, crossed
from ...design.inputs.habits import IDENTIFIER
from ...design.inputs.labels import apply_order, as_labels
from ...docstrings import public
from ...inference.settings import MethodOptions, Settings
from ...text import counted, listed
from ..by_name import as_frame, check_columns, levels_of
from . import variables
from .study import ADJUSTED_BY, Study
from .testing import Roles, variable_of

BINARY = "odds_ratio", "risk_difference", "risk_ratio"


def _kind(column: Any, is_categorical: bool) -> str:
    """Two ordered values, such as 0 and 1, are an event and its absence."""
    if is_categorical:
        return "categories"
    if variables.is_ordered(column):
        return "binary" if column.nunique() == 2 else "ordered"
    if variables.is_measured(column):
        is_binary = column.dtype.kind in "iuf" and set(column.dropna()) == {0, 1}
        return "binary" if is_binary else "numbers"
    variables.check_not_numbers(column)
    return "categories"


def _blanks_as_missing(frame: Any, names: Sequence[Any]) -> Any:
    frame = frame.copy(deep=False)
    for name in names:
        if frame[name].dtype.kind not in "biufmM":
            is_blank = as_labels(frame[name], f"column {name!r}").codes < 0
            frame[name] = frame[name].mask(is_blank & frame[name].notna())
    return frame


def _with_design(frame: Any, roles: Roles) -> tuple[Any, list[str]]:
    """Return the rows that have their stratum and cluster, and what the table says of those."""
    notes = []
    for name in roles.names[1:]:
        if n_gone := int(frame[name].isna().sum()):
            frame = frame[frame[name].notna()]
            notes.append(f"Left out {counted(n_gone, 'row')} with no {name}.")
    if roles.strata is not None:
        notes.append(
            f"The tests and estimates compare within the strata of {roles.strata}. The medians and "
            "shares are pooled over them."
        )
    if roles.cluster is not None:
        notes.append(
            f"The tests count each of the {frame[roles.cluster].nunique():,} clusters of "
            f"{roles.cluster} once, by its mean, its mean rank or its shares. The medians and "
            "shares that are shown are those of the rows."
        )
    return frame, notes


def _is_identifier(column: Any, kind: str) -> bool:
    if kind == "categories":
        return variables.is_free_text(column)
    is_named_so = bool(IDENTIFIER.fullmatch(str(column.name)))
    return is_named_so and column.is_unique and column.dtype.kind in "iuf"


def _with_groups(frame: Any, group: Any, order: Any) -> tuple[Any, list[str]]:
    """Drop the rows that have no group, and make the groups a categorical in their order."""
    import pandas as pd

    labels = as_labels(frame[group], f"column {group!r}")
    labels = labels.used(kept := labels.codes >= 0)
    labels = labels if order is None else apply_order(labels, order)
    frame = frame[kept].copy(deep=False)
    frame[group] = pd.Categorical.from_codes(labels.codes, labels.names, ordered=True)
    n_gone = int((~kept).sum())
    return frame, [f"Left out {counted(n_gone, 'row')} with no {group}."] if n_gone else []


@public
def compare(
    frame: Any,
    group: Any,
    values: Any = None,
    *,
    by: Any = None,
    strata: Any = None,
    cluster: Any = None,
    categorical: Sequence[Any] | str = (),
    binary: Literal["odds_ratio", "risk_difference", "risk_ratio"] = "odds_ratio",
    order: Sequence[Any] | None = None,
    adjust: Literal["holm", "bonferroni", "fdr_bh"] | None = None,
    confidence_level: float = 0.95,
    **options: Unpack[MethodOptions],
) -> Any:
    """Make a study's table: each column by group, with missing values, estimate and p-value.

    Numbers and ordered categories get the Mann–Whitney or the Kruskal–Wallis test, and other
    columns get Fisher's, or in strata Mantel and Haenszel's. A column of 0 and 1, or of two ordered
    categories, gets the odds ratio of the higher one.

    Parameters
    ----------
    values : list of str, optional
        The columns, in the table's order. By default they are all but the groups and identifiers.
    strata : str or list of str, optional
        A column, or several to cross. The groups are compared within each stratum.
    cluster : str, optional
        A column of units, such as litters or cages. Each lies in one group, and counts once.
    categorical : list of str, optional
        Columns whose numbers are only codes, or whose order is to be ignored.
    binary : {"odds_ratio", "risk_difference", "risk_ratio"}
        The estimate for a column with two values. The last two bring their own test's p-value, and
        need two groups, with no strata or clusters.
    order : sequence, optional
        The groups in their order. An estimate is of the first against the second.
    adjust : {"holm", "bonferroni", "fdr_bh"}, optional
        Adjust for the number of tests in the table, or under `by` in each level's table.

    Returns
    -------
    pandas.DataFrame
        It has a row for each column, and prints as the finished table. `write_report` saves it.

    Examples
    --------
    >>> import pandas as pd
    >>> trial = pd.DataFrame({"arm": list("aaabbb"), "age": range(50, 56), "sex": list("ffmfmm")})
    >>> compare(trial, "arm")["pvalue"].tolist()
    [0.1, 1.0]
    """
    from .frames import as_table

    frame, level = as_frame(frame), checks.probability("confidence_level", confidence_level)
    checks.keywords("compare", options, MethodOptions.__annotations__)
    checks.one_of("adjust", adjust or "holm", ADJUSTED_BY)
    (settings := Settings.check(**options)).warn_of_unused()
    options["rng"] = settings.seed
    frame, group = crossed(frame, group)
    frame, strata = crossed(frame, strata)
    frame, by = crossed(frame, by)
    design, attrs = Roles(group, strata, cluster), frame.attrs
    roles = design.names if by is None else [*design.names, by]
    categorical = [categorical] if isinstance(categorical, str) else list(categorical)
    if (count := attrs.get("count")) in list(frame.columns):
        frame = frame.iloc[repeat_rows(frame[count], f"column {count!r}")].drop(columns=count)
    names = [values] if isinstance(values, str) else values
    others = [*roles, *attrs.get(CROSSED, ())]
    names = [name for name in frame.columns if name not in others] if names is None else list(names)
    check_columns(frame, [*roles, *names, *(name for name in categorical if name not in names)])
    nested = [name for name in names if values is None and variables.is_nested(frame[name])]
    names = [name for name in names if name not in nested]
    frame = _blanks_as_missing(frame, [*design.names, *names])
    kinds = {name: _kind(frame[name], name in categorical) for name in names}
    frame, notes = _with_groups(frame.reset_index(drop=True), group, order)
    frame, about_design = _with_design(frame, design)
    if nested:
        notes.append(f"Left out as lists or records: {listed(nested)}.")
    if values is None and (
        ids := [name for name in names if _is_identifier(frame[name], kinds[name])]
    ):
        names = [name for name in names if name not in ids]
        notes.append(f"Left out as identifiers or free text: {listed(ids)}.")
    if len(labels := tuple(frame[group].cat.categories)) < 2 or not names:
        raise ValueError(
            f"compare needs a column to test and two or more groups; found {listed(labels)}"
        )
    if checks.one_of("binary", binary, BINARY) != "odds_ratio" and (
        len(labels) > 2 or len(design.names) > 1
    ):
        raise ValueError(f"binary={binary!r} needs two groups, and no strata or clusters")
    tests = {
        name: binary if kinds[name] != "numbers" and frame[name].nunique() == 2 else BINARY[0]
        for name in names
    }
    parts, more = ({None: frame}, []) if by is None else levels_of(frame, by)
    studies = tuple(
        Study(
            group,
            labels,
            tuple(np.bincount(rows[group].cat.codes, minlength=len(labels)).tolist()),
            tuple(
                variable_of(rows, name, design, kinds[name], tests[name], level, options)
                for name in names
            ),
            adjust,
            (*attrs.get("notes", ()), *notes, *about_design, *more),
            "" if by is None else f"{by} = {value}",
        )
        for value, rows in parts.items()
    )
    return as_table(
        studies, by, names if by is None else [(part, name) for part in parts for name in names]
    )
