"""Whole distributions, series and doses: peers, large sizes, limits and estimates."""

import math
import warnings

import numpy as np
import oracle
import pandas as pd
import pytest
from internals import SearchedLaw, WeightedChiSquares, slope
from scipy import stats

import exactrank as er
from exactrank.cli import main

X, Y, Z = np.random.default_rng(0).normal(size=(3, 1000))


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(("m", "n", "shift"), [(7, 9, 1), (1000, 1000, 0.1), (300, 470, -1.5)])
def test_smirnov_is_scipys_without_ties(m, n, shift, side):
    found = er.ks_2samp(X[:m], Y[:n] + shift, side)
    want = stats.ks_2samp(X[:m], Y[:n] + shift, side, method="exact")
    assert (*found, found.method) == (
        pytest.approx(want[0]),
        pytest.approx(want[1], rel=1e-9),
        "exact",
    )


def test_statistics_and_limits_are_scipys():
    x, y = X[:14], Y[:17] + 0.7
    want = stats.cramervonmises_2samp(x, y, "exact")
    assert tuple(er.cramervonmises_2samp(x, y)) == pytest.approx((want.statistic, want.pvalue))
    found, want = er.brunnermunzel(x.round(), y.round()), stats.brunnermunzel(x.round(), y.round())
    assert (found.statistic, found.pvalue_asymptotic) == pytest.approx(tuple(want))
    # Anderson and Darling (1952, 1954) give these upper 5% and 1% points.
    cramer, anderson = WeightedChiSquares(1, False), WeightedChiSquares(1, True)
    assert [cramer.sf(0.46136), cramer.sf(0.74346)] == pytest.approx([0.05, 0.01], rel=1e-4)
    assert anderson.sf(1.492 / math.sqrt(2 * (math.pi**2 - 9) / 3)) == pytest.approx(0.05, rel=1e-3)
    # With 2 degrees of freedom the tail is Kolmogorov's series.
    for t in (0.03, 0.2, 1 / 3, 0.5, 4, 100):
        want = stats.kstwobign.sf(math.pi * math.sqrt(t) / 2)
        assert WeightedChiSquares(2, False).sf(t) == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize(
    ("test", "samples"),
    [
        ("anderson_ksamp", [X[:150], Y[:100] * 1.3, Z[:120], Z[-130:]]),
        ("shirley", [X[:150], Y[:60] + 0.2, Z[:220] + 0.2, Z[-100:]]),
        ("cramervonmises_2samp", [X[:300], Y[:200] * 1.4]),
    ],
)
def test_limits_are_near_the_permutation_law_of_large_samples(test, samples):
    result = getattr(er, test)(*samples, n_resamples=30_000, rng=1)
    assert result.pvalue_asymptotic == pytest.approx(result.pvalue, abs=0.008)


@pytest.mark.parametrize(
    ("test", "samples"),
    [
        ("cramervonmises_2samp", [X[:30], Y[:30] + 2.2]),
        ("anderson_ksamp", [X[:8], Y[:8] + 2, Z[:8] + 4]),
        ("anderson_ksamp", [X[:60] > 1, Y[:50] > 0, (Z[:70] + 1).round().clip(0, 2)]),
        ("brunnermunzel", [X[:18], Y[:20] + 3]),
        ("brunnermunzel", [X[:70].round().clip(-1, 1), (Y[:60] + 1.5).round().clip(-1, 2)]),
        ("pettitt", [np.append(X[:10], Y[:11] + 3)]),
        ("ks_2samp", [X[:100].round(1), Y[:80].round(1) + 1.5]),
    ],
)
def test_climbs_cover_the_count(test, samples):
    want = getattr(er, test)(*samples, method="exact")
    low, high = getattr(er, test)(*samples, method="multilevel", rng=2).pvalue_interval
    assert low <= want.pvalue <= high < 3 * low
    assert want.pvalue < 1e-3


@pytest.mark.parametrize("n", [3, 40, 700])
def test_groups_that_lie_apart(n):
    x, y = X[:n], Y[: n + 1] + 20
    for side, share in [("two-sided", 2), ("less", 1)]:
        result = er.brunnermunzel(x, y, side)
        assert (result.statistic, result.estimate, result.method) == (math.inf, 0, "exact")
        want = math.log10(share) - math.log10(math.comb(2 * n + 1, n))
        assert result.log10_pvalue == pytest.approx(want)
    low, high = er.brunnermunzel(x, y).confidence_interval()
    assert low == 0 < high <= 1
    assert n > 40 or er.brunnermunzel(x, y, "greater").pvalue == 1
    assert "exchangeable" in str(result)


