"""Tail probabilities and critical values from the inverted transform, each with its error range."""

import math

import numpy as np

from ...errors import DeclinedError
from ...model.score_model import ScoreModel
from ...runtime import Runtime
from ..law import Cut, Law, Model, Plan, Tail
from ..monte_carlo import sampling_width
from . import window
from .region import Inverse, Sweep
from .transform import Spectrum

NEAR_TAIL = 1e-4
FAR_TAIL = 1e-16  # an asymptotic p-value past which no digit can survive
CLEAR_OF_NOISE = 10  # a p-value is more than this many times its error, or only a bound
SHELL_POINTS = 5e4
REFINING_SECONDS = 1.5
MAX_STEPS = 60


def declined(reason: object) -> DeclinedError:
    return DeclinedError(f"method='spectral' declines: {reason}. Use method='auto'")


class SpectralLaw(Law):
    """Keeps one inverse, which serves all statistics up to its spectrum's reach."""

    def __init__(self, model: ScoreModel, spectrum: Spectrum, limit: float, n_draws: int):
        self.model, self.spectrum, self.limit, self.n_draws = model, spectrum, limit, n_draws
        self._inverse: Inverse | None = None

    def _sweep(self, lower: float, upper: float, run: Runtime) -> Sweep:
        if upper > self.spectrum.reach:  # a far tail needs a longer period
            far = max(upper, 1.001 * self.model.limit.isf(FAR_TAIL))
            self.spectrum, self._inverse = _spectrum(self.model, far), None
        if self._inverse is None:
            building = _check_cost(self.spectrum, upper, self.limit, run)[0]
            seconds = max(REFINING_SECONDS, min(self.limit, 1.5 * 2**self.spectrum.d * building))
            try:
                chosen = window.choose(self.spectrum, seconds, run)
            except DeclinedError as reason:
                raise declined(reason) from None
            self._inverse = Inverse(self.spectrum, chosen, run)
        return self._inverse.sweep(lower, upper, run)

    @property
    def inverse(self) -> Inverse:
        assert self._inverse is not None
        return self._inverse

    def _error(self, sweep: Sweep, p: float) -> float:
        """By Cauchy and Schwarz, over the region's points."""
        error = (
            self.inverse.error_norm * math.sqrt(sweep.n_points)
            + 2 * self.inverse.spectrum.stray
            + 1e-15
        )
        if 2 * error >= (sampled := sampling_width(p, self.n_draws)):
            raise declined(
                f"its error range, {2 * error:.1g} wide, is no narrower than the "
                f"{sampled:.1g} of {self.n_draws:,} draws"
            )
        return error

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        beyond = self.model.limit.sf(t) < FAR_TAIL
        t = self.model.limit.isf(FAR_TAIL) if beyond else t
        slack = self.model.tolerance(t)
        sweep = self._sweep(t - slack, t + slack, run)
        p = min(1.0, 1 - sweep.inside)
        error = self._error(sweep, p)
        low, high = 0.0 if beyond else max(0.0, p - error), min(1.0, max(p, 0) + error)
        note = (
            "The error range is proven."
            if self.inverse.proven
            else "The error range is a cautious estimate, not a proven bound."
        )
        if beyond or p < CLEAR_OF_NOISE * error:
            return Tail(
                high,
                high,
                1 - high,
                (low, high),
                note=note + " The p-value is too small "
                "for this method to resolve; the value given is its upper bound.",
            )
        above = min(p, max(p - float(sweep.masses.sum()), error))
        return Tail(p, above, 1 - above, (low, high), (p + above) / 2, note=note)

    def _atoms(self, sweep: Sweep) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shell's values that stand out from the noise, their masses, and P(T >= value)."""
        values = self.model.form.reduce(sweep.points)
        order = np.argsort(values)
        values = values[order]
        slack = self.model.tolerance(abs(values).max(initial=0))
        starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > slack)
        if not len(starts):
            return values, values, values
        masses = np.add.reduceat(sweep.masses[order], starts)
        tails = 1 - sweep.inside - (np.cumsum(masses) - masses)
        real = masses > self.inverse.error_norm * np.sqrt(np.diff(starts, append=len(values)))
        return values[starts][real], masses[real], tails[real]

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """Move a thin shell by the secant rule until the boundary and its successor lie in it."""
        model, d = self.model, self.spectrum.d
        t = model.limit.isf(alpha)
        # A shell with about as many points as the region has rows adds little to a sweep.
        low_corner, high_corner = self.spectrum.extents(t)
        n_points = float(np.prod(high_corner - low_corner + 1.0)) / 2 ** (d / 2)
        wanted = max(SHELL_POINTS, n_points ** (1 - 1 / d))
        half = (abs(t) + model.sd) * min(0.3, wanted / n_points / d)
        low, high, last = -math.inf, math.inf, None
        for _ in range(MAX_STEPS):
            sweep = self._sweep(t - half, t + half, run)
            error = self._error(sweep, alpha)
            if alpha < CLEAR_OF_NOISE * error:
                break
            values, masses, tails = self._atoms(sweep)
            at_start = 1 - sweep.inside
            at_end = at_start - float(sweep.masses.sum())
            kept = int((tails > alpha + error).sum())
            if at_start > alpha + error >= at_end:
                if 0 < kept < len(values) or (kept and at_end < 2 * error):
                    if kept == len(values):
                        return Cut.counted(alpha, math.inf, 0.0, values[-1], masses[-1])._replace(
                            interval=(0.0, 3 * error)
                        )
                    cut = Cut.counted(
                        alpha, values[kept], tails[kept], values[kept - 1], masses[kept - 1]
                    )
                    return cut._replace(interval=(max(0, tails[kept] - error), tails[kept] + error))
                half *= 2
                continue
            low, high = (t, high) if at_end > alpha else (low, t)
            # On the limit's scale, the true quantile is nearly a straight line in t.
            position = self.model.limit.isf(min(max((at_start + at_end) / 2, error), 1 - 1e-9))
            slope = (t - last[0]) / (position - last[1]) if last and position != last[1] else 1.0
            last, t = (
                (t, position),
                t + np.clip(slope, 0.2, 5) * (self.model.limit.isf(alpha) - position),
            )
            if not low < t < high:
                t = (
                    (low + high) / 2
                    if math.isfinite(high - low)
                    else last[0] + math.copysign(2 * half, at_end - alpha)
                )
        raise declined(f"it cannot resolve the attainable values near the level {alpha:g}")


