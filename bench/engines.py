"""Finds where each counting engine, sampler and vector path is the best choice, and by how much.

It fails if one of them never wins by 1.5 times, since that one should then be deleted.
"""

import os
import time
import warnings

import numpy as np
from measuring import finish, header, row, verdict
from planner_check import TIES, UNBALANCED, blocks

import exactrank as er
from exactrank.engines import planner
from exactrank.engines.sampling import samplers
from exactrank.system import machine
from exactrank.system.runtime import running

LEAST_GAIN, LONGEST = 1.5, 3.0  # A rival that is estimated past the second, in seconds, is not run.
# Each has a test, its options, a design, and an index of TIES.
COUNTED = [
    ("mannwhitneyu", {}, [150, 150], 1),
    ("wilcoxon", {}, 600, 0),
    ("kruskal", {}, [16] * 3, 0),
    ("kruskal", {}, [6] * 4, 0),
    ("friedman", {}, blocks(5, 12), 0),
    ("friedman", {}, blocks(4, 40), 1),
    ("page", {}, blocks(8, 20), 0),
    ("spearman", {}, 16, 0),
    ("jonckheere", {}, [40] * 4, 0),
    ("jonckheere", {}, [25] * 3, 1),
    ("jonckheere", {}, [3] * 14, 3),
    ("median_trend", {"weights": np.sqrt([1, 2, 3, 5, 7, 11])}, [6] * 4, 0),
    ("van_der_waerden", {}, [7] * 3, 0),
    ("skillings_mack", {"weighting": "none"}, UNBALANCED * 3, 0),
    ("lepage", {}, [12] * 3, 3),
    ("lepage", {}, [3, 150], 0),
    ("van_der_waerden", {}, [2, 1500], 0),
    ("score_test", {"scores": ["wilcoxon", "median"], "combine": "max"}, [6] * 3, 0),
]
SAMPLED = [
    ("kruskal", {}, [10] * 3, 0),
    ("kruskal", {}, [50_000] * 3, 0),
    ("kruskal", {}, [20_000] * 3, 3),
    ("friedman", {}, blocks(4, 20_000), 0),
]
PATH = "jonckheere", {}, [10] * 4, 0


def model_of(test, options, design, tied):
    rng = np.random.default_rng(0)
    ties = [TIES[tied](size, rng) for size in np.atleast_2d(design).sum(1)] if tied else None
    null = er.null_distribution(test, design, ties, **options)
    return null._solver(null.side).model.informative(), null.turn(null.critical_value_asymptotic())


def least_time(work, repeats=2):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def counting_times(model, t, run):
    """Of every engine that applies. One that is too slow to run has its estimate.

    They find the tail at t, or the whole distribution if t is None.
    """

    def answer(engine):
        law = engine.plan(model).build(run)
        return law.table(run) if t is None else law.tail(t, run)

    times = {}
    for engine in planner.EXACT_ENGINES:
        if plan := engine.offer(model):
            is_run = planner.is_possible(plan, run, LONGEST)
            times[engine.name] = (
                least_time(lambda engine=engine: answer(engine))
                if is_run
                else max(plan.seconds, LONGEST)
            )
    return times


def draw_time(sampler, isa):
    key, n = np.array([1, 2], np.uint64), sampler.stream_length
    return least_time(lambda: sampler.draw(isa, key, 0, n, 0, 0), 5) / n


def contests(run):
    """Each design's name, with the time of every rival."""
    for job in COUNTED:
        yield job, counting_times(*model_of(*job), run)
    pairs = er.friedman(np.random.default_rng(0).random((7, 3))).pairwise(ranking="pairwise").null
    yield ("signed-rank comparisons", {}, blocks(3, 7), 0), counting_times(pairs.model, 3.0, run)
    cells = [[1, 1, 0], [0, 1, 1], [1, 0, 1], [2, 1, 1]] * 5
    whole = "skillings_mack", {"weighting": "none"}, cells, 0
    yield (
        ("all values of skillings_mack", *whole[1:]),
        counting_times(model_of(*whole)[0], None, run),
    )
    table = np.random.default_rng(0).random((20_000, 4))
    aligned = er.sen(table, scores="normal", method="asymptotic").null.model
    sampled = [(job, model_of(*job)[0]) for job in SAMPLED]
    for job, model in [*sampled, (("sen", {}, blocks(4, 20_000), 0), aligned)]:
        engines = [engine for engine in samplers.DEALERS if engine.name == "lanes"]
        offers = [(engine.name, engine.offer(model)) for engine in [*engines, *samplers.RIVALS]]
        yield job, {f"sampler: {name}": draw_time(x.build(), run.isa) for name, x in offers if x}
    dealer, times = samplers.sampler_of(model_of(*PATH)[0]), {}
    for name in machine.instruction_sets():  # Each is set against those that older processors have.
        os.environ["EXACTRANK_SIMD"] = name
        times[f"vectors: {name}"] = draw_time(dealer, machine.instruction_set())
        yield PATH, dict(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    best = {}
    with running(workers=1) as run, np.errstate(all="ignore"):
        for (test, _, design, tied), times in contests(run):
            shown = "x".join(map(str, np.shape(design)[::-1])) if np.ndim(design) > 1 else design
            for name, seconds in times.items():
                rival = min(times.keys() - {name}, key=times.get, default=None)
                gain = times[rival] / seconds if rival else np.inf
                best[name] = max(
                    best.get(name, (0,)),
                    (gain, f"{test} {shown}{', tied' * bool(tied)}", rival or "none"),
                )
    del best["arrangements"]  # It is kept for the statistics that have no other engine.
    header("engine", "best design", "next best", "gain")
    for name, (gain, design, rival) in best.items():
        row(name, design, rival, f"{gain:.3g}×{verdict(name, gain >= LEAST_GAIN)}")
    finish()
