"""Every exact engine against brute force, and the engines against each other beyond it."""

import functools
import itertools
import os

import numpy as np
import oracle
import pytest
from cases import TESTS, case
from internals import (
    Dealer,
    Estimator,
    PathModel,
    ScoreModel,
    Subset,
    SubsetSums,
    list_steps,
    planner,
    rank_subsets,
    running,
    split_halves,
)

import exactrank as er

N_CASES = int(os.environ.get("EXACTRANK_CASES", 240))
ENGINES = {engine.name: engine for engine in planner.EXACT_ENGINES}
del ENGINES["listing"]  # only comparisons use it: see test_comparisons.py
del ENGINES["carried sums"]  # It is tested in test_any_statistic.py.
del ENGINES["first cells"], ENGINES["cell sums"]  # They are tested in test_contingency.py.
del ENGINES["strata"]  # It is tested in test_strata.py.
# These are tested in test_proportions.py and test_experiments.py.
del ENGINES["unconditional"], ENGINES["equal odds"], ENGINES["stretch orders"]
BLOCKS = ("friedman", "sen", "skillings_mack")


class Facts:
    """What decides whether an engine must take a case. No engine is asked."""

    def __init__(self, problem):
        result = problem.run(method="asymptotic")
        model = result.null.model
        self.test, self.varies, self.counts = (
            problem.test,
            model.sd > 0,
            model.informative().counts if model.sd else model.counts,
        )
        self.k, self.one_way, self.untied = (
            model.counts.shape[1],
            len(model.counts) == 1,
            not result.ties[0],
        )
        self.options = problem.options
        self.of_scores, self.of_path = isinstance(model, ScoreModel), isinstance(model, PathModel)
        self.whole_column = (
            self.of_scores
            and model.scores.values.shape[1] == 1
            and abs(model.scores.values).max() < 60
        )
        self.linear = model.is_linear and (
            not self.of_scores or np.ptp(model.form.coefficients) < 30
        )
        self.whole_weights = self.of_path and abs(model.coefficients).max(initial=0) < 1000


DOMAINS = {
    "subset sums": lambda f: f.whole_column and f.one_way and f.k == 2,
    "sign flips": lambda f: f.whole_column and f.k == 2 and (f.counts == 1).all(),
    "dense one-way": lambda f: (
        f.whole_column and f.one_way and f.k > 2 and "alternative" not in f.options
    ),
    "dense blocks": lambda f: (
        f.whole_column
        and f.test in BLOCKS
        and f.k > 2
        and len(f.counts) > 1
        and (f.counts == f.counts[:, :1]).all()
    ),
    "convolution of blocks": lambda f: f.whole_column and f.linear,
    "convolution of untied J": lambda f: f.test == "jonckheere" and f.untied,
    "half walks": lambda f: f.whole_column and f.one_way and f.linear,
    "count walk": lambda f: f.whole_weights,
    "transposed walk": lambda f: f.test == "jonckheere",
    "tiny group": lambda f: f.of_scores and f.one_way and f.k == 2 and f.counts.min() <= 6,
    "sparse path": lambda f: f.test in ("median_trend", "umbrella"),
    "split": lambda f: f.of_scores,
    "sparse scores": lambda f: f.of_scores,
    "crossings": lambda f: f.test in ("ks_2samp", "pettitt"),
    "path sums": lambda f: f.test in ("cramervonmises_2samp", "anderson_ksamp", "brunnermunzel"),
    "arrangements": lambda f: True,
}


@functools.cache
def seeds_for(engine):
    """The first cases in an engine's domain: many for the general engines, fewer for the others."""

    def belongs(seed):
        facts = Facts(case(seed))
        return facts.varies and DOMAINS[engine](facts)

    share = 0.75 if engine in ("split", "sparse scores", "arrangements") else 0.08
    seeds = itertools.count()
    if tests := {"convolution of untied J": ["jonckheere"], "dense blocks": BLOCKS}.get(engine):
        seeds = (seed for seed in seeds if TESTS[seed % len(TESTS)] in tests)  # to save time
    return list(itertools.islice(filter(belongs, seeds), int(share * N_CASES)))


