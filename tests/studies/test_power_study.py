"""Several tests in one study: the numbers, the failures, the table, the figure and the file."""

import collections
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from files import command
from scipy import stats

import exactrank as er

SHIFT = {"shift": {"location": [0, 0, 1]}}
BOTH = {"null": {}, **SHIFT}
QUICK = {"n_simulations": 2000, "rng": 1}


def spread(*groups, axis):
    return np.ptp([group.mean(axis) for group in groups], axis=0)


def test_a_competitor_has_its_noncentral_power_and_is_called_on_many_at_once():
    shapes = []

    def anova(*samples, axis):
        shapes.append(samples[0].shape)
        return stats.f_oneway(*samples, axis=axis)

    (row,) = er.power_study([anova], [10] * 3, SHIFT, n_simulations=20_000, rng=1).itertuples()
    truth = stats.ncf.sf(stats.f.isf(0.05, 2, 27), 2, 27, 20 / 3)
    assert abs(row.power - truth) < 4 * row.standard_error and row.method == "its own"
    assert len(shapes) < 5 and sum(shape[0] for shape in shapes) == 20_000


@pytest.mark.parametrize(
    ("ours", "theirs", "design", "scenario"),
    [
        ("kruskal", stats.kruskal, [5, 7, 6], {"location": [0, 0, 1], "distribution": "cauchy"}),
        ("kruskal", stats.kruskal, [9, 9], {"probabilities": [[0.5, 0.3, 0.2], [0.2, 0.3, 0.5]]}),
        ("kruskal", stats.kruskal, [9, 9], {"distributions": ["normal", "exponential"]}),
        ("friedman", stats.friedmanchisquare, "3x8", {"location": [0, 1, 0], "correlation": 0.4}),
        ("wilcoxon", (stats.wilcoxon, {"method": "approx"}), 14, {"location": 0.5}),
        ("spearman", lambda x, y: er.spearman(x, y, method="asymptotic"), 9, {"correlation": 0.6}),
        (
            "rank_manova",
            lambda *s: er.rank_manova(*s, method="asymptotic"),
            [6, 6],
            {"location": [[0, 0], [1, 1]]},
        ),
    ],
)
def test_all_tests_see_the_same_data(ours, theirs, design, scenario):
    tests = {"ours": ours, "theirs": theirs}
    table = er.power_study(tests, design, {"": scenario}, 0.1, 300, method="asymptotic", rng=2)
    assert 0.05 < table["power"][0] < 0.95
    assert not table[["difference", "difference_error", "n_failed"]].to_numpy().any()


def test_no_number_depends_on_what_else_is_studied():
    def coin(*samples):
        samples[0][:] = 0  # This must harm no other test.
        return 0.5

    tied = {"tied": {"probabilities": [[0.5, 0.5], [0.2, 0.8], [0.4, 0.6]]}}
    whole = er.power_study(
        [coin, "lepage", "kruskal"], ["4,4,4", "5,5,5"], BOTH | tied, n_simulations=300, rng=1
    )
    for name, scenario in (SHIFT | tied).items():
        alone = er.power_study("kruskal", [5] * 3, {name: scenario}, n_simulations=300, rng=1)
        cell = whole.query("test == 'kruskal' and design == '5,5,5' and scenario == @name")
        assert cell["power"].item() == alone["power"].item()
        simplest = er.power("kruskal", [5] * 3, **scenario, n_simulations=300, rng=1)
        assert simplest["power"].item() == alone["power"].item()


def test_the_paired_error_is_that_of_the_data_sets_themselves():
    seen = collections.defaultdict(list)

    def watched(function):
        return lambda *samples: seen[function].append(p := function(*samples).pvalue) or p

    tests = {"F": watched(stats.f_oneway), "H": watched(stats.kruskal)}
    row = er.power_study(tests, [8] * 3, SHIFT, n_simulations=400, rng=1).iloc[1]
    gaps = np.subtract(
        *(1.0 * (np.array(seen[f]) <= 0.05) for f in (stats.kruskal, stats.f_oneway))
    )
    assert row["difference"] == pytest.approx(gaps.mean())
    assert row["difference_error"] == pytest.approx(gaps.std() / 20) != 0


def test_adjusting_gives_a_liberal_test_the_power_of_the_honest_one():
    def liberal(*samples, axis):
        return stats.f_oneway(*samples, axis=axis).pvalue ** 2

    tests = [stats.f_oneway, liberal, "kruskal", ("lepage", {"method": "asymptotic"})]
    table = er.power_study(tests, [6] * 3, BOTH, size_adjusted_by="null", **QUICK)
    sizes, powers = (table[table["scenario"] == name].set_index("test") for name in BOTH)
    assert sizes["power"].between(0.04, 0.05).all() and sizes["power"]["liberal"] == 0.05
    assert powers["difference"]["liberal"] == 0
    assert powers["pvalue_threshold"]["liberal"] == pytest.approx(
        powers["pvalue_threshold"]["f_oneway"] ** 2
    )


