from collections.abc import Callable

from numpy import ndarray

from ...null.exact.oneway_dense import StateIndex

def fill_rows(
    isa: int,
    states: StateIndex,
    even: ndarray,
    odd: ndarray,
    state: int,
    row: int,
    stop_row: int,
) -> None: ...
def list_points(
    sizes: ndarray,
    prefix: ndarray,
    cells: ndarray,
    n_rows: int,
    check: Callable[[], None],
    points: ndarray | None = None,
    weights: ndarray | None = None,
) -> int: ...
