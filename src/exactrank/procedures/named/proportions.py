"""Exact unconditional tests of two risks, and Zelen's test of equal odds ratios."""

from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.counts import Counts
from ...design.inputs.counts import CrossTable, whole_counts
from ...design.table_layouts import TwoArms
from ...docstrings import public
from ...statistics.tables.equal_odds import EqualOdds
from ...statistics.tables.two_risks import TwoRisks
from ..counts.odds_ratio import ODDS_RATIO
from ..counts.risks import EVENT_NAME, RISK_DIFFERENCE, RISK_RATIO, arm_names, event_name
from ..options import RiskOptions, Side, StrataOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from .contingency import EVENT, of_counts, on_table

Ordering = Literal["score", "fisher"]
ORDERINGS = "score", "fisher"
WIDEST_RATIO = 1e6


def _model(data: Counts, margin: Any, is_ratio: bool, ordering: str, alternative: str) -> TwoRisks:
    low, high = (1 / WIDEST_RATIO, WIDEST_RATIO) if is_ratio else (-1, 1)
    if not checks.is_number(margin) or not low < margin < high:
        scale = "ratio of risks, such as 0.8" if is_ratio else "difference of risks, such as -0.1"
        raise ValueError(f"margin must be a {scale}, between {low:g} and {high:g}; got {margin!r}")
    if checks.one_of("ordering", ordering, ORDERINGS) == "fisher" and margin != is_ratio:
        raise ValueError("Fisher's ordering is for a test without a margin; use ordering='score'")
    (x1, x2), (n1, n2) = data.tables[0, :, 0].tolist(), data.counts[0].tolist()
    shows_lower = alternative == "less" or (alternative == "two-sided" and x1 * n2 < x2 * n1)
    return TwoRisks(data.counts, float(margin), is_ratio, ordering, False, shows_lower)


def _difference(
    data: Counts, margin: Any = 0, ordering: str = "score", alternative: str = "two-sided"
) -> TwoRisks:
    return _model(data, margin, False, ordering, alternative)


def _ratio(
    data: Counts, margin: Any = 1, ordering: str = "score", alternative: str = "two-sided"
) -> TwoRisks:
    return _model(data, margin, True, ordering, alternative)


def _boschloo(data: Counts, alternative: str = "two-sided") -> TwoRisks:
    return _model(data, 0, False, "fisher", alternative)


def _details(data: Counts, ordering: str = "score", **_: Any) -> dict[str, str]:
    used = {"score": "the score z", "fisher": "the logarithm of Fisher's one-sided p, with a sign"}
    return {
        "event": event_name(data),
        "reference": arm_names(data)[1],
        "statistic used": used[ordering],
    }


def _direction(result: Any, sign: str) -> str:
    (first, second), model = arm_names(result.data), result.null.model
    if model.margin != model.is_ratio:
        shifted = f"{second} {'-' if model.margin < 0 else '+'} {abs(model.margin):g}"
        second = f"{model.margin:g} × {second}" if model.is_ratio else shifted
    return f"risk of {event_name(result.data)} in {first} {sign} {second}"


def _of_risks(name: str, title: str, build: Any, **fields: Any) -> Procedure:
    shared: dict[str, Any] = {"layout_type": TwoArms, "direction": _direction, "details": _details}
    return register(of_counts(name, title, build, **shared | fields))


FLAGS = EVENT | {
    "margin": Flag("number", "the difference, or ratio, of the risks under the null hypothesis"),
    "ordering": Flag("text", " or ".join(ORDERINGS)),
}
DIFFERENCE = _of_risks(
    "risk_difference", "Risk difference", _difference, estimand=RISK_DIFFERENCE, flags=FLAGS
)
RATIO = _of_risks("risk_ratio", "Risk ratio", _ratio, estimand=RISK_RATIO, flags=FLAGS)
BOSCHLOO = _of_risks(
    "boschloo",
    "Boschloo's",
    _boschloo,
    estimand=RISK_DIFFERENCE,
    details=lambda data, **_: _details(data, "fisher"),
)


def _on_arms(procedure: Procedure, events: Any, totals: Any, keywords: dict[str, Any]) -> Any:
    if totals is None:
        if np.ndim(events) < 2:
            raise ValueError(f"{procedure.name} needs the totals of the two groups as well")
        return on_table(procedure, events, keywords)
    if hasattr(events, "keys") and np.ndim(events) < 2:  # A Series or a dict has the labels.
        labels = list(events.keys())
        if hasattr(totals, "keys") and set(totals.keys()) != set(labels):
            raise ValueError("events and totals must have the same labels")
        totals = [totals[label] for label in labels] if hasattr(totals, "keys") else totals
        events, keywords = [events[label] for label in labels], {"labels": labels} | keywords
    events, totals = whole_counts(events, "events"), whole_counts(totals, "totals")
    if events.shape[-1:] != (2,) or totals.shape not in (events.shape, (2,)):
        raise ValueError(
            "events and totals each need a number for each of two groups, or a row of two for each "
            f"of many trials; got the shapes {events.shape} and {totals.shape}"
        )
    if (events > totals).any():
        raise ValueError("a group has more events than its total; give the events first")
    tables = np.stack([events, totals - events], -1)
    named = CrossTable(tables[None], None, [EVENT_NAME, "no event"])
    return on_table(procedure, named if events.ndim == 1 else tables, keywords)


