"""One piece of work in progress: its threads, memory budget, progress and cancellation."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from ..errors import OverrunError
from ..stored import cached
from . import blas, machine
from .progress import Callback, Progress, reporting

T = TypeVar("T")
MEMORY_SHARE = 0.5  # of what the process may still use
LARGEST_SHARE = 0.9
TRIFLING_MEMORY = 16 << 20  # granted without asking the system
HEARTBEAT_SECONDS = 0.25
TRIFLING_SECONDS = 0.001  # not worth waking a thread


class Runtime:
    """Threads belong to one call and end with it, so forks and other callers share nothing."""

    def __init__(self, workers: int | None, max_memory: int | None, report: Callback | None):
        self.isa, self._dask_worker = machine.instruction_set(), machine.dask_worker()
        self._workers, self._max_memory, self._report = workers, max_memory, report
        self._trifling = min(max_memory or TRIFLING_MEMORY, TRIFLING_MEMORY)
        self._pool: ThreadPoolExecutor | None = None
        self._cancelled, self._accounting = False, threading.Lock()
        self._done = self._total = self._foreseen = 0.0
        self._allowed, self._spent = math.inf, 0.0
        self.budget = math.inf  # All the work that is expected of this run counts against it.
        self._owner, self._reported = threading.get_ident(), time.monotonic()

    @cached
    def workers(self) -> int:
        return self._workers or machine.usable_cores()

    @cached
    def max_memory(self) -> int:
        """The caller's cap cannot raise the budget past what the process may use."""
        usable = machine.usable_memory(self._dask_worker)
        return min(self._max_memory or int(MEMORY_SHARE * usable), int(LARGEST_SHARE * usable))

    def fits(self, memory: float) -> bool:
        return memory <= self._trifling or memory <= self.max_memory

    def allow(self, seconds: float) -> None:
        """Start a new account of work, in estimated seconds on one thread."""
        self._allowed, self._spent = seconds, 0.0

    @property
    def seconds_left(self) -> float:
        return self._allowed - self._spent

    def affordable(self, seconds: float) -> float:
        """Return so many estimated seconds, or what is left of the budget if that is less."""
        return max(0.0, min(seconds, self.budget - self._total))

    def spend(self, seconds: float, memory: float = 0) -> None:
        """Engines call this with the true size of a step, where they can before they take it.

        No clock is read, and the sum is the same in any order, so threads change nothing.
        """
        with self._accounting:
            self._spent += seconds
        if not self.fits(memory):
            raise OverrunError(
                f"the tables outgrew max_memory ({self.max_memory:,} bytes); raise it, or use "
                "method='auto' or 'monte_carlo'",
                memory=memory,
            )
        if self._spent > self._allowed:
            raise OverrunError(
                f"the work outgrew its estimate, and passed {self._allowed:.0f} seconds; use "
                "method='auto' or 'monte_carlo'",
                self._spent,
            )

    def check(self) -> None:
        """Kernels call this often. In the main thread, running any Python also delivers Ctrl-C."""
        if self._cancelled:
            raise CancelledError
        if self._report and threading.get_ident() == self._owner:
            idle = time.monotonic() - self._reported
            if idle > HEARTBEAT_SECONDS:  # a long kernel: estimates are in seconds too
                self._reach(self._done + idle)

    def expect(self, seconds: float) -> None:
        """Add estimated work to the total that progress is measured against."""
        self._total += seconds

    def foresee(self, seconds: float) -> None:
        """Give the estimate for all stages, so that progress does not fall back between them."""
        self._foreseen = self._done + seconds

    def _reach(self, done: float) -> None:
        self._done = max(self._done, done)
        if self._report and (total := max(self._total, self._foreseen)):
            self._reported = time.monotonic()
            self._report(min(self._done, total), total)

    def finish(self) -> None:
        self._reach(self._total + self._foreseen)

    def map(
        self,
        function: Callable[..., T],
        tasks: Sequence[tuple],
        seconds: float,
        alone: bool = False,
    ) -> list[T]:
        """Call `function(*task)` on all threads, or on this one `alone`.

        The tasks are short, and take `seconds` in all.
        """
        results: list[Any] = [None] * len(tasks)
        tickets = itertools.count()
        start = self._done

        def work(reports: bool) -> None:
            try:
                while (index := next(tickets)) < len(tasks):
                    self.check()
                    results[index] = function(*tasks[index])
                    if reports:
                        self._reach(start + seconds * (index + 1) / len(tasks))
            except CancelledError:
                pass  # the thread that failed raises the cause
            except BaseException:
                self._cancelled = True
                raise

        helpers = []
        try:
            if len(tasks) > 1 and seconds > TRIFLING_SECONDS and not alone and self.workers > 1:
                self._pool = self._pool or ThreadPoolExecutor(self.workers - 1, "exactrank")
                for _ in range(min(self.workers, len(tasks)) - 1):
                    try:
                        helpers.append(self._pool.submit(work, False))
                    except RuntimeError:  # the system has no thread to give
                        break
            work(True)
            for helper in helpers:
                helper.result()
        except BaseException:
            self.close()
            raise
        self.check()
        return results

    def close(self) -> None:
        """Stop and join the threads. The runtime can be used again."""
        self._cancelled = True
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._pool, self._cancelled = None, False


@contextmanager
def running(
    workers: int | None = None, max_memory: int | None = None, progress: Progress = None
) -> Iterator[Runtime]:
    with reporting(progress, "Computing") as report, blas.one_thread():
        run = Runtime(workers, max_memory, report)
        try:
            yield run
            run.finish()
        finally:
            run.close()


def ranges(first: int, stop: int, step: float) -> list[tuple[int, int]]:
    """Cut first..stop into tasks of about `step` items."""
    step = max(1, int(step))
    return [(start, min(start + step, stop)) for start in range(first, stop, step)]
