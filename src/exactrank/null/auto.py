"""The policy of method="auto": which methods are tried, in what order, and when one is enough.

The first method that can answer within its time does so. If its range is too wide, the later ones
take over, and the narrowest range wins. Every choice rests on estimates of work and never on a
clock, so a call gives the same answer on a busy machine. methods.py has each method's time.
"""

import functools

from ..errors import DeclinedError
from ..model.base import Model
from ..system.runtime import Runtime
from . import methods
from .exact import near_separation
from .law import SMALLEST_P, Cut, Plan, Source, Tail
from .laws.asymptotic import AsymptoticLaw
from .methods import AUTO_SECONDS, METHODS, Method, Request
from .sampling.monte_carlo import DEFAULT_DRAWS
from .sampling.samplers import seconds_per_draw

FAR = 1e-12  # Below this asymptotic p-value, a few draws show that many would find nothing.
FEWEST_HITS_LEVEL = 1e-5  # The default draws meet this probability only ten times.
RESOLVED_LEVEL = 1e-3  # Above it, a sampled constant is as good as a multilevel one.
SPARE_SECONDS, RESOLVING_SECONDS = 0.6, 1.5  # These go to draws: for more digits, and for enough.
MORE_DRAWS = 3 * 10**6 - 1, 10**7 - 1, 3 * 10**7 - 1, 10**8 - 1
RESOLVING_HITS = 800  # 560 give a 99% interval whose ends differ by a quarter.
STOPPED_SHORT = (
    "The p-value could not be resolved in the time that method='auto' allows; the value given is "
    "the upper bound of its range. method='multilevel' goes on for longer."
)


def _invert_rounded(request: Request, run: Runtime) -> Plan:
    if not request.model.is_linear:
        raise DeclinedError("only a linear statistic's scores are rounded")
    return methods.invert(request, run)


ORDER = (
    METHODS["exact"],
    METHODS["spectral"]._replace(plan=functools.partial(methods.invert, may_round=False)),
    METHODS["bounded"],
    METHODS["spectral"]._replace(plan=_invert_rounded),
    METHODS["monte_carlo"],
    METHODS["exact"]._replace(plan=lambda request, run: near_separation.plan(request.model)),
    # A count that takes about as long as a climb is the better answer.
    METHODS["exact"]._replace(plan=functools.partial(methods.count, seconds=2 * AUTO_SECONDS)),
    METHODS["multilevel"],
)


def methods_for(request: Request) -> list[Method]:
    """Those to try, in order."""
    return list(ORDER) if request.is_auto else [METHODS[request.settings.method]]


def may_resolve(method: Method, highest: float) -> bool:
    """Whether a later method is worth asking about probabilities up to this."""
    return method.name != "monte_carlo" or highest > FEWEST_HITS_LEVEL


def is_open(tail: Tail, method: Method, floor: float, is_reported: bool) -> bool:
    """Whether a later method should take over. A result also wants an underflow's logarithm."""
    underflows = is_reported and tail.high < SMALLEST_P and tail.log10 is None
    return (not tail.is_resolved and tail.high > floor) or (
        underflows and method.name == "spectral"
    )


def better(old: Tail, new: Tail) -> Tail:
    """A count that underflows stays a count, and only borrows the logarithm."""
    if old.error_kind == "none" and not new.is_upper_bound:
        return old._replace(log10=new.log10)
    return min(old, new, key=Tail.vagueness)


def first_glance(request: Request, t: float) -> int | None:
    """The few draws to make first, where the limit law says that all of them would find nothing."""
    is_far = AsymptoticLaw(request.model.limit, request.side).tail(t).at_least <= FAR
    return DEFAULT_DRAWS[-1] if request.goes_on and is_far else None


def more_draws(model: Model, first: Tail, n_first: int) -> int:
    """What sampling goes on to: the most in the spare time, or the fewest that should resolve p."""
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
    """Whether a level is so small that plain draws cannot give its constant."""
    return request.goes_on and alpha < FEWEST_HITS_LEVEL


def wants_a_climb(cut: Cut, source: Source, alpha: float) -> bool:
    return bool(source.n_draws) and not cut.is_resolved and alpha < RESOLVED_LEVEL
