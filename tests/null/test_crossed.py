"""Crossed sampling against brute force and counts, on any threads and instruction set."""

import math

import numpy as np
import pytest
from cases import case
from internals import (
    ScoreModel,
    Shape,
    axes_of,
    exact_moments,
    far_sums,
    in_floats,
    machine,
    monte_carlo,
    policy,
    spectral_law,
)

import exactrank as er

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")


def of_score_sums(seed, shapes=tuple(Shape)):
    problems = map(case, range(seed * 7, 999))
    for problem in problems:
        null = problem.run(method="asymptotic").null
        if (
            isinstance(null.model, ScoreModel)
            and np.ptp(problem.law) > 1e-9
            and null.model.shape in shapes
        ):
            return problem, null
    raise AssertionError


def holds(interval, true):
    """The interval is widened by half, so that a 99% one does not fail by chance."""
    low, high = interval
    return low - (high - low) / 4 - 1e-12 <= true <= high + (high - low) / 4 + 1e-12


@pytest.mark.parametrize("seed", range(60))
def test_the_interval_holds_the_brute_force_pvalue(seed):
    problem, _ = of_score_sums(seed)
    result = problem.run(method="crossed", precision=0.01, rng=seed)
    assert (result.method, result.error_kind, result.seed) == ("crossed", "sampled", seed)
    assert holds(result.pvalue_interval, float(problem.pvalue))


@pytest.mark.parametrize("seed", range(60))
def test_the_moments_in_floats_are_those_of_all_arrangements(seed):
    problem, null = of_score_sums(seed, [Shape.SQUARES, Shape.SIGNED])
    model = null.model.informative()
    covariance, third, fourth = in_floats.cumulants(model.scores, axes_of(model))
    law, total = np.asarray(problem.law, float) - model.origin, covariance.trace()
    squares = law if model.shape == Shape.SQUARES else law**2
    assert total == pytest.approx(squares.mean())
    assert 2 * (covariance**2).sum() + fourth == pytest.approx(squares.var(), abs=1e-9 * total**2)
    if model.shape == Shape.SIGNED:
        assert third == pytest.approx((law**3).mean(), abs=1e-9 * total**1.5)


@pytest.mark.parametrize(
    ("test", "design", "order"),
    [("lepage", [3, 4, 3], 6), ("kruskal", [1, 2, 5], 6), ("van_der_waerden", [900, 40, 7], 0)],
)
def test_six_moments_of_one_or_two_scores(test, design, order):
    null = er.null_distribution(test, design)
    model = null.model
    scores = (model.scores.values - model.scores.values.mean(0)) @ model.form.right
    moments = in_floats.of_one_way(model.counts[0], scores @ [1, 1j][: scores.shape[1]], 6)
    want = [null.support**r @ null.pmf for r in range(7)] if order else exact_moments(model, 6)
    assert moments == pytest.approx(list(map(float, want)), rel=1e-10)


LARGER = [
    ("kruskal", [20, 15, 25], {}),
    ("kruskal", [30, 30, 30], {"ties": [10, 30, 35, 15]}),
    ("lepage", [25, 30], {}),
    ("mannwhitneyu", [40, 55], {"alternative": "less"}),
    ("friedman", er.complete_blocks(4, 25), {}),
    ("van_elteren", [[14, 9], [20, 22], [2, 1]], {}),
    ("spearman", 12, {}),
]


@pytest.mark.parametrize(("test", "design", "options"), LARGER)
def test_several_thresholds_share_a_run_and_are_close(test, design, options):
    null = er.null_distribution(test, design, **options)
    thresholds = [null.critical_value(alpha).value for alpha in (0.3, 0.05, 0.002)]
    tails = null.using("crossed", rng=1).tails(thresholds)
    for tail, counted in zip(tails, null.tails(thresholds), strict=True):
        assert holds(tail.interval, counted.at_least)
        assert tail.high - tail.low <= 2e-3 * max(tail.at_least, 0.01)
        assert tail.above == pytest.approx(counted.above, abs=tail.high - tail.low)


@pytest.mark.parametrize(("test", "design", "options"), [*LARGER[:5], ("kruskal", [4, 4, 4], {})])
def test_a_critical_value_has_its_stated_size(test, design, options):
    null = er.null_distribution(test, design, **options)
    cut, counted = null.using("crossed", rng=2).critical_value(0.05), null.critical_value(0.05)
    assert cut.method == "crossed" and cut.size <= 0.05
    assert holds(cut.size_interval, null.pvalue(cut.value))
    assert null.pvalue(cut.value) <= 0.05 and cut.size == pytest.approx(counted.size, abs=4e-4)
    low, high = cut.value_interval
    assert low - 1e-9 <= counted.value <= high + 1e-9 or cut.value == pytest.approx(counted.value)


def test_a_coarse_law_gets_its_own_constant_and_gamma():
    null = er.null_distribution("kruskal", [3, 3, 4])
    cut, counted = null.using("crossed", rng=1).critical_value(0.05), null.critical_value(0.05)
    assert (cut.value, cut.boundary) == pytest.approx((counted.value, counted.boundary))
    assert cut.gamma == pytest.approx(counted.gamma, abs=0.03)


@pytest.mark.parametrize("rules", [{}, {"control": 1, "alternative": "less"}, {"step_down": True}])
def test_the_maxima_of_comparisons(rules):
    result = er.kruskal([9, 7, 8, 3, 11], [1, 2, 4, 6], [3, 5, 10, 12], [0, 2, 2])
    crossed = result.pairwise(**rules, method="crossed", precision=0.01, rng=1)
    assert crossed.method == "crossed"
    counted = result.pairwise(**rules).table["pvalue"]
    assert all(map(holds, crossed.pvalue_intervals, counted))


