"""Every comparison procedure against brute force, its error rate, its studies and its displays."""

import itertools
import json
import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import one_way, pick, random_layout, random_values
from internals import centred_scores, far_sums, letters
from scipy import stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*(singular|can find nothing)")
SAMPLES = [1, 2, 3, 5, 6], [4, 7, 8, 10], [9, 11, 12, 13, 15], [14, 16, 17, 18]


def ratio(total, variance):
    return np.sqrt(2) * total / np.sqrt(variance) if variance > 1e-12 else 0.0


def mann_whitney(x, y):
    ranks = stats.rankdata([*x, *y])
    variance = len(x) * len(y) / len(ranks) * ranks.var(ddof=1)
    return ratio((ranks - ranks.mean())[: len(x)].sum(), variance)


def signed_rank(x, y):
    d = (x - y).round(9)
    ranks = stats.rankdata(abs(d[d != 0]))
    return ratio(ranks @ np.sign(d[d != 0]), ranks @ ranks)


def problem(seed):
    """A result, the keywords of its comparisons, and how extreme each is in every arrangement."""
    rng, kind = (
        np.random.default_rng(seed),
        ["kruskal", "lepage", "apart", "friedman", "signed"][seed % 5],
    )
    k = pick(rng, [2, 3, 3, 4])
    while True:
        if kind in ("friedman", "signed"):
            groups, blocks, listed = random_layout(
                rng, lambda: np.ones((rng.integers(2, 6), k), int)
            )
            result = er.friedman(values := random_values(rng, len(groups)), groups + 1, blocks)
        else:
            values, samples, listed = one_way(rng, k)
            result = (er.lepage if kind == "lepage" else er.kruskal)(*samples)
        if len(listed) <= 1700:
            break
    pairs, names = list(itertools.combinations(range(k), 2)), result.score_names
    if kind in ("apart", "signed"):
        z = mann_whitney if kind == "apart" else signed_rank
        d = np.array([[z(values[row == i], values[row == j]) for i, j in pairs] for row in listed])
    elif kind == "friedman":
        d = oracle.differences(oracle.group_sums(listed, [oracle.block_ranks(values, blocks)]))
    else:
        sums = oracle.group_sums(listed, [oracle.scores_of(values, name) for name in names])
        d = oracle.differences(sums / np.bincount(listed[0])[:, None])
    control = pick(rng, [None, rng.integers(k), rng.integers(k)])
    rules = {"ranking": "pairwise" if kind in ("apart", "signed") else "joint"}
    if control is None:
        return result, rules, d[0], abs(d), None
    rules |= {"control": control + 1, "alternative": pick(rng, ["two-sided", "less", "greater"])}
    columns = list(itertools.product(names, pairs))
    kept = [control in pair for _, pair in columns]
    signs = np.array(
        [(-1) ** (int(pair[0] == control) + (name == "ansari")) for name, pair in columns]
    )
    sizes = {"two-sided": abs(d), "greater": d * signs, "less": -d * signs}[rules["alternative"]]
    return result, rules, d[0, kept], sizes[:, kept], control


def permuted_alone(result, pairs, alternative):
    """The p-value of the largest of these comparisons, when only their own groups are permuted."""
    data = result.data
    kept = np.isin(data.groups, pairs)
    values, z = data.values[kept, 0], signed_rank if result.n_blocks else mann_whitney
    listed = oracle.arrangements(data.groups[kept], data.blocks[kept])
    d = np.array([[z(values[row == i], values[row == j]) for i, j in pairs] for row in listed])
    law = {"two-sided": abs(d), "greater": d, "less": -d}[alternative].max(1)
    return float(oracle.pvalue(law, law[0]))


def with_own_pvalues(result, rules, control, want, step_down):
    """The adjusted and the unadjusted p-values of pairwise ranking."""
    k, side = len(result.labels), rules.get("alternative", "two-sided")
    pairs = list(itertools.combinations(range(k), 2))
    if control is not None:
        pairs = [(group, control) for group in range(k) if group != control]
    own = [permuted_alone(result, [pair], side) for pair in pairs]
    if not step_down or control is None or result.n_blocks:
        return np.maximum(want, own).tolist(), own
    sets = [one for n in range(1, k) for one in itertools.combinations(pairs, n)]
    tails = {one: permuted_alone(result, one, side) for one in sets}
    return [max(p for one, p in tails.items() if pair in one) for pair in pairs], own


