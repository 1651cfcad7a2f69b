"""Tests of tables of counts, which with fixed margins are fully tied permutation problems."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.cells import check_size
from ...design.counts import Counts
from ...design.inputs.labels import as_numbers
from ...design.observations import Observations
from ...design.table_layouts import SquareTables, Tables
from ...docstrings import public
from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...statistics.scores import ScoreColumn
from ...statistics.scoring import as_matrix
from ...statistics.standardized import quadratic
from ...statistics.tables.cell_sums import CellSums, Term
from ...statistics.tables.first_cells import FirstCells
from ...text import listed
from ..counts import batch, litters
from ..counts.odds_ratio import ODDS_RATIO, odds_words, sample_odds_ratio
from ..estimation.effect_sizes import CRAMERS_V
from ..options import INCREASING, ManyTableOptions, Side, TableOptions, TrendSide, TwoSidedRule
from ..parsing import parse_call
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..run import observe_samples, run_test
from .linear_trend import LINEAR_TREND, doses_of, doses_used

TERMS = {"pearson": Term.PEARSON, "log-likelihood": Term.LIKELIHOOD}
EVENT = {"events": Flag("column", "the category that is counted", "event")}
of_counts = functools.partial(Procedure, layout_type=Tables, depends_on="ties", flags=EVENT)


def on_table(procedure: Procedure, table: Any, keywords: Mapping[str, Any]) -> Any:
    call = parse_call(procedure, keywords, ["labels", "order", "adjust", "executor", "strata_axis"])
    if not procedure.needs.blocked and batch.is_batch(table):
        return batch.on_tables(procedure, table, call)
    if call.adjust is not None or call.executor is not None:
        raise ValueError("adjust and executor are for many tables; give an array of them")
    return run_test(procedure, observe_samples(procedure, [table], call), call)


def _is_two_by_two(data: Counts) -> bool:
    return data.tables.shape[1:] == (2, 2)


def _first_cells(data: Counts) -> FirstCells:
    return FirstCells(data.counts, data.tables[:, :, 0].sum(1))


def _fisher(data: Counts) -> Model:
    if _is_two_by_two(data):
        return _first_cells(data)
    return CellSums(data.counts, data.runs, Term.FISHER.value)


def _odds_direction(result: Result, sign: str) -> str:
    assert isinstance(result.data, Counts)
    return odds_words(result.data, sign)


FISHER_EXACT = register(
    of_counts(
        "fisher_exact",
        "Fisher's",
        _fisher,
        two_sided="probability",
        estimand=ODDS_RATIO,
        effect_size=CRAMERS_V,
        in_tables="fisher",
        shown=lambda data: (
            float(sample_odds_ratio(data.tables[0])) if _is_two_by_two(data) else None
        ),
        variable="the first cell of the table, and not the odds ratio",
        details=lambda data: {
            "statistic used": "sample odds ratio" if _is_two_by_two(data) else "Freeman-Halton"
        },
        direction=_odds_direction,
    )
)


@public
def fisher_exact(
    table: Any,
    alternative: Side | None = "two-sided",
    *,
    two_sided: TwoSidedRule = "probability",
    **options: Unpack[ManyTableOptions],
) -> Any:
    """Fisher's test of a 2 × 2 table, and Freeman and Halton's of any larger one.

    The null hypothesis is that all groups have the same shares of the categories. The p-value is
    the chance of the tables, with these margins, that are no more probable than this one.

    Parameters
    ----------
    alternative : {"two-sided", "less", "greater"}
        For 2 × 2, "greater" means an odds ratio above 1.
    two_sided : {"probability", "doubled", "distance"}
        For 2 × 2: the tables that are no more probable, twice the smaller tail, or those whose
        first cell is as far from its mean.

    Returns
    -------
    Result or Results
        For 2 × 2, the statistic is the sample odds ratio and `estimate` is the conditional one.
        Otherwise the statistic is -2 log of the table's chance, moved to have a chi-square limit.

    Examples
    --------
    >>> fisher_exact([[3, 1], [1, 3]], "greater").pvalue
    0.24285714285714285
    >>> fisher_exact([[3, 0, 0], [0, 2, 1], [0, 0, 2]]).pvalue_fraction
    Fraction(1, 40)
    """
    keywords = {**options, "alternative": alternative, "two_sided": two_sided}
    in_full = functools.partial(on_table, FISHER_EXACT, keywords=keywords)
    return batch.at_once(FISHER_EXACT, table, keywords, in_full) or in_full(table)


def _chi_square(data: Counts, lambda_: str = "pearson") -> CellSums:
    name = {1: "pearson", 0: "log-likelihood"}.get(lambda_, lambda_)  # type: ignore[call-overload]
    return CellSums(data.counts, data.runs, TERMS[checks.one_of("lambda_", name, TERMS)].value)


CHI2_CONTINGENCY = register(
    of_counts(
        "chi2_contingency",
        "Chi-square",
        _chi_square,
        effect_size=CRAMERS_V,
        flags=EVENT
        | {"lambda_": Flag("text", "pearson, or log-likelihood for the G test", "lambda")},
    )
)


@public
def chi2_contingency(
    table: Any,
    lambda_: Literal["pearson", "log-likelihood"] = "pearson",
    **options: Unpack[ManyTableOptions],
) -> Any:
    """Pearson's X², or the likelihood ratio G², with its permutation p-value.

    The null hypothesis is that all groups have the same shares of the categories. For 2 × 2,
    `continuity=True` gives the asymptotic p-value Yates's correction. X² = Σ (O − E)² / E, and G² =
    2 Σ O log(O / E).

    Parameters
    ----------
    lambda_ : {"pearson", "log-likelihood"}
        The statistic.

    Returns
    -------
    Result or Results
        `pvalue_asymptotic` is the usual chi-square test's.

    Examples
    --------
    >>> result = chi2_contingency([[3, 0, 0], [0, 2, 1], [0, 0, 2]])
    >>> result.pvalue_fraction, round(result.pvalue_asymptotic, 4)
    (Fraction(1, 40), 0.021)
    """
    return on_table(CHI2_CONTINGENCY, table, {**options, "lambda_": lambda_})


def _of_categories(data: Observations) -> ScoreModel:
    """Return the quadratic form of all categories' counts but the last, which they determine."""
    codes = data.values[:, 0]
    used = np.flatnonzero(np.bincount(codes))
    shown = used[: max(1, len(used) - 1)]
    columns = [ScoreColumn((codes == code).astype(np.int64), True, 1.0) for code in shown]
    return quadratic(as_matrix(data, columns))


