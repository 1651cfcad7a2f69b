"""Sets permutation_test on floats against the same statistic in exact fractions.

It fails if a p-value that is called exact is wrong, or if a range misses. Give a number to choose
the seed.
"""

import itertools
import statistics
import sys
import warnings
from fractions import Fraction

import numpy as np
from measuring import finish, header, row, verdict

import exactrank as er

N_CASES = 40


def deviation(x, median):
    return median([abs(value - median(x)) for value in x])


def variance(x, mean):
    return mean([value * value for value in x]) - mean(x) ** 2


def welch(x, y, mean):
    """Return the square of t, with its sign, which is rational."""
    gap = mean(x) - mean(y)
    spread = sum(mean([(v - mean(z)) ** 2 for v in z]) / (len(z) - 1) for z in (x, y))
    return gap * abs(gap) / spread if spread else gap


# Each takes the samples, and a mean and a median of floats or of fractions.
STATISTICS = {
    "difference of means": lambda x, y, mean, median: mean(x) - mean(y),
    "its size": lambda x, y, mean, median: abs(mean(x) - mean(y)),
    "ratio of means": lambda x, y, mean, median: mean(x) / mean(y),
    "difference of medians": lambda x, y, mean, median: median(x) - median(y),
    "difference of ranges": lambda x, y, mean, median: (max(x) - min(x)) - (max(y) - min(y)),
    "median deviations": lambda x, y, mean, median: deviation(x, median) - deviation(y, median),
    "variances in one pass": lambda x, y, mean, median: variance(x, mean) - variance(y, mean),
    "Welch's t": lambda x, y, mean, median: welch(x, y, mean),
    "a constant added": lambda x, y, mean, median: mean([v + 10**5 for v in x]) - mean(y),
}
DATA = {
    "tenths": lambda rng, n: [Fraction(int(v), 10) for v in rng.integers(1, 8, n)],
    "temperatures": lambda rng, n: [Fraction(int(v), 10) for v in rng.integers(364, 370, n)],
    "thirds": lambda rng, n: [Fraction(int(v), 3) for v in rng.integers(1, 9, n)],
    "an outlier": lambda rng, n: [
        *DATA["tenths"](rng, n - 1),
        Fraction(10 ** int(rng.integers(4, 9))),
    ],
    "two scales": lambda rng, n: [v + 1000 * int(rng.integers(2)) for v in DATA["tenths"](rng, n)],
    "far from zero": lambda rng, n: [Fraction(10**6 + int(v)) for v in rng.integers(0, 9, n)],
}


def true_pvalue(statistic, values, m):
    def of(chosen):
        x, y = [values[i] for i in chosen], [v for i, v in enumerate(values) if i not in chosen]
        return statistic(x, y, statistics.mean, statistics.median)

    law = list(map(of, itertools.combinations(range(len(values)), m)))
    return sum(value >= law[0] for value in law) / len(law)


def outcome(statistic, make, rng):
    m, n = rng.integers(3, 6, 2)
    values = [Fraction(v) for v in rng.permutation(make(rng, m + n))]
    result = er.permutation_test(
        np.split(np.array(values, float), [m]),
        lambda x, y: statistic(x, y, np.mean, np.median),
        alternative="greater",
    )
    (low, high), true = result.pvalue_interval, true_pvalue(statistic, values, m)
    if not low - 1e-12 <= true <= high + 1e-12:
        return "wrong"
    return "exact" if result.method == "exact" else "range"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng, n_wrong = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0), 0
    header("statistic", "data", "exact and right", "within a range", "wrong")
    for (name, statistic), (kind, make) in itertools.product(STATISTICS.items(), DATA.items()):
        found = [outcome(statistic, make, rng) for _ in range(N_CASES)]
        row(name, kind, *map(found.count, ("exact", "range", "wrong")))
        n_wrong += found.count("wrong")
    print(f"\n{n_wrong} are wrong{verdict('rounding', not n_wrong)}.")
    finish()
