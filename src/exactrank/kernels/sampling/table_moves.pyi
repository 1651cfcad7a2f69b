from collections.abc import Callable

from numpy import ndarray

class Mover:
    def __init__(
        self, kind: int, weights: ndarray, terms: ndarray, log_factorials: ndarray
    ) -> None: ...
    def move(
        self,
        tables: ndarray,
        values: ndarray,
        noises: ndarray,
        law: dict[str, float],
        n_moves: int,
        state: int,
        check: Callable[[], None],
    ) -> int: ...
