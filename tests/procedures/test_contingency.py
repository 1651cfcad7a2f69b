"""Tables of counts, against a listing of all tables in rational arithmetic."""

import io
import itertools
import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from internals import log_bound, machine
from scipy import stats

import exactrank as er
from exactrank.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")


def tables_with(rows, columns):
    if len(rows) == 1:
        yield (tuple(columns),)
        return
    for head in itertools.product(*(range(min(rows[0], n) + 1) for n in columns[:-1])):
        if 0 <= (last := rows[0] - sum(head)) <= columns[-1]:
            left = [n - x for n, x in zip(columns, (*head, last), strict=True)]
            yield from (((*head, last), *rest) for rest in tables_with(rows[1:], left))


def listing(table):
    """Each table with these margins, and its chance."""
    rows, columns = np.sum(table, 1).tolist(), np.sum(table, 0).tolist()
    common = Fraction(math.prod(map(math.factorial, rows + columns)), math.factorial(sum(rows)))
    return {
        one: common / math.prod(math.factorial(n) for row in one for n in row)
        for one in tables_with(rows, columns)
    }


def pearson(table):
    rows, columns = list(map(sum, table)), list(map(sum, zip(*table, strict=True)))
    return sum(
        Fraction(n * n, a * b)
        for row, a in zip(table, rows, strict=True)
        for n, b in zip(row, columns, strict=True)
    )


# Each rises with its statistic, and is exact.
ORDERS = {
    "fisher": (er.fisher_exact, {}, lambda t: math.prod(math.factorial(n) for r in t for n in r)),
    "pearson": (er.chi2_contingency, {}, pearson),
    "g": (
        er.chi2_contingency,
        {"lambda_": "log-likelihood"},
        lambda t: math.prod(n**n for row in t for n in row),
    ),
}


def random_table(seed):
    """Every third has equal margins, so that many chances tie."""
    rng = np.random.default_rng(seed)
    shapes = [(2, 2, 30), (2, 3, 40), (2, 5, 26), (3, 3, 21), (3, 4, 15), (4, 4, 12), (2, 8, 17)]
    r, c, n = [*shapes, (3, 6, 11), (5, 5, 8)][seed % 9]
    while True:
        rows, columns = rng.integers(r, size=n), rng.integers(c, size=n)
        if seed // 9 % 3 == 0:
            rows, columns = np.arange(n) % r, rng.permutation(n) % c
        elif seed // 9 % 3 == 1:
            columns = np.where(rng.random(n) < 0.6, rows % c, columns)
        table = np.bincount(rows * c + columns, minlength=r * c).reshape(r, c)
        if table.sum(0).all() and table.sum(1).all():
            return table


@pytest.mark.parametrize("seed", range(81))
def test_the_count_is_that_of_a_rational_listing(seed):
    table = random_table(seed)
    chances, rng = listing(table), np.random.default_rng(seed)
    shuffled = rng.permutation(rng.permutation(table), axis=1).T
    for test, options, order in ORDERS.values():
        keys, own = {one: order(one) for one in chances}, order(table.tolist())
        above = sum(p for one, p in chances.items() if keys[one] > own)
        equal = sum(p for one, p in chances.items() if keys[one] == own)
        for given in (table, shuffled):
            result = test(given, method="exact", **options)
            assert result.pvalue == pytest.approx(float(above + equal), rel=1e-12)
            assert result.midp == pytest.approx(float(above + equal / 2), rel=1e-12)
            assert result.pvalue_fraction in (above + equal, None)
            assert result.pvalue_fraction or result.n_arrangements > 2**40
        if table.shape == (2, 2) and test is er.fisher_exact:
            continue
        masses = dict.fromkeys(sorted(keys.values()), 0)
        for one, p in chances.items():
            masses[keys[one]] += p
        pmf, null = np.array(list(masses.values()), float), result.null
        assert null.pmf == pytest.approx(pmf, rel=1e-11)
        assert null.pvalue(result.statistic) == pytest.approx(result.pvalue, rel=1e-12)
        assert null.mean() == pytest.approx(null.support @ pmf)
        tails = pmf[::-1].cumsum()[::-1]
        for alpha in (0.3, 0.0501, 0.001):
            cut, first = null.critical_value(alpha), (tails > alpha * (1 + 1e-13)).sum()
            assert cut.value == pytest.approx(np.append(null.support, np.inf)[first], abs=1e-9)
            assert cut.size + cut.gamma * pmf[first - 1] == pytest.approx(alpha)


