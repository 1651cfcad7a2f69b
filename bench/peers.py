"""Times R's packages and SciPy on given data. The R packages are called, never read."""

import functools
import shutil
import subprocess
import time

import numpy as np
from scipy import stats

R_MISSING = (
    "the R peers are absent: apt-get install r-cran-coin r-cran-ksamples, "
    'or in R, install.packages(c("coin", "kSamples"))'
)
R_PROGRAM = """
suppressMessages({{library(kSamples); library(coin)}})
d <- read.csv(file("stdin")); d$g <- factor(d$g); d$b <- factor(d$b)
samples <- split(d$y, d$g)
seconds <- replicate({repeats}, system.time(p <<- {call})[["elapsed"]])
cat(min(seconds), format(as.numeric(p), digits = 15))
"""


@functools.cache
def has_r():
    check = ["Rscript", "-e", "library(kSamples); library(coin)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def time_r(call, data, repeats):
    """The best time in seconds of an R expression that gives a p-value, and that p-value.

    `data` is groups × observations; observation i of every group also forms block i.
    """
    rows = [f"{y!r},{g},{b}" for g, row in enumerate(data.tolist()) for b, y in enumerate(row)]
    done = subprocess.run(
        ["Rscript", "-e", R_PROGRAM.format(call=call, repeats=repeats).replace("\n", ";")[1:]],
        input="\n".join(["y,g,b", *rows, ""]),
        capture_output=True,
        text=True,
        check=True,
    )
    seconds, pvalue = map(float, done.stdout.split()[-2:])
    return seconds, pvalue


def time_python(call, data, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        pvalue = call(data)
        times.append(time.perf_counter() - start)
    return min(times), float(pvalue)


def scipy_kruskal(data):
    ranks = stats.rankdata(data).reshape(data.shape)

    def statistic(*samples, axis):
        return sum(sample.sum(axis) ** 2 for sample in samples)

    return stats.permutation_test(
        ranks, statistic, n_resamples=10**6, alternative="greater", batch=50_000
    ).pvalue


def scipy_page(data):
    """In a new thread, because SciPy keeps its table for the last design in thread-local state."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        return (
            thread.submit(stats.page_trend_test, np.transpose(data), method="exact").result().pvalue
        )
