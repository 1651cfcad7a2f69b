"""Strata for every test of independent groups, and clusters as the units."""

import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import OF_TWO, TESTS, pick, random_layout, random_values
from scipy import stats

import exactrank as er
from exactrank.procedures.registry import find

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
ONE_WAY = [name for name in TESTS if not (find(name).blocked or find(name).layout.is_series)]
OWN = {"umbrella": {"peak": 2}, "score_test": {"scores": ["wilcoxon", "mood"], "combine": "max"}}


def problem(test, seed):
    rng, k = np.random.default_rng(seed), 2 if test in OF_TWO else 3
    least = 2 if test == "brunnermunzel" else 0
    groups, blocks, listed = random_layout(rng, lambda: rng.integers(least, 4, (2 + (k > 2), k)))
    return random_values(rng, len(groups)), groups, blocks, listed


def run(test, values, groups, blocks, **options):
    samples, strata = (
        [one[groups == g] for g in range(groups.max() + 1)] for one in (values, blocks)
    )
    return getattr(er, test)(*samples, strata=strata, **OWN.get(test, {}), **options)


@pytest.mark.parametrize("test", ONE_WAY)
def test_the_law_is_that_of_the_statistic_over_the_arrangements_within_strata(test):
    for seed in range(6):
        values, groups, blocks, listed = problem(test, seed)
        result = run(test, values, groups, blocks, method="exact")
        order, null = np.lexsort((values, blocks)), result.null
        turned = null.turn(null.model.statistic(listed[:, order]))
        assert result.pvalue_fraction == oracle.pvalue(turned, null.turn(result.statistic)), seed
        assert not np.isnan(result.pvalue_asymptotic) or test == "ks_2samp"
        drawn = run(test, values, groups, blocks, method="monte_carlo", n_resamples=4000, rng=1)
        assert abs(drawn.pvalue - result.pvalue) < 0.04
        if test not in ("fisher_pitman", "rank_manova"):  # Each stratum has a scale of its own.
            moved = run(test, np.rint(10 * values) * (1 + blocks) - 7 * blocks, groups, 5 - blocks)
            assert moved.pvalue == pytest.approx(result.pvalue)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("test", ONE_WAY)
def test_one_stratum_is_no_strata(test):
    samples = [[1, 4, 4, 7], [2, 4, 9], [5, 8, 9, 11]][: 2 if test in OF_TWO else 3]
    call, own = getattr(er, test), OWN.get(test, {})
    one = call(*samples, strata=[["a"] * len(x) for x in samples], **own)
    assert str(one) == str(call(*samples, **own))


@pytest.mark.parametrize("seed", range(12))
def test_stratified_statistics_by_their_definitions(seed):
    values, groups, blocks, listed = problem("kruskal", seed)
    strata = [blocks == block for block in range(blocks.max() + 1)]
    counts = sum(oracle.jonckheere(listed[:, own], values[own]) for own in strata)
    result = run("jonckheere", values, groups, blocks)
    assert (result.statistic, result.pvalue_fraction) == (
        counts[0],
        oracle.pvalue(counts, counts[0]),
    )
    assert result.z is None or result.z == pytest.approx(oracle.standardized(counts)[0])
    shares = sum(
        own * stats.rankdata(np.where(own, values, np.inf)) / (own.sum() + 1) for own in strata
    )
    assert run("linear_trend", values, groups, blocks).statistic == pytest.approx(
        (groups + 1) @ shares
    )
    for test, scores in [("kruskal", "wilcoxon"), ("lepage", ["wilcoxon", "ansari"])]:
        want = er.van_elteren(values, groups, blocks, scores=scores)
        assert tuple(run(test, values, groups, blocks)) == pytest.approx(tuple(want))


