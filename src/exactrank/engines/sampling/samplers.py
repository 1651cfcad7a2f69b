"""Chooses the sampler of a model, by its estimated time for a draw. All draw uniformly."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...errors import DeclinedError
from ...kernels.sampling.monte_carlo import Sampler, share_words
from ...kernels.sampling.shuffle import Shuffler
from ...kernels.sampling.signed_pairs import BlockShuffler
from ...statistics.base import Model
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...statistics.summed import Summed
from ...statistics.tables.base import TableModel
from ...statistics.tables.equal_odds import EqualOdds
from ...statistics.tallied import Tallied
from ...statistics.tallies.pair_ranks import SignedRankPairs
from ...statistics.tallies.path_model import PathModel
from ...stored import cached_on_record
from .. import costs
from ..exact import equal_odds
from ..exact.arrangements import seconds_each
from ..exact.unconditional import NO_ONE_LAW
from ..law import Engine
from . import block_counts, labels, of_strata, tables
from .block_tables import block_tables
from .lane_layout import MAX_NARROW_BLOCK, lane_layout
from .shuffles import ShuffleSampler
from .tallied import Offer, TallySampler

AnySampler = Sampler | Shuffler | BlockShuffler | TallySampler


def _in_lanes(model: ScoreModel | PathModel) -> Sampler:
    layout = lane_layout(model)
    words, digits = share_words(layout.places, layout.bits)
    return Sampler(layout, words, digits, block_tables(layout, digits))


def _deal_walk(model: PathModel) -> Offer:
    """The whole numbers in the estimate count the kernel's vector operations."""
    n, k = int(model.counts.sum()), model.counts.shape[1]
    if not model.has_many_groups:
        visits = min(len(model.runs), 200 + n / 30)  # Far from the medians, it skips most runs.
        seconds = costs.DRAW_PATH * (n * (k + 6) + 2 * visits * len(model.pairs))
        return Offer(seconds, lambda: _in_lanes(model))

    def shuffler() -> Shuffler:
        groups = np.repeat(np.arange(k, dtype=np.int32), model.counts[0])
        starts, is_folded = np.append(0, np.cumsum(model.runs)), model.shape != Shape.SIGNED
        return Shuffler(groups, model.scale, model.offset, is_folded, run_starts=starts)

    return Offer(n * (costs.SHUFFLED + costs.TREE_LEVEL * math.log2(k)), shuffler)


def _deal_scores(model: ScoreModel) -> Offer:
    def shuffler() -> Shuffler:
        ranks = np.repeat(model.group_coefficients(), model.counts[0]).astype(np.int32)
        scores, is_folded = model.scores.values[:, 0].copy(), model.shape != Shape.SIGNED
        return Shuffler(ranks, model.form.scale, 0, is_folded, scores)

    n, k = int(model.counts.sum()), model.counts.shape[1]
    if model.has_many_groups:
        return Offer(n * costs.SHUFFLED, shuffler)
    cells = np.count_nonzero(model.counts) / len(model.counts)
    limbs = model.scores.values.shape[1] * (1 if model.scores.rational else 3)
    lanes = 1 + (model.scores.sizes.max() > MAX_NARROW_BLOCK)
    dealing = costs.DRAW_OPERATION * lanes * (n * (5 + (cells - 1) * (limbs + 2)))
    n_sums = k * limbs + 2 * max(0, model.n_coordinates - k * limbs)
    return Offer(dealing + costs.DRAW_SUM * n_sums, lambda: _in_lanes(model))


def _deal_signed_ranks(model: SignedRankPairs) -> Offer:
    seconds = model.counts.size * costs.SHUFFLED + len(model.places) * costs.SIGNED_DIFFERENCE
    return Offer(seconds, lambda: BlockShuffler(model))


def _shuffle(model: Model) -> Offer | None:
    return None if model.own_methods else Offer(seconds_each(model), lambda: ShuffleSampler(model))


# The first of these that serves a statistic is its usual sampler.
DEALERS: tuple[Engine[Offer], ...] = (
    Engine("equal odds", EqualOdds, equal_odds.offer_draws),
    Engine("lanes", ScoreModel, _deal_scores),
    Engine("lanes", PathModel, _deal_walk),
    Engine("signed ranks", SignedRankPairs, _deal_signed_ranks),
    Engine("shuffles", Model, _shuffle),
)
# These suit large designs.
RIVALS: tuple[Engine[Offer], ...] = (
    Engine("labels", ScoreModel, labels.offer_scores),
    Engine("labels", PathModel, labels.offer_walk),
    Engine("block counts", ScoreModel, block_counts.offer),
    Engine("tables", Tallied, tables.offer),
    Engine("tables", TableModel, tables.offer),
    Engine("strata", Summed, lambda model: of_strata.offer(model, seconds_per_draw, sampler_of)),
)
LEAST_GAIN = 2  # A rival must gain this, as dealing is overestimated where blocks are looked up.


def _offers(
    engines: Iterable[Engine[Offer]], model: Model
) -> Iterator[tuple[float, Engine[Offer]]]:
    return ((offer.seconds, engine) for engine in engines if (offer := engine.offer(model)))


@cached_on_record
def _choice(model: Model) -> tuple[float, Engine[Offer]]:
    """An offer would keep its model alive, so only its maker is remembered."""
    if (usual := next(_offers(DEALERS, model), None)) is None:
        raise DeclinedError(NO_ONE_LAW)
    best = min(_offers(RIVALS, model), key=lambda offer: offer[0], default=usual)
    return best if best[0] * LEAST_GAIN < usual[0] else usual


def seconds_per_draw(model: Model) -> float:
    return _choice(model)[0]


def sampler_of(model: Model) -> AnySampler:
    offer = _choice(model)[1].offer(model)
    assert offer is not None
    return offer.build()
