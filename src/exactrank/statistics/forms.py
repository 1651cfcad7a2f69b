"""Forms: how the k × p matrix of centred score sums becomes one number."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..stored import Stored, added

# Statistics closer than this, relative to the larger of their distance from the origin and the
# null standard deviation, are equal unless exact arithmetic tells them apart. It is about 4,500
# roundings: far more than a form commits, and less than the last of the 12 digits that we promise.
TOLERANCE = 1e-12
EPSILON = float(np.finfo(float).eps)
# Adding an offset rounds by half an epsilon of it. So does taking it off again, and the observed
# value and the one that it is compared with have both been through that. This is twice their sum.
OFFSET_ROUNDING = 4 * EPSILON
SMALL_FORM = 1000  # Up to so many entries, one product for a batch is quicker than two for each.


class Shape(IntEnum):
    """The reducer: how coordinates become the statistic."""

    SQUARES = 0  # the sum of the squared coordinates
    LARGEST = 1  # their largest magnitude
    SIGNED = 2  # the only coordinate, plus the offset
    GREATEST = 3  # the greatest coordinate, with its sign


@dataclass(frozen=True, eq=False)
class SparseRows(Stored):
    """Row r of a matrix has the entries from `row_start[r]` on."""

    n_columns: int
    row_start: np.ndarray
    column: np.ndarray
    entry: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "SparseRows":
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        return cls(matrix.shape[1], starts, columns, matrix[rows, columns])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_start) - 1, self.n_columns

    def to_scipy(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.entry, self.column, self.row_start), self.shape)


@dataclass(frozen=True, eq=False)
class Form(Stored):
    """The coordinates are ``left @ centred @ right``, row by row.

    Where the covariance is a matrix over groups times one over scores, `left` has k columns and
    `right` p rows. A general form flattens the sums group by group: `left` has k p columns, and
    `right` is the number 1. A large one, such as all pairs of many groups, is in `sparse`, and
    `left` then has no rows.
    """

    shape: int
    left: np.ndarray
    right: np.ndarray
    offset: float = 0.0
    coefficients: np.ndarray | None = None  # set if the one coordinate is scale * coefficients
    scale: float = 1.0
    symmetric: bool = added(True)  # False if it tells apart groups that have the same cells
    sparse: SparseRows | None = added(None)
    former_offset: float = added(0.0, changes_law=False)  # Folding took it off, with rounding.

    @classmethod
    def linear(
        cls, shape: Shape, coefficients: np.ndarray, scale: float, offset: float = 0.0
    ) -> "Form":
        """Return a form with whole coefficients and a positive scale, for one column of scores."""
        return cls(
            int(shape), scale * coefficients[None], np.ones((1, 1)), offset, coefficients, scale
        )

    @classmethod
    def general(cls, shape: Shape, matrix: np.ndarray, symmetric: bool = True) -> "Form":
        return cls(int(shape), matrix, np.ones((1, 1)), symmetric=symmetric)

    @classmethod
    def of_rows(cls, shape: Shape, rows: SparseRows) -> "Form":
        return cls(int(shape), np.zeros((0, rows.n_columns)), np.ones((1, 1)), sparse=rows)

    @property
    def n_coordinates(self) -> int:
        return self.sparse.shape[0] if self.sparse else len(self.left) * self.right.shape[1]

    def matrix(self) -> np.ndarray:
        """Return the map from the flattened sums, group by group, to the coordinates."""
        if self.sparse:
            return self.sparse.to_scipy().toarray()
        product = self.left[:, None, :, None] * self.right.T[:, None]  # Kronecker's
        return product.reshape(self.n_coordinates, self.left.shape[1] * len(self.right))

    def rows(self) -> SparseRows:
        return self.sparse or SparseRows.of(self.matrix())

    def coordinates(self, centred: np.ndarray) -> np.ndarray:
        """Return the coordinates for sums in the last two axes."""
        batch = centred.shape[:-2]
        if self.sparse:
            flat = centred.reshape(-1, self.sparse.n_columns)
            return (flat @ self.sparse.to_scipy().T).reshape(*batch, self.n_coordinates)
        if self.right.shape == (1, 1):
            return centred.reshape(*batch, self.left.shape[1]) @ self.left.T * self.right[0, 0]
        if batch and self.left.size * self.right.size <= SMALL_FORM:
            flat = centred.reshape(-1, self.left.shape[1] * len(self.right))
            return (flat @ self.matrix().T).reshape(*batch, self.n_coordinates)
        return (self.left @ centred @ self.right).reshape(*batch, self.n_coordinates)

    def reduce(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the statistic, from coordinates along the last axis."""
        if self.shape == Shape.SQUARES:
            return np.einsum("...i,...i->...", coordinates, coordinates)
        if self.shape == Shape.LARGEST:
            return abs(coordinates).max(-1, initial=0)
        if self.shape == Shape.GREATEST:
            return coordinates.max(-1)
        return coordinates[..., 0] + self.offset

    def __call__(self, centred: np.ndarray) -> np.ndarray:
        return self.reduce(self.coordinates(centred))

    def largest_terms(self, sums: np.ndarray) -> float:
        """Return the length of the coordinates that k × p sums would give if nothing cancelled."""
        sparse = self.sparse and replace(self.sparse, entry=abs(self.sparse.entry))
        positive = replace(self, left=abs(self.left), right=abs(self.right), sparse=sparse)
        terms = positive.coordinates(abs(sums))
        return float(np.linalg.norm(terms, 2 if self.shape == Shape.SQUARES else np.inf))

    def restricted(self, kept: np.ndarray) -> "Form":
        """Return the same reducer on some of the coordinates."""
        if self.n_coordinates == 1:
            return self
        matrix = self.sparse.to_scipy()[kept].toarray() if self.sparse else self.matrix()[kept]
        return Form.general(Shape(self.shape), matrix, symmetric=False)

    def negated(self) -> "Form":
        if self.coefficients is None:
            return replace(self, left=-self.left, offset=-self.offset)
        return Form.linear(Shape.SIGNED, -self.coefficients, self.scale, -self.offset)

    def folded(self) -> "Form":
        """Return the distance of a signed form from its offset."""
        return replace(self, shape=int(Shape.LARGEST), offset=0.0, former_offset=self.offset)
