from collections.abc import Callable

from numpy import ndarray

def subset_sums(
    isa: int,
    prefix: ndarray,
    fewest: int,
    starts: ndarray,
    cells: ndarray,
    check: Callable[[], None],
) -> ndarray: ...
