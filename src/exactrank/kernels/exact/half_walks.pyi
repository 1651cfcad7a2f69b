from collections.abc import Callable

from numpy import ndarray

def advance(
    vectors: ndarray,
    sizes: ndarray,
    shifts: ndarray,
    index: ndarray,
    earlier: ndarray,
    approve: Callable[[int, int], None],
    check: Callable[[], None],
) -> ndarray: ...
def accumulate(index: ndarray, cells: ndarray) -> None: ...
def masses(
    first: ndarray, counts: ndarray, second: ndarray, running: ndarray, low: int, high: int
) -> ndarray: ...
