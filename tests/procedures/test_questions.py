"""Each call answers the question that was asked, or says that it may not."""

import itertools
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from internals import ChiSquare, Runtime, extreme_paths
from scipy import stats

import exactrank as er

FALLING = [30, 32, 31, 33], [29, 34, 28, 27], [20, 22, 19, 21], [5, 8, 6, 7]
STRATA = np.array([[[8, 3], [2, 7]], [[5, 4], [1, 6]], [[6, 2], [3, 5]], [[4, 4], [2, 7]]])
IN_STRATA = er.mantel_haenszel(STRATA).pvalue
SUBJECTS = pd.DataFrame(np.argwhere(STRATA).repeat(STRATA.ravel(), 0), columns=["site", "arm", "y"])
BLOCKS = np.array([[1, 2, 3], [1, 3, 4], [2, 3, 5], [1, 2, 6], [2, 1, 7], [0, 3, 4]])
IN_BLOCKS = pd.DataFrame({"y": BLOCKS.ravel(), "t": list("abc") * 6, "s": np.repeat(range(6), 3)})


def warned(match, call):
    with pytest.warns(er.ExactRankWarning, match=match) as caught:
        result = call()
    assert len(caught) == 1
    return result


def flat(text):
    return " ".join(text.split())


def test_a_caution_is_in_every_form_of_a_result(tmp_path):
    result = warned("correlated", lambda: er.mann_kendall(np.sin(np.arange(40) / 6)))
    er.write_report(result, tmp_path / "r.md")
    titles = [result.plot_data(title="mine").get_title(), result.plot().get_title()]
    for shown in (result.sentence(), str(result), (tmp_path / "r.md").read_text(), *titles):
        assert "values are correlated" in flat(shown)
    assert [one["kind"] for one in json.loads(json.dumps(result.to_dict()))["cautions"]] == [
        "correlated"
    ]
    assert pickle.loads(pickle.dumps(result)).cautions == result.cautions
    table = er.compare(pd.DataFrame({"arm": list("aabb"), "x": [1.0] * 4, "y": range(4)}), "arm")
    assert table["caution"].map(bool).tolist() == [True, False] and "cannot vary" in str(table)


@pytest.mark.parametrize("method", ["auto", "asymptotic", "monte_carlo"])
@pytest.mark.parametrize(
    "test", [er.jonckheere, er.linear_trend, er.shirley, er.median_trend, er.step_down_trend]
)
def test_a_default_direction_that_misses_the_trend_is_warned_of(test, method):
    for _ in range(3):  # Later calls may take the short path.
        result = warned("decreasing", lambda: test(*FALLING, method=method))
    assert "a decreasing one" in result.sentence() and result.to_dict()["cautions"]
    assert not test(*FALLING, method=method, alternative="increasing").cautions
    assert not test(*FALLING[::-1], method=method).cautions


def test_so_it_is_in_tables_blocks_and_batches(examples):
    warned("decreasing", lambda: er.cochran_armitage([[0, 5], [3, 2], [5, 0]]))
    warned("decreasing", lambda: er.page(-BLOCKS))
    samples = [np.array([one, np.negative(one)]) for one in FALLING]
    many = warned("1 of 2 features", lambda: er.jonckheere(*samples, axis=1))
    assert many.to_frame()["caution"].map(bool).tolist() == [True, False]


def test_strata_on_the_last_axis():
    as_in_r = np.moveaxis(STRATA, 0, 2)
    kept = warned("strata_axis=-1", lambda: er.mantel_haenszel(as_in_r))
    assert kept.pvalue == er.mantel_haenszel(as_in_r, strata_axis=0).pvalue != IN_STRATA
    assert er.mantel_haenszel(as_in_r, strata_axis=-1).pvalue == IN_STRATA
    warned("strata_axis=-1", lambda: er.fisher_exact(as_in_r))
    each = er.fisher_exact(as_in_r, strata_axis=2).pvalue
    assert each.tolist() == er.fisher_exact(STRATA).pvalue.tolist()
    with pytest.raises(ValueError, match="three dimensions"):
        er.fisher_exact(STRATA[0], strata_axis=0)