@pytest.mark.parametrize("seed", range(12))
def test_the_shift_inverts_van_elterens_test(seed):
    rng = np.random.default_rng(seed)
    blocks = np.repeat([0, 1, 2], rng.integers(5, 10, 3))
    groups, values = np.arange(len(blocks)) % 2, rng.normal(size=len(blocks)) + 5 * blocks
    side = pick(rng, ["less", "greater", "two-sided"])
    result = run("mannwhitneyu", values, groups, blocks, alternative=side)
    assert result.pvalue == er.van_elteren(values, groups, blocks, alternative=side).pvalue

    def pvalue(shift):
        return er.van_elteren(
            values - shift * (groups == 0), groups, blocks, alternative=side
        ).pvalue

    for end, outwards in zip(result.confidence_interval(0.9), (-1e-9, 1e-9), strict=True):
        assert np.isinf(end) or pvalue(end + outwards) <= 0.1 < pvalue(end - outwards)
    assert side != "two-sided" or pvalue(result.estimate) > 0.85


def test_large_strata_are_counted_and_compared():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"group": np.arange(240) % 3, "site": rng.integers(4, size=240)})
    frame["value"] = np.rint(3 * rng.normal(frame.site + frame.group / 5))
    result = er.analyze(frame, "jonckheere", block="site")
    low, high = result.null.using("monte_carlo", rng=1).tail(result.statistic).interval
    assert result.method == "exact" and low < result.pvalue < high
    found, want = (
        er.analyze(frame, test, block="site", method="asymptotic").pairwise().table["statistic"]
        for test in ("kruskal", "van_elteren")
    )
    assert found.tolist() == pytest.approx(want.tolist())


LITTERS = pd.DataFrame(
    {
        "value": [0.1, 0.2, 0.3, 0.0, 0.9, 0.3, 0.15, 0.8, 0.7, 0.9, 0.5, np.nan],
        "group": list("aaaaaabbbbbb"),
        "litter": list("ppqqqrstttuu"),
    }
)


@pytest.mark.parametrize(
    ("summary", "samples"),
    [
        ("mean", ([0.15, 0.4, 0.3], [0.15, 0.8, 0.5])),
        ("median", ([0.15, 0.3, 0.3], [0.15, 0.8, 0.5])),
    ],
)
def test_clusters_count_once_and_keep_their_ties(summary, samples):
    found = er.analyze(
        LITTERS, "mannwhitneyu", cluster="litter", cluster_summary=summary, nan_policy="omit"
    )
    want = er.mannwhitneyu(*samples)
    assert (*found, found.ties, found.estimate) == (*want, want.ties, want.estimate)
    assert f"6 clusters of 11 rows, each by its {summary}" in str(found)
    assert found.to_dict()["n_rows"] == [6, 5]


def test_a_cluster_must_lie_in_one_group():
    with pytest.raises(ValueError, match="cluster 'p' lies in more than one group"):
        er.analyze(LITTERS.assign(litter=list("pq") * 6).dropna(), "kruskal", cluster="litter")


@pytest.mark.parametrize(
    ("test", "side"),
    [
        ("jonckheere", "two-sided"),
        ("median_trend", "increasing"),
        ("ks_2samp", "two-sided"),
        ("cramervonmises_2samp", None),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_strata_climb_alone_to_the_counted_tail(test, side, sign):
    rng, k = np.random.default_rng(1), 2 if test in OF_TWO else 3
    groups, blocks = np.arange(40) % k, np.repeat([0, 1, 2], [12, 12, 16])
    values = sign * np.rint(3 * rng.normal(3.6 * groups / k))
    own = (
        {"alternative": "decreasing" if sign < 0 and side == "increasing" else side} if side else {}
    )
    want = run(test, values, groups, blocks, method="exact", **own).pvalue
    low, high = run(test, values, groups, blocks, method="multilevel", rng=1, **own).pvalue_interval
    assert low <= want <= high < min(2 * low, 1e-3)


def test_anderson_darling_of_like_strata_is_standardized_as_a_whole():
    x, y = np.random.default_rng(0).normal(size=(2, 2, 6))
    each = [er.anderson_ksamp(a, b).statistic for a, b in zip(x, y, strict=True)]
    strata = [np.repeat([1, 2], 6)] * 2
    whole = er.anderson_ksamp(x.ravel(), y.ravel(), strata=strata)
    assert whole.statistic == pytest.approx(sum(each) / 2**0.5)
