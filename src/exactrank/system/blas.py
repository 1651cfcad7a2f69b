"""Keeps BLAS to one thread while ours run. Its own would spin, and `workers` would mean nothing."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _Limit:
    """The setting is the process's, so the first caller makes it and the last one undoes it.

    Each step may be repeated, or cut short by Ctrl-C, without losing the original setting.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders: dict[object, int] = {}  # with the thread of each
        self.before: list[tuple[Any, int]] = []

    def take(self, holder: object) -> None:
        with self.lock:
            self.holders[holder] = threading.get_ident()
            if not self.before:
                self.before = [(library, library.num_threads) for library in _libraries()]
                for library, _ in self.before:
                    library.set_num_threads(1)

    def release(self, holder: object) -> None:
        with self.lock:
            self.holders.pop(holder, None)
            if not self.holders:
                for library, n_threads in self.before:
                    library.set_num_threads(n_threads)
                self.before = []

    def after_fork(self) -> None:
        """The child has one thread. The others' holds would never end, and one may own the lock."""
        self.lock, forker = threading.Lock(), threading.get_ident()
        self.holders = {
            holder: forker for holder, thread in self.holders.items() if thread == forker
        }
        self.release(None)


_limit = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.after_fork)


@contextmanager
def one_thread() -> Iterator[None]:
    holder = object()
    try:
        _limit.take(holder)
        yield
    finally:
        try:
            _limit.release(holder)
        except KeyboardInterrupt:
            _limit.release(holder)
            raise
