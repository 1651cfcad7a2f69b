"""Keeps BLAS to one thread while ours run. Its own would spin, and `workers` would mean nothing."""

import functools
import os
import threading
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _Limit:
    """The setting is the process's, so the first caller makes it and the last one undoes it."""

    def __init__(self) -> None:
        self.lock, self.n_holders = threading.Lock(), 0
        self.before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self.lock:
            if not self.n_holders:
                self.before = [(library, library.num_threads) for library in _libraries()]
                for library, _ in self.before:
                    library.set_num_threads(1)
            self.n_holders += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.n_holders -= 1
            if not self.n_holders:
                for library, n_threads in self.before:
                    library.set_num_threads(n_threads)


one_thread = _Limit()
if hasattr(os, "register_at_fork"):  # a fork may copy the lock while it is held
    os.register_at_fork(after_in_child=lambda: setattr(one_thread, "lock", threading.Lock()))
