# What the compiled samplers have in common. It exists only for the type checker.
from numpy import ndarray

class Drawing:
    stream_length: int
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
