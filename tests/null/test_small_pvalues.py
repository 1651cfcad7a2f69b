"""Tilting, multilevel sampling and the pruned search, against counts; and how `auto` goes on."""

import math
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from cases import TESTS, case
from internals import (
    DeclinedError,
    Tail,
    TiltedSectors,
    annealing,
    machine,
    methods,
    multilevel,
    near_separation,
    running,
    solver,
)

import exactrank as er

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "bench" / "multilevel_study.py"))


def shifted(seed, sizes, shift, decimals=9):
    rng = np.random.default_rng(seed)
    return [rng.normal(shift * g, size=n).round(decimals) for g, n in enumerate(sizes)]


def test_the_first_tails_of_the_multilevel_study():
    rows = [STUDY["compare"](seed, deepest=30) for seed in range(12)]
    assert sum(row["covers"] for row in rows) >= 11
    assert {row["engine"] for row in rows} == {"splitting", "annealing"}
    assert all(row["resolved"] for row in rows)


def test_multilevel_agrees_with_brute_force_for_every_kind_of_test():
    results = [(one.pvalue, one.run(method="multilevel", rng=1)) for one in map(case, range(90))]
    missed = [p for p, got in results if not got.pvalue_interval[0] <= p <= got.pvalue_interval[1]]
    assert len(missed) <= 3
    assert all(got.pvalue == pytest.approx(float(p), rel=0.25) for p, got in results)


def test_a_seed_gives_one_multilevel_result_on_any_threads():
    samples = shifted(0, [9, 14, 20, 30], 1.0, 1)
    first, *others = (
        er.kruskal(*samples, method="multilevel", rng=5, workers=n) for n in (1, 2, 5)
    )
    assert all(one.pvalue_interval == first.pvalue_interval for one in others)
    assert (first.method, first.seed, first.is_proven) == ("multilevel", 5, False)


def test_multilevel_finds_every_order_of_unequal_groups():
    """Separated groups in any of their 120 orders give the same, greatest H."""
    samples = np.split(np.arange(53), [3, 9, 19, 33])
    true = er.kruskal(*samples)
    assert (true.engine, true.pvalue_fraction * true.n_arrangements) == ("pruned search", 120)
    low, high = er.kruskal(*samples, method="multilevel", rng=0).pvalue_interval
    assert low <= true.pvalue <= high


@pytest.mark.parametrize(
    ("test", "sizes"),
    [(er.kruskal, [70, 90]), (er.jonckheere, [30] * 3), (er.brown_mood, [25, 40, 60])],
)
def test_annealing_is_unbiased(test, sizes, monkeypatch):
    """A narrow range, from large populations, still holds the count."""
    monkeypatch.setattr(multilevel, "AIM", 0.2)
    samples = shifted(1, sizes, 1.6)
    true, result = (test(*samples, method=name, rng=0) for name in ("exact", "multilevel"))
    low, high = result.pvalue_interval
    assert result.engine == "annealing" and low <= true.pvalue <= high < 1.5 * low


def test_annealing_gives_one_result_on_any_threads_and_instruction_set(monkeypatch):
    x, noise = np.random.default_rng(0).normal(size=(2, 150))
    results = []
    for workers, name in enumerate(machine.instruction_sets(), 1):
        monkeypatch.setenv("EXACTRANK_SIMD", name)
        results.append(er.kendall(x, x + noise, method="multilevel", rng=0, workers=workers))
    ((low, high),) = {result.pvalue_interval for result in results}
    assert results[0].engine == "annealing" and low <= er.kendall(x, x + noise).pvalue <= high


def test_a_sampled_tail_below_the_floats_gives_its_logarithm_as_a_whole_number():
    samples = shifted(0, [800, 800], 3)
    true, result = (er.kruskal(*samples, method=name, rng=0) for name in ("spectral", "multilevel"))
    assert true.log10_pvalue < -340
    assert result.log10_pvalue == pytest.approx(true.log10_pvalue, abs=1)
    assert f"is about {result.log10_pvalue:.0f}." in result.notes[-1]


