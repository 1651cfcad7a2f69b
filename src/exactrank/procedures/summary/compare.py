"""A study's whole table from one call."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...docstrings import public
from ...errors import ExactRankWarning
from ...inputs.habits import IDENTIFIER
from ...inputs.labels import apply_order, as_labels
from ...inputs.rows import repeat_rows
from ...null.settings import MethodOptions, Settings
from ...text import counted, listed
from ..by_name import analyze, as_frame, check_columns, levels_of
from ..estimation.relative_effect import RELATIVE_EFFECT
from ..results import report, sentences
from ..results.result import Result
from . import variables
from .study import ADJUSTED_BY, Study
from .variables import Variable


def _estimated(result: Result, is_ordered: bool, level: float) -> dict[str, Any]:
    """Ordered categories have no shift, and get the chance that the first group is higher."""
    if (data := result.data) is None or len(data.labels) != 2:
        return {}
    if (
        is_ordered
        and min(result.sizes) > 1
        and RELATIVE_EFFECT.interval
        and RELATIVE_EFFECT.subject
    ):
        estimate = RELATIVE_EFFECT.estimate(data)
        interval = RELATIVE_EFFECT.interval(data, level, "two-sided")
        name = f"{RELATIVE_EFFECT.name}, {RELATIVE_EFFECT.subject(data)}"
        texts = [f"{x:.2f}" for x in (estimate, *interval)]
    elif not is_ordered and (estimate := result.estimate) is not None:
        interval, name = result.confidence_interval(level), report.estimate_name(result)
        texts = sentences.estimate_texts(result, interval)
    else:
        return {}
    text = "{} ({} to {})".format(*texts)
    return {
        "estimate": estimate,
        "interval": interval,
        "estimate_name": name,
        "estimate_text": text,
    }


def _variable(
    frame: Any, name: Any, group: Any, kind: str, level: float, options: Mapping[str, Any]
) -> Variable:
    column, groups = frame[name], frame[group].cat.codes.to_numpy()
    members = [groups == at for at in range(len(frame[group].cat.categories))]
    sizes = tuple(int(column[rows].count()) for rows in members)
    limits = frame.attrs.get("detection_limits", {}).get(name)
    is_binary = kind == "numbers" and column.dtype.kind in "iuf" and set(column.dropna()) == {0, 1}
    lines = variables.counts(column, members) if kind != "numbers" or is_binary else None
    lines = lines or (
        (
            None,
            variables.medians(column, members, limits) if kind == "numbers" else ("",) * len(sizes),
        ),
    )
    if (k := np.count_nonzero(sizes)) < 2:
        return Variable(name, sizes, lines, None)
    test = "fisher_exact" if kind == "categories" else "mannwhitneyu" if k == 2 else "kruskal"
    known = frame.loc[column.notna(), [name, group]]
    known.attrs = {"detection_limits": {name: limits}} if limits else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExactRankWarning)  # A constant column is no surprise.
        result = analyze(known, test, name, group, **options)
    estimated = _estimated(result, kind == "ordered" or is_binary, level)
    return Variable(name, sizes, lines, result, level=level, **estimated)


def _kind(column: Any, is_categorical: bool) -> str:
    if not is_categorical and variables.is_ordered(column):
        return "ordered"
    if not is_categorical and variables.is_measured(column):
        return "numbers"
    if not is_categorical:
        variables.check_not_numbers(column)
    return "categories"


def _is_identifier(column: Any, kind: str) -> bool:
    if kind == "categories":
        return variables.is_free_text(column)
    return (
        bool(IDENTIFIER.fullmatch(str(column.name)))
        and column.is_unique
        and column.dtype.kind in "iuf"
    )


def _with_groups(frame: Any, group: Any, order: Any) -> tuple[Any, list[str]]:
    """Without the rows that have no group, and with the groups as a categorical in their order."""
    import pandas as pd

    labels = as_labels(frame[group], f"column {group!r}")
    labels = labels.used(kept := labels.codes >= 0)
    labels = labels if order is None else apply_order(labels, order)
    frame = frame[kept].copy(deep=False)
    frame[group] = pd.Categorical.from_codes(labels.codes, labels.names, ordered=True)
    n_gone = int((~kept).sum())
    return frame, [f"Left out {counted(n_gone, 'row')} with no {group}."] * bool(n_gone)


@public
def compare(
    frame: Any,
    group: Any,
    values: Any = None,
    *,
    by: Any = None,
    categorical: Sequence[Any] | str = (),
    order: Sequence[Any] | None = None,
    adjust: Literal["holm", "bonferroni", "fdr_bh"] | None = None,
    confidence_level: float = 0.95,
    **options: Unpack[MethodOptions],
) -> Any:
    """A study's table: each column by group, with its missing values, estimate and p-value.

    Numbers and ordered categories get the Mann–Whitney or the Kruskal–Wallis test, and other
    columns get Fisher's.

    Parameters
    ----------
    values : list of str, optional
        The columns, in the table's order. By default they are all but the groups and identifiers.
    categorical : list of str, optional
        Columns whose numbers are only codes, or whose order is to be ignored.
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
    options["rng"] = Settings.check(**options).seed
    roles, attrs = [group] if by is None else [group, by], frame.attrs
    categorical = [categorical] if isinstance(categorical, str) else list(categorical)
    if (count := attrs.get("count")) in list(frame.columns):
        frame = frame.iloc[repeat_rows(frame[count], f"column {count!r}")].drop(columns=count)
    names = [values] if isinstance(values, str) else values
    names = [name for name in frame.columns if name not in roles] if names is None else list(names)
    check_columns(frame, [*roles, *names, *(name for name in categorical if name not in names)])
    kinds = {name: _kind(frame[name], name in categorical) for name in names}
    frame, notes = _with_groups(frame.reset_index(drop=True), group, order)
    if values is None and (
        ids := [name for name in names if _is_identifier(frame[name], kinds[name])]
    ):
        names = [name for name in names if name not in ids]
        notes.append(f"Left out as identifiers or free text: {listed(ids)}.")
    if len(labels := tuple(frame[group].cat.categories)) < 2 or not names:
        raise ValueError(
            f"compare needs a column to test and two or more groups; found {listed(labels)}"
        )
    parts, more = ({None: frame}, []) if by is None else levels_of(frame, by)
    studies = tuple(
        Study(
            group,
            labels,
            tuple(np.bincount(own[group].cat.codes, minlength=len(labels)).tolist()),
            tuple(_variable(own, name, group, kinds[name], level, options) for name in names),
            adjust,
            (*attrs.get("notes", ()), *notes, *more),
            "" if by is None else f"{by} = {one}",
        )
        for one, own in parts.items()
    )
    return as_table(
        studies, by, names if by is None else [(one, name) for one in parts for name in names]
    )
