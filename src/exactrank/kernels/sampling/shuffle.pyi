from numpy import ndarray

from .drawing import Drawing

def arrangements(
    groups: ndarray, block_starts: ndarray, key: ndarray, stream: int, n_draws: int
) -> ndarray: ...
def concordance(groups: ndarray, run_starts: ndarray, k: int) -> int: ...

class Shuffler(Drawing):
    def __init__(
        self,
        items: ndarray,
        scale: float,
        offset: float,
        is_folded: bool,
        scores: ndarray | None = None,
        run_starts: ndarray | None = None,
    ) -> None: ...
