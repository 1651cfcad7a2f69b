"""Builds a law on demand, keeps it, and moves on to the next method if `auto` allows."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..engines import cache
from ..engines.law import SMALLEST_P, Cut, Law, Source, Tail
from ..engines.laws.asymptotic import AsymptoticLaw
from ..engines.sampling.monte_carlo import MonteCarloLaw
from ..errors import DeclinedError, OverrunError, TooLargeError
from ..system.runtime import Runtime
from . import policy
from .guard import vetted
from .methods import METHODS, Method, Request

T = TypeVar("T")
OVERRUN = 2  # times the limit on its estimate, an engine's counted work may come to
WORK_OF_A_CUT = 4  # in tails


def _range_of_constant(cut: Cut, alpha: float, request: Request) -> tuple[float, float] | None:
    """For a computed constant, whose size is at most alpha, estimate how much lower it might be."""
    if cut.interval is None:
        return None
    low, high = cut.interval
    if low == high or math.isinf(cut.value):
        return cut.value, cut.value
    if cut.boundary < cut.value:  # The value before it is known, and so is that one's mass.
        is_sure = cut.gamma * (high - low) <= (1 - cut.gamma) * (alpha - cut.size)
        if is_sure:
            return cut.value, cut.value
    # The limit law's slope turns the doubt about the size into a distance. It is taken twice.
    limit = AsymptoticLaw(request.model.limit, request.side)
    distance = limit.cut(low).value - limit.cut(alpha).value if low > 0 else math.inf
    return min(cut.boundary, cut.value - 2 * distance), cut.value


class Stage:
    """One method, and its law once that is built."""

    def __init__(self, method: Method, request: Request):
        self.method, self.request = method, request
        self.law: Law | None = None
        self.engine = ""
        self.key: tuple[Hashable, ...] | None = None  # The cache knows a counted law by this.

    @property
    def source(self) -> Source:
        law = self.law or Law()
        return Source(law.method or self.method.name, self.engine, law.n_draws)

    def ask(self, question: Callable[[Law, Runtime], T], work: float, run: Runtime) -> T:
        run.allow(OVERRUN * work * max(self.method.seconds, policy.COUNTING_SECONDS))
        if self.law is None:
            self.law, self.engine = self._built(run)
        return question(self.law, run)

    def _built(self, run: Runtime) -> tuple[Law, str]:
        model, settings = self.request.model, self.request.settings
        if self.method in (METHODS["exact"], policy.OFFERS[0]):  # Later counts are not looked for.
            self.key = cache.key_of(model, settings.method, settings.max_memory)
        if self.key and (shared := cache.LAWS.get(self.key)):
            return cache.HeldLaw(shared), shared.engine
        plan = self.method.plan(
            self.request._replace(seconds=run.affordable(self.method.seconds)), run
        )
        run.foresee(plan.seconds)
        return cache.built(self.key, model, plan, run), plan.engine

    def _glance(self, t: float, run: Runtime) -> Tail | None:
        """Return a few draws, if they and the limit law agree that all would find nothing."""
        if not (n_draws := policy.first_glance(self.request, t)):
            return None
        tail = MonteCarloLaw(self.request.model, n_draws, self.request.settings.seed).tail(t, run)
        source = Source("monte_carlo", "sampler", n_draws)
        return tail._replace(source=source) if tail.is_upper_bound else None

    def tails(
        self,
        thresholds: Sequence[float],
        run: Runtime,
        is_observed: bool = False,
        observed: np.ndarray | None = None,
    ) -> list[Tail]:
        """`observed` holds the score sums of an observed threshold, if there are such."""

        def question(law: Law, run: Runtime) -> list[Tail]:
            draws_plainly = self.method.name in ("crossed", "monte_carlo") and len(thresholds)
            if draws_plainly and (bound := self._glance(min(thresholds), run)):
                return [bound] * len(thresholds)
            if observed is None:
                return law.tails(thresholds, run)
            return [law.tail(thresholds[0], run, observed)]

        answers = self.ask(question, len(thresholds), run)
        answers = [tail if tail.source else tail._replace(source=self.source) for tail in answers]
        model, variance = self.request.model, self.request.variance
        return [
            vetted(tail, model, variance, t, is_observed)
            for tail, t in zip(answers, thresholds, strict=True)
        ]

    def cut(self, alpha: float, run: Runtime) -> tuple[Cut, Source]:
        cut = self.ask(lambda law, run: law.cut(alpha, run), WORK_OF_A_CUT, run)
        values = cut.value_interval or _range_of_constant(cut, alpha, self.request)
        return cut._replace(value_interval=values), self.source


class Solver:
    """The first method that applies answers. Later ones take over what it leaves unresolved."""

    def __init__(self, request: Request):
        self.request, self.model = request, request.model
        self._stages = [Stage(method, request) for method in policy.methods_for(request)]
        self._reported: dict[float, Tail] = {}  # so that a result's law repeats its p-value
        self._lock, self._process = threading.RLock(), os.getpid()

    @property
    def first(self) -> Stage:
        return self._stages[0]

    @contextlib.contextmanager
    def _running(self) -> Iterator[Runtime]:
        if self._process != os.getpid():  # a fork may have copied the lock while it was held
            self._lock, self._process = threading.RLock(), os.getpid()
        with self._lock, self.request.settings.running() as run:
            if self.request.goes_on and not self.request.settings.precision:
                run.budget = policy.BUDGET
            yield run

    def _by_first(self, answer: Callable[[Stage], T]) -> T:
        """Drop each method that cannot answer, down to plain draws."""
        while True:
            stage = self.first
            is_last = len(self._stages) == 1 or stage.method.name == "monte_carlo"
            try:
                return answer(stage)
            except (DeclinedError, OverrunError):
                if is_last:
                    raise
            except TooLargeError as error:  # A law that is merely too large to list stays.
                if is_last or stage.law:
                    raise
                if stage.method is policy.OFFERS[0]:
                    for later in self._stages:
                        later.request = later.request._replace(
                            least_count=error.seconds or math.inf
                        )
            except MemoryError:
                pass  # leaving the handler frees the tables
            stage.law = None
            if is_last:
                raise TooLargeError(
                    "the process ran out of memory; lower max_memory, or use method='monte_carlo'"
                )
            del self._stages[0]

    def ask(self, question: Callable[[Law, Runtime], T], work: float = 1) -> T:
        """`work` is in tails."""
        with self._running() as run:
            return self._by_first(lambda stage: stage.ask(question, work, run))

    def _later(self, highest: float) -> list[Stage]:
        """Return the methods that may resolve probabilities up to this."""
        later = self._stages[1:] if self.request.goes_on else []
        return [stage for stage in later if policy.may_resolve(stage.method, highest)]

    def _with_more_draws(self, t: float, tail: Tail, run: Runtime) -> Tail:
        source, seed = tail.source, self.request.settings.seed
        if not (source and source.n_draws and self.request.goes_on):
            return tail
        if (n := policy.more_draws(self.model, tail, source.n_draws)) == source.n_draws:
            return tail
        more = MonteCarloLaw(self.model, n, seed).tail(t, run)
        return vetted(more._replace(source=source._replace(n_draws=n)), self.model, None, t, True)

    def _resolve(
        self,
        thresholds: Sequence[float],
        tails: list[Tail],
        floor: float,
        is_reported: bool,
        run: Runtime,
    ) -> None:
        if all(tail.low == tail.high > SMALLEST_P for tail in tails):
            return  # Nothing can improve on a count.
        for stage in self._later(1):
            is_open = [
                policy.is_open(self.request, tail, stage.method, floor, is_reported)
                for tail in tails
            ]
            indices = np.flatnonzero(is_open).tolist()
            if not any(policy.may_resolve(stage.method, tails[index].high) for index in indices):
                continue
            with contextlib.suppress(DeclinedError, TooLargeError, MemoryError):
                answers = stage.tails([thresholds[index] for index in indices], run, is_reported)
                if is_reported:
                    answers = [self._with_more_draws(thresholds[0], answers[0], run)]
                for index, tail in zip(indices, answers, strict=True):
                    tails[index] = policy.better(tails[index], tail)

    def tails(self, thresholds: Sequence[float], floor: float = 0) -> list[Tail]:
        """Return the tail at each. One that is known to be at most `floor` is left unresolved."""
        new = [t for t in dict.fromkeys(thresholds) if math.isfinite(t) and t not in self._reported]
        with self._running() as run:
            if (tails := self._by_precision(new, False, run)) is None:
                tails = self._by_first(lambda stage: stage.tails(new, run))
                self._resolve(new, tails, floor, False, run)
        known = {
            t: Tail.counted(t > 0, 0, t < 0, True)._replace(source=self.first.source)
            for t in (-math.inf, math.inf)
        }
        known |= self._reported | dict(zip(new, tails, strict=True))
        return [known[t] for t in thresholds]

    def reported_tail(self, t: float, observed: np.ndarray | None) -> Tail:
        """Return a result's own p-value, which also gets the spare time."""
        with self._running() as run:
            if tails := self._by_precision([t], True, run):
                tail = tails[0]
            elif single := policy.shortcut(self.request, t, run):
                tail = vetted(single, self.model, self.request.variance, t, True)
            else:
                tail = self._in_turn(t, observed, run)
        precision = self.request.settings.precision
        if precision and tail.interval and not (tail.note or policy.is_precise(tail, precision)):
            tail = tail._replace(note=policy.IMPRECISE)
        return tail

    def _in_turn(self, t: float, observed: np.ndarray | None, run: Runtime) -> Tail:
        tails = self._by_first(lambda stage: stage.tails([t], run, True, observed))
        tails[0] = self._with_more_draws(t, tails[0], run)
        self._resolve([t], tails, 0, True, run)
        if n_draws := policy.samples_last(self.request, tail := tails[0]):
            return self._sampling(n_draws).tails([t], run, True)[0]
        is_short = self.request.goes_on and not tail.is_resolved
        return policy.stopped_short(tail) if is_short else tail

    def _sampling(self, n_draws: int) -> Stage:
        settings = replace(self.request.settings, n_resamples=n_draws)
        return Stage(METHODS["monte_carlo"], self.request._replace(settings=settings))

    def _by_precision(
        self, thresholds: Sequence[float], is_observed: bool, run: Runtime
    ) -> list[Tail] | None:
        """Make as few draws as `precision` needs, where that is the cheapest way to it."""
        if not (precision := self.request.settings.precision) or not thresholds:
            return None
        guess = AsymptoticLaw(self.model.limit, self.request.side).tail(max(thresholds)).at_least
        guess, tails, n_made = 0.5 if math.isnan(guess) else guess, None, 0
        while (n_draws := policy.samples_first(self.request, guess, run)) and n_draws > n_made:
            tails, n_made = self._sampling(n_draws).tails(thresholds, run, is_observed), n_draws
            if all(policy.is_precise(tail, precision) for tail in tails):
                return tails
            guess = min(guess / 1.5, *(tail.at_least for tail in tails))
        return None if self.request.is_auto else tails

    def remember(self, t: float, tail: Tail) -> None:
        """Keep a result's p-value, so that its law repeats it."""
        self._reported[t] = tail

    def cut(self, alpha: float) -> tuple[Cut, Source]:
        with self._running() as run:
            if n_draws := policy.samples_first(self.request, alpha, run):
                return self._sampling(n_draws).cut(alpha, run)
            # A level too small for one method is no reason to drop it for the others.
            if policy.skips_sampling(self.request, alpha):
                self._by_first(lambda stage: stage.ask(lambda law, run: None, 1, run))
                for stage in (
                    [self.first] if not self.first.method.is_sampled else []
                ) + self._later(alpha):
                    with contextlib.suppress(DeclinedError, TooLargeError, MemoryError):
                        return stage.cut(alpha, run)
            cut, source = self._by_first(lambda stage: stage.cut(alpha, run))
            if policy.wants_a_climb(cut, source, alpha):
                for stage in self._later(0):
                    with contextlib.suppress(DeclinedError, TooLargeError, MemoryError):
                        return stage.cut(alpha, run)
            return cut, source
