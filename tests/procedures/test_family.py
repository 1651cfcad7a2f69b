"""Strata, doses, umbrellas, correlation, survival and more scores, against brute force."""

import itertools
import json
import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import one_way, pick, random_layout, random_values
from internals import correlations
from oracle import SCORES, distances
from scipy import stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(singular|nothing can vary|can find nothing|splits those ties)"
)
TRENDS = ["increasing", "decreasing", "two-sided"]


def check(result, law):
    turned = oracle.turned(law, result.alternative) if result.df is None else law
    assert result.pvalue_fraction == oracle.pvalue(turned, turned[0])
    assert result.statistic == pytest.approx(law[0], rel=1e-10, abs=1e-9)
    if result.df is None and law.std() > 1e-9:
        assert result.z == pytest.approx(oracle.standardized(law)[0], abs=1e-9)


def scored(values, score, tied):
    """`score` takes ranks and their number."""
    n = len(values)
    if tied == "midrank":
        return score(stats.rankdata([sorted(values).index(x) for x in values]), n)
    ordered, untied = np.array(sorted(values), object), score(np.arange(1.0, n + 1), n)
    return np.array([untied[ordered == value].mean() for value in values])


@pytest.mark.parametrize("test", SCORES)
def test_scores(test):
    for seed in range(16):
        values, samples, listed = one_way(np.random.default_rng(seed))
        tied = "midrank" if seed % 2 and test != "savage" else "average"
        if centre := {"conover": np.mean, "fligner": np.median}.get(test):
            values = distances(values, listed[0], centre)
        law = oracle.quadratic(
            oracle.group_sums(listed, [scored(list(values), SCORES[test], tied)])
        )
        check(result := getattr(er, test)(*samples, tied_scores=tied), law)
        assert any("not guaranteed" in note for note in result.notes) == bool(centre)
        assert er.score_test(*samples, scores=test, tied_scores=tied).pvalue == result.pvalue


@pytest.mark.parametrize("seed", range(24))
def test_own_scores_doses_and_survival(seed):
    rng = np.random.default_rng(seed)
    values, samples, listed = one_way(rng)
    own, k = rng.normal(size=len(values)).round(pick(rng, [1, 17])), len(samples)
    averaged = scored(list(values), lambda r, n: own, "average")
    check(
        er.score_test(*samples, scores=own), oracle.quadratic(oracle.group_sums(listed, [averaged]))
    )

    doses = pick(rng, [np.arange(k), rng.permutation(k) / 4 - 3, np.log(np.arange(2, k + 2))])
    for name, scores in [("wilcoxon", stats.rankdata(values)), ("values", values)]:
        result = er.linear_trend(*samples, doses=doses, scores=name, alternative=TRENDS[seed % 3])
        check(result, doses[listed] @ scores)
    normal = er.linear_trend(*samples, doses=10 ** np.arange(k), scores="van_der_waerden")
    check(normal, 10**listed @ oracle.scores_of(values, "van_der_waerden"))

    events = rng.random(len(values)) < 0.7
    hazards = [sum(1 / (values >= t).sum() for t in values[events & (values <= x)]) for x in values]
    result = er.logrank(*samples, events=[events[listed[0] == group] for group in range(k)])
    check(result, oracle.quadratic(oracle.group_sums(listed, [events - np.array(hazards)])))


@pytest.mark.parametrize("seed", range(30))
def test_weighted_counts_and_umbrellas(seed):
    rng, side = np.random.default_rng(seed), TRENDS[seed % 3]
    values, samples, listed = one_way(rng)
    exceeds, k = (np.sign(np.subtract.outer(values, values)) + 1) / 2, len(samples)

    def count(i, j):
        return (((listed == j) @ exceeds) * (listed == i)).sum(1)

    pairs, peak = list(itertools.combinations(range(k), 2)), rng.integers(k)
    weights = pick(rng, [rng.integers(1, 4, len(pairs)), rng.normal(size=len(pairs))])
    law = sum(weight * count(*pair) for weight, pair in zip(weights, pairs, strict=True))
    check(er.jonckheere(*samples, weights=weights, alternative=side), law)
    law = sum(count(i, j) * (j <= peak) + count(j, i) * (i >= peak) for i, j in pairs)
    check(er.umbrella(*samples, peak=peak + 1, alternative=side), law)


