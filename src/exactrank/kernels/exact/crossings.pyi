from collections.abc import Callable

from numpy import ndarray

def of_two_kinds(
    m: int, n: int, ends: ndarray, fewest: ndarray, most: ndarray, check: Callable[[], None]
) -> float: ...
def next_layer(
    counts: ndarray,
    scores: ndarray,
    is_end: ndarray,
    low: int,
    high: int,
    layer: int,
    chances: ndarray,
    check: Callable[[], None],
) -> None: ...
