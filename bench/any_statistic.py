"""`permutation_test` with a vectorized statistic, against SciPy's exact one."""

import numpy as np
from measuring import header, row, timed, verdict
from scipy import stats

import exactrank as er

JOBS = [
    ("untied, 10 against 10", lambda rng: rng.normal(size=(2, 10)), 1),
    ("untied, 5 against 5", lambda rng: rng.normal(size=(2, 5)), 1),
    ("a five-point scale, 10 against 10", lambda rng: rng.integers(5, size=(2, 10)) * 1.0, 100),
]


def mean_gap(x, y, axis):
    return x.mean(axis) - y.mean(axis)


def statistic(wanted):
    header("`permutation_test`", "ours", "SciPy's", "ratio", "target")
    rng = np.random.default_rng(0)
    for name, make, target in JOBS:
        if wanted(name):
            ours, theirs = np.median(
                [
                    [
                        timed(er.permutation_test, data, mean_gap, method="exact", workers=1),
                        timed(stats.permutation_test, data, mean_gap, n_resamples=np.inf),
                    ]
                    for data in (make(rng) for _ in range(5))
                ],
                axis=0,
            )
            met = verdict(name, theirs / ours >= target)
            times = (f"{seconds * 1e3:.3g} ms" for seconds in (ours, theirs))
            row(name, *times, f"{theirs / ours:.3g}×", f"{target}×{met}")
