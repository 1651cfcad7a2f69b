"""Tail probabilities and critical values from the inverted transform, each with its error range.

A tail is 1 less the mass of the acceptance region, so its error is absolute. It adds three terms:
the frequencies left out and the transform's rounding (both in `Inverse.error_norm`), the mass that
wraps around the period, and the rounding of that last subtraction.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import DeclinedError
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from .. import costs
from ..costs import Cost
from ..law import Cut, ErrorKind, Tail, merge_atoms
from ..laws.outcomes import Band, settle_band
from ..sampling.monte_carlo import sampling_width
from . import window
from .characteristic import Spectrum, check_applies
from .critical_value import Shell, find_cut
from .inversion import Inverse, Sweep

NEAR_TAIL = 1e-4  # the first period serves asymptotic p-values down to this
FAR_TAIL = 1e-16  # an asymptotic p-value past which, as a rule, no digit survives
CLEAR_OF_NOISE = 10  # a p-value is more than this many times its error, or only a bound
REFINING_SECONDS = 1.5  # that any window may take
SUBTRACTION_ROUNDING = 1e-15
SWEEPS_FOR_A_CUT = 16  # three sweeps that list their shells, as measured on Friedman 5 × 100


class Untilted:
    """Keeps one inverse, which serves all statistics up to its spectrum's ceiling."""

    def __init__(self, model: ScoreModel, limit: float, n_draws: int, run: Runtime):
        """It raises DeclinedError where it does not apply, or would take over `limit` seconds."""
        check_applies(model)
        self.model, self.limit, self.rival_draws = model, limit, n_draws
        self.spectrum = Spectrum(model, model.limit.isf(NEAR_TAIL))
        self.cost = _check_cost(self.spectrum, [model.limit.isf(0.05)], limit, run)
        self._inverse: Inverse | None = None

    def check_many(self, thresholds: Sequence[float], run: Runtime) -> None:
        """Decline at once if these tails and a critical value would take too long together."""
        far = self.model.limit.isf(FAR_TAIL)
        sweeps = [min(t, far) for t in thresholds] + [self.model.limit.isf(0.05)] * SWEEPS_FOR_A_CUT
        _check_cost(self.spectrum, sweeps, self.limit, run)

    def _window(self, t: float, run: Runtime) -> window.Window:
        spectrum, likely = self.spectrum, min(max(self.model.limit.sf(t), 0.01), 0.5)
        central = _check_cost(spectrum, [t], 2 * self.limit, run).seconds
        # A tie's peak at half the period doubles the window along every axis.
        seconds = max(REFINING_SECONDS, min(self.limit, 1.5 * 2**spectrum.d * central))
        chosen = window.choose(spectrum, seconds, run)
        root = math.sqrt(window.n_region_points(spectrum))
        self._check_error(chosen.remainder * root, likely)
        return chosen

    def _sweep(self, lower: float, upper: float, run: Runtime) -> Sweep:
        if upper > self.spectrum.ceiling:  # a far tail needs a longer period
            far = max(upper, 1.001 * self.model.limit.isf(FAR_TAIL))
            self.spectrum, self._inverse = Spectrum(self.model, far), None
        if self._inverse is None:
            self._inverse = Inverse(self.spectrum, self._window(upper, run), run)
        return self._inverse.sweep(lower, upper, run)

    @property
    def inverse(self) -> Inverse:
        assert self._inverse is not None
        return self._inverse

    def _error(self, sweep: Sweep, p: float) -> float:
        """Bound it by Cauchy and Schwarz, over the region's points."""
        left_out = self.inverse.error_norm * math.sqrt(sweep.n_points)
        error = left_out + 2 * self.inverse.spectrum.stray + SUBTRACTION_ROUNDING
        self._check_error(error, p)
        return error

    def _check_error(self, error: float, p: float) -> None:
        if 2 * error >= (sampled := sampling_width(p, self.rival_draws)):
            raise DeclinedError(
                f"its error range, {2 * error:.1g} wide, is no narrower than the "
                f"{sampled:.1g} of {self.rival_draws:,} draws"
            )

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        # A nearer threshold is quicker, and bounds this tail. The limit law only suggests it.
        if t > (near := self.model.limit.isf(FAR_TAIL)):
            bound = self._tail(near, run, None)
            if bound.is_upper_bound:
                return bound._replace(interval=(0.0, bound.at_least))
        return self._tail(t, run, observed)

    def _tail(self, t: float, run: Runtime, observed: np.ndarray | None) -> Tail:
        slack = self.model.tolerance(t)
        sweep = self._sweep(t - slack, t + slack, run)
        lower = higher = 0.0
        if len(sweep.points):
            band = Band(self.spectrum.sums(sweep.points), sweep.masses)
            lower, higher, _ = settle_band(self.model, t, observed, lambda: band)
        p = min(1.0, 1 - sweep.inside - lower)
        error = self._error(sweep, p)
        interval = max(0.0, p - error), min(1.0, max(p, 0) + error)
        kind: ErrorKind = "proven" if self.inverse.proven else "estimated"
        if p < CLEAR_OF_NOISE * error:
            high = interval[1]
            return Tail(high, high, 1 - high, interval, error_kind=kind, is_upper_bound=True)
        above = min(p, max(p - float(sweep.masses.sum()) + lower + higher, error))
        return Tail(p, above, 1 - above, interval, (p + above) / 2, error_kind=kind)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        def shell_of(lower: float, upper: float) -> Shell:
            sweep, spectrum = self._sweep(lower, upper, run), self.spectrum
            if alpha < CLEAR_OF_NOISE * (error := self._error(sweep, alpha)):
                raise DeclinedError(f"it cannot resolve a level as small as {alpha:g}")
            values = self.model.form.reduce((sweep.points - spectrum.mean) @ spectrum.matrix.T)
            atoms = merge_atoms(values, sweep.masses, self.model)
            return Shell(atoms, 1 - sweep.inside, error, self.inverse.error_norm)

        return find_cut(self.model, self.spectrum, shell_of, alpha)


def _check_cost(spectrum: Spectrum, sweeps: Sequence[float], limit: float, run: Runtime) -> Cost:
    """Refuse unless an inverse for untied data, and sweeps up to each threshold, are in reach."""
    width = window.central_width(spectrum)
    cost = window.cost(spectrum, width)
    bounding = spectrum.period * len(spectrum.blocks) * costs.SPECTRAL_BOUND
    seconds = (
        cost.seconds + bounding + sum(window.sweep_seconds(spectrum, t, width) for t in sweeps)
    )
    if seconds > limit or not run.fits(cost.memory):
        raise DeclinedError(
            f"it would take an estimated {seconds:.2g} seconds and {cost.memory / 1e9:.2g} GB"
        )
    return cost
