"""Calls and containers from other libraries."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from files import GROUPS, LONG, SAMPLES, TABLE
from scipy import stats

import exactrank as er

A, B, C = [3, 4, 2, 5, 3, 4, 2, 3], [5, 6, 5, 6, 5, 6, 6, 5], [1, 1, 2, 2, 1, 1, 2, 2]
SCALE = ["none", "mild", "severe"]


@pytest.mark.parametrize("samples", [(A, B, C), SAMPLES, (A, B), (A, B, C, A)], ids=range(4))
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_scipy_s_friedman_call_is_shown_the_right_one(samples, nan_policy):
    with pytest.raises((ValueError, TypeError), match=r"friedmanchisquare\(a, b, c\)") as refusal:
        er.friedman(*samples, nan_policy=nan_policy)
    assert "skillings_mack" not in str(refusal.value)


def test_friedmanchisquare():
    result = er.friedmanchisquare(A, B, C)
    assert (
        result.pvalue
        == er.friedman(np.column_stack([A, B, C])).pvalue
        == pytest.approx(1.43e-5, rel=1e-2)
    )
    assert result.statistic == pytest.approx(stats.friedmanchisquare(A, B, C).statistic)
    with pytest.raises(ValueError, match="differ in length: 8 and 7"):
        er.friedmanchisquare(A, B[1:])
    with pytest.raises(ValueError, match="column_stack"):
        er.skillings_mack(*SAMPLES)
    with pytest.raises(ValueError, match="skillings_mack takes any cells"):
        er.friedman([1, 2, 3, 4, 5], [1, 2, 1, 2, 1], [1, 1, 2, 2, 3])


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (np.ravel(SAMPLES), np.repeat([1, 2, 3], 5)),
        (np.ravel(SAMPLES), np.repeat([0, 10, 50], 5)),
        (np.ravel(SAMPLES), [2, 1, 1, 3, 2, 3, 3, 1, 2, 2, 1, 3, 1, 2, 3]),
        (A, [1, 2] * 4),
        ([0] * 4 + [1] * 4, A),
    ],
)
def test_r_s_call_with_codes_is_warned(values, codes):
    with pytest.warns(er.ExactRankWarning, match="looks like codes.*analyze"):
        assert "looks like codes" in str(er.kruskal(values, codes))


def test_samples_that_only_resemble_codes_pass_and_text_codes_get_the_call():
    for x, y in [
        (A, B),
        (A, C),
        (sorted(A), sorted(C)),
        (SAMPLES[0] * 2, [12, 13] * 2 + [14, 12, 11] * 2),
    ]:
        assert not er.kruskal(x, y).notes
    for codes in (list("aaaabbbb"), pd.Categorical(list("aaaabbbb"), ordered=True)):
        with pytest.raises(ValueError, match="analyze"):
            er.kruskal(A, codes)


FRAMES = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
    "arrow types": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_frames_of_other_libraries(frame):
    long = frame(
        {"group": [name for name, _ in LONG] + ["Low"], "value": [y for _, y in LONG] + [None]}
    )
    result = er.analyze(long, "kruskal", nan_policy="omit")
    assert (result.pvalue, result.labels) == (er.kruskal(*SAMPLES).pvalue, tuple(GROUPS))
    assert er.sen(frame(GROUPS)).pvalue == er.sen(TABLE).pvalue


ORDERED = {
    "pandas": lambda words: pd.Series(pd.Categorical(words, SCALE, ordered=True)),
    "polars": lambda words: pl.Series(words, dtype=pl.Enum(SCALE)),
    "arrow": lambda words: pa.array(pd.Categorical(words, SCALE, ordered=True)),
    "arrow in pandas": lambda words: pa.table(
        {"x": pd.Categorical(words, SCALE, ordered=True)}
    ).to_pandas(types_mapper=pd.ArrowDtype)["x"],
}


@pytest.mark.parametrize("ordered", ORDERED.values(), ids=ORDERED)
def test_ordered_categories_keep_their_order(ordered):
    assert (
        er.kruskal(
            ordered(["none", "mild", "none"]), ordered(["severe"] * 3), alternative="less"
        ).pvalue
        == 1 / 20
    )
    result = er.page([3, 1, 2] * 2, ordered(["severe", "none", "mild"] * 2), [1, 1, 1, 2, 2, 2])
    assert (result.labels, result.pvalue) == (tuple(SCALE), 1 / 36)


def test_wide_frames_keep_order_and_ties():
    kind = pd.CategoricalDtype([3, 2, 1], ordered=True)
    wide = pd.DataFrame([[3, 2, 1]] * 4).astype(kind)
    assert er.page(wide).pvalue == er.page([[0, 1, 2]] * 4).pvalue
    with pytest.raises(ValueError, match="different ordered categories"):
        er.page(wide.astype({0: int}))
    columns = pd.CategoricalIndex(SCALE[::-1], SCALE, ordered=True)
    assert er.page(pd.DataFrame([[3, 2, 1]] * 4, columns=columns)).pvalue == 1 / 6**4
    whole = np.random.default_rng(5).integers(0, 8, (5, 3))
    frame = pd.DataFrame(whole / 10)
    for types in ("Float32", {0: "float32"}, {0: "Float32", 1: "Float64"}, "float32[pyarrow]"):
        assert er.sen(frame.astype(types)).statistic == er.sen(whole).statistic
    assert er.sen(pl.DataFrame(whole / 10).cast(pl.Float32)).statistic == er.sen(whole).statistic
    short = np.float32([0.1, 0.2])
    assert (
        er.kruskal(short, [0.1, 0.2]).ties == er.kruskal(short, short.astype(float)).ties == (2, 4)
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: np.array(days, "M8[D]"),
        lambda days: pd.Series(np.array(days, "M8[s]")),
        lambda days: [datetime.date.fromisoformat(day) for day in days],
        lambda days: pl.Series([datetime.date.fromisoformat(day) for day in days]),
    ],
)
def test_early_dates_do_not_wrap(convert):
    early, late = (
        convert(["1066-10-14", "1600-01-01", "1650-05-05"]),
        np.array(["1700-01-01", "2000-01-01"], "M8[ns]"),
    )
    result = er.kruskal(early, late, alternative="less")
    assert (result.pvalue, result.groups[0].medians) == (1 / 10, ("1600-01-01",))
    with pytest.raises(ValueError, match="dates and numbers"):
        er.kruskal(early, [1, 2])


@pytest.mark.filterwarnings("ignore:.*a decreasing one")
def test_a_trend_over_alphabetical_columns_is_warned(tmp_path):
    wide = pd.DataFrame(GROUPS).sort_index(axis=1)
    wide.to_csv(tmp_path / "a.csv", index=False)
    for call in (
        lambda: er.page(wide),
        lambda: er.jonckheere(*(column for _, column in wide.items())),
        lambda: er.analyze(er.read_table(tmp_path / "a.csv", wide=True), "jonckheere"),
        lambda: er.page(wide.set_axis(["day1", "day10", "day2"], axis=1)),
    ):
        with pytest.warns(er.ExactRankWarning, match="alphabetical order"):
            call()
    assert not er.page(wide, order=list(GROUPS)).notes + er.page(pd.DataFrame(GROUPS)).notes
    assert "alphabetical" in er.page(wide.set_axis(list("ABC"), axis=1)).notes[0]


def test_omit_drops_a_block_whose_row_is_absent():
    frame = pd.DataFrame(LONG, columns=["group", "value"]).assign(block=[*range(5)] * 3)
    result = er.analyze(frame.drop(7), "friedman", block="block", nan_policy="omit")
    assert result.pvalue == er.friedman(np.delete(TABLE, 2, 0)).pvalue
    assert "1 incomplete block: 2" in str(result)


def test_unpacking_and_hints():
    statistic, pvalue = result = er.kruskal(*SAMPLES)
    assert (statistic, pvalue) == (result.statistic, result.pvalue)
    for call, meant in [
        (lambda: er.kruskal(*SAMPLES, seed=1), "rng"),
        (lambda: er.power("kruskal", [3, 3], random_state=1), "rng"),
        (lambda: result.pairwise(seed=1), "rng"),
        (lambda: er.kruskal(*SAMPLES, alternate="less"), "alternative"),
        (lambda: er.null_distribution("kruskall", [3, 3]), "kruskal"),
        (lambda: er.null_distribution("jonckheere test", [3, 3]), "jonckheere"),
    ]:
        with pytest.raises(ValueError, match=f"did you mean '{meant}'"):
            call()


@pytest.mark.parametrize(
    "distribution",
    [
        "poisson:2",
        "binom:5:0.3",
        "randint:1:6",
        stats.bernoulli(0.4),
        stats.rv_discrete(values=([0, 1, 2], [0.5, 0.3, 0.2])),
    ],
    ids=range(5),
)
def test_power_with_a_discrete_distribution(distribution):
    for test, design, scale in [
        ("kruskal", [6, 6], None),
        ("friedman", "2x9", [1, 1]),
        ("sen", "2x9", None),
    ]:
        frame = er.power(test, design, [0, 9], scale, distribution, n_simulations=20, rng=1)
        assert frame["power"][0] == 1
        with pytest.raises(ValueError, match="continuous"):
            er.asymptotic_power(test, design, [0, 1], scale, distribution)


def test_efficiency_under_a_multivariate_t():
    shape, location = [[1, 0.5], [0.5, 1]], [[0, 0], [1, 0.5], [0.2, 2]]
    normal = er.efficiency(
        "sen", location=location, distribution=stats.multivariate_normal(cov=shape)
    )
    nearly, heavy, cauchy = (
        er.efficiency(
            "sen", location=location, distribution=stats.multivariate_t(shape=shape, df=df)
        )
        for df in (500, 4, 1)
    )
    assert nearly == pytest.approx(normal, rel=0.02)
    assert 1 < heavy < cauchy == np.inf
