from numpy import ndarray

NODES: int

def evaluate(
    isa: int,
    chances: ndarray,
    scores: ndarray,
    lengths: ndarray,
    frequencies: ndarray,
    period: int,
    starts: ndarray,
    nodes: ndarray,
    values: ndarray,
    first: int,
    stop: int,
) -> None: ...
