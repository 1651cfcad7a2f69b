from numpy import ndarray

from ...model.tallies.pair_ranks import SignedRankPairs
from .drawing import Drawing

def coordinates(model: SignedRankPairs, groups: ndarray) -> ndarray: ...
def list_values(
    model: SignedRankPairs, orders: ndarray, values: ndarray, first: int, stop: int
) -> None: ...

class BlockShuffler(Drawing):
    def __init__(self, model: SignedRankPairs) -> None: ...
