from numpy import ndarray

def list_states(
    sizes: ndarray, prefix: ndarray, max_states: int
) -> tuple[ndarray, ndarray, ndarray] | None: ...
def link_states(
    states: ndarray, layers: ndarray, prefix: ndarray
) -> tuple[ndarray, ndarray, ndarray]: ...
