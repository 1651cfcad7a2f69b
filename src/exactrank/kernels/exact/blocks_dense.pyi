from collections.abc import Callable

from numpy import ndarray

from ...null.exact.blocks_dense import Layer, Moves

def list_tuples(total: int, points: ndarray, check: Callable[[], None]) -> None: ...
def fill_cells(
    isa: int,
    inner: ndarray,
    old_layer: Layer,
    new_layer: Layer,
    block: Moves,
    first: int,
    stop: int,
) -> None: ...
