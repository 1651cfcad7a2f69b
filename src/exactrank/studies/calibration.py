"""How wrong the asymptotic test is, and any other approximation."""

import functools
import math
from typing import Any, Unpack

import numpy as np

from .. import checks
from ..design.table_layouts import TwoArms
from ..docstrings import public
from ..inference.distribution import NullDistribution
from ..procedures.registry import find
from ..procedures.results.result import Result
from .approximations import Approximation, by_name
from .designs import Subject, levels
from .entrants import is_listed
from .journal import Rows
from .runner import Study, StudyOptions, Task
from .tables import constant_columns
from .two_arms import TwoArmTest, arm_sizes

RELATIVE_TOLERANCE = 0.1
MAX_GAP_POINTS = 20_000
P_RANGE = 0.001, 0.1
# A relative error is sought at up to so many attainable values, or tails that are found one by one.
MAX_LISTED_POINTS, MAX_SINGLE_POINTS = 5000, 7
Table = tuple[np.ndarray, np.ndarray, str]


def largest_gap(table: Table, approximation: Approximation) -> tuple[float, str]:
    """Return the greatest distance between the two distribution functions, and its method."""
    support, pmf, method = table
    if not approximation.null.model.sd:
        return 0.0, method
    after = np.cumsum(pmf)
    # Both functions rise, so a coarse pass bounds the gap between its points.
    cdf = np.vectorize(approximation.cdf, [float])
    marks = np.unique(np.linspace(0, len(pmf) - 1, MAX_GAP_POINTS // 10).astype(int))
    limit = cdf(support[marks])
    gap = max((after[marks] - limit).max(), (limit - (after - pmf)[marks]).max())
    room = np.maximum(after[marks[1:]] - limit[:-1], limit[1:] - after[marks[:-1]])
    open_ = np.flatnonzero(np.repeat(room > gap, np.diff(marks)))
    if method != "exact":
        open_ = open_[:: 1 + len(open_) // MAX_GAP_POINTS]
    if len(open_):
        limit = cdf(support[open_])
        gap = max(gap, (after[open_] - limit).max(), (limit - (after - pmf)[open_]).max())
    return float(gap), method


def _points(
    null: NullDistribution, table: Table, ends: tuple[float, float]
) -> tuple[np.ndarray, str]:
    """Return rows of an attained value, its p-value between the ends, and that one's range."""
    support, pmf, method = table
    order = np.argsort(-null.turn(support), kind="stable")
    rough = null.pvalue(support[order]) if method == "exact" else np.cumsum(pmf[order])
    within = np.flatnonzero((rough >= ends[0]) & (rough <= ends[1]))
    if method == "exact" or not len(within):
        chosen = within[:: 1 + len(within) // MAX_LISTED_POINTS]
        return np.column_stack([support[order][chosen], *[rough[chosen]] * 3]), method
    places = rough.searchsorted(np.geomspace(*ends, MAX_SINGLE_POINTS)).clip(*within[[0, -1]])
    values = np.unique(support[order][places]).tolist()
    tails = null.tails(values)
    rows = [(t, tail.at_least, tail.low, tail.high) for t, tail in zip(values, tails, strict=True)]
    return np.array(rows), " and ".join(sorted({tail.origin.method for tail in tails}))


def _worst_error(approximation: Approximation, points: np.ndarray, method: str) -> dict[str, Any]:
    values, true, low, high = points.T
    pvalues = np.array(
        [approximation.pvalue(t) for t in values.tolist()] if len(points) else math.nan
    )
    errors = abs(pvalues / np.array([true, pvalues.clip(low, high), low, high]) - 1)
    worst = errors.max(1) if len(points) else np.full(4, math.nan)
    return {
        "max_relative_error": float(worst[0]),
        "max_relative_error_low": float(worst[1]),
        "max_relative_error_high": float(worst[2:].max()),
        "error_method": method,
    }


def _size(null: NullDistribution, approximation: Approximation, alpha: float) -> dict[str, Any]:
    columns = constant_columns(null, alpha)
    size = low = high = constant = math.nan
    if approximation.exists:
        constants = approximation.constants(alpha)
        tails, constant = [side.tail(value) for side, value in constants], constants[0][1]
        size, low, high = np.sum(
            [(tail.at_least, tail.low, tail.high) for tail in tails], 0
        ).tolist()
    if approximation.law is not None or not approximation.exists:
        columns["critical_value_asymptotic"] = constant
    return {"true_size": size, "true_size_low": low, "true_size_high": high, **columns}


def _rows(
    item: Subject,
    alphas: list[float],
    named: dict[str, Any] | None = None,
    p_range: tuple[float, float] = P_RANGE,
) -> Rows:
    null, rows = item.null, []
    each = {
        name: Approximation(given, null) for name, given in (named or {"": "asymptotic"}).items()
    }
    sizes = {
        (name, alpha): null.by_one_method(functools.partial(_size, null, rival, alpha))
        for name, rival in each.items()
        for alpha in alphas
    }
    tables = {law: law.table_or_sample() for law in {rival.null for rival in each.values()}}
    points = {law: _points(law, table, p_range) for law, table in tables.items() if named}
    for name, rival in each.items():
        gap, method = largest_gap(tables[rival.null], rival) if rival.exists else (math.nan, "")
        errors = _worst_error(rival, *points[rival.null]) if points and rival.exists else {}
        labels = item.columns | ({"approximation": name} if named else {})
        rows += [
            {**labels, "alpha": a, **sizes[name, a], **errors, "max_gap": gap, "gap_method": method}
            for a in alphas
        ]
    return rows


def _is_of_arms(test: Any) -> bool:
    procedure = test.procedure if isinstance(test, Result) else find(test)
    return bool(procedure) and isinstance(procedure.layout, TwoArms)  # type: ignore[union-attr]


def _along_the_null(study: Study, test: Any, designs: Any, alphas: list[float]) -> Any:
    """The null hypothesis leaves a risk open, so each of its values gets a row."""
    options = study.options
    if isinstance(test, Result):
        if designs is not None or options:
            raise ValueError("a result brings its own design and options; give alpha by keyword")
        designs, options = [test.sizes], {"alternative": test.alternative}
        options |= {"margin": test.margins[0]} if test.margins else {}
        options |= {"ordering": "fisher"} if "ordering" in test.changed_options else {}
    arms, cells = TwoArmTest.of(find(test), options, study.settings), arm_sizes(designs)
    tasks = [Task(arms.size_rows, (counts, alphas), {"options": arms.options}) for counts in cells]
    return study.run(
        {"test": arms.procedure.name, "designs": cells, "alpha": alphas, **options}, lambda: tasks
    )


@public
def calibrate(
    test: Any,
    designs: Any = None,
    alpha: Any = 0.05,
    *,
    approximations: Any = None,
    p_range: tuple[float, float] = P_RANGE,
    tolerance: float | None = None,
    ties: Any = None,
    pairwise: bool = False,
    **options: Unpack[StudyOptions],
) -> Any:
    """Measure the true size of the asymptotic test, or of several approximations.

    Parameters
    ----------
    test : str, callable, list or dict
        One test, or several of ours as `power_study` takes them.
    approximations : list, optional
        Any of "asymptotic", "chi2", "normal", "f", "beta", "gamma", "edgeworth" and "series", and
        functions from the `NullDistribution` to anything with `sf` and `isf`. Each gets its own
        rows, and its `max_relative_error`.
    p_range : (float, float)
        That error is the worst among the attainable p-values in this range.
    tolerance : float, optional
        The error in size that is acceptable. By default it is a tenth of alpha.

    Returns
    -------
    pandas.DataFrame
        It has a row for each design and level. `adequate_from` is the least total sample size from
        which every design examined is within the tolerance. For `risk_difference` and `risk_ratio`
        it has a row for each `share` of events in the second arm, with the `true_size` of the usual
        z test and the `size` of the exact one.

    Examples
    --------
    >>> calibrate("kruskal", [7, 7, 7])["true_size"].round(6).tolist()
    [0.044696]
    """
    if tolerance is not None:
        checks.probability("tolerance", tolerance)
    study = Study("calibration", options)
    if study.settings.is_asymptotic:
        raise ValueError(
            "calibrate measures the asymptotic test against the permutation distribution, "
            "so method cannot be 'asymptotic'"
        )
    if not is_listed(test) and _is_of_arms(test):
        if approximations or ties is not None or pairwise or tolerance or p_range != P_RANGE:
            raise ValueError("a test of two risks is calibrated by its designs and levels alone")
        return _along_the_null(study, test, designs, levels(alpha))
    named = None if approximations is None else by_name(approximations)
    least, most = checks.finite_vector("p_range", p_range, 2, "its two ends").tolist()
    if not 0 < least < most <= 1:
        raise ValueError(f"p_range must be two probabilities, the smaller first; got {p_range!r}")

    def identify(first: Subject) -> dict[str, Any]:
        """A function is known by a constant that it gives."""
        each = [
            Approximation(given, first.null).constants(0.05)[0][1] if callable(given) else given
            for given in (named or {}).values()
        ]
        return {"approximations": each, "p_range": [least, most]} if named else {}

    rows = functools.partial(_rows, named=named, p_range=(least, most))
    frame = study.run_over_laws(rows, test, designs, alpha, ties, pairwise, identify)
    curve = [frame[name] for name in ("test", "alpha", "approximation") if name in frame]
    frame["tolerance"] = tolerance or RELATIVE_TOLERANCE * frame["alpha"]
    frame["within_tolerance"] = (frame["true_size"] - frame["alpha"]).abs() <= frame["tolerance"]
    last_miss = frame["n"].where(~frame["within_tolerance"], 0).groupby(curve).transform("max")
    frame["adequate_from"] = (
        frame["n"].where(frame["n"] > last_miss).groupby(curve).transform("min").astype("Int64")
    )
    return frame
