"""The policy of method="auto": which methods are tried, in what order, and when one is enough.

OFFERS ranks the methods by the kind of error that they promise, and gives each its time. The first
that can answer within that time does so. If its range is too wide, the later ones take over, and
the narrowest range wins. Every choice rests on estimates of work and never on a clock, so a call
gives the same answer on a busy machine. All times are estimated seconds on one thread.
"""

import functools
import math

from scipy.special import ndtri

from ..engines import far_bounds, large_subsets, planner
from ..engines.exact import extreme_paths, near_separation, separation
from ..engines.law import SMALLEST_P, Cut, Engine, Plan, Source, Tail
from ..engines.laws.asymptotic import AsymptoticLaw
from ..engines.sampling.monte_carlo import CONFIDENCE, DEFAULT_DRAWS, sampling_width
from ..engines.sampling.samplers import seconds_per_draw
from ..engines.series import law as series
from ..errors import DeclinedError
from ..statistics.base import Model
from ..statistics.forms import Shape
from ..statistics.paths.pair_sums import PathSum, SquaredGaps
from ..statistics.score_model import ScoreModel
from ..statistics.tallied import Tallied
from ..system.runtime import Runtime
from . import methods
from .methods import METHODS, Method, Planner, Request

BUDGET = 11.0  # All the methods that take up one question share this.
COUNTING_SECONDS = 4.0  # A count that takes up to this is made, whatever else is on offer.
FAR = 1e-8  # Below this asymptotic p-value, a few draws show that many would find nothing.
FEWEST_HITS_LEVEL = 1e-5  # The default draws meet this probability only ten times.
RESOLVED_LEVEL = 1e-3  # Above it, a sampled constant is as good as a multilevel one.
SPARE_SECONDS, RESOLVING_SECONDS = 0.6, 1.5  # These go to draws: for more digits, and for enough.
MORE_DRAWS = 3 * 10**6 - 1, 10**7 - 1, 3 * 10**7 - 1, 10**8 - 1
RESOLVING_HITS = 800  # 560 give a 99% interval whose ends differ by a quarter.
# Under `precision`, sampling goes first while it takes up to the first of these seconds, and after
# the other methods for up to the second.
PRECISE_FIRST_SECONDS, PRECISE_LAST_SECONDS = 0.25, 60.0
PLANNING_SECONDS = 0.003  # Sampling for less time than this needs no rival.
FEWEST_DRAWS = 1000
LONGER_COUNT_BYTES = 1e9  # Past this, only a statistic of scores is still worth the longer count.
MOST_CROSSED_MAXIMA = 28  # With more pairs, one set of plain draws serves all their questions best.
CLOSING = "spectral", "crossed", "series"  # These may narrow a range that is resolved already.
IMPRECISE = (
    "The precision that was asked for would take too long; the range shows what was reached."
)
FEW_HITS = (
    "The draws that method='auto' has time for leave the p-value this uncertain. For a narrower "
    "interval, give n_resamples."
)
STOPPED_SHORT = (
    "The p-value could not be resolved in the time that method='auto' allows; the value given is "
    "the upper bound of its range. method='multilevel' goes on for longer."
)
# A result asks these for its one tail, before any law is built.
SHORTCUTS: tuple[Engine[Tail], ...] = (
    Engine("separation", PathSum, separation.tail),
    Engine("below floats", Model, far_bounds.below_floats),
    Engine("large subsets", Tallied, large_subsets.of_model),
)
SEARCHES: tuple[Engine[Plan], ...] = (
    Engine("extreme paths", SquaredGaps, extreme_paths.plan),
    Engine("near separation", ScoreModel, near_separation.plan),
)


def _invert(request: Request, run: Runtime, is_linear: bool, may_round: bool = False) -> Plan:
    if request.model.is_linear != is_linear:
        raise DeclinedError("it is not this statistic's turn")
    return methods.invert(request, run, may_round)


def _cross(request: Request, run: Runtime) -> Plan:
    model, is_maximum = request.model, request.model.shape in (Shape.LARGEST, Shape.GREATEST)
    if not request.goes_on or (is_maximum and model.n_coordinates > MOST_CROSSED_MAXIMA):
        raise DeclinedError("plain draws were asked for, or serve better")
    seconds = PRECISE_LAST_SECONDS if request.settings.precision else request.seconds
    return methods.cross(request._replace(seconds=seconds), run)


