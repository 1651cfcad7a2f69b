"""Builds a law on demand, keeps it, and moves on to the next method if `auto` allows."""

import os
import threading
from collections.abc import Callable
from typing import TypeVar

from ..errors import DeclinedError, TooLargeError
from ..runtime import Runtime
from .law import Law
from .methods import Request, methods_for

T = TypeVar("T")


class Solver:
    def __init__(self, request: Request):
        self.request, self.model = request, request.model
        self.law: Law | None = None
        self.engine = ""
        self._methods = methods_for(request.settings.method)
        self._lock, self._process = threading.RLock(), os.getpid()

    @property
    def method(self) -> str:
        return self._methods[0].name

    def ask(self, question: Callable[[Law, Runtime], T]) -> T:
        if self._process != os.getpid():  # a fork may have copied the lock while it was held
            self._lock, self._process = threading.RLock(), os.getpid()
        with self._lock, self.request.settings.running() as run:
            while True:
                try:
                    if self.law is None:
                        plan = self._methods[0].plan(self.request, run)
                        run.foresee(plan.seconds)
                        self.law, self.engine = plan.build(run), plan.engine
                    return question(self.law, run)
                except (DeclinedError, TooLargeError) as error:
                    # A law that is merely too large to list stays, for the other questions.
                    if len(self._methods) == 1 or (self.law and isinstance(error, TooLargeError)):
                        raise
                except MemoryError:
                    pass  # leaving the handler frees the tables
                self.law = None
                if len(self._methods) == 1:
                    raise TooLargeError(
                        "the process ran out of memory; lower max_memory, or use "
                        "method='monte_carlo'"
                    )
                del self._methods[0]
