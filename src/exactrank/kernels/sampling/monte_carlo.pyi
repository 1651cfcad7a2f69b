from numpy import ndarray

from ...null.sampling.block_tables import BlockTables
from ...null.sampling.lane_layout import LaneLayout
from .drawing import Drawing

LONGEST_SEGMENT: int

def share_words(places: ndarray, bits: int) -> tuple[ndarray, ndarray]: ...

class Sampler(Drawing):
    def __init__(
        self, layout: LaneLayout, words: ndarray, digits: ndarray, tables: BlockTables | None
    ) -> None: ...
