from typing import Any

from numpy import ndarray

from .drawing import Drawing

def coordinates(model: Any, groups: ndarray) -> ndarray: ...
def list_values(model: Any, orders: ndarray, values: ndarray, first: int, stop: int) -> None: ...

class BlockShuffler(Drawing):
    def __init__(self, model: Any) -> None: ...
