"""A statistic that the user gives as a function of the samples."""

import contextlib
import inspect
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..design.cells import first_arrangement
from ..kernels.exact.arrangements import by_group
from ..stored import PICKLE_VERSION, Stored, added, cached, restore
from ..system.executors import sendable
from .base import LARGEST, Model
from .forms import EPSILON, Shape
from .limits import Constant, Limit, NoLimit
from .rounding import in_long_decimals, rounding_errors

N_PROBES = 24  # So many random arrangements show the statistic's scale and its rounding.
N_NEIGHBOURS = 4  # A value is taken to be rounded as so many of the nearest probes are.
NOISE_MARGIN = 8  # The rounding is taken as this many times the most that the probes show.
JUMP = 1e-6  # A probe that moves by this share of the scale has met a step, and not rounding.
SECONDS_PER_CALL, SECONDS_PER_PASS = 5e-5, 4e-9  # The first is typical of a few NumPy calls.


@dataclass(eq=False)
class Function(Stored):
    """A user's function. A pickle holds its bytes, so that a result opens without running them."""

    source: Callable[..., Any] | bytes
    is_vectorized: bool

    @classmethod
    def of(cls, function: Any, vectorized: bool | None) -> "Function":
        if not callable(function):
            raise ValueError(f"the statistic must be a function of the samples; got {function!r}")
        if vectorized not in (None, True, False):
            raise ValueError(f"vectorized must be True, False or None; got {vectorized!r}")
        if vectorized is None:
            with contextlib.suppress(ValueError):  # Some built-in functions have no signature.
                vectorized = "axis" in inspect.signature(function).parameters
        return cls(function, bool(vectorized))

    def __reduce__(self) -> tuple[Any, ...]:
        packed = (
            self.source if isinstance(self.source, bytes) else pickle.dumps(sendable(self.source))
        )
        fields = {"source": packed, "is_vectorized": self.is_vectorized}
        return restore, (type(self).__name__, PICKLE_VERSION, fields)

    def apply(self, samples: list[np.ndarray]) -> Any:
        """Each sample is arrangements × observations, and perhaps × responses."""
        function = self.source = (
            pickle.loads(self.source) if isinstance(self.source, bytes) else self.source
        )
        if self.is_vectorized:
            return function(*samples, axis=1 - samples[0].ndim)
        return [function(*row) for row in zip(*samples, strict=True)]

    def __call__(self, samples: list[np.ndarray]) -> np.ndarray:
        """Return a number for each arrangement. Integers stay integers."""
        output = self.apply(samples)
        try:
            values = np.asarray(output)
            values = values if values.dtype.kind in "iu" else np.asarray(output, float)
        except (TypeError, ValueError, OverflowError):
            values = np.zeros(0)
        if values.shape != (len(samples[0]),):
            raise ValueError(
                "the statistic must return one number for the samples, or with axis= one for each "
                "of their rows. Of a test's result, return its .statistic"
            )
        return values