@pytest.mark.parametrize("seed", range(24))
def test_strata_and_blocks(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 2
    groups, blocks, listed = random_layout(rng, lambda: rng.integers(0, 4, (rng.integers(1, 4), k)))
    values, names = (
        random_values(rng, len(groups)),
        pick(rng, [["wilcoxon"], ["klotz"], ["wilcoxon", "mood"]]),
    )
    columns = np.zeros((len(names), len(values)))
    for (column, name), block in itertools.product(zip(columns, names, strict=True), set(blocks)):
        own = values[blocks == block]
        degree = {"wilcoxon": 1, "mood": 2}.get(name, 0)
        column[blocks == block] = oracle.scores_of(own, name) / (len(own) + 1) ** degree
    sums = oracle.group_sums(listed, columns)
    check(result := er.van_elteren(values, groups, blocks, scores=names), oracle.quadratic(sums))
    if result.df:
        assert result.centred_sums.to_numpy() == pytest.approx(sums[0] - sums.mean(0), abs=1e-12)
        covariance = np.cov(sums.reshape(len(sums), -1).T, ddof=0)
        assert result.covariance.to_numpy() == pytest.approx(covariance, abs=1e-12)

    groups, blocks, listed = random_layout(rng, lambda: np.ones((rng.integers(1, 7), k), int))
    table = random_values(rng, (blocks.max() + 1, k))
    weighted = (
        oracle.block_ranks(table.ravel(), blocks)
        * stats.rankdata(np.ptp(table, 1).round(9))[blocks]
    )
    check(er.quade(table), oracle.quadratic(oracle.group_sums(listed, [weighted])))
    binary = table > np.median(table)
    check(er.cochran_q(binary), oracle.quadratic(oracle.group_sums(listed, [1.0 * binary.ravel()])))


def test_quades_law_for_a_design_is_that_of_untied_data():
    result = er.quade([[1, 2, 4], [10, 3, 7], [5, 5.5, 5.2], [0, 20, 9]])
    null = er.null_distribution("quade", er.complete_blocks(3, 4))
    assert null.pvalue(result.statistic) == result.pvalue


def correlation_laws(x, y):
    orders = np.array(list(itertools.permutations(range(len(x)))))
    a, b = (stats.rankdata(one) - (len(x) + 1) / 2 for one in (x, y))
    s, t = (np.sign(np.subtract.outer(one, one)) for one in (x, y))
    concordance = (s * t[orders[:, :, None], orders[:, None]]).sum((1, 2))
    return b[orders] @ a / np.sqrt((a @ a) * (b @ b) or 1), concordance / np.sqrt(
        (s**2).sum() * (t**2).sum() or 1
    )


@pytest.mark.parametrize("seed", range(40))
def test_correlations(seed, monkeypatch):
    rng, side = np.random.default_rng(seed), ["two-sided", "less", "greater"][seed % 3]
    n = rng.integers(1, 8)
    x, y = random_values(rng, n), random_values(rng, n)
    monkeypatch.setattr(correlations, "FEW_GROUPS", 24 * (seed % 4 == 0))  # else by shuffles
    for test, law in zip((er.spearman, er.kendall), correlation_laws(x, y), strict=True):
        check(result := test(x, y, alternative=side), law)
        for how in ({"method": "monte_carlo", "n_resamples": 40_000}, {"method": "multilevel"}):
            drawn = test(x, y, alternative=side, rng=seed, **how)
            assert drawn.pvalue == pytest.approx(result.pvalue, rel=0.12, abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_half_walks_agree_with_the_whole_walk(seed, only_engine):
    x, y = np.random.default_rng(seed).integers(25, size=(2, 10 + seed % 3))
    found = set()
    for engine in ("half walks", "convolution of blocks"):
        only_engine(engine)
        result = er.spearman(x, y, alternative=["two-sided", "less"][seed % 2], method="exact")
        found.add((result.pvalue_fraction, result.null.critical_value().size))
    assert len(found) == 1


def test_long_correlations():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 150))
    y = x / 2 + noise
    exact = er.kendall(x, y)
    assert exact.pvalue == pytest.approx(stats.kendalltau(x, y, method="exact").pvalue, rel=1e-9)
    low, high = er.kendall(x, y, method="multilevel", rng=0).pvalue_interval
    assert low <= exact.pvalue <= high < 1e-4
    x, y = rng.normal(size=(2, 3000)).round(3)
    for ours, theirs in [(er.spearman, stats.spearmanr), (er.kendall, stats.kendalltau)]:
        one, two = (ours(x, y, n_resamples=3000, rng=1, workers=n) for n in (1, 2))
        assert tuple(one) == tuple(two) and one.method == "monte_carlo"
        assert (one.statistic, one.pvalue) == pytest.approx(theirs(x, y), abs=0.04)
        assert one.statistic == pytest.approx(theirs(x, y).statistic, rel=1e-10)
        assert pickle.loads(pickle.dumps(one)).null.pvalue(one.statistic) == one.pvalue


def test_studies_of_correlations():
    assert er.null_distribution("kendall", 4).pmf * 24 == pytest.approx([1, 3, 5, 6, 5, 3, 1])
    tied = er.null_distribution("spearman", 6, ties=[[1, 2, 1, 1, 1], [2, 1, 1, 1, 1]])
    result = er.spearman([1, 2, 2, 4, 5, 6], [1, 1, 3, 5, 4, 6])
    assert tied.pvalue(result.statistic) == result.pvalue
    size = er.critical_table("spearman", 10)["size"][0]
    assert er.power("spearman", 10, rng=1)["power"][0] == pytest.approx(size, abs=0.008)
    assert er.power("kendall", 10, correlation=0.95, rng=1)["power"][0] > 0.95


