"""Calibration of several approximations, ties by shares, and power from categories or a pilot."""

import itertools

import numpy as np
import pytest
from scipy import stats

import exactrank as er


def test_each_approximation_has_the_size_of_its_definition():
    null, greatest = er.null_distribution("kruskal", [4, 5, 6]), 14
    q, chances = null.support, null.pmf
    mean, variance = q @ chances, q**2 @ chances - 4
    room = mean * (greatest - mean) / variance - 1
    pvalues = {
        "gamma": stats.gamma.sf(q, mean**2 / variance, scale=variance / mean),
        "f": stats.f.sf(q / 2 / ((greatest - q) / 12), 2, 12),
        "chi2": stats.chi2.sf(q, 2),
        "beta": stats.beta.sf(q / greatest, room * mean / greatest, room * (1 - mean / greatest)),
        "function 5": stats.expon.sf(q, scale=1.8),
    }
    asked = [*list(pvalues)[:4], lambda null: stats.expon(scale=0.9 * null.mean()), "series"]
    found = er.calibrate("kruskal", [4, 5, 6], approximations=asked)
    assert found["approximation"].tolist() == [*pvalues, "series"]
    true = null.pvalue(q)
    for row, p in zip(found.itertuples(), pvalues.values(), strict=False):
        assert row.true_size == pytest.approx(chances[p <= 0.05].sum())
        errors = abs(p / true - 1)[(true >= 0.001) & (true <= 0.1)]
        assert row.max_relative_error == pytest.approx(errors.max())
    assert found["max_relative_error"].idxmin() == 5


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_edgeworth_beats_the_normal_on_skewed_scores(alternative):
    found = er.calibrate(
        "savage",
        [9, 15],
        approximations=["normal", "edgeworth"],
        alternative=alternative,
        two_sided="doubled",
        p_range=(0.03, 0.3),
    )["max_relative_error"]
    assert found[1] < found[0] / 2


def test_a_signed_statistic_takes_the_approximations_of_its_square():
    names = ["f", "beta", "gamma", "chi2"]
    signed, squared = (
        er.calibrate(test, [6, 9], approximations=names) for test in ("mannwhitneyu", "kruskal")
    )
    for name in ("true_size", "max_relative_error"):
        assert signed[name].tolist() == pytest.approx(squared[name].tolist())


@pytest.mark.parametrize(
    ("test", "given", "cause"),
    [
        ("kruskal", "edgeworth", "linear"),
        ("kruskal", "normal", "limit"),
        ("kruskal", "student", "approximation"),
        ("kruskal", lambda null: 3, "sf and isf"),
        ("jonckheere", "f", "score sums"),
        ("lepage", "series", "one score"),
    ],
)
def test_an_approximation_that_does_not_apply(test, given, cause):
    with pytest.raises(ValueError, match=cause):
        er.calibrate(test, [4, 4, 4], approximations=[given])


def test_a_checkpoint_knows_its_approximations(tmp_path):
    def run(scale):
        law = [lambda null: stats.expon(scale=scale)]
        return er.calibrate("kruskal", [3, 3, 3], approximations=law, checkpoint=tmp_path / "c")

    assert run(2).equals(run(2))
    with pytest.raises(ValueError, match="approximations"):
        run(3)


def test_the_figure_has_a_curve_for_each_approximation():
    designs = [(n, n, n) for n in range(3, 7)]
    ax = er.plot_calibration(er.calibrate("kruskal", designs, approximations=["chi2", "f"]))
    assert [one.get_label() for one in ax.containers] == ["kruskal, chi2", "kruskal, f"]


@pytest.mark.parametrize(
    ("ties", "lengths"),
    [
        ("40% zeros", ["4,1,1,1,1,1,1", "6,1,1,1,1,1,1,1,1,1"]),
        ([0.2, 0.5, 0.3], ["2,5,3", "3,8,4"]),
        ("1%, 49%, 50%", ["5,5", "7,8"]),
    ],
)
def test_ties_grow_with_the_design(ties, lengths):
    found = er.critical_table("kruskal", [(5, 5), (5, 5, 5)], ties=ties)
    assert found["ties"].tolist() == lengths
    alone = er.critical_table("kruskal", [5, 5, 5], ties=list(map(int, lengths[1].split(","))))
    assert found["size"][1] == alone["size"][0]
    with pytest.raises(ValueError, match="add up"):
        er.calibrate("kruskal", [5, 5], ties=[0.5, 0.2])


