"""Recent counted laws, which calls on data with the same design and ties share.

Invariants. Nothing here changes a result. A law is kept only if it holds no state beyond its
counts. Whether it answers from a sorted table depends on the law alone, unless its counts are whole
numbers, which give the same digits either way.
"""

import copy
import os
import pickle
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..errors import TooLargeError
from ..statistics.base import Model
from ..system.runtime import Runtime
from .law import CountedLaw, Cut, Law, Plan, Tail, running_sums

MAX_BYTES, LARGEST_SHARE = 64 << 20, 0.5  # The second is the part that one law may take.
MAX_OBSERVATIONS = 5000  # The model of a larger design is too long to be a key.
BYTES_PER_ENTRY, BYTES_PER_SORTED = 3000, 24
# A table is made at once if it adds at most this share to the count. Untied data recur, so for
# them it may also take this many seconds.
SHARE_AT_ONCE, UNTIED_SECONDS = 0.08, 0.02
# With whole counts, it is otherwise made at this question, if it takes at most so many counts.
LATER_QUESTION, COUNTS_LATER = 3, 10


class Cache:
    """Drops what was used least recently. Threads may share it, and a fork starts afresh."""

    def __init__(self, max_bytes: int):
        self.max_bytes = max_bytes
        self.clear()

    def clear(self) -> None:
        self._lock, self.n_bytes = threading.Lock(), 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: Any, n_bytes: int) -> None:
        if (n_bytes := n_bytes + BYTES_PER_ENTRY) > LARGEST_SHARE * self.max_bytes:
            return
        with self._lock:
            if key not in self._entries:
                self.n_bytes += n_bytes  # First, so that Ctrl-C cannot leave the total too low.
                self._entries[key] = value, n_bytes
            while self.n_bytes > self.max_bytes and self._entries:
                self.n_bytes -= self._entries.popitem(last=False)[1][1]


LAWS = Cache(MAX_BYTES)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=LAWS.clear)


def key_of(model: Model, *circumstances: Hashable) -> tuple[Hashable, ...] | None:
    """Return None for a law that must not be shared, as a user's function may change over time."""
    if model.calls_back or model.counts.sum() > MAX_OBSERVATIONS:
        return None
    try:
        return pickle.dumps(model), *circumstances
    except (pickle.PicklingError, TypeError, AttributeError):  # A user's own model may not pickle.
        return None


class SharedLaw:
    """A counted law that finds its tails by a search in a sorted table, once that has paid off."""

    def __init__(self, law: CountedLaw, model: Model, plan: Plan):
        self.law, self.model, self.engine = law, model, plan.engine
        seconds = law.listing_seconds(plan.seconds)
        if model.countable:
            at_question, longest = LATER_QUESTION, COUNTS_LATER * plan.seconds + UNTIED_SECONDS
        else:
            is_untied = model.runs.max() == 1
            at_question, longest = 1, max(SHARE_AT_ONCE * plan.seconds, UNTIED_SECONDS * is_untied)
        self._sorts_at: float = at_question if seconds <= longest else np.inf
        if (room := BYTES_PER_SORTED * law.n_values) > LARGEST_SHARE * MAX_BYTES / 2:
            self._sorts_at = np.inf
        self.n_bytes = law.n_bytes + (room if self._sorts_at < np.inf else 0)
        self._n_asked = 0
        self._sorted: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def _sort(self, run: Runtime) -> None:
        try:
            values, masses = self.law.listed(run)
        except TooLargeError:  # A small max_memory forbids it, and that is part of the key.
            self._sorts_at = np.inf
            return
        if self.model.exact_keys(float(abs(values).max())) is not None:
            self._sorts_at = np.inf  # Close values need the exact arithmetic of the law itself.
            return
        order = np.argsort(values, kind="stable")
        below = np.append(0, running_sums(masses[order]))
        self._sorted = values[order], below, np.append(running_sums(masses[order[::-1]])[::-1], 0)

    def looked_up(self, t: float) -> Tail | None:
        """Return the tail, if the table is at hand."""
        if self._sorted is None:
            return None
        (values, below, beyond), slack = self._sorted, self.model.tolerance(t)
        first, stop = values.searchsorted(t - slack), values.searchsorted(t + slack, "right")
        equal = beyond[first] - beyond[stop]
        return Tail.counted(
            below[first], equal, beyond[stop], self.model.countable, stop == first + 1
        )

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        self._n_asked += 1
        if self._sorted is None and self._n_asked >= self._sorts_at:
            self._sort(run)
        return self.looked_up(t) or self.law.tail(t, run, observed)


class HeldLaw(Law):
    """One holder's view of a shared law. The support that it lists is its own, and goes with it."""

    def __init__(self, shared: SharedLaw):
        self.shared, self._own, self.tabulated = shared, copy.copy(shared.law), shared.law.tabulated

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        return self.shared.tail(t, run, observed)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        return self._own.cut(alpha, run)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        return self._own.table(run)

    def variance(self, run: Runtime) -> float:
        return self._own.variance(run)


def built(key: tuple[Hashable, ...] | None, model: Model, plan: Plan, run: Runtime) -> Law:
    """Return the plan's law, which is kept under the key if it can be shared."""
    law = plan.build(run)
    if key is None or not isinstance(law, CountedLaw):
        return law
    shared = SharedLaw(law, model, plan)
    LAWS.put(key, shared, shared.n_bytes + 4 * len(key[0]))  # type: ignore[arg-type]
    return HeldLaw(shared)
