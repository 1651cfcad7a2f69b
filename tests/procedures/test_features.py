"""Many features at once give what single calls give."""

import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from internals import BlockTest, Job, Simulation
from scipy import sparse, stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(singular|nothing can vary|can find nothing|splits those ties|decreasing one)",
    "ignore:.*group codes",
)


def counts(seed, sizes, n=40):
    rng = np.random.default_rng(seed)
    means = rng.choice([0.05, 1, 5, 500], size=(n, 1))
    return [rng.poisson(means * (1 + g / 4), (n, size)) for g, size in enumerate(sizes)]


@pytest.mark.parametrize(
    ("test", "sizes", "options"),
    [
        (er.mannwhitneyu, [6, 6], {}),
        (er.mannwhitneyu, [7, 3], {"alternative": "less"}),
        (er.mannwhitneyu, [5, 5], {"alternative": "greater", "method": "asymptotic"}),
        (er.mannwhitneyu, [25, 30], {}),
        (er.mannwhitneyu, [4, 6], {"two_sided": "doubled"}),
        (er.kruskal, [5, 5, 5], {}),
        (er.kruskal, [2, 3, 2, 2, 3], {}),
        (er.kruskal, [4, 3, 5], {"method": "monte_carlo", "n_resamples": 999, "rng": 1}),
        (er.lepage, [4, 4, 3], {}),
        (er.jonckheere, [4, 4, 3], {}),
        (er.wilcoxon, [9, 9], {}),
        (er.sign_test, [9], {"mu": 1}),
        (er.spearman, [7, 7], {}),
        (er.kruskal, [4, 6], {"alternative": "less"}),
        (er.van_der_waerden, [4, 3, 4], {}),
        (er.van_der_waerden, [5, 6], {"alternative": "greater"}),
        (er.ansari, [5, 6], {"alternative": "greater"}),
        (er.ansari, [3, 3, 3], {"tied_scores": "midrank"}),
        (er.mood, [5, 4, 5], {}),
        (er.klotz, [4, 4], {}),
        (er.klotz, [30, 40, 30], {"method": "asymptotic"}),
        (er.savage, [6, 3], {"alternative": "less"}),
        (er.siegel_tukey, [5, 5], {"alternative": "less"}),
        (er.brown_mood, [3, 4, 4], {}),
        (er.brown_mood, [4, 4], {"at_median": "below"}),
        (er.conover, [3, 3], {}),
        (er.score_test, [4, 5], {"scores": "mood"}),
        (er.jonckheere, [3, 1, 4, 2], {"alternative": "decreasing"}),
        (er.jonckheere, [3, 4, 2], {"alternative": "two-sided"}),
        (er.jonckheere, [3, 2, 2], {"labels": list("abc"), "order": list("cab")}),
        (er.jonckheere, [30, 20, 25], {"method": "asymptotic"}),
        (er.median_trend, [3, 4, 3], {}),
        (er.linear_trend, [3, 2, 3], {"doses": [0, 1, 5]}),
        (er.linear_trend, [2, 2, 2], {"scores": "values"}),
        (er.umbrella, [2, 3, 2], {"peak": 2}),
        (er.lepage, [3, 4], {"method": "asymptotic"}),
        (er.wilcoxon, [5], {"mu": 2, "zero_method": "pratt", "alternative": "less"}),
        (er.friedmanchisquare, [4, 4, 4], {}),
    ],
)
@pytest.mark.parametrize("has_gaps", [False, True])
def test_batches_equal_single_calls(test, sizes, options, has_gaps):
    samples = counts(len(sizes), sizes)
    if has_gaps:
        options = options | {"nan_policy": "omit"}
        samples[0] = samples[0].astype(float)
        samples[0][::3, 1] = np.nan
    many = test(*samples, axis=1, **options)
    singles = [test(*rows, **options) for rows in zip(*samples, strict=True)]
    for name in ("statistic", "pvalue", "pvalue_asymptotic"):
        assert getattr(many, name) == pytest.approx(
            [getattr(one, name) for one in singles], rel=1e-11
        )
    assert many.method.tolist() == [one.method for one in singles]
    assert many.pvalue_interval[1] == pytest.approx(
        [(one.pvalue_interval or [np.nan] * 2)[1] for one in singles], nan_ok=True
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64, bool, np.uint8, np.uint64])
@pytest.mark.parametrize("mu", [0, 0.1])
def test_differences_are_tied_as_written_in_any_type(dtype, mu):
    tenths = np.random.default_rng(0).integers(0, 9, (2, 150, 4))
    x, y = (tenths / 10 if np.dtype(dtype).kind == "f" else tenths // 2).astype(dtype)
    singles = [er.wilcoxon(*rows, mu=mu) for rows in zip(x, y, strict=True)]
    statistic, pvalue = er.wilcoxon(x, y, axis=1, mu=mu)
    assert statistic.tolist() == [one.statistic for one in singles]
    assert pvalue == pytest.approx([one.pvalue for one in singles], rel=1e-12)


@pytest.mark.parametrize(
    ("test", "sizes"),
    [(er.savage, [3, 3]), (er.jonckheere, [2, 2, 2]), (er.lepage, [3, 3]), (er.wilcoxon, [4, 4])],
)
def test_features_that_share_their_ties_take_no_single_calls(test, sizes, monkeypatch):
    samples = [np.tile(one, (2, 1)) for one in counts(3, sizes)]
    calls, alone = [], Job.alone
    monkeypatch.setattr(Job, "alone", lambda *given: calls.append(given) or alone(*given))
    assert set(test(*samples, axis=1).method) == {"exact"}
    assert [settings.method for _, _, settings in calls] == ["asymptotic"]  # for the labels


@pytest.mark.parametrize(
    ("test", "design", "options"),
    [
        ("van_der_waerden", [3, 4, 3], {}),
        ("jonckheere", [3, 4, 3], {}),
        ("lepage", [4, 4], {}),
        ("median_trend", [3, 3, 3], {}),
        ("wilcoxon", er.complete_blocks(2, 6), {"mu": 1}),
        ("sign_test", er.complete_blocks(2, 8), {"mu": 1}),
        ("page", er.complete_blocks(3, 4), {}),
        ("quade", er.complete_blocks(3, 3), {}),
    ],
)
def test_power_with_ties_equals_that_of_testing_each_data_set(test, design, options, monkeypatch):
    options = options | {"distribution": stats.poisson(1), "alpha": [0.1, 0.3, 0.6], "rng": 1}

    def power():
        return er.power(test, [design], method="exact", n_simulations=200, **options)["power"]

    together = power()
    monkeypatch.setattr(Simulation, "_tied_together", lambda _, x, d: (np.full(len(x), np.nan), ""))
    assert together.tolist() == power().tolist() and together.max() > 0.1


def test_every_container_and_way_to_run():
    x, y = counts(0, [5, 4])
    want, done = er.mannwhitneyu(x, y, axis=-1).pvalue, []
    with ThreadPoolExecutor(2) as executor:
        for found in [
            er.mannwhitneyu(sparse.csc_array(x.T), sparse.coo_matrix(y.T), axis=0),
            er.mannwhitneyu(pd.DataFrame(x.T), pd.DataFrame(y.T).astype("Int64"), axis=0),
            er.mannwhitneyu(x.reshape(4, 10, 5), y.reshape(4, 10, 4), axis=2),
            er.mannwhitneyu(
                x,
                y,
                axis=1,
                executor=executor,
                max_memory=5000,
                progress=lambda n, _: done.append(n),
            ),
        ]:
            assert pickle.loads(pickle.dumps(found)).pvalue.ravel() == pytest.approx(want)
    assert len(done) > 3 and done[-1] == 40
    assert er.mannwhitneyu(x, y[0], axis=-1).pvalue[0] == want[0]
    assert er.mannwhitneyu(x[0], y[0], axis=0).pvalue == pytest.approx(want[0])


def test_a_bad_feature_is_named_and_the_others_stand():
    frame = pd.DataFrame(
        {"group": list("aabb"), "good": [1, 2, 3, 4], "gone": [np.nan, np.nan, 1, 2], "flat": 7}
    )
    with pytest.raises(ValueError, match="feature 'gone' has a missing"):
        er.analyze_many(frame, "kruskal")
    with pytest.warns(er.ExactRankWarning, match="'gone'"):
        found = er.analyze_many(frame, "kruskal", nan_policy="omit", adjust="holm")
    assert found["pvalue_adjusted"].tolist() == pytest.approx([2 / 3, np.nan, 1], nan_ok=True)
    assert "empty" in found.loc["gone", "error"]


def test_rows_of_blocks_are_matched_by_subject():
    frame = pd.DataFrame(np.random.default_rng(0).random((18, 2)), columns=["x", "y"])
    frame = frame.assign(group=list("abc") * 6, id=np.arange(18) // 3).sample(
        frac=1, random_state=0
    )
    for test, rows in [("friedman", frame), ("wilcoxon", frame[frame["group"] != "c"])]:
        found = er.analyze_many(rows, test, ["x", "y"], block="id")
        alone = er.analyze(rows, test, "y", block="id")
        assert found.loc["y", "statistic"] == pytest.approx(alone.statistic, rel=1e-14)


@pytest.mark.parametrize(
    ("side", "turn"), [("two-sided", abs), ("greater", np.positive), ("less", np.negative)]
)
def test_adjustments(side, turn):
    x, y = counts(1, [4, 4], 12)
    found = er.mannwhitneyu(x, y, axis=1, adjust="fdr_bh")
    assert found.pvalue_adjusted == pytest.approx(stats.false_discovery_control(found.pvalue))
    ranks = stats.rankdata(np.hstack([x, y]), axis=1) - 4.5
    sums = np.array([ranks[:, one].sum(1) for one in itertools.combinations(range(8), 4)])
    z = turn(sums) / np.maximum(sums.std(0), 1e-9)
    raw = np.array([np.mean(z[:, z[0] <= t + 1e-9].max(1) >= t - 1e-9) for t in z[0]])
    found = er.mannwhitneyu(x, y, axis=1, adjust="westfall_young", alternative=side)
    assert found.pvalue_adjusted == pytest.approx([raw[z[0] >= t - 1e-9].max() for t in z[0]])
    assert found.adjustment == "westfall_young (exact)"


def test_westfall_and_young_carry_the_maxima_through_many_features():
    x, y = np.random.default_rng(0).normal(size=(2, 1136, 6))
    x[-2:] += 20  # The most extreme ones then lie in a stretch of their own.
    ranks = stats.rankdata(np.hstack([x, y]), axis=1) - 6.5
    sums = abs(np.array([ranks[:, one].sum(1) for one in itertools.combinations(range(12), 6)]))
    raw = {t: np.mean(sums[:, sums[0] <= t].max(1) >= t) for t in set(sums[0])}
    found = er.mannwhitneyu(x, y, axis=1, adjust="westfall_young")
    want = [max(p for reached, p in raw.items() if reached >= t) for t in sums[0]]
    assert found.pvalue_adjusted == pytest.approx(want)


def test_the_command_line(tmp_path, capsys):
    x, y = counts(2, [4, 4], 5)
    table = pd.DataFrame(np.hstack([x, y]), [f"gene{i}" for i in range(5)], list("ABCDEFGH"))
    table.rename_axis("gene").to_csv(tmp_path / "rows.csv")
    table.T.assign(group=list("aaaabbbb")).to_csv(tmp_path / "columns.csv", index=False)
    for flags in ["columns.csv", "rows.csv --rows --groups a,a,a,a,b,b,b,b"]:
        with pytest.raises(SystemExit, match=r"^0$"):
            main(f"many mann-whitney {tmp_path}/{flags} --adjust holm --json".split())
        rows = json.loads(capsys.readouterr().out)["rows"]
        assert [row["pvalue"] for row in rows] == er.mannwhitneyu(x, y, axis=1).pvalue.tolist()
        assert rows[3]["feature"] == "gene3"


def test_differences_that_tie_on_paper_but_not_as_floats_tie_in_a_batch():
    """The first three have one size. π is no short decimal, so floats must do."""
    x = np.array([0.3, 1.1, 2.3, np.pi, 1.0, 9.5])
    y = np.array([0.1, 1.3, 2.1, 1.0, 4.0, 2.5])
    assert len(set(abs(x - y)[:3])) > 1
    single = er.analyze(pd.DataFrame({"x": x, "y": y}), "wilcoxon", ["x", "y"])
    assert single.ties == (1, 3)
    batch = er.wilcoxon(np.array([x, x]), np.array([y, y]), axis=1)
    assert (batch.statistic[0], batch.pvalue[0]) == (single.statistic, single.pvalue)


@pytest.mark.parametrize("wrong", [0.0, 1.5, 0.9])
def test_a_compiled_count_that_the_guard_refuses_is_left_to_a_single_call(wrong, monkeypatch):
    x = np.arange(24.0).reshape(2, 12)
    monkeypatch.setattr(BlockTest, "_counted", lambda _, scores, run: np.full(len(scores), wrong))
    assert er.wilcoxon(x[0] + 1).pvalue == 2 / 2**12
    assert er.wilcoxon(x + 1, axis=1).pvalue.tolist() == [2 / 2**12] * 2


def test_series_too_long_to_count_share_their_draws():
    series = np.random.default_rng(0).normal(size=(3, 3000))
    batch = er.mann_kendall(series, axis=1, rng=1)
    normal = [stats.kendalltau(range(3000), row).pvalue for row in series]
    assert set(batch.method) == {"monte_carlo"} and batch.pvalue == pytest.approx(normal, abs=0.02)