@public
def risk_difference(
    events: Any,
    totals: Any = None,
    margin: float = 0,
    alternative: Side | None = "two-sided",
    ordering: Ordering = "score",
    **options: Unpack[RiskOptions],
) -> Any:
    """The exact unconditional test of p₁ − p₂, with Chan and Zhang's interval.

    The null hypothesis is that p₁ − p₂ = margin. The statistic is z = (p̂₁ − p̂₂ − margin) / √(p̃₁ q̃₁
    / n₁ + p̃₂ q̃₂ / n₂), at the likeliest risks p̃ under it. A one-sided p-value is the greatest
    chance, over all such risks, of the tables that are at least as extreme. Two-sided doubles the
    smaller one. With no margin this is Barnard's test.

    Parameters
    ----------
    margin : float
        The difference under the null hypothesis. Non-inferiority by 10 points is `margin=-0.1` with
        "greater" if the event is good, and `margin=0.1` with "less" if it is bad.

    Returns
    -------
    Result or Results
        `pvalue` is the upper end of a proven range, which is narrower than 10⁻⁶ of it.

    Examples
    --------
    >>> result = risk_difference((7, 1), (15, 15))
    >>> round(result.pvalue, 6), [round(end, 4) for end in result.confidence_interval()]
    (0.016503, [0.0653, 0.6797])
    """
    tested = {"margin": margin, "alternative": alternative, "ordering": ordering}
    return _on_arms(DIFFERENCE, events, totals, {**options, **tested})


@public
def risk_ratio(
    events: Any,
    totals: Any = None,
    margin: float = 1,
    alternative: Side | None = "two-sided",
    ordering: Ordering = "score",
    **options: Unpack[RiskOptions],
) -> Any:
    """The exact unconditional test of p₁ / p₂, with Chan and Zhang's interval.

    The null hypothesis is that p₁ = margin × p₂. The statistic is z = (p̂₁ − margin p̂₂) / √(p̃₁ q̃₁ /
    n₁ + margin² p̃₂ q̃₂ / n₂), and the p-value is found as in `risk_difference`.

    Parameters
    ----------
    margin : float
        The ratio under the null hypothesis.

    Returns
    -------
    Result or Results

    Examples
    --------
    >>> [round(end, 2) for end in risk_ratio((7, 2), (15, 18)).confidence_interval()]
    [1.15, 39.43]
    """
    tested = {"margin": margin, "alternative": alternative, "ordering": ordering}
    return _on_arms(RATIO, events, totals, {**options, **tested})


@public
def barnard(
    events: Any, totals: Any, alternative: Side | None = "two-sided", **options: Unpack[RiskOptions]
) -> Any:
    """Barnard's test, which is `risk_difference` without a margin.

    The null hypothesis is that both groups have one risk. Tables are ordered by the pooled z.

    Examples
    --------
    >>> round(barnard((7, 1), (15, 15), "greater").pvalue, 6)
    0.008252
    """
    return _on_arms(DIFFERENCE, events, totals, {**options, "alternative": alternative})


@public
def boschloo(
    events: Any,
    totals: Any = None,
    alternative: Side | None = "two-sided",
    **options: Unpack[RiskOptions],
) -> Any:
    """Boschloo's test, which is `risk_difference` with `ordering="fisher"`.

    The null hypothesis is that both groups have one risk. Tables are ordered by Fisher's one-sided
    p-value, so it rejects whatever his one-sided test does. The interval inverts that ordering.

    Examples
    --------
    >>> round(boschloo((0, 2), (49, 50), "less").pvalue, 4)
    0.2126
    """
    return _on_arms(BOSCHLOO, events, totals, {**options, "alternative": alternative})


def _equal_odds(data: Counts) -> EqualOdds:
    if data.tables.shape[1:] != (2, 2) or len(data.tables) < 2:
        raise ValueError("zelen needs a table of 2 × 2 in each of two or more strata")
    return EqualOdds(data.counts, data.tables[:, :, 0].sum(1), int(data.tables[:, 0, 0].sum()))


ZELEN = register(
    of_counts(
        "zelen",
        "Zelen's equal odds ratios",
        _equal_odds,
        blocked=True,
        estimand=ODDS_RATIO._replace(name="common conditional odds ratio"),
        sides={"two-sided": "upper"},
    )
)


@public
def zelen(tables: Any, **options: Unpack[StrataOptions]) -> Result:
    """Zelen's test of whether an odds ratio differs between strata.

    The null hypothesis is that all strata have one odds ratio. Given all margins and the sum of the
    first cells, the p-value is the chance of the sets of tables that are no more probable. The
    statistic is 2 log(P_max / P), where P_max is the chance of the likeliest set.

    Parameters
    ----------
    tables : sequence or mapping of tables
        One of 2 × 2 for each stratum, as `mantel_haenszel` takes them.

    Examples
    --------
    >>> round(zelen([[[8, 3], [2, 7]], [[2, 6], [5, 3]], [[6, 2], [3, 5]]]).pvalue, 5)
    0.04296
    """
    return on_table(ZELEN, tables, options)
