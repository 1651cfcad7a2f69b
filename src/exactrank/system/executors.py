"""Work that goes to other processes or machines."""

from collections.abc import Callable
from typing import Any

from ..errors import warn

NO_WORKERS = (
    "The Dask scheduler has no workers, so the work waits until one joins. Start one with "
    "`dask worker ADDRESS`, or press Ctrl-C."
)


def as_executor(given: Any) -> Any:
    """Return a `concurrent.futures` executor or None, also from a Dask client."""
    if hasattr(given, "get_executor"):
        if not given.nthreads():  # A cluster that grows on demand starts so, which is no error.
            warn(NO_WORKERS)
        return given.get_executor(pure=False)
    if given is not None and not hasattr(given, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor; got {given!r}")
    return given


def sendable(task: Callable[..., Any]) -> Callable[..., Any]:
    """Return the same task, which pickles even if it holds a lambda, such as a score function."""
    from joblib import wrap_non_picklable_objects

    return wrap_non_picklable_objects(task, keep_wrapper=False)
