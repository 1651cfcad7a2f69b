"""Many features at once give what single calls give."""

import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(singular|nothing can vary)", "ignore:.*group codes"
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
        assert found.loc["y", "statistic"] == er.analyze(rows, test, "y", block="id").statistic


def test_adjustments():
    x, y = counts(1, [4, 4], 12)
    found = er.mannwhitneyu(x, y, axis=1, adjust="fdr_bh")
    assert found.pvalue_adjusted == pytest.approx(stats.false_discovery_control(found.pvalue))
    ranks = stats.rankdata(np.hstack([x, y]), axis=1) - 4.5
    sums = np.array([ranks[:, one].sum(1) for one in itertools.combinations(range(8), 4)])
    z = abs(sums) / np.maximum(sums.std(0), 1e-9)
    raw = np.array([np.mean(z[:, z[0] <= t + 1e-9].max(1) >= t - 1e-9) for t in z[0]])
    found = er.mannwhitneyu(x, y, axis=1, adjust="westfall_young")
    assert found.pvalue_adjusted == pytest.approx([raw[z[0] >= t - 1e-9].max() for t in z[0]])
    assert found.adjustment == "westfall_young (exact)"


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