def _spectrum(model: Model, reach: float) -> Spectrum:
    try:
        return Spectrum(model, reach)
    except DeclinedError as reason:
        raise declined(reason) from None


def _check_cost(spectrum: Spectrum, t: float, limit: float, run: Runtime) -> tuple[float, float]:
    """The seconds and bytes to build an inverse for untied data, if they are within the limits."""
    width = window.central_width(spectrum)
    building, memory = window.cost(spectrum, width)
    seconds = (
        building
        + spectrum.period * len(spectrum.blocks) * 1e-7
        + window.sweep_seconds(spectrum, t, width)
    )
    if seconds > limit or not run.fits(memory):
        raise declined(
            f"it would take an estimated {seconds:.2g} seconds and {memory / 1e9:.2g} GB"
        )
    return building, memory


def plan(model: Model, n_draws: int, run: Runtime, limit: float) -> Plan:
    """Raises DeclinedError where the method does not apply, or would take over `limit` seconds."""
    spectrum = _spectrum(model, model.limit.isf(NEAR_TAIL))
    assert isinstance(model, ScoreModel)
    return Plan(
        "spectral",
        *_check_cost(spectrum, model.limit.isf(0.05), limit, run),
        lambda run: SpectralLaw(model, spectrum, 2 * limit, n_draws),
    )
