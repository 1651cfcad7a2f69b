"""Two samples and pairs: p-values against brute force and SciPy, intervals, and conventions."""

import itertools
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
from internals import order_statistics, untied
from scipy import stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*(nothing can vary|can find nothing)")
SIDES = ["two-sided", "less", "greater"]
BEFORE, AFTER = [1.3, 2.4, 0.9, 3.1, 2.2, 1.8, 4.0], [1.1, 2.2, 1.0, 2.0, 1.5, 1.8, 3.1]


def tenths(rng, n):
    return rng.integers(rng.choice([3, 8, 1000]), size=n) / 10


def brute_pvalue(law, alternative, two_sided="distance"):
    if alternative == "two-sided" and two_sided == "doubled":
        return min(1, 2 * min(brute_pvalue(law, side) for side in SIDES[1:]))
    turned = oracle.turned(law, alternative)
    return oracle.pvalue(turned, turned[0])


def flipped(d, weights):
    """The sum of the weights of the positive differences, under every choice of signs."""
    signs = np.array(list(itertools.product([1, -1], repeat=len(d)))) * np.sign(d)
    return (signs > 0) @ weights


@pytest.mark.parametrize("seed", range(60))
def test_pairs_agree_with_brute_force(seed, instruction_set):
    rng = np.random.default_rng(seed)
    n, mu, side = rng.integers(1, 11), [0, 0.1][seed % 2], SIDES[seed % 3]
    x, y = tenths(rng, n), tenths(rng, n)
    d = np.rint(10 * (x - y - mu))
    pratt = stats.rankdata(abs(d))
    for result, weights in [
        (er.wilcoxon(x, y, mu, alternative=side), pratt - (d == 0).sum()),
        (er.wilcoxon(x, y, mu, "pratt", alternative=side), pratt),
        (er.sign_test(x, y, mu, alternative=side), np.ones(n)),
    ]:
        law = flipped(d, weights)
        assert (result.statistic, result.pvalue_fraction) == (law[0], brute_pvalue(law, side))
        assert result.n_zeros == (d == 0).sum()
    if d.any():
        means = er.fisher_pitman(x, y, paired=True, mu=mu, alternative=side)
        assert means.pvalue_fraction == brute_pvalue(flipped(d, abs(d)), side)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.filterwarnings("ignore:two_sided= has no effect")
