"""How long a default call and its report take, in ticks of NumPy's shuffling. See speed.py."""

import time

import numpy as np
import pandas as pd
from measuring import header, in_new_process, peak_megabytes, row, verdict

import exactrank as er

ONE = {"workers": 1, "rng": 1}
MOST_MEGABYTES = 1024


def apart(rng):
    return [rng.normal(mean, 4, n).round(1) for mean, n in [(39, 140), (40, 75), (50, 125)]]


def shifted(rng, sizes, step):
    return [rng.logistic(step * j, size=n) for j, n in enumerate(sizes)]


def scale(values):
    return np.digitize(values, [-2, -0.7, 0.7, 2])


def study(rng):
    columns = {name: np.concatenate(apart(rng)) for name in "wxyz"}
    return pd.DataFrame(columns | {"site": np.repeat(["a", "b", "c"], [140, 75, 125])})


def mean_gap(x, y, axis):
    return x.mean(axis) - y.mean(axis)


# Each has its limit in ticks, and makes its data and its call.
CALLS = {
    "Kruskal-Wallis, 340 values far apart": (1, lambda rng: er.kruskal(*apart(rng), **ONE)),
    "The same, with comparisons": (2.5, lambda rng: er.kruskal(*apart(rng), **ONE).pairwise()),
    "compare, four such columns": (4, lambda rng: er.compare(study(rng), "site", **ONE)),
    "Pettitt, 300 values on five points": (
        2,
        lambda rng: er.pettitt(scale(np.concatenate(shifted(rng, [150, 150], 1.7))), **ONE),
    ),
    "Dunn, 4 × 750": (8, lambda rng: er.kruskal(*shifted(rng, [750] * 4, 0.85), **ONE).pairwise()),
    "Kruskal-Wallis, 3 × 10,000": (3, lambda rng: er.kruskal(*shifted(rng, [10**4] * 3, 1), **ONE)),
    "Anderson-Darling, 3 × 10,000, mostly zeros": (
        12,
        lambda rng: er.anderson_ksamp(
            *(x * (x > 2.2) for x in shifted(rng, [10**4] * 3, 1)), **ONE
        ),
    ),
    "Seasonal Kendall, 30,000 values on five points": (
        12,
        lambda rng: er.mann_kendall(
            scale(rng.logistic(np.arange(30_000) / 12_000)), seasons=4, **ONE
        ),
    ),
    "One's own statistic, 2 × 15,000": (
        12,
        lambda rng: er.permutation_test(
            list(map(scale, shifted(rng, [15_000] * 2, 2))), mean_gap, **ONE
        ),
    ),
    "McNemar, two million pairs": (
        0.5,
        lambda rng: er.mcnemar([[10**6, 499_200], [500_800, 5]], **ONE),
    ),
}


def seconds_of(call):
    start = time.process_time()
    str(call())
    return time.process_time() - start


def ticks_of(name):
    rng, rows = np.random.default_rng(0), np.zeros((100, 1000))
    str(er.kruskal([1, 2, 4], [3, 5, 6], [7, 8, 9]).pairwise())
    tick = seconds_of(lambda: [rng.permuted(rows, axis=1, out=rows).size for _ in range(1000)])
    return seconds_of(lambda: CALLS[name][1](rng)) / tick, peak_megabytes()


def waits(wanted):
    header("default call, with its report", "ticks", "peak memory", "at most")
    for name in filter(wanted, CALLS):
        (ticks, memory), limit = in_new_process(ticks_of, name), CALLS[name][0]
        is_met = ticks <= limit and memory <= MOST_MEGABYTES
        row(name, f"{ticks:.1f}", f"{memory:.0f} MB", f"{limit}{verdict(name, is_met)}")
