"""Prints the speed tables, and exits with 1 if a target is missed.

python bench/speed.py [TABLE ...] [WORD OF A JOB'S NAME ...], where the tables are named at the end
"""

import platform
import statistics
import sys
import time

import numpy as np
import peers
from any_statistic import statistic
from closeness import closeness, gains, paper_sizes, rivals
from jobs import MILLION, RACES, REACH, UNIT, WHOLE_CALLS, tail
from limits import LARGE
from measuring import finish, header, in_new_process, peak_megabytes, row, timed, verdict
from price import features, price
from scipy import stats
from trials import proportions, series
from waits import waits
from whole_study import study

import exactrank as er
from exactrank.engines.cache import LAWS
from exactrank.system import machine


def run_race(index):
    race, rng = RACES[index], np.random.default_rng()
    times = [LAWS.clear() or timed(race.ours, race.data(rng)) for _ in range(21)]
    return statistics.median(times), peak_megabytes()


def run_reach(name, question):
    return timed(REACH[name][0], question), peak_megabytes()


def races(wanted):
    header("job", "ours", "peak memory", "peer", "peer's time", "ratio", "target")
    for index, race in enumerate(RACES):
        if not wanted(race.name):
            continue
        if isinstance(race.theirs, str) and not peers.has_r():
            row(race.name, "", "", race.peer, "skipped", "", "")
            continue
        theirs = race.time_peer(race.data(np.random.default_rng()))
        ours, memory = in_new_process(run_race, index)
        ratio, target = theirs / ours, race.target
        limit = f"{target:,}×{verdict(race.name, ratio >= target)}" if target else ""
        times = f"{ours * 1e3:.3g} ms", f"{memory:.0f} MB", race.peer, f"{theirs:.2f} s"
        row(race.name, *times, f"{ratio:,.0f}×", limit)


def reach(wanted):
    unit = UNIT.time_peer(UNIT.data(np.random.default_rng())) if peers.has_r() else float("nan")
    print(f"\nOne unit is {unit:.2f} s.")
    header("design", "time", "units", "at most", "peak memory", "critical value, in tails")
    for name, (_, target) in REACH.items():
        if wanted(name):
            seconds, memory = in_new_process(run_reach, name, "tail")
            cut, cut_memory = (
                (0, 0) if name in WHOLE_CALLS else in_new_process(run_reach, name, "cut")
            )
            row(
                name,
                f"{seconds:.3g} s",
                f"{seconds / unit:.2g}",
                f"{target}{verdict(name, not seconds / unit > target)}",
                f"{max(memory, cut_memory):,.0f} MB",
                "" if name in WHOLE_CALLS else f"{cut / seconds:.1f}",
            )


def threads(wanted):
    header("job", "one thread", "two threads", "gain", "target")
    for name, job in {
        "Sampling, Kruskal-Wallis 10,10,10, 10^8 draws": tail(
            "kruskal", [10] * 3, "monte_carlo", n_resamples=10**8
        ),
        "Split engine, Sen on barley": REACH["Sen, barley"][0],
        "Split engine, Lepage 18,18,18": tail("lepage", [18] * 3),
        "Split engine, T_Phi 9,9,9": tail("lepage", [9] * 3, scores="klotz"),
    }.items():
        if wanted(name):
            one, two = np.min(
                [
                    [LAWS.clear() or timed(job, workers=n) for n in (1, 2)]
                    for _ in range(1 if "barley" in name else 7)
                ],
                axis=0,
            )
            row(
                name,
                f"{one:.2f} s",
                f"{two:.2f} s",
                f"{one / two:.2f}×",
                f"1.7×{verdict(name, one / two >= 1.7)}",
            )


def million(wanted):
    header("`auto` on a million rows", "method", "time", "over `scipy.stats.kruskal`", "at most")
    for test, target in MILLION.items():
        if wanted(name := f"{test}, a million rows"):
            groups, data = LARGE["kruskal, a million rows"](), LARGE[name]()
            theirs = min(timed(stats.kruskal, *groups) for _ in range(3))
            start = time.perf_counter()
            method = getattr(er, test)(*data, workers=1).method
            ratio = (ours := time.perf_counter() - start) / theirs
            limit = f"{target}×{verdict(name, ratio <= target)}"
            row(test, method, f"{ours:.1f} s", f"{ratio:.0f}×", limit)


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (
            races,
            price,
            features,
            statistic,
            reach,
            threads,
            million,
            gains,
            rivals,
            paper_sizes,
            closeness,
            waits,
            study,
            proportions,
            series,
        )
    }
    words = [word for word in sys.argv[1:] if word not in tables]
    print(
        f"{platform.machine()}, {machine.usable_cores()} cores, "
        f"{machine.instruction_sets()[-1]}, Python {platform.python_version()}"
    )
    if not peers.has_r():
        print(f"Skipping some ratios, as {peers.R_MISSING}")
    for name, table in tables.items():
        if name in sys.argv or not tables.keys() & sys.argv:
            table(lambda job: not words or any(word in job for word in words))
    finish()
