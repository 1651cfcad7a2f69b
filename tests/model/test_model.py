"""What a test added through `register` can express, against brute force."""

import dataclasses
import itertools
import json
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import one_way, random_layout, random_values
from internals import (
    NAMED,
    ConfidenceInterval,
    Draws,
    Estimand,
    ExactQuadratic,
    Form,
    NormalRange,
    Observations,
    PathModel,
    Rule,
    Settings,
    Shape,
    as_scores,
    centred_scores,
    on_blocks,
    on_pairs,
    on_samples,
    quadratic,
    running,
    score_column,
    tied_scores,
)
from scipy import stats

import exactrank as er
from exactrank.cli import main
from exactrank.procedures.registry import Procedure, register

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")


def raw_scores(data, digits=3):
    whole = np.rint(data.values * 10**digits).astype(np.int64)
    return quadratic(centred_scores(data.counts, whole, True))


def ranked(name):
    def build(data):
        values, rational = tied_scores(NAMED[name], data.runs)
        return quadratic(centred_scores(data.counts, values[:, None], rational))

    return build


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_a_test_of_raw_values_has_its_own_power(method):
    register(Procedure("raw", "Raw", raw_scores))
    setting = {"location": [0, 3], "distribution": "cauchy", "n_simulations": 400, "rng": 1}
    x, y = stats.cauchy.rvs(size=(2, 4000, 10), random_state=2)
    t_test = np.mean(stats.ttest_ind(x, y + 3, axis=1).pvalue < 0.05)
    raw, kruskal = (
        er.power(test, [10, 10], method=method, **setting) for test in ("raw", "kruskal")
    )
    assert t_test - 0.08 < raw["power"][0] < t_test + 0.15 < kruskal["power"][0]


def test_studies_of_a_design_do_not_answer_for_another_test():
    register(Procedure("raw", "Raw", raw_scores, scores=lambda digits=3: as_scores("wilcoxon")))
    register(Procedure("unnamed", "Unnamed", ranked("klotz")))
    register(Procedure("ranks", "Ranks", ranked("wilcoxon")))
    for study in (er.null_distribution, er.critical_table, er.calibrate):
        with pytest.raises(ValueError, match="depends on the observed values"):
            study("raw", [4, 4, 4])
    for test, cause in [("raw", "not a test of ranks"), ("unnamed", "does not name its scores")]:
        with pytest.raises(ValueError, match=cause):
            er.efficiency(test)
    assert er.efficiency("ranks") == pytest.approx(3 / np.pi)
    assert er.null_distribution("unnamed", [4, 5]).pvalue(2) == er.null_distribution(
        "klotz", [4, 5]
    ).pvalue(2)


def test_a_law_of_the_design_alone_is_shared_by_tied_data():
    def by_position(data):
        return ranked("wilcoxon")(replace(data, values=np.arange(len(data.values))[:, None]))

    register(Procedure("untying", "Untying", by_position, depends_on="design"))
    frame = er.power("untying", [5, 5], [0, 9], distribution=stats.poisson(1), n_simulations=50)
    assert (frame["power"][0], frame["method"][0]) == (1, "exact")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("engine", ["split", "sparse scores"])
def test_two_scores_in_unequal_blocks(seed, engine, only_engine):
    rng = np.random.default_rng(seed)
    groups, blocks, listed = random_layout(rng, lambda: rng.integers(0, 3, (3, 2 + seed % 2)))
    values = rng.integers(6, size=(len(groups), 2))
    test = register(Procedure("two", "Two", raw_scores, blocked=True, multivariate=True))
    only_engine(engine)
    result = on_blocks(test, values, groups, blocks, {"method": "exact"})
    sums = oracle.group_sums(listed, values.T)
    law = oracle.quadratic(sums)
    assert (result.statistic, result.df) == pytest.approx((law[0], law.mean()), abs=1e-12)
    assert result.pvalue_fraction == oracle.pvalue(law, law[0])
    assert result.null.var() == pytest.approx(law.var(), rel=1e-9, abs=1e-20)
    assert result.null.using("monte_carlo", rng=1).pvalue(law[0]) == pytest.approx(
        result.pvalue, abs=0.003
    )
    exact = ExactQuadratic(result.null.model.scores)
    assert exact.keys(result.score_sums[None])[0] * exact.resolution == pytest.approx(law[0])
    differences = oracle.differences(sums)
    assert result.pairwise().table["pvalue"].tolist() == pytest.approx(
        [oracle.pvalue(abs(differences).max(1), abs(d)) for d in differences[0]]
    )


@pytest.mark.parametrize(
    "name", [*(one for (one,) in oracle.ONE_WAY.values()), "normal", np.sqrt, np.square]
)
def test_scores_keep_their_unit(name):
    runs = np.array([1, 3, 1, 2, 1])
    column = score_column(as_scores(name)[0], runs)
    want = oracle.scores_of(np.repeat(range(5), runs), name)
    assert column.values * column.unit == pytest.approx(want - want.min())


@pytest.mark.parametrize("seed", range(10))
def test_a_subset_of_the_comparisons(seed):
    rng = np.random.default_rng(seed)
    values, samples, listed = one_way(rng, 3 + seed % 2)
    means = (
        oracle.group_sums(listed, [oracle.scores_of(values, "wilcoxon")])
        / np.bincount(listed[0])[:, None]
    )
    null, kept = er.kruskal(*samples).pairwise().null, np.array([0, 1])
    law = abs(oracle.differences(means)[:, kept]).max(1)
    subset = replace(null, model=null.model.restricted(kept, null.model.limit))
    assert subset.pvalue(law[0]) == pytest.approx(oracle.pvalue(law, law[0]))
    assert subset.critical_value(0.3).size == pytest.approx(oracle.critical_value(law, 0.3)[1])


