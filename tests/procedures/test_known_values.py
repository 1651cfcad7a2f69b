"""Figures from the papers, from other software and from closed forms."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from internals import covariance, model_base
from scipy import stats

import exactrank as er


def test_plant_growth(plants):
    result = er.analyze(plants, "kruskal", "weight")
    scipy = stats.kruskal(*(rows["weight"] for _, rows in plants.groupby("group")))
    assert (result.statistic, result.pvalue_asymptotic) == pytest.approx(tuple(scipy))
    assert (result.method, result.pvalue) == ("exact", pytest.approx(0.01459216814, abs=1e-11))


@pytest.mark.slow
def test_barley(examples):
    """The count is from a separate listing of all 120**5 arrangements in integer arithmetic."""
    frame = pd.read_csv(examples / "barley.csv")
    result = er.analyze(
        frame, "sen", ["yield_1931", "yield_1932"], "variety", "location", method="exact"
    )
    assert result.pvalue_fraction == Fraction(1_050_841_934, 120**5)
    assert (result.df, round(result.pvalue_asymptotic, 4)) == (8, 0.0684)


def test_wheat_moments_as_printed_by_rublik(wheat):
    result = er.analyze(wheat, "skillings_mack", "yield", "fertilizer", "area", method="asymptotic")
    scores, data = result.null.model.scores, result.data
    (unit,) = scores.units
    assert scores.sums(data.groups)[:, 0] * unit == pytest.approx(
        [-26.6111, 6.3681, -33.5176, -4.9771, 58.7377], abs=5e-5
    )
    sigma = covariance(scores) * unit**2
    assert sigma == pytest.approx(
        np.array(
            [
                [162, -18, -37, -50, -57],
                [-18, 176, -35, -55, -68],
                [-37, -35, 260, -92, -96],
                [-50, -55, -92, 379, -182],
                [-57, -68, -96, -182, 403],
            ]
        )
    )
    assert np.arange(1, 6) @ sigma @ np.arange(1, 6) == pytest.approx(3053)


def test_wheat_trend_is_bounded_by_default(wheat):
    result = er.analyze(wheat, "skillings_mack_trend", "yield", "fertilizer", "area")
    low, high = result.pvalue_interval
    assert (result.method, round(result.statistic, 4)) == ("bounded", 2.8840)
    assert 0.001769 < low < high == result.pvalue < min(low + 1e-6, 0.001771)


def test_wheat_comparisons_as_printed_by_rublik(wheat):
    result = er.analyze(wheat, "skillings_mack", "yield", "fertilizer", "area", method="asymptotic")
    comparisons = result.pairwise()
    assert round(comparisons.critical_value, 4) == 3.8577
    assert comparisons.table.query("reject")[["group1", "group2"]].to_numpy().tolist() == [
        [1, 5],
        [3, 5],
    ]


def test_durbins_statistic_is_a_special_case():
    rng, t, k, r = np.random.default_rng(1), 5, 3, 6
    table = np.full((10, t), np.nan)
    for row, members in zip(table, itertools.combinations(range(t), k), strict=True):
        row[list(members)] = rng.normal(size=k)
    sums = np.nansum(stats.rankdata(table, axis=1, nan_policy="omit"), axis=0)
    durbin = 12 * (t - 1) / (r * t * (k * k - 1)) * ((sums - r * (k + 1) / 2) ** 2).sum()
    for weighting in ("standardized", "none"):
        result = er.skillings_mack(table, weighting=weighting, method="asymptotic")
        assert result.statistic == pytest.approx(durbin)


def test_mack_skillings_statistic_is_a_special_case():
    n, k, c = 4, 3, 2
    values = np.random.default_rng(2).normal(size=(n, k * c))
    sums = stats.rankdata(values, axis=1).reshape(n, k, c).mean(2).sum(0)
    mack_skillings = 12 / (k * (n * k * c + n)) * (sums**2).sum() - 3 * (n * k * c + n)
    blocks, treatments, _ = np.indices((n, k, c)).reshape(3, -1)
    assert er.skillings_mack(values.ravel(), treatments, blocks).statistic == pytest.approx(
        mack_skillings
    )


def test_classical_skillings_mack_statistic_is_a_special_case():
    table = np.random.default_rng(3).normal(size=(6, 4))
    table[[0, 1, 1, 4], [2, 0, 3, 1]] = np.nan
    present = ~np.isnan(table)
    sizes = present.sum(1, keepdims=True)
    ranks = stats.rankdata(table, axis=1, nan_policy="omit")
    a = np.nansum(np.sqrt(12 / (sizes + 1)) * (ranks - (sizes + 1) / 2), axis=0)
    meetings = present.T @ present.astype(int)
    sigma = np.diag(meetings.sum(1)) - meetings
    assert er.skillings_mack(table).statistic == pytest.approx(a @ np.linalg.pinv(sigma) @ a)


def test_agrees_with_scipy_where_the_conventions_do():
    rng = np.random.default_rng(4)
    x, y, table = rng.normal(size=11), rng.normal(size=14), rng.normal(size=(7, 5))
    for side in ("less", "greater"):
        assert er.kruskal(x, y, alternative=side).pvalue == pytest.approx(
            stats.mannwhitneyu(x, y, alternative=side, method="exact").pvalue
        )
        assert er.ansari(x, y, alternative=side).pvalue == pytest.approx(
            stats.ansari(x, y, alternative=side).pvalue, rel=1e-6
        )
    assert er.mood(x.round(), y.round()).z == pytest.approx(
        stats.mood(x.round(), y.round()).statistic
    )
    page = stats.page_trend_test(table, method="exact")
    assert (er.page(table).statistic, er.page(table).pvalue) == pytest.approx(
        (page.statistic, page.pvalue)
    )
    assert er.friedman(table.round()).statistic == pytest.approx(
        stats.friedmanchisquare(*table.round().T).statistic
    )


def test_range_law_matches_scipy():
    limit = er.kruskal([1, 2], [3, 4], [5, 6], [7, 8]).pairwise().null.asymptotic
    assert limit.sf([0.5, 3, 6]) == pytest.approx(
        stats.studentized_range.sf([0.5, 3, 6], 4, np.inf)
    )


def test_far_tails_keep_twelve_digits():
    result = er.kruskal(range(15), range(15, 30), range(30, 45), method="exact")
    assert result.pvalue == pytest.approx(6 / result.n_arrangements, rel=1e-12, abs=0)
    assert er.page([[1, 2, 3, 4]] * 150).pvalue == pytest.approx(24.0**-150, rel=1e-12, abs=0)
    assert er.friedman([[1, 2, 3]] * 200).pvalue == pytest.approx(6.0**-199, rel=1e-12, abs=0)


@pytest.mark.parametrize("n", [600, 20_000])
def test_two_values_give_the_hypergeometric_tail_past_1e308_arrangements(n):
    ones = n // 2 + 3 * math.isqrt(n)
    x, y = np.arange(n) < ones, np.arange(n) < n - ones
    result = er.kruskal(x, y, alternative="greater", method="exact")
    term, total = math.comb(n, ones), 0
    for count in range(ones, n + 1):
        term, total = term * (n - count) // (count + 1), total + term**2
    assert result.pvalue == pytest.approx(total / math.comb(2 * n, n), rel=1e-12, abs=0)


def test_a_p_value_past_floating_point_is_a_bound_and_not_zero():
    result = er.page([[1, 2, 3, 4]] * 400)
    assert result.pvalue_interval == (0, result.pvalue) != (0, 0)
    assert "upper bound" in str(result)


@pytest.mark.parametrize("engine", [None, "split"])
def test_rational_statistics_are_told_apart_inside_the_tolerance(engine, only_engine, monkeypatch):
    samples = [1, 4, 4, 9], [2, 3, 7, 11, 12], [5, 6, 8]
    if engine:
        only_engine(engine)
    right = [test(*samples).pvalue_fraction for test in (er.kruskal, er.lepage)]
    monkeypatch.setattr(model_base, "TOLERANCE", 0.05)
    results = [test(*samples) for test in (er.kruskal, er.lepage)]
    assert [result.pvalue_fraction for result in results] == right
    # A bare number has no such help.
    assert results[0].null.using("exact").pvalue(results[0].statistic) > right[0]


def test_alignment_keeps_decimal_ties():
    whole = np.random.default_rng(5).integers(0, 8, (5, 3))
    want = er.sen(whole)
    for table in (
        whole / 10,
        (whole / 10).astype(np.float32),
        (whole + 1234567) / 1000,
        np.char.add(whole.astype(str), "e-40").astype(float),
        whole + 2**60,
    ):
        assert (er.sen(table).statistic, er.sen(table).ties) == (want.statistic, want.ties)


def test_randomized_test_has_size_alpha():
    tables = itertools.product(
        *(itertools.permutations(row) for row in [(1, 4, 6), (0, 2, 9), (3, 3, 7)])
    )
    assert np.mean([er.sen(table).rejection_probability(0.1) for table in tables]) == pytest.approx(
        0.1
    )
