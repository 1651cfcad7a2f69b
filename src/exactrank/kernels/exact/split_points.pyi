from collections.abc import Callable

from numpy import ndarray

from ...null.exact.split.halves import Half

def sort_by_counts(
    rows: ndarray, k: int, max_codes: int, check: Callable[[], None]
) -> tuple[ndarray, ndarray] | None: ...
def place(
    half: Half, axes: ndarray, shifts: ndarray | None, points: ndarray, first: int, index: int
) -> None: ...
