"""A user's statistic agrees with SciPy and with brute force, and works in every study."""

import itertools
import pickle
import statistics
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import one_way
from scipy import stats

import exactrank as er
from exactrank.procedures.registry import Procedure, find, register

SIDES = ["less", "greater", "two-sided"]


def mean_gap(x, y, axis):
    return x.mean(axis) - y.mean(axis)


def rank_sum_range(*groups, axis):
    return np.ptp([group.sum(axis) for group in groups], axis=0)


STATISTICS = [
    ("independent", [4, 5], lambda x, y: np.median(x) - y.max()),
    ("independent", [2, 3, 3], lambda *all_, axis: np.ptp([g.mean(axis) for g in all_], axis=0)),
    ("samples", [7], lambda x, axis: (x**3).sum(axis)),
    ("samples", [6, 6], lambda x, y: np.diff(x - y).max()),
    ("samples", [3, 3, 3], lambda x, y, z: x.sum() - 2 * z.max()),
    ("pairings", [5], lambda x: x[1:] @ x[:-1]),
    ("pairings", [4, 4], lambda x, y, axis: (x * y**2).sum(axis)),
    ("pairings", [3, 3, 3], lambda x, y, z: (x * y * z + x * z).sum()),
]


@pytest.mark.parametrize(("kind", "sizes", "statistic"), STATISTICS)
@pytest.mark.parametrize("n_values", [3, 50])
@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
def test_every_type_agrees_with_scipy(kind, sizes, statistic, n_values):
    rng = np.random.default_rng([n_values, *sizes])
    for side in SIDES:
        data = [rng.integers(-1, n_values, n) * 1.0 for n in sizes]
        want = stats.permutation_test(
            data, statistic, permutation_type=kind, alternative=side, n_resamples=np.inf
        )
        found = er.permutation_test(data, statistic, kind, alternative=side, method="exact")
        assert (found.statistic, found.pvalue) == pytest.approx((want.statistic, want.pvalue))


def test_blocks_keep_their_observations():
    x, y, blocks = [1, 5, 2, 9], [2, 4, 8, 9, 3], [list("abab"), list("aabbb")]
    listed = oracle.arrangements([0] * 4 + [1] * 5, blocks[0] + blocks[1])
    law = (listed == 1) @ np.array(x + y)
    found = er.permutation_test((x, y), lambda x, y: y.sum(), alternative="greater", blocks=blocks)
    assert found.pvalue_fraction == oracle.pvalue(law, law[0])


def test_ties_are_listed_once_and_an_offset_does_not_split_them():
    x, y = np.repeat(range(5), [9, 12, 10, 6, 3]), np.repeat(range(5), [4, 8, 11, 9, 8])
    want = er.fisher_pitman(x, y, alternative="less").pvalue
    for offset in (0, 1e7):
        found = er.permutation_test(
            (x / 10 + offset, y / 10 + offset), mean_gap, alternative="less"
        )
        assert (found.method, found.pvalue) == ("exact", pytest.approx(want, rel=1e-12))


def test_sampling_and_the_far_tail_cover_the_count():
    x, y = np.arange(25.0), np.arange(25.0) + 14.5
    for shift, method in [(11, "monte_carlo"), (0, "multilevel")]:
        found = er.permutation_test((x + shift, y), mean_gap, alternative="less", rng=1)
        low, high = found.pvalue_interval
        assert found.method == method
        assert low < er.fisher_pitman(x + shift, y, alternative="less").pvalue < high < 2 * low


def test_an_infinite_statistic_and_the_report():
    def ratio(x, y, axis):
        return mean_gap(y, x, axis) / (x.std(axis) + y.std(axis))

    found = er.permutation_test(([1, 1, 1], [2, 2, 2]), ratio)
    assert (found.statistic, found.pvalue) == (np.inf, 0.1)
    assert "asymptotic" not in str(found) and found.to_dict()["pvalue_asymptotic"] is None


@pytest.mark.parametrize(
    ("statistic", "options", "cause"),
    [
        (lambda x, y: x[0] - y[0], {}, "order"),
        (lambda x, y: np.sqrt(x.min() - 2), {}, "NaN"),
        (lambda x, y: (1, 2), {}, "one number"),
        ("mean", {}, "a function"),
        (mean_gap, {"method": "asymptotic"}, "no asymptotic"),
        (mean_gap, {"permutation_type": "pairs"}, "permutation_type"),
    ],
)
def test_a_statistic_that_cannot_serve_is_refused(statistic, options, cause):
    with pytest.raises(ValueError, match=cause):
        er.permutation_test(([3, 2, 5], [4, 1, 9]), statistic, **options)


