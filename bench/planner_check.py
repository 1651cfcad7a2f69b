"""The planner's estimates against measurements on one thread.

python bench/planner_check.py [fresh]

GRID has the designs that the costs were fitted to. `fresh` draws others, with other kinds of ties.
"""

import sys
import time

import numpy as np
from measuring import header, in_new_process, peak_megabytes, row

import exactrank as er
from exactrank.engines import planner
from exactrank.system.runtime import running

blocks = er.complete_blocks
UNBALANCED = [[1, 2, 0, 1], [2, 1, 1, 0], [1, 1, 1, 1], [0, 1, 2, 2]]
# Test, options, the design without ties, and a design to run with ties.
GRID = [
    ("kruskal", {}, [20] * 3, [15] * 3),
    ("kruskal", {}, [12, 18, 25], [10, 12, 15]),
    ("kruskal", {}, [8] * 4, [6] * 4),
    ("kruskal", {}, [4] * 5, [3, 3, 4, 4, 4]),
    ("kruskal", {}, [300, 300], [250, 200]),
    ("kruskal", {}, [30, 3000], [20, 3000]),
    ("ansari", {}, [25] * 3, [20] * 3),
    ("mood", {}, [10] * 3, [9] * 3),
    ("brown_mood", {}, [100] * 4, [30] * 4),
    ("van_der_waerden", {}, [9] * 3, [9] * 3),
    ("van_der_waerden", {}, [20, 20], [22, 25]),
    ("klotz", {}, [11] * 3, [7, 8, 9]),
    ("lepage", {}, [16] * 3, [11] * 3),
    ("lepage", {}, [6] * 4, [5] * 4),
    ("lepage", {}, [80, 80], [40, 50]),
    ("lepage", {"scores": "mood"}, [9] * 3, [8] * 3),
    ("lepage", {"scores": "klotz"}, [9] * 3, [7, 8, 9]),
    ("friedman", {}, blocks(3, 400), blocks(3, 200)),
    ("friedman", {}, blocks(4, 70), blocks(4, 40)),
    ("friedman", {}, blocks(5, 20), blocks(5, 12)),
    ("friedman", {}, blocks(6, 8), blocks(6, 5)),
    ("page", {}, blocks(16, 10), blocks(14, 10)),
    ("skillings_mack", {"weighting": "none"}, UNBALANCED * 5, UNBALANCED * 3),
    ("skillings_mack", {}, UNBALANCED * 2, UNBALANCED * 2),
    ("jonckheere", {}, [150] * 3, [50] * 3),
    ("jonckheere", {}, [100] * 6, [10] * 5),
    ("median_trend", {}, [25] * 4, [20] * 4),
    ("median_trend", {}, [5, 6, 7, 8, 9, 10], [6] * 6),
]


def tie_runs(size, rng):
    """Rounded normal data: about half as many distinct values as observations."""
    return np.unique(np.round(rng.normal(size=size) * size / 5), return_counts=True)[1].tolist()


def zero_heavy(size, rng):
    return [size - (rest := min(size - 1, 1 + size // 8))] + [1] * rest


def five_points(size, rng):
    return np.unique(rng.binomial(4, 0.4, size), return_counts=True)[1].tolist()


TIES = [lambda size, rng: [1] * size, tie_runs, zero_heavy, five_points]


def fresh_jobs(n=40):
    """Random designs whose best count is estimated at 0.05 to 4 seconds."""
    rng, tests = np.random.default_rng(1), sorted({job[0] for job in GRID} - {"skillings_mack"})
    while n:
        test, tied, k = str(rng.choice(tests)), int(rng.integers(4)), int(rng.integers(2, 6))
        sizes = np.exp(rng.uniform(1, 6.5 - k / 2) + rng.normal(0, 0.5, k)).astype(int) + 1
        design = blocks(k + 1, sizes[0]) if test in ("friedman", "page") else sizes.tolist()
        with running() as run:
            plans = planner.exact_plans(null_of(test, {}, design, tied).model, run)
            if plans and planner.is_possible(plans[0], run, 4) and plans[0].seconds > 0.05:
                n -= 1
                yield test, {}, design, tied


def null_of(test, options, design, tied):
    rng = np.random.default_rng(0)
    ties = [TIES[tied](size, rng) for size in np.atleast_2d(design).sum(1)]
    return er.null_distribution(test, design, ties, workers=1, **options)


def measure(*job):
    null = null_of(*job)
    with running() as run:
        plan = planner.exact_plans(null.model, run)[0]
    er.lepage([1, 2, 3], [4, 5, 6], [7, 8, 9])  # loads what is loaded on first use
    before, start = peak_megabytes(), time.perf_counter()
    null.pvalue(null.critical_value_asymptotic(0.05))
    return (
        plan.engine,
        plan.seconds,
        time.perf_counter() - start,
        plan.memory / 1e6,
        (peak_megabytes() - before),
    )


if __name__ == "__main__":
    header("test", "design", "ties", "engine", "estimate", "time", "ratio", "estimate", "memory")
    ratios, short = [], 0
    fitted = [(*job[:2], design, tied) for job in GRID for tied, design in enumerate(job[2:])]
    for test, options, design, tied in fresh_jobs() if "fresh" in sys.argv else fitted:
        engine, guess, seconds, room, memory = in_new_process(measure, test, options, design, tied)
        ratios.append(guess / seconds)
        short += room < memory
        row(
            " ".join([test, *options.values()]),
            "x".join(map(str, np.shape(design)[::-1])) if np.ndim(design) > 1 else design,
            ["no", "yes", "zero-heavy", "five points"][tied],
            engine,
            f"{guess:.2f} s",
            f"{seconds:.2f} s",
            f"{guess / seconds:.2f}",
            f"{room:.0f} MB",
            f"{memory:.0f} MB" + " (over)" * bool(room < memory),
        )
    within = sum(1 / 3 <= ratio <= 3 for ratio in ratios)
    print(
        f"\nTime within a factor of 3 in {within} of {len(ratios)}, with ratios from "
        f"{min(ratios):.2f} to {max(ratios):.2f}. Memory too low in {short}."
    )
