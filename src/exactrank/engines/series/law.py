"""The law of Σ S_j² / n_j from twelve exact moments and the lattice of its sums.

Idea. jacobi.py gives a smooth tail. The sums lie on a lattice, each point of which has the smooth
density's mass. Summing by parts, the tail loses that density times the excess of lattice points in
the threshold's ball, and gains its slope times the excess's integral. lattice_points.py counts them
for equal groups without ties.

The range is an estimate. It adds the last terms of the series to what lumps in the scores can do.
Those terms alone would mislead: on lumpy data they shrink while the answer stays wrong. A frequency
at which the scores' characteristic function returns acts as a lattice of that wavelength, and moves
the tail by about the mass of one step of it. bench/series_study.py sets the factors.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...errors import DeclinedError
from ...statistics.base import Model
from ...statistics.moments import blocks_of, exact_moments, is_sum_of_squares
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from ..cache import LAWS, key_of
from ..law import Cut, Law, Tail
from . import lattice_points
from .jacobi import JacobiSeries

N_MOMENTS, N_LAST_TERMS = 12, 4
OF_TERMS, OF_LUMPS, OF_COUNTED = 3.0, 3.0, 0.1
# Up to the first of these groups, counts show that the lattice leaves the last factor's share of a
# step as error. With more, the whole step is allowed. The study goes no further than the second.
MOST_FITTED, MOST_STUDIED = 6, 100
ROUNDING = 1e-11  # This is relative, and covers SciPy's beta functions for large parameters.
WIDEST = 0.05  # An answer with a larger relative error is declined.
# Frequencies are in units of 1 / sd. The central peak of smooth scores ends before the first.
CENTRAL_WIDTH, FREQUENCY_STEP, N_FREQUENCIES = 3.5, 0.25, 4000
MAX_OBSERVATIONS, MAX_KINDS, MAX_SIZES = 50_000, 60, 30  # Past these the moments take seconds.
MAX_TRANSFORMED = 8e6  # Counting lattice points then takes about 0.12 s.
FEWEST_OBSERVATIONS = 12
LEAST_STUDIED = 5e-5  # Below this p-value, `auto` does not rely on the range.
ESTIMATED = "The series' error range is an estimate, not a proven bound."


def _are_ranks(scores: np.ndarray, repeats: np.ndarray) -> bool:
    """Tell whether the scores are consecutive steps, each taken once, or twice as Ansari's are.

    The sums of a few scores that each repeat often cannot reach most of their lattice.
    """
    is_even = repeats.min() == repeats.max() <= 2 and np.ptp(scores) < len(scores) - 0.5
    return bool(is_even and len(scores) > repeats.max() + (repeats.max() > 1))


class SeriesLaw(Law):
    def __init__(self, model: ScoreModel):
        self.model, self.k = model, model.counts.shape[1]
        blocks = blocks_of(model.scores)[0] if model.counts.sum() <= MAX_OBSERVATIONS else []
        n_sizes = len(set(model.counts[0].tolist()))
        if not 0 < len(blocks) <= MAX_KINDS or n_sizes > MAX_SIZES:
            raise DeclinedError("the moments of this design would take too long; use method='auto'")
        self.greatest = int(model.counts.sum()) - len(model.counts)
        heights = [
            [a - least for a in block.scores] for block in blocks for least in [min(block.scores)]
        ]
        step = math.gcd(*(a for height in heights for a in height))
        self.kinds = [
            (np.array([a / step for a in block.scores]), np.array([*block.scores.values()]), block)
            for block in blocks
        ]
        squares = sum(block.repeats * float(n @ a**2) for a, n, block in self.kinds)
        self.sd = math.sqrt(squares / model.counts.sum())
        # In a group of the least size, Q is this times the square of its sum.
        self.cell = int(model.counts.min())
        self.unit = (int(model.counts[0].sum()) - 1) / (self.cell * squares)
        self.has_lattice = n_sizes == 1 and all(_are_ranks(a, n) for a, n, _ in self.kinds)
        self.total = (
            sum(-min(block.scores) * sum(block.cells) * block.repeats for block in blocks) // step
        )

    @functools.cached_property
    def series(self) -> JacobiSeries:
        key = key_of(self.model, "moments")
        if not (key and (moments := LAWS.get(key))):
            moments = exact_moments(self.model, N_MOMENTS)
            if key:
                LAWS.put(key, moments, 20_000)
        assert moments and moments[1] == Fraction(self.k - 1)
        return JacobiSeries(moments, self.greatest)

    @functools.cached_property
    def lumps(self) -> float:
        """Return the largest lump's step in Q, times the share of the law that shows it."""
        w = FREQUENCY_STEP * np.arange(N_FREQUENCIES) / self.sd
        w = w[w < 2 * math.pi - CENTRAL_WIDTH / self.sd] if self.has_lattice else w
        # A lump's step falls as the square of its frequency, so many scores need only the low ones.
        w = w[: max(100, 400_000 // len(self.model.runs))]
        logs = np.zeros(len(w))
        for a, n, block in self.kinds:
            modulus = abs(np.exp(1j * np.outer(w, a)) @ n) / n.sum()
            logs += self.cell * block.repeats * np.log(modulus.clip(1e-300))
        # A peak can be narrower than the grid, but its logarithm is close to a parabola.
        peaks = 1 + np.flatnonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:]))
        rise, fall = logs[peaks] - logs[peaks - 1], logs[peaks] - logs[peaks + 1]
        logs[peaks] += np.minimum((rise - fall) ** 2 / (8 * (rise + fall)), -logs[peaks])
        # Scores in two clusters have their first peak within the central width.
        is_lump = w * self.sd >= CENTRAL_WIDTH
        is_lump[peaks] = True
        steps = np.exp(logs[is_lump]) * (2 * math.pi / w[is_lump]) ** 2
        unseen = 0.0 if self.has_lattice else min(2 * math.pi / w[-1], self._finest()) ** 2
        return 2 * self.unit * float(np.max(steps, initial=unseen))

    def _finest(self) -> float:
        """Return the usual gap between neighbouring scores."""
        return max(float(np.median(np.diff(np.sort(a)))) for a, _, _ in self.kinds)

    def _next_shell(self, t: float) -> tuple[int, float]:
        """Return the number of the lattice's values below t, and the first from t on."""
        least = lattice_points.least(self.k, self.total)
        n_inside = max(1, math.ceil(((t - self.model.tolerance(t)) / self.unit - least) / 2))
        return n_inside, self.unit * (least + 2 * n_inside)

    def _on_lattice(self, t: float) -> tuple[float, float, float]:
        """Return P(Q >= t), P(Q = t), and the part of one step's mass that is left as error."""
        k, (n_inside, q) = self.k, self._next_shell(t)
        if q >= self.greatest * (1 - 1e-6):
            return 0.0, 0.0, 0.0
        n_shells = int(1.25 ** math.ceil(math.log(n_inside + 2, 1.25))) + 1  # Near ones share it.
        density, smooth = self.series.density(q), float(self.series.terms(q).sum())
        is_attained = q <= t + self.model.tolerance(t)
        if lattice_points.work(k, n_shells) > MAX_TRANSFORMED:
            mass = 2 * self.unit * density
            return smooth + mass / 2, mass * is_attained, 1.0
        excess, integral, on_it = lattice_points.excess(k, self.total, n_inside, n_shells)
        # The density of a point is that of Q over the volume that a unit of Q adds.
        step = 1e-6 * q
        slope = (density - self.series.density(q - step)) / step - density * (k - 3) / (2 * q)
        tail = smooth - self.unit * (density * excess - self.unit * slope * integral)
        left = OF_COUNTED * q / self.greatest * 2.0 ** ((5 - k) / 2) if k <= MOST_FITTED else 1.0
        return tail, self.unit * density * on_it * is_attained, left

    def estimate(self, t: float) -> tuple[float, float, float]:
        """Return P(Q >= t), P(Q = t), and the error, for 0 < t < G."""
        terms, density = self.series.terms(t), abs(self.series.density(t))
        p, atom, left = self._on_lattice(t) if self.has_lattice else (float(terms.sum()), 0.0, 0.0)
        # The excess of a lattice's points swings more widely in few dimensions.
        # No scores are taken to have more steps than ranks have.
        n_steps = t * min(1 / self.unit, self.cell * self.greatest**2 / 12)
        swing = max(1.0, n_steps ** {3: 0.25, 4: 0.125}.get(self.k, 0)) * max(1, t / 10)
        near = (self.series.terms(t * x)[-N_LAST_TERMS:] for x in (0.95, 1))
        error = OF_TERMS * max(float(abs(last).sum()) for last in near) + ROUNDING * p
        return p, atom, error + density * swing * (OF_LUMPS * self.lumps + left * 2 * self.unit)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        if t <= self.model.tolerance(t):
            return Tail(1.0, 1.0, 0.0, (1.0, 1.0), error_kind="estimated")
        p, atom, error = self.estimate(t) if t < self.greatest else (0.0, 0.0, 0.0)
        if not error < WIDEST * p:
            raise DeclinedError(
                "the series cannot be trusted here: the data are lumpy or few, or the tail is too "
                "far. Use method='auto'"
            )
        p = min(p, 1.0)
        above, ends = p - atom, (p - error, min(1.0, p + error))
        midp = p - atom / 2
        return Tail(p, above, 1 - above, ends, midp, note=ESTIMATED, error_kind="estimated")

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """Return the least value on a fine grid whose whole range lies below alpha."""
        low, high = 0.0, self.model.limit.isf(alpha)
        while (tail := self.tail(high, run)).high > alpha:
            low, high = high, 1.05 * high
        while high - low > 1e-9 * high:
            if (tried := self.tail(middle := (low + high) / 2, run)).high > alpha:
                low = middle
            else:
                high, tail = middle, tried
        if not self.has_lattice:
            return Cut.safe(high, tail)
        value = self._next_shell(high)[1]
        boundary = value - 2 * self.unit
        atom = self.estimate(boundary)[1]
        gamma = min(1.0, (alpha - tail.at_least) / atom) if atom > ROUNDING * alpha else 0.0
        return Cut(value, tail.at_least, boundary, gamma, tail.interval)


