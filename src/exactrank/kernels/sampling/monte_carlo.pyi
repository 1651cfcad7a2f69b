from typing import Any

from numpy import ndarray

from .drawing import Drawing

LONGEST_SEGMENT: int

def share_words(places: ndarray, bits: int) -> tuple[ndarray, ndarray]: ...

class Sampler(Drawing):
    def __init__(self, layout: Any, words: ndarray, digits: ndarray, tables: Any) -> None: ...
