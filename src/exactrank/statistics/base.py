"""What every statistic can say about itself.

An engine that needs more takes only the statistics of one form: score sums or a walk's tallies
(tallied.py), or tables of counts (tables/base.py).
"""

import math
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..design.cells import first_arrangement, is_countable
from ..design.observations import Observations
from ..stored import Stored, cached
from .exact_value import ExactKeys
from .forms import TOLERANCE, Shape
from .limits import Limit

LARGEST = 1e300  # An infinite threshold gets the tolerance of this one.
NO_CORRECTION = "this test has no continuity correction"


class ScoreColumns(NamedTuple):
    """The columns of scores whose sums can be compared between groups. A walk has none."""

    names: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()  # Each is a built-in score's name, or "" for a user's own.
    aspects: tuple[str, ...] = ()  # Each is "location", "scale" or "".
    full_rank: int = 0  # A chi-square limit has so many degrees, unless the covariance is singular.


class Model(Stored):
    """A statistic of the arrangements of a design: coordinates, and a reducer named by `shape`.

    An arrangement is a vector with the group of each observation, block by block and in rank order.
    Where a method takes `groups`, it also takes a batch of them. A new statistic needs only
    `counts`, `runs`, `shape`, `centre`, `sd`, `limit` and `statistic`.
    """

    if TYPE_CHECKING:  # Each is a field of some models, and a property of others.

        @property
        def counts(self) -> np.ndarray:
            """The number of observations in each block and group."""

        @property
        def runs(self) -> np.ndarray:
            """The lengths of the runs of observations that the statistic cannot tell apart."""

        @property
        def shape(self) -> int: ...
        @property
        def centre(self) -> float:
            """The null mean of a signed statistic."""

        @property
        def sd(self) -> float:
            """The scale of the statistic, or 0 if it cannot vary."""

        @property
        def limit(self) -> Limit: ...

    # Its values.

    calls_back: ClassVar[bool] = False  # It runs a user's code, which threads must not share.

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        return self.statistic(groups)[..., None]

    def of_data(self, data: Observations) -> tuple[float, np.ndarray | None]:
        """Return the data's statistic, and any whole numbers from which it follows exactly."""
        return float(self.statistic(data.groups)), None

    def constant_value(self) -> float:
        """Return the value of a statistic that cannot vary."""
        return float(self.statistic(first_arrangement(self.counts)))

    @property
    def n_coordinates(self) -> int:
        return 1

    @property
    def is_linear(self) -> bool:
        """Whether the statistic is a function of one whole-number total."""
        return False

    @property
    def scored(self) -> ScoreColumns:
        return ScoreColumns()

    @property
    def passes(self) -> float:
        """The cost of `statistic` for each arrangement of a batch, in passes over its groups."""
        return 4.0

    # What is known of its law without a count.

    has_known_mean: ClassVar[bool] = True  # Otherwise `centre` is only a rough middle.
    # Where its null law is not that of its arrangements, only these methods know the law.
    own_methods: ClassVar[tuple[str, ...]] = ()

    @cached
    def countable(self) -> bool:
        return is_countable(self.counts)

    @property
    def known_mean(self) -> float | None:
        """The null mean, where a formula gives it. A chi-square's covariance is the exact one."""
        if self.shape == Shape.SIGNED:
            return self.centre if self.has_known_mean else None
        return None if (df := self.limit.degrees_of_freedom) is None else float(df)

    @property
    def known_variance(self) -> float | None:
        """The null variance, where a formula gives it."""
        return self.sd**2 if not self.sd or self.shape == Shape.SIGNED else None

    @property
    def n_idle_blocks(self) -> int:
        """The number of blocks that cannot change the statistic."""
        return 0

    @property
    def log_images(self) -> float:
        """The logarithm of how many arrangements surely share any one's value, by symmetry."""
        return -math.inf if self.own_methods else 0.0

    # Its rounding.

    @property
    def origin(self) -> float:
        """The statistic is computed as this plus a term, to which its rounding is relative."""
        return 0.0

    @property
    def noise(self) -> float:
        """The rounding of a coordinate that comes from larger numbers that cancel in it."""
        return 0.0

    def tolerances(self, t: Any) -> Any:
        """Return the distance from each t within which statistics equal it, but for rounding."""
        size = np.minimum(abs(t - self.origin), LARGEST)
        slope = 2 * np.sqrt(size) + self.noise if self.shape == Shape.SQUARES else 1
        return TOLERANCE * np.maximum(size, self.sd) + self.noise * slope

    def tolerance(self, t: float) -> float:
        """Return `tolerances` of one number, without NumPy's overhead."""
        size = min(abs(t - self.origin), LARGEST)
        slope = 2 * math.sqrt(size) + self.noise if self.shape == Shape.SQUARES else 1
        return TOLERANCE * max(size, self.sd) + self.noise * slope

    def exact_keys(self, t: float) -> ExactKeys | None:
        """Return exact arithmetic, if it exists and distinct values may lie in t's tolerance."""
        return None

    # The statistics that are made from it.

    def centred(self) -> Self:
        """Return the statistic less its origin, if adding that would lose digits."""
        return self

    def informative(self) -> Self:
        """Return the same law, without the blocks that cannot change the statistic."""
        return self

    def for_limit(self) -> "Model":
        """Return the statistic that gives the approximate p-value through one fixed limit law."""
        return self

    def corrected(self) -> Self:
        """Return the statistic with a continuity correction in its limit."""
        raise ValueError(NO_CORRECTION)

    def negated(self) -> Self:
        raise NotImplementedError

    def folded(self) -> Self:
        """Return the distance of a signed statistic from its null mean."""
        raise NotImplementedError

    def fold(self, t: Any) -> Any:
        """Return what `folded` makes of values of this statistic."""
        return abs(t - self.centre)

    def unfold(self, value: float) -> tuple[float, float]:
        """Return the lower and the upper value that fold to this one."""
        return self.centre - value, self.centre + value
