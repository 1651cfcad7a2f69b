"""Forms: how the k × p matrix of centred score sums becomes one number."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..stored import Stored, added

# Statistics closer than this, relative to the larger of their size and the null standard
# deviation, are equal unless exact arithmetic tells them apart. It is about 4,500 roundings:
# far more than a form commits, and less than the last of the 12 digits that we promise.
TOLERANCE = 1e-12


class Shape(IntEnum):
    """The reducer: how coordinates become the statistic."""

    SQUARES = 0  # the sum of the squared coordinates
    LARGEST = 1  # their largest magnitude
    SIGNED = 2  # the only coordinate, plus the offset


@dataclass(frozen=True, eq=False)
class Form(Stored):
    """The coordinates are ``left @ centred @ right``, row by row.

    Where the covariance is a matrix over groups times one over scores, `left` has k columns and
    `right` p rows. A general form flattens the sums group by group: `left` has k p columns, and
    `right` is the number 1.
    """

    shape: int
    left: np.ndarray
    right: np.ndarray
    offset: float = 0.0
    coefficients: np.ndarray | None = None  # set if the one coordinate is scale * coefficients
    scale: float = 1.0
    symmetric: bool = added(True)  # False if it tells apart groups that have the same cells

    @classmethod
    def linear(
        cls, shape: Shape, coefficients: np.ndarray, scale: float, offset: float = 0.0
    ) -> "Form":
        """A form with integer coefficients and a positive scale, for one column of scores."""
        return cls(
            int(shape), scale * coefficients[None], np.ones((1, 1)), offset, coefficients, scale
        )

    @classmethod
    def general(cls, shape: Shape, matrix: np.ndarray, symmetric: bool = True) -> "Form":
        return cls(int(shape), matrix, np.ones((1, 1)), symmetric=symmetric)

    @property
    def n_coordinates(self) -> int:
        return self.left.shape[0] * self.right.shape[1]

    def matrix(self) -> np.ndarray:
        """The map from the flattened sums, group by group, to the coordinates."""
        return np.kron(self.left, self.right.T)

    def coordinates(self, centred: np.ndarray) -> np.ndarray:
        """For sums in the last two axes."""
        batch = centred.shape[:-2]
        if self.right.shape == (1, 1):
            return centred.reshape(*batch, self.left.shape[1]) @ self.left.T * self.right[0, 0]
        return (self.left @ centred @ self.right).reshape(*batch, self.n_coordinates)

    def reduce(self, coordinates: np.ndarray) -> np.ndarray:
        """The statistic, from coordinates along the last axis."""
        if self.shape == Shape.SQUARES:
            return np.einsum("...i,...i->...", coordinates, coordinates)
        if self.shape == Shape.LARGEST:
            return abs(coordinates).max(-1, initial=0)
        return coordinates[..., 0] + self.offset

    def __call__(self, centred: np.ndarray) -> np.ndarray:
        return self.reduce(self.coordinates(centred))

    def restricted(self, kept: np.ndarray) -> "Form":
        """The same reducer on some of the coordinates."""
        if self.coefficients is not None:
            return self
        return Form.general(Shape(self.shape), self.matrix()[kept], symmetric=False)

    def negated(self) -> "Form":
        assert self.coefficients is not None
        return Form.linear(Shape.SIGNED, -self.coefficients, self.scale, -self.offset)

    def folded(self) -> "Form":
        """The distance of a signed form from its offset."""
        return replace(self, shape=int(Shape.LARGEST), offset=0.0)
