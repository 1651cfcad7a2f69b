"""Seeded random small problems for every test, each with its brute-force law."""

import functools
import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np
import oracle

import exactrank as er

MAX_ARRANGEMENTS = 15_000


@dataclass
class Case:
    test: str
    arguments: tuple
    options: dict
    law: np.ndarray  # the statistic of every arrangement, the observed one first
    sums: np.ndarray | None = None  # what pairwise comparisons compare

    def run(self, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", er.ExactRankWarning)  # small data are often singular
            return getattr(er, self.test)(*self.arguments, **self.options, **options)

    @property
    def turned(self):
        if "alternative" not in self.options:
            return self.law
        return oracle.turned(self.law, self.options["alternative"])

    @property
    def pvalue(self):
        return oracle.pvalue(self.turned, self.turned[0])


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_values(rng, shape):
    return rng.integers(pick(rng, [2, 3, 6, 15, 10**6]), size=shape) / 10


def random_layout(rng, draw_counts):
    while True:
        counts = np.atleast_2d(draw_counts())
        ways = math.prod(
            math.factorial(row.sum()) // math.prod(map(math.factorial, row)) for row in counts
        )
        if counts.any(0).all() and counts.any(1).all() and 1 < ways <= MAX_ARRANGEMENTS:
            blocks, groups = np.divmod(
                np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1]
            )
            return groups, blocks, oracle.arrangements(groups, blocks)


def one_way(rng, k=None):
    k = k or pick(rng, [2, 3, 3, 4, 5])
    equal = rng.random() < 0.4
    groups, _, listed = random_layout(
        rng,
        lambda: (
            rng.integers(1, max(3, 16 // k), 1 if equal else k) * np.ones(k, int)
            if k < 5
            else rng.integers(1, 3, k)
        ),
    )
    values = random_values(rng, len(groups))
    return values, tuple(values[groups == group] for group in range(k)), listed


def score_case(rng):
    values, samples, listed = one_way(rng)
    test = pick(rng, [*oracle.ONE_WAY, "kruskal", "lepage", "lepage", "lepage", "score_test"])
    options, names = {}, oracle.ONE_WAY.get(test)
    if test == "lepage":
        options["scores"] = pick(rng, list(oracle.LEPAGE))
        names = oracle.LEPAGE[options["scores"]]
    elif test == "score_test":
        names = options["scores"] = pick(rng, [[np.log], ["normal", lambda u: u**2, "median"]])
    sums = oracle.group_sums(listed, [oracle.scores_of(values, name) for name in names])
    means = sums / np.bincount(listed[0])[:, None]
    return Case(test, samples, options, oracle.quadratic(sums), means)


def one_sided_case(rng):
    values, samples, listed = one_way(rng, 2)
    test = pick(rng, list(oracle.ONE_WAY))
    sums = oracle.group_sums(listed, [oracle.scores_of(values, oracle.ONE_WAY[test][0])])
    law = oracle.standardized(sums[:, 0, 0]) * (-1 if test == "ansari" else 1)
    return Case(test, samples, {"alternative": pick(rng, ["less", "greater"])}, law)


def trend_options(rng):
    return {"alternative": pick(rng, ["increasing", "decreasing", "two-sided"])}


def path_case(rng):
    values, samples, listed = one_way(rng)
    options, k = trend_options(rng), len(samples)
    if rng.random() < 0.4:
        return Case("jonckheere", samples, options, oracle.jonckheere(listed, values))
    options["pairs"] = pick(rng, ["all", "adjacent"])
    pairs = [
        (i, j)
        for i, j in itertools.combinations(range(k), 2)
        if options["pairs"] == "all" or j == i + 1
    ]
    n = len(pairs)
    weights = pick(rng, [np.ones(n), rng.integers(1, 5, n) / 3, rng.normal(size=n)])
    law = oracle.median_contrast(listed, values, dict(zip(pairs, weights, strict=True)))
    return Case("median_trend", samples, {**options, "weights": weights}, law)


def complete_case(rng):
    k = pick(rng, [2, 3, 3, 4, 5])
    groups, blocks, listed = random_layout(rng, lambda: np.ones((rng.integers(1, 10), k), int))
    test = pick(rng, ["friedman", "friedman", "page", "sen", "sen"])
    values = random_values(rng, (len(groups), 1 if test == "page" else pick(rng, [1, 1, 2, 3])))
    options = {}
    if test == "sen":
        options["scores"] = [
            pick(rng, ["wilcoxon", "wilcoxon", "van_der_waerden", "normal"]) for _ in values.T
        ]
        columns = [
            oracle.scores_of(oracle.aligned(column, blocks), name)
            for column, name in zip(values.T, options["scores"], strict=True)
        ]
    else:
        columns = [oracle.block_ranks(column, blocks) for column in values.T]
    sums, arguments = oracle.group_sums(listed, columns), (values, groups, blocks)
    if test == "page":
        law = (sums[..., 0] + (blocks.max() + 1) * (k + 1) / 2) @ np.arange(1, k + 1)
        return Case(test, arguments, trend_options(rng), law)
    return Case(test, arguments, options, oracle.quadratic(sums), sums)


def unbalanced_case(rng):
    k, replicated = pick(rng, [2, 3, 3, 4]), rng.random() < 0.25
    groups, blocks, listed = random_layout(
        rng,
        lambda: (
            rng.integers(1, 3, (rng.integers(1, 4), 1)) * np.ones(k, int)
            if replicated
            else rng.integers(0, 3, (rng.integers(1, 6), k))
        ),
    )
    values = random_values(rng, len(groups))
    weighting = pick(rng, ["standardized", "none"])
    sums = oracle.group_sums(listed, [oracle.block_ranks(values, blocks, weighting != "none")])
    arguments, options = (values, groups, blocks), {"weighting": weighting}
    if rng.random() < 0.5:
        law = oracle.standardized(sums[..., 0] @ np.arange(1, k + 1))
        return Case("skillings_mack_trend", arguments, options | trend_options(rng), law)
    return Case("skillings_mack", arguments, options, oracle.quadratic(sums), sums)


KINDS = [score_case, score_case, one_sided_case, path_case, complete_case, unbalanced_case]


@functools.cache
def case(seed):
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))
