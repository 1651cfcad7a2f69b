"""A user's statistic agrees with SciPy and with brute force, and works in every study."""

import pickle
from concurrent.futures import ProcessPoolExecutor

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
