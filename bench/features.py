"""Exact tests of many tied features against SciPy's asymptotic ones: a table of speed.py.

On one thread, on new negative binomial counts each time.
"""

import statistics
import tracemalloc

import numpy as np
from measuring import header, row, timed, verdict
from scipy import stats

import exactrank as er


def counts(sizes, n):
    rng = np.random.default_rng()
    chances = 5 / (5 + rng.lognormal(2, 1.5, (n, 1)))
    return [rng.negative_binomial(5, chances, (n, size)) for size in sizes]


def median_time(test, sizes, n=20_000, **options):
    return statistics.median(timed(test, *counts(sizes, n), axis=1, **options) for _ in range(5))


def power_time(test, distribution):
    options = {"location": [0, 0, 1], "distribution": distribution, "workers": 1}
    return statistics.median(timed(er.power, test, [5] * 3, **options) for _ in range(5))


def peak(n):
    samples = counts([6, 6], n)
    tracemalloc.start()
    er.mannwhitneyu(*samples, axis=1, workers=1)
    return tracemalloc.get_traced_memory()[1], tracemalloc.stop()


@np.errstate(invalid="ignore")  # SciPy's, on a constant feature
def features(wanted):
    if not wanted("features"):
        return
    ours = median_time(er.mannwhitneyu, [6, 6], workers=1)
    ratios = {
        "200,000 features: time over 20,000": (
            median_time(er.mannwhitneyu, [6, 6], 200_000, workers=1) / ours,
            11,
        ),
        "200,000 features: memory over 20,000": (peak(200_000)[0] / peak(20_000)[0], 11),
    }
    header("job", "ratio", "at most")
    for name, (ratio, target) in ratios.items():
        row(name, f"{ratio:.2g}×", f"{target}×{verdict(name, ratio <= target)}")
    for test in (er.van_der_waerden, er.jonckheere):
        ratio = median_time(test, [5] * 3, workers=1) / median_time(stats.kruskal, [5] * 3)
        row(
            f"20,000 features, {test.__name__} 5,5,5: time over SciPy's kruskal",
            f"{ratio:.0f}×",
            "",
        )
        ratio = power_time(test.__name__, stats.poisson(2)) / power_time(test.__name__, "normal")
        row(f"Power of {test.__name__} 5,5,5: time with ties over without", f"{ratio:.0f}×", "")
