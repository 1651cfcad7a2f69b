from numpy import ndarray

from ...null.sampling.lane_layout import LaneLayout

class Sampler:
    @property
    def stream_length(self) -> int: ...
    def __init__(self, layout: LaneLayout) -> None: ...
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
