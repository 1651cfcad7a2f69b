from collections.abc import Callable

from numpy import ndarray

def tails(
    isa: int,
    sizes: ndarray,
    weights: ndarray,
    is_square: bool,
    ends: ndarray,
    scores: ndarray | None,
    cuts: ndarray,
    starts: ndarray,
    thresholds: ndarray,
    binomials: ndarray,
    most: int,
    check: Callable[[], None],
) -> ndarray: ...
