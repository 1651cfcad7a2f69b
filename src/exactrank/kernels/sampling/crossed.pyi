from typing import Any

from numpy import ndarray

TILE: int
MOST_POWERS: int

class Batches:
    def __init__(
        self, parts: Any, shape: int, degree: int, centre: float, scale: float
    ) -> None: ...
    def run(
        self, isa: int, seeds: ndarray, bands: ndarray, hits: ndarray, powers: ndarray
    ) -> None: ...
