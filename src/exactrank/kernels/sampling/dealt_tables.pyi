from numpy import ndarray

MOST_COLUMNS: int
MOST_DEALT: int

def deal_tables(
    isa: int, rows: ndarray, columns: ndarray, key: ndarray, stream: int, n_tables: int
) -> ndarray: ...