@pytest.mark.parametrize("margins", [False, True])
def test_the_outer_level_of_a_cross_table_is_its_strata(margins):
    table = pd.crosstab([SUBJECTS.site, SUBJECTS.arm], SUBJECTS.y, margins=margins)
    result = er.mantel_haenszel(table)
    assert (result.pvalue, result.to_dict()["strata"]) == (IN_STRATA, [0, 1, 2, 3])
    warned("use mantel_haenszel", lambda: er.chi2_contingency(table, method="asymptotic"))


def test_strata_are_named_crossed_and_drawn_apart():
    frame = SUBJECTS.assign(half=SUBJECTS.site // 2, odd=SUBJECTS.site % 2)
    for strata in ("site", ["half", "odd"]):
        assert er.analyze(frame, "mantel_haenszel", "y", "arm", strata=strata).pvalue == IN_STRATA
    frame["site"] = frame.site.map(dict(enumerate(["Oslo", "Bern", "Riga", "Rome"])))
    for test in ("mantel_haenszel", "mannwhitneyu"):
        result = er.analyze(frame, test, "y", "arm", strata="site")
        assert (
            "site: Oslo, Bern, Riga, Rome" in str(result) and "strata by site" in result.sentence()
        )
        ax = result.plot_data()
        assert len(ax.get_xticks()) == 8 and {"Oslo", "Rome"} <= {
            text.get_text() for text in ax.texts
        }
    options = {"strata": "site", "alternative": "two-sided"}
    trend = er.analyze(frame, "cochran_armitage", "y", "arm", **options)
    by_distance = er.mantel_haenszel(STRATA, two_sided="distance")
    assert trend.pvalue == pytest.approx(by_distance.pvalue)


def test_the_event_of_a_one_sided_table():
    frame = pd.DataFrame({"g": ["a"] * 12 + ["b"] * 12, "y": [1] * 9 + [0] * 3 + [1] * 3 + [0] * 9})
    want = stats.fisher_exact([[9, 3], [3, 9]], "greater").pvalue

    def tested(frame, **more):
        return er.analyze(
            frame, "fisher_exact", "y", "g", alternative="greater", order=["a", "b"], **more
        )

    assert warned("counts 0 as the event", lambda: tested(frame)).pvalue > 0.99
    warned("event", lambda: er.fisher_exact(pd.crosstab(frame.g, frame.y == 1), "greater"))
    named = tested(frame, event=1)
    assert named.pvalue == pytest.approx(want) and named.direction == "odds of 1 in a > b"
    assert (
        tested(
            frame.assign(y=pd.Categorical(frame.y.map({1: "y", 0: "n"}), ["y", "n"], True))
        ).pvalue
        == named.pvalue
    )
    assert er.fisher_exact([[1, 9, 2], [5, 3, 4]], "greater", event=2).pvalue == named.pvalue
    assert (
        er.mcnemar([[3, 7], [1, 4]], "greater", event=2).pvalue
        == er.mcnemar([[3, 7], [1, 4]], "less").pvalue
    )
    rising = er.cochran_armitage([[0, 5], [3, 2], [5, 0]], event=1)
    assert rising.pvalue == er.cochran_armitage([[5, 0], [2, 3], [0, 5]]).pvalue
    with pytest.raises(ValueError, match="the categories are 0, 1"):
        tested(frame, event="yes")


def test_compare_takes_zero_and_one_as_an_event_and_respects_the_design():
    table = er.compare(SUBJECTS, "arm", "y")
    want = er.fisher_exact(STRATA.sum(0)[:, ::-1])
    assert (table["pvalue"].item(), table["estimate"].item()) == pytest.approx(
        (want.pvalue, want.estimate)
    )
    assert er.compare(SUBJECTS, "arm", "y", strata="site")["pvalue"].item() == pytest.approx(
        IN_STRATA
    )
    litters = pd.DataFrame({"arm": np.repeat(list("ab"), 12), "litter": np.repeat(range(8), 3)})
    litters = litters.assign(
        mass=np.arange(24.0), sick=["no"] * 13 + ["yes"] * 11, coat=list("x" * 12 + "yzz" * 4)
    )
    table = er.compare(litters, "arm", cluster="litter")
    assert table["pvalue"].tolist() == pytest.approx([2 / 70] * 3) and "8 clusters" in str(table)


def test_a_statistic_that_cannot_vary_names_its_remedy():
    def spread(*groups):
        return np.ptp([group.sum() for group in groups])

    warned("across_blocks", lambda: er.analyze(IN_BLOCKS, er.rank_statistic(spread), "y", "t", "s"))
    ranks = stats.rankdata(BLOCKS, axis=1)
    law = np.ptp(np.sum([*itertools.product(*map(itertools.permutations, ranks))], 1), axis=1)
    across = er.analyze(IN_BLOCKS, er.rank_statistic(spread, across_blocks=True), "y", "t", "s")
    assert across.pvalue_fraction == Fraction(int((law >= law[0]).sum()), len(law))
    pairs = IN_BLOCKS.query("t != 'b'")
    for test, method in [
        ("ks_2samp", "auto"),
        ("anderson_ksamp", "auto"),
        ("cramervonmises_2samp", "asymptotic"),
    ]:
        warned("wilcoxon", lambda t=test, m=method: er.analyze(pairs, t, "y", "t", "s", method=m))
    for _ in range(3):
        warned("too few values differ", lambda: er.kruskal([0, 0, 1], [0, 0, 0]))


def test_centring_that_splits_ties_is_warned_of():
    values = np.random.default_rng(1).normal(size=(2, 150))
    warned("splits those ties", lambda: er.conover(*values * (values > 1.3), method="asymptotic"))
    kinds = [one.kind for one in er.conover(*values.round(1), method="asymptotic").cautions]
    assert kinds == ["centred"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: er.mann_kendall({5, 3, 1}),
        lambda: er.wilcoxon({1, 2, 3}, [4, 5, 6]),
        lambda: er.spearman([1, 2, 3], frozenset([4, 5, 6])),
        lambda: er.friedmanchisquare({1, 2}, {3, 4}, {5, 6}),
        lambda: er.kruskal({1, 2}, {3, 4}, strata=[[1, 2], [1, 2]]),
        lambda: er.logrank({1, 2}, {3, 4}, events=[[1, 0], [1, 1]]),
        lambda: er.kruskal([1, 2], [3, 4], labels={"a", "b"}),
        lambda: er.jonckheere([1], [2], labels="ab", order={"a", "b"}),
        lambda: er.linear_trend([1], [2], doses={1, 5}),
    ],
)
def test_a_set_is_refused_where_order_matters(call):
    with pytest.raises(ValueError, match="is a set"):
        call()
    assert er.kruskal({1, 2, 3}, {4, 5, 6}).pvalue == 0.1 and er.wilcoxon({1, 2, 3}).pvalue == 0.25


