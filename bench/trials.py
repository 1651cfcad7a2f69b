"""Two proportions and many series, on one thread, beside SciPy."""

import warnings

import numpy as np
from measuring import header, row, timed, verdict
from scipy import stats

import exactrank as er

N_SERIES, LENGTH = 10_000, 40


def compared(wanted, jobs):
    header("work", "ours", "SciPy's", "ratio", "target")
    for name, (ours, theirs, target) in jobs.items():
        if wanted(name):
            ours, theirs = (min(timed(job) for _ in range(3)) for job in (ours, theirs))
            limit = f"{target:.3g}×{verdict(name, theirs / ours >= target)}"
            row(name, f"{ours * 1e3:.3g} ms", f"{theirs:.2f} s", f"{theirs / ours:.3g}×", limit)


def proportions(wanted):
    def barnard():
        return stats.barnard_exact([[300, 258], [200, 242]])

    def interval():
        return er.risk_difference((60, 45), (100, 100)).confidence_interval()

    jobs = {
        "`risk_difference`, 500 against 500": (
            lambda: er.risk_difference((300, 258), (500, 500)),
            barnard,
            50,
        ),
        "Its interval at 100 against 100, beside that same test": (interval, barnard, 1 / 0.3),
    }
    compared(wanted, jobs)


def series(wanted):
    values, times = np.random.default_rng(0).normal(size=(N_SERIES, LENGTH)), np.arange(LENGTH)

    def ours():
        with warnings.catch_warnings(action="ignore"):  # A few series look correlated by chance.
            return er.mann_kendall(values, axis=1, workers=1)

    def loop():
        return [stats.kendalltau(times, one) for one in values]

    compared(wanted, {f"`mann_kendall`, {N_SERIES:,} series of {LENGTH}": (ours, loop, 10)})
