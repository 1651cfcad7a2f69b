from numpy import ndarray

TOGETHER: int

def draw_tables(
    isa: int,
    rows: ndarray,
    columns: ndarray,
    log_factorials: ndarray,
    key: ndarray,
    stream: int,
    n_tables: int,
) -> ndarray: ...
def add_lookups(lookup: ndarray, counts: ndarray, totals: ndarray) -> None: ...