def test_masks_in_lists_hide_their_values():
    rows = [np.ma.array([1, 2, 999], mask=[0, 0, 1]), np.ma.array([1, 2, 3]), [1, 3, 4], (2, 3, 4)]
    want = er.skillings_mack([[1, 2, np.nan], *rows[1:]]).pvalue
    assert (
        er.skillings_mack(rows).pvalue
        == er.skillings_mack([[1, 2, np.ma.masked], *rows[1:]]).pvalue
        == want
    )
    many = er.mannwhitneyu(rows[:2], [[5, 6, 7]] * 2, axis=1)
    assert many.pvalue.tolist() == [0.2, 0.1]
    assert er.kruskal([1, 2, np.ma.masked], [5, 6, 7]).pvalue == 0.2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: er.mcnemar([[10, 2, 7], [3, 10, 9]]), "square"),
        (lambda: er.mcnemar(pd.DataFrame([[10, 2, 7], [3, 10, 9]])), "square"),
        (lambda: er.fisher_exact([np.ma.array([1, 2], mask=[0, 1]), [3, 4]]), "masked"),
        (lambda: er.fisher_exact([[10**400, 2], [3, 4]]), "limit"),
        (lambda: er.linear_trend([1], [2], [3], doses=[1, 2, 10**400]), "doses"),
        (lambda: er.linear_trend([1], [2], [3], doses=[-1e308, 2, 1e308]), "another unit"),
        (
            lambda: er.linear_trend([1], [2], [3], doses=np.ma.array([1, 2, 3], mask=[0, 1, 0])),
            "masked",
        ),
        (lambda: er.jonckheere([1], [2], [3], weights=[1e308] * 3), "another unit"),
        (lambda: er.median_trend([1], [2], [3], spacings=[np.ma.masked, 1]), "masked"),
        (lambda: er.mann_kendall([1, 2, 3], [1, 2, 10**400]), "times"),
        (lambda: er.fisher_pitman([1, 10**400], [2, 3]), "another unit"),
        (
            lambda: er.mann_kendall([1, 2, 3], np.ma.array([1, 2, 3], mask=[0, 1, 0])),
            "missing value of time",
        ),
        (
            lambda: er.kruskal([1], [2], method="monte_carlo", n_resamples=np.inf),
            "asks for a count",
        ),
        (
            lambda: er.wilcoxon(np.broadcast_to(1.0, 20_000_001)),
            "^20,000,001 subjects .* 10,000,000",
        ),
        (lambda: er.mann_kendall(np.broadcast_to(1.0, 20_000_001)), "^20,000,001 values"),
        (lambda: er.kruskal(*np.broadcast_to(1.0, (3, 7_000_000))), "^21,000,000 values"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_an_empty_string_is_a_missing_label():
    frame = pd.DataFrame({"g": list("aaaaabbbbb"), "y": [*"uuuu", "", *"vvvv", " "]})
    for own in (frame, frame.astype("category")):
        assert er.analyze(own, "fisher_exact", "y", "g", nan_policy="omit").pvalue == pytest.approx(
            2 / 70
        )
        assert er.compare(own, "g")["pvalue"].item() == pytest.approx(2 / 70)
    with pytest.raises(ValueError, match="missing"):
        er.analyze(frame, "fisher_exact", "y", "g")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Auckland", "America/Denver"])
def test_seasons_follow_the_local_calendar(zone):
    values = np.random.default_rng(0).normal(size=48)
    dates = pd.date_range("2001", periods=48, freq="MS") + pd.to_timedelta(
        np.arange(48) // 12 % 2 * 27.9, "D"
    )
    want = er.mann_kendall(values, dates, "month").statistic
    local = dates.tz_localize(zone)
    for times in (local, pd.Series(local), list(local.to_pydatetime())):
        assert er.mann_kendall(values, times, "month").statistic == want
    assert er.pettitt(values, local).details == er.pettitt(values, dates).details


def test_dates_that_run_backwards_are_warned_of():
    series = pd.Series([9, 7, 8, 5, 4.0], pd.date_range("2001", periods=5, freq="YS")[::-1])
    for own in (series, series.to_period("Y"), series.set_axis(series.index.date)):
        warned("times=", lambda own=own: er.mann_kendall(own))
        assert er.mann_kendall(own, own.index).statistic == 8
    warned("times='index'", lambda: er.analyze(series.rename("y").reset_index(), "pettitt", "y"))
    assert not er.mann_kendall(series.sort_index()).cautions


@pytest.mark.parametrize("test", [er.kruskal, er.ansari, er.fisher_pitman, er.logrank])
def test_a_sentence_calls_z_by_its_name(test):
    assert ": z = " in test([1, 2, 3, 4], [5, 6, 7, 9], alternative="less").sentence()


@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
@pytest.mark.parametrize(
    "rules", [{}, {"ranking": "pairwise"}, {"ranking": "pairwise", "control": 1}], ids=str
)
def test_step_down_pvalues_fall_as_the_statistic_grows(rules):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        samples = [rng.integers(0, 3, size) + shift for shift, size in enumerate([4, 2, 3])]
        table = er.kruskal(*samples).pairwise(step_down=True, **rules).table
        assert (np.diff(table["pvalue"][np.argsort(table["statistic"].abs())]) <= 0).all()


def test_the_law_of_fishers_test_says_what_it_is_of():
    result = er.fisher_exact([[7, 3], [2, 8]])
    assert "first cell" in repr(result.null) and "first cell" in result.plot().get_xlabel()
    assert result.null.pvalue(result.null_statistic) == result.pvalue
    warned("null_statistic", lambda: result.null.pvalue(result.statistic))
    assert (
        er.fisher_exact([[5, 5], [5, 5]]).estimate
        == er.fisher_exact([[2, 4], [3, 6]]).estimate
        == 1
    )


@pytest.mark.parametrize("lambda_", ["pearson", "log-likelihood"])
@pytest.mark.parametrize("table", [[[7, 3], [2, 8]], [[1, 12], [6, 4]], [[5, 5], [5, 6]]])
def test_yates_correction(table, lambda_):
    want = stats.chi2_contingency(table, lambda_=lambda_).pvalue
    result = er.chi2_contingency(table, lambda_, continuity=True)
    assert result.pvalue_asymptotic == pytest.approx(want, rel=1e-9)
    assert result.pvalue == er.chi2_contingency(table, lambda_).pvalue


def test_extreme_arguments_work():
    assert er.kruskal([1, 2], [3, 4], n_resamples=np.inf).method == "exact"
    tiny = er.fisher_pitman([1.234567e-305, 0.2, 0.3], [0.5, 0.6, 0.7], paired=True)
    assert tiny.pvalue == 0.25 and "difference of means" in tiny.sentence()
    far = er.chi2_contingency(
        np.eye(200, dtype=int) * 2 + 1000 * (np.eye(200, k=1) > 0), method="asymptotic"
    )
    assert -math.inf < far.log10_pvalue < -1e6


@pytest.mark.parametrize(
    ("df", "t"), [(1, 1500.0), (6, 3000.0), (2000, 6000.0), (40_000, 55_000.0)]
)
def test_the_far_tail_of_the_chi_square(df, t):
    from scipy.integrate import quad

    top = stats.chi2.logpdf(t, df)
    rest = quad(lambda x: math.exp(stats.chi2.logpdf(x, df) - top), t, t + 500)[0]
    assert ChiSquare(df).log_far_tail(t) == pytest.approx(top + math.log(rest), rel=1e-9)


@pytest.mark.parametrize(
    ("test", "sizes", "n_extreme"),
    [
        (er.anderson_ksamp, [200, 200], 2),
        (er.anderson_ksamp, [30] * 6, 720),
        (er.cramervonmises_2samp, [60, 150], 2),
    ],
)
def test_every_order_of_separated_samples_is_as_extreme(test, sizes, n_extreme):
    result = test(*np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), rng=1)
    assert (result.method, result.pvalue) == (
        "exact",
        pytest.approx(n_extreme / result.n_arrangements, rel=1e-9),
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_search_near_separation_agrees_with_the_whole_count(seed):

    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 7, 2 + seed % 2)
    samples = [rng.normal(4 * at, 1, n).round(seed % 3) for at, n in enumerate(sizes)]
    result, run = er.anderson_ksamp(*samples, method="exact"), Runtime(1, None, None)
    tail = extreme_paths.plan(result.null.model, run).build(run).tail(result.statistic, run)
    assert (tail.at_least, tail.midp) == pytest.approx((result.pvalue, result.midp), rel=1e-10)