def test_threads_change_nothing_and_instruction_sets_only_the_last_digits(monkeypatch):
    samples = np.random.default_rng(0).normal(size=(4, 15)).round(1)
    want = er.lepage(*samples, method="crossed", rng=5, workers=1)
    assert er.lepage(*samples, method="crossed", rng=5, workers=3).to_dict() == want.to_dict()
    for name in machine.instruction_sets():
        monkeypatch.setenv("EXACTRANK_SIMD", name)
        result = er.lepage(*samples, method="crossed", rng=5)
        assert result.pvalue == pytest.approx(want.pvalue, rel=1e-6)


def test_shift_scale_mirror_and_row_order_change_nothing():
    rng = np.random.default_rng(3)
    samples = rng.normal(size=(5, 200)) + np.arange(5)[:, None] * 0.04
    want = er.lepage(*samples, rng=1)
    assert want.method == "crossed"
    assert er.lepage(*rng.permuted(3 * samples + 7, axis=1), rng=1).pvalue == want.pvalue
    assert holds(er.lepage(*-samples[::-1], rng=2).pvalue_interval, want.pvalue)


def test_auto_is_close_but_n_resamples_still_means_plain_draws():
    samples = np.random.default_rng(5).normal(size=(5, 30)).round(1)
    result = er.lepage(*samples, rng=1)
    assert result.method == "crossed" and np.ptp(result.pvalue_interval) <= 2e-3 * result.pvalue
    assert "crossed, seed 1" in str(result) and "exact" not in result.sentence()
    assert result.null.pmf.sum() == pytest.approx(1)
    assert er.lepage(*samples, n_resamples=999).method == "monte_carlo"
    assert er.critical_table("lepage", [12] * 4, rng=1)["method"].tolist() == ["crossed"]


def test_what_it_cannot_do_is_declined_or_called_a_bound():
    with pytest.raises(er.DeclinedError, match="score sums"):
        er.jonckheere([1, 2], [3, 4], [5, 6], method="crossed")
    result = er.kruskal(range(40), range(40, 80), range(80, 120), method="crossed", rng=1)
    assert result.is_upper_bound and result.pvalue_interval[0] == 0


@pytest.mark.parametrize("seed", range(40))
def test_the_far_bound_is_above_every_counted_tail(seed):
    _, null = of_score_sums(seed, [Shape.SQUARES, Shape.GREATEST])
    if seed < 4:
        null = er.null_distribution("kruskal", [60 + seed, 50, 40], [70, 80 + seed])
    for t in null.using("exact").support[[-1, -2, len(null.using("exact").support) // 2]]:
        assert far_sums.log_bound(null.model, t) >= math.log(null.using("exact").pvalue(t))


def test_a_tail_below_floats_is_bounded_at_once_and_not_far_too_high():
    rng = np.random.default_rng(0)
    result = er.kruskal(*(rng.normal(0.6 * j, size=10_000) for j in range(3)))
    assert (result.method, result.error_kind, result.is_upper_bound) == ("bounded", "proven", True)
    assert -result.statistic / 2 < result.log10_pvalue * math.log(10) < -result.statistic / 5


@pytest.mark.parametrize("doses", [[0, 1, 3], [5, 1, 2]])
@pytest.mark.parametrize("effect", [0, 0.2, 0.8])
def test_a_tilted_contrast_of_three_groups_holds_its_count(doses, effect, monkeypatch):
    monkeypatch.setattr(spectral_law, "LONGEST_TILT", 0.05)
    rng = np.random.default_rng(1)
    samples = [
        rng.normal(effect * x, size=n).round(1) for n, x in zip([40, 55, 45], doses, strict=True)
    ]
    options = {"doses": doses, "alternative": "two-sided"}
    tilted = er.linear_trend(*samples, **options, method="spectral")
    low, high = tilted.pvalue_interval
    assert low <= er.linear_trend(*samples, **options, method="exact").pvalue <= high < 1.001 * low


@pytest.mark.parametrize(("b", "c"), [(5000, 5201), (9000, 8001), (501_000, 500_000)])
def test_mcnemar_of_very_many_pairs_is_the_binomial_sum(b, c):
    from scipy.stats import binomtest

    assert er.mcnemar([[7, b], [c, 3]]).pvalue == pytest.approx(binomtest(b, b + c).pvalue, 1e-11)


def test_few_hits_give_the_estimate_with_its_interval(monkeypatch):
    monkeypatch.setattr(monte_carlo, "DEFAULT_SECONDS", 0)
    monkeypatch.setattr(policy, "BUDGET", 0)
    monkeypatch.setattr(policy, "RESOLVING_SECONDS", 0)
    x = np.random.default_rng(0).normal(size=300)
    result = er.permutation_test(
        (x + 0.2, x), lambda x, y, axis: x.mean(axis) - y.mean(axis), alternative="greater", rng=1
    )
    low, high = result.pvalue_interval
    assert low < result.pvalue < high and not result.is_upper_bound
    assert "n_resamples" in str(result)


def test_plain_draws_close_a_pvalue_of_one_that_crossing_leaves_wide():
    result = er.lepage(*[np.arange(300) % 17] * 8, rng=1)
    assert result.pvalue_interval[0] > 0.999
