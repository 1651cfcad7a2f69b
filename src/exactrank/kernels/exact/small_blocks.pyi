from collections.abc import Callable

from numpy import ndarray

def tails(
    isa: int,
    scores: ndarray,
    orders: ndarray,
    sign: int,
    most_work: float,
    check: Callable[[], None],
) -> ndarray: ...
