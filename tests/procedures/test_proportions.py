"""Two risks, margins, equivalence and Zelen's test, against sums over all tables."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from files import command
from scipy import optimize, stats

import exactrank as er

QUESTIONS = [
    ("risk_difference", {}),
    ("risk_difference", {"margin": -0.2}),
    ("risk_difference", {"margin": 0.35}),
    ("risk_difference", {"ordering": "fisher"}),
    ("risk_ratio", {"margin": 0.6}),
    ("risk_ratio", {"margin": 2.5}),
]


def line_of(name, margin=None, **_):
    return (margin or 1, 0) if name == "risk_ratio" else (1, margin or 0)


def null_risks(slope, shift, n_points):
    second = np.linspace(max(0, -shift), min(1, (1 - shift) / slope), n_points)
    return (slope * second + shift).clip(0, 1), second


def chances(sizes, first, second):
    """Risks × events in the first arm × events in the second."""
    arms = [
        stats.binom.pmf(range(n + 1), n, np.reshape(p, (-1, 1)))
        for n, p in zip(sizes, (first, second), strict=True)
    ]
    return arms[0][:, :, None] * arms[1][:, None]


def score(events, sizes, slope, shift):
    def loss(p):
        risks = np.clip([slope * p + shift, p], 0, 1)
        return -stats.binom.logpmf(events, sizes, risks).clip(-1e9).sum()

    ends = null_risks(slope, shift, 2)[1]
    inner = optimize.minimize_scalar(loss, bounds=ends, options={"xatol": 1e-12}).x
    p2 = min([inner, *ends], key=loss)
    p1, gap = slope * p2 + shift, events[0] / sizes[0] - slope * events[1] / sizes[1] - shift
    variance = p1 * (1 - p1) / sizes[0] + slope**2 * p2 * (1 - p2) / sizes[1]
    return 0 if abs(gap) < 1e-12 else gap / math.sqrt(variance)


def each_table(sizes, function):
    return np.array([[function((a, b)) for b in range(sizes[1] + 1)] for a in range(sizes[0] + 1)])


@pytest.mark.parametrize(("name", "options"), QUESTIONS)
@pytest.mark.parametrize("sizes", [(5, 5), (7, 3)])
def test_every_p_value_is_the_greatest_chance_of_the_tables_as_extreme(name, options, sizes):
    line, test = line_of(name, **options), getattr(er, name)
    grid, one_sided = chances(sizes, *null_risks(*line, 2001)), []
    for sign, side in [(1, "greater"), (-1, "less")]:
        if "ordering" in options:
            order = -each_table(
                sizes,
                lambda x, side=side: stats.fisher_exact(np.c_[x, np.subtract(sizes, x)], side)[1],
            )
        else:
            order = sign * each_table(sizes, lambda x: score(x, sizes, *line))
        want = each_table(sizes, lambda x: grid[:, order >= order[x] - 1e-6].sum(1).max())  # noqa: B023
        found = each_table(sizes, lambda x: test(x, sizes, alternative=side, **options).pvalue)  # noqa: B023
        assert (found >= want * (1 - 1e-12)).all() and found == pytest.approx(want, rel=1e-5)
        one_sided.append(found)
    doubled = each_table(sizes, lambda x: test(x, sizes, **options).pvalue)
    assert doubled == pytest.approx(np.minimum(1, 2 * np.minimum(*one_sided)))
    for alpha, pvalues in itertools.product([0.025, 0.1, 0.3], [*one_sided, doubled]):
        assert grid[:, pvalues <= alpha].sum(1).max() <= alpha


@pytest.mark.parametrize(
    ("name", "ordering"),
    [("risk_difference", "score"), ("risk_ratio", "score"), ("risk_difference", "fisher")],
)
@pytest.mark.parametrize("sizes", [(6, 6), (9, 4)])
def test_no_interval_covers_less_than_its_level(name, ordering, sizes):
    test = getattr(er, name)
    low, high = each_table(
        sizes, lambda x: [*test(x, sizes, ordering=ordering).confidence_interval(0.9)]
    ).transpose(2, 0, 1)
    first, second = np.reshape(np.meshgrid(*[np.linspace(0.001, 0.999, 120)] * 2), (2, -1))
    truth = (first / second if name == "risk_ratio" else first - second)[:, None, None]
    coverage = (chances(sizes, first, second) * ((low <= truth) & (truth <= high))).sum((1, 2))
    assert 0.9 <= coverage.min() < 0.96


@pytest.mark.parametrize("name", ["risk_difference", "risk_ratio"])
@pytest.mark.parametrize(
    ("events", "sizes"),
    [((7, 1), (15, 15)), ((1, 9), (11, 30)), ((28, 3), (30, 8)), ((8, 9), (19, 10))],
)
def test_an_interval_ends_at_the_outermost_margin_that_is_kept(name, events, sizes):
    test, is_ratio = getattr(er, name), name == "risk_ratio"
    interval = test(events, sizes).confidence_interval()
    for end, side, sign in zip(interval, ("greater", "less"), (-1, 1), strict=True):
        steps = sign * np.append(-1e-7, np.geomspace(1e-7, 0.3, 150))
        margins = end * np.exp(steps) if is_ratio else (end + steps).clip(-0.999, 0.999)
        pvalues = [test(events, sizes, margin, side).pvalue for margin in margins.tolist()]
        assert pvalues[0] > 0.025 >= max(pvalues[1:])


def test_the_score_falls_as_the_margin_rises():
    """The search for an interval's end rests on this."""
    for events in itertools.product((0, 1, 6, 12), (0, 2, 7)):
        for test, margins in [
            (er.risk_difference, np.linspace(-0.99, 0.99, 40)),
            (er.risk_ratio, np.geomspace(1e-4, 1e4, 40)),
        ]:
            z = [test(events, (12, 7), margin, method="asymptotic").statistic for margin in margins]
            assert (np.diff(z) <= 1e-12).all()


