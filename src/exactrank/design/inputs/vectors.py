"""Python, NumPy and pandas vectors as arrays that keep the exact order of their values."""

import numbers
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from . import clocks
from .frames import as_pandas

LARGEST_EXACT = 2**53


class LabelsError(ValueError):
    """A sample holds what may be the labels of groups."""


class Vector(NamedTuple):
    values: np.ndarray  # 0 where there is none
    missing: np.ndarray  # NaN, None or NA
    masked: np.ndarray  # left out on purpose
    categories: tuple[Any, ...] | None = None  # if the values are positions on an ordered scale
    clock: str | None = None  # if they are nanoseconds, of a "date" or a "duration"

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.values, self.missing, self.masked


def is_missing(item: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if item is None or item is np.ma.masked or (pandas and item is pandas.NA):
        return True
    return item.is_nan() if isinstance(item, Decimal) else bool(item != item)


def categorical_of(data: Any) -> Any:
    """Return the pandas Categorical behind `data`, or None."""
    array = getattr(data, "array", data)
    if hasattr(getattr(getattr(array, "dtype", None), "pyarrow_dtype", None), "ordered"):
        array = as_pandas(array.__arrow_array__()).array  # a dictionary
    return array if hasattr(array, "codes") and hasattr(array, "categories") else None


def _has_masks(items: Any) -> bool:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    return not kinds.isdisjoint((list, tuple)) and any(
        _has_masks(item) for item in items if type(item) in (list, tuple)
    )


def _parted(item: Any) -> tuple[Any, Any]:
    """Return the values and the mask, as nested lists."""
    if item is np.ma.masked:
        return 0, True
    if type(item) in (list, tuple):
        parts = list(map(_parted, item))
        return [values for values, _ in parts], [mask for _, mask in parts]
    if np.ma.isMaskedArray(item):
        return item.data, np.ma.getmaskarray(item)
    return item, np.zeros(np.shape(item), bool)


def with_masks(data: Any, name: str) -> Any:
    """Join a list that holds masked arrays into one. NumPy would drop their masks."""
    if not isinstance(data, list | tuple) or not _has_masks(data):
        return data
    values, mask = _parted(list(data))
    return np.ma.array(plain_array(values, name), mask=mask)


def plain_array(data: Any, name: str) -> np.ndarray:
    """Convert without rounding integers and without turning numbers into text."""
    checks.in_order(name, data)
    is_scalar = not hasattr(data, "__iter__") or getattr(data, "ndim", 1) == 0
    if isinstance(data, str | bytes | Mapping) or is_scalar:
        raise ValueError(f"{name} must be a sequence; got {data!r:.60}")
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
        if np.dtype(native).kind == "f":
            return data.to_numpy(native, na_value=np.nan)
        return data.to_numpy(object if data.isna().any() else native)
    return np.asarray(data)


def _from_objects(array: np.ndarray, name: str) -> Vector:
    items, missing = array.ravel().tolist(), np.zeros(array.size, bool)
    kinds = set()
    for position, item in enumerate(items):
        if not np.ndim(item) and is_missing(item):
            items[position], missing[position] = 0, True
            continue
        if timed := clocks.from_object(item):
            items[position] = item = timed[0]
        elif isinstance(item, np.generic):  # a short float means the decimal that was written
            item = float(str(item)) if isinstance(item, np.float32 | np.float16) else item.item()
            items[position] = item
        kinds.add(timed and timed[1])
        if not isinstance(item, numbers.Real | Decimal) or len(kinds) > 1:
            where = np.unravel_index(position, array.shape)
            kind = "text" if isinstance(item, str | bytes) else "a non-numeric value"
            raise (LabelsError if kind == "text" else ValueError)(
                f"{name} has {kind} among its numbers: {array[where]!r:.40} at index "
                f"{', '.join(map(str, where))}"
            )
    exact = all(
        isinstance(x, float) or (isinstance(x, int) and abs(x) < LARGEST_EXACT) for x in items
    )
    values = np.array(items, float if exact else object).reshape(array.shape)
    masked = np.zeros(array.shape, bool)
    return Vector(values, missing.reshape(array.shape), masked, clock=next(iter(kinds), None))


def _from_frame(frame: Any) -> Vector:
    """Convert it column by column, as they may differ in type."""
    names = [f"column {name!r}" for name in frame.columns]
    vectors = [as_vector(frame.iloc[:, index], name) for index, name in enumerate(names)]
    if not vectors:
        raise ValueError("the frame has no columns")
    return joined(vectors, np.column_stack)


def as_vector(data: Any, name: str) -> Vector:
    """Return numbers or times of any shape, or an ordered categorical."""
    if hasattr(data := with_masks(as_pandas(data), name), "columns"):
        return _from_frame(data)
    categorical = categorical_of(data)
    if categorical is not None and categorical.ordered:
        codes = np.asarray(categorical.codes, np.int64)
        return Vector(codes, codes < 0, np.zeros(len(codes), bool), tuple(categorical.categories))
    array, clock = plain_array(data, name), None
    masked = np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else np.zeros(array.shape, bool)
    if array.dtype.kind in "mM":
        missing = np.isnat(array)
        array, clock = clocks.from_array(array)
    elif array.dtype.kind == "f":
        missing = np.isnan(array)
    elif array.dtype.kind in "biu":
        missing = np.zeros(array.shape, bool)
        array = array.astype(np.int64) if array.dtype.itemsize < 8 else array
    else:
        array = array.astype(object)
        array[masked] = None
        array, missing, _, _, clock = _from_objects(array, name)
    return Vector(array, missing & ~masked, masked, clock=clock)


def check_one_scale(vectors: list[Vector], names: list[str]) -> None:
    """Refuse values that cannot be ranked against one another."""
    named = [pair for pair in zip(names, vectors, strict=True) if not pair[1].missing.all()]
    for name, vector in named[1:]:
        first_name, first = named[0]
        if vector.categories != first.categories:
            raise LabelsError(f"{first_name} and {name} have different ordered categories")
        if vector.clock != first.clock:
            kinds = " and ".join(f"{sample.clock or 'number'}s" for sample in (first, vector))
            raise ValueError(f"{first_name} and {name} hold {kinds}, which cannot be compared")


def _same_precision(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """Beside doubles, a short float is the decimal written for it, unless they are all such."""
    floats = [array for array in arrays if array.dtype.kind == "f"]
    if not floats:
        return arrays
    short = min((array.dtype for array in floats), key=lambda dtype: dtype.itemsize)
    if short.itemsize >= 8:
        return arrays
    with np.errstate(over="ignore"):
        if all(
            array.dtype.kind != "O" and np.array_equal(array.astype(short), array, True)
            for array in arrays
        ):
            return [array.astype(short) for array in arrays]
    return [
        array.astype(str).astype(float) if array.dtype.kind == "f" and array.itemsize < 8 else array
        for array in arrays
    ]


def common_type(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """Return the arrays in one type that holds all their values."""
    if len({array.dtype for array in arrays}) == 1:
        return arrays
    whole = [array for array in arrays if array.dtype.kind in "iu" and array.size]
    rounds = any(max(int(array.max()), -int(array.min())) >= LARGEST_EXACT for array in whole)
    arrays = arrays if rounds else _same_precision(arrays)
    return [array.astype(object if rounds else np.result_type(*arrays)) for array in arrays]


def joined(vectors: list[Vector], how: Callable[[list[np.ndarray]], np.ndarray]) -> Vector:
    """`how` is `np.concatenate` or `np.column_stack`."""
    return Vector(
        how(common_type([vector.values for vector in vectors])),
        how([vector.missing for vector in vectors]),
        how([vector.masked for vector in vectors]),
        next((vector.categories for vector in vectors if vector.categories), None),
        next((vector.clock for vector in vectors if vector.clock), None),
    )
