from collections.abc import Callable

from numpy import ndarray

class Layer:
    def __init__(
        self,
        under: Layer | None,
        total: int,
        keys: ndarray,
        fines: ndarray,
        newest: ndarray,
        inside: ndarray,
        outside: ndarray,
    ) -> None: ...
    def store(self, nodes: ndarray, starts: ndarray, entries: ndarray) -> None: ...

class Walk:
    work: int
    def __init__(
        self,
        rows: ndarray,
        kinds: ndarray,
        strides: ndarray,
        mantissas: ndarray,
        exponents: ndarray,
        top: int,
        check: Callable[[], None],
        admit: Callable[[float], None],
    ) -> None: ...
    def nodes(
        self, layer: Layer, whole: ndarray, is_middle: bool
    ) -> tuple[ndarray, ndarray, float]: ...
    def lists(self, layer: Layer, nodes: ndarray) -> tuple[ndarray, ndarray]: ...
    def join(
        self,
        first: Layer,
        other: Walk,
        second: Layer,
        nodes: ndarray,
        chances: ndarray,
        low: int,
        high: int,
        most_pairs: int,
    ) -> tuple[float, float, float, ndarray | None]: ...
