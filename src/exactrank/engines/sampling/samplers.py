"""Chooses the sampler of a model, by its estimated time for a draw. All draw uniformly."""

import functools
import math
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import DeclinedError
from ...kernels.sampling.monte_carlo import Sampler, share_words
from ...kernels.sampling.shuffle import Shuffler
from ...kernels.sampling.signed_pairs import BlockShuffler
from ...statistics.base import Model
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...statistics.tables.equal_odds import EqualOdds
from ...statistics.tallies.pair_ranks import SignedRankPairs
from ...statistics.tallies.path_model import PathModel
from .. import costs
from ..exact import equal_odds
from ..exact.arrangements import seconds_each
from ..exact.unconditional import NO_ONE_LAW
from . import block_counts, labels, of_strata, tables
from .block_tables import block_tables
from .lane_layout import MAX_NARROW_BLOCK, lane_layout
from .shuffles import ShuffleSampler
from .tallied import Offer, TallySampler

AnySampler = Sampler | Shuffler | BlockShuffler | TallySampler


@functools.singledispatch
def _seconds_to_deal(model: Model) -> float:
    """The whole numbers in these estimates count the kernel's vector operations."""
    return seconds_each(model)


@_seconds_to_deal.register
def _of_path(model: PathModel) -> float:
    n, k = int(model.counts.sum()), model.counts.shape[1]
    if model.has_many_groups:
        return n * (costs.SHUFFLED + costs.TREE_LEVEL * math.log2(k))
    visits = min(len(model.runs), 200 + n / 30)  # away from the medians, one run in a stride
    return costs.DRAW_PATH * (n * (k + 6) + 2 * visits * len(model.pairs))


@_seconds_to_deal.register
def _of_scores(model: ScoreModel) -> float:
    n, k = int(model.counts.sum()), model.counts.shape[1]
    if model.has_many_groups:
        return n * costs.SHUFFLED
    cells = np.count_nonzero(model.counts) / len(model.counts)
    limbs = model.scores.values.shape[1] * (1 if model.scores.rational else 3)
    lanes = 1 + (model.scores.sizes.max() > MAX_NARROW_BLOCK)
    operations = n * (5 + (cells - 1) * (limbs + 2))
    return costs.DRAW_OPERATION * lanes * operations + costs.DRAW_SUM * (
        k * limbs + 2 * max(0, model.n_coordinates - k * limbs)
    )


@_seconds_to_deal.register
def _of_signed_ranks(model: SignedRankPairs) -> float:
    return model.counts.size * costs.SHUFFLED + len(model.places) * costs.SIGNED_DIFFERENCE


def _dealer(model: Any) -> AnySampler:
    if isinstance(model, SignedRankPairs):
        return BlockShuffler(model)
    if not isinstance(model, ScoreModel | PathModel):
        return ShuffleSampler(model)
    if not model.has_many_groups:
        layout = lane_layout(model)
        words, digits = share_words(layout.places, layout.bits)
        return Sampler(layout, words, digits, block_tables(layout, digits))
    sizes, is_folded = model.counts[0], model.shape != Shape.SIGNED
    if isinstance(model, PathModel):
        groups = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        starts = np.append(0, np.cumsum(model.runs))
        return Shuffler(groups, model.scale, model.offset, is_folded, run_starts=starts)
    ranks = np.repeat(model.group_coefficients(), sizes).astype(np.int32)
    return Shuffler(ranks, model.form.scale, 0, is_folded, model.scores.values[:, 0].copy())


def offer_dealing(model: Model) -> Offer:
    return Offer(_seconds_to_deal(model), lambda: _dealer(model))


Bidder = Callable[[Model], Offer | None]
BIDDERS: tuple[Bidder, ...] = (
    offer_dealing,
    labels.offer,
    block_counts.offer,
    tables.offer,
    lambda model: of_strata.offer(model, seconds_per_draw, sampler_of),
)
LEAST_GAIN = 2  # over dealing, whose estimate is too high where blocks are looked up
_chosen: WeakKeyDictionary[Model, tuple[float, Bidder]] = WeakKeyDictionary()


def _choice(model: Model) -> tuple[float, Bidder]:
    """An offer would keep its model alive, so only its maker is remembered."""
    if isinstance(model, EqualOdds):
        return equal_odds.offer_draws(model).seconds, equal_odds.offer_draws  # type: ignore[return-value]
    if model.own_methods:
        raise DeclinedError(NO_ONE_LAW)
    if model not in _chosen:
        offers = [(offer.seconds, bidder) for bidder in BIDDERS if (offer := bidder(model))]
        dealing, best = offers[0], min(offers, key=lambda offer: offer[0])
        _chosen[model] = best if best[0] * LEAST_GAIN < dealing[0] else dealing
    return _chosen[model]


def seconds_per_draw(model: Model) -> float:
    return _choice(model)[0]


def sampler_of(model: Model) -> AnySampler:
    offer = _choice(model)[1](model)
    assert offer is not None
    return offer.build()