@pytest.mark.parametrize("seed", range(9))
def test_statistics_are_scipys(seed):
    table = random_table(seed) * 7 + 1
    for name in ("pearson", "log-likelihood"):
        want = stats.chi2_contingency(table, correction=False, lambda_=name)
        found = er.chi2_contingency(table, name, method="asymptotic")
        assert (found.statistic, found.pvalue, found.df) == pytest.approx(want[:3], rel=1e-9)
    assert found.effect_size == pytest.approx(stats.contingency.association(table))
    if table.shape != (2, 2):  # For large counts, Fisher's statistic is nearly G².
        large = table * 10**5
        want = er.chi2_contingency(large, "log-likelihood", method="asymptotic").statistic
        assert er.fisher_exact(large, method="asymptotic").statistic == pytest.approx(
            want, rel=1e-5
        )


def test_two_by_two_tables_alone_and_in_a_batch():
    rng = np.random.default_rng(0)
    tables = np.vstack([rng.integers(n, size=(60, 2, 2)) for n in (4, 12, 300, 20_000)])
    tables = np.vstack([tables, [[[a, b], [b + 1, a + 1]] for a in range(1, 7) for b in range(6)]])
    tables = tables[tables.sum((1, 2)) > 0]
    for side in ("two-sided", "less", "greater"):
        batch = er.fisher_exact(tables, side)
        for index, table in enumerate(tables):
            want = max(stats.fisher_exact(table, side).pvalue, 1e-300)
            quick, full = er.fisher_exact(table, side), er.fisher_exact(table, side, workers=1)
            assert [batch.pvalue[index], quick.pvalue] == pytest.approx(
                [full.pvalue] * 2, rel=1e-11
            )
            assert full.pvalue == pytest.approx(want, rel=1e-8) or want < 1e-250
            assert batch.pvalue_asymptotic[index] == pytest.approx(
                full.pvalue_asymptotic, rel=1e-9, abs=1e-300
            )
    doubled = er.fisher_exact(tables, two_sided="doubled").pvalue
    sides = (er.fisher_exact(tables, side).pvalue for side in ("less", "greater"))
    assert doubled == pytest.approx(np.minimum(1, 2 * np.minimum(*sides)), abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_odds_ratio_is_scipys(seed):
    table = np.random.default_rng(seed).integers([3, 10, 200][seed % 3], size=(2, 2)) + np.eye(
        2, dtype=int
    )
    want = stats.contingency.odds_ratio(table)
    for side in ("two-sided", "less", "greater"):
        found = er.fisher_exact(table, side)
        assert found.estimate == pytest.approx(want.statistic, rel=1e-8)
        ends = want.confidence_interval(0.9, side)
        assert tuple(found.confidence_interval(0.9)) == pytest.approx(tuple(ends), rel=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_strata_against_a_listing(seed):
    strata = np.random.default_rng(seed).integers(4, size=(4, 2, 2)) + np.diag([1, 0])
    law = {0: Fraction(1)}
    for chances in map(listing, strata):
        later = {}
        for (total, p), (one, q) in itertools.product(law.items(), chances.items()):
            later[total + one[0][0]] = later.get(total + one[0][0], 0) + p * q
        law = later
    own = strata[:, 0, 0].sum()
    result = er.mantel_haenszel(strata)
    assert result.pvalue == pytest.approx(float(sum(p for p in law.values() if p <= law[own])))
    cut = result.null.critical_value(0.2)
    rejected = [p for total, p in law.items() if not cut.lower < total < cut.value]
    assert cut.size == pytest.approx(float(sum(rejected)))

    def tilted(ratio):
        weights = np.array([float(p) * ratio**total for total, p in law.items()])
        return np.array(list(law)), weights / weights.sum()

    low = result.confidence_interval().low
    if 0 < result.estimate < math.inf:
        assert np.dot(*tilted(result.estimate)) == pytest.approx(own, rel=1e-10)
    totals, chances = tilted(low or 1)
    assert not low or chances[totals >= own].sum() == pytest.approx(0.025, rel=1e-9)


def test_the_wider_forms_are_tests_of_scores():
    square = np.array([[4, 3, 1], [0, 5, 4], [1, 0, 2]])
    gaps, pairs = (square.sum(1) - square.sum(0))[:2], square + square.T
    covariance = (np.diag(pairs.sum(1)) - pairs)[:2, :2]
    assert er.mcnemar(square).statistic == pytest.approx(gaps @ np.linalg.solve(covariance, gaps))
    assert er.mcnemar([[9, 7], [2, 4]], "greater").pvalue == stats.binom.sf(6, 9, 0.5)
    one = er.mantel_haenszel([square])
    want = er.chi2_contingency(square)
    assert one.statistic == pytest.approx(want.statistic * 19 / 20)
    assert one.pvalue == pytest.approx(want.pvalue)
    samples = [[0] * a + [1] * b for a, b in [(5, 0), (4, 2), (1, 4)]]
    want = er.linear_trend(*samples, doses=[0, 2, 9], scores="values").pvalue
    frame = pd.DataFrame([(5, 0), (0, 0), (4, 2), (1, 4)], [0, 1, 2, 9], ["no", "yes"])
    assert er.cochran_armitage(frame).pvalue == want
    assert er.cochran_armitage(frame).direction == "share of yes rises with the dose"


FAR = [[40, 9, 3, 1], [12, 30, 9, 4], [2, 8, 25, 20]]


@pytest.mark.parametrize("kind", ORDERS)
def test_sampling_agrees_with_the_count(kind, instruction_set):
    test, options, _ = ORDERS[kind]
    near = [[14, 9, 3, 1], [12, 13, 9, 4], [8, 8, 9, 6]]
    for table, method in [(near, "monte_carlo"), (FAR, "multilevel")]:
        want = test(table, method="exact", **options).pvalue
        found = test(table, method=method, rng=1, **options)
        low, high = found.pvalue_interval
        assert found.method == method
        assert low <= want <= high < 5 * low


@pytest.mark.parametrize("kind", ORDERS)
def test_chernoffs_bound_holds(kind):
    test, options, _ = ORDERS[kind]
    for table in [FAR, *map(random_table, range(10, 18))]:
        result = test(table, method="exact", **options)
        assert math.log(result.pvalue) <= log_bound(result.null.model, result.statistic)
    found = test(np.multiply(FAR, 40), **options)
    assert (found.method, found.is_upper_bound, found.is_proven) == ("bounded", True, True)
    assert found.log10_pvalue < -300


def test_a_seed_gives_one_answer_on_any_instruction_set(monkeypatch):

    found = set()
    for name in machine.instruction_sets():
        monkeypatch.setenv("EXACTRANK_SIMD", name)
        found.add(
            er.fisher_exact(np.add(FAR, 60), method="monte_carlo", n_resamples=10**5, rng=1).pvalue
        )
    assert len(found) == 1


def test_no_table_is_too_large():
    huge = np.array([[10, 20, 30], [20, 40, 60]]) * 10**7 + [[9000, -9000, 0], [-9000, 9000, 0]]
    found = er.chi2_contingency(huge, rng=1, n_resamples=3000)
    assert found.pvalue_interval[0] < found.pvalue_asymptotic < found.pvalue_interval[1]
    pair = er.fisher_exact(huge[:, :2], workers=1)
    assert pair.pvalue == pytest.approx(pair.pvalue_asymptotic, rel=1e-3)
    with pytest.raises(er.TooLargeError, match="too many to count"):
        er.fisher_exact(np.arange(36).reshape(6, 6) + 50 * np.eye(6), method="exact")


SUBJECTS = pd.DataFrame(
    [("drug", "yes")] * 7 + [("drug", "no")] * 2 + [("placebo", "yes")] + [("placebo", "no")] * 6,
    columns=["arm", "cured"],
)
WANT = stats.fisher_exact([[2, 7], [6, 1]]).pvalue


def test_tables_arrive_as_people_have_them():
    counts = SUBJECTS.value_counts().reset_index()
    totalled = pd.crosstab(SUBJECTS.arm, SUBJECTS.cured, margins=True)
    for result in [
        er.fisher_exact(SUBJECTS),
        er.fisher_exact(totalled),
        er.fisher_exact(totalled.rename_axis(columns=None).reset_index()),
        er.analyze(SUBJECTS, "fisher", "cured", "arm"),
        er.analyze(SUBJECTS, "fisher", ["arm", "cured"]),
        er.analyze(counts, "fisher", "cured", "arm", count="count"),
        pickle.loads(pickle.dumps(er.fisher_exact(SUBJECTS))),
    ]:
        assert result.pvalue == pytest.approx(WANT)
        assert "7 (77.8%)" in str(result)
        assert "odds of no in drug over placebo" in str(result)
    many = er.analyze_many(SUBJECTS.assign(other=list("abc") * 5 + ["a"]), "fisher", group="arm")
    assert many["pvalue"].tolist() == pytest.approx(
        [WANT, er.fisher_exact([[3, 3, 3], [3, 2, 2]]).pvalue]
    )


def test_mcnemar_matches_the_categories_by_name():
    before, after = list("aaaaabbb"), list("bbccaabc")
    want = er.mcnemar([[1, 2, 2], [1, 1, 1], [0, 0, 0]]).statistic
    frame = pd.DataFrame({"before": before, "after": after})
    long = frame.reset_index().melt("index")
    assert er.mcnemar(pd.crosstab(frame.before, frame.after).iloc[::-1]).statistic == pytest.approx(
        want
    )
    assert er.analyze(long, "mcnemar", group="variable", block="index").statistic == pytest.approx(
        want
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([[1, -2], [3, 4]], "negative"),
        ([[1, 2.5], [3, 4]], "not a whole number"),
        ([[1, np.nan], [3, 4]], "missing"),
        ([[1, 2], [3]], "rows of one length"),
        ([1, 2, 3], "rows and columns"),
        ([[0, 0], [0, 0]], "add up to between"),
        (pd.DataFrame({"a": [1, 2, 4], "b": [3, 4, 7]}, ["x", "y", "Total"]), "not the total"),
        (pd.DataFrame({"treated": [0, 1] * 6, "died": [0, 0, 1] * 4}), "not a cross-table"),
    ],
)
def test_bad_tables_are_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        er.fisher_exact(table)


def test_totals_without_a_name_are_flagged():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(er.ExactRankWarning, match="add up the others"):
            er.fisher_exact([[2, 7, 9], [6, 1, 7], [8, 8, 16]])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("arm,no,yes,Total\ndrug,2,7,9\nplacebo,6,1,7\nTotal,8,8,16\n", ""),
        (",no,yes\ndrug,2,7\nplacebo,6,1\n", "--table"),
        (",0,1\ndrug,2,7\nplacebo,6,1\n", ""),
        ("2,7\n6,1\n", "--no-header"),
        (SUBJECTS.to_csv(index=False), "--group arm --value cured"),
        (SUBJECTS.value_counts().to_csv(), "--group arm --value cured --count count"),
    ],
)
def test_files_of_counts(text, flags, tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(text)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["test", "fisher", str(path), *flags.split()])
    assert f"{WANT:.10g} (exact)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("arm,no,yes,Total\ndrug,2,7,9\nplacebo,6,1,8\n", "not the total"),
        ("arm,no,yes,n\ndrug,2,7,9\nplacebo,6,1,7\nboth,8,8,16\n", "add up the others"),
        ("arm,no,yes,n\ndrug,2,7,9\nplacebo,6,1,7\n", "groups' sizes"),
        ("arm,no,yes\ndrug,2,7.5\nplacebo,6,1\n", "not a count"),
        ("arm,died,n\ndrug,0,7\ndrug,1,2\nplacebo,0,1\n", "label of its own"),
    ],
)
def test_doubtful_files_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        er.read_table(io.StringIO(text), table=True)


def test_calibration_of_a_sparse_table():
    table = [[3, 1, 0], [1, 2, 1], [0, 1, 4]]
    chances, constant = listing(table), stats.chi2.isf(0.05, 4)
    want = sum(p for one, p in chances.items() if 13 * (pearson(one) - 1) >= constant)
    for found in [
        er.calibrate("chi2_contingency", table),
        er.calibrate(er.chi2_contingency(table)),
        er.calibrate("chi2_contingency", [4, 4, 5], ties=[4, 4, 5]),
    ]:
        assert found["true_size"].tolist() == pytest.approx([float(want)])
    pair = [[9, 2], [3, 22]]
    want = sum(p for one, p in listing(pair).items() if 35 * (pearson(one) - 1) >= 3.8415)
    assert er.calibrate("fisher_exact", pair)["true_size"][0] == pytest.approx(float(want))
    assert er.null_distribution("fisher_exact", pair).pvalue(9) == pytest.approx(
        er.fisher_exact(pair).pvalue
    )
