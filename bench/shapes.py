"""Tests of whole distributions and of series against their peers: python bench/shapes.py.

Each time is the best of several whole calls on one thread, each on new data and with no law cached.
It needs R's kSamples, a C compiler and the package pymannkendall.
"""

import ctypes
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pymannkendall
from scipy import stats

import exactrank as er
from exactrank.engines.cache import LAWS
from exactrank.engines.exact import summed

# Every split of untied ranks, with running sums of the placements and their squares.
ENUMERATION = """
#include <math.h>
static int m, n; static double bound; static long hits;
static void go(int i, int j, double w, double a, double b) {
    if (i == m && j == n) {
        double v = (m * a - w * w) / (m - 1) + (n * b - (m * n - w) * (m * n - w)) / (n - 1);
        hits += fabs(m * n / 2.0 - w) >= bound * sqrt(v);
        return;
    }
    if (i < m) go(i + 1, j, w + j, a + j * j, b);
    if (j < n) go(i, j + 1, w, a, b + i * i);
}
long count(int first, int second, double t) {
    m = first, n = second, bound = t * (1 - 1e-12), hits = 0;
    go(0, 0, 0, 0, 0);
    return hits;
}
"""


def best(call, draw, repeats=15):
    """The seconds, and the answer for the first data."""
    times, answers = [], []
    for seed in range(repeats):
        data = draw(np.random.default_rng(seed))
        LAWS.clear()
        summed._gaussian_multinomial.cache_clear()
        start = time.perf_counter()
        answers.append(call(*data))
        times.append(time.perf_counter() - start)
    return min(times), answers[0]


def normal(*sizes, decimals=12):
    return lambda rng: [rng.normal(size=n).round(decimals) for n in sizes]


def ours(test):
    return lambda *samples: test(*samples, method="exact", workers=1).pvalue


def anderson():
    samples = normal(6, 6, 6)(np.random.default_rng(0))
    lists = ",".join(f"c({','.join(map(str, one))})" for one in samples)
    script = (
        f"t <- system.time(r <- kSamples::ad.test({lists}, method='exact', Nsim=2e7));"
        "cat(t[['elapsed']], r$ad[2, 4])"
    )
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True)
    return tuple(map(float, done.stdout.split())), best(ours(er.anderson_ksamp), normal(6, 6, 6))


def brunner():
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "count.c")).write_text(ENUMERATION)
        built = source.with_suffix(".so")
        subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        count = ctypes.CDLL(str(built)).count

    def enumerated(x, y):
        return count(12, 12, ctypes.c_double(abs(stats.brunnermunzel(x, y)[0]))) / 2_704_156

    return best(enumerated, normal(12, 12)), best(ours(er.brunnermunzel), normal(12, 12))


def against_scipy(name, *sizes, decimals=12):
    theirs = best(lambda x, y: getattr(stats, name)(x, y, method="exact").pvalue, normal(*sizes))
    found = best(ours(getattr(er, name)), normal(*sizes, decimals=decimals))
    return theirs if decimals == 12 else (theirs[0], None), found


def seasonal():
    def with_slope(values):
        return er.mann_kendall(values, seasons=12, method="exact", workers=1).estimate

    draw = normal(360, decimals=1)
    return best(lambda x: pymannkendall.seasonal_test(x, 12).slope, draw), best(with_slope, draw)


JOBS = [
    ("Anderson-Darling 6,6,6, against kSamples", 100, anderson),
    (
        "Kolmogorov-Smirnov 1000,1000, against SciPy",
        1,
        lambda: against_scipy("ks_2samp", 1000, 1000),
    ),
    ("The same with ties", 1, lambda: against_scipy("ks_2samp", 1000, 1000, decimals=1)),
    (
        "Cramér-von Mises 20,20, against SciPy",
        10,
        lambda: against_scipy("cramervonmises_2samp", 20, 20),
    ),
    ("Brunner-Munzel 12,12, against compiled enumeration", 20, brunner),
    ("Seasonal Kendall 12 x 30 with its slope, against pymannkendall", 1, seasonal),
]


def main() -> int:
    n_missed = 0
    for name, target, job in JOBS:
        (theirs, want), (seconds, found) = job()
        assert want is None or abs(found - want) <= 1e-4 * abs(want), (name, found, want)
        print(f"{name}: {1000 * seconds:.3g} ms, {theirs / seconds:,.2f}× (target {target}×)")
        n_missed += theirs / seconds < target
    return n_missed > 0


if __name__ == "__main__":
    sys.exit(main())
