"""Brute force: list every arrangement and apply the definitions. Shares no code with exactrank.

Means and covariances come from the list itself, so no variance formula is taken on trust.
"""

import functools
import itertools
from fractions import Fraction

import numpy as np
from scipy import integrate, stats

SLACK = 1e-9
ONE_WAY = {
    "kruskal": ["wilcoxon"],
    "van_der_waerden": ["van_der_waerden"],
    "ansari": ["ansari"],
    "mood": ["mood"],
    "klotz": ["klotz"],
    "brown_mood": ["median"],
}
LEPAGE = {
    "ansari": ["wilcoxon", "ansari"],
    "mood": ["wilcoxon", "mood"],
    "klotz": ["van_der_waerden", "klotz"],
}


def distinct_orders(items):
    if len(set(items)) == 1:
        return [tuple(items)]
    orders = []
    for first in sorted(set(items)):
        rest = list(items)
        rest.remove(first)
        orders += [(first, *order) for order in distinct_orders(rest)]
    return orders


def arrangements(groups, blocks):
    """Every way to give out the labels within blocks; the observed one comes first."""
    groups, blocks = np.asarray(groups), np.asarray(blocks)
    listed = groups[None]
    for block in np.unique(blocks):
        own = tuple(groups[blocks == block].tolist())
        orders = sorted(distinct_orders(own), key=lambda order: order != own)
        listed = np.repeat(listed, len(orders), axis=0)
        listed[:, blocks == block] = np.tile(orders, (len(listed) // len(orders), 1))
    return listed


def expected_order_statistic(i, n):
    def integrand(x):
        return x * stats.beta.pdf(stats.norm.cdf(x), i, n + 1 - i) * stats.norm.pdf(x)

    return integrate.fixed_quad(integrand, -9, 9, n=400)[0]


def scores_of(values, name):
    n = len(values)
    i = np.arange(1, n + 1)
    untied = {
        "wilcoxon": lambda: i,
        "van_der_waerden": lambda: stats.norm.ppf(i / (n + 1)),
        "normal": lambda: [expected_order_statistic(rank, n) for rank in i],
        "median": lambda: i > (n + 1) / 2,
        "ansari": lambda: np.minimum(i, n + 1 - i),
        "mood": lambda: (i - (n + 1) / 2) ** 2,
        "klotz": lambda: stats.norm.ppf(i / (n + 1)) ** 2,
    }
    untied = np.array(name(i / (n + 1)) if callable(name) else untied[name](), float)
    ordered = np.array(sorted(values), object)
    return np.array([untied[ordered == value].mean() for value in values])


def block_ranks(values, blocks, standardized=False):
    ranks = np.zeros(len(values))
    for block in np.unique(blocks):
        own = stats.rankdata(values[blocks == block])
        own -= own.mean()
        if standardized and own.any():
            own *= np.sqrt(len(own) / own.var(ddof=1))
        ranks[blocks == block] = own
    return ranks


def aligned(values, blocks):
    exact = np.array([Fraction(str(value)) for value in values.tolist()])
    return [x - exact[blocks == block].mean() for x, block in zip(exact, blocks, strict=True)]


def group_sums(listed, columns):
    """Arrangements × groups × columns."""
    scores = np.column_stack(columns)
    return np.stack([(listed == group) @ scores for group in range(listed.max() + 1)], axis=1)


def quadratic(sums):
    centred = (sums - sums.mean(0)).reshape(len(sums), -1)
    vectors, spreads, _ = np.linalg.svd(centred, full_matrices=False)
    return len(sums) * (vectors[:, spreads > 1e-7] ** 2).sum(1)


def standardized(values):
    return (values - values.mean()) / values.std() if values.std() > SLACK else 0 * values


def differences(sums):
    """Arrangements × comparisons, by score and then by pair."""
    pairs = list(itertools.combinations(range(sums.shape[1]), 2))
    return np.sqrt(2) * np.column_stack(
        [standardized(column[i] - column[j]) for column in sums.T for i, j in pairs]
    )


def jonckheere(listed, values):
    above = (np.sign(np.subtract.outer(values, values)) + 1) / 2
    return ((listed[:, :, None] > listed[:, None, :]) * above).sum((1, 2))


def median_contrast(listed, values, weights):
    """`weights` maps pairs (i, j) to b_ij."""
    total = np.zeros(len(listed))
    for (i, j), weight in weights.items():
        in_pair = (listed == i) | (listed == j)
        size = in_pair[0].sum()
        median = np.sort(np.where(in_pair, values, np.inf))[:, (size + 1) // 2 - 1]
        count = ((listed == i) & (values <= median[:, None])).sum(1)
        total += weight * size * (count - (listed[0] == i).sum() / 2)
    return total


def turned(law, alternative):
    """Large values are significant."""
    if alternative in ("less", "decreasing"):
        return -law
    return abs(law - law.mean()) if alternative == "two-sided" else law


def pvalue(law, t):
    return Fraction(int((law >= t - SLACK).sum()), len(law))


def table(law):
    ordered = np.sort(law)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > SLACK)
    return ordered[starts], np.diff(starts, append=len(law)) / len(law)


def critical_value(law, alpha):
    """The value, its size, the boundary and gamma."""
    support, pmf = table(law)
    tails = np.append(np.cumsum(pmf[::-1])[::-1], 0)
    first = np.argmax(tails <= alpha + 1e-12)
    gamma = (alpha - tails[first]) / pmf[first - 1]
    return np.append(support, np.inf)[first], tails[first], support[first - 1], gamma


def mid_scores(values, score):
    """`score` takes the ranks and their number. Ties get the mean of their scores."""
    ordered = np.array(sorted(values), object)
    untied = score(np.arange(1.0, len(values) + 1), len(values))
    return np.array([untied[ordered == value].mean() for value in values])


def siegel_tukey(ranks, n):
    left, scores = list(range(n)), np.zeros(n)
    for turn, end in zip(range(1, n + 1), itertools.cycle([0, -1, -1, 0])):
        scores[left.pop(end)] = turn
    return np.interp(ranks, np.arange(1, n + 1), scores)


def distances(values, groups, centre):
    exact = np.array([Fraction(str(x)) for x in values.tolist()])
    return [abs(x - centre(exact[groups == g])) for x, g in zip(exact, groups, strict=True)]


SCORES = {
    "savage": lambda r, n: np.array([sum(1 / (n - j) for j in range(int(i))) for i in r]),
    "siegel_tukey": siegel_tukey,
    "conover": lambda r, n: r**2,
    "fligner": lambda r, n: stats.norm.ppf(0.5 + r / (2 * n + 2)),
    "van_der_waerden": lambda r, n: stats.norm.ppf(r / (n + 1)),
    "mood": lambda r, n: (r - (n + 1) / 2) ** 2,
    "ansari": lambda r, n: np.minimum(r, n + 1 - r),
}


def exceeding(listed, values, i, j):
    """How often a value of group j exceeds one of group i, a tie counting a half."""
    above = (np.sign(np.subtract.outer(values, values)) + 1) / 2
    return (((listed == j) @ above) * (listed == i)).sum(1)


def logrank_scores(times, events):
    hazards = [sum(1 / (times >= t).sum() for t in times[events & (times <= x)]) for x in times]
    return events - np.array(hazards)


def score_contrast(listed, values, weights, name):
    """Each pair of groups is ranked by itself, with scores on the scale of φ(i / (n + 1))."""

    @functools.cache
    def term(first, second):
        n = len(first) + len(second)
        scores = np.array(scores_of(np.array(first + second), name), float)
        scores /= n + 1 if name == "wilcoxon" else 1
        return n * (scores - scores.mean())[len(first) :].sum()

    return np.array(
        [
            sum(
                b * term(tuple(values[groups == i]), tuple(values[groups == j]))
                for (i, j), b in weights.items()
            )
            for groups in listed
        ]
    )


def distribution_functions(listed, values, group, midrank=False):
    """Arrangements × distinct values: how many of the group lie at or below each."""
    distinct = np.unique(values)
    steps = (values[:, None] <= distinct) - midrank * (values[:, None] == distinct) / 2
    return (listed == group) @ steps


def gaps(listed, values):
    first, second = (distribution_functions(listed, values, group) for group in (0, 1))
    return first / first[0, -1] - second / second[0, -1]


def anderson_darling(listed, values, midrank):
    """Scholz and Stephens's equations 6 and 7, before they are standardized."""
    n, ties = len(values), np.unique(values, return_counts=True)[1]
    below, total = ties.cumsum() - midrank * ties / 2, 0
    spread = below * (n - below) - midrank * n * ties / 4
    for group, size in enumerate(np.bincount(listed[0])):
        own = distribution_functions(listed, values, group, midrank)
        terms = ties * (n * own - size * below) ** 2 / np.where(spread, spread, np.inf)
        total = total + terms.sum(1) / size / n
    return total * ((n - 1) / n if midrank else 1)


def brunner_munzel(row, values):
    """Its numerator and its variance, from the ranks as in their paper."""
    (x, y), ranks = (values[row == group] for group in (0, 1)), stats.rankdata(values)
    m, n = len(x), len(y)
    spreads = [np.var(ranks[row == g] - stats.rankdata(z), ddof=1) for g, z in enumerate((x, y))]
    excess = m * n * (ranks[row == 1].mean() - ranks[row == 0].mean()) / (m + n)
    return round(excess, 10), m * spreads[0] + n * spreads[1]


def kendall_s(values, times):
    """Of values along the last axis."""
    signs = np.sign(values[..., None] - values[..., None, :])
    return (signs * np.sign(np.subtract.outer(times, times))).sum((-2, -1)) / 2