MANTEL_HAENSZEL = register(
    of_counts(
        "mantel_haenszel",
        "Mantel-Haenszel",
        lambda data: _first_cells(data) if isinstance(data, Counts) else _of_categories(data),
        blocked=True,
        derive=lambda data: data if _is_two_by_two(data) else data.expanded(),
        two_sided="probability",
        estimand=ODDS_RATIO._replace(name="common conditional odds ratio"),
        direction=_odds_direction,
    )
)


@public
def mantel_haenszel(
    tables: Any,
    alternative: Side | None = "two-sided",
    *,
    two_sided: TwoSidedRule = "probability",
    **options: Unpack[TableOptions],
) -> Result:
    """The test of tables in strata, each with its margins fixed.

    The null hypothesis is that all groups have the same shares of the categories within each
    stratum. For 2 × 2 the statistic is the sum of the first cells, and `estimate` is the common
    odds ratio. Larger tables get the quadratic form of general association.

    Parameters
    ----------
    tables : sequence or mapping of tables
        One for each stratum. An array is strata × groups × categories. In a frame with two levels
        of row labels, the outer level is the strata.
    alternative : {"two-sided", "less", "greater"}
        For 2 × 2, "greater" means an odds ratio above 1.
    two_sided : {"probability", "doubled", "distance"}
        As in `fisher_exact`.

    Examples
    --------
    >>> mantel_haenszel([[[2, 0], [0, 2]], [[2, 0], [0, 1]]], "greater").pvalue_fraction
    Fraction(1, 18)
    """
    keywords = {**options, "alternative": alternative, "two_sided": two_sided}
    return on_table(MANTEL_HAENSZEL, tables, keywords)


def _discordant_pairs(data: Counts) -> Observations:
    """Return blocks of two. If there are none, one concordant pair stands for them."""
    cells = data.tables[0] - np.diag(data.tables[0].diagonal())
    check_size(2 * int(cells.sum()), 1, 2)
    if not cells.any():
        return Observations.of_table(np.zeros((1, 2), np.int64))
    kinds = Observations.of_table(np.argwhere(cells))
    values, groups = (
        column.reshape(-1, 2).repeat(cells[cells > 0], axis=0)
        for column in (kinds.values, kinds.groups)
    )
    n = len(values)
    blocks, counts = np.arange(n).repeat(2), np.ones((n, 2), np.int64)
    return Observations(
        values.reshape(-1, 1), groups.ravel(), blocks, counts, (1, 2), range(1, n + 1)
    )