def test_a_peak_that_a_grid_misses_and_large_arms():
    result = er.barnard((300, 258), (1000, 1000), "greater")
    low, high = result.pvalue_interval
    assert 0.01967 < low < high == result.pvalue < low * (1 + 1e-6) < 0.01968
    assert "exact unconditional" in str(result) and result.is_proven
    p = er.risk_difference((2600, 2000), (5000, 4000), -0.01, "greater").pvalue
    for mirror in [((2000, 2600), (4000, 5000)), ((2400, 2000), (5000, 4000))]:
        assert er.risk_difference(*mirror, 0.01, "less").pvalue == pytest.approx(p, rel=1e-6)


def test_edges_and_refusals():
    nothing = er.risk_ratio((0, 0), (10, 12))
    assert nothing.pvalue == 1 and [*nothing.confidence_interval()] == [0, math.inf]
    assert "not defined" in str(nothing) and "to ∞" in er.risk_ratio((3, 0), (10, 12)).sentence()
    assert er.risk_difference((10, 0), (10, 12)).confidence_interval().high == 1
    for arguments, keywords, words in [
        (((0, 1), (0, 5)), {}, "is empty"),
        (((6, 1), (5, 5)), {}, "more events"),
        (((1, 1), (5, 10**6)), {}, "past the limit"),
        (((1, 1), (5, 5)), {"margin": 10}, "between -1 and 1"),
        (((1, 1), (5, 5)), {"margin": 0.1, "ordering": "fisher"}, "without a margin"),
        (((1, 1), (5, 5)), {"method": "monte_carlo"}, "does not serve"),
        (((1, 1), (5, 5)), {"equivalence": (0.1, -0.1)}, "lower margin first"),
        (((1, 1), (5, 5)), {"equivalence": (-0.1, 0.1), "margin": 0.2}, "sets both"),
    ]:
        with pytest.raises(ValueError, match=words):
            er.risk_difference(*arguments, **keywords)
    for question in (lambda null: null.support, lambda null: null.rvs(3), lambda null: null.plot()):
        with pytest.raises(ValueError, match="no single one"):
            question(nothing.null)


@pytest.mark.parametrize(
    ("events", "margin", "side", "words"),
    [
        (
            (83, 69),
            -0.1,
            "greater",
            "higher risk of the event is better, new is non-inferior to old,",
        ),
        ((5, 7), 0.1, "less", "lower risk of the event is better, new is non-inferior to old,"),
        ((85, 55), -0.1, "greater", "new is non-inferior, and also superior, to old,"),
        ((85, 45), 0.1, "greater", "new is superior to old,"),
        ((70, 69), -0.1, "greater", "neither non-inferiority nor superiority of new to old,"),
    ],
)
def test_a_margin_gets_its_verdict(events, margin, side, words):
    result = er.risk_difference(events, (88, 76), margin, side, labels=["new", "old"])
    for text in (
        result.sentence(),
        str(pickle.loads(pickle.dumps(result))),
        result.to_dict()["verdict"],
    ):
        assert f"{words} the reference" in text


X, Y = np.array([4.1, 5.3, 3.8, 4.6, 5.0, 4.4, 4.7]), np.array([4.9, 5.1, 4.3, 5.8, 4.6, 5.5, 4.0])


