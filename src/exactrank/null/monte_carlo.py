"""The Monte Carlo law, from the compiled sampler."""

import math

import numpy as np
from scipy.special import betaincinv

from ..errors import TooLargeError
from ..kernels.sampler import Sampler
from ..model.path_model import PathModel
from ..runtime import Runtime, ranges
from .deck import path_deck, score_deck
from .law import Cut, Law, Model, Tail, cut_table, merge_atoms

CONFIDENCE = 0.99
DEFAULT_DRAWS = (999_999, 99_999, 9_999)
DEFAULT_SECONDS = 3.0
TASK_SECONDS = 0.002
BYTES_PER_DRAW = 64


def seconds_per_draw(model: Model) -> float:
    n, k = int(model.counts.sum()), model.counts.shape[1]
    if isinstance(model, PathModel):
        return 9e-11 * (n * (k + 6) + min(len(model.runs), 200 + n / 30) * 2 * len(model.pairs))
    cells = np.count_nonzero(model.counts) / len(model.counts)
    limbs = model.scores.values.shape[1] * (1 if model.scores.rational else 3)
    lanes = 1 + (model.counts.sum(1).max() > 1024)
    return 3e-11 * lanes * n * (5 + (cells - 1) * (limbs + 2)) + 1e-10 * k * limbs


def default_draws(model: Model) -> int:
    seconds = seconds_per_draw(model)
    return next((n for n in DEFAULT_DRAWS if n * seconds <= DEFAULT_SECONDS), DEFAULT_DRAWS[-1])


def clopper_pearson(hits: int, n: int) -> tuple[float, float]:
    risk = (1 - CONFIDENCE) / 2
    return (
        float(betaincinv(hits, n - hits + 1, risk)) if hits else 0.0,
        float(betaincinv(hits + 1, n - hits, 1 - risk)) if hits < n else 1.0,
    )


def sampling_width(p: float, n_draws: int) -> float:
    low, high = clopper_pearson(round(min(max(p, 0), 1) * n_draws), n_draws)
    return high - low


class Draws:
    """The endless sequence of random values of a statistic that a seed determines."""

    def __init__(self, model: Model, seed: int):
        self.model, self.sampler = model, None
        self.key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        if model.sd:
            self.sampler = Sampler(
                path_deck(model)
                if isinstance(model, PathModel)
                else score_deck(model.informative())
            )

    def _draw(
        self, n: int, low: float, high: float, run: Runtime, values: np.ndarray | None = None
    ) -> tuple[int, int]:
        assert self.sampler is not None
        each, stream = seconds_per_draw(self.model), self.sampler.stream_length
        step = stream * math.ceil(max(TASK_SECONDS, min(0.02, n * each / 64)) / each / stream)
        at_least = above = 0
        run.expect(n * each)
        for first, stop in ranges(0, n, step * 4096):
            tasks = [
                (run.isa, self.key, *task, low, high, values) for task in ranges(first, stop, step)
            ]
            for hits, higher in run.map(self.sampler.draw, tasks, (stop - first) * each):
                at_least, above = at_least + hits, above + higher
        return at_least, above

    def count(self, n: int, t: float, run: Runtime) -> tuple[int, int]:
        """How many of the first n draws are at least t, and how many are above it."""
        slack = self.model.tolerance(t)
        if self.sampler is None:
            value = constant_value(self.model)
            return n * (value >= t - slack), n * (value > t + slack)
        return self._draw(n, t - slack, t + slack, run)

    def values(self, n: int, run: Runtime) -> np.ndarray:
        if not run.fits(8 * n):
            raise TooLargeError(f"{n:,} draws do not fit in max_memory", memory=8 * n)
        if self.sampler is None:
            return np.full(n, constant_value(self.model))
        values = np.empty(n)
        self._draw(n, 0, 0, run, values)
        return values


def constant_value(model: Model) -> float:
    """The value of a statistic that cannot vary."""
    groups = np.tile(np.arange(model.counts.shape[1]), len(model.counts))
    return float(model.statistic(np.repeat(groups, model.counts.ravel())))


class MonteCarloLaw(Law):
    """The first question counts draws as they pass; later ones keep the same draws in a table."""

    def __init__(self, model: Model, n_draws: int, seed: int):
        self.model, self.n, self.draws = model, n_draws, Draws(model, seed)
        self._asked = False
        self._sorted: np.ndarray | None = None

    def _values(self, run: Runtime) -> np.ndarray:
        if self._sorted is None:
            if not run.fits(BYTES_PER_DRAW * self.n):
                raise TooLargeError(
                    f"a table of {self.n:,} draws does not fit in max_memory; lower n_resamples",
                    memory=BYTES_PER_DRAW * self.n,
                )
            values = self.draws.values(self.n, run)
            values.sort()
            self._sorted = values
        return self._sorted

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        if self._asked and self.n <= 2e7 and run.fits(BYTES_PER_DRAW * self.n):
            values, slack = self._values(run), self.model.tolerance(t)
            hits = self.n - int(values.searchsorted(t - slack))
            above = self.n - int(values.searchsorted(t + slack, "right"))
        else:
            hits, above = self.draws.count(self.n, t, run)
        self._asked = True
        return Tail(
            (hits + 1) / (self.n + 1),
            above / self.n,
            1 - above / self.n,
            clopper_pearson(hits, self.n),
            (hits + above + 1) / 2 / (self.n + 1),
        )

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        return merge_atoms(self._values(run), np.ones(self.n), self.model)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """Agrees with `tail`, which counts the observed value as one more draw."""
        support, pmf = self.table(run)
        cut = cut_table(support, pmf * (self.n / (self.n + 1)), alpha, 1 / (self.n + 1))
        if math.isinf(cut.value):
            return cut._replace(interval=(0.0, 0.0))
        return cut._replace(interval=clopper_pearson(round(cut.size * (self.n + 1)) - 1, self.n))
