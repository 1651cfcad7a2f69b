from collections.abc import Callable
from typing import Any

from numpy import ndarray

def sort_by_counts(
    rows: ndarray, k: int, max_codes: int, check: Callable[[], None]
) -> tuple[ndarray, ndarray] | None: ...
def place(
    half: Any, axes: ndarray, shifts: ndarray | None, points: ndarray, first: int, index: int
) -> None: ...
