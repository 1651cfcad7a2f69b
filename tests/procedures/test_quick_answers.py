"""Cached, deferred, batched, sparse and plain calls all give the counted value."""

import os
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from internals import TableSampler, cache, costs, large_subsets, running
from scipy import sparse

import exactrank as er

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
SIDES = ["two-sided", "less", "greater"]
# Each has a test, its sizes and its keywords.
CALLS = [
    *(
        ("mannwhitneyu", sizes, {"alternative": side})
        for sizes in ([4, 7], [7, 4])
        for side in SIDES
    ),
    ("mannwhitneyu", [40, 45], {}),
    ("kruskal", [5, 3], {"alternative": "less"}),
    ("kruskal", [5, 3, 4], {}),
    ("kruskal", [13, 14, 15], {}),
    ("van_der_waerden", [4, 3, 4], {}),
    ("lepage", [5, 6], {}),
    ("conover", [5, 6], {}),
    ("jonckheere", [4, 5, 3], {"alternative": "decreasing"}),
    *(("wilcoxon", [9, 9], {"alternative": side, "mu": 0.1}) for side in SIDES),
    ("wilcoxon", [11], {"zero_method": "pratt"}),
    ("sign_test", [9, 9], {"alternative": "less"}),
    ("friedmanchisquare", [6, 6, 6], {}),
    ("friedmanchisquare", [5, 5, 5, 5], {}),
    ("spearman", [8, 8], {}),
    ("kendall", [8, 8], {"alternative": "less"}),
]


def features_of(sizes, seed):
    """Features with heavy ties, few ties and none, and with decimals that floats do not hold."""
    rng = np.random.default_rng(seed)
    decimals = np.repeat([0, 1, 17] if sum(sizes) < 40 else [17], 8)
    return [np.array([rng.normal(size=n).round(d) for d in decimals]) for n in sizes]


@pytest.mark.parametrize(("test", "sizes", "options"), CALLS)
def test_every_path_gives_the_same_digits(test, sizes, options, monkeypatch, no_quick_answers):
    function, samples = getattr(er, test), features_of(sizes, len(test))
    rows = list(zip(*samples, strict=True))
    quick = [function(*row, **options) for row in rows]
    batch = function(*samples, axis=1, **options)
    no_quick_answers()
    monkeypatch.setattr(cache.LAWS, "max_bytes", 0)
    cache.LAWS.clear()
    for index, (row, found) in enumerate(zip(rows, quick, strict=True)):
        want = function(*row, **options)
        assert (found.pvalue, found.method) == (want.pvalue, "exact")
        assert found.statistic == pytest.approx(want.statistic, rel=1e-13, abs=1e-13)
        assert found.z == (None if want.z is None else pytest.approx(want.z, abs=1e-9))
        assert found.pvalue_asymptotic == pytest.approx(want.pvalue_asymptotic, rel=1e-9)
        assert found.pvalue == float(want.pvalue_fraction or want.pvalue)
        assert batch.pvalue[index] == pytest.approx(want.pvalue, rel=1e-12)
        assert batch.pvalue_asymptotic[index] == pytest.approx(want.pvalue_asymptotic, rel=1e-9)
        assert batch.n[index] == (want.n_blocks or sum(want.sizes))
        if want.effect_size is not None:
            assert batch.effect_size[index] == pytest.approx(want.effect_size, abs=1e-12)


def test_a_deferred_result_keeps_its_own_data_and_is_whole_when_stored():
    x, y = np.array([1.5, 2.5, 7.0]), pd.Series([3.0, 8.0, 9.0, 9.5], name="y")
    result, want = er.mannwhitneyu(x, y), er.mannwhitneyu(x, y).to_dict()
    assert (result.z, result.pvalue_asymptotic) == pytest.approx((-5 / 8**0.5, 0.0771), 1e-3)
    assert "null" not in vars(result)  # Those needed no second run.
    x[:], y[:] = 0, 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == want


def test_the_short_path_hides_no_warning():
    for _ in range(5):
        with pytest.warns(er.ExactRankWarning, match="codes of groups"):
            er.kruskal([1.5, 2.5, 3.5, 9.1, 8.1, 7.1], [1, 1, 1, 2, 2, 2])
        with pytest.warns(er.ExactRankWarning, match="nothing can vary"):
            er.wilcoxon([1, 2, 3], [1, 2, 3])
        with pytest.warns(er.ExactRankWarning, match="decreasing"):
            er.jonckheere([9, 8, 6], [7, 5, 3], [4, 2, 1])


