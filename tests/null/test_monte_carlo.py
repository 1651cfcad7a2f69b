"""The sampler: the right law, and the same draws for any threads and instruction set."""

import math

import numpy as np
import oracle
import pytest
from cases import case
from internals import driver, machine, running, running_sums, samplers
from scipy import stats

import exactrank as er


@pytest.mark.parametrize("seed", range(120))
def test_draws_follow_the_brute_force_law(seed):
    problem, n = case(seed), 100_000
    result = problem.run(method="monte_carlo", n_resamples=n, rng=seed)
    assert (result.method, result.n_resamples, result.seed) == ("monte_carlo", n, seed)
    draws = result.null.rvs(n, rng=seed)
    # An upper tail's draws are those of its p-value, so they can be counted here.
    if result.null.side == "upper":
        drawn = ((draws >= problem.law[0] - oracle.SLACK).sum() + 1) / (n + 1)
        assert result.pvalue == pytest.approx(max(drawn, 1 / len(problem.law)), rel=1e-14)
    p = float(problem.pvalue)
    assert stats.binom.ppf(1e-6, n, p) <= result.pvalue * (n + 1) - 1 + 1e-6
    assert stats.binom.isf(1e-6, n, p) >= result.pvalue * (n + 1) - 1 - 1e-6

    support, pmf = oracle.table(problem.law)
    atoms = np.searchsorted(support, draws - oracle.SLACK)
    assert abs(support[atoms] - draws).max() < oracle.SLACK
    gap = abs(np.cumsum(np.bincount(atoms, minlength=len(pmf)) / n - pmf)).max()
    assert gap < 2.5 / np.sqrt(n)  # Kolmogorov's bound fails once in 130,000


DESIGNS = [
    ("kruskal", [10, 10, 10], {}),
    ("kruskal", [900, 700], {}),
    ("mood", [300, 200, 100, 50, 40, 30, 20], {}),
    ("mood", [30_000, 20_000], {}),
    ("lepage", [40, 30, 20], {"scores": "klotz"}),
    ("friedman", er.complete_blocks(5, 3000), {}),
    ("skillings_mack_trend", [[3, 1, 0, 90], [0, 4, 2, 1], [1, 1, 1, 1]] * 9, {}),
    ("jonckheere", [30_000, 20_000, 10_000], {}),
    ("median_trend", [31, 20, 12, 9], {}),
]


@pytest.mark.parametrize(("test", "design", "options"), DESIGNS, ids=[d[0] for d in DESIGNS])
def test_large_designs_draw_alike_everywhere_and_have_the_right_mean(
    test, design, options, monkeypatch, only_sampler
):
    only_sampler("lanes")
    samples = []
    for workers, name in enumerate([*machine.instruction_sets(), "portable"], 1):
        monkeypatch.setenv("EXACTRANK_SIMD", name)
        null = er.null_distribution(test, design, method="monte_carlo", workers=workers, **options)
        samples.append(null.rvs(3000, rng=7))
    for other in samples[1:]:
        assert np.array_equal(other, samples[0])
    assert stats.ttest_1samp(samples[0], null.mean()).pvalue > 1e-4
    assert samples[0].std() == pytest.approx(null.asymptotic.std(), rel=0.15)


def test_long_runs_of_ties_do_not_overflow_a_lane(only_sampler):
    only_sampler("lanes")
    null = er.null_distribution("jonckheere", [60_000, 60_000], [50_000, 70_000], "monte_carlo")
    assert stats.kstest(null.rvs(1000, rng=1), null.asymptotic.cdf).pvalue > 1e-4


def test_the_reported_seed_reproduces_a_run(plants):
    def run(rng):
        return er.analyze(plants, "lepage", "weight", method="monte_carlo", rng=rng)

    for rng in (None, np.random.default_rng(5), np.random.SeedSequence(5)):
        first = run(rng)
        assert run(first.seed).pvalue == first.pvalue
    assert first.n_resamples == 999_999
    assert run(None).seed != run(None).seed


def test_interval_is_clopper_pearson_and_later_questions_use_the_same_draws(plants):
    result = er.analyze(plants, "kruskal", "weight", method="monte_carlo", n_resamples=9999, rng=1)
    hits = int((result.null.rvs(9999, rng=1) >= result.statistic - oracle.SLACK).sum())
    interval = stats.binomtest(hits, 9999).proportion_ci(0.99)
    assert result.pvalue_interval == pytest.approx(tuple(interval))
    assert result.pvalue_fraction is None
    assert result.null.pvalue(result.statistic) == result.pvalue
    cut = result.null.critical_value(0.05)
    assert result.null.pvalue(cut.value) == pytest.approx(cut.size)
    assert cut.size <= 0.05 < result.null.pvalue(cut.boundary)


@pytest.mark.parametrize("isa", machine.instruction_sets())
@pytest.mark.parametrize(
    ("k", "n_blocks", "decimals"), [(3, 200, 9), (4, 90, 0), (5, 20, 0), (5, 150, 9), (6, 70, 9)]
)
def test_looking_up_small_blocks_gives_the_draws_of_dealing(
    k, n_blocks, decimals, isa, monkeypatch
):
    monkeypatch.setenv("EXACTRANK_SIMD", isa)
    table = np.random.default_rng(k).normal(size=(n_blocks, k)).round(decimals)
    model, made, tabulate = (
        er.friedman(table, method="asymptotic").null.model,
        [],
        samplers.block_tables,
    )
    with running() as run:
        monkeypatch.setattr(
            samplers, "block_tables", lambda *a: made.append(tabulate(*a)) or made[0]
        )
        looked_up = driver.Draws(model, 1).values(5000, run)
        monkeypatch.setattr(samplers, "block_tables", lambda *_: None)
        assert made[0] is not None
        assert np.array_equal(looked_up, driver.Draws(model, 1).values(5000, run))


def test_a_level_that_the_draws_meet_exactly_is_attained():
    """Plain doubles drift past 0.05 in 49,999 additions, and would reject one draw fewer."""
    masses = np.full(999_999, 1e-6)
    assert running_sums(masses)[[49_998, -1]].tolist() == [
        math.fsum(masses[:49_999]),
        math.fsum(masses),
    ]
    null = er.null_distribution("klotz", [30, 31, 32], method="monte_carlo", rng=1)
    assert null.critical_value(0.05).size == pytest.approx(0.05, rel=1e-14)