def test_two_samples_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    (m, n), side, rule = rng.integers(1, 7, 2), SIDES[seed % 3], ["distance", "doubled"][seed % 2]
    values = tenths(rng, m + n)
    in_x = oracle.arrangements(np.repeat([0, 1], [m, n]), np.zeros(m + n)) == 0
    x, y, options = values[:m], values[m:], {"alternative": side, "two_sided": rule}
    law = in_x @ stats.rankdata(values) - m * (m + 1) / 2
    result = er.mannwhitneyu(x, y, **options)
    assert (result.statistic, result.pvalue_fraction) == (law[0], brute_pvalue(law, side, rule))
    assert result.null.pvalue(law[0]) == pytest.approx(result.pvalue)
    assert result.estimate == pytest.approx(np.median(np.subtract.outer(x, y)), abs=1e-12)
    assert result.effect_size == pytest.approx(np.sign(np.subtract.outer(x, y)).mean())
    rejected = result.null.rejects(law, cut := result.null.critical_value(0.3))
    assert rejected.mean() == pytest.approx(cut.size)
    assert (rejected == (result.null.pvalue(law) <= 0.3 + 1e-12)).all()
    if np.ptp(values):
        means = er.fisher_pitman(x, y, **options)
        assert means.pvalue_fraction == brute_pvalue(in_x @ values, side, rule)
        assert means.estimate == pytest.approx(x.mean() - y.mean(), abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:two_sided= has no effect")
def test_scipy_is_reproduced(seed):
    rng, side = np.random.default_rng(seed), SIDES[seed % 3]
    x, y, z = (rng.normal(shift, size=n) for shift, n in [(0.4, 19), (0, 19), (0, 12 + seed)])
    options = {"alternative": side, "two_sided": "doubled", "continuity": True}
    for ours, theirs, other in [
        (er.mannwhitneyu, stats.mannwhitneyu, z),
        (er.wilcoxon, stats.wilcoxon, y),
    ]:
        exact = theirs(x, other, alternative=side, method="exact")
        assert ours(x, other, **options).pvalue == pytest.approx(exact.pvalue, rel=1e-12)
        tied = np.rint(3 * x), np.rint(3 * other)
        corrects = {"correction": True} if ours is er.wilcoxon else {}
        limit = theirs(*tied, alternative=side, method="asymptotic", **corrects).pvalue
        assert ours(*tied, **options).pvalue_asymptotic == pytest.approx(limit, rel=1e-12)
    plain, corrected = (er.kruskal(x, z, continuity=one) for one in (False, True))
    assert tuple(plain) == pytest.approx(tuple(corrected), rel=1e-14)
    limit = stats.mannwhitneyu(x, z, method="asymptotic").pvalue
    assert corrected.pvalue_asymptotic == pytest.approx(limit)


@pytest.mark.parametrize("rule", ["below", "above"])
def test_values_at_the_median_count_as_in_scipy(rule):
    x, y = [1, 2, 3, 3, 3, 7, 9], [3, 3, 4, 5, 6, 0]
    table = stats.median_test(x, y, ties=rule).table
    ours = er.brown_mood(x, y, at_median=rule, alternative="greater")
    assert ours.pvalue == pytest.approx(stats.fisher_exact(table, "greater").pvalue)


@pytest.mark.parametrize("method", ["spectral", "bounded", "monte_carlo", "multilevel"])
@pytest.mark.parametrize("n", [30, 300])
def test_every_method_holds_the_count_for_pairs(method, n):
    d = np.random.default_rng(n).normal(3 / n**0.5, size=n).round(2)
    for test in (er.wilcoxon, er.sign_test, lambda d, **o: er.fisher_pitman(d, paired=True, **o)):
        low, high = test(d, method=method, rng=2).pvalue_interval
        assert low * (1 - 1e-12) <= test(d, method="exact").pvalue <= high * (1 + 1e-12)


@pytest.mark.parametrize("shift", [0.8, -2.5])
def test_far_tails_of_pairs_hold_the_count(shift):
    d = np.random.default_rng(0).normal(shift, size=700)
    low, high = er.wilcoxon(d, method="spectral").pvalue_interval
    assert 0 < low <= er.wilcoxon(d, method="exact").pvalue <= high < min(1e-50, low * (1 + 1e-7))


def test_many_pairs_are_resolved():
    result = er.wilcoxon(np.random.default_rng(0).normal(0.05, size=30_000).round(6))
    low, high = result.pvalue_interval
    assert result.is_proven and high < 1.25 * low < 1e-10
    assert result.pvalue == pytest.approx(result.pvalue_asymptotic, rel=0.2)


@pytest.mark.parametrize(
    "sizes", [(1, 39), (3, 3), (2, 500), (7, 40), (60, 130), (9,), (60,), (400,)]
)
@pytest.mark.parametrize("risk", [0.5, 0.05, 0.025, 1e-6])
def test_the_closed_forms_cut_where_the_counts_do(sizes, risk):
    test = "mannwhitneyu" if len(sizes) == 2 else "wilcoxon"
    cut = er.null_distribution(test, sizes, alternative="less").critical_value(risk)
    depth = (untied.of_two_samples if len(sizes) == 2 else untied.of_signed_ranks)(*sizes, risk)
    assert depth == pytest.approx((max(cut.value, -1), cut.size), abs=1e-13)


@pytest.mark.parametrize("values", [range(9), [0, 0, 0, 1, 1, 2, 2, 2, 5], [1] * 7 + [2, 3]])
@pytest.mark.parametrize("side", SIDES)
def test_intervals_keep_their_level(values, side):
    """Over all arrangements under a true shift of 2. Without ties the level is attained exactly."""
    values, options = np.array(values), {"alternative": side, "method": "asymptotic"}
    splits = oracle.arrangements([0] * 4 + [1] * 5, np.zeros(9)) == 0
    signed = np.array(list(itertools.product([1, -1], repeat=7))) * 2 ** values[2:]
    for results in [
        [er.mannwhitneyu(values[in_x] + 2, values[~in_x], **options) for in_x in splits],
        [er.wilcoxon(d + 2, **options) for d in signed],
        [er.sign_test(d + 2, **options) for d in signed],
        [er.fisher_pitman(d + 2, paired=True, **options) for d in signed],
        [er.fisher_pitman(2 ** values[in_x] + 2, 2 ** values[~in_x], **options) for in_x in splits],
    ]:
        intervals = [result.confidence_interval(0.85) for result in results]
        covered = np.mean([low <= 2 <= high for low, high in intervals])
        assert covered + 1e-12 >= intervals[0].confidence_level >= 0.85
        if len(set(values)) == 9:
            assert covered == pytest.approx(intervals[0].confidence_level)


def test_a_sampled_interval_of_means_says_so():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    result = er.fisher_pitman(x, y, method="asymptotic")
    assert tuple(result.confidence_interval()) == pytest.approx(
        stats.ttest_ind(x, y).confidence_interval(), abs=0.02
    )
    assert "95% confidence, from 9,999 draws" in str(result)


def test_a_small_sample_has_an_infinite_interval():
    assert er.wilcoxon([1, 2, 3]).confidence_interval() == er.ConfidenceInterval(
        -math.inf, math.inf, 1
    )


@pytest.mark.parametrize("spread", [3, 10**9])
def test_selection_agrees_with_sorting(spread, monkeypatch):
    monkeypatch.setattr(order_statistics, "MOST_LISTED", 50)
    monkeypatch.setattr(order_statistics, "N_SAMPLED", 40)
    x, y = np.random.default_rng(0).integers(spread, size=(2, 90)) / 7
    for sums, listed in [
        (order_statistics.Sums.differences(x, y[:33]), np.subtract.outer(x, y[:33]).ravel()),
        (order_statistics.Sums.walsh(x), np.add.outer(x, x)[np.triu_indices(90)]),
    ]:
        ranks = [*range(0, sums.n, 97), sums.n - 1]
        assert list(map(sums.select, ranks)) == np.sort(listed)[ranks].tolist()


def test_differences_tie_as_on_paper():
    assert er.wilcoxon([0.3, 1.3, 2.0], [0.1, 1.1, 2.2]).ties == (1, 3)
    assert er.wilcoxon([0.3, 0.7], [0.1, 0.4], mu=0.2).n_zeros == 1
    assert er.mannwhitneyu([10**18 + 3, 10**18 + 5], [10**18]).estimate == 4


def test_effect_sizes_of_several_groups():
    assert er.kruskal([1, 1], [2, 2], [3, 3]).effect_size == pytest.approx(1)
    result = er.friedman([[1, 2, 3], [1, 3, 2]])
    assert (result.effect_size, result.effect_size_name) == (pytest.approx(0.75), "Kendall's W")


def test_pairs_in_any_layout():
    wide = pd.DataFrame({"before": BEFORE, "after": AFTER, "id": list("abcdefg")})
    long = wide.melt("id", var_name="group").sample(frac=1, random_state=0)
    want = er.wilcoxon(BEFORE, AFTER)
    for result in [
        er.analyze(wide, "signed-rank", value=["before", "after"]),
        er.analyze(long, "wilcoxon", block="id", order=["before", "after"]),
        pickle.loads(pickle.dumps(want)),
    ]:
        assert (*result, result.estimate) == (*want, want.estimate)
    with pytest.raises(ValueError, match="subject 'c' is unmatched"):
        er.analyze(long.drop(2), "wilcoxon", block="id")
    assert er.analyze(long.drop(2), "wilcoxon", block="id", nan_policy="omit").n_blocks == 6
    with pytest.raises(ValueError, match="Two tests bear"):
        er.analyze(long, "wilcoxon")
    with pytest.raises(ValueError, match="differ in length: 7 and 6"):
        er.wilcoxon(BEFORE, AFTER[1:])
    with pytest.raises(ValueError, match="different orders"):
        er.wilcoxon(wide["before"], wide["after"][::-1])
    with pytest.raises(ValueError, match="no zero"):
        er.sign_test(pd.Categorical(["a", "b"], ordered=True))
    assert er.wilcoxon([1e308, 5], [-1e308, 1]).estimate is None
    with pytest.raises(ValueError, match="finite"):
        er.wilcoxon([1, math.inf], [0, 2])
    assert er.sign_test([1, math.inf], [0, 2]).pvalue_fraction == Fraction(1, 2)


def test_studies_of_pairs():
    table = er.critical_table("wilcoxon", [10, 20], alternative="less")
    assert table["critical_value"].tolist() == [10, 60]  # Wilcoxon and Wilcox's (1964) table
    sized = er.calibrate("sign_test", 12)["true_size"][0]
    assert sized == pytest.approx(2 * stats.binom.cdf(2, 12, 0.5))
    with pytest.raises(ValueError, match="depends on the observed values"):
        er.null_distribution("fisher_pitman", 9, paired=True)
    with pytest.raises(ValueError, match="simulate with power"):
        er.efficiency("wilcoxon", design=10, location=[1, 0])


def test_power_of_pairs_is_that_of_the_whole_test():
    rows = np.random.default_rng(0).normal(0.9, size=(3000, 9))
    signed = (stats.rankdata(abs(rows), axis=1) * (rows > 0)).sum(1)
    direct = (er.null_distribution("wilcoxon", 9).pvalue(signed) <= 0.05).mean()
    for alternative in [{"location": 0.9}, {"location": [2.9, 0], "scale": [0.6, 0.8], "mu": 2}]:
        power = er.power("wilcoxon", 9, rng=1, **alternative)["power"][0]
        assert power == pytest.approx(direct, abs=0.035)


def test_the_sample_size_is_the_least_that_reaches_the_power():
    def true_power(n):
        c = er.null_distribution("sign_test", n, alternative="greater").critical_value().value
        return stats.binom.sf(c - 1, n, stats.norm.cdf(0.8))

    found = er.sample_size("sign_test", 0.8, alternative="greater", rng=1, n_simulations=40_000)
    assert found["size"][0] == next(n for n in range(5, 99) if true_power(n) >= 0.8)
    unequal = er.sample_size("mann-whitney", [2, 0], allocation=[2, 1], rng=1)
    assert unequal["n"][0] == 3 * unequal["size"][0] and unequal["power"][0] >= 0.8
    with pytest.raises(ValueError, match="power is only"):
        er.sample_size("kruskal", [0, 0], max_size=10, n_simulations=200)


def test_the_command_line(tmp_path, capsys):
    def run(command):
        with pytest.raises(SystemExit) as exit:
            main(command.replace("FILE", str(path)).split())
        out, error = capsys.readouterr()
        return error if exit.value.code else json.loads(out)

    path = tmp_path / "data.csv"
    pd.DataFrame({"before": BEFORE, "after": AFTER}).to_csv(path, index=False)
    for command, want in {
        "signed-rank FILE --wide": er.wilcoxon(BEFORE, AFTER),
        "sign FILE --value before --value after": er.sign_test(BEFORE, AFTER),
        "wilcoxon FILE --value before --mu 2.2": er.wilcoxon(BEFORE, mu=2.2),
        "Mann-Whitney FILE --wide --two-sided doubled": er.mannwhitneyu(
            BEFORE, AFTER, two_sided="doubled"
        ),
        "fisher-pitman FILE --wide --paired": er.fisher_pitman(BEFORE, AFTER, paired=True),
        "Kruskal-Wallis FILE --wide": er.kruskal(BEFORE, AFTER),
    }.items():
        got, want = run(f"test {command} --json --confidence-level 0.9"), want.to_dict(0.9)
        for name in ("statistic", "pvalue", "estimate", "confidence_interval"):
            assert got[name] == (
                pytest.approx(want[name], rel=1e-14) if type(want[name]) is float else want[name]
            )
    path.write_text("group,y\na,1\na,2\nb,3\nb,4\n")
    assert "mann-whitney" in run("test wilcoxon FILE --value y --group group")
    path.write_text("a,b\n1,5\n2,7\n4,\n")
    assert "mann-whitney" in run("test wilcoxon FILE --wide")
    assert "60" in json.dumps(run("table signed-rank 19..20 --alternative less --json"))
    assert '"size": 12' in json.dumps(
        run("sample-size sign --location 1.5 --power 0.9 --seed 1 --json")
    )


def test_the_smaller_tail_is_doubled_also_where_it_lies_towards_the_mean():
    result = er.fisher_pitman([1], [-100, 2, 3, 4, 5, 6, 7, 8, 9], two_sided="doubled")
    assert result.statistic > 0 and result.pvalue == pytest.approx(2 * 2 / 10)