def _series(request: Request, run: Runtime) -> Plan:
    """Offer the series where it is at least twice as close as the default draws."""
    if not request.goes_on:
        raise DeclinedError("plain draws were asked for")
    law = series.law_of(request.model.informative())
    contender = series.Contender(law, lambda p: sampling_width(p, DEFAULT_DRAWS[0]) / 2)
    return Plan("series", 0, 0, lambda run: contender)


def _pruned_search(request: Request, run: Runtime) -> Plan:
    if plan := next(filter(None, (search.offer(request.model, run) for search in SEARCHES)), None):
        return plan
    raise DeclinedError("there is no search for this statistic")


def _longer_count(request: Request, run: Runtime) -> Plan:
    if request.least_count > request.seconds:
        raise DeclinedError("the first turn has shown that no count is this quick")
    plan = methods.count(request, run)
    if plan.memory > LONGER_COUNT_BYTES and not request.model.scored.names:
        raise DeclinedError("a climb needs far less memory")
    return plan


def _offer(name: str, seconds: float, plan: Planner | None = None, **options: bool) -> Method:
    method = METHODS[name]
    return method._replace(plan=functools.partial(plan or method.plan, **options), seconds=seconds)


OFFERS = (
    _offer("exact", COUNTING_SECONDS, may_yield=True),
    # These prove their ranges.
    _offer("spectral", 6, _invert, is_linear=True),
    _offer("spectral", 0.4, _invert, is_linear=False),
    _offer("bounded", 2),
    _offer("spectral", 6, _invert, is_linear=True, may_round=True),
    # These are for a close p-value.
    _offer("crossed", 3, _cross),
    _offer("series", 4, _series),
    _offer("monte_carlo", 4),
    # These are for a far tail. A count that takes about as long as a climb is the better answer.
    _offer("exact", 4, _pruned_search),
    _offer("exact", 8, _longer_count),
    _offer("multilevel", 6),
    _offer("spectral", 6, _invert, is_linear=False),
    _offer("bounded", 4, lambda request, run: far_bounds.plan(request.model)),
)


def methods_for(request: Request) -> list[Method]:
    """Return the methods to try, in order."""
    settings = request.settings
    if not (known := request.model.own_methods):
        return list(OFFERS) if request.is_auto else [METHODS[settings.method]]
    if settings.method not in ("auto", "asymptotic", *known):
        choices = ", ".join(map(repr, ["auto", *known]))
        raise DeclinedError(
            f"method={settings.method!r} does not serve this test; use {choices} or 'asymptotic'"
        )
    if not request.is_auto:
        return [METHODS[settings.method]]
    return [next(offer for offer in OFFERS if offer.name == name) for name in known]


def shortcut(request: Request, t: float, run: Runtime) -> Tail | None:
    """Return a result's one p-value, where that is far quicker to find than its whole law."""
    if request.settings.method not in ("auto", "exact"):
        return None
    tails = (engine.offer(request.model, t, request.is_auto, run) for engine in SHORTCUTS)
    return next(filter(None, tails), None)


def is_precise(tail: Tail, precision: float) -> bool:
    p = tail.at_least
    return not tail.is_upper_bound and max(tail.high - p, p - tail.low) <= precision * p


def draws_for(p: float, precision: float) -> float:
    """Return how many draws give a probability near p that precision, with a tenth to spare."""
    hits = (ndtri((1 + CONFIDENCE) / 2) / precision) ** 2 * (1 - p) + 4 / precision
    return FEWEST_DRAWS * math.ceil(min(1.1 * hits / max(p, 1e-30) / FEWEST_DRAWS, 1e30)) - 1


def _can_draw(model: Model) -> bool:
    return bool(model.sd) and "monte_carlo" in (model.own_methods or METHODS)


