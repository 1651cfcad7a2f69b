"""The numbers and words that stand beside a p-value say what is so."""

import io
import json
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import exactrank as er
from exactrank.cli import main

TIMES = [2, 4, 5, 7, 9, 12], [6, 8, 13, 15, 16, 20]
EVENTS = [0, 1, 0, 1, 1, 1], [1, 0, 1, 0, 0, 0]
APART = [np.arange(30) + 100 * group for group in range(3)]


def run(capsys, *arguments):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(list(map(str, arguments)))
    return capsys.readouterr().out


def test_survival_groups_show_events_and_kaplan_meier_medians():
    result = er.logrank(*TIMES, events=EVENTS)
    assert [(one.medians, one.events) for one in result.groups] == [((9,), 4), ((math.inf,), 2)]
    assert sum(one.expected_events for one in result.groups) == pytest.approx(6)
    assert "not reached" in str(result)
    assert "6 of 12 times; 1 in 'events' means an event" in str(result)
    assert result.to_dict()["groups"][1]["events"] == 2
    assert pickle.loads(pickle.dumps(result.groups))[0].events == 4
    assert len(result.plot_data().lines) == 4


@pytest.mark.parametrize("seed", range(20))
def test_survival_medians_agree_with_scipy_s_curve(seed):
    rng = np.random.default_rng(seed)
    times, events = rng.integers(3, 30, (2, 12)), rng.random((2, 12)) < [0.5, 1.1][seed % 2]
    found = er.logrank(*times, events=events, method="asymptotic").groups[0].medians[0]
    curve = stats.ecdf(stats.CensoredData.right_censored(times[0], ~events[0])).sf
    reached = curve.quantiles[curve.probabilities < 0.5 + 1e-9]
    passed = curve.quantiles[curve.probabilities < 0.5 - 1e-9]
    assert found == ((reached[0] + [*passed, times[0].max()][0]) / 2 if len(reached) else math.inf)
    assert not events.all() or found == np.median(times[0])


def test_censored_is_the_opposite_of_events(tmp_path, capsys):
    frame = pd.DataFrame({"t": np.ravel(TIMES), "arm": np.repeat([1, 2], 6)})
    frame["CNSR"] = 1 - np.ravel(EVENTS)
    want = er.logrank(*TIMES, events=EVENTS).pvalue
    assert er.analyze(frame, "logrank", "t", "arm", censored="CNSR").pvalue == want
    with pytest.warns(er.ExactRankWarning, match="'CNSR' was taken as an event.*censored="):
        er.analyze(frame, "logrank", "t", "arm", events="CNSR")
    with pytest.raises(ValueError, match="not both"):
        er.logrank(*TIMES, events=EVENTS, censored=EVENTS)
    frame.to_csv(path := tmp_path / "trial.csv", index=False)
    shown = run(
        capsys, "test", "logrank", path, "--value", "t", "--group", "arm", "--censored", "CNSR"
    )
    assert "1 in 'CNSR' means a censored time" in shown


def test_events_given_as_samples_are_noticed():
    with pytest.warns(er.ExactRankWarning, match="looks like events"):
        er.logrank(*TIMES, *EVENTS, method="asymptotic")


@pytest.mark.parametrize("test", [er.van_elteren, er.skillings_mack])
@pytest.mark.parametrize("seed", range(15))
def test_mean_ranks_point_as_the_test_does(test, seed):
    rng = np.random.default_rng(seed)
    cells = np.array([[2, 30], [4, 1], [5, 2], [3, 1]])
    blocks, groups = np.divmod(np.repeat(np.arange(8), cells.ravel()), 2)
    result = test(rng.integers(9, size=len(groups)), groups, blocks, method="asymptotic")
    first, second = (one.mean_ranks[0] for one in result.groups)
    assert np.sign(first - second) == np.sign(result.z)
    assert "weighted mean rank" in str(result)
    assert "pooled medians may mislead" in str(result)


def test_values_past_a_detection_limit_are_shown_as_such():
    text = "a,b,c\n<0.5,0.9,<0.2\n<0.5,1.4,0.3\n0.4,2,1.5\n0.8,>9,2.5\n"
    result = er.analyze(
        er.read_table(io.StringIO(text), wide=True, detection_limits=True), "kruskal"
    )
    assert [one.medians[0] for one in result.groups] == ["<0.5", 1.7, "<1"]
    assert "inf" not in str(result)
    assert "5 values below 0.5 at the bottom: 3 past a limit, and 2 that were measured" in str(
        result
    )
    drawn = {one.get_label(): one for one in result.plot_data().collections}
    assert set(drawn["<0.5"].get_offsets()[:, 1]) == {0.5}
    assert set(drawn[">9"].get_offsets()[:, 1]) == {9}
    assert len(drawn["median"].get_segments()) == 1


