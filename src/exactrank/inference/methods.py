"""The one list of methods. Each plans a law, or raises DeclinedError or TooLargeError."""

from collections.abc import Callable
from typing import NamedTuple

from ..engines import bounded, planner, spectral
from ..engines.crossed import law as crossed
from ..engines.exact import unconditional
from ..engines.law import Engine, Plan
from ..engines.laws.asymptotic import AsymptoticLaw
from ..engines.planner import MAX_SECONDS, is_possible, too_large
from ..engines.sampling.climbing.multilevel import MultilevelLaw
from ..engines.sampling.monte_carlo import MonteCarloLaw, default_draws
from ..engines.sampling.samplers import seconds_per_draw
from ..engines.series import law as series
from ..errors import DeclinedError, TooLargeError
from ..statistics.base import Model
from ..statistics.tallied import Tallied
from ..system.runtime import Runtime
from .settings import Settings

# Asked for by name, these would otherwise refine their ranges for the whole of MAX_SECONDS.
BOUNDED_SECONDS, MULTILEVEL_SECONDS, CROSSED_SECONDS = 12.0, 60.0, 120.0
# Half of a close p-value's range is at most this share of it, or of the least p that is given here.
# Far below that, half of a resolved one's is about a tenth of it.
CLOSE, CLOSE_FROM, RESOLVED = 1e-3, 0.01, 0.08


class Request(NamedTuple):
    """The problem for which a method is asked to offer a plan."""

    model: Model  # turned so that large values are significant
    side: str  # how it was turned
    settings: Settings
    variance: float | None = None  # of a signed statistic, where a formula gives it
    seconds: float = MAX_SECONDS  # The policy allows a method so much estimated work on one thread.
    least_count: float = 0.0  # An earlier turn has shown that a count takes at least so long.

    @property
    def is_auto(self) -> bool:
        return self.settings.method == "auto"

    @property
    def goes_on(self) -> bool:
        """Tell whether an unresolved answer is passed to the later methods."""
        return self.is_auto and self.settings.n_resamples is None

    def half_width(self, p: float) -> float:
        """Return half of the range that is wanted for a p-value."""
        if self.settings.precision:
            return self.settings.precision * p
        return min(CLOSE * max(p, CLOSE_FROM), RESOLVED * p)

    @property
    def n_draws(self) -> int:
        return self.settings.n_resamples or default_draws(self.model)


def count(request: Request, run: Runtime, may_yield: bool = False) -> Plan:
    """Offer the quickest count. With `may_yield`, decline one that a tilt far outdoes."""
    plans = planner.exact_plans(request.model, run)
    if not (possible := [plan for plan in plans if is_possible(plan, run, request.seconds)]):
        raise too_large(request.model, "exact", next(iter(plans), None), run)
    if may_yield and all(plan.is_outdone for plan in possible):
        raise DeclinedError("a tilt is far quicker")
    return possible[0]


def _bounded(request: Request, run: Runtime) -> Plan:
    model, auto = request.model, request.is_auto
    if model.sd and not model.is_linear:
        raise DeclinedError(
            "method='bounded' needs a linear statistic: a trend test, or one "
            "score and two samples. Use method='auto'"
        )
    count = None if auto else next(iter(planner.exact_plans(model, run)), None)
    if count and is_possible(count, run, BOUNDED_SECONDS / 5):
        return count  # the tightest bounds of all
    plan = Engine("grid", Tallied, bounded.plan).offer(
        model.informative(),
        min(request.seconds, BOUNDED_SECONDS),
        request.settings.bound_width,
        request.n_draws if auto else None,
    )
    if plan and is_possible(plan, run, request.seconds):
        return plan
    if count and is_possible(count, run):
        return count
    raise too_large(model, "bounded", plan, run)


def invert(request: Request, run: Runtime, may_round: bool = True) -> Plan:
    if not request.model.sd:
        return count(request, run)
    budget = spectral.Budget(request.seconds, request.n_draws, may_round, request.goes_on)
    return spectral.plan(request.model.informative(), budget, run)


def _series(request: Request, run: Runtime) -> Plan:
    if not request.model.sd:
        return count(request, run)
    law = series.law_of(request.model.informative())
    return Plan("series", 0, 0, lambda run: law)


def cross(request: Request, run: Runtime) -> Plan:
    if not request.model.sd:
        return count(request, run)
    seconds = min(request.seconds, CROSSED_SECONDS)
    return crossed.plan(
        request.model.informative(), request.settings.seed, request.half_width, seconds
    )


def _multilevel(request: Request, run: Runtime) -> Plan:
    if not request.model.sd:
        return count(request, run)
    seconds = min(request.seconds, MULTILEVEL_SECONDS)
    law = MultilevelLaw(request.model.informative(), request.settings.seed, seconds)
    return Plan("splitting", 0, 0, lambda run: law)


def _monte_carlo(request: Request, run: Runtime) -> Plan:
    model, n_draws, seed = request.model, request.n_draws, request.settings.seed
    seconds = n_draws * seconds_per_draw(model)
    if seconds > MAX_SECONDS and request.settings.n_resamples is None:
        raise TooLargeError(
            f"{n_draws:,} draws of {model.counts.sum():,} values would take an estimated "
            f"{seconds / 60:.0f} minutes on one thread; give n_resamples to make them anyway, or "
            "use method='asymptotic'",
            seconds,
        )
    return Plan("sampler", seconds, 0, lambda run: MonteCarloLaw(model, n_draws, seed))


def _asymptotic(request: Request, run: Runtime) -> Plan:
    if not request.model.limit.exists:
        raise DeclinedError("this statistic has no asymptotic p-value; use method='auto'")
    return Plan("limit law", 0, 0, lambda run: AsymptoticLaw(request.model.limit, request.side))


Planner = Callable[..., Plan]  # It takes a Request and a Runtime.


class Method(NamedTuple):
    name: str
    title: str  # in reports
    plan: Planner
    is_permutational: bool = True
    is_sampled: bool = False
    seconds: float = MAX_SECONDS  # Under `auto`, the policy allows far less.


METHODS = {
    method.name: method
    for method in [
        Method("exact", "exact", count),
        Method(unconditional.METHOD, unconditional.METHOD, count, is_permutational=False),
        Method("spectral", "spectral", invert),
        Method("bounded", "bounded", _bounded),
        Method("series", "series", _series),
        Method("crossed", "crossed", cross, is_sampled=True),
        Method("monte_carlo", "Monte Carlo", _monte_carlo, is_sampled=True),
        Method("multilevel", "multilevel", _multilevel, is_sampled=True),
        Method("asymptotic", "asymptotic", _asymptotic, is_permutational=False),
    ]
}
