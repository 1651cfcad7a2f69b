from collections.abc import Callable
from typing import Any

from numpy import ndarray

def advance(
    rows: ndarray,
    weights: ndarray,
    moves: ndarray,
    move_weights: ndarray,
    limits: ndarray,
    previous: ndarray,
    max_rows: int,
    check: Callable[[], None],
    path: Any = None,
) -> tuple[ndarray, ndarray]: ...
def count_members(
    rows: ndarray, weights: ndarray, previous: ndarray, check: Callable[[], None]
) -> tuple[ndarray, ndarray]: ...
def unfold(
    rows: ndarray, previous: ndarray, unfolded: ndarray, check: Callable[[], None]
) -> None: ...