def test_the_cache_is_bounded_and_safe_under_threads(monkeypatch):
    monkeypatch.setattr(cache.LAWS, "max_bytes", 200_000)
    rng = np.random.default_rng(0)
    data = [rng.normal(size=(4, rng.integers(3, 7))).round(1) for _ in range(40)] * 4

    def pvalue(table):
        return er.friedmanchisquare(*table).pvalue

    want = [er.friedman(table.T).pvalue for table in data]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(pvalue, data)) == want
    assert 0 < cache.LAWS.n_bytes <= 200_000


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_fork_does_not_inherit_a_held_lock():
    with cache.LAWS._lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        if not (child := os.fork()):
            os._exit(int(cache.LAWS._lock.locked() or er.kruskal([1, 2], [3, 4]).pvalue != 1 / 3))
    assert os.waitpid(child, 0)[1] == 0


def gene(seed, sizes):
    """Mostly zeros, as counts or on a continuous scale, with a shift that is often large."""
    rng = np.random.default_rng(seed)
    means = np.repeat([rng.choice([0.3, 1, 1, 4]), 1], sizes) * np.exp(rng.uniform(-4, 1))
    values = rng.negative_binomial(2, 2 / (2 + means)) * (1 if seed % 2 else rng.random(sum(sizes)))
    return np.split(values - 0.5 * (seed % 7 == 0) * (values > 0), sizes[:1])


