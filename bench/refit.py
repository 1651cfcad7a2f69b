"""Refits the constants of exactrank/engines/costs.py to this machine: python bench/refit.py

It times each job on one thread, finds how the logarithm of its estimate responds to that of each
constant, and takes one least-squares step. A ridge keeps a constant that the jobs say little about
near its value. Copy the new values into costs.py, and run it again until they settle.
"""

import math
import time

import numpy as np
from measuring import header, in_new_process, row
from planner_check import GRID, null_of

import exactrank as er
from exactrank.engines import costs
from exactrank.inference.methods import METHODS, Request
from exactrank.system.runtime import running

RIDGE = 0.5
NUDGE = 1.02
BLOCKS, SAMPLED = er.complete_blocks, {"method": "monte_carlo", "n_resamples": 2 * 10**6}
JOBS = [
    *((test, own, design, tied) for test, own, *both in GRID for tied, design in enumerate(both)),
    ("kruskal", SAMPLED, [30] * 3, False),
    ("klotz", SAMPLED, [20] * 8, False),
    ("friedman", SAMPLED, BLOCKS(5, 40), True),
    ("jonckheere", SAMPLED, [40] * 4, True),
    ("median_trend", SAMPLED, [40] * 5, False),
    ("kruskal", {"method": "spectral"}, [200] * 3, False),
    ("kruskal", {"method": "spectral"}, [20] * 4, False),
    ("kruskal", {"method": "spectral"}, [9000] * 2, False),
    ("friedman", {"method": "spectral"}, BLOCKS(5, 100), False),
]
FITTED = [
    name
    for name, value in vars(costs).items()
    if name.isupper() and isinstance(value, float) and not name.endswith(("_BYTES", "_MARGIN"))
]


def measure(*job):
    null = null_of(*job)
    er.kruskal([1, 2, 3], [4, 5, 6], [7, 8, 9], method="spectral")  # loads what loads on first use
    start = time.perf_counter()
    null.pvalue(null.critical_value_asymptotic(0.05))
    return time.perf_counter() - start


def log_estimates(nulls):
    with running() as run:
        plans = (
            METHODS[null.settings.method].plan(Request(null.model, "upper", null.settings), run)
            for null in nulls
        )
        return np.log([plan.seconds for plan in plans])


def response(name, nulls, estimates):
    value = getattr(costs, name)
    setattr(costs, name, value * NUDGE)
    try:
        return (log_estimates(nulls) - estimates) / math.log(NUDGE)
    finally:
        setattr(costs, name, value)


if __name__ == "__main__":
    nulls = [null_of(*job) for job in JOBS]
    estimates = log_estimates(nulls)
    misses = np.log([in_new_process(measure, *job) for job in JOBS]) - estimates
    slopes = np.column_stack([response(name, nulls, estimates) for name in FITTED])
    steps = np.linalg.solve(slopes.T @ slopes + RIDGE * np.eye(len(FITTED)), slopes.T @ misses)
    header("constant", "now", "refitted", "jobs that depend on it")
    for name, step, own in zip(FITTED, steps, slopes.T, strict=True):
        value = getattr(costs, name)
        row(name, f"{value:.3g}", f"{value * math.exp(step):.3g}", (abs(own) > 0.02).sum())
    before, after = (math.exp(np.sqrt(np.mean(x**2))) for x in (misses, misses - slopes @ steps))
    print(f"\nThe typical miss is a factor of {before:.2f}, and would be {after:.2f}.")