def test_a_rank_statistic_has_the_law_of_the_test_that_it_restates():
    restated = er.rank_statistic(lambda *groups: sum(g.sum() ** 2 / len(g) for g in groups))
    samples = [1, 2, 2], [2, 5, 7], [6, 8]
    frame = pd.DataFrame({"value": np.concatenate(samples), "group": list("aaabbbcc")})
    want = er.kruskal(*samples).pvalue_fraction
    assert restated(*samples).pvalue_fraction == want
    assert er.analyze(frame, restated, order=list("abc")).pvalue_fraction == want
    for study, column, more in [
        (er.critical_table, "size", {"ties": [2, 1, 3, 1, 1, 1]}),
        (er.power, "power", {"location": [0, 1, 2], "n_simulations": 500, "rng": 1}),
    ]:
        found, wanted = (study(test, [3, 3, 3], **more)[column] for test in (restated, "kruskal"))
        assert found.tolist() == pytest.approx(wanted.tolist())


def test_it_pickles_runs_elsewhere_and_has_checkpoints_of_its_own(tmp_path):
    test, other = (
        er.rank_statistic(lambda *g, power=n: np.ptp([(x**power).sum() for x in g])) for n in (1, 2)
    )
    stored = pickle.loads(pickle.dumps(result := test([1, 2], [3, 5], [4, 6])))
    assert (stored.pvalue, stored.null.pvalue(stored.statistic)) == (result.pvalue,) * 2
    assert "Rank statistic" in str(stored)
    with ProcessPoolExecutor(1) as pool:
        table = er.critical_table(test, [3, 3, 3], executor=pool, checkpoint=tmp_path / "c")
    assert table["critical_value"].tolist() == [16]
    with pytest.raises(ValueError, match="other settings"):
        er.critical_table(other, [3, 3, 3], checkpoint=tmp_path / "c")


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
def test_the_largest_of_several_scores(seed, only_engine):
    values, samples, listed = one_way(np.random.default_rng(seed))
    names = ["wilcoxon", "mood", "median"]
    each = [
        oracle.quadratic(oracle.group_sums(listed, [oracle.scores_of(values, n)])) for n in names
    ]
    law = np.max(each, axis=0)
    for engine in ("carried sums", "arrangements"):
        only_engine(engine)
        found = er.score_test(*samples, scores=names, combine="max", method="exact")
        assert found.statistic == pytest.approx(law[0], abs=1e-9)
        assert found.pvalue_fraction == oracle.pvalue(law, law[0])


def test_replacing_a_built_in_test_warns():
    with pytest.warns(er.ExactRankWarning, match="built-in test 'kruskal'"):
        register(Procedure("kruskal", "Mine", find("mood").build))


def deviation(x):
    return statistics.median([abs(value - statistics.median(x)) for value in x])


@pytest.mark.parametrize(
    ("x", "y", "statistic"),
    [
        ("0.4 0.5 0.3", "0.5 0.4 0.6", lambda x, y: max(x) - min(x) - (max(y) - min(y))),
        (
            "36.5 36.5 36.7 36.6 36.8",
            "36.8 36.6 36.7 36.8",
            lambda x, y: deviation(x) - deviation(y),
        ),
        ("0.2 0.2 0.3 0.3", "0.2 0.1 0.3 0.3 0.3 0.3", lambda x, y: abs(sum(x) / 4 - sum(y) / 6)),
        ("1.7 2.8 2 1.7", "1.1 0.6 0.1 10000000", lambda x, y: sum(x) / sum(y)),
        (
            "0.3 0.1 1000.3",
            "0.2 1000.2 1000.1 0.4",
            lambda x, y: statistics.median(x) - statistics.median(y),
        ),
        ("1/3 2/3 1 2/3", "4/3 1/3 2/3", lambda x, y: sum(x) - sum(y)),
        (
            "100000001 100000004 100000002",
            "100000003 100000005",
            lambda x, y: sum(v * v for v in x),
        ),
    ],
)
@pytest.mark.parametrize("side", ["less", "greater"])
def test_floats_give_the_count_of_exact_fractions(x, y, statistic, side):
    values = list(map(Fraction, f"{x} {y}".split()))
    listed = oracle.arrangements([0] * len(x.split()) + [1] * len(y.split()), [0] * len(values))
    law = [
        statistic(*([v for v, g in zip(values, row, strict=True) if g == j] for j in (0, 1)))
        for row in listed
    ]
    want = Fraction(sum(v <= law[0] if side == "less" else v >= law[0] for v in law), len(law))
    kind = int if all(value.denominator == 1 for value in values) else float
    samples = np.split(np.array(list(map(kind, values))), [len(x.split())])
    found = er.permutation_test(samples, statistic, alternative=side)
    assert (found.method, found.pvalue_fraction) == ("exact", want)
    sampled = er.permutation_test(
        samples, statistic, alternative=side, method="monte_carlo", n_resamples=2999, rng=1
    )
    assert sampled.pvalue == pytest.approx(float(want), abs=0.04)


