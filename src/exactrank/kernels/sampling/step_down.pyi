from numpy import ndarray

def hits(
    drawn: ndarray,
    order: ndarray,
    last: ndarray,
    thresholds: ndarray,
    is_two_sided: bool,
    accumulates: bool,
) -> ndarray: ...
