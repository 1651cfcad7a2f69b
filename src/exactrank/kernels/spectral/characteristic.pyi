from collections.abc import Callable

from numpy import ndarray

BAND_FACTOR: float

def block_transform(
    isa: int,
    sizes: ndarray,
    scores: ndarray,
    frequencies: ndarray,
    period: int,
    owners: ndarray | None,
    values: ndarray,
    check: Callable[[], None],
    first: int,
    stop: int,
) -> None: ...
def name_orbits(
    frequencies: ndarray, previous: ndarray, period: int, check: Callable[[], None]
) -> tuple[ndarray, ndarray, ndarray]: ...
