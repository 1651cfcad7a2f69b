"""Factorial experiments, covariates, stretches and litters, against enumerations."""

import io
import itertools
import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from files import command
from scipy import stats

import exactrank as er


def enumerated(groups, blocks, columns):
    """The p-value of the quadratic form of the columns' sums."""
    law = oracle.quadratic(oracle.group_sums(oracle.arrangements(groups, blocks), columns))
    return oracle.pvalue(law, law[0])


def crossed(sizes, seed=0):
    cells = np.repeat([*np.ndindex(np.shape(sizes))], np.ravel(sizes), axis=0)
    frame = pd.DataFrame(cells, columns=[*"ABC"][: np.ndim(sizes)])
    return frame.assign(
        y=np.random.default_rng(seed).integers(0, 12, len(frame)) / 10 + frame["A"] / 2
    )


def over_time(subjects, seed=0):
    frame = subjects.assign(id=range(len(subjects))).merge(
        pd.DataFrame({"week": [0, 4, 8]}), "cross"
    )
    return frame.assign(y=np.random.default_rng(seed).integers(0, 9, len(frame)) / 10)


@pytest.mark.parametrize("sizes", [[[2, 3, 2], [3, 2, 2]], [[[2, 2], [2, 2]], [[3, 2], [2, 2]]]])
def test_main_effects_are_those_of_all_arrangements_within_cells(sizes):
    frame = crossed(sizes)
    factors = list(frame.columns[:-1])
    table = er.factorial(frame, "y", factors, rng=1)
    assert table["exact"].tolist() == [":" not in name for name in table.index]
    for factor in factors:
        cells = frame.groupby([name for name in factors if name != factor]).ngroup().to_numpy()
        order = cells.argsort(kind="stable")
        ranks = oracle.block_ranks(frame["y"].round(9).to_numpy()[order], cells[order]) / (
            np.bincount(cells)[cells[order]] + 1
        )
        want = enumerated(frame[factor].to_numpy()[order], cells[order], [ranks])
        assert table.loc[factor, "pvalue"] == pytest.approx(want)
    moved = frame.sample(frac=1, random_state=1).assign(
        y=lambda rows: (3 * rows["y"] + 100).round(9)
    )
    assert er.factorial(moved, "y", factors, rng=1)["pvalue"].tolist() == pytest.approx(
        table["pvalue"].tolist()
    )


def test_an_interaction_is_wald_s_form_against_permuted_residuals():
    frame = crossed([[2, 2], [2, 3]], 3).assign(y=lambda rows: rows["y"] + np.arange(9) ** 2 / 97)
    cells = (2 * frame["A"] + frame["B"]).to_numpy()

    def wald(values, groups):
        members = [values[groups == cell] for cell in range(4)]
        return np.dot([1, -1, -1, 1], [*map(np.mean, members)]) ** 2 / sum(
            x.var(ddof=1) / len(x) for x in members
        )

    residuals = (frame["y"] - frame.groupby(cells)["y"].transform("mean")).to_numpy()
    law = np.array([wald(residuals, groups) for groups in oracle.arrangements(cells, 0 * cells)])
    row = er.factorial(frame, "y", ["A", "B"], rng=1).loc["A:B"]
    assert (
        row["statistic"] == pytest.approx(wald(frame["y"].to_numpy(), cells)) and not row["exact"]
    )
    assert row["pvalue_low"] < (law >= row["statistic"]).mean() < row["pvalue_high"]


@pytest.mark.parametrize("seed", range(4))
def test_groups_over_time_are_those_of_all_arrangements(seed):
    frame = over_time(pd.DataFrame({"arm": [0, 0, 1, 1, 1]}), seed)
    table = er.factorial(frame, "y", ["arm", "week"], "id")
    tenths, arms = np.rint(10 * frame["y"].to_numpy().reshape(5, 3)), frame["arm"].to_numpy()[::3]
    subjects, centred = np.repeat(range(5), 3), 3 * tenths - tenths.sum(1)[:, None]
    want = [
        enumerated(arms, 0 * arms, [stats.rankdata(tenths.sum(1))]),
        enumerated(np.tile(range(3), 5), subjects, [oracle.block_ranks(tenths.ravel(), subjects)]),
        enumerated(arms, 0 * arms, list(stats.rankdata(centred, axis=0).T)),
    ]
    assert table["pvalue"].tolist() == pytest.approx(want) and table["exact"].all()
    at_weeks = table.within("week")
    alone = [er.mannwhitneyu(column[:2], column[2:]).pvalue for column in tenths.T]
    assert at_weeks["pvalue"].tolist() == pytest.approx(alone)
    assert at_weeks["pvalue_adjusted"].min() == pytest.approx(min(1, 3 * min(alone)))
    assert table.within("arm")["pvalue"].iloc[1] == pytest.approx(er.friedman(tenths[2:]).pvalue)


