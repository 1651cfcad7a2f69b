from collections.abc import Callable

from numpy import ndarray

def tails(
    sizes: ndarray,
    weights: ndarray,
    is_square: bool,
    ends: ndarray,
    starts: ndarray,
    thresholds: ndarray,
    binomials: ndarray,
    check: Callable[[], None],
) -> ndarray: ...
