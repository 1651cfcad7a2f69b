"""Frames and columns of Polars, Arrow and their like, as pandas objects that lose nothing."""

from typing import Any

import numpy as np

LIBRARIES = ("polars", "pyarrow", "modin", "cudf", "narwhals")


def _column(series: Any) -> Any:
    """Convert a Narwhals series. Order, single precision and large integers are kept."""
    import narwhals as nw
    import pandas as pd

    dtype, values = series.dtype, None
    # NumPy has no such type, so Python's integers serve.
    is_long = dtype in (
        nw.Int128,
        nw.UInt128,
    )
    if dtype == nw.Enum or (
        series.implementation.is_pyarrow() and nw.is_ordered_categorical(series)
    ):
        if series.implementation.is_pyarrow():  # its chunks may each have their own dictionary
            categories = (
                series.to_native().unify_dictionaries().combine_chunks().dictionary.to_pylist()
            )
        else:
            categories = list(dtype.categories)
        values = pd.Categorical(series.to_list(), categories, ordered=True)
    elif (
        dtype.is_float()
        or (dtype.is_integer() and not is_long and not series.null_count())
        or (dtype == nw.Datetime and not dtype.time_zone)
        or dtype == nw.Duration
    ):
        values = series.to_numpy()
    return pd.Series(
        np.fromiter(series.to_list(), object, len(series)) if values is None else values,
        name=series.name or None,
        dtype=object if values is None else None,
    )


def as_pandas(data: Any) -> Any:
    """Anything else is returned as it is."""
    library = type(data).__module__.partition(".")[0]
    if library not in LIBRARIES:
        return data
    import narwhals as nw
    import pandas as pd

    if library == "pyarrow":
        import pyarrow as pa

        if isinstance(data, pa.Array | pa.RecordBatch):
            data = pa.chunked_array([data]) if isinstance(data, pa.Array) else pa.table(data)
    wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.DataFrame):
        return pd.DataFrame({name: _column(wrapped.get_column(name)) for name in wrapped.columns})
    return _column(wrapped) if isinstance(wrapped, nw.Series) else data