def test_a_direction_from_the_rows_is_warned_of_and_named_everywhere():
    frame = pd.DataFrame({"group": list("tttccc"), "value": [7, 8, 9, 1, 2, 3]})
    with pytest.warns(er.ExactRankWarning, match="'t' > 'c'.*order="):
        assert er.analyze(frame, "mannwhitneyu", alternative="greater").pvalue == 0.05
    with pytest.warns(er.ExactRankWarning, match="order="):
        er.analyze_many(frame, "kruskal", alternative="greater")
    options = {"alternative": "less", "order": ["c", "t"]}
    result = er.analyze(frame, "mannwhitneyu", **options)
    many = er.format_table(er.analyze_many(frame, "mannwhitneyu", **options))
    title = result.plot_data().get_title()
    for shown in (str(result), repr(result), json.dumps(result.to_dict()), many, title):
        assert "c < t" in shown
    assert "treatment < 1" in repr(
        er.kruskal(*APART).pairwise(control=1, alternative="less", method="asymptotic")
    )


def test_the_doses_used_are_printed(tmp_path, capsys):
    frame = pd.DataFrame(
        {"group": np.repeat([0, 10, 1000], 3), "value": [1, 5, 2, 3, 9, 6, 4, 8, 7]}
    )
    with pytest.warns(er.ExactRankWarning, match="doses='labels'"):
        assert "1 for 0, 2 for 10, 3 for 1000" in str(er.analyze(frame, "linear_trend"))
    want = er.analyze(frame, "linear_trend", doses=[0, 10, 1000])
    assert tuple(er.analyze(frame, "linear_trend", doses="labels")) == tuple(want)
    frame.to_csv(path := tmp_path / "doses.csv", index=False)
    for doses in ("labels", "0,10,1e3"):
        flags = "--value", "value", "--group", "group", "--doses", doses, "--json"
        assert json.loads(run(capsys, "test", "cuzick", path, *flags))["pvalue"] == want.pvalue
    with pytest.raises(ValueError, match="needs numbers as labels"):
        er.linear_trend([1], [2], labels="ab", doses="labels")


@pytest.mark.parametrize("format", ["text", "csv", "markdown", "latex"])
def test_a_constant_stays_safe_in_any_shape_of_table(format):
    table = er.critical_table("kruskal", [(5, 5, 3), (5, 4, 4)], [0.05, 0.01])
    indexed = table.set_index(["design", "alpha"])
    for frame in (
        table[["design", "critical_value"]],
        table.pivot(index="design", columns="alpha", values="critical_value"),
        table.pivot(index="alpha", columns="design", values=["critical_value", "size"]),
        indexed["critical_value"],
    ):
        text = er.format_table(frame, format)
        assert ("5,5,3" in text, "5.7054" in text, "5.7055" in text) == (True, True, False)


def test_a_lower_constant_is_rounded_up_without_its_other_columns():
    table = er.critical_table("van_der_waerden", [(4, 5)], alternative="less")
    shown = float(er.format_table(table[["critical_value"]]).split()[-1])
    assert table["critical_value"][0] <= shown < table["boundary"][0]


def test_a_user_s_labels_stay_as_typed():
    labels = ["low_dose", "df", "seed"]
    lines = er.format_table(er.kruskal([1, 2], [3, 4], [5, 6], labels=labels).pairwise().matrix())
    head, *rows = (line.split() for line in lines.splitlines())
    assert head == [row[0] for row in rows] == labels


def test_a_floor_is_marked_as_a_bound():
    sampled = {"method": "monte_carlo", "n_resamples": 999, "rng": 1}
    comparisons = er.kruskal(*APART, **sampled).pairwise()
    assert comparisons.table["is_upper_bound"].all()
    assert comparisons.to_dict()["table"][0]["is_upper_bound"]
    for frame in (comparisons.table, comparisons.table[["pvalue"]], comparisons.matrix()):
        assert "at most 0.001" in er.format_table(frame)
    x, y = np.array([APART[0], APART[0]]), np.array([APART[1], APART[0] + 1])
    for adjust in ("holm", "fdr_bh", "westfall_young"):
        frame = er.mannwhitneyu(x, y, axis=1, adjust=adjust, **sampled).to_frame()
        assert frame["is_upper_bound_adjusted"].tolist() == [True, False]
        assert er.format_table(frame).count("at most") == 2
    assert "at most 1e-300" in str(er.kruskal(range(2000), range(2000, 4000), method="asymptotic"))