def test_mu_shifts_the_first_sample_as_it_is_written():
    result, want = er.mannwhitneyu(X, Y, mu=-0.8), er.mannwhitneyu((X + 0.8).round(9), Y)
    assert (result.statistic, result.pvalue, result.ties) == (
        want.statistic,
        want.pvalue,
        want.ties,
    )
    plain = er.mannwhitneyu(X, Y)
    assert (result.estimate, result.confidence_interval()) == (
        plain.estimate,
        plain.confidence_interval(),
    )
    assert er.mannwhitneyu([X] * 3, [Y] * 3, mu=-0.8, axis=1).pvalue.tolist() == [want.pvalue] * 3
    moved, still = (
        er.power("mannwhitneyu", [8, 8], [shift, 0], rng=1, mu=mu)["power"].item()
        for shift, mu in [(0, -1), (1, 0)]
    )
    assert moved == still


@pytest.mark.parametrize("name", ["mannwhitneyu", "wilcoxon", "sign_test", "fisher_pitman"])
def test_equivalence_takes_the_larger_one_sided_p_value(name):
    test, own = getattr(er, name), {"paired": True} if name == "fisher_pitman" else {}
    sides = [
        test(X, Y, mu=mu, alternative=side, **own).pvalue
        for mu, side in [(-1.5, "greater"), (0.8, "less")]
    ]
    result = test(X, Y, equivalence=(-1.5, 0.8), **own)
    assert result.pvalue == max(sides) and "group 1 is equivalent to group 2" in result.sentence()
    assert "not shown to be equivalent" in test(X, Y, equivalence=(-0.1, 0.1), **own).sentence()
    assert test([X] * 2, [Y] * 2, equivalence=(-1.5, 0.8), axis=1, **own).pvalue[1] == max(sides)
    with pytest.raises(ValueError, match="equivalence"):
        er.null_distribution(name, [7, 7], equivalence=(-1, 1))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *QUESTIONS,
        ("risk_ratio", {"margin": 2.5, "alternative": "less"}),
        ("risk_difference", {"equivalence": (-0.5, 0.6)}),
        ("risk_difference", {"method": "asymptotic"}),
        *(
            ("fisher_exact", x)
            for x in [
                {},
                {"two_sided": "doubled"},
                {"alternative": "less"},
                {"alternative": "greater"},
            ]
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nothing can vary")
def test_power_is_the_chance_of_the_tables_that_the_test_rejects(name, options):
    sizes, test, levels = (9, 6), getattr(er, name), [0.01, 0.07, 0.6]
    pvalues = each_table(sizes, lambda x: test(np.c_[x, np.subtract(sizes, x)], **options).pvalue)
    for risks in [(0.7, 0.4), (0.3, 0.3), (0.0, 1.0)]:
        found = er.power(name, sizes, probabilities=risks, alpha=levels, **options)["power"]
        want = [chances(sizes, *risks)[0][pvalues <= alpha].sum() for alpha in levels]
        assert found.tolist() == pytest.approx(want, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fisher_exact", {}),
        ("boschloo", {}),
        ("risk_difference", {"margin": -0.1, "alternative": "greater"}),
    ],
)
def test_a_sample_size_is_the_first_tooth_and_the_last(name, options):
    options = options | {"probabilities": [0.5, 0.2]}
    powers = er.power(name, [(n, n) for n in range(1, 90)], **options)["power"].to_numpy()
    found = [
        er.sample_size(name, power=x, **options).iloc[0]
        for x in np.append(np.arange(0.3, 0.9, 0.1), powers[8:14] - 1e-9)
    ]
    for row in found:
        reaches = powers >= row["target"]
        assert (row["size"], row["stays_from"]) == (
            reaches.argmax() + 1,
            np.flatnonzero(~reaches)[-1] + 2,
        )
    assert any(row["size"] < row["stays_from"] for row in found) or name != "fisher_exact"


def test_calibrate_gives_the_size_of_the_z_test_along_the_common_share():
    table, sizes = er.calibrate("risk_difference", [6, 20]), (6, 20)
    z = each_table(sizes, lambda x: score(x, sizes, 1, 0))
    want = chances(sizes, table["share"], table["share"])[:, abs(z) >= stats.norm.isf(0.025)].sum(1)
    assert table["true_size"].to_numpy() == pytest.approx(want)
    assert table["size"].max() <= 0.05 < table["true_size"].max()
    assert er.plot_calibration(table).get_xlabel() == "risk in the second arm"


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*nothing can vary")
def test_zelen_against_all_sets_of_tables(seed):
    rng = np.random.default_rng(seed)
    tables = rng.integers(0, 5, (rng.integers(2, 6), 2, 2)) + np.eye(2, dtype=int)
    tables[-1] = tables[0][::-1] if seed % 2 else tables[-1]
    laws = [stats.hypergeom(t.sum(), t[0].sum(), t[:, 0].sum()) for t in tables]
    laws = [dict(enumerate(law.pmf(range(11)))) for law in laws]
    sets = (
        x for x in itertools.product(range(11), repeat=len(laws)) if sum(x) == tables[:, 0, 0].sum()
    )
    observed, *weights = (math.prod(map(dict.get, laws, x)) for x in [tables[:, 0, 0], *sets])
    want = sum(w for w in weights if w <= observed * (1 + 1e-9)) / sum(weights)
    for same in tables, tables[::-1], tables[:, ::-1], tables.transpose(0, 2, 1):
        assert er.zelen(same, strata_axis=0).pvalue == pytest.approx(want, rel=1e-10)
    drawn = er.zelen(tables, strata_axis=0, method="monte_carlo", n_resamples=50_000, rng=1)
    assert drawn.pvalue == pytest.approx(want, abs=0.01)