def test_an_adjusted_error_allows_for_its_threshold():
    rows = pd.concat(
        er.power_study(stats.f_oneway, [6] * 3, BOTH, 0.05, 1000, "null", rng=seed)[1:]
        for seed in range(150)
    )
    plain = np.sqrt(rows["power"].mean() * (1 - rows["power"].mean()) / 1000)
    assert 1.3 * plain < rows["power"].std() < 1.1 * rows["standard_error"].mean() < 3 * plain


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: np.nan, "NaN"),
        (lambda: 3.2, "no p-value"),
        (lambda: True, "no p-value"),
    ],
)
def test_a_competitor_s_failures_are_counted(fault, words):
    calls = []

    def fragile(*samples):
        calls.append(samples[0][0] > 1)
        return fault() if calls[-1] else 0.0

    with pytest.warns(er.ExactRankWarning, match=f"(fragile|function) gave no p-value.*{words}"):
        table = er.power_study(["kruskal", fragile, lambda *_: fault()], [5] * 3, SHIFT, **QUICK)
    assert table["n_failed"].tolist() == [0, sum(calls), 2000]
    assert table["power"][1] == pytest.approx(1 - np.mean(calls)) and np.isnan(table["power"][2])
    assert f"up to {sum(calls)} data sets" in er.format_table(table, layout="study")
    assert words in er.format_table(table)