def samples_first(request: Request, p: float, run: Runtime) -> int | None:
    """Return the draws that `precision` needs near p, if no count is quicker and they are quick."""
    if not (precision := request.settings.precision) or not _can_draw(request.model):
        return None
    seconds = (n_draws := draws_for(p, precision)) * seconds_per_draw(request.model)
    if request.settings.method == "monte_carlo":
        return int(n_draws * min(1, PRECISE_LAST_SECONDS / seconds))
    if not request.is_auto or seconds > PRECISE_FIRST_SECONDS:
        return None
    if request.model.countable or seconds > PLANNING_SECONDS:
        plans = planner.exact_plans(request.model, run)
        if plans and planner.is_possible(plans[0], run, seconds + PLANNING_SECONDS):
            return None
    return int(n_draws)


def samples_last(request: Request, tail: Tail) -> int | None:
    """Return the draws that would give an answer the precision that it lacks, unless too many."""
    precision = request.settings.precision
    if not (precision and request.is_auto) or is_precise(tail, precision) or tail.is_upper_bound:
        return None
    if not _can_draw(request.model):
        return None
    n_draws = draws_for(tail.low, precision)
    return (
        int(n_draws) if n_draws * seconds_per_draw(request.model) <= PRECISE_LAST_SECONDS else None
    )


def may_resolve(method: Method, highest: float) -> bool:
    """Tell whether a later method is worth asking about probabilities up to this."""
    return method.name != "monte_carlo" or highest > FEWEST_HITS_LEVEL


def is_open(request: Request, tail: Tail, method: Method, floor: float, is_reported: bool) -> bool:
    """Tell whether a later method should take over.

    A result also wants an underflow's logarithm.
    """
    underflows = is_reported and tail.high < SMALLEST_P and tail.log10 is None
    is_wide = tail.high - tail.low > 2 * request.half_width(tail.at_least)
    may_be_closer = is_wide and tail.at_least > FEWEST_HITS_LEVEL and method.name in CLOSING
    if is_wide and method.name == "monte_carlo":
        may_be_closer = tail.high - tail.low > 2 * sampling_width(tail.at_least, request.n_draws)
    is_wanting = (may_be_closer or not tail.is_resolved) and tail.high > floor
    return is_wanting or (underflows and method.name == "spectral")


def better(old: Tail, new: Tail) -> Tail:
    """A count that underflows stays a count, and only borrows the logarithm."""
    if old.error_kind == "none" and not new.is_upper_bound:
        return old._replace(log10=new.log10)
    return min(old, new, key=Tail.vagueness)


def stopped_short(tail: Tail) -> Tail:
    """Return an unresolved answer as it is shown. Plain draws with hits still give a valid p."""
    if tail.origin.n_draws and tail.low and not tail.is_upper_bound and tail.high > RESOLVED_LEVEL:
        return tail._replace(note=FEW_HITS)
    return tail.as_upper_bound(STOPPED_SHORT)


def first_glance(request: Request, t: float) -> int | None:
    """Return the draws to make first, where the limit law says that all would find nothing."""
    is_far = AsymptoticLaw(request.model.limit, request.side).tail(t).at_least <= FAR
    return DEFAULT_DRAWS[-1] if request.goes_on and is_far else None


def more_draws(model: Model, first: Tail, n_first: int) -> int:
    """Return the most draws in the spare time, or the fewest that should resolve p."""
    each = seconds_per_draw(model)
    rounds = [n for n in (*DEFAULT_DRAWS[::-1], *MORE_DRAWS) if n > n_first]
    spare = max([n_first, *(n for n in rounds[:2] if n * each <= SPARE_SECONDS)])
    if first.is_resolved:
        return spare
    enough = [
        n for n in rounds if n * first.at_least >= RESOLVING_HITS and n * each <= RESOLVING_SECONDS
    ]
    return max(spare, enough[0]) if enough and not first.is_upper_bound else n_first


def skips_sampling(request: Request, alpha: float) -> bool:
    """Tell whether a level is so small that plain draws cannot give its constant."""
    return request.goes_on and alpha < FEWEST_HITS_LEVEL


def wants_a_climb(cut: Cut, source: Source, alpha: float) -> bool:
    is_drawn = source.method in ("monte_carlo", "crossed")
    return is_drawn and not cut.is_resolved and alpha < RESOLVED_LEVEL
