"""Forms: how the k × p matrix of centred score sums becomes one number."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..stored import Stored

# Statistics closer than this, relative to the larger of their size and the null standard
# deviation, are equal unless exact arithmetic tells them apart.
TOLERANCE = 1e-12


class Shape(IntEnum):
    SQUARES = 0  # the sum of the squared coordinates
    LARGEST = 1  # their largest magnitude
    SIGNED = 2  # the only coordinate, plus the offset


@dataclass(frozen=True, eq=False)
class Form(Stored):
    """The coordinates are ``left @ centred @ right``."""

    shape: int
    left: np.ndarray
    right: np.ndarray
    offset: float = 0.0
    coefficients: np.ndarray | None = None  # set if the one coordinate is scale * coefficients
    scale: float = 1.0

    @classmethod
    def linear(
        cls, shape: Shape, coefficients: np.ndarray, scale: float, offset: float = 0.0
    ) -> "Form":
        """A form with integer coefficients and a positive scale, for one column of scores."""
        return cls(
            int(shape), scale * coefficients[None], np.ones((1, 1)), offset, coefficients, scale
        )

    def matrix(self) -> np.ndarray:
        """The map from the flattened sums, group by group, to the coordinates."""
        return np.kron(self.left, self.right.T)

    def reduce(self, coordinates: np.ndarray) -> np.ndarray:
        """The statistic, from coordinates along the last axis."""
        if self.shape == Shape.SQUARES:
            return np.einsum("...i,...i->...", coordinates, coordinates)
        if self.shape == Shape.LARGEST:
            return abs(coordinates).max(-1, initial=0)
        return coordinates[..., 0] + self.offset

    def __call__(self, centred: np.ndarray) -> np.ndarray:
        if centred.shape[-1] == 1:
            coordinates = centred[..., 0] @ self.left.T * self.right.sum()
        else:
            coordinates = (self.left @ centred @ self.right).reshape(*centred.shape[:-2], -1)
        return self.reduce(coordinates)

    def negated(self) -> "Form":
        assert self.coefficients is not None
        return Form.linear(Shape.SIGNED, -self.coefficients, self.scale, -self.offset)

    def folded(self) -> "Form":
        """The distance of a signed form from its offset."""
        return replace(self, shape=int(Shape.LARGEST), offset=0.0)
