"""Builds a law on demand, keeps it, and moves on to the next method if `auto` allows."""

import threading
from collections.abc import Callable
from typing import TypeVar

from ..errors import DeclinedError, TooLargeError
from ..runtime import Runtime
from . import planner
from .law import Law, Model
from .settings import Settings

T = TypeVar("T")


class Solver:
    def __init__(self, model: Model, settings: Settings, law: Law | None = None):
        self.model, self.settings = model, settings
        self.law, self.method, self.engine = law, settings.method, "limit law"
        self._failed: set[str] = set()
        self._lock = threading.RLock()

    def _build(self, run: Runtime) -> Law:
        for method, plan in planner.candidates(self.model, self.settings, run):
            if method not in self._failed:
                try:
                    self.law, self.method, self.engine = plan.build(run), method, plan.engine
                    return self.law
                except (DeclinedError, TooLargeError, MemoryError):
                    if self.settings.method != "auto" or method == "monte_carlo":
                        raise
                    self._failed.add(method)
        raise AssertionError("the planner always ends with a method or an error")

    def ask(self, question: Callable[[Law, Runtime], T]) -> T:
        with self._lock, self.settings.running() as run:
            while True:
                try:
                    return question(self.law or self._build(run), run)
                except DeclinedError:
                    if self.settings.method != "auto":
                        raise
                    self._failed.add(self.method)
                    self.law = None
                except MemoryError:
                    break  # leaving the handler frees the tables
        raise TooLargeError(
            "the process ran out of memory; lower max_memory, or use method='monte_carlo'"
        )
