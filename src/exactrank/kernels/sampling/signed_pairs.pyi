from numpy import ndarray

from ...model.tallies.pair_ranks import SignedRankPairs

def coordinates(model: SignedRankPairs, groups: ndarray) -> ndarray: ...
def list_values(
    model: SignedRankPairs, orders: ndarray, values: ndarray, first: int, stop: int
) -> None: ...

class BlockShuffler:
    @property
    def stream_length(self) -> int: ...
    def __init__(self, model: SignedRankPairs) -> None: ...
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
