"""P-values of a family of comparisons: single-step, step-down, and each alone."""

import numpy as np

from ..errors import DeclinedError, TooLargeError
from ..null.distribution import NullDistribution
from ..null.law import Source, Tail, tolerances
from ..null.laws.asymptotic import AsymptoticLaw
from ..null.methods import METHODS
from ..null.sampling.monte_carlo import Draws, Hits, MonteCarloLaw
from .families import Family

MAX_OWN_LAWS = 15  # with more comparisons than this, a sampled tail stays as the draws leave it


def single_step(family: Family, sizes: np.ndarray) -> list[Tail]:
    """`sizes` says how extreme each coordinate is."""
    distinct, which = np.unique(sizes, return_inverse=True)
    tails = family.null.tails(distinct.tolist())
    return [tails[index] for index in which]


def _tail(null: NullDistribution, t: float) -> Tail:
    """A method that took the whole family may not take a part of it."""
    try:
        return null.tail(t)
    except (DeclinedError, TooLargeError):
        if null.settings.method == "auto":
            raise
        return null.using("auto").tail(t)


def _of_limit(family: Family, kept: np.ndarray, t: float) -> Tail | None:
    """The limit of a part of the family needs no model of it."""
    if not (family.null.settings.is_asymptotic and family.null.model.sd):
        return None
    tail = AsymptoticLaw(family.limit(kept), "upper").tail(t)
    return tail._replace(source=Source("asymptotic", "limit law", None))


def _from_shared_draws(family: Family, sizes: np.ndarray, accumulates: bool) -> list[Tail | None]:
    """Where the family is sampled, one pass over its draws serves every part of it."""
    null = family.null
    if not null.model.sd or null.model.is_linear or not (n := null.n_resamples):
        return [None] * len(sizes)
    order, slack = np.argsort(sizes), tolerances(null.model, sizes)
    last = np.sort(sizes).searchsorted(sizes + slack, "right") - 1

    def count(coordinates: np.ndarray) -> np.ndarray:
        drawn = family.extremeness(coordinates)
        drawn = np.maximum.accumulate(drawn[order])[last] if accumulates else drawn
        return np.count_nonzero(drawn >= (sizes - slack)[:, None], axis=1)

    with null.settings.running() as run:
        hits = Draws(null.model, null.settings.seed).summed(count, n, run).tolist()
    law, source = (
        MonteCarloLaw(null.model, n, null.settings.seed),
        Source("monte_carlo", "sampler", n),
    )
    tails = [law.tail_of(Hits(one, one))._replace(midp=None, source=source) for one in hits]
    goes_on = null.settings.method == "auto" and null.settings.n_resamples is None
    # Splitting on signed ranks takes seconds for each law, which only an adjusted p-value earns.
    goes_on &= accumulates or family.is_joint or not family.is_blocked
    n_open = sum(not tail.is_resolved for tail in tails)
    return [
        None if goes_on and n_open <= MAX_OWN_LAWS and not one.is_resolved else one for one in tails
    ]


def step_down(family: Family, sizes: np.ndarray) -> list[Tail]:
    """Each against the maximum over those that are no more extreme; then made monotone.

    This is the step-down maximum of Westfall and Young (1993).
    """
    found = _from_shared_draws(family, sizes, True)
    slack, tails = tolerances(family.null.model, sizes), dict[int, Tail]()
    previous, n_kept = None, 0
    for index in np.argsort(-sizes).tolist():
        kept = np.flatnonzero(sizes <= sizes[index] + slack[index])
        if previous is None or len(kept) != n_kept:
            t = float(sizes[index])
            tail = found[index] or _of_limit(family, kept, t) or _tail(family.law_of(kept), t)
            previous, n_kept = tail if previous is None else _greater(previous, tail), len(kept)
        tails[index] = previous
    return [tails[index] for index in range(len(sizes))]


def _greater(a: Tail, b: Tail) -> Tail:
    """Where their ranges overlap, it is as uncertain as the less certain one."""
    lower, higher = sorted([a, b], key=lambda tail: tail.at_least)
    if higher.interval is None or lower.high <= higher.low:
        return higher
    vaguer = max(a, b, key=lambda tail: list(METHODS).index(tail.origin.method))
    interval = max(a.low, b.low), max(a.high, b.high)
    return vaguer._replace(at_least=higher.at_least, interval=interval)


def alone(family: Family, sizes: np.ndarray) -> list[Tail]:
    """Each coordinate against its own law, over the same arrangements."""
    found, counts = _from_shared_draws(family, sizes, False), family.test.model.counts
    laws: dict[tuple[bytes, int, int], NullDistribution] = {}

    def own(index: int) -> Tail:
        if limit := _of_limit(family, np.array([index]), float(sizes[index])):
            return limit
        pair, score = divmod(index, family.n_scores)
        key = counts[:, family.pairs[pair]].tobytes(), score, int(family.signs[index])
        if key not in laws:
            laws[key] = family.law_of(np.array([index]))
        return _tail(laws[key], float(sizes[index]))

    return [tail or own(index) for index, tail in enumerate(found)]
