"""The test of one column of a study, and its estimate."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...design.inputs.counts import as_categories
from ...design.observations import is_finite
from ...errors import ExactRankWarning
from ..by_name import analyze
from ..estimation.relative_effect import RELATIVE_EFFECT
from ..results import report, sentences
from ..results.result import Result
from . import variables
from .variables import Variable


class Roles(NamedTuple):
    """The columns that describe the design."""

    group: Any
    strata: Any = None
    cluster: Any = None

    @property
    def names(self) -> list[Any]:
        return [name for name in self if name is not None]


def _estimated(result: Result, level: float) -> dict[str, Any]:
    """Ordered categories have no shift, and get the chance that the first group is higher."""
    if (data := result.data) is None or len(data.labels) != 2:
        return {}
    if (estimate := result.estimate) is not None:
        interval, name = result.confidence_interval(level), report.estimate_name(result)
        texts = sentences.estimate_texts(result, interval)
    elif (
        result.test == "mannwhitneyu"
        and data.categories
        and not result.n_blocks
        and min(result.sizes) > 1
    ):
        assert RELATIVE_EFFECT.interval and RELATIVE_EFFECT.subject
        estimate = RELATIVE_EFFECT.estimate(data)
        interval = RELATIVE_EFFECT.interval(data, level, "two-sided")
        name = f"{RELATIVE_EFFECT.name}, {RELATIVE_EFFECT.subject(data)}"
        texts = [f"{x:.2f}" for x in (estimate, *interval)]
    else:
        return {}
    text = "{} ({} to {})".format(*texts)
    return {
        "estimate": estimate,
        "interval": interval,
        "estimate_name": name,
        "estimate_text": text,
    }


def _as_numbers(known: Any, name: Any, is_ordered: bool) -> tuple[Any, list[Any]]:
    """Return columns whose mean stands for a cluster: midranks, or each category's indicator."""
    vector = as_categories(known[name], f"column {name!r}")
    used, codes, counts = np.unique(vector.values, return_inverse=True, return_counts=True)
    if is_ordered or len(used) <= 2:
        return known.assign(**{str(name): (counts.cumsum() - counts / 2)[codes]}), [str(name)]
    shares = {f"{name} {at}": 1.0 * (codes == at) for at in range(1, len(used))}
    return known.assign(**shares), list(shares)


def _result(
    known: Any, name: Any, roles: Roles, kind: str, binary: str, k: int, options: Mapping[str, Any]
) -> Result:
    test, values = "mannwhitneyu" if k == 2 else "kruskal", [name]
    design = {"group": roles.group, "block": roles.strata, "cluster": roles.cluster}
    if kind == "numbers" and roles.cluster is not None:
        is_open = known[name].dtype.kind == "f" and not is_finite(known[name].to_numpy()).all()
        design["cluster_summary"] = "median" if is_open else "mean"
    elif roles.cluster is not None:
        known, values = _as_numbers(known, name, kind == "ordered")
        test = "rank_manova" if len(values) > 1 else test
    elif binary != "odds_ratio":
        test, is_ordered = binary, variables.is_ordered(known[name])
        design["event"] = known[name].max() if is_ordered else None
    elif kind in ("categories", "binary"):
        test = "fisher_exact" if roles.strata is None else "mantel_haenszel"
        if kind == "binary":
            design["event"] = known[name].max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExactRankWarning)  # The table shows the cautions.
        return analyze(known, test, values, **design, **options)


def variable_of(
    frame: Any,
    name: Any,
    roles: Roles,
    kind: str,
    binary: str,
    level: float,
    options: Mapping[str, Any],
) -> Variable:
    """`kind` is "numbers", "ordered", "categories", or "binary" for two ordered values.

    `binary` names the estimate that a column with two values gets.
    """
    column, groups = frame[name], frame[roles.group].cat
    members = [groups.codes.to_numpy() == at for at in range(len(groups.categories))]
    sizes = tuple(int(column[rows].count()) for rows in members)
    limits = frame.attrs.get("detection_limits", {}).get(name)
    lines = () if kind == "numbers" else variables.counts(column, members)
    if not lines:
        cells = (
            variables.medians(column, members, limits) if kind == "numbers" else ("",) * len(sizes)
        )
        lines = ((None, cells),)
    if (k := sum(size > 0 for size in sizes)) < 2:
        return Variable(name, sizes, lines, None)
    known = frame.loc[column.notna(), [name, *roles.names]]
    known.attrs = {"detection_limits": {name: limits}} if limits else {}
    result = _result(known, name, roles, kind, binary, k, options)
    has_own_scale = kind == "numbers" or roles.cluster is None
    return Variable(
        name,
        sizes,
        lines,
        result,
        level=level,
        **_estimated(result, level) if has_own_scale else {},
    )