def pairwise_counts(listed, values, pairs):
    above = np.sign(np.subtract.outer(values, values)) + 1
    return np.column_stack(
        [((listed == j)[:, :, None] * (listed == i)[:, None] * above).sum((1, 2)) for i, j in pairs]
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_path_with_coordinates(seed, instruction_set):
    rng = np.random.default_rng(seed)
    values, samples, listed = one_way(rng, 3 + seed % 2)
    data, pairs = er.kruskal(*samples).data, list(itertools.combinations(range(len(samples)), 2))
    counts = pairwise_counts(listed, values, pairs)
    coordinates = (counts - counts.mean(0)) / 3
    form = Form.general(Shape.LARGEST, np.eye(len(pairs)) / 3)
    model = PathModel.of_pairs(
        data.counts, data.runs, Rule.EACH_PAIR, np.array(pairs), form, NormalRange(3)
    )
    assert model.coordinates(data.groups) == pytest.approx(coordinates[0])
    for kept in (np.arange(len(pairs)), np.array([0, 2])):
        null = er.NullDistribution(model.restricted(kept, model.limit), "upper", Settings("exact"))
        support, pmf = oracle.table(abs(coordinates[:, kept]).max(1))
        assert (null.support, null.pmf) == (pytest.approx(support), pytest.approx(pmf))
    with running() as run:
        drawn, largest = (
            draw(20_000, run) for draw in (Draws(model, 1).coordinates, Draws(model, 1).values)
        )
    assert abs(drawn).max(1) == pytest.approx(largest)
    assert np.cov(drawn.T) == pytest.approx(
        np.cov(coordinates.T, ddof=0), abs=0.05 * coordinates.var(0).max() + 1e-9
    )


def test_pairwise_counts_do_not_overflow_a_lane(only_sampler):
    only_sampler("lanes")
    data = Observations.of_design([70_000, 60_000], [100_000, 30_000])
    form = Form.general(Shape.SIGNED, np.ones((1, 1)))
    model = PathModel.of_pairs(
        data.counts, data.runs, Rule.EACH_PAIR, np.array([[0, 1]]), form, None
    )
    null = er.null_distribution("jonckheere", [70_000, 60_000], [100_000, 30_000], "monte_carlo")
    with running() as run:
        assert Draws(model, 1).values(32, run) / 2 + null.mean() == pytest.approx(
            null.rvs(32, 1), abs=1e-3
        )


def test_the_sampler_gives_the_coordinates_of_scores():
    model = er.lepage(*random_values(np.random.default_rng(1), (3, 6))).pairwise().null.model
    with running() as run:
        drawn, largest = Draws(model, 1).coordinates(5000, run), Draws(model, 1).values(5000, run)
    assert np.array_equal(abs(drawn).max(1), largest)
    assert drawn.var(0) == pytest.approx(2, rel=0.1)


def test_pairs_keep_their_decimals_and_their_estimand():
    def mean(data):
        differences = data.differences()
        return Fraction(
            int(differences.whole.sum()), differences.denominator * len(differences.whole)
        )

    estimand = Estimand(
        "mean", mean, lambda data, level, side: ConfidenceInterval(mean(data), 9, level)
    )
    test = register(Procedure("paired", "Paired", raw_scores, True, True, estimand=estimand))
    result = on_pairs(test, [0.3, 1.1, 2.5], [0.1, 0.9, 2.3], {})
    assert result.estimate == Fraction(1, 5) == result.confidence_interval(0.9).low
    assert result.data.differences(0.2).whole.tolist() == [0, 0, 0]
    assert result.pvalue_fraction == on_pairs(test, [0.2] * 3, None, {}).pvalue_fraction == 1 / 4
    with pytest.raises(ValueError, match="x and y differ in length: 2 and 1"):
        on_pairs(test, [1, 2], [1], {})


def test_covariates_and_flags_come_from_the_registry(tmp_path, capsys):
    def weighted(data, power=1, negate=False):
        values = data.values * data.covariates["weights_of"][:, None] ** power
        return raw_scores(replace(data, values=values), 0)

    test = register(Procedure("weighted", "Weighted", weighted, covariates=("weights_of",)))
    frame = pd.DataFrame(
        {"group": list("aaabbb"), "value": [5, 1, 3, 2, 6, 4], "w": [1, 2, 1, 3, 2, 2]}
    )
    products = [[5, 4, 3], [18, 24, 16]]
    want = on_samples(register(Procedure("raw", "Raw", raw_scores)), products, {}).statistic
    weights = [[1, 2, 1], [3, 2, 2]]
    result = on_samples(test, [[5, 1, 3], [2, 6, 4]], {}, weights_of=weights, power=2)
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    flags = "--value value --group group --weights-of w --power 2 --negate --json"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["test", "weighted", str(path), *flags.split()])
    assert (result.statistic, json.loads(capsys.readouterr().out)["statistic"]) == pytest.approx(
        (want, want)
    )


def test_a_procedure_takes_and_shows_the_fields_of_its_parts_one_by_one():
    test = Procedure("mine", "Mine", raw_scores, True, note="Take care.")
    trend = dataclasses.replace(test, trend=True)
    assert (test.blocked, test.trend, trend.blocked, trend.trend) == (True, False, True, True)
    assert (trend.note, trend.layout.title) == ("Take care.", "blocks")
    assert pickle.loads(pickle.dumps(trend)) == trend
    with pytest.raises(TypeError, match="blocks"):
        Procedure("mine", "Mine", raw_scores, blocks=True)