def test_a_tilted_law_that_freezes_is_left_to_splitting(monkeypatch):
    monkeypatch.setattr(annealing, "MOST_SWAPS", 2)
    samples = shifted(0, [60, 60], 4)
    result = er.kruskal(*samples, method="multilevel", rng=0)
    low, high = result.pvalue_interval
    assert result.engine == "splitting" and low <= er.kruskal(*samples).pvalue <= high


def test_the_median_contrast_is_left_to_splitting():
    samples = shifted(0, [40] * 3, 1.0)
    true, result = (er.median_trend(*samples, method=m, rng=0) for m in ("exact", "multilevel"))
    low, high = result.pvalue_interval
    assert result.engine == "splitting" and low <= true.pvalue <= high


def test_of_two_unresolved_answers_the_lower_bound_is_kept():
    no_hits, vague = (Tail(1e-4, 0.0, 1.0, pair) for pair in ((0.0, 5e-4), (1e-40, 1.0)))
    resolved = Tail(6e-4, 0.0, 1.0, (5.9e-4, 6.1e-4))
    assert sorted([vague, no_hits, resolved], key=Tail.vagueness) == [resolved, no_hits, vague]


@pytest.mark.parametrize("test", [er.spearman, er.kendall])
def test_auto_resolves_a_tied_correlation_of_many_pairs(test):
    x, noise = np.random.default_rng(0).normal(size=(2, 700))
    result = test(x.round(1), (x + noise).round(1), rng=0)
    low, high = result.pvalue_interval
    assert not result.is_upper_bound and high / low <= result.pvalue**-0.03 and high < 1e-60


def test_auto_tilts_a_large_tied_pair_of_samples_and_counts_a_smaller_one():
    large, smaller = (shifted(0, [n, n], 0.5, 1) for n in (480, 200))
    tilted, counted = er.kruskal(*large), er.kruskal(*large, method="exact")
    assert (tilted.method, tilted.is_proven) == ("spectral", True)
    assert tilted.pvalue == pytest.approx(counted.pvalue, rel=1e-9, abs=0)
    assert er.kruskal(*smaller).method == "exact"


