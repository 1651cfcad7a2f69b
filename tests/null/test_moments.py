"""Moments and quantiles against brute force, and the series against counts."""

import itertools
import math

import numpy as np
import pytest
from cases import TESTS, case
from internals import exact_moments, lattice_points
from scipy import stats

import exactrank as er


@pytest.mark.parametrize("seed", range(4 * len(TESTS)))
def test_moments_and_quantiles_equal_those_of_the_listing(seed):
    problem = case(seed)
    null, law = problem.run(method="exact").null, np.sort(problem.law)
    scale = abs(law).max() + 1e-3
    for order in range(4):
        assert null.moment(order) == pytest.approx(np.mean(law**order), abs=1e-9 * scale**order)
    assert null.var() == pytest.approx(law.var(), abs=1e-9 * scale**2)
    for count in {1, len(law) // 3, len(law) // 2, len(law) - 1} - {0}:
        for q in (count / len(law), (count - 0.5) / len(law)):
            assert null.ppf(q) == pytest.approx(law[count - 1], abs=1e-9 * scale)
            assert null.isf(1 - q + 1e-15) == pytest.approx(law[count - 1], abs=1e-9 * scale)


@pytest.mark.parametrize(
    ("test", "design", "ties"),
    [
        ("kruskal", [3, 4, 6], [2, 1, 1, 3, 1, 5]),
        ("friedman", er.complete_blocks(4, 3), [[2, 2], [1, 1, 1, 1], [1, 3]]),
        ("skillings_mack", [[2, 2, 2]] * 2, None),
        ("jonckheere", [3, 4, 5], None),
        ("page", er.complete_blocks(4, 5), None),
    ],
)
def test_high_moments_need_no_count(test, design, ties):
    null = er.null_distribution(test, design, ties)
    want = [null.support**order @ null.pmf for order in range(13)]
    assert list(map(float, exact_moments(null.model, 12))) == pytest.approx(want, rel=1e-11)


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "asymptotic", "exact"])
def test_moments_are_exact_under_every_method(method):
    null = er.null_distribution("friedman", er.complete_blocks(9, 70), method=method)
    assert (null.mean(), null.var()) == pytest.approx((8, 2 * 8 * 69 / 70), rel=1e-14)


def test_quantiles_at_the_ends():
    null = er.null_distribution("mannwhitneyu", [20, 20])
    assert null.ppf([0, 1e-12, 1]).tolist() == null.isf([1, 1, 0]).tolist() == [0, 0, 400]
    assert np.isnan(null.ppf([-0.1, 1.1, np.nan])).all()


@pytest.mark.parametrize(("k", "total"), [(3, 0), (4, 2), (5, 3), (6, 1)])
def test_lattice_points_are_counted(k, total):
    points = np.stack(np.meshgrid(*[np.arange(-4, 6)] * (k - 1)), -1).reshape(-1, k - 1)
    squares = k * np.column_stack([points, total - points.sum(1)]).var(1)
    shells = np.rint((squares - lattice_points.least(k, total)) / 2).astype(int)
    assert lattice_points.shell_counts(k, total, 8) == pytest.approx(
        np.bincount(shells)[:8], abs=1e-8
    )


@pytest.mark.parametrize(
    ("test", "design", "closeness"),
    [
        ("kruskal", [16] * 3, 1e-4),
        ("kruskal", [7] * 4, 2e-4),
        ("kruskal", [12, 15, 19], 2e-3),
        ("friedman", er.complete_blocks(4, 40), 1e-4),
        ("van_der_waerden", [8] * 3, 1e-3),
    ],
)
def test_the_series_agrees_with_counts(test, design, closeness):
    counted = er.null_distribution(test, design)
    series = counted.using("series")
    for level in (0.4, 0.05, 0.01):
        true = counted.tail(t := counted.critical_value(level).value)
        found = series.tail(t)
        assert found.low < true.at_least < found.high and found.error_kind == "estimated"
        assert (found.at_least, found.above) == pytest.approx(true[:2], rel=closeness)
    assert 0.045 < counted.pvalue(series.critical_value(0.05).value) <= 0.05


