"""Multilevel against counted tails: python bench/multilevel_study.py [coverage | hamstest]

The designs are random and seeded. Fails if under 98% of the intervals cover the count, or if
variance × time is not ten times smaller than that of the package hamstest.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import exactrank as er
from exactrank.engines import planner
from exactrank.procedures.posthoc.pairwise import maximum_law
from exactrank.system.runtime import running

N_DESIGNS, N_DATA_SETS, COUNTING_SECONDS = 700, 200, 0.3
KINDS = ["two groups", "three groups", "four groups", "two scores", "blocks", "trend", "pairs"]
KINDS += ["two values", "correlation", "mostly zeros"]


def tie_runs(rng, n, tied):
    values = rng.integers(rng.choice([6, n]), size=n) if tied else np.arange(n)
    return np.unique(values, return_counts=True)[1].tolist()


def random_null(rng, kind, tied):
    """An exact law whose tail is long."""
    options = {"method": "exact", "workers": 1}
    if kind == "blocks":
        k = rng.integers(3, 5)
        n = rng.integers(15, {3: 130, 4: 35}[k])
        test, ties = rng.choice(["friedman", "page"]), [tie_runs(rng, k, tied) for _ in range(n)]
        return er.null_distribution(test, er.complete_blocks(k, n), ties, **options)
    if kind == "two values":
        sizes = rng.integers(15, 90, 3)
        n_low = int(sizes.sum() * rng.uniform(0.2, 0.9))
        return er.null_distribution("kruskal", sizes, [n_low, sizes.sum() - n_low], **options)
    if kind == "mostly zeros":  # The rare values can gather in a small group.
        k, n_rare = [(3, rng.integers(8, 22)), (4, rng.integers(7, 12)), (5, 7)][rng.integers(3)]
        sizes = np.array([rng.integers(3, 12), *rng.integers(40, 160, k - 1)])
        ties = [sizes.sum() - n_rare, *tie_runs(rng, n_rare, rng.random() < 0.3)]
        return er.null_distribution("kruskal", sizes, ties, **options)
    if kind == "correlation":
        x = rng.random(rng.integers(30, 130))
        return er.kendall(x.round(1) if tied else x, rng.random(len(x)), **options).null
    test, sizes = {
        "two groups": (rng.choice(["kruskal", "ansari"]), rng.integers(20, 200, 2)),
        "three groups": ("kruskal", rng.integers(5, 17, 3)),
        "four groups": ("brown_mood", rng.integers(8, 40, 4)),
        "two scores": ("lepage", rng.integers(10, 24, 2)),
        "trend": (
            rng.choice(["jonckheere", "median_trend"]),
            rng.integers(10, 35 if tied else 60, 3),
        ),
        "pairs": ("kruskal", rng.integers(5, 15, 3)),
    }[kind]
    null = er.null_distribution(test, sizes, tie_runs(rng, sizes.sum(), tied), **options)
    if kind == "pairs":
        return maximum_law(null, True)
    return null


def compare(seed, deepest=100):
    """One tail between 1e-5 and 10 ** -deepest."""
    rng, kind, tied = np.random.default_rng(seed), KINDS[seed % len(KINDS)], bool(seed % 2)
    while True:
        null = random_null(rng, kind, tied)
        with running() as run:
            plans = planner.exact_plans(null.model, run)
        if not plans or plans[0].seconds > COUNTING_SECONDS:
            continue
        try:
            support = null.support[::-1]
        except er.TooLargeError:
            continue
        depths = -np.log10(np.cumsum(null.pmf[::-1]))
        if len(deep := np.flatnonzero((depths >= 5) & (depths <= deepest))):
            break
    wanted = rng.uniform(depths[deep].min(), depths[deep].max())
    t = support[deep[abs(depths[deep] - wanted).argmin()]]
    return climbed(null, t, kind, seed)


def compare_data(seed):
    """The tail of data with a strong effect, for tests whose support is too large to list."""
    rng, kind = np.random.default_rng(seed), ["table", "distributions"][seed % 2]
    while True:
        if kind == "table":
            shares = rng.dirichlet(np.ones(rng.integers(3, 5)), 3)
            test = rng.choice([er.fisher_exact, er.chi2_contingency])
            data = [rng.multinomial(rng.integers(15, 45, 3), shares)]
        else:
            test = rng.choice([er.ks_2samp, er.cramervonmises_2samp, er.anderson_ksamp])
            data = [rng.normal(shift, 1, rng.integers(12, 21)).round(1) for shift in (0, 2)]
        if (result := test(*data, method="exact", workers=1)).pvalue < 1e-5:
            return climbed(result.null, result.statistic, kind, seed)


def climbed(null, t, kind, seed):
    true, tail = null.pvalue(t), null.using("multilevel", rng=seed).tail(t)
    return {
        "kind": kind,
        "engine": tail.source.engine,
        "depth": -math.log10(true),
        "covers": tail.low <= true <= tail.high,
        "resolved": tail.is_resolved,
        "seed": seed,
    }


def coverage():
    with ProcessPoolExecutor() as pool:
        later = range(N_DESIGNS, N_DESIGNS + N_DATA_SETS)
        frame = pd.DataFrame([*pool.map(compare, range(N_DESIGNS)), *pool.map(compare_data, later)])
    summary = frame.groupby(["kind", "engine"]).agg(
        tails=("seed", "size"),
        covered=("covers", "sum"),
        resolved=("resolved", "sum"),
        deepest=("depth", "max"),
    )
    print(er.format_table(summary.reset_index(), "markdown"))
    print(f"{frame['covers'].sum()} of {len(frame)} cover; not {list(frame.seed[~frame.covers])}")
    return frame["covers"].mean() >= 0.98


def efficiency(estimate, n_runs):
    """The variance of log p, times the seconds that one run takes."""
    start = time.perf_counter()
    logs = [estimate(seed) for seed in range(n_runs)]
    return np.var(logs, ddof=1) * (time.perf_counter() - start) / n_runs


def race(size, shift, n_runs=20):
    from hamstest import Estimator
    from hamstest.permutation_tests.mannwhitneyutest import MannWhitneyUTest

    x, y = np.random.default_rng(0).normal([[shift], [0]], size=(2, size))
    ranks = np.argsort(np.argsort([*x, *y])) + 1
    options = {"alternative": "greater", "workers": 1}
    true = math.log(er.kruskal(x, y, **options).pvalue)

    def theirs(seed):
        test = MannWhitneyUTest(size, size, np.sort(ranks))
        return Estimator(test, sample_size=101, seed=seed).estimate(int(ranks[:size].sum()))[0]

    def ours(seed):
        return math.log(er.kruskal(x, y, method="multilevel", rng=seed, **options).pvalue)

    assert abs(theirs(0) - true) < 0.2 * abs(true), "the peer answers another question"
    ratio = efficiency(theirs, n_runs) / efficiency(ours, n_runs)
    print(f"{size},{size} at p = 1e{true / math.log(10):.0f}: {ratio:.0f}× (target 10×)")
    return ratio


def hamstest():
    return min(race(50, 1.6), race(200, 1.2), race(400, 0.8, 12)) >= 10


if __name__ == "__main__":
    parts = {"coverage": coverage, "hamstest": hamstest}
    if missed := [name for name in sys.argv[1:] or parts if not parts[name]()]:
        sys.exit(f"missed: {missed}")
