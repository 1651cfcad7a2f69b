"""A law held as a list of weighted outcomes.

An outcome's statistic is a double, good to about 1e-15 of its scale. Those outside the model's
tolerance of a threshold are surely on their side of it. Those inside count as equal to it, unless
the statistic is rational and the observed sums are known: then whole numbers decide.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime, ranges
from ..law import CountedLaw, Tail, bytes_of

CHUNK_CELLS = 2**18  # of the sums that are turned into statistics at once: 2 MB stay in the cache
BYTES_PER_OUTCOME = 72  # values, masses, and the working copies of a sort


class Band(NamedTuple):
    """The outcomes within the tolerance of a threshold."""

    sums: np.ndarray
    masses: np.ndarray


class Settled(NamedTuple):
    """The masses of a band that lie, exactly, on either side of the observed statistic."""

    lower: float = 0.0
    higher: float = 0.0
    is_exact: bool = False  # Whole numbers decided; otherwise all of the band counts as equal.


def settle_band(
    model: Model, t: float, observed: np.ndarray | None, list_band: Callable[[], Band]
) -> Settled:
    """`list_band` is called only if exact arithmetic may tell the band's values apart."""
    if observed is None or (exact := model.exact_keys(t)) is None:
        return Settled()
    band = list_band()
    distinct, which = np.unique(band.sums, axis=0, return_inverse=True)
    gaps = (exact.keys(distinct) - exact.keys(observed[None])[0])[which.ravel()]
    return Settled(float(band.masses[gaps < 0].sum()), float(band.masses[gaps > 0].sum()), True)


class PackedSums(NamedTuple):
    """The k × p score sums of each outcome, or its linear total, are ``origin + unit * steps``."""

    steps: np.ndarray
    unit: int = 1
    origin: np.ndarray | int = 0

    def at(self, rows: slice | np.ndarray) -> np.ndarray:
        return self.steps[rows].astype(np.int64) * self.unit + self.origin


class OutcomeLaw(CountedLaw):
    tabulated = True

    def __init__(
        self, model: Model, values: np.ndarray, masses: np.ndarray, sums: PackedSums | None = None
    ):
        self.model, self.values, self.masses, self.sums = model, values, masses, sums
        held = [values, masses, *([] if sums is None else [sums.steps])]
        self.n_values, self.n_bytes = len(values), bytes_of(held)

    def listed(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        return self.values, self.masses

    @classmethod
    def of_sums(cls, model: ScoreModel, sums: PackedSums, masses: np.ndarray) -> "OutcomeLaw":
        values = np.empty(len(masses))
        for first, stop in ranges(
            0, len(masses), 1 + CHUNK_CELLS / (model.n_coordinates + sums.steps[0].size)
        ):
            values[first:stop] = model.of_tallies(sums.at(slice(first, stop)))
        return cls(model, values, masses, sums)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        below, above = self.values < t - slack, self.values > t + slack
        band = np.flatnonzero(~(below | above))
        lower, higher, is_exact = Settled()
        if len(band) > 1 and (sums := self.sums) is not None:
            lower, higher, is_exact = settle_band(
                self.model, t, observed, lambda: Band(sums.at(band), self.masses[band])
            )
        return Tail.counted(
            self.masses.compress(below).sum() + lower,
            self.masses[band].sum() - lower - higher,
            self.masses.compress(above).sum() + higher,
            self.model.countable,
            is_settled=is_exact or len(band) == 1,
        )
