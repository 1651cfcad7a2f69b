from numpy import ndarray

TOGETHER: int

def fill(isa: int, key: ndarray, stream: int, rows: ndarray, buckets: ndarray) -> None: ...