def test_a_generator_may_give_samples_blocks_differences_or_responses():
    def power(test, design, generator):
        return er.power_study(test, design, {"own": generator}, 0.1, 20, rng=1)["power"].item()

    assert power("page", "3x3", lambda rng, cells: rng.random(cells.shape) + np.arange(3)) == 1
    assert power("page", "3x3", lambda rng, cells: [rng.random(3) - j for j in range(3)]) == 0
    assert power("wilcoxon", 6, lambda rng, n: rng.random(n)) == 1
    assert (
        power("rank_manova", [6, 6], lambda rng, sizes: [rng.random((6, 2)) + j for j in (0, 1)])
        == 1
    )
    assert (
        power("kruskal", [4, 4], lambda rng, sizes: [[-np.inf, -0.0, 0.0, 1], [2, 3, 4, np.inf]])
        == 1
    )
    with pytest.raises(ValueError, match=r"'own'.*sizes \[5, 5\]; got sizes \[5, 4\]"):
        power("kruskal", [5, 5], lambda rng, sizes: [rng.random(5), rng.random(4)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenarios": {"a": {"locations": [0, 1]}}}, "location"),
        ({"scenarios": [{}]}, "dict by name"),
        ({"scenarios": {"a": {"distributions": ["normal"]}}}, "each of the 3 groups"),
        ({"size_adjusted_by": "nul"}, "size_adjusted_by"),
        ({"scores": "mood"}, "go beside it"),
        ({"tests": [("kruskal", {"rng": 1})]}, "whole study"),
        ({"tests": [("kruskal", {"score": 1})]}, "score"),
        ({"tests": []}, "no tests"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        er.power_study(**{"tests": ["kruskal"], "designs": [4] * 3, "scenarios": BOTH} | changes)


def test_a_study_resumes_and_knows_its_competitors(tmp_path):
    def stop(done, total):
        if done == 1:
            raise KeyboardInterrupt

    def run(competitor=stats.f_oneway, **more):
        return er.power_study({"H": "kruskal", "F": competitor}, [5] * 3, BOTH, **QUICK, **more)

    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path / "c", progress=stop)
    pd.testing.assert_frame_equal(run(checkpoint=tmp_path / "c"), run())
    with pytest.raises(ValueError, match=r"other settings \(tests\)"):
        run(stats.kruskal, checkpoint=tmp_path / "c")


def test_a_dask_cluster_gives_the_same_table(tmp_path):
    distributed = pytest.importorskip("distributed")
    tests = ["kruskal", er.rank_statistic(spread), lambda *s: stats.f_oneway(*s).pvalue]
    scenarios = BOTH | {"own": lambda rng, sizes: [rng.poisson(3, n) for n in sizes]}
    study = tests, ["3,3,3", "4,4,3"], scenarios, 0.1, 30, "null"
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):  # fmt: skip
        spread_out = er.power_study(*study, rng=3, executor=client)
    pd.testing.assert_frame_equal(spread_out, er.power_study(*study, rng=3))


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_an_author_s_own_limit_law(alternative):
    law = stats.gamma(4, scale=0.8)
    mine = er.rank_statistic(spread, alternative, name="R", approximation=lambda null: law)
    result = mine([1, 2, 6], [3, 5, 8], [4, 7, 9])
    tails = {"greater": law.sf(result.statistic), "less": law.cdf(result.statistic)}
    want = tails.get(alternative, 2 * min(tails.values()))
    assert result.test == "R" and result.pvalue_asymptotic == pytest.approx(want)
    assert mine([1, 2, 6], [3, 5, 8], [4, 7, 9], method="asymptotic").pvalue == pytest.approx(want)
    support, pmf, level = (
        result.null.support,
        result.null.pmf,
        0.1 if alternative in tails else 0.05,
    )
    sizes = {"greater": pmf @ (law.sf(support) <= level), "less": pmf @ (law.cdf(support) <= level)}
    want = sizes.get(alternative, sum(sizes.values()))
    assert er.calibrate(mine, [3] * 3, 0.1)["true_size"].item() == pytest.approx(want)


def test_an_own_statistic_takes_responses_and_blocks():
    def distance(x, y, axis):
        return ((x.mean(axis) - y.mean(axis)) ** 2).sum(-1)

    values = np.random.default_rng(0).integers(0, 4, (9, 2))
    ranks = stats.rankdata(values, axis=0)
    want = stats.permutation_test(
        (np.arange(4), np.arange(4, 9)),
        lambda i, j: distance(ranks[i], ranks[j], 0),
        alternative="greater",
    )
    assert er.rank_statistic(distance)(values[:4], values[4:]).pvalue == pytest.approx(want.pvalue)
    table = np.random.default_rng(1).normal(size=(5, 3))
    squares = er.rank_statistic(
        lambda *groups: sum(group.sum() ** 2 for group in groups),
        across_blocks=True,
        approximation=stats.norm(310, 10),
    )
    for result in squares(table), squares(*table.T, blocks=[range(5)] * 3):
        assert result.pvalue == pytest.approx(er.friedman(table).pvalue)
        assert result.pvalue_asymptotic == pytest.approx(stats.norm(310, 10).sf(result.statistic))


def test_tests_with_one_name_stay_apart():
    twins = [er.rank_statistic(lambda *g, j=j: g[j].sum()) for j in (0, 2)]
    designs = ["3,3,3", "4,4,4"]
    joined = pd.concat(
        er.power(twin, designs, [0, 0, 1], n_simulations=50, rng=1) for twin in twins
    )
    names = ["rank_statistic", "rank_statistic (2)"]
    assert er.plot_power(joined).get_legend_handles_labels()[1][1:] == names
    assert all(name in er.format_table(joined, layout="study") for name in names)
    table = er.critical_table([*twins, ("lepage", {"scores": "mood"}), "lepage"], designs)
    assert [*table["test"].unique()] == [*names, "lepage scores=mood", "lepage"]
    alone = er.critical_table("lepage", designs, scores="mood")
    assert table["critical_value"][4:6].tolist() == alone["critical_value"].tolist()
    with pytest.raises(ValueError, match="no test of ours"):
        er.calibrate(["kruskal", stats.kruskal], designs)


def test_the_paper_s_table_and_figure(tmp_path):
    tests = {"T_Φ & co": ("lepage", {"scores": "klotz"}), "H": "kruskal"}
    table = er.power_study(
        tests, ["5,5,5", "6,6,6"], BOTH, [0.05, 0.1], **QUICK, method="asymptotic"
    )
    best, other = (
        table.query("scenario == 'shift' and test == @name")["power"].iloc[0]
        for name in ("H", "T_Φ & co")
    )
    for format, bold in {
        "markdown": "**{}**",
        "latex": r"\textbf{{{}}}",
        "html": "<b>{}</b>",
    }.items():
        text = er.format_table(table, format, layout="study")
        assert bold.format(f"{best:.2f}") in text and bold.format(f"{other:.2f}") not in text
        assert "2,000 simulations" in text and "standard error 0.012; seed 1." in text
        assert "Size: null" in text and "Power: shift" in text
    er.write_table(table, tmp_path / "t.xlsx", layout="study")
    cell = openpyxl.load_workbook(tmp_path / "t.xlsx")["Table 2"]["B5"]
    assert (cell.value, cell.font.bold) == (round(best, 2), True)
    figure = er.plot_power(table, title="Two tests").figure
    assert [ax.get_title() for ax in figure.axes] == [
        *BOTH
    ] and figure.get_suptitle() == "Two tests"
    if shutil.which("pdflatex"):
        er.write_table(table, tmp_path / "t.tex", layout="study")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True
        )


def test_a_study_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def draw(rng, sizes):\n    return [rng.random(n) for n in sizes]\n"
    )
    (study := tmp_path / "s.toml").write_text(
        'format_version = 1\ndesigns = ["5,5,5"]\nseed = 1\nn_simulations = 2000\n'
        '[tests]\nT = {test = "lepage", scores = "mood"}\nF = "scipy.stats.f_oneway"\n'
        '[scenarios]\nshift = {location = [0, 0, 1]}\nown = "mine.py:draw"\n'
    )
    assert command("study", study, "-o", tmp_path / "t.csv", "--plot", tmp_path / "p.png")[0] == 0
    tests = {"T": ("lepage", {"scores": "mood"}), "F": stats.f_oneway}
    want = er.power_study(tests, [5] * 3, SHIFT, **QUICK)["power"]
    assert pd.read_csv(tmp_path / "t.csv")["power"][::2].tolist() == want.tolist()
    assert "Power: shift" in command("study", study)[1]
    for kept in study, tmp_path / "mine.py":
        before = kept.read_text()
        assert command("study", study, "-o", kept)[0] and kept.read_text() == before
    study.write_text(study.read_text().replace("seed", "sed"))
    assert "seed" in command("study", study)[2]