def test_a_stratified_report_has_each_estimate_and_a_forest(tmp_path):
    tables = {"a": [[8, 3], [2, 7]], "b": [[3, 0], [0, 2]], "c": [[2, 0], [3, 0]]}
    result = er.mantel_haenszel(tables)
    rows, alone = result.by_stratum(), er.fisher_exact(tables["a"])
    assert rows.loc["a"].tolist() == [20, alone.estimate, *alone.confidence_interval()]
    assert rows.loc["b", "high"] == math.inf and np.isnan(rows.loc["c", "estimate"])
    assert "not defined" in str(result) and len(result.plot_strata().get_yticklabels()) == 4
    er.write_report(result, tmp_path / "r.md")
    assert len([*tmp_path.glob("r-figure*")]) == 2


def test_frames_batches_and_the_command_line_agree(tmp_path):
    frame = pd.DataFrame(
        {"arm": ["new"] * 15 + ["old"] * 15, "healed": [1] * 7 + [0] * 8 + [1] + [0] * 14}
    )
    frame["word"], want = frame["healed"].map({1: "yes", 0: "no"}), er.risk_ratio((7, 1), (15, 15))
    for column in "healed", "word":
        assert er.analyze(frame, "risk_ratio", column, "arm").estimate == want.estimate == 7
    table = er.compare(frame, "arm", binary="risk_ratio")
    assert (
        table[["pvalue", "low"]].to_numpy().tolist()
        == [[want.pvalue, want.confidence_interval().low]] * 2
    )
    assert (
        er.analyze(frame.assign(healed=0), "barnard", "healed", "arm").details["event"]
        == "category 1"
    )
    assert er.risk_ratio([(7, 1), (2, 2)], (15, 15)).pvalue.tolist() == [want.pvalue, 1]
    with pytest.raises(ValueError, match="two groups"):
        er.compare(frame.assign(arm=np.arange(30) % 3), "arm", binary="risk_ratio")
    frame.to_csv(tmp_path / "long.csv", index=False)
    (tmp_path / "arms.csv").write_text("arm,healed,n\nnew,7,15\nold,1,15\n")
    for file, more in [("long.csv", []), ("arms.csv", ["--totals", "n"])]:
        line = "test", "risk-ratio", tmp_path / file, "--group", "arm", "--value", "healed", *more
        text = command(*line, "--margin", 0.8, "--alternative", "greater", "--sentence")[1]
        assert "7, 95% CI" in text and "new is non-inferior, and also superior, to old" in text


def test_events_and_totals_are_matched_by_their_labels():
    for kind in (dict, pd.Series):
        result = er.risk_difference(kind({"a": 3, "b": 8}), kind({"b": 12, "a": 10}))
        assert result.labels == ("a", "b") and result.estimate == pytest.approx(3 / 10 - 8 / 12)
    with pytest.raises(ValueError, match="same labels"):
        er.risk_difference({"a": 3, "b": 8}, {"a": 10, "c": 12})


def test_a_constant_rejects_the_tables_whose_p_values_keep_the_level():
    cut = er.null_distribution("barnard", [5, 7]).critical_value(0.05)
    results = [er.barnard(events, [5, 7]) for events in itertools.product(range(6), range(8))]
    rejected = [result.pvalue for result in results if result.pvalue <= 0.05]
    assert len(rejected) == sum(abs(result.statistic) >= cut.value - 1e-9 for result in results)
    assert cut.size == pytest.approx(max(rejected))


def test_zelen_on_many_strata_is_the_sum_over_all_first_cells():
    tables = np.random.default_rng(2).integers(0, 4, (9, 2, 2))
    totals, chances, seen = np.zeros(1), np.ones(1), 1
    for table in tables:
        law = stats.hypergeom(table.sum(), table[0].sum(), table[:, 0].sum())
        cells, seen = np.arange(law.support()[0], law.support()[1] + 1), seen * law.pmf(table[0, 0])
        totals, chances = np.add.outer(totals, cells), np.multiply.outer(chances, law.pmf(cells))
    chances = chances[totals == tables[:, 0, 0].sum()]
    right = chances[chances <= seen * (1 + 1e-9)].sum() / chances.sum()
    assert er.zelen(tables, method="exact").pvalue == pytest.approx(right)
