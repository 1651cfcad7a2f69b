from collections.abc import Callable

from numpy import ndarray

def transform(
    isa: int,
    lengths: ndarray,
    scores: ndarray,
    chances: ndarray,
    size: int,
    n_angles: int,
    period: int,
    frequencies: ndarray,
    depths: ndarray,
    check: Callable[[], None],
) -> ndarray: ...
