from collections.abc import Callable

from numpy import ndarray

def count(isa: int, steps: ndarray, cells: ndarray, check: Callable[[], None]) -> None: ...