@pytest.mark.parametrize("seed", range(40))
def test_the_tails_of_large_subsets_agree_with_the_whole_count(seed, monkeypatch, no_quick_answers):
    x, y = gene(seed, [[40, 260], [200, 70]][seed % 3 == 0])
    options = {"alternative": SIDES[seed // 3 % 3]}
    want = er.mannwhitneyu(x, y, method="exact", **options)
    monkeypatch.setattr(large_subsets, "FEWEST_OBSERVATIONS", 0)
    no_quick_answers()
    engines = set()
    for product, quick in [(1e99, 1), (0, 0)]:
        monkeypatch.setattr(large_subsets, "LARGE_PRODUCT", product)
        monkeypatch.setattr(large_subsets, "QUICK_SECONDS", quick)
        if not quick:  # This makes the inversion seem the quicker.
            monkeypatch.setattr(costs, "SUBSET_FACTOR", 0)
        found = er.mannwhitneyu(x, y, **options)
        low, high = found.pvalue_interval
        assert low * (1 - 1e-12) <= want.pvalue <= high * (1 + 1e-12) < low * (1 + 3e-9)
        assert found.midp == pytest.approx(want.midp, rel=1e-8)
        engines.add(found.engine)
    assert engines & {"long runs", "subset spectral"} or not want.null.model.sd or want.pvalue == 1


@pytest.mark.parametrize("side", SIDES)
def test_sparse_dense_and_single_calls_agree(side):
    x, y = map(np.array, zip(*(gene(seed, [300, 2700]) for seed in range(12)), strict=True))
    single = [er.mannwhitneyu(a, b, alternative=side) for a, b in zip(x, y, strict=True)]
    dense = er.mannwhitneyu(x, y, axis=1, alternative=side)
    stored = er.mannwhitneyu(sparse.csc_array(x.T), sparse.csc_array(y.T), axis=0, alternative=side)
    for batch in (dense, stored):
        assert batch.pvalue == pytest.approx([one.pvalue for one in single], rel=3e-9)
        assert batch.statistic.tolist() == [one.statistic for one in single]
    assert all(one.is_proven for one in single)


def test_sparse_matrices_are_not_made_dense(monkeypatch):
    x, y = (sparse.random_array((30, n), density=0.05, rng=n, format="csr") for n in (200, 900))
    made, toarray = [], sparse.csr_array.toarray
    monkeypatch.setattr(
        sparse.csr_array, "toarray", lambda one: made.append(one.shape[0]) or toarray(one)
    )
    assert set(er.mannwhitneyu(x, y, axis=1).method) == {"exact"}
    assert max(made) == 1  # One feature shows the labels and the direction.


@pytest.mark.parametrize("precision", [0.3, 0.05])
def test_precision_is_reached_and_its_intervals_cover(precision):
    samples = features_of([6, 6, 7], 1)
    want = er.van_der_waerden(*samples, axis=1).pvalue
    rows = zip(*samples, strict=True)
    single = [
        er.van_der_waerden(*row, precision=precision, method="monte_carlo", rng=1) for row in rows
    ]
    low, high = np.transpose([one.pvalue_interval for one in single])
    assert np.count_nonzero((low > want) | (want > high)) <= 2
    assert (high - low <= 2 * precision * np.array([one.pvalue for one in single])).all()


def test_precision_takes_the_cheapest_way():
    rng = np.random.default_rng(0)
    samples = list(rng.poisson(9, (4, 150, 12)))
    batch = er.kruskal(*samples, axis=1, precision=0.1, rng=1)
    low, high = batch.pvalue_interval
    assert (np.maximum(high - batch.pvalue, batch.pvalue - low) <= 0.1 * batch.pvalue).all()
    want = er.kruskal(*samples, axis=1, method="monte_carlo", n_resamples=300_000, rng=2).pvalue
    assert np.count_nonzero((low > want) | (want > high)) <= 6
    one = er.kruskal(*(sample[0] for sample in samples), precision=0.1, rng=1)
    assert one.method == "monte_carlo" and one.n_resamples < 100_000
    assert er.kruskal([1, 2, 3], [4, 5, 6], precision=0.1).method == "exact"
    assert er.critical_table("kruskal", [9] * 6, precision=0.1)["n_resamples"][0] < 30_000


@pytest.mark.parametrize("test", ["kruskal", "jonckheere", "umbrella", "van_elteren"])
def test_tables_drawn_by_their_margins_have_the_counted_law(test, only_sampler):
    design = [[3, 4, 2], [5, 2, 2]] if test == "van_elteren" else [3, 4, 2]
    null = er.null_distribution(
        test, design, [2, 4, 3], **({"peak": 2} if test == "umbrella" else {})
    )
    only_sampler("tables")
    drawn = null.rvs(200_000, rng=1)
    shares = (drawn[:, None] > null.support + 1e-9).mean(0)
    assert abs(shares - null.sf(null.support)).max() < 0.005


def test_large_hypergeometric_draws_have_their_mean_and_variance():
    model = er.null_distribution("kruskal", [70_000, 30_000], [40_000, 60_000]).model
    with running() as run:
        sampler = TableSampler(model)
        key = np.array([1, 2], np.uint64)
        first = np.concatenate([sampler.tables(run.isa, key, n)[:, 0, 0] for n in range(20)])
    assert first.mean() == pytest.approx(28_000, abs=4 * 71 / 200)
    assert first.var() == pytest.approx(1e5 * 0.21 * 0.24, rel=0.03)


def test_a_table_of_features_has_what_a_paper_needs():
    frame = pd.DataFrame(
        {"group": list("aaaabbbb"), "up": range(8), "down": [9, 8, 7, None, 1, 2, 3, 4]}
    )
    found = er.analyze_many(frame, "mannwhitneyu", adjust="bonferroni", nan_policy="omit")
    assert found[["n", "effect_size", "highest"]].to_numpy().tolist() == [[8, -1, "b"], [7, 1, "a"]]
    assert found["pvalue_adjusted"].tolist() == pytest.approx([4 / 70, 4 / 35])
    far = er.mannwhitneyu(
        np.arange(1400.0).reshape(1, -1), np.arange(1400.0, 2800).reshape(1, -1), axis=1
    )
    assert far.log10_pvalue[0] < -800


def test_a_batch_runs_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    samples = list(np.random.default_rng(0).poisson(2, (2, 450, 25)))
    with distributed.Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        found = er.mannwhitneyu(*samples, axis=1, executor=client)
    assert found.pvalue.tolist() == er.mannwhitneyu(*samples, axis=1).pvalue.tolist()


def test_two_halves_serve_later_calls_with_the_same_digits():
    samples = np.random.default_rng(0).normal(size=(4, 3, 6))
    cache.LAWS.clear()
    shared = [er.van_der_waerden(*groups) for groups in samples]
    assert cache.LAWS.n_bytes > 500_000 and shared[-1].engine == "split"
    for groups, result in zip(samples, shared, strict=True):
        cache.LAWS.clear()
        alone = er.van_der_waerden(*groups)
        assert (alone.pvalue_fraction, alone.null.var()) == (
            result.pvalue_fraction,
            result.null.var(),
        )