@pytest.mark.parametrize("seed", range(12))
def test_no_bar_of_a_diagram_crosses_a_pair_that_differs(seed):
    rng = np.random.default_rng(seed)
    table = rng.normal([0, 0.5, 0.6, 0.7, 1.5], [0.1, 3, 0.1, 3, 0.1], (12, 5))
    result = er.friedman(table, method="asymptotic")
    comparisons, ranks = (
        result.pairwise(ranking="pairwise"),
        [g.mean_ranks[0] for g in result.groups],
    )
    ax = comparisons.plot()
    bars = [line.get_xdata() for line in ax.lines if line.get_linewidth() > 3]
    for first, second, *_, rejects in comparisons.rows:
        low, high = sorted([ranks[first - 1], ranks[second - 1]])
        is_barred = any(min(bar) <= low and high <= max(bar) for bar in bars)
        is_named = any(
            f"{first} and {second}" in " ".join(text.get_text().split()) for text in ax.texts
        )
        assert (is_barred or is_named) != rejects
    assert 1 <= min(ax.get_xticks()) < max(ax.get_xticks()) <= 5
    ax.figure.clear()


def test_a_shift_that_only_breaks_ties_is_warned_of():
    options = {"distribution": stats.poisson(2), "n_simulations": 20, "rng": 1}
    with pytest.warns(er.ExactRankWarning, match="breaks every tie"):
        er.power("mannwhitneyu", [8, 8], [0, 0.01], **options)
    assert er.power("mannwhitneyu", [8, 8], [0, 1], **options)["power"][0] < 0.9


def test_a_scale_test_s_efficiency_is_against_scale():
    assert er.efficiency("ansari") == pytest.approx(6 / math.pi**2)
    assert er.efficiency("mood") == pytest.approx(15 / (2 * math.pi**2))
    assert er.efficiency("linear_trend", scores="ansari") == pytest.approx(6 / math.pi**2)
    assert er.efficiency("ansari", location=[0, 1, 2]) == 0


def test_blocks_of_one_treatment_are_explained():
    with pytest.warns(er.ExactRankWarning, match="clusters"):
        er.skillings_mack(range(8), list("aaaabbbb"), [1, 1, 2, 2, 3, 3, 4, 4])


@pytest.mark.parametrize("name", ["ansari", "logrank", "values", "conover", "wilcoxon"])
def test_a_score_function_s_name_changes_nothing(name):
    def outcomes(name):
        def cube(u):
            return u**3

        cube.__name__ = name
        result = er.score_test([1, 2, 4], [3, 5, 8], [6, 7, 9], scores=cube)
        two = er.score_test([1, 2, 4], [3, 5, 8], scores=cube, continuity=True)
        with pytest.raises(ValueError, match="ranking='joint'"):
            result.pairwise(ranking="pairwise")
        greater = result.pairwise(control=1, alternative="greater").table["pvalue"].tolist()
        return greater, result.notes, two.pvalue_asymptotic

    assert outcomes(name) == outcomes("cube")


def test_past_six_tied_treatments_step_down_says_what_it_did():
    samples = [[10, 10, 10], *([value] * 3 for value in range(7))]
    result = er.kruskal(*samples, method="monte_carlo", n_resamples=999, rng=1)
    steel = result.pairwise(control=1, ranking="pairwise", step_down=True)
    assert steel.table["pvalue"].min() == pytest.approx(0.1)
    assert "closed test" in " ".join(steel.notes)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("anova", "fisher_pitman"),
        ("Dunn's test", "--pairwise"),
        ("steel", "--control"),
        ("fisher_pit", "'fisher_pitman'"),
        ("skillings", "'skillings_mack'"),
    ],
)
def test_an_unknown_test_gets_useful_advice(name, advice):
    with pytest.raises(ValueError, match=advice):
        er.null_distribution(name, [3, 3])


def test_replicated_blocks_point_to_van_elteren():
    with pytest.raises(ValueError, match="van_elteren"):
        er.friedman(range(8), list("aabbaabb"), list("xxxxyyyy"))


