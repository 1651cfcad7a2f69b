from typing import Any

from numpy import ndarray

def best_instruction_set() -> int: ...

class Sampler:
    @property
    def stream_length(self) -> int: ...
    def __init__(self, deck: Any) -> None: ...
    def draw(
        self,
        isa: int,
        key: ndarray,
        first: int,
        stop: int,
        low: float,
        high: float,
        values: ndarray | None = None,
    ) -> tuple[int, int]: ...
