from collections.abc import Callable
from typing import Any

from numpy import ndarray

class PairMover:
    def __init__(self, form: Any, runs: ndarray, log_factorials: ndarray) -> None: ...
    def move(
        self,
        tables: ndarray,
        sums: ndarray,
        noises: ndarray,
        law: dict[str, float],
        n_moves: int,
        state: int,
        check: Callable[[], None],
    ) -> int: ...

def move_excursions(
    members: ndarray,
    scores: ndarray,
    run_of: ndarray,
    up: float,
    down: float,
    noises: ndarray,
    law: dict[str, float],
    n_moves: int,
    state: int,
    check: Callable[[], None],
) -> int: ...
