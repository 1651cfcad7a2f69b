from collections.abc import Callable

from numpy import ndarray

class Walk:
    def __init__(
        self,
        isa: int,
        sizes: ndarray | tuple[int, ...],
        kind: int,
        coefficients: ndarray,
        pairs: ndarray,
        check: Callable[[], None],
    ) -> None: ...
    def advance(
        self, length: int, score: int, masses: ndarray, approve: Callable[[int, int, int], object]
    ) -> None: ...
    def law(self) -> tuple[int, ndarray]: ...