def test_holm_s_p_values_keep_the_order_of_the_raw_ones():
    x = np.random.default_rng(0).normal(1, size=(40, 8))
    found = er.wilcoxon(x, axis=1, adjust="holm")
    ordered = np.sort(found.pvalue)
    steps = ordered * np.arange(40, 0, -1)
    assert (np.diff(steps) < 0).any()  # so the data need the running maximum
    want = [min(1, steps[: index + 1].max()) for index in range(40)]
    assert found.pvalue_adjusted[np.argsort(found.pvalue)].tolist() == pytest.approx(want)


def test_an_adjusted_sampled_pvalue_shows_its_range():
    x, y = np.random.default_rng(0).normal(size=(2, 3, 12))
    found = er.mannwhitneyu(x + 1, y, axis=1, method="monte_carlo", rng=1, adjust="bonferroni")
    frame, counted = found.to_frame(), er.mannwhitneyu(x + 1, y, axis=1, adjust="bonferroni")
    assert (frame["pvalue_adjusted_low"] <= counted.pvalue_adjusted).all()
    assert (counted.pvalue_adjusted <= frame["pvalue_adjusted_high"]).all()
    assert max(line.count("±") for line in er.format_table(frame).splitlines()) == 2
    assert "pvalue_adjusted_low" not in counted.to_frame()


def test_the_calibration_of_a_table_shows_both_margins():
    row = er.calibrate(er.chi2_contingency([[7, 2, 5], [10, 0, 1]])).iloc[0]
    assert (row["design"], row["ties"]) == ("14,11", "17,2,6")


def test_whole_doses_print_without_a_decimal():
    result = er.jonckheere([1, 2], [3, 4], [5, 6], labels=[0.0, 2.5, 10.0])
    assert result.direction == "0 < 2.5 < 10"


def test_a_printed_table_depends_on_its_frame_alone():
    frame = pd.DataFrame({"threshold": [0.001, 0.123456789012345], "pvalue": [0.001, 0.25]})
    before = er.format_table(frame)
    er.kruskal(*APART, method="monte_carlo", n_resamples=999, rng=1).pairwise().matrix()
    assert er.format_table(frame) == before
    assert "0.123456789012345" in before and "most" not in before


@pytest.mark.parametrize("options", [{}, {"alternative": "less"}])
def test_the_range_of_a_sampled_constant_holds_the_true_one(options):
    null = er.null_distribution("van_der_waerden", [9, 8], **options)
    true = null.critical_value(0.05)
    assert true.value_interval == (true.value, true.value)
    cuts = [
        null.using("monte_carlo", n_resamples=4999, rng=seed).critical_value(0.05)
        for seed in range(100)
    ]
    lows, highs = np.transpose([cut.value_interval for cut in cuts])
    assert ((lows <= true.value) & (true.value <= highs)).sum() >= 96
    assert np.mean(highs - lows) < 8 * np.std([cut.value for cut in cuts])


@pytest.mark.parametrize(
    ("method", "alpha"), [("series", 0.05), ("spectral", 0.05), ("multilevel", 1e-4)]
)
def test_so_does_that_of_a_computed_or_climbed_one(method, alpha):
    null = er.null_distribution("kruskal", [9, 11, 13])
    low, high = null.using(method, rng=1).critical_value(alpha).value_interval
    cut = null.critical_value(alpha)
    assert low <= cut.value + 1e-9 and cut.boundary <= high < low + 1


def test_sampled_numbers_print_the_digits_that_their_ranges_support():
    table = er.critical_table("lepage", [8, 8, 8], scores="klotz", method="monte_carlo", rng=1)
    constant, size = re.findall(r"(\S+) ± ", er.format_table(table))
    assert re.fullmatch(r"8\.\d\d", constant) and float(constant) >= table["critical_value"].item()
    assert len(size) <= 6 and f"{constant}a" in er.format_table(table, layout="levels")
    result = er.kruskal(
        [1, 4, 6, 7], [2, 3, 9], [5, 8, 10], method="monte_carlo", n_resamples=999, rng=1
    )
    assert re.search(r"p-value +0\.\d\d \(", str(result))


@pytest.mark.parametrize("name", ["threshold", "difference", "share"])
def test_a_column_with_an_everyday_name_keeps_its_digits(name):
    assert "0.123456789" in er.format_table(pd.DataFrame({name: [0.123456789]}))