@dataclass(frozen=True, eq=False)
class GivenStatistic(Model):
    """`values` are in the order of an arrangement. The function gets those of each group.

    Where the groups are the subjects of a test of pairings, it gets those of each block instead,
    in the subjects' order, after any `fixed` sample.
    """

    function: Function
    values: np.ndarray
    counts: np.ndarray
    runs: np.ndarray
    n_samples: int | None = None  # The function gets only so many, as in a test of signs.
    by_block: bool = False
    fixed: np.ndarray | None = None
    sign: int = 1
    centre: float = 0.0
    sd: float = 1.0
    rounding: float = 0.0  # This is the most at any probe.
    approximation: Limit | None = added(None)

    has_known_mean, calls_back = False, True
    shape = int(Shape.SIGNED)

    @cached
    def _probes(self) -> tuple[np.ndarray, np.ndarray]:
        """A few fixed arrangements, and a sign for each distinct value."""
        rng = np.random.default_rng(0)
        blocks = np.repeat(np.arange(len(self.counts)), self.counts.sum(1))
        order = np.argsort(blocks + rng.random((N_PROBES, len(blocks))), axis=1)
        signs = rng.choice([-1, 1], len(np.unique(self.values)))
        return first_arrangement(self.counts)[order], signs

    def probed(self) -> "GivenStatistic":
        """Return the model with its rough middle, its scale and its greatest rounding."""
        groups, signs = self._probes
        values = self.statistic(groups)
        is_finite = abs(values) < LARGEST
        finite = values[is_finite] if is_finite.any() else np.zeros(1)
        centre = float(np.median(finite))
        # Probes that differ only by rounding must not set the scale, and nor must a ratio that is
        # huge wherever its divisor is nearly zero.
        errors = replace(self, sd=float(np.ptp(finite))).errors(groups, values)
        gaps = abs(finite - centre)
        gaps[gaps <= NOISE_MARGIN * np.median(errors)] = 0
        sd = float(np.median(gaps) or (gaps.any() and np.ptp(finite)) or abs(centre))
        sd = sd or float(np.ptp(self.values.astype(float))) * 1e-3 or 1.0
        # Values that are wrong in their last bit show how far rounding can move the statistic.
        distinct, which = np.unique(self.values, return_inverse=True)
        nudged = (distinct * (1 + EPSILON * signs))[which].reshape(self.values.shape)
        moves = np.zeros(1)
        with contextlib.suppress(Exception):  # The function may take only whole numbers.
            moves = abs(replace(self, values=nudged).statistic(groups) - values)
        rounding = NOISE_MARGIN * float(moves[moves < JUMP * sd].max(initial=0))
        can_vary = (
            len(self.runs) > len(self.counts) and (self.counts.max(1) < self.counts.sum(1)).any()
        )
        return replace(self, centre=centre, sd=sd * bool(can_vary), rounding=rounding)

    @property
    def limit(self) -> Limit:
        return (self.approximation or NoLimit()) if self.sd else Constant(self.centre)

    @property
    def known_variance(self) -> float | None:
        return None if self.sd else 0.0

    @property
    def noise(self) -> float:
        return self.rounding

    @cached
    def _magnitudes(self) -> np.ndarray:
        every = self.values if self.fixed is None else np.append(self.values, self.fixed)
        return np.unique(abs(every))

    @cached
    def has_whole_data(self) -> bool:
        return (
            bool((self._magnitudes % 1 == 0).all()) if np.isfinite(self._magnitudes[-1]) else False
        )

    def errors(self, groups: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Estimate how far rounding has moved these values of these arrangements."""
        with np.errstate(invalid="ignore"):  # An infinite value has no gap to its neighbour.
            return rounding_errors(
                self.function, self.samples(groups), self._magnitudes, values, self.sd
            )

    def precise_values(self, groups: np.ndarray) -> np.ndarray | None:
        return in_long_decimals(self.function.apply, self.samples(groups), self._magnitudes)

    @cached
    def finest_effect(self) -> float:
        """How far a typical gap between the data may move the statistic in the second order.

        It is small only if the data and the statistic both span many powers of ten. A statistic of
        ranks or medians does not feel an outlier's size.
        """
        with np.errstate(all="ignore"):
            gaps = np.diff(np.unique(self.values[np.isfinite(self.values)]).astype(float))
            of_data = np.median(gaps) / gaps.sum() if len(gaps) else 1.0
            sizes = abs(self.statistic(self._probes[0]))
            of_statistic = self.least_gap / sizes[sizes < LARGEST].max(initial=0)
        return self.least_gap * float(np.fmax(of_data, of_statistic))

    @cached
    def _local_tolerances(self) -> tuple[np.ndarray, np.ndarray]:
        """The points halfway between the probes' values, and the tolerance near each probe.

        A far probe counts for less in proportion to its distance, as its value may be huge.
        """
        groups = self._probes[0]
        values = self.statistic(groups)
        order = values.argsort()
        values, errors = values[order], self.errors(groups, values)[order]
        if self.has_whole_data and (values % 1 == 0).all() and abs(values).max() < 2**53:
            errors = np.minimum(errors, 0.25 / NOISE_MARGIN)
        distances = np.maximum(abs(values - values[:, None]), 1 / LARGEST)
        apart = np.where(distances > NOISE_MARGIN * errors[:, None], distances, math.inf)
        reach = np.maximum(np.sort(distances)[:, N_NEIGHBOURS], apart.min(1))
        shares = np.minimum(reach[:, None], distances) / distances
        return values[:-1] + np.diff(values) / 2, NOISE_MARGIN * (errors * shares).max(1)

    @cached
    def least_gap(self) -> float:
        """The least gap between two probes that do not tie."""
        values = np.sort(self.statistic(self._probes[0]))
        gaps = np.diff(values)
        return float(gaps[gaps > self.tolerances(values[1:])].min(initial=math.inf))

    def tolerances(self, t: Any) -> Any:
        """One tolerance cannot serve a statistic that spans many powers of ten."""
        middles, tolerances = self._local_tolerances
        size = np.minimum(abs(t), LARGEST)
        relative = NOISE_MARGIN * EPSILON * size
        if self.has_whole_data:
            relative = np.where(
                (size % 1 == 0) & (size < 2**53), np.minimum(relative, 0.25), relative
            )
        return np.maximum(tolerances[middles.searchsorted(t)], relative)

    def tolerance(self, t: float) -> float:
        return float(self.tolerances(t))

    @property
    def passes(self) -> float:
        calls = 0 if self.function.is_vectorized else SECONDS_PER_CALL / SECONDS_PER_PASS
        return 6 + calls / len(self.values)

    @cached
    def _starts(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.counts.sum(0))[:-1]).astype(np.int64)

    def samples(self, groups: np.ndarray) -> list[np.ndarray]:
        members = self.values[by_group(np.ascontiguousarray(groups, np.int32), self._starts)]
        if not self.by_block:
            return np.split(members, self._starts[1:], axis=1)[: self.n_samples]
        fixed = [] if self.fixed is None else [np.tile(self.fixed, (len(groups), 1))]
        return fixed + [members[:, block :: len(self.counts)] for block in range(len(self.counts))]

    def outputs(self, groups: np.ndarray) -> np.ndarray:
        """Return the function's own values for rows of arrangements. Infinities become LARGEST."""
        samples = self.samples(groups)
        with np.errstate(all="ignore"):
            output = self.function(samples)
        if math.isnan(output.min()):
            shown = ", ".join(f"{sample[np.isnan(output).argmax()].tolist()}" for sample in samples)
            raise ValueError(f"the statistic is NaN for the arrangement {shown:.200}")
        return np.clip(output, -LARGEST, LARGEST) if output.dtype == float else output

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        values = self.outputs(groups.reshape(-1, groups.shape[-1]))
        return (self.sign * values.astype(float)).reshape(groups.shape[:-1])

    def negated(self) -> "GivenStatistic":
        return replace(self, sign=-self.sign, centre=-self.centre)

    def folded(self) -> "GivenStatistic":
        raise ValueError(
            "the null mean of this statistic is not known, so it has no distance from it"
        )