@pytest.mark.parametrize("kind", [int, float])
def test_whole_numbers_far_from_zero_stay_apart(kind):
    x = (np.arange(1, 8) + 10**6).astype(kind)
    found = er.permutation_test((x, x), lambda x, y: x @ y, "pairings", alternative="greater")
    assert found.pvalue_fraction == Fraction(1, 5040)
    assert len(found.null.support) == 57 and found.null.critical_value(2 / 5040).size == 1 / 5040


def test_a_ratio_keeps_its_small_values_apart_in_its_law_and_in_strata():
    def ratio(x, y):
        return x.mean() / y.mean()

    x, y = [1.7, 2.8, 2, 1.3], [1.1, 0.6, 0.1, 1e9]
    assert len(er.permutation_test((x, y), ratio).null.support) > 60
    strata = [[1, 1, 2, 2], [1, 2, 2, 1]]
    x, y = [1.7, 2.8, 2, 1.3], [1e9, 0.6, 3e9, 0.1]
    listed = oracle.arrangements([0] * 4 + [1] * 4, blocks := np.ravel(strata))
    values = np.array(x + y)
    law = np.array(
        [
            sum(ratio(*(values[(row == j) & (blocks == b)] for j in (0, 1))) for b in (1, 2))
            for row in listed
        ]
    )
    found = er.permutation_test((x, y), ratio, alternative="less", strata=strata)
    assert found.pvalue == pytest.approx((law <= law[0]).mean())


def test_a_pvalue_says_how_it_depends_on_rounding():
    clear = er.permutation_test(([0.1, 0.2, 0.4], [0.3, 0.3, 0.1]), mean_gap)
    assert clear.method == "exact" and any("by rounding alone" in note for note in clear.notes)
    assert not er.permutation_test(([1.0, 2, 4], [3.0, 3, 1]), lambda x, y: x.sum()).notes
    x, y = np.array([1, 2, 4, 7]), np.array([3, 5, 9, 6])
    with pytest.warns(er.ExactRankWarning, match="rounding may be all"):
        blurred = er.permutation_test((1e13 + x / 20, 1e13 + y / 20), mean_gap, alternative="less")
    low, high = blurred.pvalue_interval
    assert blurred.method != "exact" and not blurred.is_proven
    assert low <= er.fisher_pitman(x, y, alternative="less").pvalue <= high


def test_gaps_that_an_outlier_hides_below_the_rounding_put_the_ties_in_doubt():
    def variance_gap(x, y):
        return (x * x).sum() / 5 - (x.sum() / 5) ** 2 - (y * y).sum() / 5 + (y.sum() / 5) ** 2

    tenths = np.array([4, 10**9, 7, 1, 2, 3, 5, 4, 2, 7])
    exact = np.array([Fraction(int(value), 10) for value in tenths])
    samples, splits = np.split(tenths / 10, 2), itertools.combinations(range(10), 5)
    gaps = [(exact[list(first)], np.delete(exact, first)) for first in splits]

    def true_pvalue(statistic):
        return np.mean([statistic(*pair) >= statistic(*gaps[0]) for pair in gaps])

    with pytest.warns(er.ExactRankWarning, match="rounding may be all"):
        hidden = er.permutation_test(samples, variance_gap, alternative="greater")
    low, high = hidden.pvalue_interval
    assert hidden.method != "exact" and low <= true_pvalue(variance_gap) < high
    confirmed = er.permutation_test(samples, mean_gap, alternative="greater")
    assert confirmed.method == "exact"
    assert confirmed.pvalue == pytest.approx(true_pvalue(lambda x, y: mean_gap(x, y, 0)))


def test_a_gap_of_a_few_roundings_is_in_doubt():
    samples = [0.1, 0.2, 0.6], [0.3, 0.4, 0.2]
    with pytest.warns(er.ExactRankWarning, match="rounding may be all"):
        result = er.permutation_test(
            samples, lambda x, y: x.sum() + 1e-14 * x.max(), alternative="greater"
        )
    assert result.pvalue_interval == pytest.approx((0.5, 0.6))


@pytest.mark.parametrize("outlier", [1e9, 1e15, 1e300, np.inf])
def test_an_outlier_leaves_the_ties_of_a_rank_sum_sure(outlier):
    x, y = np.array([0.1, 0.4, 0.4, outlier]), np.array([0.2, 0.3, 0.5, 0.7])
    result = er.permutation_test(
        (x, y), lambda x, y: stats.rankdata([*x, *y])[:4].mean(), alternative="greater"
    )
    assert result.pvalue_fraction == er.mannwhitneyu(x, y, alternative="greater").pvalue_fraction
