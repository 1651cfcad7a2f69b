from collections.abc import Callable

from numpy import ndarray

def list_tuples(total: int, points: ndarray, check: Callable[[], None]) -> None: ...
def fill_cells(
    isa: int,
    inner: ndarray,
    old_outer: ndarray,
    new_outer: ndarray,
    points: ndarray,
    least: ndarray,
    moves: ndarray,
    weights: ndarray,
    mirrored: bool,
    old: ndarray,
    new: ndarray,
    first: int,
    stop: int,
) -> None: ...
