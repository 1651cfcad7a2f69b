from collections.abc import Callable

from numpy import ndarray

def walk(
    layer_starts: ndarray,
    edge_starts: ndarray,
    sources: ndarray,
    shifts: ndarray,
    weights: ndarray,
    slack: float,
    approve: Callable[[int, int], None],
    check: Callable[[], None],
) -> tuple[ndarray, ndarray]: ...
def stretches(
    entries: ndarray, starts: ndarray, split: float
) -> tuple[ndarray, ndarray, ndarray]: ...
def join(
    a: ndarray,
    a_cuts: ndarray,
    a_firsts: ndarray,
    b: ndarray,
    b_cuts: ndarray,
    b_firsts: ndarray,
    b_sums: ndarray,
    limits: ndarray,
    first: int,
    stop: int,
) -> ndarray: ...
def spans(edge_starts: ndarray, sources: ndarray, shifts: ndarray) -> tuple[ndarray, int]: ...
def dense_walk(
    isa: int,
    layer_starts: ndarray,
    edge_starts: ndarray,
    sources: ndarray,
    offsets: ndarray,
    weights: ndarray,
    places: ndarray,
    room: int,
    check: Callable[[], None],
) -> ndarray: ...
