"""Keeps BLAS to one thread while ours run. Its own would spin, and `workers` would mean nothing."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _Limit:
    """The setting is the process's, so the first caller makes it and the last one undoes it."""

    def __init__(self) -> None:
        self.lock, self.n_holders = threading.Lock(), 0
        self.limiter: Any = None

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            if not self.n_holders:
                self.limiter = _controller().limit(limits=1, user_api="blas")
            self.n_holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.n_holders -= 1
                if not self.n_holders:
                    self.limiter.restore_original_limits()


_LIMIT = _Limit()
one_thread = _LIMIT.held
if hasattr(os, "register_at_fork"):  # a fork may copy the lock while it is held
    os.register_at_fork(after_in_child=lambda: setattr(_LIMIT, "lock", threading.Lock()))
