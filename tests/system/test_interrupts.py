"""Ctrl-C. Work is measured by what is left undone, and never by a clock."""

import subprocess
import sys

import numpy as np
import pytest
from internals import (
    blocks_dense,
    characteristic,
    count_walk,
    integer_total,
    oneway_dense,
    runtime,
    split,
    state_tables,
    subset_sums,
)

import exactrank as er

integers = np.int64


def walk(check):
    kernel = count_walk.Walk(
        0, [200] * 3, 1, np.zeros(0, integers), np.zeros((0, 3), integers), check
    )
    kernel.advance(100, 0, np.ones((3, 101)), lambda *_: None)
    return lambda: kernel.advance(20, 0, np.ones((3, 21)), lambda *_: None)


def subsets(check):
    prefix, taken = np.cumsum(np.arange(-1, 400).clip(0)), np.arange(201)
    starts = np.cumsum([0, *(prefix[400] - prefix[400 - taken] - prefix[taken] + 1)])
    return lambda: subset_sums.subset_sums(0, prefix, 0, starts, np.zeros(starts[-1]), check)


def trees(check):
    n = 2**19
    forest = split.Forest(np.random.default_rng(0).random((n + 8, 4)), 2 * n // split.LEAF_SIZE)
    return lambda: forest.build(np.array([0, n]), np.array([0]), check, 0, 1)


def table(check):
    rows, limits = np.arange(3000).repeat(3).reshape(-1, 3), np.array([[0, 0], [9999, 9999]])
    states = rows, np.ones(len(rows))
    return lambda: state_tables.advance(*states, *states, limits, np.full(2, -1), 10**6, check)


def orbits(check):
    rows, previous = np.tile([0] * 6 + [*range(6)], (1500, 1)), np.arange(-1, 5)
    return lambda: state_tables.unfold(rows, previous, np.empty((720 * 1500, 12), integers), check)


def box(check):
    sizes, prefix = np.array([70] * 3), np.cumsum(np.arange(-1, 210).clip(0))
    side = 70 * 140 + 1
    cells = np.zeros(400 * side)
    return lambda: (
        oneway_dense.list_points(sizes, prefix, np.append(cells, cells), 800, check) and None
    )


def transform(check):
    sizes, values = np.array([120] * 3), np.empty((8, 2))
    arguments = sizes, np.arange(360), np.ones((8, 2), integers), 1000, None, values, check
    return lambda: characteristic.block_transform(0, *arguments, 0, 8)


# Each makes one call of a kernel that runs until it is done.
SEQUENTIAL = {
    "walk": walk,
    "subsets": subsets,
    "trees": trees,
    "table": table,
    "orbits": orbits,
    "box": box,
    "transform": transform,
    "convolve": lambda check: (
        lambda: integer_total.convolve(
            0, np.ones(9000), np.arange(9000), np.ones(9000), np.zeros(18_000), check
        )
    ),
    "tuples": lambda check: (
        lambda: blocks_dense.list_tuples(900, np.empty((10**6, 8), np.int32), check)
    ),
    "names": lambda check: (
        lambda: characteristic.name_orbits(
            np.ones((10**5, 4), integers), np.arange(-1, 4), 100, check
        )
    ),
}


@pytest.mark.parametrize("prepare", SEQUENTIAL.values(), ids=SEQUENTIAL)
def test_a_long_kernel_looks_up_often_and_stops_when_told(prepare):
    looks, stop_at = [], None

    def check():
        looks.append(1)
        if len(looks) == stop_at:
            raise KeyboardInterrupt

    call = prepare(check)
    looks.clear()
    call()
    assert len(looks) >= 3
    call = prepare(check)
    looks.clear()
    stop_at = 2
    with pytest.raises(KeyboardInterrupt):
        call()
    assert len(looks) == 2


@pytest.mark.parametrize(
    ("test", "design", "options"),
    [
        ("kruskal", [18] * 3, {}),
        ("lepage", [8] * 3, {"scores": "klotz"}),
        ("kruskal", [250, 250], {}),
        ("friedman", er.complete_blocks(5, 14), {}),
        ("median_trend", [7] * 6, {}),
        ("van_der_waerden", [40, 40], {"method": "bounded", "bound_width": 3e-5}),
        ("kruskal", [9] * 3, {"method": "monte_carlo", "n_resamples": 10**7}),
        ("kruskal", [60] * 3, {"method": "spectral"}),
    ],
)
def test_every_driver_passes_the_check_on(test, design, options, monkeypatch):
    """A tenth of a second's work, or more, has many chances to stop."""
    looks = []
    monkeypatch.setattr(runtime.Runtime, "check", lambda run: looks.append(1))
    er.null_distribution(test, design, workers=1, **options).pvalue(2)
    assert len(looks) >= 20


def test_a_signal_ends_a_job_that_would_take_hours_and_leaves_the_library_usable():
    program = """
import signal, threading, exactrank as er
null = er.null_distribution("kruskal", [9] * 3, method="monte_carlo", n_resamples=10**13, workers=2)
signal.signal(signal.SIGINT, signal.default_int_handler)
(timer := threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])).start()
try:
    null.pvalue(6)
except KeyboardInterrupt:
    timer.join()
    print("stopped", threading.active_count(), er.kruskal([1, 2], [3, 4]).pvalue_fraction)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=300
    )
    assert done.stdout == "stopped 1 1/3\n"
