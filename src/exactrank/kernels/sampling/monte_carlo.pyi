from numpy import ndarray

from ...null.sampling.block_tables import BlockTables
from ...null.sampling.lane_layout import LaneLayout

LONGEST_SEGMENT: int

def share_words(places: ndarray, bits: int) -> tuple[ndarray, ndarray]: ...

class Sampler:
    @property
    def stream_length(self) -> int: ...
    def __init__(
        self, layout: LaneLayout, words: ndarray, digits: ndarray, tables: BlockTables | None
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
