"""The path engine, for Jonckheere's statistic and the median contrast."""

import math

import numpy as np

from ..kernels.walk import Walk
from ..model.path_model import PathModel, Rule
from ..runtime import Runtime
from .block_sums import MAX_GROUPS, SECONDS_PER_EDGE, finish_walk
from .cloud import BYTES_PER_OUTCOME, CloudLaw
from .law import Law, Model, Plan
from .line import SECONDS_PER_ADD, LineLaw, Part, Totals, convolve, trim
from .moves import count_vectors, list_shares, rescale, weigh_shares
from .tables import advance, bytes_per_row
from .two_sample import SubsetSums

MAX_RUNS = 100_000


class Layers:
    """How many vectors of counts and edges each step has, and how far its totals can range."""

    def __init__(self, model: PathModel):
        sizes, runs = model.counts[0], model.runs
        self.model, vectors, dealt = model, count_vectors(sizes), np.cumsum(runs)
        self.vectors = vectors[dealt]
        self.edges = vectors[dealt - runs] * np.minimum(vectors[runs], self.vectors)
        self.share = dealt / dealt[-1]

    def pair_ranges(self) -> np.ndarray:
        """Steps × pairs: how far M_ij can vary at given counts, for the longest run so far."""
        model = self.model
        first, second = model.counts[0][model.pairs[:, :2].T]
        full = np.minimum(first, np.minimum(first, second) + model.runs.max() - 1)
        # At given counts it varies only once the pair is past its median.
        return np.clip(2 * self.share - 0.8, 0.05, 1)[:, None] * full

    def dense_cost(self, coefficients: np.ndarray) -> tuple[float, float]:
        sizes = self.model.counts[0].astype(float)
        if self.model.rule == Rule.JONCKHEERE:
            widths = 1 + (sizes.sum() ** 2 - sizes @ sizes) * self.share**2
        else:
            widths = 1 + 1.5 * self.pair_ranges() @ abs(coefficients)
        per_edge = SECONDS_PER_EDGE + 1e-8 * len(coefficients)
        seconds = self.edges @ (widths * SECONDS_PER_ADD * 2 + per_edge) + 8e-6 * len(widths)
        index = 100 * math.prod((sizes + 1).tolist()) / (sizes.max() + 1)
        return seconds + 2e-4, index + 24 * (self.vectors * widths).max() + 80 * widths[-1]


def find_layers(model: Model) -> Layers | None:
    if (
        isinstance(model, PathModel)
        and model.counts.shape[1] <= MAX_GROUPS
        and len(model.runs) * max(1, len(model.pairs) / 20) <= MAX_RUNS
    ):
        return Layers(model)
    return None


def walk_totals(model: PathModel, coefficients: np.ndarray, unit: int, run: Runtime) -> Totals:
    sizes = model.counts[0]
    walk = Walk(run.isa, sizes, model.rule, coefficients, model.pairs, run.check)
    return Totals([Part(*finish_walk(walk, sizes, model.runs, 0 * model.runs))], 0, unit)


def plan_dense(model: Model) -> Plan | None:
    if (layers := find_layers(model)) is None:
        return None
    path = layers.model
    return Plan(
        "path",
        *layers.dense_cost(path.coefficients),
        lambda run: LineLaw(model, walk_totals(path, path.coefficients, 1, run)),
    )


def plan_sparse(model: Model) -> Plan | None:
    """For weights so far apart, or irrational, that most totals in their range cannot occur."""
    if (layers := find_layers(model)) is None or layers.model.rule != Rule.MEDIAN:
        return None
    path, sizes = layers.model, model.counts[0]
    k = len(sizes)
    totals = np.exp(np.minimum(np.log1p(layers.pair_ranges()).sum(1), 200))
    totals = np.minimum(
        totals, np.exp(np.minimum(np.cumsum(np.log(k) * path.runs), 200)) / layers.vectors + 1
    )

    def build(run: Runtime) -> Law:
        rows, masses = np.zeros((1, k + 1), np.int64), np.ones(1)
        for length in path.runs.tolist():
            shares = list_shares(length, sizes)
            rows, masses = advance(
                rows,
                masses,
                np.pad(shares, ((0, 0), (0, 1))),
                weigh_shares(shares, sizes, path.countable),
                np.array([0 * sizes, sizes]),
                np.full(k, -1),
                run,
                path=(path.rule, path.coefficients, path.pairs),
            )
            masses = masses if path.countable else rescale(masses)
        return CloudLaw(model, path.of_totals(rows[:, -1]), masses)

    return Plan(
        "path",
        float(layers.edges @ totals) * 3e-8 + 6e-5 * len(totals),
        (layers.vectors * totals).max() * (bytes_per_row(k + 1) + BYTES_PER_OUTCOME),
        build,
    )


def plan_untied(model: Model) -> Plan | None:
    """Without ties, J adds independent Mann-Whitney counts: each group against the earlier."""
    if not (
        isinstance(model, PathModel)
        and model.rule == Rule.JONCKHEERE
        and len(model.runs) == model.counts.sum() <= 20_000
    ):
        return None
    sizes = np.sort(model.counts[0])[::-1]
    terms = [
        SubsetSums(np.arange(pooled), size, split=False)
        for pooled, size in zip(np.cumsum(sizes)[1:], sizes[1:].tolist(), strict=True)
    ]
    widths = (np.cumsum(sizes)[:-1] * sizes[1:] + 1).astype(float)

    def build(run: Runtime) -> Law:
        start, halves = 0, [np.ones(1), np.ones(1)]
        for term in terms:
            halves.sort(key=len)
            dropped, masses = trim(term.parts(run)[0].a.copy(), model.countable)
            more, halves[0] = trim(convolve(masses, halves[0], 1, run), model.countable)
            start += dropped + more
        return LineLaw(model, Totals([Part(start, halves[0], halves[1])], 0, 2))

    joining = widths.sum() ** 2 / 4 * SECONDS_PER_ADD * (len(terms) > 2)
    return Plan(
        "lattice",
        sum(term.seconds + 1e-4 for term in terms) + joining,
        max(term.memory for term in terms) + 100 * widths.sum(),
        build,
    )