def _first_share(result: Any, sign: str) -> str:
    return f"share of {result.labels[0]} in the rows {sign} in the columns"


MCNEMAR = register(
    of_counts(
        "mcnemar",
        "McNemar",
        _of_categories,
        derive=_discordant_pairs,
        layout_type=SquareTables,
        direction=_first_share,
        details=lambda data: {
            "pairs": f"{data.tables.sum():,}, of which "
            f"{data.tables.sum() - data.tables[0].trace():,} discordant"
        },
    )
)


@public
def mcnemar(
    table: Any, alternative: Side | None = "two-sided", **options: Unpack[ManyTableOptions]
) -> Any:
    """McNemar's test of subjects who are classed twice, and Stuart and Maxwell's for more classes.

    The null hypothesis is that the two times are exchangeable, so each discordant pair is turned
    either way. For two classes the statistic is (b − c)² / (b + c).

    Parameters
    ----------
    table : array_like or DataFrame
        A square table: the first class in the rows, and the second in the columns.
    alternative : {"two-sided", "less", "greater"}
        For two categories, "greater" means that the first is the more common in the rows.

    Returns
    -------
    Result or Results

    Examples
    --------
    >>> mcnemar([[12, 6], [0, 9]]).pvalue_fraction
    Fraction(1, 32)
    """
    return on_table(MCNEMAR, table, {**options, "alternative": alternative})


def _doses(data: Observations, doses: Any = None) -> np.ndarray:
    return doses_of("labels" if doses is None and as_numbers(data.labels) else doses, data.labels)


def _dosed_subjects(data: Observations, doses: Any = None) -> Observations:
    """Return the subjects of the groups that are not empty, labelled by their doses."""
    if isinstance(data, Counts) and data.tables.shape[2] > 2:
        raise ValueError(
            "cochran_armitage needs two categories, as its columns; "
            f"got {listed(data.categories or ())}. For ordered ones use jonckheere or linear_trend"
        )
    dosed = replace(
        data.expanded() if isinstance(data, Counts) else data,  # Clusters are their own subjects.
        labels=tuple(_doses(data, doses).tolist()),
        is_stratified=len(data.counts) > 1,
    )
    if len(filled := np.flatnonzero(data.counts.sum(0))) < 2:
        raise ValueError("cochran_armitage needs two groups that are not empty")
    return dosed.of_groups(filled.tolist())


def _share_direction(result: Any, sign: str) -> str:
    names = result.data.categories or result.data.sources["categories"]
    outcome = "column 2" if names == (1, 2) else names[-1]
    return f"share of {outcome} {'rises' if sign == '<' else 'falls'} with the dose"


COCHRAN_ARMITAGE = register(
    of_counts(
        "cochran_armitage",
        "Cochran-Armitage trend",
        lambda data, doses=None: LINEAR_TREND.build(data, list(data.labels), "values"),
        trend=True,
        derive=_dosed_subjects,
        direction=_share_direction,
        details=lambda data, doses=None: doses_used(data, _doses(data, doses)),
        flags=EVENT | {"doses": LINEAR_TREND.flags["doses"]},
        scores_strata=True,
        in_strata={"derive": _dosed_subjects},
    )
)


@public
def cochran_armitage(
    table: Any,
    doses: Any = None,
    *,
    alternative: TrendSide | None = INCREASING,
    two_sided: TwoSidedRule = "distance",
    cluster: Any = None,
    **options: Unpack[ManyTableOptions],
) -> Any:
    """The test of a trend in the share of the second column, by the sum of its subjects' doses.

    The null hypothesis is that all groups have the same share.

    Parameters
    ----------
    table : array_like or DataFrame
        A row for each dose, and two columns.
    doses : sequence or mapping, optional
        A number for each row. By default they are the rows' labels if those are numbers, and else
        1, 2, and so on.
    cluster : bool or sequence, optional
        True if each row is a litter, or else the label of each row's litter. `doses` then has each
        row's dose. Whole litters are permuted, each with its share of events.

    Returns
    -------
    Result or Results

    Examples
    --------
    >>> cochran_armitage([[3, 0], [2, 1], [0, 3]], doses=[0, 10, 30]).pvalue_fraction
    Fraction(1, 42)
    """
    keywords = {**options, "doses": doses, "alternative": alternative, "two_sided": two_sided}
    if cluster is None or cluster is False:
        return on_table(COCHRAN_ARMITAGE, table, keywords)
    call = parse_call(COCHRAN_ARMITAGE, keywords, ["labels", "order"])
    return run_test(COCHRAN_ARMITAGE, *litters.of_table(COCHRAN_ARMITAGE, table, cluster, call))
