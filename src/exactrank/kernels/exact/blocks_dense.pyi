from collections.abc import Callable
from typing import Any

from numpy import ndarray

def list_tuples(total: int, points: ndarray, check: Callable[[], None]) -> None: ...
def fill_cells(
    isa: int, inner: ndarray, old_layer: Any, new_layer: Any, block: Any, first: int, stop: int
) -> None: ...
