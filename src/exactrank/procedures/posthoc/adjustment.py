"""P-values of a family of comparisons: single-step, step-down, and each alone."""

import itertools

import numpy as np

from ...engines.law import Source, Tail
from ...engines.laws.asymptotic import AsymptoticLaw
from ...engines.sampling.monte_carlo import Draws, Hits, MonteCarloLaw, default_draws
from ...errors import DeclinedError, TooLargeError
from ...inference.distribution import NullDistribution
from ...inference.methods import METHODS
from ...inference.policy import FAR
from ...kernels.sampling.step_down import hits as step_down_hits
from . import own_pvalues, union
from .families import Family

MAX_OWN_LAWS = 15  # with more comparisons than this, a sampled tail stays as the draws leave it
# The bound that rests on this widens a resolved range by a fifth of itself at most.
LEAST_KEPT = 0.96


def single_step(family: Family, sizes: np.ndarray) -> list[Tail]:
    """`sizes` says how extreme each coordinate is."""
    distinct = np.unique(sizes).tolist()
    tails = union.far_tails(family, np.arange(len(family.signs)), distinct)
    rest = [t for t in distinct if t not in tails]
    tails |= dict(zip(rest, family.null.tails(rest), strict=True))
    return [tails[t] for t in sizes.tolist()]


def _tail(null: NullDistribution, t: float) -> Tail:
    """Return the tail. A method that took the whole family may decline a part of it."""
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


def _n_plain_draws(null: NullDistribution) -> int | None:
    """Where `auto` crosses the whole family, a crossed law for each part would take too long."""
    is_crossed = null.settings.method == "auto" and null.method == "crossed"
    return default_draws(null.model) if is_crossed else null.n_resamples


def _from_shared_draws(family: Family, sizes: np.ndarray, accumulates: bool) -> list[Tail | None]:
    """Where the family is sampled, one pass over its draws serves every part of it."""
    null = family.null
    if not null.model.sd or null.model.is_linear or not (n := _n_plain_draws(null)):
        return [None] * len(sizes)
    goes_on = null.settings.method == "auto" and null.settings.n_resamples is None
    if goes_on and len(sizes) <= MAX_OWN_LAWS and null.pvalue_asymptotic(sizes.min()) <= FAR:
        return [None] * len(sizes)  # No draw would reach any of them.
    order, slack = np.argsort(sizes), null.model.tolerances(sizes)
    last = np.sort(sizes).searchsorted(sizes + slack, "right") - 1

    def count(coordinates: np.ndarray) -> np.ndarray:
        is_two_sided = not family.direction
        return step_down_hits(coordinates, order, last, sizes - slack, is_two_sided, accumulates)

    with null.settings.running() as run:
        hits = Draws(null.model, null.settings.seed).summed(count, n, run).tolist()
    law = MonteCarloLaw(null.model, n, null.settings.seed)
    source = Source("monte_carlo", "sampler", n)
    tails = [law.tail_of(Hits(hit, hit))._replace(midp=None, source=source) for hit in hits]
    n_open = sum(not tail.is_resolved for tail in tails)
    return [
        None if goes_on and n_open <= MAX_OWN_LAWS and not tail.is_resolved else tail
        for tail in tails
    ]


def _nearly_whole(family: Family, sizes: np.ndarray, drawn: list[Tail | None]) -> list[Tail | None]:
    """One climb of the whole family's law serves all the steps that have dropped few pairs.

    Renaming equal groups carries a pair to every other of its kind. So whenever some pair reaches
    t, a kept one does with at least the chance that a pair of its kind is kept.
    """
    if family.control is not None or family.n_scores > 1 or not _n_plain_draws(family.null):
        return drawn
    classes = np.unique(family.test.model.counts, axis=1, return_inverse=True)[1].ravel()
    kinds = np.unique(np.sort(classes[family.pairs]), axis=0, return_inverse=True)[1].ravel()
    shares = {
        index: float((np.bincount(kinds, sizes <= sizes[index]) / np.bincount(kinds)).min())
        for index, tail in enumerate(drawn)
        if tail is None
    }
    shares = {index: share for index, share in shares.items() if share >= LEAST_KEPT}
    tails = single_step(family, sizes[list(shares)])
    for (index, share), tail in zip(shares.items(), tails, strict=True):
        if tail.error_kind == "sampled" or tail.source == union.SOURCE:
            drawn[index] = tail._replace(interval=(tail.low * share, tail.high))
    return drawn


