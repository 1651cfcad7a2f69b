from numpy import ndarray

def arrangements(
    groups: ndarray, block_starts: ndarray, key: ndarray, stream: int, n_draws: int
) -> ndarray: ...
def concordance(groups: ndarray, run_starts: ndarray, k: int) -> int: ...

class Shuffler:
    @property
    def stream_length(self) -> int: ...
    def __init__(
        self,
        items: ndarray,
        scale: float,
        offset: float,
        is_folded: bool,
        scores: ndarray | None = None,
        run_starts: ndarray | None = None,
    ) -> None: ...
    def draw(
        self,
        isa: int,
        key: ndarray,
        first: int,
        stop: int,
        low: float,
        high: float,
        values: ndarray | None = None,
        coordinates: ndarray | None = None,
        base: int = 0,
    ) -> tuple[int, int]: ...
