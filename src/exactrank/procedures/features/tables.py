"""The containers that hold many features, read a stretch at a time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...design.inputs.frames import as_pandas
from ...design.inputs.vectors import with_masks


class Table(NamedTuple):
    """One sample, as features × observations: an array, a sparse matrix, or a list of Series."""

    rows: Any

    def stretch(self, first: int, stop: int) -> "Table":
        return Table(self.rows[first:stop])

    def chosen(self, rows: np.ndarray) -> "Table":
        is_list = isinstance(self.rows, list)
        return Table([self.rows[row] for row in rows] if is_list else self.rows[rows])

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.rows, "toarray")

    @property
    def n_observations(self) -> int:
        return len(self.rows[0]) if isinstance(self.rows, list) else self.rows.shape[1]

    def dense(self) -> Any:
        return self.rows.toarray() if self.is_sparse else self.rows

    def feature(self, index: int) -> Any:
        return self.stretch(index, index + 1).dense()[0]

    def stored(self) -> list[np.ndarray]:
        """Return the values that each feature of a sparse matrix stores."""
        rows = self.rows if self.rows.has_canonical_format else self.rows.copy()
        rows.sum_duplicates()
        return np.split(rows.data, rows.indptr[1:-1])


class Features(NamedTuple):
    tables: list[Table]
    sizes: np.ndarray
    shape: tuple[int, ...]
    names: Sequence[Any] | None

    @classmethod
    def of(cls, samples: Sequence[Any], axis: Any) -> "Features":
        """The observations lie along `axis`."""
        if not isinstance(axis, int | np.integer):
            raise ValueError(f"axis must be a whole number; got {axis!r}")
        parts, names = zip(
            *(_along_last(as_pandas(sample), int(axis)) for sample in samples), strict=True
        )
        shapes = [
            (len(part), len(part[0])) if isinstance(part, list) else part.shape for part in parts
        ]
        try:
            shape = np.broadcast_shapes(*(shape[:-1] for shape in shapes))
        except ValueError:
            raise ValueError(
                f"the samples differ in their features: {[shape[:-1] for shape in shapes]}"
            ) from None
        named = [list(name) for name in names if name is not None]
        if any(order != named[0] for order in named):
            raise ValueError("the frames have different features, or the same in another order")
        tables = []
        for part, extent in zip(parts, shapes, strict=True):
            if extent[:-1] != shape and not isinstance(part, np.ndarray):
                raise ValueError(f"the samples differ in their features: {extent[:-1]} and {shape}")
            if isinstance(part, np.ndarray):
                part = part if extent[:-1] == shape else _spread(part, shape)
                part = part.reshape(math.prod(shape), extent[-1])
            tables.append(Table(part))
        return cls(
            tables, np.array([shape[-1] for shape in shapes]), shape, named[0] if named else None
        )


def _spread(part: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast by indexing, which keeps a mask."""
    rows = np.arange(math.prod(part.shape[:-1])).reshape(part.shape[:-1])
    return part.reshape(rows.size, -1)[np.broadcast_to(rows, shape)]


def _along_last(sample: Any, axis: int) -> tuple[Any, Any]:
    """Put the observations along the last axis, and return any names of the features too."""
    is_frame, is_sparse = hasattr(sample, "columns"), hasattr(sample, "tocsr")
    sample = sample if is_frame or is_sparse else np.asanyarray(with_masks(sample, "a sample"))
    if not -sample.ndim <= axis < sample.ndim:
        raise ValueError(f"axis {axis} is out of range for a sample with {sample.ndim} dimensions")
    if not (is_frame or is_sparse):
        sample = np.asarray(sample) if isinstance(sample, np.matrix) else sample
        return np.moveaxis(sample, axis, -1), None
    if is_sparse:
        return (sample if axis % 2 else sample.T).tocsr(), None
    frame = sample.T if axis % 2 else sample
    kinds = set(frame.dtypes)
    if all(isinstance(kind, np.dtype) for kind in kinds) and _loses_nothing(frame, kinds):
        return frame.to_numpy().T, frame.columns
    return [column.rename(None) for _, column in frame.items()], frame.columns


def _loses_nothing(frame: Any, kinds: set[Any]) -> bool:
    """Tell whether the parts can be joined as one array."""
    if len(kinds) <= 1:
        return True
    is_plain = all(kind.kind in "iu" or kind == np.float64 for kind in kinds)
    return is_plain and not (abs(frame.select_dtypes("integer").to_numpy(float)) >= 2**53).any()
