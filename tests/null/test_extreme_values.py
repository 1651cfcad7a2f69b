"""Values and doses that strain 64-bit integers and doubles, against rational arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from cases import one_way, pick
from internals import arrangements, clopper_pearson, table_counts, whole_dot, whole_sum
from scipy import stats

import exactrank as er


def share_at_least(keys):
    return Fraction(sum(key >= keys[0] for key in keys), len(keys))


def turned(totals, alternative):
    mean = Fraction(sum(totals), len(totals))
    if alternative == "two-sided":
        return [abs(total - mean) for total in totals]
    return [-total for total in totals] if alternative in ("less", "decreasing") else totals


def with_outliers(rng, values):
    values = values.copy()
    for place in rng.choice(len(values), pick(rng, [1, 1, 2]), replace=False):
        values[place] = pick(rng, [-1, 1, 3]) * 10.0 ** pick(rng, [11, 13, 15, 19, 40])
    return values, np.array([Fraction(repr(x)) for x in values.tolist()])


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.filterwarnings("ignore:.*can find nothing")
def test_huge_outliers_leave_the_other_values_their_order(seed):
    rng = np.random.default_rng(seed)
    values, _, listed = one_way(rng, pick(rng, [2, 2, 3]))
    values, exact = with_outliers(rng, values)
    listed, k = listed[:: 1 + len(listed) // 10**5], listed.max() + 1
    samples = [values[listed[0] == group] for group in range(k)]
    sums = np.stack([(listed == group).astype(object) @ exact for group in range(k)], axis=1)
    side = pick(rng, ["less", "greater", "two-sided"]) if k == 2 else "two-sided"
    keys = (sums**2 / np.bincount(listed[0])).sum(1) if k > 2 else turned(list(sums[:, 0]), side)
    result = er.fisher_pitman(*samples, alternative=side)
    assert (result.method, result.pvalue_fraction) == ("exact", share_at_least(list(keys)))
    assert result.null.pvalue(result.statistic) == result.pvalue

    side, doses = pick(rng, ["decreasing", "two-sided"]), [2019, 2020, 2022][:k]
    trend = er.linear_trend(*samples, doses=doses, scores="values", alternative=side)
    assert trend.pvalue_fraction == share_at_least(turned(list(sums @ doses), side))

    values, exact = values[:9], exact[:9]
    signs = np.array(list(itertools.product([1, -1], repeat=len(values))), object)
    paired = er.fisher_pitman(values, paired=True, alternative="less")
    assert paired.pvalue_fraction == share_at_least(list(-signs @ exact))


@pytest.mark.parametrize("outlier", [1e15, 1e30])
@pytest.mark.parametrize("n", [16, 80])
def test_an_outlier_among_too_many_arrangements_to_list(n, outlier):
    x, y = np.random.default_rng(n).integers(20, size=(2, n)) + np.array([[1.0], [0]])
    # With the outlier in the first group, the rest of that group decides; without it, nothing does.
    want = er.fisher_pitman(x[1:], y, alternative="greater").pvalue / 2
    x[0] = outlier
    low, high = er.fisher_pitman(x, y, alternative="greater", rng=1).pvalue_interval
    assert low * (1 - 1e-9) <= want <= high * (1 + 1e-9)
    assert high < 1.25 * low


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("is_paired", [False, True])
def test_long_tails_in_thousands_of_values(sign, is_paired):
    x, y = sign * np.random.default_rng(3).lognormal(0, 1.5, (2, 4000))
    drawn = er.fisher_pitman(x, y, paired=is_paired, method="monte_carlo", n_resamples=9999, rng=1)
    tilted = er.fisher_pitman(x, y, paired=is_paired, method="spectral", n_resamples=99)
    assert tilted.pvalue == pytest.approx(drawn.pvalue, abs=0.02)


def test_sums_past_64_bits():
    values, counts = np.array([2**62, 2**62, -5, 2**61 + 1]), np.array([1000, 3, 2, 1])
    assert whole_sum(values) == sum(values.tolist())
    assert whole_dot(counts, values) == counts.astype(object) @ values.astype(object)


def test_a_correlation_of_two_million_pairs_does_not_overflow():
    x = np.arange(1_900_000)
    assert er.spearman(x % 3, x % 3, method="asymptotic").statistic == pytest.approx(1)


@pytest.mark.parametrize(
    "doses", [[2019, 2020, 2021], [36.5, 36.8, 37.1], [1e9, 1e9 + 7, 1e9 + 14]]
)
@pytest.mark.parametrize("scores", ["values", "van_der_waerden"])
def test_evenly_spaced_doses_are_as_one_two_three(doses, scores):
    samples = np.array([[4, 1, 6, 2], [6, 6, 6, 3], [6, 5, 1, 8]]) + 10**9
    found, want = (
        er.linear_trend(*samples, doses=one, scores=scores, alternative="two-sided")
        for one in (doses, None)
    )
    assert found.pvalue_fraction == want.pvalue_fraction
    assert (found.z, found.pvalue_asymptotic) == pytest.approx((want.z, want.pvalue_asymptotic))


def test_irrational_doses_keep_their_exact_relations():
    samples, doses = [[1] * e + [0] * (30 - e) for e in (1, 2, 5, 7)], np.log10([1, 3, 10, 30])
    tables = np.array([t for t in itertools.product(range(16), repeat=4) if sum(t) == 15])
    chances = stats.multivariate_hypergeom([30] * 4, 15).pmf(tables)
    want = chances[tables @ doses >= doses @ [1, 2, 5, 7] - 1e-9].sum()
    for scores in ("values", "wilcoxon", "van_der_waerden", "savage"):
        assert er.linear_trend(*samples, doses=doses, scores=scores).pvalue == pytest.approx(
            want, rel=1e-10
        )


def test_irrational_doses_and_scores_reach_a_far_two_sided_tail():
    samples = np.random.default_rng(1).normal([[0], [1], [2.5]], size=(3, 7))
    options = {"doses": np.log([1, 3, 10]), "scores": "normal", "alternative": "two-sided"}
    want = er.linear_trend(*samples, method="exact", **options).pvalue
    assert er.linear_trend(*samples, method="multilevel", rng=1, **options).pvalue == pytest.approx(
        want, rel=0.2
    )


@pytest.mark.parametrize("n", [10**6, 10**9, 10**12])
@pytest.mark.parametrize("hits", [1, 999, 1000, 1001])
def test_clopper_pearson_is_poisson_s_interval_for_rare_hits(hits, n):
    want = stats.gamma.ppf([0.005, 0.995], [hits, hits + 1]) / n
    assert clopper_pearson(hits, n) == pytest.approx(want, rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_distinct_arrangements_carry_their_weights(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers([1, 0, 0], 3, (rng.integers(1, 3), 3))
    blocks = np.repeat(np.arange(len(counts)), counts.sum(1))
    run_of = np.unique(
        np.sort(3 * blocks + rng.integers(3, size=len(blocks))), return_inverse=True
    )[1]
    groups = np.repeat(np.tile(np.arange(3), len(counts)), counts.ravel())
    want = np.unique(
        np.sort(3 * run_of + oracle.arrangements(groups, blocks)), axis=0, return_counts=True
    )
    ((rows, weights),) = arrangements.distinct(counts, np.bincount(run_of))
    assert (rows.tolist(), weights.tolist()) == ((want[0] % 3).tolist(), want[1].tolist())


@pytest.mark.parametrize("n", [28, 200, 3000])
def test_weights_add_up_however_large_they_are(n):
    batches = arrangements.distinct(np.array([[n, n]]), np.array([n + 3, n - 3]))
    weights = np.concatenate([weights for _, weights in batches])
    chances = stats.hypergeom(2 * n, n - 3, n).pmf(np.arange(n - 2))
    assert weights / weights.sum() == pytest.approx(chances, rel=1e-10, abs=1e-200)
    assert n > 28 or weights.sum() == math.comb(2 * n, n)


def test_an_estimate_convolves_nothing_long(monkeypatch):
    lengths, convolve = [0], np.convolve
    monkeypatch.setattr(
        np, "convolve", lambda a, b: lengths.append(len(a) * len(b)) or convolve(a, b)
    )
    counts = table_counts.TableCounts(np.array([400_000, 300_000]))
    assert counts.log_tables([300_000, 250_000, 150_000]) > math.log(1e9)
    assert max(lengths) < 1e7
