"""Samplers for one large block, which give each observation a byte. The kernel has the method.

Dealing spends a 32-bit lane on an observation, and so takes about four times as long.
"""

import math

import numpy as np

from ...kernels.sampling import labels as kernel
from ...kernels.sampling.labels import COLUMNS, ROWS
from ...statistics.score_model import ScoreModel
from ...statistics.tallied import Tallied
from ...statistics.tallies.path_model import PathModel, Rule
from .. import costs
from .tallied import Offer, TallySampler, aligned

TILE = ROWS * COLUMNS
N_LABELS = 256
LEAST_WIDTH = 2  # labels of a group; the last group loses one to the pad
STREAM_BYTES = 4 << 20  # of labels: enough draws to share the reading of the scores


def _widths(sizes: np.ndarray) -> np.ndarray:
    """Return each group's labels, by D'Hondt's rule, for the least relative surplus."""
    quotients = np.arange(LEAST_WIDTH + 1, N_LABELS + 1) / sizes[:, None]
    granted = np.argsort(quotients, None, "stable")[: N_LABELS - LEAST_WIDTH * len(sizes)]
    return LEAST_WIDTH + np.bincount(granted // quotients.shape[1], minlength=len(sizes))


def _seconds_to_mend(sizes: np.ndarray, n_places: int) -> float:
    """A pick finds a member of group j with chance n_j / n_places, and all are sought at once."""
    drawn = sizes.sum() * _widths(sizes) / N_LABELS + np.sqrt(sizes)
    n_picks, n_moves = n_places * math.log((drawn / sizes).max()), (drawn - sizes).clip(0).sum()
    return n_picks * costs.LABEL_PICK + float(n_moves) * len(sizes) * costs.LABEL_SCAN


def _full_columns(n: int) -> np.ndarray:
    return np.diff(np.append(np.arange(0, n, ROWS), n))


def _whole_tiles(of_columns: np.ndarray) -> np.ndarray:
    return np.pad(of_columns, (0, -len(of_columns) % COLUMNS))


class Labels(TallySampler):
    def __init__(self, model: Tallied, lengths: np.ndarray):
        """`lengths` has the observations in each column."""
        super().__init__(model)
        self.sizes = model.counts[0].astype(np.int64)
        self.cuts = np.append(0, np.cumsum(_widths(self.sizes))).clip(0, N_LABELS - 1)
        self.cuts = (self.cuts - N_LABELS // 2).astype(np.int8)
        self.lengths = _whole_tiles(lengths)
        self.last = (self.lengths - 1).astype(np.int8).reshape(-1, COLUMNS)
        self.stream_length = max(1, STREAM_BYTES // (len(self.last) * TILE))

    def tiled(self, of_observations: np.ndarray) -> np.ndarray:
        """Return bytes in rank order, as tiles × labels."""
        tiles = aligned((len(self.last), ROWS, COLUMNS), np.uint8)
        tiles.transpose(0, 2, 1)[np.arange(ROWS) <= self.last[..., None]] = of_observations
        return tiles.reshape(-1, TILE)

    def arrange(self, isa: int, key: np.ndarray, stream: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the labels, and how many of each column are below each cut."""
        labels = aligned((self.stream_length, len(self.last), TILE), np.int8, np.empty)
        below = np.empty((self.stream_length, len(self.cuts), len(self.lengths)), np.uint8)
        below[:, 0], below[:, -1] = 0, self.lengths
        kernel.arrange(isa, key, stream, self.sizes, self.cuts, self.last, labels, below)
        return labels, below


def _bases_and_limbs(values: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """Return each column's least scores, and the score and shift of each byte of the rest."""
    firsts = np.arange(0, len(values), ROWS)
    bases = np.minimum.reduceat(values, firsts)
    spans = (np.maximum.reduceat(values, firsts) - bases).max(0).tolist()
    return bases, [(j, at) for j, span in enumerate(spans) for at in range(0, span.bit_length(), 8)]


class ScoreLabels(Labels):
    """Partial results may wrap around, but the sums themselves fit."""

    def __init__(self, model: ScoreModel):
        values, lengths = model.scores.values, _full_columns(len(model.scores.values))
        super().__init__(model, lengths)
        bases, limbs = _bases_and_limbs(values)
        rests = values - np.repeat(bases, lengths, axis=0)
        self.bases, self.whole = bases.T.astype(np.uint64, "C"), model.scores.totals[0]
        self.limbs = aligned((len(self.last), len(limbs), TILE), np.uint8)
        self.worth = np.zeros((len(limbs), values.shape[1]), np.int64)
        for index, (j, shift) in enumerate(limbs):
            self.limbs[:, index] = self.tiled((rests[:, j] >> shift).astype(np.uint8))
            self.worth[index, j] = 1 << shift
        # Flipping a byte x adds 255 - 2 x.
        self.flip_base = self.limbs.sum((0, 2), np.int64) + 255 * self.sizes.cumsum()[:-1, None]

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        labels, below = self.arrange(isa, key, stream)
        flipped = np.zeros((len(labels), *self.flip_base.shape), np.int64)
        if len(self.worth):
            kernel.sum_limbs(isa, labels, self.cuts, self.limbs, flipped)
        up_to = np.empty((len(labels), len(self.sizes), len(self.whole)), np.int64)
        up_to[:, :-1], up_to[:, -1] = (self.flip_base - flipped) // 2 @ self.worth, self.whole
        kernel.sum_bases(isa, below, self.bases, up_to.view(np.uint64))
        return np.diff(up_to, axis=1, prepend=0)


class MedianLabels(Labels):
    def __init__(self, model: PathModel):
        self.run_stops = np.cumsum(model.runs, dtype=np.int64)
        self.pairs = np.ascontiguousarray(model.pairs, np.int64)
        super().__init__(model, _full_columns(self.run_stops[-1]))

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        labels, below = self.arrange(isa, key, stream)
        tallies = np.zeros((len(labels), len(self.pairs)), np.int64)
        kernel.count_to_medians(labels, below, self.cuts, self.run_stops, self.pairs, tallies)
        return tallies


class ConcordanceLabels(Labels):
    def __init__(self, model: PathModel):
        stops = np.cumsum(model.runs)
        run_start = np.append(np.repeat(stops - model.runs, model.runs), n := int(stops[-1]))
        edges = [0]  # a column holds as many whole runs as fit, or else a part of one
        while (first := edges[-1]) < n:
            stop = int(run_start[min(first + ROWS, n)])
            if stop <= first:
                stop = first + ROWS
            elif run_start[first] < first:
                stop = int(stops[stops.searchsorted(first, "right")])
            edges.append(stop)
        firsts, lengths = np.array(edges[:-1]), np.diff(edges)
        super().__init__(model, lengths)
        self.run_rows = self.tiled((run_start[:n] - np.repeat(firsts, lengths)).clip(0))
        self.opens_run = _whole_tiles(run_start[firsts] == firsts).view(np.uint8)
        # Twice J is the pairs from different groups, plus Kendall's S. To that, an observation adds
        # the kernel's C[g - 1] + C[g], less all the members of earlier runs.
        self.base = (n * n - int(self.sizes @ self.sizes)) // 2 - int(run_start[:n].sum())

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        labels, below = self.arrange(isa, key, stream)
        sums = np.zeros(len(labels), np.int64)
        kernel.sum_earlier(isa, labels, below, self.cuts, self.run_rows, self.opens_run, sums)
        return (self.base + sums)[:, None]


def _seconds(model: Tallied, operations: float) -> float:
    """The whole numbers in the estimates count the kernel's vector operations for one place."""
    sizes = model.counts[0]
    n_places = math.ceil(int(sizes.sum()) / TILE) * TILE
    labelling = n_places * (16 + 2 * (len(sizes) - 1) + operations) * costs.LABEL_OPERATION
    return labelling + _seconds_to_mend(sizes, n_places)


def _fits(counts: np.ndarray) -> bool:
    is_one_way = len(counts) == 1 and 1 < counts.shape[1] <= N_LABELS // LEAST_WIDTH
    return is_one_way and TILE <= counts.sum() < 2**30


def offer_scores(model: ScoreModel) -> Offer | None:
    if not _fits(model.counts):
        return None
    n_limbs, k = len(_bases_and_limbs(model.scores.values)[1]), model.counts.shape[1]
    return Offer(_seconds(model, (k - 1) * (2 + 3 * n_limbs)), lambda: ScoreLabels(model))


def offer_walk(model: PathModel) -> Offer | None:
    k = model.counts.shape[1]
    if not _fits(model.counts) or model.rule not in (Rule.ALL_PAIRS, Rule.MEDIAN):
        return None
    if model.rule == Rule.ALL_PAIRS:
        return Offer(_seconds(model, 10 * k), lambda: ConcordanceLabels(model))
    searches = len(model.pairs) * math.log2(2 * len(model.runs)) * ROWS * costs.LABEL_SCAN
    return Offer(_seconds(model, k) + searches, lambda: MedianLabels(model))