def test_constants_of_a_studentized_statistic():
    listed = oracle.arrangements(np.repeat([0, 1], [4, 5]), np.zeros(9))
    excess, variance = np.transpose([oracle.brunner_munzel(row, np.arange(9)) for row in listed])
    with np.errstate(divide="ignore"):
        law = np.sort(abs(excess) / np.sqrt(variance))
    cut = er.null_distribution("brunnermunzel", [4, 5]).critical_value(0.05)
    assert np.mean(law >= cut.value - 1e-9) == pytest.approx(cut.size)
    assert np.mean(law >= cut.boundary - 1e-9) > 0.05 >= cut.size


def test_bisected_constants_are_the_listed_ones():

    for test, design in [("anderson_ksamp", [4, 4, 5]), ("brunnermunzel", [7, 8])]:
        null = er.null_distribution(test, design)
        want = null.critical_value(0.05)
        found = null._solver(null.side).ask(lambda law, run: SearchedLaw.cut(law, 0.05, run))
        assert found[:4] == pytest.approx((want.value, want.size, want.boundary, want.gamma))


def test_sens_slope_and_its_interval(monkeypatch):
    times, values = np.sort(np.random.default_rng(1).integers(30, size=25)), X[:25]
    values = values + times / 10
    result = er.mann_kendall(values, times)
    assert result.estimate == pytest.approx(stats.theilslopes(values, times).slope)
    ends = tuple(result.confidence_interval(0.9))
    for end, outwards in zip(ends, (-1e-9, 1e-9), strict=True):
        inside, outside = (
            er.mann_kendall(values - (end + x) * times, times) for x in (-outwards, outwards)
        )
        assert outside.pvalue <= 0.1 < inside.pvalue
    monkeypatch.setattr(slope, "MOST_LISTED", 0)
    again = er.mann_kendall(values, times)
    assert (again.estimate, *again.confidence_interval(0.9)) == pytest.approx(
        (result.estimate, *ends)
    )


def test_seasons_against_a_listing():
    values, seasons = np.array([1, 5, 2, 5, 2, 7, 4, 6, 3]), np.arange(9) % 2
    times = np.array([1, 1, 2, 2, 3, 3, 3, 4, 5])
    listed = values[
        oracle.arrangements(np.arange(9)[np.argsort(seasons, kind="stable")], np.sort(seasons))
    ]
    times_in_order = times[np.argsort(seasons, kind="stable")]
    law = sum(
        oracle.kendall_s(listed[:, own], times_in_order[own]) for own in (slice(5), slice(5, 9))
    )
    result = er.mann_kendall(values, times, seasons)
    assert (result.statistic, result.pvalue_fraction) == (
        law[0],
        oracle.pvalue(abs(law), abs(law[0])),
    )
    assert result.z == pytest.approx(law[0] / law.std())


def test_dates_name_the_unit_and_the_seasons(tmp_path, capsys):
    dates = pd.date_range("2015-01-15", periods=72, freq="30D")
    frame = pd.DataFrame(
        {"day": dates, "no3": 3 * np.sin(dates.month) + np.arange(72) * 30 / 365.25}
    )
    result = er.analyze(frame, "mann_kendall", "no3", times="day", seasons="month")
    assert result.estimate == pytest.approx(1)
    assert "Sen's slope, per year" in str(result)
    assert result.pvalue == er.mann_kendall(frame.no3, frame.day, dates.month).pvalue < 1e-20
    frame.assign(no3=frame.no3.round(1).where(frame.no3 > 0, "<0")).to_csv(tmp_path / "t.csv")
    flags = "--value no3 --time day --season month --detection-limits"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["test", "mann-kendall", str(tmp_path / "t.csv"), *flags.split()])
    assert "72, in 12 seasons" in (shown := capsys.readouterr().out) and "slope" not in shown


