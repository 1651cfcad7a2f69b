from collections.abc import Callable

from numpy import ndarray

def binomial(n: int, share: float, most: int) -> ndarray: ...
def upper_tails(
    cells: ndarray, starts: ndarray, n_scores: int, n_rows: int, is_negated: bool
) -> tuple[ndarray, ndarray]: ...

class Listing:
    at_least: float
    above: float
    dropped: float
    def __init__(
        self,
        chances: ndarray,
        scores: ndarray,
        masses: ndarray,
        lows: ndarray,
        highs: ndarray,
        tails: ndarray,
        firsts: ndarray,
        unit: int,
        least: float,
        check: Callable[[], None],
    ) -> None: ...
    def add(self, size: int, threshold: int) -> None: ...