def test_a_multilevel_constant_at_a_tiny_level_is_safe_and_not_wasteful():
    exact = er.null_distribution("kruskal", [10, 12, 14])
    cut = exact.using("multilevel", rng=0).critical_value(1e-10)
    assert 0.3e-10 < exact.pvalue(cut.value) <= 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_tilted_tails_hold_the_count_to_nine_digits(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 2:
        test, data = er.page, [(rng.normal(size=(60, 4)) + np.arange(4)).round(seed % 2)]
    elif seed % 3:
        test, data = er.jonckheere, shifted(seed, [30, 40, 25], 1.2)
    else:
        test, data = er.kruskal, shifted(seed, [90, 140], 1.5, 1 + seed % 2 * 8)
    exact, tilted = (test(*data, method=method) for method in ("exact", "spectral"))
    low, high = tilted.pvalue_interval
    assert exact.pvalue < 1e-8
    assert low <= exact.pvalue * (1 + 1e-13) and exact.pvalue <= high * (1 + 1e-13)
    assert high < low * (1 + 1e-9) and tilted.is_proven


@pytest.mark.parametrize(
    ("test", "sizes", "ties", "thresholds"),
    [
        ("brown_mood", [150, 200, 260], None, [20.3, 90.1]),
        ("brown_mood", [200, 200, 200], None, [7.7, 150.2]),
        ("kruskal", [60, 120, 300], [380, 100], [12.5, 24.4]),
        ("kruskal", [100, 110, 130], [170, 170], [9.1, 40.7]),
        ("mood", [90, 90, 140], [100, 120, 100], [15.2, 60.9]),
    ],
)
def test_sectors_hold_the_count_for_three_groups(test, sizes, ties, thresholds):
    exact = er.null_distribution(test, sizes, ties)
    for t in thresholds:
        with running() as run:
            tail = TiltedSectors(exact.model, 60).tail(t, run)
        assert tail.low <= exact.pvalue(t) <= tail.high < 1.001 * tail.low


def test_rare_values_that_gather_in_a_small_group_are_not_annealed():
    null = er.null_distribution("kruskal", [6, 70, 110], [170, *[1] * 16])
    for seed in range(3):
        tail = null.using("multilevel", rng=seed).tail(55.0)
        assert tail.source.engine == "splitting"
        assert tail.at_least == pytest.approx(null.pvalue(55.0), rel=0.3)


@pytest.mark.parametrize("n", [400, 450, 2000])
def test_separated_groups_at_any_depth(n):
    result = er.kruskal(range(n), range(n, 2 * n))
    assert result.log10_pvalue == pytest.approx(math.log10(2) - math.log10(math.comb(2 * n, n)))
    assert result.is_upper_bound == (n == 2000)


SCORES = "kruskal", "mood", "klotz", "van_der_waerden"


def test_the_pruned_search_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(near_separation, "NEAR", 0)
    n_checked = 0
    for problem in map(case, (seed for seed in range(300) if TESTS[seed % len(TESTS)] in SCORES)):
        result = problem.run(method="asymptotic")
        if result.df:
            with running() as run:
                law = near_separation.plan(result.null.model, run).build(run)
                assert law.tail(result.statistic, run).fraction == problem.pvalue
            n_checked += 1
    assert n_checked > 10


def test_the_pruned_search_counts_a_perfect_table_and_gives_way_elsewhere():
    result = er.kruskal(*([g] * 30 for g in range(8)))
    assert result.pvalue_fraction == Fraction(math.factorial(8), result.n_arrangements)
    far = er.kruskal(*shifted(0, [30] * 8, 1.5), method="asymptotic")
    with running() as run, pytest.raises(DeclinedError, match="too many"):
        near_separation.plan(far.null.model, run).build(run).tail(far.statistic, run)


def test_auto_goes_on_until_p_is_resolved_unless_draws_are_given():
    samples = shifted(0, [12] * 6, 0.9)
    result = er.kruskal(*samples, rng=1)
    low, high = result.pvalue_interval
    assert (result.method, result.is_upper_bound) == ("multilevel", False)
    assert high / low <= result.pvalue**-0.03 and high < 1e-12
    fixed = er.kruskal(*samples, n_resamples=999, rng=1)
    assert (fixed.method, fixed.pvalue, fixed.is_upper_bound) == ("monte_carlo", 0.001, True)


def test_auto_says_when_it_stops_short(monkeypatch):
    monkeypatch.setattr(methods, "MULTILEVEL_SECONDS", 0.02)
    result = er.kruskal(*shifted(0, [40] * 6, 0.9), rng=1)
    assert result.is_upper_bound and result.pvalue == result.pvalue_interval[1]
    assert "could not be resolved" in str(result)


def test_few_values_and_tiny_groups_are_counted():
    table = [np.repeat([0, 1], [30 - n, n]) for n in (5, 8, 12, 13, 20)]
    doses = np.repeat(np.arange(5), 30)
    responded = np.concatenate(table) == 1
    twin = er.kruskal(doses[responded], doses[~responded], alternative="greater")
    assert er.jonckheere(*table, method="exact").pvalue == pytest.approx(twin.pvalue, rel=1e-11)
    lone = er.van_der_waerden([3000.5], range(3100), method="exact", alternative="greater")
    assert lone.pvalue_fraction == Fraction(100, 3101)
    assert er.kruskal([1], [0] * 100, method="spectral").pvalue == pytest.approx(1 / 101)


def test_a_score_linear_in_the_ranks_counts_as_wilcoxon_does():
    samples = shifted(0, [15] * 3, 0.5)
    own = er.score_test(*samples, scores=lambda u: 3 * u - 0.7, method="exact")
    assert own.pvalue == pytest.approx(er.kruskal(*samples).pvalue, rel=1e-12)


def test_an_engine_that_overruns_its_estimate_gives_way(only_engine, monkeypatch):
    only_engine("sparse scores")
    monkeypatch.setattr(solver, "OVERRUN", 1e-5)
    samples = shifted(0, [5] * 3, 0.5)
    assert er.van_der_waerden(*samples, rng=1).method == "crossed"


def test_an_asymptotic_p_value_keeps_its_logarithm():
    result = er.kruskal(*np.arange(3000).reshape(3, -1), method="asymptotic")
    assert result.log10_pvalue == pytest.approx(-result.statistic / 2 / math.log(10))
