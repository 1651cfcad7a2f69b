from numpy import ndarray

def squared_gaps(
    rows: ndarray,
    runs: ndarray,
    sizes: ndarray,
    of_groups: ndarray,
    of_runs: ndarray,
    expected: ndarray,
    share: float,
) -> ndarray: ...
def placements(rows: ndarray, runs: ndarray, m: int, n: int) -> ndarray: ...
