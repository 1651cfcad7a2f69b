from collections.abc import Callable

from numpy import ndarray

def convolve(
    isa: int,
    source: ndarray,
    shifts: ndarray,
    weights: ndarray,
    target: ndarray,
    check: Callable[[], None],
) -> None: ...
def pair_masses(a: ndarray, b: ndarray, low: int, high: int) -> tuple[float, float, float]: ...
