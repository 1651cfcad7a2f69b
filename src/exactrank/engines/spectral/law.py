"""The spectral law: for each question, the inversion that keeps the most digits."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import DeclinedError, OverrunError
from ...statistics.base import Model
from ...system.runtime import Runtime
from ..law import SMALLEST_P, Cut, Law, Plan, Source, Tail
from ..sampling.monte_carlo import sampling_width
from . import tilted_sectors
from .tilted_line import TiltedLine
from .untilted import Untilted

TILTED = Source("spectral", "tilted spectral", None)
SIX_DIGITS = 1e-6
NO_DIGITS_UNTILTED = 1e-13  # an asymptotic p-value
LONGEST_TILT = 4.0  # seconds: a longer one would only evaluate negligible frequencies
CUT_TOLERANCE = 1e-7  # of the statistic's standard deviation


class Budget(NamedTuple):
    seconds: float
    n_draws: int  # a range wider than these give is declined
    may_round: bool  # scores, to a grid
    may_pass: bool  # over a far tail, as later methods will answer it


@contextlib.contextmanager
def declining() -> Iterator[None]:
    """Say whose refusal a reason is."""
    try:
        yield
    except DeclinedError as reason:
        raise DeclinedError(f"method='spectral' declines: {reason}. Use method='auto'") from None


def _noted(tail: Tail) -> Tail:
    proven = tail.error_kind == "proven"
    note = "The error range is " + (
        "proven." if proven else "a cautious estimate, not a proven bound."
    )
    if tail.is_upper_bound:
        note += " The p-value is too small for this method to resolve; "
        note += "the value given is its upper bound."
    return tail._replace(note=note)


def safe_cut(model: Model, tail_at: Callable[[float], Tail], alpha: float) -> Cut:
    """Return nearly the least constant whose whole range lies below alpha.

    It may be unattainable.
    """
    from scipy.optimize import brentq

    tails = functools.cache(tail_at)

    def excess(t: float) -> float:
        return math.log(max(tails(t).high, SMALLEST_P * alpha, 5e-324)) - math.log(alpha)

    low = high = model.limit.isf(alpha)
    step = model.sd / 8
    while excess(low) <= 0:
        low, high, step = low - step, low, 3 * step
    while excess(high) > 0:
        low, high, step = high, high + step, 3 * step
    step = CUT_TOLERANCE * model.sd
    t = brentq(excess, low, high, xtol=step, maxiter=40, disp=False)
    while excess(t) > 0:
        t, step = min(high, t + step), 2 * step
    return Cut.safe(t, tails(t))


class SpectralLaw(Law):
    def __init__(self, model: Any, budget: Budget, run: Runtime):
        """It raises DeclinedError where no inversion applies within the budget."""
        self.model, self.budget = model, budget
        self.tilted: TiltedLine | tilted_sectors.TiltedSectors | None = None
        self._untilted: Untilted | DeclinedError | None = None
        reason = None
        try:
            if model.is_linear:
                seconds = min(LONGEST_TILT, budget.seconds / 3)
                self.tilted = TiltedLine(model, seconds, budget.may_round, run)
            elif tilted_sectors.applies(model):
                self.tilted = tilted_sectors.TiltedSectors(model, budget.seconds)
        except DeclinedError as error:
            reason = error
        if not self.tilted:
            try:
                self.untilted(run)
            except DeclinedError as error:
                raise reason or error from None

    def untilted(self, run: Runtime) -> Untilted:
        """Build it when it is first needed, or raise DeclinedError where it does not apply."""
        if self._untilted is None:
            try:
                self._untilted = Untilted(self.model, self.budget.seconds, self.budget.n_draws, run)
            except DeclinedError as error:
                self._untilted = error.with_traceback(None)
        if isinstance(self._untilted, DeclinedError):
            raise DeclinedError(*self._untilted.args)
        return self._untilted

    def _has_untilted(self, run: Runtime) -> bool:
        with contextlib.suppress(DeclinedError):
            return bool(self.untilted(run))
        return False

    def _tilted(self, t: float, run: Runtime) -> Tail:
        assert self.tilted is not None
        tail = self.tilted.tail(t, run)._replace(source=TILTED)
        if tail.high - tail.low > sampling_width(tail.at_least, self.budget.n_draws):
            raise DeclinedError(
                f"its error range is no narrower than that of {self.budget.n_draws:,} draws"
            )
        return tail

    @declining()
    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        is_far = self.model.limit.sf(t) < NO_DIGITS_UNTILTED
        ways: list[Callable[[], Tail]] = []
        is_planned = (self.tilted and self.model.is_linear) or self._has_untilted(run)
        if is_planned and not (is_far and self.budget.may_pass):
            ways.append(lambda: self.untilted(run).tail(t, run, observed))
        if self.tilted:
            ways.insert(
                0 if is_far or self.model.is_linear else 1, functools.partial(self._tilted, t, run)
            )
        tails, refusals = [], []
        for way in ways:
            try:
                tails.append(way())
            except (DeclinedError, OverrunError) as refusal:
                refusals.append(refusal)
            if tails and tails[-1].log_width <= SIX_DIGITS:
                break
        if tails:
            return _noted(min(tails, key=Tail.vagueness))
        if is_far and self.budget.may_pass:
            return Tail(1.0, 1.0, 0.0, (0.0, 1.0), error_kind="proven", is_upper_bound=True)
        raise refusals[0]

    def tails(self, thresholds: Sequence[float], run: Runtime) -> list[Tail]:
        if not self.model.is_linear and len(thresholds) > 1 and self._has_untilted(run):
            with declining():
                self.untilted(run).check_many(thresholds, run)
        return super().tails(thresholds, run)

    @declining()
    def cut(self, alpha: float, run: Runtime) -> Cut:
        try:
            return self.untilted(run).cut(alpha, run)
        except DeclinedError:
            if not self.tilted:
                raise
        return safe_cut(self.model, lambda t: self._tilted(t, run), alpha)


@declining()
def plan(model: Model, budget: Budget, run: Runtime) -> Plan:
    law = SpectralLaw(model, budget, run)
    seconds, memory = (0, 0) if law.tilted else law.untilted(run).cost
    return Plan("spectral", seconds, memory, lambda run: law)
