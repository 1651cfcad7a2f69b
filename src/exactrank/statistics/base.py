"""What every statistic can say about itself, so that no caller need ask for its type."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..design.cells import first_arrangement, is_countable
from ..design.counts import Counts
from ..design.observations import Observations
from ..stored import Stored, cached
from .exact_value import ExactKeys
from .forms import TOLERANCE, Shape
from .limits import Limit

LARGEST = 1e300  # An infinite threshold gets the tolerance of this one.


class TotalScale(NamedTuple):
    """A linear statistic's coordinate is ``scale * (total - mean)``, for a whole-number total."""

    scale: float
    mean: Fraction
    offset: float  # added to a signed coordinate


class Model(Stored):
    """A statistic of the arrangements of a design: coordinates, and a reducer named by `shape`.

    An arrangement is a vector with the group of each observation, block by block and in rank order.
    Where a method takes `groups`, it also takes a batch of them.
    """

    limit: Limit
    aspects: tuple[str, ...]  # "location", "scale" or "" for each score
    sd: float  # the scale of the statistic; 0 if it cannot vary

    has_known_mean: ClassVar[bool] = True  # Otherwise `centre` is only a rough middle.
    calls_back: ClassVar[bool] = False  # It runs a user's code, which threads must not share.
    # Where its null law is not that of its arrangements, only these methods know the law.
    own_methods: ClassVar[tuple[str, ...]] = ()

    if TYPE_CHECKING:  # fields of one kind of model, and properties of the other

        @property
        def counts(self) -> np.ndarray: ...
        @property
        def runs(self) -> np.ndarray:
            """The lengths of the runs of observations that the statistic cannot tell apart."""

        @property
        def shape(self) -> int: ...
        @property
        def centre(self) -> float:
            """The null mean of a signed statistic."""

    @cached
    def countable(self) -> bool:
        return is_countable(self.counts)

    @property
    def is_linear(self) -> bool:
        """Whether the statistic is a function of one whole-number total."""
        return False

    @property
    def has_many_groups(self) -> bool:
        """Whether it has a group for nearly each observation, too many to keep a sum for each."""
        return False

    @property
    def carrier(self) -> "Model | None":
        """A model of score sums on which the statistic depends alone, through `of_sums`."""
        return None

    @property
    def n_coordinates(self) -> int:
        return 1

    @property
    def passes(self) -> float:
        """The cost of `statistic` for each arrangement of a batch, in passes over its groups."""
        return 4.0

    @property
    def known_variance(self) -> float | None:
        """The null variance, where a formula gives it."""
        return self.sd**2 if not self.sd or self.shape == Shape.SIGNED else None

    @property
    def known_mean(self) -> float | None:
        """The null mean, where a formula gives it. A chi-square's covariance is the exact one."""
        if self.shape == Shape.SIGNED:
            return self.centre if self.has_known_mean else None
        return None if (df := self.limit.degrees_of_freedom) is None else float(df)

    @property
    def full_rank(self) -> int | None:
        """The degrees of freedom that a chi-square limit has unless the covariance is singular."""
        return None

    @property
    def n_idle_blocks(self) -> int:
        """The blocks that cannot change the statistic."""
        return 0

    @property
    def score_names(self) -> tuple[str, ...]:
        """Of the columns whose sums can be compared between groups; none for a path."""
        return ()

    @property
    def kinds(self) -> tuple[str, ...]:
        """What each of those columns is: a built-in score's name, or "" for a user's own."""
        return ()

    def total_scale(self) -> TotalScale:
        """Of a linear statistic."""
        raise NotImplementedError

    def half_step(self) -> float:
        """Return the continuity correction of a linear statistic's coordinate."""
        raise ValueError("this test has no continuity correction")

    def group_coefficients(self) -> np.ndarray:
        """A linear statistic behaves, in large samples, like this combination of score sums."""
        raise NotImplementedError

    @property
    def origin(self) -> float:
        """The statistic is computed as this plus a term, to which its rounding is relative."""
        return 0.0

    @property
    def noise(self) -> float:
        """The rounding of a coordinate that comes from larger numbers that cancel in it."""
        return 0.0

    def tolerances(self, t: Any) -> Any:
        """Statistics within this distance of each t equal it, but for rounding."""
        size = np.minimum(abs(t - self.origin), LARGEST)
        slope = 2 * np.sqrt(size) + self.noise if self.shape == Shape.SQUARES else 1
        return TOLERANCE * np.maximum(size, self.sd) + self.noise * slope

    def tolerance(self, t: float) -> float:
        """`tolerances` of one number, without NumPy's overhead."""
        size = min(abs(t - self.origin), LARGEST)
        slope = 2 * math.sqrt(size) + self.noise if self.shape == Shape.SQUARES else 1
        return TOLERANCE * max(size, self.sd) + self.noise * slope

    @property
    def has_moving_limit(self) -> bool:
        """Tell whether the approximate p-value depends on more than the statistic."""
        return False

    def for_limit(self) -> "Model":
        """Return a statistic of which that p-value is a function, through one fixed limit law."""
        raise NotImplementedError

    def centred(self) -> Self:
        """The statistic less its origin, if that is so large that adding it would lose digits."""
        return self

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        return self.statistic(groups)[..., None]

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    @property
    def reads_tables(self) -> bool:
        """Whether it has `of_tables`."""
        return False

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        """Return the statistic, from how many of each run go to each group: … × runs × groups."""
        raise NotImplementedError

    def coordinates_of_tables(self, tables: np.ndarray) -> np.ndarray:
        return self.of_tables(tables)[..., None]

    def sums(self, groups: np.ndarray) -> np.ndarray | None:
        """Return the score sums, if the statistic is a function of such."""
        return None

    def of_data(self, data: Observations) -> tuple[float, np.ndarray | None]:
        """Return the data's statistic, and any whole numbers from which it follows exactly."""
        if isinstance(data, Counts):
            return float(self.of_tables(data.by_runs)), data.by_runs
        return float(self.statistic(data.groups)), self.sums(data.groups)

    def among(self, strata: "Sequence[Model]") -> Self:
        """As one of these strata, whose statistics are added."""
        return self

    def summands(self, groups: np.ndarray) -> np.ndarray:
        """What a stratum adds, along a last axis: its statistic, or an excess and its variance."""
        return self.statistic(groups)[..., None]

    @property
    def log_images(self) -> float:
        """The logarithm of how many arrangements surely share any one's value, by symmetry."""
        return -math.inf if self.own_methods else 0.0

    def arrangements_at(self, t: float) -> int | None:
        """Return how many reach t, if it is the greatest value and a formula counts them."""
        return None

    def exact_keys(self, t: float) -> ExactKeys | None:
        """Exact arithmetic, if it is possible and distinct values may lie in t's tolerance."""
        return None

    def constant_value(self) -> float:
        """Return the value of a statistic that cannot vary."""
        return float(self.statistic(first_arrangement(self.counts)))

    def informative(self) -> Self:
        """Return the same law, without the blocks that cannot change the statistic."""
        return self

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

    def by_probability(self) -> Self:
        """Return the same, but two-sided by the outcomes that are no more probable."""
        raise ValueError("two_sided='probability' is for fisher_exact and mantel_haenszel")

    def by_distance(self) -> Self:
        """It undoes `by_probability`, as an approximation does."""
        return self

    def corrected(self) -> Self:
        """With a continuity correction in its limit."""
        return replace(self, limit=self.limit.corrected(self.half_step()))  # type: ignore[type-var]

    def restricted(self, kept: np.ndarray, limit: Limit) -> Self:
        """Return the same reducer on the coordinates with these indices, which has this limit."""
        raise NotImplementedError