def check_against_brute_force(problem, result, alpha):
    assert result.method == "exact"
    assert result.statistic == pytest.approx(problem.law[0], abs=1e-9)
    assert result.pvalue_fraction == problem.pvalue
    assert result.pvalue == float(problem.pvalue)
    assert result.n_arrangements == len(problem.law)

    null, turned = result.null, problem.turned
    ties = np.mean(abs(turned - turned[0]) < oracle.SLACK)
    assert result.midp == pytest.approx(result.pvalue - ties / 2)
    cut = null.critical_value(alpha)
    found = null.turn(cut.value), cut.size, null.turn(cut.boundary), cut.gamma
    assert found == pytest.approx(oracle.critical_value(turned, alpha), abs=1e-8)

    t = problem.law[len(problem.law) // 3]
    assert null.sf(result.statistic) == pytest.approx(np.mean(problem.law > problem.law[0] + 1e-9))
    assert null.cdf(t + 1e-10) == pytest.approx(np.mean(problem.law < t + 1e-9))
    assert (null.mean(), null.var()) == pytest.approx(
        (problem.law.mean(), problem.law.var()), abs=1e-9
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_engine_agrees_with_brute_force(engine, instruction_set, only_engine):
    only_engine(engine)
    for seed in seeds_for(engine):
        problem = case(seed)
        try:
            result = problem.run(method="exact")
            check_against_brute_force(problem, result, [0.05, 0.2, 0.5, 0.001][seed // 6 % 4])
        except (AssertionError, er.TooLargeError) as error:
            error.add_note(f"case {seed}: {problem.test} {problem.options}")
            raise


@pytest.mark.parametrize("seed", range(N_CASES))
def test_auto_gives_the_whole_law_and_the_comparisons(seed):
    problem = case(seed)
    result = problem.run()
    assert (result.method, result.pvalue_fraction) == ("exact", problem.pvalue)
    support, pmf = oracle.table(problem.law)
    assert result.null.support == pytest.approx(support, abs=1e-9)
    assert result.null.pmf == pytest.approx(pmf)
    some = result.null.support[:: 1 + len(support) // 20]
    assert result.null.cdf(some) == pytest.approx(np.cumsum(pmf)[:: 1 + len(support) // 20])

    if problem.sums is not None:
        differences = oracle.differences(problem.sums)
        largest = abs(differences).max(1)
        comparisons = result.pairwise(0.2)
        table = comparisons.table
        assert table["statistic"].to_list() == pytest.approx(differences[0], abs=1e-9)
        assert table["pvalue"].to_list() == pytest.approx(
            [float(oracle.pvalue(largest, abs(d))) for d in differences[0]]
        )
        assert comparisons.critical_value == pytest.approx(oracle.critical_value(largest, 0.2)[0])
        rejected = abs(differences[0]) > oracle.critical_value(largest, 0.2)[2] + 1e-9
        assert table["reject"].to_list() == rejected.tolist()


LARGER = [
    ("kruskal", [14, 14, 14], None, {}),
    ("kruskal", [9, 13, 17], [3] * 13, {}),
    ("kruskal", [5, 5, 6, 6], None, {}),
    ("ansari", [12, 12, 15], None, {}),
    ("kruskal", [40, 50], [2, 1, 3, 4] * 9, {}),
    ("kruskal", [60, 60], [30, 50, 25, 15], {"alternative": "less"}),
    ("brown_mood", [700, 800], None, {}),
    ("brown_mood", [40, 40, 45], None, {}),
    ("lepage", [6, 6, 7], None, {}),
    ("friedman", er.complete_blocks(3, 60), [[1, 1, 1], [2, 1], [1, 2]] * 20, {}),
    ("friedman", er.complete_blocks(5, 9), [[1] * 5] * 8 + [[1, 2, 2]], {}),
    ("friedman", er.complete_blocks(7, 2), None, {}),
    ("friedman", er.complete_blocks(8, 2), [[4, 4], [1] * 8], {}),
    ("skillings_mack", [[2, 2, 2]] * 12, None, {}),
    ("page", er.complete_blocks(5, 30), None, {"alternative": "two-sided"}),
    ("skillings_mack_trend", [[3, 1, 2], [0, 4, 2]] * 8, None, {"weighting": "none"}),
    ("jonckheere", [12, 15, 14], None, {}),
    ("median_trend", [13, 14, 15], [2] * 21, {}),
]


@pytest.mark.parametrize(("test", "design", "ties", "options"), LARGER, ids=[c[0] for c in LARGER])
def test_engines_agree_past_brute_force(test, design, ties, options, only_engine):
    answers = []
    for name, engine in ENGINES.items():
        only_engine(name)
        null = er.null_distribution(test, design, ties, **options)
        plan = engine.offer(null.model.informative())
        if plan is not None and plan.seconds < (0.5 if name == "arrangements" else 20):
            cuts = [null.critical_value(alpha) for alpha in (0.05, 1e-7)]
            answers.append([x for cut in cuts for x in (cut.value, cut.size, cut.boundary)])
            answers[-1].append(null.pvalue(cuts[1].boundary))
    assert len(answers) >= 2
    for other in answers[1:]:
        assert other == pytest.approx(answers[0], rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_subset_sums_with_long_runs_and_outliers_match_the_plain_recursion(seed):
    rng = np.random.default_rng(seed)
    levels = rng.integers(0, [5, 90, 3000][seed % 3], rng.integers(2, 30))
    values = np.sort(np.append(rng.choice(levels, rng.integers(5, 90)), [0, 4000 * (seed % 2)]))
    size = int(rng.integers(1, len(values)))
    plain = np.zeros((size + 1, values.sum() + 1))
    plain[0, 0] = 1
    for value in values:
        plain[1:, value:] += plain[:-1, : plain.shape[1] - value].copy()
    expected = plain[size] / plain[size].sum()
    for split in (True, False):
        with running() as run:
            totals = SubsetSums(Subset(values, size), split).totals(run)
            positions = rng.integers(totals.first, totals.last + 1, 10).tolist()
            masses = totals.masses([(position, position) for position in positions], run)
        for position, found in zip(positions, np.array(masses), strict=True):
            at = position * totals.unit
            parts = np.split(expected, [totals.origin + at, totals.origin + at + 1])
            assert found / found.sum() == pytest.approx(list(map(np.sum, parts)), rel=1e-12, abs=0)


@pytest.mark.parametrize("test", ["van_der_waerden", "kruskal", "linear_trend"])
@pytest.mark.parametrize(
    ("design", "ties"),
    [
        ([3, 3, 3], None),
        ([2, 3, 2, 3], None),
        ([4, 4, 2], [2, 1, 4, 1, 2]),
        ([3, 4, 3], [3, 1, 1, 1, 1, 3]),
        ([6, 5], [1, 2, 2, 1, 2, 2, 1]),
    ],
)
def test_a_mirrored_half_gives_the_tails_of_dealing_all(test, design, ties, only_engine):
    only_engine("sparse scores")
    whole = er.null_distribution(test, design, ties, method="exact")
    thresholds = whole.support[:: 1 + len(whole.support) // 15]
    only_engine("split")
    halves = er.null_distribution(test, design, ties, method="exact")
    assert halves.pvalue(thresholds) == pytest.approx(whole.pvalue(thresholds), rel=1e-13)
    assert halves.engine == "split"


@pytest.mark.parametrize("design", [[6, 5], [3, 4, 3], [2, 3, 2, 4]])
def test_halves_align_when_their_counts_have_too_many_codes(design, only_engine, monkeypatch):
    only_engine("sparse scores")
    whole = er.null_distribution("lepage", design, method="exact")
    thresholds = whole.support[:: 1 + len(whole.support) // 15]
    only_engine("split")
    monkeypatch.setattr(split_halves, "MAX_CODES", 1)
    halves = er.null_distribution("lepage", design, method="exact")
    assert halves.pvalue(thresholds) == pytest.approx(whole.pvalue(thresholds), rel=1e-13)


@pytest.mark.parametrize(
    ("design", "ties"), [([22, 20, 32, 38], [9, 12, 91]), ([60, 70, 80], [20, 25, 165])]
)
def test_long_runs_of_ties_make_about_as_many_states_as_estimated(design, ties):
    model = er.null_distribution("kruskal", design, ties, method="asymptotic").model.informative()
    dealer = Dealer.of(model)
    steps = sorted(list_steps(model.scores), key=lambda step: step.length)[:2]
    with running(1, 10**9) as run:
        n_states = len(dealer.deal(steps, run, False).rows)
    assert 0.7 * n_states <= Estimator(dealer).size(steps).states <= 3 * n_states


@pytest.mark.parametrize(("n", "most"), [(0, 0), (1, 0), (2, 1), (9, 4), (30, 15), (150, 41)])
def test_the_closed_form_of_untied_subsets_matches_the_plain_recursion(n, most):
    plain = np.zeros((most + 1, most * n + n + 1))
    plain[0, 0] = 1
    for value in range(n):
        plain[1:, value:] += plain[:-1, : plain.shape[1] - value].copy()
    rows = [row[row > 0] for row in plain]
    starts = np.cumsum([0, *map(len, rows)])
    rank_subsets(n, starts, cells := np.zeros(starts[-1]), lambda: None)
    for found, row in zip(np.split(cells, starts[1:-1]), rows, strict=True):
        np.testing.assert_allclose(found / found[0], row, rtol=1e-13)
