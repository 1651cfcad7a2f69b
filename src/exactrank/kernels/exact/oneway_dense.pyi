from collections.abc import Callable
from typing import Any

from numpy import ndarray

def fill_rows(
    isa: int, states: Any, even: ndarray, odd: ndarray, state: int, row: int, stop_row: int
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