def test_two_factors_over_time_and_what_is_shown(tmp_path):
    frame = over_time(crossed([[4, 4], [4, 5]]).drop(columns="y"))
    frame["y"] += (frame["A"] * frame["B"] * frame["week"]) / 2
    table = er.factorial(frame, "y", ["A", "week", "B"], "id", rng=1)
    assert table.index[~table["exact"]].tolist() == ["A:B", "A:week:B"]
    assert table.loc["A:week:B", "pvalue"] < 0.01 and table.loc["A:week:B", "df"] == 2
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    assert table.sentence().count("approximate") == 2 and table.plot().get_xlabel() == "week"
    frame.to_csv(tmp_path / "d.csv", index=False)
    line = (
        "factorial",
        tmp_path / "d.csv",
        "--value",
        "y",
        "--factor",
        "A,week,B",
        "--subject",
        "id",
    )
    status, text, _ = command(*line, "--seed", 1, "--within", "B", "-o", tmp_path / "r.html")
    assert not status and repr(table) in text and "Holm" in (tmp_path / "r.html").read_text("utf-8")
    assert command(*line, "-o", tmp_path / "d.csv")[0]


@pytest.mark.parametrize(
    ("spoil", "error", "note"),
    [
        (
            lambda frame: frame.drop(index=4),
            "subject 1 missed a level of week",
            "1 subject, as each missed",
        ),
        (
            lambda frame: frame.assign(A=frame["A"].mask(frame.index == 4, 1)),
            "subject 1 is in two groups of A",
            "two groups of A: 1",
        ),
        (
            lambda frame: frame.assign(y=frame["y"].mask(frame.index == 4)),
            "index 4 has no y",
            "1 row with no y",
        ),
        (
            lambda frame: frame.query("A + B < 2"),
            "the cell A = 1 and B = 1 is empty",
            "Left out A:B",
        ),
    ],
)
def test_a_flaw_is_refused_or_left_out_with_a_note(spoil, error, note):
    frame = spoil(over_time(crossed([[3, 3], [3, 3]]).drop(columns="y")))
    with pytest.raises(ValueError, match=error):
        er.factorial(frame, "y", ["A", "B", "week"], "id")
    table = er.factorial(frame, "y", ["A", "B", "week"], "id", nan_policy="omit", rng=1)
    rest = er.factorial(
        frame.query("id != 1"), "y", ["A", "B", "week"], "id", nan_policy="omit", rng=1
    )
    assert note in repr(table) and (table.equals(rest) or "A:B" in note)


@pytest.mark.parametrize(
    ("test", "k"), [("kruskal", 3), ("mannwhitneyu", 2), ("lepage", 2), ("linear_trend", 3)]
)
@pytest.mark.parametrize("n_covariates", [1, 2])
def test_covariates_leave_the_residuals_of_the_scores(test, k, n_covariates):
    rng, groups = np.random.default_rng(k), np.arange(9) * k // 9
    baselines = rng.integers(0, 5, (9, n_covariates))
    y = baselines.sum(1) + rng.integers(0, 4, 9) + groups
    design = np.c_[np.ones(9), stats.rankdata(baselines, axis=0)]
    scores = np.transpose(
        [oracle.scores_of(y, name) for name in ["wilcoxon", "ansari"][: 1 + (test == "lepage")]]
    ).astype(float)
    residuals = scores - design @ np.linalg.lstsq(design, scores)[0]
    if test == "linear_trend":
        law = oracle.arrangements(groups, 0 * groups) @ residuals[:, 0]
        want = (law >= law[0] - 1e-9).mean()
    else:
        want = enumerated(groups, 0 * groups, list(residuals.T))
    frame = pd.DataFrame(np.exp(baselines), columns=["u", "v"][:n_covariates]).assign(y=y, g=groups)
    result = er.analyze(frame, test, "y", "g", covariates=list(frame.columns[:-2]))
    direct = getattr(er, test)(
        *np.split(y, np.bincount(groups).cumsum()[:-1]),
        covariates=[baselines[groups == g] for g in range(k)],
    )
    assert result.pvalue == pytest.approx(want) == direct.pvalue
    assert result.estimate is result.effect_size is None and "U =" not in result.sentence()
    assert "randomization" in str(result) and "adjusted for u" in result.sentence()


