"""Python inputs, bad input, and the cases where little or nothing can vary."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from cases import OF_TWO

import exactrank as er
from exactrank.procedures.registry import find

SAMPLES = [1, 5, 3, 3], [4, 8, 9], [2, 7, 10, 12]
TABLE = [[1.0, 2, 3], [2, 6, 4], [0, 3, 9]]
NAN = float("nan")


def read_only(values):
    array = np.array(values, ">f8")
    array.flags.writeable = False
    return array


CONVERSIONS = {
    "tuple": tuple,
    "generator": iter,
    "int8": lambda x: np.array(x, np.int8),
    "float16": lambda x: np.array(x, np.float16),
    "strided": lambda x: np.repeat(x, 3)[::-3],
    "read-only, big-endian": read_only,
    "masked": lambda x: np.ma.masked_equal([*x, -1], -1),
    "series": lambda x: pd.Series(x, index=range(50, 50 + len(x))),
    "nullable": lambda x: pd.Series(x, dtype="Float64"),
    "int64 past 2**53": lambda x: np.array(x) + 2**62,
    "nullable past 2**53": lambda x: pd.Series(x, dtype="Int64") + 2**62,
    "uint64": lambda x: np.array(x, np.uint64) + 2**63,
    "huge integers": lambda x: [10**400 + n for n in x],
    "integers beside floats": lambda x: [0.5 if n == 1 else 2**60 + n for n in x],
    "mixed signedness": lambda x: np.array(x, np.uint64 if len(x) == 3 else np.int64) + 2**62,
    "decimals": lambda x: [Decimal(1) + Decimal(n) / 10**20 for n in x],
    "infinities": lambda x: [{1: -np.inf, 12: np.inf}.get(n, n) for n in x],
    "categories": lambda x: pd.Categorical([-n for n in x], range(0, -13, -1), ordered=True),
}


@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)
def test_any_container_gives_the_same_result(convert):
    assert er.lepage(*map(convert, SAMPLES)).pvalue_fraction == er.lepage(*SAMPLES).pvalue_fraction


def test_inputs_are_not_changed():
    x, table = np.array([3.0, 1, NAN, 2]), np.array(TABLE)
    er.kruskal(x, x[::-1], nan_policy="omit")
    er.sen(table)
    assert np.array_equal(x, [3, 1, NAN, 2], equal_nan=True)
    assert table.tolist() == TABLE


def test_omitted_values_are_reported():
    result = er.kruskal(
        [1, None, 5, 3, 3],
        pd.Series([4, 8, pd.NA, 9], dtype="Int64"),
        SAMPLES[2],
        nan_policy="omit",
    )
    assert result.pvalue == er.kruskal(*SAMPLES).pvalue
    assert "Left out 2 observations" in str(result)
    result = er.friedman([*TABLE, [1, NAN, 2]], nan_policy="omit")
    assert result.pvalue == er.friedman(TABLE).pvalue
    assert "1 incomplete block" in str(result)


def test_order_of_treatments():
    frame = pd.DataFrame({"value": [5, 6, 1, 2, 3, 4], "group": [10, 10, 1, 1, 2, 2]})
    assert er.analyze(frame, "jonckheere").labels == (1, 2, 10)
    frame["group"] = frame["group"].map({1: "low", 2: "mid", 10: "high"})
    with pytest.raises(ValueError, match="order="):
        er.analyze(frame, "jonckheere")
    assert er.analyze(frame, "jonckheere", order=["low", "mid", "high"]).statistic == 12
    frame["group"] = pd.Categorical(frame["group"], ["high", "unused", "mid", "low"], ordered=True)
    assert er.analyze(frame, "jonckheere", alternative="increasing").statistic == 0


BAD = [
    (lambda: er.kruskal([1, 2], []), "group 2 is empty"),
    (lambda: er.kruskal([1, 2]), "at least two groups"),
    (lambda: er.kruskal([1, "x"], [2]), "text among its numbers: 'x' at index 1"),
    (lambda: er.kruskal([1, 2j], [2]), "non-numeric"),
    (lambda: er.kruskal([1, NAN], [2]), r"NaN\) at index 1"),
    (lambda: er.kruskal([NAN], [2], nan_policy="omit"), "empty once missing"),
    (lambda: er.kruskal([[1, 2]], [2]), "one-dimensional"),
    (lambda: er.kruskal(*SAMPLES, metod="exact"), "no option 'metod'"),
    (lambda: er.kruskal(*SAMPLES, method="fast"), "unknown method 'fast'"),
    (lambda: er.kruskal(*SAMPLES, nan_policy="propagate"), "unknown nan_policy"),
    (lambda: er.kruskal(*SAMPLES, alternative="less"), "needs two groups"),
    (lambda: er.kruskal(*SAMPLES, n_resamples=0), "n_resamples must be"),
    (lambda: er.kruskal(*SAMPLES, workers=1.5), "workers must be"),
    (lambda: er.kruskal(*SAMPLES, rng="x"), "rng must be"),
    (lambda: er.kruskal(*[[1]] * 1001), "limit of 1,000"),
    (lambda: er.kruskal(*SAMPLES).null.critical_value(1), "alpha must be"),
    (lambda: er.lepage(*SAMPLES, scores="savage"), "unknown scores"),
    (lambda: er.score_test(*SAMPLES, scores=lambda u: u * np.nan), "finite number"),
    (lambda: er.jonckheere(*SAMPLES, alternative="less"), "unknown alternative"),
    (lambda: er.jonckheere(*SAMPLES).pairwise(), "no pairwise"),
    (lambda: er.median_trend(*SAMPLES, weights=[1, 2]), "weights must have length 3"),
    (lambda: er.median_trend(*SAMPLES, weights=[0, 0, 0]), "weights are all zero"),
    (lambda: er.median_trend(*SAMPLES, spacings=[1, -1]), "must not be negative"),
    (lambda: er.median_trend(*SAMPLES, spacings=[0, 0]), "spacings are all zero"),
    (lambda: er.sen([1, 2, 3], list("aba"), list("xxy")), "block 'y'.*missing.*treatment 'b'"),
    (lambda: er.sen([1, 2, 3], list("abb"), list("xxx")), "block 'x'.*repeated.*treatment 'b'"),
    (lambda: er.sen([[1, np.inf], [2, 3]]), "infinite"),
    (lambda: er.sen(TABLE, scores=["normal", "wilcoxon"]), "2 entries for 1 responses"),
    (lambda: er.friedman([1, 2], [1, 2], [1]), "differ in length"),
    (lambda: er.friedman([[1, 2], [3]]), "different lengths"),
    (lambda: er.page(np.ones((3, 3, 2))), "one response"),
    (lambda: er.null_distribution("sen", er.complete_blocks(3, 4)), "result.null"),
    (lambda: er.null_distribution("kruskal", [3, 0, 2]), "group 2 of the design is empty"),
    (lambda: er.null_distribution("kruskal", [3, 2], [2, 2]), "add up to 4"),
    (lambda: er.analyze(pd.DataFrame({"a": [1]}), "kruskal"), "the columns are 'a'"),
]


@pytest.mark.parametrize(("call", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    "method", ["auto", "exact", "bounded", "spectral", "monte_carlo", "multilevel", "asymptotic"]
)
@pytest.mark.parametrize(
    "test",
    sorted(
        er.available_tests().keys()
        - {"mcnemar", "zelen", "risk_difference", "risk_ratio", "boschloo"}
    ),
)
def test_equal_values_give_p_one(test, method):
    procedure = find(test)
    k = 2 if procedure.pairing or test in OF_TWO else 3
    frame = pd.DataFrame(
        {"value": 0, "group": np.arange(28 * k) % k, "block": np.arange(28 * k) // k}
    )
    options = {"score_test": {"scores": np.log}, "umbrella": {"peak": 1}}.get(test, {})
    options |= {"block": "block"} if procedure.blocked else {}
    options |= {"n_resamples": 99} if method == "monte_carlo" else {}
    with pytest.warns(er.ExactRankWarning, match="nothing can vary"):
        result = er.analyze(frame, test, method=method, **options)
    assert result.pvalue == result.pvalue_asymptotic == 1


def test_concordant_pairs_give_p_one():
    with pytest.warns(er.ExactRankWarning, match="No pair is discordant"):
        assert er.mcnemar([[4, 0], [0, 9]]).pvalue == 1


def test_singular_covariance_warns_and_uses_its_rank():
    with pytest.warns(er.ExactRankWarning, match="rank 2 of 4"):
        collinear = er.sen(np.stack([TABLE, np.multiply(TABLE, -2)], axis=2))
    assert (collinear.df, collinear.pvalue) == (2, er.sen(TABLE).pvalue)
    with pytest.warns(er.ExactRankWarning, match="rank 2 of 3"):
        er.skillings_mack([[1, 2, NAN, NAN], [NAN, NAN, 1, 2]] * 2)


def test_blocks_without_information_are_counted():
    result = er.skillings_mack([*TABLE, [5, 5, 5], [1, NAN, NAN]])
    assert (result.n_uninformative_blocks, result.pvalue) == (2, er.skillings_mack(TABLE).pvalue)
    assert "2 with no information" in str(result)


def test_median_trend_warns_when_its_limit_is_off_centre():
    with pytest.warns(er.ExactRankWarning, match="odd total"):
        er.median_trend(*SAMPLES, method="asymptotic")
    assert not er.median_trend([1, 2], [3, 4], method="asymptotic").notes
