from numpy import ndarray

ROWS: int
COLUMNS: int

def arrange(
    isa: int,
    key: ndarray,
    stream: int,
    sizes: ndarray,
    cuts: ndarray,
    last: ndarray,
    labels: ndarray,
    below: ndarray,
) -> None: ...
def sum_limbs(isa: int, labels: ndarray, cuts: ndarray, limbs: ndarray, sums: ndarray) -> None: ...
def sum_bases(isa: int, below: ndarray, bases: ndarray, sums: ndarray) -> None: ...
def sum_earlier(
    isa: int,
    labels: ndarray,
    below: ndarray,
    cuts: ndarray,
    run_rows: ndarray,
    opens_run: ndarray,
    totals: ndarray,
) -> None: ...
def count_to_medians(
    labels: ndarray,
    below: ndarray,
    cuts: ndarray,
    run_stops: ndarray,
    pairs: ndarray,
    tallies: ndarray,
) -> None: ...
