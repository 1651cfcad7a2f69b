"""Every exact engine against brute force, and the engines against each other beyond it."""

import os

import numpy as np
import oracle
import pytest
from cases import case

import exactrank as er
from exactrank.null import planner

N_CASES = int(os.environ.get("EXACTRANK_CASES", 240))
ENGINES = {f"{e.__module__.rpartition('.')[2]}.{e.__name__}": e for e in planner.EXACT_ENGINES}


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
    only_engine(ENGINES[engine])
    checked = 0
    for seed in range(N_CASES):
        problem = case(seed)
        try:
            result = problem.run(method="exact")
        except er.TooLargeError:  # this engine does not take such a problem
            continue
        try:
            check_against_brute_force(problem, result, [0.05, 0.2, 0.5, 0.001][seed // 6 % 4])
        except AssertionError as error:
            error.add_note(f"case {seed}: {problem.test} {problem.options}")
            raise
        checked += result.engine != "constant"
    assert checked >= 3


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
    for engine in ENGINES.values():
        only_engine(engine)
        null = er.null_distribution(test, design, ties, **options)
        plan = engine(null.model.informative())
        if plan is not None and plan.seconds < 20:
            cuts = [null.critical_value(alpha) for alpha in (0.05, 1e-7)]
            answers.append([x for cut in cuts for x in (cut.value, cut.size, cut.boundary)])
            answers[-1].append(null.pvalue(cuts[1].boundary))
    assert len(answers) >= 2
    for other in answers[1:]:
        assert other == pytest.approx(answers[0], rel=1e-12, abs=0)
