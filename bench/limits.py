"""Large data, refusals and Ctrl-C: python bench/limits.py [large | refusals | interrupts]"""

import signal
import sys
import time

import numpy as np
from measuring import header, in_new_process, peak_megabytes, row

import exactrank as er

rng = np.random.default_rng(0)
blocks = er.complete_blocks


def normal(*sizes):
    return [rng.normal(size=size) for size in sizes]


def scale(*sizes):
    return [rng.choice(5, size, p=[0.1, 0.2, 0.35, 0.25, 0.1]) for size in sizes]


def holed(n, k):
    return [np.where(rng.random((n, k)) < 0.2, np.nan, rng.normal(size=(n, k)).round(1))]


LARGE = {
    "kruskal, 5 against 5,000": lambda: normal(5, 5000),
    "kruskal, 5 against 50,000": lambda: normal(5, 50_000),
    "van_der_waerden, 5 against 5,000": lambda: normal(5, 5000),
    "lepage, 5 against 5,000": lambda: normal(5, 5000),
    "jonckheere, 5 against 5,000": lambda: normal(5, 5000),
    "kruskal, 2 × 2,500": lambda: normal(2500, 2500),
    "kruskal, 2 × 25,000": lambda: normal(25_000, 25_000),
    "klotz, 2 × 25,000": lambda: normal(25_000, 25_000),
    "kruskal, five-point scale, 2 × 1,000": lambda: scale(1000, 1000),
    "kruskal, five-point scale, 3 × 2,000": lambda: scale(2000, 2000, 2000),
    "kruskal, five-point scale, 3 × 20,000": lambda: scale(20_000, 20_000, 20_000),
    "jonckheere, five-point scale, 3 × 2,000": lambda: scale(2000, 2000, 2000),
    "kruskal, 300 groups of 10": lambda: normal(*[10] * 300),
    "kruskal, 100,000 rows": lambda: normal(*[25_000] * 4),
    "kruskal, a million rows": lambda: normal(*[250_000] * 4),
    "lepage, a million rows": lambda: normal(*[250_000] * 4),
    "van_der_waerden, a million rows": lambda: normal(500_000, 500_000),
    "jonckheere, a million rows": lambda: normal(*[250_000] * 4),
    "median_trend, a million rows": lambda: normal(*[250_000] * 4),
    "friedman, a million rows": lambda: normal((200_000, 5)),
    "page, a million rows": lambda: normal((200_000, 5)),
    "sen, a million rows": lambda: normal((200_000, 5)),
    "skillings_mack_trend, a million rows": lambda: holed(250_000, 5),
}
REFUSED = [
    ("kruskal", [100] * 3),
    ("kruskal", [20] * 6),
    ("kruskal", [3] * 900),
    ("kruskal", [500_000] * 2),
    ("klotz", [900] * 3),
    ("lepage", [1000] * 2),
    ("jonckheere", [50_000] * 3),
    ("median_trend", [50] * 12),
    ("friedman", blocks(12, 100)),
    ("page", blocks(40, 10)),
]
INTERRUPTED = {
    "lattice": ("kruskal", [35] * 3, {}),
    "lattice, blocks": ("friedman", blocks(5, 45), {}),
    "lattice, two samples": ("kruskal", [700, 700], {}),
    "split": ("lepage", [10] * 3, {"scores": "klotz"}),
    "path": ("median_trend", [14] * 6, {}),
    "bounded": ("van_der_waerden", [60, 60], {"method": "bounded"}),
    "spectral": ("kruskal", [50] * 4, {"method": "spectral"}),
    "sampler": ("kruskal", [250_000] * 4, {"method": "monte_carlo", "n_resamples": 10**6}),
}


def answer(name):
    data = LARGE[name]()
    start = time.perf_counter()
    result = getattr(er, name.partition(",")[0])(*data)
    return result.method, result.n_resamples or "", time.perf_counter() - start, peak_megabytes()


def large():
    header("test and data", "method", "draws", "time", "peak memory")
    for name in LARGE:
        method, draws, seconds, memory = in_new_process(answer, name)
        row(name, method, draws and f"{draws:,}", f"{seconds:.1f} s", f"{memory:.0f} MB")


def refusals():
    header("exact request", "observations", "refused after")
    for test, design in REFUSED:
        start = time.perf_counter()
        try:
            er.null_distribution(test, design).pvalue(1)
            sys.exit(f"{test} on {np.sum(design):,} observations was not refused")
        except er.TooLargeError:
            row(test, f"{np.sum(design):,}", f"{time.perf_counter() - start:.2f} s")


def interrupts():
    header("engine", "slowest stop, of Ctrl-C at 0.3, 1, 2 and 4 s")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for engine, (test, design, options) in INTERRUPTED.items():
        delays = []
        for moment in (0.3, 1, 2, 4):
            null, start = er.null_distribution(test, design, **options), time.perf_counter()
            signal.setitimer(signal.ITIMER_REAL, moment)
            try:
                null.pvalue(6)
                signal.setitimer(signal.ITIMER_REAL, 0)
            except KeyboardInterrupt:
                delays.append(time.perf_counter() - start - moment)
        row(engine, f"{max(delays):.2f} s")


if __name__ == "__main__":
    for table in (large, refusals, interrupts):
        if table.__name__ in sys.argv or not sys.argv[1:]:
            table()
