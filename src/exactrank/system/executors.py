"""Work that goes to other processes or machines."""

from collections.abc import Callable
from typing import Any


def as_executor(given: Any) -> Any:
    """A `concurrent.futures` executor or None, also from a Dask client."""
    if hasattr(given, "get_executor"):
        return given.get_executor(pure=False)
    if given is not None and not hasattr(given, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor; got {given!r}")
    return given


def sendable(task: Callable[..., Any]) -> Callable[..., Any]:
    """The same task, which pickles even if it holds a lambda, such as a score function."""
    from joblib import wrap_non_picklable_objects

    return wrap_non_picklable_objects(task, keep_wrapper=False)
