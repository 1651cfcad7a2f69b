"""The price of exactness: the default call's time over SciPy's, on one thread and on new data.

Two tables of speed.py. In the first, each row also has the time of its first call, when no law is
at hand. The second shows how batches of features scale.
"""

import compileall
import statistics
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from measuring import header, row, timed, verdict
from scipy import sparse, stats

import exactrank as er
from exactrank.engines.cache import LAWS

rng = np.random.default_rng()


def measured(k, n, decimals=12):
    return lambda: list(rng.logistic(scale=0.55, size=(k, n)).round(decimals))


def counted(k, n_features, n):
    return lambda: list(rng.poisson(rng.gamma(5, 4, (k, n_features, n))).astype(float))


def genes(is_normalized, is_sparse=False):
    """100 genes in 300 cells against 2,700. Most values are 0, and ten genes are markers."""

    def make():
        depths = np.exp(rng.normal(0, 0.4, 3000))
        means = np.exp(rng.normal(-2.5, 1.5, (100, 1))) * depths
        means[:10, :300] *= 3
        reads = rng.poisson(rng.gamma(2, means / 2)).astype(float)
        parts = np.hsplit(np.log1p(reads / depths) if is_normalized else reads, [300])
        return list(map(sparse.csr_array, parts)) if is_sparse else parts

    return make


LOOPS = [
    ("mannwhitneyu", "6,6", measured(2, 6), 1),
    ("mannwhitneyu", "100,100", measured(2, 100), 1),
    ("wilcoxon", "12 pairs", measured(2, 12), 1),
    ("kruskal", "3 × 6", measured(3, 6), 1),
    ("kruskal", "3 × 20", measured(3, 20), 1),
    ("kruskal", "4 × 8", measured(4, 8), 1),
    ("friedmanchisquare", "4 × 10", measured(4, 10), 1),
    ("spearman", "15 pairs", measured(2, 15), 1),
    ("mannwhitneyu", "10,10, new ties", measured(2, 10, 1), 1),
    ("wilcoxon", "15 pairs, new ties", measured(2, 15, 1), 1),
    ("kruskal", "3 × 6, new ties", measured(3, 6, 1), 1.5),
]
BATCHES = [
    ("mannwhitneyu", "20,000 features, 6,6", counted(2, 20_000, 6), 2, {}),
    ("kruskal", "20,000 features, 5,5,5", counted(3, 20_000, 5), 12, {}),
    ("wilcoxon", "5,000 features, 12 pairs", counted(2, 5000, 12), 5, {}),
    ("friedmanchisquare", "5,000 features, 3 × 10", counted(3, 5000, 10), None, {}),
    ("mannwhitneyu", "100 genes, counts", genes(False), 20, {}),
    ("mannwhitneyu", "100 genes, normalized", genes(True), 20, {}),
    ("mannwhitneyu", "100 genes, sparse counts", genes(False, True), 20, {}),
    (
        "kruskal",
        "2,000 features, 4 × 12, precision 0.1",
        counted(4, 2000, 12),
        100,
        {"precision": 0.1},
    ),
]


def race(test, name, make, limit, repeats, own, shared):
    peer = getattr(stats, {"spearman": "spearmanr"}.get(test, test))
    is_approximate = shared and test in ("mannwhitneyu", "wilcoxon")
    theirs = shared | ({"method": "asymptotic"} if is_approximate else {})
    LAWS.clear()
    times = []
    for data in (make() for _ in range(repeats)):
        ours = timed(getattr(er, test), *data, workers=1, **own, **shared)
        dense = [one.toarray() if sparse.issparse(one) else one for one in data]
        times.append((ours, timed(peer, *dense, **theirs)))
    ratio = np.median([ours / peers for ours, peers in times])
    shown = (f"{seconds * 1e3:.3g} ms" for seconds in (times[0][0], np.median(times, 0)[0]))
    met = f"{limit}×{verdict(f'{test} {name}', ratio <= limit)}" if limit else ""
    row(f"`{test}`, {name}", *shown, f"{ratio:.2g}×", met)


def start():
    """A whole command on a small file, against importing scipy.stats."""
    compileall.compile_dir(Path(er.__file__).parent, quiet=1)  # An editable install has not.
    file = Path(__file__).parents[1] / "docs" / "examples" / "plant_growth.csv"
    command = "-m", "exactrank", "test", "kruskal", file, "--value", "weight", "--group", "group"
    ours, theirs = (
        min(timed(subprocess.check_output, [sys.executable, *words]) for _ in range(9))
        for words in (command, ["-c", "import scipy.stats"])
    )
    name = "`exactrank test`, over `import scipy.stats`"
    row(name, f"{ours:.2g} s", "", f"{ours / theirs:.2g}×", f"1×{verdict(name, ours < theirs)}")


def price(wanted):
    header("work", "first call", "later calls", "over SciPy", "at most")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for test, name, make, limit in LOOPS:
            if wanted(name):
                race(test, name, make, limit, 41, {}, {})
        for test, name, make, limit, own in BATCHES:
            if wanted(name):
                race(test, name, make, limit, 5, own, {"axis": 1})
    if wanted("start"):
        start()


def uneven_counts(sizes, n):
    chances = 5 / (5 + rng.lognormal(2, 1.5, (n, 1)))
    return [rng.negative_binomial(5, chances, (n, size)) for size in sizes]


def median_time(test, sizes, n=20_000, **options):
    return statistics.median(
        timed(test, *uneven_counts(sizes, n), axis=1, **options) for _ in range(5)
    )


def power_time(test, distribution):
    options = {"location": [0, 0, 1], "distribution": distribution, "workers": 1}
    return statistics.median(timed(er.power, test, [5] * 3, **options) for _ in range(5))


def peak(n):
    samples = uneven_counts([6, 6], n)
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
