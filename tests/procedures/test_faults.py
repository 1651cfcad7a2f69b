"""Memory caps, Ctrl-C, threads and forks."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from internals import planner, split_engine

import exactrank as er

SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")


def python(program):
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_loads_no_numerical_library():
    program = "from exactrank.cli import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    loaded = python("import sys\n" + program).split()
    assert "calibrate" in loaded
    assert not {"numpy", "scipy", "rich"} & set(loaded)


def test_import_loads_no_heavy_library():
    loaded = python("import exactrank, sys; exactrank.kruskal([1, 2], [3]); print(*sys.modules)")
    assert not {"pandas", "matplotlib", "typer", "rich", "openpyxl", "scipy.stats"} & set(
        loaded.split()
    )


@pytest.mark.parametrize(
    ("test", "design"),
    [
        ("kruskal", [200] * 5),
        ("klotz", [40, 40, 40]),
        ("lepage", [25_000, 25_000]),
        ("friedman", er.complete_blocks(12, 40)),
        ("median_trend", [50] * 12),
        ("kruskal", [3] * 400),
    ],
)
def test_exact_refuses_what_it_cannot_count(test, design):
    with pytest.raises(er.TooLargeError, match="monte_carlo"):
        er.null_distribution(test, design).pvalue(1)


def test_max_memory_is_refused_with_the_estimate_and_auto_moves_on():
    samples = np.arange(60).reshape(20, 3).T
    with pytest.raises(er.TooLargeError, match="estimated") as refusal:
        er.kruskal(*samples, method="exact", max_memory=10**6)
    assert refusal.value.memory > 10**6
    assert er.kruskal(*samples, max_memory=10**6).method != "exact"


def test_a_table_that_outgrows_its_estimate_stops(monkeypatch):
    def too_hopeful(model):
        return planner.Plan("split", 0, 0, split_engine.plan(model).build)

    monkeypatch.setattr(planner, "EXACT_ENGINES", (planner.Engine("split", object, too_hopeful),))
    with pytest.raises(er.TooLargeError, match="outgrew"):
        er.null_distribution("klotz", [12, 13, 14], max_memory=10**6).pvalue(3)


@pytest.mark.skipif(
    SANITIZED or sys.platform != "linux", reason="needs a plain Linux address space"
)
def test_the_default_budget_follows_the_process_limit():
    printed = python("""
import resource, numpy as np, exactrank as er
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 700_000_000,) * 2)
samples = np.arange(105).reshape(35, 3).T
try:
    er.kruskal(*samples, method="exact")
except er.TooLargeError as error:
    print(error)
print(er.kruskal(*samples, workers=2).method)
""")
    assert "GB of memory" in printed
    assert printed.split()[-1] == "spectral"


def test_an_error_in_the_progress_callback_cancels_the_work():
    seen = []

    def progress(done, total):
        seen.append(done / total)
        if len(seen) == 3:
            raise TimeoutError

    before = threading.active_count()
    with pytest.raises(TimeoutError):
        er.kruskal([1, 2], [3, 4], method="monte_carlo", n_resamples=10**12, progress=progress)
    assert threading.active_count() == before
    assert 0 < seen[0] <= seen[1] <= seen[2] < 1


def job(seed):
    samples = np.random.default_rng(seed).normal(size=(3, 7))
    return [
        er.lepage(*samples, workers=2).pvalue,
        er.kruskal(*samples, workers=2).pvalue,
        er.klotz(*samples, method="monte_carlo", rng=1, workers=2).pvalue,
    ]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["thread", *multiprocessing.get_all_start_methods()])
def test_threads_and_processes_agree_with_one_caller(start):
    expected = [job(seed) for seed in range(4)]
    pool = (
        ThreadPoolExecutor(4)
        if start == "thread"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start))
    )
    with pool:
        assert list(pool.map(job, range(4))) == expected


def test_threads_can_share_one_law():
    null = er.null_distribution("lepage", [7, 7, 7])
    with ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(null.pvalue, range(12))) == null.using("exact").pvalue(range(12)).tolist()
        )
