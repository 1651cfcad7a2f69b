from collections.abc import Callable

import numpy as np

LIMB_BITS: int

def rank_subsets(
    n: int, starts: np.ndarray, cells: np.ndarray, check: Callable[[], None]
) -> None: ...
