from collections.abc import Callable

from numpy import ndarray

LEAF_SIZE: int

class Forest:
    def leaves(self) -> ndarray: ...
    def __init__(self, points: ndarray, n_nodes: int) -> None: ...
    def build(
        self, starts: ndarray, roots: ndarray, check: Callable[[], None], first: int, stop: int
    ) -> None: ...

def scan(
    isa: int,
    shape: int,
    outer: Forest,
    inner: Forest,
    leaves: ndarray,
    roots: ndarray,
    low: float,
    high: float,
    bins: ndarray,
    log: ndarray,
) -> tuple[float, float, int, int]: ...
