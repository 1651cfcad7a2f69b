"""The tail of a linear statistic, with a proven error that is relative to the tail.

Idea. Tilt the total until its mean is the threshold t (tilted_factors.py). Then
P(S >= t) = E exp(τ (S − t)) × Σ_{x >= t} q(x) exp(−τ (x − t)), where q is the tilted law. That sum
is of order 1 / (τ σ), and in terms of q's transform it is a geometric series at each frequency.

Invariants. The sum's error adds the frequencies left out, each at its bound times its series; the
mass that wraps around the period, by Chernoff's bound; and the rounding of the transform. Scores on
too fine a lattice are rounded to a grid. What that takes from the total is, by Hoeffding's
inequality, near its tilted mean but for a chance that is added to the error, so it only moves the
threshold by a known amount each way.

Rounding. Angles are reduced in whole numbers, and the scale is a logarithm with its own allowance.
A term's values fit 63 bits, but their sums need not, so those are Python's integers.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...errors import DeclinedError
from ...statistics.forms import Shape
from ...statistics.tallied import Tallied
from ...system.runtime import Runtime
from .. import costs
from ..law import LogRange, Tail
from ..laws.integer_total import threshold_of
from .characteristic import ROUNDING, Values
from .tilted_contrast import Contrast, Pairs
from .tilted_factors import Dealt, Flipped, Listed, chernoff_distances
from .tilted_terms import MAX_PERIOD, PRECISION, Factor, Term, terms_of

WANTED_ERROR, WANTED_IF_ROUNDED = 1e-13, 1e-8  # in the tilted sum
FAINT = -90.0  # the logarithm of a bound that is negligible even over the longest period
STRAY_MASS, STRAY_RESIDUAL = 1e-15, 1e-9
PERIOD_SPREADS = 20  # standard deviations that a period covers, about
FEWEST_FREQUENCIES = 30  # at which a normal law's transform, over such a period, is down to 1e-19
ROUNDED_PERIOD, BYTES_PER_POINT = 2**21, 56
SMALLEST_PERIOD = 2**12
MAX_STEPS = 200
# The rounding allowances are for the worst case, in which all errors have one sign.
# An output of a Fourier transform takes one value from each part of the input at each pass, so a
# pass errs by a multiple of the input's mass, which is 1. For each halving of the length, the
# twiddle factor costs 2 epsilons, its product 1.5, and the butterfly 1.5. ROUNDING is 2 epsilons.
HALVING_ROUNDING = 2.5 * ROUNDING
# A power goes through the logarithm, so each copy adds the rounding of an angle up to π.
POWER_ROUNDING = 3 * ROUNDING
# A term of the tail's series has two roots of unity (3 each), an expm1 (2), an exponential (1), and
# a quotient and two products (3). The terms are added exactly.
SERIES_ROUNDING = 12 * ROUNDING
# The residuals' sum has a deviation of at most half the root of their number. A range of 20 such
# deviations is ample for Hoeffding's bound, which needs √(2 log(1 / STRAY_RESIDUAL)) = 6.4 of them.
RESIDUAL_SPREADS = 20
# Three groups whose period is longer than this, for each observation, are sooner climbed.
LONGEST_CONTRAST = 1500


def _saddlepoint(terms: Sequence[Term], shortfall: float) -> tuple[float, list[Factor]]:
    """Find the slope at which the mean lies this far below the greatest total, or 0."""
    slope, low, high = 0.0, 0.0, math.inf
    for _ in range(MAX_STEPS):
        factors = [term.tilted(slope) for term in terms]
        excess = sum(factor.shortfalls[0] for factor in factors) - shortfall
        variance = max(sum(factor.covariance[0, 0] for factor in factors), 1e-300)
        if excess**2 <= 0.01 * variance or (excess < 0 and slope == 0):
            break
        low, high = (slope, high) if excess > 0 else (low, slope)
        proposal = slope + min(excess / variance, 3 * slope + 30 / math.sqrt(variance))
        slope = proposal if low < proposal < high else (low + high) / 2
    else:
        raise DeclinedError("it found no saddlepoint")
    return slope, factors


class Tilted:
    """Whole-number terms under one threshold's tilt. Totals are measured from the greatest."""

    def __init__(
        self, terms: Sequence[Term], shortfall: float, widening: float, seconds: float, run: Runtime
    ):
        from scipy.fft import next_fast_len

        self.slope, self.factors = _saddlepoint(terms, max(shortfall, 0.5))
        self.wanted = WANTED_IF_ROUNDED if widening else WANTED_ERROR
        self.greatest = sum(term.greatest() for term in terms)
        mean = -sum(factor.shortfalls[0] for factor in self.factors)
        sd = math.sqrt(sum(factor.covariance[0, 0] for factor in self.factors)) + 0.1
        # No count's chance is below 1 / (n + 1) at its mode, and `stray` allows for the true one.
        dealt = [factor for factor in self.factors if isinstance(factor, Dealt | Contrast)]
        log_stray = math.log(STRAY_MASS) - sum(math.log(2 + factor.n) / 2 for factor in dealt)
        below, above = chernoff_distances(
            lambda rates: np.sum([f.log_mgf(rates) for f in self.factors], axis=0), sd, log_stray
        )
        least = -sum(term.negated().greatest() for term in terms) - self.greatest
        self.first = max(
            least, math.floor(min(mean - below, -shortfall - widening if self.slope else 0))
        )
        self.last = min(0, math.ceil(mean + above))
        self.period = next_fast_len(max(2, self.last - self.first + 1), real=True)
        bounding = costs.TILTED_POINT * self.period * (len(terms) + 1)
        is_too_long = self.period > 2 * MAX_PERIOD or bounding > 2 * seconds
        if is_too_long or not run.fits(BYTES_PER_POINT * self.period):
            raise DeclinedError("the total spreads over too many whole numbers")
        run.spend(bounding)
        self._evaluate(seconds, run)
        self.error += 2 * math.exp(log_stray) / self.chance

    def _evaluate(self, seconds: float, run: Runtime) -> None:
        """Set the frequencies, their values, the chance of the counts, and the fixed error."""
        period, log_bound = self.period, np.zeros(self.period // 2 + 1)
        known, pairs = np.ones(1, complex), dict[Dealt | Flipped | Contrast, Pairs]()
        # These bound the modulus of the listed factors' product, and its error relative to that.
        known_bound, known_error = np.ones(1), np.zeros(1)
        fft_error = HALVING_ROUNDING * math.log2(2 * period)
        for factor in self.factors:
            run.check()
            if isinstance(factor, Contrast):
                pairs[factor] = factor.pairs(period)
                log_bound += factor.log_bounds(pairs[factor], period)
            elif not isinstance(factor, Listed):
                pairs[factor] = factor.pairs(period)
                log_bound += factor.log_bound(pairs[factor][0, 1])
            else:
                transform = factor.one_transform(period)
                highest = abs(transform) + fft_error
                known = known * transform**factor.repeats
                known_bound = known_bound * highest**factor.repeats
                known_error = known_error + factor.repeats * (fft_error / highest + POWER_ROUNDING)
                log_bound += factor.repeats * np.log(highest)
        # A series of terms up to 1 is at most their number, and at most 2 / |1 - its ratio|.
        alive = np.flatnonzero(log_bound > FAINT)
        gaps = np.hypot(
            math.expm1(-self.slope), 2 * math.exp(-self.slope / 2) * np.sin(np.pi / period * alive)
        )
        weights = np.full(len(log_bound), 2 * math.exp(FAINT))
        weights[alive] = np.exp(log_bound[alive]) * 4 / np.maximum(gaps * period, 2)
        wanted = self.wanted / math.prod(math.sqrt(2 + factor.n) for factor in pairs)
        candidates = np.flatnonzero(weights > wanted / len(weights))
        candidates = candidates[np.argsort(weights[candidates], kind="stable")]
        affordable = int(seconds / (1e-7 + sum(factor.seconds() for factor in pairs)))
        n_dropped = max(
            int(np.cumsum(weights[candidates]).searchsorted(wanted)), len(candidates) - affordable
        )
        self.frequencies = np.union1d(candidates[n_dropped:], [0])
        weights[self.frequencies] = 0

        values, errors = (
            np.broadcast_to(column, weights.shape)[self.frequencies]
            for column in (known, known_bound * known_error)
        )
        for factor, columns in pairs.items():
            more = factor.transform(self.frequencies[:, None], period, columns, run)
            errors = errors * (abs(more.values) + more.errors) + abs(values) * more.errors
            values = values * more.values
        self.chance = values[0].real
        self.transform = Values(values / self.chance, errors / self.chance)
        self.error = float(weights.sum()) / self.chance

    def tail(self, t: int, extra_error: float = 0.0) -> LogRange:
        """Return the tail of the total from its greatest value plus t on."""
        if t > 0:
            return LogRange(-math.inf, -math.inf, -math.inf)
        t, period, turns = max(t, self.first), self.period, self.frequencies

        def turned(x: int) -> np.ndarray:
            return np.exp(-2j * np.pi / period * (turns * (x % period) % period))

        n_terms, series = max(0, self.last - t + 1), np.empty(len(turns), complex)
        ratio = -self.slope - 2j * np.pi / period * turns[1:]
        series[1:] = (math.exp(-self.slope * n_terms) * turned(n_terms)[1:] - 1) / np.expm1(ratio)
        series[0] = (
            math.expm1(-self.slope * n_terms) / math.expm1(-self.slope) if self.slope else n_terms
        )
        copies = np.where(2 * turns % period, 2, 1) / period
        series *= turned(self.greatest + t) * copies
        total = math.fsum((self.transform.values * series).real.tolist())
        # A numerator may cancel, so its rounding is a share of its two parts, and not of itself.
        uncancelled = np.append(abs(series[0]), 2 * copies[1:] / abs(np.expm1(ratio)))
        rounding = abs(series) @ self.transform.errors
        rounding += SERIES_ROUNDING * uncancelled @ abs(self.transform.values)
        error = self.error + float(rounding) + extra_error
        scales, slacks = zip(*(factor.log_scale() for factor in self.factors), strict=True)
        log_scale = math.fsum([*scales, math.log(self.chance), -self.slope * t])
        slack = sum(slacks) + ROUNDING * abs(self.slope * t)

        def log(value: float) -> float:
            return log_scale + math.log(value) if value > 0 else -math.inf

        return LogRange(log(total), log(total - error) - slack, log(max(total, 0) + error) + slack)


class TiltedLine:
    def __init__(self, model: Tallied, seconds: float, may_round: bool, run: Runtime):
        """Each side of each tail may take about `seconds`."""
        self.model, self.seconds, self.may_round = model, seconds, may_round
        terms, self.origin = terms_of(model, seconds, run)
        if not terms[0].is_free:
            self.origin += sum(int(term.values[0]) * (term.size or term.repeats) for term in terms)
            terms = [term._replace(values=term.values - term.values[0]) for term in terms]
        self.unit = math.gcd(*(int(np.gcd.reduce(term.values)) for term in terms))
        self.terms = [term._replace(values=term.values // self.unit) for term in terms]
        by_time = seconds / costs.TILTED_POINT / (len(terms) + 1)
        self.longest = min(MAX_PERIOD, by_time, run.max_memory / BYTES_PER_POINT / 2)
        if terms[0].groups:  # Its scores are never rounded.
            self.may_round = may_round = False
            self.longest = min(self.longest, LONGEST_CONTRAST * terms[0].weights.sum())
        n_runs = sum(len(term.values) for term in terms if term.size and not term.is_free)
        # This is the estimate of Dealt.seconds.
        each = n_runs * (costs.TILTED_RUN - costs.TILTED_NODE * math.log(PRECISION))
        if FEWEST_FREQUENCIES * each > seconds:
            raise DeclinedError("the groups are too large")
        sd = math.sqrt(sum(term.tilted(0).covariance[0, 0] for term in self.terms))
        if PERIOD_SPREADS * sd > self.longest and (not may_round or self.longest < SMALLEST_PERIOD):
            raise DeclinedError("the total spreads over too many whole numbers")

    def _side(
        self, terms: list[Term], least: Fraction, beyond: Fraction, run: Runtime
    ) -> tuple[LogRange, float | None]:
        """Return the tail from `least` on, and if it can tell, the log tail above `beyond`."""
        greatest = sum(term.greatest() for term in terms)
        if (t := math.ceil(least) - greatest) > 0:
            return LogRange(-math.inf, -math.inf, -math.inf), -math.inf
        spans = sum(float(np.ptp(term.values)) for term in terms)
        grid = 1.0
        if self.may_round:  # the tilt of a smallest step is as steep as any need be
            factors = _saddlepoint(terms, max(-t, 0.5, spans * 1e-7))[1]
            width = PERIOD_SPREADS * math.sqrt(sum(factor.covariance[0, 0] for factor in factors))
            grid = 1.0 if width <= self.longest else width / min(self.longest, ROUNDED_PERIOD)
        if grid == 1:
            tilted = Tilted(terms, -t, 0, self.seconds, run)
            return tilted.tail(t), tilted.tail(math.floor(beyond) + 1 - greatest).estimate
        return self._rounded(terms, least / Fraction(grid), grid, run), None

    def _rounded(self, terms: list[Term], least: Fraction, grid: float, run: Runtime) -> LogRange:
        rounded = [
            term._replace(values=np.rint(term.values / grid).astype(np.int64)) for term in terms
        ]
        residuals = [
            term.values / grid - whole.values for term, whole in zip(terms, rounded, strict=True)
        ]
        t = float(least - sum(term.greatest() for term in rounded))
        n_parts = sum(
            term.repeats if term.size is None else int(term.weights.sum()) for term in terms
        )
        # Each residual is at most a half. Until they outnumber the square of RESIDUAL_SPREADS,
        # room for all of them at once costs no more than the room for their spread.
        widening = RESIDUAL_SPREADS * math.sqrt(n_parts) / 2
        widening += n_parts / 2 if n_parts < RESIDUAL_SPREADS**2 else 0
        tilted = Tilted(rounded, -t, widening, self.seconds, run)
        means, squares = np.sum(
            [
                factor.residuals(residual)  # type: ignore[union-attr]
                for factor, residual in zip(tilted.factors, residuals, strict=True)
            ],
            axis=0,
        )
        # The chance beyond x, with the weight exp(slope x) that it may have there, is the stray
        # one.
        exponent, slope = -math.log(STRAY_RESIDUAL * tilted.chance), tilted.slope
        x = (slope * squares + math.sqrt((slope * squares) ** 2 + 8 * exponent * squares)) / 4
        # The quotients that gave the residuals, and t itself, are each rounded once.
        largest = max(float(abs(term.values).max()) for term in rounded)
        x += ROUNDING * (n_parts * (largest + 1) + abs(t))
        if slope and t - means - x < tilted.first:
            raise DeclinedError("rounding moves the total too far")
        low = tilted.tail(math.ceil(t - means + x), STRAY_RESIDUAL).low
        high = tilted.tail(min(0, math.ceil(t - means - x)), STRAY_RESIDUAL).high
        return LogRange(min(max(tilted.tail(math.ceil(t - means)).estimate, low), high), low, high)

    def tail(self, t: float, run: Runtime) -> Tail:
        scale, mean, offset = self.model.total_scale()
        z, slack = threshold_of(self.model, t, offset)
        is_signed = self.model.shape == Shape.SIGNED
        if not is_signed and z <= slack:
            return self._at_centre(z < -slack, slack, run)
        centre, step = (mean - self.origin) / self.unit, abs(scale) * self.unit
        sides: list[tuple[LogRange, float | None]] = []
        for sign in [1 if scale > 0 else -1] if is_signed else [1, -1]:
            if sides and all(term.is_symmetric() for term in self.terms):
                sides.append(sides[0])
                continue
            terms = self.terms if sign > 0 else [term.negated() for term in self.terms]
            least, beyond = (
                sign * centre + Fraction(min(max(end / step, -1e30), 1e30))
                for end in (z - slack, z + slack)
            )
            sides.append(self._side(terms, least, beyond, run))
        aboves = [above for _, above in sides if above is not None]
        above = sum(math.exp(min(0, log)) for log in aboves) if len(aboves) == len(sides) else None
        return Tail.of_logs(LogRange.total([logs for logs, _ in sides]), "proven", above)

    def _at_centre(self, is_below: bool, slack: float, run: Runtime) -> Tail:
        """Everything is at least as far out, and the two sides would count the centre twice."""
        nearest = (3 * slack) ** (2 if self.model.shape == Shape.SQUARES else 1)
        above = 1.0 if is_below else self.tail(nearest, run).at_least
        return Tail(1.0, above, 1 - above, (1.0, 1.0), (1 + above) / 2, error_kind="proven")