def test_covariates_from_a_file_and_where_they_do_not_apply(tmp_path):
    frame = crossed([[3, 3], [3, 3]]).assign(x=np.arange(12) % 5)
    frame.to_csv(tmp_path / "d.csv", index=False)
    result = er.analyze(frame, "kruskal", "y", "A", "B", covariates="x")
    line = "test", "kruskal", tmp_path / "d.csv", "--value", "y", "--group", "A", "--strata", "B"
    assert f"{result.pvalue:.10g}" in command(*line, "--covariate", "x")[1]
    assert result.pvalue != er.analyze(frame, "kruskal", "y", "A", "B").pvalue
    for test in "jonckheere", "ks_2samp", "fisher_exact":
        with pytest.raises(ValueError, match="test of scores"):
            er.analyze(frame, test, "y", "A", covariates=["x"])
    with pytest.warns(er.ExactRankWarning, match="nothing can vary"):
        assert (
            er.analyze(frame.assign(x=frame["y"]), "kruskal", "y", "A", covariates=["x"]).pvalue
            == 1
        )


def kendall_s(values, seasons):
    signs = np.sign(values[None] - values[:, None]) * (seasons[None] == seasons[:, None])
    return np.triu(signs).sum()


@pytest.mark.parametrize(("n", "length", "period"), [(14, 3, 1), (12, 2, 1), (22, 4, 4), (6, 1, 1)])
@pytest.mark.parametrize("alternative", ["two-sided", "increasing", "decreasing"])
@pytest.mark.filterwarnings("ignore:The stretches are short")
def test_stretches_trade_places(n, length, period, alternative):
    values, seasons = (
        np.random.default_rng(n).integers(0, 9, n) + np.arange(n) // 4,
        np.arange(n) % period,
    )
    stretches = np.split(np.arange(n), range(length, n, length))
    orders = map(np.concatenate, itertools.permutations(stretches))
    law = np.array([kendall_s(values[order], seasons[order]) for order in orders])
    turned = oracle.turned(law, alternative)
    options = {
        "seasons": period if period > 1 else None,
        "block_length": length,
        "alternative": alternative,
    }
    result = er.mann_kendall(values, **options)
    assert (result.statistic, result.pvalue) == (
        law[0],
        pytest.approx(oracle.pvalue(turned, turned[0])),
    )
    assert (result.null.mean(), result.null.var()) == pytest.approx((law.mean(), law.var()))
    drawn = er.mann_kendall(values, **options, method="monte_carlo", n_resamples=20_000, rng=1)
    assert (
        drawn.pvalue == pytest.approx(result.pvalue, abs=0.012)
        and "exchangeable" in result.sentence()
    )


def correlated(rng, n_series, n, correlation):
    values = rng.normal(size=(n_series, n + 30))
    for time in range(1, n + 30):
        values[:, time] += correlation * values[:, time - 1]
    return values[:, 30:]


def test_the_slope_s_interval_holds_the_slopes_that_the_test_keeps():
    times = np.arange(96)
    values = correlated(np.random.default_rng(5), 1, 96, 0.45)[0] + times / 50
    with pytest.warns(er.ExactRankWarning, match="block_length='auto'"):
        plain = er.mann_kendall(values).confidence_interval()
    low, high = er.mann_kendall(values, block_length=12).confidence_interval()
    assert low < plain.low < plain.high < high
    for end, side, step in [(low, "increasing", 1e-8), (high, "decreasing", -1e-8)]:
        inside, outside = (
            er.mann_kendall(values - (end + s) * times, block_length=12, alternative=side).pvalue
            for s in (step, -step)
        )
        assert outside <= 0.025 < inside


