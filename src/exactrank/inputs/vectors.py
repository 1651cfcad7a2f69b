"""Python, NumPy and pandas vectors as arrays that keep the exact order of their values."""

import numbers
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

LARGEST_EXACT = 2**53


class Vector(NamedTuple):
    values: np.ndarray  # 0 where there is none
    missing: np.ndarray  # NaN, None or NA
    masked: np.ndarray  # left out on purpose
    categories: tuple[Any, ...] | None = None  # if the values are positions on an ordered scale

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.values, self.missing, self.masked


def is_missing(item: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if item is None or item is np.ma.masked or (pandas and item is pandas.NA):
        return True
    return item.is_nan() if isinstance(item, Decimal) else bool(item != item)


def categorical_of(data: Any) -> Any:
    """The pandas Categorical behind `data`, or None."""
    array = getattr(data, "array", data)
    return array if hasattr(array, "codes") and hasattr(array, "categories") else None


def plain_array(data: Any, name: str) -> np.ndarray:
    """Convert without rounding integers and without turning numbers into text."""
    if (
        isinstance(data, str | bytes | Mapping)
        or not hasattr(data, "__iter__")
        or getattr(data, "ndim", 1) == 0
    ):
        raise ValueError(f"{name} must be a sequence; got {data!r:.60}")
    if hasattr(data, "columns"):  # a DataFrame, whose columns may differ in type
        alike = len(set(data.dtypes)) == 1 and isinstance(data.dtypes.iloc[0], np.dtype)
        return data.to_numpy(None if alike else object)
    if not hasattr(data, "dtype"):
        data = list(data)
        try:
            array = np.array(data)
        except ValueError:
            raise ValueError(f"{name} has rows of different lengths") from None
        rounds = array.dtype.kind == "f" and (abs(array[np.isfinite(array)]) >= LARGEST_EXACT).any()
        return np.array(data, object) if rounds or array.dtype.kind in "US" else array
    if not isinstance(data.dtype, np.dtype) and hasattr(data, "isna"):  # a pandas extension type
        native = getattr(data.dtype, "numpy_dtype", object)
        return data.to_numpy(object if data.isna().any() else native)
    return np.asarray(data)


def _from_objects(array: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    items, missing = array.ravel().tolist(), np.zeros(array.size, bool)
    for position, item in enumerate(items):
        if isinstance(item, np.generic):
            item = items[position] = item.item()
        if not isinstance(item, numbers.Real | Decimal) and (np.ndim(item) or not is_missing(item)):
            where = np.unravel_index(position, array.shape)
            kind = "text" if isinstance(item, str | bytes) else "a non-numeric value"
            raise ValueError(
                f"{name} has {kind} among its numbers: {item!r:.40} at index "
                f"{', '.join(map(str, where))}"
            )
        if is_missing(item):
            items[position], missing[position] = 0, True
    exact = all(
        isinstance(x, float) or (isinstance(x, int) and abs(x) < LARGEST_EXACT) for x in items
    )
    return (
        np.array(items, float if exact else object).reshape(array.shape),
        missing.reshape(array.shape),
    )


def as_vector(data: Any, name: str) -> Vector:
    """Numbers of any shape, or an ordered categorical."""
    categorical = categorical_of(data)
    if categorical is not None and categorical.ordered:
        codes = np.asarray(categorical.codes, np.int64)
        return Vector(codes, codes < 0, np.zeros(len(codes), bool), tuple(categorical.categories))
    array = plain_array(data, name)
    masked = np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else np.zeros(array.shape, bool)
    if array.dtype.kind in "mM":
        missing = np.isnat(array)
        array = array.astype(f"{array.dtype.kind}8[ns]").view(np.int64)
    elif array.dtype.kind == "f":
        missing = np.isnan(array)
    elif array.dtype.kind in "biu":
        missing = np.zeros(array.shape, bool)
        array = array.astype(np.int64) if array.dtype.itemsize < 8 else array
    else:
        array = array.astype(object)
        array[masked] = None
        array, missing = _from_objects(array, name)
    return Vector(array, missing & ~masked, masked)


def common_type(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """The arrays in one type that holds all their values."""
    if len({array.dtype for array in arrays}) == 1:
        return arrays
    rounds = any(
        array.dtype.kind in "iu"
        and array.size
        and max(int(array.max()), -int(array.min())) >= LARGEST_EXACT
        for array in arrays
    )
    return [array.astype(object if rounds else np.result_type(*arrays)) for array in arrays]


def joined(vectors: list[Vector], how: Callable[[list[np.ndarray]], np.ndarray]) -> Vector:
    """`how` is `np.concatenate` or `np.column_stack`."""
    return Vector(
        how(common_type([vector.values for vector in vectors])),
        how([vector.missing for vector in vectors]),
        how([vector.masked for vector in vectors]),
        next((vector.categories for vector in vectors if vector.categories), None),
    )
