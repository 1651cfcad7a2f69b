"""A critical value from the inverted transform: move a thin shell until it holds the answer.

When the error range leaves in doubt whether a value's tail is at most alpha, the next value is
taken. So the true size never exceeds alpha.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import DeclinedError
from ...statistics.base import Model
from ..law import Atoms, Cut
from .characteristic import Spectrum

SHELL_POINTS = 5e4  # about ten milliseconds of listing
WIDEST_SHELL = 0.3  # as a part of the threshold
MAX_STEPS = 60
SLOPES = 0.2, 5  # the secant is trusted within a factor of 5 of the limit law's own slope


class Shell(NamedTuple):
    """The attainable values between two thresholds."""

    atoms: Atoms
    tail: float  # from the lower threshold on
    error: float  # of any tail in it
    noise: float  # a bound on the error of one point's mass

    @property
    def beyond(self) -> float:
        return self.tail - float(self.atoms.masses.sum())

    def cut(self, alpha: float) -> Cut | None:
        """Return None unless the critical value and the one before it stand out from the noise."""
        values, masses, n_merged = self.atoms
        tails = self.tail - (np.cumsum(masses) - masses)
        real = masses > self.noise * np.sqrt(n_merged)
        values, masses, tails = values[real], masses[real], tails[real]
        first = int((tails + self.error > alpha).sum())  # the first value that is surely safe
        if first == 0 or (first == len(values) and self.beyond >= 2 * self.error):
            return None
        boundary, atom = values[first - 1], masses[first - 1]
        if first == len(values):  # nothing lies beyond but noise
            cut = Cut.counted(alpha, math.inf, 0.0, boundary, atom)
            return cut._replace(interval=(0.0, 3 * self.error))
        size = float(tails[first])
        cut = Cut.counted(alpha, values[first], size, boundary, atom)
        return cut._replace(interval=(max(0.0, size - self.error), size + self.error))


class Secant:
    """Proposes thresholds. The true quantile is nearly a straight line in the limit's quantile."""

    def __init__(self, target: float):
        self.target, self.low, self.high = target, -math.inf, math.inf
        self.last: tuple[float, float] | None = None

    def next(self, t: float, quantile: float, too_low: bool, least_step: float) -> float:
        """Return the next guess, after t proved to be the limit's `quantile`."""
        self.low, self.high = (t, self.high) if too_low else (self.low, t)
        last_t, last_quantile = self.last or (t, quantile)
        slope = (t - last_t) / (quantile - last_quantile) if quantile != last_quantile else 1.0
        self.last = t, quantile
        proposal = t + float(np.clip(slope, *SLOPES)) * (self.target - quantile)
        if self.low < proposal < self.high:
            return proposal
        if math.isfinite(self.high - self.low):
            return (self.low + self.high) / 2
        return t + least_step if too_low else t - least_step


def _half_width(model: Model, spectrum: Spectrum, t: float) -> float:
    """Size a shell to have as many points as the region has rows, which adds little to a sweep."""
    (low, high), d = spectrum.extents(t), spectrum.d
    n_points = float(np.prod(high - low + 1.0)) / 2 ** (d / 2)  # a ball's part of its box
    wanted = max(SHELL_POINTS, n_points ** (1 - 1 / d))
    return (abs(t) + model.sd) * min(WIDEST_SHELL, wanted / n_points / d)


def find_cut(
    model: Model, spectrum: Spectrum, shell_of: Callable[[float, float], Shell], alpha: float
) -> Cut:
    t = model.limit.isf(alpha)
    half, secant = _half_width(model, spectrum, t), Secant(t)
    for _ in range(MAX_STEPS):
        shell = shell_of(t - half, t + half)
        safe = alpha - shell.error
        if shell.tail > safe >= shell.beyond:
            if cut := shell.cut(alpha):
                return cut
            half *= 2
        else:
            middle = min(max((shell.tail + shell.beyond) / 2, shell.error), 1 - 1e-9)
            t = secant.next(t, model.limit.isf(middle), shell.beyond > safe, 2 * half)
    raise DeclinedError(f"it cannot resolve the attainable values near the level {alpha:g}")
