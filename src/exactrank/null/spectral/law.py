"""Tail probabilities and critical values from the inverted transform, each with its error range.

A tail is 1 less the mass of the acceptance region, so its error is absolute. It adds three terms:
the frequencies left out and the transform's rounding (both in `Inverse.error_norm`), the mass that
wraps around the period, and the rounding of that last subtraction.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import DeclinedError
from ...model.score_model import ScoreModel
from ...runtime import Runtime
from .. import costs
from ..costs import Cost
from ..law import Cut, Law, Plan, Tail, merge_atoms
from ..sampling.monte_carlo import sampling_width
from . import window
from .characteristic import Spectrum, check_applies
from .critical_value import Shell, find_cut
from .inversion import Inverse, Sweep

NEAR_TAIL = 1e-4  # the first period serves asymptotic p-values down to this
FAR_TAIL = 1e-16  # an asymptotic p-value past which no digit can survive
CLEAR_OF_NOISE = 10  # a p-value is more than this many times its error, or only a bound
REFINING_SECONDS = 1.5  # that any window may take
SUBTRACTION_ROUNDING = 1e-15


@contextlib.contextmanager
def declining() -> Iterator[None]:
    """Say whose refusal a reason is."""
    try:
        yield
    except DeclinedError as reason:
        raise DeclinedError(f"method='spectral' declines: {reason}. Use method='auto'") from None


class SpectralLaw(Law):
    """Keeps one inverse, which serves all statistics up to its spectrum's ceiling."""

    def __init__(self, model: ScoreModel, spectrum: Spectrum, limit: float, n_draws: int):
        self.model, self.spectrum, self.limit, self.rival_draws = model, spectrum, limit, n_draws
        self._inverse: Inverse | None = None

    def _sweep(self, lower: float, upper: float, run: Runtime) -> Sweep:
        if upper > self.spectrum.ceiling:  # a far tail needs a longer period
            far = max(upper, 1.001 * self.model.limit.isf(FAR_TAIL))
            self.spectrum, self._inverse = Spectrum(self.model, far), None
        if self._inverse is None:
            central = _check_cost(self.spectrum, upper, self.limit, run).seconds
            # A tie's peak at half the period doubles the window along every axis.
            seconds = max(REFINING_SECONDS, min(self.limit, 1.5 * 2**self.spectrum.d * central))
            self._inverse = Inverse(self.spectrum, window.choose(self.spectrum, seconds, run), run)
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
            + SUBTRACTION_ROUNDING
        )
        if 2 * error >= (sampled := sampling_width(p, self.rival_draws)):
            raise DeclinedError(
                f"its error range, {2 * error:.1g} wide, is no narrower than the "
                f"{sampled:.1g} of {self.rival_draws:,} draws"
            )
        return error

    @declining()
    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        beyond = self.model.limit.sf(t) < FAR_TAIL
        t = self.model.limit.isf(FAR_TAIL) if beyond else t
        slack = self.model.tolerance(t)
        sweep = self._sweep(t - slack, t + slack, run)
        p = min(1.0, 1 - sweep.inside)
        error = self._error(sweep, p)
        low, high = 0.0 if beyond else max(0.0, p - error), min(1.0, max(p, 0) + error)
        proven = self.inverse.proven
        note = "The error range is " + (
            "proven." if proven else "a cautious estimate, not a proven bound."
        )
        tail = Tail(
            high, high, 1 - high, (low, high), error_kind="proven" if proven else "estimated"
        )
        if beyond or p < CLEAR_OF_NOISE * error:
            note += " The p-value is too small for this method to resolve; "
            note += "the value given is its upper bound."
            return tail._replace(note=note, is_upper_bound=True)
        above = min(p, max(p - float(sweep.masses.sum()), error))
        return tail._replace(
            at_least=p, above=above, at_most=1 - above, midp=(p + above) / 2, note=note
        )

    @declining()
    def cut(self, alpha: float, run: Runtime) -> Cut:
        def shell_of(lower: float, upper: float) -> Shell:
            sweep = self._sweep(lower, upper, run)
            if alpha < CLEAR_OF_NOISE * (error := self._error(sweep, alpha)):
                raise DeclinedError(f"it cannot resolve a level as small as {alpha:g}")
            atoms = merge_atoms(self.model.form.reduce(sweep.points), sweep.masses, self.model)
            return Shell(atoms, 1 - sweep.inside, error, self.inverse.error_norm)

        return find_cut(self.model, self.spectrum, shell_of, alpha)


def _check_cost(spectrum: Spectrum, t: float, limit: float, run: Runtime) -> Cost:
    """To build an inverse for untied data, if that and a sweep up to t are within the limits."""
    width = window.central_width(spectrum)
    cost = window.cost(spectrum, width)
    bounding = spectrum.period * len(spectrum.blocks) * costs.SPECTRAL_BOUND
    seconds = cost.seconds + bounding + window.sweep_seconds(spectrum, t, width)
    if seconds > limit or not run.fits(cost.memory):
        raise DeclinedError(
            f"it would take an estimated {seconds:.2g} seconds and {cost.memory / 1e9:.2g} GB"
        )
    return cost


@declining()
def plan(model: Any, n_draws: int, run: Runtime, limit: float) -> Plan:
    """Raises DeclinedError where the method does not apply, or would take over `limit` seconds."""
    check_applies(model)
    spectrum = Spectrum(model, model.limit.isf(NEAR_TAIL))
    return Plan(
        "spectral",
        *_check_cost(spectrum, model.limit.isf(0.05), limit, run),
        lambda run: SpectralLaw(model, spectrum, 2 * limit, n_draws),
    )