@pytest.mark.parametrize("test", [er.mann_kendall, er.pettitt])
def test_autocorrelation_is_flagged_but_the_effect_is_not(test):
    effect = np.arange(80) / 20 if test is er.mann_kendall else 7 * (np.arange(80) >= 40)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = test(X[:80] + effect, method="asymptotic")
    assert result.change_point == (None if test is er.mann_kendall else 40)
    with pytest.warns(er.ExactRankWarning, match="Neighbouring values are correlated"):
        test(np.convolve(X[:85], np.ones(6), "valid"), method="asymptotic")


DOSES = [[3, 5, 4, 1], [4, 6, 2, 3], [7, 5, 6, 8], [9, 7, 4, 10]]


@pytest.mark.parametrize("test", ["jonckheere", "shirley", "linear_trend", "median_trend"])
def test_each_step_down_ranks_again(test):
    own = {"doses": [0, 1, 3, 10]} if test == "linear_trend" else {}
    found = er.step_down_trend(*DOSES, test=test, labels=["none", "low", "mid", "high"], **own)
    alone = [
        getattr(er, test)(*DOSES[:k], **{name: x[:k] for name, x in own.items()}).pvalue
        for k in (2, 3, 4)
    ]
    assert found.table["pvalue"].tolist() == [max(alone[at:]) for at in range(3)]
    n_alike = sum(found.table["pvalue"] > 0.05)
    assert found.no_effect_dose == ["none", "low", "mid", "high"][n_alike]
    assert found.lowest_effect_dose == ["low", "mid", "high", None][n_alike]


def test_steps_down_of_counts_and_at_the_ends():
    found = er.step_down_trend(
        [[10, 0], [9, 1], [3, 7]], test="cochran_armitage", labels=[0, 5, 50]
    )
    assert (found.no_effect_dose, found.lowest_effect_dose) == (5, 50)
    assert er.step_down_trend(*DOSES, alpha=0.9).no_effect_dose == 1
    assert er.step_down_trend(*DOSES, alpha=1e-6).lowest_effect_dose is None


@pytest.mark.parametrize("weights", ["gehan", "tarone_ware", "peto"])
def test_weighted_logrank_by_its_definition(weights):
    rng = np.random.default_rng(2)
    times, events = rng.integers(1, 8, 11), rng.random(11) < 0.7
    scores, survival = np.zeros(11), 1.0
    for t in np.unique(times):
        n, d = (times >= t).sum(), (events & (times == t)).sum()
        survival *= 1 - d / (n + 1)
        weight = {"gehan": n, "tarone_ware": math.sqrt(n), "peto": survival}[weights]
        scores += weight * ((events & (times == t)) - (times >= t) * d / n)
    law = (
        oracle.standardized(
            (oracle.arrangements(np.repeat([0, 1], [5, 6]), 0 * times) == 0) @ scores
        )
        ** 2
    )
    found = er.logrank(times[:5], times[5:], events=[events[:5], events[5:]], weights=weights)
    assert (found.statistic, found.pvalue_fraction) == (
        pytest.approx(law[0]),
        oracle.pvalue(law, law[0]),
    )


@pytest.mark.parametrize("test", [er.ks_2samp, er.cramervonmises_2samp, er.brunnermunzel])
def test_the_short_path_gives_what_the_long_one_does(test):
    sides = [None] if test is er.cramervonmises_2samp else ["two-sided", "less", "greater"]
    for m, n in [(2, 9), (11, 13), (150, 170)][: 2 + (test is er.ks_2samp)]:
        x, y = X[:m].round(1), (Y[:n] + 0.3).round(1)
        for side in sides:
            short, long = test(x, y, alternative=side), test(x, y, alternative=side, labels=[1, 2])
            assert tuple(short) == pytest.approx(tuple(long), rel=1e-14)


def test_continuity_takes_half_a_step_from_a_sum_of_strata_and_from_stretches():
    samples, strata = np.reshape(X[:24], (3, 8)), [[0] * 4 + [1] * 4] * 3
    summed = er.jonckheere(*samples, strata=strata, continuity=True)
    z = summed.z - 0.5 / summed.null.var() ** 0.5
    assert summed.pvalue_asymptotic == pytest.approx(stats.norm.sf(z))
    blocked = er.mann_kendall(X[:24], alternative="increasing", block_length=4, continuity=True)
    z = blocked.z - 1 / blocked.null.var() ** 0.5
    assert blocked.pvalue_asymptotic == pytest.approx(stats.norm.sf(z))
