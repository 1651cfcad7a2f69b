from numpy import ndarray

def draw_tables(
    rows: ndarray,
    columns: ndarray,
    log_factorials: ndarray,
    key: ndarray,
    stream: int,
    n_tables: int,
) -> ndarray: ...