def brute_force(sizes, observed, step_down):
    def tail(t):
        family = observed <= t + oracle.SLACK if step_down else slice(None)
        return float(oracle.pvalue(sizes[:, family].max(1), t))

    raw = np.array([tail(t) for t in observed])
    return [raw[observed >= t - oracle.SLACK].max() for t in observed]


@pytest.mark.parametrize("seed", range(60))
def test_procedures_agree_with_brute_force(seed):
    result, rules, d, sizes, control = problem(seed)
    alone = [float(oracle.pvalue(column, column[0])) for column in sizes.T]
    for step_down in (False, True):
        want = brute_force(sizes, sizes[0], step_down)
        if rules["ranking"] == "pairwise":
            want, alone = with_own_pvalues(result, rules, control, want, step_down)
        got = result.pairwise(0.2, step_down=step_down, method="exact", **rules)
        assert got.method == "exact"
        assert got.table["statistic"].tolist() == pytest.approx(d, abs=1e-9)
        assert got.table["pvalue"].tolist() == pytest.approx(want)
        assert got.table["pvalue_unadjusted"].tolist() == pytest.approx(alone)
        assert got.size == pytest.approx(oracle.critical_value(sizes.max(1), 0.2)[1])
        drawn = result.pairwise(
            step_down=step_down, method="monte_carlo", n_resamples=30_000, rng=seed, **rules
        )
        assert drawn.table["pvalue"].tolist() == pytest.approx(want, abs=0.013)
        assert drawn.table["pvalue_unadjusted"].tolist() == pytest.approx(alone, abs=0.013)
    top = np.sort(sizes.max(1))[-1 - len(sizes) // 50]
    split = got.null.using("multilevel", rng=seed).pvalue(top)
    assert split == pytest.approx(float(oracle.pvalue(sizes.max(1), top)), rel=0.2)
    # The familywise error, over a true null hypothesis's arrangements.
    rejects = [min(brute_force(sizes, row, True)) <= 0.2 for row in sizes[:: 1 + len(sizes) // 300]]
    assert len(rejects) < len(sizes) or np.mean(rejects) <= 0.2 + 1e-12


@pytest.mark.parametrize("engine", ["split", "sparse scores"])
def test_each_engine_takes_one_sided_maxima(engine, only_engine, instruction_set):
    result = er.kruskal([1, 4, 4, 9], [2, 3, 7, 11], [5, 6, 8], method="asymptotic")
    listed = oracle.arrangements(result.data.groups, np.zeros(11))
    means = oracle.group_sums(listed, [stats.rankdata(result.data.values[:, 0])]) / [[4], [4], [3]]
    law = (-oracle.differences(means)[:, :2]).max(1)
    only_engine(engine)
    null = result.pairwise(control=1, alternative="greater", method="exact").null
    for t in np.quantile(law, [0.02, 0.5, 0.97], method="lower"):
        assert null.tail(t).fraction == oracle.pvalue(law, t)
    for alpha in (0.05, 0.9):
        assert null.critical_value(alpha).size == pytest.approx(
            oracle.critical_value(law, alpha)[1]
        )


def test_spectral_comparisons_with_a_control_hold_the_count():
    result = er.kruskal(*np.random.default_rng(0).normal([[0], [0.5], [1]], size=(3, 12)))
    exact, spectral = (
        result.pairwise(control=2, step_down=True, method=m) for m in ("exact", "spectral")
    )
    assert spectral.table["pvalue"].tolist() == pytest.approx(
        exact.table["pvalue"].tolist(), abs=1e-8
    )


def test_tied_pairs_are_drawn_alike_on_every_instruction_set(instruction_set):
    result = er.kruskal([0, 0, 0, 1, 1], [0, 1, 1, 2, 2], [1, 2, 2, 2, 3])
    null = result.pairwise(ranking="pairwise", method="exact").null
    draws = null.rvs(40_000, rng=0)
    assert np.mean(draws >= 2.5) == pytest.approx(null.pvalue(2.5), abs=0.008)
    assert np.isin(draws.round(9), null.support.round(9)).all()


def test_the_limits_are_the_studentized_range_and_dunnetts():
    result = er.kruskal(*SAMPLES, method="asymptotic")
    table = result.pairwise(ranking="pairwise").table
    want = stats.studentized_range.sf(abs(table["statistic"]), 4, np.inf)
    assert table["pvalue"].tolist() == table["pvalue_asymptotic"].tolist() == pytest.approx(want)
    shares = np.sqrt([4 / 9, 5 / 10, 4 / 9])
    normal = stats.multivariate_normal(
        cov=np.outer(shares, shares) + np.diag(1 - shares**2), seed=0
    )
    for side, low in [("two-sided", -2.0), ("less", -np.inf)]:
        limit = result.pairwise(control=1, alternative=side).null.pvalue(2 * np.sqrt(2))
        assert limit == pytest.approx(1 - normal.cdf([2.0] * 3, lower_limit=[low] * 3), abs=1e-4)


@pytest.mark.parametrize("rules", [{}, {"control": 2}, {"control": 1, "alternative": "greater"}])
@pytest.mark.parametrize("values", [np.arange(7) ** 2, np.array([0, 0, 1, 1, 1, 4, 5])])
def test_simultaneous_intervals_keep_their_level(rules, values):
    shifts, covered = np.array([0, 30, 70]), []
    for groups in oracle.arrangements([0, 0, 0, 1, 1, 2, 2], np.zeros(7)):
        result = er.kruskal(
            *(values[groups == g] + shifts[g] for g in range(3)), method="asymptotic"
        )
        table = result.pairwise(0.45, ranking="pairwise", **rules).table
        true = shifts[table["group1"] - 1] - shifts[table["group2"] - 1]
        covered.append(((table["low"] <= true) & (true <= table["high"])).all())
    size = er.critical_table("kruskal", [3, 2, 2], 0.45, ranking="pairwise", **rules)["size"][0]
    assert np.mean(covered) >= 1 - size - 1e-12 >= 0.55
    assert len(set(values)) < 7 or np.mean(covered) == pytest.approx(1 - size)


def test_shifts_are_those_of_the_two_sample_tests():
    table = er.kruskal(*SAMPLES).pairwise(control=2).table
    assert table["estimate"][0] == er.mannwhitneyu(*SAMPLES[:2]).estimate
    blocks = np.random.default_rng(0).normal(size=(7, 3)).round(2)
    row = er.friedman(blocks).pairwise(0.3, ranking="pairwise").table.iloc[1]
    pair = er.wilcoxon(blocks[:, 0], blocks[:, 2])
    assert (row["estimate"], row["low"], row["high"]) == (
        pair.estimate,
        *pair.confidence_interval(0.9),
    )


def test_the_protected_rule():
    result = er.kruskal([1, 2, 3, 6], [4, 5, 7, 12], [8, 9, 10, 11])
    alpha = result.pairwise().table["pvalue"].min()
    assert alpha < result.pvalue
    free, protected = (result.pairwise(alpha, protected=one) for one in (False, True))
    assert free.table["reject"].any() and not protected.table["reject"].any()
    assert "overall test does not reject" in str(free) and "rejects no pair" in str(protected)


def test_studies_of_the_procedures():
    steel = {"control": 1, "ranking": "pairwise", "alternative": "greater"}
    steps = er.critical_table("kruskal", [4, 4, 4], 0.1, step_down=True, **steel)
    alone = er.null_distribution("mannwhitneyu", [4, 4], alternative="greater").critical_value(0.1)
    assert steps["step"].tolist() == [1, 2] and steps["size"][1] == pytest.approx(alone.size)
    assert er.calibrate("kruskal", [4, 4, 4], 0.1, **steel)["size"][0] == steps["size"][0]

    def power(location, n=20_000, **more):
        frame = er.power(
            "kruskal", [4, 4, 4], location, alpha=0.1, rng=1, n_simulations=n, **steel, **more
        )
        return frame[["power", "false_detection"]].iloc[0]

    assert power([0, 0, 0])["false_detection"] == pytest.approx(steps["size"][0], abs=0.008)
    single, stepped = (power([0, 0, 99], step_down=one)["false_detection"] for one in (False, True))
    assert single < stepped == pytest.approx(alone.size, abs=0.008)
    assert power([0, 0, 1], protected=True)["power"] < power([0, 0, 1])["power"]
    assert power([0, 0, 9], 30, distribution=stats.binom(3, 0.5))["power"] == 1
    signed = er.power("friedman", "3x8", [0, 0, 9], ranking="pairwise", n_simulations=20, rng=1)
    assert signed["power"][0] == 1


@pytest.mark.parametrize("seed", range(10))
def test_groups_share_a_letter_unless_they_differ(seed):
    rng, pairs = np.random.default_rng(seed), list(itertools.combinations(range(7), 2))
    differing = [pair for pair in pairs if rng.random() < 0.4]
    found = letters.letters(letters.alike_sets(range(7), differing), 7)
    assert [(i, j) for i, j in pairs if not set(found[i]) & set(found[j])] == differing
    assert all(found)


def test_displays():
    comparisons = er.kruskal(*SAMPLES, labels="wxyz").pairwise(step_down=True)
    matrix, table = comparisons.matrix(), comparisons.table
    assert matrix.loc["z", "w"] == matrix.loc["w", "z"] == table["pvalue"][2]
    assert (comparisons.letters()["z"], "a" in comparisons.letters()["w"]) == ("a", False)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(comparisons)).table, table)
    assert len(comparisons.plot().get_yticks()) == 6
    diagram = er.friedman([[1, 2, 3]] * 6).pairwise().plot()
    assert "critical difference 1.5" in [text.get_text() for text in diagram.texts]


@pytest.mark.parametrize(
    ("test", "rules", "advice"),
    [
        (er.kruskal, {"control": "placebo"}, "the groups are 1, 2, 3, 4"),
        (er.kruskal, {"alternative": "less"}, "need a control"),
        (er.lepage, {"ranking": "pairwise"}, "ranking='joint', or kruskal"),
        (er.jonckheere, {}, "use kruskal"),
    ],
)
def test_errors_say_what_to_use(test, rules, advice):
    with pytest.raises(ValueError, match=advice):
        test(*SAMPLES).pairwise(**rules)


def test_the_command_line(examples, plants, tmp_path, capsys):
    def run(*words):
        with pytest.raises(SystemExit, match=r"^0$"):
            main([*" ".join(words).split(), "--json"])
        return json.loads(capsys.readouterr().out)

    test = f"test kruskal {examples / 'plant_growth.csv'} --value weight --group group"
    result = er.analyze(plants, "kruskal", "weight")
    got = run(test, "--control ctrl --alternative less --ranking pairwise --step-down --protected")
    assert (
        got["pairwise"] == result.pairwise(0.05, "ctrl", "pairwise", True, "less", True).to_dict()
    )
    got = run(test, f"--matrix --letters --plot-pairs {tmp_path / 'pairs.png'}")["pairwise"]
    assert got["letters"] == ["ab", "b", "a"] and got["matrix"][1][2] == got["table"][2]["pvalue"]
    assert (tmp_path / "pairs.png").exists()
    assert len(run("table kruskal 4,4,4 --control 1 --step-down --alternative less")["rows"]) == 2


@pytest.mark.parametrize(
    ("rules", "n_compared"),
    [({}, 3), ({"step_down": True}, 3), ({"control": 1, "alternative": "greater"}, 2)],
)
def test_a_far_comparison_is_nearly_the_sum_of_the_tails_alone(rules, n_compared):
    samples = np.random.default_rng(0).normal([[0], [0.3], [0.8]], size=(3, 250))
    result = er.kruskal(*samples, rng=1)
    bounded, climbed = result.pairwise(**rules), result.pairwise(**rules, method="multilevel")
    assert bounded.pvalue_methods[1] == "bounded"
    (low, high), (least, most) = bounded.pvalue_intervals[1], climbed.pvalue_intervals[1]
    assert high == pytest.approx(n_compared * bounded.table["pvalue_unadjusted"][1], rel=1e-6)
    assert 0.99 * high < low < high and least < high and low < most


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_on_two_comparisons_at_once_holds_for_every_total(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.permutation([1, 2, 2, 3])
    values, weights = rng.integers(-9, 9, (8, 2)), rng.integers(-2, 3, (4, 2))
    groups = np.array(list(set(itertools.permutations(np.arange(4).repeat(sizes)))))
    totals = (weights[groups] * (values - values.mean(0))).sum((1, 2))
    scores = centred_scores(sizes[None], values, True)
    described = list(zip(map(tuple, weights.tolist()), sizes.tolist(), strict=True))
    for t in np.unique(totals[totals > 0]):
        tail, bound = (totals >= t).mean(), np.exp(far_sums.log_linear_bound(scores, described, t))
        assert tail <= bound
    assert bound < 0.5


def test_the_pairs_of_many_groups_agree_with_plain_shuffles():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(34, 3)) + 3 * (np.arange(34) == 0)[:, None]
    ranks = stats.rankdata(values).reshape(34, 3)
    sums = rng.permuted(np.tile(ranks.ravel(), (40_000, 1)), axis=1).reshape(-1, 34, 3).sum(2)
    share = np.mean(np.ptp(sums, axis=1) >= np.ptp(ranks.sum(1)))
    drawn = {"method": "monte_carlo", "n_resamples": 39_999, "rng": 1}
    table = er.kruskal(*values, **drawn).pairwise(**drawn).table
    assert table["pvalue"].min() == pytest.approx(share, abs=4 * (2 * share / 40_000) ** 0.5)