@pytest.mark.parametrize("ties", [[38] + [1] * 10, [30, 12, 6]])
def test_the_series_declines_lumpy_data(ties):
    with pytest.raises(er.DeclinedError, match="lumpy"):
        er.null_distribution("kruskal", [12] * 4, ties, method="series").pvalue(11)
    with pytest.raises(er.DeclinedError, match="one score"):
        er.null_distribution("lepage", [12] * 4, method="series").pvalue(11)


@pytest.mark.parametrize(
    ("test", "sizes", "ties"),
    [
        ("ansari", [39] * 3, [19, 36, 44, 15, 3]),
        ("kruskal", [800] * 3, [300, 2100]),
        ("kruskal", [2000] * 3, [2500, 3500]),
    ],
)
def test_the_series_range_allows_for_scores_in_two_clusters(test, sizes, ties):
    counted = er.null_distribution(test, sizes, ties)
    for t in stats.chi2.isf([0.5, 0.2, 0.05, 0.01, 1e-3], 2):
        try:
            low, high = counted.using("series").tail(t).interval
        except er.DeclinedError as error:
            assert "lumpy" in str(error)
        else:
            assert low <= counted.pvalue(t) <= high


def test_the_series_is_closer_than_sampling_in_many_groups():
    samples = np.random.default_rng(0).normal(size=(7, 10)) + np.arange(7)[:, None] / 9
    result = er.kruskal(*samples, method="series")
    assert (result.method, result.error_kind) == ("series", "estimated")
    assert "an estimate" in str(result) and not result.is_proven
    low, high = er.kruskal(*samples, method="monte_carlo", rng=1).pvalue_interval
    assert low < result.pvalue < high and np.ptp(result.pvalue_interval) < (high - low) / 50
    assert len(er.kruskal(*samples).null.support) > 1000  # A list of values is still sampled.
    assert er.kruskal(*samples, n_resamples=999).method == "monte_carlo"
    far = er.null_distribution("kruskal", [10] * 7, method="auto", rng=1)
    assert far.tail(stats.chi2.isf(1e-5, 6)).origin.method != "series"


@pytest.mark.parametrize("k", [8, 30, 100])
def test_the_series_takes_no_two_valued_scores_for_ranks(k):
    """In groups of two, Q counts the groups whose two values lie on one side of the median."""
    samples = np.random.default_rng(2).permutation(2 * k).reshape(k, 2)
    n_high = int((samples >= k).all(1).sum())
    ways = [math.comb(k, j) * math.comb(k - j, j) * 2 ** (k - 2 * j) for j in range(k // 2 + 1)]
    result = er.brown_mood(*samples, rng=1)
    low, high = result.pvalue_interval
    assert low * (1 - 1e-9) <= sum(ways[n_high:]) / sum(ways) <= high * (1 + 1e-9)
    with pytest.raises(er.DeclinedError):
        result.null.using("series").tail(result.statistic)


def test_the_series_declines_more_groups_than_it_was_checked_on():
    with pytest.raises(er.DeclinedError, match="checked for up to 100 groups"):
        er.null_distribution("kruskal", [3] * 101, method="series").pvalue(120)


def test_two_halves_give_the_variance_where_the_responses_are_too_many_for_a_formula(only_engine):
    values = np.random.default_rng(0).normal(size=(40, 33))
    ranks = stats.rankdata(values, axis=0) - 20.5
    sums = ranks[list(itertools.combinations(range(40), 2))].sum(1)
    law = ((sums @ np.linalg.inv(np.cov(sums.T, bias=True))) * sums).sum(1)
    only_engine("split")
    null = er.rank_manova(values[:2], values[2:], method="exact").null
    assert exact_moments(null.model, 2) is None and null.var() == pytest.approx(law.var())
