"""A statistic that the user gives as a function of the samples."""

import contextlib
import inspect
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..kernels.exact.arrangements import by_group
from ..stored import PICKLE_VERSION, Stored, cached, restore
from ..system.executors import sendable
from .base import LARGEST, Model
from .design import first_arrangement
from .forms import EPSILON, Shape
from .limits import Constant, Limit, NoLimit

N_PROBES = 24  # So many random arrangements show the statistic's scale and its rounding.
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

    def __call__(self, samples: list[np.ndarray]) -> np.ndarray:
        """Each sample is arrangements × observations."""
        function = self.source = (
            pickle.loads(self.source) if isinstance(self.source, bytes) else self.source
        )
        if self.is_vectorized:
            found = function(*samples, axis=-1)
        else:
            found = [function(*own) for own in zip(*samples, strict=True)]
        try:
            values = np.asarray(found, float)
        except (TypeError, ValueError):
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
    rounding: float = 0.0

    aspects, has_known_mean, calls_back = (), False, True

    def probed(self) -> "GivenStatistic":
        """With its rough middle, its scale and its rounding, from a few fixed arrangements."""
        rng, blocks = (
            np.random.default_rng(0),
            np.repeat(np.arange(len(self.counts)), self.counts.sum(1)),
        )
        order = np.argsort(blocks + rng.random((N_PROBES, len(blocks))), axis=1)
        groups = first_arrangement(self.counts)[order]
        found = self.statistic(groups)
        finite = found[abs(found) < LARGEST] if (abs(found) < LARGEST).any() else np.zeros(1)
        centre = float(np.median(finite))
        # The median, since a ratio may be huge wherever its divisor is nearly zero.
        sd = float(np.median(abs(finite - centre)) or np.ptp(finite) or abs(centre))
        sd = sd or float(np.ptp(self.values.astype(float))) * 1e-3 or 1.0
        # Values that are wrong in their last bit show how far rounding can move the statistic.
        distinct, which = np.unique(self.values, return_inverse=True)
        nudged = (distinct * (1 + EPSILON * rng.choice([-1, 1], len(distinct))))[which]
        moves = np.zeros(1)
        with contextlib.suppress(Exception):  # The function may take only whole numbers.
            moves = abs(replace(self, values=nudged).statistic(groups) - found)
        rounding = NOISE_MARGIN * float(moves[moves < JUMP * sd].max(initial=0))
        can_vary = (
            len(self.runs) > len(self.counts) and (self.counts.max(1) < self.counts.sum(1)).any()
        )
        return replace(self, centre=centre, sd=sd * bool(can_vary), rounding=rounding)

    @property
    def limit(self) -> Limit:  # type: ignore[override]
        return NoLimit() if self.sd else Constant(self.centre)

    @property
    def shape(self) -> int:
        return Shape.SIGNED

    @property
    def known_variance(self) -> float | None:
        return None if self.sd else 0.0

    @property
    def noise(self) -> float:
        return self.rounding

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

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        """An infinite value becomes the largest that the engines take."""
        samples = self.samples(groups.reshape(-1, groups.shape[-1]))
        with np.errstate(all="ignore"):
            found = self.function(samples)
        if math.isnan(found.min()):
            shown = ", ".join(f"{one[np.isnan(found).argmax()].tolist()}" for one in samples)
            raise ValueError(f"the statistic is NaN for the arrangement {shown:.200}")
        return (self.sign * np.clip(found, -LARGEST, LARGEST)).reshape(groups.shape[:-1])

    def negated(self) -> "GivenStatistic":
        return replace(self, sign=-self.sign, centre=-self.centre)

    def folded(self) -> "GivenStatistic":
        raise ValueError(
            "the null mean of this statistic is not known, so it has no distance from it"
        )