@pytest.mark.filterwarnings("ignore:The covariance is singular")
def test_power_from_probabilities_equals_the_sum_over_tables():
    first, second, want = [0.7, 0.2, 0.1], [0.1, 0.3, 0.6], 0
    tables = [own for own in itertools.product(range(7), repeat=3) if sum(own) == 6]
    for a, b in itertools.product(tables, repeat=2):
        if er.mannwhitneyu(np.repeat([1, 2, 3], a), np.repeat([1, 2, 3], b)).pvalue <= 0.05:
            want += stats.multinomial.pmf(a, 6, first) * stats.multinomial.pmf(b, 6, second)
    pilot = [np.repeat([5, 8, 9], np.multiply(own, 10).astype(int)) for own in (first, second)]
    for truth in ({"probabilities": [first, second]}, {"pilot": pilot}):
        found = er.power("mannwhitneyu", [6, 6], effect=[0, 1], rng=1, **truth)
        assert found["power"][0] < 0.05 and found["power"][1] == pytest.approx(want, abs=0.02)
        assert er.plot_power(found).get_xlabel() == "effect"
        size = er.sample_size("mannwhitneyu", power=want - 0.03, n_simulations=3000, rng=1, **truth)
        assert size["size"].tolist() == [6]


def test_a_pilot_of_pairs_keeps_them_together():
    before = np.arange(20.0) * 100
    after = before + np.repeat([1, -1], [16, 4])
    want = stats.binom.sf(9, 12, 0.8) + stats.binom.cdf(2, 12, 0.8)
    for pilot in ([after, before], after - before):
        found = er.power("sign_test", 12, pilot=pilot, effect=[0, 1], n_simulations=4000, rng=1)
        assert found["power"].tolist() == pytest.approx([0.0386, want], abs=0.025)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"probabilities": [[0.5, 0.4], [0.5, 0.5]]}, "add up"),
        ({"probabilities": [[0.5, 0.5]]}, "each of the 2"),
        ({"probabilities": [[0.5, 0.5]] * 2, "location": [0, 1]}, "leave out"),
        ({"probabilities": [[0.9, 0.1], [0.1, 0.9]], "effect": 2}, "negative"),
        ({"pilot": [[1, 2], [1, np.nan]]}, "missing"),
        ({"pilot": [1, 2]}, "a sample for each"),
    ],
)
def test_a_faulty_alternative(options, cause):
    with pytest.raises(ValueError, match=cause):
        er.power("mannwhitneyu", [5, 5], **options)


@pytest.mark.parametrize(
    ("test", "design", "errors"),
    [
        ("sen", er.complete_blocks(3, 60), {}),
        ("sen", er.complete_blocks(3, 60), {"correlation": 0.4}),
        ("rank_manova", [60] * 3, {}),
    ],
)
def test_asymptotic_power_with_correlated_responses(test, design, errors):
    truth = {"location": [[0, 0], [0.1, -0.1], [0.2, -0.1]], "response_correlation": 0.6} | errors
    simulated = er.power(test, [design], method="asymptotic", n_simulations=1000, rng=1, **truth)
    assert er.asymptotic_power(test, [design], **truth)["power"][0] == pytest.approx(
        simulated["power"][0], abs=0.05
    )
    assert er.efficiency(test, scores="normal", **truth) == pytest.approx(1, abs=1e-3)
    assert 0.8 < er.efficiency(test, response_correlation=0.6) < 1


def test_score_contrasts_have_the_weights_and_efficiency_of_the_others():
    samples = np.random.default_rng(0).normal(size=(3, 4))
    for own, other in [("median", er.median_trend), ("wilcoxon", er.jonckheere)]:
        ours, theirs = er.score_trend(*samples, scores=own), other(*samples)
        assert ours.pvalue_fraction == theirs.pvalue_fraction
    large = er.score_trend(*np.random.default_rng(0).normal(size=(3, 90)), rng=1, n_resamples=9999)
    assert large.pvalue == pytest.approx(large.pvalue_asymptotic, abs=0.02)
    assert er.efficiency("score_trend", "jonckheere") == pytest.approx(np.pi / 3)