class Contender(Law):
    """The series under `auto`, which gives way where its range is wider than a rival's."""

    def __init__(self, law: SeriesLaw, most: Callable[[float], float]):
        self.law, self.most = law, most

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        # The limit law shows, before any moment is found, whether the lumps alone are too much.
        limit = self.law.model.limit
        rough, lumpy = limit.sf(t), limit.sf(t) - limit.sf(t + OF_LUMPS * self.law.lumps)
        if rough >= LEAST_STUDIED and lumpy <= self.most(rough):
            tail = self.law.tail(t, run)
            if tail.low >= LEAST_STUDIED and tail.high - tail.low <= self.most(tail.at_least):
                return tail
        raise DeclinedError("another method is closer")

    def cut(self, alpha: float, run: Runtime) -> Cut:
        self.tail(self.law.model.limit.isf(alpha), run)
        self.tail((cut := self.law.cut(alpha, run)).value, run)
        return cut

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        raise DeclinedError("the series lists no values")


def law_of(model: Model) -> SeriesLaw:
    if not is_sum_of_squares(model):
        raise DeclinedError(
            "method='series' needs the chi-square statistic of one score, for three or more "
            "groups, in one block or in complete blocks. Use method='auto'"
        )
    assert isinstance(model, ScoreModel)
    if model.counts.sum() < FEWEST_OBSERVATIONS:
        raise DeclinedError("this design is too small for a series; use method='exact'")
    if model.counts.shape[1] > MOST_STUDIED:
        raise DeclinedError(
            f"the series' range has been checked for up to {MOST_STUDIED} groups; use method='auto'"
        )
    return SeriesLaw(model)