def step_down(family: Family, sizes: np.ndarray) -> list[Tail]:
    """Set each against the maximum over those that are no more extreme, and make that monotone.

    This is the step-down maximum of Westfall and Young (1993).
    """
    known = _nearly_whole(family, sizes, _from_shared_draws(family, sizes, True))
    slack, tails = family.null.model.tolerances(sizes), dict[int, Tail]()
    previous, n_kept = None, 0
    for index in np.argsort(-sizes).tolist():
        kept = np.flatnonzero(sizes <= sizes[index] + slack[index])
        if previous is None or len(kept) != n_kept:
            t = float(sizes[index])
            tail = known[index] or _of_limit(family, kept, t)
            tail = (
                tail or union.far_tails(family, kept, [t]).get(t) or _tail(family.law_of(kept), t)
            )
            previous, n_kept = tail if previous is None else _greater(previous, tail), len(kept)
        tails[index] = previous
    return [tails[index] for index in range(len(sizes))]


def _greater(a: Tail, b: Tail) -> Tail:
    """Where their ranges overlap, it is as uncertain as the less certain one."""
    lower, higher = sorted([a, b], key=lambda tail: tail.at_least)
    if higher.interval is None or lower.high <= higher.low:
        return higher
    vaguer = max(higher, lower, key=lambda tail: list(METHODS).index(tail.origin.method))
    interval = max(a.low, b.low), max(a.high, b.high)
    return vaguer._replace(
        at_least=higher.at_least, interval=interval, is_upper_bound=higher.is_upper_bound
    )


def _closed(family: Family) -> list[Tail]:
    """Each treatment gets the largest p-value of the sets that hold it."""
    tails = list(own_pvalues.two_sample_tails(family))
    for kept, tail in own_pvalues.sets_tails(family):
        for index in kept:
            tails[index] = _greater(tails[index], tail)
    return tails


def _monotone(family: Family, sizes: np.ndarray, tails: list[Tail]) -> list[Tail]:
    """Give each the greatest p-value among those that are at least as extreme."""
    order = np.argsort(-sizes)
    running = list(itertools.accumulate((tails[index] for index in order), _greater))
    lasts = np.searchsorted(-sizes[order], family.null.model.tolerances(sizes) - sizes, "right") - 1
    return [running[last] for last in lasts]


def adjusted(family: Family, coordinates: np.ndarray, steps_down: bool) -> list[Tail]:
    """With pairwise ranking, none is below its pair's own two-sample p-value."""
    is_limit, sizes = family.null.settings.is_asymptotic, family.extremeness(coordinates)
    is_small = len(family.pairs) <= own_pvalues.MAX_CLOSED
    if steps_down and is_small and not is_limit and own_pvalues.needs_closure(family):
        return _monotone(family, sizes, _closed(family))
    tails = (step_down if steps_down else single_step)(family, sizes)
    if family.is_joint or is_limit:
        return tails
    tails = list(map(_greater, tails, own_pvalues.two_sample_tails(family)))
    return _monotone(family, sizes, tails) if steps_down else tails


def alone(family: Family, sizes: np.ndarray) -> list[Tail]:
    """Set each coordinate against its own law. With joint ranks, that has the same arrangements."""
    if not family.is_joint:
        return own_pvalues.two_sample_tails(family)
    tails = dict(enumerate(_from_shared_draws(family, sizes, False)))
    for kind in family.alike(np.arange(len(sizes))):
        law = None
        for index in kind:
            t = float(sizes[index])
            if not (tail := tails[index] or _of_limit(family, np.array([index]), t)):
                tail = _tail(law := law or family.law_of(np.array([index])), t)
            tails[index] = tail
    return list(filter(None, tails.values()))
