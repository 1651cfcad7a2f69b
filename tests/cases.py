"""Seeded random small problems for every test, each with its brute-force law."""

import functools
import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np
import oracle
from scipy import stats

import exactrank as er
from exactrank.procedures.registry import find

OF_TWO = {"mannwhitneyu", "ks_2samp", "cramervonmises_2samp", "brunnermunzel"}
MAX_ARRANGEMENTS = 15_000


@dataclass
class Case:
    test: str
    arguments: tuple
    options: dict
    law: np.ndarray  # the statistic of every arrangement, the observed one first
    sums: np.ndarray | None = None  # what pairwise comparisons compare
    side: str | None = None  # if the alternative does not name the tail in the usual way

    def run(self, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", er.ExactRankWarning)  # small data are often singular
            return getattr(er, self.test)(*self.arguments, **self.options, **options)

    @property
    def turned(self):
        if self.side == "both":  # about 0, which need not be the mean
            return abs(self.law)
        if self.side or "alternative" not in self.options:
            return -self.law if self.side == "lower" else self.law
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


def quadratic_case(test, samples, listed, columns, **options):
    sums = oracle.group_sums(listed, columns)
    means = sums / np.bincount(listed[0])[:, None]
    return Case(test, samples, options, oracle.quadratic(sums), means)


def sample_options(rng):
    return {"alternative": pick(rng, ["less", "greater", "two-sided"])}


def score_case(rng, test):
    if test in oracle.ONE_WAY and rng.random() < 0.4:
        return one_sided_case(rng, test)
    values, samples, listed = one_way(rng)
    options, names = {}, oracle.ONE_WAY.get(test)
    if test == "lepage":
        options["scores"] = pick(rng, list(oracle.LEPAGE))
        names = oracle.LEPAGE[options["scores"]]
    elif test == "score_test":
        names = options["scores"] = pick(rng, [[np.log], ["normal", lambda u: u**2, "median"]])
    columns = [oracle.scores_of(values, name) for name in names]
    return quadratic_case(test, samples, listed, columns, **options)


def one_sided_case(rng, test):
    values, samples, listed = one_way(rng, 2)
    sums = oracle.group_sums(listed, [oracle.scores_of(values, oracle.ONE_WAY[test][0])])
    law = oracle.standardized(sums[:, 0, 0]) * (-1 if test == "ansari" else 1)
    return Case(test, samples, {"alternative": pick(rng, ["less", "greater"])}, law)


def other_score_case(rng, test):
    values, samples, listed = one_way(rng)
    if test == "fisher_pitman":
        return quadratic_case(test, samples, listed, [values])
    if test == "logrank":
        events = rng.random(len(values)) < 0.7
        by_group = [events[listed[0] == group] for group in range(len(samples))]
        column = oracle.logrank_scores(values, events)
        return quadratic_case(test, samples, listed, [column], events=by_group)
    if centre := {"conover": np.mean, "fligner": np.median}.get(test):
        values = oracle.distances(values, listed[0], centre)
    return quadratic_case(
        test, samples, listed, [oracle.mid_scores(list(values), oracle.SCORES[test])]
    )


def responses_case(rng, test):
    _, _, listed = one_way(rng)
    values = random_values(rng, (listed.shape[1], pick(rng, [1, 2, 2, 3])))
    samples = tuple(values[listed[0] == group] for group in range(listed.max() + 1))
    columns = [oracle.scores_of(column, "wilcoxon") for column in values.T]
    return quadratic_case(test, samples, listed, columns)


def mann_whitney_case(rng, test):
    values, samples, listed = one_way(rng, 2)
    return Case(test, samples, sample_options(rng), oracle.exceeding(listed, values, 1, 0))


def pairs_case(rng, test):
    n = rng.integers(1, 11)
    x, y = random_values(rng, (2, n))
    d = np.rint(10 * (x - y))
    positive = np.array(list(itertools.product([1, -1], repeat=n))) * np.sign(d) > 0
    if test == "fisher_pitman_paired":
        law = oracle.standardized(positive @ abs(d)) ** 2
        return Case("fisher_pitman", (x, y), {"paired": True}, law)
    weights = stats.rankdata(abs(d)) - (d == 0).sum() if test == "wilcoxon" else np.ones(n)
    return Case(test, (x, y), sample_options(rng), positive @ weights)


def correlation_case(rng, test):
    x, y = np.zeros((2, 2))
    while not (np.ptp(x) and np.ptp(y)):
        x, y = random_values(rng, (2, rng.integers(3, 8)))
    # The variable with fewer distinct values is arranged, and swaps within its ties do not count.
    fewer, other = sorted([x, y], key=lambda one: len(set(one)))
    listed = oracle.arrangements(np.unique(fewer, return_inverse=True)[1], 0 * x)
    if test == "spearman":
        a, b = stats.rankdata(listed, axis=1), stats.rankdata(other)
        a, b = a - b.mean(), b - b.mean()
    else:
        a = np.sign(listed[:, :, None] - listed[:, None]).reshape(len(listed), -1)
        b = np.sign(np.subtract.outer(other, other)).ravel()
    return Case(test, (x, y), sample_options(rng), a @ b / np.sqrt((a[0] @ a[0]) * (b @ b)))


def trend_options(rng):
    return {"alternative": pick(rng, ["increasing", "decreasing", "two-sided"])}


def trend_case(rng, test):
    values, samples, listed = one_way(rng)
    options, k = trend_options(rng), len(samples)
    if test == "jonckheere":
        return Case(test, samples, options, oracle.jonckheere(listed, values))
    if test == "linear_trend":
        doses = pick(rng, [np.arange(k), rng.permutation(k) / 4 + 20, np.log(np.arange(2, k + 2))])
        return Case(
            test, samples, options | {"doses": doses}, doses[listed] @ stats.rankdata(values)
        )
    if test == "umbrella":
        peak = rng.integers(k)
        law = sum(
            oracle.exceeding(listed, values, i, j) * (j <= peak)
            + oracle.exceeding(listed, values, j, i) * (i >= peak)
            for i, j in itertools.combinations(range(k), 2)
        )
        return Case(test, samples, options | {"peak": peak + 1}, law)
    options["pairs"] = pick(rng, ["all", "adjacent"])
    pairs = [
        (i, j)
        for i, j in itertools.combinations(range(k), 2)
        if options["pairs"] == "all" or j == i + 1
    ]
    n = len(pairs)
    weights = pick(rng, [np.ones(n), rng.integers(1, 5, n) / 3, rng.normal(size=n)])
    if test == "score_trend":
        name = options["scores"] = pick(rng, ["normal", "wilcoxon", "van_der_waerden"])
        law = oracle.score_contrast(listed, values, dict(zip(pairs, weights, strict=True)), name)
        return Case(test, samples, {**options, "weights": weights}, law)
    law = oracle.median_contrast(listed, values, dict(zip(pairs, weights, strict=True)))
    return Case("median_trend", samples, {**options, "weights": weights}, law)


def complete_case(rng, test):
    k = pick(rng, [2, 3, 3, 4, 5])
    groups, blocks, listed = random_layout(rng, lambda: np.ones((rng.integers(1, 10), k), int))
    n_responses = pick(rng, [1, 1, 2, 3]) if test in ("friedman", "sen") else 1
    values = random_values(rng, (len(groups), n_responses))
    options = {}
    if test == "sen":
        options["scores"] = [
            pick(rng, ["wilcoxon", "wilcoxon", "van_der_waerden", "normal"]) for _ in values.T
        ]
        columns = [
            oracle.scores_of(oracle.aligned(column, blocks), name)
            for column, name in zip(values.T, options["scores"], strict=True)
        ]
    elif test == "cochran_q":
        columns = (values := 1.0 * (values > np.median(values))).T
    else:
        columns = [oracle.block_ranks(column, blocks) for column in values.T]
    if test == "quade":
        columns[0] *= stats.rankdata(np.ptp(values.reshape(-1, k), 1).round(9))[blocks]
    sums, arguments = oracle.group_sums(listed, columns), (values, groups, blocks)
    if test == "page":
        law = (sums[..., 0] + (blocks.max() + 1) * (k + 1) / 2) @ np.arange(1, k + 1)
        return Case(test, arguments, trend_options(rng), law)
    return Case(test, arguments, options, oracle.quadratic(sums), sums)


def unbalanced_case(rng, test):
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
    if test == "van_elteren":
        shares = oracle.block_ranks(values, blocks) / (np.bincount(blocks)[blocks] + 1)
        sums = oracle.group_sums(listed, [shares])
        return Case(test, (values, groups, blocks), {}, oracle.quadratic(sums), sums)
    weighting = pick(rng, ["standardized", "none"])
    sums = oracle.group_sums(listed, [oracle.block_ranks(values, blocks, weighting != "none")])
    arguments, options = (values, groups, blocks), {"weighting": weighting}
    if test == "skillings_mack_trend":
        law = oracle.standardized(sums[..., 0] @ np.arange(1, k + 1))
        return Case("skillings_mack_trend", arguments, options | trend_options(rng), law)
    return Case("skillings_mack", arguments, options, oracle.quadratic(sums), sums)


def shape_case(rng, test):
    values, samples, listed = one_way(rng, None if test == "anderson_ksamp" else 2)
    if test == "anderson_ksamp":
        law = oracle.anderson_darling(listed, values, midrank := bool(rng.integers(2)))
        sizes = [len(one) for one in samples]
        untied = oracle.anderson_darling(listed, np.arange(len(values)), False)
        is_tiny = len(values) < 4 or max(sizes) == 1
        spread = math.sqrt((len(sizes) - 1) * 2 * (math.pi**2 - 9) / 3) if is_tiny else untied.std()
        return Case(test, samples, {"midrank": midrank}, (law - len(sizes) + 1) / spread)
    gaps, options = oracle.gaps(listed, values), sample_options(rng)
    if test == "ks_2samp":
        signed = {"greater": gaps, "less": -gaps}.get(options["alternative"], abs(gaps))
        return Case(test, samples, options, signed.max(1), side="upper")
    share = len(samples[0]) * len(samples[1]) / len(values) ** 2
    return Case(test, samples, {}, share * gaps**2 @ np.unique(values, return_counts=True)[1])


def studentized_case(rng, test):
    """Its values cannot lie wholly apart, which test_shapes.py tries instead."""
    while True:
        groups, _, listed = random_layout(rng, lambda: rng.integers(2, 6, 2))
        values = random_values(rng, len(groups))
        if not np.isin(
            np.bincount(groups), np.unique(values, return_counts=True)[1].cumsum()
        ).any():
            break
    excess, variance = np.transpose([oracle.brunner_munzel(row, values) for row in listed])
    options, law = sample_options(rng), excess / np.sqrt(np.where(variance, variance, 1))
    side = {"two-sided": "both", "less": "upper", "greater": "lower"}[options["alternative"]]
    return Case(test, (values[groups == 0], values[groups == 1]), options, law, side=side)


def series_case(rng, test):
    values, times = random_values(rng, (2, rng.integers(3, 8)))
    times, options = pick(rng, [times, np.arange(len(times))]), trend_options(rng)
    # The variable that gives the groups is arranged, and swaps within its ties do not count.
    by_times = test == "mann_kendall" and len(set(times)) < len(set(values))
    arranged, other = (times, values) if by_times else (values, times)
    listed = oracle.arrangements(np.unique(arranged, return_inverse=True)[1], 0 * times)
    if test == "mann_kendall":
        return Case(test, (values, times), options, oracle.kendall_s(listed, other))
    sums = (2 * stats.rankdata(listed, axis=1) - len(times) - 1) @ (times[:, None] <= times)
    signed = {"increasing": -sums, "decreasing": sums}.get(options["alternative"], abs(sums))
    return Case(test, (values, times), options, signed.max(1), side="upper")


def dose_case(rng, test):
    values, samples, listed = one_way(rng)
    options, k = trend_options(rng), len(samples)
    if test == "logrank_trend":
        events = rng.random(len(values)) < 0.7
        options["events"] = [events[listed[0] == group] for group in range(k)]
        law = oracle.standardized(-listed @ oracle.logrank_scores(values, events))
        return Case(test, samples, options, law)
    ranks = stats.rankdata(values)
    means = [
        mask @ ranks / mask[0].sum() for mask in [listed == 0, *(listed >= u for u in range(1, k))]
    ]
    gaps = np.array(means[1:]) - means[0]
    signed = {"increasing": gaps, "decreasing": -gaps}.get(options["alternative"], abs(gaps))
    variance = ranks.var(ddof=1) * (1 / len(samples[0]) + 1 / len(samples[-1]))
    return Case(test, samples, options, signed.max(0) / math.sqrt(variance or 1), side="upper")


MAKERS = {
    test: maker
    for maker, tests in {
        score_case: [*oracle.ONE_WAY, "lepage", "score_test"],
        other_score_case: [
            "savage",
            "siegel_tukey",
            "conover",
            "fligner",
            "fisher_pitman",
            "logrank",
        ],
        shape_case: ["ks_2samp", "cramervonmises_2samp", "anderson_ksamp"],
        studentized_case: ["brunnermunzel"],
        series_case: ["mann_kendall", "pettitt"],
        dose_case: ["shirley", "logrank_trend"],
        responses_case: ["rank_manova"],
        mann_whitney_case: ["mannwhitneyu"],
        pairs_case: ["wilcoxon", "sign_test", "fisher_pitman_paired"],
        correlation_case: ["spearman", "kendall"],
        trend_case: ["jonckheere", "median_trend", "score_trend", "linear_trend", "umbrella"],
        complete_case: ["friedman", "page", "sen", "quade", "cochran_q"],
        unbalanced_case: ["skillings_mack", "skillings_mack_trend", "van_elteren"],
    }.items()
    for test in tests
}
# A test that has no maker fails here. Tables of counts have test_contingency.py.
TESTS = [name for name in er.available_tests() if not find(name).layout.is_table]


@functools.cache
def case(seed):
    test = TESTS[seed % len(TESTS)]
    return MAKERS[test](np.random.default_rng(seed), test)
