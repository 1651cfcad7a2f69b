"""A population that NumPy holds. It does what the kernel's Population does."""

import numpy as np


class Members:
    """Each row of `members` has a value, and a little noise that orders the equal ones."""

    rng: np.random.Generator
    members: np.ndarray
    _values: np.ndarray
    _noises: np.ndarray

    def values(self) -> np.ndarray:
        return self._values

    def keys(self) -> np.ndarray:
        return self._values + self._noises

    def take(self, rows: np.ndarray) -> None:
        self.members, self._values = self.members[rows], self._values[rows]
        self._noises = self._noises[rows]

    def select(self, level: float) -> int:
        """Replace those at or below the level by copies of the others, and return how many stay."""
        if len(kept := np.flatnonzero(self.keys() > level)):
            self.take(np.resize(self.rng.permutation(kept), len(self._values)))
        return len(kept)