def test_dependent_errors_act_as_smaller_ones():
    """Equally correlated normal errors are a block effect plus errors of variance 1 - ρ."""
    design, options = er.complete_blocks(3, 8), {"method": "asymptotic", "rng": 1}
    dependent = er.power("sen", design, [0, 0, 0.6], correlation=0.75, **options)["power"][0]
    assert dependent == pytest.approx(
        er.power("sen", design, [0, 0, 1.2], **options)["power"][0], abs=0.025
    )


def test_the_parts_that_the_papers_print(wheat):
    result = er.analyze(
        wheat, "skillings_mack_trend", "yield", "fertilizer", "area", method="asymptotic"
    )
    printed = [-26.6111, 6.3681, -33.5176, -4.9771, 58.7377]
    assert result.centred_sums.to_numpy().ravel() == pytest.approx(printed, abs=6e-5)
    assert np.arange(1, 6) @ result.covariance.to_numpy() @ np.arange(1, 6) == pytest.approx(3053)

    tables = np.random.default_rng(0).normal(size=(5, 3, 2))
    result, aligned = er.sen(tables), tables - tables.mean(1, keepdims=True)
    scores = stats.rankdata(aligned.reshape(15, 2), axis=0).reshape(5, 3, 2) / 16
    assert result.mean_scores.to_numpy() == pytest.approx(scores.mean(0))
    centred = result.mean_scores.to_numpy() - 0.5
    form = 5 * (centred @ np.linalg.inv(result.score_covariance) * centred).sum()  # (3.15)
    assert form == pytest.approx(result.statistic)

    samples = [1, 4, 9, 13], [5, 6, 7], [2, 12, 20, 21, 30]
    parts = {"wilcoxon": er.kruskal(*samples).statistic, "ansari": er.ansari(*samples).statistic}
    assert er.lepage(*samples).components == pytest.approx(parts)
    assert "scale part" in str(er.lepage(*samples))


@pytest.mark.parametrize("test", ["jonckheere", "median_trend"])
def test_preston_and_ryans_table_1(test):
    spacings, sizes = [1, 2, 4, 8, 16, 32], [7, 6, 5, 4, 3, 2, 1]
    truth = {"design": sizes, "location": np.cumsum([0, *spacings]), "spacings": spacings}
    found = [er.efficiency(test, (test, other), **truth) for other in ({"spacings": [1] * 6}, {})]
    assert found == pytest.approx([1.416, 1.878], abs=6e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: er.logrank([1, 2], [3], events=[[1, 2], [0]]), "group 1 has 2"),
        (lambda: er.logrank([1, 2], [3], events=[[1], [0]]), "differ in length"),
        (lambda: er.spearman([1, 2, 3], [1, 2]), "differ in length"),
        (lambda: er.umbrella([1], [2], [3], peak=4), "matches no group"),
        (lambda: er.linear_trend([1], [2], doses=[1, 2, 3]), "one for each group"),
        (lambda: er.linear_trend([1], [2], doses={1: 0, 3: 5}), "must name the groups"),
        (lambda: er.cochran_q([[0, 1], [2, 0]]), "block 2 has 2"),
        (lambda: er.score_test([1, 2], [3], scores=[1, 2]), "length 3"),
        (lambda: er.sen([[1, 2]], scores="values"), "scores of ranks"),
        (lambda: er.critical_table("conover", [4, 4]), "observed values"),
        (lambda: er.calibrate("linear_trend", [4, 4], scores="values"), "observed values"),
        (lambda: er.null_distribution("logrank", [4, 4]), "observed values"),
        (lambda: er.efficiency("fligner", scale=[1, 2, 3]), "simulate with power"),
        (lambda: er.power("friedman", "3x4", correlation=-0.6), "positive definite"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_constant_variable_warns():
    with pytest.warns(er.ExactRankWarning, match="constant"):
        assert er.kendall([1, 1, 1], [1, 2, 3]).pvalue == 1


def test_the_command_line(tmp_path, capsys):
    y, dose, died = [3, 1, 4, 6, 9, 5, 2, 7, 4], [0, 0, 0, 5, 5, 5, 20, 20, 20], [1, 1, 0] * 3
    pd.DataFrame({"y": y, "dose": dose, "died": died, "site": [1, 2, 2] * 3}).to_csv(
        tmp_path / "d.csv", index=False
    )
    samples = np.split(np.array(y), 3)
    for flags, want in {
        "logrank --group dose --event died": er.logrank(*samples, events=[[1, 1, 0]] * 3),
        "umbrella --group dose --peak 5": er.umbrella(*samples, peak=2),
        "linear-trend --group dose --doses 0,5,20": er.linear_trend(*samples, doses=[0, 5, 20]),
        "spearman --value dose": er.spearman(y, dose),
        "kendall --group dose": er.kendall(y, dose),
        "van-elteren --group dose --block site": er.van_elteren(y, dose, [1, 2, 2] * 3),
    }.items():
        test, *rest = flags.split()
        for output in ([], ["--plot-data", str(tmp_path / "d.png")], ["--json"]):
            capsys.readouterr()
            with pytest.raises(SystemExit, match=r"^0$"):
                main(["test", test, str(tmp_path / "d.csv"), "--value", "y", *rest, *output])
        assert json.loads(capsys.readouterr().out)["pvalue"] == want.pvalue