def test_years_few_stretches_and_the_automatic_length():
    values = correlated(np.random.default_rng(1), 1, 120, 0.5)[0]
    dates = pd.date_range("2001-01-01", periods=120, freq="MS")
    by_year = er.mann_kendall(values, dates, "month", block_length="year")
    assert by_year.pvalue == er.mann_kendall(values, seasons=12, block_length=12).pvalue
    assert (
        "repeated values" in er.mann_kendall(values, dates, "quarter", block_length="year").details
    )
    chosen = er.mann_kendall(values, block_length="auto")
    length = int(chosen.details["stretches"].split("length ")[1].split(",")[0])
    assert (
        8 <= length <= 20 and chosen.pvalue == er.mann_kendall(values, block_length=length).pvalue
    )
    with pytest.warns(er.ExactRankWarning, match="too few remain"):
        assert [*er.mann_kendall(values, block_length=30).confidence_interval()] == [
            -np.inf,
            np.inf,
        ]
    for length, words in [("year", "needs dates"), (200, "shorter"), (2.5, "whole number")]:
        with pytest.raises(ValueError, match=words):
            er.mann_kendall(values, block_length=length)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mann_kendall", {}),
        ("mann_kendall", {"seasons": 4, "alternative": "decreasing"}),
        (
            "mann_kendall",
            {"times": np.random.default_rng(0).permutation(24), "method": "asymptotic"},
        ),
        ("mann_kendall", {"times": np.arange(24) // 2}),
        ("mann_kendall", {"block_length": 4}),
        (
            "pettitt",
            {"times": -np.arange(24), "method": "monte_carlo", "n_resamples": 999, "rng": 1},
        ),
        ("pettitt", {"alternative": "increasing", "method": "asymptotic"}),
    ],
)
@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
def test_many_series_equal_their_single_calls(name, options):
    values, test = correlated(np.random.default_rng(2), 14, 24, 0.8), getattr(er, name)
    values[0], values[1, 3] = values[0].round(), np.nan
    many = test(values.T, axis=0, nan_policy="omit", **options)
    singles = [test(series, nan_policy="omit", **options) for series in values]
    assert many.statistic.tolist() == [single.statistic for single in singles]
    assert many.pvalue.tolist() == pytest.approx([single.pvalue for single in singles], rel=1e-12)
    assert [*map(set, many.cautions)] == [{caution.kind for caution in x.cautions} for x in singles]
    assert many.n.tolist() == [24, 23, *[24] * 12]


def test_many_series_from_a_file(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(14, 3)).round(3), columns=[*"uvw"])
    frame.assign(day=pd.date_range("2020-01-13", periods=14)[::-1]).to_csv(
        tmp_path / "d.csv", index=False
    )
    text = command(
        "many",
        "mann-kendall",
        tmp_path / "d.csv",
        "--time",
        "day",
        "--block-length",
        2,
        "--format",
        "csv",
    )[1]
    want = er.mann_kendall(frame[::-1], axis=0, block_length=2)
    assert (
        pytest.approx(np.array([*want]))
        == pd.read_csv(io.StringIO(text))[["statistic", "pvalue"]].to_numpy().T
    )


LITTERS = pd.DataFrame(
    {
        "dose": [0, 0, 0, 5, 5, 5, 20, 20, 20],
        "affected": [0, 1, 1, 2, 0, 3, 6, 2, 5],
        "size": [8, 9, 3, 6, 7, 10, 9, 6, 7],
    }
)


def test_litters_are_permuted_with_their_shares(tmp_path):
    shares, doses = (LITTERS["affected"] / LITTERS["size"]).to_numpy(), np.array([0, 5, 20])
    law = doses[oracle.arrangements(np.repeat(range(3), 3), [0] * 9)] @ shares
    want, table = (
        (law >= law[0] - 1e-9).mean(),
        np.c_[LITTERS["size"] - LITTERS["affected"], LITTERS["affected"]],
    )
    pups = LITTERS.loc[LITTERS.index.repeat(LITTERS["size"])].rename_axis("litter").reset_index()
    pups["ill"] = 1 * (pups.groupby("litter").cumcount() < pups["affected"])
    results = [
        er.cochran_armitage(table, LITTERS["dose"], cluster=True),
        er.analyze(LITTERS, "cochran_armitage", "affected", "dose", totals="size"),
        er.analyze(
            pups.sample(frac=1, random_state=0),
            "cochran_armitage",
            "ill",
            "dose",
            cluster="litter",
            event=1,
        ),
    ]
    assert [result.pvalue for result in results] == pytest.approx([want] * 3)
    assert all("9 clusters of 65 rows" in str(result) and result.plot_data() for result in results)
    stepped = er.step_down_trend(
        table, test="cochran_armitage", doses=LITTERS["dose"], cluster=True
    )
    lower = er.cochran_armitage(table[:6], LITTERS["dose"][:6], cluster=True)
    assert stepped.table["pvalue_unadjusted"].tolist() == [lower.pvalue, results[0].pvalue]
    LITTERS.to_csv(tmp_path / "d.csv", index=False)
    line = "test", "cochran-armitage", tmp_path / "d.csv", "--group", "dose", "--value", "affected"
    assert stepped.sentence() in command(*line, "--totals", "size", "--step-down", "--sentence")[1]
    with pytest.raises(ValueError, match="more than one group"):
        er.analyze(
            pups.assign(litter=pups["litter"] % 3),
            "cochran_armitage",
            "ill",
            "dose",
            cluster="litter",
        )
    with pytest.raises(ValueError, match="may be clusters"):
        er.analyze(LITTERS, "fisher_exact", "affected", "dose", totals="size")
