"""What this process may use: cores, memory and the vector instruction set."""

import functools
import os
import sys
from typing import Any

from ..checks import one_of
from ..kernels.support.processor import best_instruction_set
from . import control_groups

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
DASK_SHARE = 0.8  # of its memory_limit, at which a Dask worker pauses; at 0.95 it is killed


@functools.cache  # a virtual machine takes long to answer
def instruction_sets() -> tuple[str, ...]:
    """Return the instruction sets that this processor can run, the fastest last."""
    return INSTRUCTION_SETS[: best_instruction_set() + 1]


def instruction_set() -> int:
    """Return the kernels' code for the fastest set, or for the one that EXACTRANK_SIMD names."""
    usable = instruction_sets()
    name = os.environ.get("EXACTRANK_SIMD") or usable[-1]
    return usable.index(one_of("EXACTRANK_SIMD for this processor", name, usable))


def usable_cores() -> int:
    from joblib import cpu_count

    return max(1, min([cpu_count(), *control_groups.cores()]))


def dask_worker() -> Any:
    """Return the worker whose task this thread is running, or None."""
    try:
        return sys.modules["distributed"].get_worker() if "distributed" in sys.modules else None
    except ValueError:
        return None


def usable_memory(worker: Any = None) -> int:
    """Return the bytes that the machine, the container, the process and a worker leave free."""
    import psutil

    process = psutil.Process()
    used, free = process.memory_info(), control_groups.free_memory()
    if sys.platform == "linux":
        for kind, size in [(psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)]:
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - size)
    if worker and (limit := worker.memory_manager.memory_limit):  # its threads' tasks share it
        free.append(int(DASK_SHARE * limit - used.rss) // worker.state.nthreads)
    return max(0, min([psutil.virtual_memory().available, *free]))
