"""The Monte Carlo law.

Idea. Draw arrangements uniformly and count those that reach the observed statistic. Counting the
observed one too, (hits + 1) / (draws + 1), makes the p-value valid for any number of draws
(Phipson and Smyth 2010). The interval is Clopper and Pearson's (1934).

Invariants. A seed names an endless sequence of draws, which come in numbered streams. Neither the
threads nor the vector width changes it, and every question to one law sees the same draws.

Rounding. Every sampler adds whole numbers. A draw within the model's tolerance of a threshold
equals it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrik, betainc, betaincinv

from ...errors import TooLargeError
from ...statistics.base import Model
from ...system.runtime import Runtime, ranges
from .. import costs
from ..law import Cut, Law, Tail, cut_table, merge_atoms
from .samplers import sampler_of, seconds_per_draw

CONFIDENCE = 0.99
DEFAULT_DRAWS = (999_999, 99_999, 9_999)  # the most of these that DEFAULT_SECONDS allow
DEFAULT_SECONDS = 3.0
SHORTEST_TASK, LONGEST_TASK = 0.002, 0.02  # seconds
TASKS_AT_ONCE, CELLS_AT_ONCE = 4096, 2**17
BYTES_PER_DRAW = 64  # to sort and merge a table of them
MAX_KEPT_DRAWS = 2e7  # past this, drawing them again is quicker than sorting them


class Hits(NamedTuple):
    at_least: int
    above: int


def default_draws(model: Model) -> int:
    seconds = seconds_per_draw(model)
    return next((n for n in DEFAULT_DRAWS if n * seconds <= DEFAULT_SECONDS), DEFAULT_DRAWS[-1])


def _share_with_tail(hits: int, n: int, chance: float) -> float:
    """Return the p at which n draws give `hits` or more with this chance.

    SciPy's inverse of the incomplete beta function fails for some large n, so the function itself
    checks it. Otherwise the root is sought on the logarithm, between 1 and a p that is too small
    by Markov's inequality.
    """

    def excess(p: float) -> float:
        return float(betainc(hits, n - hits + 1, p)) - chance

    p = float(betaincinv(hits, n - hits + 1, chance))
    if abs(excess(p)) < 1e-6 * min(chance, 1 - chance):
        return p
    from scipy.optimize import brentq

    least = math.log(chance * hits / n / 2)
    return math.exp(brentq(lambda log: excess(math.exp(log)), least, 0, xtol=1e-15))


def clopper_pearson(hits: int, n: int) -> tuple[float, float]:
    risk = (1 - CONFIDENCE) / 2
    return (
        _share_with_tail(hits, n, risk) if hits else 0.0,
        _share_with_tail(hits + 1, n, 1 - risk) if hits < n else 1.0,
    )


def sampling_width(p: float, n_draws: int) -> float:
    low, high = clopper_pearson(round(min(max(p, 0), 1) * n_draws), n_draws)
    return high - low


class Draws:
    """The endless sequence of random values of a statistic that a seed determines."""

    def __init__(self, model: Model, seed: int):
        self.model, self.sampler = model, sampler_of(model) if model.sd else None
        self.key = np.random.SeedSequence(seed).generate_state(2, np.uint64)

    def draw(
        self, n: int, run: Runtime, band: tuple[float, float] = (0, 0), **outputs: Any
    ) -> Hits:
        """Count the draws that reach the band, and those that pass it."""
        assert self.sampler is not None
        each, stream = seconds_per_draw(self.model), self.sampler.stream_length
        task_seconds = max(SHORTEST_TASK, min(LONGEST_TASK, n * each / 64))
        step = stream * math.ceil(task_seconds / each / stream)
        draw = functools.partial(self.sampler.draw, run.isa, self.key, **outputs)
        at_least = above = 0
        run.expect(n * each)
        for first, stop in ranges(0, n, step * TASKS_AT_ONCE):
            tasks = [(*task, *band) for task in ranges(first, stop, step)]
            for hits, higher in run.map(draw, tasks, (stop - first) * each, self.model.calls_back):
                at_least, above = at_least + hits, above + higher
        return Hits(at_least, above)

    def count(self, n: int, t: float, run: Runtime) -> Hits:
        """Count the hits among the first n draws."""
        slack = self.model.tolerance(t)
        if self.sampler is None:
            value = self.model.constant_value()
            return Hits(n * (value >= t - slack), n * (value > t + slack))
        return self.draw(n, run, (t - slack, t + slack))

    def values(self, n: int, run: Runtime) -> np.ndarray:
        _check_room(n, 1, run)
        if self.sampler is None:
            return np.full(n, self.model.constant_value())
        values = np.empty(n)
        self.draw(n, run, values=values)
        return values

    def coordinates(self, n: int, run: Runtime) -> np.ndarray:
        """Return the same draws before the reducer: draws × coordinates."""
        _check_room(n, self.model.n_coordinates, run)
        coordinates = np.zeros((self.model.n_coordinates, n))
        if self.sampler is not None:
            self.draw(n, run, coordinates=coordinates)
        return coordinates.T

    def summed(self, count: Callable[[np.ndarray], np.ndarray], n: int, run: Runtime) -> np.ndarray:
        """Add up `count` over stretches of the same draws, each as coordinates × draws."""
        sampler = self.sampler
        assert sampler is not None
        width, stream = self.model.n_coordinates, sampler.stream_length
        each = seconds_per_draw(self.model) + width * costs.VECTOR_ADD * 4
        step = stream * max(1, int(min(CELLS_AT_ONCE / width, LONGEST_TASK / each) / stream))

        def stretch(first: int, stop: int) -> np.ndarray:
            coordinates = np.empty((width, stop - first))
            sampler.draw(run.isa, self.key, first, stop, 0, 0, None, coordinates, first)
            return count(coordinates)

        run.expect(n * each)
        waves = ranges(0, n, step * max(2, CELLS_AT_ONCE // width))
        totals = (
            sum(run.map(stretch, ranges(*wave, step), (wave[1] - wave[0]) * each)) for wave in waves
        )
        return np.asarray(sum(totals))


def _check_room(n: int, width: int, run: Runtime) -> None:
    if not run.fits(8 * n * width):
        raise TooLargeError(f"{n:,} draws do not fit in max_memory", memory=8 * n * width)


class MonteCarloLaw(Law):
    """The first question counts draws as they pass; later ones keep the same draws in a table."""

    n_draws: int
    is_sampled = True

    def __init__(self, model: Model, n_draws: int, seed: int):
        self.model, self.n_draws, self.draws = model, n_draws, Draws(model, seed)
        self._asked = False
        self._sorted: np.ndarray | None = None

    def _values(self, run: Runtime) -> np.ndarray:
        if self._sorted is None:
            if not run.fits(BYTES_PER_DRAW * self.n_draws):
                raise TooLargeError(
                    f"a table of {self.n_draws:,} draws does not fit in max_memory; "
                    "lower n_resamples",
                    memory=BYTES_PER_DRAW * self.n_draws,
                )
            values = self.draws.values(self.n_draws, run)
            values.sort()
            self._sorted = values
        return self._sorted

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        may_keep = self._asked and self.n_draws <= MAX_KEPT_DRAWS
        if may_keep and run.fits(BYTES_PER_DRAW * self.n_draws):
            values, slack = self._values(run), self.model.tolerance(t)
            hits = self.n_draws - int(values.searchsorted(t - slack))
            above = self.n_draws - int(values.searchsorted(t + slack, "right"))
        else:
            hits, above = self.draws.count(self.n_draws, t, run)
        self._asked = True
        return self.tail_of(Hits(hits, above))

    def tail_of(self, counted: Hits) -> Tail:
        hits, above = counted
        return Tail(
            (hits + 1) / (self.n_draws + 1),
            above / self.n_draws,
            1 - above / self.n_draws,
            clopper_pearson(hits, self.n_draws),
            (hits + above + 1) / 2 / (self.n_draws + 1),
            error_kind="sampled",
            is_upper_bound=not hits,
        )

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        return merge_atoms(self._values(run), np.ones(self.n_draws), self.model).table()

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """It agrees with `tail`, which counts the observed value as one more draw."""
        (support, pmf), n = self.table(run), self.n_draws
        cut = cut_table(support, pmf * (n / (n + 1)), alpha, 1 / (n + 1))
        hits = round(cut.size * (n + 1)) - 1
        sizes = (0.0, 0.0) if math.isinf(cut.value) else clopper_pearson(hits, n)
        # A tail of size alpha takes a binomial number of the draws, so the true constant lies
        # between those that cut off the fewest and the most of them.
        risk = (1 - CONFIDENCE) / 2
        most, fewest = (math.ceil(bdtrik(chance, n, alpha)) for chance in (1 - risk, risk))
        low, high = (cut_table(support, pmf, count / n).value for count in (most, fewest - 1))
        values = min(low, cut.value, float(support[-1])), max(high, cut.value)
        return cut._replace(interval=sizes, value_interval=values)
